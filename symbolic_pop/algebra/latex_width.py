"""How wide LaTeX mathematics will be, without running TeX. The estimate errs on the wide side."""

import re
from functools import lru_cache

_TOKEN = re.compile(r"\\begin\{array\}\{\w*\}|\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|\S")
#: Widths in em, rounded up from those of Computer Modern.
_WIDTHS = {
    token: width
    for width, tokens in {
        0.0: r"\displaystyle \limits \! \allowbreak",
        0.17: r"\,",
        0.3: r"' . | \; \: \prime",
        0.4: r"( ) [ ] i l t \_ \ell",
        0.47: r", ; c e j s \{ \}",
        0.5: "0 1 2 3 4 5 6 7 8 9 / * b o r",
        0.53: "a d g p q v y z I",
        0.6: "f h k n u x",
        0.7: r"J L S \left \right",
        0.76: "w A E F P R T Z",
        0.9: r"m \log \ln",
        1.0: r"\quad",
        1.1: "M W",
        1.4: r"\dots \ldots \cdots \int",
        1.9: r"\exp \det \min",
        2.2: r"\max \tanh \qquad",
    }.items()
    for token in tokens.split()
}
_OPERATORS = re.compile(r"[-+=<>]|\\(leq|geq|neq|cdot|times|wedge|vee|to|approx)")
_WRAPPERS = re.compile(
    r"\\(math[a-z]+|text(rm|it)?|operatorname|boldsymbol|(wide)?(hat|tilde)|bar|overline|d?dot)"
)
_SCRIPT = 0.83


@lru_cache(maxsize=1 << 16)
def width(latex: str) -> float:
    """The width in em of a displayed formula."""
    return _Ruler(latex).row(script=False)


class _Ruler:
    def __init__(self, latex: str):
        self._tokens = _TOKEN.findall(latex)[::-1]

    def _next(self) -> str:
        return self._tokens[-1] if self._tokens else ""

    def row(self, script: bool) -> float:
        total = 0.0
        while self._next() not in ("", "}", "&", r"\\") and not self._next().startswith(r"\end{"):
            total += 0 if self._next() in "_^" else self._atom(script)
            scripts = [0.0]
            while self._next() in ("_", "^"):
                self._tokens.pop()
                scripts.append(0.05 + _SCRIPT * self._atom(script=True))
            total += max(scripts)
        return total

    def _atom(self, script: bool) -> float:
        token = self._tokens.pop() if self._tokens else ""
        if token == "{":
            inner = self.row(script)
            del self._tokens[-1:]
            return inner
        if token in (r"\frac", r"\dfrac", r"\tfrac"):
            return 0.24 + max(self._atom(script), self._atom(script))
        if token == r"\sqrt":
            return 1.0 + self._atom(script)
        if token in (r"\left", r"\right"):
            del self._tokens[-1:]
        elif token.startswith(r"\begin{"):
            return self._grid() + (1.2 if "cases" in token else 0)
        elif _OPERATORS.fullmatch(token):
            return 0.78 if script else 1.34
        elif _WRAPPERS.fullmatch(token):
            return 1.05 * self._atom(script)
        if not token.isascii():  # it may be printed as its code point
            return 0.7 if token < "\u0250" else 4.5
        return _WIDTHS.get(token, 0.92 if token.lstrip("\\")[:1].isupper() else 0.65)

    def _grid(self) -> float:
        columns: dict[int, float] = {}
        column = 0
        while True:
            columns[column] = max(columns.get(column, 0), self.row(script=False))
            end = self._tokens.pop() if self._tokens else ""
            if end not in ("&", r"\\"):
                return sum(columns.values()) + len(columns)
            column = column + 1 if end == "&" else 0
