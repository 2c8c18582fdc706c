"""The equilibria in each cell when several unknowns remain: a search, not proved complete.

Newton's method runs from many starts at knots of the grid and from one in every cell. Each new
root is then continued into the neighbouring cells, and enclosed by Krawczyk's test.
"""

from collections.abc import Sequence

import numpy as np
from sympy import Expr, Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.numeric.krawczyk import log_ratio
from symbolic_pop.numeric.sweeps.jury import Judge
from symbolic_pop.numeric.sweeps.kernels import Array, evaluate
from symbolic_pop.numeric.sweeps.programs import Program, Recorder, Value
from symbolic_pop.numeric.sweeps.radii import Ball, Radii
from symbolic_pop.numeric.sweeps.tally import Tally

_KNOTS_ALONG_AN_AXIS = 12
_STARTS_AT_A_KNOT = 96
_FROM_AFAR, _FROM_NEARBY = 50, 100  # Newton steps
_LONGEST_STEP = 2.0
#: A start with no value moves this far, in logarithms, towards the safety of high densities.
_RETREAT = 4.0
_CONVERGED = 1e-8
#: Distances in logarithms: within the first, two roots are one; within the second, on one branch.
_SAME, _NEAR = 1e-6, 0.05
_BOX = 1e-7
_MOST_ROOTS = 32
_NUMBERS_AT_ONCE = 1 << 20


class SeveralUnknowns:
    """Counts the roots of as many equations as there are inputs after the two parameters."""

    def __init__(
        self, equations: Sequence[Expr], inputs: Sequence[Symbol], steps: Steps, judge: Judge
    ):
        self._judge, self._size = judge, len(equations)
        size, first = self._size, len(inputs)
        self._rows = first + 2 * size * (size + 1)

        def linearised(exprs: Sequence[Expr]) -> Tape:
            columns = [derivatives(exprs, u, steps) for u in inputs[2:]]
            return Tape(
                [d for row in zip(exprs, *columns, strict=True) for d in row], inputs, steps
            )

        plain, radii = linearised(equations), Radii(do := Recorder())
        p, q, *given = do.rows(range(first))

        def in_logs(entries: list[Value], x: list[Value]) -> list[Value]:
            scales = [do.value(1), *x] * size
            return [entry * scale for entry, scale in zip(entries, scales, strict=True)]

        x = [do.exp(log) for log in given]
        self._forms = [
            do.program(dict(enumerate(in_logs(tape.run(do, [p, q, *x]), x), first)))
            for tape in (linearised([log_ratio(equation) for equation in equations]), plain)
        ]
        varied = [radii.rounded(p), radii.rounded(q)]
        balls = plain.run(radii, [*varied, *(Ball(u, _BOX * u) for u in given)])
        balls[:: size + 1] = plain.run(radii, [*varied, *map(radii.exact, given)])[:: size + 1]
        parts = [value for side in zip(*balls, strict=True) for value in in_logs([*side], given)]
        self._enclosure = do.program(dict(enumerate(parts, first)))

    def count(self, tally: Tally) -> None:
        """Add the roots that are found."""
        tally.estimated[:] = True
        found, (height, width) = _Found(len(tally.p), self._size), map(len, tally.axes)
        rows, columns = (
            np.unique(np.linspace(0, count - 1, _KNOTS_ALONG_AN_AXIS).round().astype(int))
            for count in (height, width)
        )
        knots = (rows[:, None] * width + columns).ravel().repeat(_STARTS_AT_A_KNOT)
        rng = np.random.default_rng(0)
        for cells, form in ((knots[::2], 0), (knots[::2], 1), (np.arange(len(tally.p)), 0)):
            wild = rng.random(len(cells)) < 0.2
            centre = np.where(wild, rng.normal(0, 30, len(cells)), rng.uniform(-5, 10, len(cells)))
            spread = rng.choice([0.5, 1.5, 4.0], (len(cells), 1))
            logs = centre[:, None] + spread * rng.normal(size=(len(cells), self._size))
            new = found.add(*self._newton(cells, logs, form, _FROM_AFAR, tally))
            while len(new[0]):
                cells, logs = found.worth_trying(*_neighbours(*new, height, width))
                new = found.add(*self._newton(cells, logs, form, _FROM_NEARBY, tally))
        tally.doubt(np.flatnonzero(found.counts == _MOST_ROOTS))
        every, slots = np.nonzero(np.arange(found.logs.shape[1]) < found.counts[:, None])
        for part in self._batches(len(every)):
            cells, x = every[part], np.exp(found.logs[every[part], slots[part]]).T
            radius = self._radius(cells, x, tally)
            given = [tally.p[cells], tally.q[cells], 0, *x, *(x * radius)]
            table = evaluate([(self._judge.program, 1)], given, len(given), tally.backend)
            tally.add(cells, table, self._judge)

    def _batches(self, count: int) -> list[slice]:
        width = _NUMBERS_AT_ONCE // self._rows + 1
        return [slice(start, start + width) for start in range(0, count, width)]

    def _matrices(self, program: Program, cells: Array, x: Array, tally: Tally) -> Array:
        """Each equation's value and slopes, then their radii, with the cell as the last axis."""
        given = [tally.p[cells], tally.q[cells], *x]
        table = evaluate([(program, 1)], given, self._rows, tally.backend)
        return table[len(given) :].reshape(2, self._size, self._size + 1, -1)

    def _newton(
        self, every: Array, starts: Array, form: int, steps: int, tally: Tally
    ) -> tuple[Array, Array]:
        """Damped steps in logarithms; the cells and points that converge."""
        settled = [(every[:0], starts[:0])]
        for part in self._batches(len(every)):
            cells, logs = every[part], starts[part].T
            sound = logs + _RETREAT
            for _ in range(steps):
                (matrix, _) = self._matrices(self._forms[form], cells, logs, tally)
                step = _solved(matrix[:, 1:], matrix[:, :1])[:, 0]
                length = np.abs(step).max(axis=0)
                # Where the equations have no value, as beyond a pole, go half the way back.
                inside = np.isfinite(length)
                ahead = logs - step / np.maximum(1, length / _LONGEST_STEP)
                sound = np.where(inside, logs, sound)
                logs = np.where(inside, ahead, (logs + sound) / 2)
                settled.append((cells[length < _CONVERGED], logs.T[length < _CONVERGED]))
                going = np.where(inside, length, np.abs(logs - sound).max(axis=0)) >= _CONVERGED
                if not going.any():
                    break
                cells, logs, sound = cells[going], logs[:, going], sound[:, going]
        return np.concatenate([c for c, _ in settled]), np.concatenate([x for _, x in settled])

    def _radius(self, cells: Array, x: Array, tally: Tally) -> Array:
        """The relative distance within which a root is proved to lie, or infinity."""
        mid, radius = self._matrices(self._enclosure, cells, x, tally)
        radius = 2 * radius + 1e-14 * np.abs(mid)  # room for the rounding of the products below
        identity = np.eye(self._size)[:, :, None]
        inverse = _solved(mid[:, 1:], identity + np.zeros(len(cells)))
        image = np.einsum("ijc,jkc->ikc", inverse, mid)
        image[:, 1:] -= identity
        bound = np.abs(image) + np.einsum("ijc,jkc->ikc", np.abs(inverse), radius)
        reach = 2 * bound[:, 0].max(axis=0)
        contracts = bound[:, 1:].sum(axis=1).max(axis=0) < 0.4
        return np.where(contracts & (reach < _BOX), reach, np.inf)


