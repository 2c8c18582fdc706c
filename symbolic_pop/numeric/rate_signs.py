"""The sign of a rate over all states, where the ranges of its symbols do not show it."""

from collections.abc import Sequence

import flint
from flint import arb
from sympy import Expr, Pow

from symbolic_pop.algebra.balls import BALLS, sign_of
from symbolic_pop.algebra.signs import ANY, POSITIVE, Sign
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric.decimals import bits_for
from symbolic_pop.numeric.scalar import Roots, scalar_roots
from symbolic_pop.numeric.systems import pieces


def sign_over_states(expr: Expr, rates: Rates) -> Sign:
    """The signs of an expression in the one total, from having no positive root; else ANY."""
    if rates.total is None:
        return ANY
    w = rates.total.symbol
    try:
        Tape([expr], [w], rates.steps)
        cases = pieces([expr], [w], rates.signs)
    except UndecidedError:
        return ANY
    if len(cases) > 1:
        return frozenset().union(
            *(case.signs(case.exprs[0]) for case in cases), _start(expr, rates)
        )
    (smooth,), signs = cases[0].exprs, cases[0].signs
    with flint.ctx.workprec(bits_for(0)):
        side = sign_of(Tape([smooth], [w], rates.steps).run(BALLS, [arb(1)])[0])
        for part in (smooth, *_denominators(smooth, rates)):
            if 0 in signs(part) and scalar_roots(part, w, [], signs, bits_for(0)) != Roots():
                return ANY
    return ANY if side is None else _start(expr, rates) | {side}


def _start(expr: Expr, rates: Rates) -> Sign:
    return rates.signs(rates.at_origin([expr])[0])


def _denominators(expr: Expr, rates: Rates) -> Sequence[Expr]:
    powers = rates.steps.nodes([expr], Pow)
    return [node.base for node in powers if rates.signs(node.exp) != POSITIVE]
