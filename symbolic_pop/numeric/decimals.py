"""Balls as decimal numbers whose every digit is right."""

from collections.abc import Callable, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal

import flint
from flint import arb
from sympy import Expr

from symbolic_pop.algebra.balls import BALLS, precisions
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import UndecidedError


def bits_for(digits: int) -> int:
    """The first working precision to try."""
    return max(256, 4 * digits + 128)


def as_decimal(ball: arb, digits: int) -> Decimal | None:
    """The ball's value to within one unit in the last of `digits` digits, if it is that tight."""
    if ball.is_zero():
        return Decimal(0)
    if not ball.is_finite() or ball.rel_accuracy_bits() < digits * 10 // 3 + 12:
        return None
    mantissa, _, exponent = ball.mid_rad_10exp(digits + 5)
    if abs(exponent) > MAX_EMAX // 2:
        return None
    context = Context(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN)
    value = context.scaleb(Decimal(int(mantissa)), int(exponent))
    return context.quantize(value, context.scaleb(Decimal(1), value.adjusted() - digits + 1))


def as_zero(ball: arb, digits: int) -> Decimal | None:
    """A ball around zero that no precision resolves, as a zero such as 0E-300 with its bound."""
    if not ball.is_finite() or not abs(ball) < arb(10) ** (-3 * digits - 30):
        return None
    exponent = (ball.abs_upper().log() / arb(10).log()).upper().ceil().unique_fmpz()
    return Decimal((0, (0,), max(int(exponent), -999_999)))


def to_digits(compute: Callable[[], Sequence[arb]], digits: int) -> list[Decimal | None]:
    """Raise the precision until each ball gives `digits` digits. None marks one that never does."""
    for bits in precisions(bits_for(digits)):
        with flint.ctx.workprec(bits):
            balls = compute()
            values = [as_decimal(ball, digits) for ball in balls]
        if None not in values:
            return values
    pairs = zip(balls, values, strict=True)
    return [as_zero(ball, digits) if value is None else value for ball, value in pairs]


def constants(exprs: Sequence[Expr], steps: Steps, digits: int) -> list[Decimal]:
    """The values of expressions that hold no free symbol."""
    tape = Tape(exprs, [], steps)
    values = to_digits(lambda: tape.run(BALLS, []), digits)
    if None in values:
        raise UndecidedError("it has no finite value that ball arithmetic could enclose")
    return [value for value in values if value is not None]
