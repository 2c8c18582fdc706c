"""Standard output and error: terminals that lack characters, closed pipes and full disks."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from symbolic_pop.errors import InputError

_IN_ASCII = {
    "−": "-",
    "–": "-",
    "′": "'",
    "·": "*",
    "≥": ">=",
    "≤": "<=",
    "∞": "inf",
    "×": "x",
    "⁻": "^-",
    "→": "->",
    "≠": "!=",
    "≈": "~",
    "±": "+-",
    "∂": "d",
    "—": "-",
    "’": "'",
}


def _spelled(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        word = name.split()[-1].replace("LAMDA", "LAMBDA")
        return word.lower() if "SMALL" in name else word.title(), error.start + 1
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _IN_ASCII.get(character, bare or "?"), error.start + 1


def configure_streams() -> None:
    """Spell out what the encoding lacks: rho for ρ."""
    codecs.register_error("symbolic_pop.spell", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="symbolic_pop.spell")


@contextmanager
def standard_output() -> Iterator[TextIO]:
    """The stream. The block ends quietly when a reader, such as head, has all that it wants."""
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        # Python would try to write the rest once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows's word for it
            raise InputError(f"standard output: cannot be written: {error.strerror}") from None


def warn(*warnings: str) -> None:
    """Print each warning on standard error."""
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
