"""Section 5.3: the Allee effect."""

import sympy
from sympy import Matrix

from derivations.frame import Finding, claim, judge, step
from derivations.frame.identities import identity, parse, plain
from symbolic_pop import Claim, Model, branch, check, derive

_EXAMPLE = "(1 + 4*w)/(1 + w)**2"
_FRACTIONS = {name: {"range": [0, 1]} for name in ("p1", "p2")}


def _general() -> Model:
    return Model(
        ["x1", "x2"],
        [[0, "b*f(w)"], [0, 0]],
        [[0, 0], ["p1", "p2"]],
        definitions={"w": "w1*x1 + w2*x2"},
        parameters=_FRACTIONS,
        functions={"f": {"at_zero": 1}},
    )


def _jacobian() -> Matrix:
    """At an equilibrium of the model with any f, in terms of h = b f'(w) x2."""
    J = plain(derive(_general(), only="jacobian")["jacobian"])
    J = J.xreplace(dict.fromkeys(J.atoms(sympy.Subs), parse("h/(b*x2)")))
    return J.xreplace(dict.fromkeys(J.atoms(sympy.Function), parse("(1 - p2)/(b*p1)")))


@claim(
    "C95-5.3a",
    "Section 5.3",
    "The branch goes backward, and is unstable until it turns at `r_cr`. With `h = b f'(w) x2`, "
    "the Jacobian has this trace and determinant.",
)
def lower_branch(
    r: str = "b*p1/(1 - p2)",
    trace: str = "w1*h + p2",
    det: str = "(w1*p2 - w2*p1)*h + p2 - 1",
    r_cr: str = "1/f_w0",
) -> Finding:
    J, f, w = _jacobian(), parse(_EXAMPLE), parse("w")
    rising = Claim(f"{trace} > 1 + {det}", parameters={"h": {"range": [0, "inf"]}})
    (peak,) = sympy.solve(f.diff(w), w)
    found = branch("allee", "n0=0.5:1.5", digits=20, doublings=0)
    folds = [parse(str(point.parameter)) for point in found.points if point.kind == "fold"]
    return judge(
        step(
            "For any `f`, that is `r`, and `n = f(w)`",
            check(_general(), [f"n0 == {r}", "n == n0*f(w)"]),
        ),
        identity(
            "The trace and determinant are right", (J.trace(), parse(trace)), (J.det(), parse(det))
        ),
        step("Where `f' > 0` a Jury condition fails", check(_general(), rising)),
        step(f"For `f = {_EXAMPLE}` the branch goes backward", check("allee", "rho < 0")),
        step(
            "At the catalogue's values it folds once, at `r_cr`, to 15 digits",
            len(folds) == 1 and abs(folds[0] - parse(r_cr, f_w0=f.subs(w, peak))) < 1e-15,
            "certified",
        ),
    )


@claim(
    "C95-5.3b",
    "Section 5.3",
    "The upper branch is stable near the turn. The section admits `p2 = 0`, and closes with it.",
)
def upper_branch(p2: str = "0") -> Finding:
    values = {"p1": "1/2", "w1": 1, "w2": 0}
    near_turn = Claim("stable", assume=[f"p2 == {p2}", "1/2 < w < 0.51"])
    J, z = _jacobian(), parse("z")
    return judge(
        step(
            f"It is so for `f = {_EXAMPLE}`, `p1 = 1/2` and `w = x1`, within 0.01 of `w0 = 1/2`",
            check("allee", near_turn, fixed=values),
        ),
        support=[
            step(
                "With `p2 = 0` that model has no stable positive equilibrium at all",
                check("allee", Claim("unstable", assume=["p2 == 0", "w != 1/2"]), fixed=values),
            ),
            identity(
                "For any `f`, the eigenvalues at the turn are 1 and `p2 - 1`, and everywhere "
                "`det(I + J) = 2 p2 + h (w1 (1 + p2) - w2 p1)`",
                ((z * sympy.eye(2) - J.subs("h", 0)).det(), parse("(z - 1)*(z - p2 + 1)")),
                ((sympy.eye(2) + J).det(), parse("2*p2 + h*(w1*(1 + p2) - w2*p1)")),
            ),
        ],
        correct=(
            "It holds for `p2 > 0`, where the second eigenvalue lies inside the unit circle. At "
            "`p2 = 0` the whole upper branch is unstable if `w1 > w2 p1`. Two stable states are "
            "assured only for `r` just above `r_cr`."
        ),
    )
