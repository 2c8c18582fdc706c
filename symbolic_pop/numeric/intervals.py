"""Interval arithmetic with infinite ends, for proving that a wide region holds no root.

A ball is a midpoint and a radius, which cannot say "from 0 to infinity" or keep the sign of a
wide range. So the two ends are kept apart, and each is rounded outward with a ball.
"""

from collections.abc import Callable
from typing import NamedTuple

from flint import arb
from sympy import Rational

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.special import ExpTail, Tail

INFINITY, ZERO, ONE = arb.pos_inf(), arb(0), arb(1)
_HUGE = arb(2) ** 60


class EmptyError(ArithmeticError):
    """Nowhere in the region is the formula defined with its positive parts positive."""


class Interval(NamedTuple):
    """The numbers from `low` to `high`.

    `rough` marks a region that was clipped to a domain or may hold a pole. The enclosure is
    still valid, but the mean value theorem is not.
    """

    low: arb
    high: arb
    rough: bool = False

    @staticmethod
    def around(ball: arb, rough: bool = False) -> "Interval":
        """The interval that a ball covers."""
        if not ball.is_finite():
            return WHOLE
        return Interval(ball.lower(), ball.upper(), rough)

    @property
    def sign(self) -> int:
        """1 or -1 if it lies on one side of zero, and otherwise 0."""
        return 1 if self.low > 0 else -1 if self.high < 0 else 0

    @property
    def bounded(self) -> bool:
        """Whether both ends are finite."""
        return bool(self.low.is_finite() and self.high.is_finite())

    def ball(self) -> arb:
        """A ball that covers it."""
        return self.low.union(self.high)

    def meet(self, other: "Interval") -> "Interval":
        """The common part of two enclosures of one value."""
        low, high = max(self.low, other.low), min(self.high, other.high)
        return Interval(low, high, self.rough or other.rough)


WHOLE = Interval(-INFINITY, INFINITY, rough=True)


def cut(span: Interval) -> arb:
    """Where to split a range of positive numbers. It avoids round numbers, which roots favour."""
    low, high = span.low, span.high
    if not high.is_finite():
        return (low * max(low, arb(2.0371))).mid() if low > 0 else arb(1.0379)
    if low.is_zero():
        return (high * min(high, arb(0.4903))).mid()
    if high > 4 * low:
        return ((low * high).sqrt() * 0.9871).mid()
    return (low + (high - low) * 0.4937).mid()


def _times(a: arb, b: arb) -> arb:
    return ZERO if a.is_zero() or b.is_zero() else a * b


def _exp(x: arb, upper: bool) -> arb:
    if x > _HUGE:
        return INFINITY if upper else _HUGE.exp().lower()
    if x < -_HUGE:
        return (-_HUGE).exp().upper() if upper else ZERO
    return x.exp().upper() if upper else x.exp().lower()


