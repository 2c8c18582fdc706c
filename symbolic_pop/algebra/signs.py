"""Signs proved from the ranges of symbols."""

from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import sympy
from sympy import Expr, S, Symbol, oo
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.balls import constant_sign
from symbolic_pop.algebra.positivity import term_signs
from symbolic_pop.algebra.rational import Polynomial, Ring, factors
from symbolic_pop.algebra.special import (
    LargestRoot,
    LogTail,
    Positive,
    RealPower,
    Tail,
    rate_parts,
)
from symbolic_pop.algebra.steps import Steps, is_undefined, size, symbols_in
from symbolic_pop.errors import TooLargeError, UndecidedError

#: The signs that an expression may take, where it is defined.
Sign = frozenset[int]
POSITIVE, NEGATIVE, ZERO = frozenset({1}), frozenset({-1}), frozenset({0})
NONNEGATIVE, NONPOSITIVE, ANY = POSITIVE | ZERO, NEGATIVE | ZERO, frozenset({-1, 0, 1})

_LONGEST_EXPANDED = 300


@dataclass(frozen=True)
class Range:
    """An open interval with rational or infinite ends; `attained` is an end that belongs to it."""

    low: Expr = S.Zero
    high: Expr = oo
    attained: Expr | None = None

    @property
    def sign(self) -> Sign:
        """The signs of its members."""
        possible = {-1: self.low < 0, 1: self.high > 0}
        possible[0] = self.low < 0 < self.high or self.attained == 0
        return frozenset(sign for sign, occurs in possible.items() if occurs)


@dataclass(frozen=True)
class UnknownFunction:
    """What is declared of an unspecified function, which is positive for positive arguments."""

    at_zero: Expr | None = None
    slope: Sign = ANY


def _times(a: Sign, b: Sign) -> Sign:
    return frozenset(x * y for x in a for y in b)


def _plus(a: Sign, b: Sign) -> Sign:
    if any(x * y < 0 for x in a for y in b):
        return ANY
    return frozenset(x or y for x in a for y in b)


def _may_cancel(node: Expr) -> bool:
    """Whether terms of opposite sign could be compared without opening any step."""
    shared = sum(len(symbols_in(term)) for term in node.args) > len(symbols_in(node))
    return size(node) <= 24 and (shared or node.has(sympy.Function))


def _around(centre: Expr, sign: Sign, low: Expr, high: Expr) -> Range:
    """The range within (low, high) of a value whose difference from `centre` has this sign."""
    attained = centre if 0 in sign else None
    if sign <= NONNEGATIVE:
        return Range(centre, high, attained)
    return Range(low, centre, attained) if sign <= NONPOSITIVE else Range(low, high)


