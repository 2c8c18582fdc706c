"""Seeded random ingredients of models, in exact fractions."""

from random import Random

from sympy import Matrix, Rational


def seeded(label: str) -> Random:
    """A generator that depends on the label alone, so a claim gives the same result on its own."""
    return Random(label)


def fraction(random: Random, low: float = 0, high: float = 1, parts: int = 20) -> Rational:
    """One of the points that cut the open interval into equal parts."""
    start, end = Rational(str(low)), Rational(str(high))
    return start + (end - start) * Rational(random.randrange(1, parts), parts)


def survival_matrix(random: Random, size: int) -> Matrix:
    """A positive matrix whose column sums are below 1."""
    return Matrix(size, size, lambda i, j: fraction(random) / size)