class Intervals:
    """The arithmetic of `Interval`s, for smooth formulas."""

    def number(self, value: Rational) -> Interval:
        return Interval.around(BALLS.number(value))

    def pi(self) -> Interval:
        return Interval.around(arb.pi())

    def undefined(self) -> Interval:
        raise EmptyError

    def add(self, a: Interval, b: Interval) -> Interval:
        return Interval((a.low + b.low).lower(), (a.high + b.high).upper(), a.rough or b.rough)

    def negate(self, a: Interval) -> Interval:
        return Interval(a.high.neg(exact=True), a.low.neg(exact=True), a.rough)

    def subtract(self, a: Interval, b: Interval) -> Interval:
        return Interval((a.low - b.high).lower(), (a.high - b.low).upper(), a.rough or b.rough)

    def multiply(self, a: Interval, b: Interval) -> Interval:
        rough = a.rough or b.rough
        if a.low >= 0 and b.low >= 0:
            return Interval(_times(a.low, b.low).lower(), _times(a.high, b.high).upper(), rough)
        ends = [_times(x, y) for x in a[:2] for y in b[:2]]
        return Interval(min(e.lower() for e in ends), max(e.upper() for e in ends), rough)

    def reciprocal(self, a: Interval) -> Interval:
        if a.low < 0:
            return self.negate(self.reciprocal(self.negate(a))) if a.high <= 0 else WHOLE
        if a.high.is_zero():
            raise EmptyError
        low = (1 / a.high).lower() if a.high.is_finite() else ZERO
        if a.low.is_zero():
            return Interval(low, INFINITY, rough=True)
        return Interval(low, (1 / a.low).upper(), a.rough)

    def divide(self, a: Interval, b: Interval) -> Interval:
        return self.multiply(a, self.reciprocal(b))

    def raise_to(self, exponent: Rational, a: Interval) -> Interval:
        if exponent < 0:
            return self.reciprocal(self.raise_to(-exponent, a))
        if exponent.q != 1:
            a = self._clipped(a)
        elif exponent.p % 2 == 0 and a.low < 0:
            mirror = self.negate(a)
            a = Interval(max(ZERO, mirror.low), max(a.high, mirror.high), a.rough)
        low, high = (x if not x.is_finite() else BALLS.raise_to(exponent, x) for x in a[:2])
        return Interval(low.lower(), high.upper(), a.rough)

    def power(self, a: Interval, b: Interval) -> Interval:
        if a.low < 0 and (not b.bounded or b.ball().contains_integer()):
            return WHOLE
        if a.high.is_zero() and a.low.is_zero():
            return Interval(ZERO, ZERO if b.low > 0 else INFINITY, rough=True)
        return self.exp(self.multiply(b, self.log(a)))

    def exp(self, a: Interval) -> Interval:
        return Interval(_exp(a.low, upper=False), _exp(a.high, upper=True), a.rough)

    def log(self, a: Interval) -> Interval:
        a = self.positive(a)
        low = a.low.log().lower() if a.low > 0 else -INFINITY
        return Interval(low, a.high.log().upper() if a.high.is_finite() else INFINITY, a.rough)

    def tanh(self, a: Interval) -> Interval:
        low = a.low.tanh().lower() if a.low.is_finite() else -ONE
        high = a.high.tanh().upper() if a.high.is_finite() else ONE
        return Interval(max(low, -ONE), min(high, ONE), a.rough)

    def tail(self, kind: type[Tail], k: int, d: int, a: Interval) -> Interval:
        """Each Tail keeps one sign and is monotone, as its integral form shows."""

        def size_at(x: arb) -> Interval:
            return Interval.around(abs(BALLS.tail(kind, k, d, x)))

        if kind is ExpTail:
            low = size_at(min(a.low, _HUGE)).low if a.low.is_finite() else ZERO
            high = size_at(a.high).high if a.high < _HUGE else INFINITY
            return Interval(max(low, ZERO), high, a.rough)
        rough = self.positive(self.add(a, Interval(ONE, ONE))).rough
        low = size_at(a.high).low if a.high.is_finite() else ZERO
        size = Interval(max(low, ZERO), size_at(a.low).high if a.low > -1 else INFINITY, rough)
        return self.negate(size) if d % 2 else size

    def positive(self, a: Interval) -> Interval:
        if not a.high > 0:
            raise EmptyError
        return self._clipped(a)

    def _clipped(self, a: Interval) -> Interval:
        if a.high < 0:
            raise EmptyError
        return Interval(ZERO, a.high, rough=True) if a.low < 0 else a

    def lambertw(self, branch: int, a: Interval) -> Interval:
        return _through_ball(lambda x: x.lambertw(branch), a)

    def largest_root(self, *coefficients: Interval) -> Interval:
        return WHOLE


def _through_ball(function: Callable[[arb], arb], a: Interval) -> Interval:
    return Interval.around(function(a.ball()), a.rough) if a.bounded else WHOLE


INTERVALS = Intervals()
