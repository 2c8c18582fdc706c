"""The ranges over which an analysis varies parameters: ``NAME=LOW:HIGH[:COUNT][:log]``."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sympy import Expr

from symbolic_pop.algebra.balls import constant_sign
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model import entries
from symbolic_pop.model.declarations import valued
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model

#: ``"b=0.5:20"``, a list of such strings, or a mapping such as ``{"b": (0.5, 20, 500, "log")}``.
Vary = str | Sequence[str] | Mapping[Any, Any]

_LARGEST_END = 1e300
_FORM = "NAME=LOW:HIGH, as in b=0.5:20; :COUNT and :log may follow"


@dataclass(frozen=True)
class ParameterRange:
    """The values from `low` to `high`, both exact and both included.

    Attributes:
        name: The parameter.
        count: How many values to take, or None if the user did not say.
        log: Whether they are spaced by equal ratios.
    """

    name: str
    low: Expr
    high: Expr
    count: int | None = None
    log: bool = False


def read_ranges(
    vary: Vary, model: Model, also: Collection[str] = (), place: str = "vary"
) -> tuple[ParameterRange, ...]:
    """The ranges in the order given. `also` names what may vary besides the model's parameters.

    `place` is the word that an error begins with.

    >>> from symbolic_pop import load
    >>> read_ranges("b=0.5:20:500:log", load("lpa"))
    (ParameterRange(name='b', low=1/2, high=20, count=500, log=True),)
    """
    found: dict[str, ParameterRange] = {}
    for key, fields in _named_fields(vary, place):
        with located(place):
            name = _known(entries.name_of(key), model, also)
        with located(f"{place} {name}"):
            if name in found:
                raise InputError("it is varied twice")
            found[name] = _range(name, fields, model)
    return tuple(found.values())


def _named_fields(vary: Vary, place: str) -> list[tuple[Any, Any]]:
    if isinstance(vary, Mapping):
        return list(vary.items())
    pairs = []
    with located(place):
        for given in [vary] if isinstance(vary, str) else entries.sequence(vary):
            name, sign, fields = entries.text(given).partition("=")
            if not sign:
                raise InputError(f"{entries.described(given)} has no range: expected {_FORM}")
            pairs.append((name.strip(), fields))
    return pairs


def _known(name: str, model: Model, also: Collection[str]) -> str:
    known = [*model.parameters, *also]
    if name not in known:
        listed = f" (the choices are {', '.join(known)})" if known else " (the model has none)"
        raise InputError(f"{name!r} is not a parameter{suggestion(name, known) or listed}")
    return name


def _range(name: str, given: Any, model: Model) -> ParameterRange:
    if isinstance(given, str):
        fields: list[Any] = [field.strip() for field in given.split(":")]
    else:
        fields = entries.sequence(given)
    log = len(fields) > 2 and isinstance(fields[-1], str) and fields[-1] == "log"
    if len(fields) - log not in (2, 3):
        raise InputError(f"expected {_FORM}")
    low, high = map(_end, fields[:2])
    if constant_sign(high - low, Steps()) != 1:
        raise InputError(f"the range is empty: {as_text(low)} is not below {as_text(high)}")
    if log and constant_sign(low, Steps()) != 1:
        raise InputError("a logarithmic range must start above 0")
    if name in model.parameters:
        for end in fields[:2]:
            valued(model.parameters[name], end)
    count = _count(fields[2]) if len(fields) - log == 3 else None
    return ParameterRange(name, low, high, count, log)


def _end(given: Any) -> Expr:
    spelling = entries.described(given).strip("'").lstrip("+-").lower()
    if spelling in ("", "inf", "infinity", "oo"):
        raise InputError("both ends of the range must be finite numbers")
    value = entries.constant(given)
    if constant_sign(value**2 + 1, Steps()) != 1:
        raise InputError(f"{entries.described(given)} is not a finite real number")
    if value != 0 and not 1 / _LARGEST_END <= abs(float(value)) <= _LARGEST_END:
        raise InputError(f"{entries.described(given)} is beyond the reach of doubles")
    return value


def _count(given: Any) -> int:
    digits = entries.described(given).strip("'")
    if not (digits.isascii() and digits.isdigit()) or int(digits) < 2:
        raise InputError(
            f"the count must be a whole number of at least 2, not {entries.described(given)}"
        )
    return int(digits)
