"""The options that `map` and `orbit` share."""

import contextlib
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError
from importlib import import_module
from typing import Annotated, Any

import typer

from symbolic_pop.errors import InputError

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
