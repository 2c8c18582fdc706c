"""One species' life as stages, on each of which both vital rates have a single formula."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import pairwise, product
from typing import NamedTuple

import flint
from flint import arb
from sympy import Dummy, Expr, S, Symbol, oo

from symbolic_pop.algebra.balls import sign_of
from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.steps import Steps, symbols_in, transform
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.age.cases import Cases
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.arithmetic import ANALYTIC, OldAge
from symbolic_pop.numeric.intervals import INFINITY, INTERVALS, ZERO, EmptyError, Interval, cut

_MOST_SPANS = 600


class Piece:
    """Smooth rates. The tape gives birth, death, their scaled slopes, in this order."""

    def __init__(self, schedule: "Schedule", birth: Expr, death: Expr):
        self._schedule, self._steps = schedule, Steps(schedule.taken)
        slopes = [
            scale * derivatives([rate], variable, self._steps)[0]
            for rate in (birth, death)
            for variable, scale in zip(schedule.variables, schedule.scales, strict=True)
        ]
        self._exprs = [birth, death, *slopes]
        self.tape = Tape(self._exprs, schedule.inputs, self._steps)

    @cached_property
    def backwards(self) -> Tape:
        """The same, with the time left to the maximum age in place of the age."""
        age, oldest = self._schedule.inputs[0], self._schedule.max_age
        exprs = [transform(expr, {age: oldest - age}) for expr in self._exprs]
        return Tape(exprs, self._schedule.inputs, self._steps)


class Stage(NamedTuple):
    """The ages from `low` to `high`.

    Attributes:
        masses: Where a jump at `low` moves with the variables, the slopes of birth and then of
            death hold point masses there. Empty if none does.
    """

    low: arb
    high: arb
    piece: Piece
    masses: tuple[arb, ...]


class _Edge(NamedTuple):
    """An age, and its scaled slope by each variable."""

    age: arb
    speeds: list[arb]


class _Run(NamedTuple):
    """One formula of one rate, from an edge on."""

    low: arb
    rate: Expr
    speeds: list[arb]


class Schedule:
    """The rates of species i, and their slopes by some variables.

    A *point* holds a value for each size, for each extra symbol, and then a scale for each
    variable, by which the slopes are multiplied.

    Args:
        extra: Symbols without a value, besides the age and the sizes.
        discount: Added to the death rate.
        lifetime: Whether the integral of survival is wanted, and so has to converge.
    """

    def __init__(
        self,
        rates: AgeRates,
        i: int,
        variables: Sequence[Symbol] = (),
        extra: Sequence[Symbol] = (),
        *,
        discount: Expr = S.Zero,
        lifetime: bool = True,
    ):
        self.name, self.max_age, self.lifetime = rates.sizes[i].name, rates.max_age, lifetime
        self.variables, self.scales = tuple(variables), [Dummy("scale") for _ in variables]
        self.inputs = (rates.age, *rates.sizes, *extra, *self.scales)
        self.taken = [symbol.name for symbol in self.inputs]
        self._cases = [Cases(r, rates.age) for r in (rates.birth[i], rates.death[i] + discount)]
        self._piece = cache(lambda birth, death: Piece(self, birth, death))
        self._switch = cache(lambda gap: _Switch(gap, self))
        self._tape = cache(lambda expr: Tape([expr], self.inputs, Steps()))

    def value(self, expr: Expr, age: arb, point: Sequence[arb]) -> arb:
        """An expression in the inputs."""
        return self._tape(expr).run(ANALYTIC, [age, *point])[0]

    def stages(self, point: Sequence[arb]) -> list[Stage]:
        """The stages at a point, by rising age."""
        end = INFINITY if self.max_age is oo else self.value(self.max_age, ZERO, point)
        still = [ZERO] * len(self.variables)
        ends = _Edge(ZERO, still), _Edge(end, still)
        pending = [list(self._runs(cases, *ends, point)) for cases in self._cases]
        rates: list[Expr] = [S.Zero, S.Zero]
        stages: list[Stage] = []
        while any(pending):
            low = min((runs[0].low for runs in pending if runs), key=arb.mid)
            masses = [still, still]
            for k, runs in enumerate(pending):
                if runs and runs[0].low.overlaps(low):
                    run = runs.pop(0)
                    low = low.union(run.low)
                    if not all(speed.is_zero() for speed in run.speeds):
                        drop = self.value(rates[k] - run.rate, run.low, point)
                        masses[k] = [drop * speed for speed in run.speeds]
                    rates[k] = run.rate
            moving = (*masses[0], *masses[1])
            moving = () if all(mass.is_zero() for mass in moving) else moving
            piece = self._piece(*rates)
            if not (stages and stages[-1].piece is piece):
                stages[-1:] = [stage._replace(high=low) for stage in stages[-1:]]
                stages.append(Stage(low, end, piece, moving))
        return stages

    def _runs(self, cases: Cases, low: _Edge, high: _Edge, point: Sequence[arb]) -> Iterator[_Run]:
        if cases.gap is None:
            yield _Run(low.age, cases.rate, low.speeds)
            return
        switch = self._switch(cases.gap)
        for start, stop in pairwise([low, *switch.crossings(low, high, point), high]):
            inside = cut(Interval(start.age.upper(), stop.age.lower()))
            side = sign_of(self.value(cases.gap, inside, point))
            if side is None or (side == 0 and switch.moves):
                raise switch.undecided()
            yield from self._runs(cases.side(side), start, stop, point)


class _Switch:
    """A smooth expression at whose zeros a rate changes its formula."""

    def __init__(self, gap: Expr, schedule: Schedule):
        self._gap, self._schedule, self._age = gap, schedule, schedule.inputs[0]
        steps = Steps(schedule.taken)
        self._slope = derivatives([gap], self._age, steps)[0]
        self._drifts = [derivatives([gap], v, steps)[0] for v in schedule.variables]
        self.moves = any(drift != 0 for drift in self._drifts)
        self._tape = Tape([gap, self._slope], schedule.inputs, steps)

    def undecided(self) -> UndecidedError:
        """The error for a zero that cannot be placed."""
        return UndecidedError(
            f"a rate of {self._schedule.name} changes its formula where {as_text(self._gap)} = 0, "
            "and this point lies on such an edge, or too near to tell the side"
        )

    def _edge(self, age: arb, point: Sequence[arb]) -> _Edge:
        speeds = [
            self._schedule.value(-scale * drift / self._slope, age, point) if drift != 0 else ZERO
            for drift, scale in zip(self._drifts, self._schedule.scales, strict=True)
        ]
        return _Edge(age, speeds)

    def crossings(self, low: _Edge, high: _Edge, point: Sequence[arb]) -> list[_Edge]:
        """The zeros strictly between two edges."""
        if self._age not in symbols_in(self._slope):
            start, slope = self._tape.run(ANALYTIC, [ZERO, *point])
            zeros = [] if slope.is_zero() else [-start / slope]
        else:
            whole = Interval(low.age.lower(), high.age.upper())
            zeros = sorted(self._isolated(whole, point), key=arb.mid)
        if not all(zero.is_finite() for zero in zeros):
            raise self.undecided()
        edges = [self._edge(zero, point) for zero in zeros]
        for edge, end in product(edges, (low, high)):
            # Two edges that meet and part again make a kink, where there is no slope.
            meets = end.age.is_finite() and edge.age.overlaps(end.age)
            if meets and not all(map(arb.overlaps, edge.speeds, end.speeds)):
                raise self.undecided()
        return [edge for edge in edges if low.age < edge.age < high.age]

    def _isolated(self, whole: Interval, point: Sequence[arb]) -> Iterator[arb]:
        others, pending = [Interval.around(x) for x in point], [whole]
        for _ in range(_MOST_SPANS):
            if not pending:
                return
            span = pending.pop()
            try:
                value, slope = self._tape.run(INTERVALS, [span, *others])
            except EmptyError:
                break
            if not span.bounded and span.low > 1:
                value = OldAge(self._tape, others, span.low).growths[0].factor
            if value.sign:
                continue
            if slope.sign and span.bounded and not value.rough:
                yield from self._refined(span, point)
            else:
                middle = cut(span)
                pending += [span._replace(low=middle), span._replace(high=middle)]
        raise self.undecided()

    def _refined(self, span: Interval, point: Sequence[arb]) -> Iterator[arb]:
        """The zero of a span on which the gap is monotone, by the interval Newton method."""
        others = [Interval.around(x) for x in point]
        for _ in range(flint.ctx.prec):
            middle = span.ball().mid()
            value = Interval.around(self._tape.run(ANALYTIC, [middle, *point])[0])
            step = INTERVALS.divide(value, self._tape.run(INTERVALS, [span, *others])[1])
            narrower = span.meet(INTERVALS.subtract(Interval(middle, middle), step))
            if narrower.low > narrower.high:
                return
            if not value.sign and narrower.high - narrower.low > (span.high - span.low) / 4:
                break
            span = narrower
            if span.low == span.high:
                break
        yield span.ball()
