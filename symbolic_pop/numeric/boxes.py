"""Positive roots of several equations: found by many starts, certified by Krawczyk's test.

The list is proved complete only if subdivision empties the rest of the orthant within a budget.
"""

import itertools
from collections import deque
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import flint
import numpy as np
from flint import arb, arb_mat
from sympy import Add, Expr, Symbol, log

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.special import Positive
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.numeric.asymptotic import Orthant
from symbolic_pop.numeric.floats import ARRAYS
from symbolic_pop.numeric.intervals import INFINITY, INTERVALS, ZERO, EmptyError, Interval, cut
from symbolic_pop.numeric.polynomials import coordinates
from symbolic_pop.numeric.scalar import Root, Roots

Box = tuple[Interval, ...]

#: How the doubt ends when the roots found are sound, and only their completeness is unproved.
ONLY_SEARCHED = (
    "subdivision did not exclude equilibria that the search from many starts may have missed"
)

_STARTS = 1_500
_ITERATIONS = 80
_MOST_CANDIDATES = 60
_MOST_OPERATIONS = 350_000


def _linearised(equations: Sequence[Expr], unknowns: Sequence[Symbol], steps: Steps) -> Tape:
    """The equations, then their derivatives by each unknown in turn."""
    slopes = [d for u in unknowns for d in derivatives(equations, u, steps)]
    return Tape([*equations, *slopes], unknowns, steps)


def log_ratio(equation: Expr) -> Expr:
    """log(gains/losses): the same roots, and far straighter where rates are exponential."""
    terms = Add.make_args(equation)
    gains = Add(*(term for term in terms if not term.could_extract_minus_sign()))
    return log(gains / (gains - equation)) if gains not in (0, equation) else equation


