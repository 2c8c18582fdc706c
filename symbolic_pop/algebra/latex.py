"""Names and expressions as LaTeX. No name and no notation can do more than typeset a symbol."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symbolic_pop.algebra.latex_symbols import is_symbol
from symbolic_pop.algebra.latex_text import GREEK
from symbolic_pop.algebra.special import rate_parts
from symbolic_pop.algebra.steps import size
from symbolic_pop.algebra.text import elementary, natural, reading_order

#: Pairs of a symbol's name and the LaTeX that the user chose for it.
Notation = tuple[tuple[str, str], ...]

_LITERAL = {
    **{c: f"\\{c}" for c in "_%&#${} "},
    **{c: f"{{\\{name}}}" for c, name in GREEK.items()},
    "\\": r"{\backslash}",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    "|": r"{\vert}",
    **dict.fromkeys("'`\"", r"{\prime}"),
}
_LONGEST_EXPONENT = 9
_MOST_PLACES = 12


def literal(text: str) -> str:
    """Any text as upright mathematics, character by character."""
    spelled = (
        _LITERAL.get(c) or (c if c.isalnum() else f"{{{c}}}" if c.isprintable() else r"\ ")
        for c in unicodedata.normalize("NFC", text)
    )
    return rf"\mathrm{{{''.join(spelled) or '?'}}}"


def _word(text: str, subscript: bool = False) -> str:
    if text in GREEK or text in GREEK.values():
        return "\\" + GREEK.get(text, text)
    # Two letters below are two indices, as in c_ea; more are a word, as in r_max.
    italic = text.isascii() and (len(text) <= 1 + subscript or text.isdigit())
    return text if italic else literal(text)


def _given(latex: str) -> str:
    return re.sub(r"[^\x00-\x7f]", lambda letter: _LITERAL[letter[0]], latex.strip())


@lru_cache(maxsize=1 << 14)
def name_as_latex(name: str) -> str:
    r"""A name as authors typeset it.

    >>> print(*map(name_as_latex, ["mu_l", "x12", "u1_star", "birth_rate", r"\hat{q}", "a b%"]))
    \mu_{l} x_{12} u_{1}^{*} \mathrm{birth\_rate} \hat{q} \mathrm{a\ b\%}
    """
    head, *tail = parts = name.split("_")
    if not all(part.isalnum() for part in parts):
        written_as_latex = re.search(r"[\\{^']", name) and is_symbol(name)
        return _given(name) if written_as_latex else literal(name)
    if tail[-1:] == ["star"] and "star" not in tail[:-1]:
        return name_as_latex(name.removesuffix("_star")) + "^{*}"
    stem = head.rstrip("0123456789")
    if tail and len(stem) > 2 and stem not in GREEK.values():
        return literal(name)
    if numbered := re.fullmatch(r"(\D+)(\d+)", head):
        head, tail = numbered[1], [numbered[2], *tail]
    below = ",".join(_word(part, subscript=True) for part in tail)
    return f"{_word(head)}_{{{below}}}" if tail else _word(head)


def symbol_as_latex(name: str, notation: Notation) -> str:
    """A name in the user's notation if that is a symbol, and otherwise as `name_as_latex`."""
    return _chosen(notation).get(name) or name_as_latex(name)


@lru_cache(maxsize=64)
def _chosen(notation: Notation) -> dict[str, str]:
    return {name: _given(latex) for name, latex in notation if is_symbol(latex)}


def look(latex: str) -> str:
    """What is left of a symbol's LaTeX without the braces and spaces that do not show."""
    return re.sub(r"[{}\s]", "", latex)


def unambiguous(names: Iterable[str], notation: Notation) -> Notation:
    r"""The notation, with a tilde on each name that would look like an earlier one.

    >>> unambiguous(["k_1", "k1"], ())
    (('k1', '\\widetilde{k_{1}}'),)
    """
    chosen = dict(_chosen(notation))
    seen = set()
    for name in dict.fromkeys([*chosen, *names]):
        latex = symbol_as_latex(name, notation)
        while look(latex) in seen:
            chosen[name] = latex = rf"\widetilde{{{latex}}}"
        seen.add(look(latex))
    return tuple(chosen.items())


