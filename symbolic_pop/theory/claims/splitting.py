"""A condition as smooth cases, with its equations solved for variables where they can be."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import sympy
from sympy import Add, Expr, Mul, S, Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.rational import Ring, coefficients, factors
from symbolic_pop.algebra.signs import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    ZERO,
    Range,
    Signs,
)
from symbolic_pop.algebra.special import LargestRoot, Tail
from symbolic_pop.algebra.steps import size, symbols_in
from symbolic_pop.errors import TooLargeError
from symbolic_pop.model.claims.conditions import (
    NONZERO,
    Comparison,
    Condition,
    all_of,
    from_sympy,
    opposite,
    within,
)
from symbolic_pop.theory.claims.case import Case, open_factors
from symbolic_pop.theory.claims.lifting import lifted

_MOST_CASES = 600
_MOST_WORK = 60_000
_LONGEST_SOLVED = 1_500
_LONGEST_GLANCED = 12
_SWITCHES = (sympy.Piecewise, sympy.Min, sympy.Max, sympy.Abs, Tail, LargestRoot)


class Linear(NamedTuple):
    """An expression as slope*variable + rest, where neither part holds the variable."""

    variable: Symbol
    slope: Expr
    rest: Expr


def linear_forms(expr: Expr, case: Case) -> Iterator[Linear]:
    """One for each free variable in which a polynomial in atoms is linear."""
    if size(expr) > _LONGEST_SOLVED:
        return
    with suppress(TooLargeError, ZeroDivisionError):
        ring = Ring([expr])
        ratio = ring.ratio(expr)
        hidden = case.steps.inputs([atom for atom in ring.atoms if atom not in case.box])
        bottom = ring.expression(ratio.bottom)
        for i in ring.atoms_in(ratio.top):
            variable, parts = ring.atoms[i], coefficients(ratio.top, i)
            if variable in case.box.keys() - hidden - symbols_in(bottom) and len(parts) == 2:
                rest, slope = (ring.expression(part) / bottom for part in parts)
                yield Linear(variable, slope, rest)


def in_logarithms(expr: Expr, signs: Signs) -> Expr | None:
    """a*exp(u) - b*exp(v), with a and b positive, has the sign of log(a/b) + u - v."""
    groups: dict[Expr, Expr] = {}
    for term in Add.make_args(expr):
        growing = [f for f in Mul.make_args(term) if isinstance(f, sympy.exp) and symbols_in(f)]
        exponent = Add(*(factor.exp for factor in growing))
        rest = Mul(*(factor for factor in Mul.make_args(term) if factor not in growing))
        groups[exponent] = groups.get(exponent, S.Zero) + rest
    if len(groups) != 2 or size(expr) > _LONGEST_SOLVED:
        return None
    (u, a), (v, b) = sorted(groups.items(), key=lambda group: signs(group[1]) != POSITIVE)
    if signs(a) != POSITIVE or signs(b) != NEGATIVE:
        return None
    return sympy.log(a) - sympy.log(-b) + u - v


def stationary(expr: Expr, variable: Symbol, case: Case) -> Iterator[Linear]:
    """A linear form with the sign of the derivative throughout the box, if one is found."""
    (slope,) = derivatives([expr], variable, case.steps)
    slope = open_factors(slope, False, case.ranged)
    for form in filter(None, (slope, in_logarithms(slope, case.ranged))):
        yield from (found for found in linear_forms(form, case) if found.variable == variable)


def with_logarithms(case: Case) -> Case:
    """The same points, with each constraint between two exponentials put on their exponents."""
    constraints = [
        c if (gap := in_logarithms(c.gap, case.signs)) is None else Comparison(gap, c.allowed)
        for c in case.constraints
    ]
    return replace(case, constraints=tuple(constraints))


def smooth_cases(
    start: Case, condition: Condition, first: Sequence[Symbol], lift: bool = False
) -> Iterator[Case]:
    """Cases that hold every point that meets the condition, without those shown to be empty.

    An equation is solved for one of the variables in `first` if it can be. With `lift`, roots
    and unspecified functions become variables before that.

    Raises:
        TooLargeError: There are too many.
    """
    pending, work = [(start, [condition])], 0
    for _ in range(_MOST_CASES):
        if not pending:
            return
        case, open_parts = pending.pop()
        while open_parts:
            part, *open_parts = open_parts
            if isinstance(part, Comparison):
                if size(part.gap) <= _LONGEST_GLANCED and not case.ranged(part.gap) & part.allowed:
                    break
                case = case.meeting(part)
            elif part.every:
                open_parts = [*part.parts, *open_parts]
            else:
                pending += [(case, [option, *open_parts]) for option in reversed(part.parts)]
                break
        else:
            simple = case if _switch(case) is not None else case.simplified()
            if simple is None:
                continue
            work += sum(size(c.gap) for c in simple.constraints)
            if work > _MOST_WORK:
                raise TooLargeError("the conditions grow too long to be worked through")
            if (node := _switch(simple)) is not None:
                pending += [(side, [test]) for side, test in reversed(_sides(simple, node))]
            elif lift and (wider := lifted(simple)):
                pending.append((wider[0], [wider[1]]))
            elif (parts := _at_equation(simple, first)) is not None:
                pending += [(side, []) for side in reversed(parts)]
            else:
                yield simple
    raise TooLargeError(f"the claim has more than {_MOST_CASES} cases")


def _switch(case: Case) -> Expr | None:
    """An outermost one, since an inner one may have no value where its branch is not taken."""
    found = case.steps.nodes([c.gap for c in case.constraints], *_SWITCHES)
    return found[-1] if found else None


def _sides(case: Case, node: Expr) -> list[tuple[Case, Condition]]:
    """The case with a switch set each way, and the condition for that way."""
    if isinstance(node, LargestRoot):
        wider, root = case.with_variable("z", Range(attained=S.Zero))
        value = node.polynomial(root)
        # No root lies to the right of this one, so no derivative is negative there.
        rising = (Comparison(value.diff(root, k), NONNEGATIVE) for k in range(1, len(node.args)))
        return [(wider.replacing({node: root}), all_of(Comparison(value, ZERO), *rising))]
    if isinstance(node, sympy.Piecewise):
        test = node.args[0].cond
        return [
            (case.replacing({test: sympy.true}), from_sympy(test)),
            (case.replacing({test: sympy.false}), opposite(from_sympy(test))),
        ]
    if isinstance(node, Tail):
        k, d, u = node.args
        return [
            (case.replacing({node: node.elementary()}), Comparison(u, NONZERO)),
            (case.replacing({node: node.func(k, d, 0)}), Comparison(u, ZERO)),
        ]
    args = (node.args[0], -node.args[0]) if isinstance(node, sympy.Abs) else node.args
    side = NONPOSITIVE if isinstance(node, sympy.Min) else NONNEGATIVE
    found = []
    for i, best in enumerate(args):
        earlier = (Comparison(best, side - ZERO, other) for other in args[:i])
        later = (Comparison(best, side, other) for other in args[i + 1 :])
        found.append((case.replacing({node: best}), all_of(*earlier, *later)))
    return found


def solved_once(case: Case, first: Sequence[Symbol] = ()) -> Case | None:
    """The same points with one equation solved; the solution's range should follow by itself."""
    signs = case.signs
    options: list[tuple[tuple[int, ...], Comparison, Symbol, Expr]] = []
    for logged in (False, True):
        for equation in (c for c in case.constraints if c.allowed == ZERO):
            gap = in_logarithms(equation.gap, signs) if logged else equation.gap
            for variable, slope, rest in () if gap is None else linear_forms(gap, case):
                if 0 in signs(slope) and 0 in signs(rest):
                    continue
                value = -rest / slope
                doubts = sum(
                    not signs(bound.gap) <= bound.allowed
                    for bound in within(value, case.box[variable])
                )
                rank = (variable not in first, doubts, size(value), len(options))
                options.append((rank, equation, variable, value))
        if options:
            _, equation, variable, value = min(options, key=lambda option: option[0])
            return _without(case, equation).solving(variable, value)
    return None


def _without(case: Case, constraint: Comparison) -> Case:
    return replace(case, constraints=tuple(c for c in case.constraints if c != constraint))


def _at_equation(case: Case, first: Sequence[Symbol]) -> list[Case] | None:
    if solved := solved_once(case, first):
        return [solved]
    for equation in (c for c in case.constraints if c.allowed == ZERO):
        if size(equation.gap) > _LONGEST_SOLVED:
            continue
        others = _without(case, equation)
        with suppress(TooLargeError, ZeroDivisionError):
            ring = Ring([equation.gap])
            parts = factors(ring.ratio(equation.gap).top)[1]
            roots = [ring.expression(part) for part, _ in parts]
            roots = [root for root in roots if 0 in case.signs(root)]
            if roots[1:]:
                return [others.meeting(Comparison(root, ZERO)) for root in roots]
            if len(roots) == 1 and (form := [*linear_forms(roots[0], case)]):
                variable, slope, rest = min(form, key=lambda found: size(found.slope))
                regular = others.meeting(Comparison(slope, NONZERO))
                singular = others.meeting(Comparison(slope, ZERO), Comparison(rest, ZERO))
                return [regular.solving(variable, -rest / slope), singular]
    return None
