"""A mutant's invasion as a Document, with the pairwise invasibility plot."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from symbolic_pop.analysis.community.report import (
    ANSWERS,
    noted,
    qualified,
    skipped_parts,
    starred,
    title_of,
)
from symbolic_pop.analysis.derivation_data import apart_from_implicit
from symbolic_pop.analysis.sweeping import beside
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
    vector,
)
from symbolic_pop.report.model_blocks import Labels, model_section

if TYPE_CHECKING:
    from symbolic_pop.analysis.community.mutant_records import MutantInvasion

_MARKERS = {
    "continuously stable": "o",
    "branching point": "^",
    "garden of Eden": "s",
    "repeller": "X",
    "undecided": "D",
}
_ASSUMED = (
    "These results concern a mutant while it is rare. It has its species' rates at the residents' "
    "densities, with every use of the trait changed, and only a column of F counts as a parent: "
    "there is no inheritance through mates."
)
#: A smaller growth rate is rounding.
_NEUTRAL = 1e-12


def document(result: "MutantInvasion") -> Document:
    """The report, the JSON data, and the plot's numbers."""
    labels = Labels(result.model)
    parts = [
        ("", _summary(result, labels)),
        ("Model", model_section(result.model).blocks),
        ("Formulas", _formulas(result, labels)),
        ("Singular strategies", _strategies(result, labels)),
        ("Skipped", skipped_parts(result.skipped)),
    ]
    sections = [Section(title, found) for title, blocks in parts if (found := list(blocks))]
    title, traits, exponents = title_of(result.model), result.traits, result.exponents
    if traits is None or exponents is None:
        return Document(title, sections, _data(result))
    columns: list[tuple[str, Any]] = [
        (result.trait, np.repeat(traits, len(traits))),
        (result.mutant, np.tile(traits, len(traits))),
        (beside([result.trait], "exponent"), exponents.ravel()),
    ]
    arrays = {"traits": traits, "exponents": exponents}
    return Document(title, sections, _data(result), columns, arrays)


def _data(result: "MutantInvasion") -> dict[str, Any]:
    formulas, implicit, reasons = apart_from_implicit(result.formulas)
    optional = {"invader": result.invader, "implicit_formulas": implicit, "note": result.note}
    found = {"selection": result.selection, "strategies": result.strategies}
    absent = {*result.skipped, *([] if result._range else ["strategies"])}
    return {
        "name": result.model.name,
        "states": [x.name for x in result.model.states],
        "trait": result.trait,
        "mutant": result.mutant,
        "formulas": formulas,
        **{key: value for key, value in optional.items() if value},
        **{key: value for key, value in found.items() if key not in absent},
        "skipped": {**result.skipped, **reasons},
        "warnings": result.warnings,
    }


def _summary(result: "MutantInvasion", labels: Labels) -> Iterator[Block]:
    trait = labels.name(result.trait)
    for found in result.selection:
        favoured: Line = ["favours a ", "larger " if found.gradient > 0 else "smaller ", trait]
        yield Paragraph(
            [
                f"At the {qualified('equilibrium', found.stability)} ",
                *vector(found.state, 4),
                " the selection gradient is ",
                Number(found.gradient),
                *([", which ", *favoured] if found.gradient else []),
                ".",
            ]
        )
    if not result.selection and "selection" not in result.skipped:
        yield Paragraph(["At the model's own values, no equilibrium of the residents was found."])
    if result._range and "strategies" not in result.skipped:
        for strategy in result.strategies:
            kind = strategy.kind.replace("undecided", "of undecided kind")
            article = "" if kind.startswith(("of", "continuously")) else "a "
            line: list[Inline] = ["The singular strategy ", trait, " = ", Number(strategy.trait)]
            doubt = ", but the residents' equilibrium is unstable there"
            yield Paragraph(
                [*line, f" is {article}{kind}{doubt * (strategy.stability == 'unstable')}."]
            )
        if not result.strategies:
            yield Paragraph(["No singular strategy was found in the range."])
    yield Paragraph([_ASSUMED])
    yield from noted(result.note)


