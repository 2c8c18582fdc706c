"""The Perron root and vectors of any nonnegative matrix: reducible, imprimitive or nilpotent."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from symbolic_pop.errors import UndecidedError
from symbolic_pop.numeric.demography.matrix import (
    Array,
    Matrix,
    Number,
    PersistenceError,
    UnresolvedError,
)

_MOST_STEPS = 200


class Block(NamedTuple):
    """Stages that all reach each other, their own growth rate, and one that is central to it."""

    stages: list[int]
    root: Number
    anchor: int


class Perron:
    """The dominant eigenvalue of a matrix whose stages have these names."""

    def __init__(self, matrix: Matrix, names: Sequence[str]):
        self.matrix, self._names = matrix, names

    @cached_property
    def blocks(self) -> list[Block]:
        """The classes that hold a cycle, each before those that it feeds."""
        matrix = self.matrix
        cyclic = (part for part in matrix.classes if part[1:] or matrix.pattern[part[0], part[0]])
        return [_block(matrix, part) for part in cyclic]

    @cached_property
    def root(self) -> Number:
        """The spectral radius."""
        return self.matrix.largest([self.matrix.vector()[0], *(b.root for b in self.blocks)])

    @cached_property
    def dominant(self) -> list[Block]:
        """The blocks that grow at that rate."""
        if not self.blocks:
            raise UndecidedError(
                "no stage leads back to itself, so the matrix is nilpotent: λ = 0, and any "
                f"population is gone by step {len(self.matrix)}"
            )
        found = [block for block in self.blocks if self.matrix.same(self.root, block.root)]
        if found[1:] and not all(self.matrix.same(found[0].root, b.root) for b in found[1:]):
            raise UnresolvedError("it could not be told which stages grow fastest")
        return found

    @cached_property
    def right(self) -> Array:
        """The nonnegative right eigenvector, with sum 1."""
        vector = self._eigenvector(self.dominant[-1], transpose=False)
        return vector / vector.sum()

    @cached_property
    def left(self) -> Array:
        """The nonnegative left eigenvector, whose first entry that is not zero is 1."""
        block = self.dominant[0]
        vector = self._eigenvector(block, transpose=True)
        return vector / vector[np.argmax(self.matrix.levels([block.anchor], backward=True) >= 0)]

    @cached_property
    def dual(self) -> Array:
        """The left eigenvector v with v·w = 1."""
        product = self.left @ self.right
        if self.dominant[1:]:
            raise UndecidedError(
                f"{self._tie(*self.dominant[:2])}, and one feeds the other, so λ is a defective "
                "eigenvalue, with v·w = 0 and no derivative"
            )
        return self.left / product

    def _tie(self, first: Block, second: Block) -> str:
        names = " and of ".join(self._names[block.stages[0]] for block in (first, second))
        return f"the life cycles of {names} both grow at the rate λ"

    def _eigenvector(self, block: Block, transpose: bool) -> Array:
        """It lives on the stages that the last dominant block feeds, if all the others feed it."""
        matrix, k = self.matrix, block.anchor
        feeding = matrix.levels([k], backward=not transpose) >= 0
        for other in self.dominant:
            if not feeding[other.anchor]:
                pair = (block, other) if transpose else (other, block)
                raise UndecidedError(
                    f"{self._tie(*pair)}, and neither feeds the other, so the outcome depends on "
                    "the starting population"
                )
        fed = np.flatnonzero(matrix.levels([k], backward=transpose) > 0).tolist()
        unit = matrix.vector([k])
        try:
            resolvent = matrix.resolvent(self.root, fed)
        except PersistenceError:
            raise UnresolvedError("another eigenvalue lies too near λ") from None
        return unit + resolvent.solve(matrix.times(unit, transpose), transpose)


def _block(matrix: Matrix, stages: list[int]) -> Block:
    """Solve the renewal equation φ(z) = z of one stage, by Newton's method in logarithms.

    φ(z) sums the loops through that stage, discounted by z. It falls as z rises, so the root
    lies between z and φ(z). The stage changes to whichever carries most of the elasticity.
    """
    if len(stages) == 1:
        return Block(stages, matrix.diagonal(stages[0]), stages[0])
    middle, (z, k) = matrix.middle, matrix.estimate(stages)
    sums = matrix.times(matrix.vector(stages), transpose=True)[stages]
    low, high = min(map(middle, sums)) / 2, 2 * z
    for _ in range(_MOST_STEPS):
        try:
            resolvent = matrix.resolvent(z, [i for i in stages if i != k])
        except PersistenceError as error:
            low, k = z, error.stage
            z = middle(np.sqrt(low * high))
            continue
        unit = matrix.vector([k])
        leaving, entering = matrix.times(unit), matrix.times(unit, transpose=True)
        x, y = resolvent.solve(leaving), resolvent.solve(entering, transpose=True)
        renewal, shares = matrix.diagonal(k) + entering @ x, x * y
        step = np.log(renewal / z) / (1 + z * shares.sum() / renewal)
        busiest = max(stages, key=lambda i: middle(shares[i]))
        if shares[busiest] > 2:
            k = busiest
        elif not abs(step) > matrix.rounding:
            return Block(stages, matrix.between(z, renewal), k)
        low, high = (z, high) if step > 0 else (low, z) if step < 0 else (low, high)
        z = middle(z * np.exp(step))
        z = z if low <= z <= high else middle(np.sqrt(low * high))
    raise UnresolvedError("the growth rate did not converge")