def _solved(matrix: Array, right: Array) -> Array:
    """Gauss–Jordan elimination along the last axis. Unlike LAPACK's, it survives a singular one."""
    rows = np.concatenate([matrix, right], axis=1) / np.abs(matrix).max(axis=1, keepdims=True)
    size = len(rows)
    for k in range(size):
        for i in range(k + 1, size):
            swap = np.abs(rows[i, k]) > np.abs(rows[k, k])
            rows[[k, i], k:] = np.where(swap, rows[[i, k], k:], rows[[k, i], k:])
        pivot = rows[k, k:] / rows[k, k]
        rows[:, k:] -= rows[:, k : k + 1] * pivot
        rows[k, k:] = pivot
    return rows[:, size:]


def _neighbours(cells: Array, logs: Array, height: int, width: int) -> tuple[Array, Array]:
    """Each root, as a start in the four cells beside its own."""
    row, column = np.divmod(cells, width)
    moves = [
        (-width, row > 0),
        (width, row < height - 1),
        (-1, column > 0),
        (1, column < width - 1),
    ]
    return (
        np.concatenate([cells[inside] + move for move, inside in moves]),
        np.concatenate([logs[inside] for _, inside in moves]),
    )


class _Found:
    """The logarithms of the distinct roots in each cell; unused places are infinite."""

    def __init__(self, cells: int, size: int):
        self.logs, self.counts = np.full((cells, 1, size), np.inf), np.zeros(cells, int)

    def _distance(self, cells: Array, logs: Array) -> Array:
        return np.abs(self.logs[cells] - logs[:, None]).max(axis=2).min(axis=1)

    def worth_trying(self, cells: Array, logs: Array) -> tuple[Array, Array]:
        """The starts that do not just lead to a cell's only root."""
        worth = (self._distance(cells, logs) > _NEAR) | (self.counts.max() > 1)
        return cells[worth], logs[worth]

    def add(self, cells: Array, logs: Array) -> tuple[Array, Array]:
        """Keep the roots that are new, and return them."""
        new = [(cells[:0], logs[:0])]
        while True:
            unseen = (self._distance(cells, logs) > _SAME) & (self.counts[cells] < _MOST_ROOTS)
            cells, logs = cells[unseen], logs[unseen]
            if not len(cells):
                return np.concatenate([c for c, _ in new]), np.concatenate([x for _, x in new])
            distinct, first = np.unique(cells, return_index=True)
            if self.counts[distinct].max() == self.logs.shape[1]:
                self.logs = np.concatenate([self.logs, np.full_like(self.logs, np.inf)], axis=1)
            self.logs[distinct, self.counts[distinct]] = logs[first]
            self.counts[distinct] += 1
            new.append((distinct, logs[first]))
