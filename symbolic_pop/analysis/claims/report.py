"""The verdicts as a document."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from sympy import Expr

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.text import as_text
from symbolic_pop.analysis.claims.verdicts import Verdict, Verdicts
from symbolic_pop.model.claims.conditions import Comparison, Condition, Junction, conjuncts
from symbolic_pop.model.claims.reading import WORDS, Reading
from symbolic_pop.report.document import (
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
    joined,
    vector,
)
from symbolic_pop.report.model_blocks import Labels, model_section

_RELATIONS = {"==": ("=", "="), "!=": ("!=", r"\neq"), "<=": ("<=", r"\leq"), ">=": (">=", r"\geq")}


def document(result: Verdicts) -> Document:
    """A summary, the model, and a section for each claim."""
    writer = _Writer(Labels(result.model))
    counts = Counter(found.verdict for found in result)
    tally = ", ".join(f"{word}: {counts[word]}" for word in ("holds", "false", "undecided"))
    rows: list[list[Line]] = [[[found.id], [found.verdict], [found.evidence]] for found in result]
    summary: list[Block] = [Table([["claim"], ["verdict"], ["evidence"]], rows)]
    summary.append(Paragraph([f"In all, {tally}."]))
    if result.fixed:
        summary.append(Paragraph(["Held fixed: ", *writer.values(result.fixed), "."]))
    sections = [Section("Verdicts", summary), model_section(result.model)]
    for k, (found, reading) in enumerate(zip(result, result._readings, strict=True), 1):
        blocks = [writer.claim(reading), *writer.outcome(found, f"correct{k}")]
        sections.append(Section(f"Claim {found.id}: {found.verdict}", blocks))
    title = f"Claims about {result.model.name or 'the model'}"
    return Document(title, sections, {"claims": [_data(found) for found in result]})


def _data(found: Verdict) -> dict[str, Any]:
    data = dict(vars(found))
    for key in ("counterexample", "functions"):
        if data[key] is not None:
            data[key] = {name: as_text(value) for name, value in data[key].items()}
    unset = [key for key in ("functions", "equilibria", "vacuous") if not data[key]]
    return {key: value for key, value in data.items() if value is not None and key not in unset}


class _Writer:
    def __init__(self, labels: Labels):
        self._labels = labels

    def _formula(self, expr: Expr) -> Formula:
        return Formula(expr, (), "undecided", self._labels.notation)

    def values(self, values: Mapping[str, Expr]) -> list[Inline]:
        return joined(
            [self._labels.name(name), " = ", self._formula(x)] for name, x in values.items()
        )

    def _condition(self, condition: Condition) -> list[Inline]:
        if isinstance(condition, Comparison):
            sign = Math(*_RELATIONS.get(condition.relation, (condition.relation,) * 2))
            return [self._formula(condition.left), " ", sign, " ", self._formula(condition.right)]
        lines = [
            ["(", *self._condition(part), ")"]
            if isinstance(part, Junction)
            else self._condition(part)
            for part in condition.parts
        ]
        constant = f"a comparison that is always {str(condition.every).lower()}"
        return joined(lines, " and " if condition.every else " or ") or [constant]

    def claim(self, reading: Reading) -> Paragraph:
        line: list[Inline] = ["Claimed: "]
        if reading.use_values:
            line.append("at the model's values, ")
        if conjuncts(reading.assumptions):
            line += ["if ", *self._condition(reading.assumptions), ", then "]
        line += [WORDS[reading.word]] if reading.word else self._condition(reading.conclusion)
        if reading.at_equilibrium and not reading.word:
            line.append(" at every positive equilibrium")
        if reading.definitions:
            line += [", where ", *self.values({s.name: e for s, e in reading.definitions.items()})]
        return Paragraph([*line, "."])

    def outcome(self, found: Verdict, key: str) -> Iterator[Block]:
        yield Paragraph([f"{found.evidence.capitalize()}: {found.reason}."])
        if found.counterexample or found.functions:
            calls: list[Line] = [
                [f"{name}(u) = ", self._formula(f)] for name, f in found.functions.items()
            ]
            values = [self.values(found.counterexample)] if found.counterexample else []
            yield Paragraph(["Counterexample: ", *joined([*values, *calls]), "."])
        for equilibrium in found.equilibria:
            line = ["Equilibrium ", *vector(equilibrium.state), f": {equilibrium.stability}"]
            if equilibrium.spectral_radius is not None:
                line += [", with spectral radius ", Number(equilibrium.spectral_radius, 10)]
            yield Paragraph([*line, "."])
        if found.left is not None and found.right is not None and found.difference is not None:
            left, right, gap = map(Number, (found.left, found.right, found.difference))
            yield Paragraph(["The sides are ", left, " and ", right, "; they differ by ", gap, "."])
        if found.correct is not None:
            yield Equation(key, ["correct formula"], found.correct)
