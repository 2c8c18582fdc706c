"""Expressions and their integrals at all the nodes of a grid, to about 60 digits.

Numbers are flint's, used as plain floating point: only their midpoints count.
"""

import operator
from collections.abc import Mapping, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy
from flint import arb, arb_mat, fmpq
from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.signs import NONNEGATIVE, UnknownFunction
from symbolic_pop.algebra.special import RealPower, Tail, rate_parts

#: The working precision, which leaves 60 digits after a finite difference.
BITS = 420
ORDER = 72

#: A number, or an array of them with one for each node.
Values = Any

middles = np.frompyfunc(arb.mid, 1, 1)


@cache
def chebyshev_rule() -> tuple[Any, arb_mat, arb_mat, arb_mat]:
    """Nodes on [-1, 1], and what takes values to: the last coefficients, ∫ to each node, ∫ to 1."""
    n = ORDER
    cosines = [arb.cos_pi_fmpq(fmpq(m, 2 * n)) for m in range(4 * n)]
    basis = [[cosines[k * (2 * (n - j) - 1) % (4 * n)] for k in range(n + 1)] for j in range(n)]
    analysis = [[basis[j][k] * (2 if k else 1) / n for j in range(n)] for k in range(n)]

    def primitives(T: Sequence[Any]) -> list[Any]:
        higher = [T[k + 1] / (2 * k + 2) - T[k - 1] / (2 * k - 2) for k in range(2, n)]
        return [T[1], T[2] / 4, *higher]

    start = primitives([arb((-1) ** k) for k in range(n + 1)])
    rows = [list(map(operator.sub, primitives(T), start)) for T in [*basis, [arb(1)] * (n + 1)]]
    running = (arb_mat(rows) * arb_mat(analysis)).mid().tolist()
    nodes = np.array([T[1] for T in basis], object)
    return nodes, arb_mat(analysis[-4:]).mid(), arb_mat(running[:-1]), arb_mat(running[-1:])


