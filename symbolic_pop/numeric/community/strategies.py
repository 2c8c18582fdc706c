"""Singular strategies: a resident equilibrium at which the selection gradient vanishes."""

from collections.abc import Sequence

import flint
import numpy as np
from flint import arb
from sympy import Expr, Symbol

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.continuation.enclosure import enclosed
from symbolic_pop.numeric.continuation.iterate import product, solved
from symbolic_pop.numeric.floats import ARRAYS

_MOST_ITERATIONS = 40


class Singular:
    """The system f(x, θ) = x and g(x, θ) = 0, for the classes in `present` and the trait θ.

    `size` is the number of the residents' states, which come first in `rates`.
    """

    def __init__(
        self, rates: Rates, size: int, present: Sequence[int], trait: Symbol, slopes: Sequence[Expr]
    ):
        self._size, self._present, steps = size, list(present), rates.steps
        absent = {x: 0 * x for i, x in enumerate(rates.states) if i not in present}
        balance = [rates.update[i] - rates.states[i] for i in present]
        *equations, curvature = steps.substitute([*balance, *slopes], absent, rates.signs.settle)
        unknowns = [*(rates.states[i] for i in present), trait]
        columns = [derivatives(equations, unknown, steps) for unknown in unknowns]
        rows = [entry for row in zip(*columns, strict=True) for entry in row]
        self._tape = Tape([*equations, *rows], unknowns, steps)
        self._gradient = Tape(equations[-1:], unknowns, steps)
        self._curvature = Tape([curvature], unknowns, steps)

    def gradients(self, states: Array, trait: Array) -> Array:
        """g in doubles, at a state in each row."""
        (found,) = self._gradient.run(ARRAYS, [*states[:, self._present].T, trait])
        return np.broadcast_to(found, trait.shape)

    def _equations(self, z: Array) -> tuple[Array, Array]:
        out = np.array(self._tape.run(BALLS, z), dtype=object)
        return out[: len(z)], out[len(z) :].reshape(len(z), len(z))

    def enclosure(self, state: Array, trait: float) -> Array | None:
        """Balls for (x, θ) that hold exactly one solution, by Newton's method from a guess."""
        z = np.array([arb(v) for v in (*state[self._present], trait)], dtype=object)
        for _ in range(_MOST_ITERATIONS):
            values, slopes = self._equations(z)
            step = solved(slopes, values, approximate=True)
            z = np.array([ball.mid() for ball in z - step], dtype=object)
            if not all(ball.is_finite() for ball in z):
                return None
            tolerance = arb(2) ** -(flint.ctx.prec * 2 // 3)
            if all(
                abs(d) < tolerance * (abs(v) + tolerance**0.25)
                for d, v in zip(step, z, strict=True)
            ):
                balls = enclosed(self._equations, z)
                return balls if balls is not None and all(x > 0 for x in balls[:-1]) else None
        return None

    def described(self, z: Array) -> list[arb]:
        """θ, the curvature, the slope of g along the equilibria, and then the whole state."""
        slopes = self._equations(z)[1]
        drift = -solved(slopes[:-1, :-1], slopes[:-1, -1])
        slope = slopes[-1, -1] + product(slopes[-1:, :-1], drift)[0]
        placed = dict(zip(self._present, z, strict=False))
        state = [placed.get(i, arb(0)) for i in range(self._size)]
        return [z[-1], *self._curvature.run(BALLS, z), slope, *state]
