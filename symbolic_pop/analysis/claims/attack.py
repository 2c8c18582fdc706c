"""Points at which a claim may fail: from a search in doubles, and from the cases left unproved."""

import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import islice

from sympy import Add, Expr, Rational, Symbol

from symbolic_pop.algebra.signs import NONNEGATIVE, NONPOSITIVE, ZERO
from symbolic_pop.algebra.steps import is_undefined, size
from symbolic_pop.analysis.claims.examination import Examiner, Refutation, Values
from symbolic_pop.analysis.claims.problem import Problem
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.claims.conditions import (
    NONZERO,
    Comparison,
    all_of,
    conjuncts,
    opposite,
    within,
)
from symbolic_pop.numeric.claims.aims import Aim, Aims, barren
from symbolic_pop.numeric.claims.landscape import Landscape, Margin
from symbolic_pop.numeric.claims.rounding import roundings, simple_members
from symbolic_pop.numeric.claims.search import Search
from symbolic_pop.theory.claims.case import Case
from symbolic_pop.theory.claims.splitting import solved_once, with_logarithms

_MOST_SOLVES, _MOST_CANDIDATES, _WITNESSES = 6, 12, 6
_MOST_PROBING = 25_000
_DIGITS = (1, 2, 4, 12, 35, 60)
_PROBES, _MOST_PROBES = 8, 48
_LONGEST_GUIDE, _LONGEST_VALUE = 300, 200


