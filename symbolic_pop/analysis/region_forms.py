"""A model's stability region, derived and verified."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from sympy import Expr

from symbolic_pop.algebra.characteristic import Condition
from symbolic_pop.algebra.formula import Formula
from symbolic_pop.analysis.attempts import Attempts
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.analysis.region_numbers import RegionNumbers
from symbolic_pop.analysis.region_records import Boundary, Region
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.model import Model
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.theory import normal_forms
from symbolic_pop.theory.curve import Curve, equilibrium_curve, parameter_curve
from symbolic_pop.theory.region import Stability, Threshold
from symbolic_pop.verify import boundary_checks, region_checks
from symbolic_pop.verify.verifier import Check, Verifier

_SADDLE = "where the critical pair is real, this is a neutral saddle and no bifurcation"


_MOST_TRIED = 12


def _prepared(model: Model, valued: bool) -> ClosedForms:
    return ClosedForms(Rates(model, values_of(model) if valued else None))


def curve_in_n0(model: Model, valued: bool) -> tuple[ClosedForms, Curve]:
    """The curve of equilibria as F is scaled, with the parameters' values put in if `valued`."""
    if model.fertility is None:
        raise UndecidedError("[equations] alone gives no n0")
    forms = _prepared(model, valued)
    return forms, equilibrium_curve(forms.rates, forms.signs, forms.rates.steps.fresh("n0"))


def find_curve(model: Model, valued: bool, varied: str = "") -> tuple[ClosedForms, Curve]:
    """The curve in the parameter `varied`, or else in n0 or the first parameter that serves."""
    names, reason = [varied], "these values change the form of the equations"
    if varied not in model.parameters:
        try:
            return curve_in_n0(model, valued)
        except UndecidedError as error:
            names, reason = list(model.parameters)[:_MOST_TRIED], str(error)
    for name in names:
        with suppress(UndecidedError):
            forms = _prepared(model.with_values({name: None}) if valued else model, valued)
            return forms, parameter_curve(forms.rates, forms.signs, model.parameters[name].symbol)
    raise UndecidedError(
        f"{reason}, and no positive parameter could be solved for in its place; "
        "follow the branch numerically, with --vary"
    )


