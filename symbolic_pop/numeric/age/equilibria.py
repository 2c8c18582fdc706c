"""The equilibria at which given species are present, and a proof that there are no others."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

import flint
import numpy as np
import sympy
from flint import arb, arb_mat

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.signs import NONNEGATIVE, NONPOSITIVE
from symbolic_pop.algebra.steps import symbols_in
from symbolic_pop.errors import UndecidedError
from symbolic_pop.numeric.age.balance import Balance
from symbolic_pop.numeric.age.cells import Cells
from symbolic_pop.numeric.age.profile import MESH_BITS, Profile
from symbolic_pop.numeric.age.ranges import Box, Grid
from symbolic_pop.numeric.intervals import INFINITY, ZERO, Interval, cut

_STARTS = (1.0379, 107.3, 0.01031, 1.1e4, 1.3e7, 1.2e-5, 1e12)
_MOST_SEARCHES = 24
#: The budget of the subdivision, in cells of age for each species present.
_MOST_CELLS = 1_500_000
_COARSE, _MEDIUM, _FINE = 200, 1_000, 8_000


@dataclass(frozen=True)
class Solution:
    """An equilibrium. `enclose` gives the sizes of those present, to that many bits."""

    enclose: Callable[[int], list[arb]]
    tangent: bool = False

    @property
    def sizes(self) -> list[float]:
        """The same in doubles."""
        return [float(size) for size in self.enclose(64)]


@dataclass
class Solutions:
    """Equilibria. The list is complete exactly when there are no `doubts`."""

    found: list[Solution] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


class Search:
    """Subdivision of the positive sizes.

    A box is dropped if some R_i is not 1 on it, or if it lies in a box around a known solution
    on which every matrix of slopes is regular. Newton's method starts from the boxes that stay.
    """

    def __init__(self, balance: Balance):
        self._balance, self._rates = balance, balance.rates
        self._cells = [Cells(self._rates, i, balance.variables) for i in balance.present]
        self._count = len(balance.present)
        self._known: list[tuple[Solution, Box]] = []
        self._tried: list[list[float]] = []
        self._profiles: list[list[Profile]] = []
        self._grids = cache(self._grids_of)
        self._spent = 0

    def solutions(self) -> Solutions:
        """The certified solutions, and a doubt if there may be others."""
        with flint.ctx.workprec(MESH_BITS), np.errstate(all="ignore"):
            for start in _STARTS:
                if not self._profiles:
                    with suppress(UndecidedError):
                        self._profiles = [self._balance.profiles([start] * self._count)]
                        self._start_from([start] * self._count)
            if not self._profiles:
                return Solutions(doubts=["the integrals could not be bounded at any size tried"])
            left = self._subdivide()
            for box in left[:: max(1, len(left) // 8)]:
                self._start_from(_centre(box))
            left = [box for box in left if not self._is_known(box)]
        return Solutions([found for found, _ in self._known], [self._doubt(left)] if left else [])

    def _grids_of(self, count: int) -> list[Grid]:
        columns = zip(*self._profiles[-3:], strict=True)
        return [Grid(profiles, self._rates.max_age, count) for profiles in columns]

    def _whole(self, box: Box) -> Box:
        return tuple(self._balance.state(box, Interval(ZERO, ZERO)))

    def _subdivide(self) -> list[Box]:
        pending = deque([((Interval(ZERO, INFINITY),) * self._count, 0)])
        stuck: list[Box] = []
        while pending and self._spent < _MOST_CELLS * self._count**2:
            box, depth = pending.popleft()
            widths = [_log_width(span) for span in box]
            if self._is_known(box) or self._is_empty(box, max(widths)):
                continue
            if max(widths) < 0.3 and len(self._tried) < _MOST_SEARCHES:
                self._start_from(_centre(box))
            k = widths.index(max(widths)) if max(widths) < math.inf else depth % self._count
            middle = cut(box[k])
            if max(widths) < 2e-4 or not 1e-150 < middle < 1e150:
                stuck.append(box)
                continue
            for half in (box[k]._replace(high=middle), box[k]._replace(low=middle)):
                pending.append(((*box[:k], half, *box[k + 1 :]), depth + 1))
        return [*stuck, *(box for box, _ in pending)]

    def _is_known(self, box: Box) -> bool:
        return any(
            all(o.low <= s.low and s.high <= o.high for s, o in zip(box, outer, strict=True))
            for _, outer in self._known
        )

    def _is_empty(self, box: Box, width: float) -> bool:
        grids = self._grids(_COARSE if width > 0.25 else _MEDIUM if width > 0.02 else _FINE)
        for cells, grid in zip(self._cells, grids, strict=True):
            self._spent += len(grid.widths.low) + 1_000
            if cells.excludes(self._whole(box), grid):
                return True
        return False

    def _start_from(self, start: list[float]) -> None:
        near = [*self._tried, *(found.sizes for found, _ in self._known)]
        if any(np.abs(np.log(np.divide(start, other))).max() < 0.01 for other in near):
            return
        self._tried.append(start)
        guess = self._balance.newton(start)
        if guess is None or any(np.allclose(guess, f.sizes, 1e-7, 0) for f, _ in self._known):
            return
        with suppress(UndecidedError):
            found = Solution(self._balance.zero(guess.tolist()).enclose)
            self._profiles.append(self._balance.profiles(found.sizes))
            self._grids.cache_clear()
            self._known.append((found, self._territory(found)))

    def _territory(self, found: Solution) -> Box:
        """A box, as wide as can be shown, in which the solution is the only one."""
        if self._is_monotone():
            return (Interval(ZERO, INFINITY),)
        for k in range(20):
            stretch = math.exp(2 ** (-k / 2))
            box = tuple(Interval(arb(x / stretch), arb(x * stretch)) for x in found.sizes)
            grids = self._grids(_MEDIUM if k < 6 else _FINE)
            pairs = zip(self._cells, grids, strict=True)
            if _is_regular([cells.slopes(self._whole(box), grid) for cells, grid in pairs]):
                return box
        return tuple(map(Interval.around, found.enclose(64)))

    def _is_monotone(self) -> bool:
        """Whether there is one unknown, and it pushes birth and death in opposite directions."""
        rates, (i, *others) = self._rates, self._balance.present
        pair, size = [rates.birth[i], rates.death[i]], rates.sizes[i]
        tests = rates.steps.nodes(pair, sympy.Rel)
        powers = rates.steps.nodes(pair, sympy.Pow)
        poles = [p for p in powers if -1 in rates.signs(p.exp) and 0 in rates.signs(p.base)]
        if others or any(size in symbols_in(node) for node in (*tests, *poles)):
            return False
        birth, death = map(rates.signs, derivatives(pair, size, rates.steps))
        falls = birth <= NONPOSITIVE and death <= NONNEGATIVE
        rises = birth <= NONNEGATIVE and death <= NONPOSITIVE
        return (falls or rises) and rates.signs(pair[0]) <= NONNEGATIVE

    def _doubt(self, left: Sequence[Box]) -> str:
        spans = [
            f"{size} from {float(min(b[k].low for b in left)):.4g} "
            f"to {float(max(b[k].high for b in left)):.4g}"
            for k, size in enumerate(self._balance.variables)
        ]
        return f"further equilibria could not be excluded for {' and '.join(spans)}"


def _log_width(span: Interval) -> float:
    return float((span.high / span.low).log()) if span.bounded and span.low > 0 else math.inf


def _centre(box: Box) -> list[float]:
    return [min(max(float(cut(span)), 1e-40), 1e40) for span in box]


def _is_regular(rows: list[list[Interval]]) -> bool:
    """Whether every matrix in the intervals is invertible: |I − Y·J|·v < v for some v > 0."""
    if not all(span.bounded for row in rows for span in row):
        return False
    if len(rows) == 1:
        return bool(rows[0][0].sign)
    slopes, identity = arb_mat([[s.ball() for s in row] for row in rows]), np.eye(len(rows))
    try:
        inverse = slopes.mid().solve(arb_mat(identity.tolist()), algorithm="approx").mid()
        gap = arb_mat(identity.tolist()) - inverse * slopes
        sizes = np.array([[float(x.abs_upper()) for x in row] for row in gap.tolist()])
        v = np.linalg.solve(identity - sizes, np.ones(len(rows)))
    except (ZeroDivisionError, np.linalg.LinAlgError):
        return False
    return bool((v > 0).all() and (sizes @ v < v * (1 - 1e-9)).all())
