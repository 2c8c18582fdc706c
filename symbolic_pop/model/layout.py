"""Finding the matrix in a grid of cells: its title, its header and its column of stage names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model import cells
from symbolic_pop.model.cautions import caution
from symbolic_pop.model.cells import Grid, is_number
from symbolic_pop.model.limits import MAX_LABEL, check_states
from symbolic_pop.model.typography import normal_form

_CORNER = re.compile(
    r"(?i)(?:life[ _-]?)?(?:stage|state|class|age|size|name|index|row|fate|matrix|to\b|from\b"
    r"|unnamed).*|.*(?:\\|\b(?:stage|class)).*|\.\.\.1|mat[AUFC]"
)
# What R, pandas and MATLAB call a column that has no name.
_NUMBERED = re.compile(r"(?:V|X|Var|[AUFC]|\[,|\[|Column ?|Unnamed: )?([0-9]{1,6})(?:,?\])?")
_DIRECTION = re.compile(r"(?i)^(?:from|to)[ _.:]+|\s*\(t(?: ?\+ ?1)?\)$")


class Row(NamedTuple):
    """The cells of one line, and that line's place in its file."""

    place: str
    cells: list[str]


class ShapeError(InputError):
    """The cells do not form a square matrix, as happens when they are split at the wrong sign."""


@dataclass(frozen=True)
class Table:
    """A square matrix of cells as they were typed, with its rows in the order of its columns.

    Attributes:
        labels: The names of the stages, or None.
        places: Where each row stands in its file.
    """

    cells: Grid
    labels: tuple[str, ...] | None
    places: Sequence[str]

    def place(self, i: int, j: int) -> str:
        """Words that lead a person to a cell."""
        stages = f"{self.labels[j]} to {self.labels[i]}" if self.labels else ""
        details = ", ".join(filter(None, (self.places[i], stages)))
        return f"row {i + 1}, column {j + 1}" + (f" ({details})" if details else "")

    def reordered(self, order: Sequence[int]) -> "Table":
        """The table with its stages in another order."""
        grid = [[self.cells[i][j] for j in order] for i in order]
        labels = self.labels and tuple(self.labels[i] for i in order)
        return Table(grid, labels, [self.places[i] for i in order])


def find_table(rows: Sequence[Row], labelled: bool = True) -> Table:
    """The matrix among rows that are not blank. Unless `labelled`, every cell is an entry.

    >>> lines = [["Table 1"], ["", "J", "A"], ["A", "0.5", "0.8"], ["J", "0", "2"]]
    >>> table = find_table([Row("", line) for line in lines])
    >>> table.labels, table.cells
    (('J', 'A'), [['0', '2'], ['0.5', '0.8']])
    """
    if not any(any(row.cells) for row in rows):
        raise ShapeError("there is no table in it")
    if not labelled:
        return _square(rows, None)
    rows = _without_remarks(rows)
    first, *rest = (row.cells for row in rows)
    width = max(len(row.cells) for row in rows)
    check_states(min(len(rows), width) - 1)
    column = [row[0] if row else "" for row in rest]
    short = len(first) == len(rest) == width - 1 and all(len(row) == width for row in rest)
    if short and _are_labels(first) and _are_labels(column):
        return bordered(["", *first], rows[1:])  # R leaves out the corner
    if len(first) == len(rows) == width and rest and _is_border(first, column, rest):
        return bordered(first, rows[1:])
    if len(rest) == width == len(first) and _are_labels(first):
        if not any(map(is_number, first)) and len({*first[1:]} & {*column}) >= max(2, width - 1):
            raise InputError(
                f"the first column has {unmatched(column, first[1:])}, which the header lacks; "
                "remove a row of totals"
            )
        _doubt_numbers(first, "row")
        return _square(rows[1:], _names(first))
    if len(rows) == width - 1 and _are_labels(column := [first[0], *column]):
        if len(set(first[1:]) & set(column)) >= max(2, len(column) - 1):
            raise InputError(f"the header names {width - 1} stages, but {len(rest)} rows follow it")
        _doubt_numbers(column, "column")
        return _square([Row(row.place, row.cells[1:]) for row in rows], _names(column))
    table = _square(rows, None)
    _doubt_words(table.cells)
    return table


