"""Section 4: local stability, and the exact range of it in case 4."""

from dataclasses import replace
from functools import cache

import numpy as np
import sympy
from sympy import Matrix, Rational, Symbol
from sympy.polys.matrices import DomainMatrix

from derivations.discrete import orbits_of
from derivations.frame import Finding, Step, claim, judge, step
from derivations.frame.identities import parse, plain, vanishes
from derivations.liu_cohen_1987.models import (
    SIZES,
    A,
    Logistic,
    equilibria,
    general,
    on_larger,
    sampled,
)
from derivations.liu_cohen_1987.uniqueness import case4, case4_equilibrium, put
from symbolic_pop import Claim, Equilibrium, check, derive


@cache
def _jacobian(case: Logistic) -> Matrix:
    return plain(derive(case.model, only="jacobian")["jacobian"])


@claim("LC87-jac", "Section 4", "The Jacobian has the given matrix form in cases 1 and 2.")
def jac(
    case_1: str = "F*diag(t)*(I - diag(n)*H) + S*diag(e)*(I - diag(n)*G)",
    case_2: str = "M*diag(e)*(I - diag(n)*G)",
) -> Finding:
    def is_derivative(case: Logistic) -> bool:
        following = case.projection * Matrix(case.state)
        return vanishes(case.read(case_1) - following.jacobian(case.state))

    return judge(
        *(
            step(
                f"It is the Jacobian from `derive` at every state, in case {k}, for m = 2, 3, 4",
                all(vanishes(general(m, k).read(form) - _jacobian(general(m, k))) for m in SIZES),
                "proved",
            )
            for k, form in enumerate((case_1, case_2), 1)
        ),
        on_larger(is_derivative),
    )


@claim("LC87-jac3", "After Theorem 3", "In cases 3 and 4, `diag(n) G` has the given form.")
def jac3(case_3: str = "diag(g)*diag(n)*one.T", case_4: str = "g[1]*column(n)*one.T") -> Finding:
    def tested(text: str, k: int, form: str) -> Step:
        try:
            holds = all(vanishes(general(m, k).read(f"diag(n)*G - ({form})")) for m in SIZES)
        except sympy.ShapeError:
            holds = False
        return step(f"{text} is defined and equals `diag(n) G`, for m = 2, 3, 4", holds, "proved")

    return judge(
        tested("The form for case 3", 3, case_3),
        tested("The form for case 4", 4, case_4),
        support=[tested("The corrected form", 3, "diag(g)*diag(n)*one*one.T")],
        slip=True,
        correct="In case 3 it is `diag(g[i] n[i]) 1 1ᵀ`. A square matrix cannot multiply the row "
        "`1ᵀ` from the left.",
        scan="The column of ones may have been lost in the scan.",
    )


def _attracts(case: Logistic, equilibrium: Equilibrium) -> bool:
    """Whether an orbit that starts 0.1% away returns."""
    state = np.array(equilibrium.state, dtype=float)
    start = state * (1 + 1e-3 * np.cos(np.arange(case.m)))
    states = orbits_of(case.model, start=list(start), steps=2000, exponents=0).states
    return bool(np.allclose(np.reshape(states, (-1, case.m))[-1], state, rtol=1e-8, atol=0))


def _ricker_attracts_at_2() -> Step:
    u = Symbol("u")
    once = (2 + u) * sympy.exp(-u) - 2
    twice = sympy.series(once.subs(u, once), u, 0, 4).removeO()
    return step(
        f"For m = 1, `r = 2` and `g = 1`, the eigenvalue is −1, and two steps take `u = N − 2` to "
        f"`{twice} + O(u**4)`, which is nearer 0",
        once.diff(u).subs(u, 0) == -1 and ((twice - u) / u**3).expand().is_negative,
        "proved",
    )


@claim(
    "LC87-thm3",
    "Theorem 3",
    "An equilibrium is locally stable exactly if the Jacobian's spectral radius is below 1.",
)
def thm3(bound: float = 1) -> Finding:
    cases = [A, *(sampled("thm3", m, 3) for m in range(1, 6))]
    pairs = [(case, found) for case in cases for found in equilibria(case.model)[0]]
    agree = all(
        found.spectral_radius is not None
        and (found.spectral_radius < bound) == _attracts(case, found)
        for case, found in pairs
    )
    return judge(
        step(
            f"A nearby orbit returns exactly if the criterion is met, at the {len(pairs)} "
            "equilibria of example A and 5 random models",
            agree,
            "checked",
        ),
        support=[_ricker_attracts_at_2()],
        cited="The principle of linearised stability for maps.",
        correct="The theorem is right for the linearised model, which is the paper's setting, and "
        "for the map itself unless the radius is exactly 1. There the map can still be "
        "asymptotically stable, so for the map the words “only if” are too strong.",
    )


