"""A piecewise rate as a tree: each node asks for the sign of one expression."""

from collections.abc import Set

import sympy
from sympy import Basic, Expr, Symbol

from symbolic_pop.algebra.special import as_piecewise
from symbolic_pop.algebra.steps import size, symbols_in, transform

_LONGEST_FACTORED = 60


class Cases:
    """A rate, and the first question that decides between its pieces.

    Args:
        variables: Only comparisons that hold one of these are taken apart; all by default.

    Attributes:
        gap: The expression whose sign is asked for, or None if `rate` has a single piece.
    """

    def __init__(self, rate: Expr, age: Symbol, variables: Set[Symbol] | None = None):
        self._age, self._variables = age, variables
        self._sides: dict[int, Cases] = {}
        while isinstance(switch := self._first_switch(rate), sympy.Min | sympy.Max):
            rate = transform(rate, {switch: as_piecewise(switch)})
        self.rate, self._switch = rate, switch
        self.gap: Expr | None = None
        if switch is not None:
            self.gap, self._power, self._rest = _first_factor(switch.lhs - switch.rhs, age)

    def _first_switch(self, node: Basic) -> Basic | None:
        """Conditions come before values, which may mean nothing outside their own piece."""
        if self._variables is not None and self._variables.isdisjoint(symbols_in(node)):
            return None
        args = node.args
        if isinstance(node, sympy.Piecewise):
            args = (*(test for _, test in args), *(value for value, _ in args))
        for arg in args:
            if (found := self._first_switch(arg)) is not None:
                return found
        return node if node.is_Relational or isinstance(node, sympy.Min | sympy.Max) else None

    def side(self, sign: int) -> "Cases":
        """The rate where the gap has this sign."""
        if sign not in self._sides:
            assert self._switch is not None
            outcome = self._switch.func(sign**self._power * self._rest, 0)
            rate = transform(self.rate, {self._switch: outcome})
            self._sides[sign] = Cases(rate, self._age, self._variables)
        return self._sides[sign]


def _first_factor(gap: Expr, age: Symbol) -> tuple[Expr, int, Expr]:
    """(f, k, rest) with gap = f**k*rest. Factors have simpler zeros than their product."""
    curved = age in symbols_in(gap) and age in symbols_in(gap.diff(age))
    small = size(gap) <= _LONGEST_FACTORED and all(abs(p.exp) <= 8 for p in _powers(gap))
    if curved and small and gap.is_polynomial():
        gap = sympy.factor(gap)
    factors = sympy.Mul.make_args(gap)
    for k, factor in enumerate(factors if curved else ()):
        base, power = factor.as_base_exp()
        if age in symbols_in(factor):
            rest = sympy.Mul(*factors[:k], *factors[k + 1 :])
            return (base, abs(int(power)), rest) if power.is_Integer else (factor, 1, rest)
    return gap, 1, sympy.S.One


def _powers(expr: Expr) -> list[Expr]:
    return [node for node in expr.atoms(sympy.Pow) if node.exp.is_Rational]
