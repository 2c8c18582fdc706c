"""The states along many orbits, and how those end that leave every bounded attractor."""

from collections.abc import Callable, Iterator

import numpy as np

from symbolic_pop.numeric.sweeps.attractors import LOST, TAIL, Outcome
from symbolic_pop.numeric.sweeps.dynamics import Dynamics
from symbolic_pop.numeric.sweeps.kernels import Array, Backend, bind, evaluate, new_table

_STEPS_BETWEEN_CHECKS = 256
#: A population that falls to this share of its start, and keeps falling to 0, is extinct.
_VANISHED = 1e-12
#: A class at exactly 0 is given this share of the population, to see whether it would recover.
_SEED, _STEPS_TO_RECOVER = 1e-100, 512


def _size(states: Array) -> Array:
    """The largest class, along the last axis but one."""
    return np.maximum(states.max(axis=-2), -states.min(axis=-2))


def _peaks(sizes: Array) -> tuple[Array, Array]:
    """The greatest in the first half of the times, and in the second."""
    half = len(sizes) // 2
    return sizes[:half].max(axis=0), sizes[-half:].max(axis=0)


def _is_falling(before: Array, after: Array, last: Array) -> Array:
    return (after < 0.999 * before) | (last < 1e-300)  # the least doubles can round to themselves


