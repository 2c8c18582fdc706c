"""Section 7.2: two size-structured species that share one limiting factor."""

from functools import cache
from typing import Any

import sympy

from derivations.discrete import invasion_by, orbits_of
from derivations.frame import Finding, claim, judge, step
from derivations.frame.identities import parse
from symbolic_pop import Claim, Model, check, derive, load

_FACTOR = "pi_before*beta_before/(pi*beta + (1 - pi)*exp(Sigma))"


@cache
def _alone(size: int) -> Model:
    """One species; the weights s_j include d. The largest class does not grow."""
    classes = range(1, size + 1)
    growing = {j: f"beta{j}*exp(-Sigma)" if j < size else "0" for j in classes}
    moves = {(j, j): f"pi{j}*(1 - {growing[j]})" for j in classes}
    moves |= {(j + 1, j): f"pi{j}*{growing[j]}" for j in classes}
    fractions = [f"pi{j}" for j in classes] + [f"beta{j}" for j in classes[:-1]]
    return Model(
        [f"x{j}" for j in classes],
        [[f"pi{j}*alpha{j}*exp(-Sigma)" if i == 1 else 0 for j in classes] for i in classes],
        [[moves.get((i, j), 0) for j in classes] for i in classes],
        definitions={"Sigma": " + ".join(f"s{j}*x{j}" for j in classes)},
        parameters={name: {"range": [0, 1]} for name in fractions},
    )


def _lifetime_births(factor: str, size: int) -> sympy.Expr:
    pi = [1, *(parse(f"pi{j}") for j in range(1, size + 1))]
    beta = [1, *(parse(f"beta{j}") for j in range(1, size)), 0]
    factors = [
        parse(factor, pi=pi[k], beta=beta[k], pi_before=pi[k - 1], beta_before=beta[k - 1])
        for k in range(1, size + 1)
    ]
    return sum(parse(f"alpha{j}") * pi[j] * sympy.prod(factors[:j]) for j in range(1, size + 1))


@claim(
    "C95-7.2a",
    "Section 7.2",
    "Lifetime births are the sum over sizes `j` of `alpha_j pi_j` times the product of this factor "
    "over the sizes up to `j`. They fall to 0, so each `r > 1` has an equilibrium, stable near 1.",
)
def one_species(factor: str = _FACTOR) -> Finding:
    count = [Claim("n_prime < 0"), Claim("unique"), Claim("exists", assume="n0 > 1")]
    onset = derive(_alone(2), only="bifurcation").bifurcation
    return judge(
        step(
            "That is the net reproductive number for 2 to 4 sizes",
            [check(_alone(m), f"n == {_lifetime_births(factor, m)}")[0] for m in (2, 3, 4)],
        ),
        step("For 2 sizes it falls, and each `r > 1` has one equilibrium", check(_alone(2), count)),
        step("That branch starts stable", onset and onset.stability == "stable", "proved"),
    )


@claim(
    "C95-7.2b",
    "Section 7.2",
    "The two species rest together at a single fertility of the invader, so the branch is "
    "vertical, with this `rho`. The resident loses stability there.",
)
def vertical_branch(rho: str = "0") -> Finding:
    found = invasion_by("second", "size-competition")
    (rest,) = found.residents
    fertility = float(found.model.parameters["b2"].value or 0) / float(rest.invasion_number or 0)
    invades = [
        invasion_by("second", found.model.with_values(b2=round(fertility * scale, 4)))
        .residents[0]
        .invades
        for scale in (0.99, 1.01)
    ]
    branch = rest.branch
    return judge(
        step(
            "Equation (13) gives it for the catalogue's `size-competition`, with 2 sizes each",
            branch and branch.rho is not None and parse(str(branch.rho)) == parse(rho),
            "certified",
        ),
        step("That branch is vertical", branch and branch.direction == "vertical", "proved"),
        step(
            "The stable resident repels the invader 1% below that fertility, and not 1% above",
            rest.stability == "stable" and invades == [False, True],
            "certified",
        ),
        note=(
            "`r2` is used both for the invader's net reproductive number in an empty habitat and "
            "for that at the resident's equilibrium. Only the second has the threshold 1."
        ),
    )


def _ends(model: Model) -> tuple[Any, Any, int]:
    """The smallest total of each species late in an orbit, and its period."""
    found = orbits_of(model, steps=3000, keep=16)
    totals = (found.states[:, part].sum(axis=1).min() for part in (slice(2), slice(2, 4)))
    return next(totals), next(totals), int(found.period)


def _fluctuating() -> Model:
    """The first species lives long and rests. The second lives briefly, and cycles."""
    return load("size-competition").with_values(b1=24, p1="1/2", g1=1, b2=2000, p2="1/100")


@claim(
    "C95-7.2c",
    "Section 7.2",
    "The chapter suggests, without proof, that against a stable resident the invader wins if "
    "`r2 > 1` and loses if `r2 < 1`. It cites Crowe for coexistence on cycles.",
)
def exclusion(invader_wins_if: str = "r2 > 1") -> Finding:
    fertilities, agree = ("1", "1.3", "1.6", "4"), []
    for b2 in fertilities:
        model = load("size-competition").with_values(b2=b2)
        r2 = parse(str(invasion_by("second", model).residents[0].invasion_number))
        first, second, _ = _ends(model)
        winner, loser = (second, first) if parse(invader_wins_if, r2=r2) else (first, second)
        agree.append(loser < 1e-6 < winner)
    return judge(
        step(
            "It is so whenever each species alone comes to rest. We sought an exception among "
            f"orbits of `size-competition` at {len(fertilities)} fertilities of the invader",
            None if all(agree) else False,
            "checked",
        ),
        note=(
            "The text allows two readings. If each species alone comes to rest, the conjecture is "
            "open here. If only the resident must, it fails: see C95-stable-resident, which also "
            "shows coexistence on a cycle."
        ),
    )


@claim(
    "C95-stable-resident",
    "After section 7.2",
    "A stable resident can survive an invader with `r2 > 1`, if that invader cycles. The two then "
    "coexist on a cycle, although they have no equilibrium in common.",
)
def stable_resident_survives(period: int = 2) -> Finding:
    model = _fluctuating()
    rest = invasion_by("second", model).residents[0]
    cycles = [r for r in invasion_by("first", model).residents if r.stability == "stable"]
    first, second, found_period = _ends(model)
    values = ", ".join(f"{name} = {p.value}" for name, p in model.parameters.items())
    return judge(
        step(
            f"In `size-competition` at `{values}`, the first species has a stable equilibrium, "
            "which the second invades",
            rest.stability == "stable" and rest.invades,
            "certified",
        ),
        step(
            "Alone, the second has a stable cycle of that period, which the first invades",
            any(r.period == period and r.invades and r.evidence == "certified" for r in cycles),
            "certified",
        ),
        step(
            "An orbit with both settles on such a cycle, with both present",
            min(first, second) > 1e-3 and found_period == period,
            "checked",
        ),
        note="The long-lived species gains more in the good steps than it loses in the bad ones.",
    )
