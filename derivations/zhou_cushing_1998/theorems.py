"""Sections 3 and 4, and the appendix: what the sign of n' says about stability."""

from derivations.frame import Finding, Step, claim, judge, step
from derivations.zhou_cushing_1998.cofactors import POSITIVE
from derivations.zhou_cushing_1998.ensembles import (
    CONSTANT_SURVIVAL,
    IRREDUCIBLE,
    NORMAL,
    ONE_BIRTH_CLASS,
    PRIMITIVE,
    USHER,
    Kind,
    sample,
)
from derivations.zhou_cushing_1998.local import Local
from derivations.zhou_cushing_1998.models import age_model, decided
from derivations.zhou_cushing_1998.trials import at_random, by_derive, for_all, identity
from symbolic_pop import Model

_DETERMINANT = "-w*s[0, 0]*uFx*n_prime/(x[0]*u[0])"
_NORM_SQUARED = "sum(h[k]^2, k, 0, m)"


@claim(
    "ZC98-signs",
    "After (19), and the start of section 4",
    "the text compares n' and `det(I - J)` with 1: it infers instability from "
    "`det(I - J) < 1`, and equates `n' < 1` with the first Jury condition.",
)
def thresholds(determinant_below: str = "1", n_prime_below: str = "1") -> Finding:
    def steps(determinant: str, n_prime: str) -> list[Step]:
        return [
            at_random("unstable", USHER, assume=f"det_I_minus_J < {determinant}"),
            at_random("det_I_minus_J > 0", IRREDUCIBLE, assume=f"n_prime < {n_prime}"),
            at_random(f"n_prime < {n_prime}", IRREDUCIBLE, assume="det_I_minus_J > 0"),
        ]

    return judge(
        *steps(determinant_below, n_prime_below),
        support=steps("0", "0"),
        slip=True,
        correct="Each comparison is with 0: `n' > 0` and `det(I - J) < 0` after (19), and "
        "`n' < 0` three times in section 4. The theorems themselves have 0.",
        scan="The scan may have turned 0 into 1.",
    )


@claim("ZC98-eq32", "Equation (32)", "`det(I - J)` is this multiple of n', under A1 to A3.")
def equation_32(determinant: str = _DETERMINANT) -> Finding:
    statement = f"det_I_minus_J == {determinant}"
    return judge(*identity(statement, IRREDUCIBLE), by_derive(statement, ONE_BIRTH_CLASS))


@claim(
    "ZC98-thm1",
    "Theorem 1",
    "under A1 to A3, a positive equilibrium with all `s[i, i] > 0` and `n' > 0` is unstable.",
)
def theorem_1(hypothesis: str = "n_prime > 0", conclusion: str = "unstable") -> Finding:
    return judge(
        at_random(conclusion, IRREDUCIBLE, assume=hypothesis),
        support=[
            for_all(f"det_I_minus_J == {_DETERMINANT}", IRREDUCIBLE),
            at_random(POSITIVE, IRREDUCIBLE),
        ],
        note="By (32) the characteristic polynomial is negative at 1, so it has a real root above "
        "1. The hypothesis on the cofactors can be dropped: see ZC98-open-sii.",
    )


@claim(
    "ZC98-thm2",
    "Theorem 2",
    "under A1 and A2, a positive equilibrium with a normal Jacobian and `n' > 0` is unstable.",
)
def theorem_2(
    hypothesis: str = "n_prime > 0",
    conclusion: str = "unstable",
    equation_33: str = "sum(u[k]^2 + 2*uh*omega[k]*u[k] + uh^2*omega[k]^2, k, 0, m)",
) -> Finding:
    normal = "sum(J[i, k]*J[j, k] - J[k, i]*J[k, j], k, 0, m) == 0"
    return judge(
        at_random(conclusion, NORMAL, assume=hypothesis),
        *identity(f"sum(sum(u[l]*J[l, k], l, 0, m)^2, k, 0, m) == {equation_33}", IRREDUCIBLE),
        support=[at_random(normal, NORMAL), at_random("A[i, j] >= 0", NORMAL)],
        note="By (33), J^T lengthens u, and the norm of a normal matrix is its spectral radius. "
        "The sample has symmetric and circulant J, and reducible A. For a reducible A the "
        "theorem presumes that n is differentiable.",
    )


def _weak_dependence(kind: Kind, falling: str, rising: str) -> list[Step]:
    return [
        at_random(falling, kind, assume="n_prime < 0", weak=True),
        at_random(rising, kind, assume="n_prime > 0", weak=True),
    ]


