"""Isolating the positive roots of one equation, for whole tiles of a grid at once.

A span of densities is dropped if it holds no root for any cell of its tile, and kept if the
equation is monotone on it for every cell. Otherwise the span or the tile is cut. So the work
grows with the length of the fold curves, not with the grid's area, and no root can be missed.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from sympy import Add, Expr, Poly, S, Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.rational import Ring
from symbolic_pop.algebra.removable import Origin
from symbolic_pop.algebra.signs import Signs
from symbolic_pop.algebra.special import Positive
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import TooLargeError
from symbolic_pop.numeric.spans import Span, Spans
from symbolic_pop.numeric.sweeps.kernels import Array
from symbolic_pop.numeric.sweeps.tiles import Axes, Tiles

_LONGEST_WRITTEN = 400
_SPANS_FOR_A_CELL = 30
_SPANS_BESIDES = 200_000
_NARROWEST = 1e-13
_LEAST_DENSITY = 1e-280


class Equation:
    """f(p, q, u) = 0, as tapes on those three inputs.

    Attributes:
        guards: Parts that must be positive at a root for it to count.
        far: Forms with the roots of f that have better bounds for large u.
        vanishes: Whether f is always 0 at u = 0.
    """

    def __init__(self, f: Expr, inputs: Sequence[Symbol], guards: Sequence[Expr], signs: Signs):
        steps, u = signs.steps, inputs[2]
        self.far: list[Tape] = []
        written = steps.unfold(f, _LONGEST_WRITTEN)
        # Eliminating the other unknowns can leave 0/0, as in u/(1 - exp(-u)).
        if written is not None and (regular := Origin([u], signs).regular(written)) != written:
            self.far.append(Tape([f], inputs, steps))
            f = regular
        if coefficients := _coefficients(f, u, signs):
            reverse = Add(*(c / u**k for k, c in enumerate(coefficients)))
            self.far.append(Tape([reverse], inputs, steps))
            if 0 in signs(coefficients[0]):
                # A root may then run off to infinity, where a quotient's bounds are far too wide.
                f = Add(*(c * u**k for k, c in enumerate(coefficients[::-1])))
        self.value = Tape([f], inputs, steps)
        self.slope = Tape(derivatives([f], u, steps), inputs, steps)
        self.guards = Tape(map(Positive, guards), inputs, steps)
        self.vanishes = steps.substitute([f], {u: S.Zero}) == [0]

    @cached_property
    def exponent_axes(self) -> list[int]:
        """The axes whose parameter is in the exponent of a power."""
        uses = [{0}, {1}, set()]
        found: set[int] = set()
        for name, _, operands in self.value.operations:
            uses.append(set().union(*(uses[slot] for slot in operands)))
            found |= uses[operands[1]] if name == "power" else set()
        return sorted(found)

    def over(self, varied: Sequence[Span], span: Span) -> tuple[Span, Array, Array]:
        """Bounds on f, where it has no root that counts, and where it may not be continuous."""
        shape = np.broadcast_shapes(np.shape(varied[0].low), np.shape(span.low))
        (value,) = self.value.run(spans := Spans(), [*varied, span])
        rough = np.broadcast_to(spans.rough, shape)
        self.guards.run(spans, [*varied, span])
        return value, np.broadcast_to(spans.empty | (value.sign != 0), shape), rough


def _coefficients(f: Expr, u: Symbol, signs: Signs) -> list[Expr]:
    """Those of the numerator, highest first, if f is a short rational function of u."""
    written = signs.steps.unfold(f, _LONGEST_WRITTEN)
    if written is None or not written.is_rational_function(u):
        return []
    try:
        ring = Ring([written])
        top = ring.expression(ring.ratio(written).top)
    except (TooLargeError, ZeroDivisionError):
        return []
    return Poly(top, u).all_coeffs() if top.has(u) and top.is_polynomial(u) else []


def _cut(low: Array, high: Array) -> Array:
    """Where to split a span. It avoids round numbers, which roots favour."""
    from_zero = np.where(high > 4, np.sqrt(high), high * np.minimum(high, 0.4903))
    wide = np.where(low > 0, np.sqrt(low) * np.sqrt(high), np.maximum(from_zero, 1e-290)) * 0.9871
    return np.where(high > 4 * low, wide, low + (high - low) * 0.4937)


def monotone_tiles(equation: Equation, axes: Axes, tiles: Tiles) -> tuple[Tiles, Tiles]:
    """Tiles that hold every root of the given ones: those that are monotone, and the rest."""
    none = tiles.take(np.empty(0, int))
    monotone, stuck = [none], [none]
    budget = _SPANS_BESIDES + _SPANS_FOR_A_CELL * len(axes[0]) * len(axes[1])
    while tiles.size and (budget := budget - tiles.size) > 0:
        middle, varied = _cut(tiles.low, tiles.high), tiles.parameters(axes)
        # The first row is the span, and the second is the point at which it would be cut.
        span = Span(np.stack([tiles.low, middle]), np.stack([tiles.high, middle]))
        value, clear, rough = equation.over(varied, span)
        (slope,) = equation.slope.run(Spans(), [*varied, span])
        steady = ~rough & ((slope.low >= 0) | (slope.high <= 0))
        monotone.append(tiles.take(steady[0] & ~clear[0]))
        left = ~steady[0] & ~clear[0]
        width = np.broadcast_to(value.high - value.low, clear.shape)
        narrow = (tiles.low > tiles.high * (1 - _NARROWEST)) | (tiles.high < _LEAST_DENSITY)
        # If a point of the span does no better than all of it, the tile is to blame.
        coarse = ~clear[1] & (~steady[1] | (width[1] > 0.9 * width[0]))
        by_tile = left & (narrow | coarse) & ~tiles.single
        stuck.append(tiles.take(left & narrow & tiles.single))
        by_span = left & ~narrow & ~by_tile
        halves = [tiles._replace(**{end: middle}).take(by_span) for end in ("low", "high")]
        tiles = Tiles.joined([*halves, tiles.take(by_tile).quartered()])
    return Tiles.joined(monotone), Tiles.joined([*stuck, tiles])
