"""What holds for all orbits, or for all n0. A verdict is given only with a proof."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property

import sympy
from sympy import Expr, Mul, S, Symbol

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.elimination import Reduction, Sparse, added
from symbolic_pop.algebra.inequalities import is_continuous, is_defined
from symbolic_pop.algebra.limits import limit_at_infinity
from symbolic_pop.algebra.signs import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    Range,
    Sign,
    Signs,
)
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.theory.curve import Curve, equilibrium_curve
from symbolic_pop.theory.hypotheses import Theorem
from symbolic_pop.theory.reproduction import split_of

_MOST_CLASSES_SOLVED = 8


def global_verdicts(rates: Rates, signs: Signs) -> tuple[Theorem, ...]:
    """All five verdicts, for the parameters that `signs` allows."""
    prover, n0 = _Prover(rates, signs), "λ0" if rates.fertility is None else "n0"
    claims: dict[str, tuple[str, str, Callable[[], str]]] = {
        "extinction": (f"every orbit dies out if {n0} < 1", "comparison", prover.extinction),
        "bounded": ("orbits are uniformly bounded", "comparison", prover.bounded),
        "persistence": (
            f"the population persists uniformly if {n0} > 1",
            "Cushing 1994, Theorem 5",
            prover.persistence,
        ),
        "unbounded_range": (
            "every n0 > 1 has a positive equilibrium",
            "Cushing 1994, Theorem 2",
            prover.unbounded_range,
        ),
        "unique": ("there is at most one positive equilibrium", "monotonicity", prover.unique),
    }
    found = []
    for name, (statement, source, prove) in claims.items():
        try:
            found.append(Theorem(name, statement, source, True, reason=prove()))
        except UndecidedError as error:
            found.append(Theorem(name, statement, source, None, reason=str(error)))
    return tuple(found)


def _require(proved: bool, hypothesis: str) -> None:
    if not proved:
        raise UndecidedError(f"it was not shown that {hypothesis}")


class _Prover:
    """Each verdict returns the hypotheses that it proved, or raises with the one that it lacks."""

    def __init__(self, rates: Rates, signs: Signs):
        self._rates, self._steps, self._matrix = rates, rates.steps, rates.projection
        # Any finite bound on a rate, and any factor on F, are positive unknowns.
        self._some_bound, self._any_factor = sympy.Dummy("K"), sympy.Dummy("r")
        self._signs = signs.assuming(ranges={self._some_bound: Range(), self._any_factor: Range()})
        self._parts = [rates.projection] if rates.fertility is None else list(split_of(rates))

    def _rate(self, at: tuple[int, int]) -> str:
        return f"the rate from {self._rates.states[at[1]]} to {self._rates.states[at[0]]}"

    def _require_rates(self, continuous: bool = False) -> None:
        if self._rates.inflow:
            raise UndecidedError("the model has immigration")
        for at, entry in (item for part in self._parts for item in part.items()):
            sound = self._signs(entry) <= NONNEGATIVE and is_defined(entry, self._signs)
            _require(sound, f"{self._rate(at)} is finite and nonnegative at every state")
            if continuous:
                _require(is_continuous(entry, self._signs), f"{self._rate(at)} is continuous")

    def _shrinks(self, matrix: Sparse) -> bool:
        """Whether a nonnegative matrix has a spectral radius below 1."""
        pivots = Reduction(matrix, self._rates.nodes, self._steps).pivots.values()
        return all(not is_undefined(q) and self._signs(q) == POSITIVE for q in pivots)

    def _require_n0(self) -> None:
        if self._rates.transition is not None:
            inherent = self._rates.matrix_at_origin(self._rates.transition)
            _require(self._shrinks(inherent), "the spectral radius of T(0) is below 1")

    def _is_irreducible(self, matrix: Sparse) -> bool:
        edges = self._signs.positive_places(matrix)
        return bool(edges) and len(graphs.classes(self._rates.nodes, edges)) == 1

    def _totals_in(self, expr: Expr) -> list[Symbol]:
        totals = self._rates.total_symbols
        return [w for w in totals if w in self._steps.inputs([expr], totals)]

    def _slope(self, expr: Expr, w: Symbol) -> Sign:
        """The sign of the derivative by one total, where that total is positive."""
        if not is_continuous(expr, self._signs):
            return ANY
        (slope,) = derivatives([expr], w, self._steps, self._rates.total_symbols)
        return self._inside[w](slope)

    @cached_property
    def _inside(self) -> dict[Symbol, Signs]:
        return {w: self._signs.assuming(ranges={w: Range()}) for w in self._rates.total_symbols}

    def _falls(self, expr: Expr, totals: Iterable[Symbol]) -> bool:
        return all(self._slope(expr, w) <= NONPOSITIVE for w in totals)

    def _peak_at_origin(self, expr: Expr) -> Expr | None:
        """The value at x = 0, if no state gives more."""
        (start,) = self._rates.at_origin([expr])
        if is_undefined(start):
            return None
        highest = self._falls(expr, self._totals_in(expr))
        return start if highest or self._signs(start - expr) <= NONNEGATIVE else None

    def extinction(self) -> str:
        """x(t) ≤ A(0)**t x(0), and A(0) has a spectral radius below 1 exactly if n0 < 1."""
        self._require_rates()
        self._require_n0()
        for at, entry in self._matrix.items():
            peak = self._peak_at_origin(entry)
            _require(peak is not None, f"{self._rate(at)} never exceeds its value at x = 0")
        return "the rates are nonnegative, and none exceeds its value at x = 0"

    def _ceiling(self, expr: Expr) -> Expr | None:
        """A constant that a nonnegative rate never exceeds."""
        if (peak := self._peak_at_origin(expr)) is not None:
            return peak
        if self._signs(1 - expr) <= NONNEGATIVE:
            return S.One
        w, *others = self._totals_in(expr) or [None]
        if w is not None and not others:
            return None if self._limit(expr, w) is None else self._some_bound
        factors = expr.args if expr.is_Mul or expr.is_Add else ()
        if factors and all(self._signs(f) <= NONNEGATIVE and self._ceiling(f) for f in factors):
            return self._some_bound
        return None

    def _limit(self, expr: Expr, w: Symbol) -> Expr | None:
        """The finite limit of a rate that depends on w alone and is bounded on bounded sets."""
        end = limit_at_infinity(expr, w, self._inside[w])
        return end if end is not None and not end.is_infinite else None

    def _crowded(self, expr: Expr, j: int) -> Expr | None:
        """A bound on the upper limit of a bounded rate as class j grows, whatever the others do."""
        present = self._totals_in(expr)
        for total in self._rates.totals:
            w, weight = total.symbol, total.weights.get(j, S.Zero)
            others = [v for v in present if v != w]
            if w in present and self._signs(weight) == POSITIVE and self._falls(expr, others):
                values = dict.fromkeys(others, S.Zero) | {w: w}
                (alone,) = self._steps.substitute([expr], values, self._signs.settle)
                if (end := self._limit(alone, w)) is not None:
                    return end
        factors = Mul.make_args(expr)
        if factors[1:] and all(self._signs(f) <= NONNEGATIVE for f in factors):
            ends = [self._crowded(factor, j) for factor in factors]
            if None not in ends and 0 in ends:
                return S.Zero
        return self._ceiling(expr)

    @cached_property
    def _crowded_parts(self) -> list[Sparse]:
        found: list[Sparse] = []
        for part in self._parts:
            found.append({})
            for at, entry in part.items():
                end = self._crowded(entry, at[1])
                _require(end is not None, f"{self._rate(at)} is bounded")
                found[-1][at] = end
        return found

    def bounded(self) -> str:
        """With M the crowded rates, x(t+1) ≤ (M + δ) x(t) + C(δ) for every δ > 0."""
        self._require_rates()
        claim = "the rates of crowded classes are bounded by a matrix of spectral radius below 1"
        _require(self._shrinks(added(*self._crowded_parts)), claim)
        return claim

    def persistence(self) -> str:
        """Near 0 the reproductive value grows by a fixed factor; elsewhere it cannot reach 0."""
        self._require_rates(continuous=True)
        self._require_n0()
        self.bounded()
        inherent = self._rates.matrix_at_origin(self._matrix)
        _require(self._is_irreducible(inherent), "F + T is irreducible at x = 0")
        fed = {j for _, j in self._signs.positive_places(self._matrix)}
        _require(len(fed) == len(self._rates.nodes), "no column of F + T ever vanishes")
        return (
            "orbits are bounded, the rates are continuous, F + T is irreducible at x = 0, and "
            "none of its columns ever vanishes"
        )

    @cached_property
    def _curve(self) -> Curve | None:
        if len(self._rates.nodes) <= _MOST_CLASSES_SOLVED:
            with suppress(UndecidedError):
                return equilibrium_curve(self._rates, self._signs, self._any_factor)
        return None

    def unbounded_range(self) -> str:
        """The branch is unbounded, so if its states are bounded for each n0 then n0 is not."""
        split_of(self._rates)
        self._require_rates(continuous=True)
        self._require_n0()
        with suppress(UndecidedError):
            fertility, transition = self._crowded_parts
            scaled = {at: self._any_factor * entry for at, entry in fertility.items()}
            if self._is_irreducible(self._matrix) and self._shrinks(added(scaled, transition)):
                return "F + T is irreducible at every state, and orbits are bounded for every n0"
        curve = self._curve
        spans = curve and curve.is_positive and is_continuous(curve.reciprocal, curve.signs)
        _require(bool(spans and curve and curve.ends == (1, 0)), "n tends to 0 along the branch")
        return "n is continuous along the branch of equilibria, and tends to 0"

    def unique(self) -> str:
        """Two equilibria would need equal spectral radii, or equal n, where these differ."""
        with suppress(UndecidedError):
            return self._unique_by_rates()
        curve = self._curve
        _require(bool(curve and curve.rises), "n falls strictly along the branch of equilibria")
        return "n falls strictly along the branch of equilibria"

    def _unique_by_rates(self) -> str:
        self._require_rates(continuous=True)
        rates = self._rates
        if rates.total is None:  # Krasnoselskii's argument needs a map that preserves order
            ordered = all(self._signs(entry) <= NONNEGATIVE for entry in rates.jacobian.values())
            _require(ordered and self._is_irreducible(rates.jacobian), "the map preserves order")
        slopes = [self._slope(e, w) for e in self._matrix.values() for w in self._totals_in(e)]
        falling = NEGATIVE in slopes and all(slope <= NONPOSITIVE for slope in slopes)
        _require(falling and self._is_irreducible(self._matrix), "the rates fall")
        shape = "density acts through one total" if rates.total else "the map preserves order"
        return f"{shape}, F + T is irreducible, no rate rises with density, and one falls strictly"
