"""Named steps: how a long formula stays short.

A derivation never expands. It names each intermediate result, so its formulas are straight-line
programs whose length is linear in the work done.
"""

import math
from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import lru_cache

import sympy
from sympy import Basic, Expr, Symbol

from symbolic_pop.algebra.special import RealPower, exponential, power

Rewrite = Callable[[Expr], Expr]

_UNDEFINED = frozenset({sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I})


@lru_cache(maxsize=1 << 16)
def size(expr: Basic) -> int:
    """How many names, numbers and functions a reader sees in the expression."""
    if expr.is_Rational:  # a long number counts as several, so that it is named and not expanded
        return int(expr != -1) + max(abs(expr.p), expr.q).bit_length() // 48
    if not expr.args:
        return 1
    return sum(map(size, expr.args)) + bool(expr.is_Function)


@lru_cache(maxsize=1 << 16)
def symbols_in(expr: Basic) -> frozenset[Symbol]:
    """The free symbols, cached."""
    if expr.is_Symbol:
        return frozenset((expr,))
    return frozenset().union(*map(symbols_in, expr.args))


@lru_cache(maxsize=1 << 16)
def is_undefined(expr: Basic) -> bool:
    """Whether a substitution met a division by zero or left the real numbers."""
    if isinstance(expr, sympy.Integral):  # its upper limit may be infinite
        return is_undefined(expr.function)
    if expr.is_Pow and expr.exp.is_Rational and expr.exp.q > 1 and expr.base.is_negative:
        return True
    return any(map(is_undefined, expr.args)) if expr.args else expr in _UNDEFINED


def rebuild(node: Expr, args: Sequence[Expr]) -> Expr:
    """The same operation on new arguments; NaN where it has no meaning."""
    if node.is_Pow or isinstance(node, RealPower):
        return power(*args)
    if isinstance(node, sympy.exp):
        return exponential(args[0])
    try:
        return node.func(*args)
    except (TypeError, ValueError):  # sympy refuses to compare NaN or complex infinity
        return sympy.false if node.is_Relational else sympy.nan


def transform(expr: Expr, known: dict[Expr, Expr], after: Rewrite | None = None) -> Expr:
    """Rebuild from the leaves up. `known` holds replacements, and collects finished nodes."""
    if expr not in known:
        args = [transform(arg, known, after) for arg in expr.args]
        changed = any(new is not old for new, old in zip(args, expr.args, strict=True))
        node = rebuild(expr, args) if changed else expr
        known[expr] = after(node) if after else node
    return known[expr]


def _written_size(expr: Expr, lengths: dict[Expr, int]) -> int:
    """The size with the steps written out and nothing cancelled, given that of each step."""
    if expr not in lengths:
        inner = sum(_written_size(arg, lengths) for arg in expr.args)
        lengths[expr] = inner + bool(expr.is_Function) if expr.args else size(expr)
    return lengths[expr]


