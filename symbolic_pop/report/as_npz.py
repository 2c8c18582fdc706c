"""A Document's arrays as a NumPy archive."""

import io

import numpy as np

from symbolic_pop.errors import InputError
from symbolic_pop.report.document import Document


def render(document: Document) -> bytes:
    """Each array under its name."""
    if not document.arrays:
        raise InputError("this result has no arrays, so it has no npz format")
    archive = io.BytesIO()
    np.savez(archive, **document.arrays)
    return archive.getvalue()
