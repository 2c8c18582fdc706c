"""A claim in the model's own terms: variables, what is given, and what is to follow."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType

import sympy
from sympy import Add, Expr, S, Symbol

from symbolic_pop.algebra.characteristic import characteristic_coefficients, jury_conditions
from symbolic_pop.algebra.elimination import Sparse
from symbolic_pop.algebra.inequalities import is_defined
from symbolic_pop.algebra.signs import NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, Range, Signs
from symbolic_pop.algebra.steps import is_undefined, symbols_in, transform
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.claims.conditions import (
    NONZERO,
    Comparison,
    Condition,
    all_of,
    any_of,
    comparisons,
    conjuncts,
    rewritten,
    sides,
)
from symbolic_pop.model.claims.reading import Quantity, Reading
from symbolic_pop.model.declarations import Parameter, bounds_of, open_range, valued
from symbolic_pop.model.model import Model, changed
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.theory.claims.case import Case
from symbolic_pop.theory.equilibrium import the_total
from symbolic_pop.theory.reproduction import LifeCycle

_THRESHOLDS = ("n0", "lambda0")
_INHERENT = ("n0", "rho", "V0", "W0")
_OF_THE_LIFE_CYCLE = ("n", "n_prime", "c")
_SLOPES = ("n_prime", "jacobian", "characteristic", "det_I_minus_J", "jury")


def held(model: Model, reading: Reading, fixed: Mapping[str, Expr]) -> Model:
    """The model with values for those parameters alone that the claim or the caller fixes."""
    values = {name: p.value for name, p in model.parameters.items() if reading.use_values}
    for part in conjuncts(reading.assumptions):
        if isinstance(part, Comparison) and part.allowed == ZERO:
            for name, value in ((part.left, part.right), (part.right, part.left)):
                if name.is_Symbol and name.name in model.parameters and value.is_number:
                    with suppress(InputError):  # out of range, so nothing meets the assumption
                        values[name.name] = valued(model.parameters[name.name], value).value
    parameters = {}
    for name, parameter in model.parameters.items():
        value = fixed.get(name, values.get(name))
        span = bounds_of(parameter) if value is None else parameter.range
        parameters[name] = replace(parameter, value=value, range=span)
    return changed(model, parameters=MappingProxyType(parameters))


class Problem:
    """For all points of `box` where `given` holds, equilibria or not, `conclusion` is to hold.

    Attributes:
        box: The range of each parameter without a value, and of each state, that plays a part.
        given: The assumptions, and the conditions under which the quantities have a meaning.
        names: What the user calls each variable.
    """

    def __init__(self, reading: Reading, forms: ClosedForms):
        self.reading, self.forms, self.rates = reading, forms, forms.rates
        self.model, self.steps = forms.rates.model, forms.rates.steps
        self.word, self.at_equilibrium = reading.word, reading.at_equilibrium
        self.names = {p.symbol: name for name, p in self.model.parameters.items()}
        self._parameters = [p for p in self.model.parameters.values() if p.value is None]
        self._meaning = self._meanings()
        self.conclusion = rewritten(reading.conclusion, self.resolved)
        assumed = rewritten(reading.assumptions, self.resolved)
        self.domain = list(dict.fromkeys(self._domain()))
        self.names |= {state: state.name for state in self.model.states}
        exprs = [*sides(self.conclusion), *sides(all_of(assumed, *self.domain))]
        if any(map(is_undefined, exprs)):
            raise UndecidedError("an expression in the claim has no value at the fixed parameters")
        used = self.steps.inputs([*exprs, *(self.rates.update if self.at_equilibrium else ())])
        parameters = [p for p in self._parameters if p.symbol in used]
        self.box = {p.symbol: open_range(p) for p in parameters}
        span = Range() if self.at_equilibrium else Range(attained=S.Zero)
        self.box |= {x: span for x in self.model.states if self.at_equilibrium or x in used}
        self.given = all_of(assumed, *self.domain, *_irrational_ends(parameters))

    def _meanings(self) -> dict[Expr, Expr]:
        """What each of the claim's plain symbols stands for."""
        model, steps, own = self.model, self.steps, dict[Expr, Expr](values_of(self.model))
        for symbol, definition in model.definitions.items():
            if symbol not in steps.definitions:
                own[symbol] = steps.keep(transform(definition, dict(own), _real))
        symbols = [*self.names, *model.states, *model.definitions]
        known = {Symbol(symbol.name): own.get(symbol, symbol) for symbol in symbols}
        for symbol, parameter in self.reading.parameters.items():
            known[symbol] = steps.fresh(symbol.name) if parameter.value is None else parameter.value
            if parameter.value is None:
                self.names[known[symbol]] = symbol.name
                self._parameters.append(replace(parameter, symbol=known[symbol]))
        known |= {symbol: self._quantity(q) for symbol, q in self.reading.quantities.items()}
        for symbol, definition in self.reading.definitions.items():
            known[symbol] = steps.keep(transform(definition, dict(known), _real))
        return known

    def resolved(self, expr: Expr) -> Expr:
        """One of the claim's expressions in the model's symbols and the steps."""
        return transform(expr, dict(self._meaning), _real)

    def _quantity(self, quantity: Quantity) -> Expr:
        """Those of an equilibrium come from their definitions, which no special case upsets."""
        key, index = quantity
        rates = self.rates
        if key in ("total", "w_star"):
            return the_total(rates).symbol
        if key == "equilibrium":
            return rates.states[index[0]]
        if key in _THRESHOLDS:
            return self.threshold(key)
        if key == "jacobian":
            return self._jacobian.get((index[0], index[1]), S.Zero)
        if key in ("characteristic", "det_I_minus_J"):
            polynomial = [S.One, *self._characteristic]
            return polynomial[index[0]] if index else Add(*polynomial)
        if key == "jury":
            return self.jury[index[0]]
        return (self.forms[key][index[0]] if index else self.forms[key]).expr

    def threshold(self, key: str) -> Expr:
        """n0 or λ0 under a name of its own, so that a proof can take it as a variable."""
        if key == "n0":
            return self.steps.keep(self.forms[key].expr, longest=1)
        # With no survival, the net reproductive number is the spectral radius of the matrix.
        radius = LifeCycle(self.inherent, {}, self.rates, self.rates.signs).number
        return self.steps.keep(radius, longest=1)

    @cached_property
    def thresholds(self) -> dict[str, Expr]:
        """Those of n0 and λ0 that the claim uses, whose conditions are therefore `given`."""
        keys = {quantity.key for quantity in self.reading.quantities.values()}
        return {key: self.threshold(key) for key in _THRESHOLDS if key in keys}

    @cached_property
    def inherent(self) -> Sparse:
        """F + T at x = 0."""
        if self.rates.inflow:
            raise UndecidedError("the model has immigration, so it has no λ0")
        matrix = self.rates.matrix_at_origin(self.rates.projection)
        if any(map(is_undefined, matrix.values())):
            raise UndecidedError("a rate has no limit at x = 0 that could be found")
        return matrix

    @cached_property
    def _jacobian(self) -> Sparse:
        with suppress(UndecidedError):
            self.forms["jacobian"]  # puts it before the verifier
        return self.rates.jacobian

    @cached_property
    def _characteristic(self) -> list[Expr]:
        return characteristic_coefficients(self._jacobian, self.rates.nodes, self.steps)

    @cached_property
    def jury(self) -> list[Expr]:
        """The Jury conditions at any state; the first is det(I - J)."""
        a = [self.steps.keep(coefficient, "a", longest=1) for coefficient in self._characteristic]
        return [condition.expr for condition in jury_conditions(a, self.steps)]

    @cached_property
    def smooth(self) -> list[Comparison]:
        """That no rate changes its formula at the state."""
        rates = [*self.rates.projection.values(), *self.rates.inflow.values()]
        return [Comparison(gap, NONZERO) for gap in self.rates.switches(rates)]

    def _domain(self) -> list[Comparison]:
        keys, rates = {quantity.key for quantity in self.reading.quantities.values()}, self.rates
        entries, pivots = [*self.inherent.values()] if "lambda0" in keys else [], []
        for name, needing in (("inherent", _INHERENT), ("cycle", _OF_THE_LIFE_CYCLE)):
            if keys.intersection(needing):
                cycle = getattr(self.forms, name)
                entries += [*cycle.fertility.values(), *cycle.transition.values()]
                pivots += cycle.survival.pivots.values()
        found = [Comparison(e, NONNEGATIVE) for e in entries]
        found += [Comparison(pivot, POSITIVE) for pivot in pivots]
        found = [c for c in found if not rates.signs(c.gap) <= c.allowed]
        # A switch with no value in some branch would take that whole branch out of the claim.
        smooth = self.smooth if self.uses_slopes else []
        return found + [c for c in smooth if is_defined(c.gap, rates.signs)]

    @property
    def uses_slopes(self) -> bool:
        """Whether a quantity in the claim is a derivative of the rates."""
        return any(quantity.key in _SLOPES for quantity in self.reading.quantities.values())

    @property
    def is_identity(self) -> bool:
        """Whether it claims equations alone."""
        found = list(comparisons(self.conclusion))
        return bool(found) and all(comparison.allowed == ZERO for comparison in found)

    @property
    def counts_equilibria(self) -> bool:
        """Whether it is about the number of equilibria, so that one alone cannot refute it."""
        return self.word in ("unique", "exists")

    @property
    def needs_an_equilibrium(self) -> bool:
        """Whether it says nothing unless some positive equilibrium meets the assumptions."""
        return self.at_equilibrium and self.word in ("", "stable", "unstable")

    def involves_states(self, condition: Condition) -> bool:
        """Whether a condition depends on the state."""
        return not self.steps.inputs(sides(condition)).isdisjoint(self.model.states)

    @property
    def sufficient(self) -> Condition:
        """A condition that proves the claim at a point."""
        if self.word == "stable":
            return all_of(*(Comparison(expr, POSITIVE) for expr in self.jury), *self.smooth)
        if self.word == "unstable":  # in the closed unit disc, no Jury condition is negative
            outside = any_of(*(Comparison(expr, NEGATIVE) for expr in self.jury))
            return all_of(outside, *self.smooth)
        return any_of() if self.word else self.conclusion

    def whole_box(self) -> Case:
        """All the points, equilibria or not."""
        return Case(self.steps, self.model.functions, self.box)

    @property
    def on_parameters(self) -> list[Condition]:
        """The parts of `given` that do not depend on the state."""
        return [part for part in conjuncts(self.given) if not self.involves_states(part)]

    @cached_property
    def assumed_box(self) -> Case:
        """Every state, and the parameters that the plain assumptions on them leave."""
        plain = [
            part
            for part in self.on_parameters
            if isinstance(part, Comparison) and is_defined(part.gap, self.rates.signs)
        ]
        return self.whole_box().meeting(*plain).simplified() or self.whole_box()

    @cached_property
    def for_all_states(self) -> Signs:
        """A prover for those parameters, and for states that may be 0."""
        case = self.assumed_box
        ranges = {v: span for v, span in case.box.items() if v not in self.model.states}
        facts = [c.gap for c in case.constraints if c.allowed == POSITIVE]
        return self.rates.signs.assuming(facts, ranges)


def forms_of(model: Model) -> ClosedForms:
    """The formulas of a model with its values put in."""
    return ClosedForms(Rates(model, values_of(model)))


def _irrational_ends(parameters: list[Parameter]) -> list[Comparison]:
    """The box rounds these outward."""
    return [
        Comparison(parameter.symbol, side, end)
        for parameter in parameters
        for end, side in zip(bounds_of(parameter), (POSITIVE, NEGATIVE), strict=True)
        if not (end.is_Rational or end.is_infinite)
    ]


def _real(node: Expr) -> Expr:
    """Sympy writes the root of a real square as Abs, which no tape runs."""
    if isinstance(node, sympy.Abs) and symbols_in(node):
        return sympy.Max(node.args[0], -node.args[0], evaluate=False)
    return node
