"""A Document's figures as images, in one style and without touching Matplotlib's global state."""

import io
from functools import partial
from typing import Any

import matplotlib
import matplotlib.figure
from cycler import cycler

from symbolic_pop.errors import InputError
from symbolic_pop.report.document import Document, Figure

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


def image(figure: Figure, kind: str) -> bytes:
    """The figure as ``png``, ``pdf`` or ``svg``."""
    data = io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        canvas = matplotlib.figure.Figure(figsize=figure.size, layout="constrained")
        figure.draw(canvas)
        canvas.savefig(data, format=kind, dpi=200, metadata=_UNDATED.get(kind))
    return data.getvalue()


def _first(document: Document, kind: str) -> bytes:
    for section in document.sections:
        for block in section.blocks:
            if isinstance(block, Figure):
                return image(block, kind)
    raise InputError(f"this result has no plot, so it has no {kind} format")


png, pdf, svg = (partial(_first, kind=kind) for kind in ("png", "pdf", "svg"))
