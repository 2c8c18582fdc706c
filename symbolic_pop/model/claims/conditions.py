"""Comparisons joined by "and" and "or". Unlike sympy's, they never evaluate themselves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import sympy
from sympy import Expr, S, Symbol

from symbolic_pop.algebra.signs import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Range,
    Sign,
)
from symbolic_pop.algebra.text import as_text

NONZERO = ANY - ZERO
RELATIONS = {
    ">": POSITIVE,
    ">=": NONNEGATIVE,
    "<": NEGATIVE,
    "<=": NONPOSITIVE,
    "==": ZERO,
    "!=": NONZERO,
}
_SPELLING = {allowed: sign for sign, allowed in RELATIONS.items()}


@dataclass(frozen=True)
class Comparison:
    """Both sides have a real value, and the sign of left - right is among those `allowed`."""

    left: Expr
    allowed: Sign
    right: Expr = S.Zero

    @property
    def gap(self) -> Expr:
        """left - right."""
        return self.left - self.right

    @property
    def relation(self) -> str:
        """The sign between the sides."""
        return _SPELLING[self.allowed]

    def __str__(self) -> str:
        return f"{as_text(self.left)} {self.relation} {as_text(self.right)}"


@dataclass(frozen=True)
class Junction:
    """`every` one of the parts holds, or else at least one."""

    every: bool
    parts: tuple["Condition", ...]

    def __str__(self) -> str:
        words = [f"({p})" if isinstance(p, Junction) else str(p) for p in self.parts]
        return (" and " if self.every else " or ").join(words) or str(self.every).lower()


Condition = Comparison | Junction


def _joined(every: bool, parts: tuple[Condition, ...]) -> Condition:
    flat: list[Condition] = []
    for part in parts:
        flat += part.parts if isinstance(part, Junction) and part.every == every else [part]
    return flat[0] if len(flat) == 1 else Junction(every, tuple(flat))


def all_of(*parts: Condition) -> Condition:
    """The conjunction; true if there are no parts."""
    return _joined(True, parts)


def any_of(*parts: Condition) -> Condition:
    """The disjunction; false if there are no parts."""
    return _joined(False, parts)


def conjuncts(condition: Condition) -> tuple[Condition, ...]:
    """The conditions that must all hold."""
    return condition.parts if isinstance(condition, Junction) and condition.every else (condition,)


def opposite(condition: Condition) -> Condition:
    """The negation. Where a side has no value, neither a comparison nor its opposite holds."""
    if isinstance(condition, Comparison):
        return replace(condition, allowed=ANY - condition.allowed)
    return Junction(not condition.every, tuple(map(opposite, condition.parts)))


def comparisons(condition: Condition) -> Iterator[Comparison]:
    """Every comparison in it."""
    if isinstance(condition, Comparison):
        yield condition
    else:
        for part in condition.parts:
            yield from comparisons(part)


def sides(condition: Condition) -> list[Expr]:
    """Every expression in it."""
    return [side for found in comparisons(condition) for side in (found.left, found.right)]


def rewritten(condition: Condition, change: Callable[[Expr], Expr]) -> Condition:
    """The same condition on other expressions."""
    if isinstance(condition, Comparison):
        return Comparison(change(condition.left), condition.allowed, change(condition.right))
    return Junction(condition.every, tuple(rewritten(part, change) for part in condition.parts))


def from_sympy(test: sympy.Basic) -> Condition:
    """A sympy relation, or a logical combination of them."""
    if test.is_Relational:
        return Comparison(test.lhs, RELATIONS[test.rel_op], test.rhs)
    if test in (sympy.true, sympy.false):
        return Junction(bool(test), ())
    if isinstance(test, sympy.Not):
        return opposite(from_sympy(test.args[0]))
    if isinstance(test, sympy.And | sympy.Or):
        return _joined(isinstance(test, sympy.And), tuple(map(from_sympy, test.args)))
    return from_sympy(test.to_nnf(simplify=False))


def within(value: Expr | Symbol, span: Range) -> list[Comparison]:
    """The comparisons that put a value in a range."""
    ends = ((span.low, POSITIVE), (span.high, NEGATIVE))
    return [
        Comparison(value, side | ZERO if end == span.attained else side, end)
        for end, side in ends
        if not end.is_infinite
    ]
