"""The Document that every result builds. A new analysis needs no renderer, and the reverse."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from symbolic_pop.algebra.formula import Formula


@dataclass(frozen=True)
class Math:
    """A piece of notation of our own, as plain text and as LaTeX."""

    text: str
    latex: str


@dataclass(frozen=True)
class Number:
    """A value, to be shown to at most `digits` significant digits."""

    value: Decimal
    digits: int = 6

    def __str__(self) -> str:
        if not self.value:
            return "0"
        mantissa, _, exponent = f"{self.value:.{self.digits}g}".partition("e")
        mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
        return f"{mantissa}e{int(exponent)}" if exponent else mantissa


#: A `str` is always text: a renderer escapes it. A Formula shows its `expr` alone.
Inline = str | Math | Number | Formula
Line = Sequence[Inline]


@dataclass(frozen=True)
class Paragraph:
    """Running text."""

    parts: Line


@dataclass(frozen=True)
class Equation:
    """A displayed formula, vector or matrix. Steps not shown before are listed after it.

    Attributes:
        key: A name that is unique in the document, for labels.
        left: What stands before the equals sign.
        right: What stands after it.
        remark: Words beside it.
    """

    key: str
    left: Line
    right: Formula | Sequence[Formula] | Sequence[Sequence[Formula]]
    remark: Line = ()

    @property
    def formulas(self) -> list[Formula]:
        """Its formulas, row by row."""
        return flattened(self.right)


@dataclass(frozen=True)
class Table:
    """Rows of cells under a header, which may be empty."""

    header: Sequence[Line]
    rows: Sequence[Sequence[Line]]


Block = Paragraph | Equation | Table


@dataclass(frozen=True)
class Section:
    """Blocks under a heading."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """A result for people, in `sections`, and for programs, in `data`.

    `data` is what JSON shows: mappings and sequences of formulas, decimals and plain values.
    """

    title: str
    sections: Sequence[Section]
    data: Mapping[str, Any] = field(default_factory=dict)


def flattened(nested: Any) -> list[Formula]:
    """A formula, or those of a vector or matrix in one list."""
    if isinstance(nested, Formula):
        return [nested]
    return [formula for member in nested for formula in flattened(member)]
