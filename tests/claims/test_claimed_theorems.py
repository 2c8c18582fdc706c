"""Statements about equilibria. Each counterexample is examined again from the model's equations."""

import mpmath
import pytest
import sympy

from symbolic_pop import Claim, Model, check, load
from symbolic_pop.analysis.claims.arguments import prove
from symbolic_pop.analysis.claims.problem import Problem, forms_of, held
from symbolic_pop.model.claims.reading import read_claim

DEANGELIS = Model(
    ["x0", "x1"],
    [["mu0*f(x0 + x1)", "p*mu1"], [0, 0]],
    [[0, 0], ["f(x0 + x1)", "p"]],
    functions={"f": {"at_zero": 1, "slope": "negative"}},
    parameters={"p": {"range": [0, 1]}, "mu0": None, "mu1": None},
)
HASSELL = Model(["x"], [["b/(1 + x)^g"]], [[0]])
LPA_VALUES = ["mu_l == 0.2055", "c_el == 0.01209", "c_ea == 0.01155", "c_pa == 0.0047"]


def verdict(model, *args, **keywords):
    return check(model, Claim(*args, **keywords))[0]


def radii(model, found):
    """The spectral radius at each listed equilibrium, which must be one, by sympy and mpmath."""
    update = sympy.Matrix(model.equations).subs(list(model.definitions.items())[::-1])
    for name, shape in found.functions.items():
        update = update.replace(sympy.Function(name), sympy.Lambda(sympy.Symbol("u"), shape))
    update = update.subs({model.parameters[k].symbol: v for k, v in found.counterexample.items()})
    step, jacobian = (
        sympy.lambdify(model.states, matrix, "mpmath")
        for matrix in (update, update.jacobian(model.states))
    )
    with mpmath.workdps(60):
        for equilibrium in found.equilibria:
            x = [mpmath.mpf(str(value)) for value in equilibrium.state]
            assert all(abs(new / old - 1) < 1e-20 for new, old in zip(step(*x), x, strict=True))
            yield max(map(abs, mpmath.eig(jacobian(*x))[0]))


@pytest.mark.parametrize(
    ("model", "statement", "assume"),
    [
        ("ricker", "stable", "1 < b < 7"),
        ("ricker", "stable", "1 < b < exp(2)"),
        ("ricker", "unstable", "n0 > 7.39"),
        ("beverton-holt", "stable", "b > 1"),
        ("beverton-holt", "exists", "b > 1"),
        ("beverton-holt", "no equilibrium", "b <= 1"),
        (HASSELL, "stable", "g <= 2"),
        ("deangelis", "stable", "n0 > 1"),
        ("ebenman-general", "unstable", "alpha > s"),
        pytest.param("liu-cohen-3", "unique", [], marks=pytest.mark.slow),
        pytest.param("allee-leslie", "unique", "n0 > 1", marks=pytest.mark.slow),
    ],
)
def test_theorems_are_proved(model, statement, assume):
    found = verdict(model, statement, assume=assume)
    assert (found.verdict, found.evidence) == ("holds", "proved")


FALSE_THEOREMS = [
    ("ricker", "stable", "1 < b < 7.39"),
    ("ricker", "stable", "b < exp(2) + 1e-30"),
    ("ricker", "unstable", "b > 7.389"),
    (HASSELL, "stable", "g <= 2.001"),
    ("levin-goodyear", "stable", ["n0 == 400", "b1 == b2"]),
    ("allee-leslie", "unique", "n0 > 0.99"),
    ("beverton-holt", "exists", "b >= 1"),
    ("allee-leslie", "no equilibrium", "n0 < 1"),
]


@pytest.mark.parametrize(("model", "statement", "assume"), FALSE_THEOREMS)
def test_false_theorems_are_refuted(model, statement, assume):
    model = load(model) if isinstance(model, str) else model
    found = verdict(model, statement, assume=assume)
    assert (found.verdict, found.evidence) == ("false", "certified")
    assert all(value.is_Rational for value in found.counterexample.values())
    values = list(radii(model, found))
    assert len(values) == {"unique": 2, "no equilibrium": 2, "exists": 0}.get(statement, 1)
    if statement in ("stable", "unstable"):
        assert (values[0] > 1) == (statement == "stable")


