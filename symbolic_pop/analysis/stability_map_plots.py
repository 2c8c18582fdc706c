"""The kinds of cell in a stability map: their names, their colours, and the plot."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from symbolic_pop.analysis.orbit_plots import label
from symbolic_pop.analysis.stability_grid import StabilityMap
from symbolic_pop.numeric.sweeps.kernels import Array

#: The numbers of equilibria, and of stable, fold, flip and Neimark–Sacker ones.
Kind = tuple[int, ...]

_BITS = 12
_MOST_PIXELS = 1_200
_NONE, _UNDECIDED = "#E8E8E8", "#000000"
#: Okabe and Ito's colours keep one meaning in every map. Mixed kinds take the rest in turn.
_PURE: dict[Kind, str] = {
    (0, 0, 0, 0, 0): _NONE,
    (1, 1, 0, 0, 0): "#0072B2",
    (1, 0, 1, 0, 0): "#CC79A7",
    (1, 0, 0, 1, 0): "#E69F00",
    (1, 0, 0, 0, 1): "#009E73",
    (2, 1, 1, 0, 0): "#56B4E9",
    (2, 0, 1, 1, 0): "#F0E442",
}
_SPARE = ("#D55E00", "#332288", "#882255", "#999933", "#AAE5CF", "#663300", "#FFCCCC", "#777777")
_OUTCOMES = {
    "extinct": _NONE,
    "equilibrium": "#0072B2",
    "2-cycle": "#E69F00",
    "3-cycle": "#56B4E9",
    "4-cycle": "#F0E442",
    "5- to 8-cycle": "#CC79A7",
    "longer cycle": "#882255",
    "loop": "#009E73",
    "chaos": "#D55E00",
    "growing": "#AAE5CF",
    "overflow": "#332288",
    "underflow": "#999933",
    "undefined": "#777777",
    "undecided": _UNDECIDED,
}


def packed(counts: Sequence[Array]) -> Array:
    """One number for each cell's five counts."""
    keys = np.zeros(counts[0].shape, np.int64)
    for count in counts:
        keys = (keys << _BITS) + count + 1
    return keys


def _unpacked(key: int) -> Kind:
    return tuple((key >> _BITS * k) % (1 << _BITS) - 1 for k in reversed(range(5)))


def counted(keys: Array) -> dict[Kind, int]:
    """How many cells there are of each kind, from a flat array."""
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    found: Counter[int] = Counter()
    for key, run in zip(
        keys[starts].tolist(), np.diff(starts, append=len(keys)).tolist(), strict=True
    ):
        found[key] += run
    return {_unpacked(key): count for key, count in found.items()}


def words(kind: Kind) -> str:
    """A kind of cell, in a few words."""
    equilibria, *counts = kind
    if equilibria <= 0:
        return "undecided" if equilibria else "none"
    if counts[0] < 0:
        return f"{equilibria}, stability undecided"
    names = ("stable", "unstable (fold)", "unstable (flip)", "unstable (Neimark–Sacker)")
    return ", ".join(f"{count} {name}" for count, name in zip(counts, names, strict=True) if count)


def draw(result: StabilityMap, figure: Any) -> None:
    """The equilibria, and below them the attractors if orbits were followed."""
    picks = [
        np.unique(np.linspace(0, count - 1, min(count, _MOST_PIXELS)).round().astype(int))
        for count in result.stable.shape
    ]
    shown = np.ix_(*picks)
    panels = figure.subplots(1 + (result.outcome is not None), squeeze=False)[:, 0]
    counts = result.equilibria, result.stable, result.fold, result.flip, result.neimark_sacker
    keys, codes = np.unique(packed([count[shown] for count in counts]), return_inverse=True)
    colours, mixed = {}, 0
    for kind in map(_unpacked, keys.tolist()):
        colour = _PURE.get(kind, _UNDECIDED if kind[0] < 0 else None)
        colours[words(kind).replace("), ", "),\n")] = colour or _SPARE[mixed % len(_SPARE)]
        mixed += colour is None
    _panel(panels[0], result, codes.reshape(*map(len, picks)), colours, "positive equilibria")
    if result.outcome is not None and result.period is not None:
        outcome, period, names = result.outcome[shown], result.period[shown], list(_OUTCOMES)
        cycles = names.index("2-cycle") + np.searchsorted([2, 3, 4, 8], period)
        codes = np.select([outcome == name for name in names], [*range(len(names))], cycles)
        _panel(panels[1], result, codes, _OUTCOMES, "attractor")


def _panel(
    axes: Any,
    result: StabilityMap,
    codes: Array,
    colours: Mapping[str, str],
    title: str,
) -> None:
    from matplotlib.colors import to_rgba_array
    from matplotlib.patches import Patch

    # Cells are evenly spaced on either kind of scale, so an image can fill the axes.
    extent = [end for count in codes.shape for end in (-0.5 / (count - 1), 1 + 0.5 / (count - 1))]
    pixels = (255 * to_rgba_array([*colours.values()])).round().astype(np.uint8)[codes.T]
    style = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    axes.imshow(pixels, extent=extent, transform=axes.transAxes, **style)
    for axis, (name, values), log in zip(
        "xy", result.varied.items(), result._logarithmic, strict=True
    ):
        axes.set(**{f"{axis}lim": values[[0, -1]], f"{axis}label": label(result.model, name)})
        axes.set(**{f"{axis}scale": "log" if log else "linear"})
    present = set(np.unique(codes).tolist())
    handles = [
        Patch(facecolor=colour, edgecolor="0.4", linewidth=0.4, label=name)
        for k, (name, colour) in enumerate(colours.items())
        if k in present
    ]
    place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "alignment": "left"}
    axes.legend(handles=handles, title=title, fontsize=9, handlelength=1.2, **place)
