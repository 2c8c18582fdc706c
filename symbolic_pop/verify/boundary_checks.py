"""What a threshold and its normal form must satisfy, at the point that the formulas name."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.model.declarations import bounds_of
from symbolic_pop.verify import checks, harmonics
from symbolic_pop.verify.checks import Comparisons, Values
from symbolic_pop.verify.definitions import Reference
from symbolic_pop.verify.evaluation import Number
from symbolic_pop.verify.region_checks import (
    DENSITIES,
    Claimed,
    beside,
    characteristic,
    fixed_point,
    is_stable,
)
from symbolic_pop.verify.samples import Sample
from symbolic_pop.verify.scaling import controlled, evaluation, holds, meeting
from symbolic_pop.verify.verifier import Check

_MOST_MOVED = 4


def _critical(point: Sample, label: tuple[str, int]) -> Comparisons:
    yield from fixed_point(point)
    yield from checks.jury([label]).test(point, lambda _: [0])


def threshold(
    claimed: Claimed, label: tuple[str, int], formulas: dict[str, Formula], zeros: Sequence[Formula]
) -> Check:
    """Where ``when`` holds, ``density`` and ``level`` give a point at which the condition is 0.

    ``first``, if given, holds exactly where the curve is stable up to that point. It is also
    tested beside the other `zeros`, since a stretch of instability may be short.
    """

    def test(sample: Sample, _: Values) -> Comparisons:
        if "first" in formulas:
            here = evaluation(sample.reference, list(formulas.values()), {})
            first, when = (holds(formulas[key].expr, here) for key in ("first", "when"))
            yield int(first and not when), 0, 0
        reference = meeting(sample.reference, formulas["when"])
        value = evaluation(reference, list(formulas.values()), {})
        t = value(formulas["density"].expr)
        yield abs(t), t, 0
        yield from _critical(point := claimed.point(reference, t), label)
        if label[0] == "minor" and len(point.state) <= 3:  # a complex pair, not a neutral saddle
            roots = np.roots([float(a) for a in characteristic(point)])
            yield int(np.iscomplex(roots).any()), 1, 0
        yield value(formulas["level"].expr), claimed.values(reference, t)(claimed.control), 0
        if "first" in formulas:
            shares = (1e-6, 0.1, 0.3, 0.5, 0.7, 0.9, 1 - 1e-9)
            earlier = [t * share for share in shares]
            earlier += [u for u in beside(reference, zeros) if u < t]
            stable = all(is_stable(claimed.point(reference, u)) for u in earlier)
            alone = sum(abs(u / t - 1) < 0.002 for u in beside(reference, zeros)) <= 2
            first = holds(formulas["first"].expr, value)
            yield int(first), int(stable and (alone or first)), 0

    return Check(test)


def _zero(function: Callable[[Number], Number], low: Number, high: Number, context: Any) -> Number:
    """By bisection and then secants; `ArithmeticError` if the sign changes at a pole or a jump."""
    start = function(low)
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) * start > 0 else (low, middle)
    try:
        root = context.findroot(function, (low, high), maxsteps=24, tol=context.eps**1.5)
    except ValueError as error:
        raise ArithmeticError(str(error)) from None
    if not low <= root <= high:
        raise ArithmeticError("the secants left the bracket")
    return root


def _on_boundary(
    claimed: Claimed, condition: Formula, reference: Reference
) -> Iterator[tuple[Reference, Number]]:
    """Where a condition vanishes, found by moving the density, or else one parameter."""
    context, t = reference.context, claimed.variable
    used = {s for e in (condition.expr, *dict(condition.where).values()) for s in e.free_symbols}
    free = [p for p in reference.model.parameters.values() if p.symbol in used]
    for moved in [None, *free[:_MOST_MOVED]]:

        def placed(u: Number, moved: Number = moved) -> tuple[Reference, Number]:
            if moved is None:
                return reference, u
            if not float(bounds_of(moved)[0]) < u < float(bounds_of(moved)[1]):
                raise ArithmeticError("the parameter is out of its range")
            return controlled(reference, moved.symbol, u), context.one / 3

        def residual(u: Number) -> Number:
            there, density = placed(u)
            return evaluation(there, [condition], {t: density})(condition.expr)

        grid = []
        for u in map(context.mpf, DENSITIES[::2]):
            with suppress(ArithmeticError):
                grid.append((u, residual(u)))
        for (low, before), (high, after) in pairwise(grid):
            if before * after < 0:
                with suppress(ArithmeticError):
                    yield placed(_zero(residual, low, high, context))


def normal_form(claimed: Claimed, label: tuple[str, int], formulas: dict[str, Formula]) -> Check:
    """``coefficient``, ``trace`` and ``supercritical`` at ``density``, or a zero of ``condition``.

    ``valid`` must hold exactly where no other eigenvalue is on or outside the unit circle.
    """
    flip = label[0] == "coefficient"

    def located(reference: Reference) -> tuple[Reference, Number]:
        if "density" in formulas:
            there = meeting(reference, formulas["when"], formulas["valid"])
            return there, evaluation(there, [formulas["density"]], {})(formulas["density"].expr)
        for there, t in _on_boundary(claimed, formulas["condition"], reference):
            with suppress(ArithmeticError):
                claimed.point(there, t)
                return there, t
        raise ArithmeticError("there is no such point")

    def test(sample: Sample, _: Values) -> Comparisons:
        reference, t = located(sample.reference)
        point, value = claimed.point(reference, t), claimed.values(reference, t, *formulas.values())
        yield from _critical(point, label)
        if "density" not in formulas:
            yield value(formulas["when"].expr.lhs), value(formulas["when"].expr.rhs), 1
        trace = -characteristic(point)[1]
        yield value(formulas["trace"].expr), trace, 1
        valid = len(point.state) == 1 or (abs(trace + 1) < 1 if flip else abs(trace) < 2)
        yield int(holds(formulas["valid"].expr, value)), int(valid), 0
        if not valid:
            raise ArithmeticError("the equilibrium is unstable on both sides")
        expected = harmonics.coefficient(point.reference, point.state, flip)
        yield value(formulas["coefficient"].expr), expected, max(point.state) ** -2
        if abs(expected) * max(point.state) ** 2 > 1e-40:
            yield int(holds(formulas["supercritical"].expr, value)), int((expected > 0) == flip), 0

    return Check(test)
