"""The command line. Commands import the analyses when they run, so that --help is quick."""

import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from symbolic_pop import __version__
from symbolic_pop.cli import commands
from symbolic_pop.cli.streams import configure_streams
from symbolic_pop.errors import InputError, SymbolicPopError, UndecidedError

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


for _module in pkgutil.iter_modules(commands.__path__):
    _command = import_module(f"{commands.__name__}.{_module.name}").command
    # A summary that is given is wrapped in the list of commands, and not cut off.
    app.command(_module.name, short_help=(_command.__doc__ or "").partition("\n")[0])(_command)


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
        # On Windows, b=2*c and [0 2; 1 0] would otherwise be expanded as patterns of file names.
        app(arguments, prog_name="symbolic-pop", windows_expand_args=False)
    except SymbolicPopError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | UndecidedError) else 1)
