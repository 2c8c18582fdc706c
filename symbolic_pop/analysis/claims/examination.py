"""What ball arithmetic says of a claim at exact values. Every counterexample passes here."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial

import flint
from flint import arb
from sympy import Expr, Symbol

from symbolic_pop.algebra.balls import BALLS, Truth, precisions, sign_of
from symbolic_pop.algebra.signs import ZERO, Signs
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.analysis.claims.problem import Problem
from symbolic_pop.analysis.numbers import Numbers
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.claims.conditions import (
    Comparison,
    Condition,
    all_of,
    comparisons,
    conjuncts,
    within,
)
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.numeric.decimals import bits_for, to_digits
from symbolic_pop.numeric.equilibria import Equilibrium, Point, Points
from symbolic_pop.theory.claims.canonical import canonical, in_lowest_terms

Values = Mapping[Symbol, Expr]

DIGITS = 30
_LONGEST_EXACT = 3_000


@dataclass(frozen=True)
class Refutation:
    """A certified counterexample.

    Attributes:
        failed: The position of the comparison that fails, among those of the conclusion.
        sides: Its left side, its right side and their difference.
    """

    values: Values
    equilibria: tuple[Equilibrium, ...] = ()
    failed: int | None = None
    sides: tuple[Decimal | None, ...] = ()


@dataclass
class Finding:
    """The outcome at one set of values.

    Attributes:
        met: Whether the assumptions were certified to hold, at an equilibrium if one is needed.
        settled: Whether the claim was certified for every state that these values allow.
        doubt: What kept it from being settled, if that is known.
    """

    met: bool = False
    settled: bool = False
    refutation: Refutation | None = None
    doubt: str = ""


@dataclass
class _Place:
    """Exact values, and a state that may be known only through enclosures."""

    problem: Problem
    values: Values
    state: Callable[[], list[arb]] | None = None
    _signs: dict[Expr, int | None] = field(default_factory=dict)

    def balls(self, exprs: list[Expr]) -> Callable[[], list[arb]]:
        steps, states = self.problem.steps, self.problem.model.states if self.state else ()
        given = Tape(self.values.values(), [], steps)
        tape = Tape(exprs, [*self.values, *states], steps)
        return lambda: tape.run(BALLS, given.run(BALLS, []) + (self.state or list)())

    def exactly(self, expr: Expr) -> Expr | None:
        """The expression with the values put in, if that is short enough."""
        steps = self.problem.steps
        signs = Signs(steps, self.problem.box)
        with suppress(UndecidedError):
            (value,) = steps.substitute([expr], self.values)
            written = steps.unfold(value, _LONGEST_EXACT)
            if written is not None and not is_undefined(written):
                value = in_lowest_terms(canonical(written, signs))
                return None if is_undefined(value) else value
        return None

    def sign(self, expr: Expr) -> int | None:
        if expr not in self._signs:
            self._signs[expr] = self._enclosed_sign(expr, 0)
            if self._signs[expr] is None:
                exact = self.exactly(expr)
                self._signs[expr] = self._enclosed_sign(expr if exact is None else exact, 3)
        return self._signs[expr]

    def _enclosed_sign(self, expr: Expr, doublings: int) -> int | None:
        compute = self.balls([expr])
        for bits in precisions(
            bits_for(DIGITS), doublings + 3 * bool(doublings and not self.state)
        ):
            with flint.ctx.workprec(bits):
                if (sign := sign_of(compute()[0])) is not None:
                    return sign
        return None

    def has_value(self, expr: Expr) -> bool:
        with flint.ctx.workprec(4 * bits_for(DIGITS)):
            return bool(self.balls([expr])()[0].is_finite())

    def truth(self, condition: Condition) -> Truth:
        if isinstance(condition, Comparison):
            sign = self.sign(condition.gap)
            defined = sign is not None and all(
                map(self.has_value, (condition.left, condition.right))
            )
            return sign in condition.allowed if defined else None
        join = BALLS.both if condition.every else BALLS.either
        found: Truth = condition.every
        for part in condition.parts:
            if (found := join(found, self.truth(part))) is (not condition.every):
                break
        return found

    def on_a_seam(self) -> bool:
        """Whether a rate may change its formula here."""
        return any(not self.sign(c.gap) and self.has_value(c.gap) for c in self.problem.smooth)


class Examiner:
    """Examines one problem at any values."""

    def __init__(self, problem: Problem):
        self._problem, self._done = problem, dict[frozenset[tuple[Symbol, Expr]], Finding]()
        #: Whether some values met the assumptions.
        self.met = False
        #: How often all the equilibria were sought, which is the costly part.
        self.solves = 0

    def __call__(self, values: Values) -> Finding:
        """`values` holds each parameter of the box; at an equilibrium the states may be absent."""
        key = frozenset(values.items())
        if key not in self._done:
            self._done[key] = Finding()
            with suppress(UndecidedError):
                self._done[key] = self._examined(values)
            self.met |= self._done[key].met
        return self._done[key]

    def _examined(self, values: Values) -> Finding:
        problem, states = self._problem, self._problem.model.states
        place = _Place(problem, values)
        ranges = [c for variable, x in values.items() for c in within(x, problem.box[variable])]
        known = [p for p in conjuncts(problem.given) if not problem.involves_states(p)]
        if not place.truth(all_of(*ranges, *known)):
            return Finding()
        if not problem.at_equilibrium:
            return self._at(place, None)
        parameters = {symbol: x for symbol, x in values.items() if symbol not in states}
        named = {p.symbol: name for name, p in problem.model.parameters.items()}
        model = problem.model.with_values(
            {named[s]: x for s, x in parameters.items() if s in named}
        )
        numbers = Numbers(Rates(model, values_of(model)), DIGITS)
        if all(x in values for x in states) and not problem.counts_equilibria:
            balance = zip(problem.rates.update, states, strict=True)
            if not place.truth(all_of(*(Comparison(f, ZERO, x) for f, x in balance))):
                return Finding()
            point = Point(place.balls(list(states)), seam=place.on_a_seam())
            found = self._at(place, partial(numbers.described, Points([point])))
            return Finding(found.met, False, found.refutation)
        self.solves += 1
        return self._at_equilibria(parameters, numbers)

    def _place(self, parameters: Values, point: Point) -> _Place:
        if point.exact is None:
            return _Place(self._problem, parameters, point.enclose)
        state = zip(self._problem.model.states, point.exact, strict=True)
        return _Place(self._problem, {**parameters, **dict(state)})

    def _at_equilibria(self, parameters: Values, numbers: Numbers) -> Finding:
        problem, points = self._problem, numbers.positive
        places = [self._place(parameters, point) for point in points.found]
        truths = [place.truth(problem.given) for place in places]
        met = [point for point, truth in zip(points.found, truths, strict=True) if truth]
        complete = not points.doubts and None not in truths
        doubt = points.doubts[0] if points.doubts else ""
        if problem.word == "exists":
            absent = Refutation(parameters) if complete and not met else None
            return Finding(True, bool(met), absent, doubt)
        if problem.word in ("unique", "no_equilibrium"):
            if len(met) <= (problem.word == "unique"):
                return Finding(True, complete, None, doubt)
            return Finding(True, False, Refutation(parameters, numbers.described(Points(met))))
        findings = [
            self._at(place, partial(numbers.described, Points([point])))
            for place, point, truth in zip(places, points.found, truths, strict=True)
            if truth
        ]
        refutation = next((f.refutation for f in findings if f.refutation), None)
        settled = complete and all(finding.settled for finding in findings)
        doubt = next(filter(None, [*(finding.doubt for finding in findings), doubt]), "")
        return Finding(any(finding.met for finding in findings), settled, refutation, doubt)

    def _at(
        self, place: _Place, described: Callable[[], tuple[Equilibrium, ...]] | None
    ) -> Finding:
        """At one state."""
        problem = self._problem
        if not place.truth(problem.given) or (problem.uses_slopes and place.on_a_seam()):
            return Finding()
        values = {
            s: x for s, x in place.values.items() if not described or s not in problem.model.states
        }
        if problem.word and described:
            (equilibrium,) = described()
            if equilibrium.stability == problem.word:
                return Finding(True, True)
            refuted = problem.word == "no_equilibrium" or equilibrium.stability != "undecided"
            refutation = Refutation(values, (equilibrium,)) if refuted else None
            return Finding(True, False, refutation, equilibrium.note)
        parts = list(comparisons(problem.conclusion))
        truth = place.truth(problem.conclusion)
        if truth is not False:
            defined = all(place.has_value(part.gap) for part in parts)
            return Finding(bool(truth) or defined, bool(truth))
        failed = next((k for k, part in enumerate(parts) if place.truth(part) is False), None)
        sides: list[Decimal | None] = []
        if failed is not None:
            part, gap = parts[failed], place.exactly(parts[failed].gap)
            exprs = [part.left, part.right, part.gap if gap is None else gap]
            sides = to_digits(place.balls(exprs), DIGITS)
        equilibria = described() if described else ()
        return Finding(True, False, Refutation(values, equilibria, failed, tuple(sides)))
