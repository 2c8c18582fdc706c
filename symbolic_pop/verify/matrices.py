"""Dense linear algebra on lists of numbers. mpmath's matrices are many times slower."""

from collections.abc import Sequence
from typing import Any

from sympy.utilities.iterables import strongly_connected_components

from symbolic_pop.verify.evaluation import Number

Matrix = list[list[Number]]


def shifted(shift: Number, matrix: Matrix) -> Matrix:
    """shift*I - matrix."""
    return [
        [shift - a if i == j else -a for j, a in enumerate(row)] for i, row in enumerate(matrix)
    ]


def times(matrix: Matrix, vector: Sequence[Number]) -> list[Number]:
    """The product of a matrix and a vector."""
    return [sum(a * x for a, x in zip(row, vector, strict=True) if a) for row in matrix]


def transpose(matrix: Matrix) -> Matrix:
    """The transpose."""
    return [list(column) for column in zip(*matrix, strict=True)]


def _triangular(rows: Matrix) -> tuple[Matrix, int]:
    """Gaussian elimination with row exchanges, and the sign of those exchanges."""
    rows, sign = [list(row) for row in rows], 1
    for k in range(len(rows)):
        best = max(range(k, len(rows)), key=lambda i: abs(rows[i][k]))
        if best != k:
            rows[k], rows[best], sign = rows[best], rows[k], -sign
        filled = [(j, a) for j, a in enumerate(rows[k]) if j > k and a]
        for row in rows[k + 1 :]:
            if row[k]:
                share = row[k] / rows[k][k]
                for j, a in filled:
                    row[j] -= share * a
    return rows, sign


def determinant(matrix: Matrix) -> Number:
    """The determinant."""
    rows, product = _triangular(matrix)
    for k, row in enumerate(rows):
        product *= row[k]
    return product


def solve(matrix: Matrix, columns: Sequence[Sequence[Number]]) -> Matrix:
    """The solution of matrix*x = column, for each column."""
    size = len(matrix)
    rows, _ = _triangular([[*row, *(c[i] for c in columns)] for i, row in enumerate(matrix)])
    solutions = []
    for c in range(size, size + len(columns)):
        x: list[Number] = [0] * size
        for k in reversed(range(size)):
            known = sum(rows[k][j] * x[j] for j in range(k + 1, size) if rows[k][j])
            x[k] = (rows[k][c] - known) / rows[k][k]
        solutions.append(x)
    return solutions


def perron_root(matrix: Matrix, context: Any) -> Number:
    """The spectral radius of a nonnegative matrix: Noda's iteration on each irreducible block."""
    nodes = list(range(len(matrix)))
    edges = [(i, j) for i in nodes for j in nodes if matrix[i][j]]
    blocks = strongly_connected_components((nodes, edges))
    radii = [_noda([[matrix[i][j] for j in part] for i in part], context) for part in blocks]
    return max(radii, default=context.zero)


def _noda(matrix: Matrix, context: Any) -> Number:
    x = [context.one] * len(matrix)
    for _ in range(2_000):
        ratios = [y / v for y, v in zip(times(matrix, x), x, strict=True)]
        high = max(ratios)
        if high - min(ratios) <= high * context.eps * 2**30:
            return context.mpf(high)
        (x,) = solve(shifted(high * (1 + context.eps * 2**20), matrix), [x])
    raise ArithmeticError("the spectral radius did not converge")


def characteristic_polynomial(matrix: Matrix, context: Any) -> list[Number]:
    """1, a1, ..., am by Faddeev and LeVerrier's recurrence."""
    size, coefficients = len(matrix), [context.one]
    power = [list(row) for row in matrix]
    for k in range(1, size + 1):
        coefficients.append(-context.fsum(power[i][i] for i in range(size)) / k)
        for i in range(size):
            power[i][i] += coefficients[-1]
        columns = transpose(power)
        power = [[context.fdot(row, column) for column in columns] for row in matrix]
    return coefficients
