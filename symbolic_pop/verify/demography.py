"""Demographic quantities from their definitions: cofactors, full inverses and differences."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

from sympy import Symbol

from symbolic_pop.verify import matrices
from symbolic_pop.verify.definitions import Reference, State
from symbolic_pop.verify.evaluation import Number
from symbolic_pop.verify.matrices import Matrix
from symbolic_pop.verify.samples import Sample
from symbolic_pop.verify.verifier import Check, Comparison


class Checks:
    """A `Check` for each formula of demography, at x = 0 or at positive equilibria.

    `anchor` gives a stage that the formulas of eigenvectors assume to be among the fastest.
    """

    def __init__(self, at_origin: bool, anchor: Callable[[], int]):
        self._at_origin, self._anchor = at_origin, anchor
        self._known: dict[int, _Definitions] = {}

    def of(self, key: str, anywhere: bool = False) -> Check:
        """The check of a quantity's formulas, row by row. `anywhere` needs no equilibrium."""

        def test(sample: Sample, values: Callable[[State], list[Number]]) -> Iterator[Comparison]:
            if id(sample) not in self._known:
                self._known[id(sample)] = _Definitions(sample, self._at_origin, self._anchor)
            got = values(sample.state)
            expected = getattr(self._known[id(sample)], f"_{key}")()
            scale = max([1, *map(abs, expected)])
            return ((a, b, scale) for a, b in zip(got, expected, strict=True))

        return Check(test, "anywhere" if self._at_origin or anywhere else "equilibria", signed=True)


def _flat(matrix: Matrix) -> list[Number]:
    return [entry for row in matrix for entry in row]


