"""Conditions (2.23) and (2.24), and the dominant real root that they are meant to give."""

import sympy
from sympy import Expr, Matrix, Symbol

from derivations.farkas.integrals import read
from derivations.farkas.models import (
    E,
    described,
    equilibrium,
    exact_K,
    rates_of,
    root,
    sizes,
    species,
    z,
)
from derivations.frame import Finding, claim, judge, step
from symbolic_pop import AgeModel

SPIRAL = species(("exp((P2 - P1)/2)", 1), ("exp(1 - (P1 + P2)/2)", 1))

#: In these, no size raises a death rate or lowers another species' births, and each species'
#: own effect on its births is free of age and mild.
POSITIVE = (
    species(("a/2 + 1/(1 + P1)", 1)),
    species(("a**2/4 + 1/(1 + P1)", 1)),
    species(("a/4 + (2 + P2)/(2*(1 + P1))", 1), ("a/2 + (3 + P1)/(4*(1 + P2))", 1)),
)


def follows_from_signs(relation: sympy.Basic) -> bool:
    """Whether a relation is true at all ages and positive sizes, by the signs of its factors."""
    if not relation.is_Relational:
        return bool(relation)
    return bool(relation.func(sympy.factor(relation.lhs - relation.rhs), 0) == sympy.true)


def _meets(model: AgeModel, conditions: tuple[str, ...], state: dict[Symbol, int]) -> bool:
    def scaled(rate: Expr) -> Expr:
        return sum(P * rate.diff(P) for P in sizes(len(model.states)))

    return all(
        follows_from_signs(read(text, beta=beta, Pmu=scaled(mu), Pbeta=scaled(beta)).subs(state))
        for beta, mu in rates_of(model)
        for text in conditions
    )


@claim(
    "F-pos",
    "Conditions (2.23) and (2.24)",
    "The linearised model keeps nonnegative perturbations nonnegative if each species meets two "
    "conditions at all ages. `Pmu` is `Σ P[j] mu_j`, and `Pbeta` likewise.",
)
def pos(conditions: tuple[str, ...] = ("Pmu <= 0", "beta + Pbeta >= 0")) -> Finding:
    P, t = sizes(2), Symbol("t", positive=True)
    state = dict.fromkeys(P, 1)
    # With rates free of age, the totals obey an ordinary differential equation.
    growth = Matrix([size * (b - d) for size, (b, d) in zip(P, rates_of(SPIRAL), strict=True)])
    response = sympy.simplify((growth.jacobian(P).subs(state) * t).exp()[1, 0].expand(complex=True))
    return judge(
        step(
            "A small addition to species 1 alone has not lowered `P2` at `t = 1`",
            response.subs(t, 1).is_nonnegative,
            "proved",
            {**described(SPIRAL), "P": (1, 1), "change in P2": response},
        ),
        support=[
            step(
                "`P = (1, 1)` is an equilibrium of the example, and meets both conditions",
                growth.subs(state).is_zero_matrix and _meets(SPIRAL, conditions, state),
                "proved",
            ),
            step(
                "E has one species and meets them too, yet its rightmost roots are not real",
                _meets(E, conditions, {}) and root(E).imag != 0,
                "checked",
            ),
        ],
        correct="A sum over the species can hide a term of the wrong sign, and what acts on births "
        "is an integral over age. It is enough that every `mu_j ≤ 0`, that `C[i,j] ≥ 0` for "
        "`j ≠ i`, and that `beta + b C[i,i] ≥ 0` at all ages, for then every term that feeds the "
        "linearised equation is nonnegative.",
        note="The paper attributes the conditions to Prüss. We have not seen his paper, and judge "
        "only the form printed here.",
    )


@claim("F-rem2.5", "Remark 2.5", "If the linearised model is positive, its dominant root is real.")
def rem2_5(conclusion: str = "Eq(im(z), 0)") -> Finding:
    def is_positive(model: AgeModel) -> bool:
        P = sizes(len(model.states))
        state = dict.fromkeys(P, 1)
        # Here mu = 1 and beta_j is free of age, so b C[i,j] is just beta_j.
        terms = [
            beta.diff(size) + (beta if i == j else 0)
            for i, (beta, _) in enumerate(rates_of(model))
            for j, size in enumerate(P)
        ]
        at_one = all(size == 1 for size in equilibrium(model).state)
        return at_one and all(term.subs(state).is_nonnegative for term in terms)

    roots = sympy.roots(sympy.numer(sympy.cancel(exact_K(SPIRAL).det())), z)
    return judge(
        step(
            "The rightmost root in three positive models with one or two species",
            all(read(conclusion, z=root(model)) for model in POSITIVE),
            "checked",
        ),
        support=[
            step(
                "They meet the corrected conditions of F-pos",
                all(map(is_positive, POSITIVE)),
                "proved",
            ),
            step(
                "The example of F-pos, which meets only the printed conditions, has no real root",
                bool(roots) and not any(found.is_real for found in roots),
                "proved",
            ),
        ],
        cited="The spectral bound of a positive semigroup belongs to its spectrum.",
        note="The bound is a root of `det K` if it lies where the integrals converge. The remark "
        "needs true positivity, which (2.23) and (2.24) do not give.",
    )
