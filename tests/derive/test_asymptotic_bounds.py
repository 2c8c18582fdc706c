"""Bounds on a whole tail contain the values that mpmath gives along it."""

import random

import mpmath
import pytest
import sympy
from flint import arb
from sympy import Rational, exp, log, sqrt

from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.numeric.asymptotic import Asymptotics

u = sympy.Symbol("u")


def near_zero(expr, start):
    """The bound on the expression for 0 < u ≤ 1/start."""
    tail = Asymptotics(arb(start))
    return Tape([expr], [u], Steps()).run(tail, [tail.variable(reciprocal=True)])[0]


def tending_to_one(rng, depth):
    if not depth:
        small = Rational(rng.randint(-9, 9) or 1, 4) * rng.choice([u, sqrt(u), u**2])
        return rng.choice([1 + small, exp(small)])
    a, b, k = tending_to_one(rng, depth - 1), tending_to_one(rng, depth - 1), rng.randint(2, 5)
    power = Rational(rng.randint(-7, 7) or 1, 3)
    mixed = [k * a - (k - 1) * b, (k + 1) / (k + a), exp(a - b), 1 + log(a)]
    return rng.choice([a * b, a / b, a**power, *mixed])


def test_random_differences_stay_inside_their_bounds():
    rng, sharp = random.Random(0), 0
    for _ in range(150):
        expr = tending_to_one(rng, 2) - 1
        bound, function = near_zero(expr, 10**6), sympy.lambdify(u, expr, "mpmath")
        sharp += bool(bound.factor.sign)
        with mpmath.workdps(300):
            for t in map(mpmath.mpf, (10**6, 3 * 10**6, 10**9, 10**30)):
                scale = t ** (mpmath.mpf(bound.degree.numerator) / bound.degree.denominator)
                share = float(function(1 / t) / scale)
                assert float(bound.factor.low) <= share <= float(bound.factor.high), expr
    assert sharp > 75


def test_a_quotient_of_vanishing_differences_has_its_limit():
    bound = near_zero((1 - exp(-2 * sqrt(u))) ** 2 / (1 - (1 + u) ** Rational(-1, 3)), 10**12)
    assert bound.order == (0, 0)
    assert [float(end) for end in bound.factor[:2]] == pytest.approx([12, 12], rel=1e-4)
