"""The arguments that commands share, and how a result leaves the program."""

import os
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from symbolic_pop.errors import InputError

if TYPE_CHECKING:
    from symbolic_pop.analysis.result import Result
    from symbolic_pop.model.model import Model
    from symbolic_pop.model.projection import Projection

ModelArgument = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="A model file, a name from the catalogue, or a table (CSV, xlsx, '[0 2; 0.5 0.8]').",
    ),
]
MatrixArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="MODEL",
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
    """Refuse to write over a file that is read."""
    for name in filter(None, inputs):
        path = name if os.path.isfile(name) else name.rpartition("#")[0]
        if output and os.path.isfile(path) and output.exists() and output.samefile(path):
            raise InputError(f"{output}: this file is an input; choose another name for the output")


def printed_warnings() -> AbstractContextManager[list[str]]:
    """Send the warnings about the input that is read inside the block to standard error."""
    from symbolic_pop.model.cautions import collected

    return collected(then=_warn)


def _warn(warning: str) -> None:
    print(f"warning: {warning}", file=sys.stderr)


def emit(content: str | bytes, output: Path | None) -> None:
    """Write to the file, or else to standard output."""
    if output is not None:
        from symbolic_pop.report.output import write_file

        write_file(output, content)
    elif isinstance(content, bytes):
        sys.stdout.buffer.write(content)
    else:
        sys.stdout.write(content)


def deliver(
    result: "Result", format: str, output: Path | None, warnings: Iterable[str] = ()
) -> None:
    """Print the warnings, and write the result in a format from `choose_format`."""
    from symbolic_pop.report.output import render

    for warning in warnings:
        _warn(warning)
    emit(render(result._document(), format), output)
