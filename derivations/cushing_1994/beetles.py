"""Section 4: the LPA model of flour beetles."""

from functools import cache

import sympy

from derivations.cushing_1994.theory import coefficient
from derivations.frame import Finding, claim, judge, step
from derivations.frame.identities import identity, parse
from derivations.onset import germ_of, rates_of
from symbolic_pop import Claim, Model, check, derive, stability_regions

CANNIBALISM = ("c_el", "c_ea", "c_pa")


@cache
def lpa() -> Model:
    """Equations (6), from which the package reads off F and T."""
    return Model(
        ["x1", "x2", "x3"],
        births={"x1": "b*x3*exp(-c_el*x1 - c_ea*x3)"},
        survivors={"x2": "(1 - mu_l)*x1", "x3": "x2*exp(-c_pa*x3) + (1 - mu_a)*x3"},
        parameters={name: {"range": [0, 1]} for name in ("mu_l", "mu_a")},
    )


@claim("C94-lpa-F", "Section 4", "The fertility matrix of equations (6) has one entry, `F13`.")
def fertility_matrix(F13: str = "b*x3*exp(-c_el*x1 - c_ea*x3)") -> Finding:
    births = Claim(quantity=f"({F13})*x3", equals=lpa().equations[0])
    return judge(
        step("Times `x3`, it gives the first of those equations", check(lpa(), births)),
        slip=True,
        correct=f"`F13 = {rates_of(lpa())[0][0, 2]}`, which the paper's next display uses.",
    )


@claim(
    "C94-lpa-n",
    "Section 4",
    "The LPA model has this `n`, `q` and eigenvectors, and meets A2, A3, A4 and A7.",
)
def net_reproductive_number(
    n: str = "b*(1 - mu_l)/mu_a",
    q: str = "exp(-c_el*x1 - (c_ea + c_pa)*x3)",
    v: tuple[str, ...] = ("1", "1 - mu_l", "(1 - mu_l)/mu_a"),
    w: tuple[str, ...] = ("0", "0", "1"),
    det_I_minus_T: str = "mu_a",
    det_A0: str = "b*(1 - mu_l)",
) -> Finding:
    F, T = rates_of(lpa())
    A0 = (F + T).subs({"x1": 0, "x3": 0})
    formulas = [
        Claim(f"n0 == {n}"),
        Claim(f"n == n0*{q}"),
        Claim(quantity="V0", equals=list(v)),
        *(Claim(f"W0[{k}] == W0[2]*({entry})") for k, entry in enumerate(w)),
    ]
    return judge(
        step("`n`, `q`, `v` and `w` are the derived ones", check(lpa(), formulas)),
        identity(
            "So are the two determinants",
            ((sympy.eye(3) - T).det(), parse(det_I_minus_T)),
            (A0.det(), parse(det_A0)),
        ),
        step("`A(0)^4` is positive", check(lpa(), [f"{entry} > 0" for entry in A0**4])),
        scan="The last entry of `v` has `mu_0` for `mu_a` in our copy; we read `mu_a`.",
    )


@claim("C94-lpa-n1", "Section 4", "In the LPA model `n1` is positive.")
def direction(sign: str = "> 0") -> Finding:
    true = "c_el + (c_ea + c_pa)*(1 - mu_l)/mu_a"
    alone = [[f"{c} == 0" for c in CANNIBALISM if c != kept] for kept in CANNIBALISM]
    printed = coefficient(germ_of(lpa()), "-W*(DB + DT)*V")
    return judge(
        step(
            "It is, with all three kinds of cannibalism or any one alone",
            check(lpa(), [Claim(f"rho {sign}", assume=absent) for absent in ([], *alone)]),
        ),
        support=[
            step(f"`n1 = {true}`", check(lpa(), f"rho == {true}")),
            identity(
                "The formula of Theorem 4 gives `c_pa (1 - mu_l)`",
                (printed, parse("c_pa*(1 - mu_l)")),
            ),
        ],
        note="We use the corrected coefficient of C94-thm4. It vanishes only without cannibalism.",
    )


