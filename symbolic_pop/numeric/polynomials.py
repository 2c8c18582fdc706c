"""Equations that are rational in one unknown, whose roots can be counted exactly."""

from typing import Any, NoReturn

import flint
from flint import arb, fmpq_poly
from sympy import Expr, Rational, Symbol

from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape

_HIGHEST_DEGREE = 120
_MOST_BITS = 40_000

Quotient = tuple[fmpq_poly, fmpq_poly]


class _NotRationalError(Exception):
    """The expression is transcendental, or too large."""


def _lowest(top: fmpq_poly, bottom: fmpq_poly) -> Quotient:
    if bottom.is_zero():
        raise _NotRationalError
    common = top.gcd(bottom) * bottom.leading_coefficient()
    top, bottom = top // common, bottom // common
    for poly in (top, bottom):
        if poly.degree() > _HIGHEST_DEGREE or poly.numer().height_bits() > _MOST_BITS:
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
        if exponent.q != 1 or abs(exponent) > _HIGHEST_DEGREE:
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
    """The positive roots of an irreducible polynomial of degree two or more, in order."""
    with flint.ctx.workprec(bits):
        real = [root.real for root, _ in poly.complex_roots() if root.imag.is_zero()]
    return sorted((root for root in real if root > 0), key=lambda root: root.mid())
