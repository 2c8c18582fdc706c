"""Theorems 2.1 to 2.3 and their remarks: what det K says at 0 and at infinity."""

import numpy as np
import sympy
from sympy import Function, Integral, Symbol, exp, oo

from derivations.farkas.integrals import (
    ABAR,
    ENTRY,
    Quadrature,
    blocks,
    large_matrix,
    read,
)
from derivations.farkas.models import (
    TRIALS,
    E,
    a,
    described,
    equilibrium,
    exact_K,
    planted,
    root,
    simulated,
    species,
    z,
)
from derivations.frame import Finding, Step, claim, judge, step
from derivations.frame.identities import vanishes
from symbolic_pop import AgeModel

TWO_LOGISTIC = species((2, "1 + P1"), (2, "1 + P2"))
LINEARISATION = (
    "Prüss's principle of linearised stability, as the paper quotes it. We have not seen his paper."
)


@claim(
    "F-thm2.1",
    "Theorem 2.1",
    "An equilibrium is stable if every root of `det K` has a negative real part, and unstable if "
    "one has a positive real part.",
)
def thm2_1(stable_if: str = "re(z) < 0") -> Finding:
    def returns(model: AgeModel, duration: float) -> bool:
        run = simulated(model, duration, 4000)
        half = len(run.states) // 2
        swings = [np.ptp(part, axis=0).max() for part in (run.states[:half], run.states[half:])]
        near = np.allclose(run.states[-1], np.array(equilibrium(model).state, float), rtol=1e-3)
        return bool(near and swings[1] < swings[0])

    runs = ((TRIALS[0], 60), (TRIALS[1], 20), (TRIALS[2], 60), (E, 200))
    return judge(
        step(
            "In the trial models and E, a simulated perturbation of 1% fades exactly if the "
            "rightmost root meets the condition",
            all(returns(m, time) == bool(read(stable_if, z=root(m))) for m, time in runs),
            "checked",
        ),
        cited=LINEARISATION,
        note="With no maximum age, mortality must stay away from 0 at great ages, and `K` is "
        "defined only to the right of minus that bound, where its integrals converge.",
    )


@claim("F-thm2.2", "Theorem 2.2", "As real `z` grows, `det K(z)` tends to the given limit.")
def thm2_2(limit: str = "-1**n") -> Finding:
    def in_general(formula: str) -> bool:
        # The integrals with exp(-z a) vanish in the limit (2.14), and Abar stays finite.
        limits = [blocks(n) | dict.fromkeys(("A1", "A2", "A"), sympy.zeros(n)) for n in range(1, 6)]
        found = [large_matrix(parts).det(method="laplace") for parts in limits]
        return found == [read(formula, n=n) for n in range(1, 6)]

    determinant = sympy.factor(exact_K(TWO_LOGISTIC).det())
    return judge(
        step(
            "The limit for two logistic species that do not interact",
            sympy.limit(determinant, z, oo) == read(limit, n=2),
            "proved",
            {**described(TWO_LOGISTIC), "det K": determinant},
        ),
        step("The limit for any rates and n = 1 to 5, from (2.14)", in_general(limit), "proved"),
        support=[step("`(-1)**n` is that limit", in_general("(-1)**n"), "proved")],
        slip=True,
        correct="The limit is `(−1)^n`, as the paper's own proof shows.",
        scan="The brackets may have been lost in the scan.",
    )


def _entry_at_zero(formula: str) -> Step:
    """Compare K(0) with a formula in P and the derivative R_j, under the integral sign."""
    s, size = Symbol("s"), Symbol("size")
    beta, mu = Function("beta")(a, size), Function("mu")(s, size)
    pi, W = exp(-Integral(mu, (s, 0, a))), Integral(mu.diff(size), (s, 0, a))
    Abar = read(ABAR, z=0, beta=beta, beta_j=beta.diff(size), pi=pi, W=W)
    entry = read(ENTRY, A1=read("P/b"), A2=1, Abar=Abar)
    return step(
        f"`K[i,j](0) = {formula}` for arbitrary rates and any n",
        vanishes(entry - read(formula, R_j=(beta * pi).diff(size))),
        "proved",
    )


@claim("F-eq2.19", "Equation (2.19)", "`det K(0)` is the determinant with the given entries.")
def eq2_19(entry: str = "P*R_j") -> Finding:
    pairs = [(np.linalg.det(Quadrature(m).K(0)), equilibrium(m).det_K_at_0) for m in (*TRIALS, E)]
    return judge(
        _entry_at_zero(entry),
        step(
            "The printed `det K(0)` is the one that `derive` encloses, in the trial models and E, "
            "to 8 digits",
            all(
                theirs is not None and abs(ours / float(theirs) - 1) < 1e-8
                for ours, theirs in pairs
            ),
            "checked",
        ),
    )


