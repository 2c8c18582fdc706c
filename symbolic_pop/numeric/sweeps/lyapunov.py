"""Lyapunov exponents by the method of Benettin, Galgani, Giorgilli and Strelcyn (1980)."""

from collections.abc import Callable, Iterator

import numpy as np

from symbolic_pop.numeric.sweeps.chunks import Tick
from symbolic_pop.numeric.sweeps.dynamics import Dynamics, Tangents
from symbolic_pop.numeric.sweeps.kernels import Array, Backend, bind, new_table
from symbolic_pop.numeric.sweeps.programs import Program
from symbolic_pop.numeric.sweeps.radii import UNDERFLOW

#: Steps between orthonormalisations. Orbits that fail with the first get the second.
_STRIDES = (8, 1)
#: A vector that keeps less of its length in one has fewer than four sound digits.
_LEAST_SHARE = 1e-12
_STEPS_AT_ONCE = 1024
_ENTRIES_AT_ONCE = 1 << 19


def exponents(
    dynamics: Dynamics, start: Array, settling: int, steps: int, backend: Backend, tick: Tick
) -> Array:
    """The exponents of each orbit, largest first, and NaN for those that rounding hides.

    `start` holds the rows of the state and the parameters. The vectors turn for `settling`
    steps, and the next `steps` are measured.
    """
    tangents = dynamics.tangents
    assert tangents is not None
    found = np.empty((start.shape[1], len(tangents.vectors) + (tangents.volume is not None)))
    todo = np.arange(start.shape[1])
    for stride in _STRIDES:
        table = new_table(tangents.remnants.stop + 1, len(todo))
        table[: len(start)] = start[:, todo]
        _scatter(tangents, table)
        if tangents.programs:
            run = _by_programs(tangents.programs, table, stride, backend)
        else:
            run = _by_matrices(dynamics, tangents, table, stride, backend)
        for count in (settling, steps):
            table[tangents.stretches.start :] = 0
            table[tangents.remnants] = 1
            for done in range(0, count, _STEPS_AT_ONCE):
                run(piece := min(_STEPS_AT_ONCE, count - done))
                tick(piece / (settling + steps))
        sums = table[tangents.stretches]
        lost = ~(table[tangents.remnants] > _LEAST_SHARE**2) | (sums == np.inf)
        sums[np.logical_or.accumulate(lost)] = np.nan
        doubtful = ~np.isfinite(sums).all(axis=0)
        if tangents.volume is not None:
            volume = table[tangents.volume]
            last = np.where(volume == -np.inf, volume, volume - sum(sums))
            sums = np.vstack([sums, np.where(last == np.inf, np.nan, last)])
        rates = sums.T / steps
        known = ~np.isnan(rates).any(axis=1, keepdims=True)
        found[todo] = np.where(known, -np.sort(-rates), rates)
        todo = todo[doubtful]
        if not len(todo):
            break
    return found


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
