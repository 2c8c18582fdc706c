"""Figures from other tools' manuals, and the inputs on which such tools have gone wrong."""

import json
from decimal import Decimal
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy

from symbolic_pop import (
    InputError,
    InputWarning,
    Model,
    UndecidedError,
    demography,
    derive,
    leslie,
    load,
    mpmath_function,
    numpy_function,
)

CASES = {
    c["id"]: c for c in json.loads(Path(__file__).with_name("published_matrices.json").read_text())
}
OUR_KEYS = {
    "T_a": "mean_parent_age",
    "T_R0": "generation_time",
    "R0": "n0",
    "reproductive_value_first_is_1": "relative_reproductive_value",
}
pytestmark = pytest.mark.filterwarnings("ignore:.*sums to more than 1")


def floats(value):
    return np.array(value, float)


@pytest.mark.parametrize("name", list(CASES)[:8])
def test_published_figures(name):
    case = CASES[name]
    values = demography(fertility=case["F"], transition=case["T"]).values
    for key, expected in case["expected"].items():
        tolerance = case["tolerance"][key] if name == "loggerhead" else case["tolerance"]
        assert floats(values[OUR_KEYS.get(key, key)]) == pytest.approx(
            floats(expected), abs=tolerance
        )


def test_desert_tortoise_declines_and_loses_value_at_stage_seven():
    case = CASES["desert_tortoise"]
    result = demography(fertility=case["F"], transition=case["T"])
    assert result["lambda"] < 1
    assert result["reproductive_value"][6] < result["reproductive_value"][5]


def test_emperor_goose_elasticities_to_vital_rates():
    case = CASES["emperor_goose_vital_rate_elasticities"]
    model = Model(list("abcd"), case["F"], case["T"], parameters=case["parameters"])
    result = demography(model, only=["parameter_elasticities"])
    for name, expected in case["expected"].items():
        value = float(result.values["parameter_elasticities"][name])
        assert value == pytest.approx(expected, abs=case["tolerance"][name])
        assert numpy_function(result["parameter_elasticities"][name], model)() == pytest.approx(
            value
        )


def test_lpa_equilibrium_and_its_elasticities():
    """Figures of Chalom and Prado (andrechalom/pse-theory), after Caswell (2008)."""
    keys, weights = ["total_elasticities"], [9, 1, 4.5]
    (found,) = demography("lpa", only=keys).values["equilibria"]
    assert floats(found["state"]) == pytest.approx([22.6, 18, 385.2], abs=0.05)
    model = load("lpa").with_values(mu_a=0.007729)
    (found,) = demography(model, only=keys, weights=weights).values["equilibria"]
    assert floats(found["state"]) @ weights == pytest.approx(1952, abs=0.5)
    elasticities = found["total_elasticities"]
    assert [name for name, value in elasticities.items() if value > 0] == ["b"]
    assert min(elasticities, key=elasticities.get) == "c_ea"


def test_names_of_built_ins_are_plain_symbols():
    model = load(fertility="[0 beta*lambda; 0 0]", transition="[0 0; gamma*E*I**2 0]")
    beta, rate, gamma, e, i = map(sympy.Symbol, ["beta", "lambda", "gamma", "E", "I"])
    result = demography(model, only=["n0", "stable_stage"])
    assert result["n0"].unfolded() == beta * rate * gamma * e * i**2
    assert rate not in dict(result["stable_stage"][0].where)


def test_a_full_symbolic_transition_matrix_gives_named_steps():
    transition = [[f"t{i}{j}" for j in range(5)] for i in range(5)]
    model = load(fertility=[[0, 0, 0, 0, "f"], *[[0] * 5] * 4], transition=transition)
    formula = demography(model, only=["n0"])["n0"]
    numbers = np.random.default_rng(1).uniform(0, 0.19, (5, 5))
    given = dict(zip(np.ravel(transition), numbers.flat, strict=True))
    expected = 3 * np.linalg.inv(np.eye(5) - numbers)[4, 0]
    assert formula.where
    assert numpy_function(formula, model)(f=3, **given) == pytest.approx(expected)


