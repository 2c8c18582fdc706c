"""Panels of age on which the rates are proved analytic and tame, and bounds on what is left.

A panel is accepted on the strength of a bound over a complex disc around it, never of samples.
So no peak of fertility can be stepped over, however narrow it is.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import acb, arb

from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.numeric.age.arithmetic import (
    ANALYTIC,
    Envelope,
    OldAge,
    Tails,
    as_ball,
    magnitude,
)
from symbolic_pop.numeric.age.schedule import Piece, Schedule, Stage
from symbolic_pop.numeric.asymptotic import Growth
from symbolic_pop.numeric.intervals import INFINITY, INTERVALS, ONE, ZERO, Interval

#: The radius of a panel's disc, in half widths.
DISC = 3
#: An age so old that the rates are at their limits.
FAR = arb(2) ** 70

_MOST_TRIALS = 12_000
_LOG2_E = 1 / math.log(2)


class Panel(NamedTuple):
    """Ages within `half` of `centre`, on whose disc the piece's outputs stay below `bounds`.

    Attributes:
        size: About log2 of the integrands' bound on the disc, times the width.
        middle: The same for their values at the centre.
    """

    low: arb
    high: arb
    masses: tuple[arb, ...]
    piece: Piece
    centre: arb
    half: arb
    bounds: list[arb]
    size: float
    middle: float


class Remainder(NamedTuple):
    """Ages that add next to nothing. Each bound is per survivor at `low`.

    Attributes:
        shares: Bounds on the integrals of survival and of birth times survival.
        birth_slopes: The same for each slope of birth.
        drifts: For each slope of death, bounds on what it adds to the slopes of the `shares`.
        death_slopes: Bounds on the plain integrals of the slopes of death.
        passing: The fraction that survives to `high`.
    """

    low: arb
    high: arb
    masses: tuple[arb, ...]
    shares: tuple[arb, arb]
    birth_slopes: list[arb]
    drifts: list[tuple[arb, arb]]
    death_slopes: list[arb]
    passing: arb


def decay_rate(schedule: Schedule, point: Sequence[arb]) -> float:
    """The largest d for which the integrals times exp(d*age) are shown to converge."""
    last = schedule.stages(point)[-1]
    if last.high.is_finite():
        return math.inf
    old = OldAge(
        last.piece.tape, [Interval.around(x) for x in point], FAR.max(2 * last.low).upper()
    )
    birth = old.envelope(0)
    growth = -math.inf if birth.height.is_zero() else float(birth.rate)
    growth = growth if birth.height.is_finite() else math.inf
    rate = float(old.range(1).low) - (max(growth, 0) if schedule.lifetime else growth)
    return math.inf if rate > 1e15 else rate


def _log2(x: arb) -> float:
    if not x.is_finite():
        return math.inf
    mantissa, exponent = x.abs_upper().man_exp()
    if not mantissa or abs(exponent) > 2**900:
        return math.inf if mantissa and exponent > 0 else -math.inf
    return math.log2(int(mantissa)) + int(exponent)


def _product(*factors: arb) -> arb:
    """A product of bounds, in which zero beats infinity."""
    if any(factor.is_zero() for factor in factors):
        return ZERO
    return (
        math.prod(factors, start=ONE).upper() if all(f.is_finite() for f in factors) else INFINITY
    )


class Mesh:
    """Panels for integrals, with a factor exp(-z*age), to an absolute error near 2**-bits.

    Args:
        left: The least real part of z, at most 0.
        reach: The largest modulus of z.
        slack: By how many bits an integrand may grow from a panel to its disc.
    """

    def __init__(
        self,
        schedule: Schedule,
        point: Sequence[arb],
        bits: int,
        slack: int,
        left: float = 0.0,
        reach: float = 0.0,
    ):
        self.schedule, self.point, self.bits = schedule, list(point), bits
        self._slack, self._left, self._reach = slack, left, reach
        self._others = [Interval.around(x) for x in point]
        self._count = len(schedule.variables)
        # These only guide the choice of panels; no enclosure rests on them.
        self._hazard, self._level, self._stride = 0.0, 0, 0
        self._trials = self._rests = 0
        if not decay_rate(schedule, point) + left > 0:
            raise UndecidedError(
                f"the integrals of {schedule.name} over all ages diverge, or converge more "
                "slowly than any exponential"
            )
        self.panels = [panel for stage in schedule.stages(point) for panel in self._cover(stage)]

    def _weight(self, age: arb) -> float:
        """About log2 of survival times the largest |exp(-z*age)|."""
        return -(self._hazard + self._left * float(age)) * _LOG2_E

    def _cover(self, stage: Stage) -> Iterator[Panel | Remainder]:
        while True:
            found = self._next(stage)
            yield found
            if found.high is stage.high:
                return
            stage = stage._replace(low=found.high, masses=())
            if isinstance(found, Remainder) or found.middle < 8 - self.bits:
                rest = self._remainder(stage)
                if rest is not None:
                    yield rest
                    return

    def _next(self, stage: Stage) -> Panel | Remainder:
        """The widest panel from the stage's start, or a sliver around a singular point."""
        before = self._level
        self._level += self._stride + 1
        for attempt in range(_MOST_TRIALS - self._trials):
            self._trials += 1
            width = arb(4 + self._level % 3) * arb(2) ** (self._level // 3 - 2)
            high = (stage.low + width).mid()
            part = stage._replace(high=high) if high + width / 8 < stage.high else stage
            if part is stage and stage.high.is_finite():
                self._level = min(self._level, 3 * math.ceil(_log2(stage.high - stage.low)))
            if not (high > stage.low and width < FAR):
                break
            found: Panel | Remainder | None = self._panel(part)
            if found is None and _log2(width) + self._weight(stage.low) < -self.bits / 2:
                found = self._remainder(part, at_end=part is stage)
            if found is not None:
                # Near a singular end, the widths double or halve from panel to panel.
                self._stride = max(-3, min(self._level - before, 2))
                return found
            self._level -= 1 if attempt < 3 else 3
        raise TooLargeError(
            f"the integrals of {self.schedule.name} could not be bounded near the age "
            f"{float(stage.low):.6g}, where a rate is singular or varies too fast"
        )

    def _size(self, values: Sequence[arb], half: arb, age: arb) -> float:
        births = sum(values[2 : 2 + self._count], values[0] + self.schedule.lifetime)
        drift = 1 + sum(values[2 + self._count :], ZERO) * (age + half)
        return _log2(half * (births * drift + values[1] * drift))

    def _panel(self, part: Stage) -> Panel | None:
        centre = ((part.low + part.high) / 2).mid()
        half = (part.high - centre).max(centre - part.low).upper()
        spread = arb(0, DISC * half)
        disc = part.piece.tape.run(ANALYTIC, [acb(centre + spread, spread), *self.point])
        if not all(value.is_finite() for value in disc):
            return None
        bounds = [value.abs_upper() for value in disc]
        middle = part.piece.tape.run(ANALYTIC, [centre, *self.point])
        weight = self._weight(part.low)
        growth = (float(bounds[1]) + 2 * self._reach) * DISC * float(half) * _LOG2_E
        size = self._size(bounds, half, centre) + growth + weight
        plain = self._size([value.abs_upper() for value in middle], half, centre) + weight
        if not size <= self._slack + max(plain, 0):
            return None
        self._hazard += 2 * float(half * middle[1])
        return Panel(*part[:2], part.masses, part.piece, centre, half, bounds, size, plain)

    def _remainder(self, part: Stage, at_end: bool = True) -> Remainder | None:
        """The part as a remainder, if it is small enough to be one."""
        if part.high.is_finite() and self._rests:
            self._rests -= 1
            return None
        try:
            rest = self._sliver(part, at_end) if part.high.is_finite() else self._tail(part)
        except ArithmeticError:
            return None
        if rest is None:
            return None
        first = 0 if self.schedule.lifetime else 1
        errors = [x for pair in (rest.shares, *rest.drifts) for x in pair[first:]]
        errors += rest.birth_slopes
        if not (at_end and self._is_last(part)):
            errors += [rest.passing.rad(), *rest.death_slopes]
        excess = max(map(_log2, errors)) + self._weight(part.low) + self.bits
        if not excess < 0:
            # Toward a singular point each trial gains a bit or two, so some may be passed over.
            self._rests = min(int(excess / 2), 15) if excess < math.inf else 0
            return None
        self._hazard -= _log2(rest.passing) / _LOG2_E
        return rest

    def _is_last(self, part: Stage) -> bool:
        oldest = self.schedule.max_age
        return not part.high.is_finite() or (
            oldest.is_finite and part.high.overlaps(self.schedule.value(oldest, ZERO, self.point))
        )

    def _tail(self, part: Stage) -> Remainder | None:
        start = part.low.lower()
        if not start > 1:
            return None
        old = OldAge(part.piece.tape, self._others, start)
        if not old.range(1).low.is_finite():
            return None
        decay = old.range(1).low + self._left
        birth, _, *slopes = map(old.envelope, range(2 + 2 * self._count))
        factors = (Envelope(ONE, ZERO), birth)

        def drift(slope: Envelope, factor: Envelope) -> arb:
            rate = slope.rate.max(ZERO) + factor.rate
            return Envelope(_product(slope.height, factor.height), rate).integral(decay, 2)

        return Remainder(
            *part[:2],
            part.masses,
            (factors[0].integral(decay), birth.integral(decay)),
            [slope.integral(decay) for slope in slopes[: self._count]],
            [(drift(s, factors[0]), drift(s, birth)) for s in slopes[self._count :]],
            [ZERO] * self._count,
            ZERO,
        )

    def _sliver(self, part: Stage, at_end: bool) -> Remainder:
        width = (part.high - part.low).upper()
        span = Interval(part.low.lower(), part.high.upper())
        ranges = part.piece.tape.run(INTERVALS, [span, *self._others])
        integrals = [_product(magnitude(values), width) for values in ranges]
        least, ratios = ranges[1].low, [INFINITY] * self._count
        backwards = at_end and self._is_last(part)
        if (part.low.is_zero() or backwards) and 2 * width < 1:
            # A rate may be infinite at either end of life, as a power of the distance to it.
            tails = Tails((1 / width).lower())
            tape = part.piece.backwards if backwards else part.piece.tape
            growths = tape.run(tails, [tails.variable(True), *map(Growth, self._others)])
            integrals = [min(x, _near(g, width)) for x, g in zip(integrals, growths, strict=True)]
            least = max(least, tails.plain(growths[1]).low)
            if least > 0:  # if |slope| <= k*death, survival times its integral is at most k
                quotients = (tails.divide(g, growths[1]) for g in growths[2 + self._count :])
                ratios = [magnitude(tails.plain(quotient)) for quotient in quotients]
        lowest = (least * (part.high - part.low)).lower() if least.is_finite() else -INFINITY
        hazard = Interval(max(lowest, -integrals[1]), integrals[1])
        rise = (-(least + self._left) * width).exp().upper().max(ONE) if least > -FAR else INFINITY
        shares = (_product(width, rise), _product(integrals[0], rise))
        slopes = integrals[2 + self._count :]
        tilt = (-self._left * width).exp()
        drifts = [
            min(_product(slope, rise), _product(ratio, tilt))
            for slope, ratio in zip(slopes, ratios, strict=True)
        ]
        return Remainder(
            *part[:2],
            part.masses,
            shares,
            [_product(x, rise) for x in integrals[2 : 2 + self._count]],
            [(_product(width, x), _product(integrals[0], x)) for x in drifts],
            slopes,
            INTERVALS.exp(INTERVALS.negate(hazard)).ball(),
        )


def _near(growth: Growth, width: arb) -> arb:
    """A bound on the integral of |f(x)| from 0 to `width`, given f as a function of 1/x."""
    if growth.rate < 0:
        return _product(magnitude(Tails((1 / width).lower()).plain(growth)), width)
    if growth.rate > 0 or growth.degree >= 1:
        return INFINITY
    power = as_ball(1 - growth.degree)
    return _product(magnitude(growth.factor), width**power / power)
