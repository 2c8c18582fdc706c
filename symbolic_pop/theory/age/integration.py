"""Integrals over age: closed for the usual rates, and otherwise left standing."""

from collections import defaultdict
from functools import reduce
from math import perm

import sympy
from sympy import Add, Expr, Mul, S, Symbol, oo

from symbolic_pop.algebra.signs import NONPOSITIVE, POSITIVE, Signs
from symbolic_pop.algebra.special import exponential, power
from symbolic_pop.algebra.steps import is_undefined, transform
from symbolic_pop.algebra.tidy import merge_exponentials
from symbolic_pop.errors import TooLargeError, UndecidedError

#: The sum of c*age**k*exp(-d*age), as c by (k, d).
Terms = dict[tuple[int, Expr], Expr]

_MOST_TERMS, _HIGHEST_POWER = 40, 12


class DivergentError(UndecidedError):
    """An integral is infinite for all admissible sizes and parameters."""


class Integrator:
    """Integrates over one age symbol. `inner` is the bound variable of a running integral.

    Attributes:
        conditions: What has to be positive for the closed forms so far to converge.
    """

    def __init__(self, age: Symbol, inner: Symbol, signs: Signs):
        self._age, self._inner, self._signs = age, inner, signs
        self.conditions: dict[Expr, None] = {}

    def definite(self, f: Expr, low: Expr, high: Expr) -> Expr:
        """The integral between two ages, the second of which may be infinite."""
        terms = self._terms(f)
        if terms is None:
            return self._standing(f, self._age, low, high)
        if high is not oo:
            return self._primitive(terms, high) - self._primitive(terms, low)
        for _, decay in terms:
            if self._signs(decay) <= NONPOSITIVE:
                raise DivergentError("an integral over all ages diverges")
            if self._signs(decay) != POSITIVE:
                self.conditions[decay] = None
        return -self._primitive(terms, low)

    def running(self, f: Expr, low: Expr, high: Expr | None = None) -> Expr:
        """The integral of a rate from `low` to the age, or to `high`."""
        end = self._age if high is None else high
        closed, rest = [], []
        for term in Add.make_args(f):
            found = self._elementary(term, low, end)
            if found is None or is_undefined(found):
                rest.append(term)
            else:
                closed.append(found)
        return Add(*closed, self._standing(Add(*rest), self._inner, low, end))

    def _elementary(self, term: Expr, low: Expr, high: Expr) -> Expr | None:
        if (terms := self._terms(term)) is not None:
            return self._primitive(terms, high) - self._primitive(terms, low)
        scale, shape = self._factored(term)
        if shape.is_Add:
            parts = [self._elementary(part, low, high) for part in shape.args]
            return None if None in parts else scale * Add(*parts)
        if (
            not isinstance(shape, sympy.tanh | sympy.Pow)
            or (line := self._line(shape.args[0])) is None
        ):
            return None
        start, slope = line
        u, v = start + slope * low, start + slope * high
        if isinstance(shape, sympy.tanh):
            ratio = (sympy.exp(v) + sympy.exp(-v)) / (sympy.exp(u) + sympy.exp(-u))
            return scale * sympy.log(ratio) / slope
        k = shape.exp + 1
        if self._holds_age(k):
            return None
        if k == 0:
            return scale * sympy.log(v / u) / slope
        ends = [self._signs.settle(power(end, k)) for end in (u, v)]
        return scale * (ends[1] - ends[0]) / (k * slope)

    def _holds_age(self, expr: Expr) -> bool:
        return self._age in expr.free_symbols

    def _factored(self, f: Expr) -> tuple[Expr, Expr]:
        factors = Mul.make_args(f)
        moving = [factor for factor in factors if self._holds_age(factor)]
        return Mul(*(factor for factor in factors if factor not in moving)), Mul(*moving)

    def _standing(self, f: Expr, variable: Symbol, low: Expr, high: Expr) -> Expr:
        if f == 0:
            return S.Zero
        scale, shape = self._factored(f)
        waves = [factor for factor in Mul.make_args(shape) if isinstance(factor, sympy.exp)]
        terms = [term for wave in waves for term in Add.make_args(wave.exp)]
        scale *= exponential(Add(*(term for term in terms if not self._holds_age(term))))
        rest = [factor for factor in Mul.make_args(shape) if factor not in waves]
        shape = Mul(*rest, exponential(Add(*filter(self._holds_age, terms))))
        return scale * sympy.Integral(
            transform(shape, {self._age: variable}), (variable, low, high)
        )

    def _line(self, expr: Expr) -> tuple[Expr, Expr] | None:
        """(p, q) if the expression is p + q*age."""
        terms = self._terms(expr)
        if terms is None or not terms.keys() <= {(0, S.Zero), (1, S.Zero)}:
            return None
        return terms.get((0, S.Zero), S.Zero), terms.get((1, S.Zero), S.Zero)

    def _terms(self, f: Expr) -> Terms | None:
        """The function as polynomials times exponentials, or None."""
        try:
            return {key: c for key, c in self._expanded(f).items() if c != 0}
        except TooLargeError:
            return None

    def _expanded(self, f: Expr) -> Terms:
        if not self._holds_age(f):
            return {(0, S.Zero): f}
        if f == self._age:
            return {(1, S.Zero): S.One}
        if f.is_Add:
            return _collected([item for term in f.args for item in self._expanded(term).items()])
        if f.is_Mul:
            return reduce(_product, map(self._expanded, f.args))
        base, exponent = f.as_base_exp()
        if exponent.is_Integer and 1 < exponent <= _HIGHEST_POWER:
            return reduce(_product, [self._expanded(base)] * int(exponent))
        if not self._holds_age(base) and (line := self._line(exponent)):
            start = exponential(line[0]) if base is sympy.E else power(base, line[0])
            return {(0, sympy.expand_mul(-line[1] * sympy.log(base))): start}
        raise TooLargeError("no closed form")

    def _primitive(self, terms: Terms, age: Expr) -> Expr:
        parts = []
        for (k, decay), c in terms.items():
            if decay == 0:
                parts.append(c * age ** (k + 1) / (k + 1))
            else:
                sign = -1 if self._signs(decay) <= NONPOSITIVE else 1
                series = (
                    perm(k, j) * age ** (k - j) * sign ** (j + 1) / (sign * decay) ** (j + 1)
                    for j in range(k + 1)
                )
                parts.append(-merge_exponentials(c * exponential(-decay * age)) * Add(*series))
        return Add(*parts)


def _collected(items: list[tuple[tuple[int, Expr], Expr]]) -> Terms:
    sums: dict[tuple[int, Expr], list[Expr]] = defaultdict(list)
    for key, c in items:
        sums[key].append(c)
    if len(sums) > _MOST_TERMS or any(k > _HIGHEST_POWER for k, _ in sums):
        raise TooLargeError("too many terms")
    return {key: Add(*parts) for key, parts in sums.items()}


def _product(a: Terms, b: Terms) -> Terms:
    return _collected(
        [((j + k, d + e), x * y) for (j, d), x in a.items() for (k, e), y in b.items()]
    )
