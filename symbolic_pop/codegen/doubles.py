"""Exact constants as doubles."""

import math
import sys
from collections.abc import Sequence

import flint
from sympy import Expr
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.formula import Formula, shared_steps
from symbolic_pop.algebra.steps import Steps, symbols_in
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import UndecidedError

_BITS = 2048


def as_double(constant: Expr) -> float:
    """The nearest double. Raises `UndecidedError` where that would be infinite or lose digits."""
    with flint.ctx.workprec(_BITS):
        (ball,) = Tape([constant], [], Steps()).run(BALLS, [])
        if ball.is_finite() and ball.contains(0):
            return 0.0
        value = float(ball)
    if not sys.float_info.min <= abs(value) < math.inf:
        raise UndecidedError(f"the number {ball.str(3, radius=False)} does not fit in a double")
    return value


def require_doubles(formulas: Sequence[Formula]) -> None:
    """Raise `UndecidedError` unless every constant in the formulas fits in a double."""
    for node in shared_steps(formulas).nodes([formula.expr for formula in formulas], Expr):
        if not symbols_in(node) and not node.has(AppliedUndef):
            as_double(node)
