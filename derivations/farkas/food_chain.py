"""Theorem 2.6: its proof, its two readings, and hypotheses under which it is true."""

import sympy
from sympy import Function, Symbol, exp, oo

from derivations.farkas.integrals import (
    ENTRY,
    INTEGRANDS,
    blocks,
    read,
    small_matrix,
)
from derivations.farkas.models import (
    E_IN_A_CHAIN,
    RISING_FERTILITY,
    E,
    a,
    described,
    equilibrium,
    exact_K,
    rates_of,
    root,
    sizes,
    species,
    z,
)
from derivations.farkas.positivity import follows_from_signs
from derivations.frame import Finding, Step, claim, judge, step
from derivations.frame.identities import vanishes
from symbolic_pop import AgeModel

#: (2.26) and (2.27): for a species' own size, and for each size further down the chain.
OWN = ("Eq(mu_j, 0)", "-beta/P <= beta_j", "beta_j < 0")
OTHERS = ("mu_j < 0", "beta_j > 0")
_CITED = "Theorem 2.1, for the step from the roots to stability."


def _meets(model: AgeModel, own: tuple[str, ...] = OWN, others: tuple[str, ...] = OTHERS) -> bool:
    """Whether it is a food chain that meets the hypotheses, at all ages and sizes."""
    P, absent = sizes(len(model.states)), ("Eq(mu_j, 0)", "Eq(beta_j, 0)")
    return all(
        follows_from_signs(read(text, beta=beta, beta_j=beta.diff(x), mu_j=mu.diff(x), P=x))
        for i, (beta, mu) in enumerate(rates_of(model))
        for j, x in enumerate(P)
        for text in (absent if j < i else own if j == i else others)
    )


def _example_is_admissible() -> Step:
    return step(
        "The example meets (2.26) and (2.27), and has the equilibrium `P = 1`",
        _meets(RISING_FERTILITY) and equilibrium(RISING_FERTILITY).state[0] == 1,
        "certified",
    )


@claim(
    "F-eq2.28",
    "Equation (2.28)",
    "If species `i` feels only the sizes `j` that meet the condition, `K` is upper triangular and "
    "`det K` is the product of its diagonal.",
)
def eq2_28(feels: str = "j >= i") -> Finding:
    def factorises(n: int) -> bool:
        parts, P = blocks(n), sizes(n)
        for i in range(n):
            felt = [P[j] for j in range(n) if read(feels, i=i, j=j)]
            beta, mu = (Function(name)(a, *felt) for name in ("beta", "mu"))
            for j, name in ((j, name) for j in range(n) for name in ("A", "Abar")):
                # W integrates mu_j, so it vanishes with it.
                if read(INTEGRANDS[name], beta_j=beta.diff(P[j]), W=mu.diff(P[j])) == 0:
                    parts[name][i, j] = 0
        K = small_matrix(parts)
        return K.is_upper and vanishes(K.det(method="laplace") - sympy.prod(K.diagonal()))

    return judge(
        step("For arbitrary rates and n = 2, 3, 4", all(map(factorises, (2, 3, 4))), "proved")
    )


@claim(
    "F-eq2.29",
    "Equation (2.29)",
    "Under (2.26) and (2.27), the derivative of `K[i,i]` is the integral of the given term, and "
    "is never positive for `z > 0`.",
)
def eq2_29(
    integrand: str = "a*exp(-z*a)*pi*(-b*C - beta)", conclusion: str = "slope <= 0"
) -> Finding:
    own = {name: read(INTEGRANDS[name]) for name in ("A1", "A2")}
    exact = read(ENTRY, A=0, Abar=read("b*C", C=Symbol("C")), delta=1, **own).diff(z)
    K = exact_K(RISING_FERTILITY)[0, 0]
    slope = K.diff(z).subs(z, 5)
    return judge(
        step("The formula for the derivative", vanishes(exact - read(integrand)), "proved"),
        step(
            "Its sign at `z = 5` in an example",
            None if read(conclusion, slope=slope) else False,
            "proved",
            {**described(RISING_FERTILITY), "K": K, "K′(5)": slope},
        ),
        support=[_example_is_admissible()],
        correct="The formula is right, but the derivative can be positive. It is never positive if "
        "`beta + b C ≥ 0` at all ages.",
        scan="One line has `exp(z a)` for `exp(−z a)`, perhaps from the scan.",
    )


@claim(
    "F-eq2.30",
    "Inequality (2.30)",
    "Under (2.27), `beta ≥ −P beta_j ≥ −b C` at all ages, for `j = i`.",
)
def eq2_30(first: str = "beta >= -P*beta_j", second: str = "-P*beta_j >= -b*C") -> Finding:
    ((beta, mu),), (P,) = rates_of(RISING_FERTILITY), sizes(1)
    slope, pi = beta.diff(P).subs(P, 1), exp(-mu * a)
    b, C = 1 / sympy.integrate(pi, (a, 0, oo)), sympy.integrate(slope * pi, (a, 0, oo))
    newborn = {"beta": beta.subs({P: 1, a: 0}), "beta_j": slope.subs(a, 0), "P": 1, "b": b, "C": C}
    printed, assumed = read(first), read(OWN[1])
    return judge(
        step(
            "The first inequality is (2.27) times `P`",
            vanishes(printed.gts - printed.lts - read("P") * (assumed.gts - assumed.lts)),
            "proved",
        ),
        step(
            "The second at age 0 in an example",
            None if read(second, **newborn) else False,
            "proved",
            {**described(RISING_FERTILITY), "−P beta_j": -newborn["beta_j"], "−b C": -b * C},
        ),
        support=[_example_is_admissible()],
        correct="The right side is the mean of the middle term over the population. So the second "
        "inequality holds at all ages only if `beta_j` does not depend on age.",
    )


