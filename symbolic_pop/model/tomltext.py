"""TOML as people type it: what has one meaning is mended, and the rest gets its cause named."""

import re
import tomllib
from decimal import Decimal, InvalidOperation
from typing import Any

from symbolic_pop.errors import InputError
from symbolic_pop.model.decoding import plain_lines

_PIECE = re.compile(
    r'''(?P<kept>"""(?:[^\\]|\\.)*?(?:"""|\Z) | \'\'\'.*?(?:\'\'\'|\Z)
               | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'? | \#[^\n]*)
      | [“”„](?P<double>[^“”„"\n]*+)[“”"]
      | [‘’](?P<single>[^‘’'\n]*+)[‘’']
      | (?<![\w.])(?P<key>\w++)(?=[^\S\n]*+=)
      | (?<![\w.])(?P<point>\.)(?=\d)
      | (?P<minus>[−–])
      | (?P<space>[^\S \t\n])''',
    re.VERBOSE | re.DOTALL,
)
# The standard parser needs memory that grows as the square of a key's dots.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]{0,99}"|'[^'\n]{0,99}')[ \t]*+){40}""")
_HINTS = (
    (r"^[^=#]*=\s*-?\d+,\d|value\s*=\s*-?\d+,\d", "write a decimal point, not a comma"),
    (r"^[^\"'#]*\[[^\"'#]*;", "write a matrix as a list of rows, as in [[0, 2], [0.5, 0]]"),
    (r"\"[^\"]*\\[^\"]*\"", "text with a backslash needs single quotes, as in '\\mu'"),
    (r"^\s*[\w\"']+\s*(:|<-)", "write '=' between a key and its value"),
    (r"^[^=\[\]#]*\w[^=\[\]#]*$", "a title or a remark needs # in front"),
)


def read_toml(text: str) -> dict[str, Any]:
    """TOML, with its decimals exact.

    >>> read_toml("μ = −.5\\nf = “b*x”")
    {'μ': Decimal('-0.5'), 'f': 'b*x'}
    """
    text = plain_lines(text)
    if _DEEP_KEY.search(text):
        raise InputError("not valid TOML: it is nested too deeply")
    try:
        try:
            return tomllib.loads(text, parse_float=Decimal)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_PIECE.sub(_mended, text), parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}{_explained(str(error), text)}") from None
    except (ValueError, InvalidOperation):
        raise InputError("not valid TOML: a number is too long") from None
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply") from None


def _mended(piece: re.Match[str]) -> str:
    kind = str(piece.lastgroup)
    forms = {"double": '"{}"', "single": "'{}'", "key": '"{}"', "point": "0.", "minus": "-"}
    return " " if kind == "space" else forms.get(kind, "{}").format(piece[kind])


def _explained(message: str, text: str) -> str:
    number = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()[:200]
    if "overwrite" in message or "twice" in message:
        hint = "a key or a table stands twice"
    else:
        quotes = "an expression or a name needs quotes"
        unquoted = "Invalid value" in message or re.search(r"=\s*[\d.]+\s*[-+*/^\w]", line)
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
        hint = next(hints, quotes if unquoted else "")
        hint = quotes if "Invalid value" in message and "#" in hint else hint
    return (f"; {hint}" if hint else "") + (f" (the line is {line[:60]!r})" if line else "")
