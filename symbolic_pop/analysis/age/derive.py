"""`derive` for a model in continuous age."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations
from types import MappingProxyType
from typing import Any

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.analysis.age import admissibility
from symbolic_pop.analysis.age.community import Community, Present
from symbolic_pop.analysis.age.criteria import food_chain
from symbolic_pop.analysis.age.formulas import KEYS, LINEAR_KEYS, NONLINEAR_KEYS, AgeForms
from symbolic_pop.analysis.age.growth import Growth
from symbolic_pop.analysis.age.stability import Linearisation
from symbolic_pop.analysis.derivation import Derivation
from symbolic_pop.analysis.result import asked_for, check_digits
from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.model.entries import located
from symbolic_pop.model.rates import values_of
from symbolic_pop.report.document import Document

_GROWTH = {
    "R0": Growth.offspring,
    "r": Growth.rate,
    "mean_age_of_mothers": Growth.mean_age,
    "sensitivities": Growth.sensitivities,
}
_LISTS = ("equilibria", "boundary_equilibria")
_PARTS = tuple(dict.fromkeys([*KEYS, *_GROWTH, *_LISTS, "hypotheses"]))
_MOST_SPECIES_FOR_FACES = 4


@dataclass(frozen=True, repr=False, eq=False)
class AgeDerivation(Derivation):
    """A `Derivation` in continuous age, whose equilibria are each an `AgeEquilibrium`.

    Attributes:
        variable: The name of the variable of ``K`` or of ``euler_lotka``.
        conditions: Formulas that must be positive for the closed forms to converge.
    """

    variable: str = "z"
    conditions: tuple[Formula, ...] = ()

    def _document(self) -> Document:
        from symbolic_pop.analysis.age.derivation_report import document  # it needs this class

        return document(self)


def derive_in_age(model: AgeModel, digits: int, only: Iterable[str] | None) -> AgeDerivation:
    """What `derive` does for this kind of model."""
    check_digits(digits)
    asked = asked_for(only, _PARTS, "part")
    with located(model._origin):
        return _Parts(model, digits, asked).result()


class _Parts:
    """Does the parts that are wanted, and keeps the reason for each that cannot be done."""

    def __init__(self, model: AgeModel, digits: int, asked: tuple[str, ...]):
        self._general, self._valued = AgeRates(model), AgeRates(model, values_of(model))
        admissibility.refuse_impossible(self._valued)
        self._digits, self._asked = digits, asked
        linear = all(map(self._general.is_linear, self._general.species))
        unwanted = (*NONLINEAR_KEYS, _LISTS[1]) if linear else (*LINEAR_KEYS, "r", "sensitivities")
        self._wanted = set(asked) or set(_PARTS) - set(unwanted)
        self._skipped: dict[str, str] = {}
        self._community = cache(lambda: Community(self._valued))

    def _done(
        self, parts: dict[str, Callable[[], Any]], shown: Iterable[str] = ()
    ) -> dict[str, Any]:
        done = {}
        for key in (key for key in parts if key in self._wanted):
            try:
                done[key] = parts[key]()
            except UndecidedError as error:
                self._skipped[f"values.{key}" if key in shown else key] = str(error)
        return done

    def result(self) -> AgeDerivation:
        rates = self._valued
        signs = admissibility.nonnegative(rates)
        everyone = tuple(rates.species)
        lists = self._done({_LISTS[0]: partial(self._equilibria, _LISTS[0], [everyone])})
        found = lists.get(_LISTS[0], {}).get(_LISTS[0], ())
        if signs.verdict == "fails" and not found:
            admissibility.refuse_negative(rates)
        lists |= self._done({_LISTS[1]: self._boundary})
        forms = AgeForms(self._general, [[float(x) for x in e.state] for e in found])
        formulas = self._done({key: partial(forms.__getitem__, key) for key in KEYS})
        growth = cache(lambda: Growth(self._general, rates, self._digits))

        def each(method: Callable[[Growth, int], Any]) -> tuple[Any, ...]:
            return tuple(method(growth(), i) for i in everyone)

        values = self._done({key: partial(each, f) for key, f in _GROWTH.items()}, formulas)
        for entries in lists.values():
            values |= entries
        return AgeDerivation(
            model=rates.model,
            formulas=MappingProxyType(formulas),
            values=MappingProxyType(values),
            at_values=MappingProxyType({}),
            jury_guards=(),
            hypotheses=(signs, food_chain(rates)) if "hypotheses" in self._wanted else (),
            theorems=(),
            bifurcation=None,
            skipped=MappingProxyType({k: v for k, v in self._skipped.items() if k not in values}),
            warnings=(signs.reason,) if signs.verdict == "fails" else (),
            _only=self._asked,
            variable=forms.z.name,
            conditions=forms.conditions,
        )

    def _boundary(self) -> dict[str, Any]:
        species = self._valued.species
        if len(species) > _MOST_SPECIES_FOR_FACES:
            raise TooLargeError(f"they are listed for up to {_MOST_SPECIES_FOR_FACES} species")
        faces = [face for count in species for face in combinations(species, count)]
        return self._equilibria(_LISTS[1], faces)

    def _equilibria(self, key: str, faces: list[Present]) -> dict[str, Any]:
        community, found, doubts = self._community(), [], []
        for present in faces:
            try:
                solutions = community.solutions(present)
                doubts += solutions.doubts
                for one in solutions.found:
                    found.append(Linearisation(community, present, one, self._digits).described())
            except UndecidedError as error:
                if len(faces) == 1:
                    raise
                doubts.append(str(error))
        listed = {
            key: tuple(sorted(found, key=lambda e: sum(e.state))),
            f"{key}_complete": not doubts,
        }
        return listed | ({f"{key}_doubts": tuple(dict.fromkeys(doubts))} if doubts else {})
