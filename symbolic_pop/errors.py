"""The exceptions that the package raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class SymbolicPopError(Exception):
    """Base of every exception that the package raises on purpose."""


class InputError(SymbolicPopError, ValueError):
    """A model, file or argument cannot be used. The message names the place and the cause."""


class UndecidedError(SymbolicPopError):
    """A quantity does not exist for this model, or is out of reach. The message says why."""


class SelfCheckError(SymbolicPopError):
    """The independent verifier rejected one of our own results: a bug in this package."""


class TooLargeError(UndecidedError):
    """A computation would pass its size budget, so a caller should fall back or skip it."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail `` (did you mean 'x'?)`` of an error message, or nothing."""
    by_case = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_case, n=1)
    return f" (did you mean {by_case[close[0]]!r}?)" if close else ""
