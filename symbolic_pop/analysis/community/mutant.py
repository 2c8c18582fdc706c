"""Invasion by a mutant: the selection gradient, singular strategies and who can replace whom."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from sympy import Expr, S

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.steps import size
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.algebra.tidy import tidy
from symbolic_pop.analysis.attempts import Attempts
from symbolic_pop.analysis.community.attractors import SubCommunity
from symbolic_pop.analysis.community.forms import InvasionForms, Workbench
from symbolic_pop.analysis.community.invade import Community, as_community
from symbolic_pop.analysis.community.mutant_records import MutantInvasion, Selection
from symbolic_pop.analysis.community.trait_range import TraitRange, valued_selection
from symbolic_pop.analysis.ranges import ParameterRange, read_ranges
from symbolic_pop.analysis.result import check_digits
from symbolic_pop.errors import InputError, UndecidedError, suggestion
from symbolic_pop.model import entries
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model
from symbolic_pop.model.mutation import Mutation, mutation, with_resident_trait
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.model.species import positions
from symbolic_pop.numeric.decimals import to_digits
from symbolic_pop.theory.community.selection import selection
from symbolic_pop.theory.hypotheses import refuse_impossible
from symbolic_pop.verify.community import selection as checks
from symbolic_pop.verify.community.invasion import Checks


def mutant_invasion(
    model: Community,
    trait: str | Mapping[Any, Any],
    *,
    invader: str | None = None,
    resident_trait: str | None = None,
    digits: int = 30,
) -> MutantInvasion:
    """Find how selection acts on a parameter, through rare mutants that differ in it.

    Args:
        model: A model, its file or catalogue name, or a list for `community`.
        trait: The parameter. With a range, as in ``"u=0.1:0.9"`` or ``{"u": (0.1, 0.9)}``, the
            singular strategies and the pairwise invasibility plot are found too.
        invader: The species that mutates, if the rates of several hold the trait.
        resident_trait: Another parameter, which stands for the residents' trait. It equals the
            trait, but does not mutate. Competition that depends on both traits needs it.
        digits: How many correct significant digits each certified value has.

    >>> effort = Model(["x"], [["3*u*exp(-x)"]], [["3/4 - u^2"]])
    >>> found = mutant_invasion(effort, "u=0.1:0.8", digits=4)
    >>> [(s.trait, s.kind) for s in found.strategies]
    [(Decimal('0.5000'), 'continuously stable')]

    Raises:
        InputError: The model or an argument cannot be used.
        SelfCheckError: The verifier rejected a result, which is a bug in this package.
    """
    model = as_community(model)
    check_digits(digits)
    name, span = _read_trait(trait, model)
    with located(model._origin):
        if isinstance(model, AgeModel):
            raise InputError(
                "a mutant needs a model in discrete time; discretise() in Python makes a Leslie "
                "model of this one"
            )
        model = with_resident_trait(model, name, resident_trait)
        refuse_impossible(Rates(model))
        # A range that reaches below 0 widens what proofs may assume of the trait.
        bounded = model.with_values({name: span.low}) if span and span.low < 0 else model
        change, wide = (mutation(m, name, invader, resident_trait) for m in (model, bounded))
        forms, attempts = _Forms(wide), Attempts()
        formulas = attempts.of(
            {
                "fitness": forms.fitness,
                "gradient": lambda: forms.derivative(1),
                "curvature": lambda: forms.derivative(2),
                "x_star": forms.closed_states,
                "gradient_star": forms.closed_gradients,
            }
        )
        warnings: list[str] = []
        found = attempts.of({"selection": lambda: tuple(_selection(change, digits, warnings))})
    scan = TraitRange(wide, span, digits) if span else None
    with np.errstate(all="ignore"):
        found |= attempts.of({"strategies": scan.strategies} if scan else {})
        traits, exponents = (scan.traits, scan.exponents) if scan else (None, None)
    return MutantInvasion(
        model=change.residents,
        trait=name,
        mutant=change.mutant.name,
        invader=change.species or None,
        formulas=MappingProxyType(formulas),
        selection=found.get("selection", ()),
        strategies=found.get("strategies", ()),
        traits=traits,
        exponents=exponents,
        note=change.note,
        skipped=MappingProxyType(attempts.skipped),
        warnings=tuple(dict.fromkeys([*warnings, *(scan.warnings if scan else ())])),
        _range=span,
    )


def _read_trait(trait: Any, model: Model) -> tuple[str, ParameterRange | None]:
    if isinstance(trait, Mapping) or (isinstance(trait, str) and "=" in trait):
        ranges = read_ranges(trait, model, place="trait")
        if len(ranges) != 1:
            raise InputError("trait: a mutant differs in exactly one parameter")
        return ranges[0].name, ranges[0]
    with located("trait"):
        name = entries.name_of(trait)
        if name not in model.parameters:
            raise InputError(f"{name!r} is not a parameter{suggestion(name, model.parameters)}")
    return name, None


class _Forms:
    """The verified formulas for one mutant."""

    def __init__(self, change: Mutation):
        self._change, self._bench = change, Workbench(change.rates())
        self._nodes = list(range(len(change.residents.states)))
        species = list(positions(change.residents).values()) or [self._nodes]
        self._invasion = InvasionForms(self._bench, species, change.classes)

    def fitness(self) -> Formula:
        check = checks.derivative(self._change, 0)
        return self._bench.checked("fitness", [self._invasion.number.expr], check)[0]

    @cached_property
    def _slopes(self) -> list[Expr]:
        change = self._change
        return selection(self._invasion.number.expr, change.mutant, change.trait, self._bench.signs)

    @cached_property
    def _resident_n(self) -> Expr:
        same = {self._change.mutant: self._change.trait}
        return self._bench.rates.steps.substitute([self._invasion.number.expr], same)[0]

    def derivative(self, order: int) -> Formula:
        name, check = ("gradient", "curvature")[order - 1], checks.derivative(self._change, order)
        return self._bench.checked(name, [self._slopes[order - 1]], check)[0]

    def closed_states(self) -> tuple[tuple[Formula, ...], ...]:
        return tuple(state[: len(self._nodes)] for state in self._invasion.closed_states)

    def closed_gradients(self) -> tuple[Formula, ...]:
        bench, found = self._bench, list[Formula]()
        check = Checks(self._nodes, self._change.classes).closed(
            checks.derivative(self._change, 1), 1
        )

        def length(expr: Expr) -> int:
            return sum(map(size, [expr, *dict(bench.rates.steps.where([expr])).values()]))

        for closed in self.closed_states():
            state = [formula.expr for formula in closed]
            # At rest n is 1, and dividing by it often cancels the densities.
            forms = (self._slopes[0], tidy(self._slopes[0] / self._resident_n, bench.signs))
            gradient = min((bench.at(dict(enumerate(state)), f) for f in forms), key=length)
            found += bench.checked("gradient_star", [gradient], check, state)
        return tuple(found)


def _selection(change: Mutation, digits: int, warnings: list[str]) -> Iterator[Selection]:
    """The gradient at each equilibrium with all species, at the model's own values."""
    model = change.residents
    Rates(model, values_of(model)).require_values()
    rare, (gradient, _) = valued_selection(change)
    value = model.parameters[change.trait.name].value
    (gradient,) = rare.rates.steps.substitute([gradient], {change.trait: value or S.Zero})
    tape = Tape([gradient], model.states, rare.rates.steps)
    residents = SubCommunity(model, digits)
    runs = residents.equilibria
    warnings += (f"equilibria may be missing: {doubt}" for doubt in residents.doubts)
    for run in runs:

        def balls(states: Any = run.enclose) -> list[Any]:
            (x,) = states()
            return [*tape.run(BALLS, x), *x]

        slope, *state = to_digits(balls, digits)
        if slope is None:
            raise UndecidedError("the gradient has no finite value at an equilibrium")
        yield Selection(tuple(x for x in state if x is not None), run.stability, slope)
