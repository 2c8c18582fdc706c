"""Small formulas written as a paper prints them. Every search here has a size budget."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache

import sympy
from sympy import Add, Expr, Mul

from symbolic_pop.algebra.rational import Polynomial, Ratio, Ring, factors
from symbolic_pop.algebra.signs import ANY, NEGATIVE, NONNEGATIVE, NONPOSITIVE, Signs
from symbolic_pop.algebra.special import Tail, exponential
from symbolic_pop.algebra.steps import is_undefined, size, symbols_in, transform
from symbolic_pop.algebra.text import elementary
from symbolic_pop.errors import TooLargeError

_LONGEST_TRIED = 300
_LONGEST_LINE = 48
_MOST_TERMS = 18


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
    """The easiest to read of the expression and its factored forms."""
    if not 2 < size(expr) <= _LONGEST_TRIED:
        return expr
    forms, tried = [merge_exponentials(expr)], []
    for opaque in (_is_complement, _is_short_sum, lambda _: False):
        try:
            ring = Ring([expr], opaque)
            if ring.atoms not in tried:
                tried.append(ring.atoms)
                forms.append(readable(ring, ring.ratio(expr), signs))
        except (TooLargeError, ZeroDivisionError):
            continue
    forms += _by_cases(expr, signs)
    if expr.has(Tail):  # in a derivative the 0/0 often cancels, and plain terms remain
        plain = shortest_form(elementary(expr, patched=False), signs)
        if all(0 not in signs(base) for base in _divisors(plain) - _divisors(expr)):
            return plain
    # On a tie the factored form wins: its signs are in order.
    return min(reversed(forms), key=_effort)


def _by_cases(expr: Expr, signs: Signs) -> Iterator[Expr]:
    """One formula for each side of the seam, if all the pieces have the same one."""
    tests = expr.atoms(sympy.Rel)
    if len(tests) != 1 or isinstance(test := tests.pop(), sympy.Eq | sympy.Ne):
        return
    cases = []
    for truth in (sympy.true, sympy.false):
        low, high = (test.lts, test.gts) if truth else (test.gts, test.lts)
        side = {test: truth, sympy.Min(low, high): low, sympy.Max(low, high): high}
        cases.append(shortest_form(expr.xreplace(side), signs))
    if not any(map(is_undefined, cases)):
        yield sympy.Piecewise((cases[0], test), (cases[1], True))


def square_root(expr: Expr, signs: Signs) -> Expr:
    """The square root, with the squares of known sign taken out of it."""
    written = signs.steps.unfold(expr, _LONGEST_TRIED, signs.steps.pinned)
    outside, inside = [], []
    with suppress(TooLargeError, ZeroDivisionError):
        if written is not None:
            ring = Ring([written])
            for factor in Mul.make_args(factored(ring, ring.ratio(written), signs)):
                base, k = factor.as_base_exp()
                sign = signs(base) if k.is_even else ANY
                if sign <= NONNEGATIVE or sign <= NONPOSITIVE:
                    outside.append((base if sign <= NONNEGATIVE else -base) ** (k / 2))
                else:
                    inside.append(factor)
    plain, parted = sympy.sqrt(expr), Mul(*outside) * sympy.sqrt(Mul(*inside))
    return parted if outside and size(parted) < size(plain) else plain


def _divisors(expr: Expr) -> set[Expr]:
    return {power.base for power in expr.atoms(sympy.Pow) if power.exp.is_negative}


@lru_cache(maxsize=1 << 14)
def _effort(expr: Expr) -> float:
    """The size, with a price on each fraction bar and on each sum of negative terms."""
    negative = [a for a in expr.atoms(Add) if all(t.could_extract_minus_sign() for t in a.args)]
    return size(expr) + 1.5 * _bars(expr) + 0.25 * len(negative)


def _bars(expr: Expr) -> int:
    parts = Mul.make_args(expr)
    divides = any(part.is_Pow and part.exp.is_negative for part in parts)
    return divides + sum(_bars(arg) for part in parts for arg in part.args)


def _is_complement(node: Expr) -> bool:
    return bool(node.is_Add and size(node) == 2 and len(symbols_in(node)) == 1)


def _is_short_sum(node: Expr) -> bool:
    short = node.is_Add and size(node) <= 8 and node.is_polynomial()
    return bool(short or isinstance(node, sympy.exp))


def readable(ring: Ring, ratio: Ratio, signs: Signs) -> Expr:
    """A quotient as one product, or as a sum of two if that is shorter."""
    return min([factored(ring, ratio, signs), *_in_two(ring, ratio, signs)], key=_effort)


def _in_two(ring: Ring, ratio: Ratio, signs: Signs) -> Iterator[Expr]:
    """The terms with an atom and those without, where the denominator cancels from one part."""
    if ratio.bottom.is_constant() or not 2 <= len(ratio.top) <= _MOST_TERMS:
        return
    seen = []
    for atom in ring.atoms_in(ratio.top):
        rest = ratio.top.subs({atom: 0})
        parts = [Ratio.of(part, ratio.bottom) for part in (rest, ratio.top - rest)]
        if not rest.is_zero() and rest not in seen and any(p.bottom.is_constant() for p in parts):
            seen += [rest, ratio.top - rest]
            yield Add(*(factored(ring, part, signs) for part in parts))


def factored(ring: Ring, ratio: Ratio, signs: Signs) -> Expr:
    """A quotient as a product of factors, each with the sign that a person would give it."""
    if ratio.top.is_zero():
        return sympy.S.Zero
    (top, above), (bottom, below) = factors(ratio.top), factors(ratio.bottom)
    if any(len(part) > _MOST_TERMS for part, _ in above + below):
        raise TooLargeError("the factored form would not fit a line")
    number, parts = top / bottom, []
    for part, count in [*above, *((part, -count) for part, count in below)]:
        if _looks_negative(ring, part, signs):
            part, number = -part, -number if count % 2 else number
        parts.append((_nested(ring, part, signs), count))
    if number < 0:
        for i, (factor, count) in enumerate(parts):
            if factor.is_Add and count == 1 and _absorbs_sign(factor, signs):
                parts[i], number = (-factor, 1), -number
                break
    return merge_exponentials(Mul(number, *(factor**count for factor, count in parts)))


def _absorbs_sign(factor: Expr, signs: Signs) -> bool:
    mixed = len({term.could_extract_minus_sign() for term in factor.args}) == 2
    return mixed and (size(factor) > 12 or not signs(factor) <= NONNEGATIVE)


def _looks_negative(ring: Ring, poly: Polynomial, signs: Signs) -> bool:
    if len({number > 0 for number in poly.coeffs()}) == 1:
        return bool(poly.leading_coefficient() < 0)
    if len(poly) <= 6:
        sign = signs(ring.expression(poly))
        if sign <= NONNEGATIVE or sign <= NONPOSITIVE:
            return sign >= NEGATIVE
    return bool(min(poly.terms(), key=lambda term: sum(term[0]))[1] < 0)


def _nested(ring: Ring, poly: Polynomial, signs: Signs) -> Expr:
    """An irreducible polynomial, grouped by a common atom where that is shorter."""
    forms = [ring.expression(poly)]
    counts = Counter(i for powers, _ in poly.terms() for i, k in enumerate(powers) if k)
    one = ring.context.constant(1)
    for atom, count in counts.most_common(2 if len(poly) <= 6 else 1):
        if 2 <= count < len(poly):
            rest = poly.subs({atom: 0})
            halves = (factored(ring, Ratio(part, one), signs) for part in (poly - rest, rest))
            forms.append(Add(*halves))
    return min(forms, key=size)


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
