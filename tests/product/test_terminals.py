"""The program in the terminals, pipes and locales that people have."""

import os
import subprocess
import sys

import pytest

from symbolic_pop import __version__
from symbolic_pop.cli import app

COMMANDS = [command.name for command in app.registered_commands]
PROGRAM = [sys.executable, "-m", "symbolic_pop"]


def run(*arguments, **environment):
    return subprocess.run(arguments, env=os.environ | environment, capture_output=True, check=True)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example(cli, command):
    assert f"symbolic-pop {command}" in " ".join(
        cli(command, "--help").out.split("Example")[1].split()
    )


def test_version(cli):
    assert cli("--version").out == f"symbolic-pop {__version__}\n"


def test_help_is_plain_and_imports_no_mathematics():
    done = run(PROGRAM[0], "-X", "importtime", *PROGRAM[1:], "--help", COLUMNS="50", NO_COLOR="1")
    assert b"\x1b" not in done.stdout and max(map(len, done.stdout.splitlines())) <= 50
    assert b"typer" in done.stderr and b"sympy" not in done.stderr and b"numpy" not in done.stderr


def test_completion():
    done = run(
        *PROGRAM,
        _SYMBOLIC_POP_COMPLETE="complete_bash",
        COMP_WORDS="symbolic-pop de",
        COMP_CWORD="1",
    )
    assert done.stdout.split() == [b"demography", b"derive"]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no C locale")
def test_an_ascii_locale():
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    report = run(*PROGRAM, "derive", "ricker", **plain).stdout.decode("ascii")
    assert "rho = c" in report and "?" not in report


def test_a_closed_pipe_is_no_error():
    process = subprocess.Popen([*PROGRAM, "models"], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    process.stdout.close()
    assert process.stderr.read() == b""
    assert process.wait() == 0
