"""Theorem 2, its special cases, and a hypothesis under which it is true."""

from dataclasses import replace

import sympy
from sympy import ImmutableMatrix, Matrix, Symbol

from derivations.frame import Finding, Step, claim, judge, step
from derivations.frame.identities import vanishes
from derivations.liu_cohen_1987.lemmas import ineq
from derivations.liu_cohen_1987.models import (
    A_IN_CASE_2,
    A_WITHOUT_ZEROS,
    SIZES,
    A,
    B,
    Logistic,
    at,
    equilibria,
    general,
    sampled,
)
from symbolic_pop import Claim, Verdicts, check


def _on_example(text: str, case: Logistic, conclusion: str) -> Step:
    found = [f"{e.state[0]:.6f} ({e.stability})" for e in equilibria(case.model)[0]]
    shown = {**case.numbers, "n1 at the equilibria": ", ".join(found)}
    return step(text, check(case.model, conclusion), counterexample=shown)


@claim(
    "LC87-thm2",
    "Theorem 2",
    "If `H` meets (18) and the dominant eigenvalue of `M` exceeds 1, there is only one positive "
    "equilibrium.",
)
def thm2(conclusion: str = "unique", factor: str = "exp(-2)") -> Finding:
    free = general(3)
    theorem = Claim(conclusion, assume=["n0 > 1", *map(str, free.condition_18("H", factor))])
    admissible = all(
        all(case.condition_18("H", factor)) and case.n0 > 1 for case in (A, A_WITHOUT_ZEROS)
    )
    return judge(
        _on_example("The conclusion for example A", A, conclusion),
        _on_example("The same with every zero made positive", A_WITHOUT_ZEROS, conclusion),
        step(
            "The theorem for m = 3, given to `check` with all coefficients free and no hint",
            check(free.model, theorem),
        ),
        support=[step("Both examples meet (18) and have `n0 > 1`", admissible, "proved")],
        correct="With three classes there can be three positive equilibria, two of them stable. "
        "The theorem is true for m ≤ 2, and for every m if the rows of `G` meet (18) too "
        "(LC87-unique).",
        scan="Condition (18) is printed twice in the same form, so the scan is not the cause.",
    )


@claim(
    "LC87-exist",
    "Proof of Theorem 2",
    "Under the same hypotheses there is at least one positive equilibrium.",
)
def exist(conclusion: str = "exists", assume: str = "n0 > 1") -> Finding:
    found = [check(general(m).model, Claim(conclusion, assume=assume))[0] for m in (1, 2, 3)]
    return judge(
        step("For m = 1, 2, 3 and all positive coefficients, even without (18)", found),
        step(
            "`derive` certifies an equilibrium in a random model with 4 classes that meets (18)",
            bool(equilibria(_meeting_18(sampled("exist", 4), "exp(-2)").model)[0]),
            "checked",
        ),
        note="The paper's proof uses Lemmas 1 and 2, but another works for every m and allows "
        "zeros. By (18) each `h[i,1]` is positive, so the sum `R` in (8b) is at most "
        "`n0 exp(−c min h[i,1])` and is below 1 beyond some `c`. Brouwer's theorem, applied to "
        "`(c, x) → (c + log R, e)` with `c` clipped to that range, gives a solution of (8).",
    )


@claim(
    "LC87-case2",
    "After the proof of Theorem 2",
    "In case 2 the equilibrium is unique if (18) holds for the last row alone.",
)
def case2(conclusion: str = "unique", factor: str = "exp(-2)") -> Finding:
    case = A_IN_CASE_2
    admissible = case.G == case.H and case.condition_18("H", factor)[-1] and case.n0 > 1
    return judge(
        _on_example("The conclusion for example A, written as case 2", case, conclusion),
        support=[step("There `H = G`, row 3 meets (18), and `n0 > 1`", admissible, "proved")],
        correct="The last row is not enough. With (18) on every row, the equilibrium of case 2 is "
        "unique for every m (LC87-unique).",
    )


