"""The net reproductive number: the spectral radius of F (I - T)^-1 (Cushing & Zhou 1994)."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import sympy
from sympy import Add, Expr, Mul, S

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.characteristic import characteristic_coefficients
from symbolic_pop.algebra.elimination import Reduction, Sparse, Vector, dot, transposed
from symbolic_pop.algebra.rational import is_identically_zero
from symbolic_pop.algebra.signs import ANY, NEGATIVE, NONPOSITIVE, POSITIVE, Signs
from symbolic_pop.algebra.special import LargestRoot
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.algebra.tidy import square_root, tidy
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates


def split_of(rates: Rates) -> tuple[Sparse, Sparse]:
    """F and T."""
    if rates.fertility is None or rates.transition is None:
        if rates.model._labels:
            raise UndecidedError(
                "the table holds F + T as a whole; give matU and matF, "
                "or run 'symbolic-pop convert TABLE --fertility FILE'"
            )
        raise UndecidedError(
            "[equations] alone does not say which terms are births; "
            "give [births] and [survivors], or the two matrices"
        )
    return rates.fertility, rates.transition


def _facts(signs: Signs, exprs: Iterable[Expr]) -> Iterator[Expr]:
    """What follows, and is not known already, if the expressions are positive."""
    for expr in exprs:
        if is_undefined(expr) or signs(expr) != ANY:
            continue
        yield expr
        if expr in signs.steps.definitions:
            yield signs.steps.definitions[expr]
        unknown = [factor for factor in Mul.make_args(expr) if signs(factor) == ANY]
        if len(unknown) == 1 and (rest := signs(expr / unknown[0])) in (POSITIVE, NEGATIVE):
            base, exponent = unknown[0].as_base_exp()
            factor = base if exponent == -1 else unknown[0]
            yield factor if rest == POSITIVE else -factor


def with_positive(signs: Signs, exprs: Iterable[Expr]) -> Signs:
    """A prover that takes the expressions as positive, as the hypotheses on a model do."""
    return signs.assuming(list(_facts(signs, exprs)))


def admissible_signs(rates: Rates) -> Signs:
    """A prover for the parameters at which F, T and (I - T)^-1 are nonnegative at some state."""
    if rates.fertility is None or rates.transition is None:
        return rates.signs
    staying = [1 - entry for (i, j), entry in rates.transition.items() if i == j]
    facts = _facts(rates.signs, [*rates.fertility.values(), *rates.transition.values(), *staying])
    return rates.signs.assuming(
        [f for f in facts if rates.steps.inputs([f]).isdisjoint(rates.states)]
    )


class LifeCycle:
    """The next generation under given F and T, found by reducing the life-cycle graph.

    Raises:
        UndecidedError: Some class survives for ever, so there is no lifetime to sum over.
    """

    def __init__(self, fertility: Sparse, transition: Sparse, rates: Rates, signs: Signs):
        self.fertility, self.transition = fertility, transition
        self._steps = rates.steps
        self.survival = Reduction(transition, rates.nodes, rates.steps)
        for k, pivot in self.survival.pivots.items():
            if is_undefined(pivot) or rates.signs(pivot) <= NONPOSITIVE:
                raise UndecidedError(
                    f"the spectral radius of T is not below 1: stage {rates.states[k]} persists "
                    "without births, so the net reproductive number is infinite"
                )
        self.signs = with_positive(signs, self.survival.pivots.values())

    @cached_property
    def matrix(self) -> Sparse:
        """F (I - T)^-1 on the newborn classes, or its like on the fertile ones if they are fewer.

        Both have the nonzero eigenvalues of the whole next-generation matrix.
        """
        rows, columns = _rows(self.fertility), _rows(transposed(self.fertility))
        flipped = len(columns) < len(rows)
        lines = columns if flipped else rows
        matrix: Sparse = {}
        for j in lines:
            lifetime = self.survival.solve({j: S.One}, transpose=flipped)
            matrix |= {(i, j): dot(line, lifetime) for i, line in lines.items()}
        return {at: entry for at, entry in matrix.items() if entry != 0}

    @cached_property
    def blocks(self) -> list[list[int]]:
        """The groups of classes in `matrix` that renew themselves."""
        nodes = sorted({i for i, _ in self.matrix})
        parts = graphs.classes(nodes, self.matrix)
        return [part for part in parts if graphs.period(part, self.matrix)]

    @cached_property
    def _rank_one(self) -> bool:
        first, *others = _rows(self.fertility).values()
        k = min(first)
        return all(
            row.keys() == first.keys()
            and all(is_identically_zero(row[j] * first[k] - first[j] * row[k]) for j in row)
            for row in others
        )

    def _coefficients(self, block: Sequence[int]) -> list[Expr]:
        """Those of the block's characteristic polynomial, without its roots at zero."""
        if len(block) == 1 or self._rank_one:
            return [-Add(*(self.matrix.get((i, i), S.Zero) for i in block))]
        found = characteristic_coefficients(self.matrix, block, self._steps)
        found = [tidy(a, self.signs) for a in found]
        while found[-1] == 0:
            found.pop()
        return found

    def radius(self, block: Sequence[int]) -> Expr:
        """The net reproductive number of one block."""
        a = self._coefficients(block)
        if all(coefficient == 0 for coefficient in a[:-1]):
            return tidy(-a[-1], self.signs) ** (S.One / len(a))
        if len(a) > 2:
            return LargestRoot(*(self._steps.keep(coefficient) for coefficient in a))
        if len(block) > 2:
            trace = self._steps.keep(-a[0], longest=12)
            return (trace + sympy.sqrt(trace**2 - 4 * a[1])) / 2
        entries = [tidy(self.matrix.get((i, j), S.Zero), self.signs) for i in block for j in block]
        shared = set.intersection(*(set(Mul.make_args(entry)) for entry in entries if entry != 0))
        scale = Mul(*(factor for factor in shared if self.signs(factor) == POSITIVE))
        p, q, r, s = (self._steps.keep(entry / scale, longest=6) for entry in entries)
        spread = square_root((p - s) ** 2 + 4 * q * r, self.signs)  # free of cancellation
        radius = scale * (p + s + spread) / 2
        return radius if spread.has(S.Half) else tidy(radius, self.signs)

    @cached_property
    def radii(self) -> list[Expr]:
        """The net reproductive number of each block."""
        return [self.radius(block) for block in self.blocks]

    @cached_property
    def number(self) -> Expr:
        """Lifetime offspring per individual."""
        if len(self.radii) < 2:
            return self.radii[0] if self.radii else S.Zero
        kept = [self._steps.keep(radius, "n", longest=12) for radius in self.radii]
        return self.signs.settle(sympy.Max(*kept))

    def renewal_slope(self) -> Expr:
        """The derivative at z = 1 of det(zI - K) for the next-generation matrix K, given n = 1."""
        if len(self.blocks) == 1:
            a = self._coefficients(self.blocks[0])
            return Add(*((len(a) - i) * c for i, c in enumerate([S.One, *a])))
        polynomials = [[S.One, *self._coefficients(block)] for block in self.blocks]
        values = [self._steps.keep(Add(*p)) for p in polynomials]
        slopes = [Add(*((len(p) - 1 - i) * c for i, c in enumerate(p))) for p in polynomials]
        return Add(*(d * Mul(*values[:k], *values[k + 1 :]) for k, d in enumerate(slopes)))


def life_cycle(rates: Rates, signs: Signs) -> LifeCycle:
    """The life cycle with the population held at x."""
    return LifeCycle(*split_of(rates), rates, signs)


def inherent_life_cycle(rates: Rates, signs: Signs) -> LifeCycle:
    """The life cycle at x = 0."""
    matrices = [rates.matrix_at_origin(matrix) for matrix in split_of(rates)]
    for name, matrix in zip(("fertility", "transition"), matrices, strict=True):
        for (i, j), entry in matrix.items():
            if is_undefined(entry):
                raise UndecidedError(
                    f"{name} row {i + 1}, column {j + 1} has no limit at x = 0 that could be found"
                )
    signs = with_positive(signs, [entry for matrix in matrices for entry in matrix.values()])
    return LifeCycle(matrices[0], matrices[1], rates, signs)


def _rows(matrix: Sparse) -> dict[int, Vector]:
    rows: dict[int, Vector] = {}
    for (i, j), entry in sorted(matrix.items()):
        rows.setdefault(i, {})[j] = entry
    return rows
