"""All positive solutions of x = A(x) x + b(x), by shrinking and halving boxes of states.

Over a box the rates lie between two matrices, and then the equations are linear. That bounds the
solutions from above and away from the faces, where the equations alone give infinity times zero.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

import flint
import numpy as np
import sympy
from flint import arb
from sympy import Add, Expr, S

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.elimination import Sparse, applied
from symbolic_pop.algebra.signs import Range
from symbolic_pop.algebra.steps import is_undefined, transform
from symbolic_pop.model.rates import INFLOW, Rates
from symbolic_pop.numeric import contraction
from symbolic_pop.numeric.boxes import ONLY_SEARCHED
from symbolic_pop.numeric.krawczyk import CertifiedRoots
from symbolic_pop.numeric.rate_bounds import RateBounds, part, run
from symbolic_pop.numeric.scalar import Roots
from symbolic_pop.numeric.spans import Span, Spans, outward
from symbolic_pop.numeric.systems import Piece

_MOST_OPERATIONS = 12_000_000
_MOST_ROUNDS = 120
_MOST_FAILURES = 20
_LONGEST_SCALED = 300
_FARTHEST = 1e140
#: The relative widths at which a box is searched for a root, and at which it is given up.
_NARROW, _FINEST = 1e-4, 1e-11
_NEAR_ORIGIN = 2.0**-20
_ANYTHING = Span(-np.inf, np.inf)


def _undecided(
    x: Span, tests: Sequence[Callable[[Span], Span]], axes: list[int], cost: int
) -> Span:
    """The boxes that the tests have not emptied when the budget ends. Each test narrows them."""
    splits, spent = np.zeros_like(x.low), 0
    for _ in range(_MOST_ROUNDS):
        if (spent := spent + cost * len(splits)) > _MOST_OPERATIONS:
            break
        for narrowed in tests:
            x = narrowed(x)
            alive = (x.low <= x.high).all(axis=1)
            x, splits = part(x, alive), splits[alive]
            if not alive.any():
                return x
        x = Span(np.minimum(x.low, _FARTHEST), np.maximum(x.high, 1 / _FARTHEST))
        cuts, widths = _cuts(part(x, np.s_[:, axes]))
        if (widths.max(axis=1) < _FINEST).any():
            break
        # Each cut makes a side less urgent, or an open end would be cut for ever.
        urgency = np.minimum(widths, 3) * 0.8 ** splits[:, axes]
        rows, best = np.arange(len(splits)), urgency.argmax(axis=1)
        lower, upper, at = x.high.copy(), x.low.copy(), (rows, np.array(axes)[best])
        lower[at] = upper[at] = cuts[rows, best]
        splits[at] += 1
        x = Span(np.concatenate([x.low, upper]), np.concatenate([lower, x.high]))
        splits = np.tile(splits, (2, 1))
    return x


def _cuts(x: Span) -> tuple[Any, Any]:
    """Where to split each side, and its width in logarithms."""
    # A side that starts at 0 is measured against the smallest of the others.
    least = np.where((x.low > 0) & np.isfinite(x.high), x.low, np.inf).min(axis=1, keepdims=True)
    shift = np.where((x.low == 0) & np.isfinite(least), least / 16, 0)
    low, high = x.low + shift, x.high + shift
    upward = np.maximum(x.low * np.maximum(x.low, 4), 1)
    downward = np.minimum(high * np.minimum(high, 1 / 4), np.sqrt(high))
    cuts = np.select(
        [np.isinf(high), low == 0], [upward, downward], low * np.sqrt(high / low) - shift
    )
    lost = (x.low >= _FARTHEST) | (x.high <= 1 / _FARTHEST)
    return np.clip(cuts, *x), np.where(lost, 0, np.log(high / low))


class Exhaustion:
    """The search over one smooth case. A box holds the present states, the totals, and then 1."""

    def __init__(self, matrix: Sparse, piece: Piece, rates: Rates):
        self._rates, self._size = rates, (m := len(rates.nodes))
        self._states = [rates.states[i] for i in rates.nodes]
        sums = [total for total in rates.totals if total.symbol not in self._states]
        unknowns = [*self._states, *(total.symbol for total in sums)]
        place = {i: k for k, i in enumerate(rates.nodes)} | {INFLOW: len(unknowns)}
        self._totals = [unknowns.index(w) for w in rates.total_symbols]
        self._axes = sorted({*self._totals, *(place[j] for total in sums for j in total.weights)})
        self._matrix = {(place[i], place[j]): entry for (i, j), entry in matrix.items()}
        weights = {(k, place[j]): e for k, t in enumerate(sums, m) for j, e in t.weights.items()}
        summed = _column_sums(self._matrix, len(unknowns))
        self._entries = self._matrix | weights | summed
        # A flow such as x/(1 + x) is bounded, which the bounds on its two factors do not show.
        self._flows = {
            at: e * unknowns[at[1]]
            for at, e in self._matrix.items()
            if at[0] != at[1] in self._totals
        }
        exprs = [*self._entries.values(), *self._flows.values()]
        self._bounds = RateBounds(exprs, rates.total_symbols, piece)
        self._identity = np.eye(len(unknowns) + bool(summed), len(unknowns) + 1)
        self._identity[len(unknowns) :] = np.arange(len(unknowns) + 1) < m
        self._fed = {i for i, j in self._matrix if j == len(unknowns)}
        self._sources = list(filter(self._fed.isdisjoint, graphs.sources(range(m), self._matrix)))
        image = applied(matrix, dict(enumerate(rates.states)) | {INFLOW: S.One})
        self._equations = [image.get(i, S.Zero) - rates.states[i] for i in rates.nodes]
        self._known = CertifiedRoots(self._equations, self._states, rates.steps)
        self._invariant, self._failures = cache(self._is_invariant), 0

    def roots(self, bits: int) -> Roots:
        """The certified roots, and a doubt if the budget did not suffice to exclude others."""
        count, known = self._identity.shape[1] - 1, self._known
        everywhere = Span(np.array([[0.0] * count + [1]]), np.array([[np.inf] * count + [1]]))
        tests = (self._by_rates, self._by_rates, self._by_slopes, self._by_known)
        cost = len(self._bounds) + len(known.linearised) // 2 + 4 * self._identity.size
        with flint.ctx.workprec(bits), np.errstate(all="ignore"):
            left = _undecided(everywhere, tests, self._axes or [0], cost)
            if not len(left.low):
                return Roots(known.found)
            left = part(left, np.s_[:, : self._size])
            known.scatter()
            known.search(np.log(_cuts(left)[0]))
            return Roots(known.found, [_doubt(left)])

    def _by_rates(self, x: Span) -> Span:
        entries, empty = self._bounds.over(part(x, np.s_[:, self._totals]))
        if (tiny := (x.high[:, : self._size] <= _NEAR_ORIGIN).all(axis=1)).any():
            empty |= tiny & self._none_near_origin
        count, shape = len(self._entries), self._identity.shape
        a = _placed(part(entries, np.s_[:, :count]), self._entries, shape)
        flows = _placed(part(entries, np.s_[:, count:]), self._flows, shape, np.inf)
        return self._linear(a, x, empty, flows)

    def _linear(self, a: Span, x: Span, empty: Any, terms: Span = _ANYTHING) -> Span:
        """What is left of the boxes if x = A x for some A between the bounds."""
        m, identity = self._size, self._identity[: a.low.shape[1], : a.low.shape[2]]
        most, high = np.maximum(a.high[:, :m], 0), x.high.copy()
        # A x ≤ x needs a spectral radius of at most 1, and a part that nothing feeds needs 1.
        empty = empty | (a.low >= 0).all(axis=(1, 2)) & contraction.expands(a.low[:, :m, :m])
        for source in self._sources:
            empty |= contraction.shrinks(most[:, source][:, :, source])
        if (wide := np.isinf(high).any(axis=1)).any():
            block, inflow = most[wide, :, :m], most[wide, :, -1]
            high[wide, :m] = contraction.ceiling(block, inflow, high[wide, :m])
        high[empty] = -1
        balance = Spans().subtract(a, Span(identity, identity))
        return contraction.by_rows(balance, Span(x.low, high), terms)

    @cached_property
    def _none_near_origin(self) -> bool:
        """For rates that depend on proportions: x = t u, with t tiny and the largest u_i at 1."""
        rates, m, t = self._rates, self._size, sympy.Dummy("t")
        written = [rates.steps.unfold(e, _LONGEST_SCALED) for e in self._matrix.values()]
        if self._fed or None in written or not any(map(is_undefined, rates.at_origin(written))):
            return False
        along = {x: t * x for x in self._states}
        exprs = [sympy.factor_terms(transform(expr, dict(along))) for expr in written]
        signs = rates.signs.assuming(ranges=dict.fromkeys([*self._states, t], Range()))
        bounds = RateBounds(exprs, [*self._states, t], Piece((), signs))

        def narrowed(u: Span) -> Span:
            entries, empty = bounds.over(u)
            return self._linear(_placed(entries, self._matrix, (m, m + 1)), u, empty)

        charts = Span(np.eye(m, m + 1), np.tile([1.0] * m + [_NEAR_ORIGIN], (m, 1)))
        return not len(_undecided(charts, [narrowed], list(range(m)), 2_000).low)

    def _by_slopes(self, x: Span) -> Span:
        m, chosen = self._size, np.flatnonzero(np.isfinite(x.high).all(axis=1))
        if not len(chosen):
            return x
        box = part(x, np.s_[chosen, :m])
        outputs, arithmetic = run(self._known.linearised, box)
        slopes = Span(*(end[:, m:].reshape(-1, m, m).transpose(0, 2, 1) for end in outputs))
        centre = np.clip((box.low + box.high) / 2, *box)
        values = run(self._known.values, Span(centre, centre))[0]
        low, high = contraction.by_krawczyk(box, centre, values, slopes)
        high[self._only_on_face(box.low == 0, slopes)] = -1
        smooth = ~np.broadcast_to(arithmetic.rough | arithmetic.empty, chosen.shape)
        x.low[chosen[smooth], :m], x.high[chosen[smooth], :m] = low[smooth], high[smooth]
        return x

    def _only_on_face(self, zero: Any, slopes: Span) -> Any:
        """Classes that stay empty once empty solve J x = 0 among themselves, and J is regular."""
        found = np.zeros(len(zero), bool)
        for face in np.unique(zero[zero.any(axis=1)], axis=0):
            if self._invariant(tuple(members := np.flatnonzero(face))):
                boxes = (zero == face).all(axis=1)
                block = part(slopes, np.ix_(boxes, members, members))
                found[boxes] = contraction.shrinks(contraction.preconditioned(block)[1])
        return found

    def _is_invariant(self, members: tuple[int, ...]) -> bool:
        rates, empty = self._rates, {self._states[k]: S.Zero for k in members}
        equations: list[Expr] = [self._equations[k] for k in members]
        return all(e == 0 for e in rates.steps.substitute(equations, empty, rates.signs.settle))

    def _by_known(self, x: Span) -> Span:
        """Certify a root in each narrow box, and drop the boxes that can hold no other."""
        low, high = part(x, np.s_[:, : self._size])
        covered, done = np.zeros(len(low), bool), 0
        narrow = iter(np.flatnonzero((high < low * (1 + _NARROW)).all(axis=1)))
        while True:
            for box in self._known.boxes[done:]:
                start, end = np.array([[float(s.lower()), float(s.upper())] for s in box]).T
                inside = (low > outward(start, start).high) & (high < outward(end, end).low)
                covered |= inside.all(axis=1)
            done = len(self._known.boxes)
            n = next((n for n in narrow if not covered[n]), None)
            if n is None or self._failures > _MOST_FAILURES:
                return Span(x.low, np.where(covered[:, None], -1, x.high))
            self._known.certify([arb(side) for side in (low[n] + high[n]) / 2])
            self._failures += len(self._known.boxes) == done


def _column_sums(matrix: Sparse, row: int) -> Sparse:
    """A row for the sum of all equations, if flows between classes cancel in it."""
    terms: dict[int, list[Expr]] = {}
    for (_, j), entry in matrix.items():
        terms.setdefault(j, []).extend(Add.make_args(sympy.expand_mul(entry, deep=False)))
    sums = {(row, j): Add(*column) for j, column in terms.items()}
    varying = {term for column in terms.values() for term in column if not term.is_number}
    return sums if any(-term in varying for term in varying) else {}


def _doubt(left: Span) -> str:
    low, high = left.low.min(axis=0), left.high.max(axis=0)
    if (high < low * 1.01).all():
        state = ", ".join(f"{side:.3g}" for side in (low + high) / 2)
        return f"the equations come too near to a tangency or a kink at ({state}) to count roots"
    return ONLY_SEARCHED


def _placed(entries: Span, places: Sparse, shape: tuple[int, ...], rest: float = 0) -> Span:
    """A matrix for each box. Its other entries lie between -rest and rest."""
    matrix = Span(*(np.full((len(entries.low), *shape), end, float) for end in (-rest, rest)))
    rows, columns = ([at[side] for at in places] for side in (0, 1))
    matrix.low[:, rows, columns], matrix.high[:, rows, columns] = entries
    return matrix
