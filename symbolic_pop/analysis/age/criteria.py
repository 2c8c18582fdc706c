"""Farkas's criteria for stability, corrected, with their hypotheses tested at an equilibrium."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy
from flint import arb
from sympy import oo

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.formula import Evidence
from symbolic_pop.algebra.steps import size, symbols_in
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.characteristic import Enclosed
from symbolic_pop.numeric.age.signs import stays_above
from symbolic_pop.numeric.spectrum import Stability
from symbolic_pop.theory.hypotheses import Hypothesis, Theorem, Verdict, resting_on

_VERDICTS: dict[bool | None, Verdict] = {True: "holds", False: "fails", None: "undecided"}
_CHAIN = "the species can be ordered so that each feels only itself and those after it"


def _hypothesis(name: str, statement: str, truth: bool | None, basis: Evidence) -> Hypothesis:
    return Hypothesis(name, statement, _VERDICTS[truth], "undecided" if truth is None else basis)


def _all(truths: Sequence[bool | None]) -> bool | None:
    return False if False in truths else None if None in truths else True


def _positive(x: arb) -> bool | None:
    return True if x > 0 else False if x <= 0 else None


def _criterion(
    name: str, statement: str, source: str, conclusion: Stability, *hypotheses: Hypothesis
) -> Theorem:
    theorem = resting_on(hypotheses, name, statement, f"Farkas, {source}")
    return replace(theorem, conclusion=conclusion, hypotheses=hypotheses)


def food_chain(rates: AgeRates) -> Hypothesis:
    """Whether K is triangular."""
    chain = all(len(block) == 1 for block in rates.blocks(rates.species))
    return _hypothesis("food_chain", _CHAIN, chain, "proved")


def criteria(rates: AgeRates, state: list[arb], matrix: Enclosed) -> Iterator[Theorem]:
    """The criteria at a positive equilibrium. `matrix` is the whole of K there."""
    slopes, chain, count = matrix.slopes(), food_chain(rates), len(state)
    wrong_sign = _positive((-1) ** (count + 1) * slopes.det())
    yield _criterion(
        "sign_test",
        "there is a positive real root if (−1)ⁿ det(∂R_i/∂P_j) < 0",
        "Theorem 2.3",
        "unstable",
        _hypothesis("determinant", "(−1)ⁿ det(∂R_i/∂P_j) < 0", wrong_sign, "certified"),
    )
    falling = _all([_positive(-slopes[i, i]) for i in rates.species])
    none_rises = _all(
        [None if (p := _positive(slopes[i, i])) is None else not p for i in rates.species]
    )
    rising = None if none_rises is None else not none_rises
    yield _criterion(
        "food_chain",
        "in a food chain det K is the product of the K_ii, so one ∂R_i/∂P_i > 0 is enough",
        "Remark 2.7",
        "unstable",
        chain,
        _hypothesis("some_R_rises", "∂R_i/∂P_i > 0 for some i", rising, "certified"),
    )
    own = [size in symbols_in(death) for size, death in zip(rates.sizes, rates.death, strict=True)]
    shared = (
        chain,
        _hypothesis(
            "death_free", "no death rate holds its own species' size", not any(own), "proved"
        ),
        _hypothesis("R_falls", "∂R_i/∂P_i < 0 for each i", falling, "certified"),
    )
    kernels = [
        stays_above(rates.birth[i], rates, state, -own.C[i] / zero.L)[0]
        for i, (own, zero) in enumerate(zip(matrix.integrals, matrix.at_zero, strict=True))
    ]
    yield _criterion(
        "positive_kernel",
        "a food chain is stable if each K_ii + 1 transforms a nonnegative kernel of mass below 1",
        "Theorem 2.6 corrected",
        "stable",
        *shared,
        _hypothesis("kernel", "β_i(a) + b_i C_ii ≥ 0 at all ages", _all(kernels), "certified"),
    )
    ageless = [rates.max_age is oo and rates.age not in symbols_in(d) for d in rates.death]
    either = [True if plain else kernel for plain, kernel in zip(ageless, kernels, strict=True)]
    statement = "each species has no maximum age and mortality free of age, or has that kernel"
    yield _criterion(
        "ageless_mortality",
        "a food chain is stable if mortality does not depend on age",
        "Theorem 2.6 corrected",
        "stable",
        *shared,
        _hypothesis(
            "ageless",
            statement,
            any(ageless) and _all(either),
            "proved" if all(ageless) else "certified",
        ),
    )
    bounded = _all([_mildly_falling(rates, i, state) for i in rates.species])
    yield _criterion(
        "theorem_2_6_as_printed",
        "the printed theorem, which is false: it rules out real roots only",
        "Theorem 2.6",
        "undecided",
        *shared,
        _hypothesis("mild", "−β_i/P_i ≤ ∂β_i/∂P_i ≤ 0 at all ages", bounded, "certified"),
    )


def _mildly_falling(rates: AgeRates, i: int, state: list[arb]) -> bool | None:
    birth, own = rates.birth[i], rates.sizes[i]
    slope = derivatives([birth], own, rates.steps)[0]
    margin = birth + own * slope
    if size(margin) <= 100:  # so that a factor in age is not bounded twice
        margin = sympy.factor_terms(sympy.piecewise_fold(margin))
    return _all([stays_above(expr, rates, state)[0] for expr in (-slope, margin)])
