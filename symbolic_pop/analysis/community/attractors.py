"""The long-run states of some species alone: equilibria, cycles, loops and chaos."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import flint
import numpy as np
from flint import arb

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.signs import POSITIVE
from symbolic_pop.analysis.community.records import Kind
from symbolic_pop.analysis.orbit import orbit
from symbolic_pop.analysis.orbits import Orbits
from symbolic_pop.analysis.ranges import Vary
from symbolic_pop.model.model import Model
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.model.species import positions
from symbolic_pop.numeric import equilibria
from symbolic_pop.numeric.community.cycles import Cycle, cycle_family, cycles_from, is_same_state
from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.continuation.family import Family
from symbolic_pop.numeric.decimals import bits_for
from symbolic_pop.numeric.spectrum import Stability, spectrum

_SETTLING_STEPS = 1_500
_LONG_STEPS = 21_000
_TAIL = 256
_SEARCHED_PERIODS = (2, 3, 4)
_MOST_UNSTABLE_CYCLES = 12
_ESCAPES = {"growing", "overflow", "undefined", "underflow"}


@dataclass(frozen=True, eq=False)
class LongRun:
    """A state, or a sequence of them, in which every one of some species persists.

    Attributes:
        enclose: Balls around each state of one period, if they are certified.
        path: States in doubles, one in each row: a period, or a long orbit.
        determinant: det(I - J) at an equilibrium.
    """

    kind: Kind
    period: int | None
    stability: Stability
    path: Array
    enclose: Callable[[], list[list[arb]]] | None = None
    determinant: Decimal | None = None


class SubCommunity:
    """The long-run states of a model, in which all its species are present.

    Attributes:
        doubts: Why there may be other equilibria.
        unsettled: Why there may be attractors beyond those that orbits found.
        goes_negative: Whether an orbit left the nonnegative states, and so counts for nothing.
    """

    def __init__(self, model: Model, digits: int):
        self._model, self._digits = model, digits
        self._rates = Rates(model, values_of(model))
        self._species = list(positions(model).values()) or [self._rates.nodes]
        self.doubts: list[str] = []
        self.unsettled: list[str] = []
        self.goes_negative = False
        self._cycles: list[LongRun] = []
        self._wandering: list[LongRun] = []

    @cached_property
    def states(self) -> list[LongRun]:
        """Equilibria by increasing size, cycles by period, and then loops and chaos."""
        with flint.ctx.workprec(bits_for(self._digits)), np.errstate(all="ignore"):
            self._explore()
        cycles = sorted(self._cycles, key=lambda c: (c.period or 0, c.path[0].sum()))
        return [*self.equilibria, *cycles, *self._wandering]

    @cached_property
    def equilibria(self) -> list[LongRun]:
        """Those with every species present, though a class may be empty."""
        rates, bits = self._rates, bits_for(self._digits)
        searches = [equilibria.face_equilibria(rates, bits)]
        sure = [at for at, entry in rates.projection.items() if rates.signs(entry) == POSITIVE]
        if any(len(graphs.classes(members, sure)) > 1 for members in self._species):
            searches.append(equilibria.boundary_equilibria(rates, bits))
        self.doubts += dict.fromkeys(doubt for search in searches for doubt in search.doubts)
        linearisation, found = equilibria.Linearisation(rates, self._digits), []
        for point in (point for search in searches for point in search.found):
            with flint.ctx.workprec(bits):
                x = point.enclose()
            if not any(all(x[i].is_zero() for i in members) for members in self._species):
                found.append(_equilibrium(point, linearisation.described(point)))
        return sorted(found, key=lambda state: state.path.sum())

    def _starts(self) -> tuple[Array, Array]:
        """Positive states around the equilibria and far from them; and single cohorts."""
        size, rng = len(self._model.states), np.random.default_rng(0)
        centres = [e.path[0] for e in self.equilibria[:4] if np.isfinite(e.path).all()]
        centres = [np.where(x > 0, x, x.max() or 1) for x in centres] or [np.ones(size)]
        spreads = np.array([0.05, 0.5, 1, 1, 2, 2])[:, None]
        positive = [x * np.exp(spreads * rng.normal(size=(len(spreads), size))) for x in centres]
        positive.append(np.outer([1e-2, 1e2], centres[-1]))
        cohorts = np.zeros((min(4, max(map(len, self._species))), size))
        for k, row in enumerate(cohorts):
            for turn, members in enumerate(self._species):
                row[members[k * turn % len(members)]] = 1
        return np.concatenate(positive), np.unique(cohorts, axis=0) * centres[-1]

    def _explore(self) -> None:
        positive, cohorts = self._starts()
        starts = np.concatenate([positive, cohorts]).clip(0, 1e300)
        runs = followed(self._model, starts, _SETTLING_STEPS, _TAIL)
        alive = [
            k for k, tail in enumerate(runs.states) if persists(tail, starts[k], self._species)
        ]
        for k in alive:
            if runs.period[k] > 1:
                self._take_attractor(runs.states[k, -runs.period[k] :])
        seeds = np.concatenate([positive, *(runs.states[k, -40::7] for k in alive)])
        graph = self._rates.projection
        own = [graphs.period(part, graph) for part in graphs.classes(self._rates.nodes, graph)]
        for period in sorted({*_SEARCHED_PERIODS, *own} - {0, 1}):
            for cycle in cycles_from(self._family, seeds, period):
                self._take_cycle(cycle)
        restless = [runs.states[k] for k in alive if k < len(positive) and not runs.period[k]]
        self._follow([tail[-1] for tail in restless if not self._approaches(tail)])
        negative = (runs.states[: len(positive)] < 0).any(axis=(1, 2))
        self.goes_negative = bool(negative.any())
        if _ESCAPES.intersection(runs.outcome[: len(positive)][~negative]):
            self.unsettled.append("an orbit grew without bound, or left the range of doubles")

    @cached_property
    def _family(self) -> Family:
        return cycle_family(self._rates)

    def _approaches(self, tail: Array) -> bool:
        """Whether the orbit is near a known stable state, and drawing nearer."""
        for known in (*self.equilibria, *self._cycles):
            if known.stability != "unstable":
                scale = known.path.max(axis=0) + known.path.max() * 1e-6
                gaps = (np.abs(tail[:, None] - known.path) / scale).max(axis=2).min(axis=1)
                early, late = (half.max() for half in np.array_split(gaps, 2))
                if late < 0.01 and late < early:
                    return True
        return False

    def _follow(self, starts: Sequence[Array]) -> None:
        """Follow the orbits that have not settled for much longer."""
        if not starts:
            return
        runs = followed(self._model, np.array(starts), _LONG_STEPS, _LONG_STEPS, exponents=1)
        for start, path, outcome, period in zip(
            starts, runs.states, runs.outcome, runs.period, strict=True
        ):
            path = path[len(path) // 5 :]
            if not persists(path, start, self._species) or period == 1 or self._approaches(path):
                continue
            if period:
                self._take_attractor(path[-period:])
            elif outcome not in ("loop", "chaos"):
                self.unsettled.append(f"an orbit had not settled after {_LONG_STEPS:,} steps")
            elif not any(_is_same_attractor(path, known.path) for known in self._wandering):
                kind: Kind = "loop" if outcome == "loop" else "chaos"
                self._wandering.append(LongRun(kind, None, "stable", path))

    def _take_attractor(self, path: Array) -> None:
        """A cycle that an orbit has reached. Classes that are dying out in it count as empty."""
        for guess in _guesses(path):
            for cycle in cycles_from(self._family, guess[:1], len(path)):
                if self._take_cycle(cycle):
                    return
        if not self._approaches(np.concatenate([path * 1.0001, path])):
            self._cycles.append(LongRun("cycle", len(path), "undecided", path))

    def _take_cycle(self, path: Array) -> bool:
        """Add the cycle, unless it cannot be certified. True if it is then known."""
        if any(is_same_state(path[0], x) for known in self._cycles for x in known.path):
            return True
        cycle = Cycle(self._family, np.roll(path, -int(path.sum(axis=1).argmax()), axis=0))
        if not cycle.is_certified:
            return False
        stability = spectrum(cycle.monodromy, self._rates.nodes, 3).stability
        unstable = sum(known.stability == "unstable" for known in self._cycles)
        if stability != "unstable" or unstable < _MOST_UNSTABLE_CYCLES:
            self._cycles.append(LongRun("cycle", len(path), stability, cycle.guess, cycle.states))
        return True


def followed(
    model: Model, starts: Array, steps: int, keep: int, exponents: int = 0, vary: Vary | None = None
) -> Orbits:
    """The orbits of a model in discrete time, which leave nothing in the cache."""
    runs = orbit(
        model, vary, start=starts, steps=steps, keep=keep, exponents=exponents, resume=False
    )
    assert isinstance(runs, Orbits)
    return runs


def persists(path: Array, start: Array, species: Sequence[Sequence[int]]) -> bool:
    """Whether an orbit is finite and nonnegative, and none of these species is dying out."""
    if not (np.isfinite(path).all() and path.min() >= 0):
        return False
    early, *_, late = np.array_split(path, 4)
    return all(
        late[:, own].max() > max(early[:, own].max() / 20, start[own].max() / 1e12)
        for own in map(list, species)
    )


def _equilibrium(point: equilibria.Point, found: equilibria.Equilibrium) -> LongRun:
    path = np.array([found.state], dtype=float)
    return LongRun(
        "equilibrium", 1, found.stability, path, lambda: [point.enclose()], found.det_I_minus_J
    )


def _guesses(path: Array) -> Iterator[Array]:
    yield path
    yield np.where(path > 1e-7 * path.max(), path, 0)


def _is_same_attractor(a: Array, b: Array) -> bool:
    """Whether two long orbits have nearly the same mean and spread in each class."""
    slack = (a.std(axis=0) + b.std(axis=0)) / 10 + 1e-6 * a.max()
    return all((np.abs(f(a, axis=0) - f(b, axis=0)) <= slack).all() for f in (np.mean, np.std))
