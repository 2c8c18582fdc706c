"""Our examples of Farkas's model, which gives none itself."""

from functools import cache
from typing import Any, cast

import sympy
from sympy import Expr, Symbol

from derivations.frame import fraction, seeded
from derivations.frame.identities import plain
from symbolic_pop import AgeModel, AgeOrbits, derive, load, orbit

a = Symbol("a", nonnegative=True)
z = Symbol("z")


def sizes(n: int) -> tuple[Symbol, ...]:
    """P1, ..., Pn."""
    return sympy.symbols(f"P1:{n + 1}", positive=True)


def species(*rates: tuple[Any, Any], max_age: Any = "inf") -> AgeModel:
    """A model from a birth and a death rate for each species."""
    tables = {f"P{i}": {"birth": b, "death": d} for i, (b, d) in enumerate(rates, 1)}
    return AgeModel(tables, max_age=max_age)


def in_our_symbols(model: AgeModel, expr: Expr) -> Expr:
    """With the parameters at their values, and the age, sizes and z of this module."""
    known = {name: parameter.value for name, parameter in model.parameters.items()}
    known |= {x.name: P for x, P in zip(model.states, sizes(len(model.states)), strict=True)}
    known |= {model.age.name: a, "z": z}
    return expr.xreplace({x: known[x.name] for x in expr.free_symbols})


def rates_of(model: AgeModel) -> list[tuple[Expr, Expr]]:
    """The birth and death rate of each species."""
    pairs = zip(model.birth, model.death, strict=True)
    return [(in_our_symbols(model, beta), in_our_symbols(model, mu)) for beta, mu in pairs]


def described(model: AgeModel) -> dict[str, Any]:
    """The rates by name, for a counterexample."""
    return {
        f"{name}{i}": rate
        for i, pair in enumerate(zip(model.birth, model.death, strict=True), 1)
        for name, rate in zip(("beta", "mu"), pair, strict=True)
    } | {name: parameter.value for name, parameter in model.parameters.items()}


@cache
def equilibrium(model: AgeModel) -> Any:
    """The least positive equilibrium, certified, with the rightmost root of det K."""
    return derive(model, only="equilibria", digits=15).values["equilibria"][0]


def root(model: AgeModel) -> complex:
    """That root. Each example for which this is asked has one."""
    found = equilibrium(model).rightmost_root
    assert found is not None
    return complex(*map(float, found))


def simulated(model: AgeModel, duration: float, steps: int) -> Any:
    """The nonlinear model, from 1% above its equilibrium."""
    (run,) = cast(AgeOrbits, orbit(model, duration=duration, steps=steps)).runs
    return run


@cache
def exact_K(model: AgeModel) -> sympy.Matrix:
    """K(z) from `derive`, for a model with every size 1 at equilibrium."""
    K = in_our_symbols(model, plain(derive(model, only="K")["K"]))
    return K.subs(dict.fromkeys(sizes(K.rows), 1)).applyfunc(sympy.factor)


@cache
def planted(label: str, n: int, chain: bool = False) -> tuple[AgeModel, sympy.Matrix]:
    """A random model whose equilibrium has every size 1, and its matrix of ∂R_i/∂P_j."""
    random = seeded(label)
    slopes = sympy.Matrix(n, n, lambda i, j: fraction(random, -1, 1, 7))
    slopes = slopes.upper_triangular() if chain else slopes
    effects = slopes * sympy.Matrix([P - 1 for P in sizes(n)])
    deaths = [random.randint(1, 3) for _ in range(n)]
    pairs = zip(deaths, effects, strict=True)
    return species(*((f"{k * k}*a*exp({effect})", k) for k, effect in pairs)), slopes


#: The counterexample to Theorem 2.6, and a food chain with it at the bottom.
E = cast(AgeModel, load("farkas-counterexample"))
E_IN_A_CHAIN = cast(AgeModel, load("farkas-food-chain"))

#: It meets the hypotheses of Theorem 2.6 and has K in closed form.
RISING_FERTILITY = species(("(1 + 9*a)/(5*(1 + P1))", 1))

#: One, two and three species, with sizes and age in both rates.
TRIALS = (
    species(("9*a*exp(-a/2)/(1 + P1)", "1 + P1/3")),
    species(
        ("4*a*exp(-P1/4 - P2)", "1/2 + a*P2/10"),
        ("3*exp(-P1 - P2/5 - a/4)", "1/5 + a/10 + P1/8"),
        max_age=5,
    ),
    species(
        ("6*a*exp(-P1 - P2/4)", "1 + P3/5"),
        ("5*a*exp(-P2 - P3/3)", "1 + P1/4"),
        ("(2 + 3*a)*exp(-P3 - P1/5)", "1 + P2/6"),
    ),
)
