"""The functions that formulas use beyond the elementary ones."""

from functools import cache, lru_cache
from math import factorial, perm
from typing import Any, ClassVar

import mpmath
import sympy
from sympy import Expr, Rational
from sympy.core.function import AppliedUndef

from symbolic_pop.errors import TooLargeError

MAX_NUMBER_BITS = 100_000
_HIGHEST_COMBINED = 2_000

_T = sympy.Dummy("t")


class Tail(sympy.Function):
    """``Tail(k, d, u)``: the d-th derivative of a Taylor remainder divided by u**k.

    A rate with a removable singularity is rewritten in these functions, which are smooth at
    u = 0. An evaluator sums `taylor` for |u| below `series_radius` and uses `closed` elsewhere.
    """

    nargs = 3
    series_radius: ClassVar[float]

    @classmethod
    def coefficient(cls, k: int, j: int) -> Rational:
        """The coefficient of u**j in the undifferentiated function."""
        raise NotImplementedError

    @classmethod
    def quotient(cls, k: int, u: Expr) -> Expr:
        """The undifferentiated function in elementary terms, valid for u != 0."""
        raise NotImplementedError

    @classmethod
    def taylor(cls, k: int, d: int, terms: int) -> list[Rational]:
        """The first Taylor coefficients at 0, lowest power first."""
        return [cls.coefficient(k, j + d) * perm(j + d, d) for j in range(terms)]

    @classmethod
    def closed(cls, k: int, d: int, u: Expr) -> Expr:
        """The function in elementary terms, valid for u != 0."""
        sign = -1 if u.could_extract_minus_sign() else 1
        return cls._template(k, d, sign).xreplace({_T: sign * u})

    @classmethod
    @cache
    def _template(cls, k: int, d: int, sign: int) -> Expr:
        form = sign**d * cls.quotient(k, sign * _T).diff(_T, d)
        numerator, denominator = sympy.fraction(sympy.together(form), exact=True)
        return sympy.expand(numerator) / denominator

    @classmethod
    def eval(cls, k: Expr, d: Expr, u: Expr) -> Expr | None:
        return cls.taylor(int(k), int(d), 1)[0] if u == 0 else None

    def fdiff(self, argindex: int = 3) -> Expr:
        k, d, u = self.args
        return self.func(k, d + 1, u)

    def elementary(self) -> Expr:
        """This application in elementary terms, valid away from the singular point."""
        k, d, u = self.args
        return self.closed(int(k), int(d), u)

    def patched(self) -> Expr:
        """This application in elementary terms, with its value at the singular point."""
        k, d, u = self.args
        return sympy.Piecewise((self.func(k, d, 0), sympy.Eq(u, 0)), (self.elementary(), True))


class ExpTail(Tail):
    """The sum of u**j/(j + k)!, so that k = 1 gives (exp(u) - 1)/u."""

    series_radius = 2.0

    @classmethod
    def coefficient(cls, k: int, j: int) -> Rational:
        return Rational(1, factorial(j + k))

    @classmethod
    def quotient(cls, k: int, u: Expr) -> Expr:
        return (sympy.exp(u) - sum(u**j / factorial(j) for j in range(k))) / u**k


class LogTail(Tail):
    """The sum of (-u)**j/(j + k), so that k = 1 gives log(1 + u)/u."""

    series_radius = 0.5

    @classmethod
    def coefficient(cls, k: int, j: int) -> Rational:
        return Rational((-1) ** j, j + k)

    @classmethod
    def quotient(cls, k: int, u: Expr) -> Expr:
        return -(sympy.log(1 + u) + sum((-u) ** j / j for j in range(1, k))) / (-u) ** k


class LargestRoot(sympy.Function):
    """``LargestRoot(a1, ..., ak)``: the largest real root of z**k + a1*z**(k-1) + ... + ak.

    It is built only for characteristic polynomials of nonnegative matrices. That root has the
    largest modulus, and Newton's method descends to it from any upper bound.
    """

    def polynomial(self, z: Expr) -> Expr:
        """The polynomial in the variable z."""
        k = len(self.args)
        return sympy.Add(z**k, *(a * z ** (k - i) for i, a in enumerate(self.args, 1)))

    def fdiff(self, argindex: int = 1) -> Expr:
        z = sympy.Dummy("z")
        slope = self.polynomial(z).diff(z).xreplace({z: self})
        return -(self ** (len(self.args) - argindex)) / slope


