"""Section 4: the direction of the branch, and its stability."""

from collections.abc import Sequence

import sympy

from derivations.frame import Finding, Step, claim, judge, step
from derivations.frame.identities import identity, parse
from derivations.onset import Germ, germ_of, sides
from derivations.onset_models import (
    GENERAL,
    RANDOM,
    followed,
    general_germs,
    has_tangent,
    on_each,
    origin_turns_at,
    random_germs,
)
from symbolic_pop import Model


def _all_germs() -> tuple[Germ, ...]:
    return (*general_germs(), *random_germs())


def exchange_of_stability(
    stable_if: str, general: Sequence[Germ], sample: Sequence[Germ], scopes: tuple[str, str]
) -> tuple[Step, ...]:
    """The steps that Theorems 3 and 5 share, for general germs and for a sample."""
    everywhere, sampled = scopes
    germs = (*general, *sample)

    def as_predicted(germ: Germ) -> bool:
        predicted = "stable" if parse(stable_if, rho=germ.expansion.rho) else "unstable"
        return followed(germ).stability == predicted

    return (
        identity(
            "The branch's leading eigenvalue is `1 - ε rho/(W E V)` to first order, and the "
            f"trivial state's is `1 + (r - 1)/(W E V)`, in {everywhere} and in {sampled}",
            *((g.expansion.mu1, -g.expansion.rho / g.value("W*E*V")) for g in germs),
            *((g.expansion.dlambda, 1 / g.value("W*E*V")) for g in germs),
        ),
        on_each(f"Continuation finds the predicted stability in {sampled}", sample, as_predicted),
        step(
            "Both signs of `rho` occur in that sample",
            {sympy.sign(germ.expansion.rho) for germ in sample} == {1, -1} or None,
            "proved",
        ),
    )


@claim(
    "C95-dlambda",
    "Section 4",
    "The leading eigenvalue of `r N + T` passes 1 at `r = 1` with this slope, which is positive.",
)
def eigenvalue_slope(slope: str = "W*N*V") -> Finding:
    germ = germ_of(Model(["x1", "x2"], [["1/2", 1], [0, 0]], [[0, 0], ["1/2", 0]]))
    printed, true = germ.value(slope), germ.expansion.dlambda
    return judge(
        step(
            "That is the slope for `N = [[1/2, 1], [0, 0]]` and `T[2,1] = 1/2`",
            printed == true,
            "proved",
            {"printed slope": printed, "true slope": true},
        ),
        support=[
            step(
                "That model has `V > 0`, `W > 0` and a primitive `N + T`",
                min(*germ.V, *germ.value("W"), *germ.value("(N + T)**2")) > 0,
                "proved",
            ),
            identity(
                f"The correction is exact in {GENERAL}, and in {RANDOM}",
                *sides(_all_germs(), "(W*E*V)**-1", lambda g: g.expansion.dlambda),
            ),
        ],
        correct=(
            "`1/(W E V)`, because the left eigenvector of `N + T` is `W E` and not `W`. It is "
            "positive too, and only the sign is used."
        ),
    )


@claim("C95-rho", "Equation (8)", "The branch starts as `X = ε V`, `r = 1 + rho ε`.")
def direction_coefficient(rho: str = "-W*DQ*V") -> Finding:
    return judge(
        identity(
            f"This `rho` solves the equilibrium equations to second order in {GENERAL}",
            *sides(general_germs(), rho, lambda germ: germ.expansion.rho),
        ),
        on_each(
            f"`V/rho` is the tangent that continuation finds, to 15 digits, in {RANDOM}",
            random_germs(),
            lambda germ: has_tangent(germ, germ.V / germ.value(rho)),
        ),
    )


@claim(
    "C95-thm3",
    "Theorem 3",
    "Under A1 and A2 the origin loses stability at `r = 1`. The branch starts stable if it goes "
    "forward, and unstable if it goes backward.",
)
def theorem_3(stable_if: str = "rho > 0", threshold: str = "1") -> Finding:
    return judge(
        *exchange_of_stability(stable_if, general_germs(), random_germs(), (GENERAL, RANDOM)),
        on_each(
            "The origin turns unstable at that `r` in the same sample",
            random_germs(),
            lambda germ: origin_turns_at(germ, parse(threshold)),
        ),
        note="The chapter omits the first-order eigenvalue. As `E >= I`, `W E V` is at least 1.",
    )


@claim(
    "C95-gradq",
    "Section 4",
    "The derivative of `Q` is the sum of those of `N` and `T`. If density only harms, `rho > 0`.",
)
def gradient_of_q(DQ: str = "DN + DT") -> Finding:
    germ = germ_of(Model(["x"], [["1/2"]], [["1/(2 + x)"]]))
    printed, true = germ.value(DQ), germ.value("DQ")
    harmful = [g for g in random_germs() if max(*g.value("DN"), *g.value("DT")) < 0]
    return judge(
        step(
            "It is so for one class with `N = 1/2` and `T = 1/(2 + x)`",
            printed == true,
            "proved",
            {"printed derivative": printed, "true derivative": true},
        ),
        support=[
            identity(
                f"The correction is exact in {GENERAL}, and in {RANDOM}",
                *sides(_all_germs(), "E*(DN + DT*Q)", lambda g: g.value("DQ")),
            ),
            on_each(
                f"`rho > 0` in the {len(harmful)} of those models in which density only harms",
                harmful,
                lambda g: g.expansion.rho > 0,
            ),
        ],
        correct=(
            "`DQ = E (DN + DT Q)`, so `rho = -W E (DN + DT) V`. The conclusion stands, since A1 "
            "makes `W E` and `V` positive."
        ),
    )


@claim(
    "C95-direction",
    "Section 4",
    "With one newborn class, `rho` is minus the derivative of `n = trace(Q)` along `V`.",
)
def one_newborn_direction(rho: str = "-trace(DQ)") -> Finding:
    symbolic = [germ_of(_one_newborn(size)) for size in (1, 2)]
    return judge(
        identity(
            "It is so for Usher models of 1 and 2 classes with any rates and any slopes in one "
            "weighted total",
            *sides(symbolic, rho, lambda germ: germ.expansion.rho),
        ),
        on_each(
            f"So it is in {RANDOM} with dense `T`",
            random_germs(one_newborn=True),
            lambda germ: germ.value(rho) == germ.expansion.rho,
        ),
        note="If `n` depends on a total `w`, this is `-n'(0)` times the positive total of `V`.",
    )


def _one_newborn(size: int) -> Model:
    """Every rate has its own slope; the identity is rational in them, so their sign is free."""
    classes = range(size)
    w = " + ".join(f"w{j}*x{j}" for j in classes)
    letters = {(j, j): "p" for j in classes} | {(j + 1, j): "g" for j in classes[:-1]}

    def rate(letter: str | None, j: int) -> str:
        return f"{letter}{j}/(1 + d{letter}{j}*({w}))" if letter else "0"

    return Model(
        [f"x{j}" for j in classes],
        [[rate("f" if i == 0 else None, j) for j in classes] for i in classes],
        [[rate(letters.get((i, j)), j) for j in classes] for i in classes],
        parameters={f"{letter}{j}": {"range": [0, "1/2"]} for (_, j), letter in letters.items()},
    )
