"""``python -m derivations``."""

import argparse
import sys
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from derivations.frame import pages
from derivations.frame.papers import paper_names
from derivations.frame.reports import EXTENSIONS, FORMATS
from derivations.frame.running import Record, run, select
from symbolic_pop import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0 if every claim ran, 1 if one broke off, 2 for bad input."""
    options = _parser().parse_intermixed_args(arguments)
    try:
        return _run(options)
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m derivations", description="Recompute the claims of the papers."
    )
    parser.add_argument(
        "targets",
        nargs="*",
        metavar="PAPER",
        help=f"one of {', '.join(paper_names())}, or the id of a claim; by default every paper",
    )
    parser.add_argument("--format", choices=FORMATS, help="by default text, or as FILE's extension")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the report there")
    parser.add_argument(
        "--pages",
        action="store_true",
        help="rewrite the papers' pages and figures in docs/, and after all papers the errata",
    )
    return parser


def _format(options: argparse.Namespace) -> str:
    """The format, once it is known that a long run will not end with nowhere to write."""
    output = options.output
    if output is None:
        return options.format or "text"
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"{output}: give a file in a folder that exists")
    if not options.format and output.suffix.lower() not in EXTENSIONS:
        raise InputError(f"{output}: give --format, or end the name in {', '.join(EXTENSIONS)}")
    return options.format or EXTENSIONS[output.suffix.lower()]


def _run(options: argparse.Namespace) -> int:
    format = _format(options)
    chosen = select(options.targets)
    if options.pages and any(t.lower().replace("_", "-") not in chosen for t in options.targets):
        raise InputError("--pages needs whole papers, not single claims")
    total = len({entry.id for entries in chosen.values() for entry in entries})
    done = count(1)

    def progress(record: Record) -> None:
        outcome = f"broke off: {record.error}" if record.error else record.finding.verdict
        print(f"[{next(done)}/{total}] {record.entry.id}: {outcome}", file=sys.stderr, flush=True)

    runs = [run(name, chosen[name], progress) for name in sorted(chosen)]
    broken = any(record.error for found in runs for record in found.records)
    report = FORMATS[format](runs).encode()  # as bytes, whatever the code page and its newlines
    if options.output is not None:
        options.output.write_bytes(report)
    elif options.format or not options.pages:
        sys.stdout.buffer.write(report)
    if options.pages and not broken:
        for found in runs:
            pages.write_paper(found)
        if sorted(chosen) == paper_names():
            pages.write_errata(runs)
    return int(broken)
