"""Expressions as text in the model file's grammar, in the order that a person writes them."""

from collections.abc import Sequence
from functools import lru_cache

import sympy
from sympy import Expr
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symbolic_pop.algebra.special import Tail
from symbolic_pop.algebra.steps import size, transform


def reading_order(terms: Sequence[Expr]) -> list[Expr]:
    """Terms with a positive number first and negative terms last: 1 - p, never -p + 1."""

    def key(term: Expr) -> tuple[bool, bool, int, list[str | int]]:
        number, rest = term.as_coeff_Mul()
        negative = bool(number.is_negative)
        names = sorted(natural(symbol.name) for symbol in rest.free_symbols)
        return negative, (rest == 1) == negative, size(rest), [p for name in names for p in name]

    return sorted(terms, key=key)


def natural(name: str) -> list[str | int]:
    """A sort key that puts x2 before x10."""
    stem = name.rstrip("0123456789")
    return [stem, int(name[len(stem) :][:18] or -1)]


def elementary(expr: Expr, patched: bool) -> Expr:
    """Removable singularities as quotients; if `patched`, with their value at the point too."""
    if not expr.has(Tail):
        return expr

    def spell(node: Expr) -> Expr:
        if isinstance(node, Tail):
            return node.patched() if patched else node.elementary()
        return node

    return transform(expr, {}, spell)


class _Printer(StrPrinter):
    def _as_ordered_terms(self, expr: Expr, order: str | None = None) -> list[Expr]:
        return reading_order(expr.args)

    def _call(self, name: str, args: Sequence[Expr]) -> str:
        return f"{name}({', '.join(map(self._print, args))})"

    def _print_Dummy(self, expr: Expr) -> str:
        return str(expr.name)

    def _print_Pow(self, expr: Expr, rational: bool = False) -> str:
        if expr.exp.is_Rational and expr.exp < -1:
            return f"1/{self._print(sympy.Pow(expr.base, -expr.exp))}"
        return str(super()._print_Pow(expr, rational))

    def _print_Integral(self, expr: Expr) -> str:
        return self._call("integral", [expr.function, *expr.limits[0]])

    def _print_Infinity(self, _: Expr) -> str:
        return "inf"

    def _print_Exp1(self, _: Expr) -> str:
        return "exp(1)"

    def _print_Min(self, expr: Expr) -> str:
        return self._call("min", expr.args)

    def _print_Max(self, expr: Expr) -> str:
        return self._call("max", expr.args)

    def _print_LambertW(self, expr: Expr) -> str:
        return self._call("lambertw", expr.args)

    def _print_LargestRoot(self, expr: Expr) -> str:
        return self._call("largest_root", expr.args)

    def _print_RealPower(self, expr: Expr) -> str:
        if expr.args[0] is sympy.E:
            return self._call("exp", expr.args[1:])
        base, exponent = (self.parenthesize(arg, PRECEDENCE["Pow"]) for arg in expr.args)
        return f"({base}**{exponent})"

    def _print_Piecewise(self, expr: Expr) -> str:
        return self._call("piecewise", [a for pair in expr.args for a in pair if a != sympy.true])

    def _print_Relational(self, expr: Expr) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _print_And(self, expr: Expr) -> str:
        return " and ".join(f"({self._print(arg)})" for arg in expr.args)

    def _print_Or(self, expr: Expr) -> str:
        return " or ".join(f"({self._print(arg)})" for arg in expr.args)

    def _print_Not(self, expr: Expr) -> str:
        return f"not ({self._print(expr.args[0])})"

    def _print_ITE(self, expr: Expr) -> str:
        return str(self._print(expr.to_nnf()))


@lru_cache(maxsize=1 << 14)
def as_text(expr: Expr, patched: bool = False) -> str:
    """The expression in the model file's grammar. `patched` text can be evaluated at 0/0."""
    return str(_Printer().doprint(elementary(expr, patched)))
