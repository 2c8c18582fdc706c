"""Choosing a format, and writing a file so that a failed run leaves the old one whole."""

import importlib
import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import BinaryIO, NamedTuple

from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.report.document import Document


class Format(NamedTuple):
    """A format's file extensions, and the module and function of this package that make it."""

    extensions: tuple[str, ...]
    module: str
    function: str = "render"


FORMATS = {
    "text": Format((".txt",), "as_text"),
    "json": Format((".json",), "as_json"),
    "latex": Format((".tex",), "as_latex"),
    "latex-fragment": Format((), "as_latex", "fragment"),
    "markdown": Format((".md", ".markdown"), "as_markdown"),
    "html": Format((".html", ".htm"), "as_html"),
    "csv": Format((".csv",), "as_csv"),
    "npz": Format((".npz",), "as_npz"),
    "png": Format((".png",), "as_image", "png"),
    "pdf": Format((".pdf",), "as_image", "pdf"),
    "svg": Format((".svg",), "as_image", "svg"),
}


#: The formats that every result has.
REPORTS = ("text", "json", "latex", "latex-fragment", "markdown", "html")


def choose_format(
    name: str | None, path: str | os.PathLike[str] | None, offered: Collection[str] = FORMATS
) -> str:
    """The format by its name, or else by the file's extension, or else text.

    A command names the formats that it has in `offered`, to refuse the others before its work.
    """
    chosen = _known_format(name, path)
    if chosen not in offered:
        hint = "; for a PDF, write a .tex file and run pdflatex on it" if chosen == "pdf" else ""
        raise InputError(f"this result has no {chosen} format, only {', '.join(offered)}{hint}")
    return chosen


def _known_format(name: str | None, path: str | os.PathLike[str] | None) -> str:
    if name is not None:
        if name not in FORMATS:
            hint = suggestion(name, FORMATS) or f" (the formats are {', '.join(FORMATS)})"
            raise InputError(f"unknown format {name!r}{hint}")
        return name
    suffix = Path(path or "").suffix.lower()
    for known, (extensions, *_) in FORMATS.items():
        if suffix in extensions:
            return known
    if suffix:
        every = ", ".join(e for known in FORMATS.values() for e in known.extensions)
        raise InputError(f"{path}: no format has the extension {suffix}; use one of {every}")
    return "text"


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.{FORMATS[choose_format(name, None)].module}")


def render(document: Document, name: str) -> str | bytes:
    """The document in the format of that name."""
    content: str | bytes = getattr(_module(name), FORMATS[name].function)(document)
    return content


def write(document: Document, name: str, file: BinaryIO) -> None:
    """The same into a file. A format whose module has `write` never sits whole in memory."""
    if hasattr(module := _module(name), "write"):
        module.write(document, file)
    else:
        file.write(encoded(render(document, name)))


def encoded(content: str | bytes) -> bytes:
    """UTF-8, whatever the platform and its locale."""
    return content.encode("utf-8", "replace") if isinstance(content, str) else content


def save(document: Document, name: str, path: str | os.PathLike[str]) -> None:
    """Write the document in a format, to a file that is never left half written."""
    with _replacing(path) as file:
        write(document, name, file)


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write a file that is never left half written."""
    with _replacing(path) as file:
        file.write(encoded(content))


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a folder, a place in no folder, and a read-only file, which a rename would replace."""
    folder = Path(path).parent
    if os.path.isdir(path):
        cause = "it is a folder"
    elif os.path.exists(path):
        cause = "" if os.access(path, os.W_OK) else "it is read-only"
    else:
        cause = "" if os.access(folder, os.W_OK) else f"{folder} is missing or read-only"
    if cause:
        raise InputError(f"{path}: cannot be written: {cause}")


@contextmanager
def _replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A draft beside the target, which takes its place if the block ends well."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device has no old text
            with open(path, "wb") as file:
                yield file
            return
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())  # or a crash could leave the new name on an empty file
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
