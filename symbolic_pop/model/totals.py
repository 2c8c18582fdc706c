"""Finding the weighted totals through which density acts, whether or not they have names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy
from sympy import Add, Expr, Mul, S, Symbol

from symbolic_pop.algebra.elimination import Vector
from symbolic_pop.algebra.rational import is_identically_zero
from symbolic_pop.algebra.signs import NONNEGATIVE, NONPOSITIVE, Signs
from symbolic_pop.algebra.steps import rebuild, size, symbols_in
from symbolic_pop.algebra.tidy import shortest_form

_LONGEST_WEIGHT = 200


@dataclass(frozen=True)
class Total:
    """A sum of states with nonnegative weights. `symbol` is a step, or the one state itself."""

    symbol: Symbol
    weights: Vector


class LinearForms:
    """Recognises the expressions that are linear in the states, looking through definitions."""

    def __init__(self, states: Sequence[Symbol], definitions: Mapping[Symbol, Expr]):
        self.states = states
        #: The states, and the definitions that depend on them.
        self.varying = set(states)
        self._forms: dict[Expr, Vector | None] = {x: {i: S.One} for i, x in enumerate(states)}
        for symbol, expr in definitions.items():
            self.define(symbol, expr)

    def define(self, symbol: Symbol, expr: Expr) -> None:
        """Take note of one more definition."""
        if self.varies(expr):
            self.varying.add(symbol)
            self._forms[symbol] = self.weights(expr)

    def varies(self, expr: Expr) -> bool:
        """Whether the expression depends on the states."""
        return not symbols_in(expr).isdisjoint(self.varying)

    def weights(self, expr: Expr) -> Vector | None:
        """The coefficient of each state, if the expression is linear with no constant term."""
        if expr not in self._forms:
            form = self._weights(expr) if self.varies(expr) else None
            short = form and max(map(size, form.values())) <= _LONGEST_WEIGHT
            self._forms[expr] = form if short else None
        return self._forms[expr]

    def _weights(self, expr: Expr) -> Vector | None:
        if expr.is_Mul:
            inner = [arg for arg in expr.args if self.varies(arg)]
            if len(inner) == 1 and (form := self.weights(inner[0])):
                scale = Mul(*(arg for arg in expr.args if arg is not inner[0]))
                return {i: scale * weight for i, weight in form.items()}
        if expr.is_Add:
            terms: dict[int, list[Expr]] = {}
            for form in map(self.weights, expr.args):
                if not form:
                    return None
                for i, weight in form.items():
                    terms.setdefault(i, []).append(weight)
            return {i: sum_ for i in sorted(terms) if (sum_ := Add(*terms[i])) != 0} or None
        return None

    def parts(self, expr: Expr) -> list[Expr]:
        """The arguments of an operation, with the linear terms of a sum joined into one."""
        linear = [arg for arg in expr.args if self.weights(arg)] if expr.is_Add else []
        if len(linear) < 2 or not self.weights(Add(*linear)):
            return list(expr.args)
        return [Add(*linear), *(arg for arg in expr.args if arg not in linear)]

    def largest(self, exprs: Sequence[Expr]) -> list[Expr]:
        """The linear subexpressions that are not part of a larger one."""
        found: dict[Expr, bool] = {}

        def visit(node: Expr) -> None:
            if node not in found and self.varies(node):
                found[node] = bool(self.weights(node))
                if not found[node]:
                    for part in self.parts(node):
                        visit(part)

        for expr in exprs:
            visit(expr)
        return [node for node, linear in found.items() if linear]

    def rewritten(self, expr: Expr, known: dict[Expr, Expr]) -> Expr:
        """The expression with each of its largest linear parts replaced as `known` says."""
        if expr not in known:
            if not expr.args or not self.varies(expr):
                return expr
            known[expr] = rebuild(expr, [self.rewritten(part, known) for part in self.parts(expr)])
        return known[expr]


def find_totals(
    exprs: Sequence[Expr], forms: LinearForms, signs: Signs
) -> tuple[list[Total], dict[Expr, Expr]]:
    """The fewest totals that the expressions depend on, and their linear parts in those terms.

    New totals become steps. If there would be as many totals as states in them, the states serve.
    """
    found = {node: forms.weights(node) or {} for node in forms.largest(exprs)}
    involved = sorted(set().union(*found.values()))
    by_state = [Total(forms.states[i], {i: S.One}) for i in involved]
    directions: list[Vector] = []
    for weights in found.values():
        if not any(_parallel(weights, other) for other in directions):
            directions.append(weights)
            if len(directions) > max(1, len(involved) - 1):
                return by_state, {}
    scaled = [_normalised(weights, signs) for weights in directions]
    if None in scaled:
        return by_state, {}
    totals = [_named(weights, forms, signs, len(scaled)) for weights in scaled if weights]
    replacements = {}
    for node, weights in found.items():
        total = next(total for total in totals if _parallel(weights, total.weights))
        i = min(weights)
        replacements[node] = shortest_form(weights[i] / total.weights[i], signs) * total.symbol
    return totals, replacements


def _parallel(a: Vector, b: Vector) -> bool:
    first = min(a)
    return a.keys() == b.keys() and all(
        is_identically_zero(a[i] * b[first] - b[i] * a[first]) for i in a
    )


def _normalised(weights: Vector, signs: Signs) -> Vector | None:
    """Nonnegative weights with no common factor, or None if their signs may differ."""
    if len(weights) == 1:
        return dict.fromkeys(weights, S.One)
    shared = set.intersection(*(set(Mul.make_args(w.as_coeff_Mul()[1])) for w in weights.values()))
    numbers = {abs(weight.as_coeff_Mul()[0]) for weight in weights.values()}
    if all(weight.is_Rational for weight in weights.values()):
        numbers = {min(numbers)}
    common = Mul(*shared, *(numbers if len(numbers) == 1 else ()))
    reduced = {i: sympy.factor_terms(weight / common) for i, weight in weights.items()}
    for side, wanted in ((1, NONNEGATIVE), (-1, NONPOSITIVE)):
        found = [signs(weight) for weight in reduced.values()]
        if all(sign <= wanted for sign in found) and any(0 not in sign for sign in found):
            return {i: side * weight for i, weight in reduced.items()}
    return None


def _named(weights: Vector, forms: LinearForms, signs: Signs, count: int) -> Total:
    steps = signs.steps
    for symbol in steps.definitions:
        own = forms.weights(symbol)
        if own and _parallel(own, weights):
            found = [signs(weight) for weight in own.values()]
            if all(sign <= NONNEGATIVE for sign in found) and any(0 not in s for s in found):
                return Total(symbol, own)
    if len(weights) == 1:
        return Total(forms.states[min(weights)], weights)
    symbol = steps.fresh("w") if count == 1 else steps.numbered("w")
    steps.add(symbol, Add(*(weight * forms.states[i] for i, weight in weights.items())))
    steps.pinned.add(symbol)
    return Total(symbol, weights)
