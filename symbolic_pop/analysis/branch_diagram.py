"""Bifurcation diagrams: stable solid, unstable dashed, and each point labelled."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from symbolic_pop.algebra.latex import name_as_latex
from symbolic_pop.analysis.branch_result import Branch, Continuation
from symbolic_pop.analysis.ranges import ParameterRange

_LINES: dict[str, dict[str, Any]] = {
    "stable": {"linestyle": "-", "linewidth": 1.5},
    "unstable": {"linestyle": (0, (4, 2)), "linewidth": 0.9},
    "undecided": {"linestyle": ":", "linewidth": 1.3},
}
#: The label, marker and full name of each kind.
_KINDS = {
    "transcritical": ("TC", "s", "transcritical"),
    "fold": ("LP", "o", "fold"),
    "flip": ("PD", "D", "flip"),
    "neimark-sacker": ("NS", "^", "Neimark–Sacker"),
    "hopf": ("H", "v", "Hopf"),
    "border-collision": ("BC", "X", "border collision"),
}
_CORNERS = ((-1, 1), (1, -1), (1, 1), (-1, -1), (0, 1.3), (0, -1.3))
#: The ratios beyond which the parameter's axis, and the population's, are logarithmic.
_WIDE, _TALL = 1e3, 50


def kind_name(kind: str) -> str:
    """A kind of bifurcation, as running text spells it."""
    return _KINDS[kind][2]


def stretches(stability: Sequence[str]) -> Iterator[tuple[str, slice]]:
    """Runs of steps with one verdict. A step to a bifurcation has that of its other end."""
    steps = [b if a == "undecided" else a for a, b in pairwise(stability)]
    start = 0
    for word, run in groupby(steps or stability):
        stop = start + len(list(run))
        yield word, slice(start, stop + 1)
        start = stop


def _label(name: str) -> str:
    """A name as mathematics, or as text if Matplotlib has no glyphs for it."""
    from matplotlib.mathtext import MathTextParser

    label = f"${name_as_latex(name)}$"
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        return name
    return label


def _scale(axes: Any, side: str, span: ParameterRange) -> None:
    low, high = float(span.low), float(span.high)
    log = span.log or (low > 0 and high / low >= _WIDE)
    axes.set(**{f"{side}scale": "log" if log else "linear", f"{side}label": _label(span.name)})
    axes.set(**{f"{side}lim": (low, high)})


def _name(branch: Branch) -> str:
    if not branch.states.any():
        return "extinction"
    return branch.kind.replace("cycle", f"{branch.period}-cycle")


def draw_branches(result: Continuation, figure: Any) -> None:
    """The total population on every branch, against the parameter."""
    axes, states = figure.add_subplot(), result.model.states
    _scale(axes, "x", result._ranges[0])
    axes.set_ylabel(_label(states[0].name) if len(states) == 1 else "total population")
    names = list(dict.fromkeys(map(_name, result.branches)))
    colours = {name: "0.35" if name == "extinction" else f"C{k}" for k, name in enumerate(names)}
    for k, branch in reversed(list(enumerate(result.branches))):
        totals = branch.states.sum(axis=2)
        for stability, part in stretches(branch.stability):
            style: dict[str, Any] = _LINES[stability] | {
                "color": colours[_name(branch)],
                "gid": f"branch{k + 1}",
            }
            style["linewidth"] *= 1 if branch.period < 4 else 0.7
            axes.plot(branch.parameter[part], totals[part], **style)
    places = [(float(p.parameter), float(sum(p.state))) for p in result.points]
    _frame(axes, result, [total for _, total in places])
    entries: list[tuple[str, dict[str, Any]]] = [
        (name, {"color": colour}) for name, colour in colours.items()
    ]
    entries += _styles([word for branch in result.branches for word in _verdicts(branch, axes)])
    for kind, (label, marker, name) in _KINDS.items():
        mark = {"marker": marker, "linestyle": "", "color": "black", "markersize": 4}
        if own := [xy for xy, p in zip(places, result.points, strict=True) if p.kind == kind]:
            axes.plot(*zip(*own, strict=True), **mark, clip_on=False, zorder=5)
            entries.append((f"{label}: {name}", mark))
    _legend(figure, entries)
    _annotate(axes, [_KINDS[point.kind][0] for point in result.points], places)


def _verdicts(branch: Branch, axes: Any) -> list[str]:
    """The verdicts that hold over a visible stretch."""
    places = np.column_stack([branch.parameter, branch.states[:, 0].sum(axis=1)])
    shares = np.clip((axes.transData - axes.transAxes).transform(places), 0, 1)
    runs = stretches(branch.stability)
    return [word for word, part in runs if np.ptp(shares[part], axis=0).max() > 0.002]


def _frame(axes: Any, result: Continuation, marked: list[float]) -> None:
    """Fit the height to the branches, leaving out their flight to infinity."""
    tops, middles = list(marked), []
    width = np.ptp(axes.xaxis.get_transform().transform(np.array(axes.get_xlim())))
    for branch in result.branches:
        totals = branch.states.sum(axis=2).max(axis=1)
        across = axes.xaxis.get_transform().transform(branch.parameter)
        if not totals.any() or np.ptp(across) <= 1e-7 * width:
            continue
        moves = np.abs(np.gradient(across))
        order = np.argsort(totals)
        shares = np.cumsum(moves[order]) / moves.sum()
        low, cut = totals[order][np.searchsorted(shares, (0.3, 0.93))]
        tops.append(cut if "unbounded" in branch.ends else totals.max())
        middles.append(low)
    top = max(tops, default=0) or 10.0
    if middles and top / min(middles) > _TALL:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(middles) / 100)))
        axes.set_ylim(-min(middles) / 2_000, 2 * top)
    else:
        axes.set_ylim(-0.025 * top, 1.05 * top)


def draw_curves(result: Continuation, figure: Any) -> None:
    """The curves of bifurcations in the plane of two parameters."""
    axes = figure.add_subplot()
    for side, span in zip("xy", result._ranges, strict=True):
        _scale(axes, side, span)
    colours = {kind: f"C{k}" for k, kind in enumerate(_KINDS)}
    labels, places = [], []
    for curve in result.curves:
        for stability, part in stretches(curve.stability):
            axes.plot(*curve.parameters[part].T, **_LINES[stability], color=colours[curve.kind])
        for name, k in curve.resonances:
            axes.plot(*curve.parameters[k], "o", color="black", markersize=3.5, zorder=5)
            labels.append(name)
            places.append(tuple(curve.parameters[k]))
    kinds = {curve.kind for curve in result.curves}
    entries = [(_KINDS[kind][2], {"color": c}) for kind, c in colours.items() if kind in kinds]
    words = {word for curve in result.curves for word, _ in stretches(curve.stability)}
    entries += [(f"otherwise {word}", style) for word, style in _styles(list(words))]
    _legend(figure, entries)
    _annotate(axes, labels, places)


def _styles(words: list[str]) -> list[tuple[str, dict[str, Any]]]:
    return [(word, style | {"color": "black"}) for word, style in _LINES.items() if word in words]


def _legend(figure: Any, entries: list[tuple[str, dict[str, Any]]]) -> None:
    from matplotlib.lines import Line2D

    if entries:
        handles = [Line2D([], [], label=name, **style) for name, style in entries]
        columns = 4 if sum(len(name) > 16 for name, _ in entries) < 2 else 3
        figure.legend(handles=handles, loc="outside lower center", ncols=columns, fontsize=8)


def _annotate(axes: Any, labels: Sequence[str], places: Sequence[tuple[float, ...]]) -> None:
    """Put each label in the corner of its point that is furthest from lines and other labels."""
    axes.figure.draw_without_rendering()
    per_point = axes.figure.dpi / 72
    lines = [axes.transData.transform(line.get_xydata()) / per_point for line in axes.lines]
    halves = [(line[1:] + line[:-1]) / 2 for line in lines]
    ink = np.concatenate([np.empty((0, 2)), *lines, *halves])
    left, bottom, right, top = axes.bbox.extents / per_point
    taken = np.full((1, 2), -1e6)
    for label, place in zip(labels, places, strict=True):
        centre = axes.transData.transform(place) / per_point
        offsets = np.array([(9 * x * r, 7 * y * r) for r in (1, 1.7) for x, y in _CORNERS])
        spots = centre + offsets
        clear = np.linalg.norm(spots[:, None] - ink, axis=2).min(axis=1, initial=8)
        apart = np.linalg.norm((spots[:, None] - taken) / (1.5, 1), axis=2).min(axis=1, initial=10)
        inside = ((spots > (left + 6, bottom + 4)) & (spots < (right, top + 4))).all(axis=1)
        best = (clear + 2 * apart + 30 * inside - np.linalg.norm(offsets, axis=1) / 4).argmax()
        taken = np.vstack([taken, spots[best]])
        where = {"xytext": offsets[best], "textcoords": "offset points"}
        axes.annotate(label, place, **where, ha="center", va="center", fontsize=7.5)
