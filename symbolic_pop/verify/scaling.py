"""The model at another n0, and formulas at densities and levels of the verifier's choosing."""

import random
from collections.abc import Iterator, Mapping, Sequence

import sympy
from sympy import Expr, Symbol

from symbolic_pop.algebra.formula import Formula, shared_steps
from symbolic_pop.model.declarations import bounds_of
from symbolic_pop.verify import matrices
from symbolic_pop.verify.definitions import Reference, State
from symbolic_pop.verify.evaluation import Evaluation, Number
from symbolic_pop.verify.matrices import Matrix

_VARIANTS = 6


class Scaled(Reference):
    """The model with F scaled so that its inherent net reproductive number is `level`."""

    def __init__(self, reference: Reference, level: Number):
        super().__init__(reference.model, reference.parameters, reference.context)
        self._plain = reference
        self._factor = level / reference.net_reproductive_number(reference.origin())

    def rates(self, x: State) -> tuple[Matrix, Matrix]:
        fertility, transition = self._plain.rates(x)
        return [[self._factor * f for f in row] for row in fertility], transition

    def projection(self, x: State) -> Matrix:
        """F(x) + T(x)."""
        rows = zip(*self.rates(x), strict=True)
        return [[f + t for f, t in zip(*pair, strict=True)] for pair in rows]

    def update(self, x: State) -> list[Number]:
        return matrices.times(self.projection(x), x)


def controlled(reference: Reference, control: Symbol, level: Number) -> Reference:
    """The model with a parameter, or else n0, moved to `level`."""
    if control in reference.parameters:
        parameters = reference.parameters | {control: level}
        return Reference(reference.model, parameters, reference.context)
    return Scaled(reference, level)


def evaluation(
    reference: Reference, formulas: Sequence[Formula], given: Mapping[Symbol, Number]
) -> Evaluation:
    """Values for these formulas, with some symbols given instead of computed."""
    steps = {s: e for s, e in shared_steps(formulas).definitions.items() if s not in given}
    values = reference.parameters | dict(given)
    needs_state = set(reference.model.states) - values.keys()
    values |= dict.fromkeys(needs_state, reference.context.nan)
    return Evaluation(reference.context, values, {}, reference.model.functions).define(steps)


def holds(test: Expr, value: Evaluation) -> bool:
    """Whether inequalities joined by And and Or hold. One with no real value does not."""
    if isinstance(test, sympy.And | sympy.Or):
        return (all if isinstance(test, sympy.And) else any)(holds(a, value) for a in test.args)
    if not test.is_Relational:
        return bool(test)
    try:
        left, right = value(test.lhs), value(test.rhs)
    except ArithmeticError:
        return False
    return bool(test.func((left > right) - (left < right), 0))


def variants(reference: Reference, formulas: Sequence[Formula]) -> Iterator[Reference]:
    """The sample, then others far from it in the parameters that the formulas use.

    The sampler stays near the model's own values, where only one case of a condition may occur.
    """
    yield reference
    used = shared_steps(formulas).inputs([formula.expr for formula in formulas])
    free = [p for p in reference.model.parameters.values() if p.symbol in used]
    rng, context = random.Random(str(reference.parameters.values())), reference.context
    for _ in range(_VARIANTS if free else 0):
        values = dict(reference.parameters)
        for parameter in free:
            low, high = map(float, bounds_of(parameter))
            spread = [context.exp(rng.uniform(-2, 2)) * side for side in (1, -1)]
            options = [low + spread[0], high + spread[1], rng.choice(spread)]
            inside = [value for value in options if low < value < high]
            bounded = high - low < float("inf")
            values[parameter.symbol] = context.mpf(rng.uniform(low, high) if bounded else inside[0])
        moved = Reference(reference.model, values, context)
        if moved.is_admissible(moved.origin()):
            yield moved


def meeting(reference: Reference, *tests: Formula) -> Reference:
    """The sample or a variant at which the conditions hold; `ArithmeticError` if there is none."""
    for variant in variants(reference, tests):
        value = evaluation(variant, tests, {})
        if all(holds(test.expr, value) for test in tests):
            return variant
    raise ArithmeticError("the conditions do not hold here")