class _Definitions:
    """One method for each key. They raise `ArithmeticError` where the quantity does not exist."""

    def __init__(self, sample: Sample, at_origin: bool, anchor: Callable[[], int]):
        self._sample, self._at_origin, self._anchor = sample, at_origin, anchor
        self._reference, self._context = sample.reference, sample.reference.context
        self._stages = range(len(sample.state))
        self._noise = self._reference.step**1.25
        self._symbols = [p.symbol for p in self._reference.model.parameters.values()]

    def _rates(self, reference: Reference) -> tuple[Matrix, Matrix]:
        """F and T; for a model with no split, nothing and the Jacobian beside x = 0."""
        if reference.model.fertility is not None:
            return reference.rates(reference.origin() if self._at_origin else self._sample.state)
        jacobian = reference.jacobian([reference.step**1.5 for _ in self._stages])
        whole = [[a if abs(a) > self._noise else 0 for a in row] for row in jacobian]
        return [[0 for _ in row] for row in whole], whole

    @cached_property
    def _split(self) -> tuple[Matrix, Matrix]:
        births, survival = self._rates(self._reference)
        if min(_flat(births + survival)) < 0:
            raise ArithmeticError("a rate is negative")
        return births, survival

    @cached_property
    def _whole(self) -> Matrix:
        return [
            [a + b for a, b in zip(*rows, strict=True)] for rows in zip(*self._split, strict=True)
        ]

    @cached_property
    def _rate(self) -> Number:
        return matrices.perron_root(self._whole, self._context)

    @cached_property
    def _slopes(self) -> Matrix:
        """∂λ/∂a_ij: the cofactor of that entry in λI - A, over the sum of the diagonal ones."""
        shifted = matrices.shifted(self._rate, self._whole)

        def cofactor(i: int, j: int) -> Number:
            minor = [row[:j] + row[j + 1 :] for k, row in enumerate(shifted) if k != i]
            return self._context.mpf((-1) ** (i + j) * matrices.determinant(minor))

        cofactors = [[cofactor(i, j) for j in self._stages] for i in self._stages]
        trace, k = sum(cofactors[i][i] for i in self._stages), self._anchor()
        if not cofactors[k][k] > abs(trace) * self._noise**0.5 or not trace > self._noise:
            raise ArithmeticError("other stages grow faster")
        return [[entry / trace for entry in row] for row in cofactors]

    def _lambda(self) -> list[Number]:
        return [self._rate]

    def _stable_stage(self) -> list[Number]:
        row = self._slopes[self._anchor()]
        return [entry / sum(row) for entry in row]

    def _reproductive_value(self) -> list[Number]:
        return [sum(row) for row in self._slopes]

    def _relative_reproductive_value(self) -> list[Number]:
        values = self._reproductive_value()
        first = next(v for v in values if v > self._noise)
        return [v / first for v in values]

    def _sensitivities(self) -> list[Number]:
        return _flat(self._slopes)

    def _elasticities(self) -> list[Number]:
        pairs = zip(_flat(self._slopes), _flat(self._whole), strict=True)
        return [slope * entry / self._rate for slope, entry in pairs]

    def _by(self, symbol: Symbol, function: Callable[[Reference], list[Number]]) -> list[Number]:
        """The derivative of a function of the model by one parameter."""
        reference = self._reference
        value = reference.parameters[symbol]
        h = (abs(value) or 1) * reference.step
        up, down = (
            function(
                Reference(reference.model, reference.parameters | {symbol: moved}, self._context)
            )
            for moved in (value + h, value - h)
        )
        return [(a - b) / (2 * h) for a, b in zip(up, down, strict=True)]

    def _parameter_sensitivities(self) -> list[Number]:
        def entries(reference: Reference) -> list[Number]:
            return [a + b for a, b in zip(*map(_flat, self._rates(reference)), strict=True)]

        return [
            self._context.fdot(self._sensitivities(), self._by(p, entries)) for p in self._symbols
        ]

    def _parameter_elasticities(self) -> list[Number]:
        pairs = zip(self._symbols, self._parameter_sensitivities(), strict=True)
        return [self._reference.parameters[p] * slope / self._rate for p, slope in pairs]

    def _damping_ratio(self) -> list[Number]:
        return [self._rate / abs(self._whole[0][0] + self._whole[1][1] - self._rate)]

    def _reactivity(self) -> list[Number]:
        return [max(map(sum, matrices.transpose(self._whole))) / self._rate]

    def _attenuation(self) -> list[Number]:
        return [min(map(sum, matrices.transpose(self._whole))) / self._rate]

    def _inertia(self) -> list[Number]:
        return [max(self._reproductive_value())]

    def _least_inertia(self) -> list[Number]:
        return [min(self._reproductive_value())]

    def _visits(self, survival: Matrix, starts: Matrix) -> Matrix:
        """The sum of T^t times each start."""
        system = matrices.shifted(self._context.one, survival)
        total, *found = matrices.solve(system, [[self._context.one for _ in system], *starts])
        if not 0 < min(total) <= max(total) < 1 / self._reference.step:
            raise ArithmeticError("the lifetime is infinite")
        return found

    @cached_property
    def _lives(self) -> Matrix:
        """The columns of the fundamental matrix."""
        units = [[self._context.mpf(i == j) for i in self._stages] for j in self._stages]
        return self._visits(self._split[1], units)

    def _n0(self) -> list[Number]:
        offspring = [matrices.times(self._split[0], life) for life in self._lives]
        return [matrices.perron_root(offspring, self._context)]

    def _fundamental_matrix(self) -> list[Number]:
        return _flat(matrices.transpose(self._lives))

    def _life_expectancy_by_stage(self) -> list[Number]:
        return [sum(life) for life in self._lives]

    @cached_property
    def _newborns(self) -> list[Number]:
        born = [self._context.mpf(any(row)) for row in self._split[0]]
        born = born if sum(born) == 1 else matrices.times(self._split[0], self._stable_stage())
        return [x / sum(born) for x in born]

    def _life_expectancy(self) -> list[Number]:
        return [self._context.fdot(self._life_expectancy_by_stage(), self._newborns)]

    def _timed(self, survival: Matrix, counts: Sequence[Number]) -> tuple[Number, Number]:
        """The sum over ages 1, 2, ... of what a cohort counts for, and the mean age in that sum."""

        def discounted(z: Number) -> Number:
            (visits,) = self._visits([[z * a for a in row] for row in survival], [self._newborns])
            return z * self._context.fdot(counts, visits)

        h = self._reference.step
        return (total := discounted(1)), (discounted(1 + h) - discounted(1 - h)) / (2 * h * total)

    @cached_property
    def _offspring(self) -> list[Number]:
        return [sum(column) for column in matrices.transpose(self._split[0])]

    @cached_property
    def _maturing(self) -> tuple[Number, Number]:
        fertile = [int(bool(count)) for count in self._offspring]
        young = [[0 if fertile[j] else a for j, a in enumerate(row)] for row in self._split[1]]
        return self._timed(young, fertile)

    def _maturity_probability(self) -> list[Number]:
        return [self._maturing[0]]

    def _age_at_maturity(self) -> list[Number]:
        return [self._maturing[1]]

    def _cohort_generation_time(self) -> list[Number]:
        return [self._timed(self._split[1], self._offspring)[1]]

    def _cohorts(self) -> Iterator[list[Number]]:
        cohort = self._newborns
        for _ in self._stages:
            if sum(cohort) > self._noise:
                yield cohort
            cohort = matrices.times(self._split[1], cohort)

    def _survivorship(self) -> list[Number]:
        return [sum(cohort) for cohort in self._cohorts()]

    def _fertility_by_age(self) -> list[Number]:
        return [self._context.fdot(self._offspring, c) / sum(c) for c in self._cohorts()]

    def _mean_parent_age(self) -> list[Number]:
        """The inverse of the summed elasticities to births (Bienvenu and Legendre 2015)."""
        return [self._rate / self._context.fdot(self._sensitivities(), _flat(self._split[0]))]

    def _generation_time(self) -> list[Number]:
        if not self._at_origin:
            return self._mean_parent_age()
        return [self._context.log(self._n0()[0]) / self._context.log(self._rate)]

    @cached_property
    def _moves(self) -> Matrix:
        x = self._sample.state
        pushes = [self._by(p, lambda reference: reference.update(x)) for p in self._symbols]
        return matrices.solve(
            matrices.shifted(self._context.one, self._reference.jacobian(x)), pushes
        )

    def _equilibrium_sensitivities(self) -> list[Number]:
        return _flat(self._moves)

    def _equilibrium_elasticities(self) -> list[Number]:
        values: Any = self._reference.parameters
        return [
            values[p] * slope / x
            for p, move in zip(self._symbols, self._moves, strict=True)
            for slope, x in zip(move, self._sample.state, strict=True)
        ]
