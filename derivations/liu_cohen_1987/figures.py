"""Our counterexample to Theorem 2 in a picture. The paper has no figures."""

from typing import TYPE_CHECKING

import numpy as np

from symbolic_pop import branch

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def three_equilibria(figure: "Figure") -> None:
    """The equilibria of example A as f3 varies."""
    axes = figure.subplots()
    curves = branch("liu-cohen-counterexample", {"f3": (1, 3000)}).branches
    for curve in (curve for curve in curves if curve.kind == "equilibrium"):
        for stability, style in (("stable", "-"), ("unstable", "--")):
            # One more sample at each end joins the stretches.
            kept = np.convolve(np.array(curve.stability) == stability, np.ones(3), "same") > 0
            shown = np.where(kept, curve.states[:, 0, 0], np.nan)
            axes.plot(curve.parameter, shown, style, color="C0", label=stability)
    axes.axvline(1000, color="grey", linewidth=0.8, label="example A")
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    axes.legend(once.values(), once.keys())
    axes.set(xlabel="$f_3$", ylabel="$n_1$ at equilibrium")
