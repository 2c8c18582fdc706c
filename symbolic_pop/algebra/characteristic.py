"""Characteristic polynomials and the Schur–Cohn/Jury conditions on them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import comb

import flint
from sympy import Add, Expr, Rational, S

from symbolic_pop.algebra.elimination import applied, dot
from symbolic_pop.algebra.rational import Ring
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.errors import TooLargeError

#: The steps of a symbolic determinant grow as the fourth power of its order.
MAX_ORDER = 16
_MAX_EXPANDED_ORDER = 4


def characteristic_coefficients(
    matrix: Mapping[tuple[int, int], Expr], nodes: Sequence[int], steps: Steps
) -> list[Expr]:
    """a1, ..., am in det(zI - A) = z**m + a1*z**(m-1) + ... + am, over the given nodes."""
    rows = [[matrix.get((i, j), S.Zero) for j in nodes] for i in nodes]
    if all(entry.is_Rational for row in rows for entry in row):
        exact = flint.fmpq_mat([[flint.fmpq(entry.p, entry.q) for entry in row] for row in rows])
        return [Rational(int(a.p), int(a.q)) for a in exact.charpoly().coeffs()[-2::-1]]
    if len(nodes) > MAX_ORDER:
        raise TooLargeError(
            f"a symbolic characteristic polynomial is written for up to {MAX_ORDER} classes, "
            f"and this one has {len(nodes)}"
        )
    # A life cycle stays sparse for longest when the newborn class comes last.
    *_, sums = _berkowitz([row[::-1] for row in rows[::-1]], steps)
    return [(-1) ** k * steps.opened(total) for k, total in enumerate(sums, 1)]


def _berkowitz(rows: Sequence[Sequence[Expr]], steps: Steps) -> Iterator[list[Expr]]:
    """For each leading submatrix A, the coefficients of det(zI + A) (Berkowitz 1984).

    They are the sums of its principal minors, and are found without division.
    """
    matrix = {
        (i, j): steps.keep(entry)
        for i, row in enumerate(rows)
        for j, entry in enumerate(row)
        if entry != 0
    }
    poly = [S.One]
    for k in range(len(rows)):
        block = {at: entry for at, entry in matrix.items() if max(at) < k}
        last_row = {j: matrix[k, j] for j in range(k) if (k, j) in matrix}
        column = {i: matrix[i, k] for i in range(k) if (i, k) in matrix and last_row}
        series = [S.One, matrix.get((k, k), S.Zero)]
        for order in range(k):
            if order:
                column = {i: steps.keep(e) for i, e in applied(block, column).items()}
            series.append((-1) ** (order + 1) * steps.keep(dot(last_row, column)))
        poly = [
            steps.keep(Add(*(series[i - j] * poly[j] for j in range(min(i, k) + 1))))
            for i in range(k + 2)
        ]
        yield poly[1:]


@dataclass(frozen=True)
class Condition:
    """An expression that is positive when all roots are inside the unit circle.

    `kind` is ``coefficient`` for b_order and ``minor`` for the Hurwitz minor of that order.
    """

    guards: str
    kind: str
    order: int
    expr: Expr


def jury_conditions(a: Sequence[Expr], steps: Steps) -> list[Condition]:
    """The m + 1 conditions for χ(z) = z**m + a1*z**(m-1) + ... + am to be stable.

    Put (s - 1)**m χ((s + 1)/(s - 1)) = b0*s**m + ... + bm. By Liénard and Chipart's criterion
    χ is stable exactly when b0, the coefficients bm, b(m-2), ... and the Hurwitz minors
    H(m-1), H(m-3), ... are positive. Here b0 = χ(1), bm = (-1)**m χ(-1), and H(m-1) is a power of
    two times Jury's last inner determinant, the product of 1 - λi*λj over pairs of roots. Only
    these three can be the first to vanish. Minor k is divided by 2**(k*(k+1)/2).
    """
    m = len(a)

    def weight(i: int, k: int) -> int:
        return sum((-1) ** j * comb(i, j) * comb(m - i, k - j) for j in range(k + 1))

    b = [Add(*(weight(i, k) * c for i, c in enumerate([S.One, *a]))) for k in range(m + 1)]
    named = [steps.keep(entry, "b") for entry in b]
    hurwitz = [
        [named[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= m else S.Zero for j in range(m - 1)]
        for i in range(m - 1)
    ]
    minors = {}
    for k, poly in enumerate(_berkowitz(hurwitz, steps), 1):
        if (m - k) % 2:
            minor = poly[-1] / 2 ** (k * (k + 1) // 2)
            minors[k] = _expanded(minor, a, steps) if m <= _MAX_EXPANDED_ORDER else minor
    conditions = [
        Condition("fold", "coefficient", 0, b[0]),
        Condition("flip", "coefficient", m, b[m]),
    ]
    conditions += [
        Condition("neimark-sacker" if k == m - 1 else "auxiliary", "minor", k, minors[k])
        for k in sorted(minors, reverse=True)
    ]
    conditions += [Condition("auxiliary", "coefficient", k, b[k]) for k in range(m - 2, 0, -2)]
    return conditions


def _expanded(expr: Expr, a: Sequence[Expr], steps: Steps) -> Expr:
    unfolded = steps.unfold(expr, 10_000, set(a))
    if unfolded is None or not all(c.is_Atom for c in a):
        return expr
    ring = Ring([unfolded])
    ratio = ring.ratio(unfolded)
    return ring.expression(ratio.top) / ring.expression(ratio.bottom)
