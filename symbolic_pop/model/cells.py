"""The cells of a table, from the way that spreadsheets write them to the grammar."""

import re
from collections.abc import Callable
from fractions import Fraction

from symbolic_pop.errors import InputError
from symbolic_pop.model.entries import located
from symbolic_pop.model.limits import MAX_LENGTH
from symbolic_pop.model.typography import typed

Grid = list[list[str]]

#: A decimal number that is certain to be within the limits, and within the range of doubles.
_PLAIN = (
    r"[-+]?+(?:[0-9]{1,40}+(?:\.[0-9]{0,99}+)?+|\.[0-9]{1,99}+)(?:[eE][-+]?+0?[0-9]{1,2})?"
    r"|[1-9](?:\.[0-9]{0,99}+)?+[eE]-(?:[12][0-9]{2}|3[01][0-9]|32[0-3])|[3-9](?:\.[0-9]{0,99})?e-324"
)
PLAIN = re.compile(_PLAIN)
_PLAIN_ROW = re.compile(f"(?:(?:{_PLAIN})\0)*+")
_FRACTION = re.compile(r"([0-9]{1,40}(?:\.[0-9]{1,40})?) ?/ ?([1-9][0-9]{0,39})")
_NUMBER = re.compile(r"[-+−–]?[.,]?[0-9][0-9.,]*+(?:[eE][-+−]?[0-9]+)?(?:/[0-9]+| ?%)?")
_MISSING = re.compile(
    r"(?i:n/a|[-+]?infinity|n\.[ad]\.?|<na>|nan|null|none|missing|#[a-z/0_]+[!?]?|#+)|NA|na|ND|[-–—−.?*…]*"
)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(
    r"\d\d?([-/.])\d\d?\1(?:19|20)\d\d\b.*|(?:19|20)\d\d([-/])\d\d?\2\d\d?(?:[ T].*)?"
    rf"|\d\d?/\d\d?/\d\d|0\d/\d\d|\d\d?[-. ]+{_MONTH}(?:-\d+)?|{_MONTH}[- ]\d+",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([ '’\u00a0\u202f\u2009.,])[0-9]{3}(?:\1[0-9]{3})*")
_WITH_COMMA = re.compile(r"(?<![\w.])([0-9]++),(?=[0-9])")
_WITH_POINT = re.compile(r"[0-9]\.[0-9]|^\.[0-9]")
_SEVERAL_ARGUMENTS = re.compile(r"\b(?:min|max|piecewise)\s*\(")


def is_number(cell: str) -> bool:
    """Whether the cell is a number or a fraction, with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or holds a mark for a missing value."""
    return bool(_MISSING.fullmatch(cell))


def is_plain(row: list[str]) -> bool:
    """Whether every cell is `PLAIN`. One match for a row keeps a million cells quick."""
    return bool(_PLAIN_ROW.fullmatch("\0".join(row) + "\0"))


def as_fraction(cell: str) -> Fraction | None:
    """The value of a plain number or of a simple fraction."""
    if found := _FRACTION.fullmatch(cell):
        return Fraction(found[1]) / int(found[2])
    return Fraction(cell) if PLAIN.fullmatch(cell) else None


def cleaned(grid: Grid, place: Callable[[int, int], str]) -> Grid:
    """The cells in the model file's grammar. `place` names the cell in row i and column j.

    >>> cleaned([["0,5", "1.200,5"], ["30%", "=1/3"]], lambda i, j: "")
    [['0.5', '1200.5'], ['30/100', '1/3']]
    """
    odd = {cell for row in grid if not is_plain(row) for cell in row if not PLAIN.fullmatch(cell)}
    if not odd:
        return grid
    distinct = {cell for row in grid for cell in row}
    # 1,234 and 1.234 prove nothing by themselves, so the other cells must tell the decimal mark.
    telling = [cell for cell in distinct if not _GROUPED.fullmatch(cell)]
    marks = {"." for cell in telling if _WITH_POINT.search(cell) and "," not in cell}
    marks |= {"," for cell in telling if "," in cell and is_number(cell) and "." not in cell}
    spelt: dict[str, str] = {}
    for i, row in enumerate(grid):
        for j, cell in enumerate(row):
            if cell not in spelt and (cell in odd or "," in marks):
                try:
                    spelt[cell] = _cell(cell, marks)
                except InputError:
                    with located(place(i, j)):
                        raise
    return [[spelt.get(cell, cell) for cell in row] for row in grid]


def _cell(cell: str, marks: set[str]) -> str:
    if len(cell) > MAX_LENGTH:
        raise InputError(f"the expression is longer than {MAX_LENGTH:,} characters")
    if is_missing(cell):
        what = f"{cell[:20]!r} is not a number" if cell else "the cell is empty"
        raise InputError(f"{what}; a missing value is never read as 0, so write 0 for none")
    if cell.upper() in ("TRUE", "FALSE"):
        raise InputError(f"{cell!r} is not a number")
    if _DATE.fullmatch(cell):
        raise InputError(
            f"{cell[:30]!r} is a date. Spreadsheets turn fractions such as 1/2 into dates; "
            "type =1/2 or 0.5 there"
        )
    if cell.startswith("=") and re.search(r"\b[A-Z]{1,3}\$?[0-9]", cell):
        raise InputError(f"{cell[:30]!r} refers to other cells; save the values, not the formulas")
    cell = typed(cell).removeprefix("=")
    if cell.endswith("%") and is_number(number := cell[:-1].rstrip()):
        return f"{_decimal(number, marks)}/100"
    return _decimal(cell, marks)


def _decimal(cell: str, marks: set[str]) -> str:
    """The cell with decimal points, and without separators of thousands."""
    if grouped := _GROUPED.match(cell):
        separator, rest = grouped[1], cell[grouped.end() :]
        digits = grouped[0].replace(separator, "")
        if re.fullmatch(r"[.,][0-9]+", rest):
            return f"{digits}.{rest[1:]}" if rest[0] != separator else cell
        if not rest:
            if separator not in ".," or cell.count(separator) > 1:
                return digits
            if marks == {separator} or (separator == "." and not marks):
                return cell.replace(",", ".")
            raise InputError(
                f"{cell!r} may be {digits} or {cell.replace(',', '.')} with a decimal point; "
                f"write {digits}, or add a zero as in {cell}0"
            )
    return cell if _SEVERAL_ARGUMENTS.search(cell) else _WITH_COMMA.sub(r"\1.", cell)
