"""Expressions as source text, in the order that a person writes them."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import reduce
from typing import NamedTuple

import sympy
from sympy import Basic, Expr, S, Symbol

from symbolic_pop.algebra.special import RealPower
from symbolic_pop.algebra.steps import symbols_in
from symbolic_pop.algebra.text import natural, reading_order
from symbolic_pop.codegen.doubles import as_double
from symbolic_pop.codegen.language import Language
from symbolic_pop.codegen.sharing import is_negated, is_reciprocal, operands

_ELEMENTARY = {sympy.exp: "exp", sympy.log: "log", sympy.tanh: "tanh", sympy.Abs: "abs"}
_LARGEST_IN_FRACTION = 1000
_LARGEST_EXPONENT = 2**31 - 1


class _Binding(IntEnum):
    CONDITION = 0
    SUM = 1
    PRODUCT = 2
    POWER = 3
    ATOM = 4


class _Text(NamedTuple):
    text: str
    binding: _Binding = _Binding.ATOM

    def within(self, binding: _Binding) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


class Printer:
    """Prints the expressions of one function.

    Attributes:
        variables: The text of each symbol, and of each node that already has a variable.
        varying: The symbols that depend on the state. They come last in a product, so that
            NumPy multiplies the numbers before it touches an array.
    """

    def __init__(self, language: Language, callee: Callable[[Expr], str]):
        self._language, self._callee = language, callee
        self.variables: dict[Basic, str] = {}
        self.varying: set[Symbol] = set()

    def __call__(self, node: Basic) -> str:
        return self._print(node).text

    def _print(self, node: Basic) -> _Text:
        if node in self.variables:
            return _Text(self.variables[node])
        if is_negated(node):
            return _Text(f"-{self._print(-node).within(_Binding.PRODUCT)}", _Binding.SUM)
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul or node.is_Rational or is_reciprocal(node):
            return self._product(node)
        if node.is_Pow or isinstance(node, RealPower):
            return self._power(*node.args)
        if not isinstance(node, Expr):
            return _Text(self._condition(node), _Binding.CONDITION)
        return _Text(self._function(node))

    def _sum(self, node: Expr) -> _Text:
        first, *others = reading_order(node.args)
        text = self(first)
        for term in others:
            sign, size = ("-", -term) if is_negated(term) else ("+", term)
            text += f" {sign} {self._print(size).within(_Binding.PRODUCT)}"
        return _Text(text, _Binding.SUM)

    def _product(self, node: Expr) -> _Text:
        number, rest = node.as_coeff_Mul()
        top, bottom = self._fraction(number, alone=rest == 1)
        factors = () if rest == 1 else sympy.Mul.make_args(rest)
        for factor in sorted(factors, key=self._place):
            if is_reciprocal(factor):
                bottom.append(self._print(sympy.Pow(factor.base, -factor.exp)))
            else:
                top.append(self._print(factor))
        above = _multiplied(top or [self._literal(S.One)])
        if not bottom:
            return above
        below = _multiplied(bottom).within(_Binding.POWER)
        return _Text(f"{above.within(_Binding.PRODUCT)}/{below}", _Binding.PRODUCT)

    def _place(self, factor: Expr) -> tuple[bool, bool, list[str | int]]:
        varies = not self.varying.isdisjoint(symbols_in(factor))
        return varies, not factor.is_Symbol, natural(factor.name) if factor.is_Symbol else []

    def _fraction(self, number: Expr, alone: bool) -> tuple[list[_Text], list[_Text]]:
        """A coefficient as factors above and below the line: 2*u/3 and u/2, but 0.35*u."""
        decimal = _LARGEST_IN_FRACTION**2 % number.q == 0 and (alone or number.p > 1)
        parts = (number.p, number.q)
        if decimal or max(parts) > _LARGEST_IN_FRACTION:
            parts = (number, 1)
        top, bottom = ([] if part == 1 else [self._literal(S(part))] for part in parts)
        return top, bottom

    def _literal(self, number: Expr) -> _Text:
        return _Text(self._language.number(as_double(number)))

    def _power(self, base: Expr, exponent: Expr) -> _Text:
        if exponent == S.Half:
            return _Text(self._call("sqrt", [self(base)]))
        operator, function = self._language.power_operator, self._language.power_function
        whole = exponent.is_Integer and 0 < exponent <= _LARGEST_EXPONENT
        raised = _Text(str(exponent)) if whole else self._print(exponent)
        if operator is None or (function and not whole):
            return _Text(f"{function}({self(base)}, {raised.text})")
        parts = (part.within(_Binding.ATOM) for part in (self._print(base), raised))
        return _Text(operator.join(parts), _Binding.POWER)

    def _condition(self, node: Basic) -> str:
        def spelled(operator: str) -> str:
            return self._language.operators.get(operator, operator)

        if node.is_Relational:
            return f"{self(node.lhs)} {spelled(node.rel_op)} {self(node.rhs)}"
        if isinstance(node, sympy.ITE):
            return self(node.to_nnf())
        parts = [f"({self(arg)})" for arg in node.args]
        if isinstance(node, sympy.Not):
            return spelled("!") + parts[0]
        return f" {spelled('&&' if isinstance(node, sympy.And) else '||')} ".join(parts)

    def _call(self, name: str, arguments: Sequence[str]) -> str:
        return f"{self._language.functions.get(name, name)}({', '.join(arguments)})"

    def _function(self, node: Expr) -> str:
        if node in (sympy.pi, sympy.nan):
            return self._language.pi if node is sympy.pi else self._language.nan
        if node is sympy.E:
            return self._call("exp", [self(S.One)])
        if isinstance(node, sympy.Piecewise):
            text, form = self._language.nan, self._language.choice
            for value, test in reversed(node.args):
                yes = self(value)
                text = yes if test is sympy.true else form.format(test=self(test), yes=yes, no=text)
            return text
        arguments = [self(arg) for arg in operands(node)]
        if isinstance(node, sympy.Min | sympy.Max):
            name = "min" if isinstance(node, sympy.Min) else "max"
            return reduce(lambda a, b: self._call(name, [a, b]), arguments)
        if node.func in _ELEMENTARY:
            return self._call(_ELEMENTARY[node.func], arguments)
        return f"{self._callee(node)}({', '.join(arguments)})"


def _multiplied(factors: Sequence[_Text]) -> _Text:
    if not factors[1:]:
        return factors[0]
    return _Text("*".join(factor.within(_Binding.POWER) for factor in factors), _Binding.PRODUCT)
