"""The equilibrium equations as one equation in one density, whose roots can be counted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import sympy
from sympy import Add, Expr, S, Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.inequalities import is_continuous, is_defined
from symbolic_pop.algebra.limits import limit_at_infinity
from symbolic_pop.algebra.signs import POSITIVE, ZERO, Range, Sign
from symbolic_pop.algebra.special import Tail
from symbolic_pop.algebra.steps import size
from symbolic_pop.model.claims.conditions import (
    Comparison,
    Condition,
    all_of,
    any_of,
    within,
)
from symbolic_pop.theory.claims.case import Case, open_factors
from symbolic_pop.theory.claims.splitting import Linear, in_logarithms, linear_forms, stationary

_MOST_UNKNOWNS, _MOST_ORDERS = 9, 3
_MOST_DOUBTFUL_SLOPES = 2
_LONGEST_EQUATION = 600
_HIGHEST_ORDER = 2


@dataclass(frozen=True)
class Reduced:
    """The equilibria are, one for one, the roots t > 0 of `equation` at which `positive` holds.

    Attributes:
        variable: t. If it is None, every state has a formula and `equation` is 0.
    """

    case: Case
    variable: Symbol | None
    equation: Expr
    positive: Condition

    def slope(self, expr: Expr) -> Expr:
        """The derivative in t."""
        return derivatives([expr], self.variable, self.case.steps)[0]

    def takes(self, side: Sign) -> Condition:
        """A condition on the parameters under which `equation` has this sign at some t."""
        return any_of(self.starts(side), *self._far_out(side), *self._at_turns(side))

    def starts(self, side: Sign) -> Condition:
        """Likewise for all small t: the first Taylor coefficient that is not 0 has that sign."""
        closed = self.case.signs.assuming(ranges={self.variable: Range(attained=S.Zero)})
        expr, earlier, options = self.equation, list[Comparison](), []
        while len(earlier) <= _HIGHEST_ORDER and is_continuous(expr, closed):
            value = self._at(expr, S.Zero)
            if not is_defined(value, closed):
                break
            options.append(all_of(*earlier, Comparison(value, side)))
            earlier.append(Comparison(value, side | ZERO))
            expr = self.slope(expr)
        return any_of(*options)

    def _at(self, expr: Expr, t: Expr) -> Expr:
        return self.case.steps.substitute([expr], {self.variable: t}, self.case.signs.settle)[0]

    def _far_out(self, side: Sign) -> Iterator[Condition]:
        """By the limit after division by the term that grows fastest."""
        t, signs, terms = self.variable, self.case.signs, Add.make_args(self.equation)
        scales = dict.fromkeys(term.as_independent(t, as_Add=False)[1] for term in terms)
        for scale in (scale for scale in scales if signs(scale) == POSITIVE):
            if limit := limit_at_infinity(Add(*(term / scale for term in terms)), t, signs):
                limit = sympy.sign(limit) if limit.is_infinite else limit
                yield from [Comparison(limit, side)] if is_defined(limit, signs) else ()
                return

    def _at_turns(self, side: Sign) -> Iterator[Condition]:
        """By the value where the slope is 0."""
        for _, slope, rest in stationary(self.equation, self.variable, self.case):
            value = self._at(self.equation, place := -rest / slope)
            if is_defined(place, self.case.signs) and is_defined(value, self.case.signs):
                yield all_of(Comparison(place, POSITIVE), Comparison(value, side))


def reductions(
    case: Case,
    equations: Sequence[Expr],
    unknowns: Sequence[Symbol],
    never_zero: Callable[[Expr], bool],
) -> Iterator[Reduced]:
    """The shortest reduction and, for a few unknowns, that to each other one.

    There is none unless the rates are smooth at every positive state.
    """
    steps = case.steps
    tails = [node for node in steps.nodes(equations, Tail) if 0 not in case.signs(node.args[2])]
    equations = steps.substitute(equations, {node: node.elementary() for node in tails})
    if len(unknowns) > _MOST_UNKNOWNS or not _are_smooth(equations, case):
        return
    tried = set()
    for last in (None, *(unknowns if len(unknowns) <= _MOST_ORDERS else ())):
        if last not in tried and (found := _reduced(case, equations, unknowns, last, never_zero)):
            tried.add(found.variable)
            yield found


def _reduced(
    case: Case,
    equations: list[Expr],
    unknowns: Sequence[Symbol],
    last: Symbol | None,
    never_zero: Callable[[Expr], bool],
) -> Reduced | None:
    """Solve for one unknown after another, dividing only by what cannot vanish."""
    steps, signs, left = case.steps, case.signs, list(unknowns)
    solved: dict[Symbol, Expr] = {}
    while True:
        opened = (open_factors(gap, True, signs) for gap in equations)
        equations = [_without_exponentials(e, case, left) for e in opened if e != 0]
        if sum(map(size, equations)) > _LONGEST_EQUATION:
            return None
        if not (found := _solvable(case, equations, [x for x in left if x != last], never_zero)):
            break
        equation, (variable, slope, rest) = found
        equations.remove(equation)
        left.remove(variable)
        value = {variable: -rest / slope}
        equations = steps.substitute(equations, value)
        solved = dict(zip(solved, steps.substitute([*solved.values()], value), strict=True)) | value
    regular = _are_smooth(equations, case) and all(case.box[t] == Range() for t in left)
    if not (len(left) == len(equations) <= 1 and regular):
        return None
    positive = all_of(*(c for x, expr in solved.items() for c in within(expr, case.box[x])))
    return Reduced(case, left[0] if left else None, Add(*equations), positive)


def _without_exponentials(equation: Expr, case: Case, unknowns: Sequence[Symbol]) -> Expr:
    """exp(r - x) = 1 as r - x = 0."""
    logged = in_logarithms(equation, case.signs)
    return logged if logged is not None and logged.is_polynomial(*unknowns) else equation


def _are_smooth(exprs: Sequence[Expr], case: Case) -> bool:
    kinked = case.steps.nodes(exprs, sympy.Min, sympy.Max)
    return not kinked and all(is_continuous(expr, case.signs) for expr in exprs)


def _solvable(
    case: Case, equations: list[Expr], unknowns: list[Symbol], never_zero: Callable[[Expr], bool]
) -> tuple[Expr, Linear] | None:
    """An unknown inside a function comes last, since its formula would be nested there."""
    signs = case.signs
    nested = case.steps.inputs(case.steps.nodes(equations, sympy.Function, sympy.Pow))
    options = [
        (equation, form)
        for equation in equations
        for form in linear_forms(equation, case)
        if form.variable in unknowns and all(is_defined(part, signs) for part in form[1:])
    ]
    options.sort(key=lambda o: (o[1].variable in nested, size(o[1].slope) + size(o[1].rest)))
    plain = (option for option in options if 0 not in signs(option[1].slope))
    proved = (o for o in islice(options, _MOST_DOUBTFUL_SLOPES) if never_zero(o[1].slope))
    return next(plain, None) or next(proved, None)
