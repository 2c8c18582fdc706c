"""A set of points, as a box and smooth constraints. Each operation keeps all its points."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import flint
import sympy
from sympy import Add, Expr, Symbol

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.inequalities import open_part
from symbolic_pop.algebra.rational import Ratio, Ring, coefficients, factors, homogenised
from symbolic_pop.algebra.signs import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Range,
    Signs,
    UnknownFunction,
)
from symbolic_pop.algebra.steps import Steps, is_undefined, size, symbols_in
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.model.claims.conditions import NONZERO, Comparison, within
from symbolic_pop.theory.claims.canonical import canonical

_LONGEST_WRITTEN = 50_000
_LONGEST_SIGNED = 2_000
_LONGEST_PLAIN = 100
_MOST_ROUNDS = 4
_MOST_TERMS_KEPT = 1_500
_MOST_TERMS_OF_QUADRATIC = 30
_BITS_OF_ENDS = 200


@dataclass(frozen=True)
class Case:
    """The points of a box that meet some constraints.

    Attributes:
        box: The range of each free variable.
        solved: The variables that were removed, in order, each in terms of later ones.
    """

    steps: Steps
    functions: Mapping[str, UnknownFunction]
    box: Mapping[Symbol, Range]
    constraints: tuple[Comparison, ...] = ()
    solved: tuple[tuple[Symbol, Expr], ...] = ()

    @cached_property
    def ranged(self) -> Signs:
        """A prover for the whole box."""
        return Signs(self.steps, self.box, self.functions)

    @cached_property
    def signs(self) -> Signs:
        """A prover for the points that meet the constraints."""
        return self.ranged.assuming([c.gap for c in self.constraints if c.allowed == POSITIVE])

    def meeting(self, *more: Comparison) -> "Case":
        """The points that meet these too."""
        return replace(self, constraints=(*self.constraints, *more))

    def replacing(self, values: Mapping[Expr, Expr]) -> "Case":
        """The constraints with symbols or subexpressions replaced."""
        gaps = self.steps.substitute([c.gap for c in self.constraints], values, self._settled)
        pairs = zip(gaps, self.constraints, strict=True)
        return replace(self, constraints=tuple(Comparison(gap, c.allowed) for gap, c in pairs))

    def _settled(self, node: Expr) -> Expr:
        positive_power_of_zero = (
            node.is_Pow and node.base == 0 and self.ranged(node.exp) == POSITIVE
        )
        return sympy.S.Zero if positive_power_of_zero else node

    def with_variable(self, stem: str, span: Range) -> tuple["Case", Symbol]:
        """The same points with one more coordinate, and that coordinate."""
        variable = self.steps.numbered(stem)
        return replace(self, box={**self.box, variable: span}), variable

    def solving(self, variable: Symbol, value: Expr) -> "Case":
        """The points at which a variable has a value, with its range as constraints."""
        cleared = tuple(_cleared(c, variable, value, self.steps) for c in self.constraints)
        case = replace(self, constraints=cleared).replacing({variable: value})
        case = case.meeting(*within(value, self.box[variable]))
        box = {other: span for other, span in self.box.items() if other != variable}
        return replace(case, box=box, solved=(*self.solved, (variable, value)))

    def simplified(self) -> "Case | None":
        """Without factors of known sign, and with bounds moved into the box; None if empty."""
        case = self
        for _ in range(_MOST_ROUNDS):
            kept = case._reduced()
            box = None if kept is None else _narrowed(case.box, kept, case.ranged)
            if kept is None or box is None:
                return None
            if box == case.box and set(kept) == set(case.constraints):
                break
            case = replace(case, box=box, constraints=kept)
        return case

    def _reduced(self) -> tuple[Comparison, ...] | None:
        """Short constraints come first, and are facts for the longer ones."""
        signs, kept = self.ranged, dict[Expr, frozenset[int]]()
        for constraint in sorted(
            self.constraints, key=lambda c: (c.allowed == NONZERO, size(c.gap))
        ):
            gap, allowed = constraint.gap, constraint.allowed
            if allowed in (NEGATIVE, NONPOSITIVE):
                gap, allowed = -gap, frozenset(-sign for sign in allowed)
            gap = open_factors(gap, allowed in (ZERO, NONZERO), signs)
            if is_undefined(gap):
                return None
            possible = signs(gap) if size(gap) <= _LONGEST_SIGNED else ANY
            possible &= kept.get(gap, possible)
            possible &= {-sign for sign in kept[-gap]} if -gap in kept else possible
            if not possible & allowed:
                return None
            if possible <= allowed:
                continue
            allowed &= possible
            if allowed == NEGATIVE:
                gap, allowed = -gap, POSITIVE
            kept[gap] = allowed
            if allowed in (POSITIVE, ZERO):
                signs = signs.assuming([gap]) if allowed == POSITIVE else signs.assuming(zero=[gap])
        return tuple(Comparison(gap, allowed) for gap, allowed in kept.items())


def _cleared(constraint: Comparison, variable: Symbol, value: Expr, steps: Steps) -> Comparison:
    """A long equation with the value put in by Horner's rule, which adds no fractions."""
    gap = constraint.gap
    if (
        constraint.allowed in (ZERO, NONZERO)
        and size(gap) > _LONGEST_PLAIN
        and variable in symbols_in(gap)
    ):
        with suppress(TooLargeError, ZeroDivisionError):
            ring = Ring([gap, value])
            others = [atom for atom in ring.atoms if atom != variable]
            if variable in ring.atoms and variable not in steps.inputs(others):
                index = ring.atoms.index(variable)
                top, _ = homogenised(ring.ratio(gap).top, index, ring.ratio(value))
                if len(top) <= _MOST_TERMS_KEPT:
                    return Comparison(ring.expression(top), constraint.allowed)
    return constraint


