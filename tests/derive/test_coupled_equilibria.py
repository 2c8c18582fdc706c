"""Lists of equilibria where density acts in several ways, and the bounds that prove them whole."""

import itertools

import mpmath
import numpy as np
import pytest

from symbolic_pop import Model, derive, load
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.numeric import contraction
from symbolic_pop.numeric.spans import Span
from symbolic_pop.numeric.systems import systems


def ring(growth, rates, leaving):
    """The equations of patches that exchange a share of their young with both neighbours."""
    grown = [growth.format(x=f"x{i}", r=r) for i, r in enumerate(rates)]
    near = [f"{grown[i - 1]} + {grown[i + 1 - len(rates)]}" for i in range(len(rates))]
    return {f"x{i}": f"(1 - {leaving})*{g} + {leaving}/2*({near[i]})" for i, g in enumerate(grown)}


def values(equations):
    return derive(Model(list(equations), equations=equations), only="equilibria", digits=12).values


def complete(equations):
    found = values(equations)
    assert found["equilibria_complete"]
    return np.array([e.state for e in found["equilibria"]], float)


def newton(equations, starts):
    """The distinct positive roots that mpmath reaches, by increasing sum."""

    def residual(*x):
        names = dict(zip(equations, x, strict=True), exp=mpmath.exp)
        return [eval(text, names) - names[state] for state, text in equations.items()]

    roots = {tuple(round(float(v), 9) for v in mpmath.findroot(residual, x)) for x in starts}
    return np.array(sorted((x for x in roots if min(x) > 0), key=sum))


CASES = {
    "six Ricker patches": (ring("{x}*exp({r} - {x})", [1, 2, 3, 1.5, 0.5, 2.2], 0.1), [[2] * 6]),
    "three Allee patches": (
        ring("{r}*{x}**2/(1 + {x}**2)", [2.5, 2.6, 2.7], 0.01),
        list(itertools.product([0.01, 0.45, 2], repeat=3)),
    ),
    "an infection in a crowded host": (
        {
            "S": "2*(S + I)*exp(-(S + I)/100) + 0.7*S*exp(-I/50) + 0.14*I",
            "I": "0.7*S*(1 - exp(-I/50)) + 0.56*I",
        },
        [(45, 145)],
    ),
    "an infection that depends on frequency, under constant recruitment": (
        {
            "S": "18 + 0.74*S*exp(-2*I/(S + I)) + 0.185*I",
            "I": "0.74*S*(1 - exp(-2*I/(S + I))) + 0.555*I",
        },
        [(30, 40)],
    ),
    "parasitoids that interfere, after Hassell and Varley": (
        {"H": "11*H/(1 + H/10)*exp(-1.3*P**0.7)", "P": "H*(1 - exp(-1.3*P**0.7))"},
        [(2.5, 2)],
    ),
    "a predator that depends on the ratio": (
        {"N": "N*exp(1 - N/10 - 0.8*P/(N + P))", "P": "1.5*P*N/(N + P)*exp(-P/50) + 0.3*P"},
        [(6, 6)],
    ),
    "a root beside a pole of the reduced equations": (
        {
            "x": "35*y/(1 + (x + y)/10) + 0.3",
            "y": "0.6*x/(1 + (0.2*x + 0.1*y)**2.5) + 0.48*y/(1 + (x + y)/20)",
        },
        [(14, 0.9)],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_list_is_complete_and_agrees_with_newton(case):
    equations, starts = CASES[case]
    assert complete(equations) == pytest.approx(newton(equations, starts), abs=1e-8)


@pytest.mark.parametrize("scale", ["1e30", "1e-12"])
def test_the_units_do_not_matter(scale):
    plain = newton(ring("{x}*exp({r} - {x})", [1, 2], 0.2), [(1, 2)])
    scaled = complete(ring(f"{{x}}*exp({{r}} - {scale}*{{x}})", [1, 2], 0.2))
    assert scaled * float(scale) == pytest.approx(plain)


def test_two_equilibria_close_to_a_fold_are_both_found():
    """The even states solve x exp(r - x) = 1, which has a double root at r = 1."""
    found = complete(ring("{x}**2*exp({r} - {x})", ["1.000001"] * 2, 0.1))
    z = -mpmath.exp(-1.000001)
    assert found[:, 0] == pytest.approx([float(-mpmath.lambertw(z, k).real) for k in (0, -1)])


@pytest.mark.slow
def test_a_tangency_is_named_and_not_passed_over():
    found = values(ring("{x}**2*exp({r} - {x})", [1, 1], 0.1))
    assert not found["equilibria_complete"]
    assert "at (1, 1)" in found["equilibria_doubts"][0]


@pytest.mark.slow
def test_a_proof_of_uniqueness_completes_a_list():
    rates = [f"{11 + i}/10" for i in range(20)]
    (state,) = complete(equations := ring("{r}*{x}/(1 + {x})", rates, 0.2))
    assert state == pytest.approx(newton(equations, [[2] * 20])[0])


def test_births_shared_between_the_sexes_leave_one_unknown():
    model = load("two-sex")
    (system,) = systems(Rates(model, values_of(model)))
    assert len(system.unknowns) == 1


@pytest.fixture
def planted():
    """Positive solutions x of x = A x + b over many scales, and boxes around them."""
    rng = np.random.default_rng(0)
    x = np.exp(rng.normal(0, 8, (4_000, 3)))
    shares = rng.dirichlet([0.3] * 4, x.shape)
    matrix, inflow = shares[..., :3] * x[:, :, None] / x[:, None, :], shares[..., 3] * x
    wider = rng.choice([1, 1.001, 3, np.inf], (2, *x.shape))
    with np.errstate(all="ignore"):
        yield x, matrix, inflow, Span(x / wider[0], x * wider[1])


def test_rows_keep_every_solution_and_do_narrow(planted):
    x, matrix, inflow, box = planted
    whole, ones = np.dstack([matrix, inflow]), np.ones((len(x), 1))
    balance = Span(*(whole * (1 + e) - np.eye(3, 4) * (1 - e) for e in (-1e-14, 1e-14)))
    ends = Span(*(np.hstack([end, ones]) for end in box))
    low, high = (end[:, :3] for end in contraction.by_rows(balance, ends, Span(-np.inf, np.inf)))
    assert (low <= x).all() and (x <= high).all()
    assert (low > 0).mean() > 0.95 > (box.low > 0).mean()


def test_the_ceiling_is_finite_and_above_every_solution(planted):
    x, matrix, inflow, box = planted
    high = contraction.ceiling(matrix * (1 + 1e-14), inflow * (1 + 1e-14), box.high)
    assert (x <= high).all() and np.isfinite(high).mean() > 0.95


def test_the_side_of_the_spectral_radius_is_that_of_the_eigenvalues():
    matrices = np.random.default_rng(1).exponential(0.25, (2_000, 4, 4))
    radius = abs(np.linalg.eigvals(matrices)).max(axis=1)
    assert (contraction.shrinks(matrices) == (radius < 1)).all()
    assert (contraction.expands(matrices) == (radius > 1)).all()
    with np.errstate(all="ignore"):
        critical = np.full((1, 4, 4), 0.25)
        assert not contraction.shrinks(critical) and not contraction.expands(critical)
