"""Section 5: the lemmas on which the proof of Theorem 2 rests."""

import sympy
from sympy import Rational

from derivations.frame import Finding, Step, claim, judge, step
from derivations.frame.identities import parse
from derivations.liu_cohen_1987.models import A, B, C, D, Logistic, at, equilibria
from symbolic_pop import check

_MENDED = "The claim is true for m = 2, and for every m if the rows of `G` meet (18) (LC87-unique)."


def _rises(name: str, case: Logistic, quantity: str, low: str, high: str) -> Step:
    """Compare two values of c. They can refute that a quantity rises, but never prove it."""
    solutions = [equilibria(case.fed(Rational(c))) for c in (low, high)]
    text = f"`{quantity}` rises from `c = {low}` to `c = {high}` in example {name}"
    if not all(complete and len(found) == 1 for found, complete in solutions):
        return step(text, None, "undecided")
    before, after = (case.read(quantity).xreplace(at(found[0])) for found, _ in solutions)
    # The solutions are enclosed to 30 digits, so a gap of this size is real.
    falls = before - after > 1e-20
    values = {"first value": before.evalf(7), "second value": after.evalf(7)}
    return step(
        f"{text}, where (8a) has one solution for each",
        False if falls else None,
        "certified",
        {**case.numbers, **values},
    )


@claim(
    "LC87-lem1",
    "Lemma 1",
    "For each `c ≥ 0`, (8a) has a solution, and every `x[i] = e[i]` falls as `c` grows.",
)
def lem1(rising: str = "-e[2]") -> Finding:
    return judge(
        _rises("A", A, rising, "1", "2"),
        correct="A solution exists, by Brouwer's theorem, but it need not be monotone. " + _MENDED,
        note="More newborns can crowd one another so much that fewer reach the second class, "
        "whose survival then improves. The proof compares the two sides of each equation with the "
        "other unknowns held fixed, which misses this.",
    )


@claim("LC87-cor1", "Corollary 1", "Along that solution, each `Σ g[i,j] n[j]` rises with `c`.")
def cor1(rising: str = "-log(e[2])") -> Finding:
    return judge(
        _rises("A", A, rising, "1", "2"),
        correct="The sum is `−log x[i]`, so this fails with Lemma 1, here for `i = 2`. " + _MENDED,
    )


@claim(
    "LC87-cor2",
    "Corollary 2",
    "The difference quotient (16) is positive. For `p = 1` it is that of `Σ g[i,j] n[j]` in `c`.",
)
def cor2(rising: str = "-log(e[2])") -> Finding:
    return judge(
        _rises("A", A, rising, "1", "2"),
        correct="For `p = 1` and `i = 2` the quotient can be negative, as in Corollary 1.",
    )


@claim("LC87-lem2", "Lemma 2", "Under (18), each fertility factor `t[i]` falls as `c` grows.")
def lem2(rising: str = "-t[1]", factor: str = "exp(-2)") -> Finding:
    return judge(
        _rises("C", C, rising, "9.25", "9.4"),
        support=[step("Example C meets (18)", all(C.condition_18("H", factor)), "proved")],
        correct="Step (19) uses Lemma 1, and the lemma fails with it. " + _MENDED,
        scan="The derivative displayed in the proof also lacks a factor `d[2]`, and ends a product "
        "at `x[m]` in place of `x[m−1]`. Both may come from the scan, and neither is the cause.",
    )


@claim("LC87-ineq", "Proof of Lemma 2", "For `y > 0`, `y (1 + log y)` is at least `−exp(−2)`.")
def ineq(function: str = "y*(1 + log(y))", bound: str = "-exp(-2)") -> Finding:
    y = sympy.Symbol("y", positive=True)
    curve = parse(function, y=y)
    (lowest,) = sympy.solve(curve.diff(y), y)
    return judge(
        step(
            f"The bound holds at the stationary point `y = {lowest}`",
            (curve.subs(y, lowest) - parse(bound)).is_nonnegative,
            "proved",
            {"y": lowest},
        ),
        support=[step("The function is convex", curve.diff(y, 2).is_positive, "proved")],
    )


@claim("LC87-cor3", "Corollary 3", "Along the solution of (8a), `n[1] + n[2]` rises with `c`.")
def cor3(rising: str = "n[1] + n[2]") -> Finding:
    return judge(
        _rises("D", D, rising, "1.611", "1.612"),
        correct="The sum can fall, since the corollary is a case of Lemma 2. " + _MENDED,
    )


@claim(
    "LC87-cor4",
    "Corollary 4",
    "The product (20) is nonnegative. For `p = 1` it is the change in `n[1] + n[2]` times that "
    "in `c`.",
)
def cor4(rising: str = "n[1] + n[2]") -> Finding:
    return judge(
        _rises("D", D, rising, "1.611", "1.612"),
        correct="For `p = 1` the product can be negative, as in Corollary 3.",
    )


@claim("LC87-lem3", "Lemma 3", "For each `c`, (8a) has only one solution in the unit cube.")
def lem3(conclusion: str = "unique") -> Finding:
    fed = B.fed(1)
    x1 = ", ".join(f"{2 * found.state[1]:.6f}" for found in equilibria(fed)[0])
    return judge(
        step(
            "The conclusion for example B with `c = 1`, as the equilibria of model (22)",
            check(fed, conclusion),
            counterexample={**B.numbers, "c": 1, "x1": x1},
        ),
        correct="There can be three solutions. " + _MENDED,
    )
