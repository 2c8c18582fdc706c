"""Bifurcation diagrams in the style of Cushing's figures."""

from itertools import groupby
from typing import TYPE_CHECKING

from symbolic_pop import Model, branch

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_branches(axes: "Axes", model: Model, low: float, high: float, label: str) -> None:
    """Total size against the net reproductive number: solid if stable, and dashed if not."""
    found = branch(model, {"n0": (low, high)}, digits=6, doublings=0)
    for curve in found.branches:
        if curve.period > 1:
            continue
        sizes = curve.states[:, 0].sum(axis=1)
        for stability, run in groupby(range(len(sizes)), curve.stability.__getitem__):
            places = list(run)
            span = slice(max(places[0] - 1, 0), places[-1] + 2)
            if stability != "undecided":
                style = "-" if stability == "stable" else "--"
                axes.plot(curve.parameter[span], sizes[span], style, color="C0")
    axes.set(xlabel=label, ylabel="total population", xlim=(low, high))
