"""Zhou and Cushing (1998): what the slope of the net reproductive number says about stability."""

from derivations.frame import Paper
from derivations.zhou_cushing_1998 import (
    applications,
    cofactors,
    discussion,
    examples,
    reproduction,
    theorems,
)
from derivations.zhou_cushing_1998.figures import FIGURES

_INTRODUCTION = """
The paper studies `x(t+1) = A(w) x(t)` in the classes 0, ..., m, where `A = F + T` depends on one
weighted total `w = omega·x`. (It writes P for T.) It assumes smooth nonnegative rates (A1), column
sums of T below 1 (A2) and an irreducible A (A3). Its main result is that an equilibrium with
`n'(w) > 0` is unstable. Its three theorems hold (the third with a bound that depends on the
model), and the hypothesis on cofactors that it leaves open is always met. The conclusion
"stable for large n0", drawn in five places, does not follow from them and fails.

| name | meaning |
|---|---|
| `n`, `n0`, `n_prime` | the net reproductive number, its value at w = 0, and its derivative in w |
| `lambda0` | the dominant eigenvalue of A(0) |
| `x`, `J` | a positive equilibrium, and the Jacobian there; `x0` is `x[0]`, and so on |
| `dF`, `dT`, `dA`, `df` | derivatives in w |
| `h` | the vector `A'x`; `norm_h` is its length |
| `u` | a left eigenvector of A for the eigenvalue 1; `ux`, `uh` and `uFx` are inner products |
| `s[i, j]`, `N` | the cofactors of I - A, and the inverse of I - T |
| `trace_J[i]` | the trace of `J^(i + 1)`, and likewise for other matrices |
| `characteristic[k]` | the coefficient of `z^(m + 1 - k)` in `det(zI - J)` |
| `f[i]`, `p[i]`, `l[i]` | Leslie fertilities and survivals, and `p[0]···p[i - 1]` |
| `g[i]`, `t[i]` | in an Usher model, `T[i, i - 1]` and `T[i, i]` |
| `sum(term, k, a, b)`, `prod(...)` | over k = a, ..., b; a free i or j runs over all classes |

Condition (30) asks that `f(0) = 1` and `f' < 0`, and that f and `w f'` tend to 0 as w grows.

A general statement involves only the values and slopes of the rates at the equilibrium. "For all
models" of a size means an identity of polynomials in those; random models are tested in exact
fractions. Arguments for every dimension are given in the notes, and the evidence label does not
count them. The examples go to `check`, whose proofs take each weight and each fertility
parameter as positive. "Stable" means locally asymptotically stable.
"""

PAPER = Paper(
    title="Zhou and Cushing (1998)",
    citation="Zhou Yicang and J. M. Cushing, Stability conditions for equilibria of nonlinear "
    "matrix population models, *Journal of Difference Equations and Applications* 4 (1998), "
    "95–126, doi:10.1080/10236199808808132.",
    introduction=_INTRODUCTION,
    claims=[
        reproduction.definition_1,
        reproduction.equation_11,
        reproduction.equation_14,
        reproduction.residence_times,
        reproduction.equation_17,
        reproduction.equation_18,
        reproduction.equation_19,
        theorems.thresholds,
        theorems.equation_32,
        cofactors.open_question,
        theorems.theorem_1,
        cofactors.example_1,
        cofactors.example_2,
        theorems.theorem_2,
        theorems.theorem_3,
        theorems.remark_1,
        theorems.norm_identity,
        theorems.corollary_1,
        examples.example_3a,
        examples.equation_25,
        examples.example_3b,
        examples.example_3c,
        examples.example_4a,
        examples.example_4b,
        examples.example_5a,
        examples.example_5b,
        examples.example_6,
        applications.newborn_competition,
        applications.near_one,
        applications.newborn_competition_large,
        applications.fertility,
        applications.fertility_large,
        applications.adults_and_juveniles,
        applications.adults_and_juveniles_large,
        applications.quoted_bound,
        discussion.counterexample_n,
        discussion.counterexample,
        discussion.growth_rate,
    ],
    figures=FIGURES,
    beyond=[cofactors.tree_formula, discussion.bounded_counterexample],
)
