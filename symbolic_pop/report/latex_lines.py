"""Lines of text and mathematics as LaTeX that stays inside its margins."""

import re
from collections.abc import Sequence

from symbolic_pop.algebra.latex_text import escaped, for_pdflatex
from symbolic_pop.algebra.latex_width import width
from symbolic_pop.report.typeset import Piece, Tex

_NUMBER = re.compile(r"(−?\d[\d.]{10,}\d)")
_MOST_UNBROKEN_DIGITS = 36


def shrunk(mathematics: str, natural: float, room: float, style: str = "") -> str:
    """Mathematics, scaled down if it is still too wide, as a name of a hundred letters is."""
    if natural <= room:
        return mathematics
    return rf"\scalebox{{{room / natural:.4f}}}{{${style}{mathematics}$}}"


def running_text(pieces: Sequence[Piece], room: float) -> str:
    """A line for text mode, no unbreakable part of which is wider than `room` em."""
    return "".join(
        _inline(piece.latex, room) if isinstance(piece, Tex) else _words(piece, room)
        for piece in pieces
    )


def _inline(latex: str, room: float) -> str:
    if width(latex) > room and (number := re.match(r"-?[\d.]{12,}", latex)):
        rest = latex[number.end() :]
        return _broken(number[0].replace("-", "−")) + (f"${{}}{rest}$" if rest else "")
    return f"${shrunk(for_pdflatex(latex), width(latex), room)}$"


def _words(text: str, room: float) -> str:
    parts = _NUMBER.split(text)
    longest = min(_MOST_UNBROKEN_DIGITS, 2 * room)
    for k, part in enumerate(parts):
        if k % 2 == 0:
            parts[k] = escaped(part)
        else:
            parts[k] = _broken(part) if len(part) > longest else part.replace("−", "$-$")
    return "".join(parts)


def _broken(number: str) -> str:
    """Digits in fives, with a place for a line to end after each."""
    return re.sub(r"(\d{5})(?=\d)", "\\1\\\\hspace{0.2em plus 0.1em}", number).replace("−", "$-$")


def natural_width(pieces: Sequence[Piece]) -> float:
    """The width in em on one line, on the wide side."""
    return sum(width(p.latex) if isinstance(p, Tex) else sum(map(_em, p)) for p in pieces)


def least_width(pieces: Sequence[Piece]) -> float:
    """The width in em of the widest part that should not be broken."""
    words = (w for p in pieces for w in ([p] if isinstance(p, Tex) else p.split()))
    return max((natural_width([word]) for word in words), default=0)


def _em(character: str) -> float:
    if not character.isascii():
        return 0.8 if character < "\u0400" or "\u2000" < character < "\u2300" else 4.5
    if character in "mwMW%@&#+=<>":
        return 1.03 if character.isupper() else 0.84
    if character in " .,:;ijl'":
        return 0.34
    if character in "0123456789acefgorstz()-":
        return 0.51
    return 0.8 if character.isupper() else 0.56
