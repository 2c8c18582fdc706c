"""Section 3: the general theorems."""

from typing import Any

import numpy as np
import sympy
from sympy import Matrix, Rational

from derivations.discrete import orbits_of
from derivations.frame import Finding, Step, claim, fraction, judge, seeded, step, survival_matrix
from derivations.frame.identities import identity, parse
from derivations.onset import Germ, germ_of
from derivations.onset_models import (
    GENERAL,
    RANDOM,
    followed,
    general_germs,
    leaves_at,
    on_each,
    origin_turns_at,
    random_germs,
)
from symbolic_pop import Claim, Model, check, derive, load, stability_regions

TRUE_N1 = "-W*E*(DB + DT)*V"


def coefficient(germ: Germ, formula: str) -> sympy.Expr:
    """A formula for n1. This paper writes B for the scaled fertilities."""
    return germ.value(formula, DB=germ.notation["DN"])


def hypotheses(text: str, model: Model, primitive: bool) -> Step:
    """A1 and A2 on the cone, and A3, which follows from irreducibility with one newborn class."""
    found = {h.name: h.verdict for h in derive(model, only="hypotheses").hypotheses}
    needed = [found[name] for name in ("nonnegative", "column_sums", "invertible", "irreducible")]
    fourth = "holds" if primitive else "fails"
    return step(text, set(needed) == {"holds"} and found["primitive"] == fourth, "proved")


@claim("C94-thm1", "Theorem 1", "With constant rates, `n` and `λ` lie on the same side of 1.")
def theorem_1(statement: str = "(n - 1)*(lam - 1) > 0") -> Finding:
    random, sizes, agree = seeded("linear"), (2, 3, 4) * 4, []
    for size in sizes:
        F = Matrix(size, size, lambda i, j: fraction(random)) * Rational(1, size)
        model = Model([f"x{i}" for i in range(size)], F, survival_matrix(random, size))
        values = derive(model, only=["n0", "lambda0"]).values
        n, lam = (Rational(str(values[key])) for key in ("n0", "lambda0"))
        agree.append(bool(parse(statement, n=n, lam=lam)))
    return judge(
        step(
            f"The signs agree in {len(sizes)} random models of 2 to 4 classes",
            all(agree),
            "checked",
        ),
        on_each(
            f"At `n = 1`, every multiple of `V` is a linear equilibrium in {RANDOM}",
            random_germs(),
            lambda germ: germ.value("Q*V") == germ.V == germ.value("(N + T)*V"),
        ),
        cited="The theorem for every size, which the paper quotes from Cushing and Zhou.",
    )


@claim(
    "C94-thm2",
    "Theorem 2",
    "Under A1 to A3 a continuum of equilibria leaves the origin at `n = 1`, and starts positive. "
    "With A4 and A5 it stays positive and is unbounded.",
)
def theorem_2(onset: str = "1") -> Finding:
    return judge(
        on_each(
            f"Continuation finds a positive branch that starts there in {RANDOM}",
            random_germs(),
            lambda germ: leaves_at(germ, parse(onset)),
        ),
        step(
            "The LPA model has no positive equilibrium below that `n`",
            check("lpa", Claim("no equilibrium", assume=f"n0 < {onset}")),
        ),
        support=[hypotheses("The LPA model meets A1 to A4 on the cone", load("lpa"), True)],
        cited="Rabinowitz's global bifurcation theorem, for the continuum and its alternative.",
    )


def _net_reproduction(germ: Germ) -> Any:
    """n q(x) at the equilibria that continuation finds, from the definition in doubles."""
    rates = sympy.lambdify([germ.states], [germ.N, germ.T])
    found = []
    for n, state in followed(germ).equilibria:
        B, T = rates(state)
        found.append(n * abs(np.linalg.eigvals(np.linalg.solve(np.eye(len(T)) - T, B))).max())
    return np.array(found)


@claim("C94-eq5", "Equation (5)", "At an equilibrium `n q(x) = 1`.")
def equation_5(value: str = "1") -> Finding:
    invariant = Claim(f"n == {value}", at="equilibrium")
    return judge(
        step("It holds at every positive equilibrium of the LPA model", check("lpa", invariant)),
        on_each(
            f"So it does, to 8 digits, along the branch near the onset in {RANDOM}",
            random_germs(),
            lambda germ: abs(_net_reproduction(germ) - float(parse(value))).max() < 1e-8,
        ),
        note=(
            "The equilibrium must be positive: then it is an eigenvector of a nonnegative matrix "
            "for its spectral radius, in any dimension. At the origin `n q = n`."
        ),
    )


