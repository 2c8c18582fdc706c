"""Tables in xlsx workbooks."""

import io
import warnings
import zipfile
from importlib import import_module
from typing import Any

from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model.cautions import caution
from symbolic_pop.model.cells import is_number
from symbolic_pop.model.entries import located
from symbolic_pop.model.layout import Row, ShapeError, Table
from symbolic_pop.model.limits import check_states
from symbolic_pop.model.tabletext import MAX_LINES, Tables, by_role, role_of, tables_in

MAX_UNPACKED_BYTES = 100_000_000
_MOST_CELLS = 20_000_000


def read_workbook(data: bytes, sheet: str | None) -> Tables:
    """The matrices on the named sheet, on sheets named for them, or on the one sheet with any."""
    sheets = _sheets(data, sheet)
    numeric = {name: rows for name, rows in sheets.items() if _has_numbers(rows)}
    sheets = (numeric or sheets) | {name: rows for name, rows in sheets.items() if role_of(name)}
    roles = [name for name in sheets if role_of(name)]
    if len(roles) > 1:
        return by_role([(name, _only(name, sheets[name])) for name in roles])
    found, failures = {}, []
    for name, rows in sheets.items():
        try:
            found[name] = tables_in(rows)
        except InputError as error:
            failures.append(InputError(f"sheet {name!r}: {error}"))
            if not isinstance(error, ShapeError) and len(rows) > 1:
                raise failures[-1] from None
    if not found:
        raise failures[0] if failures else InputError("there is no table in it")
    first, *others = found
    if others:
        raise InputError(
            f"the sheets {', '.join(map(repr, found))} each hold a matrix; choose one by adding "
            f"#{first} to the file's name, or call them matU, matF and matC"
        )
    if len(sheets) > 1:
        caution(f"the sheet {first!r} is read, since no other holds a square matrix")
    return found[first]


def _has_numbers(rows: list[Row]) -> bool:
    """Whether a sheet is more than notes, which can form a square too."""
    return len(rows) > 1 and any(is_number(cell) for row in rows for cell in row.cells)


def _only(name: str, rows: list[Row]) -> Table:
    with located(f"sheet {name!r}"):
        tables = list(tables_in(rows).values())
        if tables[1:]:
            raise InputError("it holds several matrices")
    return tables[0]


def _sheets(data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    """The rows of each sheet that is not empty."""
    try:
        openpyxl = import_module("openpyxl")
    except ImportError:
        raise InputError(
            "reading xlsx needs openpyxl: pip install 'symbolic-pop[xlsx]', or save it as CSV"
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")
            warnings.simplefilter("ignore")  # openpyxl reports the styles that it drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            if wanted is not None and wanted not in sheets:
                hint = suggestion(wanted, sheets) or f" (the sheets are {', '.join(sheets)})"
                raise InputError(f"there is no sheet {wanted!r}{hint}")
            chosen = {name: _rows(s) for name, s in sheets.items() if wanted in (None, name)}
    except InputError:
        raise
    except Exception:  # a damaged archive fails in zipfile, in the XML parser or in openpyxl
        raise InputError("it is not an xlsx workbook that can be read; save it as CSV") from None
    return {name: rows for name, rows in chosen.items() if rows}


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size
    rows: list[Row] = []
    count = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(values) + 10
        if len(rows) > MAX_LINES or count > _MOST_CELLS:
            check_states(count)
        if any(cells := ["" if value is None else _spelt(value) for value in values]):
            rows.append(Row(f"row {number} of the sheet", cells))
    width = max((len(row.cells) for row in rows), default=0)
    if width * len(rows) > _MOST_CELLS:
        check_states(width * len(rows))
    return [Row(place, cells + [""] * (width - len(cells))) for place, cells in rows]


def _spelt(value: Any) -> str:
    """A cell as text. A spreadsheet keeps 15 digits, so 0.1 + 0.2 there is 0.3."""
    if not isinstance(value, float):
        return str(value).strip()
    text = f"{value:.15g}"
    # A stored number is not ambiguous, as a typed 1.234 is beside decimal commas.
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
