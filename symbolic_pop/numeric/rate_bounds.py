"""Bounds on a model's rates over many boxes at once, one box in each row."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from flint import arb
from sympy import Expr, Symbol

from symbolic_pop.algebra.signs import NONNEGATIVE
from symbolic_pop.algebra.special import Positive
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.numeric.asymptotic import Orthant
from symbolic_pop.numeric.intervals import EmptyError, Interval
from symbolic_pop.numeric.spans import Span, Spans, outward
from symbolic_pop.numeric.systems import Piece

_MOST_TAILS = 1_500


def part(x: Span, chosen: Any) -> Span:
    """The chosen members of both ends."""
    return Span(x.low[chosen], x.high[chosen])


def run(tape: Tape, x: Span) -> tuple[Span, Spans]:
    """The outputs as columns, and the arithmetic, which knows where they are rough."""
    arithmetic = Spans()
    outputs = tape.run(arithmetic, map(Span, x.low.T, x.high.T))
    found = Span(*np.empty((2, len(x.low), len(outputs))))
    for k, output in enumerate(outputs):
        found.low[:, k], found.high[:, k] = output
    return found, arithmetic


class RateBounds:
    """Bounds on expressions over boxes of the totals, whose ends may be 0 and infinity."""

    def __init__(self, exprs: Sequence[Expr], totals: Sequence[Symbol], piece: Piece):
        steps = piece.signs.steps
        self._tape = Tape([*exprs, *piece.seams, *map(Positive, piece.guards)], totals, steps)
        self._seams = slice(len(exprs), len(exprs) + len(piece.seams))
        self._floors = [0 if piece.signs(e) <= NONNEGATIVE else -np.inf for e in exprs]
        self._tails = []
        for expr in exprs:
            used = [k for k, w in enumerate(totals) if w in steps.inputs([expr], totals)]
            self._tails.append((used, Tape([expr], [totals[k] for k in used], steps)))
        self._far = cache(self._beyond)

    def __len__(self) -> int:
        return len(self._tape)

    def over(self, w: Span) -> tuple[Span, Any]:
        """The bounds as columns, and whether each box lies outside the piece."""
        found, arithmetic = run(self._tape, w)
        outside = arithmetic.empty | part(found, np.s_[:, self._seams]).sign.any(axis=1)
        low, high = part(found, np.s_[:, : len(self._floors)])
        low = np.maximum(low, self._floors)
        far = np.isinf(w.high) & (w.low >= 4)
        # Powers of 4, so that many boxes share one slow bound.
        orders = np.floor(np.log2(w.low) / 2 - 1e-9), np.ceil(np.log2(w.high) / 2 + 1e-9)
        ends = 4 ** np.stack(orders, axis=-1)
        for k in np.flatnonzero(np.isinf(high - low)[far.any(axis=1)].any(axis=0)):
            used = self._tails[k][0]
            rows = np.flatnonzero(np.isinf(high[:, k] - low[:, k]) & far[:, used].any(axis=1))
            if not len(rows):
                continue
            boxes, which = np.unique(ends[rows][:, used], axis=0, return_inverse=True)
            if self._far.cache_info().currsize + len(boxes) <= _MOST_TAILS:
                sharper = np.array([self._far(k, *map(tuple, box)) for box in boxes])[which.ravel()]
                low[rows, k] = np.maximum(low[rows, k], sharper[:, 0])
                high[rows, k] = np.minimum(high[rows, k], sharper[:, 1])
        return Span(low, high), outside

    def _beyond(self, k: int, *sides: tuple[float, float]) -> Span:
        """By orders of growth, taking each unbounded total in turn as the largest."""
        box = [Interval(arb(low), arb(high)) for low, high in sides]
        start = max(span.low for span in box if not span.bounded)
        ends = []
        for j in (j for j, span in enumerate(box) if not span.bounded and start > 1):
            orthant: Any = Orthant([*box[:j], box[j]._replace(low=start), *box[j + 1 :]], j)
            try:
                ((_, span),) = self._tails[k][1].run(orthant, orthant.inputs)
            except EmptyError:
                continue
            ends += [float(span.low), float(span.high)]
        low, high = outward(min(ends, default=np.nan), max(ends, default=np.nan))
        return Span(low - 1e-300, high + 1e-300)
