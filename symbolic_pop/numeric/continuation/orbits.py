"""Equilibria and cycles of a map, as a system for continuation."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from symbolic_pop.algebra import graphs
from symbolic_pop.numeric.continuation.arclength import Array, End
from symbolic_pop.numeric.continuation.axis import Axis
from symbolic_pop.numeric.continuation.family import Family

#: Multipliers below this count as this, so that a zero one has a finite growth rate.
SMALLEST_MULTIPLIER = 0.05
_LARGEST_LOG = 650
_MERGED = 3e-5
_PROBES = 24


class Invader(NamedTuple):
    """Empty classes that would grow or die out together.

    Attributes:
        members: Their positions.
        cohorts: The members in groups that succeed one another; one group if they are primitive.
        fed: The members, with the empty classes that they feed.
    """

    members: list[int]
    cohorts: list[list[int]]
    fed: list[int]


class Orbits:
    """The cycles on which the entries of `support` are positive, and the others zero.

    `support` has a row for each time in the cycle, so an equilibrium has one row. The unknowns
    are the logarithms of those entries, then the coordinate of each `Axis`; a float among the
    `axes` is a parameter held at that value. In logarithms all densities have the same scale, and
    a branch stays regular as it nears the boundary, where it meets another.

    The monitors are the logarithms of the multipliers' moduli in falling order, and then the
    growth rate of each `Invader`. So they vanish at bifurcations, but not at neutral saddles.
    """

    def __init__(self, family: Family, axes: Sequence[Axis | float], support: Array):
        self.family, self.axes, self.support = family, tuple(axes), support
        self.map = family if support.any() or family.origin is None else family.origin
        self.period, self.size = len(support), int(support.sum())
        self.free = [(k, axis) for k, axis in enumerate(axes) if isinstance(axis, Axis)]
        self.low, self.high = np.array([axis.ends for _, axis in self.free]).T
        self.most_steps = 3_000 + 10 * max(axis.count for _, axis in self.free)
        self.has_kinks = family.has_kinks
        self.present: list[int] = np.flatnonzero(support[0]).tolist()
        self._times, self._classes = np.nonzero(support)
        self._before = (self._times - 1) % self.period
        self._row, self._column = np.nonzero(self._before[:, None] == self._times)
        self._empty = [np.flatnonzero(~row) for row in support]
        edges = np.cumsum([0, *support.sum(axis=1)])
        self._blocks = [slice(*edges[t : t + 2]) for t in range(self.period)]

    def on(self, support: Array) -> "Orbits":
        """The same family on another support."""
        return Orbits(self.family, self.axes, support)

    def points(self, z: Array) -> Array:
        """The states and all parameters at each time, for one z or for each row."""
        points = np.zeros((*z.shape[:-1], self.period, self.family.width))
        points[..., self._times, self._classes] = np.exp(z[..., : self.size])
        coordinates = iter(range(self.size, z.shape[-1]))
        for k, axis in enumerate(self.axes, self.family.size):
            if isinstance(axis, Axis):
                points[..., k] = axis.value(z[..., next(coordinates), None])
            else:
                points[..., k] = axis
        return points

    def coordinates(self, states: Array, q: Array) -> Array:
        """z for the states at each time."""
        return np.concatenate([np.log(states[self.support]), q])

    def linearised(self, z: Array) -> tuple[Array, Array]:
        """log f(x(t - 1)) - log x(t) and its derivative, for one z or for each row."""
        size, row, column = self.size, self._row, self._column
        image, slopes = self.map(self.points(z), rough=z.ndim > 1)
        values = image[..., self._before, self._classes]
        if size < self.support.size:  # an empty class that fills leaves this support
            leaks = image[..., np.roll(~self.support, -1, axis=0)].any(axis=-1)
            values = np.where(np.expand_dims(leaks, -1), np.nan, values)
        matrix = np.zeros((*z.shape[:-1], size, z.shape[-1]))
        inner = slopes[..., self._before[row], self._classes[row], self._classes[column]]
        matrix[..., row, column] = inner * np.exp(z[..., column])
        for j, (k, axis) in enumerate(self.free, size):
            outer = slopes[..., self._before, self._classes, self.family.size + k]
            matrix[..., j] = outer * axis.slope(z[..., j, None])
        matrix = matrix / values[..., None] - np.eye(size, z.shape[-1])
        return np.log(values) - z[..., :size], matrix

    def succession(self, z: Array) -> Array:
        """How relative changes at each time pass to the next: a block-cyclic matrix."""
        return self.linearised(z)[1][..., : self.size] + np.eye(self.size)

    def multipliers(self, z: Array) -> Array:
        """The multipliers within the support, by falling modulus."""
        matrix, blocks = self.succession(z), self._blocks
        if not np.isfinite(matrix).all():
            return np.full(len(self.present), np.nan)
        stages = [matrix[blocks[(t + 1) % self.period], block] for t, block in enumerate(blocks)]
        product = reduce(np.matmul, stages[::-1])
        if len(product) < 2 or np.abs(product).max() < 1e4:
            return _by_modulus(product)
        # A long product has lost its small multipliers, but their roots are still in the cycle.
        return _by_modulus(matrix)[:: self.period][: len(product)] ** self.period

    def invasion(self, z: Array) -> Array:
        """The matrix by which the empty classes would grow in one cycle; zero elsewhere."""
        points = self.points(z)
        slopes = self.map(points, rough=z.ndim > 1)[1]
        if not np.isfinite(slopes).all():  # 0 times an infinite slope, as in x*sqrt(x)
            points[..., : self.family.size][..., ~self.support] = 1e-200
            slopes = np.where(np.isfinite(slopes), slopes, self.map(points)[1])
        return self._across(slopes)

    def _across(self, slopes: Array) -> Array:
        empty, size = self._empty, self.family.size
        stages = [
            slopes[..., t, empty[(t + 1) % self.period][:, None], at] for t, at in enumerate(empty)
        ]
        result = np.zeros((*slopes.shape[:-3], size, size))
        result[..., empty[0][:, None], empty[0]] = reduce(np.matmul, stages[::-1])
        return result

    def probes(self, support: Array) -> Array:
        """Scattered points that are positive on a support, to see which terms are not zero."""
        rng = np.random.default_rng(0)
        z = rng.normal(size=(_PROBES, int(support.sum()))) + np.linspace(-20, 12, _PROBES)[:, None]
        q = rng.uniform(self.low, self.high, size=(_PROBES, len(self.low)))
        return self.on(support).points(np.hstack([z, q]))

    @cached_property
    def invaders(self) -> list[Invader]:
        """The groups of empty classes that can reproduce."""
        if self.support.all():
            return []
        pattern = (self.map(self.probes(self.support))[1] != 0).any(axis=0)
        edges = [(int(i), int(j)) for i, j in np.argwhere(self._across(pattern))]
        found = []
        for members in graphs.classes(self._empty[0].tolist(), edges):
            if period := graphs.period(members, edges):
                level = graphs.distances(members[:1], edges)
                cohorts = [[i for i in members if level[i] % period == t] for t in range(period)]
                found.append(Invader(members, cohorts, sorted(level)))
        return found

    def invader_multipliers(self, z: Array) -> list[Array]:
        """The multipliers of each invader, by falling modulus."""
        if not self.invaders:
            return []
        matrix = self.invasion(z)
        return [_by_modulus(matrix[np.ix_(i.members, i.members)]) for i in self.invaders]

    def monitors(self, z: Array) -> Array:
        """The growth rates of perturbations in one cycle."""
        leading = [multipliers[:1] for multipliers in self.invader_multipliers(z)]
        moduli = np.abs(np.concatenate([self.multipliers(z), *leading]))
        return np.log(np.maximum(moduli, SMALLEST_MULTIPLIER))

    def profile(self, z: Array) -> Array:
        """For each row of z, the equations, their slopes and the invaders' rates."""
        values, slopes = self.linearised(z)
        parts = [values, slopes[:, self._row, self._column]]
        if self.invaders:
            parts.append(np.log(np.abs(self.invasion(z)).reshape(len(z), -1) + 1e-300))
        return np.hstack(parts)

    def spectral_radius(self, z: Array) -> float:
        """The largest modulus of a multiplier."""
        every = np.concatenate([self.multipliers(z), *self.invader_multipliers(z)])
        return float(np.abs(every).max(initial=0))

    def reach(self, z: Array) -> Array:
        """A quarter in the logarithm of a density, and more for extreme ones."""
        steps = [axis.reach(z[j]) for j, (_, axis) in enumerate(self.free, self.size)]
        return np.concatenate([np.maximum(0.25, np.abs(z[: self.size]) / 25), steps])

    def shifted(self, delay: int) -> Array:
        """The permutation of z that delays the whole cycle, its support included."""
        position = np.cumsum(self.support).reshape(self.support.shape) - 1
        delayed = np.roll(position, delay, axis=0)[np.roll(self.support, delay, axis=0)]
        return np.concatenate([delayed, self.size + np.arange(len(self.free))])

    @cached_property
    def _symmetries(self) -> list[Array]:
        """The shifts that would leave a shorter cycle as it is."""
        return [
            self.shifted(t)
            for t in range(1, self.period)
            if self.period % t == 0 and (np.roll(self.support, t, axis=0) == self.support).all()
        ]

    def is_minimal(self, z: Array) -> bool:
        """Whether the cycle is not a shorter one repeated."""
        return all(np.abs(z - z[shift]).max() > _MERGED for shift in self._symmetries)

    def ending(self, before: Array, after: Array) -> End | None:
        """A cycle ends where it shrinks into a shorter one."""
        if np.abs(after[: self.size]).max(initial=0) > _LARGEST_LOG:
            return "overflow"
        for shift in self._symmetries:
            old, new = before - before[shift], after - after[shift]
            if old @ new <= 0 or new @ new < min(old @ old, _MERGED**2):
                return "junction"
        return None


def _by_modulus(matrix: Array) -> Array:
    if len(matrix) < 2 or not np.isfinite(matrix).all():
        return np.diagonal(matrix) if len(matrix) < 2 else np.full(len(matrix), np.nan)
    values = np.linalg.eigvals(matrix)
    return values[np.argsort(-np.abs(values), kind="stable")]