class RealPower(sympy.Function):
    """A power that sympy must not evaluate: it would raise integers to enormous exponents."""

    nargs = 2

    def _eval_mpmath(self) -> tuple[Any, tuple[Expr, ...]]:
        return mpmath.power, self.args


class Positive(sympy.Function):
    """The identity, marking a value that is positive at every solution of a system."""

    nargs = 1

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.One


def power(base: Expr, exponent: Expr) -> Expr:
    """base**exponent, without the exact arithmetic that an awkward exponent sets off."""
    if base is sympy.E:
        return exponential(exponent)
    if exponent.is_Rational:
        numbers = [f.as_base_exp() for f in sympy.Mul.make_args(base)]
        bits = sum(
            (abs(b.p).bit_length() + b.q.bit_length()) * max(1, abs(e))
            for b, e in numbers
            if b.is_Rational and e.is_Rational and abs(b) not in (0, 1)
        )
        if bits and exponent.q > (16 if bits < 500 else 1):
            return RealPower(base, exponent)
        if bits * abs(exponent) > MAX_NUMBER_BITS:
            raise TooLargeError(f"a power has more than {MAX_NUMBER_BITS:,} binary digits")
    return sympy.Pow(base, exponent)


def exponential(argument: Expr) -> Expr:
    """exp(argument), guarded like `power`, since sympy turns exp(r*log(b)) into b**r."""
    factors, rest = [], []
    for term in sympy.Add.make_args(argument):
        coefficient, core = term.as_coeff_Mul()
        parts = sympy.Mul.make_args(core)
        awkward = [part for part in parts if _power_of_logarithm(part) > _HIGHEST_COMBINED]
        if isinstance(core, sympy.log):
            factors.append(power(core.args[0], coefficient))
        elif len(awkward) == 1 and awkward[0].is_Add:
            scale = term / awkward[0]
            factors.append(exponential(sympy.Add(*(scale * t for t in awkward[0].args))))
        elif awkward:
            factors.append(RealPower(sympy.E, term))
        else:
            rest.append(term)
    return sympy.Mul(*factors, sympy.exp(sympy.Add(*rest)))


@lru_cache(maxsize=1 << 14)
def _power_of_logarithm(node: Expr) -> int:
    """The height of r in any r*log(number) inside: sympy's exp would compute number**r."""
    if isinstance(node, sympy.log) and node.args[0].is_number:
        return 1
    height = max(map(_power_of_logarithm, node.args), default=0)
    ratio = node.as_coeff_Mul(rational=True)[0] if node.is_Mul else sympy.S.One
    return height * max(abs(ratio.p), ratio.q)


def rate_derivative(call: AppliedUndef, position: int) -> Expr:
    """The derivative of an unspecified function: f'(u), or f'2(u, v) for a second argument."""
    name, positions = rate_parts(call)
    marks = [f"'{i + 1}" if len(call.args) > 1 else "'" for i in sorted([*positions, position])]
    return sympy.Function(name + "".join(marks))(*call.args)


def rate_parts(call: AppliedUndef) -> tuple[str, list[int]]:
    """An unspecified function's name, and the argument position of each derivative taken."""
    name, *marks = call.func.__name__.split("'")
    return name, [int(mark) - 1 if mark else 0 for mark in marks]


def as_piecewise(node: Expr) -> Expr:
    """A Min or Max as a Piecewise."""
    first, *others = node.args
    rest = node.func(*others)
    test = sympy.Le if isinstance(node, sympy.Min) else sympy.Ge
    return sympy.Piecewise((first, test(first, rest)), (rest, True))


def in_plain_sympy(expr: Expr) -> Any:
    """The expression with this module's functions turned into sympy's own, where it has them."""

    def plain(node: Expr) -> Expr:
        if isinstance(node, Tail):
            return node.patched()
        if isinstance(node, RealPower):
            return sympy.Pow(*node.args, evaluate=False)
        name, positions = rate_parts(node)
        if not positions:
            return node
        slots = [sympy.Dummy("xi") for _ in node.args]
        slope = sympy.Function(name)(*slots).diff(*(slots[i] for i in positions))
        return sympy.Subs(slope, slots, node.args)

    return expr.replace(lambda node: isinstance(node, Tail | RealPower | AppliedUndef), plain)
