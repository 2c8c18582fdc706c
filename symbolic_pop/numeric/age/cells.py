"""Bounds on R and its slopes over a whole box of sizes, from upper and lower Riemann sums."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy
from flint import arb
from sympy import Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.signs import NONNEGATIVE
from symbolic_pop.algebra.steps import Steps, symbols_in
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.arithmetic import Envelope, OldAge
from symbolic_pop.numeric.age.bounds import BOUNDS, in_doubles, largest, running_sum
from symbolic_pop.numeric.age.ranges import Box, Grid, Ranges
from symbolic_pop.numeric.intervals import INTERVALS, ONE, WHOLE, ZERO, Interval
from symbolic_pop.numeric.spans import Span, outward


class Kernels(NamedTuple):
    """Bounds on what the characteristic matrix integrates, on each cell between `edges`.

    Attributes:
        tail: A bound on what the ages beyond the cells add to any of its integrals.
        factors: Survival, and birth times survival.
        drifts: The slope of death by the logarithm of each variable.
        gains: Survival times that of birth.
    """

    edges: Any
    tail: float
    factors: list[Span]
    drifts: list[Span]
    gains: list[Span]


class Cells:
    """The net reproductive number of species i over boxes. Use it under ``np.errstate``."""

    def __init__(self, rates: AgeRates, i: int, variables: Sequence[Symbol]):
        self._rates, self._variables = rates, variables
        self._exprs = [rates.birth[i], rates.death[i]]
        self._ranges = Ranges(self._exprs, rates)
        self._signed = [not rates.signs(rate) <= NONNEGATIVE for rate in self._exprs]

    def excludes(self, box: Box, grid: Grid) -> bool:
        """Whether the box holds no sizes at which the rates are nonnegative and R is 1."""
        coefficients = self._ranges.coefficients(box)
        birth, death = self._ranges.on_cells(coefficients, grid)
        if (birth.high < 0).any() or (death.high < 0).any():
            return True
        exposure, last = _exposure(_clipped(death), grid)
        total = _sum(BOUNDS.multiply(_clipped(birth), exposure))
        if total.low > 1 or not total.high < 1 or grid.tail is None:
            return bool(total.low > 1 or total.high < 1)
        old = self._ranges.beyond(coefficients, grid.tail)
        rest = old.envelope(0).integral(max(old.range(1).low, ZERO))
        return bool(rest.is_finite() and arb(total.high) + last * rest < 1)

    @cached_property
    def _with_slopes(self) -> Ranges:
        """The rates, their slopes, and 1 or 0 for each condition that a size can turn."""
        steps, sizes = Steps(), set(self._variables)
        slopes = [derivatives([r], v, steps)[0] for r in self._exprs for v in self._variables]
        tests = [t for t in steps.nodes(self._exprs, sympy.Rel) if sizes & symbols_in(t)]
        flags = [sympy.Piecewise((1, test), (0, True)) for test in tests]
        return Ranges([*self._exprs, *slopes, *flags], self._rates)

    def _bounded(self, box: Box, grid: Grid) -> tuple[list[Span], OldAge | None] | None:
        """The rates and their slopes, on the cells and beyond; None if a jump may move."""
        ranges, count = self._with_slopes, 2 + 2 * len(self._variables)
        coefficients = ranges.coefficients(box)
        outputs = ranges.on_cells(coefficients, grid)
        old = None if grid.tail is None else ranges.beyond(coefficients, grid.tail)
        for k in range(count, len(outputs)):
            wavers = old is not None and old.range(k).low != old.range(k).high
            if wavers or (outputs[k].high - outputs[k].low > 0.5).any():
                return None
        for k, signed in enumerate(self._signed):
            outputs[k] = outputs[k] if signed else _clipped(outputs[k])
        return outputs[:count], old

    def slopes(self, box: Box, grid: Grid) -> list[Interval]:
        """The slope of R by each variable. It is unbounded if a jump may move within the box."""
        count, found = len(self._variables), []
        if (bounded := self._bounded(box, grid)) is None:
            return [WHOLE] * count
        outputs, old = bounded
        exposure, last = _exposure(outputs[1], grid)
        for j in range(2, 2 + count):
            within = _accumulated(outputs[j + count], grid)
            change = BOUNDS.subtract(outputs[j], BOUNDS.multiply(outputs[0], within))
            span = Interval(*map(arb, _sum(BOUNDS.multiply(change, exposure))))
            if old is not None:
                rest = _tail_slope(old, old.envelope(0), j, j + count, within)
                rest = INTERVALS.multiply(Interval(ZERO, rest), Interval(-last, last))
                span = INTERVALS.add(span, rest)
            found.append(span)
        return found

    def kernels(self, box: Box, grid: Grid) -> Kernels | None:
        """The integrands of K for the sizes in the box; None if a jump moves with them."""
        if (bounded := self._bounded(box, grid)) is None:
            return None
        (birth, death, *slopes), old = bounded
        alive = BOUNDS.exp(BOUNDS.negate(_accumulated(death, grid)))
        count, rest = len(self._variables), ZERO
        sizes = [box[self._rates.sizes.index(size)] for size in self._variables]
        for factor in () if old is None else (Envelope(ONE, ZERO), old.envelope(0)):
            assert old is not None
            rest += factor.integral(old.range(1).low)
            for j, size in enumerate(sizes):
                within = _accumulated(slopes[count + j], grid)
                rest += size.high * _tail_slope(old, factor, 2 + j, 2 + count + j, within)
        scaled = list(map(BOUNDS.multiply, slopes, map(in_doubles, sizes * 2)))
        return Kernels(
            edges=np.append(grid.ages.low, grid.ages.high[-1]),
            tail=float((rest * alive.high[-1]).upper()) if rest.is_finite() else np.inf,
            factors=[alive, BOUNDS.multiply(birth, alive)],
            drifts=scaled[count:],
            gains=[BOUNDS.multiply(slope, alive) for slope in scaled[:count]],
        )


def _accumulated(rate: Span, grid: Grid) -> Span:
    """The integral from age 0 to any age in each cell."""
    gains = BOUNDS.multiply(rate, grid.widths)
    low, high = running_sum(gains)
    return BOUNDS.add(
        Span(low[:-1], high[:-1]), Span(np.minimum(gains.low, 0), np.maximum(gains.high, 0))
    )


def _tail_slope(old: OldAge, factor: Envelope, of_birth: int, of_death: int, within: Span) -> arb:
    """A bound on what old age adds to the slope of ∫factor·π, per survivor at its start."""
    decay, death = old.range(1).low, old.envelope(of_death)
    plain, growing = factor.integral(decay), factor.integral(decay - death.rate.max(ZERO), 2)
    total = Interval(ZERO, old.envelope(of_birth).integral(decay))
    for first, second in ((plain, arb(largest(within)[-1])), (growing, death.height)):
        product = INTERVALS.multiply(Interval(ZERO, first), Interval(ZERO, second))
        total = INTERVALS.add(total, product)
    return total.high


def _clipped(rate: Span) -> Span:
    return Span(np.maximum(rate.low, 0), np.maximum(rate.high, 0))


def _sum(terms: Span) -> Span:
    low, high = running_sum(terms)
    return Span(float(low[-1]), float(high[-1]))


def _exposure(death: Span, grid: Grid) -> tuple[Span, arb]:
    """The integral of survival over each cell, and a bound on survival at the end."""
    hazards = BOUNDS.multiply(death, grid.widths)
    alive = BOUNDS.exp(BOUNDS.negate(running_sum(hazards)))
    share = outward(_mean_decay(hazards.high), _mean_decay(hazards.low), 2.0**-48)
    entering = Span(alive.low[:-1], alive.high[:-1])
    exposure = BOUNDS.multiply(BOUNDS.multiply(entering, share), grid.widths)
    return exposure, arb(alive.high[-1])


def _mean_decay(x: Any) -> Any:
    return np.where(x == 0, 1.0, -np.expm1(-x) / x)
