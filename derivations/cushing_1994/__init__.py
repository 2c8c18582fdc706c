"""Cushing (1994): equilibria, stability and persistence by way of the net reproductive number."""

from derivations.cushing_1994 import beetles, figures, theory
from derivations.frame import Drawing, Paper

PAPER = Paper(
    title="Cushing (1994)",
    citation=(
        "J. M. Cushing, Systems of difference equations and structured population dynamics. In "
        "*Proceedings of the First International Conference on Difference Equations* (San "
        "Antonio, 1994), Gordon and Breach."
    ),
    introduction="""
    The model is `x' = (n B(x) + T(x)) x`, where the fertilities `B` are scaled so that `n` is the
    net reproductive number at low density. The paper shows that positive equilibria leave the
    origin at `n = 1`, says when they are stable, proves persistence, and applies all this to the
    larva-pupa-adult (LPA) model of flour beetles.

    | symbol | meaning |
    |---|---|
    | `E`, `q(x)` | the inverse of `I - T(0)`; the dominant eigenvalue of `(I - T(x))^-1 B(x)` |
    | `V`, `W` | the right and left eigenvectors of `E B(0)` for the eigenvalue 1, with `W V = 1` |
    | `DB`, `DT` | the derivatives of `B` and `T` at the origin in the direction `V` |
    | A1, A2, A3 | rates are smooth and admissible; `I - T` is invertible; `V > 0` and `W >= 0` |
    | A4, A7 | the projection matrix at the origin is primitive; it is invertible |
    | A5, A6 | nonzero equilibria are positive, and no orbit hits the origin; orbits are bounded |

    In the LPA model `F[1,3] = b exp(-c_el x1 - c_ea x3)`, `T[2,1] = 1 - mu_l`,
    `T[3,2] = exp(-c_pa x3)` and `T[3,3] = 1 - mu_a`.
    """,
    claims=[
        theory.theorem_1,
        theory.theorem_2,
        theory.equation_5,
        theory.theorem_3,
        theory.theorem_4_coefficient,
        theory.theorem_4_hypotheses,
        theory.theorem_5,
        beetles.fertility_matrix,
        beetles.net_reproductive_number,
        beetles.direction,
        beetles.assumption_1,
        beetles.assumption_6,
        beetles.larvae_by_adults,
        beetles.theorem_6,
    ],
    figures=[
        Drawing(
            "theorem-4",
            "The paper has no figures. These are the branches of our two counterexamples to "
            "Theorem 4, solid where stable. The printed coefficient predicts a backward branch on "
            "the left, and a stable one on the right.",
            figures.counterexamples,
        )
    ],
)
