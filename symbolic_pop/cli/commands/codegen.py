"""``symbolic-pop codegen``."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from symbolic_pop.cli import options
from symbolic_pop.cli.streams import warn
from symbolic_pop.errors import InputError


def command(
    model: options.ModelArgument,
    lang: Annotated[
        str | None,
        typer.Option(
            "--lang",
            metavar="LANGUAGE",
            help="python, c, r, matlab or fortran. By default that of the -o file.",
        ),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option(
            metavar="PREFIX", help="The C prefix, the Fortran module or the MATLAB function."
        ),
    ] = None,
    settings: options.SetOption = None,
    only: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Only these functions, such as step,n0.")
    ] = None,
    format: Annotated[
        str | None,
        typer.Option("--format", metavar="FORMAT", help="text (the source), json, or a language."),
    ] = None,
    output: options.OutputOption = None,
) -> None:
    """Write a model's step, Jacobian and closed forms as standalone numeric code.

    Example: symbolic-pop codegen lpa --lang c -o lpa.c
    """
    from symbolic_pop.analysis.generate_code import generate_code
    from symbolic_pop.analysis.routines import DESCRIPTIONS
    from symbolic_pop.codegen.targets import program_name

    if format is None:
        format = "json" if output and output.suffix.lower() == ".json" else "text"
    lang = _language(lang, None if format in ("text", "json") else format, output)
    matlab_file = output.stem if output and output.suffix.lower() == ".m" else None
    if name is None and matlab_file:
        with suppress(InputError):  # the default name will do, with a warning
            name = program_name(matlab_file, "", lang, DESCRIPTIONS)
    parts = options.listed(only)
    code = generate_code(options.read_model(model, settings, output), lang, name=name, only=parts)
    warn(*code.warnings)
    warn(*(f"{key} is left out: {why}" for key, why in code.skipped.items() if parts))
    if matlab_file not in (None, code.name):
        warn(f"MATLAB calls a function by its file's name, so rename it to {code.name}.m")
    options.emit(code.render("json" if format == "json" else "text"), output)


def _language(lang: str | None, format: str | None, output: Path | None) -> str:
    """The one language that --lang, --format and the extension name."""
    from symbolic_pop.codegen.targets import LANGUAGES, language_named, language_of

    named = {f"--lang {lang}": language_named(lang)} if lang is not None else {}
    if format is not None:
        try:
            named[f"--format {format}"] = language_named(format)
        except InputError:
            raise InputError(f"code comes as text, json or a language, not as {format!r}") from None
    if output and (implied := language_of(output)):
        named[f"-o {output}"] = implied
    if not named:
        raise InputError(f"choose a language with --lang: {', '.join(LANGUAGES)}")
    if len(set(named.values())) > 1:
        raise InputError(f"{' and '.join(named)} name different languages")
    return next(iter(named.values()))
