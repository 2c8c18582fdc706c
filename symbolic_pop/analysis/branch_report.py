"""The result of `branch` as a document: tables, the diagram, and data for JSON, CSV and NPZ."""

from collections.abc import Iterator, Sequence
from decimal import Context, Decimal
from functools import partial
from typing import Any

import numpy as np

from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.text import as_text
from symbolic_pop.analysis import branch_diagram as diagram
from symbolic_pop.analysis.branch_result import BifurcationCurve, Branch, Continuation
from symbolic_pop.analysis.branch_samples import is_interior, point_at
from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.continuation.bifurcations import BifurcationPoint
from symbolic_pop.report.document import (
    ALL_DIGITS,
    Block,
    Document,
    Figure,
    Inline,
    Line,
    Number,
    Paragraph,
    Section,
    Table,
    joined,
    vector,
)

_SAMPLE_DIGITS = Context(prec=10)
_MOST_CLASSES = 6
_ENDS = {
    "range": "end of range",
    "closed": "closed loop",
}


def document(result: Continuation) -> Document:
    """The whole report."""
    spans = " and ".join(
        f"{span.name} from {float(span.low):.10g} to {float(span.high):.10g}"
        for span in result._ranges
    )
    sections = [
        Section("Bifurcations", list(_points(result))),
        Section("Branches", list(_branches(result))),
    ]
    if result.fixed:
        sections.insert(0, Section("Curves of bifurcations", list(_curves(result))))
    if result.warnings:
        sections.append(Section("Warnings", [Paragraph([text]) for text in result.warnings]))
    title = f"{result.model.name or result.model._origin or 'Model'}: {spans}"
    columns = _columns(result)
    arrays = {name: np.array(cells) for name, cells in columns}
    return Document(title, sections, _data(result), columns, arrays)


def sample_decimal(value: float) -> Decimal:
    """A double, to the digits that continuation is good for."""
    return _SAMPLE_DIGITS.create_decimal(repr(float(value)))


def _short(value: float) -> Number:
    return Number(sample_decimal(value))


def _state(point: BifurcationPoint) -> Line:
    if len(point.state) > _MOST_CLASSES:
        return ["total ", Number(sum(point.state, Decimal(0)))]
    return vector(point.state)


def point_table(points: Sequence[BifurcationPoint], name: str) -> Iterator[Block]:
    """A row for each point, and then their notes. `name` is that of the parameter."""
    header = ["kind", "period", name, "state", "coefficient", "criticality"]
    rows: list[Sequence[Line]] = [
        [
            [point.kind],
            [str(point.period)],
            [Number(point.parameter, ALL_DIGITS)],
            _state(point),
            [] if point.coefficient is None else [Number(point.coefficient)],
            [point.criticality or ""],
        ]
        for point in points
    ]
    yield Table([[word] for word in header], rows)
    # The two ends of a vertical branch share their parameter and their note.
    for kind, place, note in dict.fromkeys((p.kind, p.parameter, p.note) for p in points):
        if note:
            lead = f"The {diagram.kind_name(kind)} point at {name} = "
            yield Paragraph([lead, Number(place), f": {note}."])


def _points(result: Continuation) -> Iterator[Block]:
    name = result.varied[0]
    for other, value in result.fixed.items():
        yield Paragraph([f"Along {name}, with {other} held at ", _short(value), "."])
    if not result.points:
        yield Paragraph(["No bifurcation was found in this range."])
        return
    yield from point_table(result.points, name)
    doubtful = any(point.evidence != "certified" for point in result.points)
    yield Paragraph(
        [
            ("Unless noted, each" if doubtful else "Each")
            + " point is certified: ball arithmetic encloses one solution of its defining system. "
            "Coefficients are for a critical eigenvector of length 1: a in ξ → ξ + aξ² at a "
            "multiplier 1, b in ξ → −ξ + bξ³ at a flip, and Re d in z → exp(iθ) z (1 + d|z|²). "
            "Criticality concerns the critical direction alone; the branches give the stability."
        ]
    )


def parameter_span(values: Array, result: Continuation) -> Line:
    """From the least to the greatest. A sample just short of a bifurcation is shown as that."""
    span, ends = result._ranges[0], []
    for value in (values.min(), values.max()):
        exact = point_at(value, result.points, span) if is_interior(value, span) else None
        ends.append([_short(value if exact is None else float(exact))])
    return joined(ends, " to ")


def stable_spans(branch: Branch, result: Continuation) -> Line:
    """The parameter's values over each stable stretch."""
    parts = [part for word, part in diagram.stretches(branch.stability) if word == "stable"]
    spans = [parameter_span(branch.parameter[part], result) for part in parts]
    neutral = all(stability == "undecided" for stability in branch.stability)
    return joined(spans) or ["undecided" if neutral else "nowhere"]


def branch_name(branch: Branch, result: Continuation) -> str:
    """Its kind, with the classes present if it is on the boundary."""
    present = np.flatnonzero(branch.states[0].any(axis=0))
    if not len(present):
        return "extinction"
    if branch.kind.startswith("boundary"):
        names = [result.model.states[i].name for i in present]
        more = ", ..." if names[_MOST_CLASSES:] else ""
        return f"{branch.kind} of {', '.join(names[:_MOST_CLASSES])}{more}"
    return branch.kind


