"""Straight-line programs on doubles, recorded by running ordinary arithmetic on `Value`s.

A program updates some rows of a table, and treats each column alike. It holds only numbers and
the names in `UFUNCS`, so it can go to another machine, and no text of the user's reaches C.
"""

import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from sympy import Rational

from symbolic_pop.algebra.special import ExpTail, Tail
from symbolic_pop.algebra.tape import closed_tail

#: The operations, besides ``row``, ``constant`` and ``select``. Truth is 1.0 and falsehood 0.0.
UFUNCS: dict[str, Any] = {
    name: getattr(np, name)
    for names in (
        ("add", "subtract", "multiply", "divide", "negative", "absolute", "sqrt"),
        ("minimum", "maximum", "less", "less_equal", "equal", "exp", "log", "tanh", "power"),
        ("expm1", "log1p"),
    )
    for name in names
}


class Instruction(NamedTuple):
    """An operation on the results of earlier ones. `number` is the constant, or the row read."""

    name: str
    operands: tuple[int, ...] = ()
    number: float = 0.0


@dataclass(frozen=True, eq=False)
class Program:
    """Instructions, and for each row that changes, the instruction that gives its new value."""

    instructions: tuple[Instruction, ...]
    writes: tuple[tuple[int, int], ...]

    @cached_property
    def rows(self) -> int:
        """How many rows a table must have."""
        read = (int(step.number) for step in self.instructions if step.name == "row")
        return 1 + max([-1, *read, *(row for row, _ in self.writes)])


class Value:
    """A number that a program will compute."""

    __slots__ = ("recorder", "slot")

    def __init__(self, recorder: "Recorder", slot: int):
        self.recorder, self.slot = recorder, slot

    @property
    def constant(self) -> float | None:
        """The number itself, if it is known already."""
        name, _, number = self.recorder.instructions[self.slot]
        return number if name == "constant" else None

    def __add__(self, other: "Operand") -> "Value":
        return self.recorder.apply("add", self, other)

    def __sub__(self, other: "Operand") -> "Value":
        return self.recorder.apply("subtract", self, other)

    def __rsub__(self, other: float) -> "Value":
        return self.recorder.apply("subtract", other, self)

    def __mul__(self, other: "Operand") -> "Value":
        return self.recorder.apply("multiply", self, other)

    def __truediv__(self, other: "Operand") -> "Value":
        return self.recorder.apply("divide", self, other)

    def __neg__(self) -> "Value":
        return self.recorder.apply("negative", self)

    def __abs__(self) -> "Value":
        return self.recorder.apply("absolute", self)

    def __lt__(self, other: "Operand") -> "Value":
        return self.recorder.apply("less", self, other)

    def __gt__(self, other: "Operand") -> "Value":
        return self.recorder.apply("less", other, self)

    __radd__, __rmul__ = __add__, __mul__


Operand = Value | float


