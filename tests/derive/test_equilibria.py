"""Equilibria that are hard to find, to count or to classify."""

from decimal import Decimal

import mpmath
import pytest
import sympy

from symbolic_pop import Model, derive, leslie, load

PARTS = ["equilibria", "boundary_equilibria"]


def scalar(fertility, transition=0, digits=30):
    return derive(Model(["x"], [[fertility]], [[transition]]), digits=digits, only=PARTS).values


def complete(values):
    assert values["equilibria_complete"]
    return values["equilibria"]


def close(got, expected, digits=29):
    return abs(mpmath.mpf(str(got)) / expected - 1) < mpmath.mpf(10) ** -digits


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workdps(220):
        yield


def test_either_side_of_a_fold():
    assert complete(scalar("(1 - 1e-30)*x*exp(1 - x)")) == ()
    low, high = complete(scalar("(1 + 1e-30)*x*exp(1 - x)"))
    z = -1 / (mpmath.e * (1 + mpmath.mpf(10) ** -30))
    assert close(low.state[0], -mpmath.lambertw(z, 0)) and low.stability == "unstable"
    assert close(high.state[0], -mpmath.lambertw(z, -1)) and high.stability == "stable"


@pytest.mark.parametrize("fertility", ["x*exp(1 - x)", "2*x/(1 + x^2)"])
def test_a_tangency_is_one_equilibrium_of_undecided_stability(fertility):
    (found,) = complete(scalar(fertility))
    assert (found.state, found.det_I_minus_J, found.stability) == ((1,), 0, "undecided")
    assert "tangency" in found.note


def test_a_tangency_that_cannot_be_proved_is_not_called_complete():
    values = scalar("x^2*exp(1 - x^2/2)/2")
    assert not values["equilibria_complete"]
    assert "1.41421" in values["equilibria_doubts"][0]


@pytest.mark.parametrize(
    ("shift", "stability"), [("-1e-30", "stable"), ("1e-30", "unstable"), ("0", "undecided")]
)
def test_either_side_of_a_flip(shift, stability):
    (found,) = complete(scalar(f"(exp(2) + {shift})*exp(-x)"))
    assert found.stability == stability


def test_a_narrow_bump():
    low, high = complete(scalar("1/2 + exp(-1e20*(x - 1234.5)^2)"))
    width = mpmath.sqrt(mpmath.log(2)) / 10**10
    assert close(low.state[0], 1234.5 - width) and close(high.state[0], 1234.5 + width)


@pytest.mark.parametrize("power", [-40, 15])
def test_extreme_scales(power):
    """2 exp(-u)/(1 + u) = 1 has the root u = W(2e) - 1."""
    model = Model(["x"], [["2*exp(-c*x)/(1 + c*x)"]], [[0]], parameters={"c": f"1e{-power}"})
    (found,) = complete(derive(model).values)
    assert close(found.state[0], (mpmath.lambertw(2 * mpmath.e) - 1) * mpmath.mpf(10) ** power)


@pytest.mark.parametrize("digits", [1, 200])
def test_digits(digits):
    (found,) = complete(scalar("6.598*exp(-0.01209*x)", digits=digits))
    expected = mpmath.log(mpmath.mpf("6.598")) / mpmath.mpf("0.01209")
    assert len(found.state[0].as_tuple().digits) == digits
    assert close(found.state[0], expected, digits - 1)


def test_no_equilibrium_at_n0_equal_to_one():
    values = scalar("exp(-x)/(1 + x)")
    assert complete(values) == ()
    assert values["boundary_equilibria"][0].stability == "undecided"


def test_a_removable_singularity():
    (found,) = complete(scalar("3*(1 - exp(-x))/x"))
    assert close(found.state[0], 3 + mpmath.lambertw(-3 * mpmath.exp(-3)))


@pytest.mark.parametrize(
    ("fertility", "expected"),
    [
        ("max(0, 3 - x/10)", [(20, "undecided")]),
        ("min(3, 50/x)", [(50, "stable")]),
        ("piecewise(2, x < 10, 1/2)", []),
        ("1/(1 + x/2) + piecewise(3/8, x < 1/10, 1/5)", [(0.5, "stable")]),
        ("piecewise(2 - x/10, x < 10, 10/x)", [(10, "undecided")]),
        ("piecewise(x/2, x < 3, 3/2, x < 4, 6/x)", [(2, "unstable"), (6, "stable")]),
    ],
)
def test_piecewise_rates(fertility, expected):
    assert [(e.state[0], e.stability) for e in complete(scalar(fertility))] == expected


@pytest.mark.parametrize(
    "model",
    [
        leslie([0, 2], [0.5]),
        Model(["x"], [["piecewise(2 - x, x < 1, 1, x < 2, 2/x)"]], [[0]]),
        Model(["x", "y"], births={"x": "2*x/(1 + x + y)", "y": "2*y/(1 + x + y)"}),
    ],
)
def test_a_continuum_is_reported(model):
    values = derive(model).values
    assert not values["equilibria_complete"]
    assert "continuum" in values["equilibria_doubts"][0]


