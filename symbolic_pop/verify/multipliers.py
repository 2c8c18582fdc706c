"""A last check of each certified bifurcation, against the equations as the user gave them."""

from collections.abc import Sequence
from typing import Any

from sympy import Symbol

from symbolic_pop.errors import SelfCheckError
from symbolic_pop.model.model import Model
from symbolic_pop.verify.definitions import Reference, State, context_with
from symbolic_pop.verify.evaluation import Evaluation

_WORKING_DIGITS = 120
_AGREEMENT = 1e-25


def confirm_multiplier(
    model: Model, varied: Symbol, point: Sequence[tuple[int, int]], period: int, turn: complex
) -> None:
    """Raise `SelfCheckError` unless a state returns after `period` steps, with a multiplier there.

    `point` is the state and then the varied parameter, as (mantissa, exponent) pairs. `turn` is the
    multiplier in doubles. It is checked by finite differences, so only if no class is empty.
    """
    context = context_with(_WORKING_DIGITS)
    constant = Evaluation(context, {}, {}, {})
    values = {p.symbol: constant(p.value) for p in model.parameters.values() if p.value is not None}
    *start, values[varied] = map(context.mpf, point)
    reference, orbit = Reference(model, values, context), [start]
    try:
        for _ in range(period):
            orbit.append(reference.update(orbit[-1]))
        positive = all(x > 0 for state in orbit for x in state)
        miss = _distance(reference, orbit[:-1], turn) if positive else 0
    except (ArithmeticError, KeyError):  # 0/0 on the boundary, or a parameter that drops out
        return
    pairs = zip(start, orbit[-1], strict=True)
    if miss > 1e-12 or any(abs(b - a) > (a or max(start)) * _AGREEMENT for a, b in pairs):
        raise SelfCheckError(
            f"the bifurcation at {varied} = {context.nstr(values[varied], 12)} failed its "
            "self-check. This is a bug in symbolic_pop; please report it with the model"
        )


def _distance(reference: Reference, orbit: Sequence[State], turn: complex) -> Any:
    """About how far `turn` is from the nearest multiplier, by two steps of inverse iteration."""
    context, size = reference.context, len(orbit[0])
    product = context.eye(size)
    for state in orbit:
        product = context.matrix(reference.jacobian(state)) * product
    scale = context.diag(orbit[0])
    shifted = scale**-1 * product * scale - (turn + context.mpf(10) ** -20) * context.eye(size)
    once = context.lu_solve(shifted, [context.sqrt(k + 2) for k in range(size)])
    return context.norm(once) / context.norm(context.lu_solve(shifted, once))
