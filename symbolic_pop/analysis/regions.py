"""Bifurcations and stability regions in closed form."""

import os
from contextlib import suppress
from dataclasses import replace
from types import MappingProxyType

from sympy import And

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.inequalities import positive
from symbolic_pop.analysis.attempts import Attempts
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.analysis.onset import OnsetForms, bifurcation
from symbolic_pop.analysis.region_forms import RegionForms, find_curve
from symbolic_pop.analysis.region_records import PARTS, Region, StabilityRegions, SynchronousCycle
from symbolic_pop.analysis.result import as_model, check_digits
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.theory.global_verdicts import global_verdicts
from symbolic_pop.theory.hypotheses import Theorem, refuse_impossible
from symbolic_pop.theory.onset_terms import exact_cycle, phases
from symbolic_pop.verify import onset_checks


def stability_regions(
    model: Model | str | os.PathLike[str], *, digits: int = 30
) -> StabilityRegions:
    """Derive and verify, as formulas, where the positive equilibria are stable and how that ends.

    Args:
        model: A `Model`, the path of a model file, or a catalogue name.
        digits: How many correct significant digits each value has.

    >>> result = stability_regions("ricker", digits=6)
    >>> (flip,) = result.region.boundaries
    >>> flip.kind, flip.parameter, flip.coefficient, flip.criticality
    ('flip', exp(2), c**2/6, 'supercritical')

    Raises:
        InputError: The model or an argument cannot be used.
        SelfCheckError: The verifier rejected a result, which is a bug in this package.
    """
    model = as_model(model)
    check_digits(digits)
    with located(model._origin):
        if isinstance(model, AgeModel):
            raise InputError(
                "stability regions in closed form need discrete time, and this model has "
                "continuous age; follow its branch numerically, with --vary"
            )
        general, valued = (ClosedForms(Rates(model, v)) for v in (None, values_of(model)))
        refuse_impossible(general.rates)
        refuse_impossible(valued.rates)
    attempts, onset = Attempts(), OnsetForms(general)

    def region(key: str, varied: str = "") -> Region:
        forms = RegionForms(*find_curve(model, key == "at_values", varied))
        whole = replace(forms.region(), **forms.numbers(digits))
        attempts.skipped |= {f"{key}.{part}": reason for part, reason in forms.skipped.items()}
        return whole

    found = attempts.of({"region": lambda: region("region")})
    if valued.rates.values:
        varied = found["region"].varied if found else ""
        found |= attempts.of({"at_values": lambda: region("at_values", varied)})
    found |= attempts.of(
        {"rho": lambda: general["rho"], "bifurcation": lambda: bifurcation(general, valued)}
    )
    if "rho" in found and 0 in general.coefficient.sign:
        found |= attempts.of({"rho2": lambda: onset.rho2})
    if "rho" in found and general.onset.period > 1:
        found |= attempts.of({"synchronous_cycle": lambda: _synchronous(onset, OnsetForms(valued))})
    always = _theorems(general.rates, found.get("region"))
    theorems = _theorems(valued.rates, found.get("at_values")) if valued.rates.values else always
    return StabilityRegions(
        model,
        **{key: found.get(key) for key in PARTS},
        theorems=theorems,
        proved_for_all_parameters=tuple(theorem.name for theorem in always if theorem.applies),
        skipped=MappingProxyType(attempts.skipped),
    )


def _theorems(rates: Rates, region: Region | None) -> tuple[Theorem, ...]:
    """The global verdicts. A curve in a parameter can prove uniqueness where they do not."""
    *others, unique = global_verdicts(rates, rates.signs)
    if region and region.unique and not unique.applies:
        reason = f"{region.varied} rises strictly along the curve of equilibria"
        unique = replace(unique, applies=True, reason=reason)
    return *others, unique


def _synchronous(general: OnsetForms, valued: OnsetForms) -> SynchronousCycle:
    forms, rates = general.forms, general.rates
    within, between = general.competition
    tests = [
        And(*(positive(expr, forms.onset.signs) for expr in exprs)) for exprs in general.demands()
    ]
    equilibrium_stable, cycle_stable = (
        replace(forms.formula(t), evidence="checked") for t in tests
    )
    parts = [within, between, equilibrium_stable, cycle_stable]
    general.verifier.confirm("the cycle's stability", [], onset_checks.exchange(*parts))
    verdicts = general.cycle_stability()
    with suppress(UndecidedError):
        verdicts = valued.cycle_stability()
    names = tuple(tuple(rates.states[i].name for i in phase) for phase in phases(rates))
    found = SynchronousCycle(names, within, between, equilibrium_stable, cycle_stable, *verdicts)
    with suppress(UndecidedError):
        level, along, across, *second = _exact(general)
        return replace(found, n0=level, next_state=tuple(second), multipliers=(along, across))
    return found


def _exact(onset: OnsetForms) -> list[Formula]:
    forms, rates = onset.forms, onset.rates
    cycle = exact_cycle(rates, forms.inherent.number, forms.signs, rates.steps.fresh("n0"))
    exprs = [cycle.level, cycle.along, cycle.across, *cycle.second]
    formulas = [forms.formula(expr) for expr in exprs]
    check = onset_checks.exact_cycle(cycle.position)
    onset.verifier.confirm("the synchronous cycle", formulas, check)
    return [replace(formula, evidence="checked") for formula in formulas]
