"""Proves in interval arithmetic that no point of a box meets some smooth constraints."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import flint
from flint import arb
from sympy import Expr, Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.signs import Range
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.claims.conditions import Comparison
from symbolic_pop.numeric.intervals import INFINITY, INTERVALS, ZERO, EmptyError, Interval, cut

Box = list[Interval]

_MOST_OPERATIONS = 900_000
_MOST_VARIABLES = 8
_DEEPEST = 45
_BITS = 192


class _Test:
    """One constraint, enclosed directly and by the mean value theorem."""

    def __init__(self, constraint: Comparison, variables: Sequence[Symbol], steps: Steps):
        gap, self._allowed = constraint.gap, constraint.allowed
        self._value = Tape([gap], variables, steps)
        slopes = [derivatives([gap], variable, steps)[0] for variable in variables]
        self._slopes = Tape(slopes, variables, steps)
        names = {op.name for tape in (self._value, self._slopes) for op in tape.operations}
        if "undefined" in names or not all(hasattr(INTERVALS, name) for name in names):
            raise UndecidedError("it is not smooth")
        self.spent = 0

    def _signs(self, value: Interval) -> set[int]:
        possible = {-1: not value.low >= 0, 0: not value.sign, 1: not value.high <= 0}
        return {sign for sign, occurs in possible.items() if occurs}

    def examine(self, box: Box) -> tuple[bool | None, list[float]]:
        """Whether it holds throughout or nowhere, and how far each variable moves its value."""
        self.spent += len(self._value) + 4
        try:
            (value,) = self._value.run(INTERVALS, box)
        except EmptyError:
            return False, []
        signs, spreads = self._signs(value), list[float]()
        if len(signs) > 1 and not value.rough and all(span.bounded for span in box):
            with suppress(EmptyError):
                value, spreads = self._centred(box, value)
            signs = self._signs(value)
        return (
            True if signs <= self._allowed else None if signs & self._allowed else False
        ), spreads

    def _centred(self, box: Box, value: Interval) -> tuple[Interval, list[float]]:
        """A variable in which it is monotone is put at its best end, and the rest are centred."""
        self.spent += len(self._slopes) + len(self._value) + 6 * len(box)
        slopes = self._slopes.run(INTERVALS, box)
        if any(slope.rough or not slope.bounded for slope in slopes):
            return value, []
        centre = [
            Interval.around(
                (span.high if slope.sign > 0 else span.low) if slope.sign else span.ball().mid()
            )
            for span, slope in zip(box, slopes, strict=True)
        ]
        (total,) = self._value.run(INTERVALS, centre)
        spreads = []
        for span, middle, slope in zip(box, centre, slopes, strict=True):
            change = INTERVALS.multiply(slope, INTERVALS.subtract(span, middle))
            total = INTERVALS.add(total, change)
            spreads.append(float((change.high - change.low).mid()))
        return value.meet(total), spreads


def is_excluded(
    constraints: Sequence[Comparison], box: Mapping[Symbol, Range], steps: Steps
) -> bool:
    """Whether each part of the closed box, which may be unbounded, breaks some constraint."""
    used = steps.inputs([constraint.gap for constraint in constraints])
    variables, tests = [variable for variable in box if variable in used], []
    if not 0 < len(variables) <= _MOST_VARIABLES:
        return False
    for constraint in constraints:
        with suppress(UndecidedError):
            tests.append(_Test(constraint, variables, steps))
    with flint.ctx.workprec(_BITS):
        whole = [Interval(_end(box[v].low).low, _end(box[v].high).high) for v in variables]
        # A box that is unbounded on several sides is excluded soon or never.
        budget = _MOST_OPERATIONS // (6 if sum(not span.bounded for span in whole) > 1 else 1)
        pending = [(whole, tests, 0)]
        while pending:
            part, undecided, depth = pending.pop()
            if depth > _DEEPEST * len(part) or sum(t.spent for t in tests) > budget:
                return False
            left, weights = [], [0.0] * len(part)
            for test in undecided:
                holds, spreads = test.examine(part)
                if holds is False:
                    break
                if holds is None:
                    left.append(test)
                    for k, spread in enumerate(spreads):
                        weights[k] += spread / (sum(spreads) or 1)
            else:
                if not left:
                    return False
                k = weights.index(max(weights)) if max(weights) > 0 and depth % 4 else _widest(part)
                middle = _middle(part[k])
                for half in (part[k]._replace(high=middle), part[k]._replace(low=middle)):
                    pending.append(([*part[:k], half, *part[k + 1 :]], left, depth + 1))
    return True


def _end(end: Expr) -> Interval:
    if end.is_infinite:
        return Interval(-INFINITY, INFINITY)
    return INTERVALS.number(end)


def _widest(box: Box) -> int:
    """Width is measured through x/(1 + |x|), so that a side that runs to infinity shrinks too."""

    def squashed(x: arb) -> float:
        return float((x / (1 + abs(x))).mid()) if x.is_finite() else 1.0 if x > 0 else -1.0

    widths = [squashed(span.high) - squashed(span.low) + 0.02 * (not span.bounded) for span in box]
    return widths.index(max(widths))


def _middle(span: Interval) -> arb:
    if span.low >= 0:
        return cut(span)
    return ZERO if span.high > 0 else cut(INTERVALS.negate(span)).neg(exact=True)
