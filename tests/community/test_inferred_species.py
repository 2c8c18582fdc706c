"""Invasion in models that declare no species, such as epidemics."""

import math

import numpy as np
import pytest
import sympy

from symbolic_pop import InputError, Model, UndecidedError, invade, mutant_invasion

STRAINS = Model(
    ["S", "I", "J"],
    equations={
        "S": "10 + S*exp(-w)/2 + I/10 + J/5",
        "I": "S*(1 - exp(-w))*I/(10*w) + 2*I/5",
        "J": "S*(1 - exp(-w))*J/(8*w) + 3*J/10",
    },
    definitions={"w": "I/5 + J/4"},
)


def plain(formula):
    expr = formula.unfolded()
    return expr.xreplace({s: sympy.Symbol(s.name) for s in expr.free_symbols})


@pytest.mark.parametrize("named", [None, "I", "E, I"])
def test_a_disease_has_its_basic_reproduction_number(named):
    result = invade("seir", named, digits=12)
    p, recruits, beta, kappa, gamma = sympy.symbols("p Lambda beta kappa gamma")
    infectious = p * kappa / (1 - p * (1 - kappa)) / (1 - p * (1 - gamma))
    expected = p * beta * recruits / (1 - p) * infectious
    assert result.invader == "E+I"
    assert sympy.cancel(plain(result["n_star"][0]) - expected) == 0
    (found,) = result.residents
    values = {p: 0.95, recruits: 10, beta: 0.01, kappa: 0.3, gamma: 0.2}
    assert float(found.invasion_number) == pytest.approx(float(expected.subs(values)), rel=1e-11)
    assert (found.state, found.invades, found.branch) == ((200, 0, 0, 0), True, None)


def test_infections_under_survivors_and_hosts_that_breed():
    model = Model(
        ["S", "I", "R"],
        births={"S": "N/(2 + N/50)"},
        survivors={
            "S": "0.9*S*exp(-b*I/N)",
            "I": "0.9*(S*(1 - exp(-b*I/N)) + 0.7*I)",
            "R": "0.27*I + 0.9*R",
        },
        definitions={"N": "S + I + R"},
        parameters={"b": 1.2},
    )
    result = invade(model, "I", digits=12)
    assert [f.expr for f in result["x_star"][0]] == [400, 0, 0]
    assert float(result.residents[0].invasion_number) == pytest.approx(0.9 * 1.2 / 0.37)


def test_a_strain_meets_the_other_and_the_healthy_host():
    endemic, healthy = sorted(invade(STRAINS, "J", digits=12).residents, key=lambda r: r.state[0])
    of_i, of_j = 20 / 10 / 0.6, 20 / 8 / 0.7
    assert (healthy.stability, endemic.stability) == ("unstable", "stable")
    assert float(healthy.invasion_number) == pytest.approx(of_j)
    assert float(endemic.invasion_number) == pytest.approx(of_j / of_i)


def test_competitors_have_a_growth_factor():
    equations = {"x": "x*exp(r*(1 - x - y/2))", "y": "y*exp(1 - y - c*x)"}
    result = invade(Model(["x", "y"], equations=equations, parameters={"r": 1.5, "c": 2}))
    assert (result.outcomes[0].verdict, result.outcomes[0].survivors) == ("exclusion", (("x",),))
    assert plain(result["lambda.y"]) == sympy.sympify("exp(1 - c*x)")
    assert float(result.residents[0].invasion_number) == pytest.approx(math.exp(-1))
    with pytest.raises(UndecidedError, match="which terms are births"):
        result["n"]


def test_a_parasitoid_is_found_among_births():
    births = {"H": "3*H*exp(-H - 2*P)", "P": "H*(1 - exp(-2*P))"}
    found = invade(Model(["H", "P"], births=births), "P", digits=12).residents[0]
    assert float(found.invasion_number) == pytest.approx(2 * math.log(3))
    assert found.branch.direction == "forward"


@pytest.mark.parametrize(("c", "invades", "verdict"), [(0.5, True, "coexistence"), (3, None, None)])
def test_logistic_competitors_whose_rates_can_be_negative(c, invades, verdict):
    equations = {"x": "2.5*x*(1 - x - y/2)", "y": "2.8*y*(1 - y - c*x)"}
    result = invade(Model(["x", "y"], equations=equations, parameters={"c": c}), digits=6)
    assert result.residents[0].invades is invades  # its factor is 2.8*(1 - 0.6*c)
    assert result.outcomes[0].verdict == (verdict or "undecided")


def test_virulence_evolves_to_the_maximum_of_r0():
    caught = "S*(1 - exp(-sqrt(w)*I/50))"
    model = Model(
        ["S", "I"],
        equations={"S": f"10 + 0.9*(S - {caught})", "I": f"0.9*({caught}*sqrt(v/w) + (1 - v)*I)"},
        parameters={"v": {"value": 0.3, "range": [0, 1]}, "w": 0.3},
    )
    (found,) = mutant_invasion(model, "v=0.02:0.9:5", resident_trait="w", digits=12).strategies
    assert (float(found.trait), found.kind) == (pytest.approx(1 / 9), "continuously stable")


def test_a_mutant_belongs_to_one_of_two_competitors():
    births = {"x": "b*x/(1 + x + y/2)", "y": "3*y/(1 + y + x/2)"}
    result = mutant_invasion(Model(["x", "y"], births=births, parameters={"b": 3}), "b", digits=9)
    assert result.invader == "x"
    assert float(result.selection[0].gradient) == pytest.approx(1 / 3)


def test_a_mutant_of_equations_alone():
    model = Model(["x"], equations={"x": "b*x*exp(-x)"}, parameters={"b": 3})
    (found,) = mutant_invasion(model, "b", digits=12).selection
    assert np.allclose([float(found.state[0]), float(found.gradient)], [math.log(3), 1 / 3])


@pytest.mark.parametrize(
    ("model", "named", "message"),
    [
        ("seir", "R", r"invade with E\+I"),
        ("seir", "X", "not a state"),
        ("tortoise", "x1", "two species or more"),
        (STRAINS, None, "--invader I or J"),
    ],
)
def test_classes_that_cannot_invade(model, named, message):
    with pytest.raises(InputError, match=message):
        invade(model, named)
