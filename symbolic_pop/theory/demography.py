"""The quantities of classical demography (Caswell 2001) as formulas, by graph reduction."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import sympy
from sympy import Add, Expr, S, Symbol

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.characteristic import MAX_ORDER, characteristic_coefficients
from symbolic_pop.algebra.elimination import (
    Reduction,
    Sparse,
    Vector,
    added,
    applied,
    dot,
    transposed,
)
from symbolic_pop.algebra.rational import is_identically_zero
from symbolic_pop.algebra.signs import Signs
from symbolic_pop.algebra.steps import size
from symbolic_pop.algebra.tidy import tidy
from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.model.matrices import NO_SPLIT, matrices_of
from symbolic_pop.model.rates import Rates
from symbolic_pop.theory.reproduction import LifeCycle

_MOST_TIDIED = 4
_NO_CYCLE = "no stage leads back to itself, so λ = 0"


class Formulas:
    """``formulas[key]`` is an expression, or lists or a mapping of them, over the rates' steps.

    They hold at x = 0, or else at any positive equilibrium x, where λ = 1.
    """

    def __init__(self, rates: Rates, signs: Signs, at_origin: bool):
        self._rates, self._signs, self._at_origin = rates, signs, at_origin
        self._steps, self._nodes = rates.steps, rates.nodes
        self._parts = matrices_of(rates, at_origin)
        self._whole = added(*self._parts)

    def __getitem__(self, key: str) -> Any:
        if not hasattr(self, f"_{key}"):
            raise UndecidedError("it has no closed form, so it needs the parameters' values")
        return self._tidied(getattr(self, f"_{key}")())

    def _tidied(self, found: Any) -> Any:
        if isinstance(found, dict):
            return {name: self._tidied(part) for name, part in found.items()}
        if isinstance(found, list):
            return [self._tidied(part) for part in found]
        small = len(self._nodes) <= _MOST_TIDIED and len(self._whole) <= 2 * _MOST_TIDIED + 1
        return tidy(found, self._signs) if small and not found.has(sympy.Min, sympy.Max) else found

    def _listed(self, vector: Vector) -> list[Expr]:
        return [vector.get(i, S.Zero) for i in self._nodes]

    def _sum(self, terms: Iterable[Expr]) -> Expr:
        return self._steps.keep(Add(*terms), longest=6)

    def _named(self, name: str, expr: Expr) -> Expr:
        """A step. At an equilibrium it gets a star, unless it is the same as at x = 0."""
        expr = self._steps.opened(expr)
        if size(expr) <= 2:
            return expr
        if self._steps.definitions.get(Symbol(name)) == expr:
            return Symbol(name)
        return self._steps.named(name if self._at_origin else f"{name}_star", expr)

    def _require_few(self) -> None:
        if len(self._nodes) > MAX_ORDER:
            raise TooLargeError(f"its formula is written for up to {MAX_ORDER} classes")

    @cached_property
    def _spectrum(self) -> LifeCycle:
        """With every entry taken for a birth, the net reproductive number is λ."""
        self._require_few()
        return LifeCycle(self._whole, {}, self._rates, self._signs)

    def _lambda(self) -> Expr:
        return self._spectrum.number if self._at_origin else S.One

    @cached_property
    def _rate(self) -> Expr:
        if not self._spectrum.blocks:
            raise UndecidedError(_NO_CYCLE)
        return self._named("lambda", self._tidied(self._lambda()))

    @cached_property
    def core(self) -> list[int]:
        """The stages that the eigenvectors assume to grow fastest."""
        blocks = self._spectrum.blocks
        if blocks[1:]:
            births = self._parts[0] if self._parts[1:] else {}
            blocks = [part for part in blocks if part[1:] or (part[0], part[0]) in births]
        if len(blocks) != 1:
            raise UndecidedError(
                "it depends on which of the separate life cycles grows fastest"
                if self._spectrum.blocks
                else _NO_CYCLE
            )
        return blocks[0]

    @property
    def is_conditional(self) -> bool:
        """Whether other stages than the `core` could set λ."""
        return len(self._spectrum.blocks) > 1

    def _eigenvector(self, matrix: Sparse) -> Vector:
        k = self.core[0]
        fed = [i for i in graphs.distances([k], matrix) if i != k]
        reduction = Reduction(matrix, fed, self._steps, self._rate)
        if self._at_origin:  # multiplied out, a pivot λ - a would lose its plain positive form
            self._steps.pinned |= self._steps.definitions.keys() & reduction.pivots.values()
        return reduction.solve({}, {k: S.One})

    def _divided(self, vector: Vector, terms: Iterable[Expr], stem: str) -> Vector:
        divisor = self._sum(terms)
        shares = {i: self._tidied(x / divisor) for i, x in vector.items()}
        return {i: self._named(f"{stem}{i + 1}", share) for i, share in shares.items()}

    @cached_property
    def _right(self) -> Vector:
        shape = (
            self._eigenvector(self._whole)
            if self._at_origin
            else dict(enumerate(self._rates.states))
        )
        return self._divided(shape, shape.values(), "u")

    @cached_property
    def _relative(self) -> Vector:
        return self._eigenvector(transposed(self._whole))

    @cached_property
    def _left(self) -> Vector:
        relative, k = {i: self._tidied(x) for i, x in self._relative.items()}, self.core[0]
        first = self._named(f"v{k + 1}", 1 / dot(relative, self._right))
        return {
            i: first if i == k else self._named(f"v{i + 1}", x * first) for i, x in relative.items()
        }

    def _stable_stage(self) -> list[Expr]:
        return self._listed(self._right)

    def _reproductive_value(self) -> list[Expr]:
        return self._listed(self._left)

    def _relative_reproductive_value(self) -> list[Expr]:
        return [v / self._relative[min(self._relative)] for v in self._listed(self._relative)]

    def _sensitivities(self) -> list[list[Expr]]:
        return [[v * w for w in self._listed(self._right)] for v in self._listed(self._left)]

    def _elasticities(self) -> list[list[Expr]]:
        rows = enumerate(self._sensitivities())
        return [
            [self._whole.get((i, j), 0) * s / self._rate for j, s in enumerate(row)]
            for i, row in rows
        ]

    @cached_property
    def _slopes(self) -> dict[str, Expr]:
        found, entries = {}, list(self._whole.values())
        for name, parameter in self._rates.model.parameters.items():
            slopes = dict(
                zip(self._whole, derivatives(entries, parameter.symbol, self._steps), strict=True)
            )
            found[name] = dot(self._left, applied(slopes, self._right))
        return found

    def _parameter_sensitivities(self) -> dict[str, Expr]:
        return self._slopes

    def _parameter_elasticities(self) -> dict[str, Expr]:
        parameters = self._rates.model.parameters
        return {name: parameters[name].symbol * s / self._rate for name, s in self._slopes.items()}

    def _damping_ratio(self) -> Expr:
        if len(self._nodes) != 2:
            raise UndecidedError("it has a closed form only for two classes")
        determinant = self._tidied(
            characteristic_coefficients(self._whole, self._nodes, self._steps)[1]
        )
        if is_identically_zero(determinant):
            raise UndecidedError("λ is the only eigenvalue that is not 0")
        return self._rate**2 / self._extreme(sympy.Max, [determinant, -determinant])

    def _extreme(self, kind: Any, exprs: Sequence[Expr]) -> Expr:
        # Sympy would compare each pair, which is slow and seldom settles anything.
        distinct = list(dict.fromkeys(exprs))
        return self._signs.settle(kind(*distinct, evaluate=False)) if distinct[1:] else distinct[0]

    def _column_sums(self, matrix: Sparse) -> Vector:
        return applied(transposed(matrix), dict.fromkeys(self._nodes, S.One))

    @cached_property
    def _first_steps(self) -> list[Expr]:
        return self._listed(self._column_sums(self._whole))

    def _reactivity(self) -> Expr:
        return self._extreme(sympy.Max, self._first_steps) / self._rate

    def _attenuation(self) -> Expr:
        return self._extreme(sympy.Min, self._first_steps) / self._rate

    def _inertia(self) -> Expr:
        return self._extreme(sympy.Max, self._listed(self._left))

    def _least_inertia(self) -> Expr:
        return self._extreme(sympy.Min, self._listed(self._left))

    @property
    def _split(self) -> list[Sparse]:
        if not self._parts[1:]:
            raise UndecidedError(NO_SPLIT)
        return self._parts

    @cached_property
    def _cycle(self) -> LifeCycle:
        births, survival = self._split
        return LifeCycle(births, survival, self._rates, self._signs)

    def _n0(self) -> Expr:
        return self._cycle.number if self._at_origin else S.One

    def _fundamental_matrix(self) -> list[list[Expr]]:
        self._require_few()
        solve = self._cycle.survival.solve
        return [self._listed(solve({i: S.One}, transpose=True)) for i in self._nodes]

    def _life_expectancy_by_stage(self) -> list[Expr]:
        ones = dict.fromkeys(self._nodes, S.One)
        return self._listed(self._cycle.survival.solve(ones, transpose=True))

    @cached_property
    def _newborns(self) -> Vector:
        entered = {i for i, _ in self._split[0]}
        if len(entered) == 1:
            return dict.fromkeys(entered, S.One)
        if not entered or not (born := applied(self._split[0], self._right)):
            raise UndecidedError("the stable population has no births")
        return self._divided(born, born.values(), "newborn")

    def _life_expectancy(self) -> Expr:
        return Add(*self._cycle.survival.solve(self._newborns).values())

    @cached_property
    def _offspring(self) -> Vector:
        return self._column_sums(self._split[0])

    @cached_property
    def _maturing(self) -> tuple[Expr, Expr]:
        """With fertile stages made final: the visits to them, and those weighted by age."""
        young = {at: a for at, a in self._cycle.transition.items() if at[1] not in self._offspring}
        solve = Reduction(young, self._nodes, self._steps).solve
        fertile, visits = dict.fromkeys(self._offspring, S.One), solve(self._newborns)
        return self._sum([dot(fertile, visits)]), dot(fertile, solve(visits))

    def _maturity_probability(self) -> Expr:
        return self._maturing[0]

    def _age_at_maturity(self) -> Expr:
        return _ratio(self._maturing[1], self._maturing[0])

    @cached_property
    def _cohorts(self) -> list[Vector]:
        """The survivors of a cohort at its first ages, as many as there are classes."""
        self._require_few()
        found = [self._newborns]
        while len(found) < len(self._nodes) and (older := applied(self._split[1], found[-1])):
            found.append({i: self._steps.keep(x, longest=6) for i, x in older.items()})
        return found

    def _survivorship(self) -> list[Expr]:
        return [S.One, *(Add(*cohort.values()) for cohort in self._cohorts[1:])]

    def _fertility_by_age(self) -> list[Expr]:
        return [dot(self._offspring, c) / self._sum(c.values()) for c in self._cohorts]

    def _mean_parent_age(self) -> Expr:
        core = set(self.core)
        births, survival = ({at: a for at, a in m.items() if {*at} <= core} for m in self._split)
        entered = {i for i, _ in births}
        if not entered:
            raise UndecidedError("λ is that of stages which persist without births")
        if len(entered) > 1:
            return self._rate / dot(self._left, applied(births, self._right))
        # With one kind of newborn it is the mean age in Euler and Lotka's sum.
        solve = Reduction(survival, self.core, self._steps, self._rate).solve
        fertility = {j: entry for (_, j), entry in births.items()}
        visits = solve(dict.fromkeys(entered, S.One))
        return self._rate * dot(fertility, solve(visits)) / dot(fertility, visits)

    def _cohort_generation_time(self) -> Expr:
        solve = self._cycle.survival.solve
        visits = solve(self._newborns)
        return _ratio(dot(self._offspring, solve(visits)), dot(self._offspring, visits))

    def _generation_time(self) -> Expr:
        if not self._at_origin:
            return self._mean_parent_age()
        if self._n0() == 0 or self._rate == 1:
            raise UndecidedError("log n0/log λ has no value")
        return sympy.log(self._named("n0", self._tidied(self._n0()))) / sympy.log(self._rate)


def _ratio(ages: Expr, count: Expr) -> Expr:
    if count == 0:
        raise UndecidedError("no newborn reaches a fertile stage")
    return ages / count
