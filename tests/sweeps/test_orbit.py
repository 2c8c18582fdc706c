import csv
import io
import json
import math
from xml.etree import ElementTree

import mpmath
import numpy as np
import pytest

from symbolic_pop import InputError, Model, load, orbit

BEETLE = load("lpa").with_values(mu_a="0.96")


def equations(parameters=None, **rules):
    return Model(list(rules), equations=rules, parameters=parameters)


def beetle_by_hand(x, c_pa, exp=math.exp):
    """The next state and the Jacobian."""
    larvae, pupae, adults = x
    eggs, emerging = 6.598 * exp(-0.01209 * larvae - 0.01155 * adults), exp(-c_pa * adults)
    jacobian = [
        [-0.01209 * adults * eggs, 0, eggs * (1 - 0.01155 * adults)],
        [0.7945, 0, 0],
        [0, emerging, 0.04 - c_pa * pupae * emerging],
    ]
    return [adults * eggs, 0.7945 * larvae, pupae * emerging + 0.04 * adults], jacobian


def test_the_published_route_to_chaos():
    """The seven treatments of Costantino, Desharnais, Cushing and Dennis (1997)."""
    found = orbit(BEETLE, "c_pa=0:1:21", start=[250, 5, 100])
    treatments = [0, 1, 2, 5, 7, 10, 20]
    assert found.varied["c_pa"][treatments].tolist() == [0, 0.05, 0.1, 0.25, 0.35, 0.5, 1]
    expected = ["equilibrium", "cycle", "loop", "chaos", "chaos", "chaos", "cycle"]
    assert found.outcome[treatments].tolist() == expected
    assert found.period[treatments].tolist() == [1, 8, 0, 0, 0, 0, 3]
    assert found.lyapunov[7, 0] == pytest.approx(0.1, abs=0.02)
    assert (np.diff(found.lyapunov) <= 0).all()


def test_a_trajectory_starts_at_step_0_and_follows_the_model():
    found, x = orbit(BEETLE.with_values(c_pa=0.35), start="250,5,100", steps=30), [250, 5, 100]
    assert found.time.tolist() == list(range(31))
    for state in found.states:
        assert state == pytest.approx(x, rel=1e-11)
        x = beetle_by_hand(x, 0.35)[0]


@pytest.mark.parametrize("steps", [1, 2, 255, 256, 257, 700])
@pytest.mark.parametrize("keep", [1, 5, 300])
def test_the_kept_states_are_the_last(steps, keep):
    found = orbit(equations(x="x + 1"), start=0, steps=steps, keep=keep, exponents=0)
    assert found.states[:, 0].tolist() == found.time.tolist() == list(range(steps + 1))[-keep:]


def test_the_spectrum_of_a_nearly_singular_cycle():
    """The third multiplier is near e^-124, which plain QR in doubles gets wrong."""
    found = orbit(BEETLE.with_values(c_pa=1), start=[250, 5, 100], steps=3600, transient=600)
    with mpmath.workdps(120):
        x, product = [mpmath.mpf(value) for value in found.states[-1]], mpmath.eye(3)
        for _ in range(3):
            x, jacobian = beetle_by_hand(x, 1, mpmath.exp)
            product = mpmath.matrix(jacobian) * product
        exact = sorted(
            (float(mpmath.log(abs(z))) / 3 for z in mpmath.eig(product)[0]), reverse=True
        )
    assert found.lyapunov == pytest.approx(exact, abs=1e-6)


def test_the_exponents_sum_to_the_mean_log_determinant():
    found = orbit(BEETLE.with_values(c_pa=0.35), steps=2000, transient=500)
    logs = [np.linalg.slogdet(beetle_by_hand(x, 0.35)[1])[1] for x in found.states[500:-1]]
    assert found.lyapunov.sum() == pytest.approx(np.mean(logs), abs=1e-9)


def test_known_exponents():
    logistic = orbit(equations(x="4*x*(1 - x)"), start=0.2)
    assert logistic.lyapunov == pytest.approx([math.log(2)], abs=2e-3)
    henon = orbit(equations(x="1 - 1.4*x**2 + y", y="0.3*x"), start=[0.1, 0.1])
    assert henon.lyapunov == pytest.approx([0.419, -1.623], abs=0.015)
    assert henon.warnings == ("a class is negative in the orbit",)


