"""A Document's columns as CSV, a block of rows at a time so that memory stays flat."""

import io
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import IO, Any

import numpy as np

from symbolic_pop.errors import InputError
from symbolic_pop.report.document import Document

_CELLS_AT_ONCE = 1 << 18


class LazyColumn(Sequence[Any]):
    """A column that is never held whole.

    `pick` turns an array of row numbers into their cells, or into positions in `labels`.
    """

    def __init__(self, length: int, pick: Callable[[Any], Any], labels: Any = None):
        self._length, self._pick, self._labels = length, pick, labels

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        rows = range(self._length)[index]
        picked = self._pick(np.asarray(rows))
        return picked if self._labels is None else np.asarray(self._labels)[picked]

    @cached_property
    def _spelled(self) -> Any:
        return np.array(_texts(self._labels), dtype=object)

    def texts(self, start: int, stop: int) -> list[str]:
        """These rows as CSV fields."""
        picked = self._pick(np.arange(start, stop))
        return _texts(picked) if self._labels is None else self._spelled[picked].tolist()


def render(document: Document) -> str:
    """One header row, then the columns side by side."""
    write(document, data := io.BytesIO())
    return data.getvalue().decode()


def write(document: Document, file: IO[bytes]) -> None:
    """The same, into a file."""
    if not document.columns:
        raise InputError("this result has no table of data, so it has no csv format")
    names, columns = zip(*document.columns, strict=True)
    (length,) = set(map(len, columns))
    file.write(_lines([[_field(name)] for name in names]))
    height = max(1, _CELLS_AT_ONCE // len(columns))
    for start in range(0, length, height):
        stop = min(start + height, length)
        block = [
            cells.texts(start, stop) if isinstance(cells, LazyColumn) else _texts(cells[start:stop])
            for cells in columns
        ]
        file.write(_lines(block))


def _lines(columns: Sequence[Sequence[str]]) -> bytes:
    return ("\n".join(map(",".join, zip(*columns, strict=True))) + "\n").encode("utf-8", "replace")


def _texts(cells: Any) -> list[str]:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu":
        return list(map(repr, cells.tolist()))
    return list(map(_field, cells))


def _field(cell: Any) -> str:
    if not isinstance(cell, str):
        cell = "" if cell is None else str(cell)
    elif cell.lstrip().startswith(("=", "+", "-", "@")):
        cell = f"'{cell}"  # or a spreadsheet would run it as a formula
    return '"' + cell.replace('"', '""') + '"' if any(c in cell for c in ',"\r\n') else cell
