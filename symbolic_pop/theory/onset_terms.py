"""What ρ leaves open at n0 = 1: the second-order term, and the two branches of period 2."""

from dataclasses import dataclass

from sympy import Expr, S, Symbol

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.calculus import derivatives, directional
from symbolic_pop.algebra.elimination import Reduction, Sparse, Vector, applied, dot
from symbolic_pop.algebra.inequalities import cancelled
from symbolic_pop.algebra.inversion import solutions
from symbolic_pop.algebra.signs import Range, Signs
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.theory.curve import scaled_projection
from symbolic_pop.theory.reproduction import LifeCycle, split_of
from symbolic_pop.theory.transcritical import Onset

_LONGEST_INVERTED = 300


class Expansion:
    """x = (r N(x) + T(x)) x in powers of ε, the density of the first newborn class; N = F/n0.

    The caller must have derived ρ, which refuses rates that are not smooth at x = 0.
    """

    def __init__(self, onset: Onset, cycle: LifeCycle, rates: Rates):
        self._rates, self._steps, self._onset = rates, rates.steps, onset
        n0 = self._steps.keep(cycle.number, "n")
        self._births = {at: entry / n0 for at, entry in split_of(rates)[0].items()}
        self._whole = scaled_projection(rates, 1 / n0)
        self._v = {i: entry for i, entry in enumerate(onset.right) if entry != 0}
        #: The class whose density is ε.
        self.root = next(i for i in onset.members if onset.right[i] == 1)
        others = [i for i in rates.nodes if i != self.root]
        self._reduction = Reduction(rates.matrix_at_origin(self._whole), others, self._steps)
        self._value = self._reduction.solve({}, {self.root: S.One}, transpose=True)
        self._gain = self._term(self._births, self._v)

    def _term(self, matrix: Sparse, vector: Vector, *directions: Vector) -> Vector:
        """The matrix, differentiated at x = 0 along each direction, times the vector."""
        entries, totals = list(matrix.values()), self._rates.totals
        for direction in directions:
            along = {t.symbol: self._steps.keep(dot(t.weights, direction)) for t in totals}
            entries = directional(entries, along, self._steps)
        found = self._rates.matrix_at_origin(dict(zip(matrix, entries, strict=True)))
        if any(map(is_undefined, found.values())):
            raise UndecidedError("a rate has no finite second derivative at x = 0")
        return applied(found, vector)

    def _offset(self, *terms: Vector) -> Expr:
        """The change in r that makes up for these terms, each weighted by reproductive value."""
        loss = -sum((dot(self._value, term) for term in terms), S.Zero)
        return cancelled(loss / dot(self._value, self._gain), self._onset.signs)

    def second_order(self) -> Expr:
        """ρ2 in r = 1 + ρ ε + ρ2 ε² + O(ε³), where x = εV + ε²U + O(ε³)."""
        v, whole, births = self._v, self._whole, self._births
        crowding = self._term(whole, v, v)
        rho = self._steps.keep(self._offset(crowding))
        forcing = {
            i: crowding.get(i, S.Zero) + rho * self._gain.get(i, S.Zero)
            for i in self._rates.nodes
            if i != self.root
        }
        u = self._reduction.solve(forcing)
        shifted = {at: rho * entry for at, entry in births.items()}
        return self._offset(
            self._term(whole, u, v),
            self._term(whole, v, u),
            self._term({at: entry / 2 for at, entry in whole.items()}, v, v, v),
            self._term(shifted, u),
            self._term(shifted, v, v),
        )

    def competition(self) -> tuple[Expr, Expr]:
        """The parts of ρ from crowding within a cohort and between the two, for period 2.

        Over two steps, cohorts of sizes α and β grow in proportion to
        r - 1 - within*α - between*β and its mirror image: Lotka–Volterra competition.
        """
        a, b = ({i: self._v[i] for i in phase} for phase in phases(self._rates))
        within = self._offset(self._term(self._whole, a, a), self._term(self._whole, b, b))
        between = self._offset(self._term(self._whole, a, b), self._term(self._whole, b, a))
        return within, between


def phases(rates: Rates) -> tuple[list[int], list[int]]:
    """The two groups of classes that alternate, the smaller first."""
    inherent = rates.matrix_at_origin(rates.projection)
    if len(graphs.classes(rates.nodes, inherent)) > 1:
        raise UndecidedError("F + T is reducible at x = 0")
    if (period := graphs.period(rates.nodes, inherent)) != 2:
        raise UndecidedError(f"F + T has period {period} at x = 0, not 2")
    if graphs.period(rates.nodes, rates.projection) != 2:
        raise UndecidedError("F + T has period 2 at x = 0 only, so the cohorts mix")
    level = graphs.distances(rates.nodes[:1], inherent)
    even, odd = ([i for i in rates.nodes if level[i] % 2 == k] for k in (0, 1))
    return (even, odd) if len(even) <= len(odd) else (odd, even)


@dataclass(frozen=True)
class ExactCycle:
    """A synchronous 2-cycle of any size, in terms of the state that is alone in one phase.

    Attributes:
        position: That state's.
        level: The n0 at which the cycle has this size.
        second: The other point of the cycle.
        along: The multiplier for changes in the cohort that is present.
        across: The growth over two steps of the cohort that is absent.
    """

    position: int
    level: Expr
    second: list[Expr]
    along: Expr
    across: Expr


def exact_cycle(rates: Rates, n0: Expr, signs: Signs, control: Symbol) -> ExactCycle:
    """The synchronous cycle, if one phase is a single class, with F scaled by control/n0."""
    (k, *others), _ = phases(rates)
    if others:
        raise UndecidedError("each phase has several classes, so only the start is in closed form")
    steps, x = rates.steps, rates.states[k]
    signs = signs.assuming(ranges={x: Range(), control: Range()})
    matrix = scaled_projection(rates, control / n0)

    def frozen(point: Vector) -> Sparse:
        values = {state: point.get(i, S.Zero) for i, state in enumerate(rates.states)}
        entries = steps.substitute(list(matrix.values()), values, signs.settle)
        return dict(zip(matrix, entries, strict=True))

    first = frozen({k: x})
    second = applied(first, {k: x})
    later = frozen(second)
    growth = cancelled(applied(later, applied(first, {k: S.One}))[k], signs)
    written = steps.unfold(growth, _LONGEST_INVERTED)
    found = (
        None if written is None or not written.has(control) else solutions(written, control, signs)
    )
    if not found or found[1:]:
        raise UndecidedError("the equation of the synchronous cycle was not solved for n0")
    (along,) = derivatives([x * growth], x, steps)
    across = applied(first, applied(later, {k: S.One}))[k]
    exprs = [along, across, *(second.get(i, S.Zero) for i in rates.nodes)]
    along, across, *point = (
        cancelled(expr, signs) for expr in steps.substitute(exprs, {control: found[0]})
    )
    return ExactCycle(k, found[0], point, along, across)