@pytest.mark.parametrize(("classes", "orbits"), [(5, 50), (5, 2), (14, 1)])
def test_many_classes_have_the_exponents_of_their_eigenvalues(classes, orbits):
    """By a program; by matrices; and by matrices where the determinant is too long to write."""
    matrix = np.random.default_rng(1).integers(1, 50, (classes, classes)) / 1000
    names = [f"x{i}" for i in range(classes)]
    rules = {
        x: "1 + " + " + ".join(map("{}*{}".format, row, names))
        for x, row in zip(names, matrix, strict=True)
    }
    found = orbit(
        equations(**rules), start=np.ones((orbits, classes)), steps=1200, exponents=classes
    )
    exact = np.sort(np.log(np.abs(np.linalg.eigvals(matrix))))[::-1]
    assert found.lyapunov[-1] == pytest.approx(exact, abs=5e-3)


def test_a_singular_jacobian():
    found = orbit(equations(x="1 + x/2", y="x"), steps=500)
    assert found.lyapunov.tolist() == [pytest.approx(math.log(0.5)), -math.inf]
    hidden = orbit(equations(x="1 + w/7", y="w/11", z="w/13", w="(x + y + z)/3"), steps=500)
    assert not np.isfinite(hidden.lyapunov[2:]).any()
    assert not np.isnan(hidden.lyapunov).any() or "left out" in hidden.warnings[0]


@pytest.mark.parametrize(
    ("rule", "start", "outcome", "ended"),
    [
        ("4*x", 1, "overflow", 512),
        ("x**2", 2, "overflow", 10),
        ("x/2", 1, "extinct", 40),
        ("max(0, x - 1)", 300, "extinct", 300),
        ("x*exp(1 - x)", 0, "extinct", 0),
        ("sqrt(x - 3)", 4, "undefined", 2),
        ("x*exp(20 - x)", 1, "underflow", 2),
        ("200*x*(1 - tanh(x))", 1, "underflow", 2),
        ("1.01*x", 1, "growing", -1),
        ("2*x/(1 + 1e30*x)", 1, "equilibrium", -1),
        ("x/2 + 1e-40", 1, "equilibrium", -1),
        ("0.999*x", 1, "undecided", -1),
    ],
)
def test_how_an_orbit_ends(rule, start, outcome, ended):
    found = orbit(equations(x=rule), start=start, steps=2000)
    assert (found.outcome, found.ended) == (outcome, ended)
    assert bool(found.warnings) == (outcome in ("overflow", "underflow", "undefined"))


@pytest.mark.parametrize("steps", [40, 300, 400, 511])
def test_a_short_run_tells_chaos_from_growth(steps):
    chaotic = orbit(equations(x="r*x*(1 - x)"), "r=3.6:3.8:40", start=0.01, steps=steps)
    assert "growing" not in chaotic.outcome
    assert orbit(equations(x="1.1*x"), steps=steps).outcome == "growing"


@pytest.mark.parametrize("exponents", [0, 1])
@pytest.mark.parametrize(
    ("steps", "keep"), [(1, 2), (256, 257), (257, 258), (3000, 1), (3000, 700), (3000, 3001)]
)
def test_the_kept_states_are_the_last_ones(steps, keep, exponents):
    starts = np.array([[0.0, 5.0], [7.0, 1.0], [2.0, 3.0]])
    counting = equations(x="x + 1", y="y + x")
    found = orbit(counting, start=starts, steps=steps, keep=keep, exponents=exponents)
    t, (x, y) = np.arange(steps + 1 - keep, steps + 1), starts.T[:, :, None]
    assert np.array_equal(found.states, np.stack([x + t, y + t * x + t * (t - 1) / 2], axis=-1))


def test_a_slow_spiral_is_not_a_loop():
    """The delayed logistic map's equilibrium is stable below r = 2, and a loop grows above it."""
    delayed = equations(x="r*x*(1 - y)", y="x")
    below = orbit(delayed, "r=1.998:1.9998:50", start=[0.51, 0.5])
    above = orbit(delayed, "r=2.01:2.1:200", start=[0.51, 0.5])
    assert "loop" not in below.outcome
    assert (above.outcome == "loop").mean() > 0.9


