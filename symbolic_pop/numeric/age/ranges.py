"""Expressions in the age and the sizes, bounded on cells of age for all sizes in a box."""

from collections.abc import Iterable, Sequence

import numpy as np
import sympy
from flint import arb
from sympy import Expr, Symbol, oo

from symbolic_pop.algebra.removable import Origin
from symbolic_pop.algebra.steps import Steps, symbols_in, transform
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.arithmetic import OldAge, Tails
from symbolic_pop.numeric.age.bounds import Bounds, in_doubles
from symbolic_pop.numeric.age.profile import Profile
from symbolic_pop.numeric.asymptotic import Growth
from symbolic_pop.numeric.intervals import WHOLE, Interval
from symbolic_pop.numeric.spans import Span, outward

#: A range for each size.
Box = tuple[Interval, ...]


def _hoisted(exprs: Iterable[Expr], age: Symbol) -> tuple[list[Expr], dict[Expr, Symbol]]:
    """The expressions with a new symbol for each largest part that varies but holds no age."""
    parts: dict[Expr, Symbol] = {}

    def named(part: Expr) -> Expr:
        return parts.setdefault(part, sympy.Dummy("c")) if symbols_in(part) else part

    def visit(node: Expr) -> Expr:
        if isinstance(node, Expr) and age not in symbols_in(node):
            return named(node)
        if node.is_Add:
            still, moving = node.as_independent(age, as_Add=True)
            return named(still) + sympy.Add(*map(visit, sympy.Add.make_args(moving)))
        if node.is_Mul or isinstance(node, sympy.exp):
            still, moving = sympy.S.One, sympy.S.One
            for factor in sympy.Mul.make_args(node):
                if isinstance(factor, sympy.exp):
                    fixed, rest = factor.exp.as_independent(age, as_Add=True)
                    fixed, rest = (fixed, rest) if symbols_in(fixed) else (0, factor.exp)
                    still, moving = still * sympy.exp(fixed), moving * sympy.exp(visit(rest))
                elif age in symbols_in(factor):
                    moving *= visit(factor)
                else:
                    still *= factor
            return named(still) * moving
        return transform(node, {arg: visit(arg) for arg in node.args})

    return [visit(expr) for expr in exprs], parts


class Grid:
    """Cells of age, narrow where the profiles have weight. Beyond the last lies the tail.

    Without a maximum age, the cells reach `stretch` times as far as the profiles do.
    """

    def __init__(
        self, profiles: Sequence[Profile], max_age: Expr, count: int, stretch: float = 1e6
    ):
        marks = [np.zeros(1)]
        for profile in profiles:
            births = np.abs(profile.rates[0]) / max(abs(profile.R), 1e-300)
            density = np.sqrt(profile.survival * (1 / profile.lifetime + births))
            share = np.cumsum(density * profile.weights)
            wanted = np.linspace(0, share[-1], count // len(profiles))
            marks += [np.interp(wanted, share, profile.ages.ravel()), profile.starts]
            marks += [np.outer(profile.breaks, [1 - 1e-9, 1 + 1e-9]).ravel()]
        known = np.concatenate(marks)
        end = stretch * max(known.max(), 1) if max_age is oo else float(max_age)
        spread = np.geomspace(end * (1e-18 if max_age is oo else 1e-9), end, count // 4)
        known = np.concatenate([known, spread, np.linspace(0, end, count // 8)])
        edges = np.unique(known[known < end * (1 - 1e-12)])
        last = Span(end, end) if max_age is oo else outward(end, end)
        self.ages = Span(edges, np.append(edges[1:], last.high))
        self.widths = outward(np.diff(edges, append=last.low), self.ages.high - edges)
        self.tail = arb(end) if max_age is oo else None


class Ranges:
    """Expressions in the age and the sizes, bounded on each cell for all sizes in a box."""

    def __init__(self, exprs: Iterable[Expr], rates: AgeRates):
        outer, parts = _hoisted(exprs, rates.age)
        regular = Origin(rates.sizes, rates.signs).regular
        self._inner = Tape(map(regular, parts), rates.sizes, Steps())
        self._outer = Tape(outer, [rates.age, *parts.values()], Steps())

    def coefficients(self, box: Box) -> list[Interval]:
        """The parts that hold no age. Toward 0 and infinity they are bounded by their growth."""
        found = [WHOLE] * len(self._inner.outputs)
        ends = [k for k, s in enumerate(box) if not s.bounded and s.low > 1]
        ends += [k for k, s in enumerate(box) if s.low.is_zero() and 0 < s.high < 1]
        for k in [None, *ends]:
            inputs, tails = list(map(Growth, box)), Tails(arb(2))
            if k is not None:
                tails = Tails((1 / box[k].high).lower() if box[k].bounded else box[k].low)
                inputs[k] = tails.variable(reciprocal=box[k].bounded)
            try:
                growths = self._inner.run(tails, inputs)
            except ArithmeticError:
                continue
            found = [span.meet(tails.plain(g)) for span, g in zip(found, growths, strict=True)]
        return found

    def on_cells(self, coefficients: Sequence[Interval], grid: Grid) -> list[Span]:
        """A bound for each expression and cell."""
        bounds = self._outer.run(Bounds(), [grid.ages, *map(in_doubles, coefficients)])
        zero = np.zeros_like(grid.ages.low)
        return [Span(low + zero, high + zero) for low, high in bounds]

    def beyond(self, coefficients: Sequence[Interval], start: arb) -> OldAge:
        """The expressions from that age on."""
        return OldAge(self._outer, coefficients, start)
