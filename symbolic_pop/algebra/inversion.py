"""Closed-form solutions of f(w) = 1, by a fixed list of patterns rather than a general solver."""

import sympy
from sympy import Expr, S, Symbol

from symbolic_pop.algebra.rational import Polynomial, Ring, coefficients, factors
from symbolic_pop.algebra.signs import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE, Signs
from symbolic_pop.algebra.special import LargestRoot, RealPower, exponential, power
from symbolic_pop.algebra.steps import is_undefined, symbols_in
from symbolic_pop.algebra.tidy import factored, merge_exponentials, shortest_form, square_root
from symbolic_pop.errors import TooLargeError


class _NoPatternError(Exception):
    """No pattern fits."""


def solutions(expr: Expr, w: Symbol, signs: Signs) -> list[Expr] | None:
    """Expressions among which is every positive root of expr = 1; None if no pattern fits.

    Each of them that is real and positive is a root. `expr` must hold w outside any step.
    """
    try:
        found = _Solver(w, signs).solve(merge_exponentials(expr), S.One)
    except (_NoPatternError, TooLargeError, ZeroDivisionError):
        return None
    real = [shortest_form(root, signs) for root in found if not is_undefined(root)]
    return [root for root in dict.fromkeys(real) if not signs(root) <= NONPOSITIVE]


