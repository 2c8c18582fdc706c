"""Who invades whom: invasion numbers, the coexistence branch, and the outcome."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations, islice
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.analysis.attempts import Attempts
from symbolic_pop.analysis.community.attractors import LongRun, SubCommunity
from symbolic_pop.analysis.community.forms import InvasionForms, Workbench
from symbolic_pop.analysis.community.outcomes import Standing, listed, outcome
from symbolic_pop.analysis.community.records import (
    ClosedInvasion,
    Group,
    Invasion,
    Outcome,
    Resident,
)
from symbolic_pop.analysis.community.trial import Trial
from symbolic_pop.analysis.result import as_model, check_digits
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.entries import located
from symbolic_pop.model.joining import community
from symbolic_pop.model.model import Model
from symbolic_pop.model.rarity import restricted
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.model.species import known_species, positions
from symbolic_pop.theory.hypotheses import refuse_impossible

if TYPE_CHECKING:
    from symbolic_pop.analysis.age.invade import AgeInvasion

#: A community: a model with species, its file or catalogue name, or one model for each species.
Community = Model | str | os.PathLike[str] | Sequence[Model] | Mapping[str, Model]

#: All groups of six species.
_MOST_GROUPS = 64


def invade(
    model: Community, invader: str | None = None, *, digits: int = 30
) -> "Invasion | AgeInvasion":
    """Find the long-run states of the residents, and whether a rare species grows at each.

    Args:
        model: A model with species, its file or catalogue name, or a list for `community`.
        invader: The species that arrives. By default each in turn, among every group of the others.
        digits: How many correct significant digits each certified value has.

    >>> found = invade("host-parasitoid", "parasitoid", digits=6)
    >>> found["n"]
    p*q*u*x1*(1 + s)
    >>> found.residents[0].invasion_number, found.residents[0].branch.stability
    (Decimal('1.38629'), 'stable')
    >>> invade("leslie-gower").outcomes[0].verdict
    'coexistence'

    Raises:
        InputError: The model or an argument cannot be used.
        SelfCheckError: The verifier rejected a result, which is a bug in this package.
    """
    model = as_community(model)
    if isinstance(model, AgeModel):
        from symbolic_pop.analysis.age.invade import invade_in_age  # slow to import

        return invade_in_age(model, invader, digits=digits)
    check_digits(digits)
    with located(model._origin):
        if len(model.species) < 2:
            raise InputError(
                "invasion needs two species or more, under [species]; for a mutant of one "
                "species, name its trait, as in --trait b=1:10"
            )
        return _Survey(model, invader, digits).result()


def as_community(model: Community) -> Model:
    """The model, or the species joined into one."""
    return as_model(model) if isinstance(model, Model | str | os.PathLike) else community(model)


class _Survey:
    """Goes through the groups of residents, and keeps the reason for what cannot be done."""

    def __init__(self, model: Model, invader: str | None, digits: int):
        self._model, self._digits, self._members = model, digits, positions(model)
        self._invader = None if invader is None else known_species(invader, model)
        self._bench, self._valued = Workbench(Rates(model)), Rates(model, values_of(model))
        refuse_impossible(self._bench.rates)
        refuse_impossible(self._valued)
        inflow = self._valued.inflow.keys()
        #: The species that immigration keeps present.
        self._fed = [name for name, own in self._members.items() if not inflow.isdisjoint(own)]
        if invader in self._fed:
            raise InputError(f"{invader} has immigration, so it is never rare and cannot invade")
        self._invaders = [invader] if invader else [n for n in model.species if n not in self._fed]
        self._attempts = Attempts()
        self._warnings: list[str] = []
        self._standings: list[Standing] = []
        self._doubts: dict[Group, str] = {}
        self._complete = True
        self._forms: dict[tuple[Group, str], InvasionForms] = {}

    def result(self) -> Invasion:
        groups = self._groups()
        residents = self._attempts.of({"residents": lambda: self._residents(groups)})
        judged = self._invader is None and bool(residents)
        return Invasion(
            self._model,
            self._invader,
            MappingProxyType(self._formulas()),
            tuple(closed for group in groups for closed in self._closed(group)),
            residents.get("residents", ()),
            tuple(self._outcome(group) for group in groups if judged and group[1:]),
            bool(residents) and self._complete,
            MappingProxyType(self._attempts.skipped),
            tuple(dict.fromkeys(self._warnings)),
        )

    def _groups(self) -> list[Group]:
        """The groups of residents, the largest first."""
        free = [name for name in self._members if name != self._invader and name not in self._fed]
        sizes = range(int(self._invader is not None and not self._fed), len(free) + 1)
        every = (part for size in sizes for part in combinations(free, size))
        parts = list(islice(every, _MOST_GROUPS + 1))
        if len(parts) > _MOST_GROUPS:
            limit = len(parts[-1])
            parts = [part for part in parts if len(part) < limit]
            parts += [tuple(free)] if self._invader else []
            self._warnings.append(
                f"there are too many groups of residents, so those of {limit} or more species are "
                f"left out{', except that of all' if self._invader else ''}"
            )
        groups = [tuple(n for n in self._members if n in (*part, *self._fed)) for part in parts]
        return sorted(groups, key=len, reverse=True)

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
        if self._invader is None:
            return self._attempts.of({name: partial(self._number, name) for name in self._invaders})
        forms, alone = self._among_all(self._invader), self._forms_for((), self._invader)
        return self._attempts.of(
            {
                "n": lambda: forms.number,
                "n0": lambda: alone.number,
                "x_star": lambda: forms.closed_states,
                "n_star": lambda: forms.closed_numbers,
                "V": lambda: forms.vectors[0],
                "W": lambda: forms.vectors[1],
                "Z": lambda: forms.response,
                "rho": lambda: forms.coefficient,
                "rho_star": lambda: forms.closed_coefficients,
            }
        )

    def _closed(self, group: Group) -> Iterator[ClosedInvasion]:
        for invader in (name for name in self._invaders if name not in group):
            with suppress(UndecidedError):
                forms = self._forms_for(group, invader)
                for state, n in zip(forms.closed_states, forms.closed_numbers, strict=True):
                    yield ClosedInvasion(group, invader, state, n)

    def _residents(self, groups: Sequence[Group]) -> tuple[Resident, ...]:
        self._valued.require_values()
        found: list[Resident] = []
        for group in groups:
            try:
                found += self._meetings(group)
            except UndecidedError as error:
                self._complete = False
                self._doubt(group, str(error))
        return tuple(found)

    def _doubt(self, group: Group, reason: str) -> None:
        self._warnings.append(f"with {listed(group)} present: {reason}")
        self._doubts.setdefault(group, self._warnings[-1])

    def _long_runs(self, group: Group) -> list[LongRun]:
        if not group:
            return [LongRun("equilibrium", 1, "stable", np.zeros((1, 0)), lambda: [[]])]
        nodes = sorted(i for name in group for i in self._members[name])
        alone = SubCommunity(restricted(self._valued, nodes), self._digits)
        runs = alone.states
        for doubt in alone.doubts:
            self._complete = False
            self._warnings.append(
                f"with {listed(group)} present, equilibria may be missing: {doubt}"
            )
        for reason in alone.unsettled:
            self._doubt(group, reason)
        return runs

    def _meetings(self, group: Group) -> list[Resident]:
        runs = self._long_runs(group)
        absent = [name for name in self._invaders if name not in group and runs]
        trials = [Trial(self._valued, group, name, self._digits) for name in absent]
        found = []
        for run in runs:
            results = [trial.at(run) for trial in trials]
            answers = {result.invader: result.invades for result in results}
            self._standings.append(Standing(group, run.stability, answers))
            found += results
        return found

    def _outcome(self, group: Group) -> Outcome:
        doubts = [doubt for part, doubt in self._doubts.items() if set(part) < set(group)]
        return outcome(group, self._standings, doubts)
