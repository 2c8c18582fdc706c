"""Proves a claim by showing that each case in which it would fail is empty."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

from sympy import Add, Expr, S, Symbol

from symbolic_pop.algebra.formula import Evidence
from symbolic_pop.algebra.signs import NEGATIVE, POSITIVE, ZERO, Range
from symbolic_pop.algebra.steps import symbols_in, transform
from symbolic_pop.analysis.claims.problem import Problem
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.claims.conditions import (
    NONZERO,
    Comparison,
    Condition,
    all_of,
    any_of,
    conjuncts,
    opposite,
    rewritten,
    sides,
)
from symbolic_pop.numeric.claims.agreement import vanishes_at_samples
from symbolic_pop.numeric.claims.subdivision import is_excluded
from symbolic_pop.theory.claims.case import Case
from symbolic_pop.theory.claims.emptiness import why_empty
from symbolic_pop.theory.claims.lifting import lifted
from symbolic_pop.theory.claims.splitting import smooth_cases

_MOST_OPEN = 40
_MOST_HARD = 24


@dataclass
class Proof:
    """An attempt at a proof.

    Attributes:
        methods: Those that closed a case, beyond exact algebra and signs.
        open: The cases that nothing closed.
        obstacle: Why the attempt is incomplete, apart from those.
        theorem: The argument, if the proof rests on one.
    """

    methods: set[str] = field(default_factory=set)
    open: list[Case] = field(default_factory=list)
    obstacle: str = ""
    theorem: str = ""

    @property
    def complete(self) -> bool:
        """Whether it proves the claim."""
        return not self.open and not self.obstacle

    @property
    def evidence(self) -> Evidence:
        """That of its weakest step."""
        if "samples" in self.methods:
            return "checked"
        return "certified" if "subdivision" in self.methods else "proved"


def balance(problem: Problem, start: Case) -> tuple[Case, list[Comparison], Callable[[Expr], Expr]]:
    """A case, the equilibrium equations in its variables, and what puts any expression in those.

    With the total as a variable of its own, the equations are linear in the states.
    """
    rates, total = problem.rates, problem.rates.total
    values, definition = {}, []
    if total and total.symbol not in rates.states:
        weighted = Add(*(weight * rates.states[j] for j, weight in total.weights.items()))
        positive = start.ranged(weighted) == POSITIVE
        start, w = start.with_variable("w", Range() if positive else Range(-S.Infinity))
        values, definition = {total.symbol: w}, [Comparison(weighted, ZERO, w)]

    def in_w(expr: Expr) -> Expr:
        return problem.steps.substitute([expr], values)[0] if values else expr

    pairs = zip(rates.update, rates.states, strict=True)
    return start, [*(Comparison(in_w(f), ZERO, x) for f, x in pairs), *definition], in_w


def _points(
    problem: Problem, condition: Condition, balanced: bool
) -> tuple[Case, Condition, Sequence[Symbol]]:
    """Those that meet the assumptions and a condition; if `balanced`, equilibria alone."""
    condition = all_of(problem.given, condition)
    if not balanced:
        return problem.whole_box(), condition, ()
    start, equations, in_w = balance(problem, problem.whole_box())
    return start, all_of(rewritten(condition, in_w), *equations), problem.rates.states


def implies(problem: Problem, conclusion: Condition, balanced: bool) -> Proof:
    """That the assumptions imply a conclusion; if `balanced`, at the positive equilibria."""
    if problem.thresholds and (proof := _by_thresholds(problem, conclusion)).complete:
        return proof
    return excludes(*_points(problem, opposite(conclusion), balanced), problem.is_identity)


def _by_thresholds(problem: Problem, conclusion: Condition) -> Proof:
    """From what is said of n0 and λ0 alone, however long their formulas are.

    F/n0 + T has spectral radius 1 if n0 > 0, so that of F + T lies between 1 and n0.
    """
    case, variables = Case(problem.steps, {}, {}), {}
    for key in problem.thresholds:
        case, variables[key] = case.with_variable("z", Range(attained=S.Zero))
    values = {name: variables[key] for key, name in problem.thresholds.items() if name.is_Symbol}
    parts = [
        rewritten(part, lambda side: transform(side, dict(values)))
        for part in conjuncts(all_of(problem.given, opposite(conclusion)))
    ]
    parts = [p for p in parts if all(symbols_in(side) <= case.box.keys() for side in sides(p))]
    if len(variables) < 2:
        return excludes(case, all_of(*parts))
    n0, growth = variables.values()
    between = (
        all_of(Comparison(growth, side, S.One), Comparison(n0, side | ZERO, growth))
        for side in (POSITIVE, ZERO, NEGATIVE)
    )
    proof = excludes(case, all_of(*parts, any_of(*between)))
    return replace(proof, theorem="λ0 is on the same side of 1 as n0, and is no further from 1")


def excludes(
    start: Case, condition: Condition, first: Sequence[Symbol] = (), identity: bool = False
) -> Proof:
    """That no point of a case meets a condition. Roots stay as they are in the first attempt."""
    proof = _closing(smooth_cases(start, condition, first), identity, _MOST_OPEN)
    if any(map(lifted, proof.open[:1])):
        again = _closing(smooth_cases(start, condition, first, lift=True), False, 1)
        return again if again.complete else proof
    return proof


def _closing(cases: Iterator[Case], identity: bool, most_open: int) -> Proof:
    """Once a case stays open, the rest are only listed."""
    proof = Proof()
    try:
        for count, case in enumerate(cases):
            hopeless = bool(proof.open) or count >= _MOST_HARD
            if method := None if hopeless else _closed(case, identity):
                proof.methods.add(method)
            else:
                proof.open.append(case)
            if len(proof.open) >= most_open:
                break
    except UndecidedError as error:
        proof.obstacle = str(error)
    return proof


def _closed(case: Case, identity: bool) -> str | None:
    unequal = [c for c in case.constraints if c.allowed == NONZERO]
    others = replace(case, constraints=tuple(c for c in case.constraints if c not in unequal))
    if others.constraints:
        if method := why_empty(case if len(unequal) < 3 else others):
            return method
        if is_excluded(others.constraints, case.box, case.steps):
            return "subdivision"
    if identity and any(vanishes_at_samples(c.gap, case.box, case.ranged) for c in unequal):
        return "samples"
    return None


def first_cases(problem: Problem, condition: Condition, balanced: bool, most: int) -> list[Case]:
    """A few cases that meet the assumptions and a condition, as places to look for a point."""
    found: list[Case] = []
    with suppress(UndecidedError):
        found.extend(islice(smooth_cases(*_points(problem, condition, balanced)), most))
    return found
