"""Ball arithmetic in doubles, recorded as a program: each value comes with a bound on its error.

A bound that cannot be given is infinite or NaN, and then no comparison is certain.
"""

from fractions import Fraction
from math import inf, isfinite
from typing import NamedTuple

from sympy import Rational

from symbolic_pop.algebra.special import Tail
from symbolic_pop.algebra.tape import closed_tail
from symbolic_pop.numeric.spans import ELEMENTARY, ROUNDING
from symbolic_pop.numeric.sweeps.programs import Recorder, Value, summed_tail, whole_power

#: More than underflow can lose.
UNDERFLOW = 1e-300


class Ball(NamedTuple):
    """The numbers within `radius` of `mid`. Its tests leave room for the radius's own rounding."""

    mid: Value
    radius: Value

    @property
    def is_positive(self) -> Value:
        """1 if it certainly is, and otherwise 0."""
        return self.mid > 2 * self.radius

    @property
    def is_negative(self) -> Value:
        """1 if it certainly is, and otherwise 0."""
        return self.mid < -2 * self.radius


class Verdict(NamedTuple):
    """Whether a condition certainly holds, and whether it certainly fails."""

    holds: Value
    fails: Value


class Radii:
    """The arithmetic of `Ball`s."""

    def __init__(self, recorder: Recorder):
        self._recorder = recorder

    def exact(self, value: Value) -> Ball:
        """A double itself."""
        return Ball(value, self._recorder.value(0))

    def rounded(self, value: Value) -> Ball:
        """Any number that rounds to this double."""
        return Ball(value, ROUNDING * abs(value))

    def number(self, value: Rational) -> Ball:
        near = float(value)
        if isfinite(near) and Fraction(near) == Fraction(value.p, value.q):
            return self.exact(self._recorder.value(near))
        return Ball(*map(self._recorder.value, (near, ROUNDING * abs(near) + UNDERFLOW)))

    def pi(self) -> Ball:
        return self.rounded(self._recorder.pi())

    def undefined(self) -> Ball:
        return self.rounded(self._recorder.undefined())

    def add(self, a: Ball, b: Ball) -> Ball:
        return Ball(mid := a.mid + b.mid, a.radius + b.radius + ROUNDING * abs(mid))

    def subtract(self, a: Ball, b: Ball) -> Ball:
        return Ball(mid := a.mid - b.mid, a.radius + b.radius + ROUNDING * abs(mid))

    def negate(self, a: Ball) -> Ball:
        return Ball(-a.mid, a.radius)

    def multiply(self, a: Ball, b: Ball) -> Ball:
        a, b = (b, a) if a.mid.constant is not None else (a, b)
        # The product's own rounding joins b's radius, where it is free if b is a constant.
        spread = abs(a.mid) * (b.radius + ROUNDING * abs(b.mid))
        mid = a.mid * b.mid
        return Ball(mid, spread + a.radius * (abs(b.mid) + b.radius) + UNDERFLOW)

    def divide(self, a: Ball, b: Ball) -> Ball:
        mid, least = a.mid / b.mid, self._recorder.maximum(abs(b.mid) - 2 * b.radius, 0)
        spread = a.radius + abs(mid) * b.radius + UNDERFLOW
        return Ball(mid, spread / least + ROUNDING * abs(mid) + UNDERFLOW)

    def raise_to(self, exponent: Rational, a: Ball) -> Ball:
        if exponent.q == 1 and exponent > 0:
            return whole_power(a, exponent.p, self)
        return self.power(a, self.number(exponent))

    def power(self, a: Ball, b: Ball) -> Ball:
        return self.exp(self.multiply(b, self.log(a)))

    def exp(self, a: Ball) -> Ball:
        greatest = self._recorder.exp(a.mid + 2 * a.radius)
        return Ball(self._recorder.exp(a.mid), (a.radius + ELEMENTARY) * greatest + UNDERFLOW)

    def log(self, a: Ball) -> Ball:
        mid, least = self._recorder.log(a.mid), self._recorder.maximum(a.mid - 2 * a.radius, 0)
        return Ball(mid, a.radius / least + ELEMENTARY * abs(mid))

    def tanh(self, a: Ball) -> Ball:
        return Ball(mid := self._recorder.tanh(a.mid), a.radius + ELEMENTARY * abs(mid))

    def tail(self, kind: type[Tail], k: int, d: int, a: Ball) -> Ball:
        near = self._recorder.both(abs(a.mid) < kind.series_radius, a.radius < 1e-3)
        series = summed_tail(kind, k, d, a, self)
        series = series._replace(radius=series.radius + ROUNDING * abs(series.mid))
        far = closed_tail(kind, k, d).run(self, [a])[0]
        return self.select(Verdict(near, 1 - near), series, far)

    def positive(self, a: Ball) -> Ball:
        return a

    def minimum(self, a: Ball, b: Ball) -> Ball:
        return Ball(self._recorder.minimum(a.mid, b.mid), a.radius + b.radius)

    def maximum(self, a: Ball, b: Ball) -> Ball:
        return Ball(self._recorder.maximum(a.mid, b.mid), a.radius + b.radius)

    def less(self, a: Ball, b: Ball) -> Verdict:
        gap = self.subtract(b, a)
        return Verdict(gap.is_positive, gap.is_negative)

    less_equal = less

    def equal(self, a: Ball, b: Ball) -> Verdict:
        return Verdict(self._recorder.value(0), self._recorder.total(self.less(a, b)))

    def negation(self, a: Verdict) -> Verdict:
        return Verdict(a.fails, a.holds)

    def both(self, a: Verdict, b: Verdict) -> Verdict:
        return Verdict(a.holds * b.holds, self._recorder.either(a.fails, b.fails))

    def either(self, a: Verdict, b: Verdict) -> Verdict:
        return self.negation(self.both(self.negation(a), self.negation(b)))

    def select(self, test: Verdict, a: Ball, b: Ball) -> Ball:
        choose = self._recorder.select
        radius = choose(test.holds, a.radius, choose(test.fails, b.radius, inf))
        return Ball(choose(test.holds, a.mid, b.mid), radius)
