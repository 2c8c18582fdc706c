"""Curves of bifurcations of equilibria in two parameters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from symbolic_pop.numeric.continuation.arclength import Array, Curve, End, Node, node_at
from symbolic_pop.numeric.continuation.axis import Axis
from symbolic_pop.numeric.continuation.crossings import crossings
from symbolic_pop.numeric.continuation.events import Event
from symbolic_pop.numeric.continuation.family import Family
from symbolic_pop.numeric.continuation.orbits import SMALLEST_MULTIPLIER, Orbits
from symbolic_pop.numeric.continuation.search import covered
from symbolic_pop.numeric.continuation.stepping import both_ways
from symbolic_pop.numeric.continuation.survey import Survey

#: The shares of each range at which a survey along the other looks for curves.
_LINES = (0.4871, 0.2437, 0.7393, 0.0, 1.0)
_DIFFERENCE = 2e-6
_MOST_CURVES = 60
_RESONANCES = ("1:3", "1:4")


class Locus:
    """The equilibria where a determinant vanishes, as a system for continuation.

    The determinant is that of J ∓ 1, or for a Neimark–Sacker curve the product of λi λj - 1 over
    pairs. Such a curve ends where its pair turns real, since neutral saddles lie beyond. The
    first monitor is the largest growth rate apart from the critical one.
    """

    def __init__(self, orbits: Orbits, event: Event):
        self.orbits, self.kind = orbits, event.kind
        self.low, self.high, self.most_steps = orbits.low, orbits.high, orbits.most_steps
        self.members = event.invader.members if event.invader else []
        self.reach, self.profile, self.has_kinks = orbits.reach, orbits.profile, orbits.has_kinks

    def _eigenvalues(self, z: Array) -> Array:
        if self.members:
            matrix = self.orbits.invasion(z)[..., self.members, :][..., self.members]
        else:
            matrix = self.orbits.succession(z)
        if not np.isfinite(matrix).all():
            return np.full(matrix.shape[:-1], np.nan + 0j)
        return np.linalg.eigvals(matrix).astype(complex)

    def _factors(self, values: Array) -> Array:
        if self.kind != "neimark-sacker":
            return values + (1 if self.kind == "flip" else -1)
        i, j = np.triu_indices(values.shape[-1], 1)
        return values[..., i] * values[..., j] - 1

    def _critical(self, values: Array) -> list[int]:
        k = int(np.abs(self._factors(values)).argmin())
        pairs = np.triu_indices(len(values), 1)
        return [int(index[k]) for index in pairs] if self.kind == "neimark-sacker" else [k]

    def linearised(self, z: Array) -> tuple[Array, Array]:
        """The determinant's gradient is by central differences; it only guides Newton's method."""
        steps = _DIFFERENCE * np.eye(len(z))
        logs = np.log(self._factors(self._eigenvalues(np.vstack([z, z + steps, z - steps]))))
        sizes, phases = logs.real.sum(axis=1), logs.imag.sum(axis=1)
        test = np.exp(sizes - sizes.max()) * np.cos(phases)
        gradient = (test[1 : len(z) + 1] - test[len(z) + 1 :]) / (2 * _DIFFERENCE)
        values, slopes = self.orbits.linearised(z)
        return np.append(values, test[0]), np.vstack([slopes, gradient])

    def monitors(self, z: Array) -> Array:
        """The other growth rates' largest, then for a complex pair its strong resonances."""
        values = self._eigenvalues(z)
        critical, orbits = self._critical(values), self.orbits
        groups = zip(orbits.invaders, orbits.invader_multipliers(z), strict=True)
        others = [multipliers for invader, multipliers in groups if invader.members != self.members]
        others += [orbits.multipliers(z) if self.members else np.delete(values, critical)]
        growth = np.log(np.abs(np.concatenate(others)).max(initial=SMALLEST_MULTIPLIER))
        cosine = values[critical].real.mean()
        return np.array([growth, cosine + 0.5, cosine] if critical[1:] else [growth])

    def ending(self, before: Array, after: Array) -> End | None:
        """A Neimark–Sacker curve ends at a resonance 1:1 or 1:2."""
        if self.kind == "neimark-sacker" and abs(self.monitors(after)[-1]) >= 1:
            return "junction"
        return self.orbits.ending(before, after)


@dataclass
class Followed:
    """A curve of bifurcations, with its strong resonances by name."""

    locus: Locus
    curve: Curve
    resonances: list[tuple[str, Node]]


def loci(family: Family, axes: tuple[Axis, Axis]) -> tuple[list[Followed], list[str]]:
    """The curves that meet a grid of lines, and what was left undone."""
    found: list[Followed] = []
    gaps: dict[str, None] = {}
    for event, z in _seeds(family, axes, gaps):
        locus = Locus(Orbits(family, axes, event.orbits.support), event)
        alike = [known for known in found if _is_alike(known.locus, locus)]
        if any(covered(known.locus, known.curve, z[None])[0] for known in alike):
            continue
        if len(found) == _MOST_CURVES:
            gaps[f"there are more than {_MOST_CURVES} curves; the rest are left out"] = None
            break
        node = None if event.kind == "border-collision" else node_at(locus, z)
        if node is None:
            gaps[f"some {event.kind} points lie on no regular curve, and are left out"] = None
            continue
        curve = both_ways(locus, node)
        found.append(Followed(locus, curve, _resonances(locus, curve)))
    return found, list(gaps)


def _seeds(
    family: Family, axes: tuple[Axis, Axis], gaps: dict[str, None]
) -> Iterator[tuple[Event, Array]]:
    for share in _LINES:
        for k, axis in enumerate(axes):
            q = axis.spread(share)
            line = [float(axis.value(q)) if j == k else other for j, other in enumerate(axes)]
            survey = Survey(family, line, doublings=0, cycles=False, effort=0.25)
            survey.run()
            if survey.gaps:
                gaps["the search for curves could not follow every branch that it met"] = None
            for event in (event for trace in survey.traces for event in trace.events):
                if event.kind == "transcritical" and event.invader is None:
                    gaps["curves on which two branches cross off the boundary are left out"] = None
                elif not event.crossing.touches:
                    yield event, np.insert(event.z, event.orbits.size + k, q)


def _is_alike(a: Locus, b: Locus) -> bool:
    return (a.kind, a.members, a.orbits.present) == (b.kind, b.members, b.orbits.present)


def _resonances(locus: Locus, curve: Curve) -> list[tuple[str, Node]]:
    zeros = [crossing for crossing in crossings(locus, curve) if crossing.monitor]
    found = [(_RESONANCES[crossing.monitor - 1], crossing.node) for crossing in zeros]
    for end, node in zip(curve.ends, (curve.nodes[0], curve.nodes[-1]), strict=True):
        if end == "junction":
            found.append(("1:1" if node.monitors[-1] > 0 else "1:2", node))
    return found
