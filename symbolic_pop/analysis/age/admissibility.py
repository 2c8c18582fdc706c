"""Whether a model's rates are nonnegative and its integrals finite."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import flint
from flint import arb
from sympy import Expr, oo

from symbolic_pop.algebra.signs import NEGATIVE, NONNEGATIVE
from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.mesh import decay_rate
from symbolic_pop.numeric.age.profile import MESH_BITS
from symbolic_pop.numeric.age.schedule import Schedule
from symbolic_pop.numeric.age.signs import stays_above
from symbolic_pop.theory.hypotheses import Hypothesis

_SIZES = (1.03125, 1e-3, 1e3, 1e-9, 1e9)
_NONNEGATIVE = "birth and death rates are ≥ 0"


def _samples(rates: AgeRates) -> list[list[arb]]:
    """Sizes of many magnitudes, together and with each species apart."""
    points = [[size] * len(rates.sizes) for size in _SIZES]
    for i in rates.species if len(rates.sizes) > 1 else ():
        points += [[x if j == i else 1 / x for j in rates.species] for x in _SIZES[1:3]]
    return [[arb(x) for x in point] for point in points]


def _rates(rates: AgeRates, species: Sequence[int]) -> Iterator[tuple[str, Expr]]:
    for i in species:
        yield f"the birth rate of {rates.sizes[i]}", rates.birth[i]
        yield f"the death rate of {rates.sizes[i]}", rates.death[i]


def _has_values(rates: AgeRates) -> bool:
    try:
        rates.require_values()
    except UndecidedError:
        return False
    return True


def negative_rate(rates: AgeRates, state: Sequence[arb], species: Sequence[int]) -> str:
    """Which rate of these species is certainly negative at these sizes, and where; or nothing."""
    for name, rate in _rates(rates, species):
        age = stays_above(rate, rates, state)[1]
        if age is not None:
            pairs = zip(rates.sizes, state, strict=True)
            places = [f"{x} = {float(v):.3g}" for x, v in pairs if x in rate.free_symbols]
            places = [f"{rates.age} = {age:.3g}"] * (rates.age in rate.free_symbols) + places
            return f"{name} is negative" + (f" at {', '.join(places)}" if places else "")
    return ""


def refuse_impossible(rates: AgeRates) -> None:
    """Refuse a rate that is negative, or an integral that diverges, whatever the sizes."""
    for name, rate in _rates(rates, rates.species):
        if rates.signs(rate) == NEGATIVE:
            raise InputError(f"{name}, {as_text(rate)}, is negative")
    if not _has_values(rates):
        return
    for i in rates.species:
        if rates.is_linear(i) and (found := negative_rate(rates, _samples(rates)[0], [i])):
            raise InputError(found)
    lifetime = not all(map(rates.is_linear, rates.species))
    for i in rates.species if rates.max_age is oo else ():
        schedule = Schedule(rates, i, lifetime=lifetime)
        with flint.ctx.workprec(MESH_BITS), suppress(UndecidedError):
            if not any(decay_rate(schedule, point) > 0 for point in _samples(rates)):
                refuse_negative(rates)
                raise InputError(diverging(rates, i))


def diverging(rates: AgeRates, i: int) -> str:
    """The message for a species whose integrals are infinite."""
    return (
        f"species {rates.sizes[i]}: the integral of survival, or of birth times survival, over all "
        "ages diverges or converges too slowly: in old age the death rate must stay above 0 and "
        "above the birth rate's exponential growth. Raise it, or set a finite max_age"
    )


def refuse_negative(rates: AgeRates) -> None:
    """Refuse a model in which some rate is negative at every size tried."""
    found = [negative_rate(rates, point, rates.species) for point in _samples(rates)]
    if all(found):
        raise InputError(f"{found[0]}, and a rate is negative at every other size tried")


def nonnegative(rates: AgeRates) -> Hypothesis:
    """The verdict on the rates' signs, for all ages and positive sizes."""
    open_ = [name for name, r in _rates(rates, rates.species) if not rates.signs(r) <= NONNEGATIVE]
    if not open_:
        return Hypothesis("nonnegative", _NONNEGATIVE, "holds", "proved")
    for point in _samples(rates) if _has_values(rates) else ():
        if found := negative_rate(rates, point, rates.species):
            reason = f"{found}; equilibria with a negative rate are left out"
            return Hypothesis("nonnegative", _NONNEGATIVE, "fails", "certified", reason)
    reason = f"the sign of {open_[0]} was not proved"
    return Hypothesis("nonnegative", _NONNEGATIVE, "undecided", "undecided", reason)
