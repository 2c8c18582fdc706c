"""Interval linear algebra on many boxes at once, in doubles that are rounded outward.

The first axis counts the boxes. A box is empty once some low end exceeds its high end.
Run everything under ``np.errstate``.
"""

from typing import Any

import numpy as np

from symbolic_pop.numeric.spans import Span, Spans, outward

#: More than the relative error of a sum of some hundred products, and than underflow can lose.
_SLACK, _TINY = 1e-13, 1e-300


def _above(a: Any) -> Any:
    """More than the true value of a computed sum of nonnegative products."""
    return a * (1 + _SLACK) + _TINY


def _times(matrix: Any, vector: Any) -> Any:
    return np.einsum("nij,nj->ni", matrix, vector)


def _inverse(matrix: Any) -> Any:
    """An approximate inverse of each matrix, or NaN."""
    regular = np.isfinite(np.linalg.slogdet(matrix)[1])[:, None, None]
    inverse = np.linalg.inv(np.where(regular, matrix, np.eye(matrix.shape[1])))
    return np.where(regular, inverse, np.nan)


def _others(terms: Any) -> Any:
    """For each term of a row, an upper bound on the sum of the others."""
    sums = []
    for part in (terms, abs(terms)):
        total = np.zeros_like(part)
        total[..., 1:] = np.cumsum(part[..., :-1], axis=-1)
        total[..., :-1] += np.cumsum(part[..., :0:-1], axis=-1)[..., ::-1]
        sums.append(total)
    return np.fmin(sums[0] + _SLACK * sums[1], np.inf)


def by_rows(matrix: Span, x: Span, known: Span) -> Span:
    """The part of each box where a positive x can solve B x = 0. `known` bounds each B_ij x_j."""
    terms = Spans().multiply(matrix, Span(x.low[:, None, :], x.high[:, None, :]))
    most, least = np.minimum(terms.high, known.high), np.maximum(terms.low, known.low)
    rest = Span(-_others(most), _others(-least))
    low, high = x
    for factor, product in ((matrix, rest), (Spans().negate(matrix), Spans().negate(rest))):
        least = np.where(product.low > 0, product.low / factor.high, 0)
        most = np.where(factor.low > 0, _above(product.high / factor.low), np.inf)
        unsolvable = (product.low > 0) & (factor.high <= 0) | (factor.low > 0) & (product.high <= 0)
        low = np.maximum(low, np.minimum(least.max(axis=1), 1 / _TINY) * (1 - _SLACK) - _TINY)
        high = np.minimum(high, np.where(unsolvable, -1, most).min(axis=1))
    return Span(low, high)


def _resolvent(matrix: Any) -> Any:
    """Approximately (I - M)^-1 (1, ..., 1), which is positive exactly if M ≥ 0 shrinks."""
    return _inverse(np.eye(matrix.shape[1]) - matrix).sum(axis=2)


def shrinks(matrix: Any) -> Any:
    """Whether M ≥ 0 is proved to have a spectral radius below 1, by a v > 0 with M v < v."""
    v = _resolvent(matrix)
    return ((v > 0) & (_above(_times(matrix, v)) < v)).all(axis=1)


def expands(matrix: Any) -> Any:
    """Whether M ≥ 0 is proved to have a spectral radius above 1, by a u ≥ 0 with M u > u."""
    u = np.maximum(-_resolvent(matrix), 0)
    return (u > 0).any(axis=1) & ((u == 0) | (_times(matrix, u) > _above(_above(u)))).all(axis=1)


def ceiling(matrix: Any, inflow: Any, high: Any) -> Any:
    """Finite high ends for infinite ones, given x ≤ M x + b with M ≥ 0 and b ≥ 0.

    On the unbounded classes x ≤ M x + c. If M v < v there, and c ≤ t (v - M v), then x ≤ t v.
    """
    free = np.isinf(high)
    c = _above(inflow + _times(matrix, np.where(free, 0, high)))
    inner = np.where(free[:, :, None] & free[:, None, :], matrix, 0)
    v = _resolvent(inner)
    gap = (v - _above(_times(inner, v))) * (1 - _SLACK)
    bound = _above(_above(np.where(free, c, 0) / gap).max(axis=1, keepdims=True) * v)
    proved = ((v > 0) & (gap > 0)).all(axis=1, keepdims=True)
    return np.where(free & proved, np.fmin(bound, np.inf), high)


def _centred(a: Span) -> tuple[Any, Any]:
    """The middle, and a radius that leaves room for rounding in products with it."""
    middle = (a.low + a.high) / 2
    return middle, _above(np.maximum(a.high - middle, middle - a.low) + _SLACK * abs(middle))


def preconditioned(slopes: Span) -> tuple[Any, Any]:
    """Y, and a bound on |I - Y J| for every J among the slopes."""
    middle, radius = _centred(slopes)
    inverse = _inverse(middle)
    return inverse, _above(abs(np.eye(middle.shape[1]) - inverse @ middle) + abs(inverse) @ radius)


def by_krawczyk(x: Span, centre: Any, values: Span, slopes: Span) -> Span:
    """The part of each box that can hold a root, from values at its centre and slopes over it."""
    inverse, remainder = preconditioned(slopes)
    middle, radius = _centred(values)
    reach = _above(np.maximum(x.high - centre, centre - x.low))
    step = _times(inverse, middle)
    error = _above(_times(abs(inverse), radius) + _times(remainder, reach) + _SLACK * centre)
    image = outward(centre - step - error, centre - step + error, _SLACK)
    change = _above(_times(np.maximum(-slopes.low, slopes.high), reach))
    clear = np.maximum(values.low, -values.high) > change
    return Span(np.maximum(x.low, image.low), np.where(clear, -1, np.minimum(x.high, image.high)))
