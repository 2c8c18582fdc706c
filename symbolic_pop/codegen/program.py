"""What a generated file holds, before a language is chosen."""

from collections.abc import Mapping
from dataclasses import dataclass

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.model.model import Model


@dataclass(frozen=True)
class Routine:
    """A function of the state x and the parameters p.

    Attributes:
        description: What it returns, in full sentences.
        shape: Empty for a number; otherwise that of the vector or matrix.
        formulas: The entries, row by row.
        labels: A few words on each entry, or none.
    """

    name: str
    description: str
    shape: tuple[int, ...]
    formulas: tuple[Formula, ...]
    labels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Program:
    """A model's routines, and the reason for each one that is left out.

    Attributes:
        name: The prefix in C, the module in Fortran and the main function in MATLAB.
        defaults: The value of each parameter, or NaN.
        cautions: What to know before calling the routines with those values.
    """

    model: Model
    name: str
    defaults: tuple[float, ...]
    routines: tuple[Routine, ...]
    skipped: Mapping[str, str]
    cautions: tuple[str, ...] = ()
