"""Where a function of t > 0 is positive, when its coefficients hold parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy
from sympy import And, Expr, Or, Symbol

from symbolic_pop.algebra.inequalities import (
    Boolean,
    cancelled,
    in_one_ring,
    negated,
    open_part,
    positive,
    real_and_positive,
)
from symbolic_pop.algebra.inversion import solutions
from symbolic_pop.algebra.rational import Polynomial, Ratio, Ring, coefficients, homogenised
from symbolic_pop.algebra.signs import NEGATIVE, POSITIVE, Signs
from symbolic_pop.algebra.special import LargestRoot, power
from symbolic_pop.algebra.steps import symbols_in
from symbolic_pop.algebra.tidy import square_root
from symbolic_pop.errors import TooLargeError

_MOST_TERMS_INVERTED = 12


@dataclass(frozen=True)
class Zero:
    """A positive zero, which exists `when` the parameters meet a condition.

    If `linear`, the function is a multiple of a + b*t, so `value` is negative where it does not.
    """

    value: Expr
    when: Boolean
    linear: bool = False


@dataclass(frozen=True)
class Chart:
    """The sign of f(t) over t > 0.

    Attributes:
        holds: Equivalent to f(t) > 0.
        zeros: Every positive zero, the smallest first if `solved`; None if they were not found.
        solved: Whether t stands in `holds` only as `below` or `above` one of the zeros.
        starts_positive: Whether f is proved positive for small t.
    """

    holds: Boolean
    zeros: tuple[Zero, ...] | None = None
    solved: bool = False
    starts_positive: bool = False


def below(left: Expr, right: Expr) -> Boolean:
    """left < right, as it stands."""
    return sympy.Lt(left, right, evaluate=False)


def above(left: Expr, right: Expr) -> Boolean:
    """left > right, as it stands."""
    return sympy.Gt(left, right, evaluate=False)


def sign_chart(expr: Expr, t: Symbol, signs: Signs) -> Chart:
    """Solve expr > 0 if its open part has degree 2 at most in t, a power of t, or exp(k*t)."""
    holds = positive(expr, signs, variable=t)
    if t not in signs.steps.inputs([holds], {t}):
        return Chart(holds, (), solved=True, starts_positive=holds == sympy.true)
    try:
        ring, ratio = in_one_ring(expr, signs, t)
        core = open_part(ring, ratio, signs)
        if chart := _by_degree(ring, core, t, signs):
            return chart
    except TooLargeError:
        return Chart(holds)
    short = len(core) <= _MOST_TERMS_INVERTED
    found = solutions(ring.expression(core) + 1, t, signs) if short else None
    if found is None or any(root.has(LargestRoot) for root in found):
        return Chart(holds)
    zeros = (Zero(root, real_and_positive(root, signs)) for root in found)
    return Chart(holds, tuple(zero for zero in zeros if zero.when != sympy.false))


def _by_degree(ring: Ring, poly: Polynomial, t: Symbol, signs: Signs) -> Chart | None:
    varying = [i for i in ring.atoms_in(poly) if t in symbols_in(ring.atoms[i])]
    change = _change_of_variable(ring, varying[0], t, signs) if len(varying) == 1 else None
    if change is None:
        return None
    value, to_t = change
    parts = coefficients(homogenised(poly, varying[0], value)[0], varying[0])
    while parts[0].is_zero():
        parts.pop(0)
    if len(parts) > 3:
        return None
    a = [cancelled(ring.expression(part), signs) for part in parts]
    if len(a) == 1:
        return Chart(positive(a[0], signs), (), solved=True)
    return (_linear if len(a) == 2 else _quadratic)(a, t, to_t, signs)


def _change_of_variable(
    ring: Ring, index: int, t: Symbol, signs: Signs
) -> tuple[Ratio, Callable[[Expr], Expr]] | None:
    """An atom in terms of a v that rises from 0 to ∞ with t, and t as a function of v."""
    atom, v, one = ring.atoms[index], ring.context.gen(index), ring.context.constant(1)
    base, exponent = atom.as_base_exp()
    if t not in symbols_in(exponent) | symbols_in(scale := base / t):
        rises = signs(exponent) == signs(scale) == POSITIVE
        return (Ratio(v, one), lambda root: power(root, 1 / exponent) / scale) if rises else None
    rate = exponent / t
    if base == sympy.E and t not in symbols_in(rate) and signs(rate) in (POSITIVE, NEGATIVE):
        side = min(signs(rate))
        return Ratio(
            one + v, one
        ) ** side, lambda root: sympy.log(cancelled(1 + root, signs)) / (side * rate)
    return None


def _linear(a: list[Expr], t: Symbol, to_t: Callable[[Expr], Expr], signs: Signs) -> Chart:
    start, slope = a
    root = to_t(in_v := cancelled(-start / slope, signs))
    falls = And(positive(start, signs), positive(-slope, signs))
    rises = And(positive(-start, signs), positive(slope, signs))
    starts_positive = signs(start) == POSITIVE
    if starts_positive:
        holds = Or(negated(falls), below(t, root))
    else:
        both = (positive(part, signs, strict=False) for part in a)
        always = And(*both, Or(*(positive(part, signs) for part in a)))
        holds = Or(always, And(falls, below(t, root)), And(rises, above(t, root)))
    zero = Zero(root, Or(falls, rises), linear=root == in_v)
    return Chart(holds, _existing(zero), True, starts_positive)


def _quadratic(
    a: list[Expr], t: Symbol, to_t: Callable[[Expr], Expr], signs: Signs
) -> Chart | None:
    if signs(a[0]) not in (POSITIVE, NEGATIVE):
        return None
    side = min(signs(a[0]))
    start, slope, bend = (signs.steps.keep(side * part, longest=8) for part in a)
    square = cancelled(slope**2 - 4 * start * bend, signs)
    spread = square_root(signs.steps.keep(square, longest=8), signs) - slope
    dips = And(positive(-slope, signs), positive(square, signs, strict=False))
    # This form of the smaller root holds also where `bend` is zero.
    roots = [to_t(root) for root in (2 * start / spread, spread / (2 * bend))]
    roots = [signs.steps.keep(root, t.name, longest=12) for root in roots]
    first = Zero(roots[0], Or(positive(-bend, signs), dips))
    second = Zero(roots[1], And(positive(bend, signs), dips))
    absent = [negated(zero.when) for zero in (first, second)]
    if side > 0:
        holds = Or(absent[0], below(t, first.value), And(second.when, above(t, second.value)))
    else:
        holds = And(first.when, above(t, first.value), Or(absent[1], below(t, second.value)))
    return Chart(holds, _existing(first, second), True, side > 0)


def _existing(*zeros: Zero) -> tuple[Zero, ...]:
    return tuple(zero for zero in zeros if zero.when != sympy.false)
