"""The equilibria over a grid, a chunk at a time.

Doubles decide nearly every cell. A line on which they do not is derived anew with its parameter's
exact value, since that value may change the model's structure. Single cells go to ball arithmetic.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from math import ceil

import numpy as np
import sympy

from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.declarations import bounds_of
from symbolic_pop.model.model import Model
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.numeric.sweeps.cache import digest
from symbolic_pop.numeric.sweeps.census import Census, exact_counts
from symbolic_pop.numeric.sweeps.chunks import Arrays, Tick
from symbolic_pop.numeric.sweeps.extremes import EXACT_WORK, exact_value
from symbolic_pop.numeric.sweeps.jury import Finding
from symbolic_pop.numeric.sweeps.kernels import Array, Backend
from symbolic_pop.numeric.sweeps.tally import Tally
from symbolic_pop.numeric.sweeps.tiles import Axes

#: The counts of a cell besides ``equilibria``, which is their sum.
KINDS = {kind.name.lower(): kind for kind in list(Finding)[Finding.STABLE : Finding.PRESENT]}

_CELLS_IN_A_CHUNK = 1 << 17
_FEWEST_FOR_A_LINE = 4
#: Budgets for one chunk. Work that keeps settling nothing is given up.
_MOST_EXACT_CELLS, _MOST_EXACT_SEARCHES = 1_000, 30
_VAIN_LINES, _VAIN_CELLS, _VAIN_ON_A_LINE = 4, 24, 3


@dataclass(frozen=True)
class Plane:
    """A model with two parameters free. Equal planes share what is derived from them."""

    model: Model = field(compare=False)
    names: tuple[str, ...]
    key: str

    @staticmethod
    def of(model: Model, names: Sequence[str]) -> "Plane":
        """The plane of these parameters."""
        facts = [
            (p.symbol, bounds_of(p), n in names or p.value) for n, p in model.parameters.items()
        ]
        parts = model.states, model.equations, [*model.definitions.items()], facts
        return Plane(model, tuple(names), digest(sympy.srepr(parts, order="none")))

    @property
    def symbols(self) -> list[sympy.Symbol]:
        """The two parameters."""
        return [self.model.parameters[name].symbol for name in self.names]

    def rates(self, *point: float | None) -> Rates:
        """The rates with the exact values of those of the two parameters that are not None."""
        values = {key: x for key, x in values_of(self.model).items() if key not in self.symbols}
        fixed = zip(self.symbols, point, strict=True)
        return Rates(
            self.model, values | {key: exact_value(x) for key, x in fixed if x is not None}
        )

    def inside(self, axis: int, values: Array) -> slice:
        """The values strictly within the parameter's bounds, where general proofs hold."""
        low, high = map(float, bounds_of(self.model.parameters[self.names[axis]]))
        return slice(int((values <= low).sum()), int((values < high).sum()))


@lru_cache(maxsize=64)
def _census(plane: Plane, p: float | None, q: float | None) -> Census:
    rates = plane.rates(p, q)
    if any(map(is_undefined, rates.update)):
        raise UndecidedError("a rate has no value")
    return Census(rates, plane.symbols)


@lru_cache(maxsize=64)
def _exact(plane: Plane, p: float, q: float) -> tuple[Array, bool]:
    return exact_counts(plane.rates(p, q))


def census(plane: Plane, p: float | None = None, q: float | None = None) -> Census:
    """The solvers for the plane, or for one of its lines."""
    with EXACT_WORK:
        return _census(plane, p, q)


