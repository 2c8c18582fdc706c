"""Demography as a Document: the numbers first, then the formulas."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.special import LargestRoot
from symbolic_pop.analysis.demography.result import TITLES
from symbolic_pop.report.document import (
    ALL_DIGITS,
    Block,
    Document,
    Equation,
    Figure,
    Inline,
    Line,
    Number,
    Paragraph,
    Section,
    Table,
    flattened,
)
from symbolic_pop.report.model_blocks import Labels, model_section

if TYPE_CHECKING:
    from symbolic_pop.analysis.demography.result import Demography

_BY_STAGE = (
    *("stable_stage", "reproductive_value", "relative_reproductive_value"),
    "life_expectancy_by_stage",
)
_BY_PARAMETER = ("parameter_sensitivities", "parameter_elasticities")
_BY_AGE = ("survivorship", "fertility_by_age")
_MATRICES = ("sensitivities", "elasticities", "fundamental_matrix")
_RESPONSES = {"sensitivities": "Sensitivity", "elasticities": "Elasticity"}
#: The formulas that are shown unless others are asked for. JSON has them all.
_MAIN_FORMULAS = (
    *("lambda", "n0", "generation_time", "mean_parent_age", "cohort_generation_time"),
    *("life_expectancy", "age_at_maturity", "stable_stage", "reproductive_value"),
    *("parameter_elasticities", "equilibrium_sensitivities"),
)
_MOST_COLUMNS, _MOST_ROWS, _MOST_AGES = 10, 40, 12


def document(result: "Demography") -> Document:
    """The report, the JSON data, and the quantities by stage as columns."""
    report, values = _Report(result), result.values
    start = "At x = 0" if result._depends_on_density else ""
    parts = [(start, report.numbers(values, result.notes, "origin"))]
    for key, kind in (
        ("equilibria", "equilibrium"),
        ("boundary_equilibria", "boundary equilibrium"),
    ):
        for k, found in enumerate(values.get(key, ()), 1):
            stability = found["stability"].replace("undecided", "stability undecided")
            parts.append((f"At {kind} {k} ({stability})", report.equilibrium(found, f"{key}-{k}")))
    parts += [
        (f"Formulas {start.lower()}".strip(), report.formulas(result.formulas, "")),
        ("Formulas at a positive equilibrium", report.settled_formulas()),
        ("Skipped", report.skipped(result.skipped)),
        ("Precision", report.precision()),
    ]
    sections = [Section(title, found) for title, blocks in parts if (found := list(blocks))]
    if result._model:
        sections.insert(0, model_section(result._model))
    vectors = [(key, values[key]) for key in _BY_STAGE if key in values]
    columns = [("stage", result.states), *vectors] if vectors else []
    title = f"Demography of {result.name}" if result.name else "Demography"
    return Document(title, sections, _data(result), columns)


def _members(found: Any) -> list[Formula]:
    return flattened(list(found.values()) if isinstance(found, Mapping) else found)


def _data(result: "Demography") -> dict[str, Any]:
    """As in `derive`, formulas that use a root with no closed form stand apart."""
    data: dict[str, Any] = {"name": result.name, "states": result.states, "values": result.values}
    skipped = dict(result.skipped)
    for group in ("formulas", "equilibrium_formulas"):
        for key, found in getattr(result, group).items():
            implicit = any(
                expr.has(LargestRoot)
                for formula in _members(found)
                for expr in [*formula.expr.args, *(step for _, step in formula.where)]
            )
            data.setdefault(f"implicit_{group}" if implicit else group, {})[key] = found
            if implicit:
                reason = f"it rests on a root with no closed form; see implicit_{group}"
                skipped[f"{group}.{key}"] = reason
    return data | {
        "digits": result.digits,
        "double_precision": result.double_precision,
        "notes": result.notes,
        "skipped": skipped,
        "warnings": result.warnings,
    }


def _sentence(text: str) -> Paragraph:
    return Paragraph([f"{text[0].upper() if text[0].isascii() else text[0]}{text[1:]}."])


def _table(corner: str, rows: Sequence[Inline], columns: Mapping[str, Sequence[Decimal]]) -> Table:
    header: list[Line] = [[corner], *([name] for name in columns)]
    cells: list[list[Line]] = [
        [[row], *([Number(c[i])] for c in columns.values())] for i, row in enumerate(rows)
    ]
    return Table(header, cells)


class _Report:
    def __init__(self, result: "Demography"):
        self._result, self._states, self._only = result, result.states, result._only
        self._omitted: dict[str, None] = {}
        self._labels = Labels(result._model) if result._model else None

    def _name(self, name: str) -> Inline:
        """A parameter in its own notation."""
        return self._labels.name(name) if self._labels else name

    def _symbol(self, key: str) -> Inline:
        return self._labels.own(key) if self._labels and key in ("lambda", "n0") else key

    def _fits(self, keys: Sequence[str], count: int, most: int) -> bool:
        if count > most and not self._only:
            self._omitted |= dict.fromkeys(keys)
        return bool(keys) and (count <= most or bool(self._only))

    def numbers(self, values: Mapping[str, Any], notes: Sequence[str], key: str) -> Iterator[Block]:
        yield from map(_sentence, notes)
        scalars = [k for k in TITLES if isinstance(values.get(k), Decimal)]
        if scalars:
            yield Table((), [[[TITLES[k]], [Number(values[k], ALL_DIGITS)]] for k in scalars])
        size, keys = len(self._states), [k for k in _BY_STAGE if k in values]
        if self._fits(keys, size, _MOST_ROWS):
            yield from (
                Paragraph(["By stage:"]),
                _table("stage", self._states, {TITLES[k]: values[k] for k in keys}),
            )
        if "stable_stage" in values and "reproductive_value" in values:
            caption = ["The stable stage distribution and the reproductive values."]
            yield Figure(f"stages-{key}", caption, lambda figure: self._draw(figure, values))
        if keys := [k for k in _BY_PARAMETER if values.get(k)]:
            columns: dict[str, Sequence[Decimal]] = {
                TITLES[k]: list(values[k].values()) for k in keys
            }
            yield Paragraph(["By parameter" + (":" if key == "origin" else ", with x held fixed:")])
            yield _table("parameter", list(map(self._name, values[keys[0]])), columns)
        for k in _MATRICES:
            if k in values and self._fits([k], size, _MOST_COLUMNS):
                yield Paragraph([f"{TITLES[k]}:"])
                columns = dict(zip(self._states, zip(*values[k], strict=True), strict=True))
                yield _table("to \\ from", self._states, columns)
        if keys := [k for k in _BY_AGE if k in values]:
            count = len(values[keys[0]])
            stride = 1 if self._only else -(-count // _MOST_AGES)
            ages = [str(age) for age in range(0, count, stride)]
            yield Paragraph(["Life table of a cohort:"])
            yield _table("age", ages, {TITLES[k]: values[k][::stride] for k in keys})

    def _draw(self, figure: Any, values: Mapping[str, Any]) -> None:
        places = range(1, len(self._states) + 1)
        for axes, key in zip(figure.subplots(2, sharex=True), _BY_STAGE, strict=False):
            axes.bar(places, [float(value) for value in values[key]])
            axes.set_ylabel(TITLES[key])
        if len(places) <= _MOST_COLUMNS:
            axes.set_xticks(places, self._states, parse_math=False)

    def equilibrium(self, found: Mapping[str, Any], key: str) -> Iterator[Block]:
        pairs = zip(self._states, found["state"], strict=True)
        yield Table((), [[[name], [Number(x, ALL_DIGITS)]] for name, x in pairs])
        for kind, word in _RESPONSES.items():
            moves, totals = (found.get(f"{part}_{kind}", {}) for part in ("equilibrium", "total"))
            columns: dict[str, Sequence[Decimal]] = {}
            if moves and self._fits([f"equilibrium_{kind}"], len(self._states), _MOST_COLUMNS):
                columns = dict(zip(self._states, zip(*moves.values(), strict=True), strict=True))
            if totals:
                columns["(total)"] = list(totals.values())
            if columns:
                yield Paragraph([f"{word} of the equilibrium to each parameter:"])
                yield _table("parameter", list(map(self._name, moves or totals)), columns)
        yield from self.numbers(found, found.get("notes", ()), key)
        yield from self.skipped(found.get("skipped", {}))

    def formulas(self, formulas: Mapping[str, Any], prefix: str) -> Iterator[Block]:
        for key, found in formulas.items():
            if not self._fits([key], key not in _MAIN_FORMULAS, 0):
                continue
            for name, part in found.items() if isinstance(found, Mapping) else [("", found)]:
                label: Line = [self._symbol(key), *(["[", self._name(name), "]"] if name else [])]
                if not name or any(formula.expr != 0 for formula in _members(part)):
                    yield Equation(f"{prefix}{key}-{name}".rstrip("-"), label, part)

    def settled_formulas(self) -> Iterator[Block]:
        """Where an equilibrium has its numbers, the long formulas for it wait to be asked for."""
        formulas = self._result.equilibrium_formulas
        long = (
            sum(len(f.where) for f in _members(formulas.get("equilibrium_sensitivities", ()))) > 20
        )
        if self._only or not (long and "equilibria" in self._result.values):
            yield from self.formulas(formulas, "equilibrium-")
        else:
            self._omitted |= dict.fromkeys(key for key in formulas if key not in TITLES)

    def skipped(self, skipped: Mapping[str, str]) -> Iterator[Block]:
        grouped: dict[str, list[str]] = {}
        for key, reason in skipped.items():
            if self._only or "formulas." not in key:
                grouped.setdefault(reason, []).append(key)
        for reason, keys in grouped.items():
            named = (
                "values" if all("values." in key for key in keys) and keys[4:] else ", ".join(keys)
            )
            yield Paragraph([f"{named}: {reason}."])

    def precision(self) -> Iterator[Block]:
        result, rounded = self._result, self._result.double_precision
        enclosed = any(key not in rounded for key in result.values)
        if rounded:
            low, high = min(rounded.values()), max(rounded.values())
            which = ", ".join(rounded) if enclosed else "All values"
            yield Paragraph(
                [
                    f"{which}: computed in double precision, and given to the "
                    f"{low if low == high else f'{low} to {high}'} digits that a second run with "
                    "perturbed entries confirms."
                ]
            )
        if enclosed:
            which = "Other values" if rounded else "Values"
            yield Paragraph([f"{which} are certified to {result.digits} digits; tables show 6."])
        if result.formulas or result.equilibrium_formulas:
            yield Paragraph(["Formulas are checked independently to 50 digits."])
        if self._omitted:
            yield Paragraph([f"More is in JSON, or shown with --only: {', '.join(self._omitted)}."])
