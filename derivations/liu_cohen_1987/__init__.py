"""Liu and Cohen (1987): the logistic matrix model."""

from derivations.frame import Drawing, Paper
from derivations.liu_cohen_1987 import figures, lemmas, matrix_form, stability, uniqueness

INTRODUCTION = """\
The paper studies `m` age classes in which crowding lowers every rate exponentially:

```
n[1]′ = Σ f[i] t[i] n[i]        t[i] = exp(−Σ h[i,j] n[j])
n[i+1]′ = s[i] e[i] n[i]        e[i] = exp(−Σ g[i,j] n[j])
```

We write `G` and `H` for its two matrices of gammas, and take both to be nonnegative, as its proofs
do. The map is `n′ = M(n) n`. Without crowding the matrix is `M = F + S`, with dominant eigenvalue
`lam`. Further, `d[i] = s[1] … s[i−1]`, `n0 = Σ f[i] d[i]` and `N = Σ n[i]`. Case 1 is general, case
2 has `H = G`, case 3 also has `g[i,j] = g[i]`, and case 4 has a single `g`.

An equilibrium is sought in `c = n[1]` and the survival factors `x[i] = e[i]`. We call the equations
for `x` (8a), and the balance of births (8b). Condition (18) asks of each row of `H` that
`h[i,1] > exp(−2) (h[i,2] d[2] + … + h[i,m] d[m])`.

The algebra of the paper holds, apart from a few slips. Its uniqueness theorem fails from three
classes on, and becomes true if `G` meets (18) too. The paper has no numerical examples. Ours have
three classes and `s = (1/2, 1/2)`, and the weights not listed are zero:

| example | coefficients |
|---|---|
| A | `f = (2, 0, 1000)`, `g11 = 1`, `g22 = 30`, `h11 = h21 = 1`, `h31 = 1/10` |
| B | `g13 = 400`, `g22 = 16` |
| C | `g13 = 6`, `g22 = 1`, and each row of `H` is `(1/10, 0, 1)` |
| D | `g11 = 1`, `g13 = 192`, `g22 = 30` |

B, C and D have `f = (1, 1, 1)`. A is `liu-cohen-counterexample` in the catalogue. In printed
formulas, `product(e, k)` is `e[1] … e[k]`, `total(g, k)` is `g[1] + … + g[k]`, and `one` is a
column of ones."""

PAPER = Paper(
    title="Liu and Cohen (1987)",
    citation="L. Liu and J. E. Cohen (1987), Equilibrium and local stability in a logistic matrix "
    "model for age-structured populations.",
    introduction=INTRODUCTION,
    claims=[
        matrix_form.eq5,
        matrix_form.factor,
        matrix_form.cases,
        matrix_form.charpoly,
        matrix_form.perron,
        matrix_form.thm1,
        uniqueness.thm2,
        uniqueness.exist,
        lemmas.lem1,
        lemmas.cor1,
        lemmas.cor2,
        lemmas.lem2,
        lemmas.ineq,
        lemmas.cor3,
        lemmas.cor4,
        lemmas.lem3,
        uniqueness.case2,
        uniqueness.eq24,
        uniqueness.case3,
        uniqueness.case4,
        stability.jac,
        stability.jac3,
        stability.thm3,
        stability.ricker,
    ],
    figures=[
        Drawing(
            "three-equilibria",
            "The paper has no figures. This one shows the equilibria of example A as `f3` varies. "
            "The hypotheses of Theorem 2 hold throughout, yet the branch folds twice.",
            figures.three_equilibria,
        )
    ],
    beyond=[uniqueness.unique, stability.stable_range],
)