class Paths:
    """Orbits of so many steps, from the columns of `start`: the state, then the parameters.

    Attributes:
        time: How many steps have been taken.
        table: Like `start`, at that time.
        kept: The last `keep` states, by orbit, time and class.
        tail: The states that show the attractor, by time, class and orbit.
    """

    def __init__(self, dynamics: Dynamics, start: Array, steps: int, keep: int, backend: Backend):
        self._dynamics, self._start, self._steps, self._backend = dynamics, start, steps, backend
        self.time, self.table = 0, new_table(*start.shape)
        self.table[:] = start
        self._state = state = self.table[: dynamics.classes]
        self._run = bind([(dynamics.step, 1)], self.table, backend)
        self.kept = np.empty((start.shape[1], keep, dynamics.classes))
        self.tail = np.empty((min(TAIL, steps + 1), *state.shape))
        self._first_recorded = steps + 1 - max(keep, len(self.tail))
        # Until the tail begins, its room serves for the states on their way to `kept`.
        self._first_of_tail = steps + 1 - len(self.tail)
        self.tail[0] = state
        self._keep(0, self.tail[:1])
        self._interval = min(_STEPS_BETWEEN_CHECKS, steps // 8 + 1)
        self._floor, self._early_peak = _VANISHED * _size(state), _size(state)
        # The last check that each orbit passed, from which its end can be found again.
        self._passed, self._passed_at = start.copy(), np.zeros(start.shape[1], int)

    def stages(self, begin: int, end: int) -> Iterator[tuple[int, int]]:
        """The steps between two times, cut wherever the orbits are checked."""
        while begin < end:
            stop = min(end, (begin // self._interval + 1) * self._interval)
            yield begin, stop
            begin = stop

    def walk(self, stop: int) -> None:
        """Take the steps of one of the `stages`."""
        begin = min(max(self.time + 1, self._first_recorded), stop + 1)
        self._run(begin - 1 - self.time)
        middle = min(max(begin, self._first_of_tail), stop + 1)
        self._record(begin, self.tail[: middle - begin])
        if middle <= stop:
            first = middle - self._first_of_tail
            self._record(middle, self.tail[first : first + stop + 1 - middle])
        self._check(stop)

    def leap(self, stop: int, table: Array) -> None:
        """Take a stage from a table that has been through it, unless its states are wanted."""
        if stop < self._first_recorded:
            self._state[:] = table[: len(self._state)]
            self._check(stop)
        else:
            self.walk(stop)

    def _record(self, time: int, states: Array) -> None:
        for state in states:
            self._run(1)
            state[:] = self._state
        self._keep(time, states)

    def _keep(self, time: int, states: Array) -> None:
        first = time - (self._steps + 1 - self.kept.shape[1])
        if len(states := states[max(0, -first) :]):
            # As a plain transpose, which NumPy copies far faster than three shuffled axes.
            rows = self.kept.reshape(len(self.kept), -1)[:, max(0, first) * states.shape[1] :]
            rows[:, : states[..., 0].size] = states.reshape(-1, len(rows)).T

    def _check(self, time: int) -> None:
        self.time = time
        if time % self._interval:
            return
        size = _size(self._state)
        if 2 * time <= self._steps:
            self._early_peak = np.maximum(self._early_peak, size)
        alive = self._is_alive(size, slice(None))
        np.copyto(self._passed, self.table, where=alive)
        self._passed_at[alive] = time

    def _is_alive(self, size: Array, which: Array | slice) -> Array:
        return (size > self._floor[which]) & (size < np.inf)

    def endings(self) -> tuple[Array, Array]:
        """The `Outcome` of orbits that leave every bounded attractor, and the step, or -1."""
        sizes = _size(self.tail)
        (before, after), last = _peaks(sizes), sizes[-1]
        outcome, ended = np.zeros(len(last), np.uint8), np.full(len(last), -1)
        lately = sizes[-(self._steps // 4 + 1) :].min(axis=0)
        outcome[(lately > 2 * self._early_peak) & (after > before)] = Outcome.GROWING
        outcome[~np.isfinite(last)] = Outcome.OVERFLOW
        falling = (after <= self._floor) & _is_falling(before, after, last)
        small = np.flatnonzero(falling | (last == 0))
        if len(small):
            outcome[small] = self._near_origin(small, last[small])
        over = np.flatnonzero(np.isin(outcome, [Outcome.EXTINCT, *LOST]))
        if len(over):
            ended[over], undefined = self._last_steps(over, outcome[over] == Outcome.OVERFLOW)
            outcome[over[undefined]] = Outcome.UNDEFINED
        lost, time = self._rounded_away(np.isin(outcome, [Outcome.UNDECIDED, Outcome.GROWING]))
        outcome[lost], ended[lost] = Outcome.UNDERFLOW, time
        return outcome, ended

    def absent(self) -> Array:
        """For each orbit, which classes have vanished beside the others, and are not recovering."""
        floor = _VANISHED * np.minimum(_size(self._state), _size(self._start[: len(self._state)]))
        found = np.abs(self._state) <= floor
        sizes = np.abs(self.tail[:, found])
        before, after = _peaks(sizes)
        small = after <= np.broadcast_to(floor, found.shape)[found]
        found[found] = small & _is_falling(before, after, after)
        return found.T

    def _near_origin(self, which: Array, size: Array) -> Array:
        """A tiny population is extinct only if it cannot recover."""
        dynamics, backend = self._dynamics, self._backend
        classes, given = dynamics.classes, self._start[:, which]
        given[:classes] = 0
        fed = _size(evaluate([(dynamics.step, 1)], [*given], len(given), backend)[:classes]) > 0
        entries = evaluate([(dynamics.jacobian, 1)], [*given], len(given) + classes**2 + 1, backend)
        matrices = entries[len(given) : -1].T.reshape(-1, classes, classes)
        matrices = np.nan_to_num(matrices, nan=0, posinf=1e100, neginf=-1e100)
        repels = np.abs(np.linalg.eigvals(matrices)).max(axis=1) > 1 + 1e-9
        cases = [fed | (repels & (size > 0)), repels & self._rounds & (self._floor[which] > 0)]
        return np.select(cases, [Outcome.UNDECIDED, Outcome.UNDERFLOW], Outcome.EXTINCT)

    @property
    def _rounds(self) -> bool:
        """Whether a rate such as exp(-u) or 1 - tanh(u), which is never 0, can round to 0."""
        return any(step.name in ("exp", "tanh") for step in self._dynamics.step.instructions)

    def _restarted(self, columns: Array) -> tuple[Array, Callable[[int], None]]:
        """The states of a new table, and the function that moves them."""
        table = new_table(*columns.shape)
        table[:] = columns
        run = bind([(self._dynamics.step, 1)], table, self._backend)
        return table[: self._dynamics.classes], run

    def _rounded_away(self, going: Array) -> tuple[Array, Array]:
        """The orbits in which classes were rounded to 0 although they would recover, and when."""
        gone = (self._state == 0) & (self._start[: len(self._state)] > 0) & going
        gone[gone] = ~self.tail[:, gone].any(axis=0)
        which = np.flatnonzero(gone.any(axis=0) & self._rounds)
        which = which[self._recovers(which, gone[:, which])] if len(which) else which
        time = np.zeros(len(which), int)
        if len(which):
            state, run = self._restarted(self._start[:, which])
            present, gone = np.ones(len(which), bool), gone[:, which]
            while (present := present & (time < self._steps) & (gone & (state != 0)).any(0)).any():
                run(1)
                time += present
        return which, time

    def _recovers(self, which: Array, gone: Array) -> Array:
        """Whether a trace of these classes grows. One large brood at the start does not count."""
        state, run = self._restarted(self.table[:, which])
        state += gone * (seed := _SEED * _size(state))
        sizes = np.empty((_STEPS_TO_RECOVER, len(which)))
        for size in sizes:
            run(1)
            size[:] = _size(np.where(gone, state, 0)) / seed
        before, after = _peaks(sizes)
        return (after > 10 * before) | (before > _SEED**-0.5)

    def _last_steps(self, which: Array, broken: Array) -> tuple[Array, Array]:
        """When each orbit ended, and whether that was in a formula without a value."""
        (state, run), time = self._restarted(self._passed[:, which]), self._passed_at[which]
        going, undefined = self._is_alive(_size(state), which) | broken, np.zeros(len(which), bool)
        while (going := going & (time < self._steps)).any():
            moderate = _size(state) < 1e100  # beyond that, NaN comes from inf - inf or inf * 0
            run(1)
            size = _size(state)
            time += going
            undefined |= going & moderate & np.isnan(size)
            going &= np.where(broken, np.isfinite(size), self._is_alive(size, which))
        return time, undefined
