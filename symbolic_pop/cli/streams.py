"""Standard output and error on terminals that cannot show every character."""

import codecs
import io
import sys
import unicodedata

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
