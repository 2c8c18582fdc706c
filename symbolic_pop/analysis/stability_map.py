"""The positive equilibria and their stability over a grid of two parameters."""

import os
from concurrent.futures import Executor
from types import MappingProxyType
from typing import Any

import numpy as np

from symbolic_pop.analysis.orbit import read_start, read_steps
from symbolic_pop.analysis.ranges import Vary, read_ranges
from symbolic_pop.analysis.result import as_model
from symbolic_pop.analysis.stability_grid import StabilityMap
from symbolic_pop.analysis.sweeping import Running, allocate, axis_values, dynamics_of, freed
from symbolic_pop.errors import InputError
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.sweeps.attractors import NAMES
from symbolic_pop.numeric.sweeps.chunks import keeping_chunks
from symbolic_pop.numeric.sweeps.grid import KINDS, GridSweep, Plane, census
from symbolic_pop.numeric.sweeps.jury import FEWEST_FOR_EIGENVALUES
from symbolic_pop.numeric.sweeps.kernels import Backend
from symbolic_pop.numeric.sweeps.orbits import Follower, OrbitSweep

_DEFAULT_COUNT = 200
_DEFAULT_STEPS = 5_000
_COUNTS = dict.fromkeys(["equilibria", *KINDS], np.int16) | {"certified": bool, "redone": bool}
_ATTRACTORS = {"outcome": np.uint8, "period": np.int16, "lyapunov": float}


def stability_map(
    model: Model | str | os.PathLike[str],
    vary: Vary,
    *,
    attractors: bool = False,
    start: Any = None,
    steps: int | None = None,
    transient: int | None = None,
    backend: Backend = "numpy",
    executor: Executor | None = None,
    progress: bool = False,
    resume: bool = True,
) -> StabilityMap:
    """Count the positive equilibria in each cell, the stable ones, and how the others fail.

    >>> found = stability_map("ricker", {"b": (0.5, 8.5, 3), "c": (0.1, 1, 2)})
    >>> found.equilibria[:, 0].tolist(), found.stable[:, 0].tolist(), found.flip[:, 0].tolist()
    ([0, 1, 1], [0, 1, 0], [0, 0, 1])

    Args:
        model: A model, a file or a catalogue name.
        vary: Two ranges, as ``["b=0.5:20:500", "c=0.001:1:500:log"]`` or as a mapping.
        attractors: Whether also to follow an orbit in each cell.
        start: Its first state, as for `orbit`.
        steps: Its length, by default 5,000.
        transient: How many of the steps its exponent leaves out; by default a fifth.
        backend: This and the remaining arguments are those of `orbit`.

    Raises:
        InputError: If an argument cannot be used, or the grid would not fit in memory.
    """
    model, running = as_model(model), Running(backend, executor, progress, resume)
    ranges = read_ranges(vary, model)
    if len(ranges) != 2:
        raise InputError(
            f"a map varies two parameters, not {len(ranges)}, "
            "as in --vary b=0.5:20:500 --vary mu_a=0.01:1:500"
        )
    if not attractors and not (start is None and steps is None and transient is None):
        raise InputError("start, steps and transient describe orbits, so they need --attractors")
    first = np.array([read_start(start, model)])
    steps, transient = read_steps(_DEFAULT_STEPS if steps is None else steps, transient)
    widened, rates = freed(model, ranges)
    height, width = (span.count or _DEFAULT_COUNT for span in ranges)
    kinds: dict[str, Any] = {**_COUNTS, **(_ATTRACTORS if attractors else {})}
    arrays = allocate(
        {name: ((height, width), kind) for name, kind in kinds.items()},
        besides=8 * (height + width) + attractors * height * width * NAMES.itemsize,
        what=f"a grid of {height:,} × {width:,} = {height * width:,} cells",
        advice="take fewer values, or map the ranges in parts",
    )
    axes = axis_values(ranges[0], height), axis_values(ranges[1], width)
    names = [span.name for span in ranges]
    with keeping_chunks():
        sweep = GridSweep(Plane.of(widened, names), axes, backend)
        running.fill({name: arrays[name] for name in _COUNTS}, sweep)
        if attractors:
            dynamics = dynamics_of(rates, ranges, 1, height * width)
            follower = Follower(dynamics, steps, transient, 0, backend)
            flat = {name: arrays[name].reshape(-1) for name in _ATTRACTORS}
            flat["lyapunov"] = flat["lyapunov"][:, None]
            running.fill(flat, OrbitSweep(follower, first, axes))
            arrays["outcome"] = NAMES[arrays["outcome"]]
    for array in (*arrays.values(), *axes):
        array.flags.writeable = False
    return StabilityMap(
        model=model,
        varied=MappingProxyType(dict(zip(names, axes, strict=True))),
        _logarithmic=tuple(span.log for span in ranges),
        _redone=int(np.count_nonzero(arrays.pop("redone"))),
        _searched=census(sweep.plane).searches or len(model.states) < FEWEST_FOR_EIGENVALUES,
        **arrays,
    )
