"""Positive equilibria of a model with one weighted total w (Zhou & Cushing 1998)."""

from functools import cached_property

from sympy import Expr, S

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.elimination import Reduction, dot
from symbolic_pop.algebra.inversion import solutions
from symbolic_pop.algebra.signs import Range, Signs
from symbolic_pop.algebra.steps import symbols_in
from symbolic_pop.algebra.tidy import tidy
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.model.totals import Total
from symbolic_pop.theory.reproduction import LifeCycle

_LONGEST_INVERTED = 300
_MOST_TIDIED = 8


def the_total(rates: Rates) -> Total:
    """The one weighted total through which density acts."""
    if rates.total:
        return rates.total
    if not rates.totals:
        raise UndecidedError("no rate depends on density")
    names = ", ".join(symbol.name for symbol in rates.total_symbols[:6])
    more = ", ..." if rates.totals[6:] else ""
    raise UndecidedError(f"density acts through {names}{more}, not through one total")


def founder(rates: Rates) -> int:
    """A class, newborn if possible, from which every class is reached."""
    if rates.inflow:
        raise UndecidedError("the model has immigration or harvest")
    sources = graphs.sources(rates.nodes, rates.projection)
    if len(sources) > 1:
        first, second = (rates.states[part[0]] for part in sources[:2])
        raise UndecidedError(
            f"{first} and {second} head separate life cycles, so one total cannot fix them both"
        )
    newborn = {i for i, _ in rates.fertility or ()}
    # Where a piecewise rate is 0 the cycle breaks, and a class that renews itself must carry it.
    lasting = [
        at
        for at, entry in rates.projection.items()
        if not rates.switches([entry]) or 0 not in rates.signs(entry)
    ]
    heads = {i for part in graphs.sources(rates.nodes, lasting) for i in part}
    renewing = {i for i in heads if graphs.period([i], rates.projection)}
    return min(sources[0], key=lambda i: (i not in heads, i not in newborn, i not in renewing))


class Balance:
    """x = A(w) x, reduced to the founder class.

    Attributes:
        renewal: What one member of the founder class returns to it: 1 at a positive equilibrium.
    """

    def __init__(self, rates: Rates, signs: Signs):
        self._rates, self._signs = rates, signs
        self._total, self._root = the_total(rates), founder(rates)
        others = [i for i in rates.nodes if i != self._root]
        self._reduction = Reduction(rates.projection, others, rates.steps)
        self.renewal = self._reduction.remainder.get((self._root, self._root), S.Zero)
        if self.renewal == 0:
            raise UndecidedError(
                f"nothing enters class {rates.states[self._root]}, so no equilibrium is positive"
            )

    @cached_property
    def state(self) -> list[Expr]:
        """The equilibrium whose total is w: w*v/(ω·v), for the Perron vector v of A(w)."""
        shape = self._reduction.solve({}, {self._root: S.One})
        steps, total = self._rates.steps, self._total
        scale = steps.keep(total.symbol / dot(total.weights, shape), "e")
        state = [scale * shape[i] for i in self._rates.nodes]
        return [tidy(x, self._signs) for x in state] if len(state) <= _MOST_TIDIED else state


def closed_totals(renewal: Expr, rates: Rates, signs: Signs) -> list[Expr]:
    """Closed forms among which is every positive solution w of renewal(w) = 1."""
    w, steps = the_total(rates).symbol, rates.steps
    constants = {s for s in steps.needed([renewal], {w}) if w not in steps.inputs([s], {w})}
    found = None
    for stop in (steps.pinned & constants, constants):
        expr = steps.unfold(renewal, _LONGEST_INVERTED, stop | {w})
        if expr is not None and w in symbols_in(expr):
            found = solutions(expr, w, signs.assuming(ranges={w: Range()}))
            break
    if found is None:
        raise UndecidedError(f"no closed form was found for the solutions {w} of n({w}) = 1")
    if not found:
        raise UndecidedError(f"n({w}) = 1 has no positive solution")
    return found


def slope_constant(cycle: LifeCycle, rates: Rates) -> Expr:
    """The c > 0 in det(I - J) = -c*n'(w) at a positive equilibrium.

    With D(w) = det(I - A(w)), the rank-one update J = A + A'x ωᵀ has det(I - J) = w*D'(w). And
    D = det(I - T)*det(I - K) for the next-generation matrix K, whose simple eigenvalue n is 1.
    So c = w*det(I - T)*χ_K'(1). This is Zhou and Cushing's (32), and their (19) when χ_K' = 1.
    """
    w = the_total(rates).symbol
    founder(rates)
    if not cycle.blocks:
        raise UndecidedError("no class renews itself, so no equilibrium is positive")
    return tidy(w * cycle.survival.determinant * cycle.renewal_slope(), cycle.signs)
