"""Cushing (1995): bifurcation of equilibria in matrix models, for one species and for several."""

from derivations.cushing_1995 import (
    allee,
    cannibalism,
    competition,
    existence,
    figures,
    growth,
    invasion,
    parasitoid,
    stability,
    tribolium,
)
from derivations.frame import Drawing, Paper

PAPER = Paper(
    title="Cushing (1995)",
    citation=(
        "J. M. Cushing, Nonlinear matrix models for structured populations. Chapter 26 of "
        "*Mathematical Population Dynamics*, volume 3, edited by O. Arino, D. Axelrod, M. Kimmel "
        "and M. Langlais, Wuerz, 1995."
    ),
    introduction="""
    The model is `X' = (r N(X) + T(X)) X`, where the fertilities `N` are scaled so that `r` is the
    net reproductive number at low density. The chapter ties the stability of the equilibria that
    leave the origin at `r = 1` to their direction, extends this to a species that invades a
    community, and works through six applications.

    | symbol | meaning |
    |---|---|
    | `E`, `Q`, `n` | the inverse of `I - T`; `E N`; its dominant eigenvalue |
    | `V`, `W` | the right and left eigenvectors of `Q` at the trivial state, with `W V = 1` |
    | `DN`, `DT`, `DQ` | derivatives there in the direction of the branch |
    | `rho` | the branch starts as `X = ε V`, `r = 1 + rho ε` |
    | A1, A2 | 1 is strictly dominant for `Q`, with `V, W > 0`; it is so for `N + T` |
    | `G`, `GX`, `GY` | the residents' map, and its Jacobians in residents and invader |
    | H1, H3 | the residents' equilibrium is positive and nondegenerate; it is stable |
    | H2, H4 | A1 and A2 for the invader at that equilibrium |

    In matrix formulas every matrix is taken at the trivial state. The six applications are:

    | section | model |
    |---|---|
    | 5.1 | `x1' = b x2 exp(-c_e x2)`, `x2' = x1 exp(-c_p x2) + (1 - mu) x2`; `sigma = c_p/c_e` |
    | 5.2 | `x1' = zeta (R f(x2) x2 + e x1)`, `x2' = (1 - e) x1 + (1 - mu) x2`, where `e = c phi(x1) Psi(x2)` |
    | 5.3 | `x1' = b f(w) x2`, `x2' = p1 x1 + p2 x2`, `w = w1 x1 + w2 x2`; `f` peaks at `w0` |
    | 5.4 | `x1' = r (n1 x2 + n2 x3)`, `x2' = phi(w) x1`, `x3' = (1 - phi(w)) x1`, `w = x1 + gamma1 x2 + gamma2 x3` |
    | 7.1 | hosts of `m + 1` ages, attacked at age `a` by parasitoids of `w` ages; `L = log(f p^m)`, `S = 1 + s + ... + s^(w-1)`, `K = u^(n-k) p^k` |
    | 7.2 | two species of `m` sizes, whose births and growth scale with `exp(-Sigma)` for one weighted total `Sigma` |
    """,  # noqa: E501
    claims=[
        existence.inverse,
        existence.assumption_1,
        existence.theorem_1,
        existence.theorem_2,
        existence.equation_7,
        existence.leslie_n,
        existence.leslie_spectrum,
        stability.eigenvalue_slope,
        stability.direction_coefficient,
        stability.theorem_3,
        stability.gradient_of_q,
        stability.one_newborn_direction,
        tribolium.equilibrium,
        tribolium.stable_range,
        tribolium.two_cycle,
        tribolium.loop,
        tribolium.ellipse,
        cannibalism.reproduction,
        cannibalism.direction,
        cannibalism.turning,
        allee.lower_branch,
        allee.upper_branch,
        growth.imprimitivity,
        growth.existence,
        growth.competition_coefficient,
        invasion.theorem_4,
        invasion.equation_13,
        invasion.theorem_5,
        parasitoid.hosts_alone,
        parasitoid.host_fertility,
        parasitoid.invasion_number,
        parasitoid.direction,
        parasitoid.age_of_attack,
        competition.one_species,
        competition.vertical_branch,
        competition.exclusion,
    ],
    figures=[
        Drawing(
            "figure-1",
            "Figure 1 is schematic. Here it is computed from the model of section 5.2 with ample "
            "and with scarce food. Solid lines are stable, and dashed ones unstable.",
            figures.directions,
        ),
        Drawing(
            "figures-2-3",
            "Figures 2 and 3, for `f = (1 + 4 w)/(1 + w)^2` and `p1 = p2 = 1/2`: the Allee effect, "
            "and the branch that turns at `r = 1/f(w0)`.",
            figures.allee_effect,
        ),
        Drawing(
            "tribolium",
            "Section 5.1 has no figure. Left: the bounds of stability for `mu = 1/2`. Right: an "
            "orbit just past the lower one, at `sigma = 1/10`, and the ellipse of C95-5.1e.",
            figures.beetles,
        ),
    ],
    beyond=[competition.stable_resident_survives],
)
