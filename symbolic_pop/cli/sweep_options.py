"""The options that `map` and `orbit` share, and how their large results leave the program."""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from symbolic_pop.cli import options
from symbolic_pop.errors import InputError

if TYPE_CHECKING:
    from symbolic_pop.analysis.result import Result

TransientOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="Steps that the exponents leave out. By default a fifth."),
]
BackendOption = Annotated[
    str, typer.Option(metavar="NAME", help="numpy, or compiled: C on every core, same answers.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
ResumeOption = Annotated[
    bool, typer.Option(help="Save finished chunks, and use those of an interrupted run.")
]

_CONNECTING_SECONDS = 10


def chosen_format(format: str | None, output: Path | None) -> str:
    """The format. A result that could not be written is refused before the work is done."""
    from symbolic_pop.report.output import choose_format

    format = choose_format(format, output)
    if output is None:
        if format in ("npz", "png", "pdf") and sys.stdout.isatty():
            raise InputError(f"{format} is not text; name a file for it, as in -o result.{format}")
    elif output.is_dir():
        raise InputError(f"{output}: cannot be written: it is a folder")
    elif not output.exists() and not os.access(output.parent, os.W_OK):
        raise InputError(f"{output}: cannot be written: {output.parent} is missing or read-only")
    return format


@contextlib.contextmanager
def running(backend: str, scheduler: str | None, resume: bool) -> Iterator[dict[str, Any]]:
    """The keywords that say how a sweep runs. Its chunks are kept until the block ends."""
    from symbolic_pop.numeric.sweeps.chunks import keeping_chunks

    try:
        with _client(scheduler) as client, keeping_chunks():
            yield {"backend": backend, "executor": client, "progress": True, "resume": resume}
    except KeyboardInterrupt:
        again = "; the same command resumes from the finished chunks" * resume
        print(f"interrupted{again}", file=sys.stderr)
        raise typer.Exit(130) from None


@contextlib.contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'symbolic-pop[dask]'") from None
    try:
        if not address.strip():
            raise ValueError("expected an address, such as tcp://HOST:8786")
        client = distributed.Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: {error}") from None
    with client:
        if not client.nthreads():
            print("waiting for a worker to join the cluster", file=sys.stderr)
        try:
            yield client
        except ModuleNotFoundError as error:
            raise InputError(f"{error}; every worker needs symbolic-pop installed") from None
        except (distributed.KilledWorker, CancelledError) as error:
            raise InputError(f"--scheduler {address}: the cluster gave up: {error}") from None


def deliver(result: "Result", format: str, output: Path | None, warnings: Iterable[str]) -> None:
    """Like `options.deliver`, but a table of data is never held whole."""
    from symbolic_pop.report import as_csv, as_npz

    writers = {"csv": as_csv.write, "npz": as_npz.write}
    if format not in writers:
        options.deliver(result, format, output, warnings)
        return
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if output is None:
        writers[format](result._document(), sys.stdout.buffer)
    else:
        result.save(output, format)
