"""The branch of equilibria that leaves x = 0 at n0 = 1 (Cushing 1995, section 4)."""

from dataclasses import dataclass

from sympy import Expr, S

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.elimination import Reduction, Sparse, added, applied, dot, transposed
from symbolic_pop.algebra.signs import POSITIVE, Sign
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.algebra.tidy import tidy
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.theory.reproduction import LifeCycle, split_of, with_positive

_MOST_TIDIED = 8


class Onset:
    """The Perron vectors of (I - T0)^-1 F0, at x = 0.

    Attributes:
        members: The class of the life-cycle graph whose net reproductive number is n0.
        period: That class's period; 1 if it is primitive.
        right: V0, with 1 for the first newborn class.
        left: W0, with W0·V0 = 1.
    """

    def __init__(self, cycle: LifeCycle, rates: Rates):
        self._rates, steps = rates, rates.steps
        graph = added(cycle.fertility, cycle.transition)
        node = _dominant(cycle)
        self.members = next(part for part in graphs.classes(rates.nodes, graph) if node in part)
        self.period = graphs.period(self.members, graph)
        root = min(i for i, j in cycle.fertility if {i, j} <= set(self.members))
        self._n0 = steps.keep(cycle.number, "n", longest=1)
        births = {at: entry / self._n0 for at, entry in cycle.fertility.items()}
        others = [i for i in rates.nodes if i != root]
        reduction = Reduction(added(births, cycle.transition), others, steps)
        self.signs = with_positive(cycle.signs, [self._n0, *reduction.pivots.values()])
        self._right = reduction.solve({}, {root: S.One})
        # The left vector of N0 + T0 is z = E0ᵀW, so W = N0ᵀz up to scale.
        self._adjoint = reduction.solve({}, {root: S.One}, transpose=True)
        left = applied(transposed(cycle.fertility), self._adjoint)
        single = {i for i, _ in cycle.fertility} == {root}
        if single and not any(i == root for i, _ in cycle.transition):
            self._scale = self._n0
        else:
            self._scale = steps.keep(dot(left, self._right))
        self.signs = with_positive(self.signs, [self._scale])
        self.right = [self._tidy(self._right.get(i, S.Zero)) for i in rates.nodes]
        self.left = [self._tidy(left.get(i, S.Zero) / self._scale) for i in rates.nodes]

    def _tidy(self, expr: Expr) -> Expr:
        return tidy(expr, self.signs) if len(self._rates.nodes) <= _MOST_TIDIED else expr

    def coefficient(self) -> "Coefficient":
        """ρ = -Wᵀ(I - T0)^-1 (DN[V] + DT[V]) V with N = F/n0 (Cushing 1995).

        With F scaled by r/n0 the branch is x = εV + O(ε²), r = 1 + ρε + O(ε²).
        """
        rates, steps = self._rates, self._rates.steps
        along = {t.symbol: steps.keep(dot(t.weights, self._right)) for t in rates.totals}
        births, survival = (
            dot(self._adjoint, applied(self._losses(matrix, along), self._right))
            for matrix in split_of(rates)
        )
        rho = (births + self._n0 * survival) / self._scale
        short = tidy(rho, self.signs)
        return Coefficient(short, self.signs(rho) & self.signs(short))

    def _losses(self, matrix: Sparse, along: dict[Expr, Expr]) -> Sparse:
        """Minus the derivative at x = 0, as the totals grow at these rates."""
        rates = self._rates
        for switch in rates.at_origin(rates.switches(list(matrix.values()))):
            if is_undefined(switch) or switch == 0:
                raise UndecidedError(
                    "a rate changes its formula at x = 0, so it has no slope there"
                )
        # Total by total, so that an infinite slope shows even where V has no part in that total.
        terms = []
        for total, change in along.items():
            slopes = derivatives(list(matrix.values()), total, rates.steps, list(along))
            at_zero = rates.matrix_at_origin(dict(zip(matrix, slopes, strict=True)))
            terms.append({at: -slope * change for at, slope in at_zero.items()})
        found = added(*terms)
        for (i, j), slope in found.items():
            if is_undefined(slope):
                source, target = rates.states[j], rates.states[i]
                raise UndecidedError(
                    f"no finite slope at x = 0 was found for the rate from {source} to {target}"
                )
        return found


@dataclass(frozen=True)
class Coefficient:
    """The Liapunov–Schmidt coefficient, with the signs that it can take."""

    expr: Expr
    sign: Sign


def _dominant(cycle: LifeCycle) -> int:
    """A node of the one block whose net reproductive number is the largest."""
    if not cycle.blocks:
        raise UndecidedError("n0 = 0, so no branch leaves x = 0")
    for k, (block, radius) in enumerate(zip(cycle.blocks, cycle.radii, strict=True)):
        others = [*cycle.radii[:k], *cycle.radii[k + 1 :]]
        if all(cycle.signs(radius - other) == POSITIVE for other in others):
            return block[0]
    raise UndecidedError(
        "several parts of the life cycle renew themselves, and no one of them is shown to have "
        "the largest n0"
    )
