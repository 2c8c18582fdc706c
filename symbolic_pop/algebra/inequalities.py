"""Inequalities reduced by known signs, and written as a paper states them."""

from collections.abc import Iterable, Iterator
from itertools import combinations, permutations
from typing import Any

import sympy
from sympy import And, Expr, Mul, S, Symbol

from symbolic_pop.algebra.rational import Polynomial, Ratio, Ring, coefficients, factors, product
from symbolic_pop.algebra.signs import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Range,
    Signs,
)
from symbolic_pop.algebra.special import LogTail, RealPower
from symbolic_pop.algebra.steps import is_undefined, size
from symbolic_pop.algebra.tidy import factored, readable, tidy
from symbolic_pop.errors import TooLargeError

#: A sympy relation, or relations joined by And and Or.
Boolean = Any

_LONGEST_WRITTEN = 200_000
_LONGEST_LINE = 120
_LONGEST_TIDIED = 40
_MOST_TERMS = 400
_MOST_TERMS_SHOWN = 32
_MOST_TERMS_SOLVED = 10
_MOST_TERMS_SIGNED = 150


class _SmallRing(Ring):
    """It gives up at the first long intermediate result, which rarely cancels again."""

    def ratio(self, expr: Expr) -> Ratio:
        found = super().ratio(expr)
        if len(found.top) + len(found.bottom) > _MOST_TERMS:
            raise TooLargeError("the expanded polynomial is too large")
        return found


def in_one_ring(expr: Expr, signs: Signs, variable: Symbol | None = None) -> tuple[Ring, Ratio]:
    """The expression as one quotient. Only `variable` and pinned constants stay folded.

    Raises:
        TooLargeError: It does not fit, or has no value.
    """
    steps = signs.steps
    stop = {variable} | {
        step
        for step in steps.needed([expr], {variable})
        if step in steps.pinned and variable not in steps.inputs([step], {variable})
    }
    written = steps.unfold(expr, _LONGEST_WRITTEN, stop)
    if written is None:
        raise TooLargeError("the expression is too long to write out")
    try:
        ring = _SmallRing([written])
        return ring, ring.ratio(written)
    except ZeroDivisionError:
        raise TooLargeError("the expression divides by zero") from None


def _written(ring: Ring, ratio: Ratio, signs: Signs) -> Expr:
    """The quotient in one line; `TooLargeError` if it would not fit."""
    parts = [part for poly in (ratio.top, ratio.bottom) for part, _ in factors(poly)[1]]
    if sum(len(part) for part in parts if len(part) > 2) <= _MOST_TERMS_SHOWN:
        line = (readable if len(ratio.top) <= _MOST_TERMS_SOLVED else factored)(ring, ratio, signs)
        if size(line) <= _LONGEST_LINE:
            return line
    raise TooLargeError("the factored form would not fit a line")


def cancelled(expr: Expr, signs: Signs, variable: Symbol | None = None) -> Expr:
    """Like `tidy`, for a long expression that may cancel to a short one."""
    try:
        line = _written(*in_one_ring(expr, signs, variable), signs)
    except TooLargeError:
        return expr
    return tidy(line, signs) if size(line) <= _LONGEST_TIDIED else line


def open_part(ring: Ring, ratio: Ratio, signs: Signs) -> Polynomial:
    """A polynomial with the sign of the quotient: its factors of unknown sign."""
    if ratio.top.is_zero():
        return ratio.top
    result = ring.context.constant(1)
    for poly, divides in ((ratio.top, False), (ratio.bottom, True)):
        number, parts = factors(poly)
        result *= int(sympy.sign(number))
        for part, count in parts:
            sign = signs(ring.expression(part)) if len(part) <= _MOST_TERMS_SIGNED else ZERO
            if sign in (POSITIVE, NEGATIVE):
                result *= min(sign) ** count
            else:
                result = product(result, part ** (count % 2 if divides else 2 - count % 2))
    return result


def positive(expr: Expr, signs: Signs, *, strict: bool = True, variable: Any = None) -> Boolean:
    """expr > 0, or ≥ 0: true or false if that is proved, and else solved for a symbol if short."""
    relation = sympy.Gt if strict else sympy.Ge
    sign = signs(expr)
    if sign <= (POSITIVE if strict else NONNEGATIVE):
        return sympy.true
    if sign <= (NONPOSITIVE if strict else NEGATIVE):
        return sympy.false
    try:
        ring, ratio = in_one_ring(expr, signs, variable)
        core = open_part(ring, ratio, signs)
        if core.is_constant():
            return relation(ring.expression(core), 0)
        whole = _written(ring, Ratio(core, ring.context.constant(1)), signs)
        forms = [*_solved(ring, core, signs), (whole, S.Zero, 1)]
    except TooLargeError:
        return relation(expr, 0, evaluate=False)
    left, right, side = min(forms, key=lambda form: size(form[0]) + size(form[1]))
    mirrored = sympy.Lt if strict else sympy.Le
    return (relation if side > 0 else mirrored)(left, right, evaluate=False)


