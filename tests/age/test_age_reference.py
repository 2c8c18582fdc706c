"""Equilibria and rightmost roots against values from quadrature and collocation in mpmath."""

from decimal import Decimal

import mpmath
import pytest

from symbolic_pop import AgeModel, derive, load

# (size, ...), rightmost root, det K(0); each to 18 digits.
REFERENCE = {
    "age-crowding": [
        (["0.370237077278723629"], ["-0.418392393872043220", "0"], "-0.358664419247313152")
    ],
    "age-finite": [
        (
            ["2.65147650233154550"],
            ["-1.40340939166498662", "2.81492670125871615"],
            "-1.92204741338517067",
        )
    ],
    "age-maturation": [
        (["0.995732273553990993"], ["-0.272190633443224835", "0"], "-0.995732273553990993")
    ],
    "age-allee": [
        (["0.237846449381066546"], ["0.676839102023977827", "0"], "0.762153550618933454"),
        (["2.64764821259112049"], ["-0.792274336881400581", "0"], "-1.64764821259112049"),
    ],
    "age-competition": [
        (
            ["1.20241659009449111", "1.06519457956891190"],
            ["0.671292156312319972", "0"],
            "-1.84862297049253452",
        )
    ],
    "farkas-counterexample": [
        (
            ["11.5192740610852003"],
            ["0.00667147108335713999", "1.06737112265871193"],
            "-0.920123164081183343",
        )
    ],
}


def model(*rates, max_age="inf", **declarations):
    pairs = zip(rates[::2], rates[1::2], strict=True)
    species = {f"P{i}": {"birth": b, "death": d} for i, (b, d) in enumerate(pairs, 1)}
    return AgeModel(species, max_age=max_age, **declarations)


def equilibria(source, digits=18):
    values = derive(source, digits=digits, only="equilibria").values
    assert values["equilibria_complete"]
    return values["equilibria"]


def close(got, expected, digits=17):
    with mpmath.workdps(120):
        got, expected = (mpmath.mpf(str(x)) for x in (got, expected))
        return abs(got - expected) <= abs(expected) * mpmath.mpf(10) ** -digits


def criteria(found):
    return {criterion.name: criterion.applies for criterion in found.theorems}


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workdps(30):
        yield


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_values(name):
    for found, (sizes, root, det) in zip(equilibria(name, 20), REFERENCE[name], strict=True):
        got = [*found.state, *found.rightmost_root, found.det_K_at_0]
        assert all(map(close, got, [*sizes, *root, det]))
        assert found.stability == ("stable" if root[0].startswith("-") else "unstable")


def test_eighty_digits_across_a_jump():
    (found,) = equilibria("age-maturation", 80)
    with mpmath.workdps(100):
        size = mpmath.log(20) - 2
        root = mpmath.findroot(lambda z: mpmath.exp(-2 * z) - size - 1 - z, -0.3)
        assert close(found.state[0], size, 79)
        assert close(found.rightmost_root[0], root, 79)


def test_a_narrow_peak_is_not_stepped_over():
    peak = model("10000*exp(-100000000*(a - 3.3)^2)/(1 + P1)", "1/10", max_age=10)
    (number,) = derive(peak, digits=18, only="R0").values["R0"]
    # A Gaussian integral; its tails beyond the range are below exp(-10**9).
    exponent = -mpmath.mpf(33) / 100 + mpmath.mpf(1) / (4 * 10**10)
    assert close(number, mpmath.sqrt(mpmath.pi) * mpmath.exp(exponent))


def test_a_narrow_window_is_not_stepped_over():
    window = model("piecewise(3e9, 2 < a < 2.000000001, 0)", "0")
    assert derive(window, digits=18, only="R0").values["R0"] == (3,)


def test_a_kink_at_an_irrational_age():
    (number,) = derive(model("max(0, 3 - exp(a))", "1"), digits=25, only="R0").values["R0"]
    assert close(number, 2 - mpmath.log(3), 24)


