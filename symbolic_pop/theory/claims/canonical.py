"""One spelling for logarithms, roots and exponentials, so that more identities cancel."""

from contextlib import suppress

import sympy
from sympy import Add, Expr, Mul, S
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.rational import Ring, factors
from symbolic_pop.algebra.signs import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, Signs
from symbolic_pop.algebra.special import RealPower, exponential, power
from symbolic_pop.algebra.steps import is_undefined, size, transform
from symbolic_pop.errors import TooLargeError

_LONGEST_ARGUMENT = 2_000
_LARGEST_FACTORED = 10**12


def canonical(expr: Expr, signs: Signs) -> Expr:
    """An expression with the same value wherever this one has any, and the known signs hold."""

    def respelt(node: Expr) -> Expr:
        if node.args and size(node) <= _LONGEST_ARGUMENT and not is_undefined(node):
            with suppress(TooLargeError, ZeroDivisionError):
                return _respelt(node, signs)
        return node

    return transform(expr, {}, respelt)


def _respelt(node: Expr, signs: Signs) -> Expr:
    if isinstance(node, sympy.exp):
        return exponential(_expanded(node.exp))
    if isinstance(node, sympy.tanh):
        return 2 / (1 + exponential(_expanded(-2 * node.args[0]))) - 1
    if isinstance(node, sympy.log):
        return _logarithm(node.args[0], signs)
    if isinstance(node, AppliedUndef):
        return signs.settle(node.func(*map(_expanded, node.args)))
    if (node.is_Pow or isinstance(node, RealPower)) and not node.args[1].is_Integer:
        base, exponent = node.args
        if exponent.is_Rational:
            return _root(base, exponent, signs)
        if signs(base) == POSITIVE:
            return exponential(_expanded(exponent * _logarithm(base, signs)))
    return node


def _expanded(expr: Expr) -> Expr:
    """A sum of monomials, each over the one denominator."""
    ring = Ring([expr])
    ratio = ring.ratio(expr)
    bottom = ring.expression(ratio.bottom)
    return Add(*(term / bottom for term in Add.make_args(ring.expression(ratio.top))))


def _factored(expr: Expr, signs: Signs) -> tuple[Expr, list[tuple[Expr, int]]]:
    """A number and powers of factors, each turned so that it is not known to be negative."""
    ring = Ring([expr])
    ratio = ring.ratio(expr)
    number, found = S.One, []
    for poly, side in ((ratio.top, 1), (ratio.bottom, -1)):
        scale, parts = factors(poly)
        number *= scale**side
        for part, count in parts:
            factor = ring.expression(part)
            if signs(factor) in (NEGATIVE, NONPOSITIVE):
                number, factor = number * (-1) ** count, -factor
            found.append((factor, side * count))
    return number, found


def _logarithm(argument: Expr, signs: Signs) -> Expr:
    number, parts = _factored(argument, signs)
    if number == 0:
        return sympy.nan
    terms, rest = [], sympy.sign(number)
    if max(abs(number.p), number.q) <= _LARGEST_FACTORED:
        terms += [k * sympy.log(prime) for prime, k in sympy.factorrat(abs(number)).items()]
    else:
        terms.append(sympy.log(abs(number)))
    for factor, count in parts:
        base, exponent = factor.as_base_exp()
        if signs(base) == POSITIVE:
            terms.append(count * exponent * sympy.log(base))
        else:
            rest *= factor**count
    return Add(*terms, sympy.log(rest)) if rest != -1 else sympy.nan


def _root(base: Expr, exponent: Expr, signs: Signs) -> Expr:
    number, parts = _factored(base, signs)
    outside, rest = [power(abs(number), exponent)], sympy.sign(number)
    for factor, count in parts:
        if signs(factor) == POSITIVE:
            outside.append(power(factor, count * exponent))
        elif count % 2 == 0 and len(parts) == 1 + sum(signs(f) == POSITIVE for f, _ in parts):
            known = signs(factor) == NONNEGATIVE
            absolute = factor if known else sympy.Max(factor, -factor, evaluate=False)
            outside.append(power(absolute, count * exponent))
        else:
            rest *= factor**count
    return Mul(*outside, power(rest, exponent)) if rest != -1 else power(base, exponent)


def in_lowest_terms(expr: Expr) -> Expr:
    """The expression as one quotient in lowest terms, if that is small enough."""
    with suppress(TooLargeError, ZeroDivisionError):
        ring = Ring([expr])
        ratio = ring.ratio(expr)
        return ring.expression(ratio.top) / ring.expression(ratio.bottom)
    return expr