@claim("LC87-eq24", "Equation (24)", "In case 3, one term for each class sums to 1 at `N*`.")
def eq24(term: str = "f[i]*d[i]*exp(-g[1]*N + (total(g, i) - g[1])*N)") -> Finding:
    def verdicts(case: Logistic) -> Verdicts:
        sums = [sum(case.each(x)) for x in (term, "f[i]*d[i]*exp(-total(g, i)*N)")]
        return check(case.model, [Claim(quantity=x, equals=1, at="equilibrium") for x in sums])

    printed, corrected = zip(*(verdicts(general(m, 3)) for m in (2, 3)), strict=True)
    scope = "at every positive equilibrium, for m = 2, 3"
    return judge(
        step(f"The printed equation {scope}", printed),
        support=[step(f"The corrected equation {scope}", corrected)],
        slip=True,
        correct="The exponent of term `i` is `−(g[1] + … + g[i]) N`; its brackets are missing.",
        scan="The brackets may have been lost in the scan.",
    )


@claim(
    "LC87-case3",
    "After equation (24)",
    "In case 3 with `n0 > 1` there is exactly one positive equilibrium, without (18), and its "
    "classes are in the given proportions.",
)
def case3(share: str = "d[i]*product(e, i - 1)", conclusion: str = "unique") -> Finding:
    def tested(case: Logistic) -> list[Claim]:
        sizes = zip(case.state, case.each(f"n[1]*({share})"), strict=True)
        return [
            Claim(conclusion),
            Claim("exists", assume="n0 > 1"),
            *(Claim(quantity=n, equals=size, at="equilibrium") for n, size in sizes),
        ]

    found = [v for m in (2, 3) for v in check(general(m, 3).model, tested(general(m, 3)))]
    larger = [equilibria(sampled("case3", m, 3).model) for m in range(4, 9)]
    return judge(
        step("Existence, uniqueness and the proportions, for m = 2, 3", found),
        step(
            "Exactly one equilibrium in each of 5 random models with 4 to 8 classes",
            all(complete and len(listed) == 1 for listed, complete in larger),
            "checked",
        ),
        note="For every m, the sum in the corrected (24) falls strictly from `n0` to 0.",
    )


def case4_equilibrium(case: Logistic, share: str, total: str) -> dict[Symbol, sympy.Expr]:
    """The state in terms of the eigenvalue `lam`, and the f[m] that makes `lam` one."""
    shares = case.each(share)
    state = [case.read(total) * part / sum(shares) for part in shares]
    rest = sum(case.each("f[i]*d[i]/lam**i")[:-1])
    last = (1 - rest) * case.read("lam**m/d[m]")
    return dict(zip([*case.state, case.f[-1]], [*state, last], strict=True))


def put(values: dict[Symbol, sympy.Expr], matrix: Matrix) -> Matrix:
    """Substitute, and cancel inside each exponential."""
    return matrix.xreplace(values).replace(sympy.exp, lambda u: sympy.exp(sympy.cancel(u)))


@claim(
    "LC87-case4",
    "After Theorem 2",
    "In case 4 the total and the proportions at equilibrium follow from the dominant eigenvalue "
    "`lam` of `M`.",
)
def case4(total: str = "log(lam)/g[1]", share: str = "d[i]*lam**(1 - i)") -> Finding:
    def is_fixed(case: Logistic) -> bool:
        n = Matrix(case.state)
        residual = put(case4_equilibrium(case, share, total), case.projection * n - n)
        return all(sympy.cancel(entry) == 0 for entry in residual)

    def agrees(case: Logistic) -> bool:
        polynomial = sympy.Poly(case.read("M").charpoly().all_coeffs(), Symbol("z"))
        lam = {Symbol("lam"): max(map(abs, polynomial.nroots(n=30)))}
        printed = case4_equilibrium(case, share, total)
        derived = at(equilibria(case.model)[0][0])
        return all(abs(printed[n].xreplace(lam) / derived[n] - 1) < 1e-25 for n in case.state)

    return judge(
        step(
            "The state is an equilibrium, for m = 1 to 4",
            all(is_fixed(general(m, 4)) for m in (1, *SIZES)),
            "proved",
        ),
        step(
            "It is what `derive` finds in 4 random models with 5 to 8 classes, to 25 digits",
            all(agrees(sampled("case4", m, 4)) for m in range(5, 9)),
            "checked",
        ),
    )


