"""A model's stability region, derived and verified."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import sympy
from sympy import Expr, Symbol

from symbolic_pop.algebra.characteristic import Condition
from symbolic_pop.algebra.formula import Formula
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.analysis.region_records import Boundary, Region
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.model import Model
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.numeric.decimals import constants
from symbolic_pop.theory import normal_forms
from symbolic_pop.theory.curve import Curve, equilibrium_curve, parameter_curve
from symbolic_pop.theory.region import Stability, Threshold
from symbolic_pop.verify import boundary_checks, region_checks
from symbolic_pop.verify.verifier import Check, Verifier

_SADDLE = "where the critical pair is real, this is a neutral saddle and no bifurcation"


def find_curve(model: Model, valued: bool, control: str | None = None) -> tuple[ClosedForms, Curve]:
    """The curve in n0. With equations alone, that in `control` or the first fit parameter."""
    if model.fertility is not None:
        forms = ClosedForms(Rates(model, values_of(model) if valued else None))
        return forms, equilibrium_curve(forms.rates, forms.signs, forms.rates.steps.fresh("n0"))
    for name in [control] if control else model.parameters:
        free = model.with_values({name: None}) if valued else model
        forms = ClosedForms(Rates(free, values_of(free) if valued else None))
        with suppress(UndecidedError):
            return forms, parameter_curve(forms.rates, forms.signs, model.parameters[name].symbol)
    raise UndecidedError(
        "[equations] alone gives no n0, and the equilibrium equations were not solved for any "
        "positive parameter; give [births] and [survivors]"
    )


def with_n0(formula: Formula, control: Symbol, forms: ClosedForms) -> Formula:
    """The formula with the control defined as the model's n0, if it uses it."""
    if forms.rates.fertility is None or control not in forms.rates.steps.inputs([formula.expr]):
        return formula
    n0 = forms["n0"]
    return replace(
        formula, where=tuple(dict([*n0.where, (control, n0.expr), *formula.where]).items())
    )


class RegionForms:
    """Builds a `Region` in which every formula has passed its check."""

    def __init__(self, forms: ClosedForms, curve: Curve, digits: int):
        self._forms, self._curve, self._digits = forms, curve, digits
        self._stability = Stability(curve)
        self._verifier = Verifier(curve.rates.model, fixed=bool(curve.rates.values))
        state = tuple(map(self._formula, curve.state))
        level = self._formula(self._stability.level)
        self._claimed = region_checks.Claimed(curve.control, curve.variable, level, state)
        #: The reason for each part of the region that is absent.
        self.skipped: dict[str, str] = {}

    def _formula(self, expr: Expr) -> Formula:
        """It is marked as checked already, since a failed check discards the whole record."""
        return replace(self._forms.formula(expr), evidence="checked")

    def _formulas(self, **exprs: Expr | None) -> dict[str, Formula]:
        return {key: self._formula(expr) for key, expr in exprs.items() if expr is not None}

    def _confirm(self, name: str, check: Check) -> None:
        self._verifier.confirm(name, [], region_checks.bounded(check))

    def region(self) -> Region:
        """The whole region."""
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
            tests.get("exists"),
            tests.get("stable"),
            tuple(dict.fromkeys(map(self._boundary, stability.thresholds))),
        )

    @cached_property
    def _zeros(self) -> list[Formula]:
        charts = self._stability.charts
        return [self._formula(zero.value) for chart in charts for zero in chart.zeros or ()]

    def _tests(self) -> dict[str, Formula]:
        stability, tests = self._stability, self._formulas(in_density=self._stability.in_density)
        for key, derive in (("exists", stability.levels.exists), ("stable", stability.stable)):
            try:
                tests[key] = self._formula(derive())
            except UndecidedError as error:
                self.skipped[key] = str(error)
        levels, rivals = stability.levels, []
        if not self._curve.rises:
            with suppress(UndecidedError):
                rivals = list(map(self._formula, levels.densities))
        turn = self._formula(levels.turn.value) if levels.turn else None
        others = region_checks.Others(self._curve.rises, rivals, turn)
        self._confirm("the region", region_checks.region(self._claimed, tests, self._zeros, others))
        return {key: with_n0(test, self._curve.control, self._forms) for key, test in tests.items()}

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
            found["when"],
            found.get("density"),
            found.get("first"),
            value=self._value(threshold.level) if threshold.when == sympy.true else None,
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
        criticality: Any = "supercritical" if form.supercritical == sympy.true else None
        criticality = "subcritical" if form.subcritical else criticality
        note = form.resonance and f"the coefficient does not decide at resonance {form.resonance}"
        return replace(
            boundary,
            coefficient=found["coefficient"],
            trace=found["trace"],
            loses_stability=found["valid"],
            supercritical=None if note else found["supercritical"],
            criticality="degenerate" if note or form.coefficient == 0 else criticality,
            coefficient_value=self._value(form.coefficient),
            note=note or boundary.note,
        )

    def _value(self, expr: Expr) -> Decimal | None:
        """The number, if the expression is one."""
        steps = self._curve.rates.steps
        if not steps.inputs([expr]):
            with suppress(UndecidedError):
                return constants([expr], steps, self._digits)[0]
        return None


def _label(condition: Condition) -> tuple[str, int]:
    return condition.kind, condition.order
