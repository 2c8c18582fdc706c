"""Pseudo-arclength continuation (Keller 1977) of any system with one more unknown than equations.

It knows nothing of populations. Run it under ``np.errstate(all="ignore")``: a point where the
system has no value is NaN, and only shortens the step.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

#: Why a curve stops. ``start`` is the bifurcation that it was switched to from.
End = Literal[
    "range", "closed", "start", "boundary", "unbounded", "junction", "overflow", "stalled", "budget"
]

SHORTEST = 1e-9
_CAUTIOUS = 1e-4
_LEAST_NOISE = 1e-11
_STRAIGHT = np.cos(0.2)
_SETTLED, _SETTLED_LENGTH = 1e-9, 4.0
_SLACK = 1e-9


class System(Protocol):
    """Equations G(z) = 0, in coordinates where a change of 1 is large in every direction.

    Attributes:
        low: The least value of each parameter. The parameters are the last coordinates.
        high: The greatest.
        most_steps: The budget for one direction of one curve.
        has_kinks: Whether the derivative may jump.
    """

    low: Array
    high: Array
    most_steps: int
    has_kinks: bool

    def linearised(self, z: Array, /) -> tuple[Array, Array]:
        """G and its derivative."""

    def monitors(self, z: Array, /) -> Array:
        """Continuous functions whose zeros matter, such as the growth rates of perturbations."""

    def profile(self, z: Array, /) -> Array:
        """For each row of z, quick numbers of order 1 on which the monitors depend."""

    def reach(self, z: Array, /) -> Array:
        """How far one step may move each coordinate."""

    def ending(self, before: Array, after: Array, /) -> End | None:
        """Why the curve stops between two points, if it does."""


@dataclass(frozen=True, eq=False)
class Node:
    """A point of a curve.

    Attributes:
        orientation: A sign that changes where two curves cross.
        blur: How far rounding may have moved z.
        noise: A monitor smaller than this has no sign that doubles could be trusted with.
    """

    z: Array
    tangent: Array
    monitors: Array
    orientation: float
    blur: float
    noise: float

    def reversed(self) -> "Node":
        """The same point, heading the other way."""
        return replace(self, tangent=-self.tangent, orientation=-self.orientation)


@dataclass
class Curve:
    """Nodes in order, and why there are no more before the first and after the last."""

    nodes: list[Node]
    ends: tuple[End, End]


def length(vector: Array) -> float:
    """The Euclidean norm."""
    return float(np.sqrt(vector @ vector))


def corrected(system: System, guess: Array, normal: Array) -> Node | None:
    """The point of the curve on the plane through `guess`, heading along the plane's `normal`."""
    z, last = guess, np.inf
    roundoff = 4e-16 * (1 + np.abs(z[:-1]))
    for count in range(14):
        values, slopes = system.linearised(z)
        scale = np.abs(slopes).max(axis=1)
        matrix = np.vstack([slopes / scale[:, None], normal])
        try:
            step = np.linalg.solve(matrix, np.append(values / scale, 0))
        except np.linalg.LinAlgError:
            return None
        size = np.abs(step).max()
        if not size < 50 or (count > 2 and size > max(last, 1e-7)):
            return None
        if size > 1e-10 and (np.abs(values) < roundoff).all():  # the step is only rounding
            return _node(system, z, matrix, roundoff / scale)
        z = z - step
        if size < 1e-10:
            return _node(system, z, matrix, roundoff / scale)
        if last / 2 < size < 1e-7:  # the equations themselves lose digits
            return _node(system, z, matrix, (roundoff + 2 * np.abs(values)) / scale)
        last = size
    return None


def _node(system: System, z: Array, matrix: Array, errors: Array) -> Node | None:
    """The node at a solution, from Newton's matrix and the rounding errors of its rows."""
    inverse = np.linalg.inv(matrix)
    tangent, spread = inverse[:, -1], inverse[:, :-1] * errors
    blur = spread @ np.sign(spread[np.abs(spread).sum(axis=1).argmax()])
    monitors, noise = system.monitors(z), _LEAST_NOISE
    if length(blur) > _LEAST_NOISE / 300:
        noise += 2 * np.abs(system.monitors(z + blur) - monitors).max(initial=0)
    if not np.isfinite([*monitors, *tangent, noise]).all():
        return None
    orientation = np.linalg.slogdet(matrix)[0]
    return Node(z, tangent / length(tangent), monitors, orientation, length(blur), noise)


