"""Densities below and above which an equation is proved to have no root, tile by tile."""

import threading
from bisect import bisect_left
from functools import partial

import flint
import numpy as np
from flint import arb
from sympy import Rational

from symbolic_pop.numeric.asymptotic import Asymptotics, Growth
from symbolic_pop.numeric.intervals import EmptyError, Interval
from symbolic_pop.numeric.spans import Span, Spans, outward
from symbolic_pop.numeric.sweeps.isolation import Equation
from symbolic_pop.numeric.sweeps.kernels import Array
from symbolic_pop.numeric.sweeps.tiles import Axes, Tiles

#: flint's precision is global, and sympy's caches are shared: one thread uses them at a time.
EXACT_WORK = threading.RLock()

_RUNGS = 1.0371 * 2.0 ** np.array([*range(2, 26, 2), 32, 48, 64, 96, 128, 192, 256, 512, 900])
_MOST_ASYMPTOTIC_TESTS = 4_000


def exact_value(value: float) -> Rational:
    """What a grid's value stands for: the shortest decimal that rounds to it."""
    return Rational(repr(float(value)))


class _ExactPowers(Asymptotics):
    def power(self, a: Growth, b: Growth) -> Growth:
        if b.line and not b.line[1] and a.factor.low > 0:
            return self.raise_to(Rational(b.line[0]), a)
        return super().power(a, b)


class Extremes:
    """Gives each tile a span outside which it has no root."""

    def __init__(self, equation: Equation, axes: Axes):
        self._equation, self._axes = equation, axes
        self._tests = 0

    def tiles(self) -> tuple[Tiles, Tiles]:
        """Tiles that have such a span, and the cells for which none was found."""
        tiles, found, failed = Tiles.whole(self._axes), [], []
        while tiles.size:
            for ends, at_zero in ((tiles.low, True), (tiles.high, False)):
                if (unknown := np.isnan(ends)).any():
                    ends[unknown] = self._ends(tiles.take(unknown), at_zero)
            unknown = np.isnan(tiles.low + tiles.high)
            found.append(tiles.take(~unknown))
            failed.append(tiles.take(unknown & tiles.single))
            tiles = tiles.take(unknown & ~tiles.single)
            # Rates of growth can be compared only once their exponents are single numbers.
            axes = self._equation.exponent_axes
            thick = [k for k in axes if (tiles[2 * k] < tiles[2 * k + 1]).any()]
            tiles = tiles.halved(thick[0]) if thick else tiles.quartered()
        return Tiles.joined(found), Tiles.joined(failed)

    def _ends(self, tiles: Tiles, at_zero: bool) -> Array:
        varied, ends = tiles.parameters(self._axes), np.full(tiles.size, np.nan)
        if at_zero:
            value, clear, rough = self._equation.over(varied, Span(np.float64(0), 1 / _RUNGS[-1]))
            ends[clear | (~rough & np.isfinite(value.high - value.low))] = 0
        else:
            rungs = _RUNGS if tiles.size < 5_000 else _RUNGS[[3, 7, 12, 16, -1]]
            beyond = Span(rungs[:, None], np.float64(np.inf))
            clear = self._equation.over(varied, beyond)[1]
            for form in self._equation.far:
                clear = clear | (form.run(Spans(), [*varied, beyond])[0].sign != 0)
            ends = np.where(clear.any(axis=0), rungs[clear.argmax(axis=0)], np.nan)
        for k in np.flatnonzero(np.isnan(ends)):
            if self._tests >= _MOST_ASYMPTOTIC_TESTS:
                break
            limits = [tiles[field][k] for field in range(4)]
            is_clear = partial(self._is_clear, limits, at_zero)
            if is_clear(_RUNGS[-1]):
                rung = _RUNGS[bisect_left(_RUNGS[:-1], True, key=is_clear)]
                ends[k] = 0.99 / rung if at_zero else rung
        return ends

    def _is_clear(self, limits: list[int], at_zero: bool, start: float) -> bool:
        self._tests += 1
        with EXACT_WORK, flint.ctx.workprec(64):
            tail, inputs = _ExactPowers(arb(start)), []
            for values, first, last in zip(self._axes, limits[::2], limits[1::2], strict=True):
                low, high = outward(values[first], values[last])
                wide = Growth(Interval(arb(float(low)), arb(float(high))))
                inputs.append(tail.number(exact_value(values[first])) if first == last else wide)
            inputs.append(tail.variable(at_zero))
            try:
                self._equation.guards.run(tail, inputs)
                forms = [self._equation.value, *(() if at_zero else self._equation.far)]
                return any(form.run(tail, inputs)[0].factor.sign for form in forms)
            except EmptyError:
                return True
