"""Declaring and joining species, and the invade command."""

import json
import subprocess

import pytest
import sympy

from symbolic_pop import InputError, Model, community, invade

BIRTHS = {"x": "3*x*exp(-x - y)", "y": "2*x*(1 - exp(-y))"}


@pytest.mark.parametrize(
    ("species", "message"),
    [
        ({"a": ["x", "y"], "b": ["y"]}, "the state y is in a and in b"),
        ({"a": ["x", "x"], "b": ["y"]}, "twice in a"),
        ({"a": ["x"]}, "y belongs to no species"),
        ({"a": ["x", "y"], "b": []}, "b has no states"),
        ({"a": ["x"], "b": ["z"]}, "not a state"),
    ],
)
def test_species_are_a_partition(species, message):
    with pytest.raises(InputError, match=message):
        Model(["x", "y"], births=BIRTHS, species=species)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (
            {"fertility": [[1, 0], [1, 1]], "transition": [[0, 0], [0, 0]]},
            "x of a gives birth to y",
        ),
        ({"fertility": [[1, 0], [0, 1]], "transition": [[0, 0.5], [0, 0]]}, "y of b becomes x"),
        ({"births": {"x": "x", "y": "y + x/9"}}, "x of a gives birth to y"),
        ({"equations": {"x": "x", "y": "y + x/9"}}, "x of a adds to y"),
    ],
)
def test_species_do_not_feed_each_other(rates, message):
    with pytest.raises(InputError, match=message):
        Model(["x", "y"], **rates, species={"a": ["x"], "b": ["y"]})


@pytest.mark.parametrize(
    "term",
    [
        "2*x*(1 - exp(-y1 - y2))",
        "2*x - 2*x*exp(-(y1 + y2))",
        "2*x*(exp(-x) - exp(-x - y1 - y2))*exp(x)",
        "2*x*(y1 + y2)/(1 + y1 + y2)",
    ],
)
def test_a_parasitoid_is_born_from_parasitoids(term):
    model = Model(
        ["y1", "y2", "x"],
        births={"x": "3*x*exp(-y1 - y2)/(1 + x)", "y1": term},
        survivors={"y2": "y1/2"},
        species={"host": ["x"], "wasp": ["y1", "y2"]},
    )
    assert model.fertility[0, 2] == 0
    assert invade(model, "wasp", digits=6).residents[0].invasion_number == 2 * 2 * 1.5


def test_a_list_of_species_is_the_same_community():
    x, y, b = sympy.symbols("x y b", positive=True)
    host = Model([x], [[b * sympy.exp(-x - y)]], [[0]], parameters={b: 3}, name="host")
    wasp = Model(
        ["y"], births={"y": "c*x*(1 - exp(-y))"}, parameters={"c": 2, "x": None}, name="wasp"
    )
    joined = community([host, wasp])
    assert list(joined.parameters) == ["b", "c"]
    whole = Model(["x", "y"], births=BIRTHS, species={"host": ["x"], "wasp": ["y"]})
    assert invade([host, wasp], "wasp").residents == invade(whole, "wasp").residents
    assert list(community({"h": host, "w": wasp}).species) == ["h", "w"]


def test_species_share_definitions_and_parameters():
    first = Model(["x"], births={"x": "b*x/(1 + w)"}, parameters={"b": 2, "w": None})
    second = Model(["y"], births={"y": "b*y/(1 + w)"}, parameters={"b": 3, "w": None})
    with pytest.raises(InputError, match="their own value of the parameter 'b'"):
        community([first, second])
    joined = community([first, second], definitions={"w": "x + y"}, parameters={"b": 4})
    assert {name: p.value for name, p in joined.parameters.items()} == {"b": 4}
    assert list(joined.species) == ["species1", "species2"]


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ([], "at least one"),
        ([3], "not a Model"),
        (["ricker", "ricker"], "two species are called"),
        ({"a": "ricker", "b": "ricker"}, "their own state"),
    ],
)
def test_species_that_cannot_be_joined(members, message):
    with pytest.raises(InputError, match=message):
        community(members)


def test_the_json_of_an_invasion(cli):
    run = cli(
        "invade", "host-parasitoid", "--invader", "parasitoid", "--format", "json", "--digits", 5
    )
    data = json.loads(run.out)
    first = data["residents"][0]
    assert first["state"] == ["221.81", "110.90", "55.452", "0", "0"]
    assert (first["period"], first["invasion_number"], first["invades"]) == (1, "1.3863", True)
    assert data["formulas"]["n"]["evidence"] == "checked"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lpa"], "two species or more"),
        (["leslie-gower", "--invader", "secnd"], "did you mean 'second'"),
        (["leslie-gower", "--format", "csv"], "csv"),
        (["leslie-gower", "--resident-trait", "b1"], "needs --trait"),
        (["leslie-gower", "--trait", "b3"], "not a parameter"),
        (["leslie-gower", "--trait", "b1", "--invader", "second"], "do not depend on b1"),
        (["host-parasitoid", "--trait", "q"], "name the species"),
        (["ricker", "--trait", "b", "--resident-trait", "v"], "resident trait"),
    ],
)
def test_bad_input(cli, arguments, message):
    run = cli("invade", *arguments)
    assert run.status == 2
    assert message in run.err


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["host-parasitoid", "--invader", "parasitoid"],
        ["size-competition", "--invader", "second"],
        ["leslie-gower"],
        ["competition-kernel", "--trait", "u=-1:1:21", "--resident-trait", "v"],
    ],
)
def test_reports_compile(cli, program, tmp_path, arguments):
    assert cli("invade", *arguments, "-o", tmp_path / "report.tex").status == 0
    command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "report.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).returncode == 0
