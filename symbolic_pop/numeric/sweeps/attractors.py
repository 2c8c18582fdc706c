"""What the last states of an orbit say about its attractor."""

from enum import IntEnum

import numpy as np

from symbolic_pop.numeric.sweeps.kernels import Array

LONGEST_PERIOD = 128
#: How many of the last states are looked at.
TAIL = 2 * LONGEST_PERIOD + 1

_SAME = 1e-9
_NEARLY_SAME = 1e-5
_DRIFT = 1e-2
_CLOSEST_RETURN = 4e-3
_FEWEST_STEPS = 500
#: On a loop the sum of the logarithms of the stretching stays within about this of 0.
_BOUNDED_STRETCH = 6.0
#: A spiral that shrinks by less than this, in logarithms, cannot be told from a loop.
_SLIGHT_STRETCH = 0.25


class Outcome(IntEnum):
    """Where an orbit goes."""

    UNDECIDED = 0
    EQUILIBRIUM = 1
    CYCLE = 2
    LOOP = 3
    CHAOS = 4
    EXTINCT = 5
    GROWING = 6
    OVERFLOW = 7
    UNDERFLOW = 8
    UNDEFINED = 9


NAMES = np.array([outcome.name.lower() for outcome in Outcome])
#: The outcomes of orbits that doubles could not follow.
LOST = (Outcome.OVERFLOW, Outcome.UNDERFLOW, Outcome.UNDEFINED)


def _gaps(tail: Array, scale: Array, times: int) -> Array:
    """For each lag 1, 2, ..., how far the last state is from that `times` lags before it."""
    earlier = tail[-1 - times :: -times][: (len(tail) - 1) // 2]
    gaps, gap = np.zeros((2, len(earlier), tail.shape[2]))
    for k in range(tail.shape[1]):
        np.abs(np.subtract(earlier[:, k], tail[-1, k], out=gap), out=gap)
        np.maximum(gaps, np.divide(gap, scale[k], out=gap), out=gaps)
    return gaps


def _recurrence(tail: Array) -> tuple[Array, Array]:
    """Each orbit's period or 0, and whether it turns round, as opposed to drifting or flipping.

    The axes of `tail` are time, class and orbit.
    """
    columns = tail.shape[2]
    if len(tail) < 3:
        return np.zeros(columns, int), np.zeros(columns, bool)
    highest, lowest, last = tail.max(axis=0), tail.min(axis=0), np.abs(tail[-1])
    reach = np.maximum(highest, -lowest)
    # Against its peaks, a population in a deep trough would seem to stand still.
    scale = _floored(np.where(lowest < 0, reach, last))
    gaps = _gaps(tail, scale, 1)
    if (repeats := gaps < _SAME).any():
        repeats &= _gaps(tail, scale, 2) < 2 * _SAME
    period = np.where(repeats.any(axis=0), repeats.argmax(axis=0) + 1, 0)
    # An oscillation that is still dying out repeats first at a multiple of the true period.
    lags = np.arange(1, len(gaps) + 1)[:, None]
    divides = (gaps < _NEARLY_SAME) & (period % lags == 0)
    period = np.where(period > 0, divides.argmax(axis=0) + 1, 0)
    reach, window = _floored(reach), len(tail) // 4 + 1
    for lag in np.unique(period[period > 0]):  # one species may be in a trough while others rest
        which = np.flatnonzero(period == lag)
        recent = tail[-window - lag :, :, which]
        drift = np.abs(recent[lag:] - recent[:-lag]).max(axis=0) / reach[:, which]
        period[which[drift.max(axis=0) > _DRIFT]] = 0
    gaps = _gaps(tail, reach, 1)
    widest = gaps.max(axis=0)
    # A cycle that is neared slowly also has an exponent near 0, but it all but repeats.
    turns = (widest > _NEARLY_SAME) & ((gaps * lags).min(axis=0) > _CLOSEST_RETURN * widest)
    return period, turns & (gaps.argmin(axis=0) > 1) & (tail.shape[1] > 1)


def _floored(scale: Array) -> Array:
    """A class that dies out has no scale of its own, and takes one from the largest."""
    return scale + 1e-6 * scale.max(axis=0) + 1e-300


def _spirals_in(tail: Array, largest: Array) -> Array:
    """Whether the oscillation shrinks at about the rate that a negative exponent foretells."""
    half = len(tail) // 2
    # A smooth window takes the phase out of the mean square.
    weights = np.hanning(half) ** 2 / (np.hanning(half) ** 2).sum()
    spreads = []
    for part in (tail[:half], tail[-half:]):
        scaled = part / _floored(np.abs(tail).max(axis=0))
        swing = scaled - (weights[:, None, None] * scaled).sum(axis=0)
        spreads.append((weights[:, None, None] * swing**2).sum(axis=0).sum(axis=0))
    rate = np.log(spreads[1] / spreads[0]) / (2 * (len(tail) - half))
    return (3 * largest < rate) & (rate < largest / 5)


def attractors(tail: Array, largest: Array, steps: int) -> tuple[Array, Array]:
    """The `Outcome` and period of bounded orbits, given the largest exponent over so many steps."""
    period, turns = _recurrence(tail)
    stretch = largest * steps if steps >= _FEWEST_STEPS else np.full(len(period), np.nan)
    loops = (np.abs(stretch) < _BOUNDED_STRETCH) & turns
    if (unsure := loops & (stretch < -_SLIGHT_STRETCH)).any():
        loops[unsure] = ~_spirals_in(tail[:, :, unsure], largest[unsure])
    cases = {
        Outcome.EQUILIBRIUM: period == 1,
        Outcome.CYCLE: period > 1,
        Outcome.CHAOS: stretch > 2 * _BOUNDED_STRETCH,
        Outcome.LOOP: loops,
    }
    return np.select([*cases.values()], [*cases], Outcome.UNDECIDED).astype(np.uint8), period
