"""The equations R_i = 1: Newton's method in doubles, then Krawczyk's test in balls."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import flint
import numpy as np
from flint import arb, arb_mat

from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.profile import Profile
from symbolic_pop.numeric.age.schedule import Schedule
from symbolic_pop.numeric.age.taylor import GUARD_BITS, reproduction

#: Values and Jacobian at some balls, to a number of binary places.
Equations = Callable[[list[arb], int], tuple[list[arb], list[list[arb]]]]

_FIRST_BITS = 90


class Zero:
    """A simple zero of some equations, which can be enclosed to any precision.

    The Jacobian's columns are scaled by `scales`, and so is the width of an enclosure.

    Raises:
        UndecidedError: Krawczyk's test fails near the guess.
    """

    def __init__(self, equations: Equations, guess: Sequence[float], scales: Sequence[float]):
        self._equations, self._scales = equations, [arb(scale) for scale in scales]
        self._balls, self._bits = [arb(x) for x in guess], 0
        self.enclose(_FIRST_BITS)

    def enclose(self, bits: int) -> list[arb]:
        """Balls that hold exactly one zero, with radii near 2**-bits of the scales."""
        if bits > self._bits:
            try:
                with flint.ctx.workprec(bits + GUARD_BITS):
                    self._balls, self._bits = self._enclosed(bits), bits
            except ZeroDivisionError:
                raise UndecidedError("the Jacobian of the equations is singular") from None
        return self._balls

    def _enclosed(self, bits: int) -> list[arb]:
        point, known = [x.mid() for x in self._balls], max(self._bits, 40)
        count, half = len(point), bits // 2 + 12
        identity = arb_mat(np.eye(count).tolist())
        for _ in range(16):
            close = known >= half + 8 or bits == _FIRST_BITS
            values, rows = self._equations(point, bits if close else min(bits, 2 * known + 16))
            inverse = arb_mat(rows).mid().solve(identity, algorithm="approx").mid()
            step = inverse * arb_mat([[value] for value in values])
            length = max(x.abs_upper() for x in step.entries())
            if not length < 2**-8:
                break
            if close and length < arb(2) ** -half:
                offsets = arb_mat([[arb(0, 4 * length + arb(2) ** -bits)]] * count)
                slopes = arb_mat(self._equations(self._moved(point, offsets), half + 16)[1])
                image = (identity - inverse * slopes) * offsets - step
                if all(offsets[0, 0].contains_interior(x) for x in image.entries()):
                    return self._moved(point, image)
                break
            point = [x.mid() for x in self._moved(point, -step.mid())]
            known = min(bits, -2 * int(float(length.log()) / math.log(2)) - 4)
        raise UndecidedError("Krawczyk's test could not enclose the solution")

    def _moved(self, point: list[arb], steps: arb_mat) -> list[arb]:
        return [x + s * d for x, s, d in zip(point, self._scales, steps.entries(), strict=True)]


class Balance:
    """The equilibrium equations of the species that are present, in their sizes.

    Attributes:
        schedules: One for each of them, with slopes by all their sizes.
    """

    def __init__(self, rates: AgeRates, present: Sequence[int]):
        self.rates, self.present = rates, tuple(present)
        self.variables = [rates.sizes[i] for i in present]
        self.schedules = [Schedule(rates, i, self.variables) for i in present]

    def state(self, sizes: Sequence[Any], absent: Any = 0.0) -> list[Any]:
        """The sizes of all species."""
        given = dict(zip(self.present, sizes, strict=True))
        return [given.get(i, absent) for i in self.rates.species]

    def profiles(self, sizes: Sequence[float]) -> list[Profile]:
        """Each species at these sizes, with slopes by the sizes' logarithms."""
        return [Profile(schedule, [*self.state(sizes), *sizes]) for schedule in self.schedules]

    def newton(self, start: Sequence[float]) -> Any:
        """Damped steps for log R = 0 in the logarithms of the sizes. None if they fail."""
        logs, step, before = np.log(start), np.zeros(len(start)), math.inf
        for _ in range(30):
            try:
                profiles = self.profiles(np.exp(logs - step).tolist())
                with np.errstate(all="ignore"):
                    error = np.log([profile.R for profile in profiles])
                    slopes = np.array([profile.slopes / profile.R for profile in profiles])
            except UndecidedError:
                error = np.full(len(start), np.nan)
            if not np.linalg.norm(error) < max(before, 1e-9):
                if np.abs(step).max() < 1e-2:
                    return None
                step /= 4
                continue
            logs, before = logs - step, float(np.linalg.norm(error))
            try:
                step = np.linalg.solve(slopes, error)
            except np.linalg.LinAlgError:
                return None
            if np.abs(step).max() < 1e-8:
                return np.exp(logs - step)
            if not np.isfinite(step).all() or np.abs(logs).max() > 100:
                return None
            step /= max(1, np.abs(step).max() / 3)
        return None

    def zero(self, guess: Sequence[float]) -> Zero:
        """The certified solution next to a guess."""

        def equations(sizes: list[arb], bits: int) -> tuple[list[arb], list[list[arb]]]:
            point = [*self.state(sizes, arb(0)), *map(arb, guess)]
            rows = [reproduction(schedule, point, bits) for schedule in self.schedules]
            return [value - 1 for value, _ in rows], [slopes for _, slopes in rows]

        return Zero(equations, guess, guess)