@pytest.mark.slow
def test_rates_that_are_infinite_at_either_end_of_life():
    weibull = derive(model("1", "1/(2*sqrt(a))", max_age=4), digits=12, only="R0")
    assert close(weibull.values["R0"][0], 2 - 6 * mpmath.exp(-2), 11)
    pole = derive(model("sqrt(a)", "2/(3.1 - a)", max_age="3.1"), digits=12, only="R0")
    assert close(pole.values["R0"][0], mpmath.mpf("3.1") ** 1.5 * mpmath.beta(1.5, 3), 11)


def test_maturity_that_moves_with_the_size():
    (found,) = equilibria(model("piecewise(5, a > 1 + P1, 0)", "1/2"))
    size = 2 * mpmath.log(10) - 1
    # B = exp(-z*(1 + P))*m/(z + m), and the moving jump gives b*L*C = -P*m**2/(z + m).
    root = mpmath.findroot(lambda z: mpmath.exp(-z * (1 + size)) - size / 2 - 2 * z - 1, -0.3)
    assert close(found.state[0], size)
    assert close(found.rightmost_root[0], root)
    assert close(found.det_K_at_0, -size / 2)


def test_rates_free_of_age_give_the_eigenvalues_of_the_ode():
    (found,) = equilibria(model("3", "1 + P1 + P2", "2*P1", "1 + P2/2"))
    jacobian = mpmath.matrix([[-4, -4], [12, -3]]) / 5
    root = max(mpmath.eig(jacobian)[0], key=lambda z: z.imag)
    assert found.state == (Decimal("0.8"), Decimal("1.2"))
    assert all(map(close, found.rightmost_root, (root.real, root.imag)))
    assert (found.stability, found.evidence) == ("stable", "certified")


@pytest.mark.slow
def test_a_double_root():
    deaths = ["1 + P1 + P2/2 + P3/2", "1 + P2 + P1/2 + P3/2", "1 + P3 + P1/2 + P2/2"]
    (found,) = equilibria(model(*(x for death in deaths for x in ("4", death))), 16)
    assert found.rightmost_root == (Decimal("-0.75"), 0)


def test_a_zero_beyond_the_half_plane_is_no_root():
    # The continued formula vanishes at -ln 20, left of the edge at -1.
    (found,) = equilibria(model("20*exp(-P1)", "1"))
    assert found.rightmost_root is None
    assert found.stability == "stable"
    assert "converge only for Re z > -1" in found.note


def test_a_centre_is_undecided():
    (found,) = equilibria(model("2", "1 + P2", "P1", "1"), 8)
    assert found.rightmost_root == (0, 1)
    assert found.stability == "undecided"


def test_a_tangency_is_undecided_and_fails_the_sign_test():
    (found,) = equilibria(model("exp(-(P1 - 1)^3)", "1"), 8)
    assert (found.state, found.stability) == ((1,), "undecided")
    assert not criteria(found)["sign_test"]


def test_a_continuum_is_not_called_complete():
    values = derive(model("1", "1"), only="equilibria").values
    assert not values["equilibria_complete"]
    assert "continuum" in values["equilibria_doubts"][0]


def test_a_rate_that_is_zero_over_zero():
    result = derive(model("2*(1 - exp(-P1))/P1", "1"), digits=18, only=["equilibria", "R0"])
    assert result.values["R0"] == (2,)
    assert result.values["equilibria_complete"]
    assert close(result.values["equilibria"][0].state[0], 2 + mpmath.lambertw(-2 * mpmath.exp(-2)))


@pytest.mark.slow
@pytest.mark.parametrize("size", ["1e-9", "1e9"])
def test_units_of_size_and_time_do_not_matter(size):
    scaled = model(f"6e6*a*exp(-1000*a)/(1 + P1/{size})", f"1000*(1 + P1/(4*{size}))")
    (found,), ((sizes, root, _),) = equilibria(scaled), REFERENCE["age-crowding"]
    assert close(found.state[0] / Decimal(size), sizes[0], 16)
    assert close(found.rightmost_root[0] / 1000, root[0], 16)


