"""Invasion of cycles, loops and chaos, and the outcomes for whole communities."""

import math

import mpmath
import numpy as np
import pytest

from symbolic_pop import Model, invade


def ricker_with(invader, b):
    births = {"x": "b*x*exp(-x - y)", "y": invader}
    return Model(["x", "y"], births=births, parameters={"b": b}, species={"a": ["x"], "b": ["y"]})


def test_a_cycle_uses_the_product_in_the_right_order():
    model = Model(
        ["x", "J", "A"],
        births={"x": "23*x*exp(-x - A)", "J": "A*x + J*exp(-x)"},
        survivors={"A": "J/(1 + x) + A/5"},
        species={"a": ["x"], "b": ["J", "A"]},
    )
    cycles = [r for r in invade(model, "b").residents if r.period == 3]
    assert len(cycles) == 2
    with mpmath.workdps(50):
        for found in cycles:

            def step(x):
                return 23 * x * mpmath.exp(-x)

            x = mpmath.findroot(lambda x: step(step(step(x))) - x, float(found.state[0]))
            product = mpmath.eye(2)
            for point in found.cycle:
                assert abs(mpmath.mpf(str(point[0])) / x - 1) < 1e-28
                product = mpmath.matrix([[mpmath.exp(-x), x], [1 / (1 + x), "0.2"]]) * product
                x = step(x)
            expected = max(map(abs, mpmath.eig(product)[0]))
            assert abs(mpmath.mpf(str(found.invasion_number)) / expected - 1) < 1e-28
            assert found.invades == (expected > 1)


def test_a_cycle_can_resist_what_the_equilibrium_does_not():
    result = invade(ricker_with("y*x/2", 9), "b")
    found = [(r.period, r.stability, r.invades) for r in result.residents]
    assert found == [(1, "unstable", True), (2, "stable", False)]
    # The cycle is log 3 and 3 log 3.
    assert float(result.residents[1].invasion_number) == pytest.approx(3 * math.log(3) ** 2 / 4)


def test_chaos_gives_an_estimate():
    """The mean of x on any Ricker attractor is log b, so the exponent is log c - log(b)/2."""
    result = invade(ricker_with("5*y*exp(-x/2)", 20), "b")
    (chaos,) = [r for r in result.residents if r.kind == "chaos"]
    assert (chaos.evidence, chaos.period, chaos.invasion_number) == ("estimate", None, None)
    assert float(chaos.invasion_exponent) == pytest.approx(math.log(5 / 20**0.5), abs=1e-3)
    assert chaos.invades
    assert "(estimate)" in result.render()


@pytest.mark.slow
def test_a_neutral_invader_in_chaos_is_undecided():
    residents = invade(ricker_with("20*y*exp(-x - y)", 20), "b").residents
    assert {r.invades for r in residents} == {None}


@pytest.mark.slow
def test_an_invariant_loop_against_a_simulation():
    model = Model(
        ["u", "v", "y"],
        births={"u": "110*v*exp(-2*v)", "y": "y*(0.6 + v)"},
        survivors={"v": "u + 0.8*v"},
        species={"a": ["u", "v"], "b": ["y"]},
    )
    (loop,) = [r for r in invade(model, "b").residents if r.kind == "loop"]
    u, v, logs = 0.6, 3.0, []
    for _ in range(60_000):
        u, v = 110 * v * math.exp(-2 * v), u + 0.8 * v
        logs.append(math.log(0.6 + v))
    assert float(loop.invasion_exponent) == pytest.approx(np.mean(logs[5_000:]), abs=2e-4)


def test_a_synchronous_cycle_is_certified():
    model = Model(
        ["J", "A", "y"],
        births={"J": "8*A/(1 + A + 3*J)", "y": "y*(1 + A)/2"},
        survivors={"A": "J/2"},
        species={"a": ["J", "A"], "b": ["y"]},
    )
    (found,) = [r for r in invade(model, "b", digits=6).residents if r.stability == "stable"]
    assert found.cycle == ((6, 0, 0), (0, 3, 0))
    assert (found.invasion_number, found.invades) == (1, None)


def competitors(rows, fertility=3):
    names = "xyz"[: len(rows)]
    totals = [" + ".join(f"{c}*{y}" for c, y in zip(row, names, strict=True)) for row in rows]
    births = {x: f"{fertility}*{x}/(1 + {w})" for x, w in zip(names, totals, strict=True)}
    return Model(list(names), births=births, species={x: [x] for x in names})


@pytest.mark.parametrize(
    ("rows", "verdict", "survivors"),
    [
        ([[1, 0.5], [0.5, 1]], "coexistence", [("x", "y")]),
        ([[1, 0.5], [2, 1]], "exclusion", [("x",)]),
        ([[1, 2], [2, 1]], "priority effect", [("x",), ("y",)]),
        ([[1, 1], [1, 1]], "undecided", [("x",), ("y",)]),
        ([[1, 0.5, 0.5], [0.5, 1, 0.5], [0.9, 0.9, 1]], "exclusion", [("x", "y")]),
        ([[1, 0.5, 2], [2, 1, 0.5], [0.5, 2, 1]], "cyclic replacement", []),
    ],
)
def test_outcomes_of_leslie_gower_competition(rows, verdict, survivors):
    result = invade(competitors(rows))
    assert (result.outcomes[0].verdict, list(result.outcomes[0].survivors)) == (verdict, survivors)
    assert "local" in result.render()


def test_no_species_persists():
    assert invade(competitors([[1, 2], [2, 1]], 0.5)).outcomes[0].verdict == "extinction"


def test_unbounded_residents_leave_the_outcome_open():
    result = invade(competitors([[0, 1], [1, 1]]))
    assert result.outcomes[0].verdict == "undecided"
    assert result.warnings


def test_the_table_covers_every_sub_community():
    result = invade(competitors([[1, 0.2, 0.3], [0.1, 1, 0.2], [0.3, 0.4, 1]]), digits=8)
    assert len({(r.species, r.invader) for r in result.residents}) == 3 + 6 + 3
    assert [o.verdict for o in result.outcomes] == ["coexistence"] * 4
    x, y = np.linalg.solve([[1, 0.2], [0.1, 1]], [2, 2])
    (found,) = [r for r in result.residents if r.species == ("x", "y")]
    assert float(found.invasion_number) == pytest.approx(3 / (1 + 0.3 * x + 0.4 * y))


def test_equations_alone_give_the_exponent():
    """Two consumers in a chemostat. The one that needs less of the resource wins."""
    equations = {
        "R": "1 + R*exp(-x - y)/2",
        "x": "x/2 + 0.4*R*x",
        "y": "y/2 + 0.3*R*y",
    }
    model = Model(["R", "x", "y"], equations=equations, species={k: [k] for k in "Rxy"})
    result = invade(model)
    assert (result.outcomes[0].verdict, result.outcomes[0].survivors) == (
        "exclusion",
        (("R", "x"),),
    )
    (found,) = [r for r in result.residents if r.species == ("R", "x")]
    assert float(found.invasion_number) == 0.5 + 0.3 * 1.25
    assert float(found.invasion_exponent) == pytest.approx(math.log(0.5 + 0.3 * 1.25))
    assert "births" in result.skipped["n"]
