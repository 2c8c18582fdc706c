"""Matrices in the square brackets of MATLAB, Python and JSON."""

import re

from symbolic_pop.errors import InputError
from symbolic_pop.model.entries import located
from symbolic_pop.model.layout import Row, Table, find_table
from symbolic_pop.model.limits import check_states
from symbolic_pop.model.lines import rejoined, split_line

_BRACKETED = re.compile(r"\[((?:[^\[\]]++|\[[^\[\]]*+\])*+)\]")
_ASSIGNED = re.compile(r"(\w+)[\"']?\s*(?:=|<-|:)\s*(?:(?:np|numpy)\.)?(?:\w+\(|[\"'])?\s*$")
_OPENING = re.compile(
    r"(?m)(?:^|[=*(]|<-|: )[ \t\"']*+\[(?:\s*+\[|[^\[\]]*+(?:\Z|\][ \t\"'’.)]*+(?:[;/*%#]|,?$)))"
)
_MOST_MATRICES = 4


def is_bracketed(text: str) -> bool:
    """Whether a bracket opens a matrix, as opposed to standing in a title or a label."""
    found = _OPENING.search(text)
    return bool(
        found and (re.search(r"[=(]|<-", found[0][:2]) or not _is_rows(text[found.end() :]))
    )


def _is_rows(rest: str) -> bool:
    return "]" not in rest and rest.count("\n") > 1


def named_matrices(text: str) -> list[tuple[str, Table]]:
    """Each matrix, with the name that it is assigned to."""
    text = re.sub(r"\.\.\.[ \t]*+\n", " ", re.sub(r"(?m)(?:(?<![0-9])%|#).*$", "", text))
    if text.count("[") != text.count("]"):
        raise InputError("a square bracket is not closed")
    if re.search(r"\w\([^()]{0,40}\)[ \t]*=", text):
        raise InputError("an assignment to single entries is not applied; write the matrix out")
    named: list[tuple[str, Table]] = []
    last = 0
    for found in _BRACKETED.finditer(text):
        before, after = text[last : found.start()][-100:], text[found.end() : found.end() + 20]
        if "[" in before or len(named) == _MOST_MATRICES:
            raise InputError("expected one matrix, as in [0 2; 0.5 0.8], or matU, matF and matC")
        if not before.rstrip().endswith("'") and re.match(r"[ \t)]*(?:\.?['’]|\.T\b)", after):
            raise InputError("a transposing ' is not applied; write the matrix out as it is meant")
        call = re.search(r"(\w*)\($", before.rstrip())
        wrapped = call and call[1] not in ("", "array", "asarray", "matrix", "Matlab2R")
        operator = re.search(r"[-+*/^][\s(]*$", before.replace("<-", "="))
        if wrapped or operator or re.match(r"[ \t)]*\.?[-+*/^]", after):
            raise InputError("arithmetic on whole matrices is not done; write the entries out")
        name = _ASSIGNED.search(before)
        with located(name[1] if name else ""):
            named.append((name[1] if name else "", matrix_in(found[1])))
        last = found.end()
    if not named:
        raise InputError("expected one matrix, as in [0 2; 0.5 0.8]")
    return named


def matrix_in(inside: str) -> Table:
    """The matrix whose outer brackets hold this text."""
    lines = re.findall(r"\[([^\]]*)\]", inside) if "[" in inside else re.split("[;\n]", inside)
    lines = [line.replace("\n", " ").strip(" \t,") for line in lines if line.strip()]
    check_states(len(lines))
    rows = []
    for k, line in enumerate(lines, 1):
        if re.search(r"(?:^|\s)[0-9]+,[0-9]+\s+[0-9]|[0-9]\s+[0-9]+,[0-9]", line):
            raise InputError(f"row {k}: in brackets a comma separates entries; write 0.5, not 0,5")
        parts = rejoined(line.replace("'", '"').split(","), ",")
        row = [cell for part in parts for cell in split_line(part, " ") or [""]]
        rows.append(Row("", row))
    if len({len(row.cells) for row in rows}) > 1:
        rows = [Row(f"row {k}", row.cells) for k, row in enumerate(rows, 1)]
    return find_table(rows, labelled=False)
