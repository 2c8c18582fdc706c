"""Looks for a point that meets the assumptions and breaks the claim, and makes it simple."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from sympy import Rational, Symbol

from symbolic_pop.numeric.claims.aims import Aim
from symbolic_pop.numeric.claims.landscape import Array, Landscape
from symbolic_pop.numeric.claims.rounding import SIMPLE, ladder, roundings

_SAMPLES = 1_200
_SPREADS = (0.7, 1.5, 1.5, 3.0, 3.0, 8.0, 25.0)
_TRIBES, _PARENTS, _CHILDREN = 6, 5, 30
_GENERATIONS, _PATIENCE, _PASSES = 60, 8, 3
_MOST_OPERATIONS = 250_000_000
_UNMET, _CLEAR, _FAINT = -1_000.0, 0.02, 1e-9


class Search:
    """Seeded sampling of the ranges, their corners and extremes, and then an evolution strategy.

    Args:
        given: Positive where the assumptions hold.
        natural: Positive where the rates make biological sense. Such points are preferred.
    """

    def __init__(self, landscape: Landscape, given: Aim, natural: Aim | None):
        self._landscape, self._given, self._natural = landscape, given, natural
        self._rng = np.random.default_rng(0)
        self._everything = np.ones(len(landscape.free), dtype=bool)
        with np.errstate(all="ignore"):
            self._samples = self._sampled()
        #: How many points were scored.
        self.tried = len(self._samples)

    def _sampled(self) -> Array:
        width = len(self._landscape.free)
        count = max(40, min(_SAMPLES, 2_000_000 // (width * width + 1)))
        spreads = self._rng.choice(_SPREADS, (count, 1))
        points = self._rng.normal(size=(count, width))
        points[::5] = np.sign(points[::5])
        points = self._landscape.balanced(points * spreads, self._everything, rounds=25)
        return points[np.isfinite(points).all(axis=1)]

    def _score(self, points: Array, aim: Aim, natural: bool) -> Array:
        """The aim where the assumptions hold, and below `_UNMET` where they do not."""
        scores = np.full(len(points), -np.inf)
        alive = np.flatnonzero(np.isfinite(points).all(axis=1))
        given = self._given(points[alive])
        if natural and self._natural:
            given = np.minimum(given, self._natural(points[alive]))
        scores[alive] = _UNMET + given
        met = alive[given > _FAINT]
        if len(met):
            scores[met] = aim(points[met])
        return np.where(np.isnan(scores), -np.inf, scores)

    def candidates(
        self, aims: Sequence[Aim], climb: bool = True
    ) -> Iterator[dict[Symbol, Rational]]:
        """Simple values of the free variables at which an aim is positive, in doubles."""
        for climbing in (False, True) if climb else (False,):
            for natural in (True, False) if self._natural else (False,):
                for aim in aims:
                    with np.errstate(all="ignore"):
                        found = self._best(aim, natural, climbing, len(aims))
                        simple = [self._simplified(point, aim, natural) for point in found]
                    yield from filter(None, simple)

    def _best(self, aim: Aim, natural: bool, climbing: bool, shares: int) -> Array:
        """Up to two successes: the clear ones first, and of those the most moderate."""
        points = self._samples
        if not len(points):
            return points
        scores = self._score(points, aim, natural)
        if climbing:
            points, scores = self._climbed(points, scores, aim, natural, shares)
        order = np.lexsort((np.abs(points).sum(axis=1), -np.minimum(scores, _CLEAR)))
        return points[order[scores[order] > _FAINT][:2]]

    def _climbed(
        self, points: Array, scores: Array, aim: Aim, natural: bool, shares: int
    ) -> tuple[Array, Array]:
        """Tribes evolve apart, so that one dead end does not draw them all."""
        width, rng = points.shape[1], self._rng
        limit = self._landscape.spent + _MOST_OPERATIONS // (2 * shares)
        moderate = np.argsort(np.abs(points).max(axis=1))
        pools = [part if len(part) else moderate for part in np.array_split(moderate, _TRIBES)]
        chosen = np.array([np.resize(p[np.argsort(-scores[p])], _PARENTS) for p in pools])
        parents, marks, idle = points[chosen], scores[chosen], 0
        tribes = np.arange(_TRIBES)[:, None]
        for _ in range(_GENERATIONS):
            if marks.max() > _CLEAR or idle > _PATIENCE or self._landscape.spent > limit:
                break
            shape = (_TRIBES, _CHILDREN)
            first, second = (parents[tribes, rng.integers(_PARENTS, size=shape)] for _ in "12")
            touched = rng.random((*shape, width)) < rng.choice([2 / width, 0.5, 1], (*shape, 1))
            leaps = rng.normal(size=touched.shape) * rng.choice([0.05, 0.3, 1, 1, 3], (*shape, 1))
            children = first + (first - second) * rng.random((*shape, 1)) + touched * leaps
            flat = self._landscape.balanced(children.reshape(-1, width), self._everything)
            self.tried += len(flat)
            everyone = np.concatenate([parents, flat.reshape(children.shape)], axis=1)
            rated = np.concatenate([marks, self._score(flat, aim, natural).reshape(shape)], axis=1)
            fittest = np.argsort(-rated, axis=1, kind="stable")[:, :_PARENTS]
            gain = rated.max(axis=1) - marks.max(axis=1)
            idle = 0 if (gain > 1e-3).any() else idle + 1
            parents, marks = everyone[tribes, fittest], rated[tribes, fittest]
        return parents.reshape(-1, width), marks.ravel()

    def _simplified(self, point: Array, aim: Aim, natural: bool) -> dict[Symbol, Rational] | None:
        """Each variable in turn takes the simplest value that keeps the point a success."""
        landscape = self._landscape
        following = landscape.is_state & landscape.at_equilibrium
        wanted = min(self._score(point[None], aim, natural)[0] / 100, _CLEAR / 10)
        values: dict[int, Fraction] = {}
        limit = landscape.spent + _MOST_OPERATIONS // 4
        for k in [*np.flatnonzero(~following)] * _PASSES:
            if k in values and landscape.spent > limit:
                break
            axis = landscape.axes[k]
            if not np.isfinite(present := axis.value(point[k])):
                return None
            present = values.get(k, Fraction(present))
            options = [*SIMPLE, *ladder(present), *roundings(present, range(1, 17))]
            trials = np.tile(point, (len(options), 1))
            trials[:, k] = axis.coordinate(np.array(options, dtype=float))
            trials = landscape.balanced(trials, following, rounds=25)
            good = np.flatnonzero(self._score(trials, aim, natural) >= wanted)
            if not len(good):
                return None
            point, values[k] = trials[good[0]], options[good[0]]
        return {landscape.free[k]: Rational(x.numerator, x.denominator) for k, x in values.items()}
