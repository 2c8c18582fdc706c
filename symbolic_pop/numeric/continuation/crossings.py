"""Where the monitors of a curve vanish, including pairs of zeros inside one step."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from symbolic_pop.numeric.continuation.arclength import (
    SHORTEST,
    Array,
    Curve,
    Node,
    System,
    between,
    length,
)

_MOST_INSERTED = 1_500
_SCANNED_NUMBERS = 1_000_000


@dataclass(frozen=True, eq=False)
class Crossing:
    """A zero of one monitor.

    Attributes:
        node: The nearest point that doubles find.
        monitor: The monitor's position.
        sides: A node on either side, where the monitor has a sign; the same twice at an end.
        touches: Whether those signs agree, so that this is a double zero, two zeros or none.
    """

    node: Node
    monitor: int
    sides: tuple[Node, Node]
    touches: bool = False

    @property
    def jumps(self) -> bool:
        """Whether the monitor changes sign by a jump, as at a kink in the equations."""
        return bool(abs(self.node.monitors[self.monitor]) > 1e-4)

    @property
    def meets_another(self) -> bool:
        """Whether a second curve crosses this one here."""
        return bool(self.sides[0].orientation != self.sides[1].orientation)


def crossings(system: System, curve: Curve) -> list[Crossing]:
    """The zeros of every monitor. The curve gains a node at each, and wherever one could hide."""
    _resolve_narrow_features(system, curve)
    _subdivide(system, curve)
    nodes = curve.nodes
    table = np.array([node.monitors for node in nodes])
    noise = np.array([node.noise for node in nodes])
    found: list[Crossing] = []
    inserted: dict[int, list[Node]] = {}
    for monitor, values in enumerate(table.T):
        signed = np.flatnonzero((np.abs(values) > noise) & ~_vertices(nodes, values)).tolist()
        for i, j in pairwise(signed):
            sides, touches = (nodes[i], nodes[j]), bool(values[i] * values[j] > 0)
            if j > i + 1:
                nearest = nodes[i + int(np.abs(values[i:j]).argmin())]
                if length(nodes[j - 1].z - nodes[i + 1].z) < 0.1:  # else neutral along a stretch
                    found.append(Crossing(nearest, monitor, sides, touches))
            elif not touches:
                known = (n for n in inserted.get(i, ()) if abs(n.monitors[monitor]) <= n.noise)
                node = next(known, None) or _zero(system, *sides, monitor)
                found.append(Crossing(node, monitor, sides))
                if node not in (*sides, *inserted.setdefault(i, [])):
                    inserted[i].append(node)
        found += _at_ends(curve, monitor, signed)
    for i in sorted(inserted, reverse=True):
        nodes[i + 1 : i + 1] = sorted(inserted[i], key=lambda n: length(n.z - nodes[i].z))
    return found


def _vertices(nodes: list[Node], values: Array) -> Array:
    """Where a monitor bounces off zero, as when one multiplier enters just as another leaves."""
    found = np.zeros(len(nodes), dtype=bool)
    for i in np.flatnonzero(np.abs(values[1:-1]) < 1e-6) + 1:
        before, here, after = values[i - 1 : i + 2] * np.sign(values[i])
        sharp = length(nodes[i + 1].z - nodes[i - 1].z) < 200 * max(SHORTEST, nodes[i].blur)
        found[i] = sharp and here <= min(before, after) and 2 * here < max(before, after)
    return found


def _at_ends(curve: Curve, monitor: int, signed: list[int]) -> list[Crossing]:
    """Zeros on the very end of a range, or where a closed curve was first met."""
    last, found = len(curve.nodes) - 1, []
    for end, i, inner in zip(curve.ends, (0, last), (1, last - 1), strict=True):
        if end in ("range", "closed") and i not in signed and inner in signed:
            node = curve.nodes[i]
            found.append(Crossing(node, monitor, (node, node)))
    return found


def _resolve_narrow_features(system: System, curve: Curve) -> None:
    """Halve the steps in which the system does something that neither end shows.

    The profile is scanned at up to 256 points of each chord at once, and compared with a cubic.
    """
    count = len(system.low)
    steps = [(a, b) for a, b in pairwise(curve.nodes) if length((b.z - a.z)[-count:]) > 1e-6]
    first = curve.nodes[0].z
    cost = len(curve.nodes) * (len(first) ** 2 + system.profile(first[None]).size)
    shares = np.linspace(0, 1, int(np.clip(_SCANNED_NUMBERS / cost, 8, 256)))
    cubics = np.linalg.qr(np.vander(shares, 4))[0]
    for _ in range(10):
        if not steps:
            return
        starts, ends = (np.array([step[k].z for step in steps])[:, None] for k in (0, 1))
        points = starts + shares[:, None] * (ends - starts)
        values = system.profile(points.reshape(-1, points.shape[-1]))
        values = values.reshape(*points.shape[:2], -1)
        misfit = np.abs(values - cubics @ (cubics.T @ values)).max(axis=1)
        misfit = np.nan_to_num(misfit / (1 + np.abs(values).max(axis=1))).max(axis=1, initial=0)
        rough, steps = [steps[k] for k in np.argsort(-misfit)[:40] if misfit[k] > 1e-4], []
        for a, b in rough:
            if middle := between(system, a, b, 0.5):
                curve.nodes.insert(curve.nodes.index(a) + 1, middle)
                steps += [(a, middle), (middle, b)]


def _subdivide(system: System, curve: Curve) -> None:
    """Halve every step in which a monitor is curved enough to reach zero unseen."""
    budget, hopeless = _MOST_INSERTED, set()
    while budget > 0 and len(nodes := curve.nodes) > 2:
        suspects = [i for i in _suspects(nodes) if nodes[i] not in hopeless]
        if not suspects:
            return
        for i in reversed(suspects[:budget]):
            if middle := between(system, nodes[i], nodes[i + 1], 0.5):
                nodes.insert(i + 1, middle)
            else:
                hopeless.add(nodes[i])
        budget -= len(suspects)


def _suspects(nodes: list[Node]) -> list[int]:
    values: Array = np.array([node.monitors for node in nodes])
    steps = np.linalg.norm(np.diff([node.z for node in nodes], axis=0), axis=1)[:, None]
    noise = np.array([[max(a.noise, b.noise)] for a, b in pairwise(nodes)])
    blur = np.array([[max(a.blur, b.blur, SHORTEST)] for a, b in pairwise(nodes)])
    rises = np.diff(values, axis=0)
    bends = 2 * np.abs(np.diff(rises / steps, axis=0)) / (steps[1:] + steps[:-1])
    bends = np.concatenate([bends[:1], bends, bends[-1:]])
    # Four times the most that a parabola of the neighbours' curvature leaves its chord.
    sag = np.maximum(bends[1:], bends[:-1]) * steps**2 / 2
    gap = np.minimum(np.abs(values[1:]), np.abs(values[:-1]))
    near = (gap < sag) | (values[1:] * values[:-1] < 0)
    doubtful = near & (np.abs(rises) < 3 * sag) & (sag > noise / 4) & (steps > 20 * blur)
    return np.flatnonzero(doubtful.any(axis=1)).tolist()


def _zero(system: System, a: Node, b: Node, monitor: int) -> Node:
    """The Illinois variant of false position, along the curve."""
    at_a, at_b = a.monitors[monitor], b.monitors[monitor]
    for _ in range(60):
        if abs(b.monitors[monitor]) < b.noise / 10 or length(b.z - a.z) < 1e-13:
            break
        forward = (b.z - a.z) @ a.tangent > 0
        share = at_a / (at_a - at_b)
        node = between(system, a, b, share) if forward else between(system, b, a, 1 - share)
        if node is None:
            break
        if node.monitors[monitor] * at_b < 0:
            a, at_a = b, at_b
        else:
            at_a /= 2
        b, at_b = node, node.monitors[monitor]
    return min(a, b, key=lambda node: abs(node.monitors[monitor]))
