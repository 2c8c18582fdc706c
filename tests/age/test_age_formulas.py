"""The formulas, their verifier, and what users may get wrong."""

import json
import subprocess
from dataclasses import replace

import mpmath
import pytest
import sympy

from symbolic_pop import (
    AgeModel,
    InputError,
    SelfCheckError,
    UndecidedError,
    derive,
    load,
    loads,
    numpy_function,
)
from symbolic_pop.model.grammar import Scope, parse
from symbolic_pop.verify.age.verifier import AgeVerifier

a, b, c, m, P, tau, z = sympy.symbols("a b c m P tau z")


def single(birth, death, max_age="inf", **declarations):
    return AgeModel({"P": {"birth": birth, "death": death}}, max_age=max_age, **declarations)


def is_same(formula, expected):
    return sympy.simplify(formula.unfolded() - expected) == 0


def test_rates_free_of_age():
    result = derive(AgeModel({P: {"birth": b, "death": m + c * P}}, age=a))
    mu = m + c * P
    assert is_same(result["R"][0], b / mu)
    assert is_same(result["R0"][0], b / m)
    assert is_same(result["distribution"][0], P * mu * sympy.exp(-mu * a))
    assert is_same(result["K"][0][0], (b - mu - c * P - z) / (z + mu))
    assert is_same(result["det_K_at_0"], -P * b * c / mu**2)
    assert result["K"][0][0].evidence == "checked"
    assert result.skipped["equilibria"] == "b, c, m have no value"


def test_a_break_that_may_lie_beyond_the_maximum_age():
    (R,) = derive(single("piecewise(b/(1 + P), a > tau, 0)", "m", 3), only="R")["R"]
    at = {b: 2, m: 1, P: 1}
    assert R.unfolded().subs(at | {tau: 4}) == 0
    assert sympy.simplify(R.unfolded().subs(at | {tau: 1}) - sympy.exp(-1) + sympy.exp(-3)) == 0


def test_convergence_conditions_are_stated():
    result = derive(single("exp(c*a)/(1 + P)", "m"), only="R")
    assert [condition.expr for condition in result.conditions] == [m - c]


def test_unspecified_rates_leave_the_integrals_standing():
    result = derive(single("f(a, P)", "g(a)", functions={"f": {}, "g": {}}), only=["R", "K"])
    assert repr(result["R"][0]) == "integral(f(a, P)*exp(-integral(g(s), s, 0, a)), a, 0, inf)"
    assert result["R"][0].latex().count(r"\int") == 2


def test_json_formulas_are_in_the_grammar(cli):
    data = json.loads(cli("derive", "age-finite", "--format", "json", "--digits", 12).out)
    scope = Scope()
    scope.integrals = True
    (found,) = data["values"]["equilibria"]
    K = data["formulas"]["K"][0][0]
    expr = parse(K["expr"], scope)
    for name, text in reversed(K["where"]):
        expr = expr.xreplace({scope.symbol(name): parse(text, scope)})
    f = sympy.lambdify([z, P, b, m, c], expr, "mpmath")
    root = mpmath.mpc(*found["rightmost_root"])
    assert abs(f(root, mpmath.mpf(found["state"][0]), 1, 0.1, 0.2)) < 1e-9
    assert (found["stability"], found["evidence"]) == ("stable", "certified")
    assert "spectral_radius" not in found


def test_the_users_names_are_left_alone():
    source = single("z*exp(-B*P)*a", "s + L*P*a", 2, definitions={"K": "2*P"})
    result = derive(source, only="K")
    assert result.variable == "z_1"
    assert {name.name for name, _ in result["K"][0][0].where}.isdisjoint("zBsLK")


@pytest.mark.parametrize("key", ["survival", "R", "lifetime", "distribution", "K", "det_K_at_0"])
@pytest.mark.parametrize("factor", [-1, 1 + sympy.Rational(1, 10**25)])
def test_the_verifier_rejects_a_wrong_formula(key, factor, checked):
    result, verifier = checked
    formula = result[key] if key == "det_K_at_0" else sympy.flatten(result[key])[0]
    verifier.confirm(key, [formula])
    with pytest.raises(SelfCheckError):
        verifier.confirm(key, [replace(formula, expr=formula.expr * factor)])


