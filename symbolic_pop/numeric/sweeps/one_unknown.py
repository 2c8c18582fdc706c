"""The equilibria in each cell when the equations reduce to one: bracketed, refined, enclosed."""

from math import inf

import numpy as np

from symbolic_pop.numeric.spans import Span, Spans, outward
from symbolic_pop.numeric.sweeps.extremes import Extremes
from symbolic_pop.numeric.sweeps.isolation import Equation, monotone_tiles
from symbolic_pop.numeric.sweeps.jury import FINDING, Finding, Judge
from symbolic_pop.numeric.sweeps.kernels import Array, bind, evaluate, new_table
from symbolic_pop.numeric.sweeps.programs import Program, Recorder
from symbolic_pop.numeric.sweeps.radii import Ball, Radii
from symbolic_pop.numeric.sweeps.tally import Tally
from symbolic_pop.numeric.sweeps.tiles import Tiles

# The rows of the table after the parameters and the finding. The equation times _SIDE rises.
_ROOT, _RADIUS, _LOW, _HIGH, _SIDE, _STEP = range(FINDING + 1, FINDING + 7)
_ROWS = _STEP + 1

_KNOT_SPACING = 32
_NEWTON_STEPS = 3
_ROUNDS, _STEPS_IN_A_ROUND = 12, 12
_CONVERGED = 1e-10
_BRACKETS_AT_ONCE = 1 << 17


class OneUnknown:
    """Counts the roots of an `Equation`."""

    def __init__(self, equation: Equation, judge: Judge):
        self._equation, self._judge = equation, judge
        self._sign, self._newton, self._safeguarded, self._enclosure = _programs(equation)

    def count(self, tally: Tally) -> None:
        """Add every root, and doubt the cells in which one could have been missed."""
        bounded, unbounded = Extremes(self._equation, tally.axes).tiles()
        tiles, stuck = monotone_tiles(self._equation, tally.axes, bounded)
        if self._equation.vanishes:
            tiles = tiles.take(tiles.low > 0)
        for group in (*_groups(unbounded), *_groups(stuck)):
            tally.doubt(group)
        for group in _groups(tiles):
            cells, table = self._brackets(group, tally)
            if len(cells):
                self._solve(cells, table, tally)
                tally.add(cells, table, self._judge)

    def _brackets(self, tiles: Tiles, tally: Tally) -> tuple[Array, Array]:
        """The cells in which the ends of a monotone span differ in sign, and their table."""
        cells, sizes = tiles.cells(len(tally.axes[1]))
        ends = np.stack([tiles.low, tiles.high])
        (value,) = self._equation.value.run(
            Spans(), [*tiles.parameters(tally.axes), Span(ends, ends)]
        )
        signs = np.broadcast_to(value.sign, ends.shape).repeat(sizes, axis=1)
        ends = ends.repeat(sizes, axis=1)
        for sign, end in zip(signs, ends, strict=True):
            if len(unknown := np.flatnonzero(sign == 0)):
                sign[unknown] = self._signs(cells[unknown], end[unknown], tally)
        product = signs[0] * signs[1]
        tally.doubt(cells[product == 0])
        which = np.flatnonzero(product < 0)
        cells, table = cells[which], new_table(_ROWS, len(which))
        table[0], table[1], table[_SIDE] = tally.p[cells], tally.q[cells], signs[1][which]
        table[_LOW], table[_HIGH] = ends[0][which], ends[1][which]
        return cells, table

    def _signs(self, cells: Array, u: Array, tally: Tally) -> Array:
        p, q = tally.p[cells], tally.q[cells]
        signs = evaluate([(self._sign, 1)], [p, q, u], 3, tally.backend)[2]
        if len(k := np.flatnonzero(signs == 0)):  # intervals also cope with overflow
            inputs = [outward(p[k], p[k]), outward(q[k], q[k]), Span(u[k], u[k])]
            signs[k] = self._equation.value.run(Spans(), inputs)[0].sign
        return signs

    def _solve(self, cells: Array, table: Array, tally: Tally) -> None:
        """Solve at knots along each row, and start Newton's method between them."""
        breaks = (cells[1:] != cells[:-1] + 1) | (table[0, 1:] != table[0, :-1])
        is_knot = np.append(breaks, True)
        is_knot[1:] |= breaks
        is_knot[::_KNOT_SPACING] = True
        knots = np.flatnonzero(is_knot)
        roots, gaps = self._bracketed(table[:, knots], tally), np.diff(knots, append=len(cells))
        slopes = np.diff(roots, append=0) / gaps
        offsets = np.arange(len(cells)) - knots.repeat(gaps)
        table[_ROOT] = roots.repeat(gaps) + slopes.repeat(gaps) * offsets
        judged = [(self._enclosure, 1), (self._judge.program, 1)]
        bind([(self._newton, _NEWTON_STEPS), *judged], table, tally.backend)(1)
        findings = table[FINDING]
        again = np.flatnonzero((findings == Finding.DOUBT) | (findings == Finding.PRESENT))
        if len(again):
            table[_ROOT, again] = self._bracketed(table[:, again], tally)
            table[:, again] = evaluate(judged, [*table[:, again]], _ROWS, tally.backend)

    def _bracketed(self, table: Array, tally: Tally) -> Array:
        """The roots by a method that stays in its bracket. The table is used up."""
        roots, todo = np.empty(table.shape[1]), np.arange(table.shape[1])
        inside = (table[_LOW] < table[_ROOT]) & (table[_ROOT] < table[_HIGH])
        table[_ROOT] = np.where(inside, table[_ROOT], (table[_LOW] + table[_HIGH]) / 2)
        table[_STEP] = inf
        for _ in range(_ROUNDS):
            stages = [(self._safeguarded, _STEPS_IN_A_ROUND)]
            table = evaluate(stages, [*table], _ROWS, tally.backend)
            roots[todo] = table[_ROOT]
            moving = ~(table[_STEP] <= _CONVERGED * table[_ROOT])
            if not moving.any():
                break
            table, todo = table[:, moving], todo[moving]
        return roots


