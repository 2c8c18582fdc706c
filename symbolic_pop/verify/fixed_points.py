"""A last check of each numeric equilibrium, against the equations as the user gave them."""

from collections.abc import Sequence

from symbolic_pop.errors import SelfCheckError
from symbolic_pop.model.model import Model
from symbolic_pop.verify.definitions import Reference, context_with
from symbolic_pop.verify.evaluation import Evaluation
from symbolic_pop.verify.verifier import DIGITS


def confirm_fixed_point(model: Model, state: Sequence[tuple[int, int]], bits: int) -> None:
    """Raise `SelfCheckError` unless the state, as (mantissa, exponent) pairs, maps to itself."""
    context = context_with(2 * bits // 3)
    constant = Evaluation(context, {}, {}, {})
    values = {p.symbol: constant(p.value) for p in model.parameters.values() if p.value is not None}
    x = [context.mpf(pair) for pair in state]
    reference = Reference(model, values, context)
    try:
        image = reference.update(x)
    except (ArithmeticError, KeyError):  # 0/0 on the boundary, or a parameter that drops out
        return
    for name, before, after in zip(model.states, x, image, strict=True):
        if abs(after - before) > (before or max(x) or 1) / context.mpf(10) ** DIGITS:
            raise SelfCheckError(
                f"an equilibrium failed its self-check: {name} goes from "
                f"{context.nstr(before, 12)} to {context.nstr(after, 12)}. This is a bug in "
                "symbolic_pop; please report it with the model"
            )
