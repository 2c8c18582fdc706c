"""A root of a square system, from a guess in doubles to a proof in balls."""

from collections.abc import Callable

import flint
import numpy as np
from flint import arb

from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.continuation.iterate import identity, product, solved

#: The equations and their derivative, at a vector of balls.
Equations = Callable[[Array], tuple[Array, Array]]

_FURTHEST = 0.01
middles = np.frompyfunc(lambda ball: ball.mid(), 1, 1)


def polished(equations: Equations, guess: Array, scale: Array, steps: int) -> tuple[Array, arb]:
    """Newton's method. Returns the last iterate and its step relative to `scale`, or infinity."""
    y, size = guess, arb("inf")
    for _ in range(steps):
        values, slopes = equations(y)
        step = solved(middles(slopes), middles(values), approximate=True)
        y = middles(y - step)
        if not all(abs(d) < _FURTHEST for d in (y - guess) / scale):
            return guess, arb("inf")
        size = max(abs(d).mid() for d in step / scale)
        if size < arb(2) ** -(flint.ctx.prec * 2 // 3):
            break
    return y, size


def enclosed(equations: Equations, y: Array) -> Array | None:
    """Balls near y that hold exactly one root: Krawczyk's test, with Rump's inflation."""
    values, slopes = equations(y)
    unit = identity(len(y))
    inverse = solved(middles(slopes), unit, approximate=True)
    offsets = shift = -product(inverse, values)
    floor = arb(2) ** (-2 * flint.ctx.prec)
    for _ in range(6):
        box = np.array([arb(0, (4 * abs(d) + floor).upper()) for d in offsets], dtype=object)
        values, slopes = equations(y + box)
        offsets = shift + product(unit - product(inverse, slopes), box)
        if not all(ball.is_finite() for ball in (*values, *offsets)):
            return None
        if all(outer.contains_interior(inner) for outer, inner in zip(box, offsets, strict=True)):
            return y + offsets
    return None