def _grows(text: str, models: list[AgeModel]) -> Step:
    """Whether det K, which is rational in these models, has a positive real root in each."""

    def has_root(model: AgeModel) -> bool:
        polynomial = sympy.Poly(sympy.numer(sympy.cancel(exact_K(model).det())), z)
        return any(found > 0 for found in polynomial.real_roots())

    return step(text, all(map(has_root, models)) if models else None, "checked")


@claim(
    "F-thm2.3",
    "Theorem 2.3",
    "An equilibrium is unstable if the sign of `det(R_j)` differs from that of the limit in "
    "Theorem 2.2.",
)
def thm2_3(unstable_if: str = "(-1)**n*det < 0") -> Finding:
    drawn = [planted(f"sign {k}", 1 + k % 3) for k in range(12)]
    models = [model for model, R in drawn if read(unstable_if, n=R.rows, det=R.det())]
    flat = species(("exp(-(P1 - 1)**3)", 1))
    u = Symbol("u")
    drift = ((flat.birth[0] - flat.death[0]) * flat.states[0]).subs(flat.states[0], 1 + u)
    return judge(
        _grows(
            f"`det K` has a positive real root in the {len(models)} of 12 random models with 1 to "
            "3 species that meet the condition",
            models,
        ),
        support=[
            step(
                "Two logistic species that do not interact have `det K(0) > 0` and are stable",
                exact_K(TWO_LOGISTIC).det().subs(z, 0) > 0
                and equilibrium(TWO_LOGISTIC).stability == "stable",
                "checked",
            ),
            step(
                "With `beta = exp(−(P − 1)^3)` and `mu = 1`, `det K(0) = 0`, but `u = P − 1` obeys "
                "`u′ = −u^3 + O(u^4)`, so `P = 1` attracts",
                exact_K(flat).subs(z, 0).is_zero_matrix and drift.as_leading_term(u) == -(u**3),
                "proved",
            ),
        ],
        cited="Theorem 2.1, for the step from a positive root to instability.",
        correct="The condition must be read as `(−1)^n det(R_j) < 0`. It fails if the sign is "
        "taken as −1 for every n, or if a determinant of zero counts as having a different sign.",
        scan="The brackets of `(−1)^n` are missing as in Theorem 2.2, perhaps from the scan.",
        note="For every n, the root exists by F-thm2.2, F-eq2.19 and the intermediate value "
        "theorem. The converse is false: E passes this test and is unstable.",
    )


@claim(
    "F-rem2.4",
    "Remark 2.4",
    "Two competing or two cooperating species are unstable if they affect each other more than "
    "themselves.",
)
def rem2_4(unstable_if: str = "R11*R22 < R12*R21") -> Finding:
    condition = read(unstable_if)
    determinant = sympy.Matrix(2, 2, sympy.symbols("R1:3(1:3)")).det()
    rivals = species((4, "1 + P1 + 2*P2"), (4, "1 + 2*P1 + P2"))
    partners = species(("a*exp(2*P2 - P1 - 1)", 1), ("a*exp(2*P1 - P2 - 1)", 1))
    return judge(
        step(
            "The condition is that of Theorem 2.3 for n = 2",
            vanishes(condition.lts - condition.gts - determinant),
            "proved",
        ),
        _grows("There is a positive real root in an example of each kind", [rivals, partners]),
        cited="Theorem 2.1, for the step from a positive root to instability.",
        note="The signs of `R12` and `R21` play no part.",
    )


@claim(
    "F-rem2.7",
    "Remark 2.7",
    "A food chain is unstable if some species' own derivative `R_i` meets the condition.",
)
def rem2_7(unstable_if: str = "R_i > 0") -> Finding:
    drawn = [planted(f"chain {k}", 2 + k % 2, chain=True) for k in range(6)]
    models = [m for m, R in drawn if any(read(unstable_if, R_i=own) for own in R.diagonal())]
    return judge(
        _entry_at_zero("P*R_j"),
        _grows(
            f"`det K` has a positive real root in the {len(models)} of 6 random chains of 2 or 3 "
            "species that meet the condition",
            models,
        ),
        cited="Theorem 2.1, for the step from a positive root to instability.",
        note="For every n, the factor `K[i,i]` goes from a positive value at 0 to −1. This says "
        "more than Theorem 2.3, which misses an even number of such factors.",
    )
