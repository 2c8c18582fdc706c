"""What `orbit` and `stability_map` share: their axes, their arrays, and how they are run."""

import contextlib
import numbers
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from math import prod
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from sympy import S

from symbolic_pop.algebra.tape import Tape
from symbolic_pop.analysis.ranges import ParameterRange
from symbolic_pop.errors import InputError, UndecidedError, suggestion
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model, changed
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.numeric.sweeps import chunks
from symbolic_pop.numeric.sweeps.dynamics import Dynamics, dynamics
from symbolic_pop.numeric.sweeps.kernels import Array, Backend
from symbolic_pop.report.progress import ProgressBar
from symbolic_pop.theory.update_rule import (
    jacobian_with_empty_classes,
    next_state,
    steep_powers,
    without_cancellation,
)


def whole_number(name: str, given: Any, least: int, most: int = 10**15) -> int:
    """The argument, if it is a whole number within these ends."""
    whole = isinstance(given, numbers.Integral) and not isinstance(given, bool)
    if not (whole and least <= given <= most):
        span = f"of at least {least}" if most == 10**15 else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {span}, not {given!r}")
    return int(given)


def axis_values(span: ParameterRange, count: int) -> Array:
    """The doubles nearest to evenly spaced values, so that round numbers are met exactly."""
    ends = (end if end.is_Rational else end.evalf(30) for end in (span.low, span.high))
    low, high = (Fraction(str(end)) for end in ends)
    if span.log:
        inner = np.geomspace(float(low), float(high), count)[1:-1].tolist()
        rounded = [float(low), *(float(f"{x:.14g}") for x in inner), float(high)]
        return np.clip(rounded, float(low), float(high))
    a, b = low.numerator * high.denominator, high.numerator * low.denominator
    scale = low.denominator * high.denominator * (count - 1)
    return np.fromiter(((a * (count - 1 - k) + b * k) / scale for k in range(count)), float, count)


def freed(model: Model, ranges: Sequence[ParameterRange]) -> tuple[Model, Rates]:
    """The model with bounds that cover the ranges, and its rates with all other values put in."""
    model = model.with_values({span.name: span.low for span in ranges})
    parameters = dict(model.parameters)
    for span in ranges:
        # A fraction with no declared range reduces further once it is known to be one.
        if parameters[span.name].range is None and 0 <= span.low < span.high <= 1:
            parameters[span.name] = replace(parameters[span.name], range=(S.Zero, S.One))
    model = changed(model, parameters=MappingProxyType(parameters))
    varied = [model.parameters[span.name].symbol for span in ranges]
    rates = Rates(model, {key: x for key, x in values_of(model).items() if key not in varied})
    with located(model._origin):
        used = rates.steps.inputs(rates.update)
        missing = [n for n, p in model.parameters.items() if p.value is None and p.symbol in used]
        if missing:
            raise InputError(
                f"{', '.join(missing)} {'have' if missing[1:] else 'has'} no value; give one in "
                f"the file, or as in --set {missing[0]}=0.5"
            )
        try:
            Tape(rates.update, [*model.states, *varied], rates.steps)
        except UndecidedError as error:
            raise InputError(f"{error}, so the model has no numbers") from None
    return model, rates


def dynamics_of(
    rates: Rates, ranges: Sequence[ParameterRange], exponents: int, orbits: int
) -> Dynamics:
    """The programs for orbits, which may reach empty classes."""
    update, jacobian = next_state(rates), rates.jacobian
    if steep_powers(update, rates):
        entries = enumerate(jacobian_with_empty_classes(rates))
        jacobian = {divmod(k, len(update)): entry for k, entry in entries if entry != 0}
    varied = [rates.model.parameters[span.name].symbol for span in ranges]
    return dynamics(rates, without_cancellation(update, rates), jacobian, varied, exponents, orbits)


def _memory() -> int:
    """The bytes that this process could hold."""
    limits = [1 << 40]
    if sys.platform != "win32":  # Windows refuses at once what it cannot provide
        with contextlib.suppress(ValueError, OSError):
            limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with contextlib.suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    return min(limits)


def _in_units(size: int) -> str:
    power = min((len(str(size)) - 1) // 3, 5)
    return f"{size // 1000**power:,} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def allocate(
    layout: Mapping[str, tuple[tuple[int, ...], Any]], besides: int, what: str, advice: str
) -> dict[str, Array]:
    """Arrays of these shapes and types, unless with so many more bytes they are too large."""
    size = besides + sum(prod(shape) * np.dtype(kind).itemsize for shape, kind in layout.values())
    room = _memory() * 4 // 5
    if size <= room:
        with contextlib.suppress(MemoryError):
            return {name: np.zeros(shape, kind) for name, (shape, kind) in layout.items()}
    left = f", and there is room for {_in_units(room)}" if size > room else ", which are not free"
    raise InputError(f"{what} would take {_in_units(size)}{left}; {advice}")


def beside(taken: Sequence[str], name: str) -> str:
    """A column's name, with underscores until it differs from the user's names."""
    return beside(taken, f"{name}_") if name in taken else name


def described_axes(varied: Mapping[str, Array]) -> list[dict[str, Any]]:
    """The varied parameters for JSON: as `branch` gives them, and with their values."""
    texts = {name: [*map(repr, values.tolist())] for name, values in varied.items()}
    return [{"name": name, "low": x[0], "high": x[-1], "values": x} for name, x in texts.items()]


class Deferred(Mapping[str, Any]):
    """A document's data, made only if a format reads it: as text it is far larger than arrays."""

    def __init__(self, make: Callable[[], Mapping[str, Any]]):
        self._data = cache(make)

    def __getitem__(self, key: str) -> Any:
        return self._data()[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._data())

    def __len__(self) -> int:
        return len(self._data())


@dataclass(frozen=True)
class Running:
    """Where and how a sweep runs. None of it changes the result."""

    backend: Backend
    executor: Any
    progress: bool
    resume: bool

    def __post_init__(self) -> None:
        if self.backend not in (known := ("numpy", "compiled")):
            hint = suggestion(str(self.backend), known) or " (the choices are numpy and compiled)"
            raise InputError(f"unknown back end {self.backend!r}{hint}")
        if not (self.executor is None or hasattr(self.executor, "submit")):
            raise InputError(
                "executor must be a concurrent.futures executor or a Dask client, "
                f"not {self.executor!r}"
            )

    def fill(self, result: chunks.Arrays, sweep: chunks.Sweep) -> None:
        """Run the sweep into the arrays."""
        executor: Executor | None = self.executor
        if hasattr(executor, "get_executor"):  # a Dask client's own futures are of another kind
            executor = self.executor.get_executor(pure=False)
        with contextlib.closing(ProgressBar(self.progress)) as meter:
            chunks.fill(result, sweep, executor, self.resume, meter)