def _formulas(result: "MutantInvasion", labels: Labels) -> Iterator[Block]:
    found, n, mutant = result.formulas, labels.own("n"), labels.name(result.mutant)
    slope = Math(f"∂{n.text}/∂{mutant.text}", rf"\partial {n.latex}/\partial {mutant.latex}")
    bend = Math(
        f"∂²{n.text}/∂{mutant.text}²", rf"\partial^2 {n.latex}/\partial {{{mutant.latex}}}^2"
    )
    same: Line = ["at ", mutant, " = ", labels.name(result.trait)]
    shown: list[tuple[str, Math, Line]] = [
        ("fitness", n, ["of a mutant with the trait ", mutant]),
        ("gradient", slope, ["the selection gradient, ", *same]),
        ("curvature", bend, same),
    ]
    yield from (
        Equation(key, [left], found[key], remark) for key, left, remark in shown if key in found
    )
    pairs = zip(found.get("x_star", ()), found.get("gradient_star", ()), strict=False)
    for k, (state, gradient) in enumerate(pairs, 1):
        remark = ["the residents at rest, where this is positive"]
        yield Equation(f"x_star-{k}", [starred(labels.own("x"))], state, remark)
        yield Equation(f"gradient_star-{k}", [slope], gradient, ["there"])


def _strategies(result: "MutantInvasion", labels: Labels) -> Iterator[Block]:
    trait = labels.name(result.trait)
    rows: list[list[Line]] = [
        [
            [Number(found.trait, ALL_DIGITS)],
            [
                f"{found.period}-cycle"
                if found.period > 1
                else qualified("equilibrium", found.stability)
            ],
            [ANSWERS[found.evolutionarily_stable]],
            [ANSWERS[found.convergence_stable]],
            [found.evidence],
        ]
        for found in result.strategies
    ]
    if rows:
        titles = ["Residents", "Uninvadable", "Attracting", "Evidence"]
        yield Table([[trait], *([title] for title in titles)], rows)
    if result._range:
        yield Paragraph(
            ["They are sought where the gradient changes its sign, so a close pair may be missed."]
        )
        caption = "Pairwise invasibility. A mutant invades in the blue region; where it is grey, "
        caption += "no resident population was found."
        yield Figure("invasibility", [caption], partial(_draw, result, trait), (4.8, 4.8))


def _draw(result: "MutantInvasion", trait: Math, canvas: Any) -> None:
    from symbolic_pop.report.as_image import COLOURS, plot_label  # needs Matplotlib

    traits, exponents = result.traits, result.exponents
    assert traits is not None
    assert exponents is not None
    axes, growth = canvas.subplots(), np.clip(exponents.T, -1e3, 1e3)
    # Divided by the difference of the traits, the growth is smooth across the diagonal.
    gap = traits[:, None] - traits
    slope = np.divide(growth, gap, out=np.zeros_like(growth), where=gap != 0)
    above, below = (
        np.pad(slope.diagonal(k), ends, "edge") for k, ends in ((-1, (0, 1)), (1, (1, 0)))
    )
    np.fill_diagonal(
        slope,
        np.where(np.isnan(below), above, np.where(np.isnan(above), below, (above + below) / 2)),
    )
    low, high = traits[0], traits[-1]
    for side, corner in ((1, (low, high)), (-1, (high, low))):
        (half,) = axes.fill(*zip((low, low), corner, (high, high), strict=True), fc="none")
        region = axes.contourf(
            traits, traits, side * slope, [_NEUTRAL / (high - low), np.inf], colors=[COLOURS[5]]
        )
        region.set_clip_path(half)
    empty = np.isnan(exponents).all(axis=1)
    axes.fill_between(traits, low, high, where=_widened(empty), color="0.85", linewidth=0)
    axes.plot([low, high], [low, high], color="black", linewidth=0.8)
    for kind, marker in _MARKERS.items():
        values = [
            float(s.trait)
            for s in result.strategies
            if s.kind == kind and s.stability != "unstable"
        ]
        if values:
            axes.plot(values, values, marker, color=COLOURS[1], label=kind)
    scale = "log" if result._range and result._range.log else "linear"
    axes.set(xscale=scale, yscale=scale, xlim=(low, high), ylim=(low, high), box_aspect=1)
    axes.set(xlabel=f"resident {plot_label(trait)}", ylabel=f"mutant {plot_label(trait)}")
    if axes.get_legend_handles_labels()[0]:
        canvas.legend(loc="outside upper center", ncols=2)


def _widened(marked: Any) -> Any:
    """The marks with their neighbours, so that a band covers the cells on both its sides."""
    padded = np.pad(marked, 1)
    return padded[:-2] | marked | padded[2:]
