"""A derivation as a Document: the conclusions in words, then what they rest on."""

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from symbolic_pop.analysis.derivation_data import json_data
from symbolic_pop.analysis.derivation_summary import Summary, telling_digits
from symbolic_pop.model.model import names_in
from symbolic_pop.numeric.equilibria import Equilibrium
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
    Supplement,
    Table,
    flattened,
    joined,
    vector,
)
from symbolic_pop.report.model_blocks import Labels, model_section
from symbolic_pop.report.prose import with_mathematics

if TYPE_CHECKING:
    from symbolic_pop.analysis.derivation import Derivation

_GUARDS = {"neimark-sacker": "Neimark–Sacker"}
_APPLIES = {True: "Applies", False: "Does not apply", None: "Applies if the undecided hold"}
#: The words before a formula in a typeset report.
_LEADS = {
    "total": "Density acts through the weighted total",
    "n": "The net reproductive number, with the population held fixed, is",
    "n0": "The inherent net reproductive number, at x = 0, is",
    "n_prime": "The slope of the net reproductive number is",
    "jacobian": "The Jacobian of one step is",
    "V0": "With F scaled to make n0 = 1, the right Perron vector of F + T at x = 0 is",
    "W0": "The left Perron vector of (I − T)⁻¹ F at x = 0 is",
    "rho": "The direction of the bifurcation is the sign of",
}
#: Beyond this many classes the Jacobian and what follows from it are shown on request only.
_MOST_SHOWN = 12


def document(result: "Derivation") -> Document:
    """The report and the JSON data."""
    report, model = _Report(result), result.model
    parts = [
        ("", [] if result._only else report.summary.paragraphs()),
        ("Model", [] if result._only else model_section(model).blocks),
        ("Hypotheses", report.hypotheses()),
        ("Reproduction", report.reproduction()),
        ("Stability", report.stability()),
        ("Bifurcation", report.bifurcation()),
        ("Values", report.values()),
        ("Skipped", report.skipped()),
    ]
    sections = [Section(title, found) for title, blocks in parts if (found := list(blocks))]
    return Document(model.name or model._origin or "Model", sections, json_data(result))


