"""Branches, invasion, simulation and the Leslie limit."""

import json

import mpmath
import numpy as np
import pytest

from symbolic_pop import AgeModel, InputError, branch, derive, discretise, invade, load, orbit


def model(*rates, max_age="inf", **parameters):
    pairs = zip(rates[::2], rates[1::2], strict=True)
    species = {f"P{i}": {"birth": b, "death": d} for i, (b, d) in enumerate(pairs, 1)}
    return AgeModel(species, max_age=max_age, parameters=parameters)


def close(got, expected, digits=18):
    return abs(mpmath.mpf(str(got)) - expected) <= abs(expected) * mpmath.mpf(10) ** -digits


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workdps(30):
        yield


def test_a_fold(cli):
    done = cli("branch", "age-allee", "--vary", "b=1:20", "--format", "json", "--digits", 25)
    data = json.loads(done.out)
    (point,) = data["points"]
    assert (point["kind"], point["evidence"]) == ("fold", "estimate")
    assert close(point["parameter"], 9 * mpmath.e / 4, 24)
    assert close(point["state"][0], 1, 24)
    for sample in data["branches"][0]["samples"]:
        if abs(float(sample["state"][0]) - 1) > 1e-3:
            assert (sample["stability"] == "stable") == (float(sample["state"][0]) > 1)


@pytest.mark.slow
def test_a_backward_bifurcation_with_its_fold():
    # R = b*(1 + 3P)/(1 + P)**2 has the slope b at 0, and its top 9b/8 at P = 1/3.
    fold, onset = branch(model("b*(1 + 3*P1)/(1 + P1)^2", "1"), "b=0.5:2", digits=20).points
    assert close(fold.parameter, mpmath.mpf(8) / 9)
    assert (onset.kind, onset.parameter, onset.evidence) == ("transcritical", 1, "certified")
    assert (onset.criticality, onset.coefficient, onset.tangent) == ("subcritical", 1, (-1,))


@pytest.mark.slow
def test_the_age_at_maturity_as_the_parameter():
    (point,) = branch("age-maturation", "tau=1:4", digits=20).points
    assert close(point.parameter, mpmath.log(20))


@pytest.mark.slow
def test_the_paradox_of_enrichment():
    # Rosenzweig and MacArthur's model: the predator enters at k = 1, and cycles begin at k = 3.
    source = model("2", "1 + P1/k + P2/(1 + P1)", "2*P1/(1 + P1)", "1")
    entry, hopf = branch(source, "k=0.5:5", digits=20).points
    assert (entry.kind, entry.parameter, entry.state) == ("transcritical", 1, (1, 0))
    assert (hopf.kind, hopf.parameter) == ("hopf", 3)
    assert close(hopf.frequency, 1 / mpmath.sqrt(3))


def test_a_hopf_point_from_a_delay():
    source = model("piecewise(b*exp(-P1), 5.8 < a < 6.2, 0)", "0", max_age=10)
    point = branch(source, "b=2.6:8", digits=20).points[0]

    def K(P, omega):
        z = 1j * omega
        value = (
            5 * mpmath.exp(-6 * z) * mpmath.sinh(z / 5) + P * mpmath.expm1(-10 * z) / 10
        ) / z - 1
        return value.real, value.imag

    size, omega = mpmath.findroot(K, (float(point.state[0]), 1.05))
    assert point.kind == "hopf"
    assert close(point.parameter, 2.5 * mpmath.exp(size))
    assert close(point.frequency, omega)


@pytest.mark.parametrize(
    ("vary", "message"),
    [(["b=1:2", "m=1:2"], "exactly one"), ("q=1:2", "not a parameter"), ("b=1:2", "m has no")],
)
def test_branch_refuses(vary, message):
    with pytest.raises(InputError, match=message):
        branch(model("b", "m + P1"), vary)


def test_invasion_at_the_residents_equilibrium():
    data = json.loads(invade(load("age-competition"), "P2", digits=20).render("json"))
    size = 4 * mpmath.log(8 - 28 * mpmath.exp(-2.5))
    number = mpmath.quad(lambda a: 3 * mpmath.exp(-size - (9 + a) * a / 20 - size * a / 8), [0, 5])
    (resident,) = data["residents"]
    assert close(resident["state"][0], size)
    assert close(resident["invasion_number"], number)
    assert (resident["period"], resident["invades"]) == (1, False)
    assert "integral" in data["formulas"]["n"]["expr"]


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("1/2", "1/2", "coexistence"),
        (2, 2, "priority"),
        (2, "1/2", "P2 persists, and P1 cannot invade"),
    ],
)
def test_the_outcome_of_competition(first, second, words):
    source = model("2", "1 + P1 + u*P2", "2", "1 + P2 + v*P1", u=first, v=second)
    assert words in " ".join(invade(source, digits=6).render().split())