def test_competitors_exclude_each_other():
    model = Model(["x", "y"], births={"x": "2*x/(1 + x + y)", "y": "3*y/(1 + x + y)"})
    values = derive(model).values
    assert complete(values) == ()
    assert [(e.state, e.stability) for e in values["boundary_equilibria"]] == [
        ((0, 0), "unstable"),
        ((1, 0), "unstable"),
        ((0, 2), "stable"),
    ]


def test_a_root_of_n_with_a_negative_class_is_no_equilibrium():
    """n(y) = 1 is y^2 - 5y + 4 = 0, and at y = 1 the juveniles x = y - 2y/(1 + y/2) are < 0."""
    model = Model(
        ["x", "y"],
        equations={"x": "y*(1 - 2/(1 + y/2) + (y - 1)*(y - 4))", "y": "x + 2*y/(1 + y/2)"},
    )
    assert [e.state[1] for e in complete(derive(model, only=PARTS).values)] == [4]


def test_a_point_where_a_rate_has_no_value_is_no_equilibrium():
    (found,) = complete(scalar("3*(1 - exp(1 - x))/(x - 1)"))
    assert close(found.state[0], 4 + mpmath.lambertw(-3 * mpmath.exp(-3)))
    assert scalar("1 + (x - 3)*exp(sqrt(2 - x))/100")["equilibria"] == ()


def test_a_rate_with_a_pole_at_zero_is_a_constant_inflow():
    values = derive(Model(["x"], [["5/x"]], [["1/2"]]), only=PARTS).values
    assert [e.state for e in complete(values)] == [(10,)]
    assert values["boundary_equilibria"] == ()


def test_terms_that_cancel_at_zero_pass_the_self_check():
    model = Model(["x"], equations={"x": "2.4*(1 - exp(-x)) + 0.4*(1 - exp(-2*x))"})
    assert derive(model, only=PARTS).values["boundary_equilibria"][0].state == (0,)


def test_a_constant_far_below_the_doubles_does_not_stall_the_signs():
    """All susceptibles are infected at once, so S = 1e15 + 0.18 I and 0.28 I = 0.9 S."""
    equations = {"S": "1e15 + .9*S*exp(-10*I) + .18*I", "I": ".9*S*(1 - exp(-10*I)) + .72*I"}
    (found,) = complete(derive(Model(["S", "I"], equations=equations), only=PARTS).values)
    assert close(found.state[0], mpmath.mpf(10) ** 15 * 280 / 118)


def test_immigration():
    model = Model(["x"], equations={"x": "3 + x/(1 + x)"})
    values = derive(model).values
    (found,) = complete(values)
    assert close(found.state[0], (3 + mpmath.sqrt(21)) / 2)
    assert values["boundary_equilibria"] == ()


def test_two_patches_with_several_equilibria_each():
    """Without dispersal each patch has the equilibria 0, 1/2 and 2; a little keeps them all."""
    grown = {name: f"(5/2*{name}^2/(1 + {name}^2))" for name in "xy"}
    model = Model(
        ["x", "y"],
        equations={
            "x": f"0.999*{grown['x']} + 0.001*{grown['y']}",
            "y": f"0.001*{grown['x']} + 0.999*{grown['y']}",
        },
    )
    found = complete(derive(model, only=PARTS).values)
    rounded = {tuple(round(2 * x) / 2 for x in e.state) for e in found}
    assert len(found) == 8  # those beside an empty patch become positive too
    assert rounded == {(x, y) for x in (0, 0.5, 2) for y in (0, 0.5, 2)} - {(0, 0)}


def test_general_dependence_with_three_equilibria():
    values = derive("liu-cohen-counterexample", only=PARTS).values
    assert [float(e.state[0]) for e in complete(values)] == pytest.approx(
        [1.069177, 2.758769, 4.168271], abs=1e-6
    )


def test_two_ricker_patches_agree_with_newton():
    def step(x, y, exp=mpmath.exp):
        a, b = x * exp(1 - x), y * exp(2 - y)
        return (4 * a + b) / 5, (a + 4 * b) / 5

    x, y = sympy.symbols("x y")
    model = Model([x, y], equations=dict(zip((x, y), step(x, y, sympy.exp), strict=True)))
    (found,) = complete(derive(model, only=PARTS).values)
    expected = mpmath.findroot(
        lambda x, y: mpmath.matrix(step(x, y)) - mpmath.matrix([x, y]), (1, 2)
    )
    assert all(map(close, found.state, expected))


def test_tails_in_two_unknowns_are_proved_empty():
    """At equilibrium M = 4F/5, and then 2M exp(-9F/500) = 0.4(10 + M) has two roots."""
    found = complete(derive("two-sex", only=PARTS).values)
    females = [
        mpmath.findroot(lambda f: 4 * f * mpmath.exp(-9 * f / 500) - 10 - 4 * f / 5, start)
        for start in (3, 80)
    ]
    assert all(close(e.state[0], f) for e, f in zip(found, females, strict=True))


def test_a_value_of_zero_changes_the_life_cycle():
    result = derive(load("lpa").with_values(mu_l=1))
    assert result.values["n0"] == 0 and complete(result.values) == ()
    assert result.values["lambda0"] == 1 - Decimal("0.007629")
    assert {h.name: h.verdict for h in result.hypotheses}["irreducible"] == "fails"