def _factor_order(factor: Expr) -> tuple[Any, ...]:
    """Numbers, small letters, capitals, words, brackets, functions: b c A (1 - p) exp(-w)."""
    base = factor.base if factor.is_Pow else factor
    if base.is_Symbol:
        is_word = name_as_latex(base.name).startswith(r"\mathrm")
        return 1, is_word, base.name[:1].isupper(), natural(base.name)
    return 0 if base.is_Atom else 2 if base.is_Add else 3, isinstance(base, sympy.Integral)


class _Printer(LatexPrinter):
    def __init__(self, notation: Notation):
        super().__init__({"ln_notation": True})
        self._notation = notation

    def _call(self, name: str, args: tuple[Expr, ...], exp: str | None) -> str:
        call = name + _bracketed(", ".join(map(self._print, args)))
        return f"{_bracketed(call)}^{{{exp}}}" if exp else call

    def _add_parens(self, latex: str) -> str:
        return _bracketed(latex)

    def _as_ordered_terms(self, expr: Expr, order: str | None = None) -> list[Expr]:
        return reading_order(expr.args)

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        return symbol_as_latex(expr.name, self._notation)

    _print_Dummy = _print_Symbol

    def _print_Add(self, expr: Expr, order: str | None = None) -> str:
        first, *others = map(self._print, reading_order(expr.args))
        return " ".join([first, *map(signed, others)])

    def _print_Mul(self, expr: Expr) -> str:
        number, rest = expr.as_coeff_Mul(rational=True)
        above, below = [sympy.Integer(abs(number.p))], [sympy.Integer(number.q)]
        if _decimal(abs(number)):
            above, below = [abs(number)], [sympy.S.One]
        for factor in sorted(sympy.Mul.make_args(rest), key=_factor_order):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                power = sympy.Pow(factor.base, -factor.exp, evaluate=False)
                below.append(factor.base if factor.exp == -1 else power)
            else:
                above.append(factor)
        sign = "-" if number < 0 else ""
        if below == [1]:
            return sign + self._product(above, alone=False)
        return rf"{sign}\frac{{{self._product(above)}}}{{{self._product(below)}}}"

    def _print_Rational(self, expr: Expr) -> str:
        return _decimal(expr) or str(super()._print_Rational(expr))

    def _product(self, factors: list[Expr], alone: bool = True) -> str:
        factors = [factor for factor in factors if factor != 1]
        if alone and len(factors) == 1:
            return str(self._print(factors[0]))
        latex = ""
        for factor in factors:
            part = self._print(factor)
            open_ended = isinstance(factor, sympy.Integral) and factor is not factors[-1]
            if factor.is_Add or part[0] == "-" or factor.is_Piecewise or open_ended:
                part = _bracketed(part)
            if latex and part[0].isdigit():
                latex += r" \cdot "
            elif latex:  # a word next to a letter would read as one name
                latex += r"\," if part.startswith(r"\mathrm") or _ends_in_word(latex) else " "
            latex += part
        return latex or "1"

    def _print_Pow(self, expr: Expr) -> str:
        base, exponent = expr.args
        if exponent.is_Rational and exponent < 0:
            return self._print_Mul(expr)
        if exponent == sympy.S.Half:
            return rf"\sqrt{{{self._print(base)}}}"
        return self._print_RealPower(expr)

    def _print_RealPower(self, expr: Expr, exp: str | None = None) -> str:
        base, exponent = expr.args
        low = self._print(base)
        simple = base.is_Symbol or base.is_NumberSymbol or (base.is_Integer and base >= 0)
        if not simple or re.search(r"[\^']", low):
            low = _bracketed(low)
        return f"{low}^{{{exponent if exponent.is_Rational else self._print(exponent)}}}"

    def _print_ExpBase(self, expr: Expr, exp: str | None = None) -> str:
        exponent = self._print(expr.args[0])
        if size(expr.args[0]) > _LONGEST_EXPONENT or re.search(r"\\frac|\\begin|\^", exponent):
            return self._call(r"\exp", expr.args, exp)
        return rf"\mathrm{{e}}^{{{exponent}}}"

    def _print_Exp1(self, expr: Expr, exp: str | None = None) -> str:
        return r"\mathrm{e}"

    def _print_log(self, expr: Expr, exp: str | None = None) -> str:
        return self._call(r"\ln", expr.args, exp)

    def _print_LambertW(self, expr: Expr, exp: str | None = None) -> str:
        branch = expr.args[1] if expr.args[1:] else 0
        return self._call(rf"\operatorname{{W}}_{{{branch}}}", expr.args[:1], exp)

    def _print_Piecewise(self, expr: Expr) -> str:
        rows = (
            f"{self._print(value)} & "
            + (r"\text{otherwise}" if test == sympy.true else rf"\text{{if }} {self._print(test)}")
            for value, test in expr.args
        )
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    def _print_Integral(self, expr: Expr) -> str:
        latex = self._print(expr.function)
        latex = _bracketed(latex) if expr.function.is_Add or latex[0] == "-" else latex
        for variable, low, high in (map(self._print, limit) for limit in expr.limits):
            latex = rf"\int_{{{low}}}^{{{high}}} {latex}\,\mathrm{{d}}{variable}"
        return latex

    def _print_ITE(self, expr: Expr) -> str:
        return str(self._print(expr.to_nnf()))

    def _print_Function(self, expr: Expr, exp: str | None = None) -> str:
        if not isinstance(expr, AppliedUndef):
            return str(super()._print_Function(expr, exp))
        name, positions = rate_parts(expr)
        head = symbol_as_latex(name, self._notation)
        if len(expr.args) == 1:
            head = f"{{{head}}}" if positions and "^" in head else head
            return self._call(head + "'" * len(positions), expr.args, exp)
        partials = "".join(rf"\partial_{{{i + 1}}}" for i in positions)
        return self._call(f"{partials} {head}".strip(), expr.args, exp)

    def _print_LargestRoot(self, expr: Expr, exp: str | None = None) -> str:
        taken = {look(self._print(symbol)) for symbol in expr.free_symbols}
        names = ("zeta", *(f"zeta{k}" for k in range(len(taken))))
        z = sympy.Symbol(next(name for name in names if look(name_as_latex(name)) not in taken))
        degree = len(expr.args)
        terms = [a * z ** (degree - i) for i, a in enumerate(expr.args, 1) if a != 0]
        polynomial = " ".join([self._print(z**degree), *(signed(self._print(t)) for t in terms)])
        return rf"\max\left\{{{self._print(z)} : {polynomial} = 0\right\}}"


