"""A Document's arrays as a NumPy archive."""

import io
import zipfile
from typing import IO

import numpy as np

from symbolic_pop.errors import InputError
from symbolic_pop.report.document import Document


def render(document: Document) -> bytes:
    """Each array under its name."""
    write(document, data := io.BytesIO())
    return data.getvalue()


def write(document: Document, file: IO[bytes]) -> None:
    """The same, into a file. Unlike ``np.savez``, it lets an array be called ``file``."""
    if not document.arrays:
        raise InputError("this result has no arrays, so it has no npz format")
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in document.arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
