"""Section 5: three models from the literature, each with any f that meets condition (30)."""

from collections.abc import Callable
from functools import cache, partial

from derivations.frame import Finding, Step, claim, judge, step
from derivations.zhou_cushing_1998.large_n0 import (
    SECTION_5_1,
    SECTION_5_2,
    SECTION_5_3,
    for_large_n0,
)
from derivations.zhou_cushing_1998.models import deangelis, levin_goodyear, on, silva_hallam
from symbolic_pop import Model, derive

_SIZES = (1, 2, 3)
_ONE_ROOT = (
    "As f falls from 1 to 0, `n0 f(w) = 1` has one positive root if n0 > 1 and none otherwise."
)
_CAUSE = (
    "Along the branch `n0 = 1/f(w)`, so `-w n'` is `-w f'/f`. Condition (30) makes `w f'` small, "
    "but not this ratio."
)


@cache
def _unweighted(m: int) -> Model:
    return silva_hallam(m, total=" + ".join(f"x{i}" for i in range(m + 1)))


@claim(
    "ZC98-5.1a",
    "Section 5.1",
    "with competition among newborns `n = n0 f(w)`, and n0, the equilibrium and `|A'x|` are these. "
    "Here `d[i]` is `p[1]···p[i - 1]`.",
)
def newborn_competition(
    n0: str = "mu[0] + sum(d[k + 1]*mu[k], k, 1, m - 1) + d[m + 1]*mu[m]/(1 - p[m])",
    c: str = "sum(omega[k]*d[k], k, 1, m - 1) + omega[m]*d[m]/(1 - p[m])",
    x0: str = "w/(omega[0] + c*f(w))",
    middle: str = "f(w)*d[i]*x[0]",
    last: str = "f(w)*d[m]*x[0]/(1 - p[m])",
    norm: str = "x[0]*df(w)*sqrt(mu[0]^2 + 1)",
) -> Finding:
    # Column m of A is constant, so column m of J is that plus omega[m] A'x.
    squares = "(jacobian[0, m] - p[m]*mu[m])^2 + sum(jacobian[k, m]^2, k, 1, m - 1)"
    squares += " + (jacobian[m, m] - p[m])^2"
    where = {"d": "prod(p[k], k, 1, i - 1)", "c": c, "norm_h": f"sqrt({squares})/omega[m]"}
    sized = partial(on, deangelis, m=_SIZES, where=where)
    return judge(
        sized("n == n0*f(w)", anywhere=True),
        sized(f"n0 == {n0}", anywhere=True),
        sized(f"x[0] == {x0}", m=(1, 2)),
        sized(f"x[i] == {middle} for 0 < i < m", m=(2,)),
        sized(f"x[m] == {last}", m=(1, 2)),
        sized(f"norm_h^2 == ({norm})^2", m=(1, 2), anywhere=True),
        note=f"{_ONE_ROOT} Column 0 of T sums to 1 at w = 0, against A2, which does no harm.",
    )


@claim(
    "ZC98-5-near1",
    "Sections 5.1 to 5.3",
    "in each application the equilibrium is stable for n0 just above 1.",
)
def near_one(conclusion: str = "stable") -> Finding:
    def onset(place: str, family: Callable[[int], Model], sizes: tuple[int, ...]) -> Step:
        found = [derive(family(m), only="bifurcation").bifurcation for m in sizes]
        known = [b for b in found if b and b.evidence == "proved" and b.stability != "undecided"]
        agrees = all((b.direction, b.stability) == ("forward", conclusion) for b in known)
        text = (
            f"in section {place}, for m = {', '.join(map(str, sizes))}, the branch that leaves "
            f"x = 0 at n0 = 1 is forward and {conclusion}"
        )
        return step(text, agrees if len(known) == len(found) else None, "proved")

    return judge(
        onset("5.1", deangelis, _SIZES),
        onset("5.2", levin_goodyear, (1,)),
        onset("5.3", silva_hallam, _SIZES),
        note="n0 tends to 1 by a common scaling of the fertilities, with f, the weights and T "
        "fixed. A then tends to a primitive matrix and A'x to 0, so Theorem 3 applies.",
    )


@claim("ZC98-5.1b", "Section 5.1, last sentence", "the equilibrium is stable for large n0.")
def newborn_competition_large(conclusion: str = "stable") -> Finding:
    original = partial(deangelis, f="1/(1 + gamma*w)", total="x0")
    return for_large_n0(
        conclusion,
        deangelis(1),
        SECTION_5_1,
        support=(on(original, "stable", scope="with `f = 1/(1 + gamma*w)` and `w = x0`"),),
        correct="It depends on f and the weights. The original model of DeAngelis et al. is stable "
        "for every n0 > 1, since its J is A with column 0 divided by n0.",
        note=f"A(w) changes with n0, so no one bound of Theorem 3 applies. {_CAUSE}",
    )


