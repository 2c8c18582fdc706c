"""Seeded random points at which to test a formula: any state, or a positive equilibrium."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from symbolic_pop.model.declarations import bounds_of
from symbolic_pop.model.model import Model
from symbolic_pop.verify import matrices
from symbolic_pop.verify.definitions import Reference, State
from symbolic_pop.verify.evaluation import Evaluation, Number, Values

_ATTEMPTS = 120
_FAILED_SEARCHES = 30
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
        self._ends = [(float(bounds_of(p)[0]), float(bounds_of(p)[1])) for p in self._free]
        exprs = [*model.equations, *model.definitions.values()]
        calls = {(c.func.__name__, len(c.args)) for e in exprs for c in e.atoms(AppliedUndef)}
        self._shapes = [
            (name, k) for name, count in sorted(calls) for k in ["height", *range(count)]
        ]
        self._ends += [(0.0, math.inf)] * len(self._shapes)
        self._keys = [*(p.symbol for p in self._free), *self._shapes]
        births = model.fertility.todok().values() if model.fertility is not None else ()
        factors = {factor for entry in births for factor in sympy.Mul.make_args(entry)}
        self._scales_births = [key in factors for key in self._keys]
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
        if attempt % 2:  # or else nearly every draw would be a population that dies out
            drawn = [
                t + (shrink + 3) * up for t, up in zip(drawn, self._scales_births, strict=True)
            ]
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
        size, tried = len(self._model.states), 0
        for attempt in range(_ATTEMPTS):
            drawn = self._draw(rng, attempt)
            logs = [scales[attempt % len(scales)] + rng.uniform(-1, 0) for _ in range(size)]
            if attempt < 2 * len(hints):
                logs = list(hints[attempt % len(hints)])
            elif settled := _stable_stage(self._reference(drawn, mpmath.fp), logs):
                logs = settled
            elif not signed or attempt < _ATTEMPTS // 2:
                continue
            search = _Search(self._reference, np.array(drawn), self._moves(rng), size)
            with np.errstate(all="ignore"):
                sample = search.converged(logs, self._context)
            if sample and sample.reference.is_admissible(sample.state, signed):
                yield sample
            elif (tried := tried + 1) >= _FAILED_SEARCHES // (1 + size // 8):
                return

    def _moves(self, rng: random.Random) -> Any:
        """A few directions in parameter space; the first scales what only fertility holds."""
        count = len(self._keys)
        if count <= _DIRECTIONS:
            return np.eye(count)
        moves = np.array([[rng.gauss(0, 0.2) for _ in range(_DIRECTIONS)] for _ in range(count)])
        if any(self._scales_births):
            moves[:, 0] = [2 * scales for scales in self._scales_births]
        return moves


def _stable_stage(reference: Reference, logs: Sequence[float]) -> list[float] | None:
    """The state of like size with the next generation's shape; None if there is no life cycle."""
    if reference.model.fertility is None:
        return list(logs)
    try:
        x = [math.exp(t) for t in logs]
        if not reference.is_admissible(x):
            return None
        fertility, transition = reference.rates(x)
        (shape,) = matrices.solve(matrices.shifted(1.0, transition), [matrices.times(fertility, x)])
        return [math.log(v / max(shape)) + max(logs) for v in shape]
    except (ArithmeticError, ValueError):  # no births at this density
        return list(logs)


class _Search:
    """Gauss–Newton on the logarithms of the state and a few directions among the parameters."""

    def __init__(
        self,
        reference: Callable[[Sequence[Number], Any], Reference],
        drawn: Any,
        moves: Any,
        size: int,
    ):
        self._size = size

        @lru_cache(maxsize=2)
        def moved(shift: tuple[Number, ...], context: Any) -> Reference:
            rows = zip(drawn.tolist(), moves.tolist(), strict=True)
            return reference([context.mpf(t) + context.fdot(r, shift) for t, r in rows], context)

        self._moved, self._unknowns = moved, size + moves.shape[1]

    def _placed(self, z: Sequence[Number], context: Any) -> Sample:
        reference = self._moved(tuple(z[self._size :]), context)
        return Sample(reference, [context.exp(t) for t in z[: self._size]])

    def _residual(self, z: Sequence[Number], context: Any) -> list[Number]:
        sample = self._placed(z, context)
        pairs = zip(sample.reference.update(sample.state), sample.state, strict=True)
        return [y / x - 1 for y, x in pairs]

    def _in_doubles(self, z: Any) -> Any:
        return np.log1p(np.array(self._residual(z.tolist(), mpmath.fp), dtype=float))

    def converged(self, logs: Sequence[float], context: Any) -> Sample | None:
        """Steps in doubles, then the last of their matrices on residuals at full precision."""
        z = np.array([*logs, *[0.0] * (self._unknowns - self._size)])
        errors = []
        try:
            for _ in range(30):
                error = self._in_doubles(z)
                slopes = [(self._in_doubles(z + d) - error) / 1e-7 for d in 1e-7 * np.eye(len(z))]
                if not np.isfinite(slopes).all():
                    return None
                inverse = np.linalg.pinv(np.array(slopes).T)
                if np.abs(error).max() < 1e-9:
                    # Not if it has slid to x = 0, onto a fold, or to where nothing is born or dies.
                    isolated = np.linalg.svd(slopes[: self._size], compute_uv=False).min() > 1e-5
                    return self._polished(z, inverse, context) if isolated else None
                errors.append(np.abs(error).max())
                if len(errors) > 8 and errors[-1] > 0.7 * errors[-7]:
                    return None
                step = inverse @ error
                z = z - step / max(1, np.abs(step).max() / 3)
        except (ArithmeticError, np.linalg.LinAlgError):
            pass
        return None

    def _polished(self, z: Any, inverse: Any, context: Any) -> Sample | None:
        exact, before = [context.mpf(t) for t in z.tolist()], 1
        while True:
            error = self._residual(exact, context)
            largest = max(map(abs, error))
            if largest < context.mpf(10) ** -(context.dps // 3):
                return self._placed(exact, context)
            if largest > before / 10:
                return None
            step = inverse @ np.array([float(e / largest) for e in error])
            exact = [t - largest * d for t, d in zip(exact, step.tolist(), strict=True)]
            before = largest
