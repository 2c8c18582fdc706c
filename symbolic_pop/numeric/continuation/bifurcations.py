"""Bifurcation points to any number of digits, certified and classified."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from typing import Literal

import flint
import numpy as np
from flint import acb, arb
from sympy import Expr

from symbolic_pop.algebra.balls import BALLS, precisions
from symbolic_pop.algebra.formula import Evidence
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.numeric.continuation.arclength import Array, node_at
from symbolic_pop.numeric.continuation.axis import Axis
from symbolic_pop.numeric.continuation.crossings import Crossing
from symbolic_pop.numeric.continuation.defining import TwoBranches, defining_system
from symbolic_pop.numeric.continuation.enclosure import enclosed, polished
from symbolic_pop.numeric.continuation.events import Event, Kind, classified
from symbolic_pop.numeric.continuation.family import Family
from symbolic_pop.numeric.continuation.iterate import Iterate
from symbolic_pop.numeric.continuation.normal_forms import Centre
from symbolic_pop.numeric.continuation.orbits import Orbits
from symbolic_pop.numeric.decimals import as_decimal, as_zero, bits_for

Criticality = Literal["supercritical", "subcritical", "degenerate"]

_DIGITS_IN_DOUBLES = 6
_SINGULAR_STEPS = 120


@dataclass(frozen=True)
class BifurcationPoint:
    """A point of a branch where a multiplier has modulus 1.

    Attributes:
        kind: ``transcritical``, ``fold``, ``flip`` or ``neimark-sacker``; or ``border-collision``,
            where a multiplier jumps over the unit circle at a kink in a rate.
        parameter: The value of the varied parameter.
        state: The equilibrium, or one point of the cycle.
        period: That of the cycle; 1 for an equilibrium.
        coefficient: For a critical eigenvector of length 1: a in ξ → ξ + aξ² at a multiplier 1,
            b in ξ → -ξ + bξ³ at a flip, and Re d in z → exp(iθ) z (1 + d|z|²).
        criticality: ``supercritical``, ``subcritical`` or ``degenerate``; None if undecided.
        angle: θ at a Neimark–Sacker point.
        resonance: ``1:3`` or ``1:4``, if θ is at that strong resonance.
        tangent: dx/dp on the branch that leaves the boundary at a transcritical point.
        evidence: ``certified``, or ``undecided`` with the reason in `note`.
        note: What is degenerate or undecided.
    """

    kind: Kind
    parameter: Decimal
    state: tuple[Decimal, ...]
    period: int
    coefficient: Decimal | None = None
    criticality: Criticality | None = None
    angle: Decimal | None = None
    resonance: str | None = None
    tangent: tuple[Decimal, ...] | None = None
    evidence: Evidence = "certified"
    note: str = ""


@dataclass(frozen=True)
class Located:
    """A point with its event. If certified, `cycle` encloses the state and parameter each time."""

    point: BifurcationPoint
    event: Event
    cycle: Sequence[Array] = ()
    multiplier: complex = 0

    def is_within(self, low: Expr, high: Expr) -> bool:
        """False only if the parameter is certainly outside a range."""
        with flint.ctx.workprec(bits_for(0)):
            least, most = Tape([low, high], [], Steps()).run(BALLS, [])
            return not any(balls[-1] < least or balls[-1] > most for balls in self.cycle)

    def is_same(self, other: "Located") -> bool:
        """Whether this is the other point, met again on the same or another branch."""
        a, b = self.event, other.event
        if self.point.period != other.point.period:
            return False
        if a.invader != b.invader and self.point != other.point:
            return False
        if self.cycle and other.cycle:  # a symmetric cycle may be started at either largest total
            same = any(all(map(arb.overlaps, self.cycle[0], balls)) for balls in other.cycle)
            return same and a.kind == b.kind and abs(self.multiplier - other.multiplier) < 1e-9
        near = a.z.shape == b.z.shape and abs(a.z - b.z).max() < 1e-4
        return bool(near and a.kind == b.kind and a.orbits.present == b.orbits.present)


def located(event: Event, digits: int) -> list[Located]:
    """The bifurcations at an event: one, unless a multiplier only seems to touch the circle."""
    if event.kind == "border-collision":
        note = "a rate changes its formula here, and a multiplier jumps over the unit circle"
        return [_in_doubles(event, digits, note)]
    crossing = event.crossing
    starts = [node.z for node in crossing.sides] if crossing.touches else [event.z]
    found = [point for z in starts if (point := _Refinement(event, z, digits).result())]
    if found:
        return found
    if (abs(event.orbits.multipliers(event.z) - event.multiplier) < 1e-7).sum() > 1:
        return [_in_doubles(event, digits, "the critical multiplier is multiple", "degenerate")]
    note = (
        "a multiplier comes within rounding error of the unit circle, and may not reach it"
        if crossing.touches
        else "its defining system could not be solved; it may be degenerate, or a rate not smooth"
    )
    return [_in_doubles(event, digits, note)]


def located_near(
    family: Family, state: Array, value: float, kind: Kind, digits: int
) -> BifurcationPoint | None:
    """The certified point at a positive equilibrium that is known to be one, if doubles hold it."""
    if not all(1e-280 < x < 1e280 for x in (*state, value)):
        return None
    axis = Axis(value / 2, 2 * value, 1)
    orbits = Orbits(family, [axis], state[None] > 0)
    with np.errstate(all="ignore"):
        node = node_at(orbits, orbits.coordinates(state[None], np.array([axis.coordinate(value)])))
        for event in classified(orbits, Crossing(node, 0, (node, node))) if node else ():
            found = _Refinement(event, event.z, digits).result() if event.kind == kind else None
            if found and found.cycle and abs(found.cycle[0][-1] / value - 1) < 1e-12:
                return found.point
    return None


def _in_doubles(
    event: Event, digits: int, note: str, criticality: Criticality | None = None
) -> Located:
    context = Context(prec=min(digits, _DIGITS_IN_DOUBLES))
    *state, parameter = map(context.create_decimal_from_float, event.orbits.points(event.z)[0])
    point = BifurcationPoint(event.kind, parameter, tuple(state), event.orbits.period)
    return Located(replace(point, criticality=criticality, evidence="undecided", note=note), event)


def _beyond(kind: Kind, centre: Centre) -> str:
    """What the next term says of a point whose coefficient is zero."""
    cubic = as_decimal(centre.cubic(), _DIGITS_IN_DOUBLES) if kind == "transcritical" else None
    if not cubic:
        return "so higher terms decide"
    word = "supercritical" if cubic < 0 else "subcritical"
    return f"and c in ξ → ξ + cξ³ is {float(cubic):g}, as at a {word} pitchfork"


class _Refinement:
    def __init__(self, event: Event, z: Array, digits: int):
        self._event, self._digits = event, digits
        with flint.ctx.workprec(bits_for(digits)):
            self._system = defining_system(event, z)

    def result(self) -> Located | None:
        """Raise the precision until every number has its digits, or is zero as far as is known."""
        system, y, best = self._system, self._system.guess, None
        for attempt, bits in enumerate(precisions(bits_for(self._digits), 2)):
            with flint.ctx.workprec(bits):
                y, step = polished(system, y, system.scale, _SINGULAR_STEPS)
                if not step < 1e-12:
                    break
                if (balls := enclosed(system, y)) is None:
                    if step > arb(2) ** -(bits // 2) or attempt == 2:  # convergence is only linear
                        return best or self._singular(y, step)
                    continue
                best, settled = self._described(balls, last=attempt == 2)
            if settled:
                break
        return best

    def _singular(self, y: Array, step: arb) -> Located | None:
        """A root that Newton's method approaches, but that no test can isolate."""
        step = step.max(arb(2) ** -(flint.ctx.prec // 3))
        spread = [arb(0, (100 * step * size).upper()) for size in self._system.scale]
        balls = self._system.iterate(y + spread).points[0]
        digits = min(self._digits, max(1, int(-float(step.log()) / 2.31) - 7))
        *state, parameter = (as_decimal(ball, digits) or Decimal(0) for ball in balls)
        note = "its defining system is singular: the multiplier is multiple, or does not cross"
        point = BifurcationPoint(
            self._event.kind, parameter, tuple(state), len(self._system.support)
        )
        point = replace(point, criticality="degenerate", evidence="undecided", note=note)
        return Located(point, self._event)

    def _described(self, y: Array, last: bool) -> tuple[Located | None, bool]:
        """The point, and whether more precision could not tell more."""
        event, system, unsettled = self._event, self._system, []

        def number(ball: arb) -> Decimal | None:
            value = as_decimal(ball, self._digits)
            if value is None:
                unsettled.append(ball)
                return Decimal(0) if last and as_zero(ball, self._digits) is not None else None
            return value

        start = system.iterate(y).points[0]
        values = [number(ball) for ball in start]
        *state, parameter = (value or Decimal(0) for value in values)
        if None in values or (isinstance(system, TwoBranches) and number(y[-1]) != 0):
            return None, False
        point = BifurcationPoint(event.kind, parameter, tuple(state), len(system.support))
        iterate = Iterate(event.orbits.family, system.support, start[system.present], start[-1])
        space = sorted([*system.present, *(event.invader.fed if event.invader else ())])
        multiplier = system.multiplier(y)
        centre = Centre(iterate, space, system.critical, multiplier)
        if event.kind == "neimark-sacker":
            cosine, sine = multiplier.real, multiplier.imag
            if not sine > 0:
                return None, False
            resonances = {"1:3": number(2 * cosine + 1), "1:4": number(cosine)}
            resonance = next((name for name, gap in resonances.items() if gap == 0), None)
            point = replace(point, angle=number(multiplier.arg()), resonance=resonance)
            coefficient = None if resonance else number(centre.neimark_sacker())
        else:
            coefficient = number(centre.flip() if event.kind == "flip" else centre.quadratic())
        if event.kind == "transcritical" and event.invader and coefficient:
            slopes = [number(ball) for ball in centre.departure(system.present)]
            if None not in slopes:
                point = replace(point, tangent=tuple(x or Decimal(0) for x in slopes))
        point = self._classified(replace(point, coefficient=coefficient), centre)
        return Located(point, event, iterate.points, complex(acb(multiplier))), not unsettled

    def _classified(self, point: BifurcationPoint, centre: Centre) -> BifurcationPoint:
        invader, kind = self._event.invader, point.kind
        if point.resonance:
            note = f"a strong resonance {point.resonance}, where the usual normal form fails"
            return replace(point, criticality="degenerate", note=note)
        invasion = invader is not None and kind == "transcritical"
        if not invasion and centre.on_circle(25) > 1 + (kind == "neimark-sacker"):
            note = "a further multiplier has modulus 1, so the usual normal form fails"
            return replace(point, coefficient=None, criticality="degenerate", note=note)
        if point.coefficient is None:
            note = (
                "it has no finite coefficient: the multiplier is multiple, or a rate is not smooth"
            )
            return replace(point, note=note)
        if not point.coefficient:
            note = f"the coefficient is zero to the working precision, {_beyond(kind, centre)}"
            return replace(point, criticality="degenerate", note=note)
        if isinstance(self._system, TwoBranches):
            return replace(point, note="two branches cross here, to the working precision")
        turned = kind == "flip" or (kind == "fold" and centre.push() < 0)
        above = (point.coefficient < 0) != turned
        if invader and len(invader.cohorts) > 1:
            note = f"the life cycle has period {len(invader.cohorts)}: synchronous cycles start too"
            point = replace(point, note=note)
        return replace(point, criticality="supercritical" if above else "subcritical")
