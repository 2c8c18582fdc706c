"""LaTeX mathematics as the MathML that browsers typeset by themselves."""

import html
import re
from collections.abc import Sequence
from functools import lru_cache
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

_ATTRIBUTES = frozenset(
    [
        "stretchy",
        "fence",
        "form",
        "accent",
        "accentunder",
        "width",
        "lspace",
        "rspace",
        "mathvariant",
        "displaystyle",
        "scriptlevel",
        "linethickness",
        "minsize",
        "maxsize",
        "columnalign",
    ]
)


@lru_cache(maxsize=1 << 12)
def _content(latex: str) -> str:
    return "".join(map(_markup, convert_to_element(latex)))


def inline(latex: str) -> str:
    """Mathematics within a line of text."""
    return f"<math>{_content(latex)}</math>"


def displayed(lines: Sequence[tuple[str, str]]) -> str:
    """Lines as a table, from what stands before and after their point of alignment."""
    cells = (
        "".join(
            f'<span><math displaystyle="true">{_content(part) if part else ""}</math></span>'
            for part in (left, f"{{}}{right}" if right.startswith("=") else right)
        )
        for left, right in lines
    )
    return f'<div class="lines">{"".join(cells)}</div>'


def _markup(node: Element) -> str:
    """The converter leaves entities in its text and does not escape it, so it is written here."""
    text = html.unescape(node.text or "")
    attributes = {key: value for key, value in node.attrib.items() if key in _ATTRIBUTES}
    if node.tag == "mi" and re.fullmatch("[Α-Ω]", text):
        attributes["mathvariant"] = "normal"  # as in TeX
    if node.tag == "mtable":
        attributes["displaystyle"] = "false"
    listed = "".join(f' {key}="{html.escape(value)}"' for key, value in attributes.items())
    return f"<{node.tag}{listed}>{html.escape(text)}{''.join(map(_markup, node))}</{node.tag}>"