class _Report:
    """One method for each section."""

    def __init__(self, result: "Derivation"):
        self._result, self._formulas, self._values = result, result.formulas, result.values
        self._labels = Labels(result.model)
        self._name, self._own = self._labels.name, self._labels.own
        self._n0, self._j = self._own("n0"), self._own("J")
        self._lambda0, self._rho = self._own("lambda0", "λ0"), self._own("rho", "ρ")
        self._w = self._name(result._total) if result._total else self._own("x")
        self._i = "I" if self._own("I").latex == "I" else r"\mathrm{Id}"
        self._det = Math(f"det(I − {self._j.text})", rf"\det({self._i} - {self._j.latex})")
        slope = f"{self._own('n').latex}'({(self._w if result._total else self._own('w')).latex})"
        self._symbols = {name: self._own(name).latex for name in ("F", "T", "x", "n0", "V0")}
        self._symbols |= {"I": self._i, "ρ": self._rho.latex, "n′(w)": slope}
        self.summary = Summary(result, self._labels, self._prose)

    def _prose(self, sentence: str) -> list[Inline]:
        """A sentence of the theory, with its symbols typeset."""
        return with_mathematics(sentence, self._symbols)

    def _finding(self, sentence: str) -> list[Inline]:
        """A sentence that may name the user's symbols too. A name that we share stays text."""
        theirs = names_in(self._result.model)
        symbols = {name: latex for name, latex in self._symbols.items() if name not in theirs}
        for name in theirs - self._symbols.keys():
            if re.fullmatch(r"[b-zA-Z]|\w*[\d_]\w*", name):  # other names may be words too
                symbols[name] = self._name(name).latex
        return with_mathematics(sentence, symbols)

    def _of_w(self, name: Math, prime: bool = False) -> Math:
        text, latex = name.text + "′" * prime, name.latex + "'" * prime
        return Math(f"{text}({self._w.text})", f"{latex}({self._w.latex})")

    def _equation(self, key: str, left: Math, remark: Line = ()) -> Iterator[Block]:
        if key in self._formulas:
            if key in _LEADS:
                yield Supplement(lambda: [Paragraph(self._prose(_LEADS[key]))])
            yield Equation(key, [left], self._formulas[key], remark)

    def hypotheses(self) -> Iterator[Block]:
        result = self._result
        held = [h for h in result.hypotheses if h.verdict == "holds"]
        valued = any(p.value is not None for p in result.model.parameters.values())
        for evidence in dict.fromkeys(h.evidence for h in held):
            statements = "; ".join(h.statement for h in held if h.evidence == evidence)
            scope = "at these values" if valued else "for all parameters"
            yield Paragraph(self._prose(f"{evidence.capitalize()} {scope}: {statements}."))
        for h in result.hypotheses:
            if h.verdict != "holds":
                yield Paragraph(
                    [
                        *self._prose(f"{h.verdict.capitalize()}: {h.statement}"),
                        *self._finding(f" ({h.reason})."),
                    ]
                )
        for applies, lead in _APPLIES.items():
            if found := [t for t in result.theorems if t.applies is applies]:
                listed = "; ".join(f"{t.statement} ({t.source})" for t in found)
                yield Paragraph(self._prose(f"{lead}: {listed}."))

    def reproduction(self) -> Iterator[Block]:
        n, w = self._own("n"), self._w
        if "total" in self._result._only:
            yield from self._equation("total", w)
        yield from self._equation("n", self._of_w(n))
        yield from self._equation("n0", self._n0)
        for key, left in (("species_n", self._of_w(n)), ("species_n0", self._n0)):
            pairs = zip(self._result.model.species, self._formulas.get(key, ()), strict=False)
            for k, (name, found) in enumerate(pairs, 1):
                yield Equation(f"{key}-{k}", [left], found, [f"of {name}"])
        yield from self._equation("n_prime", self._of_w(n, prime=True))
        remark: Line = ["an equilibrium where ", self._of_w(n), " = 1"]
        root: Line = ["if positive, a root of ", self._of_w(n), " = 1"]
        if self._result.model.fertility is None:  # there is no n to speak of
            remark, root = ["the equilibrium with that ", w], ["if positive, at an equilibrium"]
        if len(self._result.model.states) > 1 or self._result._only:
            yield from self._equation("equilibrium", self._of_w(self._own("x")), remark)
        totals = self._formulas.get("w_star", ())
        for k, total in enumerate(totals, 1):
            key = f"w_star-{k}" if totals[1:] else "w_star"
            yield Equation(key, [self._star()], total, root)
        if not self._result._only:
            yield Supplement(self._reproduction_plot)

    def _reproduction_plot(self) -> Iterator[Block]:
        from symbolic_pop.analysis.derivation_plots import reproduction_plot  # needs Matplotlib

        return reproduction_plot(self._result, self._labels)

    def _eigenvalue_plot(self) -> Iterator[Block]:
        from symbolic_pop.analysis.derivation_plots import eigenvalue_plot

        return eigenvalue_plot(self._result)

    def _star(self) -> Math:
        return Math(f"{self._w.text}*", f"{{{self._w.latex}}}^*")

    def stability(self) -> Iterator[Block]:
        formulas = self._formulas
        long = [key for key in ("jacobian", "characteristic", "jury") if key in formulas]
        if len(self._result.model.states) > _MOST_SHOWN and long and not self._result._only:
            yield Paragraph([f"Too long to show, but in JSON or on request: {', '.join(long)}."])
            long = []
        if "jacobian" in long:
            yield from self._equation("jacobian", self._j)
        if "characteristic" in long:
            yield from self._characteristic()
        c, slope = self._own("c"), self._of_w(self._own("n"), prime=True)
        identity = Math(f" = −{c.text}·{slope.text}", rf"= -{c.latex}\,{slope.latex}")
        yield from self._equation("c", c, ["the positive factor in ", self._det, identity])
        if "jury" in long:
            yield Paragraph(
                ["A positive equilibrium is linearly stable if and only if these are > 0:"]
            )
            pairs = zip(self._result.jury_guards, formulas["jury"], strict=True)
            for k, (guard, found) in enumerate(pairs, 1):
                left = Math(f"jury[{k}]", rf"\mathcal{{J}}_{{{k}}}")
                remark: list[Inline] = [_GUARDS.get(guard, guard)]
                remark += [", ", self._det] if k == 1 else []
                yield Equation(f"jury-{k}", [left], found, remark)
        if "det_I_minus_J" in self._result._only or ("jury" not in long and "c" not in formulas):
            yield from self._equation("det_I_minus_J", self._det, ["at a positive equilibrium"])

    def _characteristic(self) -> Iterator[Block]:
        coefficients = self._formulas["characteristic"][1:]
        names = {e: name for f in self._formulas.get("jury", ()) for name, e in f.where}
        m, z = len(coefficients), self._own("z")
        labels = [self._own(f"chi{i}") for i in range(1, m + 1)]
        powers = [
            Math(f"{z.text}^{k}", f"{z.latex}^{{{k}}}") if k > 1 else z for k in range(m, 0, -1)
        ]
        terms: list[Line] = [[a, " ", p] for a, p in zip(labels, powers[1:], strict=False)]
        terms = [[powers[0]], *terms, [labels[-1]]]
        if m > 4:
            terms[2:-1] = [["…"]]
        left = Math(
            f"det({z.text}I − {self._j.text})", rf"\det({z.latex} {self._i} - {self._j.latex})"
        )
        yield Paragraph([left, " = ", *joined(terms, " + "), ", with"])
        for i, (label, found) in enumerate(zip(labels, coefficients, strict=True), 1):
            step = names.get(found.expr)
            same = step if step is not None and step.name == label.text else None
            yield Equation(f"characteristic-{i}", [label], found, defines=same)

    def bifurcation(self) -> Iterator[Block]:
        for key in ("V0", "W0"):
            yield from self._equation(key, self._own(key))
        yield from self._equation("rho", self._rho)
        apart = self._result._only or len(self._result.model.species) > 1
        if apart and self._result.bifurcation:
            yield Paragraph(self.summary.bifurcation())

    def values(self) -> Iterator[Block]:
        values, only = self._values, self._result._only
        names = {"n0": self._n0, "lambda0": self._lambda0, "rho": self._rho, "w_star": self._star()}
        rows: list[list[Line]] = [
            [[name], [Number(values[k], ALL_DIGITS)]] for k, name in names.items() if k in values
        ]
        vectors = [key for key in ("V0", "W0") if key in values and key in only]
        rows += [[[self._own(key)], vector(values[key], ALL_DIGITS)] for key in vectors]
        each = zip(self._result.model.species, values.get("species_n0", ()), strict=False)
        rows += [[[self._n0, f" of {name}"], [Number(n0, ALL_DIGITS)]] for name, n0 in each]
        if rows:
            yield Table((), rows)
        for key, found in self._result.at_values.items():
            for k, formula in enumerate(flattened(found), 1):
                yield Equation(f"{key}-partial-{k}", [names[key]], formula, ["at the given values"])
        yield from self._equilibria(values.get("equilibria", ()), "Equilibrium")
        boundary = [e for e in values.get("boundary_equilibria", ()) if any(e.state) or only]
        yield from self._equilibria(boundary, "Boundary equilibrium")
        if not only:
            yield Supplement(self._eigenvalue_plot)
        if only and "equilibria" in values:
            yield Paragraph(self.summary.equilibria())
        if doubts := "; ".join(values.get("boundary_equilibria_doubts", ())):
            yield Paragraph([f"The boundary equilibria are not proved complete: {doubts}."])
        if not only:
            yield Paragraph(
                ["Values are certified. Formulas are checked independently to 50 digits."]
            )

    def _equilibria(self, listed: Iterable[Equilibrium], kind: str) -> Iterator[Block]:
        for found in listed:
            present = self.summary.present(found) if len(self._result.model.species) > 1 else ""
            line: list[Inline] = [
                f"{kind} of {present}" if present else kind,
                ", ",
                found.stability.replace("undecided", "stability undecided"),
            ]
            if (radius := found.spectral_radius) is not None:
                line += [", spectral radius ", Number(radius, telling_digits(radius))]
            if found.det_I_minus_J is not None:
                line += [", ", self._det, " = ", Number(found.det_I_minus_J)]
            yield Paragraph([*line, f" ({found.note}):" if found.note else ":"])
            pairs = zip(self._result.model.states, found.state, strict=True)
            yield Table((), [[[self._name(x.name)], [Number(v, ALL_DIGITS)]] for x, v in pairs])

    def skipped(self) -> Iterator[Block]:
        by_reason: dict[str, list[str]] = {}
        for key, reason in self._result.skipped.items():
            by_reason.setdefault(reason, []).append(key)
        for reason, keys in by_reason.items():
            yield Paragraph([f"{', '.join(keys)}: ", *self._finding(f"{reason}.")])
