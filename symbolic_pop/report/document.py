"""The Document that every result builds. A new analysis needs no renderer, and the reverse."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from sympy import Expr, Symbol

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.formula import flattened as flattened

#: As the digits of a `Number`: all that it has.
ALL_DIGITS = 10_000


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
        defines: The step that it is the definition of, which then need not be listed again.
    """

    key: str
    left: Line
    right: Formula | Sequence[Formula] | Sequence[Sequence[Formula]]
    remark: Line = ()
    defines: Symbol | None = None

    @property
    def formulas(self) -> list[Formula]:
        """Its formulas, row by row."""
        return flattened(self.right)

    def new_steps(self, shown: set[Symbol]) -> list[tuple[Symbol, Expr]]:
        """The steps that it uses and that are not in `shown`, to which they are added."""
        steps = dict(step for formula in self.formulas for step in formula.where)
        new = [(name, expr) for name, expr in steps.items() if name not in shown]
        shown |= {*steps, *([] if self.defines is None else [self.defines])}
        return new


@dataclass(frozen=True)
class Table:
    """Rows of cells under a header, which may be empty."""

    header: Sequence[Line]
    rows: Sequence[Sequence[Line]]


@dataclass(frozen=True)
class Figure:
    """A plot. `draw` fills an empty Matplotlib figure, and runs only if a format shows it.

    Attributes:
        key: A name that is unique in the document, for labels.
        size: Its width and height in inches.
    """

    key: str
    caption: Line
    draw: Callable[[Any], None]
    size: tuple[float, float] = (5.5, 3.6)


@dataclass(frozen=True)
class Supplement:
    """Blocks for LaTeX, Markdown and HTML alone. `blocks` runs only for those formats."""

    blocks: Callable[[], Iterable["Block"]]


Block = Paragraph | Equation | Table | Figure | Supplement


@dataclass(frozen=True)
class Section:
    """Blocks under a heading."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """A result for people, in `sections`, and for programs, in `data`.

    `data` is what JSON shows: mappings and sequences of formulas, decimals and plain values.
    `columns` is what CSV shows, and `arrays` what NPZ holds. An image shows the first `Figure`.
    """

    title: str
    sections: Sequence[Section]
    data: Mapping[str, Any] = field(default_factory=dict)
    columns: Sequence[tuple[str, Sequence[Any]]] = ()
    arrays: Mapping[str, Any] = field(default_factory=dict)


def joined(lines: Iterable[Line], separator: str = ", ") -> list[Inline]:
    """The lines as one, with the separator between them."""
    whole: list[Inline] = []
    for line in lines:
        whole += [separator, *line] if whole else line
    return whole


def vector(values: Sequence[Decimal], digits: int = 6) -> list[Inline]:
    """Numbers in brackets."""
    return ["(", *joined([Number(value, digits)] for value in values), ")"]
