"""The equilibria of a model in continuous age whose parameters all have values."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cache

import flint
import sympy
from flint import arb

from symbolic_pop.algebra.removable import Origin
from symbolic_pop.algebra.signs import ZERO
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.analysis.age.admissibility import negative_rate
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.balance import Balance
from symbolic_pop.numeric.age.equilibria import Search, Solution, Solutions
from symbolic_pop.numeric.age.schedule import Schedule
from symbolic_pop.numeric.age.taylor import GUARD_BITS, reproduction
from symbolic_pop.numeric.decimals import as_decimal, bits_for
from symbolic_pop.numeric.equilibria import system_roots
from symbolic_pop.numeric.scalar import Root
from symbolic_pop.numeric.systems import System, essential, pieces
from symbolic_pop.theory.age.integrals import LifeHistory

#: The species that are present.
Present = tuple[int, ...]

_LONGEST_WRITTEN = 300
_CONTINUUM = "R = 1 leaves a size free, so any equilibria form a continuum"


def bits_needed(digits: int) -> int:
    """The relative accuracy that `as_decimal` asks of a ball, and a little more."""
    return digits * 10 // 3 + 16


def decimal_of(ball: arb, digits: int) -> Decimal:
    """The ball's digits or, if it lies around zero, a zero such as 0E-70 that bounds it."""
    value = as_decimal(ball, digits)
    if value is None and ball.is_finite() and abs(ball) < arb(10) ** -digits:
        return Decimal((0, (0,), math.ceil(float(ball.abs_upper().log()) / math.log(10))))
    if value is None:
        raise UndecidedError("ball arithmetic could not enclose a value to that many digits")
    return value


def sharpened(compute: Callable[[int], Sequence[arb]], digits: int) -> list[arb]:
    """Balls computed to enough binary places for their digits, or to twice as many."""
    first = bits_needed(digits) + 24
    for bits in (first, 2 * first + 64):
        with flint.ctx.workprec(bits + GUARD_BITS):
            balls = list(compute(bits))
            if all(as_decimal(ball, digits) is not None for ball in balls):
                break
    return balls


def decimals(compute: Callable[[int], Sequence[arb]], digits: int) -> list[Decimal]:
    """The digits of the balls that `compute` gives to a number of binary places."""
    return [decimal_of(ball, digits) for ball in sharpened(compute, digits)]


class Community:
    """Each set of species with its equations and their solutions."""

    def __init__(self, rates: AgeRates):
        rates.require_values()
        self.rates = rates
        self.balance = cache(self._balance)
        self.solutions = cache(self._solutions)

    def absent(self, present: Present) -> list[int]:
        """The other species."""
        return [i for i in self.rates.species if i not in present]

    def _balance(self, present: Present) -> Balance:
        return Balance(self.rates.without(self.absent(present)), present)

    def state(self, present: Present, solution: Solution) -> Callable[[int], list[arb]]:
        """Encloses the sizes of all species."""
        return lambda bits: self.balance(present).state(solution.enclose(bits), arb(0))

    def offspring(self, i: int, present: Present, solution: Solution, digits: int) -> arb:
        """R of species i at an equilibrium."""
        schedule = Schedule(self.balance(present).rates, i, lifetime=False)
        state = self.state(present, solution)
        return sharpened(lambda bits: [reproduction(schedule, state(bits), bits)[0]], digits)[0]

    def _solutions(self, present: Present) -> Solutions:
        nobody = Solution(lambda _: [])
        if not present:
            return Solutions([nobody])
        rates = self.balance(present).rates
        for i in (i for i in present if rates.is_linear(i)):
            schedule = Schedule(rates, i, lifetime=False)
            point = [arb(0)] * len(rates.sizes)
            (gap,) = sharpened(lambda b: [reproduction(schedule, point, b)[0] - 1], 20)  # noqa: B023
            return Solutions(doubts=[_CONTINUUM] * gap.contains(0))
        result = Search(self.balance(present)).solutions()
        if result.doubts and (closed := _from_closed_forms(rates, present)) is not None:
            better = not closed.doubts or len(closed.found) >= len(result.found)
            result = closed if better else result
        admissible = (
            found
            for found in result.found
            if not negative_rate(rates, self.state(present, found)(64), present)
        )
        return Solutions(sorted(admissible, key=lambda found: sum(found.sizes)), result.doubts)


def _from_closed_forms(rates: AgeRates, present: Present) -> Solutions | None:
    """The solutions of R = 1 if no integral stands in it. This way also finds tangencies."""
    history, sizes = LifeHistory(rates, *sympy.symbols("z s", cls=sympy.Dummy)), rates.sizes
    unknowns, result = tuple(sizes[i] for i in present), Solutions()
    try:
        exprs = [history.species[i].reproduction for i in present]
        lifetimes = [history.species[i].lifetime for i in present]
        if rates.steps.nodes(exprs + lifetimes, sympy.Integral):
            return None
        regular = Origin(unknowns, rates.signs).regular
        exprs = [regular(rates.steps.unfold(e, _LONGEST_WRITTEN) or e) - 1 for e in exprs]
        for piece in pieces([*exprs, *history.integrator.conditions], unknowns, rates.signs):
            if any(map(is_undefined, piece.exprs)):
                return None
            found = [essential(e, piece.signs) for e in piece.exprs[: len(exprs)]]
            equations = (*piece.seams, *(e for e in found if rates.signs(e) != ZERO))
            guards = (*piece.guards, *piece.exprs[len(exprs) :])
            roots = system_roots(
                System(unknowns, equations, guards, unknowns, piece.signs), bits_for(0)
            )
            result.doubts += roots.doubts
            result.found += map(_solution, roots.found)
    except UndecidedError:
        return None
    return result


def _solution(root: Root) -> Solution:
    def enclose(bits: int) -> list[arb]:
        with flint.ctx.workprec(2 * bits + 64):
            return root.enclose()

    return Solution(cache(enclose), root.tangent)
