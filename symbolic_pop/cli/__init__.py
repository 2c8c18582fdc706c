"""The command line. Commands import the analyses when they run, so that --help is quick."""

import os
import pkgutil
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from symbolic_pop import __version__
from symbolic_pop.cli import commands
from symbolic_pop.cli.streams import configure_streams
from symbolic_pop.errors import InputError, SymbolicPopError, UndecidedError

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _piped(command: Callable[..., None]) -> Callable[..., None]:
    """The command, ending quietly when its reader, such as head, has all that it wants."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        try:
            command(**arguments)
            sys.stdout.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    return run


for _module in pkgutil.iter_modules(commands.__path__):
    app.command(_module.name)(_piped(import_module(f"{commands.__name__}.{_module.name}").command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"symbolic-pop {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Verified closed forms for structured population models.

    Example: symbolic-pop derive lpa
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command. The exit status is 0 if done, 1 if a check failed, and 2 for bad input."""
    configure_streams()
    try:
        app(arguments, prog_name="symbolic-pop")
    except SymbolicPopError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | UndecidedError) else 1)