class Steps:
    """An ordered, growing list of definitions ``name = expression``.

    New names avoid every name in `taken`, so they never collide with a user's.
    """

    def __init__(self, taken: Iterable[str] = (), given: Iterable[tuple[Symbol, Expr]] = ()):
        self._taken = set(taken)
        self._counts: Counter[str] = Counter()
        self._position: dict[Symbol, int] = {}
        self._constant: set[Symbol] = set()
        self._named: dict[Expr, Symbol] = {}
        self.definitions: dict[Symbol, Expr] = {}
        #: The steps that a reader expects by name; simplification leaves them folded.
        self.pinned: set[Symbol] = set()
        for symbol, expr in given:
            self.add(symbol, expr)
            self.pinned.add(symbol)

    def fresh(self, name: str) -> Symbol:
        """A new symbol called `name`, or the nearest name that is free."""
        candidate, count = name, 0
        while candidate in self._taken:
            count += 1
            candidate = f"{name}_{count}"
        self._taken.add(candidate)
        return Symbol(candidate)

    def reserve(self, symbol: Symbol) -> None:
        """Keep new names away from that of a symbol."""
        self._taken.add(symbol.name)

    def add(self, symbol: Symbol, expr: Expr) -> Symbol:
        """Define `symbol` as the next step."""
        self._taken.add(symbol.name)
        self._position[symbol] = len(self._position)
        self._named.setdefault(expr, symbol)
        self.definitions[symbol] = expr
        if self.is_constant(expr):
            self._constant.add(symbol)
        return symbol

    def is_constant(self, expr: Expr) -> bool:
        """Whether the expression depends on no symbol, looking through the steps."""
        return symbols_in(expr) <= self._constant

    def keep(self, expr: Expr, stem: str = "k", longest: int = 3) -> Expr:
        """The expression itself if it is short, and otherwise a numbered name for it."""
        if size(expr) <= longest:
            return expr
        if is_undefined(expr):
            return sympy.nan
        if expr in self._named:
            return self._named[expr]
        return self.add(self.numbered(stem), expr)

    def numbered(self, stem: str) -> Symbol:
        """A new symbol: the stem with the next free number."""
        self._counts[stem] += 1
        while f"{stem}{self._counts[stem]}" in self._taken:
            self._counts[stem] += 1
        return self.fresh(f"{stem}{self._counts[stem]}")

    def named(self, name: str, expr: Expr) -> Symbol:
        """Define a step that stays folded, under `name` or the nearest name that is free."""
        symbol = self.add(self.fresh(name), expr)
        self.pinned.add(symbol)
        return symbol

    def opened(self, expr: Expr) -> Expr:
        """What the expression stands for, if it is only the name of a numbered step."""
        while expr in self.definitions and expr not in self.pinned:
            expr = self.definitions[expr]
        return expr

    def needed(
        self, exprs: Iterable[Expr], stop: Container[Expr] = (), most: float = math.inf
    ) -> list[Symbol]:
        """The steps that the expressions rest on, in order. Those in `stop` count as inputs.

        The search ends early once it has found more than `most`.
        """
        found: set[Symbol] = set()
        pending = list(exprs)
        while pending and len(found) <= most:
            for symbol in symbols_in(pending.pop()):
                if symbol in self.definitions and symbol not in found and symbol not in stop:
                    found.add(symbol)
                    pending.append(self.definitions[symbol])
        return sorted(found, key=self._position.__getitem__)

    def where(
        self, exprs: Iterable[Expr], stop: Container[Expr] = ()
    ) -> tuple[tuple[Symbol, Expr], ...]:
        """The needed steps with their definitions."""
        return tuple((symbol, self.definitions[symbol]) for symbol in self.needed(exprs, stop))

    def inputs(self, exprs: Sequence[Expr], stop: Container[Expr] = ()) -> set[Symbol]:
        """The symbols that the expressions depend on, looking through the steps."""
        where = dict(self.where(exprs, stop))
        return set().union(*map(symbols_in, [*exprs, *where.values()])) - where.keys()

    def unfold(self, expr: Expr, longest: int, stop: Container[Expr] = ()) -> Expr | None:
        """The expression with its steps written out, or None if it would be too long."""
        needed = self.needed([expr], stop, longest // 2)
        if len(needed) > longest // 2:
            return None
        where = [(symbol, self.definitions[symbol]) for symbol in needed]
        lengths: dict[Expr, int] = {}
        for symbol, definition in where:  # counted first, as sympy is slow to build a deep tree
            lengths[symbol] = _written_size(definition, lengths)
        if _written_size(expr, lengths) > 4 * longest:
            return None
        known: dict[Expr, Expr] = {}
        for symbol, definition in where:
            known[symbol] = transform(definition, known)
            if size(known[symbol]) > longest:
                return None
        unfolded = transform(expr, known)
        return unfolded if size(unfolded) <= longest else None

    def substitute(
        self, exprs: Sequence[Expr], values: Mapping[Expr, Expr], after: Rewrite | None = None
    ) -> list[Expr]:
        """Replace symbols or subexpressions, through the steps; changed steps get new names."""
        known = dict(values)
        for symbol, definition in self.where(exprs, values):
            new = transform(definition, known, after)
            known[symbol] = symbol if new == definition else self.keep(new)
        return [transform(expr, known, after) for expr in exprs]

    def nodes(self, exprs: Sequence[Expr], *kinds: type) -> list[Expr]:
        """Every subexpression of the given kinds, through the steps, innermost first."""
        seen: dict[Expr, None] = {}

        def visit(node: Expr) -> None:
            if node not in seen:
                for arg in node.args:
                    visit(arg)
                seen[node] = None

        for expr in [*(definition for _, definition in self.where(exprs)), *exprs]:
            visit(expr)
        return [node for node in seen if isinstance(node, kinds)]
