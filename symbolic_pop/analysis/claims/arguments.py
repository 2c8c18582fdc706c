"""The argument that fits each kind of claim."""

from contextlib import suppress
from dataclasses import replace

import sympy
from sympy import Expr, S

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.inequalities import is_defined
from symbolic_pop.algebra.signs import ANY, NEGATIVE, NONNEGATIVE, POSITIVE, Range, Signs
from symbolic_pop.algebra.steps import transform
from symbolic_pop.analysis.claims.problem import Problem
from symbolic_pop.analysis.claims.proof import Proof, implies
from symbolic_pop.analysis.region_forms import RegionForms, curve_in_n0
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.claims.conditions import (
    Comparison,
    Condition,
    any_of,
    conjuncts,
    from_sympy,
    opposite,
    rewritten,
    sides,
)
from symbolic_pop.theory.global_verdicts import global_verdicts

#: The most classes for which the Jury conditions are written out.
MOST_CLASSES = 5
_MOST_CLASSES_BY_REGION = 4


def prove(problem: Problem) -> Proof:
    """Try to prove the claim."""
    try:
        if problem.counts_equilibria:
            return _unique(problem) if problem.word == "unique" else _exists(problem)
        if problem.word == "stable" and _is_dominated(problem):
            return Proof(
                theorem="F + T is irreducible, with spectral radius 1 at a positive equilibrium, "
                "and each entry of the Jacobian is as small in size, and one is smaller"
            )
        if problem.word in ("stable", "unstable") and len(problem.rates.nodes) > MOST_CLASSES:
            return Proof(obstacle=f"the Jury conditions are used for up to {MOST_CLASSES} classes")
        proof = implies(problem, problem.sufficient, problem.at_equilibrium)
    except UndecidedError as error:
        return Proof(obstacle=str(error))
    if problem.word == "stable" and not proof.complete:
        with suppress(UndecidedError):
            if (other := _by_region(problem)).complete:
                return other
    return proof


def _is_dominated(problem: Problem) -> bool:
    """|J| ≤ A, with one entry strictly below, gives ρ(J) < ρ(A) = 1 (Perron–Frobenius)."""
    rates = problem.rates
    signs = _for_all_states(problem).assuming(ranges=dict.fromkeys(rates.states, Range()))
    matrix, jacobian = rates.projection, rates.jacobian
    if rates.inflow or problem.smooth or not jacobian.keys() <= matrix.keys():
        return False
    if any(signs(entry) != POSITIVE for entry in matrix.values()) or not _is_irreducible(problem):
        return False
    pairs = [(entry, jacobian.get(at, S.Zero)) for at, entry in matrix.items()]
    room = [signs(entry - slope) | signs(entry + slope) for entry, slope in pairs]
    defined = all(is_defined(slope, signs) for slope in jacobian.values())
    return defined and POSITIVE in room and all(sign <= NONNEGATIVE for sign in room)


def _is_irreducible(problem: Problem) -> bool:
    return len(graphs.classes(problem.rates.nodes, problem.rates.projection)) == 1


def _by_region(problem: Problem) -> Proof:
    """That the assumptions put the parameters in the closed-form region of stability."""
    rates = problem.rates
    if rates.fertility is None or rates.transition is None or problem.smooth:
        raise UndecidedError("there is no closed-form region")
    # The region takes each of these as positive, which the claim does not.
    staying = [1 - entry for (i, j), entry in rates.transition.items() if i == j]
    taken = [*rates.fertility.values(), *rates.transition.values(), *staying]
    if len(rates.nodes) > _MOST_CLASSES_BY_REGION or ANY in map(rates.signs, taken):
        raise UndecidedError("the closed-form region does not cover the ranges")
    if rates.signs(problem.forms["n0"].expr) != POSITIVE:
        raise UndecidedError("the closed-form region needs n0 > 0")
    region = RegionForms(*curve_in_n0(problem.model, bool(rates.values))).region()
    if not (region.unique and region.exists_if and region.stable_if):
        raise UndecidedError("there is no closed-form region")
    exists, stable = (
        _as_condition(formula, problem) for formula in (region.exists_if, region.stable_if)
    )
    proof = implies(problem, any_of(stable, opposite(exists)), balanced=False)
    return replace(proof, theorem="the assumptions lie in the closed-form region of stability")


def _as_condition(formula: Formula, problem: Problem) -> Condition:
    """A condition from another derivation, over the problem's own steps."""
    known: dict[Expr, Expr] = {}
    for step, expr in formula.where:
        known[step] = problem.steps.keep(transform(expr, known))
    condition = rewritten(from_sympy(formula.expr), lambda side: transform(side, known))
    # A proof passes over points where a side has no value, and here those would count.
    roots = problem.steps.nodes(sides(condition), sympy.Pow, sympy.log, sympy.LambertW)
    roots = [node for node in roots if not (node.is_Pow and node.exp.is_Integer)]
    if not all(is_defined(node, problem.rates.signs) for node in roots):
        raise UndecidedError("the closed-form region has no value for some parameters")
    return condition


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
    """With one total, equilibria are the roots of λ(w) = 1.

    There det(I - J) has the sign of -λ'(w), and two neighbouring roots cannot share that sign.
    """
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
        if regular and _is_irreducible(problem) and not problem.involves_states(problem.given):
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
