"""Where positive equilibria leave the trivial one: what both of Cushing's papers expand.

A `Germ` gives the quantities that the papers' formulas use. Its `expansion` finds the true
coefficients from the update map alone, so that it shares none of those formulas.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import sympy
from sympy import Expr, Matrix, Symbol, eye

from derivations.frame.identities import parse, plain
from symbolic_pop import Model, derive

r = Symbol("r")


class Expansion(NamedTuple):
    """The branch is state = base + ε direction, r = 1 + ε rho, to first order.

    Its leading eigenvalue is 1 + ε mu1, and that of the trivial state 1 + (r - 1) dlambda.
    """

    direction: Matrix
    rho: Expr
    mu1: Expr
    dlambda: Expr


@dataclass(frozen=True, eq=False)
class Germ:
    """Y' = (r N + T) Y near Y = 0 and r = 1, where (N + T) V = V.

    For an invader, `residents` maps each resident state to its update and `rest` to its value at
    the residents' equilibrium.
    """

    states: Sequence[Symbol]
    N: Matrix
    T: Matrix
    V: Matrix
    residents: dict[Symbol, Expr] = field(default_factory=dict)
    rest: dict[Symbol, Expr] = field(default_factory=dict)

    def at_base(self, matrix: Matrix) -> Matrix:
        """Its value at the trivial state."""
        base = {**self.rest, **dict.fromkeys(self.states, sympy.S.Zero), r: sympy.S.One}
        return _cancelled(matrix.xreplace(base))

    def along(self, matrix: Matrix, direction: Matrix) -> Matrix:
        """Its derivative at the trivial state in a direction, residents first."""
        eps, states = sympy.Dummy(), [*self.residents, *self.states]
        line = {x: self.rest.get(x, 0) + eps * d for x, d in zip(states, direction, strict=True)}
        return _cancelled(matrix.xreplace({**line, r: sympy.S.One}).diff(eps).xreplace({eps: 0}))

    def _linearised(self, rates: Matrix) -> Matrix:
        states = [*self.residents, *self.states]
        slopes = (self.at_base(rates.diff(x)) * (x - self.rest.get(x, 0)) for x in states)
        return sum(slopes, self.at_base(rates))

    @cached_property
    def _rates(self) -> tuple[Matrix, Matrix]:
        """N and T to first order, which is all that the expansion sees, and is much faster."""
        return self._linearised(self.N), self._linearised(self.T)

    @cached_property
    def jacobian(self) -> Matrix:
        """That of the update map, to first order about the trivial state."""
        N, T = self._rates
        update = [*self.residents.values(), *(r * N + T) * Matrix(self.states)]
        return Matrix(update).jacobian([*self.residents, *self.states])

    @cached_property
    def expansion(self) -> Expansion:
        """By solvability at second order, and Jacobi's formula for the eigenvalues."""
        J = self.at_base(self.jacobian)
        adjugate = _cancelled((eye(J.rows) - J).adjugate())
        first = len(self.residents)
        kernel = next(adjugate[:, k] for k in range(J.rows) if adjugate[first, k] != 0)
        direction = _cancelled(kernel * self.V[0] / kernel[first])

        def shift(change: Matrix) -> Expr:
            return sympy.cancel((adjugate * change).trace() / adjugate.trace())

        with_r = shift(self.at_base(self.jacobian.diff(r)))
        with_state = shift(self.along(self.jacobian, direction))
        rho = sympy.cancel(-with_state / (2 * with_r))
        return Expansion(direction, rho, with_state + rho * with_r, with_r)

    @cached_property
    def notation(self) -> dict[str, Matrix]:
        """N, T, E and Q at the trivial state; V; the row W; and DN, DT, DQ along the branch."""
        N, T, one = self.at_base(self.N), self.at_base(self.T), eye(self.N.rows)
        DN, DT = (self.along(rates, self.expansion.direction) for rates in self._rates)
        eps = sympy.Dummy()
        staying = one - T - eps * DT
        moved = staying.adjugate() * (N + eps * DN) / staying.det(method="berkowitz")
        Q, DQ = (_cancelled(m.xreplace({eps: 0})) for m in (moved, moved.diff(eps)))
        left = _cancelled((one - Q).adjugate()[0, :])
        W = _cancelled(left / (left * self.V)[0])
        E = _cancelled((one - T).adjugate() / (one - T).det())
        return {"N": N, "T": T, "E": E, "Q": Q, "V": self.V, "W": W, "DN": DN, "DT": DT, "DQ": DQ}

    def value(self, formula: str, **others: Any) -> Any:
        """A printed formula for this germ. A 1 × 1 matrix comes back as its entry."""
        found = parse(formula, **{**self.notation, **others})
        return found[0] if getattr(found, "shape", None) == (1, 1) else found

    @cached_property
    def model(self) -> Model:
        """The same as a model with the parameter r."""
        if not self.residents:
            return Model(self.states, r * self.N, self.T, parameters={"r": 1})
        born, surviving = (rates * Matrix(self.states) for rates in (r * self.N, self.T))
        return Model(
            [*self.residents, *self.states],
            births={**self.residents, **dict(zip(self.states, born, strict=True))},
            survivors=dict(zip(self.states, surviving, strict=True)),
            parameters={"r": 1},
            species={"resident": list(self.residents), "invader": self.states},
        )


def rates_of(model: Model) -> tuple[Matrix, Matrix]:
    """F and T, with the model's definitions written out."""
    definitions = list(model.definitions.items())[::-1]
    F, T = (plain(Matrix(m).subs(definitions)) for m in (model.fertility, model.transition))
    return F, T


def germ_of(model: Model) -> Germ:
    """That of a model of one species, with N = F/n0."""
    derived = derive(model, only=["n0", "V0"])
    fertility, transition = rates_of(model)
    states = [plain(state) for state in model.states]
    return Germ(states, fertility / plain(derived["n0"]), transition, plain(derived["V0"]))


def sides(
    germs: Sequence[Germ], formula: str, truth: Callable[[Germ], Any]
) -> list[tuple[Any, Any]]:
    """The printed formula beside the true value, for each germ."""
    return [(germ.value(formula), truth(germ)) for germ in germs]


def _cancelled(matrix: Matrix) -> Matrix:
    return matrix.applyfunc(lambda entry: entry if entry.is_Atom else sympy.cancel(entry))