def node_at(system: System, guess: Array) -> Node | None:
    """The point of the curve nearest to a good guess, heading towards a larger parameter."""
    slopes = system.linearised(guess)[1]
    slopes = slopes / np.abs(slopes).max(axis=1, keepdims=True)
    if not np.isfinite(slopes).all():
        return None
    tangent = np.linalg.svd(slopes)[2][-1] if len(slopes) else np.ones(1)
    leading = tangent[-1] if abs(tangent[-1]) > _SLACK else tangent.sum()
    return corrected(system, guess, tangent if leading >= 0 else -tangent)


def between(system: System, a: Node, b: Node, share: float) -> Node | None:
    """The point of the curve that share of the way from one node to the next."""
    chord = b.z - a.z
    size = length(chord)
    bulge = (1 - share) * (size * a.tangent - chord) - share * (size * b.tangent - chord)
    guess = a.z + share * chord + share * (1 - share) * bulge
    node = corrected(system, guess, chord / size)
    return node if node and length(node.z - guess) < size / 4 else None


def is_inside(system: System, z: Array) -> Any:
    """Whether the parameters are in their ranges, for one point or for each row."""
    q = z[..., -len(system.low) :]
    return ((q >= system.low - _SLACK) & (q <= system.high + _SLACK)).all(axis=-1)


def both_ways(system: System, start: Node) -> Curve:
    """The whole curve through a node."""
    ahead = onwards(system, start)
    if ahead.ends[1] == "closed":
        return Curve(ahead.nodes, ("closed", "closed"))
    behind = onwards(system, start.reversed())
    nodes = [node.reversed() for node in behind.nodes[:0:-1]]
    return Curve(nodes + ahead.nodes, (behind.ends[1], ahead.ends[1]))


def onwards(system: System, start: Node, step: float = 1e-3) -> Curve:
    """The curve from a node, in the direction of its tangent."""
    nodes, settled = [start], 0.0

    def done(end: End) -> Curve:
        return Curve(nodes, ("start", end))

    for _ in range(system.most_steps):
        here = nodes[-1]
        step = max(step, 20 * here.blur)
        step = min(step, (system.reach(here.z) / np.abs(here.tangent)).min())
        if _room(system, here, here.tangent, step)[0] < SHORTEST:
            return done("range")
        node, step = _advance(system, here, step)
        if node is None:
            return done(_last_word(system, here))
        if end := system.ending(here.z, node.z):
            return done((end == "overflow" and _asymptote(system, here, _SETTLED)) or end)
        if len(nodes) > 3 and _passes(system, here, node, start):
            nodes.append(start)
            return done("closed")
        nodes.append(node)
        moved = np.abs(node.z - here.z).max()
        end = _asymptote(system, node, _SETTLED)
        settled = settled + moved if end and _is_settling(system, here, node) else 0.0
        if end and settled > _SETTLED_LENGTH:
            return done(end)
        step *= 2 if here.tangent @ node.tangent > 1 - (1 - _STRAIGHT) / 5 else 1
    return done("budget")


def _last_word(system: System, node: Node) -> End:
    """Why no step can be taken. Doubles may give out just before an end or an asymptote."""
    if _room(system, node, node.tangent, _CAUTIOUS)[1] is not None:
        return "range"
    end = _asymptote(system, node, 1e-2 if node.blur > 1e-8 else 1e-6)
    return end if end and _extremity(node) > 3 else "stalled"


def _extremity(node: Node) -> float:
    """How far out the fastest coordinate is, in the direction that it moves."""
    k = np.abs(node.tangent).argmax()
    return float(node.z[k] * np.sign(node.tangent[k]))


def _asymptote(system: System, node: Node, flat: float) -> End | None:
    """Where the curve is heading, if the parameters have stopped moving."""
    count = len(system.low)
    heading = node.tangent[:-count]
    if np.abs(node.tangent[-count:]).max() > flat:
        return None
    return "boundary" if heading.max(initial=0) < 1e-3 else "unbounded"


def _is_settling(system: System, before: Node, after: Node) -> bool:
    """Whether the parameters converge; or, on a vertical curve, nothing changes far out."""
    old, new = (np.abs(node.tangent[-len(system.low) :]).max() for node in (before, after))
    if new > 1e-14:
        return bool(new < old)
    change = np.abs(after.monitors - before.monitors).max(initial=0)
    return bool(change < _SETTLED and _extremity(after) > 14)


