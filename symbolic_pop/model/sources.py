"""Where a table may come from: a file, a folder, a string, an array or a data frame."""

import os
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import InputError
from symbolic_pop.model import entries
from symbolic_pop.model.decoding import check_size, decode, plain_lines, read_bytes
from symbolic_pop.model.entries import located
from symbolic_pop.model.grammar import Scope
from symbolic_pop.model.layout import Row, Table, bordered, find_table
from symbolic_pop.model.limits import check_states
from symbolic_pop.model.tabletext import Tables, by_role, read_tables
from symbolic_pop.model.workbook import read_workbook

MAX_TABLE_BYTES = 50_000_000

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".m", ".json")
_MODEL_KEY = re.compile(
    rb"""(?im)^[ \t"']*+(?:(?:states|max_age|format|name|source)[ \t"']*+="""
    rb"|\[(?:parameters|species|equations|births))"
)


@dataclass(frozen=True)
class Content:
    """A file that has been read. A pipe can be read only once."""

    origin: str
    data: bytes
    sheet: str | None = None

    @classmethod
    def of(cls, origin: str) -> "Content":
        """The file of that name, which may end in # and the name of a sheet."""
        path, sheet = path_and_sheet(origin)
        if path.lower().endswith(".toml"):
            return cls(origin, read_bytes(Path(path)))
        return cls(origin, read_bytes(Path(path), MAX_TABLE_BYTES), sheet)

    @property
    def is_table(self) -> bool:
        """Whether it is a table and not a model file, by its extension or else by its keys."""
        suffix = Path(self.origin).suffix.lower()
        if suffix == ".toml" or suffix in _TABLE_SUFFIXES:
            return suffix != ".toml"
        head = self.data[:100_000].replace(b"\0", b"").replace(b"\r", b"\n")
        return not _MODEL_KEY.search(head.lstrip(b"\xef\xbb\xbf\xff\xfe"))


def path_and_sheet(origin: str) -> tuple[str, str | None]:
    """The two parts of book.xlsx#Sheet."""
    found = None if os.path.lexists(origin) else re.fullmatch(r"(?is)(.+\.xls[xm])#(.+)", origin)
    return (found[1], found[2]) if found else (origin, None)


def is_written_out(source: Any) -> bool:
    """Whether a string is a matrix itself, and not the name of a file."""
    if not isinstance(source, str) or os.path.lexists(source):
        return False
    return bool(re.match(r"\s*(?:\w+\s*=\s*)?\[|[-\d.][^;]*;", source)) or "\n" in source.strip()


def origin_of(source: Any) -> str:
    """What a message calls the source."""
    if isinstance(source, Content):
        return source.origin
    named = isinstance(source, str | os.PathLike) and not is_written_out(source)
    return os.fspath(source) if named else ""


def read_source(source: Any) -> Tables:
    """The matrices in any source."""
    if is_written_out(source):
        check_size(len(source), MAX_TABLE_BYTES)
        return read_tables(plain_lines(source))
    if isinstance(source, str | os.PathLike):
        if os.path.isdir(source):
            return _folder(Path(source))
        source = Content.of(os.fspath(source))
    if not isinstance(source, Content):
        return {"matA": _frame(source) if hasattr(source, "columns") else _array(source)}
    if source.data.startswith(b"PK\x03\x04"):
        return read_workbook(source.data, source.sheet)
    if not source.is_table:
        raise InputError("it is a model file, where a table was expected")
    return read_tables(decode(source.data))


def _folder(folder: Path) -> Tables:
    """COMPADRE's matrices, each in a file with its name."""
    named = []
    for path in sorted(folder.glob("*")):
        if (role := re.search(r"(?i)mat[AUFC](?![a-z])", path.stem)) and path.is_file():
            with located(path.name):
                named += [(role[0], table) for table in read_source(path).values()]
    if not named:
        raise InputError("cannot be read: Is a directory, with no files named matU and matF in it")
    return by_role(named)


def _array(given: Any) -> Table:
    if hasattr(given, "shape") and given.shape:
        check_states(max(given.shape))
    return find_table(_rows(given.toarray() if hasattr(given, "toarray") else given), False)


def _rows(given: Any) -> list[Row]:
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(object), np.nan)
    if isinstance(given, np.ndarray) and given.dtype.kind == "f" and given.itemsize != 8:
        given = given.astype(str)  # as a double, the 0.1 of a float32 would gain digits
    lines = entries.sequence(given.tolist() if hasattr(given, "tolist") else given)
    check_states(len(lines) - 1)
    rows = []
    for i, line in enumerate(lines, 1):
        with located(f"row {i}"):
            rows.append(Row("", list(map(_spelt, entries.sequence(line)))))
    return rows


def _spelt(cell: Any) -> str:
    if isinstance(cell, str | float | Decimal | None) or type(cell).__name__ == "NAType":
        return str(cell).strip()
    if type(cell) is int and abs(cell) < 10**40:
        return str(cell)
    return as_text(entries.expression(cell, Scope()))


def _frame(frame: Any) -> Table:
    """A data frame, with stage names in its index, or in a first column as from read_csv."""
    check_states(max(frame.shape) - 1)
    header = [str(name).strip() for name in frame.columns]
    if not all(frame.shape) or len(set(header)) < len(header):
        raise InputError("the frame is empty, or has two columns with one name")
    columns = [_rows(frame[name].to_numpy()[np.newaxis])[0].cells for name in frame.columns]
    body = [list(line) for line in zip(*columns, strict=True)]
    if len(header) == len(body) + 1:
        lines = [["", *header[1:]], *body]
    elif len(header) == len(body):
        index = getattr(frame, "index", range(len(body)))
        lines = [
            ["", *header],
            *([str(i).strip(), *row] for i, row in zip(index, body, strict=True)),
        ]
    else:
        raise InputError(
            f"the matrix must be square, but the frame has {len(body)} rows and {len(header)} "
            "columns; if the file has no header, read it with header=None"
        )
    return bordered(lines[0], [Row("", line) for line in lines[1:]])