def open_factors(gap: Expr, top_only: bool, signs: Signs) -> Expr:
    """An expression with the same sign, or if `top_only` the same zeros, wherever gap has any."""
    written = signs.steps.unfold(gap, _LONGEST_WRITTEN)
    if written is None or is_undefined(written):
        return gap if written is None else written
    written = canonical(written, signs)
    try:
        ring = Ring([written])
        ratio = ring.ratio(written)
        if top_only or ratio.top.is_zero():
            ratio = Ratio(ratio.top, ring.context.constant(1))
        with suppress(TooLargeError):
            signs = signs.assuming(_definite(ring, ratio, signs))
            return ring.expression(open_part(ring, ratio, signs))
        if top_only and len(ratio.top) <= _MOST_TERMS_KEPT:
            return ring.expression(ratio.top)
    except ZeroDivisionError:
        return sympy.nan
    except TooLargeError:
        with suppress(TooLargeError, ZeroDivisionError):
            # A product of many sums such as 1 - p cancels without being multiplied out.
            ring = Ring([written], lambda node: node.is_Add and size(node) <= 3)
            if ring.ratio(written).top.is_zero():
                return sympy.S.Zero
    return gap


def _definite(ring: Ring, ratio: Ratio, signs: Signs) -> Iterator[Expr]:
    """The quadratic factors without real roots, each with the sign that makes it positive."""
    for poly in (ratio.top, ratio.bottom):
        for part, _ in factors(poly)[1] if len(poly) > 2 else ():
            if not 2 < len(part) <= _MOST_TERMS_OF_QUADRATIC or signs(ring.expression(part)) != ANY:
                continue
            for i in (i for i, degree in enumerate(part.degrees()) if degree == 2):
                c, b, a = coefficients(part, i)
                if signs(ring.expression(4 * a * c - b * b)) == POSITIVE:
                    side = signs(ring.expression(a))
                    yield from [min(side) * ring.expression(part)] if len(side) == 1 else ()


def _narrowed(
    box: Mapping[Symbol, Range], constraints: tuple[Comparison, ...], signs: Signs
) -> dict[Symbol, Range] | None:
    """The box cut down by each constraint that is a bound on one variable; None if empty."""
    result = dict(box)
    for constraint in constraints:
        gap, (variable, *others) = constraint.gap, symbols_in(constraint.gap) or [None]
        if others or variable not in box or constraint.allowed not in (POSITIVE, NONNEGATIVE):
            continue
        start, slope = gap.as_independent(variable, as_Add=True)
        slope = Add(*(term / variable for term in Add.make_args(slope)))
        if not (slope.is_number and start.is_number and signs(slope) in (POSITIVE, NEGATIVE)):
            continue
        closed, lower = 0 in constraint.allowed, signs(slope) == POSITIVE
        span = _bounded(result[variable], -start / slope, lower, closed)
        if span is None:
            return None
        result[variable] = span
    return result


def _bounded(span: Range, end: Expr, lower: bool, closed: bool) -> Range | None:
    """A range around the members beyond `end`. It can hold only one of its ends, both rational."""
    own, far = (span.low, span.high) if lower else (span.high, span.low)
    outward = -1 if lower else 1
    if not end.is_Rational:
        end, closed = _rounded(end, outward), False
        if end is None:
            return span
    if outward * (end - far) < 0 or (end == far and not (closed and span.attained == far)):
        return None
    if closed and span.attained == far:
        end, closed = end + outward * (abs(end) or abs(far) or 1) / sympy.Integer(10**20), False
    if outward * (end - own) > 0 or (end == own and closed):
        return span
    attained = end if closed else far if span.attained == far else None
    return Range(end, far, attained) if lower else Range(far, end, attained)


def _rounded(constant: Expr, side: int) -> Expr | None:
    """A rational just below a constant, or just above it; None if it would be very long."""
    with flint.ctx.workprec(_BITS_OF_ENDS), suppress(UndecidedError):
        (ball,) = Tape([constant], [], Steps()).run(BALLS, [])
        if ball.is_finite() and ball.rad() > 0:
            mantissa, exponent = map(int, (ball.upper() if side > 0 else ball.lower()).man_exp())
            if abs(exponent) < 10 * _BITS_OF_ENDS:
                nudge = side * sympy.Integer(2) ** -_BITS_OF_ENDS  # the end itself is left out
                return (mantissa + nudge) * sympy.Integer(2) ** exponent
    return None
