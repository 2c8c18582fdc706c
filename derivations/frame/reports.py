"""Records as JSON, Markdown and text."""

import json
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from derivations.frame.findings import Step
from derivations.frame.running import Record, Run

_OUTCOMES = {True: "holds", False: "false", None: "undecided"}
_HTML_HEAD = """\
<!DOCTYPE html>
<meta charset="utf-8">
<title>Claims of the papers</title>
<style>
body { font-family: sans-serif; line-height: 1.5; max-width: 50em; margin: auto; padding: 1em }
th, td { padding: 0.1em 0.6em; text-align: left; vertical-align: top }
</style>
"""


def tally(records: Sequence[Record]) -> str:
    """How many claims got each verdict."""
    counts = Counter[str](record.finding.verdict for record in records)
    words = ("holds", "false", "misprint", "undecided")
    return ", ".join(f"{word}: {counts[word]}" for word in words)


def as_json(runs: Sequence[Run]) -> str:
    """The JSON of ``check``, with the results that no paper states under ``beyond``."""
    data = {
        "claims": [_data(run, record) for run in runs for record in run.claims],
        "beyond": [_data(run, record) for run in runs for record in run.beyond],
    }
    return json.dumps(data, indent=2) + "\n"


def _data(run: Run, record: Record) -> dict[str, Any]:
    entry, finding = record.entry, record.finding
    data = {
        "id": entry.id,
        "verdict": finding.verdict,
        "evidence": finding.evidence,
        "counterexample": dict(finding.counterexample),
        "paper": run.name,
        "where": entry.where,
        "says": entry.says,
        "printed": {name: _shown(value) for name, value in entry.printed.items()},
        "tests": [_step_data(test) for test in finding.tests],
        "support": [_step_data(needed) for needed in finding.support],
        "correct": finding.correct,
        "cited": finding.cited,
        "scan": finding.scan,
        "note": finding.note,
        "error": record.error,
    }
    return {key: value for key, value in data.items() if value}


def _step_data(step: Step) -> dict[str, Any]:
    data = {"statement": step.text, "verdict": _OUTCOMES[step.holds], "evidence": step.evidence}
    return {**data, "counterexample": dict(step.counterexample)} if step.counterexample else data


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return str(value)


def _values(values: Mapping[str, str]) -> str:
    return ", ".join(f"`{name} = {value}`" for name, value in values.items())


def _step_line(step: Step) -> str:
    outcome = _OUTCOMES[step.holds] + ("" if step.holds is None else f", {step.evidence}")
    example = f" Counterexample: {_values(step.counterexample)}." if step.counterexample else ""
    return f"{step.text.rstrip('.')} ({outcome}).{example}"


def _items(record: Record) -> Iterator[tuple[str, str]]:
    finding = record.finding
    printed = [f"{name}: `{_shown(value)}`" for name, value in record.entry.printed.items()]
    items = [
        ("Under test", "; ".join(printed)),
        *(("Test", _step_line(test)) for test in finding.tests),
        ("Correct", finding.correct),
        *(("Support", _step_line(needed)) for needed in finding.support),
        ("Cited, not proved here", finding.cited),
        ("The scan", finding.scan),
        ("Note", finding.note),
    ]
    return ((label, text) for label, text in items if text)


def _status(record: Record) -> str:
    verdict, evidence = record.finding.verdict, record.finding.evidence
    return verdict if verdict == evidence else f"{verdict} ({evidence})"


def claim_section(record: Record) -> str:
    """One claim in Markdown, with the command that reproduces it."""
    entry = record.entry
    items = "\n".join(f"- **{label}:** {text}" for label, text in _items(record))
    return (
        f"### {entry.id}\n\n**{_status(record).capitalize()}.** {entry.where}: {entry.says}\n\n"
        f"{items}\n\n`python -m derivations {entry.id}`"
    )


def _anchor(id: str) -> str:
    return id.lower().replace(".", "")


def verdict_table(records: Sequence[Record]) -> str:
    """A Markdown table whose rows link to the claims' sections."""
    rows = ["| claim | place | verdict | evidence |", "|---|---|---|---|"]
    for record in records:
        entry, finding = record.entry, record.finding
        link = f"[{entry.id}](#{_anchor(entry.id)})"
        rows.append(f"| {link} | {entry.where} | {finding.verdict} | {finding.evidence} |")
    return "\n".join(rows)


def paper_markdown(run: Run, figures: Sequence[str] = ()) -> str:
    """A paper's report, with these blocks as its figures."""
    paper = run.paper
    blocks = [f"# {paper.title}", paper.citation, textwrap.dedent(paper.introduction).strip()]
    if run.claims:
        blocks += ["## Verdicts", f"In all, {tally(run.claims)}.", verdict_table(run.claims)]
    for heading, parts in (
        ("Figures", figures),
        ("Claims", [claim_section(record) for record in run.claims]),
        ("Beyond the paper", [claim_section(record) for record in run.beyond]),
    ):
        blocks += [f"## {heading}", *parts] if parts else []
    return "\n\n".join(blocks) + "\n"


def as_markdown(runs: Sequence[Run]) -> str:
    return "\n".join(map(paper_markdown, runs))


def as_html(runs: Sequence[Run]) -> str:
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = parser.parse(as_markdown(runs))
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open" and opening.tag == "h3":
            opening.attrSet("id", _anchor(heading.content))
    return _HTML_HEAD + parser.renderer.render(tokens, parser.options, {})


def as_text(runs: Sequence[Run]) -> str:
    def wrapped(text: str, hanging: int) -> str:
        return textwrap.fill(
            text.replace("`", ""),
            100,
            initial_indent="  ",
            subsequent_indent=" " * hanging,
            break_long_words=False,
            break_on_hyphens=False,
        )

    lines = []
    for run in runs:
        lines += [run.paper.title, "=" * len(run.paper.title), ""]
        for record in run.records:
            entry = record.entry
            lines += [f"{entry.id}: {_status(record)}", wrapped(f"{entry.where}: {entry.says}", 2)]
            lines += [*(wrapped(f"{label}: {text}", 4) for label, text in _items(record)), ""]
    claims = [record for run in runs for record in run.claims]
    return (
        "\n".join([*lines, f"Of the papers' claims, {tally(claims)}."] if claims else lines) + "\n"
    )


FORMATS: dict[str, Callable[[Sequence[Run]], str]] = {
    "text": as_text,
    "json": as_json,
    "markdown": as_markdown,
    "html": as_html,
}
EXTENSIONS = {".txt": "text", ".json": "json", ".md": "markdown", ".html": "html"}
