"""Section 2, and the start of section 3: n, its derivative, and the Jacobian."""

from derivations.frame import Finding, claim, judge
from derivations.zhou_cushing_1998.ensembles import IRREDUCIBLE, ONE_BIRTH_CLASS, USHER
from derivations.zhou_cushing_1998.models import frozen_usher, on
from derivations.zhou_cushing_1998.trials import at_random, by_derive, for_all, identity

# into[i] is T[i, i - 1], and the empty product 1 for i = 0.
_GROWTH = "into[j]*prod(T[k, k - 1], k, j + 1, i)"
_INTO = "prod(T[k, k - 1], k, i + 1 - min(i, 1), i)"
_RESIDENCE = {"into": _INTO, "e": f"{_GROWTH}/prod(1 - T[k, k], k, j, i)"}


@claim(
    "ZC98-def1",
    "Definition 1",
    "`N = (I - T)^-1` is nonnegative, n is the dominant eigenvalue of `N F` and also of `F N`, "
    "and n is 1 at a positive equilibrium.",
)
def definition_1(inverse: str = "N[i, j] >= 0", at_equilibrium: str = "n == 1") -> Finding:
    return judge(
        at_random(inverse, IRREDUCIBLE),
        *identity("trace_NF[i] == trace_FN[i]", IRREDUCIBLE, 2),
        *identity("sum(N[i, k]*sum(F[k, l]*x[l], l, 0, m), k, 0, m) == x[i]", IRREDUCIBLE),
        by_derive(at_equilibrium, ONE_BIRTH_CLASS),
        note="In any dimension N is the sum of the powers of T, and `F N` is similar to `N F`. "
        "A nonnegative matrix that fixes a positive vector has spectral radius 1.",
    )


@claim(
    "ZC98-eq11",
    "Equation (11)",
    "at a positive equilibrium of an irreducible model, `∂n/∂x_i = u·(∂A/∂x_i)x / u·Fx`, and the "
    "denominator is positive.",
)
def equation_11(
    partial: str = "sum(sum(u[k]*(dF[k, l] + dT[k, l])*x[l], l, 0, m), k, 0, m)/uFx",
) -> Finding:
    return judge(
        *identity(f"n_prime == {partial}", IRREDUCIBLE),
        at_random("uFx > 0", IRREDUCIBLE),
        scan="The display is illegible, so we rebuilt it from (9). The line before (9) shows the "
        "derivative of F twice, where the second must be that of T.",
        note="Here `dF`, `dT` and `n_prime` are derivatives in one x_i. The entries of `dF` and "
        "`dT` are free, so the test covers any dependence on the state.",
    )


@claim("ZC98-eq14", "Equation (14)", "at a positive equilibrium, `n'(w) = u·A'x / u·Fx`.")
def equation_14(n_prime: str = "uh/uFx") -> Finding:
    statement = f"n_prime == {n_prime}"
    return judge(
        *identity(statement, IRREDUCIBLE, 4),
        by_derive(statement, ONE_BIRTH_CLASS),
        note="The left side comes from differentiating `det(n (I - T) - F) = 0`. The formula "
        "needs n = 1, so it says nothing about other values of w.",
    )


@claim(
    "ZC98-eij",
    "Section 2, before (17)",
    "in an Usher model, the time `e[i, j]` that a member of class j will spend in class i is the "
    "product of `T[k, k - 1]` over `j <= k <= i`, with `T[0, -1] = 1`, divided as shown.",
)
def residence_times(denominator: str = "prod(1 - T[j, j], k, j, i)") -> Finding:
    printed = {**_RESIDENCE, "e": f"{_GROWTH}/({denominator})"}
    return judge(
        *identity("e[i, 0] == N[i, 0]", USHER, 5, printed),
        support=identity("e[i, j] == into[j]*N[i, j] for j <= i", USHER, 5, _RESIDENCE),
        slip=True,
        correct="The denominator is `prod(1 - T[k, k], k, j, i)`. Even then `e[i, j]` is the "
        "expected time `N[i, j]` only for j = 0. For j > 0 it is that time multiplied by "
        "`into[j] = T[j, j - 1]`, a factor that the paper's left eigenvector rightly divides out.",
        scan="The subscript jj may be a misreading of kk.",
    )


@claim(
    "ZC98-eq17",
    "Equation (17) and what follows",
    "for an Usher model, the `e[i, j]` give n, the equilibrium, the left eigenvector and n'.",
)
def equation_17(
    n: str = "sum(f[k]*e[k, 0], k, 0, m)",
    equilibrium: str = "w*e[i, 0]/sum(omega[k]*e[k, 0], k, 0, m)",
    left: str = "sum(F[0, k]*e[k, i], k, i, m)/into[i]",
    denominator: str = "w/sum(omega[k]*e[k, 0], k, 0, m)",
    n_prime: str = "sum(sum(u[k]/u[0]*dA[k, l]*e[l, 0], l, 0, m), k, 0, m)",
) -> Finding:
    frozen = {"e": "prod(g[k], k, 1, i)/prod(1 - t[k], k, 0, i)"}
    sides = {"x[i]": equilibrium, "u[i]/u[0]": left, "uFx/u[0]": denominator, "n_prime": n_prime}
    statements = [f"{name} == {formula}" for name, formula in sides.items()]
    return judge(
        on(frozen_usher, f"n == {n}", m=range(1, 6), where=frozen, anywhere=True),
        *(for_all(statement, USHER, 3, _RESIDENCE) for statement in statements),
        *(at_random(statement, USHER, where=_RESIDENCE) for statement in statements),
        note="This uses the corrected `e[i, j]` of ZC98-eij. Every root of n(w) = 1 does give an "
        "equilibrium, because `A e - e` is n - 1 in class 0 and zero in the others.",
    )


@claim("ZC98-eq18", "Equation (18)", "the Jacobian is `A + A'x omega^T`.")
def equation_18(jacobian: str = "A[i, j] + h[i]*omega[j]") -> Finding:
    statement = f"J[i, j] == {jacobian}"
    return judge(*identity(statement, IRREDUCIBLE, 4), by_derive(statement, ONE_BIRTH_CLASS))


@claim(
    "ZC98-eq19",
    "Equation (19)",
    "for an Usher model, irreducible or not, `det(I - J)` is a negative multiple of n'.",
)
def equation_19(determinant: str = "-w*n_prime*prod(1 - T[k, k], k, 0, m)") -> Finding:
    statement = f"det_I_minus_J == {determinant}"
    return judge(
        *identity(statement, USHER, 5),
        by_derive(statement, USHER),
        note="For a Leslie model the product is 1.",
    )
