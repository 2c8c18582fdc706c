"""Splitting a line of a table into cells, without cutting an expression in two."""

import csv
import re
from collections.abc import Sequence

from symbolic_pop.errors import InputError
from symbolic_pop.model.limits import MAX_STATES, check_states

_MOST_WORDS = 20 * MAX_STATES


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of a line. A space as the delimiter stands for any run of white space."""
    if delimiter == " ":
        if len(line.split(None, _MOST_WORDS)) > _MOST_WORDS:
            check_states(_MOST_WORDS)
        words = re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
        return [word.strip('"').strip() for word in rejoined(words, " ")]
    if '"' not in line:
        return [cell.strip() for cell in rejoined(line.split(delimiter), delimiter)]
    try:
        (found,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        raise InputError("a cell is too long") from None
    return [cell.strip() for cell in rejoined(found, delimiter)]


def rejoined(pieces: list[str], glue: str) -> list[str]:
    """Undo the splits inside an expression: in brackets, and at spaces around an operator."""
    whole = glue.join(pieces)
    if "(" not in whole and not (glue == " " and re.search(r"[-−+*/^·×] | [*/^·×]", whole)):
        return pieces
    balanced = whole.count("(") == whole.count(")")
    groups: list[list[str]] = []
    depth = 0
    for piece in pieces:
        enclosed = depth > 0 and balanced and glue in ", "
        if enclosed or (glue == " " and groups and _continues(groups[-1], piece)):
            groups[-1].append(piece)
        else:
            groups.append([piece])
        depth += piece.count("(") - piece.count(")")
    return [glue.join(group) for group in groups]


def _continues(group: Sequence[str], word: str) -> bool:
    """Whether an operator joins the word to those before it. The + of an age such as 5+ is none."""
    if len(group) == 1 and re.fullmatch(r"\w*[0-9]\+", group[0]):
        return False
    return group[-1][-1] in "-−+*/^·×" or word[0] in "*/^·×" or word in ("+", "-", "−")
