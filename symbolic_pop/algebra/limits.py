"""Limits as one variable grows without bound, from leading terms rather than a general solver."""

from dataclasses import dataclass
from functools import cache, reduce

import sympy
from sympy import Expr, S, Symbol

from symbolic_pop.algebra.rational import is_identically_zero
from symbolic_pop.algebra.signs import NEGATIVE, POSITIVE, ZERO, Sign, Signs
from symbolic_pop.algebra.special import RealPower, Tail, exponential, power
from symbolic_pop.algebra.steps import symbols_in

_LONGEST = 2_000
#: Stands for "faster than any power". Any number is sound; a larger one decides more.
_STEEP = 64


class _UnknownError(Exception):
    """No leading term was found."""


@dataclass(frozen=True)
class _Lead:
    """(factor + o(1))*exp(rate*t)*t**degree. A zero factor gives only a bound."""

    factor: Expr
    rate: Expr = S.Zero
    degree: Expr = S.Zero


def limit_at_infinity(expr: Expr, t: Symbol, signs: Signs) -> Expr | None:
    """The limit as t → ∞, which may be infinite; None if it was not found."""
    written = signs.steps.unfold(expr, _LONGEST, {t})
    try:
        return None if written is None else _Leads(t, signs).limit(written)
    except _UnknownError:
        return None


class _Leads:
    def __init__(self, t: Symbol, signs: Signs):
        self._t, self._signs = t, signs
        self._lead = cache(self._derive)

    def limit(self, expr: Expr) -> Expr:
        lead = self._lead(expr)
        growth = self._compared(lead, _Lead(S.One))
        if growth in (NEGATIVE, ZERO):
            return lead.factor if growth == ZERO else S.Zero
        if growth == POSITIVE and (sign := self._signs(lead.factor)) in (POSITIVE, NEGATIVE):
            return sympy.oo * min(sign)
        raise _UnknownError

    def _compared(self, a: _Lead, b: _Lead) -> Sign:
        rates = self._signs(a.rate - b.rate)
        return self._signs(a.degree - b.degree) if rates == ZERO else rates

    def _derive(self, node: Expr) -> _Lead:
        if self._t not in symbols_in(node):
            return _Lead(node)
        if node == self._t:
            return _Lead(S.One, degree=S.One)
        if node.is_Add or node.is_Mul:
            return reduce(self._sum if node.is_Add else _product, map(self._lead, node.args))
        if isinstance(node, sympy.exp):
            return self._exponential(node.exp)
        if node.is_Pow or isinstance(node, RealPower):
            return self._power(*node.args)
        return self._function(node)

    def _sum(self, a: _Lead, b: _Lead) -> _Lead:
        order = self._compared(a, b)
        if order == ZERO:
            factor = a.factor + b.factor
            return _Lead(S.Zero if is_identically_zero(factor) else factor, a.rate, a.degree)
        if order in (POSITIVE, NEGATIVE):
            return a if order == POSITIVE else b
        for bound in (_Lead(S.Zero, degree=S(-_STEEP)), _Lead(S.Zero)):
            if all(lead == bound or self._compared(lead, bound) == NEGATIVE for lead in (a, b)):
                return bound
        raise _UnknownError

    def _power(self, base: Expr, exponent: Expr) -> _Lead:
        if self._t in symbols_in(exponent):
            return self._exponential(exponent * sympy.log(base))
        lead = self._lead(base)
        sign = self._signs(lead.factor)
        whole = exponent.is_Integer and (exponent > 0 or 0 not in sign)
        if not (whole or sign == POSITIVE):
            raise _UnknownError
        return _Lead(power(lead.factor, exponent), lead.rate * exponent, lead.degree * exponent)

    def _exponential(self, argument: Expr) -> _Lead:
        if argument.is_polynomial(self._t) and self._t not in symbols_in(
            rate := argument.diff(self._t)
        ):
            return _Lead(exponential(argument.xreplace({self._t: S.Zero})), rate)
        if (end := self.limit(argument)) is sympy.oo:
            raise _UnknownError
        return _Lead(S.Zero, degree=S(-_STEEP)) if end.is_infinite else _Lead(exponential(end))

    def _function(self, node: Expr) -> _Lead:
        if isinstance(node, Tail):
            k, d, u = node.args
            return self._lead(node.func(k, d, 0) if self.limit(u) == 0 else node.elementary())
        if isinstance(node, sympy.tanh):
            return _Lead(sympy.tanh(self.limit(node.args[0])))
        if isinstance(node, sympy.log):
            lead = self._lead(node.args[0])
            if self._signs(lead.factor) == POSITIVE and lead.rate == 0:
                slow = _Lead(S.Zero, degree=S.One / _STEEP)
                return _Lead(sympy.log(lead.factor)) if lead.degree == 0 else slow
        if isinstance(node, sympy.Min | sympy.Max):
            larger = isinstance(node, sympy.Max)
            return self._lead(
                reduce(lambda a, b: a if self._exceeds(a, b) == larger else b, node.args)
            )
        if isinstance(node, sympy.Piecewise):
            for value, test in node.args:
                if test != sympy.true and not hasattr(test, "gts"):
                    break
                if test == sympy.true or self._exceeds(test.gts, test.lts):
                    return self._lead(value)
        raise _UnknownError

    def _exceeds(self, a: Expr, b: Expr) -> bool:
        """Whether a > b in the end, rather than a < b."""
        sign = self._signs(self._lead(a - b).factor)
        if sign not in (POSITIVE, NEGATIVE):
            raise _UnknownError
        return sign == POSITIVE


def _product(a: _Lead, b: _Lead) -> _Lead:
    return _Lead(a.factor * b.factor, a.rate + b.rate, a.degree + b.degree)
