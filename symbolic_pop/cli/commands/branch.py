"""``symbolic-pop branch``."""

from typing import Annotated

import typer

from symbolic_pop.cli import options


def command(
    model: options.ModelArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LOW:HIGH[:COUNT][:log]",
            help="The parameter, or n0, and its range. Give two for curves of bifurcations.",
        ),
    ] = None,
    settings: options.SetOption = None,
    digits: options.DigitsOption = 30,
    doublings: Annotated[int, typer.Option(help="Period doublings in a row to follow.")] = 3,
    format: options.FormatOption = None,
    output: options.OutputOption = None,
) -> None:
    """Follow equilibria and cycles as a parameter varies, and classify their bifurcations.

    Without --vary, give the stability region and its boundaries as formulas.

    Example: symbolic-pop branch lpa --set mu_a=0.5 --vary b=0.5:20 -o lpa.pdf
    """
    from symbolic_pop.report.output import choose_format

    format = choose_format(format, output)
    chosen = options.read_model(model, settings, output)
    if vary:
        from symbolic_pop.analysis.branch import branch

        result = branch(chosen, vary, digits=digits, doublings=doublings)
        options.deliver(result, format, output, result.warnings)
    else:
        from symbolic_pop.analysis.regions import stability_regions

        options.deliver(stability_regions(chosen, digits=digits), format, output)