def test_a_species_that_dies_out_is_named():
    """The parasitoid persists only if a*c*K > 1, so above K = 5."""
    found = orbit("nicholson-bailey", "K=4:6:2", steps=2000)
    assert found.absent.tolist() == [[False, True], [False, False]]
    assert "equilibrium without P" in found.render()
    assert [x.get("absent") for x in json.loads(found.render("json"))["orbits"]] == [["P"], None]
    cohort = orbit(equations(x="4*y/(1 + y)", y="x/2"), start=[1, 0], steps=2000)
    rare = orbit(equations(x="2*x/(1 + x)", y="x/1e20"), steps=2000)
    assert cohort.period == 2 and not cohort.absent.any() and not rare.absent.any()


def test_overflow_among_many_classes():
    rules = {f"x{k}": f"r*x{k}*(1 - x{k}) + x{(k + 1) % 9}/1000" for k in range(9)}
    found = orbit(equations(**rules), "r=2:5:2", start=[0.3] * 9, steps=600)
    assert found.outcome.tolist() == ["equilibrium", "overflow"]
    assert np.isfinite(found.lyapunov[0, 0]) and np.isnan(found.lyapunov[1]).all()


def test_one_orbit_overflows_and_its_neighbours_do_not():
    found = orbit(equations(x="r*x*(1 - x)"), "r=0.5:4.5:5", start=0.3, steps=1000)
    assert found.outcome.tolist() == ["extinct", "equilibrium", "equilibrium", "cycle", "overflow"]
    assert found.period.tolist() == [0, 1, 1, 4, 0]
    assert "1 of 5 orbits" in found.warnings[0]
    assert "NaN" not in found.render("json") and "nan" not in found.render("json")


def test_slow_convergence_is_not_a_cycle_or_a_loop():
    found = orbit(
        equations(x="r*x*(1 - x)", y="x"), "r=2.99:2.9999:40", start=[0.3, 0.3], steps=4000
    )
    assert set(found.outcome) == {"equilibrium", "undecided"}
    found = orbit(
        equations(x="r*x*(1 - x)", y="x"), "r=3.448:3.4494:40", start=[0.3, 0.3], steps=4000
    )
    assert set(found.period) <= {0, 2} and "loop" not in found.outcome


@pytest.mark.parametrize("others", [{}, {"y": "1 + y/2"}])
def test_a_deep_trough_is_not_an_equilibrium(others):
    """For r > 2 the fixed point repels, and x spends most of its time below 1e-10."""
    found = orbit(
        equations(x="x*exp(r*(1 - x))", **others),
        "r=4.5:6:60",
        start=[0.3] * (1 + len(others)),
        steps=1000,
    )
    assert set(found.outcome) <= {"chaos", "cycle", "undecided"}
    for states, period in zip(found.states, found.period, strict=True):
        assert states[period:] == pytest.approx(states[: len(states) - period], rel=1e-3)


def test_rates_that_are_awkward_at_an_empty_class():
    steep = orbit(equations(x="x/(2 + sqrt(x))"), start=0, steps=50)
    assert steep.lyapunov == pytest.approx([math.log(0.5)])
    removable = orbit(Model(["x"], [["3*(1 - exp(-x))/x"]], [[0]]), start=1e-18, steps=1)
    assert removable.states[1] == pytest.approx([3e-18], rel=1e-14)


