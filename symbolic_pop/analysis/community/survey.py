"""The groups of residents that invaders meet, in discrete time and in continuous age alike."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations, islice
from types import MappingProxyType
from typing import Any

from symbolic_pop.analysis.attempts import Attempts
from symbolic_pop.analysis.community.outcomes import Standing, listed, outcome
from symbolic_pop.analysis.community.records import (
    ClosedInvasion,
    Group,
    Invasion,
    Outcome,
    Resident,
)
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.spectrum import Stability

#: The stability of one long-run state, and how each invader fares there.
Meeting = tuple[Stability, list[Resident]]


class Survey(ABC):
    """Goes through the groups of residents, and keeps the reason for what cannot be done.

    Args:
        fed: The species that immigration keeps present.
    """

    #: All groups of six species.
    _most_groups = 64

    def __init__(self, model: Model, invader: str | None, fed: Collection[str] = ()):
        self._model, self._invader, self._fed = model, invader, fed
        self._invaders = [invader] if invader else [n for n in model.species if n not in fed]
        self._attempts = Attempts()
        self._warnings: list[str] = []
        self._standings: list[Standing] = []
        self._doubts: dict[Group, str] = {}
        self._complete = True

    @abstractmethod
    def _require_values(self) -> None:
        """Raise `UndecidedError` unless the model can be evaluated."""

    @abstractmethod
    def _meetings(self, group: Group, invaders: Sequence[str]) -> Iterator[Meeting]:
        """The long-run states in which every species of the group is present, and no other."""

    @abstractmethod
    def _formulas(self) -> dict[str, Any]:
        """The formulas by their keys."""

    def _closed(self, group: Group) -> Iterable[ClosedInvasion]:
        return ()

    def result(self, note: str = "") -> Invasion:
        """Everything that was found."""
        groups = self._groups()
        residents = self._attempts.of({"residents": lambda: self._residents(groups)})
        judged = self._invader is None and bool(residents)
        return Invasion(
            model=self._model,
            invader=self._invader,
            formulas=MappingProxyType(self._formulas()),
            closed_forms=tuple(closed for group in groups for closed in self._closed(group)),
            residents=residents.get("residents", ()),
            outcomes=tuple(self._outcome(group) for group in groups if judged and group[1:]),
            equilibria_complete=bool(residents) and self._complete,
            note=note,
            skipped=MappingProxyType(self._attempts.skipped),
            warnings=tuple(dict.fromkeys(self._warnings)),
        )

    def _groups(self) -> list[Group]:
        """The groups of residents, the largest first."""
        species = self._model.species
        free = [name for name in species if name != self._invader and name not in self._fed]
        least = int(bool(self._invader and free and not self._fed))
        every = (part for size in range(least, len(free) + 1) for part in combinations(free, size))
        parts = list(islice(every, self._most_groups + 1))
        if len(parts) > self._most_groups:
            limit = len(parts[-1])
            parts = [part for part in parts if len(part) < limit]
            parts += [tuple(free)] if self._invader else []
            self._warnings.append(
                f"there are too many groups of residents, so those of {limit} or more species are "
                f"left out{', except that of all' if self._invader else ''}"
            )
        groups = [tuple(n for n in species if n in (*part, *self._fed)) for part in parts]
        return sorted(groups, key=len, reverse=True)

    def _absent(self, group: Group) -> list[str]:
        return [name for name in self._invaders if name not in group]

    def _residents(self, groups: Sequence[Group]) -> tuple[Resident, ...]:
        self._require_values()
        found: list[Resident] = []
        for group in groups:
            try:
                for stability, results in self._meetings(group, self._absent(group)):
                    answers = {result.invader: result.invades for result in results}
                    self._standings.append(Standing(group, stability, answers))
                    found += results
            except UndecidedError as error:
                self._complete = False
                self._doubt(group, str(error))
        return tuple(found)

    def _doubt(self, group: Group, reason: str) -> None:
        """The group may have an attractor that was not found, so no outcome can rest on it."""
        self._warnings.append(f"with {listed(group)} present, {reason}")
        self._doubts.setdefault(group, self._warnings[-1])

    def _incomplete(self, group: Group, reasons: Iterable[str]) -> None:
        for reason in reasons:
            self._complete = False
            self._warnings.append(
                f"with {listed(group)} present, equilibria may be missing: {reason}"
            )

    def _outcome(self, group: Group) -> Outcome:
        doubts = [doubt for part, doubt in self._doubts.items() if set(part) < set(group)]
        return outcome(group, self._standings, doubts)
