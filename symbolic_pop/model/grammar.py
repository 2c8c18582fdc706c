"""The expression grammar. Text is parsed here and never evaluated.

Python's own parser will not do: it rejects ``lambda`` as a name, gives ``^`` the wrong
precedence and folds distinct Unicode names into one.
"""

import re
from collections.abc import Callable, Iterable
from functools import partial

import sympy
from sympy import Add, Expr, Mul, Symbol
from sympy.logic.boolalg import Boolean

from symbolic_pop.algebra.special import LargestRoot, exponential, power
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.errors import InputError, TooLargeError, suggestion
from symbolic_pop.model import limits
from symbolic_pop.model.limits import MAX_ARGUMENTS, MAX_DEPTH
from symbolic_pop.model.tokens import Cursor, exact

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_UNARY: dict[str, Callable[[Expr], Expr]] = {
    "exp": exponential,
    "log": sympy.log,
    "ln": sympy.log,
    "sqrt": lambda u: power(u, sympy.S.Half),
    "tanh": sympy.tanh,
}
#: The names that are always functions.
FUNCTIONS = (*_UNARY, "min", "max", "piecewise")


class Scope:
    """The names of one model. A name that is not declared becomes a new symbol."""

    def __init__(self, declared: Iterable[str] = (), functions: Iterable[str] = ()):
        self.declared = set(declared)
        self.functions = set(functions)
        self.symbols: dict[str, Symbol] = {}
        #: Whether an undeclared ``e`` has been read as Euler's number.
        self.used_euler = False
        #: Whether ``integral(f, x, low, high)`` is read. A formula may hold one, and a rate not.
        self.integrals = False

    def symbol(self, name: str) -> Symbol:
        """The one symbol of that name."""
        return self.symbols.setdefault(name, Symbol(name))


def parse(text: str, scope: Scope) -> Expr:
    """The expression that the text spells.

    >>> parse("0.5*lambda^2", Scope())
    lambda**2/2
    """
    parser = _Parser(text, scope)
    return parser.whole(parser.value)


def parse_condition(text: str, scope: Scope) -> Boolean:
    """A comparison, or several joined by ``and``, ``or`` and ``not``."""
    parser = _Parser(text, scope)
    return parser.whole(parser.condition)


