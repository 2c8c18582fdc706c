"""Test a user's own formulas and theorems against their model."""

import os
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

from symbolic_pop.analysis.claims.problem import Problem, forms_of, held
from symbolic_pop.analysis.claims.referee import Referee
from symbolic_pop.analysis.claims.verdicts import Verdict, Verdicts
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.analysis.result import as_model
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model import entries
from symbolic_pop.model.claims.claim import Claim, as_claim, read_claims
from symbolic_pop.model.claims.reading import Reading, read_claim
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model


def check(
    model: Model | str | os.PathLike[str],
    claims: Claim | str | Iterable[Claim | str] | None = None,
    *,
    fixed: Mapping[Any, Any] | None = None,
) -> Verdicts:
    """Decide claims about a model: each holds, is false with a counterexample, or is undecided.

    A claim is about all parameters in their ranges, whatever values the model gives them.

    Args:
        model: A `Model`, the path of a model file, or a catalogue name. Without `claims`, the
            path of a claims file.
        claims: A `Claim` or several. A bare statement stands for its claim.
        fixed: Parameters to hold at a value in every claim.

    >>> result = check("ricker", ["n0 == b", Claim("stable", assume="1 < b < 7.39")])
    >>> [(found.verdict, found.evidence) for found in result]
    [('holds', 'proved'), ('false', 'certified')]

    Raises:
        InputError: The model or a claim cannot be used.
        SelfCheckError: The verifier rejected a formula, which is a bug in this package.
    """
    if claims is not None:
        return verdicts_on(model, claims, fixed)
    if not isinstance(model, str | os.PathLike):
        raise InputError("give the claims after the model, or the path of a claims file alone")
    return verdicts_on(*read_claims(model), fixed, origin=os.fspath(model))


def verdicts_on(
    model: Model | str | os.PathLike[str],
    claims: Any,
    fixed: Mapping[Any, Any] | None,
    origin: str = "",
) -> Verdicts:
    """Like `check`; messages name the claims file `origin`."""
    with located(f"{origin}: model" if origin else ""):
        model = as_model(model)
    valued = model.with_values(fixed).parameters
    values = {name: valued[name].value for name in map(entries.name_of, entries.table(fixed))}
    with located(origin):
        readings = _readings(claims, model)
    known: dict[tuple[Any, ...], ClosedForms] = {}
    verdicts = []
    for reading in readings:
        particular = held(model, reading, values)
        key = tuple(parameter.value for parameter in particular.parameters.values())
        try:
            if key not in known:
                known[key] = forms_of(particular)
            verdicts.append(Referee(Problem(reading, known[key])).verdict())
        except UndecidedError as error:
            verdicts.append(Verdict(reading.id, "undecided", "undecided", str(error)))
    warnings = tuple(f"claim {found.id!r}: {found.reason}" for found in verdicts if found.vacuous)
    shown = MappingProxyType({name: value for name, value in values.items() if value is not None})
    return Verdicts(model, tuple(verdicts), shown, warnings, readings)


def _readings(claims: Any, model: Model) -> tuple[Reading, ...]:
    """All are read before any is decided, so that a slip in the last one shows at once."""
    several = isinstance(claims, Iterable) and not isinstance(claims, str | Mapping)
    found: dict[str, Reading] = {}
    for position, given in enumerate(claims if several else [claims], 1):
        with located(f"claim {position}"):
            claim = as_claim(given)
            if isinstance(claim.id, bool | Mapping | list):
                raise InputError(f"id: expected text in quotes, not {entries.described(claim.id)}")
        name = str(claim.id).strip() or str(position)
        with located(f"claim {name!r}" if claim.id else f"claim {position}"):
            if name in found:
                raise InputError("an earlier claim has the same id")
            found[name] = read_claim(claim, model, name)
    return tuple(found.values())
