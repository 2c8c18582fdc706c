"""The map from one census to the next and its derivatives, in forms that hold at empty classes.

A rate such as 1/(1 + w**a) has no finite slope at w = 0 when a < 1, and log(w) has no value
there, although the derivatives of the map do. The chain rule alone would give 0*inf.
"""

from collections.abc import Sequence

import sympy
from sympy import Add, Expr, Mul, Piecewise, S, Symbol

from symbolic_pop.algebra.calculus import directional
from symbolic_pop.algebra.signs import NONNEGATIVE
from symbolic_pop.algebra.special import ExpTail, LogTail, RealPower, power
from symbolic_pop.algebra.steps import transform
from symbolic_pop.model.rates import Rates

_LONGEST_ESCAPE = 100


def next_state(rates: Rates) -> list[Expr]:
    """The next value of each state, with x*x**(a - 1) as x**a."""

    def merged(node: Expr) -> Expr:
        for factor in node.args if node.is_Mul else ():
            if factor.is_Pow and factor.base in rates.states and factor.base in node.args:
                rest = (other for other in node.args if other not in (factor, factor.base))
                return merged(Mul(factor.base ** (factor.exp + 1), *rest))
        return node

    return [transform(expr, {}, merged) for expr in rates.update]


def without_cancellation(exprs: Sequence[Expr], rates: Rates) -> list[Expr]:
    """The same with 1 - exp(-u) and 1 - (1 + u)**-k in forms that keep their digits for small u.

    In doubles they would be 0 below u = 1e-16, and a rare parasitoid could never recover.
    """
    steps = rates.steps

    def varies(expr: Expr) -> bool:
        return not steps.inputs([expr]).isdisjoint(rates.states)

    def logarithm(factor: Expr) -> Expr:
        if isinstance(factor, sympy.exp):
            return factor.exp
        if factor.is_Pow or isinstance(factor, RealPower):
            u, k = factor.args[0] - 1, factor.args[1]
            if rates.signs(u) <= NONNEGATIVE:
                return k * u * LogTail(1, 0, u)
        return S.NaN

    def kept(node: Expr) -> Expr:
        moving = list(filter(varies, node.args)) if node.is_Add else []
        if len(moving) != 1 or (term := steps.unfold(moving[0], _LONGEST_ESCAPE)) is None:
            return node
        scale, escape = term.as_independent(*rates.states, as_Add=False)
        rest = steps.unfold(node - moving[0] + scale, _LONGEST_ESCAPE)
        if rest is None or sympy.expand_mul(rest) != 0:
            return node
        exponent = Add(*map(logarithm, Mul.make_args(escape)))
        return node if exponent is S.NaN else scale * exponent * ExpTail(1, 0, exponent)

    return steps.substitute(exprs, {}, kept)


def factored(exprs: Sequence[Expr], rates: Rates) -> list[Expr]:
    """The same with a factor that all terms of a sum have taken out, which saves operations."""

    def pulled(node: Expr) -> Expr:
        if not node.is_Add:
            return node
        terms = [set(Mul.make_args(term)) for term in node.args]
        common = set.intersection(*terms)
        if all(factor.is_Number for factor in common):
            return node
        return Mul(*common, Add(*(Mul(*(factors - common)) for factors in terms)))

    return rates.steps.substitute(exprs, {step: step for step in rates.steps.pinned}, pulled)


def steep_powers(exprs: Sequence[Expr], rates: Rates) -> list[Expr]:
    """The powers of something that vanishes at x = 0 whose exponent need not be whole."""
    return [
        node
        for node in rates.steps.nodes(exprs, sympy.Pow, RealPower)
        if not node.args[1].is_Integer and rates.at_origin([node.args[0]]) == [0]
    ]


def jacobian_with_empty_classes(rates: Rates) -> list[Expr]:
    """The Jacobian row by row, where an empty class adds nothing however steep its rates are."""
    entries = dict(rates.projection)
    for total, (slopes, inflow) in zip(rates.totals, rates.slopes, strict=True):
        responses = {i: [slope] for i, slope in inflow.items()}
        for (i, j), slope in slopes.items():
            x = rates.states[j]
            responses.setdefault(i, []).append(_zero_where([x], x * slope, rates))
        for i, terms in responses.items():
            response = rates.steps.keep(Add(*terms), "d")
            for j, weight in total.weights.items():
                entries[i, j] = entries.get((i, j), S.Zero) + weight * response
    return [entries.get((i, j), S.Zero) for i in rates.nodes for j in rates.nodes]


def parameter_jacobian(rates: Rates) -> list[Expr]:
    """The derivative of each next state by each parameter, row by row."""
    update = next_state(rates)
    steep = steep_powers(update, rates)
    columns = [_by(p.symbol, update, steep, rates) for p in rates.model.parameters.values()]
    return [entry for row in zip(*columns, strict=True) for entry in row]


def _by(parameter: Symbol, exprs: list[Expr], steep: Sequence[Expr], rates: Rates) -> list[Expr]:
    direction: dict[Expr, Expr] = {parameter: S.One}
    for node in steep:
        base, exponent = node.args
        by_base, by_exponent = directional([base, exponent], direction, rates.steps)
        through_exponent = _zero_where([base], node * sympy.log(base) * by_exponent, rates)
        through_base = exponent * power(base, exponent - 1) * by_base
        direction[node] = through_exponent + _zero_where([base, by_base], through_base, rates)
    return directional(exprs, direction, rates.steps)


def _zero_where(vanishing: Sequence[Expr], expr: Expr, rates: Rates) -> Expr:
    """The expression, but 0 where all of `vanishing` are."""
    if expr == 0:
        return expr
    # Behind a name, since sympy would settle the test for a symbol that is declared positive.
    values = (
        rates.steps.keep(v, longest=0) if v.free_symbols and v.is_nonzero else v for v in vanishing
    )
    tests = (sympy.Eq(value, 0) for value in values)
    return Piecewise((0, sympy.And(*tests)), (expr, True))
