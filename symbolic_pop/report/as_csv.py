"""A Document's columns as CSV."""

import csv
import io
from typing import Any

from symbolic_pop.errors import InputError
from symbolic_pop.report.document import Document


def render(document: Document) -> str:
    """One header row, then the columns side by side."""
    if not document.columns:
        raise InputError("this result has no table of data, so it has no csv format")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_inert(name) for name, _ in document.columns)
    rows = zip(*(cells for _, cells in document.columns), strict=True)
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula, behind the apostrophe that keeps it text."""
    runs = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if runs else cell
