"""A user's file as text, however it was saved."""

import codecs
import re
from pathlib import Path

from symbolic_pop.errors import InputError
from symbolic_pop.model.cautions import caution

MAX_FILE_BYTES = 20_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed, as R's data files are; unpack it, or use write.csv in R",
    b"MATLAB 5": "a MAT-file; use writematrix in MATLAB",
    b"\x93NUMPY": "a NumPy file; use numpy.savetxt, or pass the array from Python",
    b"%PDF": "a PDF; copy the table into a text file",
    b"{\\rtf": "rich text; save it as plain text",
}


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file, of which no more than the limit is ever read."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    check_size(len(data), limit)
    return data


def check_size(size: int, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse a file of more than `limit` bytes."""
    if size > limit:
        raise InputError(f"the file is larger than {limit // 10**6} MB")


def read_text(path: Path) -> str:
    """The text of a user's file."""
    return decode(read_bytes(path))


def decode(data: bytes) -> str:
    r"""Unicode with or without a byte-order mark, or else Windows-1252 with a warning.

    >>> decode("a\r\nb".encode("utf-16-be"))
    'a\nb'
    """
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"the file is {kind}")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), _unmarked(data))
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = f"line {line} is not {(encoding or 'utf-8').upper()} text"
        text = data.decode("cp1252", "replace")
        if encoding or "\ufffd" in text or "\0" in text:
            raise InputError(f"{problem}; save the file as UTF-8") from None
        sample = text[max(0, error.start - 10) : error.start + 10]
        caution(
            f"{problem}, so the file is read as Windows-1252, with {sample!r} there; "
            "if that is wrong, save it as UTF-8"
        )
    if "\0" in text:
        raise InputError("the file is not text")
    return plain_lines(text)


def _unmarked(data: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero byte beside each Latin letter."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and 4 * min(even, odd) < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def plain_lines(text: str) -> str:
    """Text with one kind of line end, and none of the invisible marks that editors leave."""
    text = re.sub("\r+\n?", "\n", text).rstrip("\x1a")
    return text if text.isascii() else re.sub("[\ufeff\u200b\u2060\u200e\u200f]", "", text)
