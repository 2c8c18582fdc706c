"""Stability regions as a Document."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import sympy
from sympy import Expr, Symbol

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.steps import size, symbols_in
from symbolic_pop.analysis.branch_report import point_table
from symbolic_pop.analysis.region_records import PARTS, Boundary, Region, StabilityRegions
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

_KINDS = {"fold": "Fold", "flip": "Flip", "neimark-sacker": "Neimark–Sacker"}
#: The longest side of an inequality that stands in running text.
_LONGEST_INLINE = 40
_LONGEST_SHOWN, _MOST_STEPS_SHOWN = 320, 16
_UNSHOWN = "too long to show, but given in JSON and Python"
_CONVENTIONS = {
    "flip": Math("b in ξ → −ξ + bξ³", r"b \text{ in } \xi \mapsto -\xi + b\xi^3"),
    "neimark-sacker": Math(
        "Re d in z → exp(iθ) z (1 + d|z|²)",
        r"\operatorname{Re} d \text{ in } z \mapsto e^{i\theta} z (1 + d|z|^2)",
    ),
}
_SIGNS = {"<": " < ", "<=": " ≤ ", ">": " > ", ">=": " ≥ ", "==": " = "}


def document(result: StabilityRegions) -> Document:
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
    data |= {key: found for key in PARTS if (found := getattr(result, key)) is not None}
    data |= {
        key: getattr(result, key) for key in ("theorems", "proved_for_all_parameters", "skipped")
    }
    return Document(model.name or model._origin or "Model", sections, data)


def _length(formula: Formula) -> int:
    return size(formula.expr) + sum(size(step) for _, step in formula.where)


def _is_long(formula: Formula) -> bool:
    return _length(formula) > _LONGEST_SHOWN or len(formula.where) > _MOST_STEPS_SHOWN


def _interval(members: list[Any]) -> tuple[Any, Any] | None:
    """Two inequalities x > a and x < b, which read better as one."""
    lower, upper = ([m for m in members if isinstance(m, kind)] for kind in (sympy.Gt, sympy.Lt))
    return next(((a, b) for a in lower for b in upper if a.lhs == b.lhs), None)


def _stretches(name: Inline, ranges: Sequence[tuple[Decimal, Decimal]]) -> Line:
    lines: list[Line] = []
    for ends in ranges:
        low, high = (Number(end, ALL_DIGITS) for end in ends)
        lines.append([low, " < ", name, " < ", high] if ends[1].is_finite() else [name, " > ", low])
    if lines[1:]:
        return ["The linearly stable equilibria form these stretches: ", *joined(lines, "; "), "."]
    words = [" if and only if ", *lines[0]] if lines else [" in no case"]
    return ["There is a linearly stable positive equilibrium", *words, "."]


class _Report:
    """One method for each section."""

    def __init__(self, result: StabilityRegions):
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
        never = " in no case" + " that these terms decide" * (link == " if ")
        line: list[Inline] = [claim, " in every case" if formula.expr == sympy.true else never]
        if _is_long(formula):
            line[1:] = [f" under a condition that is {_UNSHOWN}"]
        elif formula.expr.args:
            line[1:] = [link, *self._words(formula)]
        yield Paragraph([*line, end])
        yield from self._flushed()

    def _flushed(self) -> list[Block]:
        pending, self._pending = self._pending, []
        return pending

    def _existence(self, region: Region) -> Iterator[Block]:
        if region.exists_if:
            count = "one" if region.unique else "a"
            yield from self._sentence(f"There is {count} positive equilibrium", region.exists_if)

    def _stability(self, region: Region) -> Iterator[Block]:
        if region.stable_if:
            claim = "It is linearly stable" if region.unique else "One is linearly stable"
            if not region.exists_if:
                claim = "A positive equilibrium, if there is one, is linearly stable"
            yield from self._sentence(claim, region.stable_if)

    def region(self) -> Iterator[Block]:
        if not (region := self._result.region):
            return
        yield from self._existence(region)
        yield from self._stability(region)
        control, t = (self._name(name) for name in (region.varied, region.density))
        scaled = "" if region.varied in self._result.model.parameters else "As F is scaled, "
        lead = f"{scaled}the equilibria are the positive points of this curve in "
        yield Paragraph([lead[0].upper() + lead[1:], t, ":"])
        yield self._equation([control], region.parameter, ["rising"] if region.unique else ())
        if region.state[1:]:
            yield self._equation([self._own("x")], region.state)
        lead = "A point on it is linearly stable if and only if "
        if any(_length(found) > 2 * _LONGEST_SHOWN for found in region.jury):
            yield Paragraph([f"{lead}its Jury conditions are > 0. They are {_UNSHOWN}."])
            return
        yield Paragraph([f"{lead}these are > 0:"])
        for k, (guard, found) in enumerate(zip(region.jury_guards, region.jury, strict=True), 1):
            left = Math(f"jury[{k}]", rf"\mathcal{{J}}_{{{k}}}")
            yield self._equation([left], found, [_KINDS[guard] if "-" in guard else guard])

    def boundaries(self) -> Iterator[Block]:
        if region := self._result.region:
            for boundary in region.boundaries:
                yield from self._place(boundary, region)
                yield from self._normal_form(boundary)

    def _place(self, boundary: Boundary, region: Region) -> Iterator[Block]:
        kind, occurs, first = _KINDS[boundary.kind], boundary.occurs_if, boundary.first_loss_if
        if equation := boundary.equation:
            k = region.jury_guards.index(boundary.kind)
            own = equation.expr.lhs == region.jury[k].expr or _length(equation) > _LONGEST_INLINE
            words = [f"jury[{k + 1}] = 0"] if own else self._words(equation)
            yield Paragraph([f"{kind}: wherever on the curve ", *words, "."])
            yield from self._flushed()
        elif occurs and boundary.density:
            always = occurs.expr == sympy.true
            yield Paragraph([kind, *([] if always else [", if ", *self._words(occurs)]), ":"])
            yield from self._flushed()
            yield self._equation([self._name(region.varied)], boundary.parameter)
            yield self._equation([self._name(region.density)], boundary.density)
            if first and (first != occurs or region.boundaries[1:]):
                yield from self._sentence("Stability is first lost here", first)

    def _normal_form(self, boundary: Boundary) -> Iterator[Block]:
        if boundary.coefficient and boundary.jacobian_trace and boundary.changes_stability_if:
            if _is_long(boundary.coefficient):
                yield Paragraph([f"Its coefficient is {_UNSHOWN}."])
            else:
                remark = [_CONVENTIONS[boundary.kind]]
                yield self._equation(["coefficient"], boundary.coefficient, remark)
            other = boundary.changes_stability_if
            if boundary.kind == "flip" and other.expr.args and not boundary.first_loss_if:
                yield self._equation(
                    ["trace J"], boundary.jacobian_trace, ["−2 to 0 if stability changes"]
                )
            lead = "Where stability changes here, the bifurcation is "
            end = "." if boundary.kind == "flip" else ", off the strong resonances 2 cos θ = 0, −1:"
            if boundary.criticality:
                yield Paragraph([lead, boundary.criticality, end])
            elif (
                boundary.supercritical_if and _length(boundary.supercritical_if) <= _LONGEST_INLINE
            ):
                yield from self._sentence(f"{lead}supercritical", boundary.supercritical_if, end)
            else:
                sign = "positive" if boundary.kind == "flip" else "negative"
                yield Paragraph([f"{lead}supercritical if the coefficient is {sign}{end}"])
            if boundary.kind != "flip":
                yield self._equation([Math("2 cos θ", r"2\cos\theta")], boundary.jacobian_trace)
        if boundary.note:
            yield Paragraph([f"Note: {boundary.note}."])

    def at_values(self) -> Iterator[Block]:
        if not (region := self._result.at_values):
            return
        varied, general = self._name(region.varied), self._result.region
        yield from self._existence(region)
        if region.stable_ranges is not None:
            yield Paragraph(_stretches(varied, region.stable_ranges))
        else:
            yield from self._stability(region)
        if not general or general.varied != region.varied:
            yield self._equation([varied], region.parameter)
            yield from self._sentence("A point of this curve is stable", region.point_stable_if)
        if region.points:
            yield Paragraph(["Stability changes at these certified points:"])
            yield from point_table(region.points, region.varied)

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
        if not (cycle := self._result.synchronous_cycle):
            return
        even, odd = (", ".join(phase) for phase in cycle.phases)
        yield Paragraph([f"A cycle between ({even}) and ({odd}) leaves x = 0 at n0 = 1 too."])
        yield self._equation(["within"], cycle.crowding_within, ["crowding within a cohort"])
        yield self._equation(["between"], cycle.crowding_between, ["between the cohorts"])
        yield from self._sentence(
            "The equilibrium starts stable", cycle.equilibrium_stable_if, link=" if "
        )
        yield from self._sentence("The cycle starts stable", cycle.cycle_stable_if, link=" if ")
        if cycle.n0 and cycle.next_state and cycle.multipliers:
            yield Paragraph([f"At any size, in terms of {even} when it is alone:"])
            yield self._equation([self._own("n0")], cycle.n0)
            yield self._equation(["next state"], cycle.next_state)
            remark = ["stable if both lie between −1 and 1"]
            yield self._equation(["multipliers"], cycle.multipliers, remark)

    def verdicts(self) -> Iterator[Block]:
        for verdict in self._result.theorems:
            general = verdict.name in self._result.proved_for_all_parameters
            scope = "Proved for all parameters" if general else "Proved at these values"
            lead = scope if verdict.applies else "Not proved"
            yield Paragraph([f"{lead}: {verdict.statement} ({verdict.reason})."])

    def skipped(self) -> Iterator[Block]:
        skipped = self._result.skipped
        for reason in dict.fromkeys(skipped.values()):
            keys = ", ".join(key for key in skipped if skipped[key] == reason)
            yield Paragraph([f"{keys}: {reason}."])
