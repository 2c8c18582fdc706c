"""What a simulated population does in the end."""

from typing import Any, NamedTuple

import numpy as np

_STILL = 1e-7


class Behaviour(NamedTuple):
    """An outcome in words; for an oscillation, its period and the growth rate of its swing."""

    outcome: str
    period: float | None = None
    growth: float | None = None


def behaviour(totals: Any, h: float, scale: float) -> Behaviour:
    """From the sizes after the transient, at steps of h. `scale` is the population at the start."""
    if totals[-1].sum() <= 1e-9 * scale:
        return Behaviour("extinct")
    living = totals[:, totals[-1] > 1e-9 * scale]
    if not living.size:
        return Behaviour("extinct")
    changes = np.ptp(living[-max(2, len(living) // 5) :], axis=0) / living[-1]
    if changes.max() < _STILL:
        return Behaviour("equilibrium")
    x = living[:, changes.argmax()]
    rising = np.diff(x) > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    if len(turns) < 5:
        return Behaviour("growing" if rising[-1] else "declining")
    # A parabola through three samples places each turning point between the steps.
    slope, bend = (x[turns + 1] - x[turns - 1]) / 2, x[turns + 1] - 2 * x[turns] + x[turns - 1]
    times, heights = h * (turns - slope / bend), x[turns] - slope**2 / (2 * bend)
    swings, spacings = np.abs(np.diff(heights)), times[2:] - times[:-2]
    if np.ptp(spacings) > 0.2 * spacings.mean() or not swings.all():
        return Behaviour("irregular oscillation")
    growth = float(np.polyfit(times[1:], np.log(swings), 1)[0])
    change = growth * np.ptp(times)
    word = "growing" if change > 0.05 else "damped" if change < -0.05 else "sustained"
    return Behaviour(f"{word} oscillation", float(spacings.mean()), growth)
