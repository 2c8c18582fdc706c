"""Selection over a range of the trait: singular strategies, and the invasibility of each value."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

import flint
import numpy as np
from flint import arb
from sympy import Expr

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.analysis.branch import branch
from symbolic_pop.analysis.branch_result import Branch
from symbolic_pop.analysis.community.attractors import followed, persists
from symbolic_pop.analysis.community.mutant_records import SingularStrategy, strategy_kind
from symbolic_pop.analysis.ranges import ParameterRange
from symbolic_pop.analysis.sweeping import axis_values, freed
from symbolic_pop.errors import InputError
from symbolic_pop.model.mutation import Mutation
from symbolic_pop.model.rarity import Rare
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.numeric.community.invasibility import MutantGrowth
from symbolic_pop.numeric.community.strategies import Singular
from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.decimals import bits_for, to_digits
from symbolic_pop.numeric.spectrum import Stability, spectrum
from symbolic_pop.theory.community.invasion import Bifurcating
from symbolic_pop.theory.community.selection import selection

_COUNT, _LARGEST_COUNT = 121, 1_000
_STEPS, _KEPT = 3_000, 1_000
#: A gradient this small, per unit of the range, is rounding.
_NOISE = 1e-9


def _rare(change: Mutation) -> Rare:
    """The mutant among the residents, with every value put in but the two of the trait."""
    free = (change.trait, change.mutant)
    values = {key: value for key, value in values_of(change.joined).items() if key not in free}
    return Rare(change.rates(values), range(len(change.residents.states)), change.classes)


def valued_selection(change: Mutation) -> tuple[Rare, list[Expr]]:
    """The gradient and the curvature, derived anew with the other parameters' values."""
    rare = _rare(change)
    cycle = Bifurcating(rare, rare.rates.signs).cycle
    return rare, selection(cycle.number, change.mutant, change.trait, cycle.signs)