class _Solver:
    def __init__(self, w: Symbol, signs: Signs):
        self._w, self._signs = w, signs

    def _varies(self, expr: Expr) -> bool:
        return self._w in symbols_in(expr)

    def _short(self, expr: Expr) -> Expr:
        return shortest_form(expr, self._signs)

    def solve(self, expr: Expr, target: Expr) -> list[Expr]:
        """Undo the outermost operation while w occurs in only one of its arguments."""
        if expr == self._w:
            return [target]
        varying = [arg for arg in expr.args if self._varies(arg)]
        if len(varying) != 1:
            if not (expr.is_Add or expr.is_Mul):
                raise _NoPatternError
            return self._by_factors(expr - target)
        inner = varying[0]
        if expr.is_Add or expr.is_Mul:
            rest = expr.func(*(arg for arg in expr.args if arg is not inner))
            return self.solve(inner, target - rest if expr.is_Add else target / rest)
        target = self._short(target)
        if isinstance(expr, sympy.log):
            return self.solve(inner, exponential(target))
        if isinstance(expr, sympy.tanh):
            return self.solve(inner, sympy.log((1 + target) / (1 - target)) / 2)
        if self._signs(expr) == POSITIVE and self._signs(target) <= NONPOSITIVE:
            return []
        if isinstance(expr, sympy.exp):
            if inner.could_extract_minus_sign():
                return self.solve(-inner, sympy.log(self._short(1 / target)))
            return self.solve(inner, sympy.log(target))
        if expr.is_Pow or isinstance(expr, RealPower):
            return self._power(expr, inner, target)
        raise _NoPatternError

    def _power(self, expr: Expr, inner: Expr, target: Expr) -> list[Expr]:
        base, exponent = expr.args
        if inner is exponent:
            return self.solve(inner, sympy.log(target) / sympy.log(base))
        if exponent.could_extract_minus_sign():
            exponent, target = -exponent, self._short(1 / target)
        if exponent == 1:
            return self.solve(base, target)
        if (1 / exponent).is_Integer and not self._signs(target) <= NONNEGATIVE:
            raise _NoPatternError  # squaring would invent a root
        root = power(target, 1 / exponent)
        if not exponent.is_Integer or self._signs(base) <= NONNEGATIVE:
            return self.solve(base, root)
        if exponent % 2 and not self._signs(target) <= NONNEGATIVE:
            raise _NoPatternError  # the real odd root of a negative number has no formula here
        return ([] if exponent % 2 else self.solve(base, -root)) + self.solve(base, root)

    def _by_factors(self, difference: Expr) -> list[Expr]:
        ring = Ring([difference], lambda node: bool(node.args) and not self._varies(node))
        top = ring.ratio(difference).top
        if top.is_zero():
            raise _NoPatternError
        found = []
        for part, _ in factors(top)[1]:
            varying = [i for i in ring.atoms_in(part) if self._varies(ring.atoms[i])]
            if not varying or 0 not in self._signs(ring.expression(part)):
                continue
            if len(varying) == 1:
                atom = ring.atoms[varying[0]]
                for value in self._polynomial(ring, part, varying[0]):
                    found += self.solve(atom, value)
            else:
                found += self._two_terms(ring, part, varying)
        return found

    def _polynomial(self, ring: Ring, poly: Polynomial, atom: int) -> list[Expr]:
        c = [self._short(ring.expression(part)) for part in coefficients(poly, atom)]
        positive = self._signs(ring.atoms[atom]) <= NONNEGATIVE
        if len(c) == 2:
            return [-c[0] / c[1]]
        if positive and not any(part != 0 for part in c[1:-1]):
            return [power(self._short(-c[0] / c[-1]), S.One / (len(c) - 1))]
        if len(c) == 3:
            if c[2].could_extract_minus_sign():
                c = [-part for part in c]
            root = square_root(self._short(c[1] ** 2 - 4 * c[0] * c[2]), self._signs)
            pair = [(-c[1] - root) / (2 * c[2]), (-c[1] + root) / (2 * c[2])]
            one_positive = self._signs(c[0]) == NEGATIVE and self._signs(c[2]) == POSITIVE
            return pair[1:] if positive and one_positive else pair
        # An Euler–Lotka equation: 1/atom is the Perron root of a Leslie matrix.
        ratios = [self._short(part / c[0]) for part in c[1:]]
        if positive and all(self._signs(ratio) <= NONPOSITIVE for ratio in ratios):
            return [1 / LargestRoot(*ratios)]
        raise _NoPatternError

    def _two_terms(self, ring: Ring, poly: Polynomial, varying: list[int]) -> list[Expr]:
        """Solve p(w)*exp(g(w)) + q(w) = 0, by a logarithm or by Lambert's W."""
        exps = [i for i in varying if isinstance(ring.atoms[i], sympy.exp)]
        groups: dict[Expr, Expr] = {}
        for term in sympy.Add.make_args(ring.expression(poly)):
            waves = [f for f in sympy.Mul.make_args(term) if isinstance(f, sympy.exp)]
            exponent = sympy.Add(*(f.exp for f in waves if self._varies(f)))
            groups[exponent] = groups.get(exponent, S.Zero) + sympy.Mul(
                *(f for f in sympy.Mul.make_args(term) if f not in waves or not self._varies(f))
            )
        if not exps or len(groups) != 2:
            raise _NoPatternError
        (g1, p), (g2, q) = groups.items()
        w = self._w
        offset, rate = self._affine(g1 - g2)
        parts = Ring([-p / q], lambda node: bool(node.args) and not self._varies(node))
        quotient = factored(parts, parts.ratio(-p / q), self._signs)
        scale, shape = quotient.as_independent(w, as_Add=False)
        if shape == 1:  # scale*exp(offset + rate*w) = 1
            if rate.could_extract_minus_sign():
                return [(sympy.log(self._short(scale)) + offset) / self._short(-rate)]
            return [(sympy.log(self._short(1 / scale)) - offset) / self._short(rate)]
        base, k = shape.as_base_exp()
        if self._varies(k) or (abs(k) != 1 and not self._signs(base) <= NONNEGATIVE):
            raise _NoPatternError
        # (alpha + beta*w)*exp(rate*w/k) = level
        alpha, beta = self._affine(base)
        level = power(self._short(exponential(-offset) / scale), 1 / k)
        mu = rate / k
        z = self._short(mu / beta * level * exponential(mu * alpha / beta))
        branches = [0] if self._signs(z) <= NONNEGATIVE else [0, -1]
        return [sympy.LambertW(z, branch) / mu - alpha / beta for branch in branches]

    def _affine(self, expr: Expr) -> tuple[Expr, Expr]:
        slope = sympy.factor_terms(expr.diff(self._w))
        if self._varies(slope) or slope == 0:
            raise _NoPatternError
        return expr.xreplace({self._w: S.Zero}), slope
