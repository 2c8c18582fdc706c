"""Stability regions as a Document."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy
from sympy import Expr, Symbol

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.steps import size, symbols_in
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
    joined,
)
from symbolic_pop.report.model_blocks import Labels

if TYPE_CHECKING:
    from symbolic_pop.analysis.region_records import Boundary, Region, StabilityRegions

_KINDS = {"fold": "Fold", "flip": "Flip", "neimark-sacker": "Neimark–Sacker"}
_PARTS = ("region", "at_values", "bifurcation", "rho", "rho2", "synchronous")
#: The longest side of an inequality that stands in running text.
_LONGEST_INLINE = 40
_LONGEST_SHOWN = 320
_CONVENTIONS = {
    "flip": Math("b in ξ → −ξ + bξ³", r"b \text{ in } \xi \mapsto -\xi + b\xi^3"),
    "neimark-sacker": Math(
        "Re d in z → exp(iθ) z (1 + d|z|²)",
        r"\operatorname{Re} d \text{ in } z \mapsto e^{i\theta} z (1 + d|z|^2)",
    ),
}
_SIGNS = {"<": " < ", "<=": " ≤ ", ">": " > ", ">=": " ≥ ", "==": " = "}


def document(result: "StabilityRegions") -> Document:
    """The report and the JSON data."""
    report, model = _Report(result), result.model
    parts = [
        ("Stability region", report.region()),
        ("Boundaries", report.boundaries()),
        ("At the given values", report.at_values()),
        ("At n0 = 1", report.onset()),
        ("Synchronous 2-cycle", report.synchronous()),
        ("Global verdicts", report.verdicts()),
        ("Skipped", report.skipped()),
    ]
    sections = [Section(title, found) for title, blocks in parts if (found := list(blocks))]
    data: dict[str, Any] = {"name": model.name, "states": [x.name for x in model.states]}
    data |= {key: found for key in _PARTS if (found := getattr(result, key)) is not None}
    data |= {key: getattr(result, key) for key in ("verdicts", "general_verdicts", "skipped")}
    return Document(model.name or model._origin or "Model", sections, data)


def _length(formula: Formula) -> int:
    return size(formula.expr) + sum(size(step) for _, step in formula.where)


def _interval(members: list[Any]) -> tuple[Any, Any] | None:
    """Two inequalities x > a and x < b, which read better as one."""
    lower, upper = ([m for m in members if isinstance(m, kind)] for kind in (sympy.Gt, sympy.Lt))
    return next(((a, b) for a in lower for b in upper if a.lhs == b.lhs), None)


class _Report:
    """One method for each section."""

    def __init__(self, result: "StabilityRegions"):
        self._result, labels = result, Labels(result.model)
        self._name, self._own = labels.name, labels.own
        self._count = 0
        self._defined: set[tuple[Symbol, Expr]] = set()
        self._pending: list[Block] = []

    def _equation(self, left: Line, right: Any, remark: Line = ()) -> Equation:
        self._count += 1
        return Equation(f"region-{self._count}", left, right, remark)

    def _side(self, formula: Formula, expr: Expr) -> Inline:
        """One side of an inequality. A long one is named, and its steps follow the paragraph."""
        needed, where = set(symbols_in(expr)), []
        for name, definition in reversed(formula.where):
            if name in needed:
                needed |= symbols_in(definition)
                where.append((name, definition))
        part = replace(formula, expr=expr, where=tuple(reversed(where)))
        if size(expr) > _LONGEST_INLINE:
            label = self._own(f"g{self._count + 1}")
            self._pending.append(self._equation([label], part))
            return label
        for k, step in enumerate(part.where):
            if step[0] in symbols_in(expr) and step not in self._defined:
                self._defined.add(step)
                name = replace(part, expr=step[0], where=())
                shown = self._side(replace(part, where=part.where[:k]), step[1])
                self._pending.append(Paragraph(["Here ", name, " = ", shown, "."]))
        return part

    def _words(self, formula: Formula, test: Any = None, nested: bool = False) -> list[Inline]:
        """Inequalities as running text."""
        test = formula.expr if test is None else test
        if test.is_Relational:
            left, right = (self._side(formula, side) for side in test.args)
            return [left, _SIGNS[test.rel_op], right]
        members, lines = sorted(test.args, key=size), []
        if isinstance(test, sympy.And) and (pair := _interval(members)):
            members = [member for member in members if member not in pair]
            lines.append([self._side(formula, pair[0].rhs), " < ", *self._words(formula, pair[1])])
        lines += [self._words(formula, member, True) for member in members]
        line = joined(lines, " and " if isinstance(test, sympy.And) else " or ")
        return ["(", *line, ")"] if nested else line

    def _sentence(
        self, claim: str, formula: Formula, end: str = ".", link: str = " if and only if "
    ) -> Iterator[Block]:
        """The claim with the condition under which it holds."""
        line: list[Inline] = [
            claim,
            " in every case" if formula.expr == sympy.true else " in no case",
        ]
        if _length(formula) > _LONGEST_SHOWN:
            line[1:] = [" under a condition that is too long to show, but is in JSON and Python"]
        elif formula.expr.args:
            line[1:] = [link, *self._words(formula)]
        yield Paragraph([*line, end])
        yield from self._flushed()

    def _flushed(self) -> list[Block]:
        pending, self._pending = self._pending, []
        return pending

    def _in_control(self, region: "Region") -> Iterator[Block]:
        if region.exists:
            count = "one" if region.unique else "a"
            yield from self._sentence(f"There is {count} positive equilibrium", region.exists)
        if region.stable:
            claim = "It is linearly stable" if region.unique else "One is linearly stable"
            if not region.exists:
                claim = "A positive equilibrium, if there is one, is linearly stable"
            yield from self._sentence(claim, region.stable)

    def region(self) -> Iterator[Block]:
        if not (region := self._result.region):
            return
        yield from self._in_control(region)
        control, t = (self._name(name) for name in (region.control, region.variable))
        scaled = "" if self._result.model.fertility is None else "As F is scaled, "
        lead = f"{scaled}the equilibria are the positive points of this curve in "
        yield Paragraph([lead[0].upper() + lead[1:], t, ":"])
        yield self._equation([control], region.level, ["rising"] if region.unique else ())
        if region.state[1:]:
            yield self._equation([self._own("x")], region.state)
        yield Paragraph(["A point on it is linearly stable if and only if these are > 0:"])
        for k, (guard, found) in enumerate(zip(region.jury_guards, region.jury, strict=True), 1):
            left = Math(f"jury[{k}]", rf"\mathcal{{J}}_{{{k}}}")
            yield self._equation([left], found, [_KINDS[guard] if "-" in guard else guard])

    def boundaries(self) -> Iterator[Block]:
        region = self._result.region
        for boundary in region.boundaries if region else ():
            assert region is not None
            yield from self._place(boundary, region)
            yield from self._normal_form(boundary)

    def _place(self, boundary: "Boundary", region: "Region") -> Iterator[Block]:
        kind = _KINDS[boundary.kind]
        control, t = (self._name(name) for name in (region.control, region.variable))
        if boundary.density is None:
            k = region.jury_guards.index(boundary.kind) + 1
            plain = boundary.when.expr.lhs == region.jury[k - 1].expr
            own = plain or _length(boundary.when) > _LONGEST_INLINE
            equation = [f"jury[{k}] = 0"] if own else self._words(boundary.when)
            yield Paragraph([f"{kind}: on the curve where ", *equation, "."])
            yield from self._flushed()
            return
        always = boundary.when.expr == sympy.true
        yield Paragraph([kind, *([] if always else [", if ", *self._words(boundary.when)]), ":"])
        yield from self._flushed()
        yield self._equation([control], boundary.critical)
        yield self._equation([t], boundary.density)
        if boundary.first and (boundary.first != boundary.when or region.boundaries[1:]):
            yield from self._sentence("Stability is first lost here", boundary.first)

    def _normal_form(self, boundary: "Boundary") -> Iterator[Block]:
        if boundary.coefficient and boundary.trace and boundary.loses_stability:
            if _length(boundary.coefficient) > _LONGEST_SHOWN:
                yield Paragraph(["Its coefficient is too long to show, but is in JSON and Python."])
            else:
                remark = [_CONVENTIONS[boundary.kind]]
                yield self._equation(["coefficient"], boundary.coefficient, remark)
            other = boundary.loses_stability
            if boundary.kind == "flip" and other.expr.args and not boundary.first:
                yield self._equation(["trace J"], boundary.trace, ["−2 to 0 if stability is lost"])
            lead = "Where stability is lost here, the bifurcation is "
            end = "." if boundary.kind == "flip" else ", off the strong resonances 2 cos θ = 0, −1:"
            if boundary.criticality:
                yield Paragraph([lead, boundary.criticality, end])
            elif boundary.supercritical and _length(boundary.supercritical) <= _LONGEST_INLINE:
                yield from self._sentence(f"{lead}supercritical", boundary.supercritical, end)
            else:
                sign = "positive" if boundary.kind == "flip" else "negative"
                yield Paragraph([f"{lead}supercritical if the coefficient is {sign}{end}"])
            if boundary.kind != "flip":
                yield self._equation([Math("2 cos θ", r"2\cos\theta")], boundary.trace)
        if boundary.note:
            yield Paragraph([f"Note: {boundary.note}."])

    def at_values(self) -> Iterator[Block]:
        if not (region := self._result.at_values):
            return
        general = self._result.region
        if region.stable or not general:
            yield from self._in_control(region)
        if not general and not region.stable:
            yield from self._sentence("A point of the curve is stable", region.in_density)
            yield self._equation([self._name(region.control)], region.level)
        for boundary in region.boundaries:
            if boundary.value is not None:
                control = self._name(region.control)
                line: list[Inline] = [_KINDS[boundary.kind], " at ", control, " = "]
                line.append(Number(boundary.value, ALL_DIGITS))
                if boundary.coefficient_value is not None:
                    line += [", coefficient ", Number(boundary.coefficient_value, ALL_DIGITS)]
                first = boundary.first and boundary.first.expr == sympy.true
                line += [", where stability is first lost"] if first else []
                line += [f", {boundary.criticality}"] if boundary.criticality else []
                yield Paragraph([*line, f" ({boundary.note})." if boundary.note else "."])

    def onset(self) -> Iterator[Block]:
        result = self._result
        if found := result.bifurcation:
            scope = {"proved": " for all admissible parameters", "certified": " at these values"}
            stable = "" if found.stability == "undecided" else f" and {found.stability}"
            verdict = f"The branch is {found.direction}{stable}{scope.get(found.evidence, '')}"
            yield Paragraph([verdict, f"; {found.note}." if found.note else "."])
        if result.rho:
            yield self._equation([self._own("rho", "ρ")], result.rho)
        if result.rho2:
            remark = ["its sign decides where ρ = 0"]
            yield self._equation([self._own("rho2", "ρ2")], result.rho2, remark)

    def synchronous(self) -> Iterator[Block]:
        if not (cycle := self._result.synchronous):
            return
        even, odd = (", ".join(phase) for phase in cycle.phases)
        yield Paragraph([f"A cycle between ({even}) and ({odd}) leaves x = 0 at n0 = 1 too."])
        yield self._equation(["within"], cycle.within, ["crowding within a cohort"])
        yield self._equation(["between"], cycle.between, ["between the cohorts"])
        yield from self._sentence(
            "The equilibrium starts stable", cycle.equilibrium_stable, link=" if "
        )
        yield from self._sentence("The cycle starts stable", cycle.cycle_stable, link=" if ")
        if cycle.level and cycle.second and cycle.multipliers:
            yield Paragraph([f"At any size, in terms of {even} when it is alone:"])
            yield self._equation([self._own("n0")], cycle.level)
            yield self._equation(["next state"], cycle.second)
            remark = ["stable if both lie between −1 and 1"]
            yield self._equation(["multipliers"], cycle.multipliers, remark)

    def verdicts(self) -> Iterator[Block]:
        for name, verdict in self._result.verdicts.items():
            general = self._result.general_verdicts[name].applies
            scope = "Proved for all parameters" if general else "Proved at these values"
            lead = scope if verdict.applies else "Not proved"
            yield Paragraph([f"{lead}: {verdict.statement} ({verdict.reason})."])

    def skipped(self) -> Iterator[Block]:
        skipped = self._result.skipped
        for reason in dict.fromkeys(skipped.values()):
            keys = ", ".join(key for key in skipped if skipped[key] == reason)
            yield Paragraph([f"{keys}: {reason}."])
