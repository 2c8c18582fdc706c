"""A Document as LaTeX: one file that pdflatex compiles alone, or a fragment for a paper."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from symbolic_pop.algebra.display import STANDARD_WIDTH, Row, aligned_lines
from symbolic_pop.algebra.latex_text import escaped, for_pdflatex
from symbolic_pop.algebra.latex_width import width
from symbolic_pop.report.document import Document, Equation, Figure, Paragraph, Table
from symbolic_pop.report.latex_lines import running_text, shrunk
from symbolic_pop.report.latex_tables import tabulars
from symbolic_pop.report.typeset import Shown, Typesetter

_PREAMBLE = r"""\documentclass[a4paper,11pt]{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[margin=25mm]{geometry}
\usepackage{amsmath,amssymb,booktabs,longtable,pgf}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5\baselineskip plus 2pt}
"""
_NEEDS = r"% For \input. The preamble needs \usepackage{amsmath,amssymb,booktabs,pgf}."
_RULES = "".join(rf"\providecommand{{\{at}rule}}{{\hline}}" for at in ("top", "mid", "bottom"))
#: The room in em for an equation on our own page, and what its number takes.
_PAGE_WIDTH, _NUMBER_WIDTH = 38.0, 3.0
#: TeX holds a whole alignment in memory.
_MOST_LINES = 100


def render(document: Document) -> str:
    """A whole document."""
    title = rf"\begin{{center}}\Large\bfseries {escaped(document.title)}\par\end{{center}}"
    body = _Writer(document, alone=True).body()
    return f"{_PREAMBLE}\n\\begin{{document}}\n{title}\n\n{body}\n\\end{{document}}\n"


def fragment(document: Document) -> str:
    """The body alone, narrow enough for the standard classes, with unnumbered subsections."""
    body = _Writer(document, alone=False).body()
    return f"% {escaped(document.title)}\n{_NEEDS}\n{body}"


class _Writer:
    def __init__(self, document: Document, alone: bool):
        room = _PAGE_WIDTH if alone else STANDARD_WIDTH
        self._typesetter = Typesetter(document, room)
        self._room, self._alone = room + _NUMBER_WIDTH, alone
        # The title is part of each label, so that one paper can hold several models.
        title = unicodedata.normalize("NFKD", document.title).encode("ascii", "ignore").decode()
        self._prefix = "-".join(re.findall(r"[a-z0-9]+", title.lower())[:8]) or "model"

    def body(self) -> str:
        heading, settings = ("section", "") if self._alone else ("subsection*", _RULES)
        parts = [rf"\begingroup\allowdisplaybreaks\sloppy{settings}"]
        for title, blocks in self._typesetter.sections:
            if title:
                parts.append(f"\n\\{heading}{{{escaped(title)}}}")
            previous = None
            for block in blocks:
                # A blank line before a display would leave an empty line of text above it.
                runs_on = isinstance(block, Equation) and not block.remark
                gap = "" if runs_on and isinstance(previous, Paragraph | Equation) else "\n"
                if isinstance(block, Table) and parts[-1].endswith(":"):
                    gap += "\\nopagebreak\n"
                parts.append(gap + "\n".join(self._block(block)))
                previous = block
        return "\n".join([*parts, r"\par\endgroup", ""])

    def _label(self, kind: str, key: str) -> str:
        return rf"\label{{{kind}:{self._prefix}:{self._typesetter.label(key)}}}"

    def _block(self, block: Shown) -> Iterator[str]:
        pieces = self._typesetter.pieces
        if isinstance(block, Paragraph):
            yield _wrapped(running_text(pieces(block.parts), self._room))
        elif isinstance(block, Table):
            rows = [[pieces(cell) for cell in row] for row in block.rows]
            header = [pieces(cell) for cell in block.header]
            yield from tabulars(header, rows, self._room, longtable=self._alone)
        elif isinstance(block, Figure):
            yield from self._figure(block)
        else:
            yield from self._equation(block)

    def _figure(self, figure: Figure) -> Iterator[str]:
        from symbolic_pop.report.as_pgf import picture

        caption = running_text(self._typesetter.pieces(figure.caption), self._room - 6)
        yield r"\begin{figure}[!htbp]\centering"
        yield picture(figure)
        yield _wrapped(rf"\caption[]{{{caption}}}{self._label('fig', figure.key)}")
        yield r"\end{figure}"

    def _equation(self, equation: Equation) -> Iterator[str]:
        if lead := self._typesetter.lead(equation):
            yield _wrapped(running_text(lead, self._room))
        display = self._typesetter.display(equation)
        yield from self._display(display.rows, self._label("eq", equation.key))
        if display.sequel:
            yield display.sequel
        if display.where:
            yield from self._display(display.where, "")

    def _display(self, rows: Sequence[Row], label: str) -> Iterator[str]:
        """Aligned lines. With a label, the last of them has a number."""
        lines = aligned_lines(rows)
        indent = min(max(width(left) for left, _ in lines), self._room / 2)
        lines = [
            (
                shrunk(for_pdflatex(left), width(left), indent, r"\displaystyle "),
                shrunk(
                    _opened_up(for_pdflatex(right)),
                    width(right),
                    self._room - indent,
                    r"\displaystyle ",
                ),
            )
            for left, right in lines
        ]
        if len(lines) == 1:
            opening, closing = (
                (rf"\begin{{equation}}{label}", r"\end{equation}") if label else (r"\[", r"\]")
            )
            yield from (opening, _wrapped(" ".join(lines[0]), "  "), closing)
            return
        for start in range(0, len(lines), _MOST_LINES):
            numbered = label and start + _MOST_LINES >= len(lines)
            chunk = [_wrapped(f"{a} &{b}".strip(), "  ") for a, b in lines[start:][:_MOST_LINES]]
            yield r"\begin{align}" if numbered else r"\begin{align*}"
            yield (" \\notag \\\\\n" if numbered else " \\\\\n").join(chunk)
            yield f"  {label}\n\\end{{align}}" if numbered else r"\end{align*}"


def _opened_up(mathematics: str) -> str:
    """With space between a matrix's rows if it has fractions, which would touch."""
    return mathematics.replace(r" \\ ", r" \\[1ex] ") if r"\frac" in mathematics else mathematics


def _wrapped(source: str, indent: str = "") -> str:
    """Source in short lines, for editors and for TeX's input buffer."""
    lines = textwrap.wrap(source, 98, break_long_words=False, break_on_hyphens=False)
    # A line may end at a backslash, since TeX reads that as the control space it was.
    return "\n".join(indent + line for line in lines)
