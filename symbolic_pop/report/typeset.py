"""What LaTeX, Markdown and HTML share: a Document with its mathematics in LaTeX."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sympy import Symbol

from symbolic_pop.algebra.display import Display
from symbolic_pop.algebra.formula import Formula, compositor_for, displayed
from symbolic_pop.algebra.latex import literal
from symbolic_pop.report.document import (
    Block,
    Document,
    Equation,
    Figure,
    Inline,
    Line,
    Math,
    Number,
    Paragraph,
    Supplement,
    Table,
)

Shown = Paragraph | Equation | Table | Figure


@dataclass(frozen=True)
class Tex:
    """LaTeX mathematics within a line of text."""

    latex: str


#: A `str` is text, for the renderer to escape.
Piece = str | Tex


class Typesetter:
    """Goes through a document once, in order, since a step is listed where it is first used.

    Attributes:
        sections: Each title with its blocks, supplements included.
    """

    def __init__(self, document: Document, room: float):
        found = ((section.title, list(_opened(section.blocks))) for section in document.sections)
        self.sections = [(title, blocks) for title, blocks in found if blocks]
        formulas = [f for _, blocks in self.sections for block in blocks for f in _formulas(block)]
        self._compositor = compositor_for(formulas, room)
        self._shown: set[Symbol] = set()
        self._labels: set[str] = set()

    def pieces(self, line: Line) -> list[Piece]:
        """The line as text and mathematics in turn."""
        pieces: list[Piece] = []
        for piece in map(self._piece, line):
            last = pieces[-1] if pieces else None
            if isinstance(piece, str) and isinstance(last, str):
                pieces[-1] = last + piece
            elif isinstance(piece, Tex) and isinstance(last, Tex):
                pieces[-1] = Tex(f"{last.latex} {{}}{piece.latex}")
            elif piece not in ("", Tex("")):
                pieces.append(piece)
        return pieces

    def _piece(self, part: Inline) -> Piece:
        if isinstance(part, Math):
            return Tex(part.latex.strip())
        if isinstance(part, Formula):
            return Tex(self._compositor.latex(part.expr))
        if isinstance(part, Number):
            mantissa, _, exponent = str(part).partition("e")
            if exponent:
                return Tex(rf"{mantissa} \times 10^{{{exponent}}}")
            return mantissa.replace("-", "−")
        return "".join(c if c.isprintable() else " " for c in str(part))

    def left(self, equation: Equation) -> str:
        """What stands before an equation's sign, as mathematics."""
        return " ".join(map(_as_mathematics, self.pieces(equation.left)))

    def display(self, equation: Equation) -> Display:
        """The equation in lines that fit, with the steps not shown before."""
        steps = equation.new_steps(self._shown)
        return displayed(self._compositor, self.left(equation), equation.right, steps)

    def lead(self, equation: Equation) -> list[Piece]:
        """An equation's remark, as the words that introduce it."""
        pieces = self.pieces([*equation.remark, ":"]) if equation.remark else []
        if pieces and isinstance(pieces[0], str) and re.match("[a-z]{2}", pieces[0]):
            pieces[0] = pieces[0][0].upper() + pieces[0][1:]
        return pieces

    def label(self, key: str) -> str:
        """A key in safe characters, used by nothing else in the document."""
        label = stem = re.sub(r"[^A-Za-z0-9_]+", "-", key).strip("-") or "x"
        count = 1
        while label in self._labels:
            count += 1
            label = f"{stem}-{count}"
        self._labels.add(label)
        return label


def _as_mathematics(piece: Piece) -> str:
    if isinstance(piece, Tex):
        return piece.latex
    words = piece.split(" ")
    return r"\ ".join(literal(word) if word else "" for word in words)


def _opened(blocks: Iterable[Block]) -> Iterator[Shown]:
    for block in blocks:
        if isinstance(block, Supplement):
            yield from _opened(block.blocks())
        else:
            yield block


def _formulas(block: Shown) -> list[Formula]:
    if isinstance(block, Equation):
        lines: list[Line] = [block.left, block.formulas, block.remark]
    elif isinstance(block, Table):
        lines = [cell for row in [block.header, *block.rows] for cell in row]
    else:
        lines = [block.caption if isinstance(block, Figure) else block.parts]
    return [part for line in lines for part in line if isinstance(part, Formula)]
