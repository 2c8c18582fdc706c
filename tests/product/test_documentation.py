"""The commands in the README and the docs run, and print what the page shows.

The Python examples on those pages run as doctests.
"""

import doctest
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [page for page in PAGES if "```console" in page.read_text(encoding="utf-8")]


def shows(expected, printed):
    """Whether the page's lines are among those printed, with ... for any left out."""
    expected = re.sub(r"\s*^\s*\.\.\.$\s*", " ... ", expected, flags=re.MULTILINE)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return not expected.strip() or doctest.OutputChecker().check_output(expected, printed, flags)


def test_the_comparison_can_fail():
    assert shows("a\n  ...\nd\n", "a\nb\nc\nd\n") and not shows("a\n...\ne\n", "a\nb\nd\n")


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_console_examples(page, tmp_path, program):
    text = page.read_text(encoding="utf-8")
    folder = shutil.copytree(ROOT / "docs" / "examples", tmp_path / "examples")
    for name, content in re.findall(r'```toml title="(.+?)"\n(.*?)```', text, re.DOTALL):
        (folder / name).write_text(content, encoding="utf-8")
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    for block in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        for example in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
            command, _, expected = example.partition("\n")
            if "pdflatex" in command:
                program("pdflatex")
            run = subprocess.run(
                [program("bash"), "-c", command],
                cwd=folder,
                env=environment,
                capture_output=True,
                encoding="utf-8",
                check=False,
            )
            false_claim = run.returncode == 1 and " check " in command and not run.stderr
            assert run.returncode == 0 or false_claim, f"{command}\n{run.stderr}"
            assert shows(expected, run.stdout), f"{command}\n{run.stdout}"


@pytest.mark.slow
def test_the_notebook_runs_and_displays_typeset(tmp_path, monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(ROOT / "docs" / "examples" / "tour.ipynb", as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    displayed = [output.data.keys() - {"text/plain"} for output in outputs if "data" in output]
    assert len(displayed) == 6 and all(displayed)
