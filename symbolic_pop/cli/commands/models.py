"""``symbolic-pop models``."""

from typing import Annotated

import typer

from symbolic_pop.cli import options
from symbolic_pop.errors import InputError


def command(
    name: Annotated[
        str | None,
        typer.Argument(help="Print this model's file.", autocompletion=options.catalogue_names),
    ] = None,
    settings: options.SetOption = None,
    format: options.FormatOption = None,
    output: options.OutputOption = None,
) -> None:
    """List the catalogue, or print one model's file to start from.

    Example: symbolic-pop models lpa -o my_model.toml
    """
    from symbolic_pop.analysis.listing import Listing, model_file
    from symbolic_pop.report.output import REPORTS, choose_format

    if name is None:
        if settings:
            raise InputError("--set needs the name of a model")
        options.deliver(Listing(), choose_format(format, output, REPORTS), output)
    else:
        options.emit_model(model_file(name, options.assignments(settings)), format, output)
