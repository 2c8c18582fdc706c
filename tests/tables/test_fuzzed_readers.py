"""Any input gives a model or our own error, and a table that is read is read right."""

from contextlib import suppress
from decimal import Decimal

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_pop import InputError, load, loads
from symbolic_pop.model.catalogue import catalogue_text
from symbolic_pop.model.grammar import Scope, parse
from symbolic_pop.model.projection import read_projection
from symbolic_pop.model.sources import Content

pytestmark = pytest.mark.filterwarnings("ignore::symbolic_pop.InputWarning")

MATHEMATICS = [
    *"019xye(),+-*/^<−·²½' ",
    *("0.5", "1e99", "1e-99", "pi", "**", ">=", "==", "⁻¹", " and ", " not ", "f(", "exp(", "log("),
    *("sqrt(", "tanh(", "min(", "max(", "piecewise(", "lambertw("),
]
TABLES = [*'01JA,;|[]{}()"=#%+: \t\n\n', "0,5", "1.5", "NA", "matU", "matF", "U1", "F1", "[,1]"]


def texts(pieces, size):
    return st.lists(st.sampled_from(pieces) | st.characters(codec="utf-8"), max_size=size).map(
        "".join
    )


@st.composite
def damaged(draw, text, pieces):
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(texts(pieces, 3)) + text[at + draw(st.integers(0, 4)) :]
    return text


@settings(max_examples=200)
@given(texts(MATHEMATICS, 16) | damaged("piecewise(b*exp(-x)^2, x < 1/2, min(1, y))", MATHEMATICS))
def test_expressions(text):
    with suppress(InputError):
        assert isinstance(parse(text, Scope(functions=["f"])), sympy.Expr)


@pytest.mark.slow
@settings(max_examples=400)
@given(damaged(catalogue_text("usher"), MATHEMATICS + TABLES))
def test_model_files(text):
    with suppress(InputError):
        assert loads(text).states


@settings(max_examples=200)
@given(
    st.binary(max_size=40)
    | st.one_of(
        texts(TABLES, 30),
        damaged("matU,J,A\nJ,0,0\nA,0.5,0.8\nmatF,J,A\nJ,0,2\nA,0,0\n", TABLES),
        damaged("T = [0 0; 0.5 1 - m];\nF = [0 2; 0 0]", TABLES),
    ).map(str.encode)
)
def test_tables(data):
    with suppress(InputError):
        assert read_projection(Content("table.csv", data), {}).model().states


@settings(max_examples=150)
@given(st.data())
def test_a_table_in_any_dress_gives_its_own_numbers(data):
    size = data.draw(st.integers(2, 5))
    row = st.lists(
        st.integers(0, 999).map(lambda n: Decimal(n) / 100), min_size=size, max_size=size
    )
    numbers = data.draw(st.lists(row, min_size=size, max_size=size))
    delimiter, mark = data.draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,"]))
    header, column, title = data.draw(st.tuples(*[st.booleans()] * 3))
    names = ["egg", "A", "larva", "b2", "Seed"][:size]
    lines = [
        [names[i]] * column + [str(x).replace(".", mark) for x in numbers[i]] for i in range(size)
    ]
    if header:
        lines = data.draw(st.permutations(lines)) if column else lines
        lines = [[data.draw(st.sampled_from(["", "stage"]))] * column + names, *lines]
    text = "Projection matrix for site 3, wet years\n" * title + "\n".join(
        map(delimiter.join, lines)
    )
    model = load(text)
    expected = sympy.Matrix([[sympy.Rational(str(x)) for x in line] for line in numbers])
    assert sympy.Matrix(model.equations).jacobian(model.states) == expected
