"""What the results of all analyses share."""

import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable

from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model.model import Model
from symbolic_pop.model.modelfile import load
from symbolic_pop.report import output
from symbolic_pop.report.document import Document

MAX_DIGITS = 1_000


class Result(ABC):
    """A result that can be shown or saved in any format."""

    @abstractmethod
    def _document(self) -> Document:
        """The result as a document."""

    def render(self, format: str = "text") -> str:
        """The report in a format that is text, such as ``json``, ``latex`` or ``html``."""
        content = output.render(self._document(), format)
        if isinstance(content, bytes):
            raise InputError(f"{format} is not text; use save() for it")
        return content

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the report, by default in the format that the file's extension names."""
        format = output.choose_format(format, path)
        output.save(self._document(), format, path)

    def __repr__(self) -> str:
        return self.render().rstrip("\n")

    def _repr_html_(self) -> str:
        from symbolic_pop.report.as_html import embedded

        return embedded(self._document())


def as_model(model: Model | str | os.PathLike[str]) -> Model:
    """The model itself, or the one in that file or under that catalogue name."""
    return model if isinstance(model, Model) else load(model)


def check_digits(digits: int) -> None:
    """Refuse a number of digits that is not a whole number in the supported range."""
    if isinstance(digits, bool) or not isinstance(digits, int) or not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"digits must be a whole number from 1 to {MAX_DIGITS}, not {digits!r}")


def asked_for(only: Iterable[str] | None, known: Collection[str], noun: str) -> tuple[str, ...]:
    """The keys in the argument `only`, each a known one; none if it was not given."""
    asked = () if only is None else (only,) if isinstance(only, str) else tuple(only) or ("",)
    for key in asked:
        if key not in known:
            hint = suggestion(str(key), known) or f" (they are {', '.join(known)})"
            raise InputError(f"only: unknown {noun} {key!r}{hint}")
    return asked