def _solved(ring: Ring, poly: Polynomial, signs: Signs) -> Iterator[tuple[Expr, Expr, int]]:
    """Ways to write poly > 0 as side*(left - right) > 0, with a symbol or a ratio on the left."""
    if len(poly) > _MOST_TERMS_SOLVED:
        return
    sides = {}
    for i in ring.atoms_in(poly):
        parts = coefficients(poly, i)
        if len(parts) == 2 and (sign := signs(ring.expression(parts[1]))) in (POSITIVE, NEGATIVE):
            sides[i] = Ratio.of(-parts[0], parts[1]), min(sign)
    for j, i in combinations(sides, 2):
        bound, side = sides[i]
        share = Ratio.of(bound.top, bound.bottom * ring.context.gen(j))
        free = j not in ring.atoms_in(share.top * share.bottom)
        if free and len(poly) > 2 and signs(ring.atoms[j]) == POSITIVE:
            yield ring.atoms[i] / ring.atoms[j], readable(ring, share, signs), side
    for i, (bound, side) in sides.items():
        yield ring.atoms[i], readable(ring, bound, signs), side


def negated(test: Boolean) -> Boolean:
    """The opposite condition, again in And and Or alone."""
    return sympy.Not(test).to_nnf(simplify=False) if test.args else sympy.Not(test)


def tightened(test: Boolean, signs: Signs) -> Boolean:
    """The same condition without the bounds on a symbol that others imply or contradict."""
    if not isinstance(test, And | sympy.Or):
        return test
    test = test.func(*(tightened(member, signs) for member in test.args))
    if not isinstance(test, And):
        return test
    bounds = [m for m in test.args if m.is_Relational and m.lhs.is_Symbol]
    members = set(test.args)
    for one, other in permutations(bounds, 2):
        if one.lhs == other.lhs and {one, other} <= members:
            lower = one.gts == one.lhs
            gap = signs(_gap(one.rhs, other.rhs, lower))
            if gap == POSITIVE or (gap <= NONNEGATIVE and one.rel_op in ("<", ">")):
                if lower != (other.gts == other.lhs):
                    return sympy.false
                members.remove(other)
    return And(*members)


def _gap(a: Expr, b: Expr, ascending: bool) -> Expr:
    """Something with the sign of a - b, or of b - a."""
    if isinstance(a, sympy.exp) and isinstance(b, sympy.exp):
        a, b = a.exp, b.exp
    return a - b if ascending else b - a


def supposing(signs: Signs, test: Boolean, variable: Symbol | None = None) -> Signs:
    """A prover that takes the strict inequalities of a conjunction as true."""
    # The short ones come first, since they may settle a factor of the longer.
    for relation in sorted(And.make_args(test), key=lambda r: (size(r), sympy.default_sort_key(r))):
        if not isinstance(relation, sympy.Gt | sympy.Lt):
            continue
        if signs(expr := relation.gts - relation.lts) == POSITIVE:
            continue
        if relation.lhs.is_Symbol and relation.rhs.is_Rational and signs(relation.lhs) == POSITIVE:
            x, bound = relation.args
            high = S.One if signs(1 - x) == POSITIVE else sympy.oo
            narrowed = Range(bound, high) if relation.gts == x else Range(S.Zero, bound)
            signs = signs.assuming(ranges={x: narrowed})
        try:
            ring, ratio = in_one_ring(expr, signs, variable)
            core = open_part(ring, ratio, signs)
            number, parts = factors(core)
        except TooLargeError:
            continue
        if parts:
            primitive = Mul(*(ring.expression(part) ** count for part, count in parts))
            signs = signs.assuming([sympy.sign(number) * primitive])
    return signs


def _demands(exprs: Iterable[Expr], signs: Signs) -> Iterator[tuple[Expr, frozenset[int]]]:
    """The signs that parts of the expressions must have for these to be real and finite."""
    kinds = (sympy.Pow, RealPower, sympy.log, sympy.LambertW, LogTail)
    for node in signs.steps.nodes(list(exprs), *kinds):
        first = node.args[0]
        if isinstance(node, LogTail):
            yield 1 + node.args[2], POSITIVE
        elif isinstance(node, sympy.log):
            yield first, POSITIVE
        elif isinstance(node, sympy.LambertW):
            yield first + sympy.exp(-1), NONNEGATIVE
            if node.args[1:]:
                yield -first, POSITIVE
        elif not node.args[1].is_Integer:
            yield first, NONNEGATIVE if signs(node.args[1]) == POSITIVE else POSITIVE
        elif node.args[1] < 0:
            yield first, POSITIVE | NEGATIVE


def is_defined(expr: Expr, signs: Signs) -> bool:
    """Whether the expression is proved real and finite wherever the ranges allow."""
    demands = _demands([expr], signs)
    return not is_undefined(expr) and all(signs(part) <= wanted for part, wanted in demands)


def is_continuous(expr: Expr, signs: Signs) -> bool:
    """Whether it is defined and has no pieces that might not meet."""
    return is_defined(expr, signs) and not signs.steps.nodes([expr], sympy.Piecewise)


def real_and_positive(expr: Expr, signs: Signs, variable: Symbol | None = None) -> Boolean:
    """Where the expression is a positive number, apart from zeros of its denominators."""
    real = [
        positive(part, signs, strict=0 not in wanted, variable=variable)
        for part, wanted in _demands([expr], signs)
        if -1 not in wanted
    ]
    return And(*real, positive(expr, signs, variable=variable))
