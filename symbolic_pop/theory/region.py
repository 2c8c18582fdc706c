"""The Jury conditions along the curve of equilibria, solved for n0 where that can be done."""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy
from sympy import And, Expr, Or

from symbolic_pop.algebra.characteristic import (
    Condition,
    characteristic_coefficients,
    jury_conditions,
)
from symbolic_pop.algebra.inequalities import (
    Boolean,
    cancelled,
    negated,
    positive,
    supposing,
    tightened,
)
from symbolic_pop.algebra.sign_chart import Chart, above, sign_chart
from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.theory.curve import Curve
from symbolic_pop.theory.levels import Levels, factored_within

_MOST_CLASSES = 8
_MOST_CLASSES_SOLVED = 5


@dataclass(frozen=True)
class Threshold:
    """A point of the curve at which one Jury condition vanishes.

    Attributes:
        condition: That condition.
        density: t there, or None if it has no closed form.
        level: The control there; in terms of t if `density` is None.
        when: The parameters for which there is such a point.
        first: Those for which stability is first lost there, if that was found.
    """

    condition: Condition
    density: Expr | None
    level: Expr
    when: Boolean
    first: Boolean | None = None


class Stability:
    """Linear stability along a curve."""

    def __init__(self, curve: Curve):
        if len(curve.rates.nodes) > _MOST_CLASSES:
            raise TooLargeError(
                f"stability regions are derived for up to {_MOST_CLASSES} classes; "
                "follow the branch numerically instead"
            )
        self.curve, self._signs, self._steps = curve, curve.signs, curve.rates.steps
        self.levels = Levels(curve)
        self._t, self._small = curve.variable, len(curve.rates.nodes) <= _MOST_CLASSES_SOLVED

    @cached_property
    def level(self) -> Expr:
        """The control as a function of t."""
        return cancelled(1 / self.curve.reciprocal, self._signs, self._t)

    @cached_property
    def _coefficients(self) -> list[Expr]:
        curve = self.curve
        entries = zip(curve.jacobian, curve.along(list(curve.jacobian.values())), strict=True)
        matrix = {at: entry for at, entry in entries if entry != 0}
        a = characteristic_coefficients(matrix, curve.rates.nodes, self._steps)
        return [self._steps.keep(self._short(c), "a", longest=1) for c in a]

    @cached_property
    def conditions(self) -> list[Condition]:
        """The Jury conditions as functions of t."""
        found = jury_conditions(self._coefficients, self._steps)
        return [Condition(c.guards, c.kind, c.order, self._short(c.expr)) for c in found]

    def _short(self, expr: Expr) -> Expr:
        return cancelled(expr, self._signs, self._t) if self._small else expr

    @cached_property
    def _premise(self) -> Boolean:
        """What a stable equilibrium demands of the parameters alone. It simplifies the rest."""
        signs, demands = self._signs, []
        for expr in [self.curve.reciprocal, *self.curve.state, self.conditions[0].expr]:
            holds = positive(expr, signs, variable=self._t)
            if holds.is_Relational and self._t not in self._steps.inputs([holds], {self._t}):
                demands.append(holds)
                signs = supposing(signs, holds)
        return And(*demands)

    @cached_property
    def _given(self) -> Levels:
        """The curve where the premise holds."""
        if self._premise == sympy.true:
            return self.levels
        return Levels(replace(self.curve, signs=supposing(self._signs, self._premise)))

    @cached_property
    def charts(self) -> list[Chart]:
        """The sign of each condition, given the premise."""
        signs = self._given.curve.signs
        charts = [
            sign_chart(c.expr, self._t, signs) if self._small else Chart(above(c.expr, 0))
            for c in self.conditions
        ]
        if self.curve.by_total and self.curve.rises:
            charts[0] = Chart(sympy.true, (), solved=True, starts_positive=True)
        return charts

    @cached_property
    def in_density(self) -> Boolean:
        """The t at which the curve is a stable positive equilibrium."""
        reached = sign_chart(self.curve.reciprocal, self._t, self._signs)
        charts = [reached, *self._given.feasible, *self.charts]
        return tightened(And(self._premise, *(chart.holds for chart in charts)), self._signs)

    @cached_property
    def thresholds(self) -> list[Threshold]:
        """Those of each condition, but an auxiliary one, which is never the first to vanish."""
        found, levels = [], self._given
        feasible = And(*(chart.holds for chart in levels.feasible))
        for condition, chart in zip(self.conditions, self.charts, strict=True):
            if condition.guards == "auxiliary" or condition.expr == 0:
                continue
            constant = chart.zeros == () and chart.holds not in (sympy.true, sympy.false)
            if chart.zeros is None or constant:
                found.append(self.implicit(condition, chart.holds if constant else None))
            for k, zero in enumerate(chart.zeros or ()):
                inside = And(levels.reaches(zero), levels.at_density(feasible, zero.value))
                if (when := And(self._premise, zero.when, inside)) != sympy.false:
                    first = None if k else self._first(chart, when)
                    density = factored_within(zero.value, supposing(self._signs, when))
                    when = And(when, self._rotates(condition, zero.value, when))
                    when = tightened(when, self._signs)
                    found.append(Threshold(condition, density, levels.at(zero), when, first))
        return [threshold for threshold in found if threshold.when != sympy.false]

    def _rotates(self, condition: Condition, density: Expr, given: Boolean) -> Boolean:
        """Excludes a neutral saddle: the pair whose product is 1 must have a sum inside (-2, 2)."""
        a = self._coefficients
        if condition.guards != "neimark-sacker" or len(a) > 3:
            return sympy.true
        pair = self.curve.at((a[2] if a[2:] else 0) - a[0], density)
        signs = supposing(self._signs, given)
        return And(positive(2 - pair, signs), positive(2 + pair, signs))

    def implicit(self, condition: Condition, reduced: Boolean | None = None) -> Threshold:
        """The threshold as an equation: the condition's own, or an equivalent inequality's."""
        sides = reduced.args if isinstance(reduced, sympy.Rel) else (condition.expr, 0)
        return Threshold(condition, None, self.level, sympy.Eq(*sides, evaluate=False))

    @cached_property
    def _is_plain(self) -> bool:
        """Whether the curve rises, and each condition holds at its start or never changes."""
        plain = all(c.solved and (c.starts_positive or not c.zeros) for c in self.charts)
        return plain and self._given.curve.rises and self.curve.is_positive

    def _first(self, chart: Chart, when: Boolean) -> Boolean | None:
        """Where the branch is stable from its start up to the first zero of this chart."""
        pairs = zip(self.conditions, self.charts, strict=True)
        others = [c for condition, c in pairs if c is not chart and condition.guards != "auxiliary"]
        if not (self._is_plain and chart.zeros):
            return None
        signs = self._given.curve.signs
        own, demands = chart.zeros[0], [c.holds for c in self.charts if not c.zeros]
        for rival in (other.zeros[0] for other in others if other.zeros):
            if rival.linear and own.linear:  # 1/t is finite even where a zero has gone to infinity
                demands.append(positive(1 / own.value - 1 / rival.value, signs))
                if rival.when == sympy.true and when == own.when:
                    when = sympy.true
            else:
                absent = negated(rival.when)
                demands.append(Or(absent, positive(rival.value - own.value, signs)))
        return tightened(And(when, *demands), self._signs)

    def _deciding(self) -> list[Chart]:
        """The charts, without those of no threshold if stability once lost is never regained."""
        real = [threshold.condition for threshold in self.thresholds]
        pairs = zip(self.conditions, self.charts, strict=True)
        kept = [chart for condition, chart in pairs if condition in real or not chart.zeros]
        final = self._is_plain and all(len(chart.zeros or ()) <= 1 for chart in kept)
        return kept if final else self.charts

    def stable(self) -> Boolean:
        """The levels with a stable equilibrium; given any, if `Levels.exists` is unknown."""
        loosely = False
        try:
            self.levels.exists()
        except UndecidedError:
            loosely = True
        region = And(self._premise, self._given.meets(self._deciding(), loosely))
        return tightened(region, self._signs)
