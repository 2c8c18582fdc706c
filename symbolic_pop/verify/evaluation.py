"""Expressions evaluated node by node, in doubles or at high precision."""

import operator
from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.signs import NONNEGATIVE, UnknownFunction
from symbolic_pop.algebra.special import LargestRoot, RealPower, Tail, rate_parts

#: An mpmath number or a float.
Number = Any
#: The value of each symbol, and the constants of the stand-ins for unspecified functions.
Values = dict[Any, Number]

_ORDER = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_LARGEST_EXPONENT = 1e150


class Evaluation:
    """The values of expressions at one point. Where there is none it raises `ArithmeticError`."""

    def __init__(
        self,
        context: Any,
        values: Values,
        definitions: Mapping[Symbol, Expr],
        functions: Mapping[str, UnknownFunction],
    ):
        self._context, self._known = context, dict(values)
        self._definitions, self._functions = definitions, functions
        self._failed: dict[Expr, Exception] = {}
        for symbol in definitions:  # in order, since recursion through a long chain would overflow
            try:
                self(symbol)
            except (ArithmeticError, KeyError) as error:  # harmless unless it is used
                self._failed[symbol] = error

    def __call__(self, expr: Expr) -> Number:
        value = self._known.get(expr)
        if value is None:
            if expr in self._failed:
                raise self._failed[expr]
            try:
                value = self._compute(expr)
            except ValueError as error:
                raise ArithmeticError(str(error)) from None
            if value.imag or value != value:
                raise ArithmeticError(f"{expr.func.__name__} has no real value")
            self._known[expr] = value = value.real
        return value

    def define(self, steps: Mapping[Symbol, Expr]) -> "Evaluation":
        """The same point with other named steps."""
        values = {k: v for k, v in self._known.items() if _is_input(k, self._definitions)}
        return Evaluation(self._context, values, steps, self._functions)

    def _compute(self, node: Expr) -> Number:
        context = self._context
        if node.is_Mul:
            return context.fprod(map(self, node.args))
        if node.is_Add:
            return context.fsum(map(self, node.args))
        if node.is_Rational:
            return context.mpf(node.p) / node.q
        if node.is_Symbol:
            return self(self._definitions[node])
        if node.is_Pow or isinstance(node, RealPower):
            base, exponent = node.args
            return self(base) ** (int(exponent) if exponent.is_Integer else self._modest(exponent))
        if isinstance(node, sympy.exp):
            return context.exp(self._modest(node.exp))
        if isinstance(node, sympy.Piecewise):
            for value, test in node.args:
                if self._holds(test):
                    return self(value)
        return self._function(node)

    def _modest(self, exponent: Expr) -> Number:
        """An exponent, unless it is too large for mpmath's time or for finite differences."""
        if abs(self(exponent)) > _LARGEST_EXPONENT:
            raise OverflowError
        return self(exponent)

    def _function(self, node: Expr) -> Number:
        context = self._context
        if node in (sympy.E, sympy.pi):
            return context.exp(1) if node is sympy.E else +context.pi
        if isinstance(node, Tail):
            k, d, u = node.args
            return self(node.elementary() if self(u) else node.func(k, d, 0))
        if isinstance(node, AppliedUndef):
            return self._stand_in(node)
        if isinstance(node, sympy.Piecewise) or not node.args:
            raise ArithmeticError(f"{node} has no value")
        args = [self(arg) for arg in node.args]
        if isinstance(node, sympy.Min | sympy.Max):
            return min(args) if isinstance(node, sympy.Min) else max(args)
        if isinstance(node, sympy.LambertW):
            return context.lambertw(args[0], *map(int, args[1:]))
        if isinstance(node, LargestRoot):
            return self._largest_root(args)
        if isinstance(node, sympy.log) and not args[0] > 0:
            raise ArithmeticError("the logarithm has no real value")
        return {sympy.log: context.log, sympy.tanh: context.tanh}[node.func](args[0])

    def _largest_root(self, a: list[Number]) -> Number:
        z = 1 + sum(map(abs, a))
        z = min(z, len(a) * max(abs(c) ** (self._context.one / i) for i, c in enumerate(a, 1)))
        for _ in range(4 * self._context.prec * len(a)):
            value, slope = self._context.polyval([1, *a], z, derivative=True)
            if not slope > 0 or not (lower := z - value / slope) < z:
                break
            z = lower
        return z

    def _holds(self, test: Expr) -> bool:
        if test.is_Relational:
            return bool(_ORDER[test.rel_op](self(test.lhs), self(test.rhs)))
        truths = [self._holds(arg) for arg in test.args]
        if isinstance(test, sympy.ITE):
            return truths[1] if truths[0] else truths[2]
        if isinstance(test, sympy.Not):
            return not truths[0]
        if isinstance(test, sympy.And | sympy.Or):
            return all(truths) if isinstance(test, sympy.And) else any(truths)
        return bool(test)

    def _stand_in(self, call: AppliedUndef) -> Number:
        """f(u) = f(0) + b*(exp(-a·u) - 1), with the declared value at 0 and sign of slope."""
        name, positions = rate_parts(call)
        declared, context = self._functions[name], self._context
        height = self._known[name, "height"]
        start = height if declared.at_zero is None else self(declared.at_zero)
        rising = declared.slope <= NONNEGATIVE or not start
        amplitude = -height if rising else start * 63 / 64
        rates = [self._known[name, i] for i in range(len(call.args))]
        wave = context.exp(
            -context.fsum(a * self(u) for a, u in zip(rates, call.args, strict=True))
        )
        if positions:
            return amplitude * wave * context.fprod(-rates[i] for i in positions)
        return start + amplitude * (wave - 1)


def _is_input(key: Any, definitions: Mapping[Symbol, Expr]) -> bool:
    return isinstance(key, tuple) or (key.is_Symbol and key not in definitions)
