"""Tables as text: delimited, aligned with spaces, or in the brackets of MATLAB, Python or JSON."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from symbolic_pop.errors import InputError
from symbolic_pop.model.brackets import is_bracketed, matrix_in, named_matrices
from symbolic_pop.model.cautions import caution, collected
from symbolic_pop.model.cells import is_number
from symbolic_pop.model.entries import located
from symbolic_pop.model.layout import Row, ShapeError, Table, find_table
from symbolic_pop.model.limits import MAX_STATES, check_states
from symbolic_pop.model.lines import split_line

#: The matrices of one source by their COMPADRE names. A lone matrix without one is matA.
Tables = dict[str, Table]

_ROLES = {
    "matA": "a|projection",
    "matU": "u|t|s|p|transitions?|survival",
    "matF": "f|fertility|fecundity|births",
    "matC": "c|clonal(?:ity)?",
}
_COMPADRE = re.compile("(?i)mat[AUFC]")
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?A])|%|//|```)")
# Numbers between spaces, whose commas are then decimal marks.
_SPACED = re.compile(
    r" *+(?:[^\d\s,]\w*+ ++)?+[0-9]++(?:,[0-9]++)?+(?: ++[0-9]++(?:,[0-9]++)?+)++ *+"
)
_R_INDEX = re.compile(r"\[,[0-9]+\]|\[[0-9]+,\]")
#: Four matrices with their names, and room for titles and notes.
MAX_LINES = 5 * MAX_STATES


def role_of(title: str) -> str | None:
    """The matrix that a title, a sheet or a file is named for: ``matU`` for "Survival"."""
    words = re.sub(r"[\W_]+", " ", title[:80].lower()).replace("matrix", "").strip()
    found = (
        role for role, names in _ROLES.items() if re.fullmatch(f"(?:mat ?)?(?:{names})", words)
    )
    return next(found, None)


def by_role(named: Sequence[tuple[str, Table]]) -> Tables:
    """Matrices under the roles that their titles give them."""
    if len(named) == 1:
        title, table = named[0]
        return {f"mat{title[-1].upper()}" if _COMPADRE.fullmatch(title) else "matA": table}
    tables: Tables = {}
    for title, table in named:
        role = role_of(title)
        if role is None or role in tables:
            which = f"is called {title[:40]!r}" if title else "has no name"
            raise InputError(
                f"there are {len(named)} matrices, and one {which}; "
                "keep one, or call them matU, matF and matC, each name once"
            )
        tables[role] = table
    return tables


def read_tables(text: str) -> Tables:
    """The matrices in a text.

    >>> read_tables("[0 2; 1/2 1 - m]")["matA"].cells
    [['0', '2'], ['1/2', '1 - m']]
    """
    lines = _lines(text)
    if lines and lines[0][1].lstrip().startswith("{"):
        return _from_json("\n".join(line for _, line in lines))
    delimiters = ["\t", ";", "|", ",", " "]
    if lines and (declared := re.fullmatch(r'"?sep=([^"])"?', lines[0][1].rstrip(" "))):
        delimiters, lines = [declared[1]], lines[1:]
    text = "\n".join(line for _, line in lines)
    if _R_INDEX.search(text):
        delimiters = [" "]
    elif is_bracketed(text):
        return by_role(named_matrices(text))
    elif len(lines) == 1 and ";" in text.rstrip("; "):
        return {"matA": matrix_in(text)}
    elif "," in delimiters[1:] and any(map(_SPACED.fullmatch, (line for _, line in lines[-5:]))):
        delimiters[-2:] = " ", ","
    return _delimited(lines, delimiters)


def _delimited(lines: Sequence[tuple[str, str]], delimiters: Sequence[str]) -> Tables:
    """The matrices under the first delimiter that makes them square."""
    failures: list[ShapeError] = []
    for delimiter in delimiters:
        rare = sum(delimiter in line for _, line in lines) < min(2, len(lines))
        if rare and delimiter != delimiters[-1]:
            continue
        if len(lines) > MAX_STATES + 1:  # splitting them all would take seconds
            check_states(len(split_line(lines[len(lines) // 2][1], delimiter)) - 2)
        try:
            with collected(then=lambda _: None) as warnings:
                tables = tables_in([Row(at, split_line(line, delimiter)) for at, line in lines])
        except ShapeError as error:
            failures.append(error)
            continue
        if failures and any(len(table.cells) == 1 for table in tables.values()):
            continue  # any line is one cell, if it is split at a sign that it lacks
        for warning in warnings:
            caution(warning)
        return tables
    raise failures[0]


def _lines(text: str) -> list[tuple[str, str]]:
    """The lines that hold something, each with its place."""
    if '"' in text and not text.lstrip().startswith("{"):  # a quoted name may be wrapped
        text = re.sub(
            r'"[^"]*+"', lambda m: m[0].replace("\n", " ") if len(m[0]) < 80 else m[0], text
        )
    found, number, start = [], 1, 0
    for count, match in enumerate(re.finditer(r"(?m)^[^\S\n]*+[\t,;|: -]*+[^\n]++", text)):
        number += text.count("\n", start, match.start())
        start, line = match.start(), match[0]
        if count > MAX_LINES:
            raise InputError(f"there are more than {MAX_LINES:,} lines")
        if max(map(line.count, "\t;,|")) > MAX_LINES and "[" not in line:
            check_states(len(line))
        if _COMMENT.match(line):
            line = line.lstrip("#%/ \t") if role_of(line) else ""
        if line.strip():
            found.append((f"line {number}", line))
    return found


def tables_in(rows: Sequence[Row]) -> Tables:
    """One matrix, or several: each under its title, or side by side as COMPADRE prints them."""
    rows = [row for row in rows if any(row.cells)]
    titles = [(k, title) for k, row in enumerate(rows) if (title := _title(row))]
    if len({role_of(title) for _, title in titles}) > 1 and len(rows) >= 2 * len(titles):
        ends = [k for k, _ in titles[1:]] + [len(rows)]
        named = []
        for (k, title), end in zip(titles, ends, strict=True):
            in_corner = sum(map(bool, rows[k].cells)) > 2  # then its row is the header
            try:
                named.append((title, find_table(rows[k if in_corner else k + 1 : end])))
            except InputError as error:
                raise type(error)(f"{title}: {error}") from None
        return by_role(named)
    if beside := list(_side_by_side(rows)):
        return by_role(beside)
    return by_role([(titles[0][1] if titles else "", find_table(rows))])


def _title(row: Row) -> str:
    """The name of a matrix, if the row holds nothing else or has it in the corner."""
    filled = [cell for cell in row.cells if cell]
    if _COMPADRE.fullmatch(filled[0]):
        return filled[0]
    title = " ".join(filled[:3]).lstrip("$")
    alone = len(filled) == 1 or (len(filled) == 2 and re.search("(?i)matrix|=", title))
    return title if alone and role_of(title) else ""


def _side_by_side(rows: Sequence[Row]) -> Iterator[tuple[str, Table]]:
    """Columns U1, U2, ..., F1, F2, ..., or R's matU.U1, matU.U2, ..."""
    header = rows[0].cells if rows else []
    columns: dict[str, list[int]] = {}
    for j, name in enumerate(header):
        if found := re.fullmatch(r"mat([AUFC])[._].+|([AUFC])[0-9]+", name):
            columns.setdefault(f"mat{found[1] or found[2]}", []).append(j)
    square = all(len(places) == len(rows) - 1 for places in columns.values())
    if {"matU", "matF"} <= columns.keys() and square:
        if any(len(row.cells) != len(header) for row in rows):
            raise ShapeError("the rows do not all have as many cells as the header")
        named = not is_number(rows[1].cells[0]) and all(0 not in c for c in columns.values())
        for role, places in columns.items():
            places = [0, *places] if named else places
            part = [Row(row.place, [row.cells[j] for j in places]) for row in rows[1:]]
            yield role, find_table(part, labelled=named)


def _from_json(text: str) -> Tables:
    """An object with the keys matU, matF and matC, each a list of rows or a MATLAB string."""
    try:
        data = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    named = []
    for key, given in data.items():
        if role_of(key):
            with located(key):
                named.append((key, _json_matrix(given)))
    if not named:
        raise InputError("expected a JSON object with the key matA, or matU and matF")
    return by_role(named)


def _json_matrix(given: Any) -> Table:
    if isinstance(given, str):
        return matrix_in(given.strip(" []"))
    if not isinstance(given, list) or not all(isinstance(row, list) for row in given):
        raise InputError("expected a list of rows")
    check_states(len(given))
    rows = [Row("", [c.strip() if isinstance(c, str) else "" for c in row]) for row in given]
    return find_table(rows, labelled=False)
