"""Particular functions in place of a model's unspecified ones, for counterexamples."""

from collections.abc import Iterator
from dataclasses import replace
from types import MappingProxyType

import sympy
from sympy import Add, Expr, Symbol, exp
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.signs import NONNEGATIVE, NONPOSITIVE, UnknownFunction
from symbolic_pop.algebra.special import rate_parts
from symbolic_pop.algebra.steps import transform
from symbolic_pop.model.claims.conditions import rewritten
from symbolic_pop.model.claims.reading import Reading
from symbolic_pop.model.model import Model, changed

#: The argument of a function, or the sum of its arguments.
U = Symbol("u")
#: The first function's shape, the stride to the next one's, and where none is declared, the value
#: at 0 of the first and of the others.
_TRIALS = (
    *((first, stride, ("2", "2")) for stride in (1, 0) for first in range(4)),
    *((1, 0, starts) for starts in (("1/2", "1/2"), ("50", "1/2"), ("1/2", "50"))),
)


def _shapes(declared: UnknownFunction, start: Expr) -> list[Expr]:
    start = start if declared.at_zero is None else declared.at_zero
    falling = [
        start / (1 + U),
        start * exp(-U),
        start / (1 + U) ** 3,
        start * (2 + U) / (2 + 2 * U),
    ]
    rising = [start + U, start + U / (1 + U), start - 1 + exp(U), start + U * (1 + U)]
    if declared.slope <= NONPOSITIVE:
        return falling
    if declared.slope <= NONNEGATIVE:
        return rising
    return [falling[0] if start else rising[1], (start + 4 * U) * exp(-U), *rising[::2]]


def instances(model: Model, reading: Reading) -> Iterator[tuple[Model, Reading, dict[str, Expr]]]:
    """The model and the claim for a few choices of functions that meet their declarations."""
    tried = []
    for first, stride, starts in _TRIALS:
        chosen = {}
        for k, (name, declared) in enumerate(model.functions.items()):
            shapes = _shapes(declared, sympy.Rational(starts[k > 0]))
            shape = shapes[(first + stride * k) % len(shapes)]
            chosen[name] = shape.subs(U, (1 + k // len(shapes)) * U)
        if chosen not in tried:
            tried.append(chosen)
            yield (*_instance(model, reading, chosen), chosen)


def _instance(model: Model, reading: Reading, chosen: dict[str, Expr]) -> tuple[Model, Reading]:
    def call(node: Expr) -> Expr:
        if not isinstance(node, AppliedUndef):
            return node
        name, positions = rate_parts(node)
        return transform(chosen[name].diff(U, len(positions)), {U: Add(*node.args)})

    def particular(expr: Expr) -> Expr:
        return transform(expr, {}, call)

    matrices = {
        key: matrix.applyfunc(particular)
        for key in ("fertility", "transition")
        if (matrix := getattr(model, key)) is not None
    }
    model = changed(
        model,
        **matrices,
        equations=tuple(map(particular, model.equations)),
        definitions=MappingProxyType({s: particular(e) for s, e in model.definitions.items()}),
        functions=MappingProxyType({}),
    )
    return model, replace(
        reading,
        conclusion=rewritten(reading.conclusion, particular),
        assumptions=rewritten(reading.assumptions, particular),
        definitions={symbol: particular(expr) for symbol, expr in reading.definitions.items()},
    )
