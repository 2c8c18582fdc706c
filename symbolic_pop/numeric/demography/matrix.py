"""What demography needs of a nonnegative matrix, in whichever arithmetic it is held."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from symbolic_pop.algebra import graphs
from symbolic_pop.errors import UndecidedError

#: A ball or a double.
Number = Any
#: A NumPy array of such numbers.
Array = Any

_MOST_EDGES_WALKED = 20_000


class UnresolvedError(UndecidedError):
    """The working precision does not settle a question. A higher one may."""


class PersistenceError(Exception):
    """Some stages, `stage` among them, have a spectral radius that is not below the shift."""

    def __init__(self, stage: int, certain: bool):
        self.stage, self.certain = stage, certain


class Resolvent(Protocol):
    """The inverse of shift*I - A over some stages. The other stages count as empty."""

    def solve(self, vector: Array, transpose: bool = False) -> Array:
        """The inverse, or its transpose, times a vector."""

    def inverse(self) -> Array:
        """The inverse itself."""


class Matrix(ABC):
    """A nonnegative square matrix, whose entry (i, j) is an edge from stage j to stage i.

    Attributes:
        pattern: Where its entries are not zero.
        rounding: A relative change that is too small to matter in this arithmetic.
    """

    pattern: Array
    rounding: Number

    def __len__(self) -> int:
        return len(self.pattern)

    @abstractmethod
    def vector(self, ones: Iterable[int] = ()) -> Array:
        """Zeros, with 1 at the given places."""

    @abstractmethod
    def times(self, vector: Array, transpose: bool = False) -> Array:
        """The matrix, or its transpose, times a vector."""

    @abstractmethod
    def weighted(self, left: Array, right: Array) -> Array:
        """The array of left[i]*a[i, j]*right[j]."""

    @abstractmethod
    def diagonal(self, k: int) -> Number:
        """The entry (k, k)."""

    @abstractmethod
    def resolvent(self, shift: Number, stages: Sequence[int]) -> Resolvent:
        """The inverse of shift*I - A over the stages, or `PersistenceError` if it is not >= 0."""

    @abstractmethod
    def after(self, resolvent: Any) -> Self:
        """A times the inverse, or enough of it to keep the nonzero eigenvalues."""

    @abstractmethod
    def middle(self, number: Number) -> Number:
        """The number without its uncertainty."""

    @abstractmethod
    def between(self, a: Number, b: Number) -> Number:
        """A number that is known to lie between two that are close."""

    @abstractmethod
    def largest(self, numbers: Iterable[Number]) -> Number:
        """The maximum."""

    @abstractmethod
    def same(self, a: Number, b: Number) -> bool:
        """Whether two numbers agree as far as this arithmetic can tell."""

    def estimate(self, block: Sequence[int]) -> tuple[Number, int]:
        """A bound from above on the growth rate of one class, and a stage that matters to it."""
        sums = self.times(self.vector(block), transpose=True)[block]
        return max(map(self.middle, sums)), block[0]

    @cached_property
    def classes(self) -> list[list[int]]:
        """The groups of stages that reach each other, each before those that it feeds."""
        group = np.arange(len(self))
        if self.pattern.sum() > _MOST_EDGES_WALKED:
            from scipy.sparse.csgraph import connected_components

            group = connected_components(self.pattern, connection="strong")[1]
        links = np.zeros((group.max() + 1,) * 2, bool)
        rows, columns = np.nonzero(self.pattern)
        links[group[rows], group[columns]] = True
        parts = graphs.classes(range(len(links)), [(i, j) for i, j in np.argwhere(links).tolist()])
        return [np.flatnonzero(np.isin(group, part)).tolist() for part in parts]

    def levels(self, starts: Sequence[int], backward: bool = False) -> Array:
        """The fewest steps from `starts` to each stage, or back from it; -1 if there is no path."""
        leads = self.pattern if backward else self.pattern.T
        level = np.full(len(self), -1)
        front, distance = np.array(starts, int), 0
        while len(front):
            level[front] = distance
            front, distance = np.flatnonzero(leads[front].any(0) & (level < 0)), distance + 1
        return level

    def period(self, block: Sequence[int]) -> int:
        """The greatest common divisor of the cycle lengths in one class; 0 if it has no cycle."""
        if len(block) == 1:
            return int(self.pattern[block[0], block[0]])
        level = self.levels(block[:1])[block]
        rows, columns = np.nonzero(self.pattern[np.ix_(block, block)])
        return int(np.gcd.reduce(level[columns] + 1 - level[rows]))
