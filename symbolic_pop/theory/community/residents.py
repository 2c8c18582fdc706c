"""The residents' equilibrium in closed form, when each species feels one weighted total.

The total that a species feels is then fixed by its own renewal, and so is the species' shape.
The species' sizes follow from a linear system.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

import sympy
from sympy import Expr, S

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.elimination import Reduction, Sparse, Vector, dot
from symbolic_pop.algebra.inversion import solutions
from symbolic_pop.algebra.signs import POSITIVE, Range, Signs
from symbolic_pop.algebra.special import RealPower, power
from symbolic_pop.algebra.steps import is_undefined, symbols_in, transform
from symbolic_pop.algebra.tidy import tidy
from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.model.rarity import among
from symbolic_pop.model.rates import Rates
from symbolic_pop.model.totals import LinearForms, find_totals
from symbolic_pop.theory.community.invasion import cramer

_LONGEST_INVERTED = 300
_LONGEST_LEVEL = 16
_MOST_CANDIDATES = 4


@dataclass(frozen=True)
class _Balance:
    """One species at rest: the total with these weights is at `level`, and it has this shape."""

    weights: Vector
    level: Expr
    shape: Vector


def closed_states(rates: Rates, species: Sequence[Sequence[int]], signs: Signs) -> list[Vector]:
    """States among which is every isolated equilibrium with just these species present."""
    nodes = [i for members in species for i in members]
    empty, options = dict.fromkeys(nodes, S.Zero), []
    if not rates.inflow.keys().isdisjoint(nodes):
        return [empty | _fed(nodes, rates, signs)]
    for members in species:
        matrix = _lasting(among(rates, rates.projection, members, nodes), members, rates)
        lasting = [i for i in members if any(i in at for at in matrix)] or members
        options.append(_balances(matrix, lasting, rates, signs, alone=len(species) == 1))
    if prod(map(len, options)) > _MOST_CANDIDATES:
        raise TooLargeError(f"the residents' equilibria have over {_MOST_CANDIDATES} closed forms")
    return [empty | _assembled(chosen, rates, signs) for chosen in product(*options)]


def _fed(nodes: list[int], rates: Rates, signs: Signs) -> Vector:
    """The equilibrium of residents with immigration and constant rates, as without a disease."""
    matrix = among(rates, rates.projection, nodes, nodes)
    column = among(rates, {(i, -1): entry for i, entry in rates.inflow.items()}, nodes, nodes)
    if not rates.steps.inputs([*matrix.values(), *column.values()]).isdisjoint(rates.states):
        raise UndecidedError("the residents have immigration, and rates that depend on density")
    found = Reduction(matrix, nodes, rates.steps).solve({i: e for (i, _), e in column.items()})
    return {i: tidy(x, signs) for i, x in found.items()}


def _lasting(matrix: Sparse, members: Sequence[int], rates: Rates) -> Sparse:
    """The matrix without the classes that nothing feeds and that die out, like the recovered."""
    for i, *others in graphs.sources(members, matrix) if members[1:] else ():
        if not others and rates.signs(1 - matrix.get((i, i), S.Zero)) == POSITIVE:
            rest = [j for j in members if j != i]
            present = [j for j in rates.nodes if j != i]
            return _lasting(among(rates, matrix, rest, present), rest, rates)
    return matrix


def _balances(
    matrix: Sparse, members: Sequence[int], rates: Rates, signs: Signs, alone: bool
) -> list[_Balance]:
    steps, first = rates.steps, rates.states[members[0]]
    sources = graphs.sources(members, matrix)
    if len(sources) > 1:
        raise UndecidedError(f"the species of {first} has several separate life cycles")
    newborn = {i for i, _ in rates.fertility or ()}
    root = min(sources[0], key=lambda i: i not in newborn)
    reduction = Reduction(matrix, [i for i in members if i != root], steps)
    shape = reduction.solve({}, {root: S.One})
    exprs = [reduction.remainder.get((root, root), S.Zero), *shape.values()]
    w = sympy.Dummy("w")
    if alone and steps.inputs(exprs[1:]).isdisjoint(rates.states):
        # The shape is fixed, so the size is the one unknown, however many totals there are.
        weights = {root: S.One}
        ray = {rates.states[i]: w * shape.get(i, S.Zero) for i in members}
        renewal, *parts = steps.substitute(exprs, ray)
    else:
        weights, (renewal, *parts) = _in_one_total(exprs, w, rates)
    constants = {s for s in steps.needed([renewal]) if w not in steps.inputs([s])}
    levels = None
    for stop in (steps.pinned & constants, constants):
        written = steps.unfold(renewal, _LONGEST_INVERTED, stop)
        if written is not None and w in symbols_in(written):
            levels = solutions(tidy(written, signs), w, signs.assuming(ranges={w: Range()}))
            break
    if levels is None:
        raise UndecidedError(f"no closed form was found for the density at which {first} rests")
    if not levels:
        raise UndecidedError(f"there is no positive density at which {first} rests")
    named = [steps.keep(level, "L", _LONGEST_LEVEL) for level in levels]
    steps.pinned.update(level for level in named if level in steps.definitions)
    return [
        _Balance(weights, level, dict(zip(shape, steps.substitute(parts, {w: level}), strict=True)))
        for level in named
    ]


def _in_one_total(exprs: list[Expr], w: Expr, rates: Rates) -> tuple[Vector, list[Expr]]:
    """The weights of the one total that the expressions hold, and the expressions in it."""
    steps = rates.steps
    forms = LinearForms(rates.states, steps.definitions)
    inner = {name: expr for name, expr in steps.where(exprs) if not forms.weights(name)}
    known: dict[Expr, Expr] = {}
    own = [expr for expr in (*exprs, *inner.values()) if forms.varies(expr)]
    totals, linear = find_totals(own, forms, rates.signs)
    if len(totals) != 1:
        names = ", ".join(str(total.symbol) for total in totals[:6]) or "no density"
        raise UndecidedError(f"a resident's rates depend on {names}, not on one total")
    for name, expr in inner.items():
        if forms.varies(expr):
            known[name] = steps.keep(forms.rewritten(expr, linear).xreplace(known))
    rewritten = [forms.rewritten(expr, linear).xreplace(known) for expr in exprs]
    return totals[0].weights, steps.substitute(rewritten, {totals[0].symbol: w})


def _shortened(expr: Expr, signs: Signs) -> Expr:
    """Tidied, also under a root; and (u**(1/k))**k is u, wherever that root exists."""

    def rooted(node: Expr) -> Expr:
        if not isinstance(node, sympy.Pow | RealPower) or node.args[1].is_number:
            return node
        base, exponent = node.args
        if isinstance(base, sympy.Pow | RealPower) and abs(exponent * base.args[1]) == 1:
            return base.args[0] ** (exponent * base.args[1])
        return power(tidy(base, signs), exponent)

    short = tidy(expr, signs)
    shorter = transform(short, {}, rooted)
    return short if shorter == short else tidy(shorter, signs)


def _assembled(balances: Sequence[_Balance], rates: Rates, signs: Signs) -> Vector:
    steps, nodes, right = rates.steps, list(range(len(balances))), -1
    system = {(k, right): balance.level for k, balance in enumerate(balances)}
    for (k, feeling), (j, felt) in product(enumerate(balances), repeat=2):
        system[k, j] = steps.keep(tidy(dot(feeling.weights, felt.shape), signs))
    sizes = [tidy(size, signs) for size in cramer(system, nodes, right, steps).values()]
    if any(map(is_undefined, sizes)):
        raise UndecidedError("the residents feel fewer totals than they are species")
    return {
        i: _shortened(steps.keep(size, "e") * part, signs)
        for size, balance in zip(sizes, balances, strict=True)
        for i, part in balance.shape.items()
    }
