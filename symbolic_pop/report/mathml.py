"""LaTeX mathematics as the MathML that browsers typeset by themselves."""

import html
import re
from collections.abc import Sequence
from functools import lru_cache
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

_ATTRIBUTES = frozenset(
    (
        *("stretchy", "fence", "form", "accent", "accentunder", "width", "lspace", "rspace"),
        *("mathvariant", "displaystyle", "scriptlevel", "linethickness", "minsize", "maxsize"),
        "columnalign",
    )
)


@lru_cache(maxsize=1 << 12)
def _content(latex: str) -> str:
    # The converter would slant a lone upright letter, and Euler's number is not a parameter e.
    latex = re.sub(r"\\mathrm(?:\{([A-Za-z])\}| ([A-Za-z]))", r"\\text{\1\2}", latex)
    return "".join(map(_markup, convert_to_element(latex)))


def inline(latex: str) -> str:
    """Mathematics within a line of text."""
    return f"<math>{_content(latex)}</math>"


def displayed(lines: Sequence[tuple[str, str]]) -> str:
    """Lines on a grid, from what stands before and after their point of alignment."""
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
    tag = node.tag
    if re.fullmatch("[Α-Ω∞]|det|exp|ln|max|min|tanh", text):  # upright and unspaced, as in TeX
        tag, attributes = "mi", {"mathvariant": "normal"}
    elif text == ":":
        tag = "mo"
    elif tag == "mover":
        attributes["accent"] = "true"
    elif tag == "msup" and html.unescape(node[-1].text or "") in ("′", "″", "‴"):
        tag = "mrow"  # a font's prime is raised already
    listed = "".join(f' {key}="{html.escape(value)}"' for key, value in attributes.items())
    return f"<{tag}{listed}>{html.escape(text)}{''.join(map(_markup, node))}</{tag}>"
