"""A claim as the user gives it, and the file that holds claims."""

import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from pathlib import Path
from typing import Any

from symbolic_pop.errors import InputError
from symbolic_pop.model import entries
from symbolic_pop.model.catalogue import catalogue
from symbolic_pop.model.cautions import collected
from symbolic_pop.model.decoding import read_text
from symbolic_pop.model.entries import located
from symbolic_pop.model.modelfile import FORMAT
from symbolic_pop.model.sources import path_and_sheet
from symbolic_pop.model.tomltext import read_toml


@dataclass(frozen=True)
class Claim:
    """Something said of a model, for all parameters in their ranges that meet the assumptions.

    Give a `statement`, or a `quantity` and what it `equals`. An expression is a string in the
    model file's grammar, a sympy expression, a number or a `Formula`. It may use the model's
    names and the keys of `derive`, as in ``n0``, ``V0[A]`` and ``jacobian[0, 1]``.

    Attributes:
        statement: ``stable``, ``unstable``, ``unique`` (at most one positive equilibrium),
            ``exists``, ``no equilibrium``, or equations and inequalities.
        quantity: A key of `derive`, or any expression.
        equals: An expression; for a vector or a matrix, a list of entries or of rows.
        assume: A condition, or a list of them. ``c == 1`` fixes a parameter.
        at: ``equilibrium`` for every positive equilibrium, or ``anywhere`` for every nonnegative
            state. By default it is the first only if a quantity needs that.
        id: Its name in the report; by default its position, from 1.
        definitions: Abbreviations by name. Each may use those before it.
        parameters: Variables that the model lacks, declared as in a model file.
        use_values: Whether to hold each parameter at the value that the model gives it.
    """

    statement: Any = None
    _: KW_ONLY
    quantity: Any = None
    equals: Any = None
    assume: Any = ()
    at: str | None = None
    id: str = ""
    definitions: Mapping[Any, Any] | None = None
    parameters: Mapping[Any, Any] | None = None
    use_values: bool = False


_CLAIM_KEYS = tuple(field.name for field in fields(Claim))
_SHARED_KEYS = ("definitions", "parameters")


def as_claim(given: Any) -> Claim:
    """A claim from itself, from a table of its fields, or from a bare statement."""
    if isinstance(given, Mapping):
        return Claim(**entries.table(given, _CLAIM_KEYS))
    return given if isinstance(given, Claim) else Claim(given)


def read_claims(path: str | os.PathLike[str]) -> tuple[str, list[Claim]]:
    """Where the model of a claims file is, and its claims."""
    origin = os.fspath(path)
    with located(origin), collected(origin):
        if origin in catalogue() and not os.path.isfile(origin):
            raise InputError("this is a model; give a claims file, or the model and its claims")
        data = read_toml(read_text(Path(origin)))
        if "states" in data:
            raise InputError('this is a model file; a claims file names it, as in model = "m.toml"')
        data = dict(entries.table(data, ("format", "model", "claim", *_SHARED_KEYS)))
        if data.get("format", FORMAT) != FORMAT:
            raise InputError(f"format: this release reads format {FORMAT}")
        if "model" not in data:
            raise InputError("the key 'model' is missing; it stands above the first [[claim]]")
        with located("model"):
            model = _beside(entries.text(data["model"]).strip(), Path(origin).parent)
        tables = data.get("claim", [])
        tables = tables if isinstance(tables, list) else [tables]
        if not tables:
            raise InputError("there is no claim; each begins with a line [[claim]]")
        return model, [_claim(table, k, data) for k, table in enumerate(tables, 1)]


def _beside(name: str, folder: Path) -> str:
    """A file beside the claims comes before the catalogue; the working directory plays no part."""
    for spelling in (name, name.replace("\\", "/")):
        if name and os.path.lexists(path_and_sheet(str(folder / spelling))[0]):
            return str(folder / spelling)
    return name if name in catalogue() or not name else str(folder / name)


def _claim(given: Any, position: int, file: Mapping[str, Any]) -> Claim:
    with located(f"claim {position}"):
        table = dict(entries.table(given, _CLAIM_KEYS))
        for key in _SHARED_KEYS:
            with located(key):
                table[key] = {**entries.table(file.get(key)), **entries.table(table.get(key))}
        return Claim(**table)