class TraitRange:
    """The residents follow the trait over its range.

    Attributes:
        traits: The values on each axis of the pairwise invasibility plot.
        warnings: What could not be followed or certified.
    """

    def __init__(self, change: Mutation, span: ParameterRange, digits: int):
        if (span.count or 0) > _LARGEST_COUNT:
            raise InputError(f"trait {span.name}: the count is at most {_LARGEST_COUNT:,}")
        self._model = freed(change.residents, [span])[0]
        self._change, self._span, self._digits = change, span, digits
        self.traits = axis_values(span, span.count or _COUNT)
        self.traits.flags.writeable = False
        self.warnings: list[str] = []

    def _vary(self, *count: int) -> dict[str, list[object]]:
        span = self._span
        return {span.name: [span.low, span.high, *count, *["log"] * span.log]}

    @cached_property
    def _branches(self) -> list[Branch]:
        """The equilibria in which the species that mutates is present."""
        found = branch(self._model, self._vary(), digits=3, doublings=0)
        self.warnings += (f"in following the residents, {text}" for text in found.warnings)
        own = self._change.parents
        return [b for b in found.branches if b.period == 1 and b.states[:, 0, own].any()]

    def strategies(self) -> tuple[SingularStrategy, ...]:
        """Those at equilibria, and those on the cycles that the plot's residents reach."""
        found = dict.fromkeys([*self._at_equilibria(), *self._on_cycles()])
        return tuple(sorted(found, key=lambda strategy: strategy.trait))

    def _at_equilibria(self) -> Iterator[SingularStrategy]:
        rare, slopes = valued_selection(self._change)
        size, width = len(self._model.states), self.traits[-1] - self.traits[0]
        for curve in self._branches:
            states, trait = curve.states[:, 0], curve.parameter
            present = np.flatnonzero(states.any(axis=0)).tolist()
            system = Singular(rare.rates, size, present, self._change.trait, slopes)
            g = system.gradients(states, trait)
            clear = np.flatnonzero(np.isfinite(g) & (np.abs(g) * width > _NOISE))
            if not len(clear):
                self.warnings.append("the gradient is 0 all along a branch: the trait is neutral")
            for i, j in pairwise(clear):
                if g[i] * g[j] > 0:
                    continue
                share = g[i] / (g[i] - g[j])
                guess, value = (v[i] + share * (v[j] - v[i]) for v in (states, trait))
                strategy = self._certified(system, rare.rates, guess, value)
                low, high = min(trait[[i, j]]) - width / 100, max(trait[[i, j]]) + width / 100
                if strategy is None or not low <= strategy.trait <= high:
                    self.warnings.append(
                        f"the gradient changes its sign near {self._span.name} = {value:.4g}, but "
                        "no zero could be certified; it may jump there"
                    )
                elif len(present) == size or strategy.stability != "unstable":
                    yield strategy

    def _certified(
        self, system: Singular, rates: Rates, guess: Array, value: float
    ) -> SingularStrategy | None:
        size, known = len(guess), dict[int, list[arb]]()

        def balls() -> list[arb]:
            if flint.ctx.prec not in known:
                z = system.enclosure(guess, value)
                known[flint.ctx.prec] = (
                    [arb("nan")] * (size + 3) if z is None else system.described(z)
                )
            return known[flint.ctx.prec]

        with flint.ctx.workprec(bits_for(self._digits)):
            if not balls()[0].is_finite():
                return None
        trait, curvature, slope, *state = to_digits(balls, self._digits)
        if trait is None or None in state:
            return None
        matrix = {at: entry for at, entry in rates.jacobian.items() if max(at) < size}
        tape = Tape(matrix.values(), [self._change.trait, *rates.states[:size]], rates.steps)

        def jacobian() -> dict[tuple[int, int], arb]:
            return dict(zip(matrix, tape.run(BALLS, [balls()[0], *balls()[3:]]), strict=True))

        stability: Stability = spectrum(jacobian, range(size), 3).stability
        uninvadable, attracting = (v < 0 if v else None for v in (curvature, slope))
        return SingularStrategy(
            *(trait, strategy_kind(uninvadable, attracting), uninvadable, attracting),
            state=tuple(x for x in state if x is not None),
            period=1,
            stability=stability,
            evidence="certified",
            curvature=curvature,
            gradient_slope=slope,
        )

    @cached_property
    def _attractors(self) -> list[tuple[Array, int] | None]:
        """For each resident trait, an orbit's last states and its period or 0; None if it dies."""
        size = len(self._model.states)
        usual = [np.median(curve.states[:, 0], axis=0) for curve in self._branches]
        usual = [np.where(x > 0, x, x.max()) for x in usual[:2]]
        uneven = 1 + np.arange(1, size + 1) / (7 * size)
        starts = np.array([*usual, *(3 * x for x in usual[:1]), np.ones(size)]) * uneven
        vary = self._vary(len(self.traits))
        runs = followed(self._model, starts, _STEPS, _KEPT, vary=vary)
        found = []
        for paths, periods in zip(runs.states, runs.period, strict=True):
            alive = (
                (path, int(period))
                for path, period, start in zip(paths, periods, starts, strict=True)
                if persists(path, start, [self._change.parents])
            )
            found.append(next(alive, None))
        return found

    @cached_property
    def _growth(self) -> MutantGrowth:
        return MutantGrowth(_rare(self._change), self._change.trait, self._change.mutant)

    @cached_property
    def exponents(self) -> Array:
        """The mutant's growth rate, by resident and then by mutant."""
        traits = self.traits
        found, restless = np.full((len(traits), len(traits)), np.nan), {}
        for k, reached in enumerate(self._attractors):
            if reached and reached[1]:
                found[k] = self._growth.on_cycle(reached[0][-reached[1] :], traits[k], traits)
            elif reached:
                restless[k] = reached[0]
        if restless:
            paths = np.stack([*restless.values()], axis=1)
            found[[*restless]] = self._growth.along(paths, traits[[*restless]], traits)
        # The residents' own rate is 0, so what is found for it is the error that neighbours share.
        found -= found.diagonal().copy()[:, None]
        found.flags.writeable = False
        return found

    def _on_cycles(self) -> Iterator[SingularStrategy]:
        """Between neighbours on the grid that have cycles of one period, by interpolation."""
        traits, width, before = self.traits, self.traits[-1] - self.traits[0], None
        noise = _NOISE * 1e3 / width
        for k, reached in enumerate(self._attractors):
            if reached is None or reached[1] < 2 or not 0 < k < len(traits) - 1:
                before = None
                continue
            (path, period), h = reached, (traits[k + 1] - traits[k]) / 50
            down, middle, up = self._growth.on_cycle(
                path[-period:], traits[k], traits[k] + [-h, 0, h]
            )
            now = (period, (up - down) / (2 * h), (up - 2 * middle + down) / h**2)
            if before and before[0] == period and before[1] * now[1] < -(noise**2):
                gap = traits[k] - traits[k - 1]
                value = Decimal(traits[k] - gap * now[1] / (now[1] - before[1]))
                clear = before[2] * now[2] > (1e-5 / width**2) ** 2
                uninvadable, attracting = bool(now[2] < 0) if clear else None, bool(now[1] < 0)
                yield SingularStrategy(
                    trait=round(value, 1 - int(np.floor(np.log10(gap)))),
                    kind=strategy_kind(uninvadable, attracting),
                    evolutionarily_stable=uninvadable,
                    convergence_stable=attracting,
                    state=tuple(Decimal(f"{x:.2g}") for x in path[-1]),
                    period=period,
                    stability="stable",
                    evidence="estimate",
                )
            before = now
