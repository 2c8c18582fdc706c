"""Bifurcations whose values were computed independently, or are published."""

import json
from pathlib import Path

import mpmath
import numpy as np
import pytest

from symbolic_pop import Model, load
from symbolic_pop.analysis.branch import branch

# Computed from the definitions in mpmath, by two programs that agree to 29 digits.
CASES = json.loads(Path(__file__).with_name("branch_reference.json").read_text())


def close(value, expected, digits=27):
    with mpmath.workdps(digits + 20):
        return mpmath.almosteq(mpmath.mpf(str(value)), mpmath.mpf(expected), 10.0**-digits, 0)


def of_kind(result, kind):
    return [point for point in result.points if point.kind == kind]


@pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])
@pytest.mark.slow
def test_onset_and_first_loss_of_stability(case):
    onset, loss = case["branch"], case.get("first_loss")
    start = float(onset["critical_value"])
    end = max(1.5 * start, 1.05 * float(loss["value"]) if loss else 0)
    result = branch(Model(**case["model"]), {onset["parameter"]: (0.6 * start, end)}, doublings=0)
    (point,) = (p for p in of_kind(result, "transcritical") if p.period == 1)
    assert close(point.parameter, onset["critical_value"])
    assert all(map(close, point.tangent, onset["dstate_dparameter"]))
    rising = float(onset["dstate_dparameter"][-1]) > 0
    assert point.criticality == ("supercritical" if rising else "subcritical")
    if loss:
        first = next(p for p in result.points if p is not point and p.period == 1)
        assert (first.kind, first.evidence) == (loss["kind"], "certified")
        assert close(first.parameter, loss["value"])
    assert not result.warnings


def test_logistic_map():
    result = branch(Model(["x"], equations={"x": "r*x*(1 - x)"}), "r=0:4", doublings=1)
    first, second = of_kind(result, "flip")
    assert (first.parameter, first.coefficient, first.criticality) == (3, 9, "supercritical")
    with mpmath.workdps(50):
        assert close(first.state[0], mpmath.mpf(2) / 3)
        assert close(second.parameter, 1 + mpmath.sqrt(6))


def test_delayed_logistic_map():
    model = Model(["x", "y"], equations={"x": "r*x*(1 - y)", "y": "x"})
    (point,) = of_kind(branch(model, "r=0.5:3"), "neimark-sacker")
    assert (point.parameter, point.state, point.coefficient) == (2, (0.5, 0.5), -1)
    assert (point.criticality, point.resonance) == ("supercritical", None)
    with mpmath.workdps(50):
        assert close(point.angle, mpmath.pi / 3)


def test_ricker_cascade():
    result = branch(Model(["x"], equations={"x": "x*exp(r*(1 - x))"}), "r=0:3")
    flips = of_kind(result, "flip")
    assert [point.period for point in flips] == [1, 2, 4, 8]
    assert [float(p.parameter) for p in flips[:3]] == pytest.approx([2, 2.526, 2.656], abs=5e-4)
    assert not result.warnings
    for cycle in (b for b in result.branches if b.kind == "cycle"):
        x, r = cycle.states[..., 0], cycle.parameter[:, None]
        assert np.roll(x, -1, axis=1) == pytest.approx(x * np.exp(r * (1 - x)), rel=1e-9)
        slope = ((1 - r * x) * np.exp(r * (1 - x))).prod(axis=1)
        assert cycle.spectral_radius == pytest.approx(abs(slope), rel=1e-6)


def test_digits_beyond_the_default():
    (flip,) = of_kind(branch("ricker", "b=5:9", digits=200), "flip")
    with mpmath.workdps(230):
        assert close(flip.parameter, mpmath.exp(2), 198)
        assert close(flip.coefficient, mpmath.mpf(1) / 600, 198)


def test_n0_itself():
    """The flip of the two-stage beetle is at b = 27.29907..., where n0 = b/mu."""
    model = load("tribolium").with_values(c_p="3/100", mu="1/2")
    onset, flip = branch(model, "n0=0.5:100", doublings=0).points
    assert onset.parameter == 1
    assert close(flip.parameter, "54.5981500331442390781102612028")


def crosses(result, name, value, state, tolerance):
    """Whether some branch, which starts at that value of the parameter, has the state there."""
    starts = [b.states[b.parameter == value, 0] for b in result.branches if b.period == 1]
    assert result.varied == (name,)
    return any(np.abs(found - state).max() < tolerance for rows in starts for found in rows)


def test_cod_stock_of_matcontm():
    fertility = [[0, "F*exp(-3*x2)"], [0, 0]]
    model = Model(["x1", "x2"], fertility, [["exp(-2*x2)/2", 0], ["exp(-x2)/2", 0.5]])
    assert crosses(branch(model, "F=55:60"), "F", 55, [2.8213, 1.01868], 5e-5)


@pytest.mark.slow
def test_leslie_gower_competition_of_matcontm():
    model = Model(
        ["j", "a", "y", "z"],
        equations={
            "j": "b1*a/(1 + 0.36*j + 0.55*a + 0.23*z)",
            "a": "0.77*j + 0.28*a",
            "y": "18*z/(1 + 0.08*a + 0.18*y + 0.26*z)",
            "z": "0.71*y + 0.02*z",
        },
    )
    result = branch(model, "b1=20:21", doublings=0)
    assert crosses(result, "b1", 20, [21.50285631, 22.99611022, 0, 0], 1e-6)
    assert crosses(result, "b1", 20, [0, 0, 32.6869806, 23.68138391], 1e-6)
    assert crosses(result, "b1", 20, [16.42912, 17.570032, 28.871217, 20.916902], 1e-5)
