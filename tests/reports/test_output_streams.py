"""Results on their way out: code pages, line ends, closed pipes and read-only files."""

import errno
import io
import os
import sys
import tomllib

import pytest

from symbolic_pop import InputError, demography
from symbolic_pop.cli import main

GREEK = 'states = ["x"]\nfertility = [["β/(1 + x)"]]\ntransition = [[0]]\n[parameters]\n"β" = 2\n'


def run_into(stream, *arguments):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "stdout", stream)
        main([str(argument) for argument in arguments])
    return stop.value.code


def redirected_on_windows(*arguments):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="\r\n")
    assert run_into(stream, *arguments) == 0
    return stream.buffer.getvalue()


@pytest.fixture
def greek(tmp_path):
    (path := tmp_path / "greek.toml").write_text(GREEK, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "arguments",
    [
        ("codegen", "--lang", "python", "--only", "step"),
        ("demography", "--only", "lambda", "--format", "html"),
        ("demography", "--only", "stable_stage", "--format", "csv"),
    ],
)
def test_a_redirected_format_is_the_same_as_its_file(cli, greek, tmp_path, arguments):
    assert cli(*arguments, greek, "-o", tmp_path / "file").status == 0
    assert redirected_on_windows(*arguments, greek) == (tmp_path / "file").read_bytes()


def test_a_redirected_model_file_is_valid_toml():
    text = redirected_on_windows("models", "beverton-holt").decode("utf-8")
    assert tomllib.loads(text)["name"] == "Beverton–Holt map"


def test_text_follows_the_code_page(greek):
    assert b"lambda = beta\r\n" in redirected_on_windows("demography", greek, "--only", "lambda")


def failing(code, path):
    class Failing(io.FileIO):
        def write(self, data):
            if os.path.samestat(os.fstat(self.fileno()), os.stat(path)):
                raise OSError(code, os.strerror(code))
            return super().write(data)

    return io.TextIOWrapper(io.BufferedWriter(Failing(path, "w")))


@pytest.mark.parametrize(("code", "status"), [(errno.EINVAL, 0), (errno.ENOSPC, 2)])
def test_a_pipe_closed_on_windows_is_quiet_and_a_full_disk_is_not(tmp_path, capsys, code, status):
    with failing(code, tmp_path / "out") as stream:
        assert run_into(stream, "models") == status
    assert ("cannot be written" in capsys.readouterr().err) == bool(status)


def test_a_false_claim_fails_though_nobody_reads_the_report(tmp_path):
    claims = tmp_path / "claims.toml"
    claims.write_text('model = "ricker"\n[[claim]]\nid = "a"\nquantity = "n0"\nequals = "2*b"\n')
    with failing(errno.EPIPE, tmp_path / "out") as stream:
        assert run_into(stream, "check", claims) == 1


def test_a_read_only_file_is_kept(tmp_path, monkeypatch):
    (path := tmp_path / "kept.txt").write_text("mine")
    monkeypatch.setattr(os, "access", lambda *_: False)  # an administrator may write anything
    with pytest.raises(InputError, match="read-only"):
        demography("[0 2; 0.5 0]").save(path)
    assert path.read_text() == "mine"


def test_a_missing_folder_is_refused_before_the_model_is_read(cli, tmp_path):
    assert "is missing" in cli("derive", "no-model", "-o", tmp_path / "none" / "a.tex").err


def test_help_cuts_no_summary_short(cli):
    assert "..." not in cli("--help").out.split("Commands")[1]


@pytest.mark.parametrize(("typed", "offered"), [("ric", ["ricker", "rice.toml"]), ("my", [])])
def test_completion_hides_no_file(cli, tmp_path, monkeypatch, typed, offered):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rice.toml").touch()
    monkeypatch.setenv("_SYMBOLIC_POP_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"symbolic-pop derive {typed}")
    monkeypatch.setenv("COMP_CWORD", "2")
    assert cli().out.split() == offered
