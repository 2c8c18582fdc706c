"""The certified count of unstable roots, against the roots of equations in closed form."""

import numpy as np
import pytest

from symbolic_pop import AgeModel, derive, invade, load
from symbolic_pop.analysis.age.community import Community
from symbolic_pop.analysis.age.stability import Linearisation
from symbolic_pop.model.age.rates import AgeRates


def counted(*rates, max_age="inf"):
    pairs = zip("PQ", rates[::2], rates[1::2], strict=False)
    model = AgeModel({name: {"birth": b, "death": d} for name, b, d in pairs}, max_age=max_age)
    community, present = Community(AgeRates(model)), tuple(range(len(model.states)))
    found = community.solutions(present).found
    return [Linearisation(community, present, one, 6).unstable_roots() for one in found]


def test_a_saddle_below_a_stable_equilibrium():
    assert counted("12*a*P*exp(-P)", "3/2") == [(1, True), (0, True)]


@pytest.mark.parametrize(("k", "count"), [(2.5, 0), (4, 2)])
def test_both_sides_of_a_hopf_point(k, count):
    """In Rosenzweig and MacArthur's model, cycles begin at k = 3."""
    assert counted("2", f"1 + P/{k} + Q/(1 + P)", "2*P/(1 + P)", "1") == [(count, True)]


@pytest.mark.parametrize("size", [0.5, 3, 12])
def test_a_window_of_fertility(size):
    def K(z):
        births = (np.exp(-4 * z) - np.exp(-7 * z)) / (3 * z)
        return births + size * np.expm1(-10 * z) / (10 * z) - 1

    arc = 80 * np.exp(0.5j * np.pi * np.linspace(-1, 1, 2_001))
    ring = np.concatenate([-1j * np.linspace(-80, 80, 40_000), arc])
    turns = round(np.angle(K(ring[1:]) / K(ring[:-1])).sum() / (2 * np.pi))
    birth = f"piecewise(exp({size} - P)/3, 4 < a < 7, 0)"
    assert counted(birth, "0", max_age=10) == [(turns, True)]


@pytest.mark.slow
def test_a_root_on_the_axis_is_not_counted():
    assert counted("2", "1 + P/3 + Q/(1 + P)", "2*P/(1 + P)", "1") == [(None, False)]


def test_senescence_that_crowding_speeds_up():
    assert counted("3", "exp(a/2)*(1 + P)/50") == [(0, True)]


def test_a_moving_jump_leaves_an_estimate():
    model = AgeModel({"P": {"birth": "piecewise(0, a < 1 + P, 9)", "death": "1 + P/10"}})
    (found,) = derive(model, only="equilibria", digits=6).values["equilibria"]
    assert (found.stability, found.evidence) == ("stable", "estimate")


def test_no_outcome_rests_on_residents_that_may_cycle():
    cycling = {"birth": "piecewise(exp(1 - P)*5/2, 5.8 < a < 6.2, 0)", "death": "0"}
    model = AgeModel({"P": cycling, "Q": {"birth": "1/5", "death": "P + Q"}}, max_age=10)
    (outcome,) = invade(model, digits=6).outcomes
    assert outcome.verdict == "undecided"
    assert "cycle" in outcome.reason


def test_a_model_lacks_what_discrete_time_has():
    model = load("age-allee")
    assert not any(hasattr(model, name) for name in ("fertility", "transition", "equations"))
