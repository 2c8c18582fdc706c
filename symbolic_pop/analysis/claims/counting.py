"""Proofs that there is at least one positive equilibrium, at most one, or none."""

from collections.abc import Callable
from dataclasses import replace

from sympy import Expr, S

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.inequalities import is_defined
from symbolic_pop.algebra.signs import NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, Range, Sign
from symbolic_pop.analysis.claims.problem import Problem
from symbolic_pop.analysis.claims.proof import Proof, balance, excludes, implies
from symbolic_pop.model.claims.conditions import Comparison, Condition, all_of, any_of, opposite
from symbolic_pop.theory.claims.one_density import Reduced, reductions
from symbolic_pop.theory.global_verdicts import global_verdicts

_SIDES = (NEGATIVE, POSITIVE)
_ROOTS = "the equilibria are the roots of a function of one density"


def unique(problem: Problem) -> Proof:
    """Two neighbouring roots of a smooth function cannot both have a slope of one strict sign."""
    if reason := _theorem(problem, "unique"):
        return Proof(theorem=reason)
    if _has_smooth_growth_rate(problem):
        for side in (POSITIVE, NEGATIVE):  # det(I - J) has the sign of -λ'(w)
            proof = implies(problem, Comparison(problem.jury[0], side), balanced=True)
            if proof.complete:
                reason = (
                    "density acts through one total, F + T is irreducible, and det(I - J) has "
                    "the same sign at every positive equilibrium"
                )
                return replace(proof, theorem=reason)
    return _by_one_density(problem, _OneDensity.unique)


def exists(problem: Problem) -> Proof:
    """By the global branch that starts at n0 = 1, or by the intermediate value theorem."""
    if problem.involves_states(problem.given):
        return Proof(obstacle="existence is proved only under assumptions on the parameters")
    if reason := _theorem(problem, "unbounded_range"):
        numbers = problem.thresholds.values() or [problem.threshold("n0")]
        proof = implies(problem, any_of(*(Comparison(n, POSITIVE, S.One) for n in numbers)), False)
        if proof.complete:
            return replace(proof, theorem=f"n0 > 1, and {reason}")
    return _by_one_density(problem, _OneDensity.exists)


def absent(problem: Problem) -> Proof:
    """That there is none, where the equilibrium equations did not contradict the assumptions."""
    return _by_one_density(problem, _OneDensity.absent)


def _theorem(problem: Problem, name: str) -> str:
    """The reason for a global verdict, or nothing if it is not proved."""
    verdicts = global_verdicts(problem.rates, problem.for_all_states)
    return next((found.reason for found in verdicts if found.name == name and found.applies), "")


def _has_smooth_growth_rate(problem: Problem) -> bool:
    """Whether equilibria are the roots of λ(w) = 1, for the simple Perron root λ of F + T."""
    rates, signs = problem.rates, problem.for_all_states
    if not rates.total or rates.inflow or problem.smooth or problem.involves_states(problem.given):
        return False
    inside = signs.assuming(ranges={rates.total.symbol: Range()})
    weights = [signs(weight) for weight in rates.total.weights.values()]
    return (
        all(inside(e) == POSITIVE and is_defined(e, inside) for e in rates.projection.values())
        and all(is_defined(e, inside) for e in rates.slopes[0][0].values())
        and POSITIVE in weights
        and all(sign <= NONNEGATIVE for sign in weights)
        and len(graphs.classes(rates.nodes, rates.projection)) == 1
    )


class _OneDensity:
    """Arguments about a reduced equation, under the assumptions on the parameters alone.

    Each returns its reason, or nothing if it fails.
    """

    def __init__(self, problem: Problem):
        self._given, self.methods = all_of(*problem.on_parameters), set[str]()
        start, equations, _ = balance(problem, problem.assumed_box)
        self._start = replace(start, constraints=())
        unknowns = [x for x in start.box if x in problem.model.states or x not in problem.box]
        self.reductions = reductions(start, [e.gap for e in equations], unknowns, self._never_zero)

    def _always(self, conclusion: Condition, *where: Condition) -> bool:
        proof = excludes(self._start, all_of(self._given, *where, opposite(conclusion)))
        self.methods |= proof.methods if proof.complete else set()
        return proof.complete

    def _never_zero(self, expr: Expr) -> bool:
        return any(self._always(Comparison(expr, side)) for side in _SIDES)

    def _crosses(self, found: Reduced, side: Sign) -> bool:
        """Whether the slope has this sign at every root."""
        slope = found.slope(found.equation)
        return is_defined(slope, found.case.signs) and self._always(
            Comparison(slope, side), Comparison(found.equation, ZERO)
        )

    def unique(self, found: Reduced) -> str:
        if found.variable is None:
            return "the equilibrium equations have a single solution, in closed form"
        one_way = any(self._crosses(found, side) for side in _SIDES)
        return f"{_ROOTS}, whose slope has the same sign at each of them" if one_way else ""

    def exists(self, found: Reduced) -> str:
        if not self._always(found.positive, Comparison(found.equation, ZERO)):
            return ""
        if found.variable is None:
            return "the equilibrium equations have a positive solution, in closed form"
        changes = all(self._always(found.takes(side)) for side in _SIDES)
        return f"{_ROOTS}, which changes sign" if changes else ""

    def absent(self, found: Reduced) -> str:
        never = found.variable is not None and any(
            self._always(found.starts(side)) and self._crosses(found, side) for side in _SIDES
        )
        return f"{_ROOTS}, which could cross 0 only toward the side it starts on" if never else ""


def _by_one_density(problem: Problem, argue: Callable[[_OneDensity, Reduced], str]) -> Proof:
    prover, obstacle = _OneDensity(problem), "the equations were not reduced to one density"
    for found in prover.reductions:
        if reason := argue(prover, found):
            return Proof(prover.methods, theorem=reason)
        obstacle = "the equations reduce to one density, but its positive values were not counted"
    return Proof(obstacle=obstacle)
