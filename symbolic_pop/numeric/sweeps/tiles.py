"""Rectangles of a grid, each with a span of densities."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symbolic_pop.numeric.spans import Span, outward
from symbolic_pop.numeric.sweeps.kernels import Array

#: The rising values of the two parameters. Cells are numbered row by row.
Axes = tuple[Array, Array]


class Tiles(NamedTuple):
    """Arrays with one member for each tile. The last row and column belong to it."""

    top: Array
    bottom: Array
    left: Array
    right: Array
    low: Array
    high: Array

    @staticmethod
    def whole(axes: Axes) -> "Tiles":
        """The grid as one tile, with no span yet."""
        ends = (0, len(axes[0]) - 1, 0, len(axes[1]) - 1, np.nan, np.nan)
        return Tiles(*(np.array([end]) for end in ends))

    @staticmethod
    def joined(parts: Sequence["Tiles"]) -> "Tiles":
        """All in one list."""
        return Tiles(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        """How many tiles there are."""
        return len(self.top)

    @property
    def single(self) -> Array:
        """Which tiles are one cell."""
        return (self.top == self.bottom) & (self.left == self.right)

    def take(self, which: Array) -> "Tiles":
        """Some of the tiles."""
        return Tiles(*(field[which] for field in self))

    def parameters(self, axes: Axes) -> list[Span]:
        """What each parameter ranges over."""
        p, q = axes
        return [outward(p[self.top], p[self.bottom]), outward(q[self.left], q[self.right])]

    def halved(self, axis: int) -> "Tiles":
        """Each tile cut across an axis, unless it is one line thick."""
        names = self._fields[2 * axis : 2 * axis + 2]
        first, last = self[2 * axis : 2 * axis + 2]
        middle = (first + last) // 2
        later = self._replace(**{names[0]: middle + 1}).take(last > first)
        return Tiles.joined([self._replace(**{names[1]: middle}), later])

    def quartered(self) -> "Tiles":
        """Each tile cut across both axes."""
        return self.halved(0).halved(1)

    def cells(self, width: int) -> tuple[Array, Array]:
        """The cells of each tile in turn, and how many each has."""
        heights, widths = self.bottom - self.top + 1, self.right - self.left + 1
        starts = _runs(self.top, heights) * width + self.left.repeat(heights)
        return _runs(starts, widths.repeat(heights)), heights * widths


def _runs(starts: Array, lengths: Array) -> Array:
    """Consecutive numbers from each start."""
    return (starts - lengths.cumsum() + lengths).repeat(lengths) + np.arange(lengths.sum())
