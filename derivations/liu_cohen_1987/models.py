"""The logistic matrix model in the paper's notation, and our examples of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import sympy
from sympy import Expr, ImmutableMatrix, Matrix, Rational, Symbol

from derivations.frame import Step, fraction, seeded, step
from derivations.frame.identities import parse, plain
from symbolic_pop import Equilibrium, Model, derive, leslie

SIZES = (2, 3, 4)


@dataclass(frozen=True)
class Logistic:
    """Model (7), with symbols or numbers. G acts on survival, and H on fertility."""

    f: tuple[Expr, ...]
    s: tuple[Expr, ...]
    G: ImmutableMatrix
    H: ImmutableMatrix

    @property
    def m(self) -> int:
        return len(self.f)

    @property
    def classes(self) -> range:
        return range(1, self.m + 1)

    @cached_property
    def names(self) -> dict[str, Any]:
        """What a printed formula may use. Sequences count from 1, as in the paper."""
        m, n = self.m, Matrix(sympy.symbols(f"n1:{self.m + 1}"))
        e, t = ([sympy.exp(-load) for load in weights * n] for weights in (self.G, self.H))
        F = Matrix(m, m, lambda i, j: self.f[j] if i == 0 else 0)
        S = Matrix(m, m, lambda i, j: self.s[j] if i == j + 1 else 0)
        sequences = {
            "f": self.f,
            "d": [sympy.Mul(*self.s[:i]) for i in range(m)],
            "g": self.G[:, 0],
            "x": sympy.symbols(f"x1:{m + 1}"),
            "n": n,
            "e": e,
            "t": t,
        }
        return {name: dict(enumerate(values, 1)) for name, values in sequences.items()} | {
            "F": F,
            "S": S,
            "M": F + S,
            "G": self.G,
            "H": self.H,
            "I": sympy.eye(m),
            "one": sympy.ones(m, 1),
            "m": m,
            "N": sum(n),
            "diag": lambda values: sympy.diag(*values.values()),
            "column": lambda values: Matrix(list(values.values())),
            "product": lambda values, k: sympy.Mul(*list(values.values())[:k]),
            "total": lambda values, k: sympy.Add(*list(values.values())[:k]),
        }

    def read(self, printed: str, **more: Any) -> Any:
        """A formula of this package's source, at this model."""
        return parse(printed, **(self.names | more))

    def each(self, printed: str, **more: Any) -> list[Any]:
        """A formula in i, for every class."""
        return [self.read(printed, i=i, **more) for i in self.classes]

    @property
    def state(self) -> list[Symbol]:
        return list(self.names["n"].values())

    @cached_property
    def model(self) -> Model:
        return leslie(
            self.each("f[i]*t[i]"),
            [s * self.names["e"][i] for i, s in enumerate(self.s, 1)],
            states=self.state,
            parameters={s: {"range": [0, 1]} for s in self.s if s.is_Symbol},
        )

    @property
    def projection(self) -> Matrix:
        """M(n), as the `Model` holds it."""
        assert self.model.fertility is not None
        return plain(self.model.fertility + self.model.transition)

    def fed(self, c: Any) -> Model:
        """Model (22), with c newborns a step. Its equilibria are the solutions of (8a)."""
        following = [c, *(self.projection * Matrix(self.state))[1:]]
        return Model(self.state, equations=dict(zip(self.state, following, strict=True)))

    def condition_18(self, weights: str = "H", factor: str = "exp(-2)") -> list[Any]:
        """The inequality for each row of H, or of G."""
        d, rows = self.each("d[i]"), self.names[weights].tolist()
        older = [sum(w * share for w, share in zip(row[1:], d[1:], strict=True)) for row in rows]
        return [row[0] > self.read(factor) * rest for row, rest in zip(rows, older, strict=True)]

    @property
    def n0(self) -> Expr:
        return sum(self.each("f[i]*d[i]"))

    @property
    def numbers(self) -> dict[str, Any]:
        """The coefficients by name, without the weights that are zero."""
        weights = {
            f"{letter}{i + 1}{j + 1}": value
            for letter, matrix in (("g", self.G), ("h", self.H))
            for (i, j), value in sorted(matrix.todok().items())
        }
        return {"f": self.f, "s": self.s, **weights}


