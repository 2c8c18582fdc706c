"""Input past the limits is refused at once, and input that doubles does not blow up.

The commands run in a child process, which the system ends if it passes its cap on CPU time or
memory.
"""

import json
import os
import subprocess
import sys
import zipfile

import pytest
import sympy

from symbolic_pop import InputError, Model

resource = pytest.importorskip("resource")

CHILD = """
import contextlib, io, json, resource, sys, time
import symbolic_pop.analysis.demography.analyse, symbolic_pop.analysis.derive
from symbolic_pop.cli import main

resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
seconds, *arguments = sys.argv[1:]
for path in json.load(sys.stdin):
    cap = int(time.process_time()) + 1 + int(seconds)
    resource.setrlimit(resource.RLIMIT_CPU, (cap, resource.getrlimit(resource.RLIMIT_CPU)[1]))
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([*arguments, path, "--format", "json"])
        except SystemExit as stop:
            status = stop.code or 0
    print(json.dumps([status, out.getvalue(), err.getvalue()]), flush=True)
"""


def capped(seconds, command, paths):
    """The status, output and errors for each file, with that many CPU seconds for each."""
    run = subprocess.run(
        [sys.executable, "-c", CHILD, str(seconds), command],
        input=json.dumps(list(map(str, paths))),
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    results = list(map(json.loads, run.stdout.splitlines()))
    assert len(results) == len(paths), f"{paths[len(results)]} was ended: {run.stderr[-500:]}"
    return results


def with_rate(rate, tables=""):
    return f'states = ["x"]\nfertility = [["{rate}"]]\ntransition = [[0]]\n{tables}'


PAST_THE_LIMITS = {
    "tower.toml": (lambda: with_rate("9**9**9**9"), "a power has more than"),
    "exponent.toml": (lambda: with_rate("1e999999999"), "2,000 digits"),
    "value.toml": (lambda: with_rate("b", "parameters.b = 1e999999999"), "2,000 digits"),
    "integer.toml": (lambda: with_rate("b", "parameters.b = " + "9" * 10**6), "too long"),
    "product.toml": (lambda: with_rate("1e1999*" * 7000 + "x"), "4,000 digits"),
    "sum.toml": (
        lambda: with_rate("+".join(f"1/{10**30 + k}" for k in range(999))),
        "4,000 digits",
    ),
    "exps.toml": (lambda: with_rate("min(1, exp(exp(exp(100))))"), "a constant lies beyond"),
    "degree.toml": (lambda: with_rate("(1 + x)**1e9"), "an exponent is larger"),
    "long.toml": (lambda: with_rate("x+" * 10**5 + "x"), "50,000 characters"),
    "deep.toml": (lambda: with_rate("(" * 9999 + "x" + ")" * 9999), "40 deep"),
    "arguments.toml": (lambda: with_rate("min(" + "x," * 999 + "x)"), "101 arguments"),
    "lists.toml": (lambda: "states = " + "[" * 10**5, "nested too deeply"),
    "dots.toml": (lambda: "a." * 10**5 + "a = 1", "nested too deeply"),
    "states.toml": (lambda: f"states = {[f'x{k}' for k in range(10**5)]}", "2,000 classes"),
    "names.toml": (
        lambda: with_rate("x", "[parameters]\n" + "".join(f"a{k} = 1\n" for k in range(20_001))),
        "20,000",
    ),
    "large.toml": (lambda: "#" * 20_000_001, "20 MB"),
    "large.csv": (lambda: "0" * 50_000_001, "50 MB"),
    "classes.csv": (lambda: ("0," * 2999 + "0\n") * 3000, "2,000 classes"),
    "classes.txt": (lambda: ("0 " * 2999 + "0\n") * 3000, "2,000 classes"),
    "classes.m": (lambda: "[" + ("0 " * 2999 + "0;") * 3000 + "]", "2,000 classes"),
    "classes.json": (lambda: json.dumps({"matA": [[0] * 3000] * 3000}), "2,000 classes"),
    "wide.csv": (lambda: "0," * 10**7, "2,000 classes"),
    "wide.txt": (lambda: "0 " * 10**7, "2,000 classes"),
    "tall.csv": (lambda: "0\n" * 10**7, "10,000 lines"),
    "blank.csv": (lambda: " \n" * 10**6, "no table"),
    "brackets.m": (lambda: "A = [" * 10**5, "bracket"),
    "dots.m": (lambda: "[" + "." * 10**6 + "]", "50,000 characters"),
    "label.csv": (lambda: "a" * 10**6 + ",b\n0,1\n1,0", "200 characters"),
    "cell.csv": (lambda: "0,1e999999999\n1,0", "2,000 digits"),
    "digits.csv": (lambda: "0," + "1" * 10**6 + "\n1,0", "50,000 characters"),
}


@pytest.mark.parametrize("tables", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_input_past_the_limits_is_refused_within_seconds(tables, tmp_path):
    cases = {k: case for k, case in PAST_THE_LIMITS.items() if k.endswith(".toml") != tables}
    for name, (text, _) in cases.items():
        (tmp_path / name).write_text(text())
    results = capped(2, "derive", [tmp_path / name for name in cases])
    for (name, (_, cause)), (status, _, err) in zip(cases.items(), results, strict=True):
        assert (name, status, cause in err, len(err) < 500) == (name, 2, True, True), err[:300]


@pytest.mark.slow
def test_a_workbook_that_unpacks_to_too_much(tmp_path):
    pytest.importorskip("openpyxl")
    with zipfile.ZipFile(
        path := tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(100_000_001))
    ((status, _, err),) = capped(2, "derive", [path])
    assert (status, "unpacks to more than 100 MB" in err) == (2, True)


@pytest.mark.parametrize(("steps", "cause"), [(30, "50,000 symbols"), (300, "40 deep")])
def test_a_sympy_expression_that_doubles(steps, cause):
    rate = x = sympy.Symbol("x")
    for _ in range(steps):
        rate = sympy.Add(sympy.Pow(rate, x, evaluate=False), rate, evaluate=False)
    with pytest.raises(InputError, match=cause):
        Model([x], [[rate]], [[0]])


@pytest.mark.parametrize("command", ["derive", pytest.param("demography", marks=pytest.mark.slow)])
def test_definitions_that_double_at_each_level(command, tmp_path):
    """Written out, each has 2**60 terms or digits. The same recurrence in doubles gives n0."""
    chains = {
        "D + 1/D": lambda d: d + 1 / d,
        "D*a + D": lambda d: 1.5 * d,
        "D*(1 - D)": lambda d: d * (1 - d),
    }
    paths = [tmp_path / f"{k}.toml" for k in range(len(chains))]
    for path, rule in zip(paths, chains, strict=True):
        levels = "".join(f'd{k + 1} = "{rule.replace("D", f"d{k}")}"\n' for k in range(60))
        path.write_text(
            with_rate("d60*exp(-x)", f'parameters.a = 0.5\n[definitions]\nd0 = "a/3"\n{levels}')
        )
    for step, (status, out, _) in zip(chains.values(), capped(10, command, paths), strict=True):
        expected = 0.5 / 3
        for _ in range(60):
            expected = step(expected)
        assert status == 0
        assert float(json.loads(out)["values"]["n0"]) == pytest.approx(expected)
