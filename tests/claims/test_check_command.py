import json

import pytest

MODEL = """
states = ["J", "A"]
fertility = [[0, "b/(1 + c*A)"], [0, 0]]
transition = [[0, 0], ["s", "p"]]
[parameters]
b = 4
c = 0.1
s = { value = 0.5, range = [0, 1] }
p = { value = 0.5, range = [0, 1] }
"""
CLAIMS = """
model = "fish.toml"
[definitions]
life = "1/(1 - p)"
[[claim]]
id = "eq 7"
quantity = "n0"
equals = "b*s*life"
[[claim]]
id = "theorem_2 <b>"
assume = ["n0 > 1", "c < 1/2"]
statement = "stable"
"""
WRONG = '[[claim]]\nid = "eq 8"\nquantity = "n0"\nequals = "2*b*s"\n'


@pytest.fixture
def claims(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "fish.toml").write_text(MODEL)
        (tmp_path / "claims.toml").write_text(text, encoding=encoding)
        return tmp_path / "claims.toml"

    return write


def verdicts(run):
    return {claim["id"]: claim for claim in json.loads(run.out)["claims"]}


def test_true_claims_exit_with_0(cli, claims):
    run = cli("check", claims(CLAIMS, "utf-16"), "--format", "json")
    assert run.status == 0
    assert [(c["verdict"], c["evidence"]) for c in verdicts(run).values()] == [
        ("holds", "proved")
    ] * 2


def test_a_false_claim_exits_with_1_and_has_a_counterexample(cli, claims):
    run = cli("check", claims(CLAIMS + WRONG), "--format", "json")
    wrong = verdicts(run)["eq 8"]
    assert (run.status, wrong["verdict"]) == (1, "false")
    assert wrong["counterexample"]["p"] != "1/2"
    assert wrong["correct"]["expr"] == "b*s/(1 - p)"


def test_set_fixes_a_parameter(cli, claims):
    assert cli("check", claims(CLAIMS + WRONG), "--set", "p=1/2").status == 0


@pytest.mark.parametrize(
    ("format", "escaped"),
    [("text", "theorem_2 <b>"), ("html", "theorem_2 &lt;b&gt;"), ("latex", r"theorem\_2")],
)
def test_reports_keep_an_id_as_text(cli, claims, format, escaped):
    run = cli("check", claims(CLAIMS + WRONG), "--format", format)
    assert escaped in run.out
    assert "Counterexample" in run.out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MODEL, "this is a model file"),
        ('model = "fish.toml"', "there is no claim"),
        (WRONG, "'model' is missing"),
        ('model = "fsh.toml"\n' + WRONG, "fsh.toml: no such file"),
        (CLAIMS + WRONG * 2, "claim 'eq 8': an earlier claim has the same id"),
        (CLAIMS.replace("assume", "asume"), "claim 2: unknown key 'asume' (did you mean 'assume'"),
        (CLAIMS.replace("b*s*life", "b*q"), "claim 'eq 7': equals: unknown name 'q'"),
        (CLAIMS.replace("b*s*life", "__import__('os')"), "unknown function"),
    ],
)
def test_bad_files_exit_with_2(cli, claims, text, message):
    run = cli("check", claims(text))
    assert run.status == 2
    assert "claims.toml: " in run.err
    assert message in run.err


@pytest.mark.parametrize("name", ["claims.toml", "fish.toml"])
def test_the_inputs_are_not_written_over(cli, claims, name, monkeypatch):
    monkeypatch.setattr("symbolic_pop.analysis.claims.check.Referee", None)  # nothing is decided
    path = claims(CLAIMS)
    before = path.with_name(name).read_text()
    assert cli("check", path, "--format", "json", "-o", path.with_name(name)).status == 2
    assert path.with_name(name).read_text() == before
