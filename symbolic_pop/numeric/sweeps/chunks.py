"""Running a sweep in chunks: here or on an executor, and resuming one that was cut short."""

import contextlib
import io
import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from concurrent.futures import ThreadPoolExecutor as Threads
from contextvars import ContextVar
from functools import cache, cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from symbolic_pop.numeric.sweeps.cache import digest, fetch, folder, prune, store
from symbolic_pop.numeric.sweeps.kernels import Array, Backend

Arrays = Mapping[str, Array]
#: Told what further share of a chunk is done.
Tick = Callable[[float], None]

#: A run that ends sooner is not worth saving.
_UNSAVED_SECONDS = 1.0
_MOST_SUBMITTED = 1024
_FINISHED: ContextVar[list["Checkpoints"] | None] = ContextVar("finished", default=None)


class Sweep(Protocol):
    """Work in independent chunks. It can be pickled, and a chunk's result depends on it alone."""

    @property
    def backend(self) -> Backend: ...

    def places(self) -> Sequence[Any]:
        """For each chunk, the index of its part of the result's arrays."""

    def identity(self) -> Sequence[object]:
        """Everything that the result depends on."""

    def chunk(self, place: Any, tick: Tick) -> Arrays:
        """One part of each array."""


@cache
def _own_code() -> str:
    """A digest of the package, since another version may give other answers."""
    files = sorted(Path(__file__).parents[2].rglob("*.py"))
    return digest(np.__version__, *(path.read_bytes() for path in files))


class Checkpoints:
    """The finished chunks of one sweep, on disk."""

    def __init__(self, sweep: Sweep):
        self._sweep, self._root = sweep, folder("resume")
        self._started = time.monotonic()
        self._unsaved: list[tuple[int, Arrays]] = []

    @cached_property
    def _key(self) -> str:
        return digest(_own_code(), *self._sweep.identity())

    def saved(self, count: int) -> Iterator[tuple[int, Arrays]]:
        """The chunks that an earlier run of the same sweep finished."""
        if self._root and any(self._root.iterdir()) and (self._root / self._key).is_dir():
            for k in range(count):
                if content := fetch(self._root / self._key / str(k), f"{self._key} {k}"):
                    yield k, dict(np.load(io.BytesIO(content), allow_pickle=False))

    def add(self, k: int, part: Arrays) -> None:
        """Note a finished chunk."""
        self._unsaved.append((k, part))
        if time.monotonic() - self._started > _UNSAVED_SECONDS:
            self.flush()

    def flush(self) -> None:
        """Write what is noted. A full disk costs only the power to resume."""
        while self._unsaved:
            k, part = self._unsaved[-1]
            if self._root:
                with contextlib.suppress(OSError):
                    (self._root / self._key).mkdir(mode=0o700, exist_ok=True)
                    np.savez(archive := io.BytesIO(), **part)  # type: ignore[arg-type]
                    store(self._root / self._key / str(k), f"{self._key} {k}", archive.getvalue())
            self._unsaved.pop()

    def discard(self) -> None:
        """Remove the files."""
        if self._root and any(self._root.iterdir()):
            shutil.rmtree(self._root / self._key, ignore_errors=True)
            prune(self._root)


@contextlib.contextmanager
def keeping_chunks() -> Iterator[None]:
    """Keep the chunks of sweeps that finish inside, until their results are safely written."""
    if _FINISHED.get() is not None:
        yield
        return
    finished: list[Checkpoints] = []
    token = _FINISHED.set(finished)
    try:
        yield
    except BaseException:
        for checkpoints in finished:
            checkpoints.flush()
        raise
    finally:
        _FINISHED.reset(token)
    for checkpoints in finished:
        checkpoints.discard()


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Meter(Protocol):
    """What is told of a sweep's progress."""

    def begin(self, total: int, resumed: int) -> None: ...
    def advance(self, chunks: float) -> None: ...


def fill(
    result: Arrays, sweep: Sweep, executor: Executor | None, resume: bool, meter: Meter
) -> None:
    """Put every chunk into the result's arrays."""
    places = sweep.places()
    todo = dict(enumerate(places))

    def put(k: int, part: Arrays) -> Arrays:
        place = todo.pop(k)
        for name, array in result.items():
            array[place] = part[name]
        return {name: array[place] for name, array in result.items()}

    checkpoints = Checkpoints(sweep) if resume else None
    for k, part in checkpoints.saved(len(places)) if checkpoints else ():
        put(k, part)
    meter.begin(len(places), len(places) - len(todo))
    try:
        with contextlib.closing(_finished(sweep, dict(todo), executor, meter)) as finished:
            for k, part in finished:
                views = put(k, part)
                if checkpoints:
                    checkpoints.add(k, views)
    except BaseException:
        if checkpoints:
            checkpoints.flush()
        raise
    if checkpoints:
        held = _FINISHED.get()
        checkpoints.discard() if held is None else held.append(checkpoints)


def _finished(sweep: Sweep, todo: dict[int, Any], executor: Executor | None, meter: Meter) -> Any:
    """The chunks as they finish."""
    if executor is not None:
        for done in _submitted(partial(_remote, sweep), todo, executor, _MOST_SUBMITTED):
            meter.advance(1)
            yield done
        return
    stopped = threading.Event()

    def local(place: Any) -> Arrays:
        left = 1.0

        def tick(share: float) -> None:
            nonlocal left
            if stopped.is_set():
                raise CancelledError
            meter.advance(min(share, left))
            left -= min(share, left)

        part = sweep.chunk(place, tick)
        meter.advance(left)
        return part

    workers = min(cores(), len(todo)) if sweep.backend == "compiled" else 1
    if workers <= 1:
        yield from ((k, local(place)) for k, place in todo.items())
        return
    with Threads(workers) as threads:
        try:
            yield from _submitted(local, todo, threads, 2 * workers)
        finally:
            stopped.set()


def _remote(sweep: Sweep, place: Any) -> Arrays:
    return sweep.chunk(place, lambda share: None)


def _submitted(
    work: Callable[[Any], Arrays], todo: dict[int, Any], executor: Executor, most: int
) -> Iterator[tuple[int, Arrays]]:
    waiting = iter(todo.items())
    running: dict[Future[Arrays], int] = {}
    try:
        while True:
            for k, place in islice(waiting, most - len(running)):
                running[executor.submit(work, place)] = k
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
