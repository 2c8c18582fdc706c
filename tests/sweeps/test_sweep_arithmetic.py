"""The bounds that a map's proofs rest on must hold the values that mpmath gives."""

import mpmath
import numpy as np
import pytest
from sympy import Rational, exp, log, sqrt, symbols, tanh

from symbolic_pop.algebra.special import ExpTail, LogTail
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape, closed_tail
from symbolic_pop.numeric.floats import Multiprecision
from symbolic_pop.numeric.spans import Span, Spans
from symbolic_pop.numeric.sweeps.kernels import evaluate
from symbolic_pop.numeric.sweeps.programs import Recorder
from symbolic_pop.numeric.sweeps.radii import Ball, Radii

x, y = symbols("x y")
FORMULAS = [
    x * y - x / 3,
    (x + y) ** 3 - x**2,
    x / (y - 1),
    1 / (x * y),
    exp(x * y) - exp(-x),
    x * exp(-y),
    log(x**2 + y**2),
    tanh(x - y),
    sqrt(x**2 + 1) - (y**2) ** Rational(1, 3),
    (1 + x**2) ** y,
    ExpTail(1, 0, x) - ExpTail(2, 1, y),
    LogTail(1, 0, x**2) + LogTail(1, 1, y**2),
]
COUNT = 150


class Reference(Multiprecision):
    def tail(self, kind, k, d, a):
        """mpmath's hypergeometric functions are slow far from 0, where nothing cancels."""
        return (
            closed_tail(kind, k, d).run(self, [a])[0]
            if abs(a) > 0.1
            else super().tail(kind, k, d, a)
        )


def samples():
    """Centres of all sizes, radii, and a point within each."""
    rng = np.random.default_rng(0)
    powers = rng.uniform(-1, 1, (2, COUNT)) * rng.choice([1, 1, 3, 20, 170], (2, COUNT))
    mid = rng.choice([-1, 1], (2, COUNT)) * 10**powers
    radius = np.abs(mid) * rng.choice([0, 1e-14, 1e-6, 0.3, 1, 2], (2, COUNT))
    return mid, radius, rng.choice([-1, -0.37, 1], (2, COUNT))


def exact(tape, point):
    return tape.run(Reference(), map(mpmath.mpf, point))[0]


@pytest.mark.parametrize("formula", FORMULAS, ids=str)
def test_balls_hold_the_value(formula):
    (mid, radius, where), tape, do = samples(), Tape([formula], [x, y], Steps()), Recorder()
    (ball,) = tape.run(Radii(do), map(Ball, do.rows([0, 1]), do.rows([2, 3])))
    with np.errstate(all="ignore"):
        table = evaluate([(do.program(dict(enumerate(ball))), 1)], [*mid, *radius], 4, "numpy")
    finite = np.flatnonzero(np.isfinite(table[1]))
    assert len(finite) > COUNT / 5
    with mpmath.workprec(1300):
        for k in finite:
            point = [mpmath.mpf(mid[i, k]) + mpmath.mpf(radius[i, k]) * where[i, k] for i in (0, 1)]
            assert abs(exact(tape, point) - table[0, k]) <= 1.001 * table[1, k]


@pytest.mark.parametrize("formula", FORMULAS, ids=str)
def test_spans_hold_the_value(formula):
    (mid, radius, where), tape = samples(), Tape([formula], [x, y], Steps())
    low, high = mid - radius, mid + radius
    low[:, :10], high[:, 5:15] = -np.inf, np.inf
    with np.errstate(all="ignore"):
        (span,) = tape.run(Spans(), map(Span, low, high))
    assert np.count_nonzero(span.sign) > COUNT / 5
    with mpmath.workprec(1300):
        for k, point in enumerate((mid + radius * where).T):
            value = exact(tape, point)
            assert not mpmath.isfinite(value) or span.low[k] <= value <= span.high[k]
