"""Roots and unspecified functions as variables of their own, with what is known of them."""

from itertools import combinations
from math import lcm

import sympy
from sympy import Expr, S
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.signs import ANY, NONNEGATIVE, POSITIVE, ZERO, Range, Sign
from symbolic_pop.algebra.steps import symbols_in, transform
from symbolic_pop.model.claims.conditions import Comparison, Condition, all_of, any_of
from symbolic_pop.theory.claims.case import Case

_HIGHEST_ROOT = 6
_MOST_CALLS = 5


def lifted(case: Case) -> tuple[Case, Condition] | None:
    """A case and a condition that together keep every point; None if there is nothing to lift."""
    return _without_root(case) or _without_calls(case)


def _without_root(case: Case) -> tuple[Case, Condition] | None:
    """The innermost u**(1/q) becomes y ≥ 0, with y**q = u."""
    powers = case.steps.nodes([c.gap for c in case.constraints], sympy.Pow)
    roots = [p for p in powers if p.exp.is_Rational and p.exp.q > 1 and symbols_in(p)]
    alike = [root for root in roots if root.base == roots[0].base]
    if not 1 < (order := lcm(*(root.exp.q for root in alike))) <= _HIGHEST_ROOT:
        return None
    case, y = case.with_variable("y", Range(attained=S.Zero))
    case = case.replacing({root: y ** (root.exp * order) for root in alike})
    return case, Comparison(y**order, ZERO, roots[0].base)


def _without_calls(case: Case) -> tuple[Case, Condition] | None:
    """Each value or slope of an unspecified function becomes a variable of the same sign."""
    calls = case.steps.nodes([c.gap for c in case.constraints], AppliedUndef)
    if not 0 < len(calls) <= _MOST_CALLS:
        return None
    wider, values, known = case, {}, list[Condition]()
    for call in calls:
        wider, values[call] = wider.with_variable("y", Range(-S.Infinity))
        known += [] if case.signs(call) == ANY else [Comparison(values[call], case.signs(call))]
    for name, declared in case.functions.items():
        points = [
            (transform(call.args[0], dict(values)), values[call])
            for call in calls
            if call.func.__name__ == name and len(call.args) == 1
            if case.signs(call.args[0]) <= NONNEGATIVE
        ]
        points += [] if declared.at_zero is None else [(S.Zero, declared.at_zero)]
        if declared.slope != ANY:
            known += [_ordered(*pair, declared.slope) for pair in combinations(points, 2)]
    return wider.replacing(values), all_of(*known)


def _ordered(first: tuple[Expr, Expr], second: tuple[Expr, Expr], slope: Sign) -> Condition:
    """That two points (argument, value) lie on a curve with such a slope."""
    (u, y), (v, z) = first, second
    return any_of(
        all_of(Comparison(u, POSITIVE, v), Comparison(y, slope, z)),
        all_of(Comparison(u, ZERO, v), Comparison(y, ZERO, z)),
        all_of(Comparison(v, POSITIVE, u), Comparison(z, slope, y)),
    )
