"""What a derivation concludes, in sentences."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

from symbolic_pop.algebra.steps import size
from symbolic_pop.numeric.equilibria import Equilibrium
from symbolic_pop.report.document import (
    Block,
    Inline,
    Line,
    Number,
    Paragraph,
    joined,
    vector,
)
from symbolic_pop.report.model_blocks import Labels

if TYPE_CHECKING:
    from symbolic_pop.analysis.derivation import Derivation

_COUNTS = ("no", "one", "two", "three", "four", "five", "six")


class Summary:
    """One method for each sentence. `prose` typesets the symbols in a piece of text."""

    def __init__(self, result: "Derivation", labels: Labels, prose: Callable[[str], list[Inline]]):
        self._result, self._formulas, self._values = result, result.formulas, result.values
        self._n0, self._lambda0 = labels.own("n0"), labels.own("lambda0", "λ0")
        self._prose = prose

    def paragraphs(self) -> Iterator[Block]:
        if "species_n0" in self._values:
            yield Paragraph(self._each_species())
        elif line := self._invasion():
            yield Paragraph(line)
        if "equilibria" in self._values:
            yield Paragraph(self.equilibria())
        if len(self._result.model.species) > 1:
            yield Paragraph(self._boundary())
        elif self._result.bifurcation:
            yield Paragraph(self.bifurcation())

    def _each_species(self) -> list[Inline]:
        pairs = zip(self._result.model.species, self._values["species_n0"], strict=True)
        parts: list[Line] = [[Number(n, telling_digits(n)), f" for {name}"] for name, n in pairs]
        return ["Rare and alone, ", self._n0, " is ", *joined(parts), "."]

    def present(self, found: Equilibrium) -> str:
        """The species that an equilibrium holds."""
        sizes = dict(zip(self._result.model.states, found.state, strict=True))
        species = self._result.model.species.items()
        return " + ".join(name for name, own in species if any(sizes[x] for x in own))

    def _boundary(self) -> list[Inline]:
        found = [
            f"{self.present(e)} ({e.stability})"
            for e in self._values.get("boundary_equilibria", ())
            if any(e.state)
        ]
        listed = f"On the boundary there are equilibria of {', '.join(found)}. " if found else ""
        return [f"{listed}Use invade to see who invades whom."]

    def _invasion(self) -> list[Inline]:
        values, n0, theorems = self._values, self._formulas.get("n0"), self._result.theorems
        sides: list[Line] = [[n0]] if n0 and size(n0.expr) <= 24 and not n0.where else []
        if "n0" in values and not (sides and n0 and n0.expr.is_Integer):
            sides.append([Number(values["n0"], telling_digits(values["n0"]))])
        line = joined([[self._n0], *sides], " = ") if sides else []
        if "n0" not in values and "lambda0" in values:
            rate = Number(values["lambda0"], telling_digits(values["lambda0"]))
            line = joined([*([line] if line else []), [self._lambda0, " = ", rate]], " and ")
        if values.get("lambda0", 1) != 1:
            return [
                *line,
                ", so a small population ",
                "grows." if values["lambda0"] > 1 else "dies out.",
            ]
        line += ["."] if line else []
        if n0 and "n0" not in values and theorems[0].applies is not False:
            line += [" " if line else "", "A small population grows if ", self._n0, " > 1"]
            line += [" and dies out if ", self._n0, " < 1."]
        return line

    def equilibria(self) -> list[Inline]:
        found: Sequence[Equilibrium] = self._values["equilibria"]
        count = _COUNTS[len(found)] if len(found) < len(_COUNTS) else str(len(found))
        noun, is_, was = (
            ("equilibria", "are", "were") if found[1:] else ("equilibrium", "is", "was")
        )
        doubts = "; ".join(self._values.get("equilibria_doubts", ()))
        line: list[Inline] = [
            f"{count.capitalize()} positive {noun} {was} found"
            if doubts
            else f"There {is_} {'exactly ' if found else ''}{count} positive {noun}"
        ]
        if 0 < len(found) <= 4:
            brief = len(self._result.model.states) <= 4
            verdicts = [
                [
                    *([*vector(e.state, 4), " is "] if brief else []),
                    e.stability.replace("undecided", "of undecided stability"),
                ]
                for e in found
            ]
            line += [": ", *joined(verdicts, "; ")]
        return [*line, f". The list is not proved complete: {doubts}." if doubts else "."]

    def bifurcation(self) -> list[Inline]:
        found = self._result.bifurcation
        assert found is not None
        line: list[Inline] = ["The bifurcation at ", self._n0, " = 1"]
        if found.direction == "undecided":
            return [*line, *self._prose(f": {found.note}.")]
        stable = "" if found.stability == "undecided" else f" and {found.stability}"
        scope = "for all admissible parameters" if found.evidence == "proved" else "at these values"
        note = f"; {found.note}" if found.note else ""
        return [
            *line,
            f" is {found.direction}{stable} ({found.evidence} {scope})",
            *self._prose(f"{note}."),
        ]


def telling_digits(value: Decimal) -> int:
    """Enough digits to see on which side of 1 a value lies."""
    return 6 if value == 1 or not 0 < value < 2 else max(6, 3 - (value - 1).adjusted())
