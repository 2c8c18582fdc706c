"""`invade` for a model in continuous age: R of a rare species at the others' equilibria."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations
from types import MappingProxyType
from typing import Any

from symbolic_pop.algebra.formula import Evidence, Formula
from symbolic_pop.analysis.age import admissibility
from symbolic_pop.analysis.age.community import Community, Present, decimal_of
from symbolic_pop.analysis.age.formulas import AgeForms
from symbolic_pop.analysis.age.stability import Linearisation
from symbolic_pop.analysis.result import Result, check_digits
from symbolic_pop.errors import InputError, UndecidedError, suggestion
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.model.entries import located, name_of
from symbolic_pop.model.rates import values_of
from symbolic_pop.numeric.spectrum import Stability
from symbolic_pop.report.document import (
    ALL_DIGITS,
    Block,
    Document,
    Equation,
    Line,
    Math,
    Number,
    Paragraph,
    Section,
    Table,
    vector,
)
from symbolic_pop.report.model_blocks import Labels, model_section

_MOST_SPECIES_IN_A_TABLE = 4
_OUTCOMES = {
    (True, True): "Each species invades the other, which suggests coexistence.",
    (False, False): "Neither species invades the other: a priority effect.",
}


@dataclass(frozen=True)
class AgeResident:
    """An equilibrium without the invader, and how the invader fares there.

    Attributes:
        state: The sizes of all species.
        invasion_number: The invader's lifetime offspring R.
        invades: Whether R > 1; None if R could not be told from 1.
        stability: That of the residents among themselves.
        evidence: That of the state and of R.
    """

    invader: str
    state: tuple[Decimal, ...]
    period: int
    invasion_number: Decimal
    invades: bool | None
    stability: Stability
    evidence: Evidence = "certified"


@dataclass(frozen=True, repr=False, eq=False)
class AgeInvasion(Result):
    """What `invade` found in continuous age.

    Attributes:
        invaders: The species that were tried.
        formulas: Under ``n``, R of the invader in the residents' sizes; without a
            named invader, a tuple with that of each species.
        residents: Each `AgeResident`.
        skipped: The reason for each part that is absent.
        warnings: Why `residents` may be incomplete.
    """

    model: AgeModel
    invaders: tuple[str, ...]
    formulas: Mapping[str, Any]
    residents: tuple[AgeResident, ...]
    skipped: Mapping[str, str]
    warnings: tuple[str, ...]

    def _document(self) -> Document:
        data = {
            "states": [size.name for size in self.model.states],
            "formulas": self.formulas,
            **({} if "residents" in self.skipped else {"residents": self.residents}),
            "skipped": self.skipped,
            "warnings": self.warnings,
        }
        sections = [Section("", list(self._blocks())), model_section(self.model)]
        return Document(f"{self.model.name or 'Model'}: invasion", sections, data)

    def _blocks(self) -> Iterator[Block]:
        labels, found = Labels(self.model), self.formulas.get("n", ())
        r = labels.own("R")
        for name, formula in zip(self.invaders, [found] if isinstance(found, Formula) else found):  # noqa: B905
            left = Math(f"{r.text}[{name}]", f"{r.latex}[{labels.name(name).latex}]")
            yield Equation(f"invasion-{name}", [left], formula, ["when rare"])
        words = {True: "yes", False: "no", None: "undecided"}
        rows: list[list[Line]] = [
            [
                [labels.name(one.invader)],
                vector(one.state),
                [one.stability],
                [Number(one.invasion_number, ALL_DIGITS)],
                [words[one.invades]],
            ]
            for one in self.residents
        ]
        if rows:
            yield Table([["invader"], ["residents"], ["on their own"], [r], ["invades"]], rows)
            local = "The values are certified. They hold for a rare invader at an equilibrium."
            yield Paragraph([f"{self._outcome()} {local}".strip()])
        elif "residents" not in self.skipped:
            yield Paragraph(["No equilibrium was found at which all the others are present."])
        yield from (Paragraph([f"{key}: {why}."]) for key, why in self.skipped.items())

    def _outcome(self) -> str:
        held = [one for one in self.residents if any(one.state) and one.stability == "stable"]
        verdicts = tuple(bool(one.invades) for one in held if one.invades is not None)
        if len(self.model.states) != 2 or len(verdicts) != 2 or held[0].invader == held[1].invader:
            return ""
        winner, loser = (one.invader for one in sorted(held, key=lambda one: not one.invades))
        exclusion = f"{winner} invades {loser} and not the reverse, which suggests exclusion."
        return _OUTCOMES.get((verdicts[0], verdicts[1]), exclusion)


def invade_in_age(model: AgeModel, invader: Any = None, *, digits: int = 30) -> AgeInvasion:
    """What `invade` does for this kind of model.

    A named invader meets each equilibrium at which all the others are present. Otherwise every
    species meets the equilibria of every group of the others.
    """
    check_digits(digits)
    names = [size.name for size in model.states]
    with located(model._origin):
        general, valued = AgeRates(model), AgeRates(model, values_of(model))
        admissibility.refuse_impossible(valued)
        if admissibility.nonnegative(valued).verdict == "fails":
            admissibility.refuse_negative(valued)
        meetings = _meetings(names, invader)
        invaders = list(dict.fromkeys(i for i, _ in meetings))
        formulas, skipped, doubts = {}, {}, []
        residents: list[AgeResident] = []
        try:
            community = Community(valued)
            for i, present in meetings:
                try:
                    doubts += community.solutions(present).doubts
                    residents += _residents(community, i, present, digits)
                except UndecidedError as error:
                    doubts.append(str(error))
        except UndecidedError as error:
            skipped["residents"] = str(error)
        try:
            forms = AgeForms(general, [[float(x) for x in one.state] for one in residents])
            found = tuple(forms.invasion_number([i], [i])[0] for i in invaders)
            formulas["n"] = found if invader is None else found[0]
        except UndecidedError as error:
            skipped["n"] = str(error)
    return AgeInvasion(
        model,
        tuple(names[i] for i in invaders),
        MappingProxyType(formulas),
        tuple(residents),
        MappingProxyType(skipped),
        tuple(dict.fromkeys(doubts)),
    )


def _meetings(names: list[str], invader: Any) -> list[tuple[int, Present]]:
    everyone = range(len(names))
    if invader is not None:
        with located("invader"):
            if (name := name_of(invader)) not in names:
                hint = suggestion(name, names) or f" (the species are {', '.join(names)})"
                raise InputError(f"{name!r} is not a species{hint}")
        return [(names.index(name), tuple(j for j in everyone if names[j] != name))]
    if len(names) > _MOST_SPECIES_IN_A_TABLE:
        raise InputError(f"with over {_MOST_SPECIES_IN_A_TABLE} species, name the invader")
    groups = [group for count in everyone for group in combinations(everyone, count)]
    return [(i, group) for i in everyone for group in groups if i not in group]


def _residents(
    community: Community, i: int, present: Present, digits: int
) -> Iterator[AgeResident]:
    for solution in community.solutions(present).found:
        own = Linearisation(community, present, solution, digits)
        number = community.offspring(i, present, solution, digits)
        invades = True if number > 1 else False if number < 1 else None
        name = community.rates.sizes[i].name
        yield AgeResident(name, own.sizes, 1, decimal_of(number, digits), invades, own.internal())
