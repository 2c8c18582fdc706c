"""The numbers of demography, against NumPy, sums over ages and exact answers."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from symbolic_pop import InputError, Model, demography, load, loads

pytestmark = pytest.mark.filterwarnings("ignore:.*looks transposed")


def floats(value):
    return np.array(value, float)


def by_definition(births, survival):
    """Eigenvectors from LAPACK, and every life-history trait as a sum over ages."""
    whole = births + survival
    values, right = np.linalg.eig(whole)
    order = np.argsort(-abs(values))
    rate, second = values[order[0]].real, values[order[1]]
    w = (right[:, order[0]] / right[:, order[0]].sum()).real
    v = np.linalg.inv(right)[order[0]].real
    v = v / (v @ w)
    cohorts = [births @ w / (births @ w).sum()]
    young, fertile = [cohorts[0]], births.any(0)
    for _ in range(400):
        cohorts.append(survival @ cohorts[-1])
        young.append(survival @ (young[-1] * ~fertile))
    ages, born = np.arange(1, 402), np.array(cohorts) @ births.sum(0)
    maturing = np.array(young) @ fertile
    fundamental = np.linalg.inv(np.eye(len(w)) - survival)
    n0 = max(abs(np.linalg.eigvals(births @ fundamental)))
    valued = np.array(cohorts) @ (v @ births) * (1 / rate) ** ages
    expected = {
        "lambda": rate,
        "n0": n0,
        "stable_stage": w,
        "reproductive_value": v,
        "sensitivities": np.outer(v, w),
        "elasticities": np.outer(v, w) * whole / rate,
        "damping_ratio": rate / abs(second),
        "fundamental_matrix": fundamental,
        "life_expectancy": np.sum(cohorts),
        "generation_time": np.log(n0) / np.log(rate),
        "cohort_generation_time": ages @ born / born.sum(),
        "mean_parent_age": ages @ valued / valued.sum(),
        "age_at_maturity": ages @ maturing / maturing.sum(),
        "maturity_probability": maturing.sum(),
        "survivorship": np.sum(cohorts[:6], 1),
        "fertility_by_age": born[:6] / np.sum(cohorts[:6], 1),
        "reactivity": np.linalg.norm(whole / rate, 1),
        "inertia": np.linalg.norm(np.linalg.matrix_power(whole / rate, 4096), 1),
    }
    return expected | ({"period": 2 * np.pi / abs(np.angle(second))} if np.angle(second) else {})


def random_life_cycle(seed, size, filled):
    random = np.random.default_rng(seed)
    survival = random.random((size, size)) * (random.random((size, size)) < filled)
    survival += np.eye(size, k=-1) + 0.3 * np.diag(random.random(size))
    births = np.zeros((size, size))
    births[: 1 + seed % 3, size // 2 :] = 9 * random.random(size - size // 2)
    births[0] *= 1 + random.random(size)
    return births.round(3), (0.75 * survival / survival.sum(0)).round(5)


@pytest.mark.parametrize(
    ("seed", "size", "filled"), [*((s, 3 + s, 0.3) for s in range(9)), (1, 70, 1), (2, 90, 1)]
)
def test_random_life_cycles(seed, size, filled):
    births, survival = random_life_cycle(seed, size, filled)
    result = demography(fertility=births, transition=survival, ages=6)
    for key, expected in by_definition(births, survival).items():
        digits = min(9, result.double_precision.get(key, 30) - 1)
        assert floats(result[key]) == pytest.approx(expected, rel=10.0**-digits, abs=1e-13), key
    assert ("lambda" in result.double_precision) == (size > 60)


def test_every_digit_is_right():
    result = demography("[0.1 2; 0.4 0.8]", digits=200)
    with mpmath.workdps(220):
        expected = (9 + mpmath.sqrt(369)) / 20
        assert abs(mpmath.mpf(str(result["lambda"])) - expected) < mpmath.mpf(10) ** -199


def test_generation_time_at_a_growth_rate_of_exactly_one():
    result = demography(
        fertility="[0 1 10/3; 0 0 0; 0 0 0]", transition="[0 0 0; 0.5 0 0; 0 0.3 0]"
    )
    assert (result["lambda"], result["n0"]) == (1, 1)
    assert result["generation_time"] == result["mean_parent_age"] == Decimal("2.5")


def test_a_nilpotent_matrix():
    result = demography(fertility="[0 0; 0 0]", transition="[0 0; 0.5 0]")
    assert (result["lambda"], result["n0"]) == (0, 0)
    assert result["life_expectancy_by_stage"] == (Decimal("1.5"), 1)
    assert "nilpotent" in result.skipped["stable_stage"]


def test_separate_populations_that_grow_alike():
    result = demography("[0.3 0.9 0; 0.9 0.3 0; 0 0 1.2]")
    assert (result["lambda"], result["damping_ratio"]) == (Decimal("1.2"), 1)
    for key in ("stable_stage", "reproductive_value", "elasticities"):
        assert "depends on the starting population" in result.skipped[key]


def test_a_defective_growth_rate_has_a_stable_stage_and_no_sensitivities():
    result = demography("[0.7 0; 0.2 0.7]")
    assert (result["stable_stage"], result["relative_reproductive_value"]) == ((0, 1), (1, 0))
    assert "defective" in result.skipped["sensitivities"]


def test_a_sink_that_outlasts_the_breeders():
    result = demography(fertility="[0.1 0; 0 0]", transition="[0.2 0; 0.3 0.9]")
    assert (result["lambda"], result["stable_stage"]) == (Decimal("0.9"), (0, 1))
    assert result["reproductive_value"] == (Decimal("0.5"), 1)
    assert "persists without births" in result.notes[-1]
    assert "mean_parent_age" in result.skipped


def test_nearly_separate_populations():
    result = demography("[1 1e-60; 4e-60 1]")
    assert 3 * floats(result["stable_stage"]) == pytest.approx([1, 2])


@pytest.mark.parametrize("unit", ["1", "exp(-1)"])
def test_repeated_eigenvalues(unit):
    result = demography([[f"{1 + 2 * (i == j)}*{unit}" for j in range(3)] for i in range(3)])
    assert result["damping_ratio"] == Decimal("2.5")


def test_a_matrix_of_rank_one_has_no_damping_ratio():
    for table in ("[1 2; 2 4]", "[exp(1) exp(2); 1 exp(1)]", np.full((70, 70), 0.01)):
        assert "damping_ratio" in demography(table).skipped


def test_irrational_entries_have_a_period():
    result = demography("[0 0 exp(1); 0.5 0 0; 0 0.5 0.1]")
    roots = np.roots([1, -0.1, 0, -np.e / 4])
    assert float(result["period"]) == pytest.approx(2 * np.pi / max(np.angle(roots)))


def test_a_long_life_cycle_beyond_the_range_of_doubles():
    size = 400
    survival, births = 0.1 * np.eye(size, k=-1), np.zeros((size, size))
    births[0] = 1.9
    result = demography(
        fertility=births, transition=survival, only=["lambda", "stable_stage", "damping_ratio"]
    )
    assert result["lambda"] == 2
    assert Fraction(result["stable_stage"][-1]) * 20 ** (size - 1) == pytest.approx(0.95)
    assert result.double_precision.keys() <= {"damping_ratio"}


def test_a_long_life_cycle_whose_last_stage_sets_the_pace():
    whole = 0.1 * np.eye(150, k=-1)
    whole[0, -1], whole[-1, -1] = 1, 0.9
    result = demography(whole, only=["lambda", "stable_stage"])
    assert result["lambda"] == Decimal("0.9")
    assert float(result["stable_stage"][0] / result["stable_stage"][-1]) == pytest.approx(1 / 0.9)


def test_a_full_table_with_tiny_entries_and_a_fraction():
    x = np.linspace(0, 30, 80)
    cells = (np.exp(-((x[:, None] - 0.7 * x - 3) ** 2)) / 4).astype(str)
    cells[10, 60] = "1/3"
    numbers = np.where(cells == "1/3", str(1 / 3), cells).astype(float)
    result = demography(cells, only=["lambda"])
    assert 0 < numbers[numbers > 0].min() < 1e-240
    assert float(result["lambda"]) == pytest.approx(max(np.linalg.eigvals(numbers).real), rel=1e-9)


@pytest.mark.slow
def test_a_thousand_classes_of_a_size_structured_kernel():
    size = np.linspace(0, 10, 1000)
    growth = np.exp(-((size[:, None] - 0.8 * size - 1.5) ** 2) / 0.5)
    survival = growth / growth.sum(0) * (0.3 + 0.06 * size)
    births = np.outer(np.exp(-((size - 1) ** 2) / 0.3) / 97, np.exp(0.3 * size) / 4)
    result = demography(fertility=births, transition=survival, ages=6)
    for key, expected in by_definition(births, survival).items():
        if key not in ("sensitivities", "fundamental_matrix"):
            assert floats(result[key]) == pytest.approx(expected, rel=1e-7, abs=1e-12), key
    assert result.double_precision["lambda"] >= 10
    assert "--only" in result.skipped["sensitivities"]


def test_each_equilibrium_of_an_allee_effect_moves_as_its_closed_form():
    """b*x/(1 + x^2) = 1 at x = (b ± √(b² − 4))/2, which is 1/2 and 2 for b = 5/2."""
    model = Model(["x"], [["b*x/(1 + x^2)"]], [[0]], parameters={"b": 2.5})
    low, high = demography(model).values["equilibria"]
    assert (low["stability"], high["stability"]) == ("unstable", "stable")
    assert float(low["equilibrium_sensitivities"]["b"][0]) == pytest.approx(-1 / 3)
    assert float(high["equilibrium_elasticities"]["b"][0]) == pytest.approx(5 / 3)
    (fold,) = demography(model.with_values(b=2)).values["equilibria"]
    assert "singular" in fold["skipped"]["equilibrium_sensitivities"]


def test_lpa_sensitivities_against_moved_equilibria():
    model = load("lpa")
    (found,) = demography(model, only=["equilibrium_sensitivities"]).values["equilibria"]

    def equilibrium(values):
        b, c_el, c_ea, c_pa, mu_l, mu_a = values

        def gap(larvae, pupae, adults):
            return (
                b * adults * mpmath.exp(-c_el * larvae - c_ea * adults) - larvae,
                (1 - mu_l) * larvae - pupae,
                pupae * mpmath.exp(-c_pa * adults) - mu_a * adults,
            )

        return mpmath.findroot(gap, (22.6, 18, 385))

    with mpmath.workdps(80):
        h = mpmath.mpf(10) ** -40
        values = [mpmath.mpf(p.value.p) / p.value.q for p in model.parameters.values()]
        for k, name in enumerate(model.parameters):
            moved = equilibrium([v + h * (i == k) for i, v in enumerate(values)])
            pairs = zip(
                found["equilibrium_sensitivities"][name],
                (moved - equilibrium(values)) / h,
                strict=True,
            )
            assert all(abs(mpmath.mpf(str(got)) / expected - 1) < 1e-28 for got, expected in pairs)


def test_a_parameter_at_zero_has_a_sensitivity():
    model = Model(["x"], [["b/(1 + x + c*x^2)"]], [["p"]], parameters={"b": 3, "c": 0, "p": 0})
    result = demography(model)
    (found,) = result.values["equilibria"]
    assert result.values["parameter_sensitivities"]["p"] == 1
    assert dict(found["total_sensitivities"]) == {"b": 1, "c": -4, "p": 3}


def test_immigration_leaves_the_response_of_the_equilibrium():
    result = demography(
        loads('states = ["x"]\nequations.x = "s*x + m"\nparameters = {s = 0.5, m = 3}')
    )
    assert "immigration" in result.skipped["lambda"]
    assert dict(result.values["equilibria"][0]["total_sensitivities"]) == {"s": 12, "m": 2}


def test_competitors_have_boundary_equilibria():
    equations = {"x": "a*x/(1 + x + y/2)", "y": "b*y/(1 + y + x/2)"}
    values = demography(Model(["x", "y"], equations=equations, parameters={"a": 3, "b": 4})).values
    (inner,), (alone, _) = values["equilibria"], values["boundary_equilibria"]
    assert floats(inner["equilibrium_sensitivities"]["a"]) == pytest.approx([4 / 3, -2 / 3])
    assert "starting population" in inner["skipped"]["stable_stage"]
    assert (alone["state"], alone["lambda"]) == ((2, 0), 2)
    assert alone["equilibrium_elasticities"]["a"] == (Decimal("1.5"), 0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"only": ["lamda"]}, "did you mean 'lambda'"),
        ({"ages": 0}, "ages must be"),
        ({"weights": [1]}, "expected 2"),
        ({"fertility": "[0 3; 0 0]"}, "more than the 2 of the whole"),
        ({"fertility": "[1]"}, "1 stages"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause):
        demography("[0 2; 0.5 0.8]", **arguments)
