"""A Document as one web page that loads nothing, or as a piece of a notebook."""

import base64
import hashlib
import re
from collections.abc import Iterator
from html import escape
from importlib.resources import files

from symbolic_pop.algebra.display import aligned_lines, whole
from symbolic_pop.algebra.formula import standing_alone
from symbolic_pop.algebra.latex_text import for_pdflatex
from symbolic_pop.report import mathml
from symbolic_pop.report.document import Document, Equation, Figure, Line, Paragraph, Table
from symbolic_pop.report.typeset import Piece, Shown, Tex, Typesetter

_WIDTH = 38.0
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
#: A copied formula brings all its steps if it has at most this many, and else only the new ones.
_MOST_COPIED_STEPS = 200


def render(document: Document) -> str:
    """A page whose own policy forbids the network, and every script but that of its buttons."""
    script = _asset("page.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"{_POLICY}; script-src 'sha256-{digest}'"
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(document.title)}</title>",
            f"<style>\n{_asset('page.css')}</style>\n</head>\n<body>",
            _Writer(document, buttons=True).article(),
            f"<script>{script}</script>\n</body>\n</html>\n",
        ]
    )


def embedded(document: Document) -> str:
    """The report for a notebook's cell. It has no script, and its styles reach nothing else."""
    return f"<style>\n{_asset('page.css')}</style>\n{_Writer(document, buttons=False).article()}"


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _markup(pieces: list[Piece]) -> str:
    return "".join(mathml.inline(p.latex) if isinstance(p, Tex) else escape(p) for p in pieces)


class _Writer:
    def __init__(self, document: Document, buttons: bool):
        self._title, self._buttons = document.title, buttons
        self._typesetter = Typesetter(document, _WIDTH)
        self._equations = self._figures = 0

    def article(self) -> str:
        # The classes keep a notebook's MathJax from reading a user's dollar signs as mathematics.
        parts = ['<article class="symbolic-pop tex2jax_ignore mathjax_ignore">']
        parts.append(f"<h1>{self._line([self._title])}</h1>")
        for title, blocks in self._typesetter.sections:
            parts += [f"<h2>{self._line([title])}</h2>"] if title else []
            parts += [part for block in blocks for part in self._block(block)]
        return "\n".join([*parts, "</article>"])

    def _line(self, line: Line) -> str:
        return _markup(self._typesetter.pieces(line))

    def _block(self, block: Shown) -> Iterator[str]:
        if isinstance(block, Paragraph):
            yield f"<p>{self._line(block.parts)}</p>"
        elif isinstance(block, Table):
            yield from self._table(block)
        elif isinstance(block, Figure):
            yield from self._figure(block)
        else:
            yield from self._equation(block)

    def _table(self, table: Table) -> Iterator[str]:
        yield f'<div class="wide"><table class="{"ruled" if table.header else "plain"}">'
        if table.header:
            cells = "".join(f"<th>{self._line(cell)}</th>" for cell in table.header)
            yield f"<thead><tr>{cells}</tr></thead>"
        for row in table.rows:
            yield f"<tr>{''.join(f'<td>{self._line(cell)}</td>' for cell in row)}</tr>"
        yield "</table></div>"

    def _figure(self, figure: Figure) -> Iterator[str]:
        from symbolic_pop.report.as_image import for_web

        self._figures += 1
        label = f"fig-{self._typesetter.label(figure.key)}"
        kind, data = for_web(figure)
        yield f'<figure id="{label}">'
        if kind == "svg":
            yield _inline_svg(data.decode(), label)
        else:
            source = f"data:image/png;base64,{base64.b64encode(data).decode()}"
            pixels = round(96 * figure.size[0])
            yield f'<img alt="Figure {self._figures}" width="{pixels}" src="{source}">'
        caption = f"<b>Figure {self._figures}.</b> {self._line(figure.caption)}"
        yield f"<figcaption>{caption}</figcaption></figure>"

    def _equation(self, equation: Equation) -> Iterator[str]:
        typesetter = self._typesetter
        self._equations += 1
        if lead := typesetter.lead(equation):
            yield f'<p class="lead">{_markup(lead)}</p>'
        display = copied = typesetter.display(equation)
        if len({name for f in equation.formulas for name, _ in f.where}) <= _MOST_COPIED_STEPS:
            copied = standing_alone(typesetter.left(equation), equation.right)
        yield f'<div class="equation" id="eq-{typesetter.label(equation.key)}">'
        yield f'<div class="wide">{mathml.displayed(aligned_lines(display.rows))}</div>'
        yield f'<span class="number">({self._equations})</span>'
        source = escape(for_pdflatex(whole(copied)))
        if self._buttons:
            yield f'<button type="button" data-latex="{source}">Copy LaTeX</button></div>'
        else:
            yield f"<details><summary>LaTeX</summary><pre>{source}</pre></details></div>"
        if display.sequel:
            yield f'<p class="lead">{display.sequel}</p>'
        if display.where:
            yield f'<div class="wide steps">{mathml.displayed(aligned_lines(display.where))}</div>'


def _inline_svg(svg: str, label: str) -> str:
    """Matplotlib's file as part of a page: no header, no global style, and ids of its own."""
    svg = re.sub(
        r"<(metadata|style)\b.*?</\1>|<!--.*?-->", "", svg[svg.index("<svg") :], flags=re.S
    )
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg).replace("xlink:href", "href")
    svg = re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{label}-", svg)
    return re.sub(r"\s*\n\s*", " ", svg).replace("<svg", '<svg role="img"', 1)
