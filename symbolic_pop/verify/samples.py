"""Seeded random points at which to test a formula: any state, or a positive equilibrium."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from symbolic_pop.model.model import Model
from symbolic_pop.verify.definitions import Reference, State
from symbolic_pop.verify.evaluation import Evaluation, Number, Values

_ATTEMPTS = 120
_EQUILIBRIUM_ATTEMPTS = 40
_DIRECTIONS = 5


@dataclass(frozen=True)
class Sample:
    """The model at some parameters, and a positive state."""

    reference: Reference
    state: State


class Sampler:
    """Draws parameters inside their ranges; if `fixed`, those that have values keep them.

    A parameter is a function of one real coordinate, so that no step can leave its range.
    """

    def __init__(self, model: Model, context: Any, fixed: bool = False):
        self._model, self._context = model, context
        self._fixed = {p.symbol: p.value for p in model.parameters.values() if fixed}
        self._fixed = {symbol: value for symbol, value in self._fixed.items() if value is not None}
        self._free = [p for p in model.parameters.values() if p.symbol not in self._fixed]
        self._ends = [(float(p.bounds[0]), float(p.bounds[1])) for p in self._free]
        exprs = [*model.equations, *model.definitions.values()]
        calls = {(c.func.__name__, len(c.args)) for e in exprs for c in e.atoms(AppliedUndef)}
        self._shapes = [
            (name, k) for name, count in sorted(calls) for k in ["height", *range(count)]
        ]
        self._ends += [(0.0, math.inf)] * len(self._shapes)
        self._keys = [*(p.symbol for p in self._free), *self._shapes]
        #: Piecewise rates need more samples, to meet more of their pieces.
        self.has_pieces = any(e.has(sympy.Piecewise, sympy.Min, sympy.Max) for e in exprs)

    def _reference(self, coordinates: Sequence[Number], context: Any) -> Reference:
        constant = Evaluation(context, {}, {}, {})
        values: Values = {symbol: constant(value) for symbol, value in self._fixed.items()}
        for key, (low, high), t in zip(self._keys, self._ends, coordinates, strict=True):
            size = context.exp(t)
            if math.isinf(low):
                values[key] = size - 1 / size if math.isinf(high) else high - size
            else:
                values[key] = low + (size if math.isinf(high) else (high - low) * size / (1 + size))
        return Reference(self._model, values, context)

    def _draw(self, rng: random.Random, attempt: int) -> list[float]:
        """Near the model's own values at first, then smaller and smaller, then anywhere."""
        shrink = (0, 1, 2, 3.5)[attempt % 4] + math.log(len(self._model.states)) * (attempt % 4 > 1)
        spread = 1 if attempt < _ATTEMPTS // 3 else 3
        drawn = [rng.uniform(-1.5 * spread, 0.1 + 2 * (spread - 1)) - shrink for _ in self._keys]
        for k, (parameter, (low, high)) in enumerate(zip(self._free, self._ends, strict=False)):
            if parameter.value is not None and attempt % 8 != 7:
                value = float(parameter.value)
                if math.isinf(low) and math.isinf(high) and abs(value) < 1e300:
                    near = math.asinh(value / 2)
                elif low < value < high:
                    sizes = [
                        math.log(d) if d < math.inf else 0 for d in (value - low, high - value)
                    ]
                    near = sizes[1] if math.isinf(low) else sizes[0] - sizes[1]
                else:
                    continue
                drawn[k] = near + rng.uniform(-0.3, 0.3) * 0.5 ** (attempt % 7)
        return drawn

    def _scales(self, hints: Sequence[Sequence[float]]) -> list[float]:
        """Logarithms of densities to visit: ordinary ones, and those where something happens."""
        return [*(max(hint) for hint in hints), 0, 2, -2, 4, -4, 1, 6, -8, 12, -40]

    def anywhere(self, hints: Sequence[Sequence[float]], signed: bool) -> Iterator[Sample]:
        """Admissible points. `hints` are logarithms of states, such as known equilibria."""
        rng, scales = random.Random(1), self._scales(hints)
        for attempt in range(_ATTEMPTS):
            drawn = self._draw(rng, attempt)
            logs = [
                scales[attempt % len(scales)] + rng.uniform(-1.5, 0) for _ in self._model.states
            ]
            reference = self._reference(drawn, self._context)
            state = [self._context.exp(t) for t in logs]
            if reference.is_admissible(state, signed):
                yield Sample(reference, state)

    def equilibria(self, hints: Sequence[Sequence[float]], signed: bool) -> Iterator[Sample]:
        """Positive equilibria, reached by moving the state and the parameters together."""
        rng, scales = random.Random(2), self._scales(hints)
        size = len(self._model.states)
        for attempt in range(_EQUILIBRIUM_ATTEMPTS if size < 20 else _EQUILIBRIUM_ATTEMPTS // 4):
            drawn = np.array(self._draw(rng, attempt))
            logs = [scales[attempt % len(scales)] + rng.uniform(-1, 0) for _ in range(size)]
            if attempt < 2 * len(hints):
                logs = list(hints[attempt % len(hints)])
            moves = self._moves(rng)
            with np.errstate(all="ignore"):
                sample = self._converged(np.array([*logs, *[0.0] * moves.shape[1]]), drawn, moves)
            if sample and sample.reference.is_admissible(sample.state, signed):
                yield sample

    def _moves(self, rng: random.Random) -> Any:
        """A few directions in parameter space; the first scales what only fertility holds."""
        count, model = len(self._keys), self._model
        if count <= _DIRECTIONS:
            return np.eye(count)
        moves = np.array([[rng.gauss(0, 0.2) for _ in range(_DIRECTIONS)] for _ in range(count)])
        if model.fertility is not None and model.transition is not None:
            entries = model.fertility.todok().values()
            factors = {factor for entry in entries for factor in sympy.Mul.make_args(entry)}
            moves[:, 0] = [2 * (key in factors) for key in self._keys]
        return moves

    def _placed(self, z: Sequence[Number], drawn: Any, moves: Any, context: Any) -> Sample:
        size = len(self._model.states)
        shifts = [
            context.mpf(t) + context.fdot(row, z[size:])
            for t, row in zip(drawn.tolist(), moves.tolist(), strict=True)
        ]
        return Sample(self._reference(shifts, context), [context.exp(t) for t in z[:size]])

    def _residual(self, z: Sequence[Number], drawn: Any, moves: Any, context: Any) -> list[Number]:
        sample = self._placed(z, drawn, moves, context)
        pairs = zip(sample.reference.update(sample.state), sample.state, strict=True)
        ratios = [y / x for y, x in pairs]
        if not all(ratio > 0 for ratio in ratios):
            raise ArithmeticError("the next state is not positive")
        return [context.log(ratio) for ratio in ratios]

    def _converged(self, z: Any, drawn: Any, moves: Any) -> Sample | None:
        """Gauss–Newton in doubles, then the same steps on residuals at full precision."""

        def residual(point: Any) -> Any:
            return np.array(self._residual(point.tolist(), drawn, moves, mpmath.fp))

        context = self._context
        try:
            for _ in range(40):
                error = residual(z)
                slopes = np.array([(residual(z + d) - error) / 1e-7 for d in 1e-7 * np.eye(len(z))])
                inverse = np.linalg.pinv(slopes.T)
                if np.abs(error).max() < 1e-11:
                    break
                step = inverse @ error
                z = z - step / max(1, np.abs(step).max() / 3)
            else:
                return None
            if np.abs(inverse).max() > 1e5:  # x has slid to 0, or onto a fold
                return None
            exact = [context.mpf(t) for t in z.tolist()]
            for _ in range(context.dps):
                error = self._residual(exact, drawn, moves, context)
                largest = max(map(abs, error))
                if largest < context.mpf(10) ** -(context.dps // 2):
                    return self._placed(exact, drawn, moves, context)
                step = inverse @ np.array([float(e / largest) for e in error])
                exact = [t - largest * d for t, d in zip(exact, step.tolist(), strict=True)]
        except (ArithmeticError, np.linalg.LinAlgError):
            pass
        return None