@cache
def general(m: int, case: int = 1) -> Logistic:
    """One of the four cases, with every coefficient a symbol."""
    name = {1: "g{i}{j}", 2: "g{i}{j}", 3: "g{i}", 4: "g"}[case]
    G = ImmutableMatrix(m, m, lambda i, j: Symbol(name.format(i=i + 1, j=j + 1)))
    H = ImmutableMatrix(m, m, lambda i, j: Symbol(f"h{i + 1}{j + 1}"))
    f, s = (tuple(Symbol(f"{x}{i + 1}") for i in range(k)) for x, k in (("f", m), ("s", m - 1)))
    return Logistic(f, s, G, H if case == 1 else G)


def sampled(label: str, m: int, case: int = 1) -> Logistic:
    """A random model with n0 > 1."""
    random, symbolic = seeded(label), general(m, case)
    weights = sorted(symbolic.G.free_symbols | symbolic.H.free_symbols, key=str)
    values = {weight: fraction(random) for weight in weights}
    f = tuple(fraction(random, 1, 5) for _ in range(m))
    s = tuple(fraction(random, 0.4, 1) for _ in range(m - 1))
    return Logistic(f, s, symbolic.G.xreplace(values), symbolic.H.xreplace(values))


def on_larger(holds: Callable[[Logistic], bool], case: int = 1) -> Step:
    """Test an identity beyond the sizes at which every coefficient is a symbol."""
    found = all(holds(sampled("larger", m, case)) for m in (5, 6))
    return step("The same in random models with 5 and 6 classes", found, "checked")


@cache
def equilibria(model: Model) -> tuple[tuple[Equilibrium, ...], bool]:
    """The certified positive equilibria, and whether there is provably no other."""
    values = derive(model, only="equilibria").values
    return values["equilibria"], values["equilibria_complete"]


def at(equilibrium: Equilibrium) -> dict[Symbol, Expr]:
    """Its 30 digits as a substitution."""
    return {Symbol(f"n{i}"): sympy.Float(str(x), 30) for i, x in enumerate(equilibrium.state, 1)}


def _example(f: Sequence[int], g: Mapping[int, Any], h: Mapping[int, Any]) -> Logistic:
    """Three classes with survivals 1/2. The key 13 stands for row 1, column 3."""

    def matrix(weights: Mapping[int, Any]) -> ImmutableMatrix:
        return ImmutableMatrix(3, 3, lambda i, j: Rational(weights.get(10 * i + j + 11, 0)))

    return Logistic(tuple(map(Rational, f)), (Rational(1, 2),) * 2, matrix(g), matrix(h))


A = _example((2, 0, 1000), {11: 1, 22: 30}, {11: 1, 21: 1, 31: "1/10"})
B = _example((1, 1, 1), {13: 400, 22: 16}, {})
C = _example((1, 1, 1), {13: 6, 22: 1}, {11: "1/10", 13: 1, 21: "1/10", 23: 1, 31: "1/10", 33: 1})
D = _example((1, 1, 1), {11: 1, 13: 192, 22: 30}, {})

#: The map of A again, because its second class does not breed.
A_IN_CASE_2 = _example((2, 0, 1000), *[{11: 1, 22: 30, 31: "1/10"}] * 2)
A_WITHOUT_ZEROS = replace(
    A,
    f=(A.f[0], Rational(1, 10), A.f[2]),
    G=A.G.applyfunc(lambda weight: weight or Rational(1, 1000)),
    H=A.H.applyfunc(lambda weight: weight or Rational(1, 1000)),
)
