"""Section 5.4: crowded juveniles grow into smaller adults."""

from functools import cache
from typing import Any

import sympy

from derivations.frame import Finding, claim, judge, step
from derivations.frame.identities import identity, parse, plain
from derivations.onset import germ_of
from symbolic_pop import Claim, Model, check, load, stability_regions

_FAMILY = "`phi = (p + k w)/(1 + k w)`, which can have any value and slope at 0"


@cache
def _family() -> Model:
    """n2 follows from the normalisation, and exceeds n1 because n1 < 1."""
    phi = "(p + k*w)/(1 + k*w)"
    return Model(
        ["x1", "x2", "x3"],
        [[0, "r*n1", "r*(1 - n1*p)/(1 - p)"], [0, 0, 0], [0, 0, 0]],
        [[0, 0, 0], [phi, 0, 0], ["(1 - p)/(1 + k*w)", 0, 0]],
        definitions={"w": "x1 + gamma1*x2 + gamma2*x3"},
        parameters={name: {"range": [0, 1]} for name in ("p", "n1")},
    )


@cache
def _cycle() -> Any:
    return stability_regions(_family()).synchronous_cycle


@claim(
    "C95-5.4a",
    "Section 5.4",
    "`n` falls, so the branch goes forward. `r N + T` has these eigenvalues, so A2 fails, and yet "
    "the origin loses stability at `r = 1`.",
)
def imprimitivity(
    n: str = "n1*phi + n2*(1 - phi)", eigenvalues: tuple[str, ...] = ("0", "-sqrt(r)", "sqrt(r)")
) -> Finding:
    names = {"phi": "(p + k*w)/(1 + k*w)", "n2": "(1 - n1*p)/(1 - p)"}
    falling = [Claim(f"n == r*({n})", definitions=names), Claim("n_prime < 0"), Claim("rho > 0")]
    germ, z = germ_of(_family()), parse("z")
    characteristic = (z * sympy.eye(3) - germ.value("r*N + T")).det()
    return judge(
        step(f"That is `n`, and it falls, for {_FAMILY}", check(_family(), falling)),
        identity(
            "Those are the eigenvalues",
            (characteristic, sympy.prod(z - parse(value) for value in eigenvalues)),
        ),
        note="Theorem 2 asks for `T[3,2] > 0`, which fails here; but newborns do reach each class.",
    )


@claim(
    "C95-5.4b",
    "Section 5.4",
    "Each `r > 1` has one positive equilibrium, and one synchronous 2-cycle.",
)
def existence(spectrum: str = "r > 1") -> Finding:
    values = {"n1": "1/2", "n2": "3/2"}
    exact = [
        Claim("w_star > 0", assume="1 < r < 2"),
        Claim("unique"),
        Claim("no equilibrium", assume="r >= 2"),
    ]
    level = plain(_cycle().n0)
    return judge(
        step(
            "There is an equilibrium for `n1 = 1/2`, `n2 = 3/2` and `phi = (1 + 2 w)/(2 + 2 w)`",
            check("two-adult-sizes", Claim("exists", assume=spectrum), fixed=values),
        ),
        support=[
            step(
                "That model has exactly one for `1 < r < 2`, and none beyond",
                check("two-adult-sizes", exact, fixed=values),
            ),
            step(
                f"A synchronous cycle needs `1 < r < 1/n1`, for {_FAMILY}",
                check(_family(), Claim(f"1 < {level} < 1/n1", assume="x1 > 0")),
            ),
        ],
        correct="Both need `r n(w) = 1`, and `n > n1`. They exist exactly for `1 < r < 1/n(inf)`.",
    )


@claim(
    "C95-5.4c",
    "Section 5.4",
    "Near `r = 1` the equilibrium is stable and the cycle unstable if `sigma < 1`, and the other "
    "way round if `sigma > 1`; `p` is `phi(0)`.",
)
def competition_coefficient(sigma: str = "gamma1*p + gamma2*(1 - p)") -> Finding:
    within, between = plain(_cycle().crowding_within), plain(_cycle().crowding_between)
    ordered = [
        Claim(f"{within} > {between} > 0", assume=f"{sigma} < 1"),
        Claim(f"{between} > {within} > 0", assume=f"{sigma} > 1"),
    ]
    model = load("two-adult-sizes")
    near = "1 < r < 1.2"
    examples = [
        check(
            model,
            Claim(word, assume=near),
            fixed={"n1": "1/2", "n2": "3/2", "gamma1": g1, "gamma2": g2},
        )[0]
        for word, g1, g2 in (("stable", "1/4", "3/4"), ("unstable", 1, 3))
    ]
    return judge(
        step(
            "Crowding within a cohort exceeds that between the cohorts, which is what favours the "
            f"equilibrium over the cycle, exactly if `sigma < 1`, for {_FAMILY}",
            check(_family(), ordered),
        ),
        support=[
            step(
                f"In the model of C95-5.4b, for `{near}`, the equilibrium is stable with "
                "`gamma = (1/4, 3/4)` and unstable with `gamma = (1, 3)`",
                examples,
            )
        ],
    )
