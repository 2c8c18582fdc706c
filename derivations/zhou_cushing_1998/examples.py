"""Examples 3 to 6."""

from functools import partial

import sympy

from derivations.frame import Finding, claim, judge, step
from derivations.frame.identities import parse
from derivations.zhou_cushing_1998.ensembles import UNIFORM
from derivations.zhou_cushing_1998.large_n0 import EXAMPLE_3, EXAMPLE_4, for_large_n0
from derivations.zhou_cushing_1998.models import (
    age_model,
    allee,
    decided,
    ebenman,
    liu_cohen,
    on,
    opposed_fertilities,
)
from derivations.zhou_cushing_1998.trials import identity
from symbolic_pop import derive

_SIZES = (1, 2, 3)
_LESLIE = {"l": "prod(p[k], k, 0, i - 1)"}
_C = "1/sum(omega[k]*l[k], k, 0, m)"
_Q = {"q": "(1 - p[1])/(1 - p[1] + p[0])"}


@claim(
    "ZC98-ex3a",
    "Example 3, to (24)",
    "with `A = exp(-r w) L`, n and n0 are these sums, and there is one positive equilibrium if "
    "n0 > 1 and none otherwise.",
)
def example_3a(
    n: str = "sum(f[k]*l[k]*exp(-(k + 1)*r*w), k, 0, m)",
    n0: str = "sum(f[k]*l[k], k, 0, m)",
    threshold: str = "1",
) -> Finding:
    return judge(
        on(liu_cohen, f"n == {n}", m=_SIZES, where=_LESLIE, anywhere=True),
        on(liu_cohen, f"n0 == {n0}", m=_SIZES, where=_LESLIE, anywhere=True),
        on(liu_cohen, "exists", f"n0 > {threshold}", m=(1, 2)),
        on(liu_cohen, "unique", m=(1, 2)),
        on(liu_cohen, "no equilibrium", f"n0 <= {threshold}"),
    )


@claim("ZC98-eq25", "Equation (25)", "the equilibrium of Example 3, and its constant c.")
def equation_25(x: str = "c*w*l[i]*exp(-i*r*w)", c: str = _C) -> Finding:
    right = "1/sum(omega[k]*l[k]*exp(-k*r*w), k, 0, m)"
    mended = f"x[i] == w*l[i]*exp(-i*r*w)*{right}"
    return judge(
        on(liu_cohen, f"x[i] == {x}", m=(1, 2), where={**_LESLIE, "c": c}),
        support=[on(liu_cohen, mended, m=(1, 2), where=_LESLIE)],
        slip=True,
        correct=f"`c = {right}`.",
        note="The scan is unlikely to be the cause: Example 4 refers back to (25), and there the "
        "printed c is right.",
    )


@claim("ZC98-ex3b", "Example 3, last paragraph", "the equilibrium is stable for large n0.")
def example_3b(conclusion: str = "stable") -> Finding:
    return for_large_n0(
        conclusion,
        liu_cohen(1),
        EXAMPLE_3,
        support=(
            on(liu_cohen, "r*w == log(lambda0)"),
            *identity("trace_J[i] == trace_A[i] - 1 + (1 - w)^(i + 1)", UNIFORM),
        ),
        correct="Every such model is unstable for `n0 > exp(2*(m + 1))`. Let `lambda0` be the "
        "dominant eigenvalue of L. J has the eigenvalues of A, except that `1 - r w`, which is "
        "`1 - log(lambda0)`, replaces 1. It is below -1 once `lambda0 > exp(2)`, and "
        "`n0 <= lambda0^(m + 1)`.",
        note="The paper's bound on `|A'x|` contains the norm of L, which grows with n0. In fact "
        "`A'x = -r x`. The identity of traces shows the eigenvalues, in units where r = 1.",
    )


