"""True claims beside false neighbours. Each threshold is worked out in the comment above it."""

import pytest

from symbolic_pop import Claim, Model, check, load
from symbolic_pop.analysis.claims.arguments import prove
from symbolic_pop.analysis.claims.problem import Problem, forms_of, held
from symbolic_pop.model.claims.reading import read_claim

FALLING = {"at_zero": 1, "slope": "negative"}
MODELS = {
    "logistic": Model(["x"], equations={"x": "r*x*(1 - x)"}),
    "harvest": Model(["x"], equations={"x": "r*x/(1 + x) - h"}),
    "rivals": Model(["x", "y"], equations={"x": "x*exp(r - x - a*y)", "y": "y*exp(s - b*x - y)"}),
    "any f": Model(["x"], [["b*f(x)"]], [[0]], functions={"f": FALLING}),
    "any rates": Model(["x"], [["f(x)"]], [["g(x)"]], functions={"f": {}, "g": {}}),
}
R0 = "Lambda*beta*p^2*kappa/((1 - p)*(1 - p*(1 - kappa))*(1 - p*(1 - gamma)))"


def slow(*row):
    return pytest.param(*row, marks=pytest.mark.slow)


#: A model, a true claim and a false one. A claim is "statement if assumption".
PAIRS = [
    # x = 1 - 1/r
    ("logistic", "exists if r > 1", "exists if r >= 1"),
    # x^2 - (r - 1 - h) x + h = 0, whose roots meet at x = sqrt(r) - 1
    ("harvest", "exists if r > 1 and h < (sqrt(r) - 1)^2", "exists if h < (sqrt(r) - 1)^2"),
    ("harvest", "no equilibrium if h > (sqrt(r) - 1)^2", "no equilibrium if h >= (sqrt(r) - 1)^2"),
    slow("harvest", "stable if x > sqrt(r) - 1", "stable if x > sqrt(r) - 1.001"),
    # (x, y) = (r - a s, s - b r)/(1 - a b)
    slow("rivals", "exists if a*s < r and b*r < s", "exists if a*b < 1"),
    ("rivals", "lambda0 == max(exp(r), exp(s))", "lambda0 == exp(r)"),
    # x exp(-c x) peaks at x = 1/c
    ("ricker", "x*exp(-c*x) <= 1/(c*exp(1))", "x*exp(-c*x) < 1/(c*exp(1))"),
    # the matrix at x = 0 is diagonal in the first, and of rank one in the second
    ("two-sex", "lambda0 == max(s_f, s_m)", "lambda0 == min(s_f, s_m)"),
    ("seed-bank", "lambda0 == s*(1 - g) + g*e*y", "lambda0 == g*e*y"),
    # F + T = F + p I, and n0 is the spectral radius of F/(1 - p)
    ("two-patches", "lambda0 == p + (1 - p)*n0", "lambda0 == n0"),
    ("two-stage-births", "1 < lambda0 <= n0 if n0 > 1", "lambda0 > 1 if n0 >= 1"),
    slow("tortoise", "lambda0 < 1 if n0 < 1", "lambda0 < n0 if n0 < 1"),
    # n falls from n0 to n0 (1 - sigma2)
    slow("two-stage-adults", "exists if 1 < n0 < 1/(1 - sigma2)", "exists if n0 > 1"),
    slow("two-patches", "no equilibrium if n0 <= 1", "no equilibrium if n0 <= 1.001"),
    # the parasitoid invades the hosts at H = K if a c K > 1
    slow("nicholson-bailey", "exists if a*c*K > 1", "exists if a*c*K > 0.99"),
    # R0 is the number of new cases per case at S = Lambda/(1 - p)
    slow("seir", f"exists if {R0} > 1", f"exists if {R0} > 0.9"),
    slow("seir", f"no equilibrium if {R0} <= 1", f"no equilibrium if {R0} <= 1.001"),
    ("any f", "f(2*x) <= f(x)", "f(2*x) < f(x)"),
    # the eigenvalue is 1 + b x f'(x)
    ("any f", "stable if b*x*f'(x) > -2", "stable if b*x*f'(x) > -2.1"),
    ("any rates", "n0 == f(0)/(1 - g(0))", "n0 == f(0)"),
]


def as_claim(text):
    statement, *assume = text.split(" if ")
    return Claim(statement, assume=assume)


def is_proved(model, text):
    reading = read_claim(as_claim(text), model, "")
    return prove(Problem(reading, forms_of(held(model, reading, {})))).complete


@pytest.mark.parametrize(("name", "true", "false"), PAIRS)
def test_the_true_claim_is_proved_and_its_neighbour_is_refuted(name, true, false):
    model = MODELS.get(name) or load(name)
    found = [(v.verdict, v.evidence) for v in check(model, [as_claim(true), as_claim(false)])]
    assert found == [("holds", "proved"), ("false", "certified")]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "true", "false"), [getattr(row, "values", row) for row in PAIRS])
def test_the_prover_alone_does_not_accept_the_neighbour(name, true, false):
    assert not is_proved(MODELS.get(name) or load(name), false)


@pytest.mark.parametrize(
    ("name", "text", "proved"),
    [
        ("logistic", "unique", True),
        ("rivals", "unique if a*b < 1", True),
        ("rivals", "unique", False),  # a line of equilibria at a = b = r = s = 1
        ("harvest", "unique", False),
        slow("nicholson-bailey", "unique", True),
        slow("seir", "unique", True),
    ],
)
def test_uniqueness_from_one_density(name, text, proved):
    assert is_proved(MODELS.get(name) or load(name), text) == proved