class RegionForms:
    """Builds a `Region` in which every formula has passed its check."""

    def __init__(self, forms: ClosedForms, curve: Curve):
        self._forms, self._curve = forms, curve
        self._stability = Stability(curve)
        self._verifier = Verifier(curve.rates.model, fixed=bool(curve.rates.values))
        state = tuple(map(self._formula, curve.state))
        level = self._formula(self._stability.level)
        self._claimed = region_checks.Claimed(curve.control, curve.variable, level, state)
        self._attempts = Attempts()
        #: The reason for each part of the region that is absent.
        self.skipped = self._attempts.skipped

    def _formula(self, expr: Expr) -> Formula:
        """It is marked as checked already, since a failed check discards the whole record."""
        return replace(self._forms.formula(expr), evidence="checked")

    def _formulas(self, **exprs: Expr | None) -> dict[str, Formula]:
        return {key: self._formula(expr) for key, expr in exprs.items() if expr is not None}

    def _confirm(self, name: str, check: Check) -> None:
        self._verifier.confirm(name, [], region_checks.bounded(check))

    def region(self) -> Region:
        """The region's formulas."""
        curve, stability, claimed = self._curve, self._stability, self._claimed
        jury = tuple(self._formula(condition.expr) for condition in stability.conditions)
        labels = list(map(_label, stability.conditions))
        self._confirm("the curve of equilibria", region_checks.curve(claimed, jury, labels))
        tests = self._tests()
        return Region(
            curve.control.name,
            curve.variable.name,
            claimed.level,
            tuple(claimed.state),
            jury,
            tuple(condition.guards for condition in stability.conditions),
            tests["in_density"],
            curve.rises,
            tests.get("exists_if"),
            tests.get("stable_if"),
            tuple(dict.fromkeys(map(self._boundary, stability.thresholds))),
        )

    def numbers(self, digits: int) -> dict[str, Any]:
        """The region's `points` and `stable_ranges`, if nothing else is free."""
        curve = self._curve
        exprs = [curve.reciprocal, *curve.state, *curve.update]
        free = curve.rates.steps.inputs(exprs) - {curve.control, *curve.rates.states}
        if free or curve.rates.model.functions:
            return {}
        numbers = RegionNumbers(self._stability, digits)
        return self._attempts.of({"points": numbers.points, "stable_ranges": numbers.stable_ranges})

    @cached_property
    def _zeros(self) -> list[Formula]:
        charts = self._stability.charts
        return [self._formula(zero.value) for chart in charts for zero in chart.zeros or ()]

    def _tests(self) -> dict[str, Formula]:
        stability = self._stability
        solved = self._attempts.of(
            {"exists_if": stability.levels.exists, "stable_if": stability.stable}
        )
        tests = self._formulas(in_density=stability.in_density, **solved)
        levels, rivals = stability.levels, []
        if not self._curve.rises:
            with suppress(UndecidedError):
                rivals = list(map(self._formula, levels.densities))
        turn = self._formula(levels.turn.value) if levels.turn else None
        others = region_checks.Others(self._curve.rises, rivals, turn)
        self._confirm("the region", region_checks.region(self._claimed, tests, self._zeros, others))
        return {key: self._with_n0(test) for key, test in tests.items()}

    def _with_n0(self, formula: Formula) -> Formula:
        """The formula with n0 defined as the model's own, if that is what varies and it is used."""
        control, rates = self._curve.control, self._curve.rates
        if control.name in rates.model.parameters or control not in rates.steps.inputs(
            [formula.expr]
        ):
            return formula
        n0 = self._forms["n0"]
        where = dict([*n0.where, (control, n0.expr), *formula.where])
        return replace(formula, where=tuple(where.items()))

    def _boundary(self, threshold: Threshold) -> Boundary:
        condition = threshold.condition
        found = self._formulas(
            level=threshold.level,
            when=threshold.when,
            density=threshold.density,
            first=threshold.first,
        )
        if threshold.density is not None:
            check = boundary_checks.threshold(self._claimed, _label(condition), found, self._zeros)
            try:
                self._confirm(f"the {condition.guards} threshold", check)
            except UndecidedError:  # the condition itself is checked, so it can stand in
                return self._boundary(self._stability.implicit(condition))
        boundary = Boundary(
            condition.guards,
            found["level"],
            found.get("density"),
            occurs_if=found["when"] if "density" in found else None,
            equation=None if "density" in found else found["when"],
            first_loss_if=found.get("first"),
        )
        classes = len(self._curve.state)
        if condition.guards == "neimark-sacker" and (classes > 3 or threshold.density is None):
            boundary = replace(boundary, note=_SADDLE)
        if condition.guards == "fold" or classes > 2:
            return boundary
        try:
            return self._with_normal_form(boundary, threshold, found)
        except UndecidedError as error:
            notes = filter(None, [boundary.note, f"no coefficient is given: {error}"])
            return replace(boundary, note="; ".join(notes))

    @cached_property
    def _derivatives(self) -> normal_forms.Tensor:
        return normal_forms.map_derivatives(self._curve)

    def _with_normal_form(
        self, boundary: Boundary, threshold: Threshold, place: dict[str, Formula]
    ) -> Boundary:
        form = normal_forms.normal_form(self._derivatives, threshold, self._curve)
        found = self._formulas(
            coefficient=form.coefficient,
            trace=form.trace,
            valid=form.when,
            supercritical=form.supercritical,
            condition=threshold.condition.expr,
        )
        check = boundary_checks.normal_form(
            self._claimed, _label(threshold.condition), place | found
        )
        try:
            self._confirm(f"the {boundary.kind} coefficient", check)
        except UndecidedError:
            raise UndecidedError("no such loss of stability was found to check it at") from None
        note = form.resonance and f"the coefficient does not decide at resonance {form.resonance}"
        return replace(
            boundary,
            coefficient=found["coefficient"],
            jacobian_trace=found["trace"],
            changes_stability_if=found["valid"],
            supercritical_if=None if note else found["supercritical"],
            criticality=form.criticality,
            note=note or boundary.note,
        )


def _label(condition: Condition) -> tuple[str, int]:
    return condition.kind, condition.order
