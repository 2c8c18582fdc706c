"""A root of det K, enclosed by ball arithmetic."""

import math
from collections.abc import Callable
from typing import Any

import flint
from flint import acb, arb

from symbolic_pop.errors import UndecidedError
from symbolic_pop.numeric.age.taylor import GUARD_BITS

#: A function of a real or complex ball that is analytic near the root.
Function = Callable[[Any], Any]

_PROBE = 64  # the second point lies at this fraction of the radius


def enclosed_root(
    function: Callable[[int], Function], guess: complex, multiplicity: int, pace: float, bits: int
) -> acb:
    """A ball that holds a root, with each of its parts to that many bits unless it is near 0.

    Args:
        function: Gives the function to a number of binary places. It is real on the real axis.
        pace: The distance over which the function changes much.
    """
    scale = pace + abs(guess)
    smallest = min(abs(guess.real), abs(guess.imag) or math.inf)
    depth = bits + (math.log2(scale / smallest) if smallest > 1e-9 * scale else bits + 30)
    depth += 30 * (multiplicity > 1)  # its imaginary part can only be bounded
    for guard in (36, 100):
        places = math.ceil(multiplicity * (depth * (1.05 if multiplicity > 1 else 1) + guard))
        with flint.ctx.workprec(places + GUARD_BITS):
            radius = (scale * arb(2) ** -math.ceil(depth)).mid()
            found = _converged(function(places), guess, multiplicity, arb(scale), radius)
        if found is not None:
            return found
    raise UndecidedError("ball arithmetic could not enclose the root")


def _converged(f: Function, guess: complex, multiplicity: int, scale: arb, radius: arb) -> Any:
    """Newton's method for a root of known multiplicity, until a disc is proved to hold one."""
    real = multiplicity == 1 and not guess.imag
    z = arb(guess.real) if real else acb(guess)
    error = scale * 1e-12
    for _ in range(24):
        h = (error if multiplicity == 1 else error * error / scale).max(radius / _PROBE).mid()
        close = error < radius / 2**10
        h = radius / _PROBE if close else h
        here, there = f(z), f(z + h)
        if close and _holds_root(f, z, radius, here, there):
            spread = arb(0, radius)
            return acb(z + spread) if real else z + acb(spread, spread)
        step = (multiplicity * here.mid() * h / (there - here).mid()).mid()
        if not abs(step) < scale * 1e-4 or (close and here.contains(0)):
            return None
        z, error = (z - step).mid(), (step.abs_upper() ** 2 / scale).mid()
    return None


def _holds_root(f: Function, z: Any, radius: arb, here: Any, there: Any) -> bool:
    """A change of sign, or else Harnack's inequality.

    If f had no root in the disc and |f| <= M there, log(M/|f|) would be positive and harmonic,
    and could not fall much from the centre to a point close by.
    """
    if isinstance(z, arb):
        return bool(f(z - radius) * there < 0)
    spread = arb(0, radius)
    top = f(z + acb(spread, spread)).abs_upper()
    if here.is_zero():
        return True
    centre, nearby = (top / here.abs_upper()).log(), (top / there.abs_lower()).log()
    return bool(nearby * (_PROBE + 1) < centre * (_PROBE - 1))
