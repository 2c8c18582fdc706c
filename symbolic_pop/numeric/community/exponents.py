"""An invader's long-run growth rate along a resident orbit, in doubles."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from sympy import Expr

from symbolic_pop.algebra.tape import Tape
from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.floats import ARRAYS

_BATCHES = 20


def dense(
    tape: Tape, matrix: Mapping[tuple[int, int], Expr], nodes: Sequence[int], inputs: Sequence[Any]
) -> Array:
    """The matrix whose entries the tape computes, on the last two axes. The inputs broadcast."""
    result = np.zeros((*np.broadcast_shapes(*map(np.shape, inputs)), len(nodes), len(nodes)))
    with np.errstate(all="ignore"):
        for (i, j), values in zip(matrix, tape.run(ARRAYS, inputs), strict=True):
            result[..., nodes.index(i), nodes.index(j)] = values
    return result


def log_growth(matrices: Iterable[Array], size: int) -> Iterator[Array]:
    """The logarithm of each step's growth, for a population that starts in every class."""
    y = np.ones(size) / size
    for matrix in matrices:
        y = (matrix @ y[..., None])[..., 0]
        total = np.abs(y).sum(axis=-1, keepdims=True)
        yield np.log(total[..., 0])
        y = y / np.where(total > 0, total, 1)


def invasion_exponent(matrices: Array) -> tuple[float, float]:
    """The mean logarithmic growth per step, and its standard error from the means of batches.

    One more batch comes first and is left out, while the invader's shape settles.
    """
    length = len(matrices) // (_BATCHES + 1)
    with np.errstate(all="ignore"):
        logs = np.array(list(log_growth(matrices, matrices.shape[-1])))
    means = logs[-length * _BATCHES :].reshape(_BATCHES, length).mean(axis=1)
    if not np.isfinite(means).all():
        return float(means.sum()), 0.0
    return float(means.mean()), float(means.std(ddof=1) / np.sqrt(_BATCHES))
