"""First points on the branches that leave a bifurcation, and the supports of synchronous cycles."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from symbolic_pop.numeric.continuation.arclength import Array, Node, corrected, length
from symbolic_pop.numeric.continuation.events import Event
from symbolic_pop.numeric.continuation.orbits import Invader, Orbits
from symbolic_pop.numeric.continuation.search import solutions

#: A new system with a node that heads away from the bifurcation; None if none was found.
Departure = tuple[Orbits, Node | None]

#: An invader starts at the density where it changes the rates by about this share.
_FAINT = 1e-7


def eigenvector(matrix: Array, value: complex) -> Array:
    """The unit vector that the matrix comes nearest to multiplying by `value`."""
    shift = value if value.imag else value.real
    return np.linalg.svd(matrix - shift * np.eye(len(matrix)))[2][-1].conj()


def closure(orbits: Orbits, support: Array) -> Array:
    """The support with every class that it fills, at each time of the cycle."""
    while True:
        image = orbits.family.image(orbits.probes(support))
        wider = support | np.roll((np.abs(image) > 0).any(axis=0), 1, axis=0)
        if (wider == support).all():
            return support
        support = wider


def invaded(orbits: Orbits, classes: Sequence[int], repeats: int) -> Array:
    """The support after some empty classes enter at the start of that many cycles."""
    support = np.tile(orbits.support, (repeats, 1))
    support[0, classes] = True
    return closure(orbits, support)


def cohort_sets(invader: Invader) -> Iterator[tuple[list[int], int]]:
    """The classes of each choice of some cohorts, up to a shift in time, with its period."""
    count = len(invader.cohorts)
    for size in range(1, count):
        for others in combinations(range(1, count), size - 1):
            chosen = [0, *others]
            turns = [sorted((t + k) % count for t in chosen) for k in range(1, count + 1)]
            if chosen == min(turns):
                yield [i for t in chosen for i in invader.cohorts[t]], turns.index(chosen) + 1


def departures(event: Event) -> Iterator[Departure]:
    """The other branches through a transcritical point."""
    if event.invader is None:
        yield from _across(event)
        return
    yield _invasion(event, event.invader, event.invader.members, 1)
    if (count := len(event.invader.cohorts)) > 1:
        yield _invasion(event, event.invader, event.invader.cohorts[0], count)


def _invasion(event: Event, invader: Invader, classes: list[int], repeats: int) -> Departure:
    old, size = event.orbits, event.orbits.family.size
    new = old.on(invaded(old, classes, repeats))
    block = old.invasion(event.z)[np.ix_(invader.members, invader.members)]
    shape = np.zeros(size)
    shape[invader.members] = np.abs(eigenvector(block, 1))
    resident = np.tile(old.points(event.z), (repeats, 1))
    entering = new.support & ~np.tile(old.support, (repeats, 1))

    def entered(amounts: Array) -> Array:
        points = np.tile(resident, (len(amounts), 1, 1))
        points[:, 0, classes] = amounts[:, None] * shape[classes]
        states = points[..., :size]
        for _ in range(new.size):
            image = np.abs(np.roll(old.family.image(points), 1, axis=1))
            waiting = entering & (states == 0) & (image > 0)
            if not waiting.any():
                break
            states[waiting] = image[waiting]
        return points

    points = entered(10.0 ** np.arange(-120, 40, 0.5))
    image = np.roll(old.family.image(points), 1, axis=1)[:, new.support]
    rates = image / points[..., :size][:, new.support]
    # Classes that are fed only by nonlinear terms are out of doubles at the least amounts.
    usable = np.flatnonzero((np.isfinite(rates) & (rates > 0)).all(axis=1))
    normal = np.zeros(new.support.shape)
    normal[0, classes] = 1 / np.sqrt(len(classes))
    for faint in (_FAINT, 100 * _FAINT) if len(usable) else ():
        change = np.abs(np.log(rates[usable] / rates[usable[0]])).max(axis=1)
        felt = usable[change > faint]
        k = felt[0] if len(felt) else usable[len(usable) * 7 // 10]
        abrupt = change[usable == k][0] > 1e-4  # at a threshold, below which the model is linear
        start = points[max(k - 12, usable[0]) if abrupt else k]
        guess = new.coordinates(start[:, :size], event.z[old.size :])
        node = corrected(new, guess, np.concatenate([normal[new.support], [0]]))
        if node is not None and abs(node.z[-1] - event.z[-1]) < 1e-2:
            return new, node
    return new, None


def _across(event: Event) -> Iterator[Departure]:
    """Where two branches cross, look for the second on either side of the first."""
    orbits, (before, after) = event.orbits, event.crossing.sides
    plane = np.linalg.svd(orbits.linearised(event.z)[1])[2][-2:]
    along = plane @ (before.tangent + after.tangent)
    aside = np.array([-along[1], along[0]]) @ plane / length(along)
    for heading in (aside, -aside):
        if node := corrected(orbits, event.z + 1e-3 * heading, heading):
            yield orbits, node


def _doubled(orbits: Orbits, z: Array, multiplier: float) -> tuple[Orbits, Array, Array]:
    """The cycle gone round twice, and the direction in which its two halves part."""
    size, matrix = orbits.size, orbits.succession(z)
    first = len(orbits.present)
    matrix[:first] /= multiplier
    wave = eigenvector(matrix, 1)
    wave *= np.copysign(np.sqrt(0.5), wave[0])  # the same phase on every machine
    twice = orbits.on(np.tile(orbits.support, (2, 1)))
    return twice, np.concatenate([z[:size], z]), np.concatenate([wave, -wave, [0]])


def doubling(event: Event) -> Departure:
    """The cycle of twice the period that is born at a flip."""
    twice, z, heading = _doubled(event.orbits, event.z, -1)
    for amplitude in (1e-4, 2e-5, 1e-3):
        if node := corrected(twice, z + amplitude * heading, heading):
            return twice, node
    return twice, None


def doubled_earlier(orbits: Orbits, z: Array) -> tuple[Orbits, Array] | None:
    """The nearest cycle of twice the period, where the flip lies outside the range."""
    flipped = [m.real for m in orbits.multipliers(z) if m.real < -1 and abs(m.imag) < 1e-9]
    if not flipped:
        return None
    twice, middle, heading = _doubled(orbits, z, flipped[0])
    starts = middle + np.geomspace(1e-3, 30, 40)[:, None] * heading
    found = [y for y in solutions(twice, starts, np.zeros(len(starts))) if twice.is_minimal(y)]
    return (twice, min(found, key=lambda y: length(y - middle))) if found else None
