"""The plots of a derivation: n against density, and the eigenvalues at the equilibria.

They are drawn in doubles. A plot that disagrees with the certified values is left out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.patches import Circle

from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.numeric.equilibria import Equilibrium
from symbolic_pop.numeric.functions import numpy_function
from symbolic_pop.report.as_image import plot_label
from symbolic_pop.report.document import Block, Figure, Inline, Math, Paragraph
from symbolic_pop.report.model_blocks import Labels

if TYPE_CHECKING:
    from symbolic_pop.analysis.derivation import Derivation

_POINTS = 240
_MOST_EQUILIBRIA = 6
_FILLS = {"stable": "black", "unstable": "white", "undecided": "0.6"}


@dataclass(frozen=True)
class _Curve:
    """n along a line of states, and the density and stability of each equilibrium on it."""

    density: Any
    n: Any
    marks: Sequence[tuple[float, str]]


def reproduction_plot(result: "Derivation", labels: Labels) -> Iterator[Block]:
    """n(w) with the equilibria; with no single total, n along the ray through each of them."""
    if "n" not in result.formulas or "equilibria" not in result.values:
        return
    try:
        with np.errstate(all="ignore"):
            curves = _curves(result)
    except (InputError, UndecidedError):  # a parameter has no value, or a rate is unspecified
        return
    n = labels.own("n")
    if not curves:
        yield Paragraph(["There is no plot of ", n, ": doubles cannot follow it at these values."])
        return
    w = labels.name(result._total) if "total" in result.formulas else None
    caption: list[Inline] = ["The net reproductive number ", n]
    if w:
        caption += [" against the weighted total ", w, "."]
    else:
        rays = "the classes in equal numbers"
        if curves[0].marks:
            rays = (
                f"the classes in the proportions of {'each' if curves[1:] else 'the'} equilibrium"
            )
        caption += [f" against the total population, with {rays}."]
    if curves[0].marks:
        caption += [" Positive equilibria lie on the line ", Math("", f"{n.latex} = 1"), "."]
    yield Figure("reproduction", caption, partial(_draw_curves, curves, n, w), (4.8, 2.9))


def _curves(result: "Derivation") -> list[_Curve]:
    model, found = result.model, result.values["equilibria"]
    n = numpy_function(result.formulas["n"], model)
    total = result.formulas.get("total")
    density = numpy_function(total, model) if total else partial(np.sum, axis=-1)
    states = np.array([e.state for e in found], float).reshape(-1, len(model.states))
    marks = [(float(density(x)), e.stability) for x, e in zip(states, found, strict=True)]
    if not np.allclose(n(states), 1, rtol=1e-4) or not all(0 < at < np.inf for at, _ in marks):
        return []
    rays = states[: 1 if total else _MOST_EQUILIBRIA] if marks else np.ones((1, len(model.states)))
    curves = []
    for k, ray in enumerate(rays):
        unit = ray / density(ray)
        grid = _grid([at for at, _ in marks] or [_scale(n, unit)])
        values = n(np.outer(grid, unit))
        values[np.isinf(values) | (values < 0)] = np.nan  # beyond a pole, n has no meaning
        if np.isnan(values).mean() > 0.9:
            return []
        curves.append(_Curve(grid, values, marks if total else marks[k : k + 1]))
    return curves


def _grid(landmarks: Sequence[float]) -> Any:
    """From 0 to beyond the last landmark, or on a logarithmic scale if they lie far apart."""
    low, high = min(landmarks), max(landmarks)
    if high > 30 * low:
        return np.union1d(np.geomspace(low / 5, 3 * high, _POINTS), landmarks)
    return np.union1d(np.linspace(0, 1.6 * high, _POINTS), landmarks)


def _scale(n: Any, unit: Any) -> float:
    """The density by which n has done most of its changing."""
    grid = np.geomspace(1e-9, 1e12, 400)
    values = n(np.outer(grid, unit))
    change = np.nancumsum(np.abs(np.diff(values / (values + (values[0] or 1)))))
    return float(grid[np.searchsorted(change, 0.7 * change[-1])]) if change[-1] > 1e-9 else 1.0


def _draw_curves(curves: Sequence[_Curve], n: Math, w: Math | None, canvas: Any) -> None:
    axes = canvas.subplots()
    axes.axhline(1, color="0.5", lw=0.7, ls="--")
    for curve in curves:
        axes.plot(curve.density, curve.n, lw=1.4)
    marks = [mark for curve in curves for mark in curve.marks]
    for stability, fill in _FILLS.items():
        if at := [density for density, verdict in marks if verdict == stability]:
            axes.plot(at, [1] * len(at), "o", color="black", mfc=fill, label=stability)
    if marks:
        axes.legend(loc="best", handletextpad=0.2)
    grid, values = curves[0].density, np.concatenate([curve.n for curve in curves])
    axes.set(xscale="log" if grid[0] else "linear", xlim=(grid[0], grid[-1]))
    if (highest := np.nanmax(values)) > 30:
        axes.set(yscale="log", ylim=(max(np.nanmin(values), 1e-2) / 1.5, 1.5 * highest))
    else:
        axes.set_ylim(0, 1.08 * max(highest, 1))
    axes.set(xlabel=plot_label(w) if w else "total population", ylabel=plot_label(n))


def eigenvalue_plot(result: "Derivation") -> Iterator[Block]:
    """The Jacobian's eigenvalues at the positive equilibria, or else at those on the boundary."""
    positive = result.values.get("equilibria", ())
    listed = positive or result.values.get("boundary_equilibria", ())
    if "jacobian" not in result.formulas:
        return
    spectra = [
        (f"{k}: {found.stability}" if listed[1:] else "", values)
        for k, found in enumerate(listed[:_MOST_EQUILIBRIA], 1)
        if (values := _eigenvalues(result, found)) is not None
    ]
    if spectra:
        kind = "positive" if positive else "boundary"
        where = f"{kind} equilibria, in the order listed" if listed[1:] else f"{kind} equilibrium"
        caption = f"The unit circle, and the eigenvalues of the Jacobian at the {where}."
        yield Figure("eigenvalues", [caption], partial(_draw_spectra, spectra), (4.8, 2.9))


def _eigenvalues(result: "Derivation", found: Equilibrium) -> Any:
    if found.spectral_radius is None:
        return None
    try:
        jacobian = numpy_function(result.formulas["jacobian"], result.model)
        values = np.linalg.eigvals(jacobian(np.array(found.state, float)))
    except (InputError, UndecidedError, np.linalg.LinAlgError):
        return None
    agrees = np.isclose(abs(values).max(), float(found.spectral_radius), rtol=1e-3, atol=1e-3)
    return values if agrees else None


def _draw_spectra(spectra: Sequence[tuple[str, Any]], canvas: Any) -> None:
    axes = canvas.subplots()
    axes.add_patch(Circle((0, 0), 1, facecolor="0.95", edgecolor="0.4", lw=0.7))
    axes.axhline(0, color="0.75", lw=0.5)
    axes.axvline(0, color="0.75", lw=0.5)
    for (label, values), marker in zip(spectra, "os^Dv<", strict=False):
        axes.plot(values.real, values.imag, marker, ms=4.5, label=label)
    if spectra[0][0]:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0.2)
    reach = 1.15 * max(1, *(abs(values).max() for _, values in spectra))
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel="real part", ylabel="imaginary part")
    axes.locator_params(nbins=5)
