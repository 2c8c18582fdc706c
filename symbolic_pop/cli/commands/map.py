"""``symbolic-pop map``."""

from typing import Annotated

import typer

from symbolic_pop.cli import options, sweep_options


def command(
    model: options.ModelArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW:HIGH[:COUNT][:log]", help="An axis of the grid. Give two."),
    ] = None,
    attractors: Annotated[
        bool, typer.Option("--attractors", help="Also follow an orbit: period, loop or chaos.")
    ] = False,
    start: Annotated[
        str | None, typer.Option(metavar="X,...", help="The orbit's first state; by default all 1.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help="The orbit's steps in all; by default 5000.")
    ] = None,
    transient: sweep_options.TransientOption = None,
    settings: options.SetOption = None,
    backend: sweep_options.BackendOption = "numpy",
    scheduler: sweep_options.SchedulerOption = None,
    resume: sweep_options.ResumeOption = True,
    format: options.FormatOption = None,
    output: options.OutputOption = None,
) -> None:
    """Count the positive equilibria, and the stable ones, over a grid of two parameters.

    Example: symbolic-pop map lpa --vary b=0.5:20:500 --vary mu_a=0.01:1:500 -o lpa.png
    """
    from symbolic_pop.analysis.stability_map import stability_map

    format = options.chosen_format(format, output)
    loaded = options.read_model(model, settings, output)
    with sweep_options.running(backend, scheduler, resume) as how:
        result = stability_map(
            loaded,
            vary or (),
            attractors=attractors,
            start=start,
            steps=steps,
            transient=transient,
            **how,
        )
        options.deliver(result, format, output, result.warnings)
