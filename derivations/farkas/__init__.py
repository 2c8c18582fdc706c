"""Farkas: linearised stability of several species in continuous age."""

from derivations.farkas import figures, food_chain, instability, linearisation, positivity
from derivations.frame import Drawing, Paper

INTRODUCTION = """\
Each of `n` species has a density `p(a, t)` in age, with total `P[i]`. Its fertility `beta` and
mortality `mu` depend on age and on all the totals:

```
∂p/∂t + ∂p/∂a = −mu p        p(0, t) = ∫ beta p da
pi(a) = exp(−∫₀ᵃ mu ds)      R = ∫ beta pi da
```

Formulas are for one species `i` at a positive equilibrium, and integrals run over all ages. The
suffix `_j` is the derivative in `P[j]`, `b = p(0)`, `C[i,j] = ∫ beta_j pi da`, and
`W(a) = ∫₀ᵃ exp(z s) mu_j(s) ds`. We write `z` for the paper's λ, `A` and `Abar` for its two
families of integrals with two indices, and `delta` for 1 on the diagonal and 0 elsewhere.

The characteristic matrix and the tests for instability hold. The conditions for positivity do not.
The stability theorem is false if the rates depend on age, and true if they do not.

The paper has no numerical examples. Our main one, E, is `farkas-counterexample` in the catalogue:

```
beta = 30 exp(−16 (a − 6)²)/(1 + P)        mu = 1/100 + 2 (1 + tanh(2 (a − 10)))
```

The *trial models* have one, two and three species, with sizes acting on both rates; the second has
a maximum age. They are in `derivations/farkas/models.py`. On them the printed integrals are
evaluated by Gauss quadrature in doubles, and compared with what `derive` encloses."""

PAPER = Paper(
    title="Farkas",
    citation="J. Z. Farkas, On the linearized stability of age-structured multispecies "
    "populations. Our copy lacks its title page, so the title is not confirmed.",
    introduction=INTRODUCTION,
    claims=[
        linearisation.eq1_2,
        linearisation.eq1_3,
        linearisation.lin,
        linearisation.k2n,
        linearisation.kn,
        instability.thm2_1,
        instability.thm2_2,
        instability.eq2_19,
        instability.thm2_3,
        instability.rem2_4,
        positivity.pos,
        positivity.rem2_5,
        food_chain.eq2_28,
        food_chain.eq2_29,
        food_chain.eq2_30,
        food_chain.thm2_6,
        instability.rem2_7,
    ],
    figures=[
        Drawing(
            "oscillation",
            "The paper has no figures. This one shows E, which breeds in a short burst at age 6. "
            "From 1% above the equilibrium, the total oscillates ever more widely. The dashed "
            "curve grows at the real part of the rightmost root; its height is fitted.",
            figures.oscillation,
        )
    ],
    beyond=[food_chain.ageless, food_chain.mended],
)
