"""Pseudo-arclength continuation (Keller 1977) of any system with one more unknown than equations.

Here are the points of a curve; `stepping` goes from one to the next. Neither knows of
populations. Run them under ``np.errstate(all="ignore")``: a point where the system
has no value is NaN, and only shortens the step.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

#: Why a curve stops. ``bifurcation`` is the one that it was switched to from.
End = Literal[
    "range",
    "closed",
    "bifurcation",
    "boundary",
    "unbounded",
    "junction",
    "overflow",
    "stalled",
    "budget",
]

SHORTEST = 1e-9
#: How far rounding may carry a parameter out of its range.
SLACK = 1e-9
_LEAST_NOISE = 1e-11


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
    leading = tangent[-1] if abs(tangent[-1]) > SLACK else tangent.sum()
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
    return ((q >= system.low - SLACK) & (q <= system.high + SLACK)).all(axis=-1)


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
