"""The LaTeX that a user may give for a symbol: letters, accents, fonts and scripts, no more."""

import re

from symbolic_pop.algebra.latex_text import GREEK
from symbolic_pop.errors import InputError


def _commands(names: str) -> frozenset[str]:
    return frozenset(f"\\{name}" for name in names.split())


_LETTERS = _commands(" ".join(GREEK.values()) + " ell hbar imath jmath varkappa aleph partial")
_ACCENTS = _commands(
    "hat widehat tilde widetilde bar overline underline dot ddot vec check breve acute grave "
    "mathring"
)
_FONTS = _commands("mathrm mathit mathbf mathsf mathtt mathcal mathbb mathfrak boldsymbol")
_WORDS = _commands("text textrm textit operatorname")
#: Allowed in a script only: on the line they would make a sum or a product of the symbol.
_MARKS = frozenset("+-*,.:;/|=()[]<>") | _commands(
    "ast star dagger ddagger prime circ bullet infty pm mp times cdot to rightarrow leftarrow "
    "top perp max min , ;"
)
_UNFIT_ALONE = _ACCENTS | _commands("max min , ; boldsymbol _")
_LONGEST = 120


def check_symbol(latex: str) -> None:
    r"""Refuse LaTeX that does anything but typeset one symbol.

    >>> check_symbol(r"\hat\mu_{\ell,\mathrm{max}}^*")
    >>> check_symbol(r"\input{notes}")
    Traceback (most recent call last):
    symbolic_pop.errors.InputError: \input is not allowed: give one symbol, such as '\mu_\ell'
    """
    try:
        if len(latex) > _LONGEST:
            raise InputError(f"it is longer than {_LONGEST} characters")
        if not latex.isprintable():
            raise InputError("it holds a control character (in TOML, use single quotes)")
        if re.search(r"' +['^]", latex):  # TeX joins these only when they touch
            raise InputError("it has a second superscript")
        _Reader(latex).symbols(closing="", script=False)
    except InputError as error:
        raise InputError(rf"{error}: give one symbol, such as '\mu_\ell'") from None


def is_symbol(latex: str) -> bool:
    """Whether `check_symbol` accepts it."""
    try:
        check_symbol(latex)
    except InputError:
        return False
    return True


class _Reader:
    """Recursive descent, since a misplaced brace or a second subscript stops LaTeX too."""

    def __init__(self, latex: str):
        words = r"\\(?:text|textrm|textit|operatorname)\s*\{[A-Za-z0-9 .,-]+\}"
        self._tokens = ["", *reversed(re.findall(rf"{words}|\\[A-Za-z]+|\\.|\S", latex))]

    def _take(self) -> str:
        if not self._tokens[-1]:
            raise InputError("it ends too soon")
        return self._tokens.pop()

    def symbols(self, closing: str, script: bool) -> None:
        while True:
            self._atom(script)
            self._scripts()
            if self._tokens[-1] == closing:
                self._tokens.pop()
                return

    def _scripts(self) -> None:
        seen, previous = set(), ""
        while self._tokens[-1] in ("_", "^", "'"):
            mark = self._take()
            side = "subscript" if mark == "_" else "superscript"
            if side in seen and (mark == "_" or previous != "'"):
                raise InputError(f"it has a second {side}")
            seen.add(side)
            previous = mark
            if mark != "'":
                self._argument(script=True)

    def _argument(self, script: bool) -> None:
        bare = self._tokens[-1]
        several = bare in _FONTS or bare.startswith(r"\text")  # an accent takes one token only
        if bare in _UNFIT_ALONE or bare.startswith(r"\operatorname") or (several and not script):
            raise InputError(f"{bare} needs braces around it there")
        self._atom(script)

    def _atom(self, script: bool) -> None:
        token = self._take()
        if token == "{":
            self.symbols("}", script)
        elif token in _ACCENTS or token in _FONTS:
            self._argument(script=False)
        elif token in _WORDS:
            raise InputError(f"{token} takes letters and digits in braces")
        elif not (
            (token.isascii() and token.isalnum())
            or token in GREEK
            or token in _LETTERS
            or token == r"\_"
            or (token.endswith("}") and len(token) > 2)
            or (script and token in _MARKS)
        ):
            raise InputError(f"{token} is not allowed")
