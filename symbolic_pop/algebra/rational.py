"""Exact rational functions in python-flint, with everything transcendental as an atom."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import flint
import sympy
from sympy import Add, Expr, Mul, Rational

from symbolic_pop.algebra.special import Positive, RealPower, exponential, power
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.errors import TooLargeError

Polynomial = Any  # flint.fmpq_mpoly

_MAX_PRODUCT_TERMS = 40_000
_MAX_POWER = 64
_MAX_FACTORED_TERMS = 400


def product(a: Polynomial, b: Polynomial) -> Polynomial:
    """a*b, refused before it can explode."""
    if len(a) * len(b) > _MAX_PRODUCT_TERMS:
        raise TooLargeError("the expanded polynomial is too large")
    return a * b


@dataclass(frozen=True)
class Ratio:
    """A quotient of polynomials in lowest terms."""

    top: Polynomial
    bottom: Polynomial

    @staticmethod
    def of(top: Polynomial, bottom: Polynomial) -> "Ratio":
        """top/bottom, cancelled."""
        if bottom.is_zero():
            raise ZeroDivisionError
        if max(len(top), len(bottom)) > 10 * _MAX_FACTORED_TERMS:
            raise TooLargeError("the expanded polynomial is too large")
        common = top.gcd(bottom) * bottom.leading_coefficient()
        return Ratio(top / common, bottom / common)

    def __add__(self, other: "Ratio") -> "Ratio":
        common = self.bottom.gcd(other.bottom)
        left, right = self.bottom / common, other.bottom / common
        top = product(self.top, right) + product(other.top, left)
        return Ratio.of(top, product(left, other.bottom))

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(product(self.top, other.top), product(self.bottom, other.bottom))

    def __pow__(self, exponent: int) -> "Ratio":
        one = self.top.context().constant(1)
        top, bottom = (reduce(product, [p] * abs(exponent), one) for p in (self.top, self.bottom))
        return Ratio.of(top, bottom) if exponent >= 0 else Ratio.of(bottom, top)

    def substituted(self, index: int, value: "Ratio") -> "Ratio":
        """This quotient with one atom replaced."""
        top, bottom = (substitute(part, index, value) for part in (self.top, self.bottom))
        return top * bottom**-1


def coefficients(poly: Polynomial, index: int) -> list[Polynomial]:
    """The coefficients of the powers of one atom, lowest first."""
    parts: list[Polynomial] = []
    atom = poly.context().gen(index)
    while not (parts and poly.is_zero()):
        poly, rest = divmod(poly, atom)
        parts.append(rest)
    return parts


def substitute(poly: Polynomial, index: int, value: Ratio) -> Ratio:
    """The polynomial with one atom replaced by a quotient."""
    return Ratio.of(*homogenised(poly, index, value))


def homogenised(poly: Polynomial, index: int, value: Ratio) -> tuple[Polynomial, Polynomial]:
    """`substitute` without cancelling: the denominator is a power of the value's own."""
    top, *lower = reversed(coefficients(poly, index))
    bottom = poly.context().constant(1)
    for coefficient in lower:
        bottom = product(bottom, value.bottom)
        top = product(top, value.top) + product(coefficient, bottom)
    return top, bottom


def factors(poly: Polynomial) -> tuple[Rational, list[tuple[Polynomial, int]]]:
    """A number and the irreducible factors with their multiplicities."""
    if len(poly) > _MAX_FACTORED_TERMS or poly.total_degree() > 4 * _MAX_POWER:
        raise TooLargeError("the polynomial is too large to factor")
    number, parts = poly.factor()
    return Rational(int(number.p), int(number.q)), [(part, int(count)) for part, count in parts]


def _exponent_terms(node: Expr) -> list[tuple[Rational, Expr]]:
    argument = sympy.expand_mul(node.exp if node != sympy.E else sympy.S.One, deep=False)
    return [term.as_coeff_Mul() for term in Add.make_args(argument)]


def _is_exponential(node: Expr) -> bool:
    return isinstance(node, sympy.exp) or node == sympy.E


