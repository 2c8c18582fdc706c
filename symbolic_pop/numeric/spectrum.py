"""Linear stability, decided in ball arithmetic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import flint
from flint import arb, arb_mat

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.balls import Truth, precisions, root_radius, roots_inside
from symbolic_pop.numeric.decimals import bits_for, to_digits

Stability = Literal["stable", "unstable", "undecided"]
BallMatrix = dict[tuple[int, int], arb]


@dataclass(frozen=True)
class Spectrum:
    """What the eigenvalues of a Jacobian say. A number is None if it could not be enclosed."""

    radius: Decimal | None
    det_one_minus: Decimal | None
    stability: Stability


def _polynomials(matrix: BallMatrix, nodes: Sequence[int]) -> list[list[arb]]:
    """a1, ..., ak of the characteristic polynomial of each diagonal block."""
    edges = [at for at, entry in matrix.items() if not entry.is_zero()]
    blocks = [
        arb_mat([[matrix.get((i, j), 0) for j in part] for i in part])
        for part in graphs.classes(nodes, edges)
    ]
    return [block.charpoly().coeffs()[-2::-1] for block in blocks]


def spectrum(jacobian: Callable[[], BallMatrix], nodes: Sequence[int], digits: int) -> Spectrum:
    """The spectral radius, det(I - J) and the verdict, raising the precision as needed."""
    polynomials: dict[int, list[list[arb]]] = {}

    def current() -> list[list[arb]]:
        if flint.ctx.prec not in polynomials:
            polynomials[flint.ctx.prec] = _polynomials(jacobian(), nodes)
        return polynomials[flint.ctx.prec]

    def radius() -> list[arb]:
        largest = arb(0)
        for a in current():
            largest = largest.max(abs(a[0]) if len(a) == 1 else root_radius(a, digits * 4 + 16))
        return [largest]

    def determinant() -> list[arb]:
        product = arb(1)
        for a in current():
            product *= sum(a, arb(1))
        return [product]

    stability: Stability = "undecided"
    for bits in precisions(bits_for(digits)):
        with flint.ctx.workprec(bits):
            inside = [_inside_circle(a) for a in current()]
        if False in inside or None not in inside:
            stability = "unstable" if False in inside else "stable"
            break
    return Spectrum(to_digits(radius, digits)[0], to_digits(determinant, digits)[0], stability)


def _inside_circle(a: Sequence[arb]) -> Truth:
    """The Schur–Cohn test, with a wider circle in case one root is on the unit circle."""
    inside = roots_inside(a, arb(1))
    if inside is None and roots_inside(a, 1 + arb(2) ** -(flint.ctx.prec // 4) / 3) is False:
        return False
    return inside
