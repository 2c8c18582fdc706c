"""A model in a report: its equations, its parameter table and its life-cycle graph."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial

from sympy import Expr, Symbol

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.latex import as_latex, look
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.text import as_text
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.declarations import Parameter, bounds_of
from symbolic_pop.model.model import Model, names_in
from symbolic_pop.model.typeset import notation_of
from symbolic_pop.report.document import (
    ALL_DIGITS,
    Block,
    Equation,
    Figure,
    Inline,
    Line,
    Math,
    Number,
    Paragraph,
    Section,
    Supplement,
    Table,
    joined,
)
from symbolic_pop.report.life_cycle import Arrow, life_cycle_graph

_MOST_LISTED_STATES = 12
_SLOPES = {
    frozenset({-1}): "decreasing",
    frozenset({1}): "increasing",
    frozenset({-1, 0}): "nonincreasing",
    frozenset({0, 1}): "nondecreasing",
}


def model_section(model: Model) -> Section:
    """The section "Model", for any result. The terminal's text leaves it out, at no cost."""
    return Section("Model", [Supplement(partial(_blocks, model))])


class Labels:
    """Symbols for a report on a model: the user's in their notation, and ours apart from them."""

    def __init__(self, model: Model):
        self.notation = notation_of(model)
        self._names = names_in(model)
        self._looks = {look(self.name(name).latex) for name in self._names}

    def name(self, name: str) -> Math:
        """A state, parameter or step."""
        return Math(name, as_latex(Symbol(name), self.notation))

    def own(self, name: str, text: str = "") -> Math:
        """One of our labels, with a tilde if the user has that name, or one that looks like it."""
        latex = as_latex(Symbol(name))
        while look(latex) in self._looks:
            latex = rf"\widetilde{{{latex}}}"
        return Math((text or name) + "~" * (not self._names.isdisjoint({name, text})), latex)


def _blocks(model: Model) -> Iterator[Block]:
    labels = Labels(model)
    if model.source:
        yield Paragraph([f"Source: {model.source.rstrip('.')}."])
    if isinstance(model, AgeModel):
        yield from _vital_rates(model, labels)
    else:
        yield from _equations(model, labels)
    yield from _functions(model, labels)
    if model.parameters:
        header = [["Parameter"], ["Value"], ["Range"], ["Meaning"]]
        rows = [_parameter(parameter, labels) for parameter in model.parameters.values()]
        used = [j for j in range(len(header)) if any(row[j] for row in rows)]
        yield Table([header[j] for j in used], [[row[j] for j in used] for row in rows])
    if not isinstance(model, AgeModel):
        yield _graph(model, labels)


def _formula(steps: Steps, labels: Labels, expr: Expr) -> Formula:
    return Formula(expr, steps.where([expr]), "proved", labels.notation)


def _vital_rates(model: AgeModel, labels: Labels) -> Iterator[Block]:
    formula = partial(_formula, Steps(given=model.definitions.items()), labels)
    span: Line = ["at age ", formula(model.age), " in [0, ", _constant(model.max_age), ")"]
    sizes = joined([formula(size)] for size in model.states)
    yield Paragraph(["The rates ", *span, " depend on the total ", *sizes, "."])
    for size, birth, death in zip(model.states, model.birth, model.death, strict=True):
        for kind, rate in (("birth", birth), ("death", death)):
            left = _math(rf"\mathrm{{{kind}}}_{{{labels.name(size.name).latex}}}")
            yield Equation(f"{kind}-{size.name}", [left], formula(rate))


def _equations(model: Model, labels: Labels) -> Iterator[Block]:
    formula = partial(_formula, Steps(given=model.definitions.items()), labels)
    states: list[Line] = [[formula(state)] for state in model.states]
    if len(states) > _MOST_LISTED_STATES:
        states[2:-1] = [["…"]]
    x, t, f, s = (labels.own(name).latex for name in "xtFT")
    opening: list[Inline] = ["The state is ", _math(f"{x} ="), " (", *joined(states), ")"]
    if model.fertility is None or model.transition is None:
        yield Paragraph([*opening, ", and it changes in one step to"])
        for state, expr in zip(model.states, model.equations, strict=True):
            left = _math(f"{labels.name(state.name).latex}({t}+1)")
            yield Equation(f"model-{state.name}", [left], formula(expr))
        return
    step = _math(f"{x}({t}+1) = ({f} + {s})\\,{x}({t})")
    yield Paragraph([*opening, ", and ", step, " with the fertility and transition matrices"])
    for key, name, matrix in (
        ("fertility", f, model.fertility),
        ("transition", s, model.transition),
    ):
        yield Equation(key, [_math(name)], [[formula(e) for e in row] for row in matrix.tolist()])


def _math(latex: str) -> Math:
    """Notation in a block that plain text never shows."""
    return Math(latex, latex)


def _functions(model: Model, labels: Labels) -> Iterator[Block]:
    for name, facts in model.functions.items():
        head, slope = labels.name(name), _SLOPES.get(frozenset(facts.slope))
        line: list[Inline] = [
            "The rate ",
            head,
            " is unspecified",
            f" and {slope}" if slope else "",
        ]
        if facts.at_zero is not None:
            line += [", with ", _math(f"{head.latex}(0) ="), " ", _constant(facts.at_zero)]
        yield Paragraph([*line, "."])


def _parameter(parameter: Parameter, labels: Labels) -> list[Line]:
    low, high = bounds_of(parameter)
    ends = ("[", "]") if parameter.range else ("(", ")")
    opening, closing = "(" if low.is_infinite else ends[0], ")" if high.is_infinite else ends[1]
    return [
        [Formula(parameter.symbol, _notation=labels.notation)],
        [] if parameter.value is None else [_constant(parameter.value)],
        [opening, _constant(low), ", ", _constant(high), closing],
        [parameter.meaning] if parameter.meaning else [],
    ]


def _constant(value: Expr) -> Inline:
    """An exact number, as a decimal if it is one."""
    if not value.is_Rational:
        return Formula(value)
    places = value.q.bit_length()
    digits, rest = divmod(value.p * 10**places, value.q)
    if rest:
        return _math(f"{value.p}/{value.q}")
    sign, figures, _ = Decimal(digits).as_tuple()
    return Number(Decimal((sign, figures, -places)), ALL_DIGITS)


def _graph(model: Model, labels: Labels) -> Figure:
    states = [labels.name(state.name) for state in model.states]
    if model.fertility is None or model.transition is None:
        steps, blank = Steps(given=model.definitions.items()), Math("", "")
        arrows = [
            Arrow(j, i, False, blank, blank)
            for i, expr in enumerate(model.equations)
            for j, state in enumerate(model.states)
            if state in steps.inputs([expr])
        ]
        caption = "The classes, with an arrow to each from those that its next value depends on."
        return life_cycle_graph(states, arrows, [caption])
    arrows = []
    f, t = labels.own("F"), labels.own("T")
    for name, matrix in ((f, model.fertility), (t, model.transition)):
        for (i, j), rate in sorted(matrix.todok().items()):
            index = f"{i + 1}{',' * (len(states) > 9)}{j + 1}"
            entry = Math(f"{name.text}{index}", f"{name.latex}_{{{index}}}")
            shown = Math(as_text(rate), as_latex(rate, labels.notation))
            arrows.append(Arrow(j, i, name is f, shown, entry))
    words: Line = [
        "The life cycle. Dashed arrows are births (",
        f,
        "), and solid ones transitions (",
        t,
        ").",
    ]
    return life_cycle_graph(states, arrows, words)
