"""Cycles at fixed parameters: found by Newton's method in doubles, then enclosed in balls."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import flint
import numpy as np
import sympy
from flint import arb

from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.continuation.enclosure import enclosed, polished
from symbolic_pop.numeric.continuation.family import Family
from symbolic_pop.numeric.continuation.iterate import Iterate, identity
from symbolic_pop.numeric.spectrum import BallMatrix

_ITERATIONS = 40
_SAME = 1e-6


def cycle_family(rates: Rates) -> Family:
    """The map at its values. `Iterate` wants a parameter, so it gets one that does nothing."""
    return Family.of(rates, [sympy.Dummy("p")])


def _orbits(family: Family, x: Array, period: int) -> tuple[Array, Array]:
    """The states from x on, period + 1 of them, and the derivative of the last."""
    states, product = [x], np.eye(family.size)
    for _ in range(period):
        image, slopes = family(np.pad(states[-1], ((0, 0), (0, 1))))
        states.append(image)
        product = slopes[:, :, :-1] @ product
    return np.stack(states, axis=1), product


def cycles_from(family: Family, starts: Array, period: int) -> Iterator[Array]:
    """Cycles of exactly this period, some of them repeated. A start's empty classes stay empty."""
    x = starts
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            states, product = _orbits(family, x, period)
            present, end = x > 0, states[:, -1]
            # In logarithms no step leaves the positive states, and x = 0 is no solution.
            error = np.where(present, np.log(end / x), 0)
            both = present[:, :, None] & present[:, None, :]
            slopes = np.where(both, product * x[:, None, :] / end[:, :, None], 0)
            usable = np.isfinite(error).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
            usable &= (present | (end == 0)).all(axis=1)
            done = usable & (np.abs(error).max(axis=1) < 1e-10)
            for cycle in states[done, :-1]:
                if not any(is_same_state(cycle[0], later) for later in cycle[1:]):
                    yield cycle
            if not (going := usable & ~done).any():
                return
            inverse = np.linalg.pinv(slopes[going] - np.eye(family.size))
            step = (inverse @ error[going, :, None])[:, :, 0]
            x = x[going] * np.exp(-step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True)))


def is_same_state(a: Array, b: Array) -> bool:
    """Whether two states in doubles agree, class by class."""
    return bool(np.allclose(a, b, rtol=_SAME, atol=0))


@dataclass
class Cycle:
    """A cycle near `guess`, whose rows are its states, and whose zeros are taken as exact."""

    family: Family
    guess: Array
    _found: dict[int, Iterate | None] = field(default_factory=dict)

    def _iterate(self, present: Array) -> Iterate:
        return Iterate(self.family, self.guess > 0, present, arb(0))

    def _equations(self, present: Array) -> tuple[Array, Array]:
        iterate, own = self._iterate(present), np.flatnonzero(self.guess[0] > 0)
        return iterate.image[own] - present, iterate.slope[np.ix_(own, own)] - identity(len(own))

    def _enclosure(self) -> Iterate | None:
        first = np.array([arb(v) for v in self.guess[0] if v > 0], dtype=object)
        middle, step = polished(self._equations, first, first, 16)
        balls = enclosed(self._equations, middle) if step.is_finite() else None
        if balls is None:
            return None
        iterate = self._iterate(balls)
        for point, following in zip(iterate.points, np.roll(self.guess, -1, axis=0), strict=True):
            pairs = zip(self.family.enclosed(point)[0], following, strict=True)
            if not all(ball > 0 if v > 0 else ball.is_zero() for ball, v in pairs):
                return None
        start, *later = iterate.points
        shorter = any(all(a.overlaps(b) for a, b in zip(start, x, strict=True)) for x in later)
        return None if shorter else iterate

    def _current(self) -> Iterate | None:
        if flint.ctx.prec not in self._found:
            self._found[flint.ctx.prec] = self._enclosure()
        return self._found[flint.ctx.prec]

    @property
    def is_certified(self) -> bool:
        """Whether exactly one cycle of this least period is proved to lie near the guess."""
        return self._current() is not None

    def states(self) -> list[list[arb]]:
        """Balls around its states at the working precision; NaN if there is no proof at it."""
        if (iterate := self._current()) is None:
            return [[arb("nan")] * self.family.size for _ in self.guess]
        return [list(point[:-1]) for point in iterate.points]

    def monodromy(self) -> BallMatrix:
        """The derivative over one period."""
        iterate, nodes = self._current(), range(self.family.size)
        return {
            (i, j): iterate.slope[i, j] if iterate else arb("nan") for i in nodes for j in nodes
        }
