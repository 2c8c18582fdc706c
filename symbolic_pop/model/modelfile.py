"""Reading a model from a TOML file or from the catalogue."""

import os
import tomllib
from decimal import Decimal, InvalidOperation
from importlib import resources
from pathlib import Path
from typing import Any

from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model import entries
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model, changed

FORMAT = 1
MAX_FILE_BYTES = 20_000_000

_KEYS = (
    *("format", "name", "source", "states", "fertility", "transition", "births", "survivors"),
    *("equations", "definitions", "parameters", "functions", "species"),
)
_CATALOGUE = resources.files(__package__) / "catalog"


def catalogue() -> list[str]:
    """The names of the models that come with the package. `load` takes any of them.

    >>> "lpa" in catalogue()
    True
    """
    files = (entry.name for entry in _CATALOGUE.iterdir())
    return sorted(name.removesuffix(".toml") for name in files if name.endswith(".toml"))


def catalogue_text(name: str) -> str:
    """The model file of a catalogue model."""
    if name not in catalogue():
        hint = suggestion(name, catalogue()) or " ('symbolic-pop models' lists them)"
        raise InputError(f"{name}: no such model in the catalogue{hint}")
    return (_CATALOGUE / f"{name}.toml").read_text(encoding="utf-8")


def load(model: str | os.PathLike[str]) -> Model:
    """Read a model file, or take a model from the catalogue. A file of that name comes first.

    >>> load("lpa").states
    (L, P, A)

    Raises:
        InputError: The message names the file, the place and the cause.
    """
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"expected a path or a catalogue name, not {entries.described(model)}")
    origin = os.fspath(model)
    with located(origin):
        if origin in catalogue() and not os.path.isfile(origin):
            text = catalogue_text(origin)
        elif os.path.lexists(origin):
            text = read_text(Path(origin))
        else:
            raise InputError(f"no such file or catalogue model{suggestion(origin, catalogue())}")
        return changed(loads(text), _origin=origin)


def loads(text: str) -> Model:
    """A model from the text of a model file."""
    data = dict(read_toml(text))
    version = data.pop("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        raise InputError(
            f"format: this release reads format {FORMAT}, not {entries.described(version)}"
        )
    entries.table(data, _KEYS)
    for key, table in data.items():
        for stray in ("states", "fertility", "transition"):
            if stray not in data and isinstance(table, dict) and isinstance(table.get(stray), list):
                raise InputError(f"{stray!r} stands under [{key}]; move it above the first [table]")
    if "states" not in data:
        raise InputError('the key \'states\' is missing, as in states = ["J", "A"]')
    return Model(**data)


def read_text(path: Path) -> str:
    """The text of a user's file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than {MAX_FILE_BYTES // 10**6} MB")
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None


def read_toml(text: str) -> dict[str, Any]:
    """TOML, with its decimals exact."""
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        hint = "; an expression or a name needs quotes" if "Invalid value" in str(error) else ""
        raise InputError(f"not valid TOML: {error}{hint}") from None
    except (ValueError, InvalidOperation):
        raise InputError("not valid TOML: a number is too long") from None
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply") from None