@claim(
    "C94-thm3",
    "Theorem 3",
    "Under A1 to A4 the origin is stable for `n < 1`, and unstable for `n > 1`.",
)
def theorem_3(threshold: str = "1") -> Finding:
    linearised = [(g.at_base(g.jacobian), g.value("N + T")) for g in general_germs()]
    sides_of_threshold = [
        Claim("lambda0 < 1", assume=f"n0 < {threshold}"),
        Claim("lambda0 > 1", assume=f"n0 > {threshold}"),
    ]
    return judge(
        on_each(
            f"The spectral radius passes 1 at that `n` in {RANDOM}",
            random_germs(),
            lambda germ: origin_turns_at(germ, parse(threshold)),
        ),
        step("It does so in the LPA model, for all parameters", check("lpa", sides_of_threshold)),
        support=[
            identity(f"The Jacobian there is the projection matrix in {GENERAL}", *linearised)
        ],
    )


@claim(
    "C94-thm4",
    "Theorem 4",
    "The branch starts as `n = 1 + n1 ε`. It is stable if `n1 > 0`, and unstable if `n1 < 0`.",
)
def theorem_4_coefficient(n1: str = "-W*(DB + DT)*V") -> Finding:
    model = load("forward-counterexample")
    germ = germ_of(model)
    printed, true = coefficient(germ, n1), germ.expansion.rho
    near_onset = [Claim(word, assume="1 < n0 < 1.1") for word in ("exists", "stable")]
    mended = [
        (coefficient(g, TRUE_N1), g.expansion.rho) for g in (*general_germs(), *random_germs())
    ]
    return judge(
        step(
            "It has the right sign for `B[1,2] = 1/(1 + 3 x2)`, `T[2,1] = (1 + 2 x2)/(2 + 2 x2)`, "
            "`T[2,2] = 1/2` (the catalogue's `forward-counterexample`)",
            printed * true > 0,
            "proved",
            {"printed n1": printed, "true n1": true},
        ),
        support=[
            hypotheses("That model meets A1 to A4", model, True),
            step(
                "It has a stable positive equilibrium for `1 < n < 1.1`", check(model, near_onset)
            ),
            identity(f"The corrected formula is exact in {GENERAL}, and in {RANDOM}", *mended),
        ],
        correct=f"`n1 = {TRUE_N1}`. The row `W E`, not `W`, is the left eigenvector of `B + T`.",
        scan="Not the cause: section 4 computes the same `W`, for the matrix `E B`.",
        note="The 1995 chapter has the right coefficient (C95-rho).",
    )


@claim("C94-thm4b", "Theorem 4", "A1 to A3 suffice for `n1 > 0` to make the branch stable.")
def theorem_4_hypotheses(conclusion: str = "stable") -> Finding:
    model = load("imprimitive-counterexample")
    germ = germ_of(model)
    both = [coefficient(germ, formula) for formula in ("-W*(DB + DT)*V", TRUE_N1)]
    return judge(
        step(
            "It is so for `1 < n < 1.001` with `B[1,2] = 2/(1 + x1)` and `T[2,1] = 1/(2 + 2 x2)` "
            "(the catalogue's `imprimitive-counterexample`, whose `r` is `n`)",
            check(model, Claim(conclusion, assume="1 < n0 < 1.001")),
        ),
        support=[
            hypotheses("That model meets A1 to A3, and not A4", model, False),
            step(
                f"The printed `n1` is {both[0]} and the true one {both[1]}, both positive",
                min(both) > 0,
                "proved",
            ),
            step("Every one of its positive equilibria is unstable", check(model, "unstable")),
        ],
        correct=(
            "Assume A4 too, as Theorem 3 does. Without it a second eigenvalue may lie on the unit "
            "circle at the onset; here it is -1 and moves outward. C95-thm3 is the mended theorem."
        ),
    )


@claim(
    "C94-thm5",
    "Lemma 1, Theorem 5",
    "Under A1 to A7 the population persists uniformly when `n > 1`.",
)
def theorem_5(threshold: str = "1") -> Finding:
    n = parse(threshold) * Rational(21, 20)
    model = load("lpa").with_values(b=n, mu_l="1/2", mu_a="1/2")
    starts = [[size * (i == k) for i in range(3)] for k in range(3) for size in (1e-12, 1, 1e3)]
    smallest = orbits_of(model, start=starts, steps=4000, keep=100).states.sum(axis=-1).min()
    met = "persistence" in stability_regions("lpa").proved_for_all_parameters
    return judge(
        step(
            f"With `n` 5% above the threshold, {len(starts)} LPA orbits that start on the axes, "
            "from 1e-12 to 1e3, all end with a total above 1",
            smallest > 1,
            "checked",
        ),
        support=[step("The LPA model meets the hypotheses of persistence", met, "proved")],
        cited="Theorem 4.1 of Hofbauer and So (1989).",
        note=(
            "A7 can be dropped. If `u` is the left Perron vector at the origin, `u x` grows by a "
            "fixed factor in each step while `x` is small, and that is Lemma 1."
        ),
    )
