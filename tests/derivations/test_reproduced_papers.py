"""Every paper against the verdicts in expected/PAPER.toml, and against its pages."""

import re
import tomllib
from pathlib import Path

import pytest

from derivations.frame import pages
from derivations.frame.papers import load_paper, paper_names
from derivations.frame.running import run


def expected(name):
    return tomllib.loads((Path(__file__).parent / "expected" / f"{name}.toml").read_text("utf-8"))


def steady(text):
    """Without the points that a search in doubles finds, which may differ between processors."""
    return re.sub(r"Counterexample: .*", "Counterexample.", text)


@pytest.mark.parametrize("name", paper_names())
def test_every_expected_claim_is_listed_in_order(name):
    assert [entry.id for entry in load_paper(name).entries] == list(expected(name))


# One test, so that each paper runs once however the tests are spread over processes.
@pytest.mark.slow
@pytest.mark.parametrize("name", paper_names())
def test_verdicts_are_as_expected_and_pages_are_fresh(name):
    found = run(name)
    assert [(r.entry.id, r.error) for r in found.records if r.error] == []
    assert {r.entry.id: r.finding.verdict for r in found.records} == expected(name)

    stale = "stale: run python -m derivations --pages"
    page = (pages.DOCS / "papers" / f"{name}.md").read_text("utf-8")
    assert steady(page) == steady(pages.paper_page(found)), stale
    assert all(pages.figure_path(name, d).is_file() for d in found.paper.figures), stale
    head, *sections = (pages.DOCS / "errata.md").read_text("utf-8").split("\n## ")
    assert (head, len(sections)) == (pages.ERRATA_HEAD, len(paper_names())), stale
    section = "## " + sections[paper_names().index(name)]
    assert steady(section) == steady(pages.errata_section(found)), stale
