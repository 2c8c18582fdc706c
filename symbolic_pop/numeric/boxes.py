"""Positive roots of several equations: found by many starts, certified by Krawczyk's test.

The list is proved complete only if subdivision empties the rest of the orthant within a budget.
"""

import itertools
from collections import deque
from collections.abc import Sequence
from typing import Any

import flint
import numpy as np
from sympy import Expr, Symbol

from symbolic_pop.algebra.special import Positive
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.numeric.asymptotic import Orthant
from symbolic_pop.numeric.intervals import INFINITY, INTERVALS, ZERO, EmptyError, Interval, cut
from symbolic_pop.numeric.krawczyk import CertifiedRoots, overlap
from symbolic_pop.numeric.polynomials import coordinates
from symbolic_pop.numeric.scalar import Roots

Box = tuple[Interval, ...]

#: How the doubt ends when the roots found are sound, and only their completeness is unproved.
ONLY_SEARCHED = (
    "subdivision did not exclude equilibria that the search from many starts may have missed"
)

_MOST_OPERATIONS = 350_000


class BoxSolver:
    """The roots of equations in as many unknowns, or in fewer."""

    def __init__(
        self,
        equations: Sequence[Expr],
        unknowns: Sequence[Symbol],
        guards: Sequence[Expr],
        steps: Steps,
    ):
        self._equations, self._unknowns, self._steps = equations, unknowns, steps
        self._size = len(unknowns)
        self._guarded = Tape([*equations, *map(Positive, guards)], unknowns, steps)
        self._known = CertifiedRoots(equations, unknowns, steps)
        self._spent = 0

    def roots(self, bits: int) -> Roots:
        """The certified roots, and a doubt if there may be others."""
        known, square = self._known, len(self._equations) == self._size
        with flint.ctx.workprec(bits):
            if square:
                known.scatter()
            left = [] if self._exhausted_by_resultants() else self._subdivide()
            if left and square:
                before = len(known.found)
                known.search(np.array([[float(cut(span).log()) for span in box] for box in left]))
                left = self._subdivide() if len(known.found) > before else left
        doubt = f"density acts in {self._size} independent ways, and {ONLY_SEARCHED}"
        return Roots(known.found, [doubt] if left else [])

    def _exhausted_by_resultants(self) -> bool:
        """For two rational equations, look at every pair of possible coordinates."""
        options = coordinates(self._equations, self._unknowns, self._steps)
        if options is None:
            return False
        for point in itertools.product(*options):
            box = tuple(map(Interval.around, point))
            if not self._is_settled(box):
                self._known.certify([x.mid() for x in point])
                if not self._known.covers(point):
                    return False
        return True

    def _subdivide(self) -> list[Box]:
        """The boxes that are still undecided when the budget runs out."""
        pending = deque([((Interval(ZERO, INFINITY),) * self._size, 0)])
        self._spent = 0
        while pending and self._spent < _MOST_OPERATIONS:
            box, depth = pending.popleft()
            if not self._is_settled(box):
                k = self._axis(box, depth)
                middle = cut(box[k])
                for half in (box[k]._replace(high=middle), box[k]._replace(low=middle)):
                    pending.append(((*box[:k], half, *box[k + 1 :]), depth + 1))
        return [box for box, _ in pending]

    def _axis(self, box: Box, depth: int) -> int:
        if all(span.low > 0 and span.bounded for span in box):
            return max(range(self._size), key=lambda k: (box[k].high / box[k].low).mid())
        return depth % self._size

    def _is_empty_beyond(self, box: Box, k: int) -> bool:
        self._spent += 5 * len(self._guarded)
        orthant: Any = Orthant(box, k)
        try:
            values = self._guarded.run(orthant, orthant.inputs)[: len(self._equations)]
        except EmptyError:
            return True
        return any(growth.factor.sign or span.sign for growth, span in values)

    def _is_settled(self, box: Box) -> bool:
        self._spent += len(self._guarded) + 10
        try:
            values = self._guarded.run(INTERVALS, box)
        except EmptyError:
            return True
        if any(value.sign for value in values[: len(self._equations)]):
            return True
        unbounded = [k for k, span in enumerate(box) if not span.bounded]
        if unbounded and all(box[k].low > 1 for k in unbounded):
            return all(self._is_empty_beyond(box, k) for k in unbounded)
        if len(self._equations) != self._size or not all(s.high < 2 * s.low for s in box):
            return False
        balls = [span.ball() for span in box]
        if self._known.covers(balls):
            return True
        self._spent += len(self._known.linearised) + len(self._guarded) + 20 * self._size
        image = self._known.image(balls)
        return image is not None and (not overlap(image, balls) or self._known.covers(image))
