"""The catalogue, for people to choose from and to start from."""

import json
import re
import tomllib
from collections.abc import Mapping

from symbolic_pop.analysis.result import Result
from symbolic_pop.model.catalogue import catalogue, catalogue_text
from symbolic_pop.model.entries import name_of
from symbolic_pop.model.modelfile import loads
from symbolic_pop.report.document import Document, Section, Table


class Listing(Result):
    """The name, title and source of each catalogue model."""

    def _document(self) -> Document:
        files = {key: tomllib.loads(catalogue_text(key)) for key in catalogue()}
        models = [
            {"key": key, "name": f["name"], "source": f["source"]} for key, f in files.items()
        ]
        table = Table((), [[[model["key"]], [model["name"]]] for model in models])
        title = "The catalogue. 'symbolic-pop models NAME' prints a model's file, with its source."
        return Document(title, [Section("", [table])], {"models": models})


def model_file(name: str, values: Mapping[str, str | None]) -> str:
    """A catalogue model's file with other values in it. Each parameter has a line of its own."""
    text = catalogue_text(name)
    if values:
        loads(text).with_values(values)  # refuses an unknown name or a bad value
    for key, value in values.items():
        entry = "" if value is None else f"value = {json.dumps(value)}, "
        line = re.compile(rf"^({name_of(key)} = {{ )(?:value = [^,]+, )?", re.MULTILINE)
        text = line.sub(lambda match: match[1] + entry, text)  # noqa: B023
    return text