@claim(
    "ZC98-ex3c",
    "Example 3, last paragraph",
    "the equilibrium is stable for n0 just above 1. The fertilities of all but the last class "
    "may be zero.",
)
def example_3c(least_fertility: str = "0") -> Finding:
    model = age_model([f"{least_fertility}*exp(-r*w)", "f1*exp(-r*w)"], ["p0*exp(-r*w)"])
    x0, x1 = model.states
    ratio = sympy.cancel(model.equations[0] / model.equations[1])
    # If the next ratio depends on the ratio alone, and two steps restore it, nothing attracts.
    twice = ratio.subs(x1, 1).subs(x0, ratio)
    kept = not ratio.has(*model.definitions) and sympy.cancel(twice - x0 / x1) == 0
    text = f"`stable` if `1 < lambda0 < 2`, for m = 1 and `f0 = {least_fertility}`"
    example = {"f0": least_fertility, "x0/x1 after one step": ratio, "after two": x0 / x1}
    return judge(
        step(text, False, "proved", example)
        if kept
        else step(text, decided(model, "stable", "1 < lambda0 < 2")),
        support=[
            step("that model has an equilibrium if `n0 > 1`", decided(model, "exists", "n0 > 1")),
            on(liu_cohen, "stable", "1 < lambda0 < exp(2)", scope="with `f0 > 0`"),
        ],
        correct="L must be primitive, as Theorem 3 requires. The equilibrium is then stable "
        "throughout `1 < lambda0 < exp(2)`, by the eigenvalues in ZC98-ex3b.",
        note="The claim is true if primitivity is taken as understood. In the counterexample a "
        "disturbance of the ratio x0/x1 returns every second step and never decays, whatever n0 "
        "is, so the equilibrium is not asymptotically stable. `lambda0` and n0 pass 1 together.",
    )


@claim(
    "ZC98-ex4a",
    "Example 4, (26) to (28)",
    "with an Allee effect the equilibria have `w = a ± sqrt(n0 (1 + a^2) - 1)`. The lower one "
    "needs n0 < 1, has n' > 0 and is unstable.",
)
def example_4a(
    n: str = "sum(f[k]*l[k], k, 0, m)*(1 + a^2)/(1 + (w - a)^2)",
    x: str = "c*w*l[i]",
    radicand: str = "n0*(1 + a^2) - 1",
    n_prime: str = "-2*(w - a)/((1 + a^2)*n0)",
    equation_28: str = "2*c*n0*(1 + a^2)*(w - a)*w/(1 + (w - a)^2)^2",
) -> Finding:
    sized = partial(on, allee, m=(1, 2), where={**_LESLIE, "c": _C})
    return judge(
        sized(f"n == {n}", anywhere=True),
        sized(f"x[i] == {x}"),
        sized(f"(w - a)^2 == {radicand}"),
        sized(f"n_prime == {n_prime}"),
        sized(f"-n_prime*x[0] == {equation_28}"),
        on(allee, "n0 < 1", "w < a"),
        on(allee, "unstable", "w < a"),
        note="The paper's formulas for the two roots are merged here by writing `w - a` for the "
        "signed square root, and (28) is tested with its sign.",
    )


@claim(
    "ZC98-ex4b",
    "Example 4, last paragraph",
    "as n0 grows, `|n'| x[0]` tends to 0 and the upper equilibrium becomes stable.",
)
def example_4b(limit: str = "0", conclusion: str = "stable") -> Finding:
    strength = "2*c*w*(w - a)/(1 + (w - a)^2)"
    found = sympy.limit(parse(strength), sympy.Symbol("w"), sympy.oo)
    text = f"`{strength}` tends to `{limit}` as w grows"
    return for_large_n0(
        conclusion,
        allee(1),
        EXAMPLE_4,
        step(text, found == parse(limit), "proved", {"limit": found}),
        support=(on(allee, f"-n_prime*x[0] == {strength}", m=(1, 2), where={**_LESLIE, "c": _C}),),
        correct="`|n'| x[0]` tends to `2 c`, so Corollary 1 does not apply, and the equilibrium "
        "can be unstable for every n0 > 1.",
        note="Equation (28) has the factor n0, which grows like w^2 along the branch.",
    )


