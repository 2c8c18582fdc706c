"""Proves a claim by showing that each case in which it would fail is empty."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

from sympy import Add, Expr, S

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.formula import Evidence
from symbolic_pop.algebra.inequalities import is_defined
from symbolic_pop.algebra.signs import NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, Range, Signs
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
)
from symbolic_pop.numeric.claims.agreement import vanishes_at_samples
from symbolic_pop.numeric.claims.subdivision import is_excluded
from symbolic_pop.theory.claims.case import Case
from symbolic_pop.theory.claims.emptiness import why_empty
from symbolic_pop.theory.claims.splitting import smooth_cases
from symbolic_pop.theory.global_verdicts import global_verdicts

_MOST_OPEN = 40
_MOST_HARD = 24
_MOST_CLASSES = 8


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


def prove(problem: Problem) -> Proof:
    """Try to prove the claim."""
    try:
        if problem.word in ("unique", "exists"):
            return _unique(problem) if problem.word == "unique" else _exists(problem)
        if problem.word in ("stable", "unstable") and len(problem.rates.nodes) > _MOST_CLASSES:
            return Proof(obstacle=f"stability is proved for up to {_MOST_CLASSES} classes")
        return implies(problem, problem.sufficient, problem.at_equilibrium)
    except UndecidedError as error:
        return Proof(obstacle=str(error))


def implies(problem: Problem, conclusion: Condition, balanced: bool) -> Proof:
    """That the assumptions imply a conclusion. After one case stays open, the rest are only listed."""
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


def _for_all_states(problem: Problem) -> Signs:
    """A prover for every nonnegative state, and the parameters that the assumptions leave."""
    parts = (p for p in conjuncts(problem.given) if not problem.involves_states(p))
    plain = [
        p for p in parts if isinstance(p, Comparison) and is_defined(p.gap, problem.rates.signs)
    ]
    case = problem.whole_box().meeting(*plain)
    case = case.simplified() or problem.whole_box()
    ranges = {v: span for v, span in case.box.items() if v not in problem.model.states}
    facts = [c.gap for c in case.constraints if c.allowed == POSITIVE]
    return problem.rates.signs.assuming(facts, ranges)


def _theorem(problem: Problem, name: str) -> str:
    """The reason for a global verdict, or nothing if it is not proved."""
    verdicts = global_verdicts(problem.rates, _for_all_states(problem))
    return next((found.reason for found in verdicts if found.name == name and found.applies), "")


def _unique(problem: Problem) -> Proof:
    """With one total w, equilibria are the roots of λ(w) = 1, and det(I - J) has the sign of -λ'."""
    if reason := _theorem(problem, "unique"):
        return Proof(theorem=reason)
    rates, signs = problem.rates, _for_all_states(problem)
    entries = list(rates.projection.values())
    if rates.total and not rates.inflow and not problem.smooth:
        inside = signs.assuming(ranges={rates.total.symbol: Range()})
        regular = all(inside(e) == POSITIVE and is_defined(e, inside) for e in entries)
        regular &= all(is_defined(e, inside) for e in rates.slopes[0][0].values())
        weights = [signs(weight) for weight in rates.total.weights.values()]
        regular &= POSITIVE in weights and all(sign <= NONNEGATIVE for sign in weights)
        irreducible = len(graphs.classes(rates.nodes, rates.projection)) == 1
        if regular and irreducible and not problem.involves_states(problem.given):
            for side in (POSITIVE, NEGATIVE):
                proof = implies(problem, Comparison(problem.jury[0], side), balanced=True)
                if proof.complete:
                    reason = (
                        "density acts through one total, F + T is irreducible, and det(I - J) has "
                        "the same sign at every positive equilibrium"
                    )
                    return replace(proof, theorem=reason)
    return Proof(obstacle="no argument by monotonicity applies")


def _exists(problem: Problem) -> Proof:
    if problem.involves_states(problem.given):
        return Proof(obstacle="existence is proved only under assumptions on the parameters")
    if not (reason := _theorem(problem, "unbounded_range")):
        return Proof(obstacle="it was not shown that every n0 > 1 has a positive equilibrium")
    proof = implies(problem, Comparison(problem.forms["n0"].expr, POSITIVE, S.One), balanced=False)
    return replace(proof, theorem=f"n0 > 1, and {reason}")


def satisfying(problem: Problem) -> list[Case] | None:
    """Cases that meet the assumptions, or None if it is proved that nothing does."""
    balanced = problem.at_equilibrium and problem.word in ("", "stable", "unstable")
    with suppress(UndecidedError):
        return list(islice(cases(problem, all_of(), balanced), 4)) or None
    return []


def is_vacuous(problem: Problem) -> bool:
    """Whether the full effort of a proof shows that nothing meets the assumptions."""
    balanced = problem.at_equilibrium and problem.word in ("", "stable", "unstable")
    return implies(problem, any_of(), balanced).complete
