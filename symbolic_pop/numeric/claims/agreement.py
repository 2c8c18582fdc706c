"""Whether an analytic function vanishes at random points, and so almost surely everywhere."""

import random
from collections.abc import Callable, Mapping
from typing import Any

import flint
import sympy
from flint import arb
from sympy import Expr, Rational, Symbol

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.signs import POSITIVE, Range, Signs
from symbolic_pop.algebra.special import RealPower
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import UndecidedError

POINTS, DIGITS = 8, 100
_PRECISIONS = (1024, 16384)
_ANALYTIC = {
    *("number", "pi", "add", "subtract", "negate", "multiply", "divide"),
    *("raise_to", "power", "exp", "log", "lambertw"),
}


def vanishes_at_samples(expr: Expr, box: Mapping[Symbol, Range], signs: Signs) -> bool:
    """False also if a root or a switch could give it another formula in part of the box."""
    steps = signs.steps
    variables = [v for v in box if v in steps.inputs([expr])]
    try:
        tape = Tape([expr], variables, steps)
    except UndecidedError:
        return False
    nodes = steps.nodes([expr], sympy.Pow, RealPower, sympy.log, sympy.LambertW)
    branched = [node.args[0] for node in nodes if not (node.is_Pow and node.exp.is_Integer)]
    if any(operation.name not in _ANALYTIC for operation in tape.operations):
        return False
    if any(signs(argument) != POSITIVE for argument in branched):
        return False
    rng = random.Random(0)
    return all(_vanishes(tape, [_member(box[v], rng) for v in variables]) for _ in range(POINTS))


def _member(span: Range, rng: random.Random) -> Rational:
    share = Rational(rng.getrandbits(80) + 2**77, 2**80 + 2**78)
    if not span.high.is_infinite:
        return span.high - share * (3 if span.low.is_infinite else span.high - span.low)
    return (-1 if span.low.is_infinite else span.low) + 3 * share


class _Watched:
    """Ball arithmetic that remembers the smallest nonzero value that it has met."""

    def __init__(self) -> None:
        self.least = arb(1)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def operation(*operands: Any) -> arb:
            value = getattr(BALLS, name)(*operands)
            if value.is_finite() and not value.contains(0):
                self.least = min(self.least, value.abs_lower())
            return value

        return operation


def _vanishes(tape: Tape, point: list[Rational]) -> bool:
    """Zero to `DIGITS` digits of its smallest part, so that no tiny term hides in the rounding."""
    longest = max(
        (
            max(abs(x.p), x.q).bit_length()
            for op in tape.operations
            for x in op.fixed
            if hasattr(x, "q")
        ),
        default=0,
    )
    for bits in _PRECISIONS:
        with flint.ctx.workprec(bits + 4 * longest):
            watched: Any = _Watched()
            (value,) = tape.run(watched, map(BALLS.number, point))
            if not value.contains(0):
                return False
            if abs(value) < watched.least * arb(10) ** -DIGITS * arb(2) ** -longest:
                return True
    return False
