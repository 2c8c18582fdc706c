"""A mutant's fitness near the residents' trait: the selection gradient and its curvature."""

from sympy import Expr, Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.signs import Signs
from symbolic_pop.algebra.tidy import tidy


def selection(fitness: Expr, mutant: Symbol, trait: Symbol, signs: Signs) -> list[Expr]:
    """The first two derivatives of the mutant's n by its own trait, where that is the residents'.

    n - 1 has the sign of the mutant's growth rate, so these have the signs that the first, and
    where that vanishes the second, derivative of the growth rate have.
    """
    steps = signs.steps
    (gradient,) = derivatives([fitness], mutant, steps)
    (curvature,) = derivatives([gradient], mutant, steps)
    return [tidy(e, signs) for e in steps.substitute([gradient, curvature], {mutant: trait})]
