"""A model in continuous age as a Leslie model."""

import os
from typing import Any

import sympy
from sympy import Add, Expr, oo

from symbolic_pop.algebra.balls import constant_sign
from symbolic_pop.algebra.special import exponential
from symbolic_pop.algebra.steps import Steps, is_undefined, transform
from symbolic_pop.errors import InputError
from symbolic_pop.model import entries
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model
from symbolic_pop.model.modelfile import load

_MOST_STATES = 1_000


def discretise(
    model: AgeModel | str | os.PathLike[str], classes: int, *, max_age: Any = None
) -> Model:
    """The Leslie model with age classes of equal width h, which is also its time step.

    A class takes the rates at its middle age. It survives a step with the probability
    exp(−h·m), where m is the mean of its death rate and the next class's. Its fertility is
    h·birth times the newborns' survival through half a step. Then n0 and the equilibria
    converge like h², if the rates are smooth within each class.

    Args:
        classes: The number of classes of each species.
        max_age: Where the classes end. A model with no maximum age needs it, and its last class
            then keeps its survivors.

    Returns:
        A `Model` whose states P_1, P_2, ... are the classes of the species P, and in which P is
        their sum. Parameters stay symbolic, with their values.

    >>> discretise(AgeModel({"P": {"birth": "b*a", "death": "P"}}, max_age=2), 2).transition
    Matrix([
    [      0, 0],
    [exp(-P), 0]])
    """
    source = model if isinstance(model, Model) else load(model)
    if not isinstance(source, AgeModel):
        raise InputError("discretise needs a model in continuous age")
    most = _MOST_STATES // len(source.states)
    if isinstance(classes, bool) or not isinstance(classes, int) or not 2 <= classes <= most:
        raise InputError(f"classes must be a whole number from 2 to {most}, not {classes!r}")
    rates, end = AgeRates(source), _end(source, max_age)
    h, count = end / classes, classes * len(source.states)
    states = [[rates.steps.fresh(f"{P}_{k + 1}") for k in range(classes)] for P in rates.sizes]
    fertility, transition = sympy.zeros(count), sympy.zeros(count)
    for i in rates.species:
        birth, death = (_at_middles(r[i], rates, h, classes) for r in (rates.birth, rates.death))
        first, last = i * classes, (i + 1) * classes - 1
        for k in range(classes):
            fertility[first, first + k] = h * birth[k] * exponential(-h * death[0] / 2)
            if k:
                survival = exponential(-h * (death[k - 1] + death[k]) / 2)
                transition[first + k, first + k - 1] = survival
        if end != source.max_age:
            transition[last, last] = exponential(-h * death[-1])
    members = dict(zip(rates.sizes, states, strict=True))
    return Model(
        [state for own in states for state in own],
        fertility,
        transition,
        definitions={size: Add(*own) for size, own in members.items()},
        parameters={p.symbol: p for p in source.parameters.values()},
        functions=source.functions,
        species={size.name: own for size, own in members.items()} if states[1:] else None,
        name=f"{source.name or 'Model'}, in {classes} age classes",
        source=source.source,
    )


def _end(model: AgeModel, given: Any) -> Expr:
    if given is None:
        if model.max_age is oo:
            raise InputError("the model has no maximum age, so give max_age: where the classes end")
        return model.max_age
    with located("max_age"):
        end = entries.constant(given)
        if constant_sign(end, Steps()) != 1 or model.max_age not in (oo, end):
            raise InputError("it must be positive, and equal the model's own if that is finite")
    return end


def _at_middles(rate: Expr, rates: AgeRates, h: Expr, classes: int) -> list[Expr]:
    ages = [h * (2 * k + 1) / 2 for k in range(classes)]
    values = [transform(rate, {rates.age: age}) for age in ages]
    for age, value in zip(ages, values, strict=True):
        if is_undefined(value):
            raise InputError(f"a rate has no value at the age {age}, the middle of a class")
    return values
