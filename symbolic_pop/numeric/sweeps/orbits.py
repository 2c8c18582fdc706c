"""Following many orbits at once, and saying how each one ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, prod

import numpy as np

from symbolic_pop.numeric.sweeps.attractors import LOST, TAIL, Outcome, attractors
from symbolic_pop.numeric.sweeps.chunks import Arrays, Tick, cores
from symbolic_pop.numeric.sweeps.dynamics import Dynamics
from symbolic_pop.numeric.sweeps.kernels import Array, Backend
from symbolic_pop.numeric.sweeps.lyapunov import Frames
from symbolic_pop.numeric.sweeps.paths import Paths

#: The steps of the transient in which the tangent vectors turn into place.
_SETTLING = 256
#: Steps between orthonormalisations. Orbits that fail with this many get one at every step.
_STRIDE = 8
_CHUNK_NUMBERS = 1 << 24
_NARROWEST, _WIDEST = 32, 2048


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

    def follow(self, start: Array, tick: Tick) -> Arrays:
        """The orbits from the columns of `start`, whose rows are the state and the parameters."""
        with np.errstate(all="ignore"):
            paths = Paths(self.dynamics, start, self.steps, self.keep, self.backend)
            for begin, stop in paths.stages(0, self._settling if self.exponents else self.steps):
                paths.walk(stop)
                tick((stop - begin) / self._work)
            unsettled = paths.table.copy()
            found, doubtful = np.empty((start.shape[1], 0)), np.zeros(start.shape[1], bool)
            if self.exponents:
                found, doubtful = self._measured(unsettled, _STRIDE, tick, paths)
            outcome, ended = paths.endings()
            lost = np.isin(outcome, LOST)
            if (again := doubtful & ~lost).any():
                found[again] = self._measured(unsettled[:, again], 1, tick, paths)[0]
            found[lost] = np.nan
            largest = found[:, 0] if self.exponents else np.full(len(found), np.nan)
            kind, period = attractors(paths.tail, largest, self.steps - self.transient)
        bounded = (outcome == Outcome.UNDECIDED) | ((outcome == Outcome.GROWING) & (period > 0))
        return {
            "states": paths.kept,
            "period": np.where(bounded, period, 0),
            "lyapunov": found,
            "outcome": np.where(bounded, kind, outcome),
            "ended": ended,
            "absent": paths.absent() & bounded[:, None],
        }

    @property
    def _settling(self) -> int:
        """When the tangent vectors start."""
        return max(0, self.transient - _SETTLING)

    @property
    def _work(self) -> int:
        """For the progress bar: a step of a tangent vector costs about two of the state."""
        return self.steps + 2 * self.exponents * (self.steps - self._settling)

    def _measured(self, start: Array, stride: int, tick: Tick, paths: Paths) -> tuple[Array, Array]:
        """What `Frames.exponents` gives. Unfinished paths ride along, and save their own steps."""
        frames = Frames(self.dynamics, start, stride, self.backend)
        for ends in ((self._settling, self.transient), (self.transient, self.steps)):
            frames.forget()
            for begin, stop in paths.stages(*ends):
                frames.advance(stop - begin)
                if paths.time < stop:
                    paths.leap(stop, frames.table)
                tick((1 + 2 * self.exponents) * (stop - begin) / self._work)
        return frames.exponents(self.steps - self.transient)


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

    def chunk(self, place: slice, tick: Tick) -> Arrays:
        *indices, start = np.unravel_index(np.arange(place.start, place.stop), self._shape)
        varied = [values[index] for values, index in zip(self.axes, indices, strict=True)]
        return self.follower.follow(np.vstack([self.starts[start].T, *varied]), tick)