@claim(
    "ZC98-5.2a",
    "Section 5.2",
    "with density-dependent fertility `n = n0 f(w)`; the root of n = 1 has this sign, and n0, the "
    "equilibrium and `|n'| x[0]` are these.",
)
def fertility(
    root: str = "w < 0",
    n0: str = "b[1] + p*b[2]",
    x: str = "w*p^i/(omega[0] + omega[1]*p)",
    strength: str = "n0*w*df(w)/(omega[0] + omega[1]*p)",
) -> Finding:
    return judge(
        on(levin_goodyear, root, "n0 > 1"),
        on(levin_goodyear, f"n == ({n0})*f(w)", anywhere=True),
        on(levin_goodyear, f"x[i] == {x}"),
        on(levin_goodyear, f"n_prime*x[0] == {strength}"),
        support=[on(levin_goodyear, "w > 0"), on(levin_goodyear, "f(w) == 1/n0")],
        slip=True,
        correct="The root is positive, as the sentence before the formula says.",
        scan="The sign may have been reversed in scanning. The range of p is damaged too; we read "
        "it as 0 < p < 1.",
        note=_ONE_ROOT,
    )


@claim("ZC98-5.2b", "Section 5.2, last sentence", "the equilibrium is stable for large n0.")
def fertility_large(conclusion: str = "stable") -> Finding:
    original, scope = partial(levin_goodyear, f="exp(-beta*w)"), "with `f = exp(-beta*w)`"
    return for_large_n0(
        conclusion,
        levin_goodyear(),
        SECTION_5_2,
        support=(on(original, "unstable", "n0 > exp(4)", scope=scope),),
        correct="It depends on f and the weights. The original model of Levin and Goodyear is "
        "unstable for every `n0 > exp(4)`: there `det(I - J) = log(n0)`, and two eigenvalues in "
        "the unit disc cannot make it exceed 4.",
        note=_CAUSE,
    )


@claim(
    "ZC98-5.3a",
    "Section 5.3",
    "with competition between adults and juveniles `n = n0 f(w)`, and n0 and the equilibrium are "
    "these.",
)
def adults_and_juveniles(
    n0: str = "b*p_m/(1 - p)",
    c: str = "1/(sum(omega[k]*p^k, k, 0, m - 1) + omega[m]*p^m/(1 - p))",
    juveniles: str = "p^i*c*w",
    adults: str = "p^m*c*w/(1 - p)",
) -> Finding:
    sized = partial(on, silva_hallam, m=_SIZES, where={"p_m": "p", "c": c})
    return judge(
        sized(f"n0 == {n0}", anywhere=True),
        sized("n == n0*f(w)", anywhere=True),
        sized(f"x[i] == {juveniles} for i < m", m=(1, 2)),
        sized(f"x[m] == {adults}", m=(1, 2)),
        support=[sized("n0 == b*p^m/(1 - p)", anywhere=True)],
        slip=True,
        correct="`n0 = b*p^m/(1 - p)`, as in the last display of the section.",
        scan="The exponent has probably become a subscript in scanning. We test `p_m` as the "
        "survival of class m, which is p.",
        note=_ONE_ROOT,
    )


@claim(
    "ZC98-5.3b",
    "Section 5.3, last paragraph",
    "the equilibrium is stable for large w, which is to say for large n0.",
)
def adults_and_juveniles_large(conclusion: str = "stable") -> Finding:
    return for_large_n0(
        conclusion,
        silva_hallam(1),
        SECTION_5_3,
        correct="`|n'| x[0]` is `-c w f'/f`, which need not be small for large w. The equilibrium "
        "can be unstable for all large n0, even with equal weights.",
        note=_CAUSE,
    )


@claim(
    "ZC98-5.3c",
    "Section 5.3, last sentence",
    "Silva and Hallam's condition, for their total `w = x[0] + ... + x[m]`: the equilibrium is "
    "stable if `-n' x[0]` is below this bound.",
)
def quoted_bound(bound: str = "p") -> Finding:
    sized = partial(on, _unweighted, m=_SIZES, scope="with equal weights")
    weighted = on(silva_hallam, "stable", "-n_prime*x0 < p")
    return judge(
        sized("stable", f"-n_prime*x0 < {bound}", m=(1, 2)),
        support=[
            sized("characteristic[1] == -p - n_prime*x[0]"),
            sized("characteristic[i] == 0 for 1 < i", m=(2, 3)),
            sized("characteristic[m + 1] == p - 1"),
            step("other weights can break the bound", weighted.holds is False, weighted.evidence),
        ],
        note="With `k = -n' x[0]` the characteristic polynomial is `z^(m + 1) - (p - k) z^m - "
        "(1 - p)`. For `0 < k < 2 p` the last two coefficients have moduli that sum to less than "
        "1, so no root has `|z| >= 1`, and twice the quoted bound suffices.",
    )
