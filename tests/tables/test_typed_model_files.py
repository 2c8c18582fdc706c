"""Model files as people save them, and as they paste from a PDF."""

import pytest

from symbolic_pop import InputError, InputWarning, load, loads

pytestmark = pytest.mark.filterwarnings("error::symbolic_pop.InputWarning")

CLEAN = """format = 1
states = ["x1"]
fertility = [["b*exp(-x1^2)"]]
transition = [["1 - μ"]]
[parameters]
b = { value = 0.002, range = [-1, 1] }
"μ" = 0.5
"""


def meaning(model):
    return model.fertility, model.transition, dict(model.parameters)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("format", "\ufeffFormat"),
        ("states", "STATES"),
        ("[parameters]", "[ Parameters ]"),
        ("value", "Value"),
        (" = ", "\u00a0=\u00a0"),
        ('["x1"]', '[" x₁ "]'),
        ('"1 - μ"', "“1 − µ”"),
        ('"μ" =', "μ ="),
        ("b*exp(-x1^2)", "𝑏·exp(–x₁²)"),
        ("b*exp(-x1^2)", "b × e^(−x1²)"),
        ("0.002", '"2×10⁻³"'),
        ("0.002", '"2·10^-3"'),
        ("0.5", ".5"),
        ("[-1", "[−1"),
    ],
)
def test_the_same_model(old, new):
    assert meaning(loads(CLEAN.replace(old, new))) == meaning(loads(CLEAN))


@pytest.mark.parametrize("name", ["model.toml", "model.txt", "model"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_the_same_file(encoding, name, tmp_path):
    (path := tmp_path / name).write_text(CLEAN, encoding=encoding)
    assert meaning(load(path)) == meaning(loads(CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.5", "0,5", "line 7.*decimal point"),
        ("0.5", '"0,5"', "takes a point"),
        ("0.5", "1/2", "needs quotes"),
        ('[["1 - μ"]]', "[[0,5]]", "takes a point"),
        ("format", "My model\nformat", "needs # in front"),
        ("format = 1", "States = []", "stands twice"),
        ("b*exp", "2b*exp", r"'2\*b'"),
        ("b*exp(-x1^2)", "b(1 - μ)", r"'b\*\(1 - μ\)'"),
        ("b*exp(-x1^2)", "b*[1 - μ]", "round brackets"),
    ],
)
def test_what_is_ambiguous_names_its_cause(old, new, cause):
    with pytest.raises(InputError, match=cause):
        loads(CLEAN.replace(old, new))


@pytest.mark.parametrize(("typo", "meant"), [("bb*exp(-x1^2)", "b"), ("b*exp(-X1^2)", "x1")])
def test_a_lone_undeclared_name_is_probably_a_typo(typo, meant, cli, tmp_path):
    (path := tmp_path / "model.toml").write_text(CLEAN.replace("b*exp(-x1^2)", typo), "utf-8")
    with pytest.warns(InputWarning, match=f"model.toml: .*not declared.*did you mean '{meant}'"):
        assert len(load(path).warnings) == 1
    run = cli("derive", path, "--only", "n0")
    assert (run.status, f"did you mean '{meant}'" in run.err) == (0, True)


def test_a_model_that_declares_nothing_has_no_typos():
    assert loads(CLEAN.split("[parameters]")[0]).warnings == ()
