"""A Document as Markdown, with mathematics between dollar signs and the figures inside."""

import base64
import re
from collections.abc import Iterator, Sequence

from symbolic_pop.algebra.display import Display, Row, whole
from symbolic_pop.report.document import Document, Equation, Figure, Paragraph, Table
from symbolic_pop.report.typeset import Piece, Shown, Tex, Typesetter

_WIDTH = 38.0


def render(document: Document) -> str:
    """CommonMark with tables, as pandoc, Jupyter and GitHub read it."""
    writer = _Writer(document)
    parts = [f"# {_line(writer.typesetter.pieces([document.title]))}"]
    for title, blocks in writer.typesetter.sections:
        parts += [f"## {_line(writer.typesetter.pieces([title]))}"] if title else []
        parts += [part for block in blocks for part in writer.block(block)]
    return "\n\n".join(parts + writer.images) + "\n"


class _Writer:
    def __init__(self, document: Document):
        self.typesetter = Typesetter(document, _WIDTH)
        #: The figures' data, which goes last to keep the source readable.
        self.images: list[str] = []

    def block(self, block: Shown) -> Iterator[str]:
        if isinstance(block, Paragraph):
            yield _line(self.typesetter.pieces(block.parts))
        elif isinstance(block, Table):
            yield "\n".join(self._table(block))
        elif isinstance(block, Figure):
            yield from self._figure(block)
        else:
            yield from self._equation(block)

    def _table(self, table: Table) -> Iterator[str]:
        if header := table.header or [()] * max(map(len, table.rows), default=0):
            for k, row in enumerate([header, *table.rows]):
                yield f"| {' | '.join(_line(self.typesetter.pieces(cell)) for cell in row)} |"
                if k == 0:
                    yield "|---" * len(header) + "|"

    def _figure(self, figure: Figure) -> Iterator[str]:
        from symbolic_pop.report.as_image import image

        number, data = len(self.images) + 1, base64.b64encode(image(figure, "png", 120)).decode()
        self.images.append(f"[figure-{number}]: data:image/png;base64,{data}")
        yield f"![Figure {number}][figure-{number}]"
        yield f"**Figure {number}.** {_line(self.typesetter.pieces(figure.caption))}"

    def _equation(self, equation: Equation) -> Iterator[str]:
        if lead := self.typesetter.lead(equation):
            yield _line(lead)
        display = self.typesetter.display(equation)
        yield _displayed(display.rows)
        if display.sequel:
            yield display.sequel
        if display.where:
            yield _displayed(display.where)


def _displayed(rows: Sequence[Row]) -> str:
    return f"$$\n{_inert(whole(Display(rows, ())))}\n$$"


def _inert(latex: str) -> str:
    """Mathematics that holds no tag, link or cell border, even where $ means nothing."""
    for sign, spelled in (("<", "< "), (r"\|", r"\Vert "), ("|", r"\vert "), ("](", "] (")):
        latex = latex.replace(sign, spelled)
    return latex.strip()


def _line(pieces: Sequence[Piece]) -> str:
    line = "".join(f"${_inert(p.latex)}$" if isinstance(p, Tex) else _text(p) for p in pieces)
    # These would start a list or a rule.
    return re.sub(r"^(\d*)([-+=]|(?<=\d)[.)](?=\s|$))", r"\1\\\2", line.strip(), count=1)


def _text(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*_\[\]#|$~^@{}]", r"\\\g<0>", text)
