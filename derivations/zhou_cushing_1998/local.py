"""A model near a positive equilibrium, in exact arithmetic.

Sections 2 to 4 use only the values and slopes of the rates at the equilibrium. Those may be
fractions, for one model, or polynomials in free symbols, for all models of one size at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import Any

from sympy import QQ, Expr, Indexed, Matrix, Symbol
from sympy.polys.matrices import DomainMatrix

from symbolic_pop import Model, derive

# n and λ are the roots at 1 of det(n (I - T) - F) and det(λ I - A). Their slopes come from
# differentiating these determinants entry by entry, so no eigenvector enters.
QUOTIENTS = {
    "n_prime": "slope_in_w/slope_in_n",
    "lambda_prime": "slope_in_w/kappa",
    "N": "adjugate[i, j]/det_I_minus_T",
}


def _det(matrix: DomainMatrix) -> Any:
    """Without division, which is slow for polynomials."""
    return (-matrix).charpoly()[-1]


def _cofactors(matrix: DomainMatrix) -> DomainMatrix:
    span = range(matrix.shape[0])
    rest = [[k for k in span if k != i] for i in span]
    rows = [[(-1) ** (i + j) * _det(matrix.extract(rest[i], rest[j])) for j in span] for i in span]
    return DomainMatrix(rows, matrix.shape, matrix.domain)


def _dot(a: DomainMatrix, b: DomainMatrix) -> Any:
    pairs = zip(a.to_list_flat(), b.to_list_flat(), strict=True)
    return sum((p * q for p, q in pairs), a.domain.zero)


def _traces(matrix: DomainMatrix) -> list[Any]:
    """Those of the powers 1, ..., m + 1, which determine the eigenvalues."""
    return [sum((matrix ** (k + 1)).diagonal()) for k in range(matrix.shape[0])]


@dataclass
class Local:
    """F and T at an equilibrium x, their derivatives dF and dT in w, and the weights.

    A statement may use these, and each property below, by name.
    """

    F: DomainMatrix
    T: DomainMatrix
    dF: DomainMatrix
    dT: DomainMatrix
    x: DomainMatrix
    omega: DomainMatrix
    _values: dict[Expr, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, *matrices: Matrix) -> "Local":
        """From sympy matrices, in the order of the fields."""
        exact = [DomainMatrix.from_Matrix(matrix) for matrix in matrices]
        symbols = sorted(set().union(*(matrix.free_symbols for matrix in matrices)), key=str)
        domain = QQ[tuple(symbols)] if symbols else QQ
        return cls(*(matrix.convert_to(domain).to_dense() for matrix in exact))

    @property
    def m(self) -> int:
        return self.x.shape[0] - 1

    @cached_property
    def A(self) -> DomainMatrix:
        return self.F + self.T

    @cached_property
    def dA(self) -> DomainMatrix:
        return self.dF + self.dT

    @cached_property
    def w(self) -> Any:
        return _dot(self.omega, self.x)

    @cached_property
    def h(self) -> DomainMatrix:
        """A'x."""
        return self.dA * self.x

    @cached_property
    def eye(self) -> DomainMatrix:
        return DomainMatrix.eye(self.m + 1, self.x.domain).to_dense()

    @cached_property
    def J(self) -> DomainMatrix:
        """From the map itself, which linear rates make quadratic: a central difference is exact."""

        def image(state: DomainMatrix) -> DomainMatrix:
            return (self.A + self.dA * (_dot(self.omega, state) - self.w)) * state

        units = [self.eye[:, j] for j in range(self.m + 1)]
        twice = DomainMatrix.hstack(*(image(self.x + e) - image(self.x - e) for e in units))
        return twice.applyfunc(lambda entry: entry / 2)

    @cached_property
    def det_I_minus_J(self) -> Any:
        return _det(self.eye - self.J)

    @cached_property
    def s(self) -> DomainMatrix:
        """The cofactors of I - A."""
        return _cofactors(self.eye - self.A)

    @cached_property
    def u(self) -> DomainMatrix:
        """A left eigenvector of A for the eigenvalue 1."""
        u = self.s[:, 0]
        if u.is_zero_matrix or not (self.A.transpose() * u - u).is_zero_matrix:
            raise ValueError("1 is not a simple eigenvalue of A")
        return u

    @cached_property
    def uFx(self) -> Any:
        return _dot(self.u, self.F * self.x)

    @cached_property
    def uh(self) -> Any:
        return _dot(self.u, self.h)

    @cached_property
    def ux(self) -> Any:
        return _dot(self.u, self.x)

    @cached_property
    def slope_in_w(self) -> Any:
        return _dot(self.s, self.dA)

    @cached_property
    def slope_in_n(self) -> Any:
        return _dot(self.s, self.eye - self.T)

    @cached_property
    def kappa(self) -> Any:
        """The derivative of det(z I - A) at z = 1."""
        return sum(k * a for k, a in enumerate(reversed(self.A.charpoly())))

    @cached_property
    def adjugate(self) -> DomainMatrix:
        """That of I - T."""
        return _cofactors(self.eye - self.T).transpose()

    @cached_property
    def det_I_minus_T(self) -> Any:
        return _det(self.eye - self.T)

    @cached_property
    def trace_A(self) -> list[Any]:
        return _traces(self.A)

    @cached_property
    def trace_J(self) -> list[Any]:
        return _traces(self.J)

    @cached_property
    def trace_NF(self) -> list[Any]:
        """With the adjugate for the inverse N of I - T, which scales this and `trace_FN` alike."""
        return _traces(self.adjugate * self.F)

    @cached_property
    def trace_FN(self) -> list[Any]:
        return _traces(self.F * self.adjugate)

    def value(self, expr: Expr) -> Any:
        """That of a polynomial in the named quantities."""
        if expr not in self._values:
            self._values[expr] = self._computed(expr)
        return self._values[expr]

    def _computed(self, expr: Expr) -> Any:
        if isinstance(expr, Indexed):
            found = getattr(self, expr.base.name)
            i, j = (*map(int, expr.indices), 0)[:2]
            return found[i] if isinstance(found, list) else found[i, j].element
        if isinstance(expr, Symbol):
            return getattr(self, expr.name)
        if expr.is_Add or expr.is_Mul:
            return (sum if expr.is_Add else prod)(map(self.value, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            return self.value(expr.base) ** int(expr.exp)
        return self.x.domain.from_sympy(expr)

    def shown(self) -> dict[str, Any]:
        """As a counterexample."""
        matrices = {"F": self.F, "T": self.T, "F'": self.dF, "T'": self.dT}
        vectors = {"x": self.x, "omega": self.omega}
        return {name: matrix.to_Matrix().tolist() for name, matrix in matrices.items()} | {
            name: list(vector.to_Matrix()) for name, vector in vectors.items()
        }

    def as_model(self) -> Model:
        """A model with these values and slopes, whose rates are positive at every density."""
        states, w = [Symbol(f"x{i}") for i in range(self.m + 1)], Symbol("w")
        level = self.x.domain.to_sympy(self.w)

        def rate(value: Expr, slope: Expr) -> Expr:
            # The added term is at most half of the value.
            steep = 1 + abs(slope / value) if value else 1
            return value + slope * (w - level) / (1 + (steep * (w - level)) ** 2)

        def rates(values: DomainMatrix, slopes: DomainMatrix) -> Matrix:
            entries = map(rate, values.to_Matrix(), slopes.to_Matrix())
            return Matrix(self.m + 1, self.m + 1, list(entries))

        total = self.omega.to_Matrix().dot(Matrix(states))
        return Model(states, rates(self.F, self.dF), rates(self.T, self.dT), definitions={w: total})


class Derived(Local):
    """The same model, with n, n' and J taken from `derive`, and so from its verified formulas."""

    @cached_property
    def _formulas(self) -> Any:
        return derive(self.as_model(), only=["n", "total", "n_prime", "jacobian"])

    def _at_equilibrium(self, formulas: Sequence[Any]) -> list[Any]:
        point = dict(zip(self._formulas.model.states, self.x.to_Matrix(), strict=True))
        for formula in formulas:
            for name, definition in formula.where:
                point[name] = definition.xreplace(point)
        return [self.x.domain.from_sympy(formula.expr.xreplace(point)) for formula in formulas]

    @cached_property
    def n(self) -> Any:
        return self._at_equilibrium([self._formulas["n"]])[0]

    @cached_property
    def n_prime(self) -> Any:
        # `derive` may scale the total in its own way.
        slope, total = self._at_equilibrium([self._formulas[key] for key in ("n_prime", "total")])
        return slope * total / self.w

    @cached_property
    def J(self) -> DomainMatrix:
        rows = [self._at_equilibrium(row) for row in self._formulas["jacobian"]]
        return DomainMatrix(rows, self.A.shape, self.A.domain)
