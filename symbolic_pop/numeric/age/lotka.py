"""The Euler–Lotka equation ∫exp(−r·a)·β·π = 1, with the sizes held fixed."""

import math
from collections.abc import Callable, Sequence

import flint
from flint import arb
from sympy import Dummy, Symbol

from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.balance import Zero
from symbolic_pop.numeric.age.mesh import decay_rate
from symbolic_pop.numeric.age.profile import MESH_BITS, Profile
from symbolic_pop.numeric.age.roots import MARGIN
from symbolic_pop.numeric.age.schedule import Schedule
from symbolic_pop.numeric.age.taylor import reproduction


def discounted(rates: AgeRates, i: int, parameters: Sequence[Symbol] = ()) -> Schedule:
    """Species i with r added to its death rate, and slopes by r and then by the parameters."""
    variables = [Dummy("r"), *parameters]
    return Schedule(rates, i, variables, variables, discount=variables[0], lifetime=False)


def growth_rate(rates: AgeRates, i: int, state: Callable[[int], list[arb]]) -> Zero | None:
    """The certified root r, or None if there is none where the integral converges well.

    `state` encloses all the sizes to a number of bits.
    """
    schedule = discounted(rates, i)
    found = _newton(schedule, [float(size) for size in state(64)])
    if found is None:
        return None
    guess, scale = found

    def equations(r: list[arb], bits: int) -> tuple[list[arb], list[list[arb]]]:
        value, slopes = reproduction(schedule, [*state(bits + 16), *r, arb(scale)], bits)
        return [value - 1], [slopes]

    return Zero(equations, [guess], [scale])


def _newton(schedule: Schedule, sizes: list[float]) -> tuple[float, float] | None:
    """r, and one over the mean age of mothers. log R is convex, so the steps settle from below."""
    with flint.ctx.workprec(MESH_BITS):
        edge = -decay_rate(schedule, [*map(arb, sizes), arb(0), arb(1)])
    floor = edge * (1 - MARGIN) if edge < 0 else edge * (1 + MARGIN)
    r = 0.0 if edge < 0 else 2 * edge + 1
    for _ in range(100):
        profile = Profile(schedule, [*sizes, r, 1.0])
        if not profile.R > 0:
            if not profile.rates[0].any():
                return None
            break
        mean_age = -float(profile.slopes[0] / profile.R)
        step = max(math.log(profile.R), -30) / mean_age
        if abs(step) < 1e-9 * (1 / mean_age + abs(r)):
            return r + step, 1 / mean_age
        if step < 0 and r <= floor:
            return None
        nearer = floor if r - floor < abs(edge) * MARGIN * 4 else floor + (r - floor) / 8
        r = max(r + step, nearer) if math.isfinite(floor) else r + step
    raise UndecidedError("Newton's method did not settle on the Euler–Lotka equation")
