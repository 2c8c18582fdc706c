"""Interval arithmetic on arrays of doubles, rounded outward: many cells of age at once."""

from typing import Any, NamedTuple

import numpy as np
from sympy import Rational

from symbolic_pop.algebra.special import Tail
from symbolic_pop.numeric.intervals import INTERVALS, Interval

# NumPy's elementary functions are within 4 units in the last place; this is 16.
_ROUNDING = 2.0**-48
_TINY, _HUGE = 1e-290, 1e300


class Bound(NamedTuple):
    """The numbers from `low` to `high`, elementwise. A truth is a pair: surely, possibly."""

    low: Any
    high: Any

    @staticmethod
    def of(span: Interval) -> "Bound":
        """An interval of balls, in doubles."""
        low, high = (np.float64(float(end)) for end in span[:2])
        return outward(low, high, bool(span.low < 0), bool(span.high > 0))

    @property
    def magnitude(self) -> Any:
        """The largest absolute value."""
        return np.maximum(-self.low, self.high)


def outward(low: Any, high: Any, below: Any = False, above: Any = False) -> Bound:
    """Widen for rounding, and for underflow where the value may be `below` or `above` zero."""
    low, high = np.minimum(low, _HUGE), np.maximum(high, -_HUGE)
    low = low - np.abs(low) * _ROUNDING - _TINY * below
    high = high + np.abs(high) * _ROUNDING + _TINY * above
    return Bound(np.fmax(low, -np.inf), np.fmin(high, np.inf))  # NaN becomes infinite


def running_sum(terms: Bound) -> Bound:
    """The sums of the first 0, 1, 2, ... terms."""
    share = len(terms.low) * 2.0**-52
    low, high = (
        np.concatenate([[0.0], np.cumsum(x + side * share * np.abs(x))])
        for x, side in zip(terms, (-1, 1), strict=True)
    )
    return outward(low, high)


def _times(a: Any, b: Any) -> Any:
    product = a * b
    return np.where(product == product, product, 0.0)  # zero times infinity


class Bounds:
    """The arithmetic of `Bound`s. Run it under ``np.errstate``."""

    def number(self, value: Rational) -> Bound:
        if value.q & (value.q - 1) == 0 and max(abs(value.p), value.q) < 2**53:
            return Bound(np.float64(float(value)), np.float64(float(value)))
        return Bound.of(INTERVALS.number(value))

    def pi(self) -> Bound:
        return Bound.of(INTERVALS.pi())

    def undefined(self) -> Bound:
        return Bound(np.float64(-np.inf), np.float64(np.inf))

    def add(self, a: Bound, b: Bound) -> Bound:
        return outward(a.low + b.low, a.high + b.high)

    def negate(self, a: Bound) -> Bound:
        return Bound(-a.high, -a.low)

    def subtract(self, a: Bound, b: Bound) -> Bound:
        return outward(a.low - b.high, a.high - b.low)

    def multiply(self, a: Bound, b: Bound) -> Bound:
        if (a.low >= 0).all() and (b.low >= 0).all():
            low = a.low * b.low
            above = (a.high > 0) & (b.high > 0)
            return outward(low * (low > _TINY), _times(a.high, b.high), False, above)
        p, q, r, s = (_times(x, y) for x in a for y in b)
        return outward(
            np.minimum(np.minimum(p, q), np.minimum(r, s)),
            np.maximum(np.maximum(p, q), np.maximum(r, s)),
            ((a.low < 0) & (b.high > 0)) | ((a.high > 0) & (b.low < 0)),
            ((a.high > 0) & (b.high > 0)) | ((a.low < 0) & (b.low < 0)),
        )

    def divide(self, a: Bound, b: Bound) -> Bound:
        pole = ((b.low < 0) & (b.high > 0)) | ((b.low == 0) & (b.high == 0))
        low = np.where(pole | (b.high == 0), -np.inf, 1 / b.high)
        high = np.where(pole | (b.low == 0), np.inf, 1 / b.low)
        return self.multiply(a, outward(low, high))

    def raise_to(self, exponent: Rational, a: Bound) -> Bound:
        if exponent.q != 1:
            return self.power(a, self.number(exponent))
        if exponent.p % 2 == 0:
            a = Bound(np.maximum(0.0, np.maximum(a.low, -a.high)), a.magnitude)
        return outward(a.low ** float(exponent), a.high ** float(exponent), a.low < 0, a.high > 0)

    def power(self, a: Bound, b: Bound) -> Bound:
        return self.exp(self.multiply(b, self.log(a)))

    def exp(self, a: Bound) -> Bound:
        return outward(np.exp(a.low) * (a.low > -660), np.exp(a.high), False, True)

    def log(self, a: Bound) -> Bound:
        return outward(np.log(a.low), np.log(a.high))

    def tanh(self, a: Bound) -> Bound:
        low, high = outward(np.tanh(a.low), np.tanh(a.high))
        return Bound(np.maximum(low, -1.0), np.minimum(high, 1.0))

    def tail(self, kind: type[Tail], k: int, d: int, a: Bound) -> Bound:
        return self.undefined()

    def lambertw(self, branch: int, a: Bound) -> Bound:
        return self.undefined()

    def positive(self, a: Bound) -> Bound:
        return a

    def minimum(self, a: Bound, b: Bound) -> Bound:
        return Bound(np.minimum(a.low, b.low), np.minimum(a.high, b.high))

    def maximum(self, a: Bound, b: Bound) -> Bound:
        return Bound(np.maximum(a.low, b.low), np.maximum(a.high, b.high))

    def less(self, a: Bound, b: Bound) -> Bound:
        return Bound(a.high < b.low, a.low < b.high)

    def less_equal(self, a: Bound, b: Bound) -> Bound:
        return self.negation(self.less(b, a))

    def equal(self, a: Bound, b: Bound) -> Bound:
        return self.both(self.less_equal(a, b), self.less_equal(b, a))

    def negation(self, a: Bound) -> Bound:
        return Bound(~a.high, ~a.low)

    def both(self, a: Bound, b: Bound) -> Bound:
        return Bound(a.low & b.low, a.high & b.high)

    def either(self, a: Bound, b: Bound) -> Bound:
        return Bound(a.low | b.low, a.high | b.high)

    def select(self, test: Bound, a: Bound, b: Bound) -> Bound:
        return Bound(
            np.minimum(np.where(test.high, a.low, np.inf), np.where(test.low, np.inf, b.low)),
            np.maximum(np.where(test.high, a.high, -np.inf), np.where(test.low, -np.inf, b.high)),
        )


BOUNDS = Bounds()
