"""Demography as a Document: the numbers first, then the formulas."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from sympy import Expr, Symbol

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.steps import size
from symbolic_pop.analysis.demography.result import TITLES
from symbolic_pop.analysis.derivation_data import apart_from_implicit
from symbolic_pop.model.matrices import NO_MATRIX
from symbolic_pop.report.document import (
    ALL_DIGITS,
    Block,
    Document,
    Equation,
    Figure,
    Inline,
    Line,
    Math,
    Number,
    Paragraph,
    Section,
    Table,
    flattened,
)
from symbolic_pop.report.model_blocks import Labels, model_section

if TYPE_CHECKING:
    from symbolic_pop.analysis.demography.result import Demography

Columns = dict[Inline, Sequence[Decimal]]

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
_MOST_COLUMNS, _MOST_ROWS, _MOST_AGES, _MOST_KEYS = 10, 40, 12, 8
#: A longer formula waits to be asked for, if its value is given.
_LONGEST = 200


def document(result: "Demography") -> Document:
    """The report, the JSON data, and the quantities by stage as columns."""
    report, values = _Report(result), result.values
    start = "At x = 0" if result._depends_on_density else ""
    parts: list[tuple[str, Iterable[Block]]] = [
        ("Notes", map(_sentence, result.notes)),
        (start or "Values", report.numbers(values, "origin")),
    ]
    for key, kind in (
        ("equilibria", "equilibrium"),
        ("boundary_equilibria", "boundary equilibrium"),
    ):
        for k, found in enumerate(values.get(key, ()), 1):
            stability = found["stability"].replace("undecided", "stability undecided")
            parts.append((f"At {kind} {k} ({stability})", report.equilibrium(found, f"{key}-{k}")))
    parts += [
        (f"Formulas {start.lower()}".strip(), report.formulas(result.formulas, values, "")),
        ("Formulas at a positive equilibrium", report.settled_formulas()),
        ("Skipped", report.skipped(result.skipped, start.lower())),
        ("Precision", report.precision()),
    ]
    sections = [Section(title, found) for title, blocks in parts if (found := list(blocks))]
    if result._model:
        sections.insert(0, model_section(result._model))
    vectors = [(key, values[key]) for key in _BY_STAGE if key in values]
    columns = [("stage", result.states), *vectors] if vectors else []
    title = f"Demography of {result._name}" if result._name else "Demography"
    return Document(title, sections, _data(result), columns)


def _members(found: Any) -> list[Formula]:
    return flattened(list(found.values()) if isinstance(found, Mapping) else found)


def _data(result: "Demography") -> dict[str, Any]:
    """As in `derive`, formulas that use a root with no closed form stand apart."""
    data: dict[str, Any] = {"name": result._name, "states": result.states, "values": result.values}
    skipped = dict(result.skipped)
    for group in ("formulas", "equilibrium_formulas"):
        formulas = getattr(result, group)
        _, implicit, _ = apart_from_implicit({k: _members(found) for k, found in formulas.items()})
        for key, found in formulas.items():
            data.setdefault(f"implicit_{group}" if key in implicit else group, {})[key] = found
        reason = f"it rests on a root with no closed form; see implicit_{group}"
        skipped |= {f"{group}.{key}": reason for key in implicit}
    return data | {
        "double_precision": result.double_precision,
        "notes": result.notes,
        "skipped": skipped,
        "warnings": result.warnings,
    }


def _by_name(formula: Formula, names: Mapping[Expr, Symbol]) -> Formula:
    """A formula that others use as a step, under that name, so that it is written out once."""
    if (name := names.get(formula.expr)) is None:
        return formula
    return replace(formula, expr=name, where=(*formula.where, (name, formula.expr)))


def _sentence(text: str) -> Paragraph:
    return Paragraph([f"{text[0].upper() if text[0].isascii() else text[0]}{text[1:]}."])


def _table(corner: str, rows: Sequence[Inline], columns: Columns) -> Table:
    header: list[Line] = [[corner], *([name] for name in columns)]
    cells: list[list[Line]] = [
        [[row], *([Number(c[i])] for c in columns.values())] for i, row in enumerate(rows)
    ]
    return Table(header, cells)


class _Report:
    def __init__(self, result: "Demography"):
        self._result, self._only = result, result._only
        self._omitted: dict[str, None] = {}
        self._labels = Labels(result._model) if result._model else None
        spelt = not result._model or result._model._labels  # a table's labels are plain text
        self._states = list(result.states if spelt else map(self._name, result.states))

    def _name(self, name: str) -> Inline:
        """A parameter or a state in its own notation."""
        return self._labels.name(name) if self._labels else name

    def _left(self, key: str, parameter: str = "") -> Math:
        """What stands before a formula: its key as text, and typeset, its symbol or its words."""
        assert self._labels is not None
        if key in ("lambda", "n0"):
            return self._labels.own(key)
        if not parameter:
            return Math(key, rf"\text{{{key.replace('_', ' ')}}}")
        by = self._labels.name(parameter).latex
        of = self._labels.own("lambda" if key in _BY_PARAMETER else "x").latex
        latex = rf"\frac{{\partial {of}}}{{\partial {by}}}"
        scale = rf"\frac{{{by}}}{{{of}}}" if key.endswith("elasticities") else ""
        return Math(f"{key}[{parameter}]", scale + latex)

    def _fits(self, keys: Sequence[str], count: int, most: int) -> bool:
        if count > most and not self._only:
            self._omitted |= dict.fromkeys(keys)
        return bool(keys) and (count <= most or bool(self._only))

    def numbers(self, values: Mapping[str, Any], key: str) -> Iterator[Block]:
        scalars = [k for k in TITLES if isinstance(values.get(k), Decimal)]
        if scalars:
            yield Table((), [[[TITLES[k]], [Number(values[k], ALL_DIGITS)]] for k in scalars])
        count, keys = len(self._states), [k for k in _BY_STAGE if k in values]
        if self._fits(keys, count, _MOST_ROWS):
            yield from (
                Paragraph(["By stage:"]),
                _table("stage", self._states, {TITLES[k]: values[k] for k in keys}),
            )
        if "stable_stage" in values and "reproductive_value" in values:
            caption = ["The stable stage distribution and the reproductive values."]
            yield Figure(f"stages-{key}", caption, lambda figure: self._draw(figure, values))
        if keys := [k for k in _BY_PARAMETER if values.get(k)]:
            columns: Columns = {TITLES[k]: list(values[k].values()) for k in keys}
            yield Paragraph(["By parameter" + (":" if key == "origin" else ", with x held fixed:")])
            yield _table("parameter", list(map(self._name, values[keys[0]])), columns)
        for k in _MATRICES:
            if k in values and self._fits([k], count, _MOST_COLUMNS):
                yield Paragraph([f"{TITLES[k]}:"])
                columns = dict(zip(self._states, zip(*values[k], strict=True), strict=True))
                yield _table("to \\ from", self._states, columns)
        if keys := [k for k in _BY_AGE if k in values]:
            length = len(values[keys[0]])
            stride = 1 if self._only else -(-length // _MOST_AGES)
            ages = [str(age) for age in range(0, length, stride)]
            yield Paragraph(["Life table of a cohort:"])
            yield _table("age", ages, {TITLES[k]: values[k][::stride] for k in keys})

    def _draw(self, figure: Any, values: Mapping[str, Any]) -> None:
        places = range(1, len(self._states) + 1)
        for axes, key in zip(figure.subplots(2, sharex=True), _BY_STAGE, strict=False):
            axes.bar(places, [float(value) for value in values[key]])
            axes.set_ylabel(TITLES[key])
        if len(places) <= _MOST_COLUMNS:
            axes.set_xticks(places, self._result.states, parse_math=False)

    def equilibrium(self, found: Mapping[str, Any], key: str) -> Iterator[Block]:
        pairs = zip(self._states, found["state"], strict=True)
        yield Table((), [[[name], [Number(x, ALL_DIGITS)]] for name, x in pairs])
        for kind, word in _RESPONSES.items():
            moves, totals = (found.get(f"{part}_{kind}", {}) for part in ("equilibrium", "total"))
            columns: Columns = {}
            if moves and self._fits([f"equilibrium_{kind}"], len(self._states), _MOST_COLUMNS):
                columns = dict(zip(self._states, zip(*moves.values(), strict=True), strict=True))
            if totals:
                columns["(total)"] = list(totals.values())
            if columns:
                yield Paragraph([f"{word} of the equilibrium to each parameter:"])
                yield _table("parameter", list(map(self._name, moves or totals)), columns)
        yield from map(_sentence, found.get("notes", ()))
        yield from self.numbers(found, key)
        skipped = found.get("skipped", {}).items()  # "Skipped" has what is missing everywhere
        yield from self.skipped({k: why for k, why in skipped if why != NO_MATRIX})

    def formulas(
        self, formulas: Mapping[str, Any], values: Mapping[str, Any], prefix: str
    ) -> Iterator[Block]:
        wanted = [key for key in formulas if self._wants(key, formulas[key], key in values)]
        used = (f for key in wanted for f in _members(formulas[key]))
        names = {expr: name for formula in used for name, expr in formula.where}
        for key in wanted:
            found = formulas[key]
            if key in ("stable_stage", "reproductive_value"):
                found = [_by_name(formula, names) for formula in found]
            if isinstance(found, Mapping):
                for name, part in found.items():
                    if any(formula.expr != 0 for formula in _members(part)):
                        yield Equation(f"{prefix}{key}-{name}", [self._left(key, name)], part)
            else:
                step = names.get(found.expr) if isinstance(found, Formula) else None
                own = step if str(step) == key else None
                yield Equation(f"{prefix}{key}", [self._left(key)], found, defines=own)

    def _wants(self, key: str, found: Any, has_value: bool) -> bool:
        formulas = _members(found)
        steps = {expr for formula in formulas for _, expr in formula.where}
        length = sum(map(size, [*steps, *(formula.expr for formula in formulas)]))
        if self._only or (key in _MAIN_FORMULAS and not (has_value and length > _LONGEST)):
            return True
        self._omitted[key] = None
        return False

    def settled_formulas(self) -> Iterator[Block]:
        formulas, inherent = self._result.equilibrium_formulas, self._result.formulas
        same = [key for key, found in formulas.items() if found == inherent.get(key)]
        values, *_ = self._result.values.get("equilibria") or [{}]
        new = {key: found for key, found in formulas.items() if key not in same}
        if "mean_parent_age" in formulas and not self._only:
            new.pop("generation_time", None)  # at λ = 1 the two are one
        yield from self.formulas(new, values, "equilibrium-")
        if shown := [key for key in same if key not in self._omitted]:
            yield Paragraph([f"As at x = 0: {', '.join(shown)}."])

    def skipped(self, skipped: Mapping[str, str], where: str = "") -> Iterator[Block]:
        grouped: dict[str, list[str]] = {}
        for key, reason in skipped.items():
            if self._only or "formulas." not in key:
                grouped.setdefault(reason, []).append(key)
        for reason, keys in grouped.items():
            named = ", ".join(keys)
            if keys[4:] and all("values." in key for key in keys):
                named = "values"
            elif keys[_MOST_KEYS:]:
                named = f"{', '.join(keys[:3])} and {len(keys) - 3} more"
            if where and reason != NO_MATRIX and TITLES.keys() >= set(keys):
                named += f" {where}"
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
            yield Paragraph([f"{which} are certified to {result._digits} digits; tables show 6."])
        if result.formulas or result.equilibrium_formulas:
            yield Paragraph(["Formulas are checked independently to 50 digits."])
        if self._omitted:
            yield Paragraph([f"More is in JSON, or shown with --only: {', '.join(self._omitted)}."])
