"""Expressions as LaTeX."""

import re
from functools import lru_cache

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symbolic_pop.algebra.special import rate_parts
from symbolic_pop.algebra.text import elementary, reading_order

#: Pairs of a symbol's name and the LaTeX that the user chose for it.
Notation = tuple[tuple[str, str], ...]

_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        re.findall(
            r"\w+",
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
            "tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi "
            "Omega",
        ),
        strict=True,
    )
)


def name_as_latex(name: str) -> str:
    r"""A name as authors typeset it.

    >>> [name_as_latex(name) for name in ("mu_l", "x12", "birth_rate")]
    ['\\mu_{l}', 'x_{12}', '\\mathrm{birth\\_rate}']
    """

    def word(text: str) -> str:
        if text in _GREEK or text in _GREEK.values():
            return "\\" + _GREEK.get(text, text)
        plain = "".join(f"{{\\{_GREEK[c]}}}" if c in _GREEK else c for c in text)
        plain = plain.replace("_", r"\_")
        return plain if len(text) == 1 or text.isdigit() else rf"\mathrm{{{plain}}}"

    head, *tail = name.split("_")
    if numbered := re.fullmatch(r"(\D+)(\d+)", head):
        head, tail = numbered[1], [numbered[2], *tail]
    if not all([head, *tail]) or ("_" in name and len(head) > 2 and head not in _GREEK.values()):
        return word(name)
    return f"{word(head)}_{{{','.join(map(word, tail))}}}" if tail else word(head)


class _Printer(LatexPrinter):
    def __init__(self, notation: Notation):
        super().__init__({"ln_notation": True})
        self._notation = dict(notation)

    def _name(self, name: str) -> str:
        return f"{{{self._notation[name]}}}" if name in self._notation else name_as_latex(name)

    def _call(self, name: str, args: tuple[Expr, ...], exp: str | None) -> str:
        call = rf"{name}\left({', '.join(map(self._print, args))}\right)"
        return rf"\left({call}\right)^{{{exp}}}" if exp else call

    def _as_ordered_terms(self, expr: Expr, order: str | None = None) -> list[Expr]:
        return reading_order(expr.args)

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        return self._name(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Function(self, expr: Expr, exp: str | None = None) -> str:
        if not isinstance(expr, AppliedUndef):
            return str(super()._print_Function(expr, exp))
        name, positions = rate_parts(expr)
        head = self._name(name)
        if len(expr.args) == 1:
            return self._call(head + "'" * len(positions), expr.args, exp)
        partials = "".join(rf"\partial_{{{i + 1}}}" for i in positions)
        return self._call(f"{partials} {head}".strip(), expr.args, exp)

    def _print_LargestRoot(self, expr: Expr, exp: str | None = None) -> str:
        z = sympy.Symbol("zeta" if "z" in map(str, expr.free_symbols) else "z")
        return self._call(
            rf"\operatorname{{maxroot}}_{{{self._print(z)}}}", (expr.polynomial(z),), exp
        )

    def _print_RealPower(self, expr: Expr, exp: str | None = None) -> str:
        base, exponent = map(self._print, expr.args)
        plain = rf"\left({base}\right)^{{{exponent}}}"
        return rf"\left({plain}\right)^{{{exp}}}" if exp else plain


@lru_cache(maxsize=1 << 14)
def as_latex(expr: Expr, notation: Notation = ()) -> str:
    """The expression as LaTeX mathematics, without delimiters."""
    return str(_Printer(notation).doprint(elementary(expr, patched=False)))
