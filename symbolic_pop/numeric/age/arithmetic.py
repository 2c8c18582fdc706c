"""Arithmetics that bound a rate over a complex disc, or over all ages beyond a given one."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from flint import acb, arb, arb_series, fmpq
from sympy import Rational

from symbolic_pop.algebra.balls import Balls, Truth
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.numeric.asymptotic import Asymptotics, Growth
from symbolic_pop.numeric.intervals import INFINITY, INTERVALS, ONE, WHOLE, ZERO, Interval


class Analytic(Balls):
    """Real balls mixed with complex balls or with Taylor series.

    A complex result is finite only if the formula is analytic on the whole ball.
    """

    def raise_to(self, exponent: Rational, a: Any) -> Any:
        if exponent.q != 1:
            return self.power(a, self.number(exponent))
        return super().raise_to(exponent, a) if isinstance(a, arb) else a**exponent.p

    def power(self, a: Any, b: Any) -> Any:
        if isinstance(a, arb) and isinstance(b, arb):
            return super().power(a, b)
        return (b * self.log(a)).exp()

    def log(self, a: Any) -> Any:
        return a.log(analytic=True) if isinstance(a, acb) else a.log()

    def tanh(self, a: Any) -> Any:
        if not isinstance(a, arb_series):
            return a.tanh()
        side = -1 if a[0].mid() < 0 else 1  # so that the exponential is small
        return side * (2 / (1 + (-2 * side * a).exp()) - 1)


ANALYTIC = Analytic()


class Tails(Asymptotics):
    """`Asymptotics` for piecewise formulas too.

    A `Growth` bounds an exponential with an inexact rate from one side only. It is the lower
    side, or the upper one if `above`.
    """

    negation, both, either = Balls.negation, Balls.both, Balls.either

    def __init__(self, start: arb, above: bool = False):
        super().__init__(start)
        self._above = above

    def exp(self, a: Growth) -> Growth:
        if self._above and not a.line and not a.rate and a.degree > 0:
            slope = self.plain(Growth(a.factor, a.rate, a.degree - 1)).high
            if arb(2) ** -999 < slope < arb(2) ** 999:
                mantissa, exponent = slope.man_exp()
                return Growth(Interval(ZERO, ONE), int(mantissa) * Fraction(2) ** int(exponent))
        return super().exp(a)

    def multiply(self, a: Growth, b: Growth) -> Growth:
        return _NOTHING if _is_nothing(a) or _is_nothing(b) else super().multiply(a, b)

    def add(self, a: Growth, b: Growth) -> Growth:
        return b if _is_nothing(a) else a if _is_nothing(b) else super().add(a, b)

    def less(self, a: Growth, b: Growth) -> Truth:
        gap = self.subtract(a, b).factor
        return True if gap.high < 0 else False if gap.low >= 0 else None

    def less_equal(self, a: Growth, b: Growth) -> Truth:
        return None if (above := self.less(b, a)) is None else not above

    def equal(self, a: Growth, b: Growth) -> Truth:
        return False if self.subtract(a, b).factor.sign else None

    def select(self, test: Truth, a: Growth, b: Growth) -> Growth:
        if test is not None:
            return a if test else b
        if _is_nothing(a) or _is_nothing(b):
            a, b = (b, a) if _is_nothing(a) else (a, b)
            b = Growth(b.factor, *a.order)
        a, b = sorted((a, b), key=lambda g: g.order, reverse=True)
        other = self.plain(Growth(b.factor, b.rate - a.rate, b.degree - a.degree))
        hull = Interval(min(a.factor.low, other.low), max(a.factor.high, other.high))
        return Growth(hull, *a.order)

    def minimum(self, a: Growth, b: Growth) -> Growth:
        return self.select(self.less(a, b), a, b)

    def maximum(self, a: Growth, b: Growth) -> Growth:
        return self.select(self.less(a, b), b, a)


_NOTHING = Growth(Interval(ZERO, ZERO), line=(Fraction(0), Fraction(0)))


def _is_nothing(a: Growth) -> bool:
    return bool(a.factor.low.is_zero() and a.factor.high.is_zero())


def magnitude(span: Interval) -> arb:
    """The largest absolute value in an interval."""
    return max(span.low.abs_upper(), span.high.abs_upper()) if span.bounded else INFINITY


def as_ball(number: Fraction) -> arb:
    """A fraction as a ball."""
    return arb(fmpq(number.numerator, number.denominator))


class Envelope(NamedTuple):
    """The bound |f(start + s)| <= height*exp(rate*s) for s >= 0."""

    height: arb
    rate: arb

    def integral(self, decay: arb, order: int = 1) -> arb:
        """A bound on the integral of |f|*exp(-decay*s), times s if the order is 2."""
        if self.height.is_zero():
            return ZERO
        room = decay - self.rate
        finite = room > 0 and self.height.is_finite()
        return (self.height / room**order).upper() if finite else INFINITY


class OldAge:
    """What the outputs of a tape do from the age `start` on, which is above 1.

    The tape's first input is the age, and `others` enclose the rest.
    """

    def __init__(self, tape: Tape, others: Sequence[Interval], start: arb):
        self._tape, self._others, self._start = tape, others, start
        self._tails = Tails(start)
        self.growths = self._run(self._tails)
        self._from_above: list[Growth] = []

    def _run(self, tails: Tails) -> list[Growth]:
        try:
            return self._tape.run(tails, [tails.variable(), *map(Growth, self._others)])
        except ArithmeticError:
            return [Growth(WHOLE)] * len(self._tape.outputs)

    def range(self, k: int) -> Interval:
        """The values of output k."""
        return self._tails.plain(self.growths[k])

    def envelope(self, k: int) -> Envelope:
        """An exponential bound on output k."""
        growth = self.growths[k]
        if not growth.factor.bounded:
            self._from_above = self._from_above or self._run(Tails(self._start, above=True))
            growth = self._from_above[k]
        rate, degree = as_ball(growth.rate), as_ball(growth.degree)
        scale = INTERVALS.exp(Interval.around(rate * self._start + degree * self._start.log()))
        height = INTERVALS.multiply(Interval(ZERO, magnitude(growth.factor)), scale).high
        return Envelope(height, (rate + degree.max(ZERO) / self._start).upper())
