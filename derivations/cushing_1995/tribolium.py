"""Section 5.1: flour beetles in two stages."""

from functools import cache
from typing import Any

import sympy
from sympy import Matrix

from derivations.frame import Finding, Step, claim, judge, step
from derivations.frame.identities import identity, parse, plain
from symbolic_pop import Claim, branch, check, derive, load, stability_regions

SIGMA = {"sigma": "c_p/c_e", "sigma_cr": "(3 - mu)/(1 + mu)"}
C, D = "exp(-(1 + mu)/mu*sigma)", "1 - mu - (1 + mu)*sigma"


@cache
def boundary(kind: str) -> Any:
    """Where the equilibrium meets a flip or a Neimark–Sacker bifurcation."""
    region = stability_regions("tribolium").region
    assert region is not None
    return next(found for found in region.boundaries if found.kind == kind)


def in_sigma(derived: object) -> sympy.Expr:
    """A derived formula with sigma in place of c_p."""
    return plain(derived).subs("c_p", parse("sigma*c_e"))


@claim(
    "C95-5.1a",
    "Section 5.1",
    "With this `r` and `n`, A2 holds, and there is a positive equilibrium, a single one, exactly "
    "when `r > 1`.",
)
def equilibrium(r: str = "b/mu", n: str = "exp(-(c_e + c_p)*x2)") -> Finding:
    formulas = [f"n0 == {r}", f"n == n0*{n}"]
    count = [
        Claim("exists", assume=f"{r} > 1"),
        Claim("no equilibrium", assume=f"{r} <= 1"),
        Claim("unique"),
    ]
    found = {h.name: h.verdict for h in derive("tribolium", only="hypotheses").hypotheses}
    return judge(
        step("`r` and `n` are the derived ones", check("tribolium", formulas)),
        step("The equilibrium exists exactly then, and is unique", check("tribolium", count)),
        step(
            "The projection matrix is primitive, so A2 holds",
            found["primitive"] == "holds",
            "proved",
        ),
    )


@claim(
    "C95-5.1b",
    "Section 5.1",
    "The equilibrium is stable exactly for `1 < r < r_cr`, where `log(r_cr)` has one form below "
    "`sigma_cr` and another above.",
)
def stable_range(
    sigma_cr: str = SIGMA["sigma_cr"],
    below: str = "(1 + 1/mu)*(1 + sigma)",
    above: str = "2*(1 - 1/mu)*(1 + sigma)/(1 - sigma)",
) -> Finding:
    def case(side: str, limit: str) -> Step:
        claims = [
            Claim(
                word,
                assume=[f"sigma {side} {sigma_cr}", "n0 > 1", f"log(n0) {within} {limit}"],
                definitions=SIGMA,
            )
            for word, within in (("stable", "<"), ("unstable", ">"))
        ]
        text = f"For `sigma {side} sigma_cr` it is stable below `r_cr`, and unstable above"
        return step(text, check("tribolium", claims))

    return judge(
        case("<", below),
        case(">", above),
        note="In the second form two negative factors cancel, so the printed sign is right.",
    )


def _secondary(kind: str, when: str, sign: str, c_p: str) -> tuple[Step, Step]:
    """The sign of the normal form's coefficient in general, and by continuation at one point."""
    attracting = Claim(
        f"{plain(boundary(kind).coefficient)} {sign} 0", assume=when, definitions=SIGMA
    )
    model = load("tribolium").with_values(mu="1/2", c_e=1, c_p=c_p)
    points = branch(model, "b=1:100", digits=10, doublings=0).points
    first = (points[0].kind, points[0].criticality) if points else None
    return (
        step(
            f"Under that condition the coefficient of the {kind.title()} normal form is `{sign} 0`",
            check("tribolium", attracting),
        ),
        step(
            f"At `mu = 1/2`, `sigma = {c_p}`, continuation meets that bifurcation first, and finds "
            "it supercritical",
            first == (kind, "supercritical"),
            "certified",
        ),
    )