def _room(system: System, here: Node, heading: Array, step: float) -> tuple[float, int | None]:
    """The step, cut short at the end of a range, and the coordinate that ends there."""
    count = len(system.low)
    q, dq = here.z[-count:], heading[-count:]
    gaps = np.where(dq > 0, system.high - q, q - system.low)
    room = np.where(np.abs(dq) * step > np.maximum(gaps, 0) + _SLACK / 2, gaps / np.abs(dq), np.inf)
    k = int(room.argmin())
    return (float(room[k]), k - count) if room[k] < step else (step, None)


def _stepped(system: System, here: Node, heading: Array, step: float) -> Node | None:
    """One prediction and its correction, which lands on the end of a range, not beyond it."""
    for _ in range(2):
        step, edge = _room(system, here, heading, step)
        normal = heading
        if edge is not None:
            normal = np.zeros_like(heading)
            normal[edge] = np.sign(heading[edge])
        node = corrected(system, here.z + step * heading, normal)
        if node is None or is_inside(system, node.z):
            return node
        step = length(node.z - here.z)
        heading = (node.z - here.z) / step
    return None


def _advance(system: System, here: Node, step: float) -> tuple[Node | None, float]:
    """The next node, by the longest step up to `step` over which nothing changes abruptly."""
    while step > max(SHORTEST, 2 * here.blur):
        node = _stepped(system, here, here.tangent, step)
        if node is not None and _is_gentle(system, here, node, step):
            return node, step
        step /= 2
    for leap in (1e-5, 1e-4, 1e-3):  # over a singular point, where doubles are too blurred
        node = _stepped(system, here, here.tangent, leap)
        if node is not None and _is_straight(here, node, leap):
            return node, leap
    return (_round_corner(system, here) if system.has_kinks else None), 1e-6


def _is_straight(here: Node, node: Node, step: float) -> bool:
    chord = node.z - here.z
    ahead = _STRAIGHT * length(chord) < chord @ here.tangent < 2 * step
    return bool(ahead and here.tangent @ node.tangent > _STRAIGHT and node.blur < 1e-5)


def _is_gentle(system: System, here: Node, node: Node, step: float) -> bool:
    if not _is_straight(here, node, step):
        return False
    if step > max(1e-7, 1e5 * here.blur) and system.ending(here.z, node.z):
        return False
    if step < _CAUTIOUS:
        return True
    # A change of orientation is a crossing of two curves only if it survives short steps.
    if node.orientation != here.orientation:
        return False
    distance = np.minimum(np.abs(here.monitors), np.abs(node.monitors))
    return bool((np.abs(node.monitors - here.monitors) < 0.15 + distance / 2).all())


def _round_corner(system: System, here: Node) -> Node | None:
    """Pick the curve up beyond a kink, where its tangent jumps."""
    for gap in (1e-7, 1e-6, 1e-5):
        beyond = here.z + gap / 10 * here.tangent
        slopes = system.linearised(beyond)[1]
        if not (len(slopes) and np.isfinite(slopes).all()):
            return None
        tangent = np.linalg.svd(slopes)[2][-1]
        for heading in sorted((tangent, -tangent), key=lambda t: -t @ here.tangent):
            node = corrected(system, beyond + gap * heading, heading)
            if node is None or length(node.z - here.z) > 3 * gap or not is_inside(system, node.z):
                continue
            if node.tangent @ heading > _STRAIGHT and node.tangent @ here.tangent > -1 + 1e-6:
                return node
    return None


def _passes(system: System, a: Node, b: Node, target: Node) -> bool:
    return bool(a.tangent @ target.tangent > 0.8) and lies_between(system, a, b, target.z)


def lies_between(system: System, a: Node, b: Node, z: Array) -> bool:
    """Whether a solution belongs to the arc between two neighbouring nodes."""
    chord = b.z - a.z
    size = length(chord)
    share = float((z - a.z) @ chord) / size**2
    foot = a.z + share * chord
    if not -0.02 <= share <= 1.02 or length(z - foot) > size / 8 + 1e-7:
        return False
    node = corrected(system, foot, chord / size)
    return node is None or length(node.z - z) < 1e-6
