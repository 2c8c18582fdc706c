"""Simulations in continuous age as a Document."""

from functools import partial
from typing import Any

import numpy as np

from symbolic_pop.algebra.steps import Steps
from symbolic_pop.analysis.age.orbit import AgeOrbits, Trajectory
from symbolic_pop.analysis.branch_report import sample_decimal
from symbolic_pop.analysis.community.report import title_of
from symbolic_pop.analysis.orbit_plots import label
from symbolic_pop.analysis.sweeping import described_axes
from symbolic_pop.report.document import Document, Figure, Line, Paragraph, Section, Table

_METHOD = (
    "A simulation in doubles along the characteristics, of second order in the step. Nothing in it "
    "is certified; halve the step to see its error."
)


def document(result: AgeOrbits) -> Document:
    """The report, with the JSON data and the table of sizes."""
    names, runs = [size.name for size in result.model.states], result.runs
    header = [
        *(result.varied or ["start"]),
        "step",
        "until",
        "outcome",
        "period",
        "growth of swing",
    ]
    table = Table([[word] for word in (*header, *names)], [_row(run) for run in runs])
    caption = "The least and greatest sizes after the transient." if result.varied else "The sizes."
    figure = Figure("orbit", [caption], partial(_draw, result))
    data: dict[str, Any] = {"states": names, "steps": result.steps, "transient": result.transient}
    data |= {"varied": described_axes(result.varied)} if result.varied else {}
    data |= {"orbits": [*map(_record, runs)]} if runs[1:] or result.varied else _record(runs[0])
    data["skipped"] = {"lyapunov": "they are not computed in continuous age"}
    data["warnings"] = result.warnings
    columns = _columns(result, names)
    return Document(
        title_of(result.model),
        [Section("", [table, Paragraph([_METHOD]), figure])],
        data,
        columns,
        dict(columns),
    )


def _row(run: Trajectory) -> list[Line]:
    first = ", ".join(f"{x:.6g}" for x in (run.start if run.parameter is None else [run.parameter]))
    swing = [
        "" if x is None else f"{x:.5g}" for x in (run.oscillation_period, run.oscillation_growth)
    ]
    sizes = [f"{low:.6g} to {high:.6g}" for low, high in run.extremes.T]
    if "oscillation" not in run.outcome:
        sizes = [f"{size:.6g}" for size in run.states[-1]]
    cells = [first, f"{run.step:.4g}", f"{run.time[-1]:.6g}", run.outcome, *swing, *sizes]
    return [[cell] for cell in cells]


def _record(run: Trajectory) -> dict[str, Any]:
    numbers = {
        "parameter": run.parameter,
        "step": run.step,
        "duration": run.time[-1],
        "oscillation_period": run.oscillation_period,
        "oscillation_growth": run.oscillation_growth,
    }
    vectors = {
        "start": run.start,
        "final_state": run.states[-1],
        "least": run.extremes[0],
        "greatest": run.extremes[1],
    }
    return {
        "outcome": run.outcome,
        "period": 1 if run.outcome == "equilibrium" else None,
        **{key: sample_decimal(x) for key, x in numbers.items() if x is not None},
        **{key: [*map(sample_decimal, xs)] for key, xs in vectors.items()},
    }


def _columns(result: AgeOrbits, names: list[str]) -> list[tuple[str, Any]]:
    runs, own = result.runs, Steps([*names, *result.varied])
    lengths = [len(run.time) for run in runs]
    columns = [(own.fresh("time").name, np.concatenate([run.time for run in runs]))]
    if runs[1:]:
        columns.insert(0, (own.fresh("run").name, np.repeat(range(1, len(runs) + 1), lengths)))
    for name in result.varied:
        columns.insert(0, (name, np.repeat([run.parameter for run in runs], lengths)))
    return [*columns, *zip(names, np.concatenate([run.states for run in runs]).T, strict=True)]


def _draw(result: AgeOrbits, figure: Any) -> None:
    axes, model = figure.add_subplot(), result.model
    shown = result._shown or range(len(model.states))
    for i in shown:
        style = {"color": f"C{i}", "linewidth": 0.9}
        for run in result.runs:
            if result.varied:
                axes.plot(
                    [run.parameter] * 2, run.extremes[:, i], marker="o", markersize=3, **style
                )
            else:
                axes.plot(run.time, np.minimum(run.states[:, i], 1e150), **style)
        axes.plot([], [], label=label(model, model.states[i].name), **style)
    axes.set_xlabel(label(model, *result.varied) if result.varied else "time")
    axes.set_ylabel("total size")
    axes.legend(frameon=False)
