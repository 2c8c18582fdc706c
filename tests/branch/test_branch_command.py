import csv
import io
import json
from math import log

import pytest

from symbolic_pop import InputError, Model, load
from symbolic_pop.analysis.branch import branch
from symbolic_pop.analysis.ranges import read_ranges


@pytest.fixture(scope="module")
def ricker():
    return branch("ricker", "b=0.5:10", digits=12)


def test_json(cli):
    run = cli("branch", "ricker", "--set", "c=1", "--vary", "b=0.5:10", "--format", "json")
    assert (run.status, run.err) == (0, "")
    data = json.loads(run.out)
    flip = data["points"][1]
    assert (flip["kind"], flip["criticality"]) == ("flip", "supercritical")
    assert flip["parameter"] == "7.38905609893065022723042746058"
    assert flip["coefficient"] == "0.166666666666666666666666666667"
    last = data["branches"][0]["samples"][-1]
    assert float(last["state"][0]) == pytest.approx(log(10))
    assert last["stability"] == "unstable"


def test_csv(ricker):
    rows = list(csv.DictReader(io.StringIO(ricker.render("csv"))))
    equilibria = [row for row in rows if row["kind"] == "equilibrium"]
    assert len(equilibria) > 50
    for row in equilibria:
        growth = log(float(row["b"]))
        assert float(row["x"]) == pytest.approx(10 * growth, abs=1e-9)
        assert row["stability"] in ("stable" if growth < 2 else "unstable", "undecided")
    assert {row["time"] for row in rows if row["period"] == "2"} == {"0", "1"}


def test_csv_columns_avoid_the_users_names():
    model = Model(["period"], equations={"period": "branch*period/(1 + period)"})
    header = branch(model, "branch=2:3").render("csv").splitlines()[0].split(",")
    assert header[:2] == ["branch", "period"] and len(set(header)) == len(header)


@pytest.mark.parametrize(("kind", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_images(ricker, tmp_path, kind, magic):
    ricker.save(tmp_path / f"diagram.{kind}")
    assert (tmp_path / f"diagram.{kind}").read_bytes().startswith(magic)


def test_the_diagram_is_solid_where_stable_and_labels_its_points(ricker):
    from matplotlib.figure import Figure

    from symbolic_pop.analysis.branch_diagram import draw_branches

    draw_branches(ricker, figure := Figure())
    (axes,) = figure.axes
    lines = [line for line in axes.lines if line.get_gid() == "branch1"]
    spans = {line.is_dashed(): line.get_xdata()[[0, -1]] for line in lines}
    assert spans[False] == pytest.approx([1, 7.389056], rel=1e-5)
    assert spans[True] == pytest.approx([7.389056, 10], rel=1e-5)
    assert [label.get_text() for label in axes.texts] == ["TC", "PD"]


@pytest.mark.parametrize("kind", ["text", "markdown", "html", "latex"])
def test_reports(ricker, kind):
    assert "7.38905609893" in ricker.render(kind)


@pytest.mark.slow
def test_two_parameters(cli, tmp_path):
    both = ("--vary", "b=0.5:10", "--vary", "c=0.1:1")
    assert cli("branch", "ricker", *both, "-o", tmp_path / "plane.svg").status == 0
    assert "<svg" in (tmp_path / "plane.svg").read_text()
    rows = list(csv.DictReader(io.StringIO(cli("branch", "ricker", *both, "--format", "csv").out)))
    found = {(row["kind"], round(log(float(row["b"])), 8)) for row in rows}
    assert found == {("transcritical", 0), ("flip", 2)}


def test_without_a_range_it_gives_formulas(cli):
    run = cli("branch", "ricker")
    assert run.status == 0 and "exp(2)" in run.out


def test_a_branch_that_stops_is_a_warning(cli, tmp_path):
    path = tmp_path / "jump.toml"
    path.write_text('states = ["x"]\n[equations]\nx = "b*x*piecewise(1/(1 + x), x < 2, 0)"\n')
    run = cli("branch", path, "--vary", "b=0.5:5")
    assert run.status == 0 and "transcritical" in run.out
    assert "warning: branch 1 stops at b = 3" in run.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary mu=0:1", "'mu' is not a parameter (did you mean"),
        ("--vary b=2:2", "the range is empty"),
        ("--vary b=3:1", "the range is empty"),
        ("--vary b", "expected NAME=LOW:HIGH"),
        ("--vary b=1", "expected NAME=LOW:HIGH"),
        ("--vary b=1:inf", "must be finite"),
        ("--vary b=1:1e400", "beyond the reach of doubles"),
        ("--vary b=1:1.000000001", "too narrow"),
        ("--vary b=0:1:log", "must start above 0"),
        ("--vary b=1:2:1", "the count must be"),
        ("--vary b=1:2:99999999", "at most 10,000"),
        ("--vary mu_a=0:2", "outside the range [0, 1]"),
        ("--vary n0=-1:2", "cannot be negative"),
        ("--vary n0=1:2 --set b=0", "n0 cannot be varied"),
        ("--vary b=1:2 --vary b=2:3", "varied twice"),
        ("--vary b=1:2 --vary c_el=1:2 --vary c_ea=1:2", "one parameter or two"),
        ("--vary b=1:2 --set mu_a=", "mu_a has no value"),
        ("--vary b=1:2 --doublings 99", "doublings must be"),
        ("--vary b=1:2 --digits 0", "digits must be"),
    ],
)
def test_bad_input(cli, arguments, message):
    run = cli("branch", "lpa", *arguments.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_n0_needs_to_know_the_births():
    with pytest.raises(InputError, match="does not say which terms are births"):
        branch(Model(["x"], equations={"x": "2*x/(1 + x)"}), "n0=1:2")


def test_every_spelling_of_a_range_is_exact():
    spellings = ("b=0.1:7/2:9:log", ["b = 1/10 : 3.5 : 9 : log"], {"b": (0.1, "7/2", 9, "log")})
    for (span,) in (read_ranges(vary, load("lpa")) for vary in spellings):
        assert (span.low * 10, span.high * 2, span.count, span.log) == (1, 7, 9, True)
