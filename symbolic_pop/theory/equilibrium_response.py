"""How a positive equilibrium moves with each parameter (Caswell 2008)."""

from collections.abc import Sequence

from sympy import Add, Expr, S, Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.characteristic import characteristic_coefficients
from symbolic_pop.algebra.elimination import applied
from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.model.rates import Rates

_MOST_CLASSES = 8


def explicit_response(state: Sequence[Expr], rates: Rates) -> dict[Symbol, list[Expr]]:
    """dx/dθ for an equilibrium that is known in terms of the parameters."""
    symbols = [parameter.symbol for parameter in rates.model.parameters.values()]
    return {symbol: derivatives(state, symbol, rates.steps) for symbol in symbols}


def implicit_response(rates: Rates) -> dict[Symbol, list[Expr]]:
    """dx/dθ = (I - J)^-1 ∂f/∂θ in terms of the equilibrium x.

    The adjugate comes from Cayley and Hamilton's theorem. Elimination would divide by pivots
    such as a predator's 1 - J_ii, which vanish exactly at the equilibrium.
    """
    if len(rates.nodes) > _MOST_CLASSES:
        raise TooLargeError(f"its formula is written for up to {_MOST_CLASSES} classes")
    steps = rates.steps
    jacobian = {at: steps.keep(entry, "j") for at, entry in rates.jacobian.items()}
    coefficients = characteristic_coefficients(jacobian, rates.nodes, steps)
    determinant = steps.keep(Add(S.One, *coefficients))
    if determinant == 0:
        raise UndecidedError("I − J is singular, so no equilibrium has a derivative")
    found = {}
    for symbol, slopes in explicit_response(rates.update, rates).items():
        push = [steps.keep(slope, "d") for slope in slopes]
        terms = [push]
        for a in coefficients[:-1]:
            image = applied(jacobian, dict(enumerate(terms[-1])))
            terms.append([steps.keep(image.get(i, S.Zero) + a * push[i]) for i in rates.nodes])
        found[symbol] = [Add(*column) / determinant for column in zip(*terms, strict=True)]
    return found
