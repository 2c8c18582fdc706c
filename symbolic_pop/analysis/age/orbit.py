"""`orbit` for a model in continuous age: a simulation along the characteristics."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from flint import arb
from sympy import Rational

from symbolic_pop.analysis.age import admissibility
from symbolic_pop.analysis.orbit import read_shown, read_starts, read_steps
from symbolic_pop.analysis.ranges import Vary, read_ranges
from symbolic_pop.analysis.result import Result
from symbolic_pop.analysis.sweeping import axis_values, whole_number
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.model.entries import located
from symbolic_pop.model.rates import values_of
from symbolic_pop.numeric.age.balance import Balance
from symbolic_pop.numeric.age.oscillation import Behaviour, behaviour
from symbolic_pop.numeric.age.profile import Profile
from symbolic_pop.numeric.age.simulation import Cohorts, lifespan, simulate
from symbolic_pop.report.document import Document

_USUAL_CELLS, _FEWEST_CELLS, _MOST_CELLS = 400, 8, 200_000
_MOST_STEPS, _MOST_CELL_STEPS = 5_000_000, 4e9
_RUNS_IN_A_DIAGRAM = 16
_NUDGE = 1.01


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One simulation, in doubles.

    Attributes:
        parameter: The value of the varied parameter, or None.
        start: The first sizes. Each species starts with its stationary ages for them.
        step: The step in both time and age.
        time: The time of each kept state.
        states: The kept sizes, with a row for each time.
        outcome: After the transient: ``equilibrium``, ``extinct``, ``growing``, ``declining``,
            ``overflow``, or an oscillation: ``growing oscillation``, ``damped oscillation``,
            ``sustained oscillation`` or ``irregular oscillation``.
        oscillation_period: The period of a regular oscillation, in time.
        oscillation_growth: The growth rate of its swing, to compare with the rightmost root.
        extremes: The least and the greatest sizes after the transient.
    """

    parameter: float | None
    start: Any
    step: float
    time: Any
    states: Any
    outcome: str
    oscillation_period: float | None
    oscillation_growth: float | None
    extremes: Any


@dataclass(frozen=True, repr=False, eq=False)
class AgeOrbits(Result):
    """What `orbit` found in continuous age.

    Attributes:
        model: The model that was followed.
        varied: The values of the varied parameter, under its name; or nothing.
        steps: How many steps each run took.
        transient: How many of them its outcome leaves out.
        runs: A `Trajectory` for each value of that parameter and each start.
        warnings: What went wrong in a run.
    """

    model: AgeModel
    varied: Mapping[str, Any]
    steps: int
    transient: int
    runs: tuple[Trajectory, ...]
    warnings: tuple[str, ...]
    _shown: tuple[int, ...] = ()

    def _document(self) -> Document:
        from symbolic_pop.analysis.age.orbit_report import document  # it needs this class

        return document(self)


def valued_rates(model: AgeModel, free: Sequence[str] = ()) -> AgeRates:
    """The rates with a value for every parameter but the free ones, or an `InputError`."""
    rates = AgeRates(model, {s: v for s, v in values_of(model).items() if s.name not in free})
    admissibility.refuse_impossible(rates)
    try:
        rates.require_values(but=[model.parameters[name].symbol for name in free])
    except UndecidedError as error:
        raise InputError(f"{error}; numbers are needed here, as from --set NAME=VALUE") from None
    return rates


