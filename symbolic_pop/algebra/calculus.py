"""Differentiation through named steps."""

from collections.abc import Mapping, Sequence

import sympy
from sympy import Add, Expr, Mul, S, Symbol
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.special import (
    LargestRoot,
    RealPower,
    as_piecewise,
    power,
    rate_derivative,
)
from symbolic_pop.algebra.steps import Steps


def derivatives(
    exprs: Sequence[Expr], variable: Symbol, steps: Steps, held: Sequence[Symbol] = ()
) -> list[Expr]:
    """The derivatives by one symbol, which may itself be a step. The steps in `held` stay fixed."""
    return directional(exprs, dict.fromkeys(held, S.Zero) | {variable: S.One}, steps)


def directional(
    exprs: Sequence[Expr], direction: Mapping[Symbol, Expr], steps: Steps
) -> list[Expr]:
    """The derivatives along a direction, in forward mode: one new step for each old one."""
    known: dict[Expr, Expr] = dict(direction)

    def slope(node: Expr) -> Expr:
        if node not in known:
            known[node] = chain(node)
        return known[node]

    def chain(node: Expr) -> Expr:
        if isinstance(node, sympy.Min | sympy.Max):
            return slope(as_piecewise(node))
        if isinstance(node, sympy.Piecewise):
            return sympy.Piecewise(*((slope(value), test) for value, test in node.args))
        inner = [(i, d) for i, arg in enumerate(node.args) if (d := slope(arg)) != 0]
        if not inner:
            return S.Zero
        if isinstance(node, LargestRoot):
            root, z = steps.keep(node), sympy.Dummy("z")
            shift = Add(*(d * root ** (len(node.args) - 1 - i) for i, d in inner))
            return -shift / node.polynomial(z).diff(z).xreplace({z: root})
        return Add(*(_partial(node, i) * d for i, d in inner))

    for symbol, definition in steps.where(exprs, direction):
        known[symbol] = steps.keep(slope(definition), "d")
    return [slope(expr) for expr in exprs]


def _partial(node: Expr, i: int) -> Expr:
    """The derivative of an operation by its i-th argument."""
    if node.is_Add:
        return S.One
    if node.is_Mul:
        return Mul(*node.args[:i], *node.args[i + 1 :])
    if node.is_Pow or isinstance(node, RealPower):
        base, exponent = node.args
        # sympy's own x**a * a/x would be 0/0 at x = 0.
        return exponent * power(base, exponent - 1) if i == 0 else node * sympy.log(base)
    if isinstance(node, AppliedUndef):
        return rate_derivative(node, i)
    return node.fdiff(i + 1)
