"""Files of format 1 must load, whole, in every release. Never edit the files."""

from pathlib import Path

import pytest
from sympy import E, Rational

from symbolic_pop import check, derive, load

FOLDER = Path(__file__).with_name("format_1")


@pytest.mark.parametrize(
    ("name", "key"), [("matrices", "n0"), ("births", "n0"), ("equations", "lambda0")]
)
def test_discrete_models(name, key):
    assert derive(FOLDER / f"{name}.toml", only=key).values[key] == 3.25


def test_declarations_are_kept():
    model = load(FOLDER / "matrices.toml")
    s = model.parameters["s"]
    assert (s.value, s.range, s.meaning, s.latex) == (
        Rational(1, 5),
        (0, 1),
        "juvenile survival",
        r"\sigma",
    )
    assert model.parameters["K"].value == E
    assert (model.name, model.source) == ("Every key of the matrix form", "None")
    assert (list(model.functions), model.species["perch"]) == (["f"], model.states)


def test_continuous_age():
    (found,) = derive(FOLDER / "age.toml", digits=6).values["equilibria"]
    assert float(found.state[0]) == 1.17865  # log(3.25)


def test_claims():
    assert [found.verdict for found in check(FOLDER / "claims.toml")] == ["holds", "holds"]
