"""A Document's figures as images, in one style and without touching Matplotlib's global state."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import matplotlib
import matplotlib.figure
from cycler import cycler
from matplotlib.mathtext import MathTextParser

from symbolic_pop.errors import InputError
from symbolic_pop.report.document import Document, Figure, Math

#: Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.family": "serif",
    "font.size": 10,
    "legend.frameon": False,
    "mathtext.fontset": "cm",
    "pdf.fonttype": 42,
    "svg.hashsalt": "symbolic_pop",
    "text.usetex": False,
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_LARGEST_SVG = 1_000_000


@contextmanager
def drawn(figure: Figure) -> Iterator[Any]:
    """The Matplotlib figure, to be saved inside the block, where our style holds."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it shows as an empty box
        logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)  # font dates
        canvas = matplotlib.figure.Figure(figsize=figure.size, layout="constrained")
        figure.draw(canvas)
        yield canvas


def image(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    """The figure as ``png``, ``pdf`` or ``svg``."""
    data = io.BytesIO()
    with drawn(figure) as canvas:
        canvas.savefig(data, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return data.getvalue()


def for_web(figure: Figure) -> tuple[str, bytes]:
    """The kind and the image: ``svg``, unless that is large enough to slow a browser."""
    data = image(figure, "svg")
    return ("svg", data) if len(data) <= _LARGEST_SVG else ("png", image(figure, "png"))


def plot_label(name: Math) -> str:
    """Notation for a plot: typeset if Matplotlib can, and otherwise its plain text."""
    if name.latex.isascii():
        with suppress(ValueError):
            MathTextParser("path").parse(f"${name.latex}$")
            return f"${name.latex}$"
    return name.text.replace("$", r"\$")


def _first(document: Document, kind: str) -> bytes:
    for section in document.sections:
        for block in section.blocks:
            if isinstance(block, Figure):
                return image(block, kind)
    raise InputError(f"this result has no plot, so it has no {kind} format")


png, pdf, svg = (partial(_first, kind=kind) for kind in ("png", "pdf", "svg"))
