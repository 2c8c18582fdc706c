"""The limits on what a model may hold. They lie well above real use, and are cheap to test."""

from collections.abc import Sequence
from math import lcm

import flint
from sympy import Add, Expr, Mul

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.steps import Steps, size, symbols_in
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import InputError, UndecidedError

MAX_STATES = 2_000
MAX_DECLARATIONS = 20_000
MAX_LABEL = 200
MAX_LENGTH = 50_000
MAX_DEPTH = 40
MAX_ARGUMENTS = 101
MAX_DIGITS = 2_000
#: Python refuses to print an integer of more than 4,300 digits.
MAX_COMPUTED_DIGITS = 4_000
#: Of a constant that stays unevaluated, such as exp(900), and of a power of a name.
MAX_EXPONENT = 1_000_000

_MAX_BITS = MAX_COMPUTED_DIGITS * 3322 // 1000


def check_states(count: int) -> None:
    """Refuse too many classes."""
    if count > MAX_STATES:
        raise InputError(f"there are more than {MAX_STATES:,} classes")


def check_product(factors: Sequence[Expr]) -> None:
    """Refuse factors whose numbers would multiply to too many digits, before they do."""
    numbers = [f.as_base_exp()[0] for factor in factors for f in Mul.make_args(factor)]
    for side in ("p", "q"):
        _check_bits(sum(abs(getattr(n, side)).bit_length() - 1 for n in numbers if n.is_Rational))


def check_sum(terms: Sequence[Expr]) -> None:
    """Refuse terms whose common denominator would have too many digits."""
    common = 1
    for part in [part for term in terms for part in Add.make_args(term)]:
        if (number := part.as_coeff_Mul()[0]).is_Rational:
            common = lcm(common, number.q)
            _check_bits(common.bit_length())


def check_magnitude(node: Expr) -> None:
    """Refuse a number or a power so extreme that printing or comparing it would not end."""
    for factor in (f for term in Add.make_args(node) for f in Mul.make_args(term)):
        if factor.is_Rational:
            _check_bits(max(abs(factor.p), factor.q).bit_length())
        elif factor.is_Pow and factor.exp.is_Rational and abs(factor.exp) > MAX_EXPONENT:
            raise InputError(f"an exponent is larger than {MAX_EXPONENT:,}")
        elif factor.args and not symbols_in(factor) and not factor.is_Add and _extreme(factor):
            raise InputError(f"a constant lies beyond 10 to the power ±{MAX_EXPONENT:,}")


def check_length(expr: Expr) -> None:
    """Hold an expression from sympy to the limits on text. Shared parts count each time."""
    level = {expr}
    for _ in range(4 * MAX_DEPTH):  # a bracket of text holds up to four levels of sympy's
        level = {arg for node in level for arg in node.args}
    if level:
        raise InputError(f"the expression is nested more than {MAX_DEPTH} deep")
    if size(expr) > MAX_LENGTH:
        raise InputError(
            f"the expression has more than {MAX_LENGTH:,} symbols; name its parts as definitions"
        )


def _check_bits(bits: int) -> None:
    if bits > _MAX_BITS:
        raise InputError(f"a number comes to more than {MAX_COMPUTED_DIGITS:,} digits")


def _extreme(constant: Expr) -> bool:
    try:
        tape = Tape([constant], [], Steps())
    except UndecidedError:
        return False
    with flint.ctx.workprec(256):
        value, bound = abs(tape.run(BALLS, [])[0]), flint.arb(10) ** MAX_EXPONENT
        if not value.is_finite():  # too large for a ball, unless a part of it is not real
            return all(Tape([arg], [], Steps()).run(BALLS, [])[0] > 0 for arg in constant.args)
        return bool(value > bound or (not value.is_zero() and value * bound < 1))
