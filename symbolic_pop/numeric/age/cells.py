"""Bounds on R and its slopes over a whole box of sizes, from upper and lower Riemann sums."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from flint import arb
from sympy import Expr, Symbol, oo

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.removable import Origin
from symbolic_pop.algebra.signs import NONNEGATIVE
from symbolic_pop.algebra.steps import Steps, symbols_in, transform
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.arithmetic import OldAge, Tails
from symbolic_pop.numeric.age.bounds import BOUNDS, Bound, outward, running_sum
from symbolic_pop.numeric.age.profile import Profile
from symbolic_pop.numeric.asymptotic import Growth
from symbolic_pop.numeric.intervals import INTERVALS, WHOLE, ZERO, Interval

#: A range for each size.
Box = tuple[Interval, ...]


def hoisted(exprs: Iterable[Expr], age: Symbol) -> tuple[list[Expr], dict[Expr, Symbol]]:
    """The expressions with a new symbol for each largest part that varies but holds no age."""
    parts: dict[Expr, Symbol] = {}

    def named(part: Expr) -> Expr:
        return parts.setdefault(part, sympy.Dummy("c")) if symbols_in(part) else part

    def visit(node: Expr) -> Expr:
        if isinstance(node, Expr) and age not in symbols_in(node):
            return named(node)
        if node.is_Add:
            still, moving = node.as_independent(age, as_Add=True)
            return named(still) + sympy.Add(*map(visit, sympy.Add.make_args(moving)))
        if node.is_Mul or isinstance(node, sympy.exp):
            still, moving = sympy.S.One, sympy.S.One
            for factor in sympy.Mul.make_args(node):
                if isinstance(factor, sympy.exp):
                    fixed, rest = factor.exp.as_independent(age, as_Add=True)
                    fixed, rest = (fixed, rest) if symbols_in(fixed) else (0, factor.exp)
                    still, moving = still * sympy.exp(fixed), moving * sympy.exp(visit(rest))
                elif age in symbols_in(factor):
                    moving *= visit(factor)
                else:
                    still *= factor
            return named(still) * moving
        return transform(node, {arg: visit(arg) for arg in node.args})

    return [visit(expr) for expr in exprs], parts


class Grid:
    """Cells of age, narrow where the profiles have weight. Beyond the last lies the tail."""

    def __init__(self, profiles: Sequence[Profile], max_age: Expr, count: int):
        marks = [np.zeros(1)]
        for profile in profiles:
            births = np.abs(profile.rates[0]) / max(abs(profile.R), 1e-300)
            density = np.sqrt(profile.survival * (1 / profile.lifetime + births))
            share = np.cumsum(density * profile.weights)
            wanted = np.linspace(0, share[-1], count // len(profiles))
            marks += [np.interp(wanted, share, profile.ages.ravel()), profile.starts]
            marks += [np.outer(profile.breaks, [1 - 1e-9, 1 + 1e-9]).ravel()]
        known = np.concatenate(marks)
        end = 1e6 * max(known.max(), 1) if max_age is oo else float(max_age)
        spread = np.geomspace(end * (1e-18 if max_age is oo else 1e-9), end, count // 4)
        known = np.concatenate([known, spread, np.linspace(0, end, count // 8)])
        edges = np.unique(known[known < end * (1 - 1e-12)])
        last = Bound(end, end) if max_age is oo else outward(end, end)
        self.ages = Bound(edges, np.append(edges[1:], last.high))
        self.widths = outward(np.diff(edges, append=last.low), self.ages.high - edges)
        self.tail = arb(end) if max_age is oo else None


class Ranges:
    """Expressions in the age and the sizes, bounded on each cell for all sizes in a box."""

    def __init__(self, exprs: Iterable[Expr], rates: AgeRates):
        outer, parts = hoisted(exprs, rates.age)
        regular = Origin(rates.sizes, rates.signs).regular
        self._inner = Tape(map(regular, parts), rates.sizes, Steps())
        self._outer = Tape(outer, [rates.age, *parts.values()], Steps())

    def coefficients(self, box: Box) -> list[Interval]:
        """The parts that hold no age. Toward 0 and infinity they are bounded by their growth."""
        found = [WHOLE] * len(self._inner.outputs)
        ends = [k for k, s in enumerate(box) if not s.bounded and s.low > 1]
        ends += [k for k, s in enumerate(box) if s.low.is_zero() and 0 < s.high < 1]
        for k in [None, *ends]:
            inputs, tails = list(map(Growth, box)), Tails(arb(2))
            if k is not None:
                tails = Tails((1 / box[k].high).lower() if box[k].bounded else box[k].low)
                inputs[k] = tails.variable(reciprocal=box[k].bounded)
            try:
                growths = self._inner.run(tails, inputs)
            except ArithmeticError:
                continue
            found = [span.meet(tails.plain(g)) for span, g in zip(found, growths, strict=True)]
        return found

    def on_cells(self, coefficients: Sequence[Interval], grid: Grid) -> list[Bound]:
        """A bound for each expression and cell."""
        bounds = self._outer.run(BOUNDS, [grid.ages, *map(Bound.of, coefficients)])
        zero = np.zeros_like(grid.ages.low)
        return [Bound(low + zero, high + zero) for low, high in bounds]

    def beyond(self, coefficients: Sequence[Interval], start: arb) -> OldAge:
        """The expressions from that age on."""
        return OldAge(self._outer, coefficients, start)


class Cells:
    """The net reproductive number of species i over boxes. Use it under ``np.errstate``."""

    def __init__(self, rates: AgeRates, i: int, variables: Sequence[Symbol]):
        self._rates, self._variables = rates, variables
        self._exprs = [rates.birth[i], rates.death[i]]
        self._ranges = Ranges(self._exprs, rates)
        self._signed = [not rates.signs(rate) <= NONNEGATIVE for rate in self._exprs]

    def excludes(self, box: Box, grid: Grid) -> bool:
        """Whether the box holds no sizes at which the rates are nonnegative and R is 1."""
        coefficients = self._ranges.coefficients(box)
        birth, death = self._ranges.on_cells(coefficients, grid)
        if (birth.high < 0).any() or (death.high < 0).any():
            return True
        exposure, last = _exposure(_clipped(death), grid)
        total = _sum(BOUNDS.multiply(_clipped(birth), exposure))
        if total.low > 1 or not total.high < 1 or grid.tail is None:
            return bool(total.low > 1 or total.high < 1)
        old = self._ranges.beyond(coefficients, grid.tail)
        rest = old.envelope(0).integral(max(old.range(1).low, ZERO))
        return bool(rest.is_finite() and arb(total.high) + last * rest < 1)

    @cached_property
    def _with_slopes(self) -> Ranges:
        """The rates, their slopes, and 1 or 0 for each condition that a size can turn."""
        steps, sizes = Steps(), set(self._variables)
        slopes = [derivatives([r], v, steps)[0] for r in self._exprs for v in self._variables]
        tests = [t for t in steps.nodes(self._exprs, sympy.Rel) if sizes & symbols_in(t)]
        flags = [sympy.Piecewise((1, test), (0, True)) for test in tests]
        return Ranges([*self._exprs, *slopes, *flags], self._rates)

    def slopes(self, box: Box, grid: Grid) -> list[Interval]:
        """The slope of R by each variable. It is unbounded if a jump may move within the box."""
        ranges, count = self._with_slopes, len(self._variables)
        coefficients = ranges.coefficients(box)
        outputs = ranges.on_cells(coefficients, grid)
        old = None if grid.tail is None else ranges.beyond(coefficients, grid.tail)
        for k in range(2 + 2 * count, len(outputs)):
            wavers = old is not None and old.range(k).low != old.range(k).high
            if wavers or (outputs[k].high - outputs[k].low > 0.5).any():
                return [WHOLE] * count
        birth, death = (
            rate if signed else _clipped(rate)
            for rate, signed in zip(outputs, self._signed, strict=False)
        )
        exposure, last = _exposure(death, grid)
        found = []
        for j in range(2, 2 + count):
            gains = BOUNDS.multiply(outputs[j + count], grid.widths)
            drift = running_sum(gains)
            within = BOUNDS.add(
                Bound(drift.low[:-1], drift.high[:-1]),
                Bound(np.minimum(gains.low, 0), np.maximum(gains.high, 0)),
            )
            change = BOUNDS.subtract(outputs[j], BOUNDS.multiply(birth, within))
            span = Interval(*map(arb, _sum(BOUNDS.multiply(change, exposure))))
            if old is not None:
                rest = _tail_slope(old, j, j + count, arb(drift.magnitude[-1]))
                rest = INTERVALS.multiply(Interval(ZERO, rest), Interval(-last, last))
                span = INTERVALS.add(span, rest)
            found.append(span)
        return found


def _tail_slope(old: OldAge, of_birth: int, of_death: int, drift: arb) -> arb:
    decay, birth, death = old.range(1).low, old.envelope(0), old.envelope(of_death)
    plain, growing = birth.integral(decay), birth.integral(decay - death.rate.max(ZERO), 2)
    own = old.envelope(of_birth).integral(decay)
    total = Interval(ZERO, own)
    for first, second in ((plain, drift), (growing, death.height)):
        product = INTERVALS.multiply(Interval(ZERO, first), Interval(ZERO, second))
        total = INTERVALS.add(total, product)
    return total.high


def _clipped(rate: Bound) -> Bound:
    return Bound(np.maximum(rate.low, 0), np.maximum(rate.high, 0))


def _sum(terms: Bound) -> Bound:
    low, high = running_sum(terms)
    return Bound(float(low[-1]), float(high[-1]))


def _exposure(death: Bound, grid: Grid) -> tuple[Bound, arb]:
    """The integral of survival over each cell, and a bound on survival at the end."""
    hazards = BOUNDS.multiply(death, grid.widths)
    alive = BOUNDS.exp(BOUNDS.negate(running_sum(hazards)))
    share = outward(_mean_decay(hazards.high), _mean_decay(hazards.low))
    entering = Bound(alive.low[:-1], alive.high[:-1])
    exposure = BOUNDS.multiply(BOUNDS.multiply(entering, share), grid.widths)
    return exposure, arb(alive.high[-1])


def _mean_decay(x: Any) -> Any:
    return np.where(x == 0, 1.0, -np.expm1(-x) / x)
