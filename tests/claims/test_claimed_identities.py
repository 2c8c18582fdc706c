"""Identities and inequalities. Expected formulas are worked out from the models' definitions."""

from decimal import Decimal

import pytest
import sympy

from symbolic_pop import Claim, InputError, Model, check, derive, load


def verdict(model, *args, **keywords):
    return check(model, Claim(*args, **keywords))[0]


def outcome(found):
    return found.verdict, found.evidence


HOLDS, FALSE = ("holds", "proved"), ("false", "certified")


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        ("lpa", Claim(quantity="n0", equals="b*(1 - mu_l)/mu_a")),
        ("ricker", Claim("x = log(b)/c", at="equilibrium")),
        ("ricker", Claim(quantity="jacobian", equals=[["1 - log(b)"]], at="equilibrium")),
        ("ricker", Claim(quantity="jury", equals=["log(b)", "2 - log(b)"])),
        ("ricker", Claim(quantity="c", equals="x")),  # the key, although a parameter is called c
        ("ricker", Claim("c_ == x and rho == c*V0[x]")),
        ("ricker", Claim("log(b*c^2) == log(b) + 2*log(c)")),
        ("ricker", Claim("b*exp(-c*x) >= b*(1 - c*x)")),
        ("deangelis", Claim("det_I_minus_J == -c_*n_prime")),
        ("usher", Claim("det_I_minus_J == -w*n_prime*(1 - p0)*(1 - p1)*(1 - p2)")),
        ("ebenman-general", Claim("n_prime == s*b*f'(w)")),
        ("ebenman", Claim("jacobian[x1, x0] == s and jacobian[1][1] == 0")),
        ("ebenman", Claim("lambda0^2 == n0")),
        ("exponential-leslie", Claim("r*w == log(lambda0)", at="equilibrium")),
    ],
)
def test_true_claims_are_proved(model, claim):
    assert outcome(check(model, claim)[0]) == HOLDS


@pytest.mark.parametrize("error", ["1e-40", "1e-1500", "exp(-1e5)"])
def test_a_tiny_difference_is_a_difference(error):
    found = verdict("lpa", quantity="n0", equals=f"b*(1 - mu_l)/mu_a + {error}")
    assert outcome(found) == FALSE
    assert found.difference < 0
    assert all(value.p < 10 and value.q < 10 for value in found.counterexample.values())
    assert str(found.correct) == "b*(1 - mu_l)/mu_a"


def test_the_sides_are_those_at_the_counterexample():
    found = verdict("lpa", quantity="n0", equals="b/mu_a")
    b, mu_l, mu_a = (found.counterexample[name] for name in ("b", "mu_l", "mu_a"))
    assert sympy.Rational(str(found.left)) == b * (1 - mu_l) / mu_a
    assert sympy.Rational(str(found.right)) == b / mu_a


def test_a_tiny_difference_at_equilibrium_has_a_rational_counterexample():
    found = verdict("ricker", "x == log(b)/c + 1e-40", at="equilibrium")
    assert (found.difference, str(found.correct)) == (Decimal("-1e-40"), "log(b)/c")
    assert all(value.is_Rational for value in found.counterexample.values())


def test_what_holds_at_equilibrium_is_false_anywhere():
    assert outcome(verdict("lpa", "n == 1", at="equilibrium")) == HOLDS
    assert outcome(verdict("lpa", "n == 1")) == FALSE


def test_every_branch_of_equilibria_counts():
    upper = "w == a + sqrt(n0*(1 + a^2) - 1)"
    assert outcome(verdict("allee-leslie", upper, at="equilibrium")) == FALSE
    assert outcome(verdict("allee-leslie", upper, at="equilibrium", assume="n0 > 1")) == HOLDS


@pytest.mark.parametrize(
    ("statement", "fails_at"),
    [
        ("piecewise(1, 3 < x < 3 + 1e-30, 0) == 0", lambda x: 0 < (x - 3) * 10**30 < 1),
        ("piecewise(1, x == 1/3, 0) == 0", lambda x: 3 * x == 1),
        ("min(x, 1e12) == x", lambda x: x > 10**12),
        ("sqrt((x - 1e9)^2) == 1e9 - x", lambda x: x > 10**9),
        ("piecewise(1, x <= 1, max(log(x - 1), 0)*0 + 2) == 2", lambda x: x <= 1),
        ("piecewise(1, x <= 1, max(log(x - 1), 0)) == max(log(x + 1e-99), 0)", lambda x: True),
        ("x > 0", lambda x: x == 0),
    ],
)
def test_a_failure_on_a_small_region_is_found(statement, fails_at):
    found = verdict("ricker", statement)
    assert outcome(found) == FALSE
    assert fails_at(found.counterexample["x"])


