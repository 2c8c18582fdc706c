"""Orbits: trajectories, periods and Lyapunov exponents, alone or over a range of a parameter."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from math import prod
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from symbolic_pop.analysis.orbits import Orbits
from symbolic_pop.analysis.ranges import Vary, read_ranges
from symbolic_pop.analysis.result import as_model
from symbolic_pop.analysis.sweeping import (
    Running,
    allocate,
    axis_values,
    dynamics_of,
    freed,
    whole_number,
)
from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model import entries
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.sweeps.attractors import NAMES
from symbolic_pop.numeric.sweeps.kernels import Array, Backend
from symbolic_pop.numeric.sweeps.orbits import Follower, OrbitSweep

if TYPE_CHECKING:
    from symbolic_pop.analysis.age.orbit import AgeOrbits

_DEFAULT_COUNT = 1_000
_KEPT_IN_A_DIAGRAM = 100
_LARGEST_WHOLE_SPECTRUM = 12


def orbit(
    model: Model | str | os.PathLike[str],
    vary: Vary | None = None,
    *,
    start: Any = None,
    steps: int = 10_000,
    transient: int | None = None,
    keep: int | None = None,
    exponents: int | None = None,
    show: Sequence[str] | None = None,
    duration: float | None = None,
    backend: Backend = "numpy",
    executor: Executor | None = None,
    progress: bool = False,
    resume: bool = True,
) -> "Orbits | AgeOrbits":
    """Follow the model in doubles, and find the period and Lyapunov exponents of each orbit.

    >>> from symbolic_pop import load
    >>> found = orbit(load("ricker").with_values(b=9), steps=1000)
    >>> print(found.outcome, found.period)
    cycle 2

    Args:
        model: A model, a file or a catalogue name.
        vary: One parameter's range, as ``"b=0.5:20:1000"`` or ``{"b": (0.5, 20, 1000)}``.
        start: A state, or a list of states; by default 1 in each class.
        steps: How many steps to take in all.
        transient: How many of them the exponents leave out; by default a fifth.
        keep: How many of the last states to return; by default all, or 100 with `vary`.
        exponents: How many to find; by default all, or the largest beyond 12 classes.
        show: The one or two states to plot.
        duration: The time to simulate, for a model in continuous age.
        backend: ``numpy``, or ``compiled`` for C on every core. The answers are the same.
        executor: A ``concurrent.futures`` executor or a Dask client, to run the chunks.
        progress: Whether a long run shows a bar on standard error.
        resume: Whether finished chunks are saved, for the same call to use after a crash.

    Raises:
        InputError: If an argument cannot be used, or the result would not fit in memory.
    """
    model, running = as_model(model), Running(backend, executor, progress, resume)
    if isinstance(model, AgeModel):
        from symbolic_pop.analysis.age.orbit import orbit_in_age

        if exponents or backend != "numpy" or executor is not None:
            raise InputError("exponents, back ends and clusters are for models in discrete time")
        options = {"start": start, "transient": transient, "keep": keep, "show": show}
        return orbit_in_age(model, vary, steps=steps, duration=duration, **options)
    if duration is not None:
        raise InputError("duration is for a model in continuous age; this one takes steps")
    ranges = read_ranges(vary, model) if vary is not None else ()
    if len(ranges) > 1:
        raise InputError("an orbit diagram varies one parameter; map --attractors varies two")
    rates = freed(model, ranges)[1]
    classes, starts = len(model.states), read_starts(start, model)
    steps, transient = read_steps(steps, transient)
    if keep is None:
        keep = min(_KEPT_IN_A_DIAGRAM, steps - transient) if ranges else steps + 1
    keep = min(whole_number("keep", keep, 1), steps + 1)
    if exponents is None:
        exponents = classes if classes <= _LARGEST_WHOLE_SPECTRUM else 1
    exponents = whole_number("exponents", exponents, 0, classes)
    shown = read_shown(show, model)
    shape = (*(span.count or _DEFAULT_COUNT for span in ranges), *starts.shape[:-1])
    count = prod(shape)
    arrays = allocate(
        {
            "states": ((count, keep, classes), float),
            "lyapunov": ((count, exponents), float),
            "period": ((count,), np.int16),
            "outcome": ((count,), np.uint8),
            "ended": ((count,), np.int64),
            "absent": ((count, classes), bool),
        },
        besides=count * (8 + NAMES.itemsize) + 8 * keep * classes,
        what=f"{count:,} orbit{'s' * (count > 1)} of {keep:,} kept states",
        advice="keep fewer states (--keep), or follow fewer orbits",
    )
    values = {span.name: axis_values(span, shape[0]) for span in ranges}
    follower = Follower(
        dynamics_of(rates, ranges, exponents, count), steps, transient, keep, backend
    )
    sweep = OrbitSweep(follower, starts.reshape(-1, classes), [*values.values()])
    running.fill(arrays, sweep)
    arrays["outcome"] = NAMES[arrays["outcome"]]
    for array in (*arrays.values(), *values.values(), starts):
        array.flags.writeable = False
    shaped = {name: array.reshape((*shape, *array.shape[1:]))[()] for name, array in arrays.items()}
    return Orbits(
        model=model,
        varied=MappingProxyType(values),
        start=starts,
        steps=steps,
        transient=transient,
        _logarithmic=any(span.log for span in ranges),
        _shown=shown,
        **shaped,
    )


def read_steps(steps: Any, transient: Any) -> tuple[int, int]:
    """The steps in all, and those that are not measured."""
    total = whole_number("steps", steps, 1)
    unmeasured = total // 5 if transient is None else whole_number("transient", transient, 0)
    if unmeasured >= total:
        raise InputError(
            f"steps counts the transient too, so it must be above {unmeasured:,}, not {total:,}"
        )
    return total, unmeasured


def read_start(given: Any, model: Model) -> list[float]:
    """One state, from numbers, from text such as ``1,1/2,0`` or from a mapping by name."""
    names = [x.name for x in model.states]
    if given is None:
        return [1.0] * len(names)
    with located("start"):
        if isinstance(given, Mapping):
            by_name = {entries.name_of(key): value for key, value in given.items()}
            if by_name.keys() != set(names):
                raise InputError(f"expected a number for each of {', '.join(names)}")
            given = [by_name[name] for name in names]
        cells = given.split(",") if isinstance(given, str) else given
        cells = list(cells) if _is_list(cells) else [cells]
        if len(cells) != len(names):
            raise InputError(
                f"expected {len(names)} number{'s' * (len(names) > 1)}, for "
                f"{', '.join(names)}, not {len(cells)}"
            )
        return [_number(cell) for cell in cells]


def _is_list(given: Any) -> bool:
    listed = isinstance(given, Sequence) and not isinstance(given, str)
    return listed or (isinstance(given, np.ndarray) and given.ndim > 0)


def _number(given: Any) -> float:
    value = given if isinstance(given, float) else entries.constant(given)
    number = complex(value)
    if number.imag or not np.isfinite(number) or (not number and value != 0):
        raise InputError(f"{entries.described(given)} is not a real number that doubles can hold")
    return number.real


def read_starts(given: Any, model: Model) -> Array:
    table = isinstance(given, np.ndarray) and given.dtype == float and given.size
    if table and given.shape[1:] == (len(model.states),) and np.isfinite(given).all():
        return given.copy()
    several = _is_list(given) and any(
        _is_list(row) or isinstance(row, Mapping) or (isinstance(row, str) and "," in row)
        for row in given
    )
    return np.array([read_start(x, model) for x in given] if several else read_start(given, model))


def read_shown(show: Sequence[str] | None, model: Model) -> tuple[int, ...]:
    names = [x.name for x in model.states]
    if show is None:
        return ()
    with located("show"):
        listed = show.split(",") if isinstance(show, str) else entries.sequence(show)
        wanted = [entries.name_of(str(name).strip()) for name in listed]
        for name in wanted:
            if name not in names:
                raise InputError(f"{name!r} is not a state{suggestion(name, names)}")
        if not 1 <= len(wanted) <= 2:
            raise InputError("name one state or two")
    return tuple(map(names.index, wanted))
