"""Who invades whom: invasion numbers, the coexistence branch, and the outcome."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.analysis.community.attractors import LongRun, SubCommunity
from symbolic_pop.analysis.community.forms import InvasionForms, Workbench
from symbolic_pop.analysis.community.records import ClosedInvasion, Group, Invasion
from symbolic_pop.analysis.community.survey import Meeting, Survey
from symbolic_pop.analysis.community.trial import Trial
from symbolic_pop.analysis.result import as_model, check_digits
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.entries import located
from symbolic_pop.model.grouping import Grouping, grouping
from symbolic_pop.model.joining import community
from symbolic_pop.model.model import Model
from symbolic_pop.model.rarity import restricted
from symbolic_pop.model.rates import values_of
from symbolic_pop.model.species import positions
from symbolic_pop.theory.hypotheses import refuse_impossible
from symbolic_pop.theory.reproduction import split_of

#: A community: a model with species, its file or catalogue name, or one model for each species.
Community = Model | str | os.PathLike[str] | Sequence[Model] | Mapping[str, Model]


def invade(model: Community, invader: str | None = None, *, digits: int = 30) -> Invasion:
    """Find the long-run states of the residents, and whether a rare species grows at each.

    Args:
        model: A model with species, its file or catalogue name, or a list for `community`.
        invader: The species that arrives. By default each in turn, among every group of the others.
            If the model declares no species, a class of the invader, such as the infectious.
        digits: How many correct significant digits each certified value has.

    >>> found = invade("host-parasitoid", "parasitoid", digits=6)
    >>> found["n"]
    p*q*u*x1*(1 + s)
    >>> found.residents[0].invasion_number, found.residents[0].branch.stability
    (Decimal('1.38629'), 'stable')
    >>> invade("leslie-gower").outcomes[0].verdict
    'coexistence'
    >>> invade("seir", "I", digits=4).residents[0].invasion_number
    Decimal('6.735')

    Raises:
        InputError: The model or an argument cannot be used.
        SelfCheckError: The verifier rejected a result, which is a bug in this package.
    """
    model = as_community(model)
    check_digits(digits)
    with located(model._origin):
        if isinstance(model, AgeModel):
            from symbolic_pop.analysis.age.invade import AgeSurvey  # slow to import

            return AgeSurvey(model, invader, digits).result()
        groups = grouping(model, invader)
        return _Discrete(groups, digits).result(groups.note)


def as_community(model: Community) -> Model:
    """The model, or the species joined into one."""
    return as_model(model) if isinstance(model, Model | str | os.PathLike) else community(model)


class _Discrete(Survey):
    """Equilibria, cycles and other attractors in discrete time."""

    def __init__(self, groups: Grouping, digits: int):
        model, invader = groups.model, groups.invader
        self._digits, self._members = digits, positions(model)
        self._bench, self._valued = Workbench(groups.rates()), groups.rates(values_of(model))
        refuse_impossible(self._bench.rates)
        refuse_impossible(self._valued)
        inflow = self._valued.inflow.keys()
        fed = [name for name, own in self._members.items() if not inflow.isdisjoint(own)]
        if invader in fed:
            raise InputError(f"{invader} has immigration, so it is never rare and cannot invade")
        super().__init__(model, invader, fed)
        self._forms: dict[tuple[Group, str], InvasionForms] = {}

    def _forms_for(self, residents: Group, invader: str) -> InvasionForms:
        if (residents, invader) not in self._forms:
            species = [self._members[name] for name in residents]
            self._forms[residents, invader] = InvasionForms(
                self._bench, species, self._members[invader]
            )
        return self._forms[residents, invader]

    def _among_all(self, invader: str) -> InvasionForms:
        return self._forms_for(tuple(name for name in self._members if name != invader), invader)

    def _number(self, invader: str) -> Formula:
        return self._among_all(invader).number

    def _formulas(self) -> dict[str, Any]:
        rates, attempt = self._bench.rates, self._attempts.of
        n = "lambda" if rates.model.fertility is None else "n"
        if n != "n":
            attempt({"n": partial(split_of, rates)})  # for its reason
        if self._invader is None:
            return attempt({f"{n}.{name}": partial(self._number, name) for name in self._invaders})
        forms, alone = self._among_all(self._invader), self._forms_for((), self._invader)
        numbers = {
            n: lambda: forms.number,
            f"{n}0": lambda: alone.number,
            "x_star": lambda: forms.closed_states,
            f"{n}_star": lambda: forms.closed_numbers,
        }
        branch = {
            "V": lambda: forms.vectors[0],
            "W": lambda: forms.vectors[1],
            "Z": lambda: forms.response,
            "rho": lambda: forms.coefficient,
            "rho_star": lambda: forms.closed_coefficients,
        }
        if n == "n":
            return attempt(numbers | branch)
        self._attempts.skipped |= dict.fromkeys(branch, self._attempts.skipped["n"])
        return attempt(numbers)

    def _closed(self, group: Group) -> Iterator[ClosedInvasion]:
        for invader in self._absent(group):
            with suppress(UndecidedError):
                forms = self._forms_for(group, invader)
                for state, n in zip(forms.closed_states, forms.closed_numbers, strict=True):
                    yield ClosedInvasion(group, invader, state, n)

    def _require_values(self) -> None:
        self._valued.require_values()

    def _long_runs(self, group: Group) -> list[LongRun]:
        if not group:
            return [LongRun("equilibrium", 1, "stable", np.zeros((1, 0)), lambda: [[]])]
        nodes = sorted(i for name in group for i in self._members[name])
        alone = SubCommunity(restricted(self._valued, nodes), self._digits)
        runs = alone.states
        self._incomplete(group, alone.doubts)
        for reason in alone.unsettled:
            self._doubt(group, reason)
        if alone.goes_negative:
            self._warnings.append("some orbits leave the nonnegative states, and are left out")
        return runs

    def _meetings(self, group: Group, invaders: Sequence[str]) -> Iterator[Meeting]:
        runs = self._long_runs(group)
        trials = [Trial(self._valued, group, name, self._digits) for name in invaders if runs]
        for run in runs:
            yield run.stability, [trial.at(run) for trial in trials]
