"""Proves a claim by showing that each case in which it would fail is empty."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

from sympy import Add, Expr, S

from symbolic_pop.algebra.formula import Evidence
from symbolic_pop.algebra.signs import POSITIVE, ZERO, Range
from symbolic_pop.analysis.claims.problem import Problem
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.claims.conditions import (
    NONZERO,
    Comparison,
    Condition,
    all_of,
    opposite,
    rewritten,
)
from symbolic_pop.numeric.claims.agreement import vanishes_at_samples
from symbolic_pop.numeric.claims.subdivision import is_excluded
from symbolic_pop.theory.claims.case import Case
from symbolic_pop.theory.claims.emptiness import why_empty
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


def cases(problem: Problem, condition: Condition, balanced: bool) -> Iterator[Case]:
    """The points that meet the assumptions and a condition; if `balanced`, equilibria alone."""
    rates, start = problem.rates, problem.whole_box()
    condition = all_of(problem.given, condition)
    if not balanced:
        return smooth_cases(start, condition, ())
    pairs = zip(rates.update, rates.states, strict=True)
    condition = all_of(condition, *(Comparison(f, ZERO, x) for f, x in pairs))
    total, first = rates.total, rates.states
    if total and total.symbol not in rates.states:
        # With the total as a variable of its own, the equations are linear in the states.
        weighted = Add(*(weight * rates.states[j] for j, weight in total.weights.items()))
        positive = start.ranged(weighted) == POSITIVE
        start, w = start.with_variable("w", Range() if positive else Range(-S.Infinity))

        def in_w(expr: Expr) -> Expr:
            return problem.steps.substitute([expr], {total.symbol: w})[0]

        condition = all_of(rewritten(condition, in_w), Comparison(weighted, ZERO, w))
    return smooth_cases(start, condition, first)


def implies(problem: Problem, conclusion: Condition, balanced: bool) -> Proof:
    """That the assumptions imply a conclusion. Once a case stays open, the rest are listed."""
    proof = Proof()
    try:
        for count, case in enumerate(cases(problem, opposite(conclusion), balanced)):
            hopeless = bool(proof.open) or count >= _MOST_HARD
            if method := None if hopeless else _closed(case, problem.is_identity):
                proof.methods.add(method)
            else:
                proof.open.append(case)
            if len(proof.open) >= _MOST_OPEN:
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
    """The first few of `cases`, as places to look for a point."""
    found: list[Case] = []
    with suppress(UndecidedError):
        found.extend(islice(cases(problem, condition, balanced), most))
    return found
