"""The sign of an expression at all ages, for given sizes."""

from collections.abc import Sequence
from functools import lru_cache

import flint
import numpy as np
from flint import arb
from sympy import Expr

from symbolic_pop.algebra.signs import NONNEGATIVE
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.bounds import in_doubles
from symbolic_pop.numeric.age.profile import MESH_BITS
from symbolic_pop.numeric.age.ranges import Grid, Ranges
from symbolic_pop.numeric.intervals import Interval

_CELLS = 16_000


@lru_cache(maxsize=8)
def _grid(max_age: Expr) -> Grid:
    return Grid([], max_age, _CELLS)


def stays_above(
    expr: Expr, rates: AgeRates, state: Sequence[arb], level: arb | int = 0
) -> tuple[bool | None, float | None]:
    """Whether the expression is at least the level at every age, and an age at which it is not.

    Either verdict is certified. None means that neither was shown.
    """
    if level <= 0 and rates.signs(expr) <= NONNEGATIVE:
        return True, None
    ranges, grid = Ranges([expr], rates), _grid(rates.max_age)
    with flint.ctx.workprec(MESH_BITS), np.errstate(all="ignore"):
        coefficients = ranges.coefficients(tuple(map(Interval.around, state)))
        (values,) = ranges.on_cells(coefficients, grid)
        least = in_doubles(Interval.around(arb(level)))
        below = np.flatnonzero(values.high < least.low)
        if len(below):
            ages = grid.ages.low[below]
            return False, float(ages[np.abs(ages - 1).argmin()])  # an ordinary age, for the message
        holds = bool((values.low >= least.high).all())
        if grid.tail is not None:
            old = ranges.beyond(coefficients, grid.tail).range(0)
            if old.high < level:
                return False, float(grid.tail)
            holds = holds and bool(old.low >= level)
    return holds or None, None