def _square(rows: Sequence[Row], labels: tuple[str, ...] | None) -> Table:
    size = len(rows)
    for row in rows:
        if len(row.cells) != size:
            widths = {len(other.cells) for other in rows}
            if len(widths) == 1:
                raise ShapeError(
                    f"the matrix must be square, but it has {size} rows and {widths.pop()} columns"
                    + (", names, totals and notes included" if size > 1 else "")
                )
            raise ShapeError(
                f"{row.place or 'a row'} has {len(row.cells)} cells, and another has "
                f"{max(widths - {len(row.cells)})}; a missing value is never read as 0"
            )
    check_states(size)
    return Table([row.cells for row in rows], labels, [row.place for row in rows])


def _is_words(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    if not filled:
        return False
    letters = any(c.isalpha() for c in filled[0]) and not cells.is_missing(filled[0])
    return letters and not is_number(filled[0]) and 2 * sum(map(is_number, filled)) <= len(filled)


def _without_remarks(rows: Sequence[Row]) -> list[Row]:
    """The rows without titles above, notes below and empty columns."""
    rows = [row for row in rows if any(row.cells)]
    counts = [sum(map(bool, row.cells)) for row in rows]
    sample = [count for row, count in zip(rows, counts, strict=True) if not _is_words(row)]
    sample = sample or [count for count in counts if count > 1] or counts
    width = max(set(sample), key=lambda count: (sample.count(count), count))
    names = {next(filter(None, row.cells)) for row in rows}

    def is_remark(k: int) -> bool:
        filled = [cell for cell in rows[k].cells if cell]
        if not _is_words(rows[k]) or not names.isdisjoint(filled[1:]):
            return False
        if width <= 2 and len(filled) == 1:  # it may be the header or the entry of one class
            return end - start > 2 or (" " in filled[0] and end - start > 1 and k == start)
        if k > start:
            return not width - 1 <= len(filled) <= width + 1
        if len(rows[k].cells[0].split()) > 3 and _is_words(Row("", rows[k + 1].cells[:1])):
            return True  # a sentence above named rows, none of whose names it repeats
        if not _are_labels(filled) and end - k - 1 == width == len(filled):
            return True  # words with a year, say, above a matrix that is square without them
        lacks_corner = len(filled) == width - 1 == end - k - 1
        return not (lacks_corner or len(filled) == width or (filled[1:] and not rows[k].cells[0]))

    start, end = 0, len(rows)
    while end - start > 1 and is_remark(end - 1):
        end -= 1
    while end - start > 1 and is_remark(start):
        start += 1
    # A title may have as many words as the table has columns. Then there are too many rows.
    while end - start > width + 1 and _is_words(rows[start]):
        caution(f"{rows[start].place} is taken for a title")
        start += 1
    rows = rows[start:end]
    used = [j for j in range(max(len(r.cells) for r in rows)) if _is_used(j, rows)]
    full = len(used) == used[-1] + 1
    return [
        Row(place, line[: len(used)] if full else [line[j] for j in used if j < len(line)])
        for place, line in rows
    ]


def _is_used(j: int, rows: Sequence[Row]) -> bool:
    return any(j < len(row.cells) and row.cells[j] for row in rows)


def _counts(labels: Sequence[str]) -> bool:
    """Whether the labels only number the stages, from 0 or from 1."""
    found = [_NUMBERED.fullmatch(label) for label in labels]
    numbers = [int(match[1]) if match else -1 for match in found]
    return numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(labels)))


def _are_labels(line: Sequence[str]) -> bool:
    """Whether cells can be names of stages: words, or ages such as 0, 1, 2+."""
    if not all(line):
        return False
    if not any(map(is_number, line)):
        return True
    ages = [re.match(r"[<>≥]?=? ?([0-9]{1,6})(?![0-9.,/*eE])", cell) for cell in line]
    return all(ages) and len(line) > 1 and _counts([age[1] for age in ages if age])


def _doubt_numbers(labels: Sequence[str], line: str) -> None:
    if all(map(is_number, labels)):
        caution(f"the first {line} counts from {labels[0]}, so it is taken for the stages' numbers")


