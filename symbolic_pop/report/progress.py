"""How far a long run has come, and the time left."""

import sys
import threading
import time
from datetime import timedelta
from math import ceil
from typing import Any

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LINES = 10.0


class ProgressBar:
    """A bar on standard error once a run proves long; plain lines if that is not a terminal."""

    def __init__(self, shown: bool):
        self._shown, self._lock = shown, threading.Lock()
        self._bar: Any = None

    def begin(self, total: int, resumed: int) -> None:
        self._total, self._done = total, float(resumed)
        self._started = time.monotonic()
        # The pace is taken from the older mark, so that a slow start is soon forgotten.
        self._marks = [(self._started, self._done)] * 2
        self._due = self._started + _QUIET_SECONDS
        if self._shown and resumed:
            print(f"resuming: {resumed} of {total} chunks are done", file=sys.stderr)

    def advance(self, chunks: float) -> None:
        with self._lock:
            self._done += chunks
            now, (since, before), (latest, _) = time.monotonic(), *self._marks
            if chunks and now - self._started > 2 * (latest - self._started):
                self._marks = [self._marks[1], (now, self._done)]
            if self._shown and now >= self._due and before < self._done < self._total - 1e-6:
                seconds = ceil((now - since) * (self._total - self._done) / (self._done - before))
                self._show(self._done / self._total, f"{timedelta(seconds=seconds)} left", now)

    def _show(self, share: float, left: str, now: float) -> None:
        if not sys.stderr.isatty():
            print(f"[{'#' * int(20 * share):.<20}] {share:.0%}, {left}", file=sys.stderr)
            self._due = now + _SECONDS_BETWEEN_LINES
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn

            columns = BarColumn(), TaskProgressColumn(), "{task.description}"
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True)
            self._bar.add_task(left, total=1)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=share, description=left)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
