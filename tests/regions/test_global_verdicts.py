"""Each global verdict is given where it is true, and withheld on counterexamples."""

import pytest
import sympy

from symbolic_pop import Model, derive, load
from symbolic_pop.algebra.limits import limit_at_infinity
from symbolic_pop.algebra.signs import Range, Signs
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.theory.global_verdicts import global_verdicts

ALL = {"extinction", "bounded", "persistence", "unbounded_range", "unique"}


def proved(model):
    rates = Rates(model, values_of(model))
    return {verdict.name for verdict in global_verdicts(rates, rates.signs) if verdict.applies}


def scalar(fertility, survival=0):
    return Model(["x"], [[fertility]], [[survival]])


@pytest.mark.parametrize("name", ["lpa", "tribolium", "ricker", "usher", "liu-cohen-3"])
def test_all_hold(name):
    model = load(name)
    assert proved(model) == ALL
    if name != "usher":  # its survival can exceed 1 for some parameters
        assert proved(model.with_values(dict.fromkeys(model.parameters))) == ALL


@pytest.mark.parametrize(
    ("name", "values", "withheld"),
    [
        ("lpa", {"c_ea": 0}, {"bounded", "persistence"}),
        ("lpa", {"c_ea": 0, "c_el": 0, "c_pa": 0}, ALL - {"extinction"}),
        ("liu-cohen-counterexample", {}, {"unique"}),
        ("allee", {}, {"extinction", "unique"}),
        ("allee-leslie", {}, {"extinction", "unique"}),
        ("bounded-leslie", {}, {"unbounded_range"}),
        ("bounded-leslie", {"r": 3}, {"unbounded_range", "bounded", "persistence"}),
        ("two-adult-sizes", {}, {"extinction", "unbounded_range"}),
        ("two-adult-sizes", {"r": 2}, ALL - {"unique"}),
    ],
)
def test_counterexamples(name, values, withheld):
    assert proved(load(name).with_values(values)) == ALL - withheld


@pytest.mark.parametrize(
    ("model", "false"),
    [
        (scalar("3*max(0, 1 - x)"), {"persistence"}),  # x = 2 maps to 0
        (scalar("3*(1 - x)"), {"extinction", "bounded", "persistence"}),  # orbits go negative
        (scalar("3/(1 - x)^2"), ALL),  # a pole
        (scalar("piecewise(3, x < 1, 1/2)"), {"unbounded_range"}),  # it jumps over 1
        (scalar("piecewise(3*exp(-x), x < 5, 9*exp(5 - x))"), {"unique", "extinction"}),
        (scalar("min(2, max(1, 3 - x))"), {"unique", "unbounded_range"}),  # a continuum
        (scalar("exp(-x)", "(1 + 4*x)/(2 + 2*x)"), ALL),  # survival grows beyond 1
        (Model(["x"], equations={"x": "1 + x/2"}), {"extinction"}),
        (  # two separate life cycles share one total: a line of equilibria, and x can vanish
            Model(["x", "y"], [["2/(1 + x + y)", 0], [0, "2/(1 + x + y)"]], [[0, 0], [0, 0]]),
            {"unique"},
        ),
        (  # an orbit that starts in y alone dies out
            Model(["x", "y"], [["2*exp(-x)", 0], [0, 0]], [[0, 0], ["1/2", "1/2"]]),
            {"persistence"},
        ),
    ],
)
def test_false_claims_are_withheld(model, false):
    assert not proved(model) & false


def test_derive_lists_the_proved_ones():
    result = derive("allee", only=["hypotheses"])
    names = {theorem.name for theorem in result.theorems if theorem.reason}
    assert names == {"bounded", "persistence", "unbounded_range"}
    assert '"name": "persistence"' in result.render("json")


t, a = sympy.symbols("t a", positive=True)


@pytest.mark.parametrize(
    "expr",
    [
        (2 + a * t) / (1 + t),
        t**3 * sympy.exp(-a * t),
        (1 + t) ** -a,
        sympy.exp(-t * sympy.exp(t)) * t,
        sympy.exp(t) / (a + sympy.exp(t)),
        sympy.log(1 + t) / t,
        sympy.tanh(a * t),
        t - sympy.sqrt(t),
    ],
)
def test_limits_agree_with_sympy(expr):
    signs = Signs(Steps(), {t: Range(), a: Range()})
    assert limit_at_infinity(expr, t, signs) == sympy.limit(expr, t, sympy.oo)


def test_the_limit_of_a_kinked_rate():
    kinked = sympy.Max(0, 1 - t) + sympy.Min(t, 3)
    assert limit_at_infinity(kinked, t, Signs(Steps(), {t: Range()})) == 3


@pytest.mark.parametrize("expr", [sympy.sqrt(t**2 + t) - t, t ** (a - 1), sympy.log(1 + t)])
def test_a_limit_out_of_reach_is_not_guessed(expr):
    assert limit_at_infinity(expr, t, Signs(Steps(), {t: Range(), a: Range()})) is None


def test_a_hockey_stick_is_continuous_but_not_strictly_falling():
    assert proved(scalar("min(3, 5/x)")) >= ALL - {"unique"}
    assert "unique" not in proved(scalar("min(1, 5/x)"))  # every x up to 5 is an equilibrium
