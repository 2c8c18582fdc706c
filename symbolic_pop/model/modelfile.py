"""Reading a model from a TOML file, from a table or from the catalogue."""

import os
import re
from collections.abc import Mapping
from typing import Any

from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model import entries
from symbolic_pop.model.age.model import from_file, is_age_file
from symbolic_pop.model.catalogue import catalogue, catalogue_text
from symbolic_pop.model.cautions import collected
from symbolic_pop.model.decoding import check_size, decode
from symbolic_pop.model.entries import located
from symbolic_pop.model.limits import check_states
from symbolic_pop.model.model import Model, changed
from symbolic_pop.model.projection import Projection, read_projection
from symbolic_pop.model.sources import Content, is_written_out, path_and_sheet
from symbolic_pop.model.tomltext import read_toml

FORMAT = 1

_KEYS = (
    *("format", "name", "source", "states", "fertility", "transition", "births", "survivors"),
    *("equations", "definitions", "parameters", "functions", "species", "max_age"),
)
_STATES = re.compile(r"(?im)^[ \t]*+states[ \t]*+=[ \t]*+\[([^\]#]*)")


def load(
    model: Any = None, *, fertility: Any = None, transition: Any = None, clonal: Any = None
) -> Model:
    """Read a model file or a table, or take a model from the catalogue. A file comes first.

    A table is a CSV, TSV, xlsx or text file, a MATLAB-style string, an array, a list of rows or
    a data frame. Its entry (i, j) goes from stage j to stage i.

    Args:
        model: A path, a catalogue name, or a table of the whole matrix F + T.
        fertility: A table of F.
        transition: A table of T, COMPADRE's matU. Any two of these three give the third.
        clonal: A table of clonal offspring, COMPADRE's matC, which is added to F.

    >>> load("lpa").states
    (L, P, A)
    >>> load("[0.5 1; 0.3 0.8]", fertility=[[0, 1], [0, 0]]).transition.tolist()
    [[1/2, 0], [3/10, 4/5]]

    Raises:
        InputError: The message names the file, the place and the cause.
    """
    found = read_input(model, {"fertility": fertility, "transition": transition, "clonal": clonal})
    return found.model() if isinstance(found, Projection) else found


def read_input(model: Any, parts: Mapping[str, Any]) -> Model | Projection:
    """Like `load`, but a table stays a table: a large one is far quicker to use that way."""
    split = any(part is not None for part in parts.values())
    if isinstance(model, list | tuple) or hasattr(model, "shape") or is_written_out(model):
        return read_projection(model, parts)
    if model is None and split:
        return read_projection(None, parts)
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"expected a path or a catalogue name, not {entries.described(model)}")
    origin = os.fspath(model)
    with located(origin):
        if origin in catalogue() and not os.path.isfile(origin):
            content = Content(f"{origin}.toml", catalogue_text(origin).encode())
        elif os.path.isdir(origin):
            content = None
        elif os.path.lexists(path_and_sheet(origin)[0]):
            content = Content.of(origin)
        else:
            hint = suggestion(origin[:100], catalogue())
            raise InputError(f"no such file or catalogue model{hint}")
        if content and not content.is_table:
            if split:
                raise InputError("a model file gives its own split; fertility goes with a table")
            check_size(len(content.data))
            with collected(origin) as warnings:
                found = loads(decode(content.data))
            return changed(found, _origin=origin, warnings=tuple(warnings))
    return read_projection(content or origin, parts)


def loads(text: str) -> Model:
    """A model from the text of a model file."""
    check_size(len(entries.text(text)))
    if states := _STATES.search(text):  # the matrices of so many would take long to parse
        with located("states"):
            check_states(states[1].count(","))
    data = read_toml(text)
    versions = [value for key, value in data.items() if entries.folded(key) == "format"]
    for version in versions:
        if type(version) is not int or version != FORMAT:
            raise InputError(
                f"format: this release reads format {FORMAT}, not {entries.described(version)}"
            )
    data = dict(entries.table(data, _KEYS))
    data.pop("format", None)
    if is_age_file(data):
        return from_file(data)
    for key, table in data.items():
        for stray in ("states", "fertility", "transition"):
            if stray not in data and isinstance(table, dict) and isinstance(table.get(stray), list):
                raise InputError(f"{stray!r} stands under [{key}]; move it above the first [table]")
    if "states" not in data:
        raise InputError('the key \'states\' is missing, as in states = ["J", "A"]')
    return Model(**data)
