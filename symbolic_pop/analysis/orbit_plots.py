"""Trajectories, phase portraits and orbit diagrams."""

from typing import Any

import numpy as np

from symbolic_pop.analysis.orbits import Orbits
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.sweeps.kernels import Array
from symbolic_pop.report.model_blocks import Labels

_STEPS_DRAWN = 100
_MOST_LINES = 8
_MOST_DOTS = 400_000
_LARGEST_DRAWN = 1e150  # Matplotlib's own sums overflow near the end of the doubles
_ENDINGS = ("extinct", "growing", "overflow", "underflow", "undefined")


def label(model: Model, name: str) -> str:
    """A name for an axis or a legend."""
    from symbolic_pop.report.as_image import plot_label

    return plot_label(Labels(model).name(name))


def _drawable(values: Array) -> Array:
    return np.where(np.abs(values) < _LARGEST_DRAWN, values, np.nan)


def _dots(axes: Any, x: Array, y: Array, colour: str, size: float) -> None:
    many = x.size > 2_000
    style = {"markersize": size, "markeredgewidth": 0, "color": colour, "rasterized": many}
    axes.plot(x.ravel(), y.ravel(), "o", **style)


def trajectories(result: Orbits, figure: Any) -> None:
    """The first kept steps against time, and the states after the transient against each other."""
    names = [label(result.model, x.name) for x in result.model.states]
    orbits = result.states.reshape(-1, *result.states.shape[-2:])[:_MOST_LINES]
    series, portrait = figure.subplots(1, 2, width_ratios=[3, 2])
    time, early = result.time[: _STEPS_DRAWN + 1], _drawable(orbits[:, : _STEPS_DRAWN + 1])
    shown = result._shown or range(len(names))
    if len(orbits) == 1 and len(shown) <= _MOST_LINES:
        lines, quantity = {names[k]: early[0, :, k] for k in shown}, "number"
    else:
        summed = early[:, :, [*shown][: None if not result._shown else 1]].sum(axis=2)
        lines = {f"start {k}": line for k, line in enumerate(summed, 1)}
        quantity = names[shown[0]] if result._shown or len(names) == 1 else "total population"
    for name, line in lines.items():
        series.plot(time, line, ".-", linewidth=0.7, markersize=2.5, label=name)
    series.set(xlabel="step", ylabel=quantity if len(shown) > 1 else names[shown[0]])
    if len(lines) > 1:
        series.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 1), handlelength=1)
    across, up = shown[0], shown[-1]
    lag = int(across == up)
    for k, states in enumerate(orbits):
        period = np.ravel(result.period)[k]
        settled = states[max(0, len(states) - (result.steps - result.transient + 1)) :]
        late = settled[-(period + lag) :] if period else settled[-_MOST_DOTS // len(orbits) :]
        colour = f"C{k}"
        for part, shade, size in ((states[: _STEPS_DRAWN + 1], "0.75", 2), (late, colour, 0)):
            x, y = _drawable(part[: len(part) - lag, across]), _drawable(part[lag:, up])
            _dots(portrait, x, y, shade, size or (5 if len(part) < 300 else 1.2))
    portrait.set(xlabel=names[across] + " now" * lag, ylabel=names[up] + " a step later" * lag)
    if len(orbits) == 1:
        outcome, period = np.ravel(result.outcome)[0], np.ravel(result.period)[0]
        portrait.set_title(f"{period}-cycle" if outcome == "cycle" else str(outcome), fontsize=10)


def diagram(result: Orbits, figure: Any) -> None:
    """The kept states against the parameter, above the two largest exponents."""
    ((name, values),) = result.varied.items()
    kept, classes = result.states.shape[-2:]
    every = slice(None, None, max(1, len(values) // 4_000))
    states = result.states.reshape(len(values), -1, kept, classes)[every, :_MOST_LINES]
    states = states[:, :, -max(1, _MOST_DOTS // (states.shape[0] * states.shape[1])) :]
    outcome = result.outcome.reshape(len(values), -1)[every, :_MOST_LINES]
    count = result.lyapunov.shape[-1]
    panels = figure.subplots(
        1 + bool(count), sharex=True, squeeze=False, height_ratios=[5, 2][: 1 + bool(count)]
    )[:, 0]
    shown = result._shown[:1] or ((0,) if classes == 1 else ())
    heights = _drawable(states[..., shown[0]] if shown else _drawable(states).sum(axis=-1))
    heights[outcome == "growing"] = np.nan  # or they would flatten all the rest
    x = values[every]
    size = 0.6 if len(x) > 400 else 1.2 if len(x) > 60 else 3
    for k in range(states.shape[1]):
        across = np.broadcast_to(x[:, None], heights[:, k].shape)
        _dots(panels[0], across, heights[:, k], f"C{k}" if states.shape[1] > 1 else "black", size)
        if states.shape[1] > 1:
            panels[0].plot([], [], "o", color=f"C{k}", markersize=3, label=f"start {k + 1}")
    model = result.model
    quantity = label(model, model.states[shown[0]].name) if shown else "total population"
    panels[0].set_ylabel(quantity)
    _mark_endings(panels[0], x, outcome)
    if count:
        exponents = result.lyapunov.reshape(len(values), -1, count)[every, :_MOST_LINES]
        panels[1].axhline(0, color="0.6", linewidth=0.6)
        if states.shape[1] > 1 or count == 1:
            panels[1].plot(x, _drawable(exponents[:, :, 0]), linewidth=0.7)
            panels[1].set_ylabel("largest exponent")
        else:
            names = [r"$\lambda_1$", r"$\lambda_2$"]
            panels[1].plot(x, _drawable(exponents[:, 0, :2]), linewidth=0.7, label=names)
            panels[1].set_ylabel("Lyapunov exponent")
            panels[1].legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1)
    panels[-1].set(xlabel=label(model, name), xscale="log" if result._logarithmic else "linear")
    panels[-1].set_xlim(values[0], values[-1])


def _mark_endings(axes: Any, x: Array, outcome: Array) -> None:
    """Shade the values at which an orbit has no attractor to show."""
    found = [(k, name) for k, name in enumerate(_ENDINGS) if (outcome == name).any()]
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]]).repeat(2)[1:-1]
    for k, name in found:
        where = (outcome == name).any(axis=1).repeat(2)
        words = name + " from some start" * (outcome.shape[1] > 1)
        style = {"color": f"C{k + 1}" if k else "0.5", "alpha": 0.2, "linewidth": 0, "label": words}
        axes.fill_between(edges, 0, 1, where, transform=axes.get_xaxis_transform(), **style)
    if found or outcome.shape[1] > 1:
        axes.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
