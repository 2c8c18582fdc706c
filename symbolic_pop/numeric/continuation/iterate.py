"""An iterate of a map and its first three derivatives, in ball arithmetic.

Vectors and matrices are NumPy arrays of balls. The parameter counts as a last state that never
changes, so one chain rule serves for both.
"""

from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.continuation.family import Family


def zeros(*shape: int) -> Array:
    """An array of exact zeros."""
    return np.full(shape, arb(0), dtype=object)


def identity(size: int) -> Array:
    """The exact identity matrix."""
    return zeros(size, size) + np.eye(size, dtype=int).astype(object)


def _in_flint(*arrays: Array) -> list[Any]:
    kind = acb_mat if any(isinstance(x, acb) for a in arrays for x in a.flat) else arb_mat
    return [kind(len(a), a.size // len(a), list(a.flat)) for a in arrays]


def product(a: Array, b: Array) -> Array:
    """A matrix times a matrix or a vector."""
    left, right = _in_flint(a, b)
    return np.array((left * right).entries(), dtype=object).reshape(len(a), *b.shape[1:])


def solved(matrix: Array, right: Array, approximate: bool = False) -> Array:
    """The solution of a linear system; NaN if the matrix may be singular."""
    if not len(matrix):
        return right
    a, b = _in_flint(matrix, right)
    x = a.solve(b, nonstop=True, algorithm="approx" if approximate else "precond")
    return np.array((x.mid() if approximate else x).entries(), dtype=object).reshape(right.shape)


class Iterate:
    """f applied once for each row of `support`, from a state that is zero off its first row.

    Attributes:
        points: The state and the parameter before each step.
        image: The state after the last.
        slope: The derivative of (image, parameter).
    """

    def __init__(self, family: Family, support: Array, present: Array, parameter: arb):
        self._family, self._slopes = family, []
        self.points: list[Array] = []
        point = np.append(zeros(family.size), parameter)
        point[:-1][support[0]] = present
        self.slope = identity(family.width)
        for following in np.roll(support, -1, axis=0):
            self.points.append(point)
            self.image, slopes = family.enclosed(point)
            self._slopes.append(np.vstack([slopes, identity(family.width)[-1]]))
            self.slope = product(self._slopes[-1], self.slope)
            point = np.append(np.where(following, self.image, arb(0)), parameter)

    def _bent(self, point: Array, *directions: Array) -> Array:
        return np.vstack([self._family.bent(point, *directions), zeros(self._family.width)])

    def second(self, u: Array, v: Array) -> Array:
        """B(u, v), the second derivative. For a matrix v, that of each column."""
        uv = zeros(*v.shape)
        for point, slope in zip(self.points, self._slopes, strict=True):
            uv = product(slope, uv) + product(self._bent(point, u), v)
            u, v = product(slope, u), product(slope, v)
        return uv

    def third(self, u: Array, v: Array) -> Array:
        """C(u, u, v), the third derivative."""
        uu = uv = uuv = zeros(len(u))
        for point, slope in zip(self.points, self._slopes, strict=True):
            by_u, by_v = self._bent(point, u), self._bent(point, v)
            uuv = product(slope, uuv) + product(self._bent(point, u, u), v)
            uuv = uuv + 2 * product(by_u, uv) + product(by_v, uu)
            uu, uv = product(slope, uu) + product(by_u, u), product(slope, uv) + product(by_u, v)
            u, v = product(slope, u), product(slope, v)
        return uuv
