"""The eigenvalue that comes after the Perron root, which sets how transients fade."""

from typing import Any, NamedTuple

import flint
import numpy as np
from flint import acb, acb_poly, arb, arb_mat, fmpq_mat

from symbolic_pop.algebra.balls import root_radius
from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.numeric.demography.in_balls import BallMatrix
from symbolic_pop.numeric.demography.matrix import Array, Number, UnresolvedError
from symbolic_pop.numeric.demography.perron import Block, Perron

_MOST_ENCLOSED = 50


class Mode(NamedTuple):
    """An eigenvalue: its modulus, and the steps in one turn; 0 for none, and None if unknown."""

    modulus: Number
    period: Number | None


def subdominant(perron: Perron) -> Mode:
    """The largest of the other eigenvalues. Of several, the one with the longest period."""
    matrix, main = perron.matrix, perron.dominant[0]
    one = matrix.vector([0])[0]
    modes = []
    for block in perron.blocks:
        period = matrix.period(block.stages)
        if period > 1 or block is not main:
            modes.append(Mode(block.root, period * one if period > 1 else 0))
    if matrix.period(main.stages) == 1 and main.stages[1:] and not perron.dominant[1:]:
        if isinstance(matrix, BallMatrix):
            modes += _enclosed(matrix, main)
        else:
            modes += _estimated(balanced(perron)[np.ix_(main.stages, main.stages)])
    if not modes:
        raise UndecidedError("λ is the only eigenvalue that is not 0, so no transient lingers")
    modulus = matrix.largest(mode.modulus for mode in modes)
    if not modulus > 0:
        raise UnresolvedError("the other eigenvalues are 0, or too near it to tell")
    periods = [mode.period for mode in modes if matrix.same(modulus, mode.modulus)]
    if any(period is None for period in periods):
        return Mode(modulus, None)
    return Mode(modulus, matrix.largest(period * one for period in periods))


def balanced(perron: Perron) -> Array:
    """Doubles with the same eigenvalues, scaled by w so that the dominant block's rows sum to λ."""
    matrix, stages = perron.matrix, perron.dominant[0].stages
    scale = matrix.vector(range(len(matrix)))
    if not perron.dominant[1:] and not (perron.right[stages] == 0).any():  # doubles underflow
        scale[stages] = perron.right[stages]
    scaled, array = matrix.weighted(1 / scale, scale), np.zeros((len(matrix),) * 2)
    for block in perron.blocks:
        inside = np.zeros_like(matrix.pattern)
        inside[np.ix_(block.stages, block.stages)] = True
        inside &= matrix.pattern
        array[inside] = scaled[inside].astype(float)
    return array


def _estimated(array: Array) -> list[Mode]:
    if not np.isfinite(array).all():
        raise UndecidedError("the stable stage distribution is beyond the range of doubles")
    others = sorted(np.linalg.eigvals(array), key=lambda z: z.real)[:-1]
    angles = abs(np.angle(others))
    return [Mode(abs(z), 2 * np.pi / a if a else 0) for z, a in zip(others, angles, strict=True)]


def _enclosed(matrix: BallMatrix, block: Block) -> list[Mode]:
    stages = block.stages
    if len(stages) > _MOST_ENCLOSED:
        raise TooLargeError("there are too many eigenvalues to enclose")
    exact = matrix.entries.keys() <= matrix.exact.keys()
    entries: Any = matrix.exact if exact else matrix.entries
    rows = [[entries.get((i, j), 0) for j in stages] for i in stages]
    polynomial = (fmpq_mat if exact else arb_mat)(rows).charpoly()
    coefficients = polynomial.coeffs()
    while coefficients[0] == 0:
        del coefficients[0]
    if exact:  # flint factors it first, so repeated roots are no trouble
        roots = [root for root, _ in type(polynomial)(coefficients).complex_roots()]
    else:
        try:
            roots = acb_poly(coefficients).roots(
                tol=arb(2) ** -(2 * flint.ctx.prec // 3), maxprec=2 * flint.ctx.prec
            )
        except ValueError:  # roots coincide
            quotient = [arb(1)]
            for coefficient in coefficients[-2:0:-1]:
                quotient.append(coefficient + block.root * quotient[-1])
            return [Mode(root_radius(quotient[1:], flint.ctx.prec // 2), None)]
    return [_mode(root) for root in sorted(roots, key=lambda z: z.real.mid())[:-1]]


def _mode(root: acb) -> Mode:
    # An isolated root of a real polynomial whose ball meets the axis is its own conjugate.
    if root.imag.contains(0):
        return Mode(abs(root.real), arb(2) if root.real < 0 else 0)
    return Mode(abs(root), 2 * arb.pi() / abs(root.arg()))
