"""Section 6: a species invades a community at equilibrium."""

from sympy import Matrix, eye

from derivations.cushing_1995.stability import exchange_of_stability
from derivations.discrete import invasion_by
from derivations.frame import Finding, Step, claim, judge
from derivations.frame.identities import identity, parse
from derivations.onset import Germ
from derivations.onset_models import (
    GENERAL_COMMUNITIES,
    RANDOM_COMMUNITIES,
    general_communities,
    has_tangent,
    leaves_at,
    on_each,
    random_communities,
)


def _hypotheses(*names: str) -> Step:
    def met(germ: Germ) -> bool:
        found = invasion_by("invader", germ.model.with_values(r=2)).residents
        (rest,) = (resident for resident in found if resident.kind == "equilibrium")
        return set(names) <= {h.name for h in rest.hypotheses or () if h.verdict == "holds"}

    return on_each(f"Those communities meet {', '.join(names)}", random_communities(), met)


@claim(
    "C95-thm4",
    "Theorem 4",
    "Under H1 and H2 a global continuum of equilibria leaves the residents' equilibrium at "
    "`r = 1`, and starts positive.",
)
def theorem_4(onset: str = "1") -> Finding:
    return judge(
        on_each(
            f"Continuation finds a positive branch that starts there in {RANDOM_COMMUNITIES}",
            random_communities(),
            lambda germ: leaves_at(germ, parse(onset)),
        ),
        support=[_hypotheses("H1", "H2")],
        cited="Rabinowitz (1971), for the continuum and its alternative.",
        note="We read H2 as asking for a simple eigenvalue, as A1 does.",
    )


@claim(
    "C95-eq13",
    "Equation (13)",
    "The residents respond along `Z`, and `rho` is as for one species, with `DQ` the derivative "
    "along `(Z, V)`.",
)
def equation_13(Z: str = "(I - GX)**-1*GY*V", rho: str = "-W*DQ*V") -> Finding:
    def direction(germ: Germ) -> Matrix:
        k, J = len(germ.residents), germ.at_base(germ.jacobian)
        response = germ.value(Z, I=eye(k), GX=J[:k, :k], GY=J[:k, k:])
        return Matrix([response, germ.V])

    return judge(
        identity(
            f"They solve the equilibrium equations to second order in {GENERAL_COMMUNITIES}",
            *((direction(germ), germ.expansion.direction) for germ in general_communities()),
            *((germ.value(rho), germ.expansion.rho) for germ in general_communities()),
        ),
        on_each(
            "`(Z, V)/rho` is the tangent that continuation finds, to 15 digits, in "
            f"{RANDOM_COMMUNITIES}",
            random_communities(),
            lambda germ: has_tangent(germ, direction(germ) / germ.value(rho)),
        ),
    )


@claim(
    "C95-thm5",
    "Theorem 5",
    "Under H2 to H4 the residents' equilibrium loses stability at `r = 1`. The branch starts "
    "stable if it goes forward, and unstable if it goes backward.",
)
def theorem_5(stable_if: str = "rho > 0") -> Finding:
    scopes = GENERAL_COMMUNITIES, RANDOM_COMMUNITIES
    return judge(
        *exchange_of_stability(stable_if, general_communities(), random_communities(), scopes),
        support=[_hypotheses("H2", "H3", "H4")],
    )
