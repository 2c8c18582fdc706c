"""The arguments that commands share, and how a result leaves the program."""

import glob
import json
import os
import sys
import tomllib
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from symbolic_pop.cli.streams import standard_output, warn
from symbolic_pop.errors import InputError
from symbolic_pop.model.catalogue import catalogue

if TYPE_CHECKING:
    from symbolic_pop.analysis.result import Result
    from symbolic_pop.model.model import Model
    from symbolic_pop.model.projection import Projection


def catalogue_names(incomplete: str) -> list[str]:
    """What the shell offers for a catalogue name."""
    return [name for name in catalogue() if name.startswith(incomplete)]


def _models(incomplete: str) -> list[str]:
    """The same with the files, which a shell completes by itself only if nothing is offered."""
    names = catalogue_names(incomplete) if incomplete else []
    return names and names + sorted(glob.glob(f"{incomplete}*"))


ModelArgument = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        autocompletion=_models,
        help="A model file, a name from the catalogue, or a table (CSV, xlsx, '[0 2; 0.5 0.8]').",
    ),
]
MatrixArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="MODEL",
        autocompletion=_models,
        help="A model, or a table of the whole matrix F + T. --transition can take its place.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Give a parameter a value, or none with NAME=. Repeatable.",
    ),
]
FormatOption = Annotated[
    str | None,
    typer.Option("--format", metavar="FORMAT", help="By default that of the -o file, or text."),
]
OutputOption = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write to this file.")
]
FertilityOption = Annotated[
    str | None, typer.Option(metavar="FILE", help="A table of F, the births (matF).")
]
TransitionOption = Annotated[
    str | None, typer.Option(metavar="FILE", help="A table of T, the survivors (matU).")
]
ClonalOption = Annotated[
    str | None, typer.Option(metavar="FILE", help="A table of clonal offspring (matC), added to F.")
]
DigitsOption = Annotated[int, typer.Option(help="Correct significant digits of each value.")]


def assignments(settings: Iterable[str] | None) -> dict[str, str | None]:
    """The names and values of --set."""
    values = {}
    for setting in settings or ():
        name, sign, value = setting.partition("=")
        if not sign:
            raise InputError(f"--set {setting}: expected NAME=VALUE, as in --set b=7/2")
        values[name.strip()] = value.strip() or None
    return values


def listed(names: str | None) -> list[str] | None:
    """The words of an option such as --only."""
    return None if names is None else [name.strip() for name in names.split(",")]


def read_model(name: str, settings: Iterable[str] | None, output: Path | None) -> "Model":
    """The model with the values of --set."""
    from symbolic_pop.model.modelfile import load

    protect(output, name)
    with printed_warnings():
        return load(name).with_values(assignments(settings))


def read_matrices(
    whole: str | None,
    fertility: str | None,
    transition: str | None,
    clonal: str | None,
    output: Path | None,
) -> "Model | Projection":
    """The model, or the tables that were given for the whole matrix and for its parts."""
    from symbolic_pop.model.modelfile import read_input

    if whole is None and not (fertility and transition):
        raise InputError("give MODEL, or both --fertility and --transition")
    protect(output, whole, fertility, transition, clonal)
    parts = {"fertility": fertility, "transition": transition, "clonal": clonal}
    with printed_warnings():
        return read_input(whole, parts)


def protect(output: Path | None, *inputs: str | None) -> None:
    """Refuse, before any work, an output that is an input or that could not be written."""
    from symbolic_pop.report.output import check_writable

    if output is None:
        return
    for name in filter(None, inputs):
        path = name if os.path.isfile(name) else name.rpartition("#")[0]
        if os.path.isfile(path) and os.path.exists(output) and output.samefile(path):
            raise InputError(f"{output}: this file is an input; choose another name for the output")
    check_writable(output)


def printed_warnings() -> AbstractContextManager[list[str]]:
    """Send the warnings about the input that is read inside the block to standard error."""
    from symbolic_pop.model.cautions import collected

    return collected(then=warn)


def chosen_format(format: str | None, output: Path | None) -> str:
    """The format of a result that has images or data too, which no terminal could show."""
    from symbolic_pop.report.output import choose_format

    format = choose_format(format, output)
    if output is None and format in ("npz", "png", "pdf") and sys.stdout.isatty():
        raise InputError(f"{format} is not text; name a file for it, as in -o result.{format}")
    return format


def emit_model(text: str, format: str | None, output: Path | None) -> None:
    """Write a model file, as it is or as JSON."""
    format = format or (output.suffix.lower().lstrip(".") if output else "") or "toml"
    if format == "json":
        text = json.dumps(tomllib.loads(text, parse_float=str), indent=1) + "\n"
    elif format not in ("toml", "text", "txt"):
        raise InputError(f"a model file comes as toml or json, not as {format!r}")
    emit(text, output)


def emit(content: str, output: Path | None) -> None:
    """Write a file's text to the file or else to standard output, as UTF-8 either way."""
    from symbolic_pop.report.output import encoded, write_file

    if output is not None:
        write_file(output, content)
        return
    with standard_output() as stream:
        if hasattr(stream, "buffer"):
            stream.buffer.write(encoded(content))
        else:  # a notebook's stream takes only text
            stream.write(content)


def deliver(
    result: "Result", format: str, output: Path | None, warnings: Iterable[str] = ()
) -> None:
    """Print the warnings, and write the result in a format from `choose_format`."""
    from symbolic_pop.report.output import write

    warn(*warnings)
    if output is not None:
        result.save(output, format)
        return
    with standard_output() as stream:
        # Text alone is for the terminal, and follows its encoding.
        if format == "text" or not hasattr(stream, "buffer"):
            stream.write(result.render(format))
        else:
            write(result._document(), format, stream.buffer)