@claim(
    "LC87-ricker",
    "End of Section 4",
    "With one class and `r = log f[1]`, the equilibrium, its eigenvalue and the range of linear "
    "stability are those of the Ricker map.",
)
def ricker(size: str = "log(f1)/g", slope: str = "1 - log(f1)", largest_r: str = "2") -> Finding:
    model = general(1, 4).model
    formulas = [Claim(x, at="equilibrium") for x in (f"n1 == {size}", f"jacobian[0, 0] == {slope}")]
    ranges = [
        Claim("f1 > 1", at="equilibrium"),
        Claim("stable", assume=f"1 < f1 < exp({largest_r})"),
        Claim("unstable", assume=f"f1 > exp({largest_r})"),
    ]
    return judge(
        step("The equilibrium and its eigenvalue", check(model, formulas)),
        step("No equilibrium below the range, stable in it, unstable above", check(model, ranges)),
        note="The nonlinear map is stable at `r = 2` as well; see LC87-thm3.",
    )


def _has_spectrum(case: Logistic, eigenvalue: str) -> bool:
    """Whether J has the eigenvalues of M/lam, with the given one in place of 1."""
    z, values = Symbol("z"), case4_equilibrium(case, **case4.printed)

    def polynomial(matrix: Matrix) -> sympy.Expr:
        entries = put(values, matrix).subs(case.read("log(lam)"), Symbol("r"))
        field = DomainMatrix.from_Matrix(entries.applyfunc(sympy.cancel))
        return sympy.Poly(map(field.domain.to_sympy, field.charpoly()), z).as_expr()

    new = case.read(eigenvalue).subs(case.read("log(lam)"), Symbol("r"))
    return vanishes(
        polynomial(_jacobian(case)) * (z - 1) - polynomial(case.read("M/lam")) * (z - new)
    )


def _with_eigenvalue(case: Logistic, lam: Rational) -> Logistic:
    scale = sum(case.each("f[i]*d[i]/lam**i", lam=lam))
    return replace(case, f=tuple(f / scale for f in case.f))


@claim(
    "LC87-range",
    "Case 4, completed",
    "In case 4 the equilibrium is linearly stable exactly if `1 < lam < exp(2)` and the ages with "
    "`f[i] > 0` have no common divisor. In the coefficients, the range is "
    "`Σ f[i] d[i] exp(−2i) < 1 < Σ f[i] d[i]`.",
)
def stable_range(eigenvalue: str = "1 - log(lam)", limit: str = "exp(2)") -> Finding:
    sides = [
        Claim("stable", assume=f"1 < lambda0 < {limit}"),
        Claim("unstable", assume=f"lambda0 > {limit}"),
    ]
    below = sympy.floor(1000 * parse(limit)) / 1000
    straddled = all(
        equilibria(_with_eigenvalue(sampled("range", m, 4), lam).model)[0][0].stability == expected
        for m in range(3, 7)
        for lam, expected in ((below, "stable"), (below + Rational(1, 1000), "unstable"))
    )
    periodic = replace(sampled("range", 4, 4), f=tuple(map(Rational, (0, 3, 0, 5))))
    radius = equilibria(periodic.model)[0][0].spectral_radius
    return judge(
        step(
            f"The Jacobian has the eigenvalues of `M/lam`, with `{eigenvalue}` in place of 1, for "
            "m = 1 to 4",
            all(_has_spectrum(general(m, 4), eigenvalue) for m in (1, *SIZES)),
            "proved",
        ),
        step(
            "With every `f[i] > 0` it is stable in the range and unstable above, for m = 1, 2",
            [found for m in (1, 2) for found in check(general(m, 4).model, sides)],
        ),
        step(
            "Stability changes within 0.001 of the limit in 4 random models with 3 to 6 classes",
            straddled,
            "checked",
        ),
        step(
            "With births at ages 2 and 4 alone, a model has spectral radius 1 to 25 digits",
            radius is not None and abs(radius - 1) < 1e-25,
            "certified",
        ),
        support=[_ricker_attracts_at_2()],
        note="For every m, `J = M/lam − g n 1ᵀ` and `M n = lam n`. A change of rank one along an "
        "eigenvector moves only that eigenvalue, here from 1 to `1 − g N = 1 − log(lam)`. The "
        "others lie inside the unit circle exactly if the fertile ages have no common divisor. "
        "The proportions `n/N` follow the linear model, and on the ray through the equilibrium "
        "the map is Ricker's with `r = log(lam)`. So the map itself is asymptotically stable at "
        "`lam = exp(2)` too, and never is if the ages have a common divisor.",
    )
