"""Expressions compiled to a list of operations that any arithmetic can run.

No source text is generated or evaluated. An arithmetic is an object with one method for each
operation that `Tape` emits; `Arithmetic` lists them.
"""

from collections.abc import Iterable, Sequence
from functools import cache, partial, reduce
from typing import Any, NamedTuple, Protocol

import sympy
from sympy import Expr, Rational, Symbol
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.special import LargestRoot, Positive, RealPower, Tail
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.errors import UndecidedError


class Arithmetic(Protocol):
    """The operations of smooth formulas. Fixed arguments come before the operands.

    An arithmetic that also runs piecewise formulas has ``less``, ``less_equal``, ``equal``,
    ``both``, ``either``, ``negation``, ``select(test, a, b)``, ``minimum`` and ``maximum``; one
    that runs closed forms has ``lambertw(branch, a)`` and ``largest_root(*coefficients)``.
    """

    def number(self, value: Rational, /) -> Any: ...
    def pi(self) -> Any: ...
    def undefined(self) -> Any: ...
    def add(self, a: Any, b: Any, /) -> Any: ...
    def subtract(self, a: Any, b: Any, /) -> Any: ...
    def negate(self, a: Any, /) -> Any: ...
    def multiply(self, a: Any, b: Any, /) -> Any: ...
    def divide(self, a: Any, b: Any, /) -> Any: ...
    def raise_to(self, exponent: Rational, a: Any, /) -> Any: ...
    def power(self, a: Any, b: Any, /) -> Any: ...
    def exp(self, a: Any, /) -> Any: ...
    def log(self, a: Any, /) -> Any: ...
    def tanh(self, a: Any, /) -> Any: ...
    def tail(self, kind: type[Tail], k: int, d: int, a: Any, /) -> Any: ...
    def positive(self, a: Any, /) -> Any: ...


class Operation(NamedTuple):
    """One step of a tape. Its result takes the next slot."""

    name: str
    fixed: tuple[Any, ...]
    operands: tuple[int, ...]


_U = Symbol("u")
_UNARY = {
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.tanh: "tanh",
    Positive: "positive",
    sympy.Not: "negation",
}
_FOLDED = {sympy.Min: "minimum", sympy.Max: "maximum", sympy.And: "both", sympy.Or: "either"}


class Tape:
    """Outputs as functions of inputs, each shared subexpression computed once.

    The first slots hold the inputs. An input may be a step, whose definition is then ignored.
    """

    def __init__(self, outputs: Iterable[Expr], inputs: Sequence[Symbol], steps: Steps):
        exprs = list(outputs)
        self.inputs = tuple(inputs)
        self.operations: list[Operation] = []
        self._slots: dict[Any, int] = {symbol: i for i, symbol in enumerate(inputs)}
        for symbol, definition in steps.where(exprs, set(inputs)):
            self._slots[symbol] = self._slot(definition)
        self.outputs = [self._slot(expr) for expr in exprs]

    def __len__(self) -> int:
        return len(self.operations)

    def run(self, arithmetic: Arithmetic, inputs: Iterable[Any]) -> list[Any]:
        """The outputs in the given arithmetic."""
        slots = list(inputs)
        for name, fixed, operands in self.operations:
            slots.append(getattr(arithmetic, name)(*fixed, *[slots[i] for i in operands]))
        return [slots[i] for i in self.outputs]

    def _emit(self, name: str, *operands: int, fixed: tuple[Any, ...] = ()) -> int:
        operation = Operation(name, fixed, operands)
        if operation not in self._slots:
            self._slots[operation] = len(self.inputs) + len(self.operations)
            self.operations.append(operation)
        return self._slots[operation]

    def _fold(self, name: str, nodes: Iterable[Expr]) -> int:
        return reduce(partial(self._emit, name), map(self._slot, nodes))

    def _slot(self, node: Expr) -> int:
        if node not in self._slots:
            self._slots[node] = self._compile(node)
        return self._slots[node]

    def _compile(self, node: Expr) -> int:
        if node.is_Rational:
            return self._emit("number", fixed=(node,))
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul or (node.is_Pow and node.exp.is_Rational and node.exp < 0):
            return self._product(node)
        if node.is_Pow or isinstance(node, RealPower):
            base, exponent = node.args
            if exponent.is_Rational:
                return self._emit("raise_to", self._slot(base), fixed=(exponent,))
            return self._emit("power", self._slot(base), self._slot(exponent))
        if node.func in _UNARY:
            return self._emit(_UNARY[node.func], self._slot(node.args[0]))
        if node.func in _FOLDED:
            return self._fold(_FOLDED[node.func], node.args)
        if node.is_Relational:
            return self._comparison(node)
        return self._special(node)

    def _sum(self, node: Expr) -> int:
        minus = [-term for term in node.args if term.as_coeff_Mul()[0] < 0]
        plus = [term for term in node.args if not term.as_coeff_Mul()[0] < 0]
        if not plus:
            return self._emit("negate", self._fold("add", minus))
        total = self._fold("add", plus)
        return self._emit("subtract", total, self._fold("add", minus)) if minus else total

    def _product(self, node: Expr) -> int:
        top, bottom = [], []
        for factor in sympy.Mul.make_args(node):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                bottom.append(sympy.Pow(factor.base, -factor.exp))
            elif factor != -1:
                top.append(factor)
        slot = self._fold("multiply", top or [sympy.S.One])
        if bottom:
            slot = self._emit("divide", slot, self._fold("multiply", bottom))
        return self._emit("negate", slot) if node.is_Mul and node.args[0] == -1 else slot

    def _comparison(self, node: Expr) -> int:
        if node.rel_op in ("==", "!="):
            same = self._emit("equal", *map(self._slot, node.args))
            return same if node.rel_op == "==" else self._emit("negation", same)
        name = "less" if node.rel_op in ("<", ">") else "less_equal"
        return self._emit(name, self._slot(node.lts), self._slot(node.gts))

    def _special(self, node: Expr) -> int:
        if node is sympy.E:
            return self._emit("exp", self._slot(sympy.S.One))
        if node is sympy.pi:
            return self._emit("pi")
        if isinstance(node, sympy.Piecewise):
            slot = None
            for value, test in reversed(node.args):
                if test is sympy.true:
                    slot = self._slot(value)
                else:
                    otherwise = self._emit("undefined") if slot is None else slot
                    slot = self._emit("select", self._slot(test), self._slot(value), otherwise)
            assert slot is not None
            return slot
        if isinstance(node, sympy.ITE):
            return self._slot(node.to_nnf())
        if isinstance(node, Tail):
            k, d, u = node.args
            return self._emit("tail", self._slot(u), fixed=(node.func, int(k), int(d)))
        if isinstance(node, sympy.LambertW):
            branch = int(node.args[1]) if len(node.args) > 1 else 0
            return self._emit("lambertw", self._slot(node.args[0]), fixed=(branch,))
        if isinstance(node, LargestRoot):
            return self._emit("largest_root", *map(self._slot, node.args))
        if node.is_Symbol:
            raise UndecidedError(f"{node} has no value")
        if isinstance(node, AppliedUndef):
            raise UndecidedError(f"the function {node.func} is unspecified")
        return self._emit("undefined")


def closed_tail(kind: type[Tail], k: int, d: int) -> Tape:
    """A kind of `Tail` in elementary terms, for arguments away from zero."""
    return _of_u(kind.closed(k, d, _U))


@cache
def _of_u(expr: Expr) -> Tape:
    return Tape([expr], [_U], Steps())