def applied(rule: arb_mat, values: Any) -> Any:
    """A rule on each panel of a flat array; the result has a row for each panel."""
    columns = arb_mat(len(values) // ORDER, ORDER, list(middles(values))).transpose()
    return np.array((rule * columns).transpose().tolist(), object)


class Grid:
    """Panels of `ORDER` nodes each, by rising age. `jacobian` is d(age)/dt at the nodes."""

    def __init__(self, ages: Any, jacobian: Any):
        self.ages, self.jacobian = ages, jacobian
        self.everywhere = np.arange(len(ages))

    def between(self, low: arb, high: arb | None) -> Any:
        """The nodes of the panels between two of their ends."""
        centres = self.ages[ORDER // 2 :: ORDER]
        inside = [low.mid() < a.mid() and (high is None or a.mid() < high.mid()) for a in centres]
        return np.flatnonzero(np.repeat(inside, ORDER))

    def total(self, values: Values, nodes: Any = None) -> arb:
        """The integral over the panels of these nodes, or over all."""
        scaled = self.jacobian[self.everywhere if nodes is None else nodes] * values
        return applied(chebyshev_rule()[3], scaled).sum() if len(scaled) else arb(0)

    def running(self, values: Values, nodes: Any = None) -> Any:
        """The integral from the start of those panels to each node."""
        scaled = self.jacobian[self.everywhere if nodes is None else nodes] * values
        wholes = applied(chebyshev_rule()[3], scaled)[:, 0]
        before = np.array([arb(0), *np.cumsum(wholes[:-1])], object)
        return (applied(chebyshev_rule()[2], scaled) + before[:, None]).ravel()


class AtNodes:
    """The values of expressions, with `variable` at some nodes of a grid.

    Args:
        constants: The value of each other symbol.
        definitions: Named steps.
    """

    def __init__(
        self,
        constants: Mapping[Any, arb],
        definitions: Mapping[Symbol, Expr],
        functions: Mapping[str, UnknownFunction],
        grid: Grid,
        variable: Symbol,
        nodes: Any = None,
    ):
        self._context = constants, definitions, functions, grid
        self._definitions, self._functions, self._grid = definitions, functions, grid
        self._variable, self._nodes = variable, grid.everywhere if nodes is None else nodes
        self._known: dict[Any, Values] = {**constants, variable: grid.ages[self._nodes]}

    def __call__(self, expr: Expr) -> Values:
        if expr not in self._known:
            self._known[expr] = self._compute(expr)
        return self._known[expr]

    def _at(self, variable: Symbol, nodes: Any) -> "AtNodes":
        other = AtNodes(*self._context, variable, nodes)
        other._known |= {
            k: v for k, v in self._known.items() if k in self._definitions and not np.ndim(v)
        }
        return other

    def _compute(self, node: Expr) -> Values:
        if node.is_Rational:
            return arb(fmpq(node.p, node.q))
        if node.is_Symbol:
            return self(self._definitions[node])
        if node.is_Add or node.is_Mul:
            parts = sorted(map(self, node.args), key=np.ndim)
            return reduce(np.add if node.is_Add else np.multiply, parts)
        if node.is_Pow or isinstance(node, RealPower):
            base, exponent = node.args
            if exponent.is_Integer:
                return middles(self(base)) ** int(exponent)
            return np.power(self(base), self(exponent))
        if isinstance(node, sympy.Piecewise):
            return self._piecewise(node)
        if isinstance(node, sympy.Integral):
            return self._integral(node.function, *node.limits[0])
        return self._function(node)

    def _function(self, node: Expr) -> Values:
        if node in (sympy.E, sympy.pi):
            return arb(1).exp() if node is sympy.E else arb.pi()
        if isinstance(node, Tail):
            return self(node.elementary())
        if isinstance(node, AppliedUndef):
            return self._stand_in(node)
        args = [self(arg) for arg in node.args]
        if isinstance(node, sympy.Min | sympy.Max):
            return reduce(np.frompyfunc(arb.min if node.func is sympy.Min else arb.max, 2, 1), args)
        if node.func not in (sympy.exp, sympy.log, sympy.tanh):
            raise ArithmeticError(f"{node.func.__name__} cannot be evaluated")
        return getattr(np, node.func.__name__)(args[0])

    def _stand_in(self, call: AppliedUndef) -> Values:
        """A positive function with the declared value at 0 and sign of slope."""
        name, positions = rate_parts(call)
        declared = self._functions[name]
        start = arb(1) if declared.at_zero is None else self(declared.at_zero)
        rising = declared.slope <= NONNEGATIVE or start.is_zero()
        amplitude = arb(-0.75) if rising else start / 2
        rates = [arb(3 + k + sum(name.encode()) % 5) / 16 for k in range(len(call.args))]
        wave = np.exp(-sum(self(u) * rate for rate, u in zip(rates, call.args, strict=True)))
        if positions:
            return wave * reduce(operator.mul, (-rates[k] for k in positions), amplitude)
        return (wave - 1) * amplitude + start

    def _holds(self, test: Expr) -> Any:
        if test.is_Relational:
            gap = middles(self(test.lhs - test.rhs))
            signs = np.frompyfunc(lambda x: (x > 0) - (x < 0), 1, 1)(gap)
            return np.isin(np.asarray(signs, int), [s for s in (-1, 0, 1) if test.func(s, 0)])
        truths = [self._holds(arg) for arg in test.args]
        if isinstance(test, sympy.ITE):
            return np.where(*truths)
        if isinstance(test, sympy.Not):
            return ~truths[0]
        if isinstance(test, sympy.And | sympy.Or):
            return reduce(operator.and_ if test.func is sympy.And else operator.or_, truths)
        return np.bool_(bool(test))

    def _piecewise(self, node: Expr) -> Values:
        result, open_ = np.full(len(self._nodes), arb("nan")), np.ones(len(self._nodes), bool)
        for value, test in node.args:
            holds = self._holds(test)
            if not np.ndim(holds) and open_.all():
                if holds:
                    return self(value)
            elif (chosen := open_ & holds).any():
                result[chosen] = self._at(self._variable, self._nodes[chosen])(value)
                open_ &= ~chosen
        return result

    def _integral(self, f: Expr, variable: Symbol, low: Expr, high: Expr) -> Values:
        if high != self._variable:
            nodes = self._grid.between(self(low), None if high is sympy.oo else self(high))
            return self._grid.total(self._at(variable, nodes)(f), nodes) if len(nodes) else arb(0)
        nodes = self._grid.between(self(low), None)
        nodes = nodes[nodes // ORDER <= self._nodes.max() // ORDER]
        result = np.full(len(self._grid.ages), arb("nan"))
        if len(nodes):
            result[nodes] = self._grid.running(self._at(variable, nodes)(f), nodes)
        return result[self._nodes]
