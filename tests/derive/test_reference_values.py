"""Values computed from the definitions by two other programs, and published fixed points."""

import json
from decimal import Decimal
from pathlib import Path

import mpmath
import pytest

from symbolic_pop import Model, derive, load, mpmath_function

CASES = json.loads(Path(__file__).with_name("single_species.json").read_text())


def agree(got, expected, digits=28):
    with mpmath.workdps(50):
        got, expected = mpmath.mpf(str(got)), mpmath.mpf(str(expected))
        return abs(got - expected) <= max(abs(expected), 1e-3) * mpmath.mpf(10) ** -digits


@pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])
def test_single_species(case):
    model = Model(**case["model"])
    result = derive(model)
    found = result.values["equilibria"]
    assert agree(result.values["n0"], case["n0"])
    assert result.values["equilibria_complete"]
    assert len(found) == len(case["equilibria"])
    for got, expected in zip(found, case["equilibria"], strict=True):
        assert all(map(agree, got.state, expected["state"]))
        assert agree(got.spectral_radius, expected["spectral_radius"])
        assert agree(got.det_I_minus_J, expected["det_I_minus_J"])
        assert got.stability == ("stable" if expected["stable"] else "unstable")
        with mpmath.workdps(40):
            value = lambda key, x=expected["state"]: mpmath_function(result[key], model)(x)  # noqa: E731
            assert agree(value("n"), 1)
            assert agree(value("det_I_minus_J"), expected["det_I_minus_J"], 25)
            assert (min(value("jury")) > 0) == expected["stable"]
            if "c" in result.formulas:
                assert value("c") > 0
                assert agree(-value("c") * value("n_prime"), expected["det_I_minus_J"], 25)


@pytest.mark.parametrize("case", [c for c in CASES if "branch" in c], ids=lambda case: case["id"])
def test_tangent_of_the_branch(case):
    """Each parameter here scales F, so r is that parameter over its critical value."""
    branch = case["branch"]
    values = derive(Model(**case["model"]), only=["V0", "rho"]).values
    for v, slope in zip(values["V0"], branch["dstate_dparameter"], strict=True):
        assert agree(v / values["rho"] / Decimal(branch["critical_value"]), slope, 25)


def test_lpa_as_published():
    """Figures from tribolium.Rnw in andrechalom/pse-theory."""
    (found,) = derive("lpa", only="equilibria").values["equilibria"]
    assert list(map(float, found.state)) == pytest.approx([22.6, 18, 385.2], abs=0.05)
    model = load("lpa").with_values(mu_a=0.007729)
    (found,) = derive(model, only="equilibria").values["equilibria"]
    larvae, pupae, adults = map(float, found.state)
    assert 9 * larvae + pupae + 4.5 * adults == pytest.approx(1952, abs=0.5)


def test_cod_as_published():
    """Figures from MatContM's CodStock test runs."""
    model = Model(
        ["x1", "x2"],
        [[0, "55*exp(-3*x2)"], [0, 0]],
        [["0.5*exp(-2*x2)", 0], ["0.5*exp(-x2)", 0.5]],
    )
    (found,) = derive(model, only="equilibria").values["equilibria"]
    assert list(map(float, found.state)) == pytest.approx([2.8213, 1.01868], abs=5e-5)


def test_leslie_gower_as_published():
    """Figures from MatContM's LeslieGower test runs."""
    model = Model(
        ["j", "a", "y", "z"],
        births={
            "j": "20*a/(1 + 0.36*j + 0.55*a + 0.23*z)",
            "y": "18*z/(1 + 0.08*a + 0.18*y + 0.26*z)",
        },
        survivors={"a": "0.77*j + 0.28*a", "z": "0.71*y + 0.02*z"},
    )
    values = derive(model).values
    states = [
        list(map(float, e.state)) for e in values["boundary_equilibria"] + values["equilibria"]
    ]
    assert values["equilibria_complete"] and values["boundary_equilibria_complete"]
    assert states == [
        [0, 0, 0, 0],
        pytest.approx([21.50285631, 22.99611022, 0, 0], abs=1e-6),
        pytest.approx([0, 0, 32.6869806, 23.68138391], abs=1e-6),
        pytest.approx([16.42912, 17.570032, 28.871217, 20.916902], abs=1e-5),
    ]