def test_the_sign_test_has_the_sign_of_the_number_of_species():
    (logistic,) = equilibria(model("2", "1 + P1", "2", "1 + P2"), 8)
    assert (logistic.det_K_at_0, logistic.stability) == (Decimal("0.25"), "stable")
    assert criteria(logistic)["sign_test"] is False
    (saddle,) = equilibria(model("4", "1 + P1 + 2*P2", "4", "1 + 2*P1 + P2"), 8)
    assert criteria(saddle)["sign_test"] is True
    assert saddle.rightmost_root == (1, 0)


def test_the_food_chain_test_sees_what_the_determinant_hides():
    (found,) = equilibria(model("P1*P2", "1", "P2", "1"), 8)
    assert criteria(found)["sign_test"] is False
    assert criteria(found)["food_chain"] is True
    assert found.rightmost_root == (1, 0)


@pytest.mark.parametrize(
    "name", ["farkas-counterexample", pytest.param("farkas-food-chain", marks=pytest.mark.slow)]
)
def test_theorem_2_6_is_false_as_printed(name):
    (found,) = equilibria(name, 8)
    assert (found.stability, found.evidence) == ("unstable", "certified")
    assert [key for key, applies in criteria(found).items() if applies] == [
        "theorem_2_6_as_printed"
    ]
    assert close(found.rightmost_root[1], "1.06737112265871193", 7)


def test_each_corrected_condition_certifies_stability():
    (kernel,) = equilibria(model("a + 2/(1 + P1)", "1 + a"), 8)
    assert (criteria(kernel)["positive_kernel"], kernel.evidence) == (True, "certified")
    (ageless,) = equilibria("age-maturation", 8)
    assert criteria(ageless)["positive_kernel"] is False
    assert (criteria(ageless)["ageless_mortality"], ageless.evidence) == (True, "certified")


def test_constant_mortality_is_not_enough_with_a_maximum_age():
    (found,) = equilibria(model("piecewise(30*exp(-P1), a > 5, 0)", "1/100", max_age=6), 8)
    assert criteria(found)["ageless_mortality"] is False


def test_boundary_equilibria():
    found = derive("age-competition", digits=12, only="boundary_equilibria").values
    nobody, first, second = found["boundary_equilibria"]
    assert [e.stability for e in (nobody, first, second)] == ["unstable", "stable", "stable"]
    alone = 4 * mpmath.log(mpmath.quad(lambda a: 2 * a * mpmath.exp(-a / 2), [0, 5]))
    assert close(first.state[0], alone, 11)
    assert first.state[1] == second.state[0] == 0


def test_medfly():
    # PSPManalysis 0.3.9, whose printed sensitivities are good to about five digits.
    values = derive(load("age-medfly"), digits=12).values
    assert float(values["r"][0]) == pytest.approx(0.41905662, abs=1e-8)
    assert float(values["mean_age_of_mothers"][0]) == pytest.approx(13.16725978, abs=1e-6)
    published = [0.00161586, -0.16459366, -0.03198198, -1.52635956, -0.01132532]
    assert [*map(float, values["sensitivities"][0].values())] == pytest.approx(published, abs=1e-5)


@pytest.mark.parametrize("b", ["3", "1/50"])
def test_euler_lotka_against_lambert_w(b):
    linear = model("piecewise(b, a > t, 0)", "m", parameters={"b": b, "t": 2, "m": "1/2"})
    values = derive(linear, digits=20).values

    def r(b, t, m):
        return mpmath.lambertw(b * t).real / t - m

    at = (mpmath.mpf(mpmath.fraction(*map(int, f"{b}/1".split("/")[:2]))), 2, 0.5)
    assert close(values["r"][0], r(*at))
    assert close(values["mean_age_of_mothers"][0], 2 + 1 / (r(*at) + 0.5))
    for k, slope in enumerate(values["sensitivities"][0].values()):
        assert close(slope, mpmath.diff(r, at, [int(j == k) for j in range(3)]))
