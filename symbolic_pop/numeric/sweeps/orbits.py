"""Following many orbits at once, and saying how each one ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, prod

import numpy as np

from symbolic_pop.numeric.sweeps import lyapunov
from symbolic_pop.numeric.sweeps.attractors import TAIL, Outcome, attractors, recurrence
from symbolic_pop.numeric.sweeps.chunks import Arrays, Tick, cores
from symbolic_pop.numeric.sweeps.dynamics import Dynamics
from symbolic_pop.numeric.sweeps.kernels import Array, Backend, bind, evaluate, new_table

_STEPS_BETWEEN_CHECKS = 256
_SETTLING = 256
#: A population that falls to this share of its start, and keeps falling to 0, is extinct.
_VANISHED = 1e-12
_CHUNK_NUMBERS = 1 << 22
_NARROWEST, _WIDEST = 32, 2048
LOST = (Outcome.OVERFLOW, Outcome.UNDERFLOW, Outcome.UNDEFINED)


def _size(states: Array) -> Array:
    """The largest class, along the last axis but one."""
    return np.maximum(states.max(axis=-2), -states.min(axis=-2))


@dataclass(frozen=True)
class Follower:
    """How to follow orbits: for `steps` steps, measuring after `transient`, keeping `keep`."""

    dynamics: Dynamics
    steps: int
    transient: int
    keep: int
    backend: Backend

    @property
    def exponents(self) -> int:
        """How many Lyapunov exponents it finds."""
        tangents = self.dynamics.tangents
        return len(tangents.vectors) + (tangents.volume is not None) if tangents else 0

    def width(self, count: int) -> int:
        """How many of so many orbits go in a chunk. Compiled code leaves no core without one."""
        numbers = (max(self.keep, TAIL) + self.exponents) * self.dynamics.classes
        share = ceil(count / cores()) if self.backend == "compiled" else count
        return max(1, min(max(share, _NARROWEST), _WIDEST, _CHUNK_NUMBERS // numbers))

    def identity(self) -> Sequence[object]:
        """Everything that an orbit depends on, but for its start."""
        return [self.dynamics, self.steps, self.transient, self.keep]

    def follow(self, start: Array, tick: Tick | None = None) -> Arrays:
        """The orbits from the columns of `start`, whose rows are the state and the parameters."""
        tick = tick or (lambda share: None)
        share = 1 / (1 + 3 * self.exponents)
        with np.errstate(all="ignore"):
            path = _Path(self, start, lambda part: tick(part * share))
            tail = path.history[-TAIL:]
            outcome, ended = path.endings(tail)
            period, turns = recurrence(tail)
            found = np.full((start.shape[1], self.exponents), np.nan)
            sound, measured = ~np.isin(outcome, LOST), self.steps - self.transient
            if self.dynamics.tangents and sound.any():
                found[sound] = lyapunov.exponents(
                    self.dynamics,
                    path.unsettled[:, sound],
                    min(self.transient, _SETTLING),
                    measured,
                    self.backend,
                    lambda part: tick(part * (1 - share)),
                )
            largest = found[:, 0] if self.exponents else np.full(len(found), np.nan)
            bounded = (outcome == Outcome.UNDECIDED) | ((outcome == Outcome.GROWING) & (period > 0))
            outcome = np.where(bounded, attractors(period, turns, largest, measured), outcome)
        return {
            "states": path.history[len(path.history) - self.keep :].transpose(2, 0, 1),
            "period": np.where(bounded, period, 0),
            "lyapunov": found,
            "outcome": outcome,
            "ended": ended,
        }


class _Path:
    """The states alone.

    Attributes:
        history: The last states, by time, class and orbit.
        unsettled: The table at the time when the tangent vectors start.
    """

    def __init__(self, follower: Follower, start: Array, tick: Tick):
        self._follower, self._start = follower, start
        classes, steps = follower.dynamics.classes, follower.steps
        table = new_table(*start.shape)
        table[:] = start
        state, run = table[:classes], bind([(follower.dynamics.step, 1)], table, follower.backend)
        self.history = np.empty((min(max(follower.keep, TAIL), steps + 1), *state.shape))
        self.history[0], self.unsettled = state, start
        self._floor = _VANISHED * _size(state)
        self._early_peak = _size(state)
        # The last check that each orbit passed, from which its end can be found again.
        self._passed, self._passed_at = start.copy(), np.zeros(start.shape[1], int)
        first, settle = steps + 1 - len(self.history), max(0, follower.transient - _SETTLING)
        time = 0
        while time < steps:
            stop = (time // _STEPS_BETWEEN_CHECKS + 1) * _STEPS_BETWEEN_CHECKS
            stop = min(stop, steps, settle if settle > time else steps)
            unrecorded = max(0, min(stop, first - 1) - time)
            run(unrecorded)
            for k in range(time + unrecorded + 1 - first, stop + 1 - first):
                run(1)
                self.history[k] = state
            tick((stop - time) / steps)
            time, size = stop, _size(state)
            if time == settle:
                self.unsettled = table.copy()
            if 2 * time <= steps:
                self._early_peak = np.maximum(self._early_peak, size)
            alive = self._is_alive(size, slice(None))
            np.copyto(self._passed, table, where=alive)
            self._passed_at[alive] = time

    def _is_alive(self, size: Array, which: Array | slice) -> Array:
        return (size > self._floor[which]) & (size < np.inf)

    def endings(self, tail: Array) -> tuple[Array, Array]:
        """The `Outcome` of orbits that leave every bounded attractor, and the step, or -1."""
        sizes = _size(tail)
        half, last = len(sizes) // 2, sizes[-1]
        before, after = sizes[:half].max(axis=0), sizes[len(sizes) - half :].max(axis=0)
        outcome, ended = np.zeros(len(last), np.uint8), np.full(len(last), -1)
        outcome[(sizes.min(axis=0) > 2 * self._early_peak) & (after > before)] = Outcome.GROWING
        outcome[~np.isfinite(last)] = Outcome.OVERFLOW
        falling = (after <= self._floor) & ((after < 0.999 * before) | (last < 1e-300))
        small = np.flatnonzero(falling | (last == 0))
        if len(small):
            outcome[small] = self._near_origin(small, last[small])
        over = np.flatnonzero(np.isin(outcome, [Outcome.EXTINCT, *LOST]))
        if len(over):
            ended[over], undefined = self._last_steps(over, outcome[over] == Outcome.OVERFLOW)
            outcome[over[undefined]] = Outcome.UNDEFINED
        return outcome, ended

    def _near_origin(self, which: Array, size: Array) -> Array:
        """A tiny population is extinct only if it cannot recover."""
        dynamics, backend = self._follower.dynamics, self._follower.backend
        classes, given = dynamics.classes, self._start[:, which]
        given[:classes] = 0
        fed = _size(evaluate([(dynamics.step, 1)], [*given], len(given), backend)[:classes]) > 0
        entries = evaluate([(dynamics.jacobian, 1)], [*given], len(given) + classes**2 + 1, backend)
        matrices = entries[len(given) : -1].T.reshape(-1, classes, classes)
        matrices = np.nan_to_num(matrices, nan=0, posinf=1e100, neginf=-1e100)
        repels = np.abs(np.linalg.eigvals(matrices)).max(axis=1) > 1 + 1e-9
        # An exponential is never 0, but its double can be.
        rounded = any(step.name == "exp" for step in dynamics.step.instructions)
        cases = [fed | (repels & (size > 0)), repels & rounded & (self._floor[which] > 0)]
        return np.select(cases, [Outcome.UNDECIDED, Outcome.UNDERFLOW], Outcome.EXTINCT)

    def _last_steps(self, which: Array, broken: Array) -> tuple[Array, Array]:
        """When each orbit ended, and whether that was in a formula without a value."""
        follower = self._follower
        table = new_table(len(self._start), len(which))
        table[:] = self._passed[:, which]
        run = bind([(follower.dynamics.step, 1)], table, follower.backend)
        state, time = table[: follower.dynamics.classes], self._passed_at[which]
        going, undefined = self._is_alive(_size(state), which) | broken, np.zeros(len(which), bool)
        while (going := going & (time < follower.steps)).any():
            moderate = _size(state) < 1e100  # beyond that, NaN comes from inf - inf or inf * 0
            run(1)
            size = _size(state)
            time += going
            undefined |= going & moderate & np.isnan(size)
            going &= np.where(broken, np.isfinite(size), self._is_alive(size, which))
        return time, undefined


@dataclass(frozen=True)
class OrbitSweep:
    """Every start, in the rows of `starts`, at every combination of the values in `axes`."""

    follower: Follower
    starts: Array
    axes: Sequence[Array]

    @property
    def backend(self) -> Backend:
        return self.follower.backend

    @property
    def _shape(self) -> tuple[int, ...]:
        return *map(len, self.axes), len(self.starts)

    def places(self) -> Sequence[slice]:
        width = self.follower.width(count := prod(self._shape))
        return [slice(k, min(k + width, count)) for k in range(0, count, width)]

    def identity(self) -> Sequence[object]:
        arrays = (array.tobytes() for array in (self.starts, *self.axes))
        return [*self.follower.identity(), self.places()[0], *arrays]

    def chunk(self, place: slice, tick: Tick | None = None) -> Arrays:
        *indices, start = np.unravel_index(np.arange(place.start, place.stop), self._shape)
        varied = [values[index] for values, index in zip(self.axes, indices, strict=True)]
        return self.follower.follow(np.vstack([self.starts[start].T, *varied]), tick)
