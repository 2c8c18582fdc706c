"""The paper has no figures. These show two of the corrections."""

from typing import TYPE_CHECKING

import numpy as np
import sympy

from derivations.frame import Drawing
from derivations.zhou_cushing_1998.examples import falling_then_rising
from derivations.zhou_cushing_1998.large_n0 import FAMILIES
from derivations.zhou_cushing_1998.models import opposed_fertilities
from symbolic_pop import derive

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _spectral_radii(figure: "Figure") -> None:
    axes = figure.subplots()
    for family, dashes in zip(
        FAMILIES, ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1))), strict=True
    ):
        scales = np.geomspace(1.02, 1e5, 60)
        models = (family.model.with_values(R=f"{scale:.4f}") for scale in scales)
        found = (derive(model, digits=6, only="equilibria") for model in models)
        radii = [float(result.values["equilibria"][-1].spectral_radius) for result in found]
        axes.plot(scales, radii, linestyle=dashes, label=family.place)
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlabel="$n_0$", ylabel="spectral radius of $J$", ylim=(0, 2))
    axes.legend(loc="lower right")


def _two_equilibria(figure: "Figure") -> None:
    axes, w = figure.subplots(), np.linspace(1.5, 3.6, 200)
    axes.plot(w, sympy.lambdify(sympy.Symbol("w"), falling_then_rising())(w))
    axes.axhline(1, color="black", linewidth=0.8)
    model = opposed_fertilities().with_values(p0="1/2", p1="1/2", epsilon=1)
    for point in derive(model, only="equilibria").values["equilibria"]:
        total, fill = float(sum(point.state)), "black" if point.stability == "stable" else "white"
        label = f"{point.stability}, $w = {total:.3f}$"
        axes.plot(total, 1, "o", color="black", markerfacecolor=fill, label=label)
    axes.set(xlabel="$w$", ylabel="$n(w)$")
    axes.legend()


FIGURES = (
    Drawing(
        "large-n0",
        "The paper has no figures; these two are ours. For each place that concludes stability for "
        "large n0, a family within its hypotheses whose spectral radius ends above 1.",
        _spectral_radii,
    ),
    Drawing(
        "example-5",
        "Example 5 with `p[0] = p[1] = 1/2` and `epsilon = 1`: n(w) = 1 has two roots.",
        _two_equilibria,
    ),
)