def end_words(ends: Sequence[str]) -> Line:
    """Why a curve stops."""
    return [", ".join(dict.fromkeys(_ENDS.get(end, end) for end in ends))]


def _branches(result: Continuation) -> Iterator[Block]:
    name = result.varied[0]
    if all(branch.kind != "equilibrium" for branch in result.branches):
        yield Paragraph(["No positive equilibrium was found in this range."])
    rows: list[Sequence[Line]] = [
        [
            [str(k)],
            [branch_name(branch, result)],
            [str(branch.period)],
            parameter_span(branch.parameter, result),
            stable_spans(branch, result),
            end_words(branch.ends),
        ]
        for k, branch in enumerate(result.branches, 1)
    ]
    if rows:
        yield Table([[word] for word in ("", "kind", "period", name, "stable", "ends")], rows)
    proved: list[Line] = [[_short(value)] for value, complete in result._checks if complete]
    text: list[Inline] = ["Branches are followed in doubles. "]
    if proved:
        text += [f"At {name} = ", *joined(proved), " they pass through every positive equilibrium"]
        text += [", by a list that is proved complete. Elsewhere that rests on a search."]
    else:
        text += ["That no branch is missing rests on a search from many starts."]
    yield Paragraph(text)
    caption = "The branches. Solid lines are stable, dashed ones unstable."
    yield Figure("branches", [caption], partial(diagram.draw_branches, result), (6.0, 4.0))


def _curves(result: Continuation) -> Iterator[Block]:
    def place(curve: BifurcationCurve, k: int) -> Line:
        return vector([sample_decimal(value) for value in curve.parameters[k]])

    rows: list[Sequence[Line]] = [
        [
            [str(k)],
            [curve.kind],
            place(curve, 0),
            place(curve, -1),
            end_words(curve.ends),
            joined([f"{name} at ", *place(curve, i)] for name, i in curve.resonances),
        ]
        for k, curve in enumerate(result.curves, 1)
    ]
    pair = f"({', '.join(result.varied)})"
    header = ("", "kind", f"from {pair}", "to", "ends", "strong resonances")
    none = Paragraph(["No curve of bifurcations was found in these ranges."])
    yield Table([[word] for word in header], rows) if rows else none
    caption = "Bifurcations of equilibria. Along a solid line the other multipliers are stable."
    yield Figure("curves", [caption], partial(diagram.draw_curves, result), (6.0, 4.0))


def _data(result: Continuation) -> dict[str, Any]:
    data: dict[str, Any] = {
        "states": [state.name for state in result.model.states],
        "varied": [
            {"name": span.name, "low": as_text(span.low), "high": as_text(span.high)}
            for span in result._ranges
        ],
        "points": result.points,
        "branches": [
            {"kind": b.kind, "period": b.period, "ends": b.ends, "samples": list(_samples(b))}
            for b in result.branches
        ],
    }
    if result.fixed:
        data["fixed"] = {name: sample_decimal(value) for name, value in result.fixed.items()}
        data["curves"] = [_curve_data(curve) for curve in result.curves]
    return data | {"warnings": result.warnings}


def _samples(branch: Branch) -> Iterator[dict[str, Any]]:
    for k, cycle in enumerate(branch.states.tolist()):
        points = [[sample_decimal(x) for x in state] for state in cycle]
        yield {
            "parameter": sample_decimal(branch.parameter[k]),
            "state": points[0],
            **({"cycle": points} if branch.period > 1 else {}),
            "spectral_radius": sample_decimal(branch.spectral_radius[k]),
            "stability": branch.stability[k],
        }


def _curve_data(curve: BifurcationCurve) -> dict[str, Any]:
    samples = [
        {
            "parameters": [*map(sample_decimal, pair)],
            "state": [*map(sample_decimal, state)],
            "stability": word,
        }
        for pair, state, word in zip(curve.parameters, curve.states, curve.stability, strict=True)
    ]
    resonances = [{"resonance": name, **samples[k]} for name, k in curve.resonances]
    return {"kind": curve.kind, "ends": curve.ends, "resonances": resonances, "samples": samples}


def _columns(result: Continuation) -> list[tuple[str, Sequence[Any]]]:
    """One row for each sample and each time in its cycle; with two parameters, for the curves."""
    own = [*result.varied, *(state.name for state in result.model.states)]
    rows: list[list[Any]] = []
    if result.fixed:
        extra = ["curve", "kind", "stability"]
        for k, curve in enumerate(result.curves, 1):
            for numbers, stability in zip(
                np.hstack([curve.parameters, curve.states]).tolist(), curve.stability, strict=True
            ):
                rows.append([*numbers, k, curve.kind, stability])
    else:
        extra = ["branch", "kind", "period", "time", "spectral_radius", "stability"]
        for k, branch in enumerate(result.branches, 1):
            for i, time in np.ndindex(branch.states.shape[:2]):
                numbers = [float(branch.parameter[i]), *branch.states[i, time].tolist()]
                verdict = [float(branch.spectral_radius[i]), branch.stability[i]]
                rows.append([*numbers, k, branch.kind, branch.period, time, *verdict])
    names = Steps(own)
    header = own + [names.fresh(name).name for name in extra]
    return [(name, [row[j] for row in rows]) for j, name in enumerate(header)]
