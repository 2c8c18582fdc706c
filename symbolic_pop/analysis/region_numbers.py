"""A stability region in numbers, where nothing is left free but the density along the curve."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any

import flint
import numpy as np
from flint import arb
from sympy import Expr, Max, Min, Rel

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.inequalities import is_continuous, positive
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.declarations import bounds_of
from symbolic_pop.numeric.continuation.bifurcations import BifurcationPoint, located_near
from symbolic_pop.numeric.continuation.family import Family
from symbolic_pop.numeric.decimals import bits_for, constants, to_digits
from symbolic_pop.numeric.scalar import Root, scalar_roots
from symbolic_pop.theory.region import Stability

#: A root, with the bifurcation that the vanishing expression guards.
_Cut = tuple[Root, Any]


class RegionNumbers:
    """Isolates the densities at which the curve starts or stops being stable and positive."""

    def __init__(self, stability: Stability, digits: int):
        self._curve, self._digits = stability.curve, digits
        curve, t = self._curve, self._curve.variable
        self._steps, self._bits = curve.rates.steps, bits_for(digits)
        self._place = Tape([stability.level, *curve.state], [t], self._steps)
        demands = [(c.expr, c.guards) for c in stability.conditions]
        demands += [(expr, "") for expr in (curve.reciprocal, *curve.state)]
        if own := curve.rates.model.parameters.get(curve.control.name):
            low, high = bounds_of(own)
            demands += [(1 - low * curve.reciprocal, "")]
            demands += [(high * curve.reciprocal - 1, "")] if high.is_finite else []
        # χ(1) < 2**n if it is stable. That settles points where the other conditions are too vast.
        self._modest = 2 ** (len(curve.state) + 1) - stability.conditions[0].expr
        self._margins = Tape([*(expr for expr, _ in demands), self._modest], [t], self._steps)
        #: Functions with the signs of those that can fail. A pole of one is a root of the other.
        self._open: list[tuple[Expr, str]] = []
        for expr, guards in demands:
            holds = positive(expr, curve.signs, variable=t)
            if holds.is_Relational:
                self._open.append((holds.gts - holds.lts, guards))
        self._complete = all(is_continuous(expr, curve.signs) for expr, _ in self._open)

    @cached_property
    def _cuts(self) -> list[list[_Cut]]:
        """The roots in order. Those that no ball tells apart are in one group."""
        curve, cuts = self._curve, []
        if self._steps.nodes([self._modest, *(expr for expr, _ in self._open)], Rel, Min, Max):
            raise UndecidedError("a rate has pieces; follow the branch numerically, with --vary")
        for expr, guards in self._open:
            others = [other for other, _ in self._open if other is not expr] + [self._modest]
            roots = scalar_roots(expr, curve.variable, others, curve.signs, self._bits)
            self._complete &= not roots.doubts
            cuts += [(root, guards) for root in roots.found]
        groups: list[list[_Cut]] = []
        for cut in sorted(cuts, key=lambda cut: _ball(cut).mid()):
            if groups and _ball(groups[-1][-1]).overlaps(_ball(cut)):
                groups[-1].append(cut)
            else:
                groups.append([cut])
        return groups

    def _numbers(self, root: Root) -> list[Decimal]:
        """The level and the state at a root."""
        values = to_digits(lambda: self._place.run(BALLS, root.enclose()), self._digits)
        if None in values:
            raise UndecidedError("the curve has no finite value at a threshold")
        return [value for value in values if value is not None]

    def points(self) -> tuple[BifurcationPoint, ...]:
        """The bifurcations at which no other condition is negative."""
        found = []
        with flint.ctx.workprec(self._bits):
            for group in self._cuts:
                kinds = {guards for _, guards in group}
                margins = self._margins.run(BALLS, [_ball(group[0])])
                if "" not in kinds and all(m.is_finite() and not m < 0 for m in margins):
                    found += [self._point(group, kind) for kind in sorted(kinds - {"auxiliary"})]
        return tuple(sorted(found, key=lambda point: point.parameter))

    def _point(self, group: Sequence[_Cut], kind: Any) -> BifurcationPoint:
        level, *state = self._numbers(group[0][0])
        point = BifurcationPoint(kind, level, tuple(state), 1)
        if group[1:]:
            note = "several Jury conditions vanish here, to the working precision"
            return BifurcationPoint(kind, level, point.state, 1, None, "degenerate", note=note)
        curve = self._curve
        family = Family(
            curve.update, curve.jacobian, curve.rates.states, [curve.control], self._steps
        )
        doubles = np.array(self._place.run(BALLS, [_ball(group[0])]), dtype=float)
        return located_near(family, doubles[1:], doubles[0], kind, self._digits) or point

    def stable_ranges(self) -> tuple[tuple[Decimal, Decimal], ...]:
        """The levels over each stable stretch, along which they are monotone."""
        with flint.ctx.workprec(self._bits):
            cuts = [group[0] for group in self._cuts]
            if not self._complete:
                raise UndecidedError("it was not proved that stability changes nowhere else")
            balls = [*map(_ball, cuts)] or [arb(1)]
            edges = [balls[0] / 2, *balls[: len(cuts)], 2 * balls[-1]]
            ranges = []
            for k, (a, b) in enumerate(pairwise(edges)):
                margins = self._margins.run(BALLS, [((a + b) / 2).mid()])
                if all(margin > 0 for margin in margins):
                    low = self._level(cuts[k - 1][0]) if k else self._limit(0)
                    high = self._level(cuts[k][0]) if cuts[k:] else self._limit(1)
                    ranges.append((min(low, high), max(low, high)))
                elif not any(margin <= 0 for margin in margins):
                    raise UndecidedError("a Jury condition is too near zero to have a sign")
        return tuple(sorted(ranges))

    def _level(self, root: Root) -> Decimal:
        """The level at a root, which may be its pole."""
        tape = Tape([self._curve.reciprocal], [self._curve.variable], self._steps)
        (reciprocal,) = to_digits(lambda: tape.run(BALLS, root.enclose()), self._digits)
        return Decimal("Infinity") if reciprocal == 0 else self._numbers(root)[0]

    def _limit(self, side: int) -> Decimal:
        """The level as the density tends to 0 or to infinity."""
        end = self._curve.ends[side]
        if end is None:
            raise UndecidedError("the limit at an end of the curve was not found")
        return (
            Decimal("Infinity") if end == 0 else constants([1 / end], self._steps, self._digits)[0]
        )


def _ball(cut: _Cut) -> arb:
    return cut[0].enclose()[0]
