"""An expression's text as numbers, names and signs, and the messages that point into it."""

import re
from decimal import Decimal, InvalidOperation
from typing import NamedTuple, NoReturn

import sympy
from sympy import Rational

from symbolic_pop.errors import InputError
from symbolic_pop.model.limits import MAX_DIGITS, MAX_LENGTH
from symbolic_pop.model.typography import typed

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d]\w*(?:'[0-9]*)*)
      | (?P<sign>\*\*|<=|>=|==|!=|[-+*/^(),<>])
      | (?P<other>\S)""",
    re.VERBOSE,
)
_ADVICE = {
    ",": "a decimal number takes a point, not a comma",
    "√": "write sqrt(...)",
    "%": "write a percentage as a fraction of 1",
    **dict.fromkeys("[{", "only round brackets group"),
}


def exact(number: str | Decimal) -> Rational:
    """A decimal number as the rational that it spells."""
    try:
        value = Decimal(number)
    except InvalidOperation:
        raise InputError(f"a number has more than {MAX_DIGITS:,} digits") from None
    if not value.is_finite():
        raise InputError(f"{number} is not a finite number")
    if value and max(len(value.as_tuple().digits), abs(value.adjusted())) > MAX_DIGITS:
        raise InputError(f"a number has more than {MAX_DIGITS:,} digits")
    return Rational(*value.as_integer_ratio()) if value else sympy.S.Zero


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


class Cursor:
    """The base of a parser: a place among the tokens of one text."""

    def __init__(self, text: str):
        if len(text) > MAX_LENGTH:
            raise InputError(f"the expression is longer than {MAX_LENGTH:,} characters")
        self._text = typed(text)
        self._tokens = [
            _Token(str(m.lastgroup), m[0], m.start()) for m in _TOKEN.finditer(self._text)
        ]
        self._tokens.append(_Token("end", "", len(self._text)))
        self._at = 0

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _take(self, *texts: str) -> str | None:
        if self._next.text not in texts:
            return None
        self._at += 1
        return self._tokens[self._at - 1].text

    def _fail(self, cause: str) -> NoReturn:
        start = self._next.start
        near = self._text[max(0, start - 30) : start + 30].strip()
        raise InputError(f"{cause}, at character {start + 1} of {near!r}")

    def _unexpected(self) -> NoReturn:
        token, before = self._next, self._tokens[self._at - 1]
        if token.kind == "end":
            self._fail("the expression ends too early")
        follows_value = self._at and (before.kind in ("number", "name") or before.text == ")")
        if follows_value and (token.kind in ("number", "name") or token.text == "("):
            self._fail(f"an operator is missing (did you mean '{before.text}*{token.text}'?)")
        advice = f" ({_ADVICE[token.text]})" if token.text in _ADVICE else ""
        self._fail(f"unexpected {token.text!r}{advice}")

    def _close(self) -> None:
        if not self._take(")"):
            if self._next.kind == "end":
                self._fail("a closing bracket is missing")
            self._unexpected()
