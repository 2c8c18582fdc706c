"""Ball arithmetic: every result encloses the true value."""

import operator
from collections.abc import Iterator, Sequence
from math import factorial
from typing import Any

import flint
from flint import arb
from sympy import Expr, Rational

from symbolic_pop.algebra.special import ExpTail, Tail
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape, closed_tail

#: The answer to a comparison of balls; None when they overlap.
Truth = bool | None


def precisions(start: int, doublings: int = 4) -> Iterator[int]:
    """Working precisions in bits, to try in turn under ``flint.ctx.workprec``."""
    return (start << i for i in range(doublings + 1))


def sign_of(ball: arb) -> int | None:
    """-1, 0 or 1, or None if the ball holds zero and other numbers."""
    return 1 if ball > 0 else -1 if ball < 0 else 0 if ball.is_zero() else None


def constant_sign(expr: Expr, steps: Steps) -> int | None:
    """The sign of an expression without free symbols, or None if it is too close to zero."""
    tape = Tape([expr], [], steps)
    for bits in precisions(128, 5):
        with flint.ctx.workprec(bits):
            sign = sign_of(tape.run(BALLS, [])[0])
        if sign is not None:
            return sign
    return None


def roots_inside(coefficients: Sequence[arb], radius: arb) -> Truth:
    """The Schur–Cohn test on z**k + a1*z**(k-1) + ... + ak.

    True if every root has a modulus below `radius`; False if some root's is above it.
    """
    scaled = [arb(1), *(a / radius**i for i, a in enumerate(coefficients, 1))]
    while len(scaled) > 1:
        last = scaled[-1]
        if abs(last) > 1:
            return False
        if not abs(last) < 1:
            return None
        lead = 1 - last * last
        inner = scaled[1:-1]
        scaled = [arb(1), *((a - last * b) / lead for a, b in zip(inner, inner[::-1], strict=True))]
    return True


def root_radius(coefficients: Sequence[arb], bits: int) -> arb:
    """The largest modulus of a root of z**k + a1*z**(k-1) + ... + ak, to `bits` if possible.

    Bisection on the Schur–Cohn test needs no simple roots, which Jacobians often lack.
    """
    a = list(coefficients)
    while a and a[-1].is_zero():
        a.pop()
    if not a:
        return arb(0)
    if not all(c.is_finite() for c in a):
        return arb("nan")
    # Fujiwara's bound from above; from below, |a_i| <= (k*radius)**i.
    high = 2 * max(c.abs_upper().root(i).upper() for i, c in enumerate(a, 1))
    sizes = [c.abs_lower().root(i) for i, c in enumerate(a, 1) if not c.contains(0)]
    if not sizes:
        return arb(0).union(high)
    low = max((s / len(a)).lower() for s in sizes)
    for _ in range(2 * bits + 64):
        if high - low < low * arb(2) ** -bits:
            break
        for share in (0.4871, 0.3137):  # a second cut, in case the first meets a root
            cut = (low + (high - low) * share).mid()
            if (inside := roots_inside(a, cut)) is not None:
                low, high = (low, cut) if inside else (cut, high)
                break
        else:
            break
    return low.union(high)


class Balls:
    """The arithmetic of `arb` balls at flint's working precision."""

    add = staticmethod(operator.add)
    subtract = staticmethod(operator.sub)
    negate = staticmethod(operator.neg)
    multiply = staticmethod(operator.mul)
    divide = staticmethod(operator.truediv)

    def number(self, value: Rational) -> arb:
        return arb(flint.fmpq(value.p, value.q))

    def pi(self) -> arb:
        return arb.pi()

    def undefined(self) -> arb:
        return arb("nan")

    def raise_to(self, exponent: Rational, a: arb) -> arb:
        if exponent.q == 1 and exponent > 0 and a.contains(0):  # where flint's power is NaN
            bound = a.abs_upper() ** exponent.p if not a.is_zero() else a
            return bound.union(-bound if exponent.p % 2 else 0)
        return a**exponent.p if exponent.q == 1 else self.power(a, self.number(exponent))

    def power(self, a: arb, b: arb) -> arb:
        return arb(0) if a.is_zero() and b > 0 else a**b

    def exp(self, a: arb) -> arb:
        return a.exp()

    def log(self, a: arb) -> arb:
        return a.log()

    def tanh(self, a: arb) -> arb:
        return a.tanh()

    def tail(self, kind: type[Tail], k: int, d: int, a: arb) -> arb:
        if abs(a) > 0.5:  # flint's hypergeometric functions are slow there
            return closed_tail(kind, k, d).run(self, [a])[0]
        if kind is ExpTail:
            return a.hypgeom_1f1(d + 1, k + d + 1) * factorial(d) / factorial(k + d)
        if not a > -1:
            return arb("nan")
        return (-a).hypgeom_2f1(d + 1, k + d, k + d + 1) * (-1) ** d * factorial(d) / (k + d)

    def positive(self, a: arb) -> arb:
        return a

    def lambertw(self, branch: int, a: arb) -> arb:
        return a.lambertw(branch)

    def largest_root(self, *coefficients: arb) -> arb:
        return root_radius(coefficients, flint.ctx.prec)

    def minimum(self, a: arb, b: arb) -> arb:
        return a.min(b)

    def maximum(self, a: arb, b: arb) -> arb:
        return a.max(b)

    def less(self, a: arb, b: arb) -> Truth:
        return True if a < b else False if a >= b else None

    def less_equal(self, a: arb, b: arb) -> Truth:
        return self.negation(self.less(b, a))

    def equal(self, a: arb, b: arb) -> Truth:
        return True if a == b else False if a != b else None

    def negation(self, a: Truth) -> Truth:
        return None if a is None else not a

    def both(self, a: Truth, b: Truth) -> Truth:
        return False if False in (a, b) else None if None in (a, b) else True

    def either(self, a: Truth, b: Truth) -> Truth:
        return True if True in (a, b) else None if None in (a, b) else False

    def select(self, test: Truth, a: arb, b: arb) -> Any:
        return a.union(b) if test is None else a if test else b


BALLS = Balls()
