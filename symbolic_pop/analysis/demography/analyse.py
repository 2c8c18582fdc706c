"""Growth rate, stable stage, sensitivities and life-history traits of a matrix or a model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np
from sympy import Expr, S

from symbolic_pop.algebra.signs import NEGATIVE
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.analysis.demography import values
from symbolic_pop.analysis.demography.formulas import VerifiedFormulas
from symbolic_pop.analysis.demography.result import TITLES, Demography, Findings
from symbolic_pop.analysis.demography.values import Request, attempt
from symbolic_pop.analysis.numbers import Numbers
from symbolic_pop.analysis.result import asked_for, check_digits
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model import entries
from symbolic_pop.model.cautions import collected
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model
from symbolic_pop.model.modelfile import read_input
from symbolic_pop.model.projection import Projection
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.numeric.demography.evaluation import RESPONSES, Evaluator
from symbolic_pop.numeric.equilibria import Points

_KEYS = (*TITLES, *RESPONSES)
_MOST_AGES = 10_000


def demography(
    model: Any = None,
    *,
    fertility: Any = None,
    transition: Any = None,
    clonal: Any = None,
    digits: int = 30,
    only: Iterable[str] | None = None,
    ages: int | None = None,
    weights: Iterable[Any] | None = None,
) -> Demography:
    """λ, the stable stage, sensitivities, generation times and the rest.

    A density-dependent model has them at x = 0 and at each equilibrium, with the sensitivity of
    that equilibrium to every parameter.

    Args:
        model: A `Model`, or anything that `load` takes, such as a table of the whole matrix.
        fertility: A table of F. With `transition` and `clonal` it is as in `load`.
        digits: How many correct significant digits each value has.
        only: The keys of the quantities wanted; all by default.
        ages: The length of the life table. By default it covers 99% of deaths and of births.
        weights: Those of the classes in an equilibrium's total; 1 by default.

    >>> result = demography("[0 0 32; 0.5 0 0; 0 0.5 0]", digits=4)
    >>> result["lambda"], result["period"]
    (Decimal('2.000'), Decimal('3.000'))
    >>> demography("lpa", only=["life_expectancy"])["life_expectancy"]
    2 + (1 - mu_l)/mu_a - mu_l

    Raises:
        InputError: The model or an argument cannot be used.
        SelfCheckError: The verifier rejected a formula, which is a bug in this package.
    """
    parts = {"fertility": fertility, "transition": transition, "clonal": clonal}
    request = _request(only, digits, ages)
    if isinstance(model, Model) and any(part is not None for part in parts.values()):
        raise InputError("a Model gives its own split; fertility goes with a table")
    found = model if isinstance(model, Model | Projection) else read_input(model, parts)
    if isinstance(found, Projection) and any(np.isnan(a).any() for a in found.doubles):
        found = found.model()
    origin = found.origin if isinstance(found, Projection) else found._origin
    with collected(origin) as warnings:
        scale = _weights(weights, len(found.states))
        if isinstance(found, Projection):
            request = _without(request, "parameter_", *RESPONSES)
            result = _result(origin, found.labels, request, values.of_table(found, request))
        else:
            result = _of_model(found, request, scale)
    return replace(result, warnings=(*found.warnings, *warnings))


def _request(only: Iterable[str] | None, digits: int, ages: int | None) -> Request:
    check_digits(digits)
    if ages is not None and (type(ages) is not int or not 1 <= ages <= _MOST_AGES):
        raise InputError(f"ages must be a whole number from 1 to {_MOST_AGES:,}, not {ages!r}")
    asked = asked_for(only, _KEYS, "quantity")
    return Request([key for key in _KEYS if key in asked or not asked], asked, digits, ages)


def _without(request: Request, *prefixes: str) -> Request:
    return replace(request, keys=[key for key in request.keys if not key.startswith(prefixes)])


def _weights(given: Iterable[Any] | None, count: int) -> list[Expr]:
    if given is None:
        return [S.One] * count
    with located("weights"):
        weights = [entries.constant(weight) for weight in entries.sequence(given)]
        if len(weights) != count:
            raise InputError(f"expected {count}, one for each class, not {len(weights)}")
    return weights


def _refuse_negative(rates: Rates) -> None:
    """Unlike `derive`, this analysis has answers for a stage that nobody leaves."""
    matrices = {"fertility ": rates.fertility or {}, "transition ": rates.transition or {}}
    if rates.fertility is None and rates.model._labels:  # a table's cells are rates; terms are not
        matrices = {"": rates.projection}
    for name, matrix in matrices.items():
        inherent = rates.matrix_at_origin(matrix)
        for (i, j), entry in matrix.items():
            place = f"{name}row {i + 1}, column {j + 1} ({rates.states[j]} to {rates.states[i]})"
            if is_undefined(entry):
                raise InputError(f"{place}: it has no real value at these parameters")
            if (i, j) in inherent and rates.signs(inherent[i, j]) == NEGATIVE:
                raise InputError(f"{place}: the rate is negative")


def _of_model(model: Model, request: Request, weights: Sequence[Expr]) -> Demography:
    general = Rates(model)
    with located(model._origin):
        valued = Rates(model, values_of(model)) if values_of(model) else general
        _refuse_negative(valued)
    names = model._labels or tuple(state.name for state in model.states)
    crowded = bool(general.totals) or any(entry != 0 for entry in general.inflow.values())
    if not model.parameters:
        request = _without(request, "parameter_", *RESPONSES)
    elif not crowded:
        request = _without(request, *RESPONSES)
    evaluator, numbers = Evaluator(general, valued), Numbers(valued, request.digits)
    found = values.of_model(evaluator, names, request)
    if crowded:
        found.notes = [f"at x = 0 {note}" for note in found.notes]
        described = partial(values.at_equilibria, numbers, evaluator, names, request, weights)
        _add_equilibria(found, numbers, described)
    formulas, settled = Findings(), Findings()
    if model.parameters or model.functions:
        source = VerifiedFormulas(general, numbers.hints, at_origin=True)
        formulas = attempt([key for key in request.keys if key in TITLES], source.__getitem__)
        found.notes += source.proviso if formulas.values else []
        if crowded:
            source = VerifiedFormulas(general, numbers.hints, at_origin=False)
            keys = _without(request, "lambda", "n0", "period", "total_").keys
            settled = attempt(keys, source.__getitem__)
    result = _result(model.name or model._origin, names, request, found, formulas, settled)
    return replace(result, _depends_on_density=crowded, _model=model)


def _add_equilibria(found: Findings, numbers: Numbers, described: Callable[[Points], Any]) -> None:
    for key, side in (("equilibria", "positive"), ("boundary_equilibria", "boundary")):
        try:
            points = getattr(numbers, side)
            found.values[key] = described(points)
        except UndecidedError as error:
            found.skipped[key] = str(error)
            continue
        found.values[f"{key}_complete"] = not points.doubts
        for doubt in dict.fromkeys(points.doubts):
            found.notes.append(f"the list of {side} equilibria is not proved complete: {doubt}")
        if side == "positive" and not points.found and not points.doubts:
            found.notes.append("there is no positive equilibrium")


def _result(
    name: str,
    states: tuple[str, ...],
    request: Request,
    found: Findings,
    formulas: Findings | None = None,
    settled: Findings | None = None,
) -> Demography:
    formulas, settled = formulas or Findings(), settled or Findings()
    skipped = {
        f"values.{k}" if k in formulas.values else k: why for k, why in found.skipped.items()
    }
    for key, why in formulas.skipped.items():
        if key in found.values:
            skipped[f"formulas.{key}"] = why
        elif skipped[key].endswith("no value"):
            skipped[key] = why
    skipped |= {f"equilibrium_formulas.{key}": why for key, why in settled.skipped.items()}
    for key in request.only:
        if key not in request.keys:
            lacking = "parameters" if key.startswith("parameter_") else "equilibrium that moves"
            skipped[key] = f"the model has no {lacking}"
    return Demography(
        states=states,
        values=MappingProxyType(found.values),
        formulas=MappingProxyType(formulas.values),
        equilibrium_formulas=MappingProxyType(settled.values),
        double_precision=MappingProxyType(found.rounded),
        notes=tuple(found.notes),
        skipped=MappingProxyType(skipped),
        warnings=(),
        _name=name,
        _digits=request.digits,
        _only=request.only,
    )