def test_several_starts_find_both_attractors():
    found = orbit("allee", "b=0.8:0.9:2", start=[[0.001, 0.001], [1, 1]], steps=2000)
    assert found.states.shape == (2, 2, 100, 2)
    assert found.outcome.tolist() == [["extinct", "equilibrium"]] * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": [1, 2]}, "expected 3 numbers, for L, P, A"),
        ({"start": [1, 2, math.nan]}, "not a real number"),
        ({"start": "1,2,1e999"}, "not a real number"),
        ({"start": []}, "expected 3 numbers"),
        ({"steps": 0}, "steps must be"),
        ({"steps": 10, "transient": 10}, "counts the transient"),
        ({"exponents": 4}, "from 0 to 3"),
        ({"steps": 10**13}, "would take 480 TB"),
        ({"vary": ["b=1:2", "mu_a=0:1"]}, "varies one parameter"),
        ({"show": ["Q"]}, "not a state"),
        ({"backend": "compile"}, "did you mean 'compiled'"),
        ({"duration": 5}, "continuous age"),
        ({"executor": "dask"}, "executor must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        orbit("lpa", **arguments)


def test_a_model_in_continuous_age_is_simulated(cli, tmp_path):
    """With constant rates the total obeys P' = (2 exp(-P) - 1) P, which rests at log 2."""
    path = tmp_path / "age.toml"
    path.write_text('max_age = "inf"\n[species.P]\nbirth = "2*exp(-P)"\ndeath = "1"\n')
    run = cli("orbit", path, "--start", 2, "--duration", 40, "--steps", 2000, "--format", "csv")
    last = list(csv.DictReader(io.StringIO(run.out)))[-1]
    assert float(last["P"]) == pytest.approx(math.log(2), rel=1e-3)


def test_a_model_without_numbers():
    with pytest.raises(InputError, match="b has no value"):
        orbit(BEETLE.with_values(b=None))
    with pytest.raises(InputError, match="unspecified"):
        orbit("ebenman-general")


def test_json_and_csv_on_the_command_line(cli):
    data = json.loads(cli("orbit", "ricker", "--set", "b=5", "--format", "json").out)
    assert data["period"] == 1
    assert float(data["lyapunov"][0]) == pytest.approx(math.log(math.log(5) - 1))
    run = cli("orbit", "beverton-holt", "--start", "100", "--steps", "2", "--format", "csv")
    assert run.out == "step,x\n0,100.0\n1,150.0\n2,180.0\n"
    run = cli(
        "orbit", "ricker", "--vary", "b=5:9:2", "--steps", 500, "--keep", 2, "--format", "csv"
    )
    rows = list(csv.DictReader(io.StringIO(run.out)))
    assert [(row["b"], row["step"], row["period"]) for row in rows] == [
        ("5.0", "499", "1"),
        ("5.0", "500", "1"),
        ("9.0", "499", "2"),
        ("9.0", "500", "2"),
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"start": [[1], [2]], "show": "step"},
        {"vary": "file=0.5:30:9"},
        {"vary": "file=0.5:30:9:log", "start": [[1], [2]], "exponents": 0},
    ],
)
def test_plots_and_archives_with_awkward_names(arguments, tmp_path):
    model = Model(["step"], [["file"]], [[0]], parameters={"file": {"value": 9}})
    found = orbit(model, steps=400, **arguments)
    found.save(tmp_path / "plot.svg")
    found.save(tmp_path / "data.npz")
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")
    assert np.array_equal(np.load(tmp_path / "data.npz")["states"], found.states, equal_nan=True)
    header = found.render("csv").splitlines()[0].split(",")
    assert len(set(header)) == len(header) and {"step", "step_"} <= set(header)


@pytest.mark.parametrize("backend", ["numpy", "compiled"])
@pytest.mark.parametrize(
    ("escape", "slope"), [("exp(-P/2)", 0.5), ("(1 + P/2)**(-1.4)", 0.7), ("1/(1 + P/2)", 0.5)]
)
def test_a_rare_parasitoid_keeps_its_digits(escape, slope, backend, program):
    """The host rests at 10, so the parasitoid grows by 10 times the slope of its attacks."""
    if backend == "compiled":
        program("cc")
    model = equations(H=f"2*H/(1 + H/10)*{escape}", P=f"H*(1 - {escape})")
    found = orbit(model, start=[10, 1e-40], steps=5, backend=backend)
    assert found.states[-1, 1] / 1e-40 == pytest.approx((10 * slope) ** 5)


def test_a_class_that_is_rounded_away_but_would_recover():
    """y leaps to exp(19), where its growth rounds to 0. With r = -1 it does die out."""
    model = equations(x="2*x/(1 + x)", y="y*exp(r*x - y)")
    found = orbit(model, "r=-1:20:2", steps=2000)
    assert (found.outcome.tolist(), found.ended.tolist()) == (["equilibrium", "underflow"], [-1, 2])
    assert orbit(model.with_values({"r": 20}), start=[1, 0]).outcome == "equilibrium"
