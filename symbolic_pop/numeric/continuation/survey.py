"""Every branch in a range: those that bifurcations lead to, and those that only a search finds."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from symbolic_pop.numeric.continuation import switching
from symbolic_pop.numeric.continuation.arclength import (
    Array,
    Curve,
    is_inside,
    node_at,
)
from symbolic_pop.numeric.continuation.axis import Axis
from symbolic_pop.numeric.continuation.events import Event, events
from symbolic_pop.numeric.continuation.family import Family
from symbolic_pop.numeric.continuation.orbits import Orbits
from symbolic_pop.numeric.continuation.search import covered, solutions
from symbolic_pop.numeric.continuation.stepping import both_ways, onwards

_MOST_BRANCHES = 150
_MOST_FAILURES = 8
_MOST_UNKNOWNS = 600
_MOST_COHORT_SETS = 20
_MOST_CLASSES_ALONE = 12
#: A point from the search with a larger true residual was an artefact of rounding.
_ROUNDING_ALONE = 1e-3
_UNFOLLOWED = "some solutions lie on no curve that could be followed"


@dataclass(eq=False)
class Trace:
    """One followed branch.

    Attributes:
        doublings: How many period doublings lie between it and an equilibrium or synchronous cycle.
        source: The bifurcation at its first end, if it was switched to from one.
    """

    orbits: Orbits
    curve: Curve
    events: list[Event]
    doublings: int
    source: Event | None


@dataclass
class Survey:
    """The branches of a family along one axis. Run it under ``np.errstate(all="ignore")``.

    Attributes:
        doublings: How many period doublings in a row to follow.
        cycles: Whether to follow synchronous cycles.
        effort: The share of the usual number of starts that a search takes.
        gaps: What was left undone, each with the parameter's value there if it has one.
    """

    family: Family
    axes: Sequence[Axis | float]
    doublings: int
    cycles: bool = True
    effort: float = 1.0
    traces: list[Trace] = field(default_factory=list)
    gaps: list[tuple[float | None, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._positive = Orbits(self.family, self.axes, np.ones((1, self.family.size), dtype=bool))
        self._axis = self._positive.free[0][1]
        self._unexplored: deque[Trace] = deque()
        self._unsearched = deque([self._positive])
        self._seen = {self._positive.support.tobytes()}

    def run(self) -> None:
        """Start from x = 0, then search each support that turns up."""
        if self.family.origin is not None:
            origin = self._positive.on(~self._positive.support)
            self._seed(origin, self._axis.spread(np.array([[0.4871], [0.0137], [0.9871]])))
        # Nothing leads to a face from x = 0 if there is immigration, or a rate is 0/0 there.
        if self.family.size <= _MOST_CLASSES_ALONE:
            for alone in np.eye(self.family.size, dtype=bool)[:, None]:
                self._plan_search(self._positive.on(switching.closure(self._positive, alone)))
        self._complete()

    def include(self, state: Array, value: float) -> bool:
        """Follow the branch through an equilibrium, unless it is known. Say whether it now is."""
        orbits = self._positive.on(state[None] > 0)
        z = orbits.coordinates(state[None], np.array([self._axis.coordinate(value)]))[None]
        self._seed(orbits, z)
        self._complete()
        return not len(self._unknown(orbits, z))

    def _complete(self) -> None:
        while self._unexplored or self._unsearched:
            if self._unexplored:
                self._explore(self._unexplored.popleft())
            else:
                self._search(self._unsearched.popleft())

    def _note(self, z: Array | None, text: str) -> None:
        gap = (None if z is None else float(self._axis.value(z[-1])), text)
        if gap not in self.gaps:
            self.gaps.append(gap)

    def _affords(self, orbits: Orbits) -> bool:
        if len(self.traces) >= _MOST_BRANCHES:
            self._note(
                None, f"there are more than {_MOST_BRANCHES} branches; the rest are left out"
            )
        elif orbits.period > 1 and orbits.size > _MOST_UNKNOWNS:
            self._note(None, f"cycles with more than {_MOST_UNKNOWNS} unknowns are left out")
        else:
            return True
        return False

    def _add(self, orbits: Orbits, curve: Curve, doublings: int, source: Event | None) -> None:
        self.traces.append(Trace(orbits, curve, events(orbits, curve), doublings, source))
        self._unexplored.append(self.traces[-1])
        if orbits.period == 1:
            self._plan_search(orbits)

    def _plan_search(self, orbits: Orbits) -> None:
        if orbits.size and orbits.support.tobytes() not in self._seen:
            self._seen.add(orbits.support.tobytes())
            self._unsearched.append(orbits)

    def _unknown(self, orbits: Orbits, points: Array, first: int = 0) -> Array:
        """The solutions that are on no trace from `first` on, at whatever time a cycle starts."""
        for trace in self.traces[first:]:
            for order in _alignments(orbits, trace.orbits):
                points = points[~covered(trace.orbits, trace.curve, points[:, order])]
        return points

    def _seed(self, orbits: Orbits, points: Array, doublings: int = 0) -> None:
        points, failures = self._unknown(orbits, points), 0
        while len(points) and failures < _MOST_FAILURES and self._affords(orbits):
            point, points = points[0], points[1:]
            if np.abs(orbits.linearised(point)[0]).max(initial=0) > _ROUNDING_ALONE:
                continue
            node = node_at(orbits, point)
            if node is None or orbits.ending(node.z, node.z):
                failures += 1
                continue
            curve = both_ways(orbits, node)
            failures += not {"stalled", "budget"}.isdisjoint(curve.ends)
            if len(curve.nodes) == 1 and "stalled" in curve.ends:
                self._note(None, _UNFOLLOWED)
                continue
            self._add(orbits, curve, doublings, None)
            points = self._unknown(orbits, points, len(self.traces) - 1)
        if len(points) and failures >= _MOST_FAILURES:
            self._note(None, _UNFOLLOWED)

    def _search(self, orbits: Orbits) -> None:
        rng = np.random.default_rng(0)
        cost = orbits.size**3 / 20 + orbits.period * len(self.family) + 40 * orbits.size
        count = int(self.effort * np.clip(4e5 / cost / orbits.period, 30, 1_200))
        q = self._axis.spread(rng.random(count))
        even = rng.uniform(self._axis.low, self._axis.high, count // 3)
        q[: len(even)] = [self._axis.coordinate(value) for value in even]
        level = rng.normal(2, rng.choice([1.5, 4.0, 12.0], count))[:, None]
        spread = rng.choice([0.3, 1.0, 3.0], (count, 1))
        logs = level + spread * rng.normal(size=(count, orbits.size))
        known = [t.curve.nodes for t in self.traces if _is_on(t.orbits, orbits.support)]
        if known:  # half of the starts take their proportions from what has been found
            shapes = rng.choice([node.z[:-1] for nodes in known for node in nodes], count)
            logs[::2] = (shapes + spread * rng.normal(size=(count, 1)) + (logs - level) / 3)[::2]
        freedom = rng.choice([0, 0.01, 1, 1], count)
        found = solutions(orbits, np.column_stack([logs, q]), freedom)
        found = found[[orbits.is_minimal(z) for z in found]]
        # Start far from the boundary, where a branch is at its most regular.
        self._seed(orbits, found[np.argsort(np.abs(found[:, :-1]).max(axis=1), kind="stable")])

    def _explore(self, trace: Trace) -> None:
        orbits, deeper = trace.orbits, trace.doublings < self.doublings
        for event in trace.events:
            if event.kind == "transcritical":
                for departure in switching.departures(event):
                    self._depart(departure, event, trace.doublings)
            elif event.kind == "flip" and deeper and event.invader is None:
                self._depart(switching.doubling(event), event, trace.doublings + 1)
        if deeper and all(event.kind != "flip" for event in trace.events):
            tips = (trace.curve.nodes[0], trace.curve.nodes[-1])
            for end, node in zip(trace.curve.ends, tips, strict=True):
                if end == "range" and (found := switching.doubled_earlier(orbits, node.z)):
                    self._seed(found[0], found[1][None], trace.doublings + 1)
        for invader in orbits.invaders if orbits.period == 1 else ():
            self._plan_search(orbits.on(switching.invaded(orbits, invader.members, 1)))
            sets = switching.cohort_sets(invader) if self.cycles else iter(())
            for classes, period in islice(sets, _MOST_COHORT_SETS):
                self._plan_search(orbits.on(switching.invaded(orbits, classes, period)))
            if next(sets, None):
                self._note(
                    None,
                    f"of the ways to choose among {len(invader.cohorts)} cohorts, only the "
                    f"{_MOST_COHORT_SETS} with the fewest were searched for synchronous cycles",
                )

    def _depart(self, departure: switching.Departure, event: Event, doublings: int) -> None:
        orbits, node = departure
        if (orbits.period > 1 and not self.cycles) or not self._affords(orbits):
            return
        if node is None:
            if event.invader is None or event.invader.fed == event.invader.members:
                self._note(event.z, f"the branch that leaves the {event.kind} point was not found")
        elif is_inside(orbits, node.z) and len(self._unknown(orbits, node.z[None])):
            if orbits is event.orbits:
                self._add(orbits, both_ways(orbits, node), doublings, None)
            else:
                step = 0.1 if event.invader else 1e-4
                self._add(orbits, onwards(orbits, node, step), doublings, event)


def _is_on(orbits: Orbits, support: Array) -> bool:
    return np.array_equal(orbits.support, support)


def _alignments(orbits: Orbits, other: Orbits) -> Iterator[Array]:
    """The permutations that turn the coordinates of one system into those of the other."""
    if (orbits.period, orbits.size) == (other.period, other.size):
        for t in range(orbits.period):
            if _is_on(other, np.roll(orbits.support, t, axis=0)):
                yield orbits.shifted(t)
