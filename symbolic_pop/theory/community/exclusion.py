"""Competitive exclusion: more species than limiting factors (Cushing 1995, section 7.2).

At rest each species has n = 1. If k residents and the invader feel only k factors, and the
residents' equilibrium is regular (H1), their k equations fix the factors, and so the invader's n.
Coexistence then needs one exact fertility: the branch is vertical.
"""

from collections.abc import Sequence
from itertools import combinations

from sympy import Expr, S, Symbol

from symbolic_pop.algebra.elimination import Vector
from symbolic_pop.algebra.rational import is_identically_zero
from symbolic_pop.algebra.steps import size
from symbolic_pop.model.rarity import Rare
from symbolic_pop.model.totals import LinearForms

_LONGEST_WEIGHT = 400
_MOST_RESIDENTS = 8


def shared_limit(rare: Rare, species: Sequence[Sequence[int]]) -> tuple[int, ...]:
    """The indices of the fewest resident species that leave the invader no factor of its own.

    It is empty if no such group was found.
    """
    own = [entry for matrix in rare.near for entry in matrix.values()]
    closed = [
        k for k, members in enumerate(species) if rare.rates.inflow.keys().isdisjoint(members)
    ]
    largest = len(closed) if len(closed) <= _MOST_RESIDENTS else 1
    for count in range(1, largest + 1):
        for group in combinations(closed, count):
            rows = {i for k in group for i in species[k]}
            exprs = [*own, *(e for (i, _), e in rare.resident_rates.items() if i in rows)]
            if _count_totals(exprs, rare) <= count or (count == 1 and _one_factor(exprs, rare)):
                return group
    return ()


def _count_totals(exprs: Sequence[Expr], rare: Rare) -> int:
    """At least the number of independent weighted totals that the expressions depend on."""
    steps = rare.rates.steps
    forms = LinearForms(rare.rates.states, steps.definitions)
    inner = [expr for name, expr in steps.where(exprs) if not forms.weights(name)]
    rows = [forms.weights(node) or {} for node in forms.largest([*exprs, *inner])]
    rank = 0
    while rows := [row for row in rows if row]:
        pivot, *rows = rows
        rank += 1
        if max(map(size, pivot.values())) <= _LONGEST_WEIGHT:
            rows = [_eliminated(row, pivot) for row in rows]
    return rank


def _eliminated(row: Vector, pivot: Vector) -> Vector:
    k = min(pivot)
    if k not in row:
        return row
    places = {*row, *pivot}
    left = {i: row.get(i, S.Zero) * pivot[k] - row[k] * pivot.get(i, S.Zero) for i in places}
    return {i: entry for i, entry in left.items() if not is_identically_zero(entry)}


def _one_factor(exprs: Sequence[Expr], rare: Rare) -> bool:
    """Whether all dependence on the state passes through one subexpression, linear or not."""
    steps, states = rare.rates.steps, rare.rates.states
    forms = LinearForms(states, steps.definitions)

    def reaches(node: Expr, seen: set[Expr]) -> bool:
        if node in seen or not forms.varies(node):
            return False
        seen.add(node)
        if isinstance(node, Symbol):
            return node in states or reaches(steps.definitions[node], seen)
        return any(reaches(arg, seen) for arg in node.args)

    varying = [expr for expr in exprs if forms.varies(expr)]
    candidates = [node for node in steps.nodes(varying[:1], Expr) if forms.varies(node)]
    return any(not any(reaches(expr, {factor}) for expr in varying) for factor in candidates)
