"""Lyapunov exponents by the method of Benettin, Galgani, Giorgilli and Strelcyn (1980)."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from symbolic_pop.numeric.sweeps.dynamics import Dynamics, Tangents
from symbolic_pop.numeric.sweeps.kernels import Array, Backend, bind, new_table
from symbolic_pop.numeric.sweeps.programs import Program
from symbolic_pop.numeric.sweeps.radii import UNDERFLOW

#: A vector that keeps less of its length in an orthonormalisation has under four sound digits.
_LEAST_SHARE = 1e-12
_STEPS_AT_ONCE = 256
_ENTRIES_AT_ONCE = 1 << 19


class Frames:
    """Tangent vectors along orbits, made orthonormal after every `stride` steps.

    Attributes:
        table: Its first rows are those of `start`: the state and the parameters.
        advance: Takes so many steps.
    """

    def __init__(self, dynamics: Dynamics, start: Array, stride: int, backend: Backend):
        assert dynamics.tangents is not None
        self._tangents = tangents = dynamics.tangents
        self.table = table = new_table(tangents.remnants.stop + 1, start.shape[1])
        table[: len(start)] = start
        _scatter(tangents, table)
        if tangents.programs:
            self.advance = _by_programs(tangents.programs, table, stride, backend)
        else:
            self.advance = _by_matrices(dynamics, tangents, table, stride, backend)

    def forget(self) -> None:
        """Begin to measure."""
        self.table[self._tangents.stretches.start :] = 0
        self.table[self._tangents.remnants] = 1

    def exponents(self, steps: int) -> tuple[Array, Array]:
        """Each orbit's exponents, and whether a shorter stride might do better.

        They are largest first, with NaN for those that rounding hides.
        """
        tangents, table = self._tangents, self.table
        sums = table[tangents.stretches]
        lost = ~(table[tangents.remnants] > _LEAST_SHARE**2) | (sums == np.inf)
        sums[np.logical_or.accumulate(lost)] = np.nan
        doubtful: Any = ~np.isfinite(sums).all(axis=0)
        if tangents.volume is not None:
            volume = table[tangents.volume]
            last = np.where(volume == -np.inf, volume, volume - sum(sums))
            sums = np.vstack([sums, np.where(last == np.inf, np.nan, last)])
        rates = sums.T / steps
        known = ~np.isnan(rates).any(axis=1, keepdims=True)
        return np.where(known, -np.sort(-rates), rates), doubtful


def _scatter(tangents: Tangents, table: Array) -> None:
    """Start the vectors in general position: an axis may lie in an invariant subspace."""
    if tangents.vectors:
        shape = len(tangents.vectors[0]), len(tangents.vectors)
        basis = np.linalg.qr(np.random.default_rng(0).normal(size=shape))[0]
        for rows, vector in zip(tangents.vectors, basis.T, strict=True):
            table[rows] = vector[:, None]


def _by_programs(
    programs: tuple[Program, Program], table: Array, stride: int, backend: Backend
) -> Callable[[int], None]:
    """A function that takes so many steps, and leaves the vectors orthonormal."""
    advance, orthonormalise = (bind([(program, 1)], table, backend) for program in programs)
    both = bind([(programs[0], stride), (programs[1], 1)], table, backend)

    def run(count: int) -> None:
        both(count // stride)
        if count % stride:
            advance(count % stride)
            orthonormalise(1)

    return run


def _by_matrices(
    dynamics: Dynamics, tangents: Tangents, table: Array, stride: int, backend: Backend
) -> Callable[[int], None]:
    """The same, with the Jacobians of many steps found at once, and LAPACK's QR."""
    size, first, orbits = dynamics.classes, tangents.vectors[0].start, table.shape[1]
    step = bind([(dynamics.step, 1)], table, backend)
    times = min(_STEPS_AT_ONCE, _ENTRIES_AT_ONCE // (size**2 * orbits) + 1)
    linear = new_table(first + size**2 + 1, times * orbits)
    linearise = bind([(dynamics.jacobian, 1)], linear, backend)
    rows = table[first : tangents.stretches.start]

    def jacobians(count: int) -> Iterator[tuple[Array, Array]]:
        for done in range(0, count, times):
            for k in range(ahead := min(times, count - done)):
                linear[:first, k * orbits : (k + 1) * orbits] = table[:first]
                step(1)
            linearise(1)
            matrices = linear[first:-1].T.copy().reshape(times, orbits, size, size)
            yield from zip(matrices[:ahead], linear[-1].reshape(times, orbits), strict=False)

    def run(count: int) -> None:
        vectors = rows.reshape(-1, size, orbits).T.copy()
        for done, (matrix, growth) in enumerate(jacobians(count), 1):
            vectors = matrix @ vectors
            table[tangents.remnants.stop] += growth
            if done % stride == 0 or done == count:
                vectors, upper = np.linalg.qr(vectors)
                lengths = np.abs(np.diagonal(upper, axis1=1, axis2=2)).T
                shares = (lengths**2 + UNDERFLOW) / ((upper**2).sum(axis=1).T + UNDERFLOW)
                table[tangents.stretches] += np.log(lengths)
                table[tangents.remnants] = np.minimum(table[tangents.remnants], shares)
        rows[:] = vectors.T.reshape(-1, orbits)

    return run
