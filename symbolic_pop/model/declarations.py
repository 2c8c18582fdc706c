"""What a model says of its parameters and unspecified functions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy import Expr, S, Symbol, oo

from symbolic_pop.algebra import signs
from symbolic_pop.algebra.balls import constant_sign
from symbolic_pop.algebra.latex_symbols import check_symbol
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import InputError
from symbolic_pop.model import entries
from symbolic_pop.model.entries import located

_SLOPES = {
    "negative": signs.NEGATIVE,
    "positive": signs.POSITIVE,
    "nonpositive": signs.NONPOSITIVE,
    "nonnegative": signs.NONNEGATIVE,
}


@dataclass(frozen=True)
class Parameter:
    """A parameter of a model.

    Attributes:
        symbol: Its sympy symbol.
        value: Its exact value, or None if it stays symbolic.
        range: The declared ends of its range. With None it is taken to be positive, or to be any
            real number if its value is negative.
        meaning: A few words for reports.
        latex: How to typeset it, if not from its name.
    """

    symbol: Symbol
    value: Expr | None = None
    range: tuple[Expr, Expr] | None = None
    meaning: str = ""
    latex: str = ""


def bounds_of(parameter: Parameter) -> tuple[Expr, Expr]:
    """The open interval that proofs assume: positive, unless range or value say otherwise."""
    if parameter.range:
        return parameter.range
    negative = parameter.value is not None and _below(parameter.value, S.Zero)
    return (-oo if negative else S.Zero), oo


def _below(a: Expr, b: Expr) -> bool:
    if a.is_infinite or b.is_infinite:
        return a != b and (a == -oo or b == oo)
    return constant_sign(b - a, Steps()) == 1


def read_parameter(symbol: Symbol, given: Any) -> Parameter:
    """A parameter from a value, or from a table of value, range, meaning and latex."""
    if isinstance(given, Parameter):
        return replace(given, symbol=symbol, latex=_latex(given.latex))
    keys = ("value", "range", "meaning", "latex")
    facts = entries.table(given, keys) if isinstance(given, Mapping) else {"value": given}
    with located("range"):
        span = _range(facts["range"]) if facts.get("range") is not None else _assumed(symbol)
    with located("meaning"):
        meaning = entries.text(facts.get("meaning", ""))
    latex = _latex(facts.get("latex", ""))
    return valued(Parameter(symbol, None, span, meaning, latex), facts.get("value"))


def _latex(given: Any) -> str:
    with located("latex"):
        if latex := entries.text(given):
            check_symbol(latex)
    return latex


def valued(parameter: Parameter, given: Any) -> Parameter:
    """The parameter with a new value, which must lie in its range; None takes the value away."""
    if given is None:
        return replace(parameter, value=None)
    value = entries.constant(given)
    if not value.is_Rational and constant_sign(value**2 + 1, Steps()) != 1:
        raise InputError(f"{entries.described(given)} is not a finite real number")
    if parameter.range:
        low, high = parameter.range
        if _below(value, low) or _below(high, value):
            ends = ", ".join(as_text(end).replace("oo", "inf") for end in (low, high))
            raise InputError(f"the value {entries.described(given)} is outside the range [{ends}]")
    return replace(parameter, value=value)


def _assumed(symbol: Symbol) -> tuple[Expr, Expr] | None:
    """The range that a sympy symbol's own assumptions declare."""
    if symbol.is_nonnegative:
        return S.Zero, oo
    if symbol.is_nonpositive:
        return -oo, S.Zero
    return (-oo, oo) if symbol.is_real else None


def _range(given: Any) -> tuple[Expr, Expr]:
    ends = entries.sequence(given)
    if len(ends) != 2:
        raise InputError("expected two ends, such as [0, 1] or [0, inf]")
    low, high = map(_end, ends)
    if not _below(low, high):
        raise InputError("the first end must be below the second")
    return low, high


def _end(given: Any) -> Expr:
    spelling = entries.described(given).strip("' ").lower().replace("−", "-")
    if spelling.lstrip("+-") in ("inf", "infinity", "oo", "∞"):
        return -oo if spelling.startswith("-") else oo
    return entries.constant(given)


def open_range(parameter: Parameter) -> signs.Range:
    """The parameter's range for the sign prover, with irrational ends rounded outward."""

    def outward(end: Expr, side: int) -> Expr:
        if end.is_Rational or end.is_infinite:
            return end
        near = sympy.Rational(end.evalf(30))
        return near + side * abs(near) / 10**20

    low, high = bounds_of(parameter)
    return signs.Range(outward(low, -1), outward(high, 1))


def read_function(given: Any) -> signs.UnknownFunction:
    """An unspecified function from a table of at_zero and slope."""
    if isinstance(given, signs.UnknownFunction):
        return given
    facts = entries.table(given, ("at_zero", "slope"))
    at_zero, slope = facts.get("at_zero"), facts.get("slope")
    slope = entries.folded(slope).replace("_", "") if isinstance(slope, str) else slope
    if slope is not None and (not isinstance(slope, str) or slope not in _SLOPES):
        raise InputError(f"slope must be one of {', '.join(_SLOPES)}")
    with located("at_zero"):
        at_zero = None if at_zero is None else entries.constant(at_zero)
    if at_zero is not None and _below(at_zero, S.Zero):
        raise InputError("at_zero is negative, but an unspecified function is a positive rate")
    if at_zero == 0 and slope in ("negative", "nonpositive"):
        raise InputError("a positive rate cannot fall from at_zero = 0")
    return signs.UnknownFunction(at_zero, _SLOPES[slope] if slope else signs.ANY)