def test_a_neutral_invader_is_undecided():
    source = model("2", "1 + P1 + P2", "2", "1 + P1 + P2")
    assert invade(source, "P2", digits=6).residents[0].invades is None
    with pytest.raises(InputError, match="not a species"):
        invade(source, "Q")


def final_size(source, steps, duration, start):
    (run,) = orbit(source, start=start, steps=steps, duration=duration).runs
    return run.states[-1, 0]


def test_the_simulator_is_of_second_order():
    exact = 1 / (1 + 9 * np.exp(-2))  # the logistic equation from 0.1
    errors = [final_size(model("2", "1 + P1"), n, 2, [0.1]) - exact for n in (50, 100, 200)]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([4, 4], rel=0.1)


def test_second_order_with_jumps_and_a_maximum_age():
    source = model("piecewise(3/(1 + P1), a > 1, 0)", "piecewise(P1, a < 2, a/4)", max_age=4)
    changes = np.diff([final_size(source, n, 6, [0.2]) for n in (120, 240, 480, 960)])
    assert changes[:-1] / changes[1:] == pytest.approx([4, 4], rel=0.1)


def test_a_jump_inside_a_cell_keeps_the_error_small():
    source = model("piecewise(20*exp(-P1), a > 1.9871, 0)", "1")
    assert final_size(source, 1500, 60, [1]) == pytest.approx(np.log(20) - 1.9871, abs=5e-4)


def test_the_counterexample_oscillates_and_grows(cli):
    run = json.loads(cli("orbit", "farkas-counterexample", "--format", "json").out)
    assert (run["outcome"], run["period"]) == ("growing oscillation", None)
    assert float(run["oscillation_period"]) == pytest.approx(2 * np.pi / 1.067371, rel=1e-3)
    assert float(run["oscillation_growth"]) == pytest.approx(0.00667147, rel=0.02)


def test_a_trajectory_as_csv(cli):
    done = cli(
        "orbit", "age-finite", "--start", 2, "--steps", 50, "--duration", 1, "--format", "csv"
    )
    lines = done.out.splitlines()
    assert (lines[:2], len(lines)) == (["time,P", "0.0,2.0"], 52)


@pytest.mark.slow
def test_the_counterexample_settles_on_a_cycle():
    (run,) = orbit(
        load("farkas-counterexample"), steps=50_000, duration=2_500, transient=45_000
    ).runs
    assert run.outcome == "sustained oscillation"
    assert np.ptp(run.extremes) == pytest.approx(5.5, abs=0.3)


def test_outcomes_over_a_range(tmp_path):
    result = orbit(load("age-crowding"), "b=1:9:2", steps=1500)
    assert [run.outcome for run in result.runs] == ["extinct", "equilibrium"]
    result.save(tmp_path / "diagram.png")
    assert (tmp_path / "diagram.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"duration": -1}, "positive number"),
        ({"start": [-1]}, "negative"),
        ({"steps": 10, "duration": 1000}, "too long"),
        ({"steps": 10**6, "duration": 1}, "too much work"),
    ],
)
def test_orbit_refuses(arguments, message):
    with pytest.raises(InputError, match=message):
        orbit(load("age-crowding"), **arguments)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "n0", "size"),
    [
        # n0 = 2b(2m - 1 + (1 + 2m) exp(-4m))/m**3.
        ("age-finite", {}, 2000 * (1.2 * np.exp(-0.4) - 0.8), 2.6514765023315455),
        ("age-maturation", {"max_age": 4}, 20 * np.exp(-2), np.log(20) - 2),
    ],
)
def test_leslie_models_converge(name, options, n0, size):
    errors = []
    for classes in (16, 32):
        leslie = discretise(name, classes, **options)
        values = derive(leslie, digits=12, only=["n0", "equilibria"]).values
        (found,) = values["equilibria"]
        errors.append([float(values["n0"]) - n0, float(sum(found.state)) - size])
    assert np.divide(*errors) == pytest.approx([4, 4], rel=0.15)
    assert np.abs(errors[1]).max() < 0.01


def test_discretise_needs_an_end():
    with pytest.raises(InputError, match="give max_age"):
        discretise("age-crowding", 10)
    with pytest.raises(InputError, match="continuous age"):
        discretise("lpa", 10)
