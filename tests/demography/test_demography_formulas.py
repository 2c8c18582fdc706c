"""The formulas of demography, their verifier, and the command."""

import csv
import io
import json
from collections.abc import Mapping

import numpy as np
import pytest
import sympy

from symbolic_pop import (
    Model,
    SelfCheckError,
    catalogue,
    demography,
    load,
    numpy_function,
)
from symbolic_pop.model.catalogue import catalogue_text
from symbolic_pop.theory.demography import Formulas

VALUES = {"f": 2, "g": 0.4, "h": 0.7, "p": 0.3, "q": 0.5, "s": 0.2}
LIFE_CYCLES = {
    "two classes": ("[0 f; 0 0]", "[p 0; g q]"),
    "two kinds of newborn": ("[0 h f; 0 0 s; 0 0 0]", "[p 0 0; g s 0; 0 q h]"),
    "a stage after breeding": ("[0 f 0; 0 0 0; 0 0 0]", "[p 0 0; g q 0; 0 s*h s]"),
    "imprimitive": ("[0 0 f; 0 0 0; 0 0 0]", "[0 0 0; g 0 0; 0 q 0]"),
}


def valued(name):
    model = load(fertility=LIFE_CYCLES[name][0], transition=LIFE_CYCLES[name][1])
    return model.with_values({key: VALUES[key] for key in model.parameters})


def assert_agree(formulas, values, model, state=None):
    for key in formulas.keys() & values.keys():
        found, expected = formulas[key], values[key]
        if isinstance(found, Mapping):
            found, expected = list(found.values()), list(expected.values())
        got, expected = numpy_function(found, model)(state), np.array(expected, float)
        if key in ("survivorship", "fertility_by_age"):
            got, expected = got[: len(expected)], expected[: len(got)]
        assert got == pytest.approx(expected, rel=1e-7, abs=1e-11), key


@pytest.mark.parametrize("name", LIFE_CYCLES)
def test_formulas_agree_with_the_numbers(name):
    result = demography(model := valued(name))
    assert result.values.keys() - result.formulas.keys() <= {"damping_ratio", "period"}
    assert_agree(result.formulas, result.values, model)


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n in catalogue() if "max_age" not in catalogue_text(n)])
def test_the_catalogue(name):
    result = demography(model := load(name))
    immigration = "immigration" in result.skipped.get("lambda", "")
    assert "lambda" in {*result.formulas, *result.values} or (immigration and name == "seir")
    if all(p.value for p in model.parameters.values()) and not model.functions:
        assert_agree(result.formulas, result.values, model)
        for found in result.values["equilibria"]:
            assert_agree(result.equilibrium_formulas, found, model, np.array(found["state"], float))


def test_textbook_forms():
    result = demography(fertility="[0 f; 0 0]", transition="[0 0; s p]")
    f, s, p = sympy.symbols("f s p")
    expected = {
        "lambda": (p + sympy.sqrt(p**2 + 4 * f * s)) / 2,
        "life_expectancy": 1 + s / (1 - p),
        "cohort_generation_time": 1 + 1 / (1 - p),
        "age_at_maturity": 2,
    }
    for key, expr in expected.items():
        assert sympy.cancel(result[key].unfolded() - expr) == 0
        assert result[key].evidence == "checked"
    assert "no value" in result.skipped["values.lambda"]


def test_the_ricker_equilibrium_moves_in_closed_form():
    result = demography(Model(["x"], [["b*exp(-c*x)"]], [[0]]))
    b, c = sympy.symbols("b c")
    assert result["equilibrium_sensitivities"]["b"][0].unfolded() == 1 / (b * c)
    assert result["equilibrium_elasticities"]["c"][0].unfolded() == -1


def test_a_predator_whose_pivot_vanishes_at_the_equilibrium():
    equations = {"x": "x*exp(r - x - a*y)", "y": "y*exp(c*x - d)"}
    model = Model(["x", "y"], equations=equations, parameters={"r": 1, "a": 2, "c": 2, "d": 1})
    moves = demography(model)["equilibrium_sensitivities"]
    assert numpy_function(moves["d"], model)([0.5, 0.25]) == pytest.approx([1 / 2, -1 / 4])


