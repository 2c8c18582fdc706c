"""Whatever a user passes as an entry, as an exact expression in the supported functions."""

import numbers
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import sympy
from sympy import Basic, Expr, Symbol
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.special import LargestRoot, RealPower
from symbolic_pop.algebra.steps import is_undefined, rebuild
from symbolic_pop.errors import InputError, TooLargeError, suggestion
from symbolic_pop.model import limits
from symbolic_pop.model.grammar import FUNCTIONS, Scope, parse
from symbolic_pop.model.tokens import exact
from symbolic_pop.model.typography import normal_form

_SUPPORTED = (
    *(sympy.Add, sympy.Mul, sympy.Pow, sympy.exp, sympy.log, sympy.tanh, sympy.Min, sympy.Max),
    *(sympy.Piecewise, sympy.Tuple, sympy.Rel, sympy.And, sympy.Or, sympy.Not, sympy.ITE),
    *(sympy.LambertW, AppliedUndef, LargestRoot, RealPower),
)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of the message of any `InputError`."""
    try:
        yield
    except (InputError, TooLargeError) as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def table(given: Any, allowed: tuple[str, ...] | None = None) -> Mapping[Any, Any]:
    """A mapping. If `allowed` is given, each key must be one of those words, in any letter case.

    >>> table({" At-Zero": 1}, ("at_zero", "slope"))
    {'at_zero': 1}
    """
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"expected a table of names and values, not {described(given)}")
    if allowed is None:
        return given
    spellings, found = {folded(word): word for word in allowed}, {}
    for key, value in given.items():
        word = spellings.get(folded(str(key)))
        if word is None:
            hint = suggestion(str(key)[:60], allowed) or f" (the keys are {', '.join(allowed)})"
            raise InputError(f"unknown key {described(key)}{hint}")
        if word in found:
            raise InputError(f"the key {word!r} stands twice, the second time as {key!r}")
        found[word] = value
    return found


def folded(word: str) -> str:
    """One of our own keywords, whatever its letter case and spacing. Users' names keep theirs."""
    return "_".join(normal_form(word).casefold().replace("-", " ").split())


def sequence(given: Any) -> list[Any]:
    """The members of a list, array or sympy vector."""
    if isinstance(given, str | bytes | Mapping | set | frozenset):
        raise InputError(f"expected a list, not {described(given)}")
    try:
        return list(given)
    except TypeError:
        raise InputError(f"expected a list, not {described(given)}") from None


def text(given: Any) -> str:
    """A string, and nothing else."""
    if not isinstance(given, str):
        raise InputError(f"expected text in quotes, not {described(given)}")
    return given


def described(given: Any) -> str:
    """A short description of a wrong value, for an error message."""
    if isinstance(given, Mapping | list | tuple):
        return "a table" if isinstance(given, Mapping) else "a list"
    if isinstance(given, int) and given.bit_length() > 100:
        return "a number"
    return (repr(given) if isinstance(given, str) else str(given))[:60]


def name_of(given: Any) -> str:
    """The name of a symbol, of an undefined function, or in a string."""
    if isinstance(given, Symbol | sympy.core.function.UndefinedFunction):
        return str(given.name)
    name = normal_form(given).strip() if isinstance(given, str) else ""
    if not name.isidentifier() or "·" in name:
        raise InputError(
            f"{described(given)} is not a name: use letters, digits and _, with a letter first"
        )
    if name in FUNCTIONS:
        raise InputError(f"{name!r} is the name of a function")
    return name


def adopt_symbols(given: Any, scope: Scope) -> None:
    """Make the user's own symbols, wherever they stand in `given`, those of the scope."""
    if isinstance(given, sympy.MatrixBase):
        adopt_symbols(list(given.todok().values()), scope)
    elif isinstance(given, Basic):
        limits.check_length(given)
        for symbol in sorted(given.atoms(Symbol), key=sympy.default_sort_key):
            if scope.symbols.setdefault(symbol.name, symbol) != symbol:
                raise InputError(
                    f"two different symbols are called {symbol.name!r}; "
                    "create it once, with one set of assumptions"
                )
            scope.declared.add(symbol.name)
        scope.functions |= {call.func.__name__ for call in given.atoms(AppliedUndef)}
    elif isinstance(given, Mapping):
        adopt_symbols([*given, *given.values()], scope)
    elif isinstance(given, list | tuple):
        for member in given:
            if not isinstance(member, str | int | Decimal):
                adopt_symbols(member, scope)
    elif getattr(given, "dtype", None) == "object":
        adopt_symbols(given.tolist(), scope)


def expression(given: Any, scope: Scope) -> Expr:
    """A number, a string in the grammar or a sympy expression, made exact."""
    if isinstance(given, str):
        return parse(given, scope)
    if isinstance(given, Expr):
        limits.check_length(given)
        if is_undefined(given):
            raise InputError(f"{given} is not a finite real number")
        return _supported(given)
    if isinstance(given, bool) or not isinstance(given, numbers.Real | Decimal):
        raise InputError(f"expected a number or an expression, not {described(given)}")
    if isinstance(given, numbers.Rational):
        return _supported(sympy.Rational(int(given.numerator), int(given.denominator)))
    return exact(str(given))


def constant(given: Any) -> Expr:
    """An expression with no symbols in it, such as ``7/2`` or ``exp(1)``."""
    value = expression(given, Scope())
    if value.free_symbols or value.has(AppliedUndef):
        raise InputError(
            f"{described(given)} is not a number; a formula belongs under [definitions]"
        )
    return value


def _supported(node: Expr) -> Expr:
    if node.is_Float:
        return exact(str(node))
    if isinstance(node, Expr):
        limits.check_magnitude(node)
    if node.is_Symbol or node.is_Rational or node in (sympy.E, sympy.pi, sympy.true, sympy.false):
        return node
    if isinstance(node, sympy.Abs):
        return _supported(sympy.Max(node.args[0], -node.args[0]))
    if isinstance(node, sympy.Heaviside | sympy.sign):
        return _supported(node.rewrite(sympy.Piecewise))
    if isinstance(node, sympy.sinh | sympy.cosh):
        return _supported(node.rewrite(sympy.exp))
    if not isinstance(node, _SUPPORTED):
        raise InputError(
            f"{type(node).__name__} is not supported; a rate may use symbols, arithmetic, exp, "
            "log, sqrt, tanh, Min, Max, Piecewise and undefined Functions"
        )
    return rebuild(node, [_supported(arg) for arg in node.args])
