"""An invasion analysis as a Document."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from symbolic_pop.algebra.formula import flattened
from symbolic_pop.analysis.community.outcomes import listed
from symbolic_pop.analysis.derivation_data import apart_from_implicit, species_data
from symbolic_pop.analysis.derivation_summary import telling_digits
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.model import Model
from symbolic_pop.report.document import (
    ALL_DIGITS,
    Block,
    Document,
    Equation,
    Inline,
    Line,
    Math,
    Number,
    Paragraph,
    Section,
    Table,
    vector,
)
from symbolic_pop.report.model_blocks import Labels, model_section

if TYPE_CHECKING:
    from symbolic_pop.analysis.community.records import Invasion, Resident

ANSWERS = {True: "yes", False: "no", None: "undecided"}
_FATES = {True: "invades", False: "does not invade", None: "may or may not invade"}
_KINDS = {"equilibrium": "equilibrium", "loop": "invariant loop", "chaos": "chaotic attractor"}
_LOCAL = "These results are local: they concern a rare invader at the resident states found."
_SCALED = "A coexistence branch leaves at r = 1 as the invader's fertility alone is scaled by r/n."
_SEARCHED = " Cycles and other attractors come from a search, which may miss some."


def document(result: "Invasion") -> Document:
    """The report and the JSON data."""
    report, model = _Report(result), result.model
    parts = [
        ("", report.summary()),
        ("Model", model_section(model).blocks),
        ("Who invades whom", report.table()),
        ("Formulas", report.formulas() if result.invader else report.numbers()),
        ("In the parameters alone", report.closed_forms()),
        ("Resident states", report.details()),
        ("Skipped", skipped_parts(result.skipped)),
    ]
    sections = [Section(title, found) for title, blocks in parts if (found := list(blocks))]
    return Document(title_of(model), sections, _data(result))


def title_of(model: Model) -> str:
    """The title of a report."""
    return model.name or model._origin or "Model"


def starred(label: Math) -> Math:
    """The label of a quantity at the residents' equilibrium."""
    return Math(f"{label.text}*", f"{{{label.latex}}}^*")


def qualified(noun: str, stability: str) -> str:
    """A state with its stability, as in "stable equilibrium"."""
    return f"{noun} of undecided stability" if stability == "undecided" else f"{stability} {noun}"


def noted(note: str) -> Iterator[Block]:
    """A result's note as a paragraph, if it has one."""
    if note:
        yield Paragraph([f"{note[0].upper()}{note[1:]}."])


def skipped_parts(skipped: Mapping[str, str]) -> Iterator[Block]:
    """Each reason once, after the parts that it kept out."""
    for reason in dict.fromkeys(skipped.values()):
        keys = ", ".join(key for key, own in skipped.items() if own == reason)
        yield Paragraph([f"{keys}: {reason}."])


def _data(result: "Invasion") -> dict[str, Any]:
    formulas, implicit, reasons = apart_from_implicit(result.formulas)
    closed = {k: (c.state, c.invasion_number) for k, c in enumerate(result.closed_forms)}
    optional = {
        "invader": result.invader,
        "implicit_formulas": implicit,
        "closed_forms": [result.closed_forms[k] for k in apart_from_implicit(closed)[0]],
        "outcomes": result.outcomes,
        "note": result.note,
    }
    return {
        "name": result.model.name,
        "states": [x.name for x in result.model.states],
        "species": species_data(result.model),
        "formulas": formulas,
        **({} if "residents" in result.skipped else _residents(result)),
        **{key: value for key, value in optional.items() if value},
        "skipped": {**result.skipped, **reasons},
        "warnings": result.warnings,
    }


def _residents(result: "Invasion") -> dict[str, Any]:
    def record(found: "Resident") -> dict[str, Any]:
        values = {field.name: getattr(found, field.name) for field in fields(found)}
        return {
            k: v for k, v in values.items() if v not in (None, "") or k in ("period", "invades")
        }

    return {
        "residents": list(map(record, result.residents)),
        "equilibria_complete": result.equilibria_complete,
    }


def _kind(found: "Resident") -> str:
    if not found.species:
        return "empty habitat"
    name = _KINDS.get(found.kind, f"{found.period}-cycle")
    return name if found.period is None else qualified(name, found.stability)


def _measure(found: "Resident") -> list[Inline]:
    if found.invasion_number is not None:
        return [Number(found.invasion_number, telling_digits(found.invasion_number))]
    if found.invasion_exponent is None:
        return ["exponent −∞" if found.invades is False else "no value"]
    line: list[Inline] = ["exponent ", Number(found.invasion_exponent, 4)]
    if found.standard_error is not None:
        line += [" ± ", Number(found.standard_error), " (estimate)"]
    return line


