"""Invasion and the coexistence branch, in the resident state (Cushing 1995, section 6)."""

from functools import cache, cached_property

from sympy import Add, Expr, S

from symbolic_pop.algebra.elimination import Reduction, Sparse, Vector, applied, dot
from symbolic_pop.algebra.signs import Range, Signs
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tidy import tidy
from symbolic_pop.errors import TooLargeError
from symbolic_pop.model.rarity import Rare
from symbolic_pop.theory.reproduction import LifeCycle, with_positive
from symbolic_pop.theory.transcritical import Onset

_LARGEST_BY_CRAMER = 6


class Bifurcating:
    """The branch (X, Y) = (X0, 0) + ε(Z, V), r = 1 + ρε, with the invader's F scaled by r/n.

    Attributes:
        cycle: The invader's life cycle while it is rare. Its number is n; or, if its births are
            not given apart, its growth factor λ, and then there is no branch.
    """

    def __init__(self, rare: Rare, signs: Signs):
        self._rare, self._steps = rare, rare.rates.steps
        fertility, transition = rare.matrices if rare.has_births else (rare.matrices[0], {})
        signs = signs.assuming(ranges={rare.rates.states[i]: Range() for i in rare.residents})
        signs = with_positive(signs, [*fertility.values(), *transition.values()])
        self.cycle = LifeCycle(fertility, transition, rare.rates, signs)

    @cached_property
    def _onset(self) -> Onset:
        return Onset(self.cycle, self._rare.rates)

    @cached_property
    def right(self) -> Vector:
        """V, the right Perron vector of (I - T)^-1 F, with 1 for the first newborn class."""
        return {i: self._onset.right[i] for i in self._rare.invader}

    @cached_property
    def left(self) -> Vector:
        """W, the left one, with W·V = 1."""
        return {i: self._onset.left[i] for i in self._rare.invader}

    @cached_property
    def response(self) -> Vector:
        """Z = (I - G_X)^-1 G_Y V, the residents' answer to the invader."""
        rare, steps, signs = self._rare, self._steps, self._onset.signs
        outside = -1  # a node that holds 1, and feeds the residents with G_Y V
        matrix = {at: entry for at, entry in rare.response.items() if at[1] in rare.residents}
        matrix |= {(i, outside): push for i, push in applied(rare.response, self.right).items()}
        # G_X has entries of both signs, so only a pivot that cannot vanish may be divided by.
        reduction = Reduction(
            matrix, rare.residents, steps, admit=lambda q, _: None if 0 in signs(q) else q
        )
        kept = [i for i in rare.residents if i not in reduction.pivots]
        rest = reduction.remainder
        system = {(i, j): int(i == j) - rest.get((i, j), S.Zero) for i in kept for j in kept}
        system |= {(i, outside): rest.get((i, outside), S.Zero) for i in kept}
        known = cramer(system, kept, outside, steps)
        found = reduction.solve({}, known | {outside: S.One})
        return {i: tidy(found.get(i, S.Zero), signs) for i in rare.residents}

    @cached_property
    def coefficient(self) -> Expr:
        """ρ = -Wᵀ(I - T)^-1 (DF/n + DT) V, with the derivatives taken along (Z, V)."""
        steps = self._steps
        direction = {i: steps.keep(d, "z") for i, d in (self.response | self.right).items()}
        worth = self.cycle.survival.solve(self.left, transpose=True)
        births, survival = (
            dot(worth, applied(slopes, self.right)) for slopes in self._rare.along(direction)
        )
        return tidy(-(births / steps.keep(self.cycle.number, "n") + survival), self._onset.signs)


def cramer(system: Sparse, nodes: list[int], right: int, steps: Steps) -> Vector:
    """The solution of a small linear system, whose right side is the column `right`."""
    if len(nodes) > _LARGEST_BY_CRAMER:
        raise TooLargeError(f"it needs a determinant of order {len(nodes)}")

    @cache
    def minor(columns: tuple[int, ...]) -> Expr:
        if not columns:
            return S.One
        i = nodes[-len(columns)]
        terms = (
            (-1) ** k * entry * minor(columns[:k] + columns[k + 1 :])
            for k, j in enumerate(columns)
            if (entry := system.get((i, j), S.Zero)) != 0
        )
        return steps.keep(Add(*terms), "m")

    whole = minor(tuple(nodes))
    return {j: minor(tuple(right if k == j else k for k in nodes)) / whole for j in nodes}
