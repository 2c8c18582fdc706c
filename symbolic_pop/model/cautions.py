"""Warnings about input that can be read, but is probably not what its author meant."""

import os
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from symbolic_pop.errors import suggestion

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_COLLECTOR: ContextVar[list[str] | None] = ContextVar("collector", default=None)


class InputWarning(UserWarning):
    """The input was read, but may hold a mistake, such as a misspelt name."""


def caution(message: str) -> None:
    """Hand a warning to the innermost `collected`, or else to Python's warnings."""
    if (found := _COLLECTOR.get()) is not None:
        if message not in found:
            found.append(message)
        return
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(
        (_PACKAGE, contextmanager.__code__.co_filename)
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def collected(place: str = "", then: Callable[[str], None] = caution) -> Iterator[list[str]]:
    """Gather the warnings of a block. When it ends they get the place, and go on to `then`."""
    found: list[str] = []
    token = _COLLECTOR.set(found)
    try:
        yield found
    finally:
        _COLLECTOR.reset(token)
        found[:] = [f"{place}: {message}" if place else message for message in found]
        for message in found:
            then(message)


def check_spelling(
    undeclared: Sequence[str], unused: Collection[str], known: Iterable[str]
) -> None:
    """Warn of a lone undeclared name, and of one that resembles a parameter that nothing uses."""
    for name in undeclared[:20]:
        hint = suggestion(name, unused)
        if len(undeclared) == 1:
            spare = f" (did you mean {next(iter(unused))!r}?)" if len(unused) == 1 else ""
            hint = hint or suggestion(name, known) or spare or " (if that is meant, declare it)"
        if hint:
            caution(f"{name!r} is not declared, so it is a new parameter with no value{hint}")


def check_orientation(survival: Any, births: Any = None) -> None:
    """Warn if arrays of doubles, with NaN for a formula, look like a life cycle transposed.

    Without `births` the first array is the whole matrix.
    """
    import numpy as np

    whole = survival if births is None else survival + births
    filled = whole != 0
    large = whole > 1
    up, down = (np.diagonal(filled, side) for side in (1, -1))
    if births is not None and (survival.sum(0) > 1.001).any() and (survival.sum(1) <= 1.001).all():
        sign = "the rows of T sum to at most 1, and its columns do not"
    elif births is not None and np.triu(survival, 1).any() and np.tril(births, -1).any():
        backward = not np.tril(survival, -1).any() and not np.triu(births, 1).any()
        sign = "survival leads only to earlier stages, and births to later ones" * backward
    elif np.tril(large, -1).any() and not np.triu(large, 1).any() and up.any() and births is None:
        sign = "its entries above 1, which must be births, lie below the diagonal"
    elif up.all() and not down.all() and not np.triu(filled, 2).any() and filled[2:, 0].any():
        sign = "each stage leads to the one before it, but not to the one after"
    else:
        sign = ""
    if sign:
        caution(
            f"the matrix looks transposed: {sign}. It is read as given, "
            "with entry (i, j) going from the stage of column j to the stage of row i"
        )
