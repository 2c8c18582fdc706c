"""The result of `orbit`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from symbolic_pop.analysis.result import Result
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.sweeps.kernels import Array
from symbolic_pop.report.document import Document

_MISHAPS = {
    "overflow": "passed the range of doubles",
    "undefined": "reached a state at which a rate has no value",
    "underflow": "fell below the range of doubles, although small populations grow",
}


@dataclass(frozen=True, repr=False, eq=False)
class Orbits(Result):
    """One orbit or many. Arrays lead with an axis for the varied parameter, if there is one, and
    then with one for the starts, if a list of them was given.

    Attributes:
        model: The model that was followed.
        varied: The values of the varied parameter, under its name; or nothing.
        start: The first state, or a row for each start.
        steps: How many steps were taken.
        transient: How many of them the exponents leave out.
        states: The kept states; the last two axes are time and class.
        outcome: ``equilibrium``, ``cycle``, ``loop``, ``chaos``, ``extinct``, ``growing``,
            ``overflow``, ``underflow``, ``undefined`` or ``undecided``.
        period: The period up to 128, which is 1 at an equilibrium; or else 0.
        lyapunov: The exponents in natural logarithms per step, largest first along the last
            axis. `warnings` accounts for every NaN.
        ended: The step at which the orbit died out or left the range of doubles, or else -1.
        absent: Along the last axis, whether each class has died out while others go on.
    """

    model: Model
    varied: Mapping[str, Array]
    start: Array
    steps: int
    transient: int
    states: Array
    outcome: Any
    period: Any
    lyapunov: Array
    ended: Any
    absent: Array
    _logarithmic: bool = False
    _shown: tuple[int, ...] = ()

    @property
    def time(self) -> Array:
        """The step of each kept state."""
        return np.arange(self.steps + 1 - self.states.shape[-2], self.steps + 1)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What went wrong with some orbits."""
        outcome, found = np.asarray(self.outcome), []

        def some(which: Array) -> str:
            return f"{which.sum():,} of {which.size:,} orbits" if which.size > 1 else "the orbit"

        for name, mishap in _MISHAPS.items():
            if (which := outcome == name).any():
                when = "the first " * (which.size > 1) + f"at step {self.ended[which].min():,}"
                found.append(f"{name}: {some(which)} {mishap}, {when}")
        sound = ~np.isin(outcome, [*_MISHAPS])
        if (which := sound & np.isnan(self.lyapunov).any(axis=-1)).any():
            found.append(
                f"for {some(which)} the last exponents are left out: the Jacobians are too near "
                "to singular for doubles, or have no value"
            )
        if (which := sound & (self.states.min(axis=(-1, -2)) < 0)).any():
            found.append(f"a class is negative in {some(which)}")
        return tuple(found)

    def _document(self) -> Document:
        from symbolic_pop.analysis.orbit_report import document

        return document(self)
