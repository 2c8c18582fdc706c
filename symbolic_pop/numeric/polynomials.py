"""Equations that are rational in one or two unknowns, whose roots can be counted exactly."""

from collections.abc import Sequence
from typing import Any, NoReturn

import flint
from flint import arb, fmpq_poly
from sympy import Expr, Rational, Symbol

from symbolic_pop.algebra.rational import Ring
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import TooLargeError

_HIGHEST_DEGREE = 120
_MOST_BITS = 40_000

Quotient = tuple[fmpq_poly, fmpq_poly]


class _NotRationalError(Exception):
    """The expression is transcendental, or too large."""


def _bits(poly: fmpq_poly) -> int:
    return poly.numer().height_bits() + poly.denom().bit_length()


def _lowest(top: fmpq_poly, bottom: fmpq_poly) -> Quotient:
    if bottom.is_zero():
        raise _NotRationalError
    common = top.gcd(bottom) * bottom.leading_coefficient()
    top, bottom = top // common, bottom // common
    for poly in (top, bottom):
        if poly.degree() > _HIGHEST_DEGREE or _bits(poly) > _MOST_BITS:
            raise _NotRationalError
    return top, bottom


class _Quotients:
    """The arithmetic of rational functions of one variable."""

    def number(self, value: Rational) -> Quotient:
        return fmpq_poly([flint.fmpq(value.p, value.q)]), fmpq_poly([1])

    def add(self, a: Quotient, b: Quotient) -> Quotient:
        return _lowest(a[0] * b[1] + b[0] * a[1], a[1] * b[1])

    def negate(self, a: Quotient) -> Quotient:
        return -a[0], a[1]

    def subtract(self, a: Quotient, b: Quotient) -> Quotient:
        return self.add(a, self.negate(b))

    def multiply(self, a: Quotient, b: Quotient) -> Quotient:
        return _lowest(a[0] * b[0], a[1] * b[1])

    def divide(self, a: Quotient, b: Quotient) -> Quotient:
        return self.multiply(a, b[::-1])

    def raise_to(self, exponent: Rational, a: Quotient) -> Quotient:
        bits = max(_bits(poly) for poly in a) * abs(exponent)
        if exponent.q != 1 or abs(exponent) > _HIGHEST_DEGREE or bits > _MOST_BITS:
            raise _NotRationalError
        top, bottom = a if exponent > 0 else a[::-1]
        return _lowest(top ** abs(exponent.p), bottom ** abs(exponent.p))

    def positive(self, a: Quotient) -> Quotient:
        return a

    def _refuse(self, *_: Any) -> NoReturn:
        raise _NotRationalError

    pi = undefined = power = exp = log = tanh = tail = lambertw = largest_root = _refuse


def numerator(expr: Expr, u: Symbol, steps: Steps) -> flint.fmpz_poly | None:
    """The numerator in lowest terms, if the expression is a rational function of modest degree."""
    try:
        ((top, _),) = Tape([expr], [u], steps).run(
            _Quotients(), [(fmpq_poly([0, 1]), fmpq_poly([1]))]
        )
    except _NotRationalError:
        return None
    return top.numer()


def positive_roots(poly: flint.fmpz_poly, bits: int) -> list[arb]:
    """The positive roots of a polynomial that has no root at zero, in order."""
    with flint.ctx.workprec(bits):
        real = [root.real for root, _ in poly.complex_roots() if root.imag.is_zero()]
    return sorted((root for root in real if root > 0), key=lambda root: root.mid())


def coordinates(
    equations: Sequence[Expr], unknowns: Sequence[Symbol], steps: Steps
) -> list[list[arb]] | None:
    """For each of two unknowns, balls among which is its value at every positive solution.

    They are the roots of resultants. None means that the equations are not two small rational
    ones with finitely many solutions.
    """
    written = [steps.unfold(equation, 2_000) for equation in equations]
    if len(unknowns) != 2 or len(written) != 2 or None in written:
        return None
    try:
        ring = Ring(written)
        first, second = (ring.ratio(expr).top for expr in written)
    except (TooLargeError, ZeroDivisionError):
        return None
    degree = first.total_degree() * second.total_degree()
    if set(ring.atoms) != set(unknowns) or degree > _HIGHEST_DEGREE:
        return None
    found = []
    for k in map(ring.atoms.index, unknowns):
        terms = {powers[k]: number for powers, number in first.resultant(second, 1 - k).terms()}
        if not terms:
            return None
        poly = fmpq_poly([terms.get(i, 0) for i in range(min(terms), max(terms) + 1)])
        found.append(positive_roots(poly.numer(), flint.ctx.prec))
    return found
