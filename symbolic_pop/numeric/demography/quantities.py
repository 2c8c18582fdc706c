"""The quantities of classical demography (Caswell 2001), in the arithmetic of the matrices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.matrices import NO_SPLIT
from symbolic_pop.numeric.demography.matrix import (
    Array,
    Matrix,
    Number,
    PersistenceError,
    Resolvent,
    UnresolvedError,
)
from symbolic_pop.numeric.demography.perron import Perron
from symbolic_pop.numeric.demography.subdominant import Mode, subdominant

#: For each parameter its value, and the derivatives by it of the entries of F + T.
Slopes = Mapping[str, tuple[Number, Mapping[tuple[int, int], Number]]]

MOST_AGES = 1_000


@dataclass(frozen=True)
class Quantities:
    """``quantities[key]`` is a number, an array or a mapping, or raises `UndecidedError`.

    Attributes:
        whole: F + T.
        split: F and T, if they are known.
        ages: The length of the life table; by default it covers 99% of deaths and of births.
    """

    names: Sequence[str]
    whole: Matrix
    split: tuple[Matrix, Matrix] | None = None
    slopes: Callable[[], Slopes] = dict
    ages: int | None = None

    def __getitem__(self, key: str) -> Any:
        return getattr(self, f"_{key}")()

    @cached_property
    def perron(self) -> Perron:
        """λ and its vectors."""
        return Perron(self.whole, self.names)

    @cached_property
    def _ones(self) -> Array:
        return self.whole.vector(range(len(self.whole)))

    def _lambda(self) -> Number:
        return self.perron.root

    def _stable_stage(self) -> Array:
        return self.perron.right

    def _reproductive_value(self) -> Array:
        return self.perron.dual

    def _relative_reproductive_value(self) -> Array:
        return self.perron.left

    def _sensitivities(self) -> Array:
        return np.outer(self.perron.dual, self.perron.right)

    def _elasticities(self) -> Array:
        return self.whole.weighted(self.perron.dual / self.perron.root, self.perron.right)

    @cached_property
    def _by_parameter(self) -> dict[str, tuple[Number, Number]]:
        v, w, zero = self.perron.dual, self.perron.right, self.whole.vector()[0]
        return {
            name: (value, sum((v[i] * d * w[j] for (i, j), d in slopes.items()), zero))
            for name, (value, slopes) in self.slopes().items()
        }

    def _parameter_sensitivities(self) -> dict[str, Number]:
        return {name: slope for name, (_, slope) in self._by_parameter.items()}

    def _parameter_elasticities(self) -> dict[str, Number]:
        rate = self.perron.root
        return {name: value * slope / rate for name, (value, slope) in self._by_parameter.items()}

    @cached_property
    def _second(self) -> Mode:
        return subdominant(self.perron)

    def _damping_ratio(self) -> Number:
        return self.perron.root / self._second.modulus

    def _period(self) -> Number:
        if self._second.period is None:
            raise UndecidedError("eigenvalues coincide, so their angles could not be enclosed")
        if self._second.period == 0:
            raise UndecidedError("the second eigenvalue is positive, so it does not oscillate")
        return self._second.period

    @cached_property
    def _first_steps(self) -> Array:
        """The growth in one step from each stage alone, relative to λ."""
        return self.whole.times(self._ones, transpose=True) / self.perron.dominant[0].root

    def _reactivity(self) -> Number:
        return self.whole.largest(self._first_steps)

    def _attenuation(self) -> Number:
        return -self.whole.largest(-self._first_steps)

    def _inertia(self) -> Number:
        return self.whole.largest(self.perron.dual)

    def _least_inertia(self) -> Number:
        return -self.whole.largest(-self.perron.dual)

    @property
    def _parts(self) -> tuple[Matrix, Matrix]:
        if self.split is None:
            raise UndecidedError(NO_SPLIT)
        return self.split

    @cached_property
    def _fertile(self) -> list[int]:
        return np.flatnonzero(self._parts[0].pattern.any(0)).tolist()

    def _staying(self, stages: Sequence[int]) -> Resolvent:
        """(I - T)^-1 over the stages."""
        survival = self._parts[1]
        try:
            return survival.resolvent(self._ones[0], stages)
        except PersistenceError as error:
            breeds = survival.levels(self._fertile, backward=True)[error.stage] >= 0
            raise (UndecidedError if error.certain else UnresolvedError)(
                f"the spectral radius of T is not below 1: stage {self.names[error.stage]} "
                "persists without births, so "
                + ("n0 is infinite" if breeds else "its lifetime is infinite and I − T is singular")
            ) from None

    @cached_property
    def _lifetime(self) -> Resolvent:
        return self._staying(range(len(self.whole)))

    @cached_property
    def _generations(self) -> Perron:
        return Perron(self._parts[0].after(self._lifetime), self.names)

    def _n0(self) -> Number:
        return self._generations.root

    def _fundamental_matrix(self) -> Array:
        return self._lifetime.inverse()

    def _life_expectancy_by_stage(self) -> Array:
        return self._lifetime.solve(self._ones, transpose=True)

    @cached_property
    def _newborns(self) -> Array:
        """How newborns are spread over the stages, in the stable population."""
        births = self._parts[0]
        entered = np.flatnonzero(births.pattern.any(1)).tolist()
        if len(entered) == 1:
            return births.vector(entered)
        if not entered:
            raise UndecidedError("there are no births")
        born = births.times(self.perron.right)
        if not born.sum() > 0:
            raise UndecidedError("the stable population has no births, so no cohort is typical")
        return born / born.sum()

    def _life_expectancy(self) -> Number:
        return self._life_expectancy_by_stage() @ self._newborns

    @cached_property
    def _maturing(self) -> tuple[Number, Number]:
        """The chance of reaching a fertile stage, and the sum of age times chance of doing so."""
        newborns, survival = self._newborns, self._parts[1]
        young = self._staying(sorted(set(range(len(survival))) - set(self._fertile)))
        visits = young.solve(newborns)
        arrivals = newborns + survival.times(visits)
        chance = arrivals[self._fertile].sum()
        return chance, chance + survival.times(young.solve(visits))[self._fertile].sum()

    def _maturity_probability(self) -> Number:
        return self._maturing[0]

    def _age_at_maturity(self) -> Number:
        chance, ages = self._maturing
        if chance == 0:
            raise UndecidedError("no newborn reaches a fertile stage")
        return ages / chance

    @cached_property
    def _offspring(self) -> Array:
        """The births per step of each stage."""
        return self._parts[0].times(self._ones, transpose=True)

    @cached_property
    def _life_table(self) -> tuple[Array, Array]:
        cohort, alive, births = self._newborns, [], []
        try:
            future = self._lifetime.solve(self._offspring, transpose=True)
        except UndecidedError:
            future = self.whole.vector()
        negligible = future @ cohort / 100
        for _ in range(self.ages or MOST_AGES):
            if (total := cohort.sum()) == 0:
                break
            alive.append(total)
            births.append(self._offspring @ cohort / total)
            if not self.ages and total < 0.00999 and not future @ cohort > negligible:
                break
            cohort = self._parts[1].times(cohort)
        return np.array(alive), np.array(births)

    def _survivorship(self) -> Array:
        return self._life_table[0]

    def _fertility_by_age(self) -> Array:
        return self._life_table[1]

    def _mean_parent_age(self) -> Number:
        share = self._parts[0].times(self.perron.right) @ self.perron.dual
        if share == 0:
            raise UndecidedError("λ is that of stages which persist without births")
        return self.perron.root / share

    def _cohort_generation_time(self) -> Number:
        visits = self._lifetime.solve(self._newborns)
        if (offspring := self._offspring @ visits) == 0:
            raise UndecidedError("no newborn reaches a fertile stage")
        return self._offspring @ self._lifetime.solve(visits) / offspring

    def _generation_time(self) -> Number:
        generations = self._generations
        if not generations.blocks:
            raise UndecidedError("n0 = 0, so it has no logarithm")
        rate = np.log(self.perron.root)
        if abs(rate) > np.sqrt(self.whole.rounding):
            return np.log(generations.root) / rate
        # At λ = 1 the ratio is 0/0. It is a mean slope of log ρ(F (zI - T)^-1) against log z,
        # which is convex, so it lies between the slopes at z = λ and at z = 1.
        parents = self._mean_parent_age()
        cohort = generations.dual @ self._next_ages(generations) / generations.root
        return self.whole.between(parents, cohort)

    def _next_ages(self, generations: Perron) -> Array:
        solve = self._lifetime.solve
        return self._parts[0].times(solve(solve(generations.right)))
