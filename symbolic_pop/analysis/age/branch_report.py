"""Branches in continuous age as a Document."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from symbolic_pop.analysis import branch_report as discrete
from symbolic_pop.analysis.age.branch import AgeContinuation
from symbolic_pop.report.document import (
    ALL_DIGITS,
    Block,
    Document,
    Line,
    Number,
    Paragraph,
    Section,
    Table,
    vector,
)

_EVIDENCE = (
    "Transcritical points are certified by ball arithmetic. Folds and Hopf points are estimates: "
    "Newton's method solves their defining systems beyond the digits shown, without an enclosure. "
    "Stability along the branches comes from a count of roots in doubles."
)


def document(result: AgeContinuation) -> Document:
    """The report of a discrete model, with its own table of points and no spectral radius."""
    whole = discrete.document(result)
    points = Section("Bifurcations", list(_points(result)))
    branches = [
        {**branch, "samples": [_without_radius(sample) for sample in branch["samples"]]}
        for branch in whole.data["branches"]
    ]
    columns = [column for column in whole.columns if not _is_unknown(column[1])]
    return replace(
        whole,
        sections=[points if s.title == points.title else s for s in whole.sections],
        data={**whole.data, "branches": branches},
        columns=columns,
        arrays={name: whole.arrays[name] for name, _ in columns},
    )


def _without_radius(sample: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in sample.items() if key != "spectral_radius"}


def _is_unknown(cells: Any) -> bool:
    return len(cells) > 0 and cells[0] != cells[0]


def _points(result: AgeContinuation) -> Iterator[Block]:
    if not result.points:
        yield Paragraph(["No bifurcation was found in this range."])
        return
    rows: list[list[Line]] = [
        [
            [point.kind],
            [Number(point.parameter, ALL_DIGITS)],
            vector(point.state),
            [Number(omega)] if (omega := getattr(point, "frequency", None)) else [],
            [point.criticality or ""],
            [point.evidence],
        ]
        for point in result.points
    ]
    header = ("kind", result.varied[0], "state", "frequency", "criticality", "evidence")
    yield Table([[word] for word in header], rows)
    yield Paragraph([_EVIDENCE])