def orbit_in_age(
    model: AgeModel,
    vary: Vary | None = None,
    *,
    start: Any = None,
    steps: int = 10_000,
    transient: int | None = None,
    keep: int | None = None,
    show: Sequence[str] | None = None,
    duration: float | None = None,
) -> AgeOrbits:
    """What `orbit` does for this kind of model. The default start is 1% above an equilibrium."""
    ranges = read_ranges(vary, model) if vary is not None else ()
    if len(ranges) > 1:
        raise InputError("an orbit diagram varies one parameter")
    steps, transient = read_steps(steps, transient)
    keep = (100 if ranges else steps + 1) if keep is None else whole_number("keep", keep, 1)
    if duration is not None and not (isinstance(duration, int | float) and 0 < duration < math.inf):
        raise InputError(f"duration must be a positive number, not {duration!r}")
    starts: Any = [None] if start is None else list(np.atleast_2d(read_starts(start, model)))
    if start is not None and np.min(starts) < 0:
        raise InputError("start: a size cannot be negative")
    count = (ranges[0].count or _RUNS_IN_A_DIAGRAM) if ranges else 1
    if steps * count * len(starts) > _MOST_STEPS:
        raise InputError(f"in continuous age all runs together may take {_MOST_STEPS:,} steps")
    shown, runs, warnings = read_shown(show, model), [], []
    varied = {span.name: axis_values(span, count) for span in ranges}
    for value in varied[ranges[0].name].tolist() if ranges else [None]:
        own = model if value is None else model.with_values({ranges[0].name: Rational(repr(value))})
        assert isinstance(own, AgeModel)
        place = "" if value is None else f"at {ranges[0].name} = {value:.6g}"
        with located(": ".join(filter(None, [model._origin, place]))):
            rates = valued_rates(own)
            for first in starts:
                h, totals, troubles = _simulated(rates, first, steps, duration)
                runs.append(_trajectory(value, h, totals, steps, transient, keep))
                warnings += [f"{place} {text}".strip() for text in troubles]
    return AgeOrbits(
        model, MappingProxyType(varied), steps, transient, tuple(runs), tuple(warnings), shown
    )


def _simulated(
    rates: AgeRates, start: Any, steps: int, duration: float | None
) -> tuple[float, Any, list[str]]:
    balance, ones = Balance(rates, rates.species), np.ones(len(rates.sizes))
    guesses = (balance.newton([size] * len(ones)) for size in (1.0379, 107.3, 0.01031, 1.1e4))
    rest = next((guess for guess in guesses if guess is not None), None)
    if start is None:
        start = ones if rest is None else rest * _NUDGE
    if found := admissibility.negative_rate(rates, list(map(arb, start)), rates.species):
        raise InputError(found)
    visited: list[list[Profile]] = []
    for sizes in (np.maximum(start, 1e-9), 1e-9 * ones if rest is None else rest):
        with suppress(UndecidedError):
            visited.append(balance.profiles(sizes.tolist()))
    if not visited:
        raise InputError(admissibility.diverging(rates, 0))
    profiles, oldest = list(zip(*visited, strict=True)), float(rates.max_age)
    spans = [lifespan(own, oldest) for own in profiles]
    shortest = min(lifespan([profile], oldest) for own in profiles for profile in own)
    h = max(shortest, max(spans) / 10) / _USUAL_CELLS if duration is None else duration / steps
    h = oldest / math.ceil(oldest / h - 1e-9) if oldest in spans else h
    if min(spans) < _FEWEST_CELLS * h:
        raise InputError(
            f"a step of {h:.3g} is too long for lives of {min(spans):.3g}; take more steps"
        )
    if max(spans) / h > _MOST_CELLS or sum(spans) / h * steps > _MOST_CELL_STEPS:
        raise InputError(
            f"{steps:,} steps of {h:.3g} on lives of {max(spans):.3g} are too much work; "
            "take fewer steps"
        )
    species = [Cohorts(rates, i, profiles[i], h) for i in rates.species]
    return h, *simulate(species, start, steps)


def _trajectory(
    value: float | None, h: float, totals: Any, steps: int, transient: int, keep: int
) -> Trajectory:
    late = totals[min(transient, len(totals) - 1) :]
    found = behaviour(late, h, totals[0].sum()) if len(totals) > steps else Behaviour("overflow")
    time, extremes = h * np.arange(len(totals)), np.array([late.min(axis=0), late.max(axis=0)])
    arrays = [array.copy() for array in (totals[0], time[-keep:], totals[-keep:], extremes)]
    for array in arrays:
        array.flags.writeable = False
    return Trajectory(value, arrays[0], h, arrays[1], arrays[2], *found, arrays[3])