class Recorder:
    """The arithmetic of `Value`s. It folds constants and computes nothing twice."""

    add = staticmethod(operator.add)
    subtract = staticmethod(operator.sub)
    multiply = both = staticmethod(operator.mul)
    divide = staticmethod(operator.truediv)
    less = staticmethod(operator.lt)

    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self._slots: dict[Instruction, int] = {}

    def _emit(self, instruction: Instruction) -> Value:
        slot = self._slots.setdefault(instruction, len(self.instructions))
        if slot == len(self.instructions):
            self.instructions.append(instruction)
        return Value(self, slot)

    def rows(self, indices: Iterable[int]) -> list[Value]:
        """What these rows of the table hold when the program starts."""
        return [self._emit(Instruction("row", (), index)) for index in indices]

    def value(self, given: Operand) -> Value:
        """A constant as a `Value`."""
        if isinstance(given, Value):
            return given
        return self._emit(Instruction("constant", (), float(given)))

    def apply(self, name: str, *given: Operand) -> Value:
        """The result of one of `UFUNCS`."""
        values = [self.value(operand) for operand in given]
        known = [value.constant for value in values]
        if None not in known:
            with np.errstate(all="ignore"):
                return self.value(UFUNCS[name](*known))
        if name in ("add", "multiply"):
            values.sort(key=lambda value: (value.constant is not None, value.slot))
        first, last = values[0], values[-1].constant
        if (name, last) in (("add", 0), ("subtract", 0), ("multiply", 1), ("divide", 1)):
            return first
        if name == "multiply" and last == 0:
            return values[-1]
        inner = self.instructions[first.slot]
        if name == "absolute" and inner.name in ("exp", "absolute", "sqrt"):
            return first
        if name == "absolute" and inner.name == "negative":
            return abs(Value(self, inner.operands[0]))
        return self._emit(Instruction(name, tuple(value.slot for value in values)))

    def total(self, terms: Iterable[Value]) -> Value:
        """The sum."""
        return reduce(operator.add, terms, self.value(0))

    def program(self, writes: Mapping[int, Operand]) -> Program:
        """The instructions that the new values of these rows need."""
        slots = {row: self.value(value).slot for row, value in writes.items()}
        needed = set(slots.values())
        for slot in reversed(range(len(self.instructions))):
            if slot in needed:
                needed.update(self.instructions[slot].operands)
        used = {operand for slot in needed for operand in self.instructions[slot].operands}

        def lateness(slot: int) -> tuple[int, int]:
            """Results come last, and those that read no row last of all, so few need a copy."""
            operands = self.instructions[slot].operands
            reads = any(self.instructions[operand].name == "row" for operand in operands)
            return (0 if slot in used else 1 if reads else 2), slot

        new = {slot: k for k, slot in enumerate(sorted(needed, key=lateness))}
        kept = (self.instructions[slot] for slot in new)
        return Program(
            tuple(i._replace(operands=tuple(new[slot] for slot in i.operands)) for i in kept),
            tuple((row, new[slot]) for row, slot in slots.items()),
        )

    def negate(self, a: Value) -> Value:
        """The sign goes into the constants of a weighted total, which saves an operation."""
        name, operands, _ = self.instructions[a.slot]
        parts = [Value(self, slot) for slot in operands]
        if name == "multiply" and parts[1].constant is not None:
            return parts[0] * -parts[1]
        if name == "add" and self.instructions[operands[0]].name == "multiply":
            return self.negate(parts[0]) - parts[1]
        return -a

    def number(self, value: Rational) -> Value:
        return self.value(float(value))

    def pi(self) -> Value:
        return self.value(np.pi)

    def undefined(self) -> Value:
        return self.value(np.nan)

    def raise_to(self, exponent: Rational, a: Value) -> Value:
        if exponent.q > 2 or not 0 < exponent.p <= 64:
            return self.power(a, self.number(exponent))
        return whole_power(self.apply("sqrt", a) if exponent.q == 2 else a, exponent.p, self)

    def power(self, a: Operand, b: Operand) -> Value:
        return self.apply("power", a, b)

    def exp(self, a: Value) -> Value:
        return self.apply("exp", a)

    def log(self, a: Value) -> Value:
        return self.apply("log", a)

    def tanh(self, a: Value) -> Value:
        return self.apply("tanh", a)

    def tail(self, kind: type[Tail], k: int, d: int, a: Value) -> Value:
        if (k, d) == (1, 0):
            top = self.apply("expm1" if kind is ExpTail else "log1p", a)
            return self.select(self.equal(a, 0), 1, top / a)
        far = closed_tail(kind, k, d).run(self, [a])[0]
        return self.select(abs(a) < kind.series_radius, summed_tail(kind, k, d, a, self), far)

    def positive(self, a: Value) -> Value:
        return a

    def minimum(self, a: Operand, b: Operand) -> Value:
        return self.apply("minimum", a, b)

    def maximum(self, a: Operand, b: Operand) -> Value:
        return self.apply("maximum", a, b)

    def less_equal(self, a: Operand, b: Operand) -> Value:
        return self.apply("less_equal", a, b)

    def equal(self, a: Operand, b: Operand) -> Value:
        return self.apply("equal", a, b)

    def either(self, a: Value, b: Value) -> Value:
        return self.maximum(a, b)

    def negation(self, a: Value) -> Value:
        return 1 - a

    def select(self, test: Value, a: Operand, b: Operand) -> Value:
        if test.constant is not None:
            return self.value(a if test.constant else b)
        return self._emit(Instruction("select", tuple(self.value(v).slot for v in (test, a, b))))


def summed_tail(kind: type[Tail], k: int, d: int, a: Any, arithmetic: Any) -> Any:
    """The series of a `Tail`, with every term that doubles can see inside its radius."""
    series = kind.taylor(k, d, 90)
    sizes = [abs(float(c)) * kind.series_radius**j for j, c in enumerate(series)]
    total = arithmetic.number(Rational(0))
    for c in series[sum(size > 1e-20 * sizes[0] for size in sizes) - 1 :: -1]:
        total = arithmetic.add(arithmetic.multiply(total, a), arithmetic.number(c))
    return total


def whole_power(base: Any, exponent: int, arithmetic: Any) -> Any:
    """A positive whole power by repeated squaring."""
    if exponent == 1:
        return base
    half = whole_power(arithmetic.multiply(base, base), exponent // 2, arithmetic)
    return arithmetic.multiply(half, base) if exponent % 2 else half
