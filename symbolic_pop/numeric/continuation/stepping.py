"""Steps along a curve: how long each may be, and where the curve ends."""

import numpy as np

from symbolic_pop.numeric.continuation.arclength import (
    SHORTEST,
    SLACK,
    Array,
    Curve,
    End,
    Node,
    System,
    corrected,
    is_inside,
    length,
    lies_between,
)

_CAUTIOUS = 1e-4
_STRAIGHT = np.cos(0.2)
_SETTLED, _SETTLED_LENGTH = 1e-9, 4.0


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
        return Curve(nodes, ("bifurcation", end))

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
    room = np.where(np.abs(dq) * step > np.maximum(gaps, 0) + SLACK / 2, gaps / np.abs(dq), np.inf)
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
