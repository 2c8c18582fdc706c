"""The paper's integrals (2.7) and (2.9), and its matrix K, evaluated as they are printed."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Matrix, oo

from derivations.farkas.models import a, equilibrium, rates_of, sizes, z
from derivations.frame.identities import parse
from symbolic_pop import AgeModel

#: The integrands over age, and the entry (2.22) in terms of their integrals.
A1 = "exp(-z*a)*pi"
A2 = "exp(-z*a)*beta*pi"
A = "-b*exp(-z*a)*pi*W"
ABAR = "b*(beta_j*pi - exp(-z*a)*pi*beta*W)"
INTEGRANDS = {"A1": A1, "A2": A2, "A": A, "Abar": ABAR}
ENTRY = "A1*Abar - (A2 - 1)*(A - delta)"

#: Beyond this age the examples' integrands are negligible, even at their rightmost roots.
_OLDEST = 64
_NODES = 500


def read(printed: str, **values: Any) -> Any:
    """A printed formula in the age and the z of our models."""
    return parse(printed, **{"a": a, "z": z, **values})


@cache
def _gauss() -> tuple[Any, Any]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2


class Quadrature:
    """Printed integrals at a model's equilibrium, in doubles, apart from the package's own."""

    def __init__(self, model: AgeModel):
        self._rates = rates_of(model)
        self._P = sizes(len(self._rates))
        self.state = [float(size) for size in equilibrium(model).state]
        oldest = _OLDEST if model.max_age is oo else float(model.max_age)
        self._ages, self._weights = (oldest * part for part in _gauss())
        self._earlier = np.outer(self._ages, _gauss()[0])

    def _at(self, rate: Expr, ages: Any) -> Any:
        return sympy.lambdify([a, *self._P], rate, "numpy")(ages, *self.state) + 0 * ages

    def _from_birth(self, values: Any) -> Any:
        return self._ages * (values @ _gauss()[1])

    def integrals(self, printed: Mapping[str, str], i: int, j: int = 0, at: complex = 0) -> Any:
        """Each integrand's integral over age by name, for the entry (i, j) at z = `at`."""
        beta, mu = self._rates[i]
        pi = np.exp(-self._from_birth(self._at(mu, self._earlier)))
        slope = self._at(mu.diff(self._P[j]), self._earlier)
        values = {
            "a": self._ages,
            "z": at,
            "b": self.state[i] / (pi @ self._weights),
            "pi": pi,
            "beta": self._at(beta, self._ages),
            "beta_j": self._at(beta.diff(self._P[j]), self._ages),
            "W": self._from_birth(np.exp(at * self._earlier) * slope),
        }
        symbols = [read(name) for name in values]
        return {
            name: sympy.lambdify(symbols, read(text), "numpy")(*values.values()) @ self._weights
            for name, text in printed.items()
        }

    def K(self, at: complex, printed: Mapping[str, str] = INTEGRANDS, entry: str = ENTRY) -> Any:
        """The matrix (2.22)."""

        def one(i: int, j: int) -> complex:
            return complex(read(entry, delta=int(i == j), **self.integrals(printed, i, j, at)))

        indices = range(len(self.state))
        return np.array([[one(i, j) for j in indices] for i in indices])


def blocks(n: int) -> dict[str, Matrix]:
    """The integrals of n species as unknowns."""
    return {
        "A1": sympy.diag(*sympy.symbols(f"A1_:{n}")),
        "A2": sympy.diag(*sympy.symbols(f"A2_:{n}")),
        "A": Matrix(n, n, sympy.symbols(f"A_:{n}:{n}")),
        "Abar": Matrix(n, n, sympy.symbols(f"Abar_:{n}:{n}")),
    }


def large_matrix(parts: Mapping[str, Matrix]) -> Matrix:
    """The matrix (2.10), with 2n rows."""
    one = sympy.eye(parts["A"].rows)
    rows = [[parts["A1"], parts["A"] - one], [parts["A2"] - one, parts["Abar"]]]
    return sympy.BlockMatrix(rows).as_explicit()


def small_matrix(parts: Mapping[str, Matrix], entry: str = ENTRY) -> Matrix:
    """The matrix (2.22), with n rows."""

    def one(i: int, j: int) -> Expr:
        own = {name: part[i, i if name in ("A1", "A2") else j] for name, part in parts.items()}
        return read(entry, delta=int(i == j), **own)

    return Matrix(*parts["A"].shape, one)
