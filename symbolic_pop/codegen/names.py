"""The user's names as identifiers that a language accepts."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

#: With a prefix and a suffix, a name stays within the 63 characters of Fortran and MATLAB.
LONGEST = 28


def identifier(name: str) -> str:
    """The nearest name of ASCII letters, digits and underscores that starts with a letter.

    >>> [identifier(name) for name in ("μ_l", "Λ", "año", "x₁", "2nd stage")]
    ['mu_l', 'Lambda', 'ano', 'x1', 'v2nd_stage']
    """
    spelled = "".join(map(_spelled, unicodedata.normalize("NFKD", name)))
    if spelled != name:
        spelled = re.sub("_+", "_", spelled).strip("_")
    return (spelled if spelled[:1].isalpha() else f"v{spelled}")[:LONGEST]


def _spelled(character: str) -> str:
    if character.isascii():
        return character if character.isalnum() else "_"
    if unicodedata.combining(character):
        return ""
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not greek:
        return f"u{ord(character):04x}" if character.isalpha() else "_"
    letter = greek[2].lower().replace("lamda", "lambda")
    return letter if greek[1] == "SMALL" else letter.capitalize()


class Names:
    """Hands out identifiers that differ from each other and from those that are `taken`."""

    def __init__(self, taken: Iterable[str], ignore_case: bool):
        self._key = str.lower if ignore_case else str
        self._taken = set(map(self._key, taken))

    def is_free(self, name: str) -> bool:
        """Whether the name can be used as it is."""
        return self._key(name) not in self._taken

    def claim(self, name: str, prefix: str = "") -> str:
        """The name, or the nearest one that is free: lambda_, then lambda_2."""
        stem = prefix + identifier(name)
        candidate, count = stem, 0
        while not self.is_free(candidate):
            count += 1
            candidate = f"{stem}_{count if count > 1 else ''}"
        self._taken.add(self._key(candidate))
        return candidate

    def claim_all(self, names: Sequence[str]) -> list[str]:
        """Claim several, so that a name that is fine as it is never yields to a changed one."""
        kept = {
            i: self.claim(name)
            for i, name in enumerate(names)
            if identifier(name) == name and self.is_free(name)
        }
        return [kept.get(i) or self.claim(name) for i, name in enumerate(names)]
