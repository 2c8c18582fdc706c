"""Interval arithmetic on arrays of doubles, with infinite ends and outward rounding.

An end that underflows keeps its sign, so a slope that is never negative is seen to be so.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from sympy import Rational

from symbolic_pop.algebra.special import ExpTail, Tail
from symbolic_pop.numeric.floats import ARRAYS

#: Twice the relative error of one rounding.
ROUNDING = 2.0**-52
#: The relative error allowed to NumPy's elementary functions.
ELEMENTARY = 8 * ROUNDING

_LARGEST = 1e308
_SMALLEST = 1e-307
_TAIL_ERROR = 1e-11  # the closed forms of higher derivatives cancel a few digits


class Span(NamedTuple):
    """The numbers from `low` to `high`, elementwise."""

    low: Any
    high: Any

    @property
    def sign(self) -> Any:
        """1 or -1 where it lies on one side of zero, and otherwise 0."""
        return (self.low > 0).astype(np.int8) - (self.high < 0)


def outward(low: Any, high: Any, error: float = 2 * ROUNDING) -> Span:
    """Ends that were rounded to nearest, moved apart; NaN stands for any number."""
    low = np.minimum(np.fmax(low, -np.inf), _LARGEST)
    high = np.maximum(np.fmin(high, np.inf), -_LARGEST)
    return Span(low - error * abs(low), high + error * abs(high))


def _is_nonnegative(a: Span) -> bool:
    """Whether every member is, and none is exactly zero."""
    return bool((a.low >= 0).all() and a.high.all())


def _padded(a: Span, nonnegative: Any, nonpositive: Any = False) -> Span:
    """Room for underflow, but not across zero where the sign is known."""
    low, high = a.low - _SMALLEST, a.high + _SMALLEST
    return Span(
        np.where(nonnegative, np.maximum(low, 0), low),
        high if nonpositive is False else np.where(nonpositive, np.minimum(high, 0), high),
    )


@lru_cache(maxsize=4096)
def _constant(value: Rational) -> Span:
    near = np.float64(value)
    if abs(value.p) < 2**53 and value.q == 1:
        return Span(near, near)
    return Span(*map(np.float64, _padded(outward(near, near), value.p > 0, value.p < 0)))


class Spans:
    """The arithmetic of `Span`s, for smooth formulas. Run it under ``np.errstate``.

    Attributes:
        rough: Where the formulas run so far may have a pole, or no value in part of the region.
        empty: Where they have no value at all, or a part marked positive is not.
    """

    def __init__(self) -> None:
        self.rough: Any = np.False_
        self.empty: Any = np.False_

    def number(self, value: Rational) -> Span:
        return _constant(value)

    def pi(self) -> Span:
        return outward(np.pi, np.pi)

    def undefined(self) -> Span:
        self.rough = np.True_
        return outward(np.nan, np.nan)

    def add(self, a: Span, b: Span) -> Span:
        return outward(a.low + b.low, a.high + b.high)

    def subtract(self, a: Span, b: Span) -> Span:
        return outward(a.low - b.high, a.high - b.low)

    def negate(self, a: Span) -> Span:
        return Span(-a.high, -a.low)

    def multiply(self, a: Span, b: Span) -> Span:
        if _is_nonnegative(a) and _is_nonnegative(b):  # the usual case, at a third of the cost
            low, high = outward(a.low * b.low, a.high * b.high)
            return Span(np.maximum(low - _SMALLEST, 0), high + _SMALLEST)
        w, x, y, z = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
        # fmin and fmax pass over 0*inf: another product is then 0, or is infinite.
        ends = np.fmin(np.fmin(w, x), np.fmin(y, z)), np.fmax(np.fmax(w, x), np.fmax(y, z))
        up, down, above, below = a.low >= 0, a.high <= 0, b.low >= 0, b.high <= 0
        return _padded(outward(*ends), up & above | down & below, up & below | down & above)

    def divide(self, a: Span, b: Span) -> Span:
        self.rough = self.rough | ((b.low <= 0) & (b.high >= 0))
        up, down = (b.low >= 0) & (b.high > 0), (b.high <= 0) & (b.low < 0)
        low = np.where(up, 1 / b.high, np.where(down, -1 / abs(b.high), -np.inf))
        high = np.where(up, 1 / abs(b.low), np.where(down, 1 / b.low, np.inf))
        return self.multiply(a, _padded(outward(low, high), up, down))

    def raise_to(self, exponent: Rational, a: Span) -> Span:
        if exponent.q != 1 or not 0 < exponent.p < 2**53:
            return self.power(self._within(a, a.high < 0), self.number(exponent))
        if exponent.p % 2 == 0:
            a = Span(np.maximum(np.maximum(a.low, -a.high), 0), np.maximum(-a.low, a.high))
        ends = outward(a.low ** float(exponent.p), a.high ** float(exponent.p), ELEMENTARY)
        return _padded(ends, a.low >= 0, a.high <= 0)

    def power(self, a: Span, b: Span) -> Span:
        unknown = a.low < 0  # a negative number has its whole powers
        self.rough = self.rough | unknown | ((a.low == 0) & (b.low <= 0))
        found = self.exp(self.multiply(b, outward(np.log(a.low), np.log(a.high), ELEMENTARY)))
        return Span(np.where(unknown, -np.inf, found.low), np.where(unknown, np.inf, found.high))

    def exp(self, a: Span) -> Span:
        return _padded(outward(np.exp(a.low), np.exp(a.high), ELEMENTARY), True)

    def log(self, a: Span) -> Span:
        a = self.positive(a)
        self.rough = self.rough | (a.low == 0)
        return outward(np.log(a.low), np.log(a.high), ELEMENTARY)

    def tanh(self, a: Span) -> Span:
        ends = outward(np.tanh(a.low), np.tanh(a.high), ELEMENTARY)
        return Span(np.maximum(ends.low, -1), np.minimum(ends.high, 1))

    def tail(self, kind: type[Tail], k: int, d: int, a: Span) -> Span:
        """Each Tail keeps one sign and is monotone. Where an end overflows, a nearer one serves."""
        if kind is ExpTail:
            small, large = np.clip(a.low, None, 600), np.clip(a.high, -1e20, None)
        else:
            self._within(self.add(a, self.number(Rational(1))), a.high <= -1)
            small, large = a.high, np.clip(a.low, -1, 1e20)
        least, most = (abs(ARRAYS.tail(kind, k, d, end)) for end in (small, large))
        size = _padded(outward(np.where(least < np.inf, least, 0), most, _TAIL_ERROR), True)
        self.rough = self.rough | (size.high == np.inf) & (kind is not ExpTail)
        return self.negate(size) if kind is not ExpTail and d % 2 else size

    def positive(self, a: Span) -> Span:
        return self._within(a, a.high <= 0)

    def _within(self, a: Span, outside: Any) -> Span:
        self.empty, self.rough = self.empty | outside, self.rough | (a.low < 0)
        return Span(np.maximum(a.low, 0), np.maximum(a.high, 0))
