"""`invade` for a model in continuous age: R of a rare species at the others' equilibria."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property, partial
from typing import Any

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.analysis.age import admissibility
from symbolic_pop.analysis.age.community import Community, Present, decimal_of, decimals
from symbolic_pop.analysis.age.formulas import AgeForms
from symbolic_pop.analysis.age.stability import Linearisation
from symbolic_pop.analysis.community.records import NEUTRAL, Group, Resident
from symbolic_pop.analysis.community.survey import Meeting, Survey
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.model.rates import values_of
from symbolic_pop.model.species import known_species
from symbolic_pop.numeric.age.equilibria import Solution
from symbolic_pop.numeric.age.lotka import growth_rate
from symbolic_pop.numeric.spectrum import Stability

_ESTIMATED = "the residents' stability is an estimate, from a count of roots in doubles"


class AgeSurvey(Survey):
    """Each species is one total size, and only equilibria are examined."""

    #: All groups of four species.
    _most_groups = 16

    def __init__(self, model: AgeModel, invader: str | None, digits: int):
        super().__init__(model, None if invader is None else known_species(invader, model))
        self._general, self._valued = AgeRates(model), AgeRates(model, values_of(model))
        admissibility.refuse_impossible(self._valued)
        if admissibility.nonnegative(self._valued).verdict == "fails":
            admissibility.refuse_negative(self._valued)
        self._digits, self._position = digits, list(model.species).index
        self._states: list[list[float]] = []

    @cached_property
    def _community(self) -> Community:
        return Community(self._valued)

    def _require_values(self) -> None:
        self._valued.require_values()

    def _meetings(self, group: Group, invaders: Sequence[str]) -> Iterator[Meeting]:
        present = tuple(map(self._position, group))
        solutions = self._community.solutions(present)
        self._incomplete(group, solutions.doubts)
        for solution in solutions.found:
            own = Linearisation(self._community, present, solution, self._digits)
            count, certified = own.unstable_roots()
            stability: Stability = (
                "undecided" if count is None else "unstable" if count else "stable"
            )
            if count and count > 1:
                self._doubt(group, "an unstable equilibrium may lie in a cycle, and none is sought")
            state, found = own.sizes, []
            self._states.append(list(map(float, state)))
            for name in invaders:
                i = self._position(name)
                number = self._community.offspring(i, present, solution, self._digits)
                invades = True if number > 1 else False if number < 1 else None
                notes = [NEUTRAL] * (invades is None)
                notes += [_ESTIMATED] * (count is not None and not certified)
                found.append(
                    Resident(
                        *(group, name, "equilibrium", 1, state, stability, invades, "certified"),
                        invasion_number=decimal_of(number, self._digits),
                        invasion_exponent=self._exponent(i, present, solution),
                        note="; ".join(notes),
                    )
                )
            yield stability, found

    def _exponent(self, i: int, present: Present, solution: Solution) -> Decimal | None:
        """The invader's Euler–Lotka rate, if it has one."""
        community = self._community
        with suppress(UndecidedError):
            state = community.state(present, solution)
            if root := growth_rate(community.balance(present).rates, i, state):
                return decimals(root.enclose, self._digits)[0]
        return None

    def _formulas(self) -> dict[str, Any]:
        forms = AgeForms(self._general, self._states)

        def number(name: str) -> Formula:
            own = [self._position(name)]
            return forms.invasion_number(own, own)[0]

        keys = {"n" if self._invader else f"n.{name}": name for name in self._invaders}
        return self._attempts.of({key: partial(number, name) for key, name in keys.items()})
