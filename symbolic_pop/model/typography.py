"""Mathematics as it comes out of a PDF or a word processor."""

import re
import unicodedata

from symbolic_pop.errors import InputError

_OPERATORS = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("·×⋅∙•∗✕", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("≤⩽", "<=")
    | dict.fromkeys("≥⩾", ">=")
    | {"≠": "!=", "ˆ": "^"}
)
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\u2061\ufeff]")
# Subscripts, ligatures, full-width and mathematical italic letters, and the two micro signs.
_VARIANTS = re.compile("[₀-₉ₐ-ₜᵢ-ᵥⱼﬀ-ﬆ！-～ℎµ\U0001d400-\U0001d7ff]")
_SUPERSCRIPT = re.compile("[⁰¹²³⁴-⁹⁺⁻⁽⁾ⁿ]+")
_FRACTION = re.compile("[¼-¾⅐-⅞]")
_RAISED_POINT = re.compile(r"(?<![\w.])([0-9]+)·(?!10(?:\^|\*\*|[⁰¹²³⁴-⁹⁺⁻]))([0-9]+)")


def normal_form(text: str) -> str:
    """One spelling for letters that look the same, such as the micro sign and mu.

    >>> normal_form("𝑥₁")
    'x1'
    """
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _VARIANTS.sub(_compatible, _INVISIBLE.sub("", text)))


def typed(text: str) -> str:
    """Typeset operators, powers and fractions as they are typed.

    >>> typed("1 − 2×10⁻³·x²")
    '1 - 2*10^(-3)*x^(2)'
    """
    if text.isascii():
        return text
    if found := _RAISED_POINT.search(text):
        whole, part = found[1][:20], found[2][:20]
        raise InputError(
            f"the dot in '{whole}·{part}' may be a decimal point or a product; "
            f"write {whole}.{part} or {whole}*{part}"
        )
    text = _SUPERSCRIPT.sub(lambda found: f"^({_compatible(found)})", text)
    text = _FRACTION.sub(lambda found: f"({_compatible(found)})", text)
    return normal_form(text).translate(_OPERATORS)


def _compatible(found: re.Match[str]) -> str:
    return unicodedata.normalize("NFKC", found[0])
