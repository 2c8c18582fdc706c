"""A map and its derivatives, with some parameters left free."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import flint
import numpy as np
import sympy
from flint import arb
from sympy import Expr, Symbol

from symbolic_pop.algebra.balls import BALLS, Balls, Truth
from symbolic_pop.algebra.calculus import derivatives, directional
from symbolic_pop.algebra.elimination import Sparse, applied
from symbolic_pop.algebra.steps import Steps, is_undefined
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.floats import ARRAYS


class _SmoothBalls(Balls):
    """Balls that give no value across a kink, where no derivative may be relied on."""

    def select(self, test: Truth, a: arb, b: arb) -> Any:
        return self.undefined() if test is None else super().select(test, a, b)


_SMOOTH = _SmoothBalls()


class Family:
    """x → f(x, p). Derivatives are by the states and then the parameters."""

    def __init__(
        self,
        update: Sequence[Expr],
        jacobian: Sparse,
        states: Sequence[Symbol],
        parameters: Sequence[Symbol],
        steps: Steps,
    ):
        self.size, self.width = len(states), len(states) + len(parameters)
        self._inputs, self._steps = [*states, *parameters], steps
        entries = dict(jacobian)
        for j, parameter in enumerate(parameters, self.size):
            slopes = enumerate(derivatives(update, parameter, steps))
            entries |= {(i, j): slope for i, slope in slopes if slope != 0}
        self._entries = list(entries.values())
        self._rows, self._columns = np.array(list(entries), dtype=int).reshape(-1, 2).T
        self._tape = Tape([*update, *self._entries], self._inputs, steps)
        self._doubles = _in_doubles(self._tape)
        self.has_kinks = bool(steps.nodes(update, sympy.Rel, sympy.Min, sympy.Max))
        #: The linearisation at x = 0, if that is an equilibrium. It is finite even if a rate's
        #: slope, such as that of sqrt(x), is not.
        self.origin: Family | None = None

    @classmethod
    def of(cls, rates: Rates, parameters: Sequence[Symbol]) -> "Family":
        """The model's map. `rates` holds the values of all other parameters."""
        family = cls(rates.update, rates.jacobian, rates.states, parameters, rates.steps)
        if rates.rests_at_origin:
            matrix = rates.jacobian_at_origin()
            if not any(map(is_undefined, matrix.values())):
                image = applied(matrix, dict(enumerate(rates.states)))
                update = [image.get(i, sympy.S.Zero) for i in range(family.size)]
                family.origin = cls(update, matrix, rates.states, parameters, rates.steps)
        return family

    def __len__(self) -> int:
        return len(self._tape)

    def __call__(self, points: Array, rough: bool = False) -> tuple[Array, Array]:
        """f and its derivative in doubles, at points (x, p) along the last axis.

        Unless `rough`, they keep their digits where terms cancel, as in 1 - exp(-y) for small y.
        """
        out = self._outputs(points.reshape(-1, self.width), rough)
        slopes = np.zeros((out.shape[1], self.size, self.width))
        slopes[:, self._rows, self._columns] = out[self.size :].T
        shape = (*points.shape[:-1], self.size)
        return out[: self.size].T.reshape(shape), slopes.reshape(*shape, self.width)

    def image(self, points: Array) -> Array:
        """f alone, which spares the memory of a dense derivative at each point."""
        out = self._outputs(points.reshape(-1, self.width), rough=False)
        return out[: self.size].T.reshape(*points.shape[:-1], self.size)

    def _outputs(self, flat: Array, rough: bool) -> Array:
        if not rough and self._cancels:
            return np.array([self._rounded(point) for point in flat]).T
        if len(flat) == 1:  # NumPy's scalars are several times quicker than arrays of one
            return np.array(self._doubles(list(flat[0])), dtype=float)[:, None]
        out = np.empty((len(self._tape.outputs), len(flat)))
        for k, values in enumerate(self._doubles(list(flat.T))):
            out[k] = values
        return out

    def _rounded(self, point: Array) -> list[float]:
        least = np.abs(point[np.isfinite(point) & (point != 0)]).min(initial=1)
        with flint.ctx.workprec(128 - 2 * int(np.log2(least))):
            return [float(ball) for ball in self._tape.run(BALLS, map(arb, point))]

    @cached_property
    def _cancels(self) -> bool:
        """Whether doubles lose digits of f when one class is rare, or all but one, or all."""
        usual = 0.3 + np.cos(np.arange(self.width)) / 10
        rare = [np.arange(self.width) == k for k in range(min(self.size, 24))]
        states = np.arange(self.width) < self.size
        rare += [states, *(states & ~one for one in rare)]
        points = np.where(rare, usual * 1e-13, usual)
        exact = np.array([self._rounded(point)[: self.size] for point in points])
        return bool((np.abs(self(points, rough=True)[0] - exact) > 1e-9 * np.abs(exact)).any())

    def enclosed(self, point: Array) -> tuple[Array, Array]:
        """f and its derivative at a point of balls."""
        out = self._tape.run(_SMOOTH, point)
        return np.array(out[: self.size], dtype=object), self._matrix(out[self.size :])

    def bent(self, point: Array, *directions: Array) -> Array:
        """The derivative's own derivative along one direction or two, which may be complex."""
        tape = self._higher[len(directions) - 1]
        return self._matrix(tape.run(_SMOOTH, np.concatenate([point, *directions])))

    @cached_property
    def _higher(self) -> list[Tape]:
        tapes, entries, inputs = [], self._entries, list(self._inputs)
        for _ in range(2):
            direction = {symbol: sympy.Dummy("v") for symbol in self._inputs}
            entries = directional(entries, direction, self._steps)
            inputs += direction.values()
            tapes.append(Tape(entries, inputs, self._steps))
        return tapes

    def _matrix(self, entries: Sequence[Any]) -> Array:
        matrix = np.full((self.size, self.width), arb(0), dtype=object)
        matrix[self._rows, self._columns] = entries
        return matrix


def _in_doubles(tape: Tape) -> Callable[[list[Any]], list[Any]]:
    """The tape as a function, with its methods looked up and its constants computed once."""
    start: list[Any] = [None] * (len(tape.inputs) + len(tape))
    program = []
    for slot, (name, fixed, operands) in enumerate(tape.operations, len(tape.inputs)):
        method = partial(getattr(ARRAYS, name), *fixed)
        if all(start[i] is not None for i in operands):
            with np.errstate(all="ignore"):
                start[slot] = method(*(start[i] for i in operands))
        else:
            program.append((slot, method, operands))

    def run(inputs: list[Any]) -> list[Any]:
        slots = inputs + start[len(inputs) :]
        for slot, method, operands in program:
            slots[slot] = method(*[slots[i] for i in operands])
        return [slots[i] for i in tape.outputs]

    return run
