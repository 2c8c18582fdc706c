"""The equilibria of some species as one parameter varies: a system for the continuation kernel."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from sympy import Symbol

from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.characteristic import Sampled
from symbolic_pop.numeric.age.profile import Profile
from symbolic_pop.numeric.age.roots import RootSearch
from symbolic_pop.numeric.age.schedule import Schedule
from symbolic_pop.numeric.continuation.arclength import Array, End
from symbolic_pop.numeric.continuation.axis import Axis

#: A species has all but vanished once its size moves no log R faster than this.
_FAINT = 1e-4


class AgeFamily:
    """log R_i = 0 for those present. The coordinates are their log sizes, then the axis's.

    There is a monitor for each absent species, which vanishes where its R is 1, and last, if any
    are present, one that vanishes with det K(0).

    Attributes:
        schedules: One for every species, with slopes by the present sizes and the parameter.
    """

    has_kinks = True

    def __init__(self, rates: AgeRates, present: Sequence[int], parameter: Symbol, axis: Axis):
        self.present, self.parameter, self.axis = tuple(present), parameter, axis
        self.absent = [i for i in rates.species if i not in present]
        self.whole, face = rates, rates.without(self.absent)
        variables = [*(rates.sizes[i] for i in present), parameter]
        self.schedules = [
            Schedule(face, i, variables, [parameter], lifetime=i in present) for i in rates.species
        ]
        self.residents = [self.schedules[i] for i in present]
        self.low, self.high = (np.array([end]) for end in axis.ends)
        self.most_steps = 8 * axis.count + 300
        self._linearised = lru_cache(16)(self._linearised_at)

    def unknowns(self, z: Array) -> list[float]:
        """The present sizes and the parameter."""
        return [*np.exp(z[:-1]).tolist(), float(self.axis.value(z[-1]))]

    def scales(self, z: Array) -> list[float]:
        """Their slopes by the coordinates."""
        return [*np.exp(z[:-1]).tolist(), float(self.axis.slope(z[-1]))]

    def point(self, unknowns: Sequence[Any], scales: Sequence[Any]) -> list[Any]:
        """The point for the schedules, in doubles or in balls."""
        given = dict(zip(self.present, unknowns, strict=False))
        none = type(scales[0])(0)
        return [*(given.get(i, none) for i in self.whole.species), unknowns[-1], *scales]

    def _point_at(self, z: Array) -> list[float]:
        return self.point(self.unknowns(z), self.scales(z))

    def linearised(self, z: Array) -> tuple[Array, Array]:
        """log R and its slopes; NaN where a rate is negative or an integral diverges."""
        return self._linearised(tuple(z))

    def _linearised_at(self, z: tuple[float, ...]) -> tuple[Array, Array]:
        count = len(self.present)
        values, slopes = np.full(count, np.nan), np.full((count, count + 1), np.nan)
        for k, schedule in enumerate(self.residents if np.isfinite(np.exp(z)).all() else ()):
            try:
                profile = Profile(schedule, self._point_at(np.array(z)))
            except UndecidedError:
                break
            if profile.rates[:2].min() >= 0:
                values[k], slopes[k] = np.log(profile.R), profile.slopes / profile.R
        return values, slopes

    def monitors(self, z: Array) -> Array:
        """See the class."""
        found = []
        for i in self.absent:
            try:
                found.append(1 - 2 / (1 + Profile(self.schedules[i], self._point_at(z)).R))
            except UndecidedError:  # R is infinite, as where nobody dies without crowding
                found.append(1.0)
        if self.present:
            slopes = self.linearised(z)[1]
            found.append(np.linalg.det((slopes / np.linalg.norm(slopes, axis=1)[:, None])[:, :-1]))
        return np.array(found)

    def profile(self, z: Array) -> Array:
        """Nothing: no integral is quick enough to scan with."""
        return np.zeros((len(z), 1))

    def reach(self, z: Array) -> Array:
        """How far one step may move each coordinate."""
        return np.append(np.full(len(self.present), 0.4), self.axis.reach(z[-1]))

    def ending(self, before: Array, after: Array) -> End | None:
        """Whether a species vanishes or the sizes grow without bound."""
        moves, effects = after - before, np.abs(self.linearised(after)[1]).max(axis=0, initial=0)
        settled = abs(moves[-1]) < 1e-2 * np.abs(moves[:-1])
        faint = settled & (effects[:-1] < _FAINT)
        if (faint & (moves[:-1] < 0)).any() and (faint & self._is_vanishing(after)).any():
            return "boundary"
        return "unbounded" if after[:-1].max(initial=0) > 60 else None

    def _is_vanishing(self, z: Array) -> Array:
        """For each size, whether its effect is fainter still below it, unlike at a fold."""
        lower = (self.linearised(z - step)[1] for step in np.eye(len(z))[:-1])
        return np.array([np.abs(slopes[:, k]).max() < _FAINT for k, slopes in enumerate(lower)])

    def matrix(self, point: Sequence[float]) -> Sampled:
        """The residents' K."""
        return Sampled(self.residents, point, range(len(self.present)))

    def unstable_roots(self, z: Array) -> int | None:
        """How many roots of the residents' det K have a positive real part; None if unknown."""
        if not self.present:
            return 0
        try:
            matrix = self.matrix(self._point_at(z))
            return RootSearch(matrix, -math.inf).count(matrix, 0.0)[0]
        except UndecidedError:
            return None

    def frequency(self, z: Array) -> float:
        """The imaginary part of the complex root nearest to the imaginary axis."""
        return RootSearch(self.matrix(self._point_at(z)), -math.inf).nearest_to_axis().imag
