"""Lyapunov exponents by the method of Benettin, Galgani, Giorgilli and Strelcyn (1980)."""

from collections.abc import Callable

import numpy as np

from symbolic_pop.numeric.sweeps.chunks import Tick
from symbolic_pop.numeric.sweeps.dynamics import Tangents
from symbolic_pop.numeric.sweeps.kernels import Array, Backend, bind, new_table

#: Steps between orthonormalisations, and the least share of its length that a vector must keep
#: in one. Orbits that fail the first attempt get the second.
_ATTEMPTS = ((8, 1e-9), (1, 1e-12))
_STEPS_AT_ONCE = 1024


def exponents(
    tangents: Tangents, start: Array, settling: int, steps: int, backend: Backend, tick: Tick
) -> Array:
    """The exponents of each orbit, largest first, and NaN for those that rounding hides.

    `start` holds the rows of the state and the parameters. The vectors turn for `settling`
    steps, and the next `steps` are measured.
    """
    found = np.empty((start.shape[1], len(tangents.vectors) + (tangents.volume is not None)))
    todo = np.arange(start.shape[1])
    for stride, least in _ATTEMPTS:
        table = new_table(tangents.remnants.stop + 1, len(todo))
        table[: len(start)] = start[:, todo]
        _scatter(tangents, table)
        run = _runner(tangents, table, stride, backend)
        for count in (settling, steps):
            table[tangents.stretches.start :] = 0
            table[tangents.remnants] = 1
            for done in range(0, count, _STEPS_AT_ONCE):
                run(piece := min(_STEPS_AT_ONCE, count - done))
                tick(piece / (settling + steps))
        sums = table[tangents.stretches]
        lost = ~(table[tangents.remnants] > least**2) | (sums == np.inf)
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


def _runner(
    tangents: Tangents, table: Array, stride: int, backend: Backend
) -> Callable[[int], None]:
    """A function that takes so many steps, and leaves the vectors orthonormal."""
    advance = bind([(tangents.advance, 1)], table, backend)
    if tangents.orthonormalise is None:

        def by_lapack(count: int) -> None:
            for done in range(0, count, stride):
                advance(min(stride, count - done))
                _householder(tangents, table)

        return by_lapack
    orthonormalise = bind([(tangents.orthonormalise, 1)], table, backend)
    both = bind([(tangents.advance, stride), (tangents.orthonormalise, 1)], table, backend)

    def run(count: int) -> None:
        both(count // stride)
        if count % stride:
            advance(count % stride)
            orthonormalise(1)

    return run


def _householder(tangents: Tangents, table: Array) -> None:
    rows = slice(tangents.vectors[0].start, tangents.vectors[-1].stop)
    vectors = table[rows].reshape(len(tangents.vectors), -1, table.shape[1]).T
    q, r = np.linalg.qr(vectors)
    lengths = np.abs(np.diagonal(r, axis1=1, axis2=2)).T
    shares = (lengths**2 + 1e-300) / ((r**2).sum(axis=1).T + 1e-300)
    table[tangents.stretches] += np.log(lengths)
    table[tangents.remnants] = np.minimum(table[tangents.remnants], shares)
    table[rows] = q.T.reshape(-1, table.shape[1])
