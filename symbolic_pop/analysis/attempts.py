"""The parts of an analysis, each of which may turn out to be undecided."""

from collections.abc import Callable, Mapping
from typing import Any

from symbolic_pop.errors import UndecidedError


class Attempts:
    """Does parts, and keeps in `skipped` the reason for each that cannot be done."""

    def __init__(self) -> None:
        self.skipped: dict[str, str] = {}

    def of(self, parts: Mapping[str, Callable[[], Any]]) -> dict[str, Any]:
        """The results of those that could be done."""
        done = {}
        for key, part in parts.items():
            try:
                done[key] = part()
            except UndecidedError as error:
                self.skipped[key] = str(error)
        return done
