"""A claim in doubles: many points at once, moved onto the equilibria and scored.

Nothing here decides a verdict. It only proposes points, which ball arithmetic then examines.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sympy import Add, Expr, Symbol

from symbolic_pop.algebra.signs import NEGATIVE, NONPOSITIVE, ZERO, Range
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.model.claims.conditions import NONZERO, Comparison, Condition, comparisons
from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric.floats import ARRAYS

Array = Any

_STEP = 1e-6
_BALANCED = 1e-11
_LONGEST_STRIDE = 3.0
_NOISE = 1e-7


class Axis:
    """A range as the whole real line, logarithmic toward each of its ends."""

    def __init__(self, span: Range):
        self.span, self._low, self._high = span, float(span.low), float(span.high)

    def value(self, u: Array) -> Array:
        """The member at a coordinate."""
        low, high = self._low, self._high
        if np.isinf(low):
            return np.sinh(u) if np.isinf(high) else high - np.exp(u) * max(1, abs(high))
        if np.isinf(high):
            return low + np.exp(u) * max(1, abs(low))
        return low + (high - low) / (1 + np.exp(-u))

    def coordinate(self, x: Array) -> Array:
        """The inverse of `value`; not finite outside the open range."""
        low, high = self._low, self._high
        if np.isinf(low):
            return np.arcsinh(x) if np.isinf(high) else np.log((high - x) / max(1, abs(high)))
        return np.log((x - low) / (max(1, abs(low)) if np.isinf(high) else high - x))


class Landscape:
    """Points are rows of coordinates, one for each free variable.

    Args:
        box: The free variables.
        solved: The other variables, each in terms of the free ones and of later ones.
        at_equilibrium: Whether a point must be a positive equilibrium.
    """

    def __init__(
        self,
        rates: Rates,
        box: Mapping[Symbol, Range],
        solved: Sequence[tuple[Symbol, Expr]],
        at_equilibrium: bool,
    ):
        self.rates, self.free, self.at_equilibrium = rates, list(box), at_equilibrium
        self.axes = [Axis(span) for span in box.values()]
        self.is_state = np.array([variable in rates.states for variable in box], dtype=bool)
        self._variables, self._lifts = list(box), []
        for variable, value in reversed(solved):
            self._lifts.append(self.tape([value]))
            self._variables.append(variable)
        if at_equilibrium:
            self._growth = self.tape(
                [f / x for f, x in zip(rates.update, rates.states, strict=True)]
            )
        #: The operations done so far, each counted once for each point.
        self.spent = 0

    def tape(self, exprs: Sequence[Expr]) -> Tape:
        """The expressions, ready for `run`."""
        return Tape(exprs, self._variables, self.rates.steps)

    def run(self, tape: Tape, points: Array) -> Array:
        """A row of values for each point."""
        values = [axis.value(u) for axis, u in zip(self.axes, points.T, strict=True)]
        for lift in self._lifts:
            values += lift.run(ARRAYS, values)
        self.spent += (len(points) + 200) * (len(tape) + 3 * len(values))
        found = np.empty((len(tape.outputs), len(points)))
        for k, output in enumerate(tape.run(ARRAYS, values)):
            found[k] = output
        return found.T

    def balanced(self, points: Array, moving: Array, rounds: int = 12) -> Array:
        """Nearby equilibria, or NaN, by Gauss–Newton steps in the coordinates marked `moving`.

        With the parameters moving too, it passes folds and reaches unstable branches.
        """
        if not self.at_equilibrium:
            return points
        points, done, active = points.copy(), np.zeros(len(points), bool), np.arange(len(points))
        shifts = _STEP * np.eye(len(self.free))[moving]
        for _ in range(rounds + 1):
            residuals = np.log(self.run(self._growth, points[active]))
            error = np.abs(residuals).max(axis=1)
            done[active[error < _BALANCED]] = True
            going = np.isfinite(error) & (error >= _BALANCED)
            active, residuals = active[going], residuals[going]
            if not len(active):
                break
            shifted = (points[active, None, :] + shifts).reshape(-1, len(self.free))
            moved = np.log(self.run(self._growth, shifted)).reshape(len(active), len(shifts), -1)
            slopes = np.nan_to_num((moved - residuals[:, None, :]) / _STEP, posinf=0, neginf=0)
            gram = slopes.transpose(0, 2, 1) @ slopes
            self.spent += slopes.size * slopes.shape[2] // 4
            diagonal = np.arange(gram.shape[1])
            gram[:, diagonal, diagonal] = gram[:, diagonal, diagonal] * (1 + 1e-12) + 1e-24
            stride = (slopes @ np.linalg.solve(gram, residuals[..., None]))[..., 0]
            stride /= np.maximum(1, np.abs(stride).max(axis=1, keepdims=True) / _LONGEST_STRIDE)
            points[np.ix_(active, np.flatnonzero(moving))] -= stride
        points[~done] = np.nan
        return points


class Margin:
    """How safely a condition holds at each point: positive where it does, and NaN for no value."""

    def __init__(self, condition: Condition, landscape: Landscape):
        self._condition, self._landscape = condition, landscape
        self._parts = list(dict.fromkeys(comparisons(condition)))
        steps = landscape.rates.steps
        gaps = (steps.opened(part.left) - steps.opened(part.right) for part in self._parts)
        self._terms = [Add.make_args(gap) for gap in gaps]
        self._tape = landscape.tape([term for terms in self._terms for term in terms])

    def __call__(self, points: Array) -> Array:
        values, margins, start = self._landscape.run(self._tape, points), {}, 0
        for part, terms in zip(self._parts, self._terms, strict=True):
            margins[part] = _margin(values[:, start : start + len(terms)], part)
            start += len(terms)
        return _combined(self._condition, margins, len(points))


def _margin(terms: Array, comparison: Comparison) -> Array:
    """log(gains/losses) does not depend on units, and has a slope however far off a point is."""
    gains, losses = np.maximum(terms, 0).sum(axis=1), np.maximum(-terms, 0).sum(axis=1)
    both = (gains > 0) & (losses > 0)
    margin = np.where(both, np.log(gains) - np.log(losses), np.arcsinh(gains - losses))
    if comparison.allowed in (ZERO, NONZERO):
        return (np.abs(margin) - _NOISE) * (1 if comparison.allowed == NONZERO else -1)
    margin = -margin if comparison.allowed in (NEGATIVE, NONPOSITIVE) else margin
    return np.where((margin == 0) & (0 in comparison.allowed), _NOISE, margin)


def _combined(condition: Condition, margins: Mapping[Comparison, Array], count: int) -> Array:
    if isinstance(condition, Comparison):
        return margins[condition]
    parts = [_combined(part, margins, count) for part in condition.parts]
    if not condition.every:
        return np.fmax.reduce([np.full(count, -700.0), *parts])
    found = np.array([np.full(count, 700.0), *parts])
    shortfall = np.minimum(found, 0).sum(axis=0)
    return np.where(shortfall < 0, shortfall, found.min(axis=0))
