"""Followed curves as the samples that a user gets, and warnings for those that stop early."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from symbolic_pop.analysis.branch_result import BifurcationCurve, Branch
from symbolic_pop.analysis.ranges import ParameterRange
from symbolic_pop.numeric.continuation.arclength import Array, End, Node
from symbolic_pop.numeric.continuation.bifurcations import BifurcationPoint
from symbolic_pop.numeric.continuation.loci import Followed
from symbolic_pop.numeric.continuation.orbits import Orbits
from symbolic_pop.numeric.continuation.survey import Trace
from symbolic_pop.numeric.spectrum import Stability

KINDS = ("equilibrium", "cycle", "synchronous cycle", "boundary equilibrium", "boundary cycle")
_FAILURES = {
    "overflow": "a density is too small or too large for doubles",
    "budget": "it takes too many steps; try a narrower range",
    "stalled": "no solution could be found beyond it: a rate jumps, has no value or is beyond "
    "doubles there, or the solutions do not form a curve",
}


def _stability(growth: float, node: Node) -> Stability:
    return "undecided" if abs(growth) <= node.noise else "stable" if growth < 0 else "unstable"


def _kind(support: Array) -> str:
    if (support != support[0]).any():
        return "synchronous cycle"
    return ("" if support.all() else "boundary ") + ("cycle" if support[1:].size else "equilibrium")


def _points(orbits: Orbits, coordinates: Sequence[Array]) -> Array:
    """The states and parameters, with the ends of the ranges free of rounding."""
    z = np.array(coordinates)
    points = orbits.points(z)
    for j, (k, axis) in enumerate(orbits.free, orbits.size):
        for end, value in zip(axis.ends, (axis.low, axis.high), strict=True):
            points[np.abs(z[:, j] - end) < 2e-9, :, orbits.family.size + k] = value
    points.flags.writeable = False
    return points


def as_branch(trace: Trace) -> Branch:
    """The samples of a branch."""
    orbits, nodes = trace.orbits, trace.curve.nodes
    points = _points(orbits, [node.z for node in nodes])
    growth = np.array([node.monitors.max(initial=-np.inf) for node in nodes])
    radius = np.exp(growth)
    for k in np.flatnonzero(radius < 0.1):  # the monitors do not resolve small multipliers
        radius[k] = orbits.spectral_radius(nodes[k].z)
    radius.flags.writeable = False
    return Branch(
        _kind(orbits.support),
        orbits.period,
        points[:, 0, -1],
        points[..., :-1],
        radius,
        tuple(map(_stability, growth, nodes)),
        trace.curve.ends,
    )


def as_curve(followed: Followed) -> BifurcationCurve:
    """The samples of a curve in two parameters."""
    nodes = followed.curve.nodes
    points = _points(followed.locus.orbits, [node.z for node in nodes])[:, 0]
    return BifurcationCurve(
        followed.locus.kind,
        points[:, -2:],
        points[:, :-2],
        tuple(_stability(node.monitors[0], node) for node in nodes),
        tuple((name, nodes.index(node)) for name, node in followed.resonances),
        followed.curve.ends,
    )


def _is_near(a: float, b: float, span: ParameterRange) -> bool:
    """Whether they differ by no more than a branch stops short of a bifurcation."""
    width = float(span.high - span.low)
    return abs(a - b) <= 1e-4 * (min(abs(b), width) or min(1, width))


def is_interior(value: float, span: ParameterRange) -> bool:
    """Whether a sample is clear of the ends of the range."""
    return not any(_is_near(value, float(end), span) for end in (span.low, span.high))


def point_at(
    value: float, points: Sequence[BifurcationPoint], span: ParameterRange
) -> Decimal | None:
    """The parameter of the bifurcation that a sample stands for, if there is one."""
    places = (point.parameter for point in points)
    nearest = min(places, key=lambda place: abs(float(place) - value), default=None)
    return nearest if nearest is not None and _is_near(value, float(nearest), span) else None


def failures(
    subject: str, ends: Sequence[End], names: Sequence[str], parameters: Array, states: Array
) -> Iterator[str]:
    """Where and why a curve could not be followed. The arrays have a row for each sample."""
    for end, k in zip(ends, (0, -1), strict=True):
        if end in _FAILURES:
            place = ", ".join(f"{n} = {p:.8g}" for n, p in zip(names, parameters[k], strict=True))
            state = ", ".join(f"{x:.4g}" for x in states[k][:6]) + ", ..." * (len(states[k]) > 6)
            yield f"{subject} stops at {place}, state ({state}): {_FAILURES[end]}"
