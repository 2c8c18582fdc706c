"""A derivation in continuous age as a Document."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from symbolic_pop.analysis.age.stability import AgeEquilibrium
from symbolic_pop.analysis.community.report import skipped_parts, title_of
from symbolic_pop.model.age.model import AgeModel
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
    joined,
    vector,
)
from symbolic_pop.report.model_blocks import Labels, model_section

if TYPE_CHECKING:
    from symbolic_pop.analysis.age.derive import AgeDerivation

_CRITERIA = {
    "sign_test": "The sign test",
    "food_chain": "The food-chain test",
    "positive_kernel": "The kernel test",
    "ageless_mortality": "The mortality test",
}
_EVIDENCE = (
    "Every value is certified: ball arithmetic encloses it. Formulas are checked independently to "
    "50 digits."
)
_RIGHTMOST = " That no root lies further right than the one shown is an estimate in doubles."


def document(result: "AgeDerivation") -> Document:
    """The report and the JSON data."""
    report, model = _Report(result), result.model
    parts = [
        ("", [] if result._only else report.conclusions()),
        ("Model", [] if result._only else model_section(model).blocks),
        ("Hypotheses", report.hypotheses()),
        ("Reproduction", report.reproduction()),
        ("Stability", report.stability()),
        ("Values", report.values()),
        ("Skipped", skipped_parts(result.skipped)),
    ]
    assert isinstance(model, AgeModel)
    data: dict[str, Any] = {
        "name": model.name,
        "states": [size.name for size in model.states],
        "age": model.age.name,
        "variable": result.variable,
        "formulas": result.formulas,
        "conditions": result.conditions,
        "values": result.values,
        "hypotheses": result.hypotheses,
        "skipped": result.skipped,
        "warnings": result.warnings,
    }
    sections = [Section(title, found) for title, blocks in parts if (found := list(blocks))]
    return Document(title_of(model), sections, data)


class _Report:
    """One method for each section."""

    def __init__(self, result: "AgeDerivation"):
        assert isinstance(result.model, AgeModel)
        self._result, self._formulas, self._values = result, result.formulas, result.values
        self._labels, self._sizes = Labels(result.model), result.model.states
        self._age, self._z = map(self._labels.name, (result.model.age.name, result.variable))
        self._k = self._labels.own("K")

    def _label(self, name: str, i: int, argument: Math | None = None, text: str = "") -> Math:
        """Our name for a quantity of species i."""
        own = self._labels.own(name, text)
        if self._sizes[1:]:
            size = self._labels.name(self._sizes[i].name)
            own = Math(f"{own.text}[{size.text}]", f"{{{own.latex}}}[{size.latex}]")
        if argument is None:
            return own
        return Math(f"{own.text}({argument.text})", f"{own.latex}({argument.latex})")

    def _each(
        self, key: str, name: str, remark: Line, argument: Math | None = None, text: str = ""
    ) -> Iterator[Block]:
        for i, formula in enumerate(self._formulas.get(key, ())):
            left = self._label(name, i, argument, text)
            yield Equation(f"{key}-{i + 1}", [left], formula, () if i else remark)

    def conclusions(self) -> Iterator[Block]:
        for key in ("R0", "r"):
            if key in self._values:
                pairs = enumerate(self._values[key])
                lines: list[Line] = [[self._label(key, i), " = ", Number(v)] for i, v in pairs]
                yield Paragraph([*joined(lines), "."])
        if "equilibria" in self._values:
            yield Paragraph(self._equilibria_in_words())

    def _equilibria_in_words(self) -> list[Inline]:
        found: Sequence[AgeEquilibrium] = self._values["equilibria"]
        doubts = "; ".join(self._values.get("equilibria_doubts", ()))
        verdicts: list[Line] = [
            [
                *vector(e.state, 4),
                " is ",
                e.stability.replace("undecided", "of undecided stability"),
            ]
            for e in found
        ]
        listed = joined(verdicts, "; ") or ["none" + " found" * bool(doubts)]
        end = (
            f". The list is not proved complete: {doubts}." if doubts else ". The list is complete."
        )
        return ["Positive equilibria: ", *listed, end]

    def hypotheses(self) -> Iterator[Block]:
        for h in self._result.hypotheses:
            if h.name == "food_chain":
                if self._sizes[1:] and h.verdict == "holds":
                    yield Paragraph(
                        [f"Food chain: {h.statement}, so det K is the product of K's diagonal."]
                    )
            elif h.verdict == "holds":
                yield Paragraph([f"{h.evidence.capitalize()}: {h.statement}."])
            else:
                yield Paragraph([f"{h.verdict.capitalize()}: {h.statement} ({h.reason})."])

    def reproduction(self) -> Iterator[Block]:
        yield from self._each("survival", "pi", ["survival"], self._age, "π")
        yield from self._each("R", "R", ["lifetime offspring; 1 at an equilibrium"])
        yield from self._each("R0", "R0", ["lifetime offspring with all sizes at 0"])
        remark: Line = ["the Euler–Lotka equation sets it to 1"]
        yield from self._each("euler_lotka", "Phi", remark, self._z, "Φ")
        yield from self._each("mean_age_of_mothers", "T", ["the mean age of mothers"])
        yield from self._each("lifetime", "Lambda", ["the mean lifetime"], text="Λ")
        yield from self._each("distribution", "p", ["the density at an equilibrium"], self._age)
        if conditions := self._result.conditions:
            listed = joined([formula, Math(" > 0", "> 0")] for formula in conditions)
            yield Paragraph(["The integrals converge where ", *listed, "."])

    def stability(self) -> Iterator[Block]:
        formulas, k, z, r = self._formulas, self._k, self._z, self._labels.own("R")
        size = self._labels.own("P") if self._sizes[1:] else self._labels.name(self._sizes[0].name)
        slopes = Math(f"∂{r.text}/∂{size.text}", rf"\partial {r.latex}/\partial {size.latex}")
        matrix = Math(f"{k.text}({z.text})", f"{k.latex}({z.latex})")
        for key, left in (("R_prime", slopes), ("K", matrix)):
            if key in formulas:
                yield Equation(
                    key, [left], formulas[key] if self._sizes[1:] else formulas[key][0][0]
                )
        if "K" in formulas:
            yield Paragraph(
                [
                    "A positive equilibrium is stable if every root of det ",
                    matrix,
                    " has a negative real part, and unstable if one has a positive real part. ",
                    "The formula holds where its integrals converge; at a 0/0, take its limit.",
                ]
            )
        if "det_K_at_0" in formulas:
            yield Equation(
                "det_K_at_0", [self._det()], formulas["det_K_at_0"], ["at an equilibrium"]
            )

    def _det(self) -> Math:
        return Math(f"det {self._k.text}(0)", rf"\det {self._k.latex}(0)")

    def values(self) -> Iterator[Block]:
        values, rows = self._values, []
        for key, name in (("R0", "R0"), ("r", "r"), ("mean_age_of_mothers", "T")):
            rows += [(self._label(name, i), v) for i, v in enumerate(values.get(key, ()))]
        for i, slopes in enumerate(values.get("sensitivities", ())):
            r = self._label("r", i)
            for name, slope in slopes.items():
                by = self._labels.name(name)
                left = Math(f"∂{r.text}/∂{by.text}", rf"\partial {r.latex}/\partial {by.latex}")
                rows.append((left, slope))
        if rows:
            yield Table((), [[[name], [Number(value, ALL_DIGITS)]] for name, value in rows])
        for found in values.get("equilibria", ()):
            yield from self._equilibrium(found, "Equilibrium")
        for found in values.get("boundary_equilibria", ()):
            yield from self._equilibrium(found, "Boundary equilibrium")
        if self._result._only and "equilibria" in values:
            yield Paragraph(self._equilibria_in_words())
        if doubts := "; ".join(values.get("boundary_equilibria_doubts", ())):
            yield Paragraph([f"The boundary equilibria are not proved complete: {doubts}."])
        if values and not self._result._only:
            found = (*values.get("equilibria", ()), *values.get("boundary_equilibria", ()))
            yield Paragraph([_EVIDENCE + _RIGHTMOST * any(e.rightmost_root for e in found)])

    def _equilibrium(self, found: AgeEquilibrium, kind: str) -> Iterator[Block]:
        verdict = f"{found.stability} ({found.evidence})"
        verdict = "stability undecided" if found.stability == "undecided" else verdict
        yield Paragraph([f"{kind}, {verdict}" + (f"; {found.note}:" if found.note else ":")])
        pairs = zip(self._sizes, found.state, strict=True)
        rows: list[list[Line]] = [
            [[self._labels.name(size.name)], [Number(value, ALL_DIGITS)]] for size, value in pairs
        ]
        if found.rightmost_root is not None:
            real, imaginary = (Number(part, ALL_DIGITS) for part in found.rightmost_root)
            rows.append([["rightmost root"], [real]])
            if imaginary.value:
                rows.append([["its imaginary part"], [Math("±", r"\pm"), imaginary]])
        if found.det_K_at_0 is not None:
            rows.append([[self._det()], [Number(found.det_K_at_0, ALL_DIGITS)]])
        yield Table((), rows)
        for test in found.theorems or ():
            if test.conclusion == "undecided":
                if test.applies and found.stability == "unstable":
                    yield Paragraph([f"{test.source} as printed would call it stable, wrongly."])
                continue
            lead = f"{_CRITERIA[test.name]} ({test.source})"
            if test.applies:
                yield Paragraph([f"{lead} proves it {test.conclusion}: {test.statement}."])
            elif test.conclusion == found.stability or found.stability == "undecided":
                unmet = (h for h in test.hypotheses or () if h.verdict != "holds")
                h = min(unmet, key=lambda h: h.verdict)
                word = "false" if h.verdict == "fails" else "not shown"
                yield Paragraph([f"{lead} does not decide: it is {word} that {h.statement}."])