@pytest.fixture(scope="module")
def checked():
    source = single("piecewise(b, a > 1 + P, 0)", "piecewise(m, a > 1 + P, c*a)", 5)
    return derive(source), AgeVerifier(source, z)


def test_the_verifier_rejects_a_transposed_matrix():
    source = load("age-competition")
    (k11, k12), (k21, k22) = derive(source, only="K")["K"]
    with pytest.raises(SelfCheckError):
        AgeVerifier(source, z).confirm("K", [k11, k21, k12, k22])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[species.P]\nbirth = "2"\ndeath = "P"', "'max_age' is missing"),
        ('max_age = 0\n[species.P]\nbirth = "2"\ndeath = "P"', "max_age: expected a positive"),
        ('max_age = "A"\n[species.P]\nbirth = "2"\ndeath = "P"', "max_age: expected a positive"),
        ("max_age = 1", "species: give at least one"),
        ('max_age = 1\n[species.P]\nbirth = "2"', "species P: the rate 'death' is missing"),
        ('max_age = 1\n[species.P]\nbirht = "2"\ndeath = "P"', "did you mean 'birth'"),
        ('max_age = 1\n[species.P]\nbirth = "epx(a)"\ndeath = 1', "species P: birth: unknown"),
        ('max_age = 1\n[species.a]\nbirth = "2"\ndeath = "1"', "'a' is the age"),
        ("max_age = 1\n[species.P]\nbirth = 2\ndeath = 1\n[parameters]\na = 1", "'a' is the age"),
    ],
)
def test_a_bad_file(text, message):
    with pytest.raises(InputError, match=message):
        loads(text)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (("exp(a)/(1 + P)", "1/2"), "diverges"),
        (("2/(1 + P)", "0"), "diverges"),
        (("b/(1 + P)", "0"), "diverges"),
        (("2/(1 + P)", "1/(1 + a)"), "diverges"),
        (("2", "-P"), "the death rate of P, -P, is negative"),
        (("a*(4 - a)/(1 + P)", "1", 5), "the birth rate of P is negative at a = 4"),
        (("2/(1 + P)", "1 - a/50"), "the death rate of P is negative"),
        (("1 - a", "1", 2), "the birth rate of P is negative at a = 1"),
    ],
)
def test_a_divergent_integral_or_a_negative_rate(rates, message):
    with pytest.raises(InputError, match=message):
        derive(single(*rates))


def test_a_rate_that_is_negative_only_when_crowded_gets_a_warning():
    result = derive(single("3 - P", "1"), only="equilibria")
    assert [found.state for found in result.values["equilibria"]] == [(2,)]
    assert "negative" in result.warnings[0]


@pytest.mark.parametrize(
    "arguments",
    [
        ["map", "--vary", "b=1:2:3", "--vary", "m=1:2:3"],
        ["demography"],
        ["codegen", "--lang", "c"],
        ["branch"],
    ],
)
def test_commands_for_discrete_time_refuse(cli, arguments):
    done = cli(arguments[0], "age-crowding", *arguments[1:])
    assert done.status == 2
    assert "continuous" in done.err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["age-competition", "age-medfly", "farkas-counterexample"])
def test_the_report_compiles(cli, program, tmp_path, name):
    assert cli("derive", name, "-o", tmp_path / "report.tex").status == 0
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0
    assert "Overfull" not in done.stdout


def test_closed_forms_become_numpy_functions():
    model = AgeModel({"P": {"birth": "b", "death": "m + P"}}, parameters={"b": 2, "m": 0.5})
    survival = numpy_function(derive(model, only="survival")["survival"], model)
    assert survival([1], a=2) == pytest.approx([float(sympy.exp(-3))])
    hard = load("farkas-counterexample")
    with pytest.raises(UndecidedError, match="integral"):
        numpy_function(derive(hard, only="R")["R"], hard)
