"""The derive and models commands, as a user runs them."""

import json

import pytest
import sympy

from symbolic_pop import InputError, Model, catalogue, derive, leslie, loads
from symbolic_pop.model.grammar import Scope, parse

GOOD = {
    "states": '["J", "A"]',
    "fertility": '[[0, "b*exp(-A)"], [0, 0]]',
    "transition": '[[0, 0], ["s", 0.5]]',
}


def model_text(tables="", **changes):
    lines = [f"{key} = {value}" for key, value in (GOOD | changes).items() if value]
    return "\n".join([*lines, tables])


def test_the_lpa_report_is_one_screen_with_the_conclusions_first(cli):
    run = cli("derive", "lpa")
    lines = run.out.splitlines()
    assert (run.status, run.err) == (0, "")
    assert lines[1] == "  n0 = b*(1 - mu_l)/mu_a = 687.13, so a small population grows."
    assert "exactly one positive equilibrium" in lines[2]
    assert len(lines) <= 56


def formulas_in(data):
    if isinstance(data, list):
        return [formula for member in data for formula in formulas_in(member)]
    return [data]


@pytest.mark.parametrize("name", ["usher", "opposed-fertilities"])
def test_json_formulas_stand_alone_in_the_file_grammar(cli, name):
    data = json.loads(cli("derive", name, "--format", "json").out)
    model = derive(name, only="n0").model
    for formula in formulas_in(list(data["formulas"].values())):
        known = {*data["states"], *model.parameters}
        for step, text in [*formula["where"], ["", formula["expr"]]]:
            assert {symbol.name for symbol in parse(text, Scope()).free_symbols} <= known
            known.add(step)
        assert formula["evidence"] == "checked" and formula["latex"]


def test_set_digits_only_and_output(cli, tmp_path):
    target = tmp_path / "out.json"
    run = cli("derive", "ricker", "--set", "b=exp(1)", "--set", "c=1/3", "--digits", 5,
              "--only", "n0,equilibria", "-o", target)  # fmt: skip
    data = json.loads(target.read_text())
    assert (run.status, run.out) == (0, "")
    assert list(data["formulas"]) == ["n0"]
    assert data["values"]["n0"] == "2.7183"
    assert data["values"]["equilibria"][0]["state"] == ["3.0000"]


BAD_FILES = [
    (model_text(fertility='[[0, "b*epx(-A)"], [0, 0]]'),
     "fertility row 1, column 2: unknown function 'epx' (did you mean 'exp'?)"),
    (model_text(fertility='[[0, "b*(1 + A"], [0, 0]]'), "column 2: a closing bracket is missing"),
    (model_text(fertility='[[0, "__import__(\'os\')"], [0, 0]]'), "unknown function"),
    (model_text(fertility='[[0, "b/0"], [0, 0]]'), "column 2: a division by zero"),
    (model_text(fertility='[[0, "NA"], [0, 0]]'), "fertility row 1, column 2"),
    (model_text(fertility='[[0, ""], [0, 0]]'), "fertility row 1, column 2"),
    (model_text(fertility="[[0, true], [0, 0]]"), "column 2: expected a number"),
    (model_text(fertility="[[0, 1]]"), "fertility: expected 2 rows"),
    (model_text(transition="[[0, 0], [1]]"), "transition row 2: expected 2 entries"),
    (model_text(transition=None), "this model has fertility"),
    (model_text(transition="[[0, 0], [-0.5, 0]]"), "transition row 2, column 1 (J to A)"),
    (model_text('[parameters]\ns = -1'), "is negative"),
    (model_text(transition="[[0, 0], [0.5, 1]]"), "stage A ever dies, so n0 is infinite"),
    (model_text(transition='[["s", "p"], ["1 - s", "1 - p"]]'), "I − T is singular"),
    (model_text(fertilty="1"), "unknown key 'fertilty' (did you mean 'fertility'?)"),
    (model_text(states='["J", "J"]'), "'J' is declared twice"),
    (model_text(format="2"), "format"),
    (model_text('[definitions]\nb = "2*u"\nu = "b"'), "circular"),
    (model_text("[parameters]\ns = { value = 2, range = [0, 1] }"), "outside the range [0, 1]"),
    (model_text('[parameters]\ns = "2*b"'), "parameter s"),
    (model_text('[functions]\nf = { slope = "down" }'), "function f: slope"),
    ('states = ["x"]\n[births]\nx = "1 + x"', "births x: the term 1 comes from no class"),
    ('states = ["x", "y"]\n[equations]\nx = "y"', "the state y has no equation"),
    ("states = [", "not valid TOML"),
]  # fmt: skip


@pytest.mark.parametrize(("text", "message"), BAD_FILES, ids=[m[-30:] for _, m in BAD_FILES])
def test_a_bad_file_is_exit_2_with_the_place_and_cause(cli, tmp_path, text, message):
    path = tmp_path / "model.toml"
    path.write_text(text)
    run = cli("derive", path)
    assert (run.status, run.out) == (2, "")
    assert f"error: {path}: " in run.err and message in run.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lap"], "did you mean 'lpa'"),
        (["lpa", "--set", "mu=1"], "'mu' is not a parameter"),
        (["lpa", "--set", "b"], "NAME=VALUE"),
        (["lpa", "--set", "mu_a=0"], "n0 is infinite"),
        (["lpa", "--digits", "0"], "digits"),
        (["lpa", "--only", "n00"], "did you mean 'n0'"),
        (["lpa", "--format", "jsno"], "did you mean 'json'"),
    ],
)
def test_bad_arguments(cli, arguments, message):
    run = cli("derive", *arguments)
    assert run.status == 2 and message in run.err


@pytest.mark.parametrize(
    "build",
    [
        lambda x: Model([x], [[sympy.sin(x)]], [[0]]),
        lambda x: Model([x], [[sympy.Symbol("x", positive=True)]], [[0]]),
        lambda x: Model([x], [[float("nan")]], [[0]]),
        lambda x: Model([x + 1], [[1]], [[0]]),
        lambda x: leslie([1, 2, 3], [x]),
    ],
)
def test_bad_python_input(build):
    with pytest.raises(InputError):
        build(sympy.Symbol("x"))


def test_the_catalogue_lists_and_prints_models(cli):
    listing = cli("models").out
    assert all(name in listing for name in catalogue())
    model = loads(cli("models", "lpa", "--set", "b=7/2").out)
    assert model.parameters["b"].value == sympy.Rational(7, 2)