def _slopes_solve_linear_system(m: int) -> bool:
    """Differentiate Y = sums of G n, with n[j] = c d[j] exp(-Y[j-1]), in log c."""
    case, u = general(m), Symbol("u")
    Y = Matrix([sympy.Function(f"Y{k}")(u) for k in case.classes])
    n = Matrix([d * sympy.exp(u - y) for d, y in zip(case.each("d[i]"), [0, *Y[:-1]], strict=True)])
    loads = sympy.ones(m, m).lower_triangular() * case.G * sympy.diag(*n)
    sums, Q = loads * sympy.ones(m, 1), loads[:, 1:].row_join(sympy.zeros(m, 1))
    return vanishes(sums.diff(u) - (sums - Q * Y.diff(u)))


def _meeting_18(case: Logistic, factor: str) -> Logistic:
    """With the first columns of G and H only just large enough."""

    def mended(weights: str) -> ImmutableMatrix:
        least = [sympy.floor(100 * row.lts + 1) / 100 for row in free.condition_18(weights, factor)]
        return ImmutableMatrix(Matrix(least).row_join(case.names[weights][:, 1:]))

    unknown = sympy.ones(case.m, 1) * Symbol("first")
    free = replace(case, G=unknown.row_join(case.G[:, 1:]), H=unknown.row_join(case.H[:, 1:]))
    return replace(case, G=mended("G"), H=mended("H"))


@claim(
    "LC87-unique",
    "Theorem 2, mended",
    "If the first `m − 1` rows of `G` meet (18) as well as the rows of `H`, and `n0 > 1`, there "
    "is exactly one positive equilibrium, for every m. So Theorem 2 is true in case 2.",
)
def unique(factor: str = "exp(-2)") -> Finding:
    cases = [sampled(f"unique {k}", m) for k, m in enumerate((2, 2, 3, 3, 3))]
    lists = [equilibria(_meeting_18(case, factor).model) for case in (*cases, A, B)]
    return judge(
        step(
            "The slopes obey `(I + Q) Y′ = Y`, for m = 2 to 6",
            all(map(_slopes_solve_linear_system, range(2, 7))),
            "proved",
        ),
        step(
            f"`(Y − 1) exp(−Y) ≤ {factor}`, which is LC87-ineq at `y = exp(−Y)`",
            ineq(bound=f"-({factor})").verdict == "holds",
            "proved",
        ),
        step(
            "Exactly one equilibrium in 5 random models and in examples A and B, each with the "
            "first columns of `G` and `H` set to meet (18) narrowly",
            all(complete and len(found) == 1 for found, complete in lists),
            "checked",
        ),
        note="The proof for every m. At any solution of (8a) with `c > 0`, put `Y[0] = 0` and "
        "`Y[k] = −log(x[1] … x[k])`, so that `n[j] = c d[j] exp(−Y[j−1])`. Let a prime be the "
        "derivative in `log c`. Then `(I + Q) Y′ = Y`, where `Q[k,j] = (g[1,j+1] + … + g[k,j+1]) "
        "n[j+1] ≥ 0` for `k, j < m`. For a row `w` that meets (18), the inequality above gives "
        "`Σ w[j] n[j] (1 − Y[j−1]) > 0`. Summed over the rows of `G`, this says `Q Y < Y`. So `Q` "
        "has spectral radius below 1, `I + Q` is invertible, and `Y′ = (I − Q²)⁻¹ (Y − Q Y)` lies "
        "in `(0, Y]`. No solution is singular, the solutions stay bounded for bounded `c`, and "
        "there is one for small `c`; hence there is one for each `c`. For a row `w` of `G` or "
        "`H`, `(Σ w[j] n[j])′ = Σ w[j] n[j] (1 − Y′[j−1]) > 0`. Thus every `x[i]` and `t[i]` "
        "falls, which restores Lemmas 1 to 3, and the sum in (8b) passes 1 just once. For m = 2, "
        "`Q` is a nonnegative number, so `0 ≤ Y′ ≤ Y` with no condition on `G`.",
    )
