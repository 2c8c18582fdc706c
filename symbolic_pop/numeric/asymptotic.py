"""Bounds on a whole tail t >= start, where plain intervals give infinity times zero."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb, fmpq
from sympy import Rational

from symbolic_pop.algebra.special import Tail
from symbolic_pop.algebra.tape import closed_tail
from symbolic_pop.numeric.intervals import (
    INFINITY,
    INTERVALS,
    ONE,
    WHOLE,
    ZERO,
    EmptyError,
    Interval,
)

_NONE = Fraction(0)
_UNIT = Interval(ONE, ONE)


class Growth(NamedTuple):
    """A function that equals f(t)*exp(rate*t)*t**degree, where f(t) stays in `factor`.

    `line` is (a, b) if the function is exactly a + b*t.
    """

    factor: Interval
    rate: Fraction = _NONE
    degree: Fraction = _NONE
    line: tuple[Fraction, Fraction] | None = None

    @property
    def order(self) -> tuple[Fraction, Fraction]:
        """Functions grow faster in the order of this pair."""
        return self.rate, self.degree


def _ball(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def _if_short(line: tuple[Fraction, Fraction] | None) -> tuple[Fraction, Fraction] | None:
    """The exact line, unless repeated products have made its numbers too long to carry."""
    long = line and any((c.numerator * c.denominator).bit_length() > 20_000 for c in line)
    return None if long else line


def _fraction(end: arb) -> Fraction:
    """A short rational between zero and a finite number."""
    mantissa, exponent = max(min(end, arb(2) ** 9000), -(arb(2) ** 9000)).man_exp()
    return Fraction(int(mantissa)) * Fraction(2) ** int(exponent) if exponent > -20000 else _NONE


class Asymptotics:
    """The arithmetic of `Growth`s on t >= start, for a start above 1."""

    def __init__(self, start: arb):
        self._start = start

    def variable(self, reciprocal: bool = False) -> Growth:
        """t, or 1/t."""
        if reciprocal:
            return Growth(_UNIT, degree=Fraction(-1))
        return Growth(_UNIT, degree=Fraction(1), line=(_NONE, Fraction(1)))

    def _span(self, rate: Fraction, degree: Fraction) -> Interval:
        """The range of exp(rate*t)*t**degree."""
        if not rate and not degree:
            return _UNIT
        if (rate, degree) > (_NONE, _NONE):
            return INTERVALS.reciprocal(self._span(-rate, -degree))
        peak = self._start
        if degree > 0:
            peak = peak.max(_ball(-degree / rate))
        exponent = Interval.around(_ball(rate) * peak + _ball(degree) * peak.log())
        return Interval(ZERO, INTERVALS.exp(exponent).high)

    def plain(self, a: Growth) -> Interval:
        """The range of the function."""
        return INTERVALS.multiply(a.factor, self._span(*a.order))

    def number(self, value: Rational) -> Growth:
        return Growth(INTERVALS.number(value), line=(Fraction(value.p, value.q), _NONE))

    def pi(self) -> Growth:
        return Growth(INTERVALS.pi())

    def undefined(self) -> Growth:
        return Growth(INTERVALS.undefined())

    def add(self, a: Growth, b: Growth) -> Growth:
        line = a.line and b.line and (a.line[0] + b.line[0], a.line[1] + b.line[1])
        a, b = sorted((a, b), key=lambda g: g.order, reverse=True)
        share = self.plain(Growth(b.factor, b.rate - a.rate, b.degree - a.degree))
        return Growth(INTERVALS.add(a.factor, share), a.rate, a.degree, _if_short(line))

    def negate(self, a: Growth) -> Growth:
        return self.multiply(self.number(Rational(-1)), a)

    def subtract(self, a: Growth, b: Growth) -> Growth:
        return self.add(a, self.negate(b))

    def multiply(self, a: Growth, b: Growth) -> Growth:
        line = None
        if a.line and b.line and not (a.line[1] and b.line[1]):
            line = (a.line[0] * b.line[0], a.line[0] * b.line[1] + a.line[1] * b.line[0])
        factor = INTERVALS.multiply(a.factor, b.factor)
        return Growth(factor, a.rate + b.rate, a.degree + b.degree, _if_short(line))

    def divide(self, a: Growth, b: Growth) -> Growth:
        line = (1 / b.line[0], _NONE) if b.line and b.line[0] and not b.line[1] else None
        return self.multiply(a, Growth(INTERVALS.reciprocal(b.factor), -b.rate, -b.degree, line))

    def raise_to(self, exponent: Rational, a: Growth) -> Growth:
        k = Fraction(exponent.p, exponent.q)
        return Growth(INTERVALS.raise_to(exponent, a.factor), a.rate * k, a.degree * k)

    def power(self, a: Growth, b: Growth) -> Growth:
        if a.factor.low < 0:
            return Growth(WHOLE)
        return self.exp(self.multiply(b, self.log(a)))

    def exp(self, a: Growth) -> Growth:
        if a.line:
            return Growth(INTERVALS.exp(Interval.around(_ball(a.line[0]))), rate=a.line[1])
        slope = self.plain(Growth(a.factor, a.rate, a.degree - 1))
        if slope.high < 0:
            return Growth(Interval(ZERO, ONE), rate=_fraction(slope.high))
        if slope.low > 0:
            return Growth(Interval(ONE, INFINITY), rate=_fraction(slope.low))
        if a.degree > 0 and not a.rate and a.factor.high < 0:
            # exp(-y) <= (k/y)**k for every k, so it is below any power of t.
            k = int(8 / a.degree) + 1
            bound = ((k / -a.factor.high) ** k).upper()
            return Growth(Interval(ZERO, bound), degree=-k * a.degree)
        return Growth(INTERVALS.exp(self.plain(a)))

    def log(self, a: Growth) -> Growth:
        result = Growth(INTERVALS.log(a.factor))
        if a.degree:  # 0 < log t < 8*t**(1/8)
            factor = INTERVALS.multiply(Interval.around(_ball(a.degree)), Interval(ZERO, arb(8)))
            result = self.add(result, Growth(factor, degree=Fraction(1, 8)))
        if a.rate:
            result = self.add(result, Growth(Interval.around(_ball(a.rate)), degree=Fraction(1)))
        return result

    def tanh(self, a: Growth) -> Growth:
        return Growth(INTERVALS.tanh(self.plain(a)))

    def tail(self, kind: type[Tail], k: int, d: int, a: Growth) -> Growth:
        if a.order <= (_NONE, _NONE):
            return Growth(INTERVALS.tail(kind, k, d, self.plain(a)))
        return closed_tail(kind, k, d).run(self, [a])[0]

    def positive(self, a: Growth) -> Growth:
        return a._replace(factor=INTERVALS.positive(a.factor))

    def lambertw(self, branch: int, a: Growth) -> Growth:
        return Growth(INTERVALS.lambertw(branch, self.plain(a)))

    def largest_root(self, *coefficients: Growth) -> Growth:
        return Growth(WHOLE)


class Orthant:
    """Bounds where coordinate k of a box is the largest of its unbounded ones.

    A value is a pair: its `Growth` in that coordinate, and a plain `Interval`. Each sharpens
    the other, as the second unbounded y in y*exp(-y) needs both y <= t and y >= its low end.
    """

    def __init__(self, box: Sequence[Interval], k: int):
        self._tail = Asymptotics(box[k].low)
        share = Growth(Interval(ZERO, ONE), degree=Fraction(1))
        self.inputs = [
            (self._tail.variable() if j == k else Growth(span) if span.bounded else share, span)
            for j, span in enumerate(box)
        ]

    def __getattr__(self, name: str) -> Callable[..., tuple[Growth, Interval]]:
        def operation(*args: Any) -> tuple[Growth, Interval]:
            growth, span = (
                getattr(arithmetic, name)(*(a[side] if type(a) is tuple else a for a in args))
                for side, arithmetic in enumerate((self._tail, INTERVALS))
            )
            span = span.meet(self._tail.plain(growth))
            if span.low > span.high:
                raise EmptyError
            return (growth if any(growth.order) else growth._replace(factor=span)), span

        return operation
