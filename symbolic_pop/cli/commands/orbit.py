"""``symbolic-pop orbit``."""

from typing import Annotated

import typer

from symbolic_pop.cli import options, sweep_options


def command(
    model: options.ModelArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW:HIGH[:COUNT][:log]", help="Make an orbit diagram."),
    ] = None,
    start: Annotated[
        list[str] | None,
        typer.Option(metavar="X,...", help="The first state; by default all 1. Repeatable."),
    ] = None,
    steps: Annotated[int, typer.Option(metavar="N", help="Steps in all.")] = 10_000,
    transient: sweep_options.TransientOption = None,
    keep: Annotated[
        int | None,
        typer.Option(metavar="N", help="Last states to keep. By default all, or 100 with --vary."),
    ] = None,
    exponents: Annotated[
        int | None,
        typer.Option(metavar="N", help="Lyapunov exponents. By default all, up to 12 classes."),
    ] = None,
    show: Annotated[
        str | None, typer.Option(metavar="STATE[,STATE]", help="The states to plot.")
    ] = None,
    duration: Annotated[
        float | None,
        typer.Option(metavar="T", help="The time to simulate, for a model in continuous age."),
    ] = None,
    settings: options.SetOption = None,
    backend: sweep_options.BackendOption = "numpy",
    scheduler: sweep_options.SchedulerOption = None,
    resume: sweep_options.ResumeOption = True,
    format: options.FormatOption = None,
    output: options.OutputOption = None,
) -> None:
    """Follow orbits: trajectories, orbit diagrams, periods and Lyapunov exponents.

    Example: symbolic-pop orbit lpa --set mu_a=0.96 --vary c_pa=0:1:1000 -o route.png
    """
    from symbolic_pop.analysis.orbit import orbit

    format = options.chosen_format(format, output)
    loaded = options.read_model(model, settings, output)
    starts = [text.split(",") for text in start or ()]
    with sweep_options.running(backend, scheduler, resume) as how:
        result = orbit(
            loaded,
            vary,
            start=starts if starts[1:] else next(iter(starts), None),
            steps=steps,
            transient=transient,
            keep=keep,
            exponents=exponents,
            show=show,
            duration=duration,
            **how,
        )
        options.deliver(result, format, output, result.warnings)
