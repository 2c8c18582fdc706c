"""Every positive root of one equation, with a proof that there are no others."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial
from itertools import islice

import flint
from flint import arb
from sympy import Expr, Rational, S, Symbol

from symbolic_pop.algebra.balls import BALLS, sign_of
from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.rational import is_identically_zero
from symbolic_pop.algebra.signs import ZERO as ZERO_SIGN
from symbolic_pop.algebra.signs import Signs
from symbolic_pop.algebra.special import Positive
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.numeric.asymptotic import Asymptotics
from symbolic_pop.numeric.intervals import INFINITY, INTERVALS, ZERO, EmptyError, Interval, cut
from symbolic_pop.numeric.polynomials import numerator, positive_roots

_MOST_OPERATIONS = 400_000
_MOST_SPANS = 12_000
_HIGHEST_MULTIPLICITY = 4
_FARTHEST = 10_000  # binary orders of magnitude


@dataclass(frozen=True)
class Root:
    """One solution.

    Attributes:
        enclose: Balls around its coordinates, as tight as the working precision allows.
        exact: Its coordinates, if they are known to be rational.
        tangent: Whether it is a multiple root.
    """

    enclose: Callable[[], list[arb]]
    exact: tuple[Rational, ...] | None = None
    tangent: bool = False

    @staticmethod
    def at(*point: Rational, tangent: bool = False) -> "Root":
        """A root with rational coordinates."""
        return Root(lambda: [BALLS.number(x) for x in point], point, tangent)


@dataclass
class Roots:
    """The roots found. The list is complete exactly when there are no `doubts`."""

    found: list[Root] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def exact_value(expr: Expr, point: dict[Symbol, Expr], signs: Signs) -> Expr:
    """The expression at a rational point; it is 0 only if that is proved."""

    def plain(node: Expr) -> Expr:
        return node.args[0] if isinstance(node, Positive) else signs.settle(node)

    (value,) = signs.steps.substitute([expr], point, plain)
    written = signs.steps.unfold(value, 2_000)
    if written is not None and not is_undefined(written) and is_identically_zero(written):
        return S.Zero
    return value if written is None else written


def scalar_roots(
    equation: Expr, u: Symbol, guards: Sequence[Expr], signs: Signs, bits: int
) -> Roots:
    """The roots on (0, ∞). Some at which a guard is not positive may be left out."""
    poly = numerator(equation, u, signs.steps)
    if poly is None:
        return _Isolation(equation, u, guards, signs).roots(bits)
    if poly.is_zero():
        return Roots(doubts=["the equation holds identically, so the equilibria form a continuum"])
    found = []
    for part, count in poly.factor()[1]:
        if part.degree() == 1 and (x := Rational(-int(part[0]), int(part[1]))) > 0:
            found.append(Root.at(x, tangent=count > 1))
        elif part.degree() > 1:
            listed = cache(partial(positive_roots, part))
            for k in range(len(listed(flint.ctx.prec))):
                found.append(Root(partial(_kth, listed, k), None, count > 1))
    return Roots(found)


def _kth(listed: Callable[[int], list[arb]], k: int) -> list[arb]:
    return [listed(flint.ctx.prec)[k]]


class _Isolation:
    """Subdivision: a span is dropped if it cannot hold a root, and kept if it holds just one."""

    def __init__(self, equation: Expr, u: Symbol, guards: Sequence[Expr], signs: Signs):
        self._u, self._signs = u, signs
        self._exprs = [equation]
        self._tapes = [Tape([equation], [u], signs.steps)]
        self._guarded = Tape([equation, *map(Positive, guards)], [u], signs.steps)
        self._spent = 0
        self._multiplicity = cache(self._multiplicity_at)

    def _derivative(self, k: int) -> Tape:
        while len(self._tapes) <= k:
            self._exprs += derivatives(self._exprs[-1:], self._u, self._signs.steps)
            self._tapes.append(Tape(self._exprs[-1:], [self._u], self._signs.steps))
        self._spent += len(self._tapes[k])
        return self._tapes[k]

    def _over(self, k: int, span: Interval) -> Interval:
        result: Interval = self._derivative(k).run(INTERVALS, [span])[0]
        return result

    def _at(self, k: int, x: arb) -> arb:
        return self._derivative(k).run(BALLS, [x])[0]

    def roots(self, bits: int) -> Roots:
        """Breadth first, so that one hard place does not use up the budget of the others."""
        pending, spans = deque([Interval(ZERO, INFINITY)]), 0
        roots: list[tuple[arb, Root]] = []
        budget = max(_MOST_OPERATIONS, 2_000 * len(self._guarded))
        for precision in (bits, 4 * bits):
            with flint.ctx.workprec(precision):
                stuck = []
                while pending:
                    span, spans = pending.popleft(), spans + 1
                    if spans > _MOST_SPANS or self._spent > budget:
                        stuck.append(span)
                    elif (found := self._decide(span)) is not None:
                        roots += [(span.low, root) for root in found]
                    elif not _is_tiny(span, precision // 3):
                        middle = cut(span)
                        pending += [span._replace(low=middle), span._replace(high=middle)]
                    else:
                        stuck.append(span)
                pending = deque(_joined(stuck))
        ordered = [root for _, root in sorted(roots, key=lambda pair: pair[0])]
        return Roots(ordered, [*map(_doubt, islice(pending, 3))])

    def _decide(self, span: Interval) -> list[Root] | None:
        try:
            self._spent += len(self._guarded)
            value = self._guarded.run(INTERVALS, [span])[0]
            if value.sign:
                return []
            if span.low.is_zero() or not span.high.is_finite():
                return [] if self._end_is_empty(span) else None
            if value.rough or span.high > 4 * span.low:
                return None
            return self._by_slope(span)
        except EmptyError:
            return []

    def _end_is_empty(self, span: Interval) -> bool:
        at_zero = span.low.is_zero()
        start = (1 / span.high).lower() if at_zero and span.high.is_finite() else span.low
        if not start > 1:
            return False
        tail = Asymptotics(start)
        self._spent += 5 * len(self._guarded)
        if self._guarded.run(tail, [tail.variable(at_zero)])[0].factor.sign:
            return True
        return at_zero and self._only_root(S.Zero, span)

    def _by_slope(self, span: Interval) -> list[Root] | None:
        middle = span.ball().mid()
        offset = INTERVALS.subtract(span, Interval(middle, middle))
        slope = self._over(1, span)
        if slope.rough:
            return None
        if not slope.sign and not (bend := self._over(2, span)).rough:
            centre = Interval.around(self._at(1, middle))
            slope = slope.meet(INTERVALS.add(centre, INTERVALS.multiply(bend, offset)))
        centre = Interval.around(self._at(0, middle))
        if INTERVALS.add(centre, INTERVALS.multiply(slope, offset)).sign:
            return []
        if not slope.sign:
            simple = _simplest(span) if _is_tiny(span, 24) else None
            if simple is not None and self._only_root(simple, span):
                return [Root.at(simple, tangent=self._multiplicity(simple) > 1)]
            return None
        ends = [sign_of(self._at(0, end)) for end in span[:2]]
        if not all(ends):
            return None
        if ends[0] == ends[1]:
            return []
        refined = _Bracket(self._at, span, slope.sign)
        simple = _simplest(Interval.around(refined.enclose()[0]))
        if simple is not None and self._multiplicity(simple):
            return [Root.at(simple)]
        return [Root(refined.enclose)]

    def _multiplicity_at(self, x: Rational) -> int:
        """How many derivatives are proved to vanish at x, the equation itself included."""
        for k in range(_HIGHEST_MULTIPLICITY):
            if self._at(k, BALLS.number(x)) != 0:  # true only if the ball is clear of zero
                return k
            if self._signs(exact_value(self._exprs[k], {self._u: x}, self._signs)) != ZERO_SIGN:
                return k
        return _HIGHEST_MULTIPLICITY

    def _only_root(self, x: Rational, span: Interval) -> bool:
        """By Taylor's theorem: k derivatives vanish at x, and the next one nowhere in the span."""
        k = self._multiplicity(x)
        if not k:
            return False
        derivative = self._over(k, span)
        return bool(derivative.sign) and not derivative.rough


