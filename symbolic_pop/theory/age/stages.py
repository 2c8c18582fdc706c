"""Piecewise rates as stages of life whose ends are formulas."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import sympy
from sympy import Expr, S, oo

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.signs import NEGATIVE, NONNEGATIVE, POSITIVE
from symbolic_pop.algebra.steps import symbols_in, transform
from symbolic_pop.model.age.cases import Cases
from symbolic_pop.model.age.rates import AgeRates

_MOST_STAGES = 40


class Jump(NamedTuple):
    """By how much birth and death drop at an age that depends on the sizes."""

    age: Expr
    birth: Expr
    death: Expr


class Stage(NamedTuple):
    """The rates from `low` to `high`, and the moving jumps at `low`. It may be empty."""

    low: Expr
    high: Expr
    birth: Expr
    death: Expr
    jumps: tuple[Jump, ...] = ()


def stages(rates: AgeRates, i: int) -> list[Stage]:
    """The stages of species i. A condition that is not linear in age stays inside its rate."""
    pair = sympy.Tuple(rates.birth[i], rates.death[i])
    split = _split(Cases(pair, rates.age, {rates.age}), S.Zero, rates.max_age, (), rates)
    found: list[Stage] = []
    for count, stage in enumerate(islice(split, _MOST_STAGES + 1)):
        if count == _MOST_STAGES:
            return [Stage(S.Zero, rates.max_age, *pair)]
        if found and not stage.jumps and found[-1][2:4] == stage[2:4]:
            found[-1] = found[-1]._replace(high=stage.high)
        else:
            found.append(stage)
    return found


def hides_a_moving_jump(rates: AgeRates, i: int, found: list[Stage]) -> bool:
    """Whether a jump whose age depends on the sizes may be left inside a stage."""

    def moves(exprs: list[Expr]) -> bool:
        tests = map(symbols_in, rates.steps.nodes(exprs, sympy.Rel))
        return any(rates.age in held and not held.isdisjoint(rates.sizes) for held in tests)

    inside = [rate for stage in found for rate in (stage.birth, stage.death)]
    return moves([rates.birth[i], rates.death[i]]) and moves(inside)


def _split(
    cases: Cases, low: Expr, high: Expr, jumps: tuple[Jump, ...], rates: AgeRates
) -> Iterator[Stage]:
    age, signs = rates.age, rates.signs
    slope = S.Zero if cases.gap is None else derivatives([cases.gap], age, rates.steps)[0]
    if cases.gap is None or age in symbols_in(slope) or signs(slope) not in (POSITIVE, NEGATIVE):
        yield Stage(low, high, cases.rate[0], cases.rate[1], jumps)
        return
    (rising,) = signs(slope)
    zero = sympy.expand_mul(-transform(cases.gap, {age: S.Zero}) / slope)
    before, after = cases.side(-rising), cases.side(rising)
    if signs(low - zero) <= NONNEGATIVE:
        yield from _split(after, low, high, jumps, rates)
    elif high is not oo and signs(zero - high) <= NONNEGATIVE:
        yield from _split(before, low, high, jumps, rates)
    else:
        edge, inside = zero, sympy.true
        if not signs(zero - low) <= NONNEGATIVE:
            edge, inside = sympy.Max(edge, low), zero > low
        if high is not oo and not signs(high - zero) <= NONNEGATIVE:
            edge, inside = sympy.Min(edge, high), inside & (zero < high)
        moving: tuple[Jump, ...] = ()
        if not symbols_in(zero).isdisjoint(rates.sizes):
            drops = (transform(a - b, {age: zero}) for a, b in zip(before.rate, after.rate))  # noqa: B905
            moving = (Jump(zero, *(sympy.Piecewise((d, inside), (0, True)) for d in drops)),)
        yield from _split(before, low, edge, jumps, rates)
        yield from _split(after, edge, high, moving, rates)
