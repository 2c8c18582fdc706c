"""Update equations as matrix rows: which class does each term come from?"""

from collections.abc import Iterable, Mapping, Sequence

import sympy
from sympy import Add, Expr, Mul, S, Symbol

from symbolic_pop.algebra.elimination import Vector
from symbolic_pop.algebra.rational import is_identically_zero
from symbolic_pop.algebra.signs import Signs
from symbolic_pop.algebra.special import as_piecewise, power
from symbolic_pop.algebra.steps import size
from symbolic_pop.errors import TooLargeError
from symbolic_pop.model.totals import LinearForms

_LONGEST_ENTRY = 20_000


class Splitter:
    """Writes an expression as a sum of per-capita rates times states, plus a rest.

    A term belongs to the state that is a factor of it. Of several, it takes one that another
    term of the equation already has, then one in no denominator, and then the first in
    `preference`. A term with no such factor is divided by a weighted total that it vanishes with.
    With `species`, the classes of the equation's own species are tried first, so hosts are not
    the parents of their parasitoids.
    """

    def __init__(
        self, states: Sequence[Symbol], signs: Signs, species: Iterable[Sequence[Symbol]] = ()
    ):
        self._species = [set(map(states.index, members)) for members in species]
        self._states, self._signs, self._steps = states, signs, signs.steps
        self._definitions: Mapping[Symbol, Expr] = signs.steps.definitions
        self._forms = LinearForms(states, self._definitions)
        self._order: list[int] = []
        self._settled: set[int] = set()
        #: Pairs of the state that a term was given to, and one with as good a claim to it.
        self.doubts: list[tuple[Symbol, Symbol]] = []
        self._rows: dict[Expr, Vector | None] = {}

    def equation(self, i: int, expr: Expr, births: bool) -> tuple[Vector, Expr]:
        """The row of rates into class i, and the terms that belong to no state."""
        preference = _source_preference(i, len(self._states), births)
        kin = next((members for members in self._species if i in members), None)
        if kin is None:
            return self._split(expr, preference)
        own, rest = self._split(expr, [j for j in preference if j in kin])
        foreign, rest = self._split(rest, preference)
        return _sum([own, foreign]), rest

    def _split(self, expr: Expr, preference: Sequence[int]) -> tuple[Vector, Expr]:
        """The same, among the classes in `preference` alone."""
        terms, self._order = Add.make_args(expr), list(preference)
        factors = [self._state_factors(term) for term in terms]
        self._settled = {own[0] for own in factors if len(own) == 1}
        self._order = sorted(preference, key=lambda j: j not in self._settled)
        self._rows = {}
        rows = [self._row(term) or self._by_vanishing(term) for term in terms]
        rest = Add(*(term for term, row in zip(terms, rows, strict=True) if not row))
        if rest != 0 and (whole := self._by_vanishing(rest)):
            rows, rest = [*rows, whole], S.Zero
        return _sum([row for row in rows if row]), rest

    def _state_factors(self, term: Expr) -> list[int]:
        powers = [factor.as_base_exp() for factor in Mul.make_args(term)]
        bases = {base for base, exponent in powers if exponent.is_Rational and exponent >= 1}
        return [j for j in self._order if self._states[j] in bases]

    def _row(self, node: Expr) -> Vector | None:
        if node not in self._rows:
            row = self._derive(node) if self._forms.varies(node) else None
            if row and max(map(size, row.values())) > _LONGEST_ENTRY:
                raise TooLargeError("the equation is too long to split into per-capita rates")
            self._rows[node] = row
        return self._rows[node]

    def _derive(self, node: Expr) -> Vector | None:
        if own := self._state_factors(node):
            # In b*F*M/(h + M) the mothers are F: births saturate in M.
            divisors = (p.base for p in node.atoms(sympy.Pow) if p.exp.is_negative)
            below = set().union(*(base.free_symbols for base in divisors))
            ranks = {j: (j not in self._settled, self._states[j] in below) for j in own}
            j, *ties = (k for k in own if ranks[k] == min(ranks.values()))
            self.doubts += [(self._states[j], self._states[k]) for k in ties]
            return {j: node / self._states[j]}
        if node in self._definitions:
            return self._row(self._definitions[node])
        if node.is_Add:
            rows = [self._row(term) for term in node.args]
            return _sum([row for row in rows if row]) if all(rows) else None
        if node.is_Mul:
            for i, factor in enumerate(node.args):
                if row := self._row(factor):
                    return _scaled(row, Mul(*node.args[:i], *node.args[i + 1 :]))
        if node.is_Pow and node.exp.is_Rational and node.exp >= 1 and (row := self._row(node.base)):
            return _scaled(row, power(node.base, node.exp - 1))
        return None

    def _by_vanishing(self, term: Expr) -> Vector | None:
        nested = [expr for _, expr in self._steps.where([term]) if not self._forms.weights(expr)]
        totals = {form: self._forms.weights(form) for form in self._forms.largest([term, *nested])}
        ranked = []
        for form, whole in totals.items():
            if own := {j: weight for j, weight in (whole or {}).items() if j in self._order}:
                part = Add(*(weight * self._states[j] for j, weight in own.items()))
                ranked.append((own, form if own == whole else part))
        for weights, form in sorted(ranked, key=lambda pair: min(map(self._order.index, pair[0]))):
            zero = {self._states[j]: S.Zero for j in weights}
            one_sign = len(weights) == 1 or len({self._signs(w) for w in weights.values()}) == 1
            (left,) = self._steps.substitute([term], zero, self._signs.settle)
            if one_sign and is_identically_zero(left):
                if len(weights) == 1:
                    form, weights = next(iter(zero)), dict.fromkeys(weights, S.One)
                return _scaled(weights, _divided(term, form))
        return None


def _divided(node: Expr, by: Expr) -> Expr:
    """node/by, piece by piece, so that min(b*x, K)/x is b at x = 0."""
    if isinstance(node, sympy.Min | sympy.Max):
        return _divided(as_piecewise(node), by)
    if isinstance(node, sympy.Piecewise):
        return sympy.Piecewise(*((_divided(value, by), test) for value, test in node.args))
    for i, factor in enumerate(node.args if node.is_Mul else ()):
        if isinstance(factor, sympy.Min | sympy.Max | sympy.Piecewise):
            return Mul(*node.args[:i], _divided(factor, by), *node.args[i + 1 :])
    return sympy.factor_terms(node) / sympy.factor_terms(by)


def _scaled(row: Vector, factor: Expr) -> Vector:
    return {j: entry * factor for j, entry in row.items()}


def _sum(rows: Sequence[Vector]) -> Vector:
    places = sorted(set().union(*rows))
    return {j: Add(*(row[j] for row in rows if j in row)) for j in places}


def _source_preference(i: int, count: int, births: bool) -> list[int]:
    """The likeliest sources of class i: the oldest parents, or itself and the classes before."""
    if births:
        return list(reversed(range(count)))
    return [(i - k) % count for k in range(count)]
