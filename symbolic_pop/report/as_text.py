"""A Document for the terminal."""

import textwrap
from collections.abc import Iterator

from sympy import Symbol

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.text import as_text
from symbolic_pop.report.document import (
    Document,
    Equation,
    Figure,
    Line,
    Math,
    Paragraph,
    Supplement,
    Table,
)

_WIDTH = 100
_ROOT = "largest_root(a1, ..., ak) is the largest real root of z^k + a1*z^(k - 1) + ... + ak."


def render(document: Document) -> str:
    """Plain text. A formula is never broken, so that it can be copied."""
    shown: set[Symbol] = set()
    lines = [_printable(document.title)]
    for section in document.sections:
        blocks = [block for block in section.blocks if not isinstance(block, Supplement)]
        lines += ["", _printable(section.title)] if section.title and blocks else []
        for block in blocks:
            if isinstance(block, Figure):
                continue
            if isinstance(block, Paragraph):
                body = textwrap.wrap(
                    _line(block.parts),
                    _WIDTH - 2,
                    subsequent_indent="  ",
                    break_long_words=False,
                    break_on_hyphens=False,
                )
            else:
                body = list(_table(block) if isinstance(block, Table) else _equation(block, shown))
            lines += [f"  {line}".rstrip() for line in body]
    if any("largest_root(" in line for line in lines):
        lines += ["", _ROOT]
    return "\n".join(lines) + "\n"


def _printable(text: str) -> str:
    """Text with no control codes, which a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _line(parts: Line) -> str:
    words = (
        as_text(p.expr) if isinstance(p, Formula) else p.text if isinstance(p, Math) else str(p)
        for p in parts
    )
    return _printable("".join(words))


def _table(table: Table) -> Iterator[str]:
    rows = [[_line(cell) for cell in row] for row in [table.header, *table.rows] if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))


def _equation(equation: Equation, shown: set[Symbol]) -> Iterator[str]:
    left, right = _line(equation.left), equation.right
    remark = f"    [{_line(equation.remark)}]" if equation.remark else ""
    if isinstance(right, Formula):
        yield f"{left} = {_line([right])}{remark}"
    elif isinstance(right[0], Formula):
        cells = [_line([formula]) for formula in equation.formulas]
        if len(line := f"{left} = ({', '.join(cells)})") <= _WIDTH:
            yield line + remark
        else:
            yield from (f"{left}[{i}] = {cell}" for i, cell in enumerate(cells, 1))
    else:
        yield from _matrix(left, [_line([formula]) for formula in equation.formulas], len(right))
    for k, (name, expr) in enumerate(equation.new_steps(shown)):
        yield _printable(f"  {'     ' if k else 'where'} {name} = {as_text(expr)}")


def _matrix(left: str, cells: list[str], height: int) -> Iterator[str]:
    width = len(cells) // height
    rows = [cells[i * width : (i + 1) * width] for i in range(height)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if len(left) + sum(widths) + 2 * width + 5 <= _WIDTH:
        for i, row in enumerate(rows):
            lead = f"{left} = " if i == 0 else " " * (len(left) + 3)
            yield f"{lead}[{'  '.join(c.ljust(w) for c, w in zip(row, widths, strict=True))}]"
        return
    for i, row in enumerate(rows, 1):
        yield from (f"{left}[{i},{j}] = {cell}" for j, cell in enumerate(row, 1) if cell != "0")
