"""Random life cycles against the definitions, computed here in NumPy."""

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from symbolic_pop import Model, derive, numpy_function

RESPONSES = [
    lambda u: 1,
    lambda u: sympy.exp(-u),
    lambda u: 1 / (1 + u),
    lambda u: 1 / (1 + u**2),
    lambda u: (1 + 3 * u) / (1 + u) ** 2 * sympy.Rational(8, 9),
]


@st.composite
def models(draw, largest):
    """Any sparsity, newborn classes and shrinkage, under one total or several."""
    size = draw(st.integers(1, largest))
    states = sympy.symbols(f"x:{size}")
    weights = st.lists(st.integers(0, 3), min_size=size, max_size=size).filter(any)
    totals = [np.dot(draw(weights), states) for _ in range(draw(st.sampled_from([1, 1, 2])))]
    places = st.tuples(st.integers(0, size - 1), st.integers(0, size - 1))
    ring = {(i + 1, i) for i in range(size - 1)} if draw(st.integers(0, 3)) else set()
    edges = {
        "f": draw(st.sets(places, max_size=3)) | {(0, size - 1)},
        "t": draw(st.sets(places, max_size=size + 1)) | ring,
    }
    matrices, values = {}, {}
    for kind, found in edges.items():
        matrices[kind] = sympy.zeros(size)
        for i, j in sorted(found):
            rate = sympy.Symbol(f"{kind}{i}{j}")
            share = sum(column == j for _, column in found)
            top = 10 * share if kind == "t" else sympy.Rational(7, 5)
            values[rate] = sympy.Integer(draw(st.integers(2, 9))) / top
            response = draw(st.sampled_from(RESPONSES))
            matrices[kind][i, j] = rate * response(draw(st.sampled_from(totals)))
    return Model(states, matrices["f"], matrices["t"], parameters=values)


def radius(matrix):
    return max(abs(np.linalg.eigvals(matrix)))


def check_against_definitions(model):
    values = {p.symbol: p.value for p in model.parameters.values()}
    F, T = (m.subs(values) for m in (model.fertility, model.transition))
    step = (F + T) * sympy.Matrix(model.states)
    fertility, transition, update, jacobian = (
        sympy.lambdify([model.states], m) for m in (F, T, step, step.jacobian(model.states))
    )
    identity = np.eye(len(model.states))

    def n(x):
        return radius(fertility(x) @ np.linalg.inv(identity - transition(x)))

    result = derive(model, digits=17)

    def at(key, x):
        return numpy_function(result[key], model)(x)

    x, zero = np.linspace(0.2, 0.7, len(identity)), np.zeros(len(identity))
    assert at("n", x) == pytest.approx(n(x), abs=1e-7)
    assert at("jacobian", x) == pytest.approx(jacobian(x))
    assert at("characteristic", x) == pytest.approx(np.poly(jacobian(x)), abs=1e-9)
    assert float(result.values["n0"]) == pytest.approx(n(zero), abs=1e-7)
    assert float(result.values["lambda0"]) == pytest.approx(radius(jacobian(zero)), abs=1e-4)
    if "rho" in result.values:
        h = 1e-7 * np.array(result.values["V0"], dtype=float)
        slope = (n(h) - n(zero)) / 1e-7 / n(zero)
        assert float(result.values["rho"]) == pytest.approx(-slope, rel=1e-3, abs=1e-3)
    listed = result.values["equilibria"] + result.values["boundary_equilibria"]
    states = [np.array(found.state, dtype=float) for found in listed]
    for found, x in zip(listed, states, strict=True):
        assert update(x).ravel() == pytest.approx(x)
        assert float(found.spectral_radius) == pytest.approx(radius(jacobian(x)), abs=1e-4)
        if x.all() and found.stability != "undecided":
            assert (at("jury", x).min() > 1e-12) == (found.stability == "stable")
        if x.all() and "c" in result.formulas:
            expected = np.linalg.det(identity - jacobian(x))
            assert -at("c", x) * at("n_prime", x) == pytest.approx(expected, abs=1e-9)
    assume(result.values["equilibria_complete"] and result.values["boundary_equilibria_complete"])
    with np.errstate(all="ignore"):
        for scale in (0.05, 0.5, 3):  # whatever Newton's method finds must be on the list
            x = np.full(len(identity), scale)
            for _ in range(40):
                move = np.linalg.pinv(jacobian(x) - identity) @ (update(x).ravel() - x)
                x = np.clip(x - move, 0, 50)
            if abs(move).max() < 1e-12 and np.allclose(update(x).ravel(), x, 1e-12, 1e-14):
                assert any(np.allclose(x, known, atol=1e-5) for known in states)


@pytest.mark.slow
@settings(max_examples=12)
@given(models(largest=3))
def test_small_life_cycles(model):
    check_against_definitions(model)


@pytest.mark.slow
@settings(max_examples=60)
@given(models(largest=5))
def test_many_life_cycles(model):
    check_against_definitions(model)