class Signs:
    """A prover of signs. It is sound but incomplete: ANY means that nothing was shown.

    Products and like-signed sums are read off. A mixed sum is factored, each atom's range is
    mapped onto (0, ∞), and a factor has a sign if all its coefficients then agree.
    """

    def __init__(
        self,
        steps: Steps,
        ranges: Mapping[Symbol, Range],
        functions: Mapping[str, UnknownFunction] | None = None,
        positive: Iterable[Expr] = (),
        zero: Iterable[Expr] = (),
    ):
        self.steps = steps
        self._ranges = dict(ranges)
        self._functions = dict(functions or {})
        self._facts, self._zeros = list(positive), list(zero)
        self._known: dict[Expr, Sign] = {}
        self._settled = ChainMap[Expr, Any](self._known, self._ranges)
        for fact in self._facts:
            self._known |= {fact: POSITIVE, -fact: NEGATIVE}
        for fact in self._zeros:
            self._known |= {fact: ZERO, -fact: ZERO}

    def assuming(
        self,
        positive: Iterable[Expr] = (),
        ranges: Mapping[Symbol, Range] | None = None,
        zero: Iterable[Expr] = (),
    ) -> "Signs":
        """A prover that also takes some expressions as positive or zero, and these ranges."""
        wider = self._ranges | dict(ranges or {})
        facts, zeros = [*self._facts, *positive], [*self._zeros, *zero]
        return Signs(self.steps, wider, self._functions, facts, zeros)

    def __call__(self, expr: Expr) -> Sign:
        """The signs that the expression may take."""
        if expr not in self._known:
            for symbol, definition in self.steps.where([expr], self._settled):
                self._known[symbol] = self._sign(definition)
        return self._sign(expr)

    def positive_places(self, matrix: Mapping[tuple[int, int], Expr]) -> list[tuple[int, int]]:
        """The places of the entries that are proved positive."""
        return [at for at, entry in matrix.items() if self(entry) == POSITIVE]

    def settle(self, node: Expr) -> Expr:
        """Resolve what a substitution left open in one node: 0**a, f(0), or a comparison."""
        if node.is_Pow and node.base == 0:
            return S.Zero if self(node.exp) == POSITIVE else sympy.nan
        if isinstance(node, AppliedUndef) and not any(arg != 0 for arg in node.args):
            declared = self._functions.get(node.func.__name__)
            if declared and declared.at_zero is not None:
                return declared.at_zero
        if node.is_Relational:
            outcomes = {node.func(sign, 0) for sign in self(node.lhs - node.rhs)}
            return outcomes.pop() if len(outcomes) == 1 else node
        if isinstance(node, sympy.Min | sympy.Max):
            beaten = NONNEGATIVE if isinstance(node, sympy.Min) else NONPOSITIVE
            args = list(node.args)
            for arg in node.args:
                if any(self(arg - other) <= beaten for other in args if other != arg):
                    args.remove(arg)
            return node if len(args) == len(node.args) else node.func(*args)
        return node

    def _sign(self, node: Expr) -> Sign:
        if node not in self._known:
            self._known[node] = self._derive(node)
        return self._known[node]

    def _derive(self, node: Expr) -> Sign:
        if node.is_Rational:
            return frozenset({(node.p > 0) - (node.p < 0)})
        if node.is_Symbol:
            if node in self._ranges:
                return self._ranges[node].sign
            return self(self.steps.definitions[node]) if node in self.steps.definitions else ANY
        if node.is_Mul:
            return reduce(_times, map(self._sign, node.args))
        if node.is_Add:
            sign = reduce(_plus, map(self._sign, node.args))
            return self._mixed_sum(node) if sign == ANY else sign
        if node.is_Pow or isinstance(node, RealPower):
            return self._power(*node.args)
        return self._function(node)

    def _power(self, base: Expr, exponent: Expr) -> Sign:
        sign = self._sign(base)
        if exponent.is_Integer:
            sign = sign if exponent % 2 else frozenset(s * s for s in sign)
        elif -1 in sign and not exponent.is_Rational:
            return ANY
        else:
            sign = sign - NEGATIVE
        if not self._sign(exponent) <= POSITIVE:
            sign = POSITIVE | sign if sign == ZERO else sign
        return (sign - ZERO if self._sign(exponent) == NEGATIVE else sign) or ANY

    def _function(self, node: Expr) -> Sign:
        if isinstance(node, sympy.exp | Positive) or node in (sympy.E, sympy.pi):
            return POSITIVE
        if isinstance(node, sympy.log):
            return self._sign(node.args[0] - 1)
        if isinstance(node, sympy.tanh | sympy.LambertW):
            return self._sign(node.args[0])
        if isinstance(node, Tail):
            return NEGATIVE if isinstance(node, LogTail) and node.args[1] % 2 else POSITIVE
        if isinstance(node, LargestRoot):
            nonzero = any(0 not in self._sign(arg) for arg in node.args)
            return POSITIVE if nonzero else NONNEGATIVE
        if isinstance(node, sympy.Piecewise):
            return frozenset().union(*(self._branch(*pair) for pair in node.args))
        if isinstance(node, sympy.Min | sympy.Max):
            pick = min if isinstance(node, sympy.Min) else max
            signs = map(self._sign, node.args)
            return reduce(lambda a, b: frozenset(pick(x, y) for x in a for y in b), signs)
        if isinstance(node, AppliedUndef):
            name, positions = rate_parts(node)
            declared = self._functions.get(name, UnknownFunction())
            if positions:
                return declared.slope if len(positions) == 1 else ANY
            if declared.at_zero == 0 and any(self._sign(arg) != POSITIVE for arg in node.args):
                return NONNEGATIVE
            return POSITIVE
        return ANY

    def _branch(self, value: Expr, test: Expr) -> Sign:
        """The sign of one piece, helped by its own condition."""
        sign = self._sign(value)
        if len(sign) > 1 and test.is_Relational and test.rel_op not in ("==", "!="):
            helped = self.assuming([test.gts - test.lts])(value)
            return sign & (helped if test.rel_op in ("<", ">") else helped | ZERO)
        return sign

    def _mixed_sum(self, node: Expr) -> Sign:
        if is_undefined(node):
            return ANY
        if self.steps.is_constant(node):
            try:
                if (exact := constant_sign(node, self.steps)) is not None:
                    return frozenset({exact})
            except UndecidedError:  # an unspecified function of a constant
                pass
        unfolded = self.steps.unfold(node, _LONGEST_EXPANDED, self._ranges)
        if unfolded is None and not _may_cancel(node):
            return ANY
        sign = ANY
        for form in dict.fromkeys([unfolded, node]):
            if form is not None and size(form) <= _LONGEST_EXPANDED and len(sign) > 1:
                sign &= self._by_pieces(form) & self._by_factors(form)
        return sign or ANY

    def _by_pieces(self, node: Expr) -> Sign:
        """A sum with one Min, Max or Piecewise in it has the sign of one of its cases."""
        switches = node.atoms(sympy.Min, sympy.Max, sympy.Piecewise)
        if not 0 < len(switches) <= 3:
            return ANY
        switch = max(switches, key=lambda s: (size(s), sympy.default_sort_key(s)))
        piecewise = isinstance(switch, sympy.Piecewise)
        values = [pair[0] for pair in switch.args] if piecewise else switch.args
        signs = [self(node.xreplace({switch: value})) for value in values]
        possible = frozenset().union(*signs)
        scale, rest = node.coeff(switch), node.xreplace({switch: S.Zero})
        if not piecewise and sympy.expand_mul(rest + scale * switch - node) == 0:
            direction = self(scale if isinstance(switch, sympy.Max) else -scale)
            if direction in (POSITIVE, NEGATIVE):  # the sum is itself a max or a min
                pick = max if direction == POSITIVE else min
                return reduce(lambda a, b: frozenset(pick(x, y) for x in a for y in b), signs)
        return possible

    def _by_factors(self, node: Expr) -> Sign:
        try:
            ring = Ring([node])
            ratio = ring.ratio(node)
            if ratio.top.is_zero():
                return ZERO
            top, bottom = (self._factored(ring, part) for part in (ratio.top, ratio.bottom))
        except (TooLargeError, ZeroDivisionError):
            return ANY
        return _times(top, bottom - ZERO)

    def _factored(self, ring: Ring, poly: Polynomial) -> Sign:
        number, parts = factors(poly)
        sign = self._sign(number)
        for part, count in parts:
            own = self._known.get(ring.expression(part), ANY)
            own = own if len(own) == 1 else own & self._polynomial(ring, part)
            sign = _times(sign, frozenset(s**count for s in own))
        return sign

    def _polynomial(self, ring: Ring, poly: Polynomial) -> Sign:
        ranges = {i: self._range(ring.atoms[i]) for i in ring.atoms_in(poly)}
        sign = ZERO
        for term in term_signs(ring, poly, ranges):
            if (sign := _plus(sign, term)) == ANY:
                break
        return sign

    def _range(self, atom: Expr) -> Range:
        if atom in self._ranges:
            return self._ranges[atom]
        value = atom.evalf(30) if not symbols_in(atom) and atom.is_number else S.Zero
        if value.is_Float and 1e-80 < abs(value) < 1e80:  # or else its fraction is enormous
            centre = sympy.Rational(value)
            return Range(centre - abs(centre) / 10**20, centre + abs(centre) / 10**20)
        if isinstance(atom, sympy.exp):
            return _around(S.One, self(atom.exp), S.Zero, oo)
        if isinstance(atom, sympy.tanh):
            return _around(S.Zero, self(atom.args[0]), -S.One, S.One)
        if (atom.is_Pow or isinstance(atom, RealPower)) and self(atom.args[0]) == POSITIVE:
            return _around(S.One, _times(self(atom.args[0] - 1), self(atom.args[1])), S.Zero, oo)
        if isinstance(atom, Tail) and atom.args[1] == 0:
            k, _, u = atom.args
            shift = self(-u if isinstance(atom, LogTail) else u)
            return _around(atom.func(k, 0, 0), shift, S.Zero, oo)
        declared = self._functions.get(getattr(atom.func, "__name__", ""))
        if isinstance(atom, AppliedUndef) and declared and declared.at_zero is not None:
            shift = reduce(_plus, (_times(declared.slope, self(arg)) for arg in atom.args))
            if declared.at_zero.is_Rational and declared.at_zero > 0:
                return _around(declared.at_zero, shift, S.Zero, oo)
        return _around(S.Zero, self(atom), -oo, oo)
