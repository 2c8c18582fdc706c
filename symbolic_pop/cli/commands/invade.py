"""``symbolic-pop invade``."""

from typing import Annotated

import typer

from symbolic_pop.cli import options


def command(
    model: options.ModelArgument,
    invader: Annotated[
        str | None,
        typer.Option(
            metavar="SPECIES",
            help="The species that arrives; by default each in turn. Without [species], name one "
            "of its classes, such as the infectious.",
        ),
    ] = None,
    trait: Annotated[
        str | None,
        typer.Option(
            metavar="NAME[=LOW:HIGH[:COUNT][:log]]",
            help="Let a mutant invade, which differs from its species in this parameter.",
        ),
    ] = None,
    resident_trait: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A parameter that stands for the residents' trait."),
    ] = None,
    settings: options.SetOption = None,
    digits: options.DigitsOption = 30,
    format: options.FormatOption = None,
    output: options.OutputOption = None,
) -> None:
    """Find who invades whom and whether the species coexist, or how selection acts on a trait.

    A trait with a range also has the formats png, pdf, svg, csv and npz, for its pairwise
    invasibility plot.

    Example: symbolic-pop invade host-parasitoid --invader parasitoid
    """
    from symbolic_pop.errors import InputError
    from symbolic_pop.report.output import REPORTS, choose_format

    if resident_trait is not None and trait is None:
        raise InputError("--resident-trait needs --trait")
    plots = ("png", "pdf", "svg", "csv", "npz") if trait and "=" in trait else ()
    format = choose_format(format, output, (*REPORTS, *plots))
    chosen = options.read_model(model, settings, output)
    if trait is None:
        from symbolic_pop.analysis.community.invade import invade

        result = invade(chosen, invader, digits=digits)
        options.deliver(result, format, output, result.warnings)
    else:
        from symbolic_pop.analysis.community.mutant import mutant_invasion

        found = mutant_invasion(
            chosen, trait, invader=invader, resident_trait=resident_trait, digits=digits
        )
        options.deliver(found, format, output, found.warnings)
