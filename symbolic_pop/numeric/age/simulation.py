"""The nonlinear equation in doubles, along its characteristics.

Age and time share one step h, so a cohort moves exactly one cell in each. Rates are averaged over
the cells, and the trapezoidal rule with Heun's predictor gives deaths and births. That is of second
order, also across jumps at fixed ages.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import InputError
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.profile import Profile
from symbolic_pop.numeric.age.quadrature import gauss
from symbolic_pop.numeric.floats import ARRAYS

_NEGLIGIBLE = 1e-8


def lifespan(profiles: Sequence[Profile], max_age: float) -> float:
    """The age beyond which too few live or breed to matter; the maximum age if that is near."""
    end = 0.0
    for p in profiles:
        later = np.cumsum((p.weights * p.survival * (1 / p.lifetime + p.rates[0])).ravel()[::-1])
        end = max(end, p.ages.ravel()[::-1][later > _NEGLIGIBLE].max())
    return max_age if 2 * end > max_age else float(end)


class Cohorts:
    """The cells of one species. The last keeps its survivors, unless it ends at the maximum age."""

    def __init__(self, rates: AgeRates, i: int, profiles: Sequence[Profile], h: float):
        end = lifespan(profiles, float(rates.max_age))
        self.is_open, self.count = end < float(rates.max_age), max(2, math.ceil(end / h - 1e-6))
        self._tape = Tape([rates.birth[i], rates.death[i]], [rates.age, *rates.sizes], Steps())
        edges = h * np.arange(self.count + 1)
        # The panels of the profiles end at every jump, and crowd around a narrow peak.
        marks = np.concatenate([p.starts + k / 4 * p.widths for p in profiles for k in range(4)])
        inside = (marks < edges[-1]) & (np.abs(marks / h - np.round(marks / h)) > 1e-9)
        cuts = np.union1d(edges, marks[inside])
        nodes, weights = gauss(2)
        self._ages = (cuts[:-1, None] + np.diff(cuts)[:, None] * nodes).ravel()
        self._weights = (np.diff(cuts)[:, None] * weights).ravel() / h
        self._firsts, self._h = 2 * np.searchsorted(cuts, edges[:-1]), h

    def rates(self, sizes: Any) -> list[Any]:
        """The mean birth and death rates of each cell."""
        values = self._tape.run(ARRAYS, [self._ages, *sizes])
        return [np.add.reduceat(self._weights * value, self._firsts) for value in values]

    def stationary(self, sizes: Any) -> Any:
        """The shares of the cells, if these sizes and the births had always been the same."""
        hazards = self._h * self.rates(sizes)[1]
        alive = np.exp(hazards / 2 - np.cumsum(hazards))
        return alive / alive.sum()

    def advanced(self, counts: Any, now: list[Any], then: list[Any]) -> Any:
        """The counts one step later, given the rates at both ends of the step."""
        h, later = self._h, np.empty_like(counts)
        later[1:] = counts[:-1] * np.exp(-h / 2 * (now[1][:-1] + then[1][1:]))
        if self.is_open:
            later[-1] += counts[-1] * np.exp(-h / 2 * (now[1][-1] + then[1][-1]))
        early = now[0] @ counts * np.exp(-h / 2 * (now[1][0] + then[1][0]))
        if h * then[0][0] > 1:
            raise InputError(
                "the time step is too long for the newborns' fertility; take more steps"
            )
        later[0] = h / 2 * (early + then[0][1:] @ later[1:]) / (1 - h / 2 * then[0][0])
        return later


def simulate(species: Sequence[Cohorts], start: Any, steps: int) -> tuple[Any, list[str]]:
    """The total sizes at each step, until they leave the doubles; and what went wrong."""
    totals = np.empty((steps + 1, len(species)))
    troubles: dict[str, None] = {}
    totals[0] = start
    with np.errstate(all="ignore"):
        counts = [
            size * own.stationary(totals[0]) for size, own in zip(start, species, strict=True)
        ]
        for t in range(steps):
            now = [own.rates(totals[t]) for own in species]
            guess = [np.sum(x) for x in map(Cohorts.advanced, species, counts, now, now)]
            then = [own.rates(guess) for own in species]
            counts = list(map(Cohorts.advanced, species, counts, now, then))
            totals[t + 1] = [x.sum() for x in counts]
            if not np.abs(totals[t + 1]).max() < 1e300:
                return totals[: t + 1], [*troubles, "a size overflows, or a rate has no value"]
            for own, x, pair in zip(species, counts, now, strict=True) if t % 16 == 0 else ():
                if min(pair[0].min(), pair[1].min()) < 0:
                    troubles["a rate becomes negative"] = None
                if own.is_open and x[-1] > 1e-3 * x.sum() > 0:
                    troubles["over 0.1% grow older than the last cell, and keep its rates"] = None
    return totals, list(troubles)