def _doubt_words(grid: Grid) -> None:
    """Names beside nothing but numbers may be stages, in a table that lacks a row or a column."""
    header, *body = grid
    for j, name in enumerate(header if body[1:] and _are_labels(header) else ()):
        others = (cell for row in body for cell in row[:j] + row[j + 1 :])
        if {row[j] for row in body} == {*header} - {name} and all(map(is_number, others)):
            raise InputError(f"column {j + 1} seems to name the stages; make it the first column")
    for line, (first, *rest) in (("row", grid), ("column", list(zip(*grid, strict=True)))):
        words = rest and all(cell[:1].isalpha() and not set(cell) & set("*/(") for cell in first)
        if words and all(is_number(cell) for cells in rest[:20] for cell in cells):
            caution(
                f"the first {line} is read as entries, since the matrix is square with it; "
                f"if it names the stages, a {line} is missing"
            )


def _is_border(first: list[str], column: list[str], rest: Grid) -> bool:
    """Whether the first row and column of a square grid are names, and not entries."""
    corner, header = first[0], first[1:]
    if is_number(corner) or not all(header + column):
        return False
    announced = not corner or bool(_CORNER.fullmatch(corner))
    same = positions(header, column) is not None
    if any(map(is_number, header + column)):
        if len(header) == 1:
            return announced and same and header[0] in ("0", "1")
        return announced and (same or (_are_labels(header) and _are_labels(column)))
    body = [is_number(cell) for row in rest[:20] for cell in row[1:]]
    if announced or (same and any(body)) or (len(header) > 1 and all(body)):
        return True
    if same:
        raise InputError(
            "the first row and column may be names of stages or entries. For names, leave the "
            "corner empty; for entries, write the matrix in brackets, as [a b; b c]"
        )
    if not set(header).isdisjoint(column):
        caution("the first row and column do not match, so they are read as entries, not names")
    return False


def _names(labels: Sequence[str]) -> tuple[str, ...] | None:
    if _counts(labels) and not re.match("[AUFC][0-9]", labels[0]):
        return None
    names = tuple(" ".join(re.sub(r"^'(?=[-=+@])", "", label).split()) for label in labels)
    if max(map(len, names)) > MAX_LABEL:
        raise InputError(f"the name of a stage is longer than {MAX_LABEL} characters")
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"the stage {twice[:60]!r} stands twice")
    return names


def _loosely(label: str) -> str:
    """A label as far as it survives R's make.names and a careless hand."""
    label = re.sub(r"^X(?=[\d.])", "", _DIRECTION.sub("", normal_form(label)))
    return re.sub(r"[\W_]", "", label.casefold())


def positions(wanted: Sequence[str], given: Sequence[str]) -> list[int] | None:
    """Where each wanted label stands among the given ones, if the two are the same stages."""
    for key in (str, _loosely):
        found, keys = {key(label): i for i, label in enumerate(given)}, [*map(key, wanted)]
        if len(found) == len(given) == len(keys) and found.keys() == set(keys):
            return [found[k] for k in keys]
    return None


def unmatched(labels: Sequence[str], others: Sequence[str]) -> str:
    """One of the labels that the others lack, with the nearest of those, for a message."""
    known = set(map(_loosely, others))
    stray = next((label for label in labels if _loosely(label) not in known), labels[0])[:60]
    return f"{stray!r}{suggestion(stray, [other[:60] for other in others])}"


def bordered(first: list[str], rows: Sequence[Row]) -> Table:
    """A table with names on both sides, its rows put in the order of its header."""
    header, column = first[1:], [row.cells[0] for row in rows]
    above, beside = _names(header), _names(column)
    order = positions(header, column)
    if order is None:
        if not (_counts(header) or _counts(column)):
            raise InputError(
                f"the first column has the stage {unmatched(column, header)}, which the header "
                "lacks; rows are matched to columns by name"
            )
        order = list(range(len(rows)))
    if re.match(r"(?i)from\W+to", first[0]) or all(re.match(r"(?i)from\b", c) for c in column):
        caution(
            "the matrix looks transposed: its labels say that rows are where individuals come "
            "from. It is read as given, with columns as the stages of origin"
        )
    if re.fullmatch(r"(?i)totals?|sums?", header[-1]):
        caution(f"{header[-1]!r} is read as a stage; remove its row and column if they are totals")
    labels = above if beside is None else tuple(beside[i] for i in order)
    if above and (_counts(column) or _DIRECTION.search(column[0])):
        labels = _names([_DIRECTION.sub("", label) or label for label in above])
    return _square([Row(rows[i].place, rows[i].cells[1:]) for i in order], labels)
