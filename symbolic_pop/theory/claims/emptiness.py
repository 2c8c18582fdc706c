"""Exact proofs that a case holds no point: by signs in new variables, and by monotonicity."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice, product
from typing import NamedTuple

from sympy import Expr, Max, Min, S, Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.inequalities import is_continuous, is_defined
from symbolic_pop.algebra.signs import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Range,
    Sign,
    Signs,
)
from symbolic_pop.algebra.steps import size, symbols_in
from symbolic_pop.model.claims.conditions import NONZERO, Comparison, within
from symbolic_pop.theory.claims.case import Case, open_factors
from symbolic_pop.theory.claims.splitting import linear_forms, stationary, with_logarithms

_MOST_WORK = 6_000
_MOST_MOVES = 14
_LONGEST_BOUND = 80
_LONGEST_DIFFERENTIATED = 60
_MOST_DERIVATIVES = 3


def why_empty(case: Case) -> str | None:
    """The method that shows a simplified case to be empty, if one does."""
    order, work = count(), 0
    pending = [(0, next(order), case)]
    while pending and work < _MOST_WORK:
        _, _, current = heapq.heappop(pending)
        if any(not _by_monotonicity(c.gap, current) & c.allowed for c in current.constraints):
            return "monotonicity"
        for moved in islice(_moves(current), _MOST_MOVES):
            work += 40 + _length(moved)
            if work >= _MOST_WORK:
                break
            if (simple := moved.simplified()) is None:
                return "signs"
            effort = 30 * len(simple.constraints) + _length(simple)
            heapq.heappush(pending, (effort, next(order), simple))
    return None


def _length(case: Case) -> int:
    return sum(size(c.gap) for c in case.constraints)


class _Bound(NamedTuple):
    value: Expr
    closed: bool


def _moves(case: Case) -> Iterator[Case]:
    """The same points in other terms, in which a constraint has become the range of a variable."""
    if (logged := with_logarithms(case)).constraints != case.constraints:
        yield logged
    bounds: dict[Symbol, dict[Sign, list[_Bound]]] = {}
    for constraint in case.constraints:
        if constraint.allowed in (ZERO, NONZERO) or size(constraint.gap) > _LONGEST_BOUND:
            continue
        for variable, slope, rest in linear_forms(constraint.gap, case):
            if (side := case.signs(slope)) in (POSITIVE, NEGATIVE):
                found = bounds.setdefault(variable, {POSITIVE: [], NEGATIVE: []})
                found[side].append(_Bound(-rest / slope, 0 in constraint.allowed))
    options = []
    for variable, found in bounds.items():
        span = case.box[variable]
        ends = [_Bound(end, end == span.attained) for end in (span.low, span.high)]
        for low, high in product([*found[POSITIVE], ends[0]], [*found[NEGATIVE], ends[1]]):
            if [low, high] != ends:
                rank = (low in ends) + (high in ends), size(low.value) + size(high.value)
                options.append((rank, variable, low, high))
    for _, variable, low, high in sorted(options, key=lambda option: option[0]):
        yield _between(case, variable, low, high)


def _between(case: Case, variable: Symbol, low: _Bound, high: _Bound) -> Case:
    """The variable as (low + t*high)/(1 + t) or the like, for a new t in (0, ∞)."""
    if low.closed and high.closed:  # t cannot reach both ends, so this only compares them
        return case.meeting(Comparison(high.value - low.value, NONNEGATIVE))
    near, far = (high, low) if high.closed or low.value.is_infinite else (low, high)
    wider, t = case.with_variable("t", Range(attained=S.Zero if near.closed else None))
    if far.value.is_infinite:
        return wider.solving(variable, near.value + (t if far is high else -t))
    wider = wider.meeting(Comparison(high.value - low.value, POSITIVE))
    return wider.solving(variable, (near.value + t * far.value) / (1 + t))


def _by_monotonicity(expr: Expr, case: Case) -> Sign:
    if size(expr) > _LONGEST_DIFFERENTIATED or expr.is_polynomial():
        return ANY
    variables = sorted(symbols_in(expr) & case.box.keys(), key=str)
    found = (_from_an_end(expr, v, case.box[v], case.ranged, _MOST_DERIVATIVES) for v in variables)
    return ANY.intersection(*found, *(_from_a_turn(expr, v, case) for v in variables))


def _from_a_turn(expr: Expr, variable: Symbol, case: Case) -> Sign:
    """A function that rises and then falls is nowhere above its peak; likewise for a trough."""
    if expr.has(Min, Max):
        return ANY
    whole_line = replace(case, box={**case.box, variable: Range(-S.Infinity)})
    for domain in (case,) if case.functions else (case, whole_line):
        signs = domain.ranged
        for _, slope, rest in stationary(expr, variable, domain):
            place, bend = -rest / slope, signs(slope)
            inside = all(signs(c.gap) <= c.allowed for c in within(place, domain.box[variable]))
            regular = is_continuous(expr, signs) and is_defined(place, signs)
            if inside and regular and bend in (POSITIVE, NEGATIVE):
                (extreme,) = case.steps.substitute([expr], {variable: place})
                if signs(open_factors(extreme, False, signs)) <= bend | ZERO:
                    return bend | ZERO
    return ANY


def _from_an_end(expr: Expr, variable: Symbol, span: Range, signs: Signs, depth: int) -> Sign:
    """A function has the sign of its value at an end, if it moves away from 0 from there."""
    known = signs(expr)
    if known != ANY or not depth or size(expr) > 4 * _LONGEST_DIFFERENTIATED:
        return known
    (slope,) = derivatives([expr], variable, signs.steps)
    direction = _from_an_end(slope, variable, span, signs, depth - 1)
    for end, inward in ((span.low, 1), (span.high, -1)):
        if end.is_infinite or direction == ANY:
            continue
        closed = signs.assuming(ranges={variable: replace(span, attained=end)})
        if not (is_continuous(expr, closed) and is_continuous(expr, signs)):
            continue
        start = signs(signs.steps.substitute([expr], {variable: end}, signs.settle)[0])
        change = {inward * sign for sign in direction} | ({0} if span.attained == end else set())
        if start | change <= NONNEGATIVE or start | change <= NONPOSITIVE:
            return frozenset(a or b for a in start for b in change)
    return ANY
