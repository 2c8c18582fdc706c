"""The numbers of demography: for a table, and for a model at x = 0 and at its equilibria."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Any

import flint
import numpy as np
from flint import fmpq
from sympy import Expr

from symbolic_pop.analysis.attempts import Attempts
from symbolic_pop.analysis.demography.result import TITLES, Findings
from symbolic_pop.analysis.numbers import Numbers
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.cautions import caution
from symbolic_pop.model.cells import as_fraction
from symbolic_pop.model.projection import Projection
from symbolic_pop.numeric.demography.evaluation import RESPONSES, Evaluator
from symbolic_pop.numeric.demography.figures import Entries, Figures, enclosed, is_sparse
from symbolic_pop.numeric.demography.quantities import Quantities
from symbolic_pop.numeric.equilibria import Point, Points

#: Beyond this many classes, the matrices with no zeros in them are given only on request.
_MOST_TABULATED = 200
_BULKY = ("sensitivities", "fundamental_matrix")


@dataclass(frozen=True)
class Request:
    """What the user asked for. `keys` are the quantities that apply, and `only` those named."""

    keys: Sequence[str]
    only: tuple[str, ...]
    digits: int
    ages: int | None


def attempt(keys: Sequence[str], compute: Callable[[str], Any]) -> Findings:
    """Each quantity, or the reason why there is none."""
    attempts = Attempts()
    return Findings(attempts.of({key: partial(compute, key) for key in keys}), attempts.skipped)


def of_table(table: Projection, request: Request) -> Findings:
    """The demography of a table of plain numbers."""

    def entries() -> list[Entries]:
        found: list[Entries] = []
        for grid, array in zip(table.matrices, table.doubles, strict=True):
            cells = {(i, j): as_fraction(grid[i][j]) for i, j in np.argwhere(array).tolist()}
            found.append({at: fmpq(*a.as_integer_ratio()) for at, a in cells.items() if a})
        return found

    sparse = is_sparse(len(table.labels), int(max(map(np.count_nonzero, table.doubles))))
    arrays = None if sparse else table.doubles
    return _found(
        Figures(table.labels, entries, request.digits, request.ages, arrays=arrays), request
    )


def of_model(
    evaluator: Evaluator, names: Sequence[str], request: Request, point: Point | None = None
) -> Findings:
    """The demography of a model's matrix at an equilibrium, or else at x = 0."""
    enclose = point.enclose if point else None
    entries, slopes = partial(evaluator.entries, enclose), partial(evaluator.slopes, enclose)
    return _found(Figures(names, entries, request.digits, request.ages, slopes), request, not point)


def _found(figures: Figures, request: Request, warn: bool = True) -> Findings:
    def value(key: str) -> Any:
        if key in _BULKY and len(figures.names) > _MOST_TABULATED and key not in request.only:
            raise UndecidedError(f"beyond {_MOST_TABULATED} classes it is given with --only")
        return figures[key]

    found = attempt([key for key in request.keys if key in TITLES], value)
    found.rounded = figures.rounded
    with suppress(UndecidedError):
        for warning in figures.inspected(lambda q: list(_excesses(q))) if warn else ():
            caution(warning)
        found.notes = figures.inspected(lambda q: list(_notes(q)))
    return found


def _excesses(quantities: Quantities) -> Iterator[str]:
    if quantities.split:
        survival = quantities.split[1]
        sums = survival.times(survival.vector(range(len(survival))), transpose=True)
        over = [j for j, total in enumerate(sums) if total > 1 + survival.rounding]
        for j in over[:5]:
            more = f", as do {len(over) - 5} more" if over[5:] and j == over[4] else ""
            yield (
                f"column {j + 1} of T (stage {quantities.names[j]}) sums to more than 1, "
                f"namely {float(sums[j]):.15g}{more}"
            )


def _notes(quantities: Quantities) -> Iterator[str]:
    matrix, names, perron = quantities.whole, quantities.names, quantities.perron
    if not perron.blocks:
        return
    main = perron.dominant[0]
    if len(matrix.classes) > 1:
        first, last = (names[matrix.classes[k][0]] for k in (0, -1))
        note = f"the matrix is reducible: no path leads from {last} to {first}"
        if not perron.dominant[1:] and (matrix.levels(main.stages, backward=True) < 0).any():
            note += f", and only a population that can reach {names[main.stages[0]]} grows at λ"
        yield note
    if (period := max(matrix.period(block.stages) for block in perron.dominant)) > 1:
        yield (
            f"the matrix is imprimitive: the population cycles with period {period} about the "
            "stable stage distribution, and does not converge to it"
        )
    inside = np.ix_(main.stages, main.stages)
    if (
        quantities.split
        and not perron.dominant[1:]
        and not quantities.split[0].pattern[inside].any()
    ):
        yield f"λ is the rate at which {names[main.stages[0]]} persists without births"


def at_equilibria(
    numbers: Numbers,
    evaluator: Evaluator,
    names: Sequence[str],
    request: Request,
    weights: Sequence[Expr],
    points: Points,
) -> tuple[Mapping[str, Any], ...]:
    """The demography and the response of each equilibrium but x = 0, by increasing sum of state."""
    listed: list[dict[str, Any]] = []
    for point in points.found:
        (equilibrium,) = numbers.described(Points([point]))
        if not any(equilibrium.state):
            continue
        found = of_model(evaluator, names, request, point)
        if numbers.rates.fertility is None and found.values:
            found.notes.append("the matrix here is one way of writing the equations as rates")
        keys = [key for key in RESPONSES if key in request.keys]
        moves = attempt(keys, _Responses(evaluator, point, weights, request.digits))
        extras = {
            "double_precision": MappingProxyType(found.rounded),
            "notes": tuple(found.notes),
            "skipped": MappingProxyType(found.skipped | moves.skipped),
        }
        head = {"state": equilibrium.state, "stability": equilibrium.stability}
        listed.append(head | moves.values | found.values | {k: v for k, v in extras.items() if v})
    return tuple(map(MappingProxyType, sorted(listed, key=lambda found: sum(found["state"]))))


class _Responses:
    """The responses of one equilibrium by key, solved for once at each precision."""

    def __init__(self, evaluator: Evaluator, point: Point, weights: Sequence[Expr], digits: int):
        self._solve = partial(evaluator.responses, point.enclose, weights)
        self._seam, self._digits = point.seam, digits
        self._solved: dict[int, dict[str, Any]] = {}

    def __call__(self, key: str) -> Any:
        if self._seam:
            raise UndecidedError("a piecewise rate changes its formula here")
        return enclosed(lambda: self._current()[key], self._digits)

    def _current(self) -> dict[str, Any]:
        if flint.ctx.prec not in self._solved:
            self._solved[flint.ctx.prec] = self._solve()
        return self._solved[flint.ctx.prec]
