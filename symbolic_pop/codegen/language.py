"""What a target language must say about itself. The defaults are what most of them share."""

import math
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from symbolic_pop.codegen.program import Program

WIDTH = 88

# A line may end after a space or, failing that, after a product's operator or an open bracket.
_WORD = re.compile(r".+?(?:[-+,?:&|] |\.and\. |\.or\. | else |$)")
_TIGHT_BREAK = re.compile(r"(?<=[\w)][*/])(?=[\w(])|(?<=\()|(?<= )")


@dataclass(frozen=True)
class Function:
    """A function whose statements are already source text.

    Attributes:
        arguments: For a routine, those of x and p that it reads.
        variables: Everything that the statements assign to, apart from the result.
        shape: That of the result ``out``; empty for a number.
        sparse: Whether entries that are zero are left unassigned.
        lengths: How many entries x and p have.
    """

    name: str
    description: str
    arguments: Sequence[str]
    variables: Sequence[str] = ()
    statements: Sequence[str] = ()
    shape: tuple[int, ...] = ()
    sparse: bool = False
    lengths: Mapping[str, int] = field(default_factory=dict)


class Language(ABC):
    """The spelling of expressions and statements, and the layout of functions and of the file.

    `name` is the name of the program.
    """

    title: ClassVar[str]
    extensions: ClassVar[tuple[str, ...]]
    #: Keywords, built-ins, and the names that the layout itself uses.
    reserved: ClassVar[frozenset[str]]
    ignore_case: ClassVar[bool] = False
    #: Names of the functions exp, log, sqrt, tanh, abs, min and max, where they differ.
    functions: ClassVar[Mapping[str, str]] = {}
    #: Spellings of the comparisons, and of and, or and not, where they differ from C's.
    operators: ClassVar[Mapping[str, str]] = {}
    power_operator: ClassVar[str | None] = "^"
    #: The function for powers that the operator cannot do: all, or those with a real exponent.
    power_function: ClassVar[str | None] = None
    #: A choice between two values, as one operand.
    choice: ClassVar[str]
    pi: ClassVar[str] = "pi"
    nan: ClassVar[str] = "NaN"
    comment_form: ClassVar[str] = "# {}"
    assignment: ClassVar[str] = "{} = {}"
    continuation: ClassVar[str] = ""
    indent: ClassVar[str] = "    "
    brackets: ClassVar[str] = "[{}]"
    first_index: ClassVar[int] = 1
    #: What goes before the names of routines, algorithms and unspecified functions; {} is `name`.
    routine_prefix: ClassVar[str] = ""
    algorithm_prefix: ClassVar[str] = ""
    rate_prefix: ClassVar[str] = ""

    def __init__(self, name: str):
        self.name = name

    def taken(self) -> frozenset[str]:
        """The names that nothing of the model's may have."""
        return self.reserved | {"x", "p", "out"}

    def routine_name(self, key: str) -> str:
        """The name under which a routine is called."""
        return self.routine_prefix.format(self.name) + key

    def number(self, value: float) -> str:
        """A literal that reads back as the same double."""
        return self.nan if math.isnan(value) else repr(value).removesuffix(".0")

    def element(self, array: str, index: Sequence[int], shape: Sequence[int] = ()) -> str:
        """An entry of an array, from indices that start at 0."""
        places = ", ".join(str(i + self.first_index) for i in index)
        return array + self.brackets.format(places) if index else array

    def inert(self, text: str) -> str:
        """The text on one line, with nothing in it that could end a comment."""
        return " ".join("".join(c if c.isprintable() else " " for c in text).split())

    def prose(self, paragraphs: Iterable[str]) -> list[str]:
        """Paragraphs as inert lines. One that starts with a space is an item of a list."""
        lines = []
        for text in paragraphs:
            first, rest = ("  ", "      ") if text.startswith(" ") else ("", "")
            inert = self.inert(text)
            wrapped = textwrap.wrap(inert, WIDTH - 8, initial_indent=first, subsequent_indent=rest)
            lines += wrapped or [""]
        return lines

    def comment(self, *paragraphs: str) -> list[str]:
        """Comment lines."""
        return [self.comment_form.format(line).rstrip() for line in self.prose(paragraphs)]

    def wrapped(self, statement: str) -> list[str]:
        """A statement over as many lines as it needs."""
        room, lines = WIDTH - 2 * len(self.indent), [""]
        for word in _WORD.findall(statement):
            for piece in _TIGHT_BREAK.split(word) if len(word) > room - 8 else [word]:
                if lines[-1].strip() and len(lines[-1] + piece) > room:
                    lines[-1] = lines[-1].rstrip() + self.continuation
                    lines.append(2 * self.indent)
                lines[-1] += piece
        return lines

    def assign(self, target: str, value: str, remark: str = "") -> list[str]:
        """An assignment, with a remark beside or above it."""
        lines = self.wrapped(self.assignment.format(target, value))
        beside = f"{lines[0]}  {self.comment_form.format(self.inert(remark))}"
        if not remark.strip():
            return lines
        return [beside] if len(beside) < WIDTH and not lines[1:] else self.comment(remark) + lines

    def define(self, variable: str, value: str, remark: str = "") -> list[str]:
        """The only assignment to a new variable."""
        return self.assign(variable, value, remark)

    def indented(self, lines: Iterable[str]) -> list[str]:
        """The lines, one level deeper."""
        return [line and self.indent + line for line in lines]

    @abstractmethod
    def loop(self, rounds: int, statements: Sequence[str], unfinished: str) -> list[str]:
        """Statements repeated while the condition holds after them, `rounds` times at most."""

    @abstractmethod
    def routine(self, function: Function) -> list[str]:
        """A public function of x and p, whose statements fill ``out``."""

    @abstractmethod
    def algorithm(self, function: Function) -> list[str]:
        """A private function of numbers, whose statements set the number ``out``."""

    @abstractmethod
    def rate(self, function: Function) -> list[str]:
        """The place of an unspecified function, which the user supplies."""

    @abstractmethod
    def usage(self) -> str:
        """How to call the routines, for the top of the file."""

    @abstractmethod
    def file(
        self, program: Program, header: Sequence[str], rates: list[str], functions: list[str]
    ) -> list[str]:
        """The whole file, from the paragraphs of its header and the lines of its functions."""