@claim("C95-5.1c", "Section 5.1", "Under this condition a stable 2-cycle is born at `r_cr`.")
def two_cycle(when: str = "sigma > sigma_cr") -> Finding:
    general, example = _secondary("flip", when, ">", "3")
    return judge(general, support=[example])


@claim("C95-5.1d", "Section 5.1", "Under this condition an attracting loop is born at `r_cr`.")
def loop(when: str = "sigma < sigma_cr") -> Finding:
    general, example = _secondary("neimark-sacker", when, "<", "1/2")
    trace = boundary("neimark-sacker").jacobian_trace
    nonreal = Claim(f"-2 < {plain(trace)} < 2", assume=when, definitions=SIGMA)
    resonances = {"(1 - mu)/(1 + mu)": 0, "(2 - mu)/(1 + mu)": -1}
    return judge(
        step("The critical eigenvalues are then not real", check("tribolium", nonreal)),
        general,
        support=[
            example,
            identity(
                "Their sum is 0 and -1 at the two resonances",
                *(
                    (in_sigma(trace).subs("sigma", parse(at)), sum_)
                    for at, sum_ in resonances.items()
                ),
            ),
        ],
        correct=(
            "Leave out the strong resonances `sigma = (1 - mu)/(1 + mu)` (1:4) and "
            "`sigma = (2 - mu)/(1 + mu)` (1:3). The normal form does not apply there, and we have "
            "not decided what is born."
        ),
    )


@claim(
    "C95-5.1e",
    "Section 5.1",
    "The young loop is close to an ellipse, with an axis at the angle `alpha`. With "
    "`t = tan(alpha)`, these formulas give `tan(2 alpha)` and the squared ratio of the axes.",
)
def ellipse(
    c: str = C,
    d: str = D,
    tan_2alpha: str = "c*d/(c**2 - 1)",
    squared_ratio: str = "(c**2*t**2 - c*d*t + 1)/(t**2 + c*d*t + c**2)",
) -> Finding:
    onset = boundary("neimark-sacker")
    x2, b = in_sigma(onset.density), in_sigma(onset.parameter) * parse("mu")
    J = in_sigma(derive("tribolium", only="jacobian")["jacobian"])
    J = J.subs("x1", parse("b*x2*exp(-c_e*x2)")).subs({"b": b, "x2": x2}).applyfunc(sympy.simplify)
    normal, form = (
        Matrix(parse("[[0, -1/c], [c, d]]")),
        Matrix(parse("[[c**2, c*d/2], [c*d/2, 1]]")),
    )
    along, across = Matrix(parse("[1, t]")), Matrix(parse("[-t, 1]"))
    typical = {"c": parse(C), "d": parse(D)}
    alpha = sympy.atan(parse(tan_2alpha, **typical)) / 2
    ratio = sympy.sqrt(parse(squared_ratio, t=sympy.tan(alpha), **typical))
    ratio = ratio.subs({"sigma": 1, "mu": parse("1/10")}).evalf(20)
    return judge(
        identity(
            "The Jacobian at `r_cr` is `[[0, -1/c], [c, d]]`",
            (J, normal.subs({"c": parse(c), "d": parse(d)})),
        ),
        identity(
            "The angle and the ratio are those of the ellipses `c^2 u^2 + c d u v + v^2 = const`",
            (parse(tan_2alpha), 2 * form[0, 1] / (form[0, 0] - form[1, 1])),
            (parse(squared_ratio), across.dot(form * across) / along.dot(form * along)),
        ),
        support=[identity("That Jacobian preserves them", (normal.T * form * normal, form))],
        note=(
            f"At `sigma = 1` and `mu = 1/10` the ratio of the axes is {float(ratio):,.0f}; the "
            "chapter's 10^4 is a rough magnitude."
        ),
    )
