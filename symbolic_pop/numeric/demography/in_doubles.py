"""A nonnegative matrix of doubles, for those that are too large and too full for balls."""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np

from symbolic_pop.numeric.demography.matrix import Array, Matrix, PersistenceError

#: Numbers that agree this far cannot be told apart after the rounding in a large elimination.
_CLOSE = 1e-11


class DoubleMatrix(Matrix):
    """A full array of doubles."""

    rounding = 2.0**-46

    def __init__(self, array: Array):
        self.array, self.pattern = array, array != 0

    def vector(self, ones: Iterable[int] = ()) -> Array:
        vector = np.zeros(len(self))
        vector[list(ones)] = 1
        return vector

    def times(self, vector: Array, transpose: bool = False) -> Array:
        return vector @ self.array if transpose else self.array @ vector

    def weighted(self, left: Array, right: Array) -> Array:
        return left[:, np.newaxis] * self.array * right

    def diagonal(self, k: int) -> float:
        return self.array[k, k]

    def resolvent(self, shift: float, stages: Sequence[int]) -> "_Inverse":
        inverse = np.zeros_like(self.array)
        if len(stages):
            places = np.ix_(stages, stages)
            inverse[places] = _inverted(self.array[places], shift, stages)
        return _Inverse(inverse)

    def after(self, resolvent: "_Inverse") -> Self:
        return type(self)(self.array @ resolvent.inverse())

    def estimate(self, block: Sequence[int]) -> tuple[float, int]:
        """A hundred steps of the power method cost less than one inverse."""
        bound, k = super().estimate(block)
        a = self.array[np.ix_(block, block)]
        right = left = np.ones(len(a))
        for _ in range(100):
            right, left = a @ right, left @ a
            right, left = right / right.max(), left / left.max()
        if min(right.min(), left.min()) > 0:
            bound = min(bound, (a @ right / right).max(), (left @ a / left).max())
        return bound, block[int(np.argmax(left * right))] if np.isfinite(left @ right) else k

    def middle(self, number: float) -> float:
        return number

    def between(self, a: float, b: float) -> float:
        return (a + b) / 2

    def largest(self, numbers: Iterable[float]) -> float:
        return max(numbers)

    def same(self, a: float, b: float) -> bool:
        return bool(abs(a - b) <= _CLOSE * abs(a))


def _inverted(a: Array, shift: float, stages: Sequence[int]) -> Array:
    """(shift*I - a)^-1 by halves. Only pivots subtract, so small entries and zeros stay right."""
    if len(a) == 1:
        if not shift - a[0, 0] > _CLOSE * shift:
            raise PersistenceError(stages[0], certain=False)
        return 1 / (shift - a)
    h = len(a) // 2
    first = _inverted(a[:h, :h], shift, stages[:h])
    out, back = a[h:, :h] @ first, first @ a[:h, h:]
    second = _inverted(a[h:, h:] + out @ a[:h, h:], shift, stages[h:])
    upper = back @ second
    return np.block([[first + upper @ out, upper], [second @ out, second]])


class _Inverse:
    def __init__(self, array: Array):
        self._array = array

    def solve(self, vector: Array, transpose: bool = False) -> Array:
        return vector @ self._array if transpose else self._array @ vector

    def inverse(self) -> Array:
        return self._array
