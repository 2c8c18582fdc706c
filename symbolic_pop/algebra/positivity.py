"""The sign of a polynomial on a box, read from its coefficients once the box is the orthant."""

import random
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from flint import fmpq
from sympy import S, oo

from symbolic_pop.algebra.rational import Polynomial, Ratio, Ring, homogenised

if TYPE_CHECKING:
    from symbolic_pop.algebra.signs import Range

_FEW_TERMS = 6
_TRIALS = 12


def _changes_sign(ring: Ring, poly: Polynomial, ranges: Mapping[int, "Range"]) -> bool:
    """Whether both signs occur near a few corners. That is far cheaper than a failed proof."""
    ends = [[fmpq(0)]] * ring.context.nvars()
    for i, span in ranges.items():
        low = span.low if span.low.is_finite else min(span.high, S.Zero) - 1000
        high = span.high if span.high.is_finite else max(low, S.Zero) + 1000
        inside = (low + (high - low) * share / 10**6 for share in (1, 10**6 - 1))
        ends[i] = [fmpq(x.p, x.q) for x in inside]
    rng = random.Random(0)
    values = [poly(*map(rng.choice, ends)) for _ in range(_TRIALS)]
    return bool(min(values) < 0 < max(values))


def term_signs(
    ring: Ring, poly: Polynomial, ranges: Mapping[int, "Range"]
) -> Iterator[frozenset[int]]:
    """The signs that each term can take, with each atom's range mapped onto (0, ∞)."""
    if len(poly) > _FEW_TERMS and _changes_sign(ring, poly, ranges):
        yield frozenset({-1, 0, 1})
        return
    one = ring.context.constant(1)
    may_vanish, unsigned = [], []
    for i, span in ranges.items():
        near, far, t = span.low, span.high, ring.context.gen(i)
        if near == -oo or span.attained == far:
            near, far = far, near
        if near.is_infinite:
            unsigned.append(i)
            continue
        start = ring.constant(near).top
        if not far.is_infinite:
            poly = homogenised(poly, i, Ratio(start + ring.constant(far).top * t, one + t))[0]
        elif (near, far) != (0, oo):
            poly = homogenised(poly, i, Ratio(start + (t if far is oo else -t), one))[0]
        if span.attained is not None:
            may_vanish.append(i)
    for powers, number in poly.terms():
        signs = {1 if number > 0 else -1}
        if any(powers[i] % 2 for i in unsigned):
            signs = {-1, 1}
        yield frozenset(signs | {0} if any(powers[i] for i in may_vanish + unsigned) else signs)
