"""Our counterexample to Theorem 2.6 in a picture. The paper has no figures."""

from typing import TYPE_CHECKING

import numpy as np
import sympy

from derivations.farkas.models import E, a, equilibrium, rates_of, root, simulated, sizes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def oscillation(figure: "Figure") -> None:
    """The rates of E, and a simulation beside the growth that its root predicts."""
    left, right = figure.subplots(1, 2, width_ratios=(1, 2))
    size, ages = float(equilibrium(E).state[0]), np.linspace(0, 12, 400)
    for name, rate in zip(("fertility", "mortality"), rates_of(E)[0], strict=True):
        left.plot(ages, sympy.lambdify([a, *sizes(1)], rate)(ages, size), label=name)
    left.set(xlabel="age", ylabel="rate at equilibrium")
    left.legend(loc="upper left")

    run = simulated(E, 400, 16_000)
    total = run.states[:, 0]
    right.plot(run.time, total, linewidth=0.6, label="simulation")
    growth = np.exp(root(E).real * run.time)
    swing = ((total - size) / growth)[len(total) // 2 :].max()
    right.plot(
        run.time, size + swing * growth, "k--", linewidth=0.8, label="growth at the root's rate"
    )
    right.set(xlabel="time", ylabel="$P$")
    right.legend(loc="upper right")
