"""A stability map as a Document."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from symbolic_pop.analysis import stability_map_plots as plots
from symbolic_pop.analysis.stability_grid import StabilityMap
from symbolic_pop.analysis.sweeping import Deferred, beside, described_axes
from symbolic_pop.report.as_csv import LazyColumn
from symbolic_pop.report.document import Block, Document, Figure, Paragraph, Section, Table
from symbolic_pop.report.model_blocks import Labels, model_section

_COUNTS = ("equilibria", "stable", "fold", "flip", "neimark_sacker")
_ORBITS = ("outcome", "period", "lyapunov")


def document(result: StabilityMap) -> Document:
    """How many cells there are of each kind, a plot, and every cell for programs."""
    names = [*_COUNTS, "certified", *(_ORBITS if result.outcome is not None else ())]
    arrays = {beside([*result.varied], name): getattr(result, name) for name in names}
    size = (7.0, 4.2) if result.outcome is None else (7.0, 7.6)
    figure = Figure("map", ["The kind of each cell."], partial(plots.draw, result), size)
    return Document(
        f"Stability map of {result.model.name or 'the model'}",
        [Section("", [*_summary(result), figure]), model_section(result.model)],
        Deferred(partial(_data, result, names)),
        _columns(result),
        {**result.varied, **arrays},
    )


def _summary(result: StabilityMap) -> list[Block]:
    blocks: list[Block] = []
    for (name, values), log in zip(result.varied.items(), result._logarithmic, strict=True):
        span = f": {len(values):,} values from {values[0]:.6g} to {values[-1]:.6g}"
        blocks.append(Paragraph([Labels(result.model).name(name), span, ", in equal ratios" * log]))
    kinds: Counter[Any] = Counter()
    for block in result._blocks(*_COUNTS):
        kinds.update(plots.counted(plots.packed(block)))
    described = {plots.words(kind): count for kind, count in sorted(kinds.items())}
    blocks.append(_table("positive equilibria", described, result.stable.size))
    if result.outcome is not None:
        outcomes: Counter[str] = Counter()
        for (block_of_outcomes,) in result._blocks("outcome"):
            outcomes.update(block_of_outcomes.tolist())
        blocks.append(_table("orbit", dict(outcomes.most_common()), result.stable.size))
    note = (
        f"Certified by error bounds: {np.count_nonzero(result.certified):,} cells. Redone in "
        f"higher precision: {result._redone:,}. For the cells, write a csv, npz or png file."
    )
    return [*blocks, Paragraph([note])]


def _table(subject: str, counts: dict[str, int], size: int) -> Table:
    rows = [[[name], [f"{count:,}"], [f"{count / size:.1%}"]] for name, count in counts.items()]
    return Table([[subject], ["cells"], ["share"]], rows)


def _data(result: StabilityMap, names: Sequence[str]) -> dict[str, Any]:
    data: dict[str, Any] = {"varied": described_axes(result.varied)}
    data |= {name: getattr(result, name).tolist() for name in names}
    if result.outcome is not None:
        data["period"] = [[period or None for period in row] for row in data["period"]]
        data["lyapunov"] = [[repr(x) if x == x else None for x in row] for row in data["lyapunov"]]
    return data | {"warnings": result.warnings}


def _columns(result: StabilityMap) -> list[tuple[str, Sequence[Any]]]:
    (first, p), (second, q) = result.varied.items()
    column, stable = partial(LazyColumn, result.stable.size), result.stable.reshape(-1)
    certified = result.certified.reshape(-1)
    # The last label is the one that a count of -1 picks.
    numbers = np.array([*range(max(0, result.equilibria.max()) + 1), -1])
    ours: dict[str, Any] = {
        name: column(getattr(result, name).reshape(-1).take, numbers) for name in _COUNTS
    }
    ours["evidence"] = column(
        lambda rows: np.where(stable[rows] < 0, 2, certified[rows]),
        ["estimate", "certified", "undecided"],
    )
    if result.outcome is not None:
        ours |= {name: getattr(result, name).reshape(-1) for name in _ORBITS}
    return [
        (first, column(lambda rows: rows // len(q), p)),
        (second, column(lambda rows: rows % len(q), q)),
        *((beside([first, second], name), cells) for name, cells in ours.items()),
    ]