class _Report:
    """One method for each section."""

    def __init__(self, result: "Invasion"):
        self._result, self._labels = result, Labels(result.model)
        self._own, self._rho = self._labels.own, self._labels.own("rho", "ρ")
        #: Whether the invasion number is a growth factor, since births are not given apart.
        self._factor = any(key.startswith("lambda") for key in (*result.formulas, *result.skipped))
        self._n = self._own("lambda", "λ") if self._factor else self._own("n")

    def _number_of(self, found: "Resident") -> str:
        return "growth factor" if self._factor or found.cycle else "invasion number"

    def summary(self) -> Iterator[Block]:
        result = self._result
        for found in result.outcomes:
            yield Paragraph([f"For {listed(found.species)}, {found.verdict}: {found.reason}."])
        attractors = [r for r in result.residents if result.invader and r.stability != "unstable"]
        for r in attractors[:8]:
            lead = (
                f"The species {r.invader} {_FATES[r.invades]} the {_kind(r)} of {listed(r.species)}"
            )
            number = f"{self._number_of(r)} "
            yield Paragraph(
                [f"{lead}: {number * (r.invasion_number is not None)}", *_measure(r), "."]
            )
        if "residents" not in result.skipped:
            if result.invader and not attractors:
                yield Paragraph(["No attractor was found in which any of the residents persist."])
            in_age = isinstance(result.model, AgeModel)
            yield Paragraph([_LOCAL + (" Cycles are not sought." if in_age else _SEARCHED)])
        yield from noted(result.note)

    def table(self) -> Iterator[Block]:
        if not self._result.residents:
            return
        header = ["Residents", "State", "Invader", "Invasion number", "Invades"]
        rows: list[list[Line]] = [
            [
                [", ".join(r.species) or "none"],
                [_kind(r)],
                [r.invader],
                _measure(r),
                [ANSWERS[r.invades]],
            ]
            for r in self._result.residents
        ]
        yield Table([[title] for title in header], rows)
        if self._factor:
            yield Paragraph(["The number is the invader's growth over one step, or one period."])
        elif any(r.cycle for r in self._result.residents):
            yield Paragraph(["On a cycle the number is the invader's growth over one period."])

    def numbers(self) -> Iterator[Block]:
        for k, (key, formula) in enumerate(self._result.formulas.items(), 1):
            remark = f"of {key.partition('.')[2]}, while it is rare"
            yield Equation(f"n-{k}", [self._n], formula, [remark])

    def formulas(self) -> Iterator[Block]:
        found, own = self._result.formulas, self._own
        remarks = {
            "n": "of the rare invader, in the resident state",
            "n0": "of the invader alone",
            "lambda": "the rare invader's growth in one step, in the resident state",
            "lambda0": "of the invader alone",
            "V": "its right Perron vector",
            "W": "its left one",
            "Z": "the residents' response",
            "rho": "where n = 1, the branch is forward if this is positive",
        }
        for key, remark in remarks.items():
            if key in found:
                text = key.replace("rho", "ρ").replace("lambda", "λ")
                yield Equation(key, [own(key, text)], found[key], [remark])

    def closed_forms(self) -> Iterator[Block]:
        result, shown = self._result, set()
        coefficients = iter(result.formulas.get("rho_star", ()) if result.invader else ())
        for k, closed in enumerate(result.closed_forms, 1):
            if closed.species and closed.state not in shown:
                shown.add(closed.state)
                remark = f"{listed(closed.species)} at rest, where this is nonnegative"
                yield Equation(f"x_star-{k}", [starred(self._own("x"))], closed.state, [remark])
            place = f"among {listed(closed.species)}" if closed.species else "alone"
            yield Equation(
                f"n_star-{k}",
                [starred(self._n)],
                closed.invasion_number,
                [f"of {closed.invader} {place}"],
            )
            if len(closed.species) == len(result.model.species) - 1:
                for rho in flattened(next(coefficients, ())):
                    yield Equation(f"rho_star-{k}", [starred(self._rho)], rho)

    def details(self) -> Iterator[Block]:
        if judged := next(filter(None, (r.hypotheses for r in self._result.residents)), None):
            stated = "; ".join(f"{h.name}, {h.statement}" for h in judged)
            yield Paragraph([f"{_SCALED} The hypotheses of Cushing (1995) are: {stated}."])
        for found in self._result.residents:
            if self._result.invader:
                yield from self._in_full(found)
            elif found.species and (found.branch or found.note):
                lead = f"{found.invader} at the {_kind(found)} of {listed(found.species)}"
                line = [" ", *vector(found.state, 4), "."] if len(found.state) <= 6 else ["."]
                yield Paragraph([f"For {lead}", *line, *self._remarks(found)])

    def _in_full(self, found: "Resident") -> Iterator[Block]:
        line: list[Inline] = [f"The {_kind(found)} of {listed(found.species)} ({found.evidence})"]
        if found.invasion_number is not None:
            line += [
                f", with the {self._number_of(found)} ",
                Number(found.invasion_number, ALL_DIGITS),
            ]
        yield Paragraph([*line, ".", *self._remarks(found)])
        columns = [("State" if found.period == 1 else "One point", found.state, ALL_DIGITS)]
        if found.branch and found.branch.tangent:
            columns.append(("Tangent dx/dr", found.branch.tangent, 6))
        rows: list[list[Line]] = [
            [[self._labels.name(x.name)], *([Number(v[i], digits)] for _, v, digits in columns)]
            for i, x in enumerate(self._result.model.states)
        ]
        yield Table([["Class"], *([title] for title, _, _ in columns)], rows)

    def _remarks(self, found: "Resident") -> list[Inline]:
        """The note, the hypotheses and the branch, as sentences."""
        line: list[Inline] = [f" Here {found.note}."] if found.note else []
        if held := [h.name for h in found.hypotheses or () if h.verdict == "holds"]:
            line.append(f" {listed(held)} hold{'' if held[1:] else 's'}.")
        for h in found.hypotheses or ():
            if h.verdict != "holds":
                line.append(
                    f" {h.name} {h.verdict.replace('undecided', 'is undecided')}: {h.reason}."
                )
        if branch := found.branch:
            stability = "" if branch.stability == "undecided" else f" and {branch.stability}"
            line.append(f" The coexistence branch is {branch.direction}{stability}")
            if branch.rho is not None:
                line += [", with ", self._rho, " = ", Number(branch.rho)]
            line.append(f"; {branch.note}." if branch.note else ".")
        return line
