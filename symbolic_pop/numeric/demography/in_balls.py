"""A sparse nonnegative matrix of balls. They stay tight, since only pivots subtract."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Self

import flint
import numpy as np
from flint import arb, fmpq

from symbolic_pop.errors import TooLargeError
from symbolic_pop.numeric.demography.matrix import Array, Matrix, PersistenceError

#: The multiplications in one elimination. A full matrix of 56 classes needs this many.
_MOST_WORK = 60_000


class BallMatrix(Matrix):
    """Entries at flint's working precision. Those given as fractions are kept in `exact` too."""

    def __init__(self, size: int, entries: Mapping[tuple[int, int], arb | fmpq]):
        self.exact = {at: a for at, a in entries.items() if isinstance(a, fmpq)}
        self.entries = {at: ball for at, a in entries.items() if not (ball := arb(a)).is_zero()}
        self.rounding = arb(2) ** (16 - flint.ctx.prec)
        self.pattern = np.zeros((size, size), bool)
        self._rows: list[dict[int, arb]] = [{} for _ in range(size)]
        self._columns: list[dict[int, arb]] = [{} for _ in range(size)]
        for (i, j), entry in self.entries.items():
            self.pattern[i, j] = True
            self._rows[i][j] = self._columns[j][i] = entry

    def vector(self, ones: Iterable[int] = ()) -> Array:
        vector = np.full(len(self), arb(0), object)
        vector[list(ones)] = arb(1)
        return vector

    def times(self, vector: Array, transpose: bool = False) -> Array:
        image = [arb(0)] * len(self)
        for x, line in zip(vector, self._rows if transpose else self._columns, strict=True):
            if not x.is_zero():
                for i, entry in line.items():
                    image[i] += entry * x
        return np.array(image, object)

    def weighted(self, left: Array, right: Array) -> Array:
        array = np.full((len(self), len(self)), arb(0), object)
        for (i, j), entry in self.entries.items():
            array[i, j] = left[i] * entry * right[j]
        return array

    def diagonal(self, k: int) -> arb:
        return self._rows[k].get(k, arb(0))

    def resolvent(self, shift: arb, stages: Sequence[int]) -> "_Elimination":
        inside = set(stages)
        rows = {i: {j: a for j, a in self._rows[i].items() if j in inside} for i in stages}
        return _Elimination(self, rows, shift)

    def after(self, resolvent: "_Elimination") -> Self:
        entered = [i for i, row in enumerate(self._rows) if row]
        if len(entered) * len(self) > _MOST_WORK:
            raise TooLargeError("newborns enter too many classes for ball arithmetic")
        columns = {j: self.times(resolvent.solve(self.vector([j]))) for j in entered}
        return type(self)(len(self), {(i, j): columns[j][i] for j in entered for i in entered})

    def middle(self, number: arb) -> arb:
        return number.mid()

    def between(self, a: arb, b: arb) -> arb:
        return a.union(b)

    def largest(self, numbers: Iterable[arb]) -> arb:
        return reduce(arb.max, numbers)

    def same(self, a: arb, b: arb) -> bool:
        return bool(a.overlaps(b))


class _Elimination:
    """The triangular factors of shift*I - A, with the busiest stages last to keep them sparse."""

    def __init__(self, matrix: BallMatrix, rows: dict[int, dict[int, arb]], shift: arb):
        self._matrix = matrix
        targets: dict[int, set[int]] = {j: set() for j in rows}
        for i, row in rows.items():
            for j in row:
                targets[j].add(i)
        #: For each stage its pivot, its row, and the shares of it that pass to later rows.
        self._steps: list[tuple[int, arb, dict[int, arb], dict[int, arb]]] = []
        zero, work = arb(0), 0
        for k in sorted(rows, key=lambda k: len(rows[k].keys() - {k}) * len(targets[k] - {k})):
            row = rows.pop(k)
            pivot = shift - row.pop(k, zero)
            if not pivot > 0:
                raise PersistenceError(k, certain=bool(pivot <= 0))
            shares = {i: rows[i].pop(k) / pivot for i in sorted(targets[k]) if i in rows}
            if (work := work + len(shares) * len(row)) > _MOST_WORK:
                raise TooLargeError("the matrix is too full for ball arithmetic")
            for i, share in shares.items():
                target = rows[i]
                for j, entry in row.items():
                    target[j] = target.get(j, zero) + share * entry
            for j in row:
                targets[j].update(shares)
            self._steps.append((k, pivot, row, shares))

    def solve(self, vector: Array, transpose: bool = False) -> Array:
        carried, x = list(vector), self._matrix.vector()
        for k, pivot, row, shares in self._steps:
            if not carried[k].is_zero():
                if transpose:
                    carried[k] /= pivot
                for i, entry in (row if transpose else shares).items():
                    carried[i] += entry * carried[k]
        for k, pivot, row, shares in reversed(self._steps):
            total = carried[k]
            for j, entry in (shares if transpose else row).items():
                total += entry * x[j]
            x[k] = total if transpose else total / pivot
        return x

    def inverse(self) -> Array:
        units = (self._matrix.vector([j]) for j in range(len(self._matrix)))
        return np.array([self.solve(unit) for unit in units]).T
