"""Sections 2 and 3: the model, its matrix, and the equations for an equilibrium."""

import numpy as np
import sympy
from sympy import Matrix, Symbol

from derivations.frame import Finding, claim, judge, notation, step
from derivations.frame.identities import vanishes
from derivations.liu_cohen_1987.models import (
    SIZES,
    Logistic,
    at,
    equilibria,
    general,
    on_larger,
    sampled,
)

z = Symbol("z", positive=True)


@claim("LC87-eq5", "Equation (5)", "The survival recursion gives `n[i+1]` for `i = 1, …, m`.")
def eq5() -> Finding:
    return notation(
        "The range is `i = 1, …, m − 1`. There is no class `m + 1`, and the matrix form (7) has "
        "the right range.",
        note="The step from the partial differential equation to (5) is an approximation, as the "
        "paper says. All later claims concern the discrete model.",
    )


@claim(
    "LC87-factor",
    "After equation (7)",
    "If `f[m] ≠ 0` then `M` is invertible and `M(n) = M D`, where `D` is diagonal apart from its "
    "last row.",
)
def factor(
    diagonal: str = "e[i]", last_row: str = "f[i]/f[m]*(t[i] - e[i])", corner: str = "t[m]"
) -> Finding:
    def factorises(case: Logistic) -> bool:
        D = sympy.diag(*case.each(diagonal))
        D[-1, :] = Matrix([[*case.each(last_row)[:-1], case.read(corner)]])
        return vanishes(case.read("M") * D - case.projection)

    cases = [general(m) for m in SIZES]
    invertible = all(vanishes(case.read("M.det() + (-1)**m*f[m]*d[m]")) for case in cases)
    return judge(
        step("`M D = M(n)` for m = 2, 3, 4", all(map(factorises, cases)), "proved"),
        on_larger(factorises),
        step("`det M = (−1)^(m−1) f[m] d[m]` for m = 2, 3, 4", invertible, "proved"),
    )


@claim(
    "LC87-cases",
    "Cases 2 to 4",
    "In the special cases `D` is diagonal, and `m = 1` gives the Ricker map with `f[1] = exp(r)`.",
)
def cases(
    case_2: str = "e[i]",
    case_3: str = "exp(-g[i]*N)",
    case_4: str = "exp(-g[1]*N)",
    one_class: str = "exp(r - g[1]*N)*N",
) -> Finding:
    def is_diagonal(case: Logistic, entry: str) -> bool:
        return vanishes(case.read("M") * sympy.diag(*case.each(entry)) - case.projection)

    ricker = general(1, 4)
    following = (ricker.projection[0] * ricker.state[0]).subs(ricker.f[0], ricker.read("exp(r)"))
    return judge(
        *(
            step(
                f"`D` in case {k}, for m = 2, 3, 4",
                all(is_diagonal(general(m, k), entry) for m in SIZES),
                "proved",
            )
            for k, entry in enumerate((case_2, case_3, case_4), 2)
        ),
        step("The map for m = 1", vanishes(following - ricker.read(one_class)), "proved"),
    )


def _characteristic(matrix: Matrix) -> sympy.Expr:
    return (z * sympy.eye(matrix.rows) - matrix).det(method="laplace")


@claim(
    "LC87-charpoly",
    "Section 3",
    "The characteristic polynomial of `M(n)` is `z^m` less one term for each class.",
)
def charpoly(term: str = "f[i]*d[i]*product(e, i - 1)*t[i]*z**(m - i)") -> Finding:
    def agrees(case: Logistic, sign: int = 1) -> bool:
        t = {i: factor**sign for i, factor in case.names["t"].items()}
        printed = z**case.m - sum(case.each(term, z=z, t=t))
        return vanishes(printed - _characteristic(case.projection))

    holds = all(agrees(general(m)) for m in SIZES)
    return judge(
        step("The polynomial for m = 2, 3, 4, with `t` as in Section 2", holds, "proved"),
        on_larger(agrees),
        support=[
            step("It fails with the opposite sign in `t`", not agrees(general(2), -1), "proved")
        ],
        correct="Where `t[i]` is defined again under the polynomial, its exponent lacks the minus "
        "sign that it has in Section 2.",
        scan="The sign may have been lost in the scan.",
    )


@claim(
    "LC87-perron",
    "Section 3, and the proof of Theorem 2",
    "At a positive equilibrium the dominant eigenvalue of `M(n)` is 1. That of `M` exceeds 1 "
    "exactly if the net reproductive rate, a sum over the classes, does.",
)
def perron(eigenvalue: int = 1, term: str = "f[i]*d[i]") -> Finding:
    def crosses_once(case: Logistic) -> bool:
        scaled = sympy.expand(_characteristic(case.read("M")) / z**case.m)
        positive = {x: sympy.Dummy(positive=True) for x in (*case.f, *case.s)}
        rises = scaled.diff(z).xreplace(positive).is_positive
        return bool(rises) and vanishes(scaled.subs(z, 1) - 1 + sum(case.each(term)))

    radii = [
        max(abs(np.linalg.eigvals(np.array(case.projection.xreplace(at(found)), dtype=float))))
        for case in (sampled("perron", m, 3) for m in range(2, 7))
        for found in equilibria(case.model)[0]
    ]
    return judge(
        step(
            "`det(zI − M)/z^m` rises with `z > 0` and is 1 less that sum at `z = 1`, for "
            "m = 2, 3, 4",
            all(crosses_once(general(m)) for m in SIZES),
            "proved",
        ),
        step(
            "The spectral radius of `M(n)` at the equilibria of 5 random models with 2 to 6 "
            "classes, to 12 digits",
            len(radii) == 5 and all(abs(radius - eigenvalue) < 1e-12 for radius in radii),
            "checked",
        ),
        cited="Perron–Frobenius: the spectral radius of a nonnegative matrix is an eigenvalue, and "
        "is the only one that can have a positive eigenvector.",
    )


@claim(
    "LC87-thm1",
    "Theorem 1",
    "Equilibria correspond one to one to the solutions `(c, x)` of (8a), `−log x[i] = Σ g[i,j] "
    "n[j]`, and (8b), in which one term for each class sums to 1.",
)
def thm1(
    size: str = "c*d[i]*product(x, i - 1)", term: str = "f[i]*d[i]*product(x, i - 1)*t[i]"
) -> Finding:
    def reduces(case: Logistic) -> bool:
        n = Matrix(case.state)
        multiples = [
            case.read("c") * (sum(case.each(term)) - 1),
            *(
                case.read("c*d[i + 1]*product(x, i - 1)*(e[i] - x[i])", i=i)
                for i in case.classes[:-1]
            ),
        ]
        difference = case.projection * n - n - Matrix(multiples)
        return vanishes(difference.xreplace(dict(zip(n, case.each(size), strict=True))))

    return judge(
        step(
            "In the variables `(c, x)`, each row of `M(n) n − n` is `c` times a positive multiple "
            "of the residual of one equation of (8), for m = 2, 3, 4",
            all(reduces(general(m)) for m in SIZES),
            "proved",
        ),
        on_larger(reduces),
        correct="The correspondence is between nonzero equilibria and solutions with `c > 0`. The "
        "origin is always an equilibrium, but `c = 0` solves (8) only if `n0 = 1`.",
    )
