"""From the stationary states to the characteristic matrix: (1.2) to (2.12), and (2.21)."""

import numpy as np
import sympy
from sympy import Function, Integral, Symbol, exp, oo

from derivations.farkas import integrals
from derivations.farkas.integrals import (
    Quadrature,
    blocks,
    large_matrix,
    read,
    small_matrix,
)
from derivations.farkas.models import TRIALS, E, a, root, sizes, z
from derivations.frame import Finding, claim, fraction, judge, seeded, step
from derivations.frame.identities import vanishes

s = Symbol("s")


@claim(
    "F-eq1.2",
    "Equation (1.2)",
    "A stationary density is the survival `pi`, scaled to have the total `P`.",
)
def eq1_2(
    survival: str = "exp(-Integral(mu(s), (s, 0, a)))",
    density: str = "P*pi/Integral(pi, (a, 0, oo))",
) -> Finding:
    mu, lifetime = Function("mu"), Symbol("lifetime")
    pi = read(survival, mu=mu)
    p = read(density, pi=pi).subs(Integral(pi, (a, 0, oo)), lifetime)
    return judge(
        step("It solves `p′ = −mu p` for any mortality", vanishes(p.diff(a) + mu(a) * p), "proved"),
        step("Its integral is `P`", vanishes(p / pi * lifetime - read("P")), "proved"),
        note="The equation is linear and of first order, so there is no other solution. The "
        "integral of `pi` must be finite.",
    )


@claim(
    "F-eq1.3",
    "Equation (1.3)",
    "At a positive stationary state, each species' integral `R` over age is 1.",
)
def eq1_3(integrand: str = "beta*pi") -> Finding:
    births = read("beta*p", p=read("b*pi"))
    found = [
        Quadrature(model).integrals({"R": integrand}, i)["R"]
        for model in (*TRIALS, E)
        for i in range(len(model.states))
    ]
    return judge(
        step(
            "With `p = b pi`, the birth law reads `b = b R`",
            vanishes(births - read("b") * read(integrand)),
            "proved",
        ),
        step(
            "`R = 1` at the equilibria that `derive` finds in the trial models and E, to 9 digits",
            np.allclose(found, 1, rtol=0, atol=1e-9),
            "checked",
        ),
        note="A species that is absent has `b = 0`, and its `R` need not be 1.",
    )


@claim(
    "F-lin",
    "Equations (2.2) to (2.5)",
    "A small perturbation `u` with totals `V` has the given losses and births, and those that "
    "grow like `exp(z t)` have the given profile. `dmu` is `Σ mu_j V[j]`, and `dbeta` likewise.",
)
def lin(
    losses: str = "mu*u + p*dmu",
    births: str = "beta*u + p*dbeta",
    profile: str = "exp(-z*a)*pi*(U0 - b*Integral(exp(z*s)*dmu(s), (s, 0, a)))",
) -> Finding:
    p, u, small = sympy.symbols("p u epsilon")

    def is_first_order(printed: str, name: str, n: int) -> bool:
        P, V, rate = sizes(n), sympy.symbols(f"V:{n}"), Function(name)
        moved = rate(a, *(size + small * v for size, v in zip(P, V, strict=True)))
        exact = (moved * (p + small * u)).diff(small).subs(small, 0).doit()
        change = sum(rate(a, *P).diff(size) * v for size, v in zip(P, V, strict=True))
        return vanishes(exact - read(printed, **{name: rate(a, *P), f"d{name}": change}))

    mu, dmu = Function("mu"), Function("dmu")
    pi = exp(-Integral(mu(s), (s, 0, a)))
    U = read(profile, pi=pi, dmu=dmu)
    residual = U.diff(a) + z * U + read(losses, mu=mu(a), u=U, p=read("b") * pi, dmu=dmu(a))
    return judge(
        step(
            "They are the terms of first order, for arbitrary rates and 1 to 4 species",
            all(
                is_first_order(printed, name, n)
                for printed, name in ((losses, "mu"), (births, "beta"))
                for n in range(1, 5)
            ),
            "proved",
        ),
        step(
            "The profile solves (2.3) and starts at `U0`",
            vanishes(residual) and vanishes(U.subs(a, 0).doit() - read("U0")),
            "proved",
        ),
    )


@claim(
    "F-K2n",
    "Equations (2.6) to (2.12)",
    "The growth rates `z` are the roots of the determinant of `[[A1, A − I], [A2 − I, Abar]]`, "
    "whose blocks are integrals over age of the given terms.",
)
def k2n(
    A1: str = integrals.A1, A2: str = integrals.A2, A: str = integrals.A, Abar: str = integrals.ABAR
) -> Finding:
    # Everything is linear in the totals, so one of them, V, stands for each.
    U = read("exp(-z*a)*pi*(U0 - b*W*V)")
    births = read(lin.printed["births"], u=U, p=read("b*pi"), dbeta=read("beta_j*V"))
    printed = {"A1": A1, "A2": A2, "A": A, "Abar": Abar}
    residuals = [abs(np.linalg.det(Quadrature(m).K(root(m), printed))) for m in (*TRIALS, E)]
    return judge(
        step(
            "They are the coefficients of `U0` and of each total, in the profile and in its births",
            vanishes(U - read(f"({A1})*U0 + ({A})*V"))
            and vanishes(births - read(f"({A2})*U0 + ({Abar})*V")),
            "proved",
        ),
        step(
            "The determinant is below 1e-8 at the rightmost root that `derive` encloses, in the "
            "trial models and E",
            max(residuals) < 1e-8,
            "checked",
        ),
        scan="A comma splits (2.9) in our copy. We read both parts as one integrand.",
    )


@claim(
    "F-Kn",
    "Equations (2.21) and (2.22)",
    "That determinant equals the determinant of an `n × n` matrix `K` with the given entries.",
)
def kn(entry: str = integrals.ENTRY) -> Finding:
    def agrees(n: int) -> bool:
        large, small = large_matrix(blocks(n)), small_matrix(blocks(n), entry)
        return bool(sympy.expand(large.det(method="laplace") - small.det(method="laplace")) == 0)

    def agrees_at_random(n: int) -> bool:
        random = seeded(f"blocks {n}")
        parts = {
            name: block.applyfunc(lambda x: fraction(random) if x != 0 else 0)
            for name, block in blocks(n).items()
        }
        return bool(large_matrix(parts).det() == small_matrix(parts, entry).det())

    return judge(
        step("For arbitrary integrals and n = 1, 2, 3", all(map(agrees, (1, 2, 3))), "proved"),
        step("For random fractions and n = 4, 5", all(map(agrees_at_random, (4, 5))), "checked"),
        note="It holds for every n, because the two blocks on the left are diagonal and commute.",
    )
