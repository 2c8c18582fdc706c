"""The rightmost root of det K in doubles: located, refined, and counted so that none is missed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.numeric.age.characteristic import Sampled
from symbolic_pop.numeric.age.collocation import eigenvalues

#: The search stops short of the edge of convergence by this share of the edge's distance from 0.
MARGIN = 0.01

_MOST_LINES = 40
_MOST_WORK = 6_000_000  # samples times panels, over all lines
_STARTS = 12


@dataclass(frozen=True)
class Rightmost:
    """What the search established.

    Attributes:
        root: The rightmost root found, with Im z >= 0; None if none was found.
        multiplicity: Its multiplicity.
        bound: The count shows that no root has a greater real part. It is that of `root` if
            that is the rightmost one.
        trouble: Why the search gave up, if it did.
    """

    root: complex | None
    multiplicity: int
    bound: float
    trouble: str = ""


class RootSearch:
    """The roots of one block of K to the right of `edge`, where its integrals converge."""

    def __init__(self, block: Sampled, edge: float):
        self._block, self._pace = block, block.pace
        self._floor = edge * (1 - MARGIN)
        self._known: dict[complex, int] = {}
        self._spent = 0

    def rightmost(self) -> Rightmost:
        """Move a vertical line until all the roots counted to its right are known, and some are."""
        guesses = eigenvalues(self._block.profiles, self._block.block)
        guesses = guesses[guesses.real > self._floor]
        gap = 0.02 * self._pace
        crowded, clear = -math.inf, math.inf
        line = guesses[0].real - gap if len(guesses) else -gap
        line = max(line, self._floor * 0.75, -4 * self._pace)
        try:
            for _ in range(_MOST_LINES):
                block = self._block.reaching(line)
                self._refine(block, guesses[guesses.real > line][:_STARTS])
                count, dips = self.count(block, line)
                if count > self._known_beyond(line):
                    self._refine(block, dips)
                if count and count == self._known_beyond(line):
                    return self._best(None)
                if count:
                    crowded = line
                elif line <= self._floor:
                    return Rightmost(None, 0, line)
                else:
                    clear = line
                line = self._next_line(crowded, clear, gap)
            raise UndecidedError("the roots that were counted could not all be located")
        except UndecidedError as error:
            return self._best(self._fallback(clear), str(error))

    def nearest_to_axis(self) -> complex:
        """Of the complex roots that Newton's method finds from the imaginary axis, the nearest."""
        line = 1e-4 * self._pace
        self._refine(self._block, self.count(self._block, line)[1])
        waves = [z for z in self._known if z.imag]
        if not waves:
            raise UndecidedError("the roots that cross the imaginary axis were not found")
        return min(waves, key=lambda z: abs(z.real))

    def _best(self, bound: float | None, trouble: str = "") -> Rightmost:
        root = max(self._known, key=lambda z: z.real, default=None)
        if root is None:
            return Rightmost(None, 0, math.inf if bound is None else bound, trouble)
        return Rightmost(root, self._known[root], root.real if bound is None else bound, trouble)

    def _fallback(self, clear: float) -> float:
        """Stability needs only one count, next to the imaginary axis."""
        line, self._spent = max(-1e-6 * self._pace, self._floor / 2), 0
        try:
            empty = clear < 0 or not self.count(self._block.reaching(line), line)[0]
        except UndecidedError:
            empty = False
        return min(clear, line) if empty else clear

    def _next_line(self, crowded: float, clear: float, gap: float) -> float:
        best = max((z.real for z in self._known), default=-math.inf)
        near = best - min(gap, (best - max(crowded, self._floor)) / 4)
        if crowded == -math.inf:
            further = clear / 8 - gap if clear > 0 else 1.5 * clear - self._pace
            further = max(further, (3 * self._floor + clear) / 4)
            last = further < self._floor * (1 - 2 * MARGIN)
            return near if further < near < clear else self._floor if last else further
        if best > crowded + 1e-4 * gap and near < clear:
            return near
        return (crowded + clear) / 2 if clear < math.inf else crowded + abs(crowded) + self._pace

    def _known_beyond(self, line: float) -> int:
        return sum(m * (2 if z.imag else 1) for z, m in self._known.items() if z.real > line)

    def _refine(self, block: Sampled, starts: Any) -> None:
        """Newton's method on det K from each start, keeping what settles."""
        z = np.array(starts, complex)
        with np.errstate(all="ignore"):
            for _ in range(50):
                if not len(z):
                    return
                scale = self._pace + np.abs(z)
                value, slope = self._with_slope(block, z)
                step = value / slope
                z = z - step / np.maximum(1, np.abs(step) / (0.5 * scale))
                valid = z.real > block.left - 0.03 * min(self._pace, block.left - self._floor)
                settled = np.abs(step) < 1e-9 * scale
                for root in z[valid & settled]:
                    self._record(block, complex(root))
                z = z[valid & ~settled]

    def _with_slope(self, block: Sampled, z: Any) -> tuple[Any, Any]:
        h = 1e-6 * self._pace + 1e-11 * np.abs(z)
        self._spent += 3 * len(z) * sum(len(p.widths) for p in block.profiles)
        if self._spent > _MOST_WORK:
            raise TooLargeError("det K oscillates too much for its roots to be counted")
        before, value, after = block(np.concatenate([z - h, z, z + h])).reshape(3, -1)
        return value, (after - before) / (2 * h)

    def _record(self, block: Sampled, z: complex) -> None:
        radius = 1e-5 * (self._pace + abs(z))
        z = complex(z.real, abs(z.imag) if abs(z.imag) > radius / 2 else 0)
        if all(abs(z - other) > radius for other in self._known):
            ring = block(z + radius * np.exp(2j * np.pi * np.arange(33) / 32))
            turns = np.angle(ring[1:] / ring[:-1]).sum() / (2 * np.pi)
            if turns > 0.5:
                self._known[z] = round(turns)

    def count(self, block: Sampled, line: float) -> tuple[int, Any]:
        """The number of roots to the right of a line, and the points on it nearest to roots.

        This is the argument principle. Samples are added until no step along the line can
        change det K by more than half its modulus, to first order from either end.
        """
        top = block.radius()
        if not top < 1e13 * self._pace:
            raise TooLargeError("no bound was found on the imaginary parts of the roots")
        heights = np.append(0, np.geomspace(min(self._pace, top) / 8, top, 64))
        with np.errstate(all="ignore"):
            values, slopes = self._with_slope(block, line + 1j * heights)
            while True:
                reach = np.abs(values / slopes)
                pieces = 2 * np.diff(heights) / np.minimum(reach[1:], reach[:-1])
                pieces = np.maximum(pieces, np.abs(np.angle(values[1:] / values[:-1])))
                if not (np.isfinite(pieces).all() and reach.min() > 1e-11 * self._pace):
                    raise UndecidedError("a root lies on the line along which they are counted")
                if pieces.max() <= 1:
                    break
                added = np.concatenate(
                    [
                        np.linspace(heights[k], heights[k + 1], min(int(pieces[k]), 7) + 2)[1:-1]
                        for k in np.flatnonzero(pieces > 1)
                    ]
                )
                more = self._with_slope(block, line + 1j * added)
                order = np.argsort(heights := np.append(heights, added))
                values, slopes = (
                    np.append(values, more[0])[order],
                    np.append(slopes, more[1])[order],
                )
                heights = heights[order]
        # From the top on, each eigenvalue of −K stays in the right half-plane on its way to 1.
        unwound = np.angle(np.linalg.eigvals(-block.matrix(np.array([line + 1j * top])))).sum()
        count = (unwound - np.angle(values[1:] / values[:-1]).sum()) / np.pi
        if count < -0.5:
            raise UndecidedError("rounding errors spoil the count of the roots")
        size = np.concatenate([[np.inf], np.abs(values), [np.inf]])
        dips = np.flatnonzero((size[1:-1] <= size[:-2]) & (size[1:-1] <= size[2:]))
        ahead = (values / slopes)[dips].real < 0  # Newton's step goes to the right
        dips = dips[np.lexsort((size[dips + 1], ~ahead))][: 3 * _STARTS]
        return round(count), line + 1j * heights[dips]
