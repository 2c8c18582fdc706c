"""A table as a model file, to which density dependence can then be added."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from symbolic_pop.model.cells import Grid
from symbolic_pop.model.projection import Projection

_TOML_NUMBER = re.compile(r"(?:0|[1-9][0-9]{0,17})(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,3})?")
_MOST_ALIGNED = 12


def model_file(table: Projection, values: Mapping[str, str | None]) -> str:
    """The text of a model file with the table's cells as they were typed, and these values."""
    model = table.model()
    model.with_values(values)  # refuses an unknown name or a bad value
    states = table.states
    lines = ["format = 1"]
    lines += [f"name = {_quoted(Path(table.origin).stem)}"] if table.origin else []
    pairs = zip(states, table.labels, strict=True)
    lines += [
        f"# {state} is the stage {_quoted(label)}" for state, label in pairs if state != label
    ]
    lines += [f"states = [{', '.join(map(_quoted, states))}]", ""]
    if table.matrices[1:]:
        lines += ["# Entry (i, j) goes from state j to state i."]
        for key, grid in zip(("fertility", "transition"), table.matrices, strict=True):
            lines += [f"{key} = [", *_rows(grid), "]"]
    else:
        lines += [
            "# The table did not say which terms are births, which n0 needs. Convert it again with",
            "# --fertility FILE, or divide these terms between [births] and [survivors].",
            "[equations]",
            *(f"{_key(state)} = {_quoted(text)}" for state, text in table.equations.items()),
        ]
    w, c = (_free(name, {*states, *model.parameters}) for name in "wc")
    lines += [
        "",
        "# For density dependence, take the # from the two lines below that have an equals sign,",
        f'# and multiply a rate by a function of the total, as in "2.5*exp(-{c}*{w})".',
        "[definitions]",
        f"# {w} = {_quoted(' + '.join(states))}",
        "",
        "[parameters]",
        f"# {c} = 0.01",
    ]
    for name in model.parameters:
        value = values.get(name)
        lines.append(f"{_key(name)} = {'{}' if value is None else _cell(value)}")
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return json.dumps(printable, ensure_ascii=False)


def _key(name: str) -> str:
    return name if name.isascii() else _quoted(name)


def _cell(cell: str) -> str:
    return cell if _TOML_NUMBER.fullmatch(cell) else _quoted(cell)


def _rows(grid: Grid) -> Iterator[str]:
    cells = [list(map(_cell, row)) for row in grid]
    aligned = len(grid) <= _MOST_ALIGNED
    widths = [max(map(len, column)) if aligned else 0 for column in zip(*cells, strict=True)]
    for row in cells:
        yield f"  [{', '.join(map(str.rjust, row, widths))}],"


def _free(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