def test_piecewise_rates_are_proved_case_by_case():
    model = Model(["x"], [["b*min(1, k/(1 + x))"]], [[0]])
    assert outcome(verdict(model, "n == piecewise(b, 1 + x < k, b*k/(1 + x))")) == HOLDS
    assert outcome(verdict(model, "n0 == b")) == FALSE
    assert outcome(verdict(model, "n0 == b", assume="k >= 1")) == HOLDS


def test_agreement_at_samples_is_not_called_a_proof():
    found = verdict("ricker", "sqrt(3 + 2*sqrt(2))*b == (1 + sqrt(2))*b")
    assert outcome(found) == ("holds", "checked")
    assert "not a proof" in found.reason
    hidden = verdict("ricker", "sqrt(3 + 2*sqrt(2))*b == (1 + sqrt(2))*b + exp(-1e6)")
    assert hidden.verdict != "holds"


def test_values_count_only_if_fixed():
    assert outcome(verdict("ricker", "n0 == 7/2")) == FALSE
    assert outcome(verdict("ricker", "n0 == 7/2", use_values=True)) == HOLDS
    assert outcome(verdict("ricker", "n0 == 7/2", assume="b == 3.5")) == HOLDS
    assert outcome(check("ricker", "n0 == 7/2", fixed={"b": 3.5})[0]) == HOLDS
    assert outcome(verdict("ricker", "n == b", assume="c == 0")) == HOLDS


def test_n0_is_judged_only_where_the_lifetime_is_finite():
    found = verdict(Model(["x"], [["b/(1 + x)"]], [["p"]]), "n0 > b")
    assert outcome(found) == HOLDS
    assert "1 - p > 0" in found.reason


def test_sympy_expressions_and_formulas():
    b, mu_l, mu_a, n0 = sympy.symbols("b mu_l mu_a n0", positive=True)
    known = derive("lpa", only=["n", "V0"])
    claims = [
        Claim(sympy.Eq(n0 * mu_a, b * (1 - mu_l))),
        Claim(n0 > b, assume=mu_a < 1 - mu_l),
        Claim(quantity=known["n"], equals=1, at="equilibrium"),
        Claim(quantity="V0", equals=known["V0"]),
        Claim(quantity=n0, equals=b),
    ]
    assert [found.verdict for found in check(load("lpa"), claims)] == ["holds"] * 4 + ["false"]


def test_own_definitions_and_variables():
    found = verdict(
        "ebenman",
        "z^2 + characteristic[1]*z + characteristic[2] == z^2 + alpha*k*z + s*k - 1",
        at="equilibrium",
        definitions={"k": "-n_prime*x0"},
        parameters={"z": {"range": ["-inf", "inf"]}},
    )
    assert outcome(found) == HOLDS


def test_a_quantity_that_the_model_lacks_is_undecided():
    found = verdict("lpa", "n_prime < 0")
    assert found.verdict == "undecided"
    assert "not through one total" in found.reason


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        (Claim("n0 == bb"), "claim 1: statement: unknown name 'bb' .did you mean 'b'"),
        (Claim("stabel", id="t"), "claim 't': statement: .*did you mean 'stable'"),
        (Claim("V0[7] == 1"), "V0 has no entry '7'"),
        (Claim("jacobian == 1"), "not one number"),
        (Claim(quantity="jury", equals="1"), "jury needs 2 entries, not 1"),
        (Claim(quantity="n0"), "'equals' is missing"),
        (Claim("stable", at="anywhere"), "only at an equilibrium"),
        (Claim("stable", assume="b"), "assume: expected a comparison"),
        (Claim(False), r"write Eq\(a, b\)"),
        (Claim("k > 0", definitions={"b": 1}), "'b' is taken"),
    ],
)
def test_bad_claims_name_the_place_and_the_cause(claim, message):
    with pytest.raises(InputError, match=message):
        check("ricker", claim)