class BoxSolver:
    """The roots of equations in as many unknowns, or in fewer."""

    def __init__(
        self,
        equations: Sequence[Expr],
        unknowns: Sequence[Symbol],
        guards: Sequence[Expr],
        steps: Steps,
    ):
        self._equations, self._unknowns, self._steps = equations, unknowns, steps
        self._size = len(unknowns)
        self._guarded = Tape([*equations, *map(Positive, guards)], unknowns, steps)
        self._values = Tape(equations, unknowns, steps)
        #: Each root with a box in which it is the only one.
        self._known: list[tuple[Root, list[arb], list[arb]]] = []
        self._spent = 0

    @cached_property
    def _tape(self) -> Tape:
        return _linearised(self._equations, self._unknowns, self._steps)

    def roots(self, bits: int) -> Roots:
        """The certified roots, and a doubt if there may be others."""
        square = len(self._equations) == self._size
        with flint.ctx.workprec(bits):
            if square:
                self._search(self._scattered())
            if self._exhausted_by_resultants():
                return Roots([root for root, _, _ in self._known])
            left = self._subdivide()
            if left and square:
                before = len(self._known)
                centres = [[float(cut(span).log()) for span in box] for box in left[-_STARTS:]]
                self._search(np.array(centres))
                left = self._subdivide() if len(self._known) > before else left
        doubt = f"density acts in {self._size} independent ways, and {ONLY_SEARCHED}"
        return Roots([root for root, _, _ in self._known], [doubt] if left else [])

    def _scattered(self) -> Any:
        """Logarithms of starting points, over the usual densities and far beyond them."""
        rng = np.random.default_rng(0)
        count = _STARTS if self._size <= 12 else _STARTS // 10
        centre = np.where(
            rng.random(count) < 0.7, rng.uniform(-5, 10, count), rng.normal(0, 30, count)
        )
        spread = rng.choice([0.5, 1.5, 4.0], size=(count, 1))
        return centre[:, None] + spread * rng.normal(size=(count, self._size))

    def _search(self, starts: Any) -> None:
        straight = [log_ratio(equation) for equation in self._equations]
        tapes = (_linearised(straight, self._unknowns, self._steps), self._tape)
        points = np.concatenate([self._newton(tape, starts) for tape in tapes])
        _, first, counts = np.unique(points.round(6), axis=0, return_index=True, return_counts=True)
        for k in first[np.argsort(-counts, kind="stable")][:_MOST_CANDIDATES]:
            self._certify([arb(x).exp().mid() for x in points[k]])

    def _newton(self, tape: Tape, logs: Any) -> Any:
        """Damped Newton steps in logarithms, on all starts at once; the points that converge."""
        k, settled = self._size, [np.empty((0, self._size))]
        with np.errstate(all="ignore"):
            for _ in range(_ITERATIONS):
                x = np.exp(logs)
                out = np.stack(np.broadcast_arrays(x[:, 0], *tape.run(ARRAYS, x.T))[1:], axis=-1)
                slopes = out[:, k:].reshape(-1, k, k).transpose(0, 2, 1) * x[:, None, :]
                scale = np.abs(slopes).max(axis=2, initial=0)
                values, slopes = out[:, :k] / scale, slopes / scale[:, :, None]
                usable = np.isfinite(values).all(axis=1) & (np.abs(np.linalg.det(slopes)) > 0)
                step = np.linalg.solve(slopes[usable], values[usable, :, None])[:, :, 0]
                length = np.abs(step).max(axis=1, initial=0)
                logs = logs[usable] - step / np.maximum(1, length / 2)[:, None]
                settled.append(logs[length < 1e-7])
                logs = logs[length >= 1e-7]
                if not len(logs):
                    break
        return np.concatenate(settled)

    def _jacobian(self, entries: Sequence[arb]) -> arb_mat:
        return arb_mat(self._size, self._size, list(entries[self._size :])).transpose()

    def _polished(self, point: list[arb]) -> list[arb] | None:
        for _ in range(60):
            out = self._tape.run(BALLS, point)
            try:
                step = (
                    self._jacobian(out)
                    .mid()
                    .solve(arb_mat([[v.mid()] for v in out[: self._size]]), algorithm="approx")
                )
            except ZeroDivisionError:
                return None
            point = [(x - d).mid() for x, d in zip(point, step.entries(), strict=True)]
            if not all(x > 0 and x.is_finite() for x in point):
                return None
            close = arb(2) ** -(flint.ctx.prec * 2 // 3)
            if all(abs(d) < x * close for x, d in zip(point, step.entries(), strict=True)):
                return point
        return None

    def _krawczyk(self, box: Sequence[arb]) -> list[arb] | None:
        """Balls that hold every root in the box. If they lie inside it, there is exactly one."""
        self._spent += len(self._tape) + len(self._values) + 20 * self._size
        try:
            out = self._tape.run(INTERVALS, map(Interval.around, box))
            if any(span.rough or not span.bounded for span in out):
                return None
            slopes = self._jacobian([span.ball() for span in out])
            identity = arb_mat(np.eye(self._size).tolist())
            inverse = slopes.mid().solve(identity, algorithm="approx").mid()
        except (EmptyError, ZeroDivisionError):
            return None
        middle = arb_mat([[x.mid()] for x in box])
        values = arb_mat([[v] for v in self._values.run(BALLS, middle.entries())])
        offsets = arb_mat([[x] for x in box]) - middle
        return list((middle - inverse * values + (identity - inverse * slopes) * offsets).entries())

    def _isolated(self, point: Sequence[arb], bits: float) -> tuple[list[arb], list[arb]] | None:
        box = [arb(x, x * arb(2) ** -bits) for x in point]
        image = self._krawczyk(box)
        if image and all(x.contains_interior(y) for x, y in zip(box, image, strict=True)):
            return box, image
        return None

    def _certify(self, guess: list[arb]) -> None:
        point = None if self._is_known(guess) else self._polished(guess)
        if point is None or self._is_known(point):
            return
        tight = self._isolated(point, flint.ctx.prec // 2)
        if tight is None or any(_overlap(tight[1], inner) for _, inner, _ in self._known):
            return
        widths = (self._isolated(point, bits) for bits in (2, 3, 4, 5, 6, 8, 10, 14, 20, 30, 50))
        outer = next(filter(None, widths), tight)[0]

        def enclose() -> list[arb]:
            better = self._polished(point)
            found = better and self._isolated(better, flint.ctx.prec * 2 // 3)
            return found[1] if found and _inside(found[1], outer) else tight[1]

        self._known.append((Root(enclose), tight[1], outer))

    def _is_known(self, box: Sequence[arb]) -> bool:
        return any(_inside(box, outer) for _, _, outer in self._known)

    def _exhausted_by_resultants(self) -> bool:
        """For two rational equations, look at every pair of possible coordinates."""
        options = coordinates(self._equations, self._unknowns, self._steps)
        if options is None:
            return False
        for point in itertools.product(*options):
            box = tuple(map(Interval.around, point))
            if not self._is_settled(box):
                self._certify([x.mid() for x in point])
                if not self._is_known(point):
                    return False
        return True

    def _subdivide(self) -> list[Box]:
        """The boxes that are still undecided when the budget runs out."""
        pending = deque([((Interval(ZERO, INFINITY),) * self._size, 0)])
        self._spent = 0
        while pending and self._spent < _MOST_OPERATIONS:
            box, depth = pending.popleft()
            if not self._is_settled(box):
                k = self._axis(box, depth)
                middle = cut(box[k])
                for half in (box[k]._replace(high=middle), box[k]._replace(low=middle)):
                    pending.append(((*box[:k], half, *box[k + 1 :]), depth + 1))
        return [box for box, _ in pending]

    def _axis(self, box: Box, depth: int) -> int:
        if all(span.low > 0 and span.bounded for span in box):
            return max(range(self._size), key=lambda k: (box[k].high / box[k].low).mid())
        return depth % self._size

    def _is_empty_beyond(self, box: Box, k: int) -> bool:
        self._spent += 5 * len(self._guarded)
        orthant: Any = Orthant(box, k)
        try:
            values = self._guarded.run(orthant, orthant.inputs)[: len(self._equations)]
        except EmptyError:
            return True
        return any(growth.factor.sign or span.sign for growth, span in values)

    def _is_settled(self, box: Box) -> bool:
        self._spent += len(self._guarded) + 10
        try:
            values = self._guarded.run(INTERVALS, box)
        except EmptyError:
            return True
        if any(value.sign for value in values[: len(self._equations)]):
            return True
        unbounded = [k for k, span in enumerate(box) if not span.bounded]
        if unbounded and all(box[k].low > 1 for k in unbounded):
            return all(self._is_empty_beyond(box, k) for k in unbounded)
        if len(self._equations) != self._size or not all(s.high < 2 * s.low for s in box):
            return False
        balls = [span.ball() for span in box]
        if self._is_known(balls):
            return True
        image = self._krawczyk(balls)
        return image is not None and (not _overlap(image, balls) or self._is_known(image))


def _inside(inner: Sequence[arb], outer: Sequence[arb]) -> bool:
    return all(x.contains(y) for x, y in zip(outer, inner, strict=True))


def _overlap(a: Sequence[arb], b: Sequence[arb]) -> bool:
    return all(x.overlaps(y) for x, y in zip(a, b, strict=True))