@claim(
    "ZC98-ex5a",
    "Example 5",
    "there is an equilibrium with w = 2 for every epsilon. It is stable for small epsilon > 0 and "
    "unstable for epsilon < 0. Here `q = (1 - p[1])/(1 - p[1] + p[0])`.",
)
def example_5a(
    x0: str = "2*q",
    n: str = "q*(exp(-(1 + epsilon)*p[0]*(w - 2)) + p[0]/(1 - p[1])*exp((1 - p[1])*(w - 2)))",
    n_prime: str = "-epsilon*p[0]*q",
    strength: str = "2*epsilon*p[0]*q^2",
) -> Finding:
    tested = partial(on, opposed_fertilities, where=_Q)
    return judge(
        tested(f"n == {n}", anywhere=True),
        tested("n == 1", "w == 2", anywhere=True),
        tested(f"x[0] == {x0}", "w == 2"),
        tested(f"n_prime == {n_prime}", "w == 2"),
        tested(f"-n_prime*x[0] == {strength}", "w == 2"),
        tested("stable", "w == 2", "0 < epsilon < 1"),
        tested("unstable", "w == 2", "epsilon < 0"),
        note="Any epsilon between 0 and 1 is small enough.",
    )


def falling_then_rising() -> sympy.Expr:
    """n(w) in Example 5, with p0 = p1 = 1/2 and epsilon = 1."""
    model = opposed_fertilities().with_values(p0="1/2", p1="1/2", epsilon=1)
    values = {parameter.symbol: parameter.value for parameter in model.parameters.values()}
    x0, x1 = model.states
    n = derive(model, only="n")["n"].unfolded()
    return n.subs({**values, x0: sympy.Symbol("w"), x1: 0})


@claim("ZC98-ex5b", "Example 5", "that equilibrium is the only positive one.")
def example_5b(statement: str = "unique") -> Finding:
    values = ("p0 == 1/2", "p1 == 1/2", "epsilon == 1")
    second = "2 + 2*log((1 + sqrt(5))/2)"
    n = falling_then_rising().subs(sympy.Symbol("w"), parse(second))
    return judge(
        on(opposed_fertilities, statement, *values),
        support=[
            step(f"with those values, n is 1 at `w = {second}`", sympy.simplify(n) == 1, "proved"),
            on(opposed_fertilities, "unstable", *values, "w > 2"),
        ],
        correct="For every epsilon > 0 there is a second equilibrium, with w > 2: n is convex, "
        "falls through 1 at w = 2 and is unbounded. There n' > 0, so it is unstable.",
        note="The printed n'(2) agrees with the printed exponents, so the scan is not the cause.",
    )


@claim(
    "ZC98-ex6",
    "Example 6",
    "Ebenman's model is stable by linearisation exactly when `-n' x[0]` and alpha are below these "
    "bounds. So Theorem 3 needs primitivity.",
)
def example_6(
    n: str = "s*b*f(w)",
    x0: str = "w/(alpha + s)",
    strength_below: str = "2/s",
    alpha_below: str = "s",
) -> Finding:
    weak, mild = f"-n_prime*x0 < {strength_below}", f"alpha < {alpha_below}"
    return judge(
        on(ebenman, f"n == {n}", anywhere=True),
        on(ebenman, f"x[0] == {x0} == x[1]/s"),
        on(ebenman, "stable", weak, mild),
        on(ebenman, "unstable", f"-n_prime*x0 > {strength_below}"),
        on(ebenman, "1 - characteristic[1] + characteristic[2] < 0", f"alpha > {alpha_below}"),
        support=[
            on(ebenman, "characteristic[1] == -alpha*n_prime*x[0]"),
            on(ebenman, "characteristic[2] == -s*n_prime*x[0] - 1"),
        ],
        scan="The second component reads `s_0`, where `s x_0` is meant.",
        note="For alpha > s the characteristic polynomial is negative at -1, so an eigenvalue lies "
        "below -1 however small `|A'x|` is. On either bound, one lies on the unit circle.",
    )
