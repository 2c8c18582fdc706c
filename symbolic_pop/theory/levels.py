"""Conditions on the density along a curve of equilibria, restated as conditions on n0."""

from collections.abc import Sequence
from functools import cached_property

import sympy
from sympy import And, Expr, Or

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.inequalities import (
    Boolean,
    cancelled,
    is_continuous,
    negated,
    positive,
    real_and_positive,
    supposing,
)
from symbolic_pop.algebra.inversion import solutions
from symbolic_pop.algebra.sign_chart import Chart, Zero, above, below, sign_chart
from symbolic_pop.algebra.signs import POSITIVE, Signs
from symbolic_pop.algebra.special import LargestRoot, RealPower, exponential, power
from symbolic_pop.algebra.steps import transform
from symbolic_pop.errors import UndecidedError
from symbolic_pop.theory.curve import Curve

_LONGEST_INVERTED = 300


def factored_within(expr: Expr, signs: Signs) -> Expr:
    """Factored, and so are its exponents and bases: an exponent is the threshold for log n0."""

    def factored(node: Expr) -> Expr:
        if isinstance(node, sympy.exp):
            return exponential(cancelled(node.exp, signs))
        if (node.is_Pow or isinstance(node, RealPower)) and not node.args[1].is_Rational:
            return power(cancelled(sympy.together(node.args[0]), signs), node.args[1])
        return node

    return transform(cancelled(expr, signs), {}, factored)


class Levels:
    """Between the density t and the level of the control."""

    def __init__(self, curve: Curve):
        self.curve, self._signs, self._steps = curve, curve.signs, curve.rates.steps
        self._t, self._control = curve.variable, curve.control

    def at(self, zero: Zero) -> Expr:
        """The level at a zero."""
        signs = supposing(self._signs, zero.when)
        return factored_within(1 / self.curve.at(self.curve.reciprocal, zero.value), signs)

    def reaches(self, zero: Zero) -> Boolean:
        """Whether the level is positive at a zero, given that it exists."""
        if self._signs(self.curve.reciprocal) == POSITIVE:
            return sympy.true
        return positive(self.curve.at(self.curve.reciprocal, zero.value), self._signs)

    @cached_property
    def feasible(self) -> list[Chart]:
        """Where the state is real and positive."""
        charts = []
        for x in [] if self.curve.is_positive else self.curve.state:
            whole = real_and_positive(x, self._signs, self._t)
            real = whole == positive(x, self._signs, variable=self._t)
            charts.append(sign_chart(x, self._t, self._signs) if real else Chart(whole))
        return charts

    @cached_property
    def turn(self) -> Zero | None:
        """Where a backward branch folds, if the level falls before it and rises ever after."""
        curve, t = self.curve, self._t
        smooth = curve.is_positive and is_continuous(curve.reciprocal, self._signs)
        if curve.rises or not smooth or self._signs(curve.reciprocal) != POSITIVE:
            return None
        (slope,) = derivatives([curve.reciprocal], t, self._steps)
        chart = sign_chart(-slope, t, self._signs)
        return next((z for z in chart.zeros or () if chart.holds == above(t, z.value)), None)

    @cached_property
    def densities(self) -> list[Expr]:
        """Closed forms of t in the control; those that are real and positive are all the roots."""
        balance = self._control * self.curve.reciprocal
        written = self._steps.unfold(balance, _LONGEST_INVERTED, {self._t})
        found = None if written is None else solutions(written, self._t, self._signs)
        if not found or (found[1:] and any(root.has(LargestRoot) for root in found)):
            raise UndecidedError(
                f"it could not be solved for {self._control}, so it is given in terms of {self._t}"
            )
        return [self._steps.keep(root, self._t.name, longest=12) for root in found]

    def at_density(self, test: Boolean, density: Expr) -> Boolean:
        """A condition on t at one value of it."""
        if isinstance(test, And | Or):
            return test.func(*(self.at_density(member, density) for member in test.args))
        if not test.is_Relational:
            return test
        gap = self.curve.at(test.gts - test.lts, density)
        return positive(gap, self._signs, strict=test.rel_op in ("<", ">"))

    def _by_densities(self, charts: Sequence[Chart]) -> Boolean:
        holds = And(*(chart.holds for chart in charts))
        cases = [(real_and_positive(t, self._signs), t) for t in self.densities]
        return Or(*(And(real, self.at_density(holds, t)) for real, t in cases))

    def _where_rising(self, chart: Chart) -> Boolean:
        """A condition at the one equilibrium on the rising part of the curve."""
        if not chart.solved:
            return self.at_density(chart.holds, self.densities[0])
        replacements: dict[Boolean, Boolean] = {}
        for zero in chart.zeros or ():
            level, reached = self.at(zero), self.reaches(zero)
            late = positive(zero.value - self.turn.value, self._signs) if self.turn else sympy.true
            before = And(late, Or(negated(reached), below(self._control, level)))
            after = Or(negated(late), And(reached, above(self._control, level)))
            replacements |= {below(self._t, zero.value): before, above(self._t, zero.value): after}
        return chart.holds.xreplace(replacements)

    def _span(self) -> Boolean:
        """The levels on the rising part, as far as its ends are known."""
        (start, end), demands = self.curve.ends, []
        if self.turn:
            demands.append(above(self._control, self.at(self.turn)))
        elif start is not None and not start.is_infinite:
            lowest = cancelled(1 / start, self._signs)
            demands += [positive(start, self._signs), above(self._control, lowest)]
        if end is not None and not end.is_infinite and end != 0:
            highest = below(self._control, cancelled(1 / end, self._signs))
            demands.append(Or(negated(positive(end, self._signs)), highest))
        return And(*demands)

    def exists(self) -> Boolean:
        """The levels and parameters at which there is a positive equilibrium."""
        if self.turn and self.curve.ends[1] == 0:
            return sympy.Ge(self._control, self.at(self.turn), evaluate=False)
        if self.curve.ends[1] is None and self.curve.rates.model.functions:
            raise UndecidedError("it depends on the limit of an unspecified function")
        return self.meets([], loosely=False)

    def meets(self, charts: Sequence[Chart], loosely: bool) -> Boolean:
        """Those at which one meets the conditions; if `loosely`, provided that there is one."""
        charts, turn = [*self.feasible, *charts], self.turn
        past_turn = turn and any(chart.holds == above(self._t, turn.value) for chart in charts)
        if self.curve.rises:
            ends_known = loosely or None not in self.curve.ends
        else:
            ends_known = bool(past_turn) and self.curve.ends[1] is not None
        solved = all(chart.solved for chart in charts)
        if ends_known and (solved or (self.curve.rises and len(self.densities) == 1)):
            return And(self._span(), *map(self._where_rising, charts))
        return self._by_densities(charts)