class Attack:
    """Tries to refute a problem whose model has no unspecified function."""

    def __init__(self, problem: Problem):
        self._problem, self.examine = problem, Examiner(problem)

    @cached_property
    def _region(self) -> Case | None:
        """The box cut down by the assumptions, with their equations solved."""
        problem = self._problem
        plain = [
            part
            for part in conjuncts(problem.given)
            if isinstance(part, Comparison)
            and not (
                part.allowed == ZERO and problem.at_equilibrium and problem.involves_states(part)
            )
        ]
        case = problem.whole_box().meeting(*plain).simplified()
        while case and (solved := solved_once(case)):
            case = solved.simplified()
        return case

    @cached_property
    def _search(self) -> tuple[Search, list[Aim]] | None:
        problem, region = self._problem, self._region
        if region is None or not region.box:
            return None
        balanced = problem.at_equilibrium and problem.word != "exists"
        landscape = Landscape(problem.rates, region.box, region.solved, balanced)
        ranges = [c for v, _ in region.solved for c in within(v, problem.box[v])]
        given = Margin(all_of(*conjuncts(problem.given), *ranges), landscape)
        if problem.word == "exists":
            aims = [barren(landscape, Landscape(problem.rates, region.box, region.solved, True))]
        elif problem.word:
            aims = Aims(landscape).against(problem.word)
        else:
            aims = [Margin(opposite(part), landscape) for part in conjuncts(problem.conclusion)]
            aims = aims if len(aims) <= 4 else [Margin(opposite(problem.conclusion), landscape)]
        natural = list(self._natural())
        return Search(
            landscape, given, Margin(all_of(*natural), landscape) if natural else None
        ), aims

    def _natural(self) -> Iterator[Comparison]:
        """That no rate is negative, and that no class has more survivors than members."""
        rates, columns = self._problem.rates, dict[int, list[Expr]]()
        for (_, j), entry in (rates.transition or {}).items():
            columns.setdefault(j, []).append(entry)
        entries = [*(rates.fertility or {}).values(), *(rates.transition or {}).values()]
        wanted = [Comparison(entry, NONNEGATIVE) for entry in entries]
        wanted += [Comparison(Add(*column) - 1, NONPOSITIVE) for column in columns.values()]
        for part in wanted:
            known = rates.steps.inputs([part.gap]) <= self._problem.box.keys()
            if known and not rates.signs(part.gap) <= part.allowed:
                yield part

    @property
    def tried(self) -> int:
        """How many points the search has scored."""
        return self._search[0].tried if self._search else 0

    def by_search(self, climb: bool = True) -> Refutation | None:
        """A counterexample from sampling, and if `climb` from optimising too."""
        if not self._search:
            return None
        search, aims = self._search
        return self._first(self._completed(search.candidates(aims, climb)))

    def is_met(self, cases: Sequence[Case]) -> bool:
        """Whether a point is certified to meet the assumptions; `cases` are where to look first."""
        probes: Iterator[Values] = islice(self.probes(cases), _WITNESSES)
        if not self._problem.needs_an_equilibrium:
            probes = map(self._without_equilibrium, probes)
        if self.examine.met or any(self.examine(values).met for values in probes):
            return True
        if not self._search:
            return False
        anywhere = self._search[0].candidates([lambda points: 1 + 0 * points[:, 0]])
        return any(self.examine(v).met for v in islice(self._completed(anywhere), _WITNESSES))

    def _completed(self, candidates: Iterable[Values]) -> Iterator[Values]:
        for values in islice(candidates, _MOST_CANDIDATES):
            if self._region and (whole := self._lifted(values, self._region.solved)) is not None:
                yield self._without_equilibrium(whole)

    def _without_equilibrium(self, values: Values) -> Values:
        states = self._problem.model.states if self._problem.at_equilibrium else ()
        return {symbol: x for symbol, x in values.items() if symbol not in states}

    def _lifted(self, values: Values, solved: Sequence[tuple[Symbol, Expr]]) -> Values | None:
        """The values of the problem's variables, the solved ones among them."""
        steps, known = self._problem.steps, dict(values)
        for variable, expr in reversed(solved):
            value = steps.unfold(steps.substitute([expr], known)[0], _LONGEST_VALUE)
            if value is None or is_undefined(value) or not value.is_number:
                return None
            known[variable] = value
        return {variable: known[variable] for variable in self._problem.box if variable in known}

    def _first(self, points: Iterable[Values]) -> Refutation | None:
        limit = self.examine.solves + _MOST_SOLVES
        for values in points:
            if found := self.examine(values).refutation:
                return self._in_rationals(found)
            if self.examine.solves >= limit:
                break
        return None

    def _in_rationals(self, found: Refutation) -> Refutation:
        """A value such as exp(1) gives way to a rounding that is a counterexample too."""
        awkward = {s: x.evalf(80) for s, x in found.values.items() if not x.is_Rational}
        if all(x.is_Float and 1e-300 < abs(x) < 1e300 for x in awkward.values()):
            options = (roundings(Fraction(str(x)), _DIGITS) for x in awkward.values())
            for near in zip(*options, strict=True):
                rounded = dict(zip(awkward, map(Rational, near), strict=True))
                if simpler := self.examine({**found.values, **rounded}).refutation:
                    return simpler
        return found

    def by_probes(self, cases: Sequence[Case]) -> Refutation | None:
        """A counterexample at an exact point of a case, which may be too thin for any search."""
        return self._first(self.probes(cases))

    def probes(self, cases: Sequence[Case]) -> Iterator[Values]:
        """Simple points of each case in turn."""
        trials = ((trial, case) for trial in range(_PROBES) for case in cases)
        work = 0
        for trial, case in islice(trials, max(_MOST_PROBES, len(cases))):
            if work > _MOST_PROBING:
                return
            work += len(case.box) * (10 + sum(size(c.gap) for c in _guides(case)))
            with suppress(UndecidedError):
                if (point := _point_in(case, trial)) and (
                    values := self._lifted({}, point.solved)
                ) is not None:
                    yield values


def _guides(case: Case) -> tuple[Comparison, ...]:
    """The constraints that are worth following. The examiner tests the others."""
    return tuple(
        c for c in case.constraints if c.allowed != NONZERO and size(c.gap) <= _LONGEST_GUIDE
    )


def _point_in(case: Case, trial: int) -> Case | None:
    """Fix one variable after another, each inside the range that the earlier ones leave it."""
    current: Case | None = replace(case, constraints=_guides(case))
    rng = random.Random(trial)
    while current and current.box:
        if solved := solved_once(current):
            current = solved.simplified()
            continue
        if (current := with_logarithms(current).simplified()) is None:
            break
        variable = rng.choice(list(current.box)) if trial else next(iter(current.box))
        members = simple_members(current.box[variable])
        if trial:
            members = rng.sample(members[: 3 * trial], len(members[: 3 * trial]))
        if trial == 1 and (end := current.box[variable].attained) is not None:
            members = [end, *members]  # a claim often fails on the edge of an assumption alone
        fixed = (current.solving(variable, member).simplified() for member in members[:4])
        current = next(filter(None, fixed), None)
    return current