def _root_without_age(formula: str) -> Step:
    """Integrate the printed terms with constant rates. At equilibrium beta = mu and b = P mu."""
    mu, P, x = sympy.symbols("mu P x", positive=True)
    constant = {"z": x, "pi": exp(-mu * a), "beta": mu, "b": P * mu, "W": 0}
    parts = {k: sympy.integrate(read(v, **constant), (a, 0, oo)) for k, v in INTEGRANDS.items()}
    K = read(ENTRY, delta=1, **parts)
    return step(
        f"With rates free of age, `K[i,i] = ({formula} − z)/(z + mu)`, whose only root is negative "
        "by (2.27), for any n",
        vanishes(K - (read(formula, P=P) - x) / (x + mu)),
        "proved",
    )


@claim(
    "F-thm2.6",
    "Theorem 2.6",
    "An equilibrium of a food chain is asymptotically stable if, at all ages, each species meets "
    "the conditions `own` for its own size and `others` for each size further down the chain.",
)
def thm2_6(
    own: tuple[str, ...] = OWN, others: tuple[str, ...] = OTHERS, conclusion: str = "stable"
) -> Finding:
    def tested(text: str, model: AgeModel) -> Step:
        found, rightmost = equilibrium(model), root(model)
        refuted = found.stability not in (conclusion, "undecided")
        shown = {
            "P": ", ".join(f"{size:.6f}" for size in found.state),
            "root of det K": f"{rightmost.real:.8f} ± {rightmost.imag:.8f}i",
        }
        return step(text, False if refuted else None, found.evidence, described(model) | shown)

    return judge(
        tested("The conclusion for E, which has one species", E),
        tested("The conclusion for a chain of two species with E at the bottom", E_IN_A_CHAIN),
        support=[
            step(
                "Both meet every hypothesis",
                all(_meets(model, own, others) for model in (E, E_IN_A_CHAIN)),
                "proved",
            ),
            _root_without_age(ageless.printed["root_of_factor"]),
        ],
        correct="The text allows two readings. If the rates may depend on age, the theorem is "
        "false: there is no root on the nonnegative real axis, but a complex pair can cross. If "
        "they may not, it is true (F-thm2.6-ageless). F-thm2.6-mended gives two kinds of "
        "dependence on age for which it stays true.",
        note="Display (2.25) writes the rates without the age, which suggests the second reading. "
        "The hypotheses (2.26) and (2.27) and the proof keep the age, so our verdict is on the "
        "first.",
    )


def _are_stable(text: str, *models: AgeModel) -> Step:
    stable = all(_meets(m) and equilibrium(m).stability == "stable" for m in models)
    return step(f"{text} meet (2.26) and (2.27), and `derive` finds them stable", stable, "checked")


@claim(
    "F-thm2.6-ageless",
    "Theorem 2.6, second reading",
    "If no rate depends on age, the theorem is true: each factor of `det K` has one root.",
)
def ageless(root_of_factor: str = "P*beta_j") -> Finding:
    prey = ("6/(1 + P2)", 2)
    return judge(
        _root_without_age(root_of_factor),
        _are_stable(
            "A single species and a chain of two",
            species(("3/(1 + P1)", 1)),
            species(("4*P2/(1 + P1)", "1 + 1/(1 + P2)"), prey),
        ),
        cited=_CITED,
        note="Only `mu_j = 0` and `beta_j < 0` for a species' own size are needed.",
    )


@claim(
    "F-thm2.6-mended",
    "Theorem 2.6, mended",
    "The theorem is true if each species also has a nonnegative kernel at all ages, or a "
    "mortality that does not depend on age.",
)
def mended(kernel: str = "pi*(beta + b*C)", gap: str = "1 + q*mu/(z + mu)") -> Finding:
    own = {name: read(INTEGRANDS[name]) for name in ("A1", "A2")}
    K = read(ENTRY, A=0, Abar=read("b*C"), delta=1, **own)
    mu, q = sympy.symbols("mu q", positive=True)
    x, y = Symbol("x", nonnegative=True), Symbol("y", real=True)
    point = x + sympy.I * y
    constant = read(ENTRY, A=0, delta=1, A1=1 / (point + mu), Abar=-q * mu)
    target = read(gap, z=point, mu=mu, q=q)
    excess = sympy.factor(sympy.cancel(target * sympy.conjugate(target) - 1))
    return judge(
        step(
            "`K[i,i] + 1` is the Laplace transform of the kernel",
            vanishes(K + 1 - exp(-z * a) * read(kernel)),
            "proved",
        ),
        step(
            "With constant mortality and `q = −P R_i > 0`, a root needs `A2 = gap`, and "
            "`|gap| > 1` for `Re z ≥ 0`",
            vanishes(sympy.together(constant - read("A2") + target)) and excess.is_positive,
            "proved",
        ),
        _are_stable(
            "A model with such a kernel and mortality that rises with age, and E with constant "
            "mortality,",
            species(("a/2 + 2/(1 + P1)", "1 + a/4")),
            species(("30*exp(-16*(a - 6)**2)/(1 + P1)", "1/10")),
        ),
        cited=_CITED,
        note="A nonnegative kernel has mass `1 + P R_i < 1`, so its transform cannot be 1 for "
        "`Re z ≥ 0`. In the other case `|A2| ≤ R = 1` there. By F-eq2.28 both arguments work for "
        "any n. The kernel is nonnegative whenever `beta_j` does not depend on age for `j = i`.",
    )
