"""The main job: a model's closed forms and their values."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from types import MappingProxyType
from typing import Any

from symbolic_pop.analysis.attempts import Attempts
from symbolic_pop.analysis.closed_forms import KEYS, ClosedForms
from symbolic_pop.analysis.derivation import Derivation
from symbolic_pop.analysis.numbers import Numbers
from symbolic_pop.analysis.onset import bifurcation
from symbolic_pop.analysis.result import as_model, asked_for, check_digits
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.numeric.rate_signs import sign_over_states
from symbolic_pop.theory.hypotheses import Hypothesis, refuse_impossible, theorems
from symbolic_pop.theory.judge import Judge

_CONSTANTS = ("n0", "rho", "V0", "W0")
_PARTS = (*KEYS, "lambda0", "equilibria", "boundary_equilibria", "hypotheses", "bifurcation")
_SPECIES_PARTS = ("species_n", "species_n0")
_WARNED = ("nonnegative", "column_sums", "invertible")


def derive(
    model: Model | str | os.PathLike[str], *, digits: int = 30, only: Iterable[str] | None = None
) -> Derivation:
    """Derive, verify and evaluate what a model does near its equilibria.

    Args:
        model: A `Model`, the path of a model file, or a catalogue name.
        digits: How many correct significant digits each value has.
        only: The keys of the parts wanted; all by default.

    >>> result = derive("lpa", digits=6)
    >>> result["n0"]
    b*(1 - mu_l)/mu_a
    >>> [(float(e.state[2]), e.stability) for e in result.values["equilibria"]]
    [(385.181, 'stable')]

    Raises:
        InputError: The model or an argument cannot be used.
        SelfCheckError: The verifier rejected a result, which is a bug in this package.
    """
    model = as_model(model)
    if isinstance(model, AgeModel):
        from symbolic_pop.analysis.age.derive import derive_in_age  # slow to import

        return derive_in_age(model, digits, only)
    parts = (*_PARTS, *(_SPECIES_PARTS if len(model.species) > 1 else ()))
    asked = asked_for(only, parts, "part")
    check_digits(digits)
    with located(model._origin):
        general = Rates(model)
        refuse_impossible(general)
        valued = general
        if values_of(model):
            valued = Rates(model, values_of(model))
            refuse_impossible(valued)
    run = _Run(asked or parts)
    numbers = Numbers(valued, digits)
    values = run.equilibria(numbers)
    forms = numbers.forms if valued is general else ClosedForms(general, numbers.hints)
    formulas = run.attempt({key: partial(forms.__getitem__, key) for key in KEYS})
    constants, at_values = run.constants(numbers, formulas)
    if len(model.species) > 1:
        own_formulas, own_values = run.each_species(general, valued, digits)
        formulas, constants = formulas | own_formulas, constants | own_values
    hypotheses = Judge(valued, partial(sign_over_states, rates=valued)).verdicts()
    onset = run.attempt({"bifurcation": lambda: bifurcation(forms, numbers.forms)})
    shown = hypotheses if "hypotheses" in run.wanted else ()
    split = model.fertility is not None
    return Derivation(
        model,
        MappingProxyType(formulas),
        MappingProxyType(constants | values),
        MappingProxyType(at_values),
        forms.jury_guards if "jury" in formulas else (),
        shown,
        (*(theorems(shown) if split else ()), *numbers.proved.values()) if shown else (),
        onset.get("bifurcation"),
        MappingProxyType(run.skipped),
        _warnings(hypotheses),
        asked,
        general.total.symbol.name if general.total else "",
    )


class _Run(Attempts):
    """Does the parts that are wanted."""

    def __init__(self, wanted: Iterable[str]):
        super().__init__()
        self.wanted = set(wanted)

    def attempt(self, parts: dict[str, Callable[[], Any]]) -> dict[str, Any]:
        return self.of({key: part for key, part in parts.items() if key in self.wanted})

    def each_species(
        self, general: Rates, valued: Rates, digits: int
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """The formulas and the values for the species of a community."""
        from symbolic_pop.analysis.community.each_species import EachSpecies  # slow to import

        each = EachSpecies(general, valued)
        formulas = self.attempt({"species_n": each.numbers, "species_n0": each.inherent_numbers})
        if "species_n0" not in formulas:
            return formulas, {}
        found = self.of({"values.species_n0": lambda: each.inherent_values(digits)})
        return formulas, {key.removeprefix("values."): values for key, values in found.items()}

    def equilibria(self, numbers: Numbers) -> dict[str, Any]:
        values = self.attempt({"lambda0": numbers.growth_rate})
        for key, side in (("equilibria", "positive"), ("boundary_equilibria", "boundary")):
            values |= self.attempt({key: lambda: numbers.described(getattr(numbers, side))})  # noqa: B023
            if key in values:
                doubts = getattr(numbers, side).doubts
                values[f"{key}_complete"] = not doubts
                if doubts:
                    values[f"{key}_doubts"] = tuple(dict.fromkeys(doubts))
        return values

    def constants(
        self, numbers: Numbers, formulas: dict[str, Any]
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """The values of the formulas that need no state, and what remains of the others."""
        values, remains = {}, {}
        for key in (key for key in _CONSTANTS if key in self.wanted):
            try:
                values[key] = numbers.constant(key)
            except UndecidedError as error:
                if key in formulas:
                    self.skipped[f"values.{key}"] = str(error)
        if numbers.rates.values and "equilibria" in self.skipped:
            for key in self.wanted & {"n0", "rho", "w_star"} - values.keys():
                with suppress(UndecidedError):
                    remains[key] = numbers.forms[key]
        return values, {key: remains[key] for key in KEYS if key in remains}


def _warnings(hypotheses: Iterable[Hypothesis]) -> tuple[str, ...]:
    return tuple(h.reason for h in hypotheses if h.name in _WARNED and h.verdict == "fails")
