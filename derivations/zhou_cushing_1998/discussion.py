"""Section 6: models without a single total, and the growth rate λ."""

import warnings
from functools import cache

import sympy
from sympy import Matrix

from derivations.frame import Finding, Step, claim, judge, step
from derivations.frame.identities import parse
from derivations.zhou_cushing_1998.ensembles import IRREDUCIBLE
from derivations.zhou_cushing_1998.models import decided
from derivations.zhou_cushing_1998.trials import at_random, for_all, identity
from symbolic_pop import InputWarning, Model, derive

_SURVIVAL = ("exp(-7*(x0 - 1))/2", "exp(-4*(x1 - 1))/2")
_JACOBIAN = (("9/5", "1"), ("-3", "-3/2"))
_GRADIENT = ("1/5", "1/2")


@cache
def _model(survival: tuple[str, str]) -> Model:
    with warnings.catch_warnings():
        # The paper's survivals exceed 1 at low density, which ZC98-sec6 reports.
        warnings.simplefilter("ignore", InputWarning)
        return Model(["x0", "x1"], [["9/10*exp(x0 + x1 - 2)", "1/10"], [0, 0]], [[0, 0], survival])


def _at_one_one(
    model: Model, jacobian: tuple[tuple[str, str], ...], gradient: tuple[str, str]
) -> list[Step]:
    found, point = derive(model, only=["n", "jacobian"]), dict.fromkeys(model.states, 1)
    J = Matrix([[entry.unfolded() for entry in row] for row in found["jacobian"]]).subs(point)
    slopes = [found["n"].unfolded().diff(state).subs(point) for state in model.states]
    fixed = [equation.subs(point) for equation in model.equations] == [1, 1]
    printed = Matrix([[parse(entry) for entry in row] for row in jacobian])
    rising = slopes == list(map(parse, gradient)) and min(slopes) > 0
    return [
        step("(1, 1) is an equilibrium", fixed, "proved"),
        step(f"J is `{printed.tolist()}` there", printed == J, "proved", {"J": J.tolist()}),
        step(f"the gradient of n is `({', '.join(gradient)})`", rising, "proved", {"∇n": slopes}),
        step("it is stable", decided(model, "stable", "x0 == 1", "x1 == 1")),
    ]


@claim("ZC98-sec6-n", "Section 6", "the net reproductive number of the counterexample.")
def counterexample_n(
    n: str = "9/10*exp(x0 + x1 - 2) + exp(-7*(x0 - 1))/(10*(1 - exp(-4*(x1 - 1))))",
) -> Finding:
    right = "9/10*exp(x0 + x1 - 2) + exp(-7*(x0 - 1))/(10*(2 - exp(-4*(x1 - 1))))"

    def equals(formula: str) -> Step:
        verdicts = decided(_model(_SURVIVAL), f"n == {formula}", "x1 > 1", anywhere=True)
        return step(f"`n == {formula}` for `x1 > 1`", verdicts)

    return judge(
        equals(n),
        support=[equals(right)],
        slip=True,
        correct=f"`n = {right}`. The printed formula has a pole at the equilibrium.",
        scan="The 2 may have been misread as 1. The printed gradient is that of the right formula.",
    )


@claim(
    "ZC98-sec6",
    "Section 6",
    "when the rates do not depend on a single total, a stable equilibrium can have `∇n > 0`.",
)
def counterexample(
    jacobian: tuple[tuple[str, str], ...] = _JACOBIAN,
    eigenvalue: str = "3/20 + sqrt(-111)/20",
    modulus: str = "sqrt(30)/10",
    gradient: tuple[str, str] = _GRADIENT,
) -> Finding:
    model, z = _model(_SURVIVAL), parse(eigenvalue)
    J = Matrix([[parse(entry) for entry in row] for row in jacobian])
    is_root = sympy.expand((z * sympy.eye(2) - J).det()) == 0 and abs(z) == parse(modulus)
    exceeds = parse(_SURVIVAL[0]).subs("x0", 0) > 1
    return judge(
        *_at_one_one(model, jacobian, gradient),
        step(f"`{eigenvalue}` is an eigenvalue, of modulus `{modulus}`", is_root, "proved"),
        support=[step("`T[1, 0]` exceeds 1 at x = 0", exceeds, "proved")],
        correct="The example meets the standing condition (4) near the equilibrium, which is all "
        "that the argument needs, but not at low density. ZC98-sec6-bounded meets it everywhere.",
    )


@claim(
    "ZC98-sec6-bounded",
    "The counterexample of section 6, within condition (4)",
    "with these survivals in row 1 of T, every column sum is below 1 at every state, and J and "
    "`∇n` at (1, 1) are unchanged.",
)
def bounded_counterexample(
    survival: tuple[str, str] = ("3/(4 + 2*x0^21)", "3/(4 + 2*x1^12)"),
) -> Finding:
    model = _model(survival)
    bounded = [v for rate in survival for v in decided(model, f"0 < {rate} < 1", anywhere=True)]
    return judge(
        step("both survivals lie between 0 and 1 at every state", bounded),
        *_at_one_one(model, _JACOBIAN, _GRADIENT),
    )


@claim(
    "ZC98-lambda",
    "Section 6, last paragraph",
    "at a positive equilibrium, the derivative of the dominant eigenvalue of A is a positive "
    "multiple of n'.",
)
def growth_rate(derivative: str = "uh/ux", multiple: str = "uFx/ux") -> Finding:
    literal = for_all("lambda_prime == uFx/sum(x[k]^2, k, 0, m)*n_prime", IRREDUCIBLE, 2)
    return judge(
        *identity(f"lambda_prime == {derivative}", IRREDUCIBLE),
        *identity(f"lambda_prime == {multiple}*n_prime", IRREDUCIBLE),
        at_random(f"{multiple} > 0", IRREDUCIBLE),
        support=[step("with `v·x` for `u·x` the formula fails", literal.holds is False, "proved")],
        correct="The denominator in the last display is `u·x`, as in the display before it.",
        scan="It reads `v·x`, and v is x at an equilibrium. This is probably a misread u.",
        note="As in ZC98-eq11, the same test covers the partial derivatives in x_i.",
    )
