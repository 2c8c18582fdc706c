"""Positive roots of a square system: found by Newton's method, certified by Krawczyk's test."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import flint
import numpy as np
from flint import arb, arb_mat
from sympy import Add, Expr, Symbol, log

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.numeric.floats import ARRAYS
from symbolic_pop.numeric.intervals import INTERVALS, EmptyError, Interval
from symbolic_pop.numeric.scalar import Root

_STARTS = 1_500
_ITERATIONS = 80
_MOST_CANDIDATES = 60


def _linearised(equations: Sequence[Expr], unknowns: Sequence[Symbol], steps: Steps) -> Tape:
    """The equations, then their derivatives by each unknown in turn."""
    slopes = [d for u in unknowns for d in derivatives(equations, u, steps)]
    return Tape([*equations, *slopes], unknowns, steps)


def log_ratio(equation: Expr) -> Expr:
    """log(gains/losses): the same roots, and far straighter where rates are exponential."""
    terms = Add.make_args(equation)
    gains = Add(*(term for term in terms if not term.could_extract_minus_sign()))
    return log(gains / (gains - equation)) if gains not in (0, equation) else equation


class CertifiedRoots:
    """The roots that are known so far, each with a box in which it is the only one."""

    def __init__(self, equations: Sequence[Expr], unknowns: Sequence[Symbol], steps: Steps):
        self._equations, self._unknowns, self._steps = equations, unknowns, steps
        self._size = len(unknowns)
        self.values = Tape(equations, unknowns, steps)
        self.found: list[Root] = []
        self.boxes: list[list[arb]] = []
        self._tight: list[list[arb]] = []

    @cached_property
    def linearised(self) -> Tape:
        """The equations, then their derivatives by each unknown in turn."""
        return _linearised(self._equations, self._unknowns, self._steps)

    def scatter(self) -> None:
        """Search from starts over the usual densities and far beyond them."""
        rng = np.random.default_rng(0)
        count = _STARTS if self._size <= 12 else _STARTS // 10
        centre = np.where(
            rng.random(count) < 0.7, rng.uniform(-5, 10, count), rng.normal(0, 30, count)
        )
        spread = rng.choice([0.5, 1.5, 4.0], size=(count, 1))
        self.search(centre[:, None] + spread * rng.normal(size=(count, self._size)))

    def search(self, logs: Any) -> None:
        """Search from starts that are given by their logarithms, one in each row."""
        straight = [log_ratio(equation) for equation in self._equations]
        tapes = (_linearised(straight, self._unknowns, self._steps), self.linearised)
        points = np.concatenate([self._newton(tape, logs[-_STARTS:]) for tape in tapes])
        _, first, counts = np.unique(points.round(6), axis=0, return_index=True, return_counts=True)
        for k in first[np.argsort(-counts, kind="stable")][:_MOST_CANDIDATES]:
            self.certify([arb(x).exp().mid() for x in points[k]])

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
            out = self.linearised.run(BALLS, point)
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

    def image(self, box: Sequence[arb]) -> list[arb] | None:
        """Balls that hold every root in the box. If they lie inside it, there is exactly one."""
        try:
            out = self.linearised.run(INTERVALS, map(Interval.around, box))
            if any(span.rough or not span.bounded for span in out):
                return None
            slopes = self._jacobian([span.ball() for span in out])
            identity = arb_mat(np.eye(self._size).tolist())
            inverse = slopes.mid().solve(identity, algorithm="approx").mid()
        except (EmptyError, ZeroDivisionError):
            return None
        middle = arb_mat([[x.mid()] for x in box])
        values = arb_mat([[v] for v in self.values.run(BALLS, middle.entries())])
        offsets = arb_mat([[x] for x in box]) - middle
        return list((middle - inverse * values + (identity - inverse * slopes) * offsets).entries())

    def _isolated(self, point: Sequence[arb], bits: float) -> tuple[list[arb], list[arb]] | None:
        box = [arb(x, x * arb(2) ** -bits) for x in point]
        image = self.image(box)
        if image and all(x.contains_interior(y) for x, y in zip(box, image, strict=True)):
            return box, image
        return None

    def certify(self, guess: list[arb]) -> None:
        """Add the root near this point, if there is a simple one."""
        point = None if self.covers(guess) else self._polished(guess)
        if point is None or self.covers(point):
            return
        tight = self._isolated(point, flint.ctx.prec // 2)
        if tight is None or any(overlap(tight[1], inner) for inner in self._tight):
            return
        widths = (self._isolated(point, bits) for bits in (2, 3, 4, 5, 6, 8, 10, 14, 20, 30, 50))
        outer = next(filter(None, widths), tight)[0]

        def enclose() -> list[arb]:
            better = self._polished(point)
            found = better and self._isolated(better, flint.ctx.prec * 2 // 3)
            return found[1] if found and _inside(found[1], outer) else tight[1]

        self.found.append(Root(enclose))
        self.boxes.append(outer)
        self._tight.append(tight[1])

    def covers(self, box: Sequence[arb]) -> bool:
        """Whether the box is proved to hold no root but a known one."""
        return any(_inside(box, outer) for outer in self.boxes)


def _inside(inner: Sequence[arb], outer: Sequence[arb]) -> bool:
    return all(x.contains(y) for x, y in zip(outer, inner, strict=True))


def overlap(a: Sequence[arb], b: Sequence[arb]) -> bool:
    """Whether two boxes may share a point."""
    return all(x.overlaps(y) for x, y in zip(a, b, strict=True))
