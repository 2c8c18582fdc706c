"""``symbolic-pop convert``."""

from symbolic_pop.cli import options
from symbolic_pop.errors import InputError


def command(
    model: options.MatrixArgument = None,
    fertility: options.FertilityOption = None,
    transition: options.TransitionOption = None,
    clonal: options.ClonalOption = None,
    settings: options.SetOption = None,
    format: options.FormatOption = None,
    output: options.OutputOption = None,
) -> None:
    """Turn a table into a model file, to which you can add density dependence.

    Example: symbolic-pop convert whale.csv --fertility births.csv -o whale.toml
    """
    from symbolic_pop.analysis.conversion import model_file
    from symbolic_pop.model.projection import Projection

    found = options.read_matrices(model, fertility, transition, clonal, output)
    if not isinstance(found, Projection):
        raise InputError(f"{model}: this is a model already, and not a table")
    options.emit_model(model_file(found, options.assignments(settings)), format, output)
