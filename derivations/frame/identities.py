"""Printed formulas as sympy objects, and identities that no single model states."""

import re
from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Matrix, MatrixBase, Symbol

from derivations.frame.findings import Step, step
from derivations.frame.sampling import fraction, seeded
from symbolic_pop import Formula

_BUILT_IN = {
    name: getattr(sympy, name)
    for name in ("exp", "log", "sqrt", "trace", "re", "im", "Eq", "Integral", "oo")
} | {"min": sympy.Min}
_KINDS = {"[": sympy.IndexedBase, "(": sympy.Function, "": Symbol}


def parse(text: str, /, **meanings: Any) -> Any:
    """A formula of this package's own source; never give it a user's text, which it evaluates.

    A name without a meaning is a plain symbol, or before a bracket a sequence or a function.
    """
    found = re.findall(r"([A-Za-z]\w*)([\[(]?)", text)
    names = {name: _KINDS[bracket](name) for name, bracket in found}
    return sympy.parse_expr(text.replace("^", "**"), names | _BUILT_IN | meanings)


def plain(derived: Any) -> Any:
    """A formula, or a vector or matrix of them, written out in the symbols that `parse` makes."""
    if isinstance(derived, tuple):
        return Matrix([list(map(plain, x)) if isinstance(x, tuple) else plain(x) for x in derived])
    expr = derived.unfolded() if isinstance(derived, Formula) else derived
    return expr.xreplace({symbol: Symbol(symbol.name) for symbol in expr.free_symbols})


def identity(text: str, *pairs: tuple[Any, Any], at: Mapping[str, Any] | None = None) -> Step:
    """Whether the two sides of each pair, scalars or matrices, are equal.

    They are compared at one point first, which has the values `at` and otherwise seeded ones
    between 0 and 1. If they agree there, exact algebra has to prove it.
    """
    gaps = [gap for left, right in pairs for gap in _entries(left) - _entries(right)]
    for gap in gaps:
        point = {
            symbol: sympy.Rational((at or {}).get(symbol.name, fraction(seeded(symbol.name))))
            for symbol in sorted(gap.free_symbols, key=str)
        }
        value = gap.xreplace(point)
        values = {symbol.name: number for symbol, number in point.items()}
        if value.is_Rational and value != 0:
            return step(text, False, "proved", {**values, "difference": value})
        if not value.is_Rational and value.is_finite and abs(value.evalf(30)) > 1e-60:
            return step(text, False, "checked", {**values, "difference": value.evalf(6)})
    tops = [sympy.numer(sympy.together(gap)) for gap in gaps]
    return step(text, vanishes(tops) or None, "proved")


def _entries(side: Any) -> Matrix:
    return Matrix(list(side) if isinstance(side, MatrixBase | list | tuple) else [side])


def vanishes(difference: Any) -> bool:
    """Whether an expression, or each entry of a matrix, is zero by exact algebra."""
    expanded = map(sympy.expand, _entries(difference))
    return all(gap == 0 or sympy.cancel(gap) == 0 for gap in expanded)
