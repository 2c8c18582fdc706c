"""Small formulas written as a paper prints them. Every search here has a size budget."""

from collections import Counter
from collections.abc import Callable

import sympy
from sympy import Add, Expr, Mul

from symbolic_pop.algebra.rational import Polynomial, Ratio, Ring, factors
from symbolic_pop.algebra.signs import NEGATIVE, NONNEGATIVE, NONPOSITIVE, Signs
from symbolic_pop.algebra.special import exponential
from symbolic_pop.algebra.steps import size, symbols_in, transform
from symbolic_pop.errors import TooLargeError

_LONGEST_TRIED = 400
_LONGEST_LINE = 48


def tidy(expr: Expr, signs: Signs) -> Expr:
    """One factored line if that is short, and otherwise the expression with its steps."""
    steps = signs.steps
    unfolded = steps.unfold(expr, _LONGEST_TRIED, steps.pinned)
    if unfolded is None:
        return expr
    best = shortest_form(unfolded, signs)
    stepwise = size(expr) + sum(size(step) + 1 for _, step in steps.where([expr], steps.pinned))
    return best if size(best) <= max(_LONGEST_LINE, stepwise // 2) or unfolded == expr else expr


def shortest_form(expr: Expr, signs: Signs) -> Expr:
    """The shortest of the expression and its factored forms."""
    if size(expr) <= 2:
        return expr
    forms = [merge_exponentials(expr)]
    for opaque in (_is_complement, _is_short_sum, lambda _: False):
        try:
            ring = Ring([expr], opaque)
            forms.append(factored(ring, ring.ratio(expr), signs))
        except (TooLargeError, ZeroDivisionError):
            continue
    # On a tie the factored form wins: its signs are in order.
    return min(reversed(forms), key=size)


def _is_complement(node: Expr) -> bool:
    return bool(node.is_Add and size(node) == 2 and len(symbols_in(node)) == 1)


def _is_short_sum(node: Expr) -> bool:
    return bool(node.is_Add and size(node) <= 8 and node.is_polynomial())


def factored(ring: Ring, ratio: Ratio, signs: Signs) -> Expr:
    """A quotient as a product of factors, each with the sign that a person would give it."""
    if ratio.top.is_zero():
        return sympy.S.Zero
    number, parts = sympy.S.One, []
    for poly, side in ((ratio.top, 1), (ratio.bottom, -1)):
        content, irreducible = factors(poly)
        number *= content**side
        for part, count in irreducible:
            if _looks_negative(ring, part, signs):
                part, number = -part, number * (-1) ** count
            parts.append((_nested(ring, part, signs), side * count))
    if number < 0:
        for i, (factor, count) in enumerate(parts):
            if factor.is_Add and count == 1 and _absorbs_sign(factor, signs):
                parts[i], number = (-factor, 1), -number
                break
    return merge_exponentials(Mul(number, *(factor**count for factor, count in parts)))


def _absorbs_sign(factor: Expr, signs: Signs) -> bool:
    mixed = len({term.could_extract_minus_sign() for term in factor.args}) == 2
    return mixed and not signs(factor) <= NONNEGATIVE and not _is_complement(factor)


def _looks_negative(ring: Ring, poly: Polynomial, signs: Signs) -> bool:
    if len(poly) == 1:
        return False
    if len(poly) <= 12:
        sign = signs(ring.expression(poly))
        if sign <= NONNEGATIVE or sign <= NONPOSITIVE:
            return sign >= NEGATIVE
    return bool(min(poly.terms(), key=lambda term: sum(term[0]))[1] < 0)


def _nested(ring: Ring, poly: Polynomial, signs: Signs) -> Expr:
    """An irreducible polynomial, grouped by its commonest atom where that is shorter."""
    flat = ring.expression(poly)
    counts = Counter(i for powers, _ in poly.terms() for i, k in enumerate(powers) if k)
    if not 3 <= len(poly) <= 60 or max(counts.values()) < 2:
        return flat
    atom = counts.most_common(1)[0][0]
    one = ring.context.constant(1)
    rest = poly.subs({atom: 0})
    if rest.is_zero():
        return flat
    grouped = Add(*(factored(ring, Ratio(part, one), signs) for part in (poly - rest, rest)))
    return grouped if size(grouped) < size(flat) else flat


def merge_exponentials(expr: Expr) -> Expr:
    """exp(a)*exp(b) as exp(a + b) throughout, and likewise powers of one base."""
    return transform(expr, {}, _merge)


def _merge(node: Expr) -> Expr:
    if not node.is_Mul:
        return node
    exponents: dict[Expr, list[Expr]] = {}
    for factor in node.args:
        base, exponent = factor.as_base_exp()
        exponents.setdefault(base, []).append(exponent)
    if len(exponents) == len(node.args):
        return node
    merged = []
    for base, parts in exponents.items():
        total = Add(*parts)
        if len(parts) > 1 and size(total) <= _LONGEST_LINE:
            simpler: list[Callable[[Expr], Expr]] = [sympy.expand_mul, sympy.factor_terms]
            total = min([total, *(form(total) for form in simpler)], key=size)
        merged.append(exponential(total) if base is sympy.E else base**total)
    return Mul(*merged)