class _Parser(Cursor):
    """Recursive descent, one method for each level of precedence."""

    def __init__(self, text: str, scope: Scope):
        super().__init__(text)
        self._scope, self._depth = scope, 0

    def whole(self, check: Callable[[Expr], Expr]) -> Expr:
        if len(self._tokens) == 1:
            raise InputError("the expression is empty; write 0 for none")
        try:
            result = check(self._either())
        except TooLargeError as error:
            raise InputError(str(error)) from None
        if self._next.kind != "end":
            self._unexpected()
        return result

    def value(self, node: Expr) -> Expr:
        if not isinstance(node, Expr):
            self._fail("a comparison can stand only as a condition of piecewise(...)")
        limits.check_magnitude(node)
        if is_undefined(node):
            self._fail("a division by zero, or a value that is not real")
        return node

    def condition(self, node: Expr) -> Boolean:
        if isinstance(node, Expr):
            self._fail(f"expected a comparison such as 'x < 1', not '{node}'")
        return node

    def _either(self) -> Expr:
        parts = [self._both()]
        while self._take("or"):
            parts.append(self._both())
        return sympy.Or(*map(self.condition, parts)) if parts[1:] else parts[0]

    def _both(self) -> Expr:
        parts = [self._comparison()]
        while self._take("and"):
            parts.append(self._comparison())
        return sympy.And(*map(self.condition, parts)) if parts[1:] else parts[0]

    def _comparison(self) -> Expr:
        if "not" not in self._scope.declared and self._take("not"):
            return sympy.Not(self.condition(self._nested(self._comparison)))
        left, tests = self._sum(), []
        while sign := self._take(*_COMPARISONS):
            right = self._sum()
            tests.append(self._apply(sympy.Rel, self.value(left), self.value(right), sign))
            left = right
        return sympy.And(*tests) if tests else left

    def _sum(self) -> Expr:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            term = self.value(self._product())
            terms.append(term if sign == "+" else -term)
        if not terms[1:]:
            return terms[0]
        limits.check_sum([self.value(terms[0]), *terms[1:]])
        return Add(*terms)

    def _product(self) -> Expr:
        # The sign goes to the whole product, or sympy would turn -(1 + a)*b into (-1 - a)*b.
        factors = [sympy.S.NegativeOne] if self._take("-") else []
        factors.append(self._signed())
        while sign := self._take("*", "/"):
            factor = self.value(self._signed())
            factors.append(factor if sign == "*" else self.value(1 / factor))
        if not factors[1:]:
            return factors[0]
        limits.check_product([self.value(factor) for factor in factors])
        return Mul(*factors)

    def _nested(self, rule: Callable[[], Expr]) -> Expr:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            self._fail(f"the expression is nested more than {MAX_DEPTH} deep")
        result = rule()
        self._depth -= 1
        return result

    def _signed(self) -> Expr:
        if sign := self._take("+", "-"):
            operand = self.value(self._nested(self._signed))
            return operand if sign == "+" else -operand
        euler = self._next.text == "e" and "e" not in self._scope.declared
        if euler and self._tokens[self._at + 1].text in ("**", "^"):
            self._at += 2
            self._scope.used_euler = True
            return exponential(self.value(self._nested(self._signed)))
        base = self._atom()
        if self._take("**", "^"):
            return power(self.value(base), self.value(self._nested(self._signed)))
        return base

    def _atom(self) -> Expr:
        if self._take("("):
            inner = self._nested(self._either)
            self._close()
            return inner
        token = self._next
        if token.kind not in ("number", "name"):
            self._unexpected()
        name = token.text.split("'")[0]
        if token.kind == "name" and not name.isidentifier():
            self._fail(f"{name!r} is not a name")
        self._at += 1
        if token.kind == "number":
            return exact(token.text)
        if self._next.text == "(":
            return self._call(token.text)
        if name != token.text or name in FUNCTIONS or name in self._scope.functions:
            self._fail(f"{token.text!r} is a function, so it needs an argument in brackets")
        if name not in self._scope.declared:
            if name == "pi":
                return sympy.pi
            if name in ("NA", "NaN", "nan", "inf", "Inf"):
                raise InputError(f"{name!r} is not a number; a missing value is never read as 0")
        return self._scope.symbol(name)

    def _call(self, name: str) -> Expr:
        stem, scope = name.split("'")[0], self._scope
        if name == "integral" and scope.integrals and name not in scope.functions:
            return self._integral()
        if stem not in scope.functions and name not in (*FUNCTIONS, "lambertw", "largest_root"):
            hint = "" if name in scope.declared or not name[1:] else suggestion(name, FUNCTIONS)
            bracket = re.match(r"\([^()]{0,30}\)|\(", self._text[self._next.start :])
            product = f"{name}*{bracket[0] if bracket else ''}"
            hint = hint or f" (write '{product}' to multiply, or declare it under [functions])"
            raise InputError(f"unknown function {name!r}{hint}")
        self._at += 1
        args = [self._nested(self._either)]
        while self._take(","):
            args.append(self._nested(self._either))
            if len(args) > MAX_ARGUMENTS and name != "largest_root":
                self._fail(f"{name} has more than {MAX_ARGUMENTS} arguments")
        self._close()
        if name == "piecewise":
            return self._piecewise(args)
        args = [self.value(arg) for arg in args]
        if stem in scope.functions:
            return sympy.Function(name)(*args)
        if name in _UNARY:
            if len(args) != 1:
                self._fail(f"{name} takes one argument")
            return self.value(_UNARY[name](args[0]))
        if name == "lambertw":
            if args[1:] not in ([], [0], [-1]):
                self._fail("lambertw takes an argument and, optionally, the branch 0 or -1")
            return sympy.LambertW(*args)
        if name == "largest_root":
            return LargestRoot(*args)
        if len(args) < 2:
            self._fail(f"{name} takes two or more arguments")
        # Sympy compares each pair of arguments, which takes seconds for a few dozen.
        extreme = partial(sympy.Min if name == "min" else sympy.Max, evaluate=len(args) <= 8)
        return self._apply(extreme, *args)

    def _integral(self) -> Expr:
        parts: list[Expr] = []
        while len(parts) < 4 and self._take("," if parts else "("):
            endless = len(parts) == 3 and "inf" not in self._scope.declared and self._take("inf")
            parts.append(sympy.oo if endless else self.value(self._nested(self._either)))
        if len(parts) < 4 or not parts[1].is_Symbol:
            self._fail("expected integral(expression, name, low, high)")
        self._close()
        return sympy.Integral(parts[0], tuple(parts[1:]))

    def _piecewise(self, args: list[Expr]) -> Expr:
        if len(args) < 3 or len(args) % 2 == 0:
            self._fail("expected piecewise(value, condition, ..., otherwise)")
        tests = [*map(self.condition, args[1::2]), sympy.true]
        return self._apply(sympy.Piecewise, *zip(map(self.value, args[::2]), tests, strict=True))

    def _apply(self, operation: Callable[..., Expr], *args: object) -> Expr:
        try:
            return operation(*args)
        except (TypeError, ValueError):
            self._fail("a value that is not real is compared")