class Ring:
    """The rational functions in the atoms of some expressions.

    Exponentials are split, so that exp(-2*x - y) is the square of one atom times another. An
    identity in the ring is an identity of the expressions; the converse may fail.
    """

    def __init__(self, exprs: Iterable[Expr], opaque: Callable[[Expr], bool] = lambda _: False):
        self._opaque = opaque
        self._parts: dict[Expr, list[tuple[Expr, int]]] = {}
        self._ratios: dict[Expr, Ratio] = {}
        atoms: set[Expr] = set()
        exponentials: set[Expr] = set()
        seen: set[Expr] = set()
        for expr in exprs:
            if is_undefined(expr):
                raise ZeroDivisionError
            self._collect(expr, atoms, exponentials, seen)
        self._split_exponentials(exponentials, atoms)
        self.atoms: list[Expr] = sorted(atoms, key=sympy.default_sort_key)
        self.context = flint.fmpq_mpoly_ctx.get(("g", max(len(self.atoms), 1)), "lex")
        one = self.context.constant(1)
        self._generators = {
            atom: Ratio(g, one) for atom, g in zip(self.atoms, self.context.gens(), strict=False)
        }

    def _collect(self, node: Expr, atoms: set[Expr], exps: set[Expr], seen: set[Expr]) -> None:
        if node in seen or node.is_Rational:
            return
        seen.add(node)
        inner: Iterable[Expr] = ()
        if self._opaque(node):
            atoms.add(node)
        elif node.is_Add or node.is_Mul or isinstance(node, Positive):
            inner = node.args
        elif _is_exponential(node):
            exps.add(node)
        elif node.is_Pow or isinstance(node, RealPower):
            base, exponent = node.args
            sign = -1 if exponent.as_coeff_Add()[1].could_extract_minus_sign() else 1
            if exponent.is_Rational:
                sign = 1
            whole = int(sympy.floor(sign * exponent.as_coeff_Add()[0]))
            whole = whole if abs(whole) <= _MAX_POWER else 0
            rest = power(base, sign * exponent - whole)
            self._parts[node] = []
            if whole:
                inner = [base]
                self._parts[node].append((base, sign * whole))
            if rest != 1:
                atoms.add(rest)
                self._parts[node].append((rest, sign))
        else:
            atoms.add(node)
        for arg in inner:
            self._collect(arg, atoms, exps, seen)

    def _split_exponentials(self, nodes: set[Expr], atoms: set[Expr]) -> None:
        multiples: dict[Expr, set[Rational]] = defaultdict(set)
        for node in nodes:
            for number, core in _exponent_terms(node):
                multiples[core].add(number)
        for node in nodes:
            self._parts[node] = []
            for number, core in _exponent_terms(node):
                group = multiples[core]
                unit = abs(reduce(Rational.gcd, group)) * (-1 if min(group) < 0 else 1)
                if max(abs(other / unit) for other in group) > _MAX_POWER:
                    unit = number
                atom = exponential(unit * core)
                atoms.add(atom)
                self._parts[node].append((atom, int(number / unit)))

    def constant(self, number: Rational) -> Ratio:
        """A rational number as a member of the ring."""
        return Ratio(
            self.context.constant(flint.fmpq(number.p, number.q)), self.context.constant(1)
        )

    def ratio(self, expr: Expr) -> Ratio:
        """One of the ring's expressions, or a part of one, in lowest terms."""
        if expr in self._generators:
            return self._generators[expr]
        if expr not in self._ratios:
            if expr.is_Rational:
                result = self.constant(expr)
            elif expr in self._parts:
                powers = (self.ratio(base) ** k for base, k in self._parts[expr])
                result = reduce(Ratio.__mul__, powers)
            else:
                combine = Ratio.__add__ if expr.is_Add else Ratio.__mul__
                result = reduce(combine, map(self.ratio, expr.args))
            self._ratios[expr] = result
        return self._ratios[expr]

    def atoms_in(self, poly: Polynomial) -> list[int]:
        """The positions of the atoms that occur in a polynomial."""
        return [i for i, degree in enumerate(poly.degrees()) if degree > 0]

    def expression(self, poly: Polynomial) -> Expr:
        """A polynomial as an expanded sympy expression."""
        return Add(
            *(
                Mul(
                    Rational(int(number.p), int(number.q)),
                    *(self.atoms[i] ** int(k) for i, k in enumerate(powers) if k),
                )
                for powers, number in poly.terms()
            )
        )


def is_identically_zero(expr: Expr) -> bool:
    """True if the expression cancels to 0. False means only that this was not shown."""
    if expr.is_Rational:
        return bool(expr == 0)
    try:
        return bool(Ring([expr]).ratio(expr).top.is_zero())
    except (TooLargeError, ZeroDivisionError):
        return False