@dataclass(frozen=True)
class GridSweep:
    """Every cell of a grid in a plane."""

    plane: Plane
    axes: Axes
    backend: Backend

    def places(self) -> Sequence[tuple[slice, slice]]:
        """Chunks that are as square as the grid allows, whatever runs them."""
        height, width = map(len, self.axes)
        cells = _CELLS_IN_A_CHUNK // (8 if census(self.plane).searches else 1)
        across = ceil(width / max(1, round(width / max(cells**0.5, cells / height))))
        down = ceil(height / ceil(height / (cells // across)))
        return [
            (slice(i, i + down), slice(j, j + across))
            for i in range(0, height, down)
            for j in range(0, width, across)
        ]

    def identity(self) -> Sequence[object]:
        return [self.plane.key, self.plane.names, *(axis.tobytes() for axis in self.axes)]

    def chunk(self, place: tuple[slice, slice], tick: Tick) -> Arrays:
        axes = self.axes[0][place[0]], self.axes[1][place[1]]
        chunk = _Chunk(self.plane, axes, tick)
        chunk.count(self.backend)
        counts, unsettled = chunk.counts, chunk.unsettled()
        found = {name: np.where(unsettled, -1, counts[kind]) for name, kind in KINDS.items()}
        every = counts[Finding.STABLE : Finding.ABSENT].sum(axis=0, dtype=np.int16)
        return found | {
            "equilibria": np.where(counts[Finding.DOUBT], -1, every),
            "certified": ~(unsettled | chunk.estimated),
            "redone": chunk.redone,
        }


class _Chunk:
    def __init__(self, plane: Plane, axes: Axes, tick: Tick):
        self._plane, self._axes, self._tick = plane, axes, tick
        shape = len(axes[0]), len(axes[1])
        self.counts = np.zeros((len(Finding), *shape), np.int16)
        self.counts[Finding.DOUBT] = 1
        self.estimated, self.redone = np.zeros(shape, bool), np.zeros(shape, bool)
        self._inside = [plane.inside(k, values) for k, values in enumerate(axes)]

    def unsettled(self) -> Array:
        """Where the count or some stability is not known."""
        return (self.counts[Finding.DOUBT] | self.counts[Finding.PRESENT]) > 0

    def count(self, backend: Backend) -> None:
        """Settle what can be settled."""
        rows, columns = self._inside
        if (tally := self._tally(census(self._plane), rows, columns, backend)) is not None:
            shape = self.estimated[rows, columns].shape
            self.counts[:, rows, columns] = tally.counts.reshape(-1, *shape)
            self.estimated[rows, columns] = tally.estimated.reshape(shape)
        if self.unsettled().any():
            self._by_lines()
        if self.unsettled().any():
            self._by_cells()

    def _tally(self, found: Census, rows: slice, columns: slice, backend: Backend) -> Tally | None:
        axes = self._axes[0][rows], self._axes[1][columns]
        return found.count(axes, backend) if all(map(len, axes)) else None

    def _by_lines(self) -> None:
        tried = [np.zeros(len(values), bool) for values in self._axes]
        vain = [0, 0]
        while True:
            unsettled, choices = self.unsettled(), []
            for axis, values in enumerate(self._axes):
                edge = np.ones(len(values), bool)
                edge[self._inside[axis]] = False
                left = unsettled.sum(axis=1 - axis) * ~tried[axis]
                left *= edge | (vain[axis] < _VAIN_LINES)
                k = int((left * (1 + edge)).argmax())
                choices.append((left[k] / unsettled.shape[1 - axis], left[k], axis, k))
            worthwhile = [choice for choice in choices if choice[1] >= _FEWEST_FOR_A_LINE]
            if not worthwhile:
                return
            *_, axis, k = max(worthwhile)
            tried[axis][k] = True
            vain[axis] += not self._line(axis, k, unsettled)
            self._tick(0)

    def _line(self, axis: int, k: int, unsettled: Array) -> bool:
        """Whether deriving the line anew settled most of what was open on it."""
        point: list[float | None] = [None, None]
        place = list(self._inside)
        point[axis], place[axis] = float(self._axes[axis][k]), slice(k, k + 1)
        rows, columns = place
        try:
            # Compiling would take longer than one line does.
            tally = self._tally(census(self._plane, *point), rows, columns, "numpy")
        except UndecidedError:
            return False
        if tally is None:
            return False
        wanted = unsettled[rows, columns]
        counts = tally.counts.reshape(-1, *wanted.shape)
        better = wanted & (counts[Finding.DOUBT] == 0)
        np.copyto(self.counts[:, rows, columns], counts, where=better)
        np.copyto(
            self.estimated[rows, columns], tally.estimated.reshape(wanted.shape), where=better
        )
        return bool(2 * self.unsettled()[rows, columns].sum() < wanted.sum())

    def _by_cells(self) -> None:
        left = _MOST_EXACT_SEARCHES if census(self._plane).searches else _MOST_EXACT_CELLS
        patience = min(_VAIN_CELLS, left // 4)
        vain: Counter[tuple[int, int, bool]] = Counter()
        cells = np.argwhere(self.unsettled())
        share = 0.9 / min(left, len(cells))
        # In a shuffled order, a region that cannot be settled does not hide the others.
        for i, j in np.random.default_rng(0).permutation(cells).tolist():
            if not (left and patience):
                return
            counted = not self.counts[Finding.DOUBT, i, j]
            lines = [(0, i, counted), (1, j, counted)]
            if max(vain[line] for line in lines) >= _VAIN_ON_A_LINE:
                continue
            with EXACT_WORK:
                counts, estimated = _exact(self._plane, self._axes[0][i], self._axes[1][j])
            if not counts[Finding.DOUBT]:
                self.counts[:, i, j], self.estimated[i, j] = counts, estimated
            self.redone[i, j], left = True, left - 1
            failed = bool(counts[Finding.DOUBT] or (counted and counts[Finding.PRESENT]))
            patience += -1 if failed else 1
            vain.update(lines * failed)
            self._tick(share)
