"""Which bifurcation a zero of a monitor is, as far as doubles can tell."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from symbolic_pop.numeric.continuation.arclength import Array, Curve, length
from symbolic_pop.numeric.continuation.crossings import Crossing, crossings
from symbolic_pop.numeric.continuation.orbits import Invader, Orbits

Kind = Literal["transcritical", "fold", "flip", "neimark-sacker", "hopf", "border-collision"]


@dataclass(frozen=True, eq=False)
class Event:
    """A bifurcation located in doubles.

    Attributes:
        multiplier: The critical one; of a complex pair, that above the real axis.
        invader: The empty classes that it belongs to, or None if it acts within the support.
    """

    kind: Kind
    orbits: Orbits
    crossing: Crossing
    multiplier: complex
    invader: Invader | None = None

    @property
    def z(self) -> Array:
        """Its coordinates."""
        return self.crossing.node.z


def events(orbits: Orbits, curve: Curve) -> list[Event]:
    """The bifurcations on a branch, which gains a node at each."""
    found: list[Event] = []
    for crossing in crossings(orbits, curve):
        for event in classified(orbits, crossing):
            if not any(_is_same(event, other) for other in found):
                found.append(event)
    return found


def _is_same(a: Event, b: Event) -> bool:
    """Whether these are the two halves of a complex pair, or one multiplier counted twice."""
    same = a.kind == b.kind and a.invader == b.invader and length(a.z - b.z) < 1e-8
    return same and (a.kind == "border-collision" or abs(a.multiplier - b.multiplier) < 1e-5)


def classified(orbits: Orbits, crossing: Crossing) -> list[Event]:
    """The bifurcations at one zero of a monitor."""
    z, k = crossing.node.z, crossing.monitor - len(orbits.present)
    invader = orbits.invaders[k] if k >= 0 else None
    multipliers = orbits.invader_multipliers(z)[k] if invader else orbits.multipliers(z)
    level = abs(multipliers[0 if invader else crossing.monitor])
    if crossing.jumps and orbits.has_kinks:
        return [Event("border-collision", orbits, crossing, level, invader)]
    # Several multipliers can share the critical modulus.
    alike = 1e-9 + 4 * abs(np.log(level))
    critical = [complex(m) for m in multipliers if abs(abs(m) / level - 1) < alike]
    if invader and any(abs(m / level - 1) < 1e-6 for m in critical):
        return [Event("transcritical", orbits, crossing, 1, invader)]
    found = []
    for m in critical:
        kind: Kind = "neimark-sacker"
        if abs(m.imag) < 1e-6:
            kind, m = ("flip", -1) if m.real < 0 else (_at_one(orbits, crossing), 1)
        found.append(Event(kind, orbits, crossing, complex(m.real, abs(m.imag)), invader))
    return found


def _at_one(orbits: Orbits, crossing: Crossing) -> Kind:
    """A multiplier 1 is a fold, unless a second branch passes through the point."""
    if crossing.sides[0] is crossing.sides[1]:
        slopes = orbits.linearised(crossing.node.z)[1]
        return "fold" if np.linalg.svd(slopes, compute_uv=False)[-1] > 1e-7 else "transcritical"
    return "transcritical" if crossing.meets_another else "fold"
