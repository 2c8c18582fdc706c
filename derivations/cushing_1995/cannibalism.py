"""Section 5.2: adults that eat juveniles."""

from typing import Any

import sympy
from sympy import Rational

from derivations.frame import Finding, claim, judge, step
from derivations.frame.identities import identity, parse, plain
from derivations.onset import germ_of
from symbolic_pop import Claim, Model, branch, check, derive


def cannibals(phi: str = "1/(1 + j*x1)", **values: Any) -> Model:
    """The model with f'(0) = -k and Psi'(0) = s, on which alone the direction depends."""
    f, Psi = "1/(1 + k*x2)", "s*x2/(1 + s*x2)"
    return Model(
        ["x1", "x2"],
        [[0, f"zeta*R*{f} + zeta*c*({phi})*x1*s/(1 + s*x2)"], [0, 0]],
        [[0, 0], [f"1 - c*({phi})*{Psi}", "1 - mu"]],
        parameters={name: {"range": [0, 1]} for name in ("c", "mu")},
    ).with_values(values)


@claim("C95-5.2a", "Section 5.2", "The model has this `r`, `V` and `n`, and meets A2.")
def reproduction(
    r: str = "zeta*R/mu",
    V: tuple[str, str] = ("1", "1/mu"),
    n: str = "(f + c*phi*x1*Psi/(R*x2))*(1 - c*Psi*phi)",
) -> Finding:
    # n involves only the functions' values at the state, so parameters can stand for them.
    frozen = Model(
        ["x1", "x2"],
        [[0, "zeta*R*f + zeta*c*phi*Psi*ratio"], [0, 0]],
        [[0, 0], ["1 - c*Psi*phi", "1 - mu"]],
        parameters={name: {"range": [0, 1]} for name in ("c", "mu", "phi", "Psi")},
    )
    derived = plain(derive(frozen, only="n0")["n0"]).subs("ratio", parse("x1/x2"))
    model, z = cannibals(), parse("z")
    characteristic = (z * sympy.eye(2) - germ_of(model).value("N + T")).det()
    return judge(
        step(
            "`r` and `V` are the derived ones",
            check(model, [Claim(f"n0 == {r}"), Claim(quantity="V0", equals=list(V))]),
        ),
        identity("So is `n`, for any `f`, `phi` and `Psi`", (derived, parse(r) * parse(n))),
        support=[
            identity(
                "`N + T` has the eigenvalues 1 and `-mu`",
                (characteristic, parse("(z - 1)*(z + mu)")),
            )
        ],
        correct="The second eigenvalue is `-mu`, not `mu`. So A2 needs `mu < 1`.",
        scan="The minus sign may have been lost.",
    )


@claim(
    "C95-5.2b",
    "Section 5.2",
    "The branch goes backward if this derivative of `n` along `V` is positive; `df` and `dPsi` "
    "are slopes at 0. That happens for small `R`, and not for large `R` or `c = 0`.",
)
def direction(slope: str = "(df + c*(1/R - mu)*dPsi)/mu") -> Finding:
    true, slopes = "(df + c*(mu/R - 1)*dPsi)/mu", {"df": "-k", "dPsi": "s"}
    half = Rational(1, 2)
    example = {"mu": half, "c": half, "R": 1, "k": Rational(1, 8), "s": 1}
    model = cannibals()
    printed = parse(slope, **{name: parse(value) for name, value in slopes.items()})
    derived = -plain(derive(model, only="rho")["rho"])
    reading = [
        Claim("rho > 0", assume="c == 0"),
        Claim("rho > 0", assume="R > mu"),
        Claim("rho < 0", assume="R < c*mu*s/(k + c*s)"),
    ]
    return judge(
        identity(
            "That is the derivative for `f = 1/(1 + k x2)` and `Psi = s x2/(1 + s x2)`",
            (printed, derived),
            at=example,
        ),
        support=[
            step(
                "The correction holds", check(model, Claim(f"-rho == {true}", definitions=slopes))
            ),
            step(
                "The branch goes forward if `c = 0` or `R > mu`, and backward if "
                "`R < c mu s/(k + c s)`",
                check(model, reading),
            ),
        ],
        slip=True,
        correct=(
            f"`{true}`. The sign can differ: at the counterexample the print gives "
            f"{printed.subs(example)}, and the truth is {derived.subs(example)}. The two agree at "
            "`mu = 1`, and the chapter's reading in words stands."
        ),
    )


@claim(
    "C95-5.2c",
    "Section 5.2",
    "The assumptions make `n` tend to 0, so a backward branch turns round and reaches large `r`.",
)
def turning(reached: str = "n0 > 1") -> Finding:
    values: dict[str, Any] = {"mu": "1/2", "c": "1/2", "R": "1/20", "k": 1, "s": 1}
    saturating = cannibals("(4 + 3*x1)/(4 + 4*x1)")
    no_turn = [Claim("rho < 0"), Claim("no equilibrium", assume="n0 >= 1")]
    vanishing = branch(cannibals(**values, j=1), "zeta=1:20", digits=10, doublings=0)
    turns = any(point.kind == "fold" for point in vanishing.points) and any(
        "stable" in curve.stability for curve in vanishing.branches if curve.kind == "equilibrium"
    )
    return judge(
        step(
            "Each such `r` has a positive equilibrium when `mu = c = 1/2`, `R = 1/20`, "
            "`f = 1/(1 + x2)`, `Psi = x2/(1 + x2)` and `phi = (4 + 3 x1)/(4 + 4 x1)`",
            check(saturating, Claim("exists", assume=reached), fixed=values),
        ),
        support=[
            step(
                "That branch goes backward, and never returns to `r = 1`",
                check(saturating, no_turn, fixed=values),
            ),
            step("With `phi = 1/(1 + x1)` instead, it folds and turns stable", turns, "checked"),
        ],
        correct=(
            "Along the branch `n` tends to `c mu phi(inf)/R`, so assume also that `phi` tends to "
            "0. We have not decided whether the branch is always stable after the turn."
        ),
    )
