"""The second-order term, and the two branches of a model of period 2."""

import pytest
import sympy
from sympy import Rational, symbols

from symbolic_pop import Model, derive, load
from symbolic_pop.analysis.regions import stability_regions


def onset(model):
    return derive(model, only=["bifurcation"]).bifurcation


def two_stages(response, survival="1/2"):
    return Model(["x", "y"], [[0, f"b*{response}"], [0, 0]], [[0, 0], [survival, "1/2"]])


@pytest.mark.parametrize(
    ("response", "survival", "rho2", "verdict"),
    [
        ("1/(1 + 3*y^2)", "1/2", 3, ("forward", "stable")),
        ("(1 + 3*y^2)", "1/2", -3, ("backward", "unstable")),
        # n0 = 1/((1 + y)*exp(-y)) = 1 + y²/2 + ..., with y = x + O(x²).
        ("(1 + y)", "exp(-y)/2", Rational(1, 2), ("forward", "stable")),
    ],
)
def test_the_second_order_term_decides(response, survival, rho2, verdict):
    found = onset(two_stages(response, survival))
    assert (found.direction, found.stability) == verdict
    assert (found.rho2.expr, found.evidence) == (rho2, "proved")


def test_higher_orders_are_degenerate_unless_n_is_monotone():
    assert onset(two_stages("1/(1 + y^3)")).direction == "forward"
    assert onset(two_stages("(1 + y^4)/(1 + y^3 + y^6)")).direction == "degenerate"


def test_rho_that_vanishes_only_at_the_values():
    model = two_stages("(1 + a*y)*exp(-y)")
    assert stability_regions(model).rho2.unfolded().subs("a", 1) == Rational(1, 2)
    found = onset(model.with_values(a=1))
    assert (found.direction, found.evidence) == ("forward", "certified")


def test_cushings_sigma_decides_between_equilibrium_and_cycle():
    """Cushing 1995, section 5.4, with σ = (γ1 + γ2)/2. The multipliers are exact, at r = 6/5."""
    cycle = stability_regions("two-adult-sizes").synchronous_cycle
    gamma1, gamma2 = symbols("gamma1 gamma2")
    assert cycle.phases == (("x1",), ("x2", "x3"))
    assert (
        sympy.simplify(
            cycle.crowding_between.expr / cycle.crowding_within.expr - (gamma1 + gamma2) / 2
        )
        == 0
    )
    assert (cycle.equilibrium_stability, cycle.cycle_stability) == ("stable", "unstable")
    point = {"n1": Rational(1, 2), "n2": Rational(3, 2), "x1": Rational(1, 2)}
    assert cycle.n0.unfolded().subs(point) == Rational(6, 5)
    across = cycle.multipliers[1].unfolded().subs(point)
    assert across.subs({gamma1: Rational(1, 4), gamma2: Rational(3, 4)}) == Rational(159, 145)
    assert across.subs({gamma1: 1, gamma2: 3}) == Rational(51, 55)


@pytest.mark.parametrize("alpha", [0.25, 2])
def test_orbits_go_where_the_verdict_says(alpha):
    juveniles, adults = 0.3, 0.01
    for _ in range(3000):
        juveniles, adults = 2.2 * adults / (1 + alpha * juveniles + adults), juveniles / 2
    found = onset(load("ebenman").with_values(alpha=alpha))
    assert found.stability == ("stable" if min(juveniles, adults) > 1e-6 else "unstable")


def test_a_forward_branch_of_period_two_can_be_unstable():
    found = onset("imprimitive-counterexample")
    assert (found.direction, found.stability) == ("forward", "unstable")


def test_crowding_that_is_exactly_zero_passes_its_check():
    """No rate has a slope within a cohort, but one has curvature."""
    model = Model(["x", "y"], [[0, "2*(1 - x/10)"], [0, 0]], [[0, 0], ["1/(4 + x^2)", 0]])
    assert (onset(model).direction, onset(model).stability) == ("forward", "unstable")