@claim("C94-lpa-A1", "Section 4", "The LPA model meets A1 on the whole of `R^3`.")
def assumption_1(domain: tuple[str, str] = ("-inf", "inf")) -> Finding:
    survival = rates_of(lpa())[1][2, 1].subs("x3", "adults")
    fraction = Claim(f"{survival} <= 1", parameters={"adults": {"range": list(domain)}})
    found = {h.name: h.verdict for h in derive(lpa(), only="hypotheses").hypotheses}
    return judge(
        step("`T[3,2] <= 1` for any number of adults in that range", check(lpa(), fraction)),
        support=[
            step(
                "On the nonnegative cone the rates are nonnegative, with column sums of at most 1",
                found["nonnegative"] == found["column_sums"] == "holds",
                "proved",
            )
        ],
        correct="Ask for the bounds of A1 on the cone alone. No conclusion is affected.",
    )


@claim(
    "C94-lpa-A6",
    "Section 4",
    "Orbits are bounded: `x1` by a constant, and `x3` in the limit by `alpha/mu_a`, where `alpha` "
    "is `1 - mu_l` times that constant.",
)
def assumption_6(larvae: str = "b/(exp(1)*c_ea)", adults: str = "alpha/mu_a") -> Finding:
    x3, envelope = parse("x3"), parse("b*x3*exp(-c_ea*x3)")
    (peak,) = sympy.solve(envelope.diff(x3), x3)
    below_peak = [
        Claim(f"{lpa().equations[0]} <= {envelope}"),
        Claim(f"{envelope.diff(x3)} > 0", assume=f"x3 < {peak}"),
        Claim(f"{envelope.diff(x3)} < 0", assume=f"x3 > {peak}"),
    ]
    contraction = Claim(
        f"{lpa().equations[2]} - ({adults}) <= (1 - mu_a)*(x3 - ({adults}))",
        assume="x2 <= alpha",
        parameters={"alpha": {"range": [0, "inf"]}},
    )
    return judge(
        identity(
            f"The first bound is `{envelope}` at `x3 = {peak}`",
            (envelope.subs(x3, peak), parse(larvae)),
        ),
        step(
            "While `x2 <= alpha`, the excess of `x3` over its bound shrinks by `1 - mu_a` a step",
            check(lpa(), contraction),
        ),
        support=[
            step("Births never exceed that function, whose peak this is", check(lpa(), below_peak))
        ],
        correct=(
            "Assume `c_ea > 0`; the paper admits 0. The induction starts at `t = 2`, so its "
            "transient is `(1 - mu_a)^(t - 2) x3(2)`, where the print has the exponent `t`."
        ),
    )


@claim("C94-lpa-x1x3", "Section 4", "At equilibrium `x1` is this rising function of `x3`.")
def larvae_by_adults(x1: str = "(1 - mu_l)/mu_a*x3*exp(c_pa*x3)") -> Finding:
    true, line = "mu_a/(1 - mu_l)*x3*exp(c_pa*x3)", "c_el*x1 + (c_ea + c_pa)*x3 == log(n0)"
    printed, *mended = check(
        lpa(), [Claim(said, at="equilibrium") for said in (f"x1 == {x1}", f"x1 == {true}", line)]
    )
    return judge(
        step("Every positive equilibrium satisfies it", printed),
        support=[step(f"The correction holds, and so does equation (7), `{line}`", mended)],
        slip=True,
        correct=f"`x1 = {true}`. It still rises, so the proof of uniqueness stands.",
    )


@claim(
    "C94-thm6",
    "Theorem 6",
    "For `n < 1` the LPA model has a stable origin and no positive equilibrium. For `n > 1` it "
    "persists, and has exactly one, which is stable near `n = 1`.",
)
def theorem_6(n: str = "b*(1 - mu_l)/mu_a") -> Finding:
    below = [Claim(said, assume=f"{n} < 1") for said in ("no equilibrium", "lambda0 < 1")]
    above = [Claim(said, assume=f"{n} > 1") for said in ("exists", "unique", "lambda0 > 1")]
    linear = Claim("no equilibrium", assume=["n0 > 1", *(f"{c} == 0" for c in CANNIBALISM)])
    regions = stability_regions(lpa())
    onset = regions.bifurcation
    return judge(
        step("The statements for `n < 1` hold", check(lpa(), below)),
        step(
            "For `n > 1` the origin is unstable, with one positive equilibrium", check(lpa(), above)
        ),
        step("The branch starts stable", onset and onset.stability == "stable", "proved"),
        step("Theorem 5 applies", "persistence" in regions.proved_for_all_parameters, "proved"),
        support=[
            step("Without cannibalism, `n > 1` has no positive equilibrium", check(lpa(), linear))
        ],
        cited="Theorems 2 and 5, for existence and persistence.",
        correct="Assume `c_ea > 0`, as the bound on orbits does. The tests take all three `c > 0`.",
    )