class _Bracket:
    """A span on which the equation is monotone and changes sign."""

    def __init__(self, at: Callable[[int, arb], arb], span: Interval, slope: int):
        self._at, self._slope = at, slope
        self._low, self._high = span.low, span.high

    def _probe(self, x: arb) -> bool:
        side = sign_of(self._at(0, x)) if self._low < x < self._high else None
        if side:
            self._low, self._high = (x, self._high) if side != self._slope else (self._low, x)
        return bool(side)

    def enclose(self) -> list[arb]:
        """Interval Newton steps, and bisection where they gain too little."""
        for _ in range(flint.ctx.prec):
            span = Interval(self._low, self._high)
            if _is_tiny(span, flint.ctx.prec - 16):
                break
            middle = span.ball().mid()
            newton = middle - self._at(0, middle) / self._at(1, span.ball())
            self._low, self._high, _ = span.meet(Interval.around(newton))
            halved = 2 * (self._high - self._low) < span.high - span.low
            if not halved and not self._probe(cut(Interval(self._low, self._high))):
                break
        return [self._low.union(self._high)]


def _is_tiny(span: Interval, bits: int) -> bool:
    far = arb(2) ** _FARTHEST
    if span.low > far or span.high * far < 1:
        return True
    return bool(span.high - span.low < span.low * arb(2) ** -bits)


def _simplest(span: Interval) -> Rational | None:
    """A rational in the span that is far shorter than chance would give."""
    mantissa, exponent = span.ball().mid().man_exp()
    bits = span.ball().rel_accuracy_bits()
    if abs(exponent) > 2 * _FARTHEST or bits < 8:
        return None
    middle = Fraction(int(mantissa)) * Fraction(2) ** int(exponent)
    limit = 2 ** min(bits // 3, 200)
    guess = (
        middle.limit_denominator(limit) if middle > 1 else 1 / (1 / middle).limit_denominator(limit)
    )
    simple = Rational(guess.numerator, guess.denominator)
    with flint.ctx.workprec(2 * flint.ctx.prec):
        ball = BALLS.number(simple)
    return simple if span.low <= ball <= span.high else None


def _joined(spans: Sequence[Interval]) -> list[Interval]:
    joined: list[Interval] = []
    for span in sorted(spans, key=lambda s: s.low):
        if joined and joined[-1].high == span.low:
            span = span._replace(low=joined.pop().low)
        joined.append(span)
    return joined


def _doubt(span: Interval) -> str:
    low, high = (end.str(6, radius=False) for end in span[:2])
    if span.low.is_zero() and not span.high.is_finite():
        return "the equation could not be bounded closely enough to count its roots"
    if not span.high.is_finite():
        return f"equilibria could not be excluded at densities above {low}"
    if span.low.is_zero():
        return f"equilibria could not be excluded at densities below {high}"
    if low == high:
        return (
            f"at a density of {low} the equation comes too near to a tangency or a pole to count "
            "its roots"
        )
    return f"equilibria could not be counted at densities from {low} to {high}"
