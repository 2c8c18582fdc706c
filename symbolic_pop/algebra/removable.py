"""Removable singularities at the origin, rewritten into functions that are smooth there.

(1 - exp(-x))/x becomes ExpTail(1, 0, -x): each transcendental function is split into its value
at 0 and a remainder, and the factor that vanishes then cancels exactly. Value, derivatives and
accuracy near 0 all follow, which patching the single point would not give.
"""

from collections.abc import Sequence

import sympy
from sympy import Expr, Mul, S, Symbol

from symbolic_pop.algebra.rational import Ring, factors, is_identically_zero
from symbolic_pop.algebra.signs import NONNEGATIVE, POSITIVE, Range, Signs
from symbolic_pop.algebra.special import ExpTail, LogTail, RealPower, Tail, power
from symbolic_pop.algebra.steps import is_undefined, size, symbols_in, transform
from symbolic_pop.errors import TooLargeError

_HIGHEST_ORDER = 4
_LONGEST = 400
_SPLIT = (sympy.exp, sympy.log, sympy.Pow, RealPower)


class Origin:
    """The point where all `variables` are zero, approached from positive values."""

    def __init__(self, variables: Sequence[Symbol], signs: Signs):
        self._variables = frozenset(variables)
        self._signs = signs
        self._inside = signs.assuming(ranges=dict.fromkeys(variables, Range()))
        self._values: dict[Expr, Expr] = dict.fromkeys(variables, S.Zero)

    def value(self, expr: Expr) -> Expr:
        """The value there of an expression without steps; NaN if it has none."""
        return transform(expr, self._values, self._signs.settle)

    def _vanishes(self, expr: Expr) -> bool:
        return bool(symbols_in(expr) & self._variables) and is_identically_zero(self.value(expr))

    def _is_singular(self, expr: Expr) -> bool:
        return any(
            self._signs(node.exp) == {-1} and self._vanishes(node.base)
            for node in expr.atoms(sympy.Pow)
        )

    def regular(self, expr: Expr) -> Expr:
        """The same function with its removable singularities removed. Others are left alone."""
        if not self._is_singular(expr) and not expr.has(sympy.Piecewise, sympy.Min, sympy.Max):
            return expr
        return transform(expr, {}, self._repair)

    def _repair(self, node: Expr) -> Expr:
        if isinstance(node, sympy.Piecewise):
            return self._unpatched(node)
        if isinstance(node, sympy.Min | sympy.Max):
            return self._without_pole(self._signs.settle(node))
        if not (node.is_Add or node.is_Mul or node.is_Pow) or size(node) > _LONGEST:
            return node
        if not self._is_singular(node):
            return node
        try:
            cancelled = self.factored(node)
        except (TooLargeError, ZeroDivisionError):
            return node
        return node if self._is_singular(cancelled) else self._falling(cancelled)

    def _falling(self, expr: Expr) -> Expr:
        """Write (exp(u) - 1)/u for u >= 0 as exp(u) times a factor that cannot overflow."""
        rising = [t for t in expr.atoms(ExpTail) if t.args[:2] == (1, 0)]
        rising = [t for t in rising if self._signs(t.args[2]) <= NONNEGATIVE]
        return expr.xreplace({t: sympy.exp(u := t.args[2]) * ExpTail(1, 0, -u) for t in rising})

    def _without_pole(self, node: Expr) -> Expr:
        """Write min(b, K/x) as bK/max(K, bx), or else in pieces, so that it has a value at 0."""
        for arg in node.args if isinstance(node, sympy.Min) else ():
            top, bottom = arg.as_numer_denom()
            pole = self._vanishes(bottom) and self._inside(bottom) == POSITIVE
            if pole and self._signs(self.value(top)) == POSITIVE:
                rest = self._without_pole(
                    sympy.Min(*(other for other in node.args if other != arg))
                )
                if self._signs(top) == POSITIVE and self._signs(rest) <= NONNEGATIVE:
                    return rest * top / sympy.Max(top, rest * bottom)
                return sympy.Piecewise((rest, rest * bottom <= top), (arg, True))
        return node

    def _unpatched(self, node: Expr) -> Expr:
        """Drop a piece that holds on the boundary alone, if it only supplies the limit."""
        tests = {test: self._inside.settle(test) for test in node.atoms(sympy.Rel)}
        interior = node.xreplace(tests)
        if interior == node or is_undefined(self.value(interior)):
            return node
        for test in (test for test, outcome in tests.items() if outcome != test):
            edge = dict.fromkeys(symbols_in(test) & self._variables, S.Zero)
            jump = transform(node - interior, edge, self._signs.settle)
            if not is_identically_zero(jump):
                return node
        return interior

    def factored(self, expr: Expr, order: int = 0) -> Expr:
        """A product in which what vanishes at the origin is, if possible, a polynomial."""
        ring = Ring([expr])
        ratio = ring.ratio(expr)
        parts = []
        for poly, side in ((ratio.top, 1), (ratio.bottom, -1)):
            number, irreducible = factors(poly)
            parts.append(number**side)
            for part, count in irreducible:
                factor = ring.expression(part)
                if order < _HIGHEST_ORDER and self._vanishes(factor):
                    split = self._split(factor)
                    if split != factor:
                        factor = self.factored(split, order + 1)
                parts.append(factor ** (side * count))
        return Mul(*parts)

    def _split(self, node: Expr) -> Expr:
        """Write each outermost function as its value at the origin plus a remainder."""
        if not symbols_in(node) & self._variables:
            return node
        if node.is_Mul and len(exps := [f for f in node.args if isinstance(f, sympy.exp)]) > 1:
            # One remainder for exp(-x)*exp(-y), so that x + y can cancel.
            rest = Mul(*(f for f in node.args if f not in exps))
            return self._split(rest) * self._split(sympy.exp(sum(f.exp for f in exps)))
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(self._split, node.args))
        if isinstance(node, Tail) and node.args[1] == 0 and self._vanishes(u := node.args[2]):
            k = node.args[0]
            sign = -1 if isinstance(node, LogTail) else 1
            return node.func(k, 0, 0) + sign * u * node.func(k + 1, 0, u)
        if isinstance(node, sympy.tanh) and self._vanishes(u := node.args[0]):
            return 2 * u * ExpTail(1, 0, -2 * u) / (1 + sympy.exp(-2 * u))
        if not isinstance(node, _SPLIT) or is_undefined(start := self.value(node.args[0])):
            return node
        if isinstance(node, sympy.exp):
            u = node.exp - start
            return sympy.exp(start) * (1 + u * ExpTail(1, 0, u))
        if start == 0:
            return node
        u = sympy.factor_terms((node.args[0] - start) / start)
        if isinstance(node, sympy.log):
            return sympy.log(start) + u * LogTail(1, 0, u)
        v = node.args[1] * u * LogTail(1, 0, u)
        return power(start, node.args[1]) * (1 + v * ExpTail(1, 0, v))