def _decimal(number: Expr) -> str:
    """A fraction that is exactly a short decimal, as that: 0.966, but 1/2 and 2/3 stay."""
    if number.q % 5 or 10**_MOST_PLACES % number.q:
        return ""
    whole, part = divmod(abs(number.p) * 10**_MOST_PLACES // number.q, 10**_MOST_PLACES)
    return f"{'-' if number < 0 else ''}{whole}.{part:0{_MOST_PLACES}}".rstrip("0")


def _ends_in_word(latex: str) -> bool:
    return bool(re.search(r"\\mathrm\{[^{}]{2,}\}$", latex))


def _bracketed(latex: str) -> str:
    """In brackets, which grow only around something tall."""
    tall = re.search(r"\\frac|\\begin|\\sqrt|\\int", latex)
    return rf"\left({latex}\right)" if tall else f"({latex})"


def signed(term: str) -> str:
    """A term as it stands after another in a sum."""
    return f"- {term[1:].lstrip()}" if term.startswith("-") else f"+ {term}"


@lru_cache(maxsize=1 << 14)
def as_latex(expr: Expr, notation: Notation = ()) -> str:
    """The expression as LaTeX mathematics on one line, without delimiters."""
    return str(_Printer(notation).doprint(elementary(expr, patched=False)))