@pytest.mark.slow
@pytest.mark.parametrize(("model", "statement", "assume"), FALSE_THEOREMS)
def test_the_prover_alone_accepts_no_false_theorem(model, statement, assume):
    model = load(model) if isinstance(model, str) else model
    reading = read_claim(Claim(statement, assume=assume), model, "")
    assert not prove(Problem(reading, forms_of(held(model, reading, {})))).complete


def test_the_ricker_counterexample_lies_past_the_flip():
    b = verdict("ricker", "stable", assume="1 < b < 7.39").counterexample["b"]
    assert sympy.exp(2) < b < sympy.Rational(739, 100)


def large_n0_fails(model, bound):
    model = load(model) if isinstance(model, str) else model
    found = verdict(model, "stable", assume=f"n0 > {bound}")
    assert found.verdict == "false"
    assert next(radii(model, found)) > 1
    assert check(model, f"n0 > {bound}", fixed=found.counterexample)[0].verdict == "holds"


#: Zhou & Cushing (1998): Examples 3 and 4, and sections 5.1 to 5.3.
LARGE_N0 = ["exponential-leslie", "allee-leslie", DEANGELIS, "levin-goodyear", "silva-hallam"]


@pytest.mark.parametrize("model", LARGE_N0)
def test_stable_for_large_n0_is_refuted(model):
    large_n0_fails(model, 1000)


@pytest.mark.slow
@pytest.mark.parametrize("bound", ["2", "1e9", "1e30"])
@pytest.mark.parametrize("model", LARGE_N0)
def test_stable_for_large_n0_is_refuted_for_any_bound(model, bound):
    large_n0_fails(model, bound)


@pytest.mark.slow
def test_liu_and_cohens_theorem_2_is_refuted_unaided():
    condition = [f"h{i}1 > exp(-2)*(h{i}2*s1 + h{i}3*s1*s2)" for i in (1, 2, 3)]
    found = verdict("liu-cohen-1", "unique", assume=["lambda0 > 1", *condition])
    assert found.verdict == "false"
    assert all(sympy.sympify(text, dict(found.counterexample)) for text in condition)
    assert sympy.sympify("f1 + s1*f2 + s1*s2*f3 > 1", dict(found.counterexample))
    assert len(list(radii(load("liu-cohen-1"), found))) >= 2
    assert len({round(e.state[0], 6) for e in found.equilibria}) == len(found.equilibria)


@pytest.mark.slow
def test_a_bounded_box_is_certified_by_subdivision():
    found = verdict("lpa", "stable", assume=["6 < b < 7", "0.007 < mu_a < 0.008", *LPA_VALUES])
    assert (found.verdict, found.evidence) == ("holds", "certified")
    wider = verdict("lpa", "stable", assume=["6 < b < 7", "0.007 < mu_a < 0.5", *LPA_VALUES])
    assert next(radii(load("lpa"), wider)) > 1


@pytest.mark.slow
def test_the_closed_form_region_proves_what_lies_in_it():
    region = "1 - p*(5 - 3*p) <= 0 or n0 < (1 - p)^2/(1 - p*(5 - 3*p))"
    assert verdict("silva-hallam", "stable", assume=["n0 > 1", region]).verdict == "holds"


def test_fixed_parameters_are_decided_by_enclosure():
    found = verdict("lpa", "stable", use_values=True)
    assert (found.verdict, found.evidence) == ("holds", "certified")


def test_a_search_that_finds_nothing_proves_nothing():
    on_the_circle = verdict("ricker", "stable", assume="1 < b <= exp(2)")
    assert (on_the_circle.verdict, on_the_circle.evidence) == ("undecided", "undecided")
    assert verdict("ricker", "unstable", assume=["b == exp(2)", "c == 1"]).verdict == "undecided"


@pytest.mark.parametrize(
    ("model", "statement", "assume"),
    [
        ("ricker", "stable", ["b > 3", "b < 2"]),
        ("ricker", "stable", "n0 < 1"),
        ("ricker", "n0 == 0", "exp(b) < 1 + b"),
        ("lpa", "unique", "mu_a == 2"),
    ],
)
def test_assumptions_that_nothing_meets_are_reported(model, statement, assume):
    result = check(model, Claim(statement, assume=assume))
    assert (result[0].verdict, result[0].vacuous) == ("undecided", True)
    assert "meets the assumptions" in result.warnings[0]