def test_decimals_leave_no_float_in_a_formula():
    n0 = demography(fertility="[0 f; 0 0]", transition="[0.3·s 0; 0.7·s p]", only=["n0"])["n0"]
    f, s, p = sympy.symbols("f s p")
    assert sympy.cancel(n0.unfolded() - 7 * f * s / ((10 - 3 * s) * (1 - p))) == 0
    assert not n0.unfolded().atoms(sympy.Float)


def test_an_equation_with_decimals_is_solved():
    result = demography(fertility="[6.598·exp(−0.01209·x1)]", transition="[0]")
    (found,) = result.values["equilibria"]
    assert float(found["state"][0]) == pytest.approx(np.log(6.598) / 0.01209)


def test_zero_over_zero_in_a_rate():
    model = load(fertility="[(1 - exp(-x1))/x1]", transition="[0]")
    assert demography(model)["lambda"] == 1
    result = derive(model, only=["n", "n_prime"])
    assert list(numpy_function(result["n"], model)([[0], [1e-17]])) == [1, 1]
    assert mpmath_function(result["n_prime"], model)([0]) == mpmath.mpf(-0.5)


def test_a_constant_entry_broadcasts():
    model = leslie([0, "2/(1 + x2)"], [0.5])
    jacobian = numpy_function(derive(model, only=["jacobian"])["jacobian"], model)
    assert jacobian(np.ones((100, 2))).shape == (100, 2, 2)


def test_eigenvalues_that_share_the_largest_modulus():
    result = demography("[0 0 32; 0.5 0 0; 0 0.5 0]")
    assert (result["lambda"], result["period"], result["damping_ratio"]) == (2, 3, 1)
    assert floats(result["stable_stage"]) * 21 == pytest.approx([16, 4, 1])
    assert 3 * floats(result["elasticities"]) == pytest.approx(np.roll(np.eye(3), 1, 0))
    assert "cycles with period 3" in result.notes[0]


@pytest.mark.parametrize("stay", ["[0 0; 0.5 1]", "[0 0; 0.5 0.3+0.7]"])
def test_a_stage_that_nobody_leaves(stay):
    result = demography(fertility="[0 1; 0 0]", transition=stay)
    assert float(result["lambda"]) == pytest.approx((1 + 3**0.5) / 2)
    with pytest.raises(UndecidedError, match=r"stage x2 persists.*n0 is infinite"):
        result["n0"]


def test_stages_that_exchange_for_ever_have_no_finite_n0():
    result = demography(fertility="[0 1; 0 0]", transition="[0.3 0.1; 0.7 0.9]")
    assert "n0 is infinite" in result.skipped["n0"]


def test_survival_above_one():
    with pytest.warns(InputWarning, match="column 1 of T"):
        result = demography(fertility="[0 1; 0 0]", transition="[0.5 0; 0.6 0.5]")
    assert result["n0"] == Decimal("2.4")
    result = demography(fertility="[0 1; 0 0]", transition="[0 0; 0.5 1.1]")
    assert "column 2 of T" in result.warnings[0]
    assert "n0" not in result.values


@pytest.mark.parametrize("table", ["[0 NA; 0.5 0.8]", "0,\n0.5,0.8\n"])
def test_a_missing_value_is_never_zero(table, cli):
    run = cli("demography", table)
    assert run.status == 2
    assert "row 1, column 2" in run.err
    with pytest.raises(InputError):
        load(table)


def test_the_split_is_never_guessed():
    whole = "[0.5 1; 0.3 0.8]"
    result = demography(whole)
    assert float(result["lambda"]) == pytest.approx(0.65 + 0.3225**0.5)
    assert "--fertility" in result.skipped["n0"]
    assert demography(whole, fertility="[0.5 1; 0 0]")["n0"] == 2
    assert demography(whole, fertility="[0 1; 0 0]")["n0"] == 3
