"""A model's matrices and their derivatives as balls, at x = 0 or at an equilibrium."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq
from sympy import Expr, S, Symbol

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.elimination import Sparse
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.matrices import matrices_of
from symbolic_pop.model.model import names_in
from symbolic_pop.model.rates import Rates, refuse_symbolic
from symbolic_pop.numeric.demography.figures import Entries
from symbolic_pop.numeric.demography.matrix import Array, UnresolvedError
from symbolic_pop.numeric.demography.quantities import Slopes

Enclosure = Callable[[], list[arb]]

#: The keys of `Evaluator.responses`.
RESPONSES = (
    *("equilibrium_sensitivities", "equilibrium_elasticities"),
    *("total_sensitivities", "total_elasticities"),
)


class Evaluator:
    """Evaluates `valued` rates, and the derivatives of the `general` ones at the same values."""

    def __init__(self, general: Rates, valued: Rates):
        self._general, self._valued = general, valued
        self._tapes: dict[tuple[int, tuple[Expr, ...]], Tape] = {}

    def _run(self, exprs: Iterable[Expr], steps: Steps, state: Sequence[arb]) -> list[arb]:
        """The expressions at a state, which may be left empty, and at the parameters' values."""
        rates, key = self._valued, (id(steps), tuple(exprs))
        inputs = [*rates.values, *(rates.states if state else ())]
        if key not in self._tapes or list(self._tapes[key].inputs) != inputs:
            refuse_symbolic(rates.model, steps.inputs(key[1]) - set(inputs))
            self._tapes[key] = Tape(key[1], inputs, steps)
        return self._tapes[key].run(BALLS, [*self._values().values(), *state])

    def _values(self) -> dict[Symbol, arb]:
        values = self._valued.values
        return dict(zip(values, Tape(values.values(), [], Steps()).run(BALLS, []), strict=True))

    def entries(self, point: Enclosure | None) -> list[Entries]:
        """F and T, or their sum alone, at an equilibrium or else at x = 0."""
        rates, state = self._valued, point() if point else []
        found: list[Entries] = []
        matrices = matrices_of(rates, at_origin=not point)
        empty = {x: S.Zero for x, ball in zip(rates.states, state, strict=False) if ball.is_zero()}
        if empty:  # in balls, a rate such as p - p*exp(-x) would never come to exactly 0
            matrices = [_substituted(matrix, empty, rates) for matrix in matrices]
        values = iter(self._run((e for m in matrices for e in m.values()), rates.steps, state))
        for matrix in matrices:
            balls = {at: next(values) for at in matrix}
            for (i, j), ball in balls.items():
                if not (ball > 0 or ball.is_zero()):
                    rate = f"the rate from {rates.states[j]} to {rates.states[i]}"
                    if ball < 0:
                        raise UndecidedError(f"{rate} is negative here")
                    raise UnresolvedError(f"{rate} is undefined here, or too near 0 to tell")
            found.append(balls | {at: fmpq(e.p, e.q) for at, e in matrix.items() if e.is_Rational})
        return found

    def slopes(self, point: Enclosure | None) -> Slopes:
        """The derivatives of F + T by each parameter that has a value, with x held fixed."""
        rates, state = self._general, point() if point else []
        matrix = rates.projection if point else rates.matrix_at_origin(rates.projection)
        places: dict[Symbol, list[tuple[int, int]]] = {p: [] for p in self._valued.values}
        for at, entry in matrix.items():
            for symbol in rates.steps.inputs([entry]) & places.keys():
                places[symbol].append(at)
        exprs = [
            d for p in places for d in derivatives([matrix[at] for at in places[p]], p, rates.steps)
        ]
        balls = iter(self._run(exprs, rates.steps, state))
        return {
            p.name: (value, {at: next(balls) for at in places[p]})
            for p, value in self._values().items()
        }

    @cached_property
    def _pushes(self) -> list[tuple[list[Expr], Steps]]:
        """∂f/∂θ twice: the rates may divide by a zero value, and the equations be 0/0 at x."""
        model, general = self._general.model, self._general
        typed = Steps(names_in(model), model.definitions.items())
        return [
            ([d for p in self._valued.values for d in derivatives(update, p, steps)], steps)
            for update, steps in ((model.equations, typed), (general.update, general.steps))
        ]

    def responses(self, point: Enclosure, weights: Sequence[Expr]) -> dict[str, dict[str, Any]]:
        """How an equilibrium moves with each parameter: (I - J)^-1 ∂f/∂θ (Caswell 2008)."""
        rates, state, values = self._valued, point(), self._values()
        size = len(state)
        system = arb_mat([[int(i == j) for j in range(size)] for i in range(size)])
        slopes = self._run(rates.jacobian.values(), rates.steps, state)
        for at, slope in zip(rates.jacobian, slopes, strict=True):
            system[at] -= slope
        pushes = self._run(*self._pushes[0], state)
        if not all(push.is_finite() for push in pushes):
            others = self._run(*self._pushes[1], state)
            pushes = [a if a.is_finite() else b for a, b in zip(pushes, others, strict=True)]
        try:
            moves = system.solve(arb_mat(len(values), size, pushes).transpose(), algorithm="lu")
        except ZeroDivisionError:
            raise UnresolvedError(
                "I − J is singular here, or too nearly so, and the equilibrium has no derivative"
            ) from None
        x, scale = np.array(state, object), np.array(self._run(weights, Steps(), []), object)
        empty = np.array([ball.is_zero() for ball in state])
        found: dict[str, dict[str, Any]] = {key: {} for key in RESPONSES}
        for k, (symbol, value) in enumerate(values.items()):
            move: Array = np.array([moves[i, k] for i in range(size)], object)
            relative = np.where(empty, arb(0), move * value / x)
            four = (move, relative, scale @ move, scale @ move * value / (scale @ x))
            for key, part in zip(RESPONSES, four, strict=True):
                found[key][symbol.name] = part
        return found


def _substituted(matrix: Sparse, values: dict[Symbol, Expr], rates: Rates) -> Sparse:
    entries = rates.steps.substitute(list(matrix.values()), values, rates.signs.settle)
    return dict(zip(matrix, entries, strict=True))
