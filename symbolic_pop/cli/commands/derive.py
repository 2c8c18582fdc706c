"""``symbolic-pop derive``."""

from typing import Annotated

import typer

from symbolic_pop.cli import options


def command(
    model: options.ModelArgument,
    settings: options.SetOption = None,
    digits: options.DigitsOption = 30,
    only: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Only these parts, such as n0,jury.")
    ] = None,
    format: options.FormatOption = None,
    output: options.OutputOption = None,
) -> None:
    """Derive a model's closed forms, verify them, and find its equilibria.

    Formats: text, json, latex, latex-fragment, markdown, html.

    Example: symbolic-pop derive lpa --set mu_a=0.5 -o lpa.tex
    """
    from symbolic_pop.analysis.derive import derive
    from symbolic_pop.report.output import REPORTS, choose_format

    format = choose_format(format, output, REPORTS)
    parts = options.listed(only)
    result = derive(options.read_model(model, settings, output), digits=digits, only=parts)
    options.deliver(result, format, output, result.warnings)