@claim(
    "ZC98-thm3",
    "Theorem 3",
    "if A is primitive and `|A'x|` is small enough, the equilibrium is stable when `n' < 0` and "
    "unstable when `n' > 0`.",
)
def theorem_3(if_n_falls: str = "stable", if_n_rises: str = "unstable") -> Finding:
    rescaled = age_model(["1/(1 + w)", "6/(1 + w)"], ["1/2"], "K*x0")
    verdicts = [*decided(rescaled, "unstable"), *decided(rescaled, "-n_prime*x[0] == 3/(4*K)")]
    text = (
        "with fertilities `(1, 6)/(1 + w)`, survival 1/2 and `w = K*x0`, the equilibrium is "
        "unstable for every K, though `|A'x| = 3/(4*K)`"
    )
    return judge(
        *_weak_dependence(PRIMITIVE, if_n_falls, if_n_rises),
        support=[step(text, verdicts)],
        note="The text allows two readings. The theorem is true if the bound on `|A'x|` may depend "
        "on A(w) and the weights, and we test that: the Schur–Cohn conditions are decided exactly "
        "for all small enough multiples of A'. No bound serves all models at once, as the "
        "supporting example shows.",
    )


@claim("ZC98-rem1", "Remark 1", "if `A'x = 0`, then J is A and has the eigenvalue 1.")
def remark_1(jacobian: str = "A[i, j]", eigenvalue: str = "1") -> Finding:
    def balanced(a: Local) -> Local:
        """Scale A' by x·x and take away its part along x, which leaves any A' with A'x = 0."""
        slopes = a.dA * (a.x.transpose() * a.x)[0, 0].element - a.h * a.x.transpose()
        return Local(a.F, a.T, slopes, a.dT - a.dT, a.x, a.omega)

    statements = [f"J[i, j] == {jacobian}", f"sum(J[i, k]*x[k], k, 0, m) == ({eigenvalue})*x[i]"]
    models = [balanced(model) for model in sample(IRREDUCIBLE)]
    return judge(
        *(at_random(s, IRREDUCIBLE, assume="h[i] == 0", models=models) for s in statements),
        support=[for_all("J[i, j] - A[i, j] == h[i]*omega[j]", IRREDUCIBLE, 4)],
    )


@claim(
    "ZC98-cor1-identity",
    "Before Corollary 1",
    "if T is constant and all are born into class 0, then `|A'x| = |n'| x[0]`.",
)
def norm_identity(norm: str = "n_prime*x[0]") -> Finding:
    staying = Model(
        ["x0", "x1"],
        [["1/(2*(1 + w))", "2/(1 + w)"], [0, 0]],
        [["1/2", 0], ["1/4", 0]],
        definitions={"w": "x0 + x1"},
    )
    values = ["(x[0]/2 + 2*x[1])/(1 + w)^2 == 1/5", "-n_prime*x[0] == 2/5"]
    text = (
        "with `F = [[1/2, 2], [0, 0]]/(1 + w)`, `T = [[1/2, 0], [1/4, 0]]` and `w = x0 + x1`, "
        "`|A'x|` is 1/5 and `|n'| x[0]` is 2/5"
    )
    return judge(
        *identity(f"{_NORM_SQUARED} == ({norm})^2", CONSTANT_SURVIVAL),
        support=[
            step(text, [found for value in values for found in decided(staying, value)]),
            *identity(f"{_NORM_SQUARED} == (n_prime*x[0]/N[0, 0])^2", CONSTANT_SURVIVAL),
        ],
        correct="`|A'x| = |n'| x[0]/N[0, 0]`, where `N[0, 0]` is the time that a newborn can "
        "expect to spend in class 0.",
        note="`N[0, 0]` is 1 if nobody stays in class 0 or returns to it. That is so wherever the "
        "paper uses the identity, and Corollary 1 stands.",
    )


@claim(
    "ZC98-cor1",
    "Corollary 1",
    "if T is constant and all are born into class 0, Theorem 3 holds with `|n'| x[0]` in place of "
    "`|A'x|`.",
)
def corollary_1(if_n_falls: str = "stable", if_n_rises: str = "unstable") -> Finding:
    return judge(
        *_weak_dependence(CONSTANT_SURVIVAL, if_n_falls, if_n_rises),
        support=[at_random(f"{_NORM_SQUARED} <= (n_prime*x[0])^2", CONSTANT_SURVIVAL)],
        note="Since `N[0, 0] >= 1`, a small `|n'| x[0]` makes `|A'x|` small. As in Theorem 3, how "
        "small it must be depends on A(w) and the weights.",
    )