def test_a_whole_symbolic_matrix_has_eigenvectors_and_no_n0():
    result = demography("[p f; s q]")
    given = {"p": 1, "f": 4, "s": 1, "q": 1}
    w = numpy_function(result["stable_stage"], load("[p f; s q]"))(**given)
    assert w == pytest.approx([2 / 3, 1 / 3])
    assert "--fertility" in result.skipped["n0"]


def test_the_verifier_refutes_each_formula_when_it_is_slightly_wrong(monkeypatch):
    model = valued("two classes")
    keys, honest = list(demography(model).formulas), Formulas.__getitem__

    def spoilt(found):
        if isinstance(found, dict):
            return {name: spoilt(part) for name, part in found.items()}
        if isinstance(found, list):
            return [*found[:-1], spoilt(found[-1])]
        return found * (1 + sympy.Rational(1, 10**25))

    monkeypatch.setattr(Formulas, "__getitem__", lambda self, key: spoilt(honest(self, key)))
    assert len(keys) > 20
    for key in keys:
        with pytest.raises(SelfCheckError, match=key):
            demography(model, only=[key])


def test_json_of_a_table(cli, tmp_path):
    (tmp_path / "a.csv").write_text("young,old\n0.1,2\n0.4,0.8\n")
    (tmp_path / "f.csv").write_text("old,young\n0,0\n2,0\n")
    run = cli(
        "demography",
        tmp_path / "a.csv",
        "--fertility",
        tmp_path / "f.csv",
        "--format",
        "json",
        "--digits",
        8,
    )
    data = json.loads(run.out)
    assert (run.status, run.err, data["states"]) == (0, "", ["young", "old"])
    assert (data["values"]["lambda"], data["values"]["n0"]) == ("1.4104686", "4.4444444")


def test_set_gives_values_to_the_cells_of_a_table(cli):
    run = cli("demography", "[0 f; s 0]", "--set", "f=8", "--set", "s=1/2", "--format", "json")
    data = json.loads(run.out)
    assert float(data["values"]["lambda"]) == 2
    assert data["formulas"]["lambda"]["expr"] == "sqrt(f*s)"


def test_a_stage_that_starts_with_an_equals_sign_stays_text(cli):
    run = cli("demography", "=1+2,@old\n0,2\n0.5,0.8\n", "--format", "csv")
    assert [row[0] for row in csv.reader(io.StringIO(run.out))] == ["stage", "'=1+2", "'@old"]


@pytest.mark.parametrize(
    ("format", "mark"),
    [("text", "At equilibrium 1"), ("latex", r"\lambda"), ("markdown", "|"), ("html", "<table")],
)
def test_reports(cli, format, mark):
    run = cli("demography", "beverton-holt", "--format", format)
    assert (run.status, mark in run.out) == (0, True)


def test_an_input_is_never_overwritten(cli, tmp_path):
    (path := tmp_path / "f.csv").write_text("0,2\n0,0\n")
    assert cli("demography", "[0 2; 0.5 0.8]", "--fertility", path, "-o", path).status == 2
    assert path.read_text() == "0,2\n0,0\n"


def test_parents_that_breed_once_are_as_old_as_the_life_cycle_is_long():
    assert demography(valued("imprimitive"))["mean_parent_age"].expr == 3


def test_a_rate_that_vanishes_at_a_boundary_equilibrium_is_zero_there():
    survivors = {"S": "0.7*S*exp(-I) + 0.2*I", "I": "0.7*S*(1 - exp(-I)) + 0.5*I"}
    model = Model(["S", "I"], births={"S": "2*S*exp(-S - I)"}, survivors=survivors)
    (healthy,) = demography(model, only="fundamental_matrix").values["boundary_equilibria"]
    lives = np.linalg.inv(np.eye(2) - [[0.7, 0.2], [0, 0.5]])
    assert np.array(healthy["fundamental_matrix"], float) == pytest.approx(lives)


def test_immigration_is_named_once(cli):
    assert cli("demography", "seir").out.count("immigration") == 1


def test_the_report_says_that_there_is_no_equilibrium(cli):
    assert "no positive equilibrium" in cli("demography", "ricker", "--set", "b=0.5").out


def test_a_negative_cell_of_a_whole_matrix_is_bad_input(cli):
    run = cli("demography", "[0 2; s 0.2]", "--set", "s=-0.5")
    assert (run.status, "row 2, column 1 (x1 to x2)" in run.err) == (2, True)
