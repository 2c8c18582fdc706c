"""The argument that fits each kind of claim."""

from collections.abc import Callable
from dataclasses import replace

import sympy
from sympy import Expr, S

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.elimination import Sparse
from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.inequalities import is_defined
from symbolic_pop.algebra.signs import ANY, NONNEGATIVE, NONPOSITIVE, POSITIVE, Range
from symbolic_pop.algebra.steps import transform
from symbolic_pop.analysis.claims.counting import absent, exists, unique
from symbolic_pop.analysis.claims.problem import Problem
from symbolic_pop.analysis.claims.proof import Proof, implies
from symbolic_pop.analysis.region_forms import RegionForms, curve_in_n0
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.claims.conditions import (
    Comparison,
    Condition,
    any_of,
    from_sympy,
    opposite,
    rewritten,
    sides,
)

#: The most classes for which the Jury conditions are written out.
MOST_CLASSES = 5
_MOST_CLASSES_BY_REGION = 4


def prove(problem: Problem) -> Proof:
    """Try each argument that fits. Failing all, the cases that stay open guide the attack."""
    arguments: dict[str, list[Callable[[Problem], Proof]]] = {
        "": [_directly],
        "stable": [_by_domination, _directly, _by_region],
        "unstable": [_directly],
        "unique": [unique],
        "exists": [exists],
        "no_equilibrium": [_by_crowding, _directly, absent],
    }
    failed = {}
    for argument in arguments[problem.word]:
        try:
            proof = argument(problem)
        except UndecidedError as error:
            proof = Proof(obstacle=str(error))
        if proof.complete:
            return proof
        failed[argument] = proof
    return failed.get(_directly, proof)


def _directly(problem: Problem) -> Proof:
    if problem.word in ("stable", "unstable") and len(problem.rates.nodes) > MOST_CLASSES:
        raise UndecidedError(f"the Jury conditions are used for up to {MOST_CLASSES} classes")
    return implies(problem, problem.sufficient, problem.at_equilibrium)


def _by_domination(problem: Problem) -> Proof:
    if problem.smooth or not _dominates(problem, problem.rates.projection, problem.rates.jacobian):
        raise UndecidedError("F + T does not bound the Jacobian")
    return Proof(
        theorem="F + T is irreducible, with spectral radius 1 at a positive equilibrium, and no "
        "entry of the Jacobian is larger in size, and one is smaller"
    )


def _dominates(problem: Problem, bound: Sparse, matrix: Sparse) -> bool:
    """Whether ρ(matrix) < ρ(bound) at every positive state, by Perron and Frobenius.

    That is so if the bound is irreducible and |matrix| ≤ bound, with one entry strictly below.
    """
    rates = problem.rates
    signs = problem.for_all_states.assuming(ranges=dict.fromkeys(rates.states, Range()))
    if rates.inflow or not matrix.keys() <= bound.keys() or graphs.classes(rates.nodes, bound)[1:]:
        return False
    if any(signs(entry) != POSITIVE for entry in bound.values()):
        return False
    pairs = [(entry, matrix.get(at, S.Zero)) for at, entry in bound.items()]
    room = [signs(most - entry) | signs(most + entry) for most, entry in pairs]
    defined = all(is_defined(entry, signs) for entry in matrix.values())
    return defined and POSITIVE in room and all(sign <= NONNEGATIVE for sign in room)


def _by_crowding(problem: Problem) -> Proof:
    """If crowding only harms, a positive equilibrium needs λ0 > 1, and so n0 > 1."""
    if not (problem.thresholds and _dominates(problem, problem.inherent, problem.rates.projection)):
        raise UndecidedError("crowding may help")
    declining = (Comparison(number, NONPOSITIVE, S.One) for number in problem.thresholds.values())
    return replace(
        implies(problem, any_of(*declining), balanced=False),
        theorem="F + T is irreducible at x = 0 and smaller at every positive state, so a positive "
        "equilibrium would need λ0 > 1",
    )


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
    inhabited, stable = (
        _as_condition(formula, problem) for formula in (region.exists_if, region.stable_if)
    )
    proof = implies(problem, any_of(stable, opposite(inhabited)), balanced=False)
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
