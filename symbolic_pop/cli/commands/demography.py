"""``symbolic-pop demography``."""

from typing import Annotated

import typer

from symbolic_pop.cli import options


def command(
    model: options.MatrixArgument = None,
    fertility: options.FertilityOption = None,
    transition: options.TransitionOption = None,
    clonal: options.ClonalOption = None,
    settings: options.SetOption = None,
    digits: options.DigitsOption = 30,
    only: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Only these, such as lambda,n0.")
    ] = None,
    ages: Annotated[int | None, typer.Option(help="The length of the life table.")] = None,
    weights: Annotated[
        str | None,
        typer.Option(metavar="W,...", help="The weights of the classes in an equilibrium's total."),
    ] = None,
    format: options.FormatOption = None,
    output: options.OutputOption = None,
) -> None:
    """Growth rate, stable stage, sensitivities, generation times and the rest.

    Example: symbolic-pop demography whale.csv --fertility births.csv
    """
    from symbolic_pop.analysis.demography.analyse import demography
    from symbolic_pop.model.projection import Projection

    format = options.chosen_format(format, output)
    found = options.read_matrices(model, fertility, transition, clonal, output)
    if settings:
        found = found.model() if isinstance(found, Projection) else found
        found = found.with_values(options.assignments(settings))
    with options.printed_warnings():
        result = demography(
            found,
            digits=digits,
            only=options.listed(only),
            ages=ages,
            weights=options.listed(weights),
        )
    options.deliver(result, format, output)
