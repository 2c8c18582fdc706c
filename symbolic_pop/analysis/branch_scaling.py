"""n0 as a parameter: the model with its fertility scaled to any net reproductive number."""

from types import MappingProxyType

from sympy import Add, Expr, Symbol

from symbolic_pop.algebra.balls import constant_sign
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.declarations import Parameter
from symbolic_pop.model.model import Model, changed, names_in
from symbolic_pop.model.rates import Rates


def with_n0_free(model: Model, values: dict[Symbol, Expr]) -> Model:
    """The model with F replaced by F·n0/n0(parameters), for a new parameter called n0.

    `values` are those of the parameters that stay fixed.
    """
    try:
        rates = Rates(model, values)
        inherent = ClosedForms(rates)["n0"]
    except UndecidedError as error:
        raise InputError(f"n0 cannot be varied: {error}") from None
    assert model.fertility is not None and model.transition is not None
    own = rates.steps.definitions.keys() & model.definitions.keys()
    steps = Steps(names_in(model) | {step.name for step in rates.steps.definitions})
    symbol = steps.fresh("n0")
    if not rates.steps.inputs([inherent.expr]) and constant_sign(inherent.expr, rates.steps) != 1:
        raise InputError("n0 cannot be varied: it is 0 here, however the fertility is scaled")
    fertility = model.fertility * (symbol / inherent.expr)
    projection = (fertility + model.transition).tolist()
    added = {name: expr for name, expr in inherent.where if name not in own}
    return changed(
        model,
        fertility=fertility,
        equations=tuple(
            Add(*(a * x for a, x in zip(row, model.states, strict=True))) for row in projection
        ),
        definitions=MappingProxyType({**model.definitions, **added}),
        parameters=MappingProxyType({**model.parameters, "n0": Parameter(symbol)}),
    )
