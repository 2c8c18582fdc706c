import json

import pytest
from sympy import Matrix, exp

from derivations.frame import Paper, claim, command, judge, notation, pages, running, step
from derivations.frame.identities import identity, parse
from symbolic_pop import Claim, check

TRUE = step("true", True, "proved")
SAMPLED = step("sampled", True, "checked")
FALSE = step("false", False, "certified", {"b": 7})
OPEN = step("open", None, "checked")


@pytest.mark.parametrize(
    ("tests", "options", "expected"),
    [
        ([TRUE], {}, ("holds", "proved")),
        ([TRUE, SAMPLED], {}, ("holds", "checked")),
        ([TRUE], {"support": [SAMPLED]}, ("holds", "checked")),
        ([TRUE], {"cited": "a theorem"}, ("holds", "cited")),
        ([TRUE], {"slip": True}, ("holds", "proved")),
        ([TRUE, OPEN], {}, ("undecided", "undecided")),
        ([OPEN, FALSE], {}, ("false", "certified")),
        ([FALSE], {"slip": True}, ("misprint", "certified")),
        ([FALSE], {"support": [OPEN]}, ("undecided", "undecided")),
        ([TRUE], {"support": [FALSE]}, ("undecided", "undecided")),
    ],
)
def test_the_verdict_follows_from_the_steps(tests, options, expected):
    finding = judge(*tests, **options)
    assert (finding.verdict, finding.evidence) == expected


def test_nothing_holds_for_want_of_a_test():
    with pytest.raises(TypeError):
        judge(support=[TRUE])
    assert step("no claims", []).holds is None
    vacuous = check("ricker", Claim("stable", assume=["b > 2", "b < 1"]))
    assert step("vacuous", vacuous).holds is None


def test_a_step_takes_its_counterexample_from_check():
    found = step("n0", check("ricker", ["n0 == b", "n0 < 3"]))
    assert found.holds is False
    assert parse(found.counterexample["b"]) >= 3


def test_an_identity_is_proved_refuted_or_left_open():
    assert identity("", (parse("(E + I)**2"), parse("E**2 + 2*E*I + I**2"))).holds
    assert identity("", (parse("x"), parse("x + 10**-80"))).holds is False
    assert identity("", (exp(parse("x")), parse("1 + x"))).holds is False
    assert identity("", (Matrix([1, 2]), [1, 3])).holds is False
    # Agreement at the sample point proves nothing.
    assert identity("", (parse("x**2"), parse("x")), at={"x": 1}).holds is None


@claim("T-1.1", "Equation (1)", "`n0 < b` is <b>claimed</b>.")
def first(n0="2*b"):
    return judge(step("It is n0", check("ricker", f"n0 == {n0}")), correct="`b`")


@claim("T-2", "Page 2", "A slip.")
def second():
    return notation("No slip.")


@claim("T-3", "Page 3", "It breaks.")
def broken():
    return 1 / 0


@pytest.fixture
def run(monkeypatch, capsys):
    papers = {
        "test-1": Paper("Test", "A reference.", "About it.", [first], beyond=[second]),
        "test-2": Paper("Broken", "Another.", "", [broken]),
    }
    for module in (running, command):
        monkeypatch.setattr(module, "paper_names", lambda: list(papers))
    monkeypatch.setattr(running, "load_paper", papers.get)
    return lambda *words: (command.main([str(word) for word in words]), *capsys.readouterr())


def test_json_is_that_of_check_and_progress_goes_to_stderr(run):
    status, out, err = run("test_1", "--format", "json")
    (found,) = json.loads(out)["claims"]
    assert (status, found["id"], found["verdict"]) == (0, "T-1.1", "false")
    assert found["printed"] == {"n0": "2*b"}
    assert "b" in found["counterexample"]
    assert json.loads(out)["beyond"][0]["verdict"] == "misprint"
    assert err == "[1/2] T-1.1: false\n[2/2] T-2: misprint\n"


def test_one_claim_runs_by_its_id(run):
    status, out, _ = run("t-1.1")
    assert status == 0
    assert "T-1.1: false (certified)" in out
    assert "T-2" not in out


def test_the_extension_picks_the_format(run, tmp_path):
    assert run("test-1", "-o", tmp_path / "claims.html")[:2] == (0, "")
    page = (tmp_path / "claims.html").read_text("utf-8")
    assert '<h3 id="t-11">' in page
    assert 'href="#t-11"' in page
    assert "&lt;b&gt;claimed" in page


def test_a_claim_that_breaks_costs_no_other_its_result(run):
    status, out, err = run("--format", "json")
    assert status == 1
    assert [found["verdict"] for found in json.loads(out)["claims"]] == ["false", "undecided"]
    assert "T-3: broke off: ZeroDivisionError" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["T-1.2"], "did you mean 'T-1.1'"),
        (["-o", "claims.xyz"], "give --format"),
        (["-o", "no-such-folder/claims.json"], "a folder that exists"),
        (["T-2", "--pages"], "whole papers"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(run, words, message):
    status, out, err = run(*words)
    assert (status, out) == (2, "")
    assert err.startswith("error: ")
    assert message in err


@pytest.mark.usefixtures("run")
def test_the_errata_give_print_correction_counterexample_and_command(tmp_path):
    pages.write_errata([running.run("test-1")], tmp_path)
    page = (tmp_path / "errata.md").read_text("utf-8")
    for part in ("`2*b`", "**Correct:** `b`", "Counterexample: `b =", "derivations T-1.1`"):
        assert part in page
    assert "T-2" not in page
