"""Run claims, and keep what they found."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from derivations.frame.findings import Finding
from derivations.frame.papers import Entry, Paper, load_paper, paper_names
from symbolic_pop import InputError


@dataclass(frozen=True)
class Record:
    """A claim and its finding. `error` is set if the computation broke off."""

    entry: Entry
    finding: Finding
    error: str = ""


@dataclass(frozen=True)
class Run:
    """The records of one paper: of its own claims, and of the results beyond it."""

    name: str
    paper: Paper
    claims: tuple[Record, ...]
    beyond: tuple[Record, ...]

    @property
    def records(self) -> tuple[Record, ...]:
        return (*self.claims, *self.beyond)


def select(targets: Sequence[str]) -> dict[str, list[Entry]]:
    """The claims that these names of papers and ids of claims stand for; by default all."""
    names = paper_names()
    chosen: dict[str, list[Entry]] = {}
    for target in targets or names:
        spelt = target.lower().replace("_", "-")
        if spelt in names:
            chosen.setdefault(spelt, []).extend(load_paper(spelt).entries)
            continue
        known = {e.id.lower(): (name, e) for name in names for e in load_paper(name).entries}
        if target.lower() not in known:
            close = difflib.get_close_matches(spelt, [*names, *known], 1)
            hints = [known[word][1].id if word in known else word for word in close]
            hint = f" (did you mean {hints[0]!r}?)" if hints else ""
            raise InputError(
                f"{target!r} is neither a paper nor a claim{hint}; "
                f"the papers are {', '.join(names)}"
            )
        name, entry = known[target.lower()]
        chosen.setdefault(name, []).append(entry)
    return chosen


def run(
    name: str,
    entries: Sequence[Entry] | None = None,
    progress: Callable[[Record], None] = lambda record: None,
) -> Run:
    """Decide these claims of a paper, by default all, in the paper's order."""
    paper = load_paper(name)

    def records(listed: Sequence[Entry]) -> tuple[Record, ...]:
        found = []
        for entry in listed:
            if entries is None or entry in entries:
                found.append(_record(entry))
                progress(found[-1])
        return tuple(found)

    return Run(name, paper, records(paper.claims), records(paper.beyond))


def _record(entry: Entry) -> Record:
    try:
        return Record(entry, entry())
    except Exception as error:  # one broken claim must not cost the results of the others
        message = f"{type(error).__name__}: {error}"
        note = f"The computation broke off. {message}"
        return Record(entry, Finding("undecided", "undecided", note=note), message)
