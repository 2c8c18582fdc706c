"""Bounds on a whole tail t >= start, where plain intervals give infinity times zero."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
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

    `line` is (a, b) if the function is exactly a + b*t. `limit` is (c, g) if it is exactly c + g,
    where c is not 0 and g tends to 0. That keeps the order of a difference like exp(1/t) - 1.
    """

    factor: Interval
    rate: Fraction = _NONE
    degree: Fraction = _NONE
    line: tuple[Fraction, Fraction] | None = None
    limit: tuple[Fraction, "Growth"] | None = None

    @property
    def order(self) -> tuple[Fraction, Fraction]:
        """Functions grow faster in the order of this pair."""
        return self.rate, self.degree

    @property
    def parts(self) -> "tuple[Fraction, Growth | None] | None":
        """An exact limit and the remainder, which is None for a constant."""
        if self.line and not self.line[1]:
            return self.line[0], None
        return (_NONE, self) if self.order < (_NONE, _NONE) else self.limit


def _ball(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def _point(number: Fraction) -> Interval:
    return Interval.around(_ball(number))


def _is_long(number: Fraction) -> bool:
    """Whether repeated products have made it too long to carry."""
    return (number.numerator * number.denominator).bit_length() > 20_000


def _if_short(line: tuple[Fraction, Fraction] | None) -> tuple[Fraction, Fraction] | None:
    return None if line and any(map(_is_long, line)) else line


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

    def _scaled(self, a: Growth, factor: Interval) -> Growth:
        return Growth(INTERVALS.multiply(a.factor, factor), a.rate, a.degree)

    def _with_limit(self, whole: Growth, c: Fraction, *rest: Growth | None) -> Growth:
        """The function, given that it is also c plus terms that tend to 0."""
        if not (terms := [term for term in rest if term is not None]) or _is_long(c):
            return whole
        remainder = reduce(self._sum, terms)
        return whole._replace(limit=(c, remainder)) if c else remainder

    def add(self, a: Growth, b: Growth) -> Growth:
        if (first := a.parts) and (second := b.parts) and (first[0] or second[0]):
            return self._with_limit(self._sum(a, b), first[0] + second[0], first[1], second[1])
        return self._sum(a, b)

    def _sum(self, a: Growth, b: Growth) -> Growth:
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
        whole = Growth(factor, a.rate + b.rate, a.degree + b.degree, _if_short(line))
        if (first := a.parts) and (second := b.parts) and first[0] and second[0]:
            (c, g), (d, h) = first, second
            left, right = g and self._scaled(g, self.plain(b)), h and self._scaled(h, _point(c))
            return self._with_limit(whole, c * d, left, right)
        return whole

    def divide(self, a: Growth, b: Growth) -> Growth:
        line = (1 / b.line[0], _NONE) if b.line and b.line[0] and not b.line[1] else None
        inverse = Growth(INTERVALS.reciprocal(b.factor), -b.rate, -b.degree, line)
        if b.limit:
            c, g = b.limit
            slope = INTERVALS.multiply(self.plain(inverse), _point(-1 / c))
            inverse = self._with_limit(inverse, 1 / c, self._scaled(g, slope))
        return self.multiply(a, inverse)

    def raise_to(self, exponent: Rational, a: Growth) -> Growth:
        k = Fraction(exponent.p, exponent.q)
        whole = Growth(INTERVALS.raise_to(exponent, a.factor), a.rate * k, a.degree * k)
        if a.limit and a.limit[0] == 1 and (span := self.plain(a)).low > 0:
            between = Interval(min(span.low, ONE), max(span.high, ONE))
            slope = INTERVALS.multiply(_point(k), INTERVALS.raise_to(exponent - 1, between))
            return self._with_limit(whole, Fraction(1), self._scaled(a.limit[1], slope))
        return whole

    def power(self, a: Growth, b: Growth) -> Growth:
        if a.factor.low < 0:
            return Growth(WHOLE)
        return self.exp(self.multiply(b, self.log(a)))

    def exp(self, a: Growth) -> Growth:
        if a.line:
            return Growth(INTERVALS.exp(_point(a.line[0])), rate=a.line[1])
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
        whole = Growth(INTERVALS.exp(span := self.plain(a)))
        if a.order < (_NONE, _NONE):
            between = Interval(min(span.low, ZERO), max(span.high, ZERO))
            return self._with_limit(whole, Fraction(1), self._scaled(a, INTERVALS.exp(between)))
        return whole

    def log(self, a: Growth) -> Growth:
        result = Growth(INTERVALS.log(a.factor))
        if a.degree:  # 0 < log t < 8*t**(1/8)
            factor = INTERVALS.multiply(_point(a.degree), Interval(ZERO, arb(8)))
            result = self.add(result, Growth(factor, degree=Fraction(1, 8)))
        if a.rate:
            result = self.add(result, Growth(_point(a.rate), degree=Fraction(1)))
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
