"""A paper, its claims and its figures, and how they are found."""

import inspect
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import derivations
from derivations.frame.findings import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Entry:
    """One claim of a paper. Call it for its `Finding`; a keyword replaces what is printed.

    Attributes:
        id: Its name on the command line and in reports.
        where: Its place in the paper.
        says: The claim in our words, in Markdown, with formulas between backticks.
        decide: The computation. The defaults of its arguments are what the paper prints.
    """

    id: str
    where: str
    says: str
    decide: Callable[..., Finding]

    def __call__(self, **changed: Any) -> Finding:
        return self.decide(**changed)

    @property
    def printed(self) -> dict[str, Any]:
        """The formulas and statements under test, by name."""
        arguments = inspect.signature(self.decide).parameters
        return {name: argument.default for name, argument in arguments.items()}


def claim(id: str, where: str, says: str) -> Callable[[Callable[..., Finding]], Entry]:
    """Make a function the `Entry` of a claim."""
    return lambda decide: Entry(id, where, says, decide)


@dataclass(frozen=True)
class Drawing:
    """A figure, saved as ``docs/papers/PAPER-NAME.png``. `draw` fills an empty figure."""

    name: str
    caption: str
    draw: Callable[["Figure"], None]


@dataclass(frozen=True)
class Paper:
    """A paper and all that is reproduced of it.

    Attributes:
        title: A short name, such as ``Cushing (1994)``.
        citation: The full reference.
        introduction: Its subject, models and notation, in Markdown.
        claims: In the order of the paper.
        figures: Those that its text determines.
        beyond: Results that the paper does not state. They run and are reported apart.
    """

    title: str
    citation: str
    introduction: str
    claims: Sequence[Entry]
    figures: Sequence[Drawing] = ()
    beyond: Sequence[Entry] = ()

    @property
    def entries(self) -> tuple[Entry, ...]:
        return (*self.claims, *self.beyond)


def paper_names() -> list[str]:
    """One for each package beside the frame, such as ``cushing-1994``."""
    found = pkgutil.iter_modules(derivations.__path__)
    return sorted(m.name.replace("_", "-") for m in found if m.ispkg and m.name != "frame")


def load_paper(name: str) -> Paper:
    """The paper of that name."""
    return import_module(f"derivations.{name.replace('-', '_')}").PAPER
