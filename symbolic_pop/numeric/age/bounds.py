"""Outward-rounded intervals on many cells of age at once, for piecewise rates too."""

from typing import Any

import numpy as np

from symbolic_pop.numeric.intervals import Interval
from symbolic_pop.numeric.spans import Span, Spans, outward

_TINY = 1e-300


def in_doubles(interval: Interval) -> Span:
    """An interval of balls, with room for ends that underflow."""
    low, high = outward(*(np.float64(float(end)) for end in interval[:2]))
    if 0 < low < _TINY:
        low = np.float64(0)
    return Span(low - _TINY * bool(interval.low < 0), high + _TINY * bool(interval.high > 0))


def largest(a: Span) -> Any:
    """The largest absolute value."""
    return np.maximum(-a.low, a.high)


def running_sum(terms: Span) -> Span:
    """The sums of the first 0, 1, 2, ... terms."""
    share = len(terms.low) * 2.0**-52
    low, high = (
        np.concatenate([[0.0], np.cumsum(x + side * share * np.abs(x))])
        for x, side in zip(terms, (-1, 1), strict=True)
    )
    return outward(low, high)


class Bounds(Spans):
    """`Spans` with comparisons. A truth is a pair: surely, possibly."""

    def lambertw(self, branch: int, a: Span) -> Span:
        return self.undefined()

    def minimum(self, a: Span, b: Span) -> Span:
        return Span(np.minimum(a.low, b.low), np.minimum(a.high, b.high))

    def maximum(self, a: Span, b: Span) -> Span:
        return Span(np.maximum(a.low, b.low), np.maximum(a.high, b.high))

    def less(self, a: Span, b: Span) -> Span:
        return Span(a.high < b.low, a.low < b.high)

    def less_equal(self, a: Span, b: Span) -> Span:
        return self.negation(self.less(b, a))

    def equal(self, a: Span, b: Span) -> Span:
        return self.both(self.less_equal(a, b), self.less_equal(b, a))

    def negation(self, a: Span) -> Span:
        return Span(~a.high, ~a.low)

    def both(self, a: Span, b: Span) -> Span:
        return Span(a.low & b.low, a.high & b.high)

    def either(self, a: Span, b: Span) -> Span:
        return Span(a.low | b.low, a.high | b.high)

    def select(self, test: Span, a: Span, b: Span) -> Span:
        return Span(
            np.minimum(np.where(test.high, a.low, np.inf), np.where(test.low, np.inf, b.low)),
            np.maximum(np.where(test.high, a.high, -np.inf), np.where(test.low, -np.inf, b.high)),
        )


#: For sums, products and exponentials, which leave no flags behind. A tape takes a new `Bounds`.
BOUNDS = Bounds()
