"""A model in continuous age at one point, straight from its entries and the definitions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy
from flint import arb, arb_mat
from sympy import Expr, Symbol, oo

from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.verify.age.nodes import ORDER, AtNodes, Grid, applied, chebyshev_rule, middles

_STEP = arb(2) ** -190
_TOLERANCE = arb(2) ** -192
_MOST_TRIALS = 900


class _Span(NamedTuple):
    """The ages u from low to high or, near a singularity, anchor + side*exp(side*u)."""

    low: arb
    high: arb
    depth: int = 0
    anchor: arb | None = None
    side: int = 0

    def grid(self) -> Grid:
        half = (self.high - self.low) / 2
        u = chebyshev_rule()[0] * half + (self.low + half)
        if self.anchor is None:
            return Grid(middles(u), np.full(ORDER, half))
        distance = np.exp(u * self.side)
        return Grid(middles(distance * self.side + self.anchor), distance * half)

    def parts(self, ends: Sequence[arb]) -> list["_Span"]:
        if self.anchor is None and self.depth == 7:
            top = (self.high - self.low).log()
            if self.low is ends[0]:
                return [_Span(top - (170 if self.low > 0 else 1400), top, 8, self.low, 1)]
            if self.high is ends[1]:
                return [_Span(-top, 170 - top, 8, self.high, -1)]
        middle, deeper = ((self.low + self.high) / 2).mid(), self._replace(depth=self.depth + 1)
        return [deeper._replace(high=middle), deeper._replace(low=middle)]


class Cohorts:
    """The model with a value for each size and parameter. It raises `ArithmeticError` if unfit.

    Args:
        lifetime: Whether the integrals of survival have to converge.
    """

    def __init__(self, model: AgeModel, values: Mapping[Symbol, arb], lifetime: bool = True):
        self.model, self.values, self._lifetime = model, dict(values), lifetime
        self._moved = [
            {**values, size: values[size] * (1 + _STEP)}
            for size in model.states
            if values[size] > 0
        ]
        self._hazards = [arb(0)] * len(model.states)
        self._trials = 0
        panels = list(self._panels())
        self.grid = Grid(
            *(np.concatenate([getattr(p, k) for p in panels]) for k in ("ages", "jacobian"))
        )
        widest = max(panel.ages[-1] - panel.ages[0] for panel in panels)
        #: A value of z at which exp(z*age) is as smooth as the panels need.
        self.z = (arb(3.7) / widest).mid()
        self._base = self._life(self.values)

    def at(self, values: Mapping[Symbol, arb], grid: Grid, steps: Mapping[Symbol, Expr]) -> AtNodes:
        """An evaluator on the grid."""
        return AtNodes(values, steps, self.model.functions, grid, self.model.age)

    def _rates(self, values: Mapping[Symbol, arb], grid: Grid) -> tuple[list[Any], list[Any]]:
        at = self.at(values, grid, self.model.definitions)
        return [at(rate) for rate in self.model.birth], [at(rate) for rate in self.model.death]

    def _breaks(self, end: arb | None) -> list[arb]:
        """Where a rate changes its formula, here and after each small change of a size."""
        model, gaps = self.model, set()
        for expr in (*model.birth, *model.death, *model.definitions.values()):
            gaps |= {test.lhs - test.rhs for test in expr.atoms(sympy.Rel)}
            for node in expr.atoms(sympy.Min, sympy.Max):
                gaps |= {a - b for a, b in combinations(node.args, 2)}
        top = 1e15 if end is None else float(end)
        even = np.linspace(0, min(top, 150), 151)[1:-1] * 0.99917
        scan = np.unique([*even, *np.geomspace(1e-24, 1 - 1e-12, 160) * top])
        ages, found = np.array([*map(arb, scan)]), []
        for values in (self.values, *self._moved):
            for gap in gaps:

                def f(points: Any, values: Any = values, gap: Expr = gap) -> Any:
                    at = self.at(values, Grid(points, points), model.definitions)
                    return middles(points * 0 + at(gap))

                pairs = pairwise(zip(ages, f(ages), strict=True))
                found += [_zero(f, *a, *b) for a, b in pairs if a[1] * b[1] <= 0 and a[1] != b[1]]
        found = [arb(0), *sorted(found)]
        return [b for a, b in pairwise(found) if b - a > b * _STEP * 2**-100]

    def _panels(self) -> Iterator[Grid]:
        end = None
        if self.model.max_age is not oo:
            none = np.empty(0, object)
            end = self.at({}, Grid(none, none), {})(self.model.max_age).mid()
        edges = [arb(0), *self._breaks(end), *([] if end is None else [end])]
        for low, high in pairwise(edges):
            yield from (panel for panel, _ in self._resolved(low, high))
        low, quiet = edges[-1], 0
        for k in range(64 if end is None else 0):
            high = (low + arb(2) ** k * max(edges[-1] / 4, arb(2))).mid()
            found = list(self._resolved(low, high))
            yield from (panel for panel, _ in found)
            quiet = quiet + 1 if found[-1][1] < _TOLERANCE else 0
            if quiet == (1 if self._lifetime else 4):
                return
            low = high
        if end is None:
            raise ArithmeticError("an integral does not converge")

    def _resolved(self, low: arb, high: arb) -> Iterator[tuple[Grid, arb]]:
        """Panels on which Chebyshev series converge, each with the size of its last integrand."""
        pending = [_Span(low, high)]
        while pending:
            self._trials += 1
            span = pending.pop()
            grid, watched, hazards = span.grid(), [], []
            for birth, death, before in zip(
                *self._rates(self.values, grid), self._hazards, strict=True
            ):
                alive = np.exp(-(grid.running(death) + before))
                watched += [
                    alive * birth,
                    alive * int(self._lifetime),
                    np.multiply(alive[0], death),
                ]
                hazards.append(before + grid.total(death))
            scaled = np.concatenate([grid.jacobian * values for values in watched])
            tails = np.abs(middles(applied(chebyshev_rule()[1], scaled))).max(axis=1)
            sizes = np.abs(middles(scaled)).reshape(-1, ORDER)
            if self._trials > _MOST_TRIALS:
                raise ArithmeticError("the quadrature does not converge")
            finite = all(x.is_finite() for x in scaled)
            if not finite and span.depth > 3:
                raise ArithmeticError("a rate has no value")
            if finite and (tails < (sizes.max(axis=1) + 1) * _TOLERANCE).all():
                self._hazards = hazards
                yield grid, max(sizes[k, -1] for k in range(len(sizes)) if k % 3 != 2)
            else:
                pending += span.parts((low, high))[::-1]

    def _life(self, values: Mapping[Symbol, arb]) -> list[tuple[Any, Any, Any]]:
        """Birth, death and survival of each species."""
        pairs = zip(*self._rates(values, self.grid), strict=True)
        return [(birth, death, np.exp(-self.grid.running(death))) for birth, death in pairs]

    @cached_property
    def _others(self) -> list[list[tuple[Any, Any, Any]]]:
        return [self._life(values) for values in self._moved]

    def survival(self) -> list[Any]:
        """The fraction of each species that lives to each node."""
        return [alive for _, _, alive in self._base]

    def offspring(self, weight: Any = 1) -> list[arb]:
        """Lifetime offspring, each counted with a weight by the mother's age."""
        return [self.grid.total(alive * birth * weight) for birth, _, alive in self._base]

    def distribution(self) -> list[Any]:
        """The stationary densities that have the given totals."""
        pairs = zip(self.model.states, self.survival(), strict=True)
        return [alive * (self.values[size] / self.grid.total(alive)) for size, alive in pairs]

    def slopes(self) -> list[list[arb]]:
        """∂R_i/∂P_j, by finite differences of R."""
        here = self.offspring()
        columns = [
            [
                (self.grid.total(alive * birth) - base) / (self.values[size] * _STEP)
                for (birth, _, alive), base in zip(life, here, strict=True)
            ]
            for size, life in zip(self.model.states, self._others, strict=True)
        ]
        return [list(row) for row in zip(*columns, strict=True)]

    def determinant(self) -> arb:
        """det(P_i·∂R_i/∂P_j)."""
        pairs = zip(self.model.states, self.slopes(), strict=True)
        return arb_mat([[self.values[size] * x for x in row] for size, row in pairs]).det()

    def characteristic(self) -> list[list[arb]]:
        """K(z), by eliminating the newborns from the linearised equations.

        A mode exp(z·t) has the density u(a), with u' + (z + μ)·u = −p·Σ μ_j·V_j. Its totals have
        to be V, and u(0) has to be its births. K_ij is the determinant of those two residuals,
        for u(0) = 1 and for V_j = 1.
        """
        grid = self.grid
        rows: list[list[arb]] = []
        wave = np.exp(grid.ages * -self.z)
        for i, density in enumerate(self.distribution()):
            birth, _, alive = self._base[i]
            free = grid.total(alive * wave), grid.total(alive * wave * birth) - 1
            rows.append([])
            for j, (size, life) in enumerate(zip(self.model.states, self._others, strict=True)):
                step = self.values[size] * _STEP
                gain, loss = (np.subtract(life[i][k], self._base[i][k]) / step for k in (0, 1))
                u = -density * wave * grid.running(np.divide(loss, wave))
                forced = grid.total(u) - int(i == j), grid.total(u * birth + density * gain)
                rows[-1].append(free[0] * forced[1] - free[1] * forced[0])
        return rows


def _zero(f: Callable[[Any], Any], a: arb, fa: arb, b: arb, fb: arb) -> arb:
    """A change of sign between a and b, by false position with the Illinois rule."""
    for _ in range(400):
        c = (b - fb * (b - a) / (fb - fa)).mid()
        if abs(c - b) < b * _STEP**2:
            break
        fc = f(np.array([c]))[0]
        if fc * fb < 0:
            a, fa = b, fb
        else:
            fa /= 2
        b, fb = c, fc
    return b