def _groups(tiles: Tiles) -> list[Tiles]:
    """The tiles in groups that have a bounded number of cells."""
    if not tiles.size:
        return []
    batch = ((tiles.bottom - tiles.top + 1) * (tiles.right - tiles.left + 1)).cumsum()
    cuts = np.flatnonzero(np.diff(batch // _BRACKETS_AT_ONCE)) + 1
    return [tiles.take(part) for part in np.split(np.arange(tiles.size), cuts)]


def _programs(equation: Equation) -> tuple[Program, Program, Program, Program]:
    """The sign at row 2; a Newton step; one with bisection as a safeguard; and the radius."""
    radii = Radii(do := Recorder())
    p, q, at, u, _, low, high, side, before = do.rows(range(_ROWS))
    varied = [radii.rounded(p), radii.rounded(q)]

    (end,) = equation.value.run(radii, [*varied, radii.exact(at)])
    sign = do.program({2: end.is_positive - end.is_negative})

    (value,), (slope,) = (tape.run(do, [p, q, u]) for tape in (equation.value, equation.slope))
    step = value / slope
    newton = do.program({_ROOT: u - step})

    short = value * side < 0
    floor, ceiling = do.select(short, u, low), do.select(short, high, u)
    towards_zero = do.maximum(ceiling * do.minimum(ceiling, 1 / 16), 1e-300)
    towards_zero = do.select(ceiling > 256, do.apply("sqrt", ceiling), towards_zero)
    middle = do.select(floor > 0, do.apply("sqrt", floor) * do.apply("sqrt", ceiling), towards_zero)
    gains = (floor < u - step) * (u - step < ceiling) * (2 * abs(step) < before)
    settled = (abs(step) < _CONVERGED * u) * (abs(slope) < inf)
    moved = do.select(gains + settled, u - step, middle)
    safeguarded = do.program({_ROOT: moved, _LOW: floor, _HIGH: ceiling, _STEP: abs(moved - u)})

    # If the slope keeps half its size within `reach`, a root lies within half of that.
    (residual,) = equation.value.run(radii, [*varied, radii.exact(u)])
    reach = 4 * (abs(residual.mid) + 2 * residual.radius) / abs(slope)
    (nearby,) = equation.slope.run(radii, [*varied, Ball(u, reach)])
    firm = 2 * (abs(nearby.mid) - 2 * nearby.radius) > abs(slope)
    enclosed = firm * (low < u - reach) * (u + reach < high)
    return sign, newton, safeguarded, do.program({_RADIUS: do.select(enclosed, reach, inf)})
