"""The command, its options, and its answers to bad input."""

import json

import pytest
from codegen_runners import as_module

from symbolic_pop import InputError, Model, UndecidedError
from symbolic_pop.analysis.generate_code import generate_code
from symbolic_pop.codegen.names import Names


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("a.py", "import numpy as np"),
        ("a.c", "void beverton_holt_step(const double *x, const double *p, double *out)"),
        ("a.R", "step <- function(x, p) {"),
        ("a.m", "function out = a()"),
        ("a.f90", "module beverton_holt"),
    ],
)
def test_the_extension_picks_the_language(cli, tmp_path, file, text):
    done = cli("codegen", "beverton-holt", "--only", "step", "-o", tmp_path / file)
    assert (done.status, done.out, done.err) == (0, "", "")
    assert text in (tmp_path / file).read_text()


def test_a_file_that_matlab_cannot_call_is_pointed_out(cli, tmp_path):
    done = cli("codegen", "ricker", "--only", "step", "-o", tmp_path / "my-model.m")
    assert done.status == 0
    assert "rename it to ricker.m" in done.err


def test_set_changes_the_defaults_and_a_missing_value_is_announced(cli):
    done = cli("codegen", "ricker", "--format", "python", "--set", "b=7/2", "--set", "c=")
    module = as_module(done.out)
    assert (module["STATES"], module["PARAMETERS"]) == (("x",), ("b", "c"))
    assert str(module["DEFAULTS"]) == "(3.5, nan)"
    assert done.err == "warning: the default is NaN where the model gives no value: c\n"


def test_undeclared_parameters_follow_alphabetically():
    model = Model(["x"], [["z*m*a/(1 + x)"]], [[0]], parameters={"m": 1})
    assert as_module(generate_code(model, "python").source)["PARAMETERS"] == ("m", "a", "z")


def test_json_holds_the_source_and_its_functions(cli):
    arguments = ("codegen", "lpa", "--lang", "c", "--name", "beetle", "--only", "n,jacobian,c")
    data = json.loads(cli(*arguments, "--format", "json").out)
    assert data["source"] == cli(*arguments).out
    assert data["functions"] == {"jacobian": [3, 3], "net_reproductive_number": []}
    assert list(data["skipped"]) == ["c"]
    assert "void beetle_jacobian(" in data["source"]


def test_the_file_says_why_a_function_is_left_out():
    code = generate_code(Model(["x"], equations={"x": "2*x/(1 + x)"}), "r")
    words = " ".join(code.source.replace("#", "").split())
    assert f"{code.skipped['n0']}." in words
    assert "parameter_jacobian: the model has no parameters." in words


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "choose a language with --lang"),
        (["--lang", "pyton"], "did you mean 'python'"),
        (["--lang", "c", "--format", "csv"], "not as 'csv'"),
        (["--lang", "c", "--format", "r"], "name different languages"),
        (["--lang", "c", "--only", "jacobain"], "did you mean 'jacobian'"),
        (["--lang", "c", "--only", "w_star"], "w_star cannot be written: density acts"),
        (["--lang", "c", "--set", "b=1e400"], "lpa: parameter b: the number 1.00e+400 does not"),
        (["--lang", "c", "--set", "b=1e-400"], "does not fit in a double"),
        *(
            (["--lang", "c", "--name", n], "cannot name")
            for n in ("", "2a", "a;b", "μ", "a\n", "a" * 29)
        ),
        (["--lang", "fortran", "--name", "STEP"], "already has a meaning"),
        (["--lang", "matlab", "--name", "end"], "already has a meaning"),
    ],
)
def test_bad_input_leaves_an_earlier_file_untouched(cli, tmp_path, arguments, message):
    target = tmp_path / "earlier.txt"
    target.write_text("earlier")
    done = cli("codegen", "lpa", *arguments, "-o", target)
    assert done.status == 2
    assert message in done.err
    assert target.read_text() == "earlier"


def test_a_constant_beyond_doubles_is_refused():
    with pytest.raises(UndecidedError, match=r"step cannot be written: .* does not fit"):
        generate_code(Model(["x"], equations={"x": "x/(1 + 1e400*x)"}), "c")


def test_continuous_age_is_refused(cli, tmp_path):
    path = tmp_path / "age.toml"
    path.write_text('max_age = "inf"\n[species.P]\nbirth = "2*exp(-P)"\ndeath = "1"\n')
    done = cli("codegen", path, "--lang", "c")
    assert done.status == 2
    assert done.err.startswith(f"error: {path}: code is written for models in discrete time")


def test_code_has_no_other_format():
    with pytest.raises(InputError, match="text or json"):
        generate_code("ricker", "c", only="step").render("csv")


def test_a_usable_name_never_yields_to_a_changed_one():
    claimed = Names(["p"], ignore_case=True).claim_all(["p", "μ", "p_", "mu", "b", "B"])
    assert claimed == ["p_2", "mu_", "p_", "mu", "b", "B_"]
