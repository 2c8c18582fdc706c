"""Which subexpressions get a variable: the named steps, the repeated and the long.

Nothing is rewritten. A printer is told the variable of each chosen node, so the code computes
the very expressions that the verifier saw.
"""

from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence

import sympy
from sympy import Basic, Expr, Symbol

from symbolic_pop.algebra.special import Tail

_LONGEST = 24


def is_negated(node: Basic) -> bool:
    """Whether the node is printed as a minus sign and its opposite."""
    return bool((node.is_Mul or node.is_Rational) and node.as_coeff_Mul()[0] < 0)


def is_reciprocal(node: Basic) -> bool:
    """Whether the node is printed as a division by its inverse."""
    return bool(node.is_Pow and node.exp.is_Rational and node.exp < 0)


def operands(node: Basic) -> Sequence[Basic]:
    """The arguments that are computed. A Tail's orders and W's branch are part of the name."""
    if isinstance(node, sympy.LambertW):
        return node.args[:1]
    return node.args[2:] if isinstance(node, Tail) else node.args


def _values(node: Basic) -> Iterator[Expr]:
    """The values that printing the node asks for, under signs, divisions and conditions."""
    if is_negated(node):
        yield from _values(-node)
    elif is_reciprocal(node):
        yield from _values(sympy.Pow(node.base, -node.exp))
    elif not isinstance(node, Expr):
        for arg in node.args:
            yield from _values(arg)
    elif node.args:
        yield node


def _parts(node: Expr) -> list[Expr]:
    return [value for arg in operands(node) for value in _values(arg)]


def schedule(
    outputs: Sequence[Expr], where: Sequence[tuple[Symbol, Expr]], wanted: Container[Expr] = ()
) -> list[tuple[Symbol | None, Expr]]:
    """The assignments in order: a step with its definition, or None with a node to be named.

    Nodes in `wanted` get a variable even if they are short and used once.
    """
    roots: list[tuple[Symbol | None, Expr]] = [*where, *((None, expr) for expr in outputs)]
    uses: Counter[Expr] = Counter()
    order: list[Expr] = []

    def visit(node: Expr) -> None:
        uses[node] += 1
        if uses[node] == 1:
            for part in _parts(node):
                visit(part)
            order.append(node)

    ends = []
    for _, expr in roots:
        for value in _values(expr):
            visit(value)
        ends.append(len(order))
    chosen = _chosen(order, uses, wanted)
    assignments: list[tuple[Symbol | None, Expr]] = []
    for (symbol, expr), start, end in zip(roots, [0, *ends], ends, strict=False):
        new = (node for node in order[start:end] if node in chosen)
        assignments += [(None, node) for node in new if symbol is None or node != expr]
        if symbol is not None:
            assignments.append((symbol, expr))
    return assignments


def _chosen(order: Sequence[Expr], uses: Mapping[Expr, int], wanted: Container[Expr]) -> set[Expr]:
    chosen = {node for node in order if uses[node] > 1 or node in wanted}
    lengths: dict[Expr, int] = {}
    for node in order:
        inline = sorted((p for p in _parts(node) if p not in chosen), key=lengths.__getitem__)
        length = len(node.args) + sum(lengths[part] - 1 for part in inline)
        while length > _LONGEST and inline and lengths[inline[-1]] > 3:
            length -= lengths[inline[-1]] - 1
            chosen.add(inline.pop())
        lengths[node] = length
    return chosen
