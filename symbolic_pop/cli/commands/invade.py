"""``symbolic-pop invade``."""

from typing import Annotated

import typer

from symbolic_pop.cli import options


def command(
    model: options.ModelArgument,
    invader: Annotated[
        str | None,
        typer.Option(metavar="SPECIES", help="The species that arrives; by default each in turn."),
    ] = None,
    settings: options.SetOption = None,
    digits: options.DigitsOption = 30,
    format: options.FormatOption = None,
    output: options.OutputOption = None,
) -> None:
    """Find who invades whom, and whether the species coexist.

    Example: symbolic-pop invade host-parasitoid --invader parasitoid
    """
    from symbolic_pop.analysis.community.invade import invade
    from symbolic_pop.report.output import REPORTS, choose_format

    format = choose_format(format, output, REPORTS)
    result = invade(options.read_model(model, settings, output), invader, digits=digits)
    options.deliver(result, format, output, result.warnings)
