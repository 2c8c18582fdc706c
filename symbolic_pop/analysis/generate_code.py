"""A model's verified formulas as standalone source code."""

import math
import os
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType

from symbolic_pop.analysis.attempts import Attempts
from symbolic_pop.analysis.numbers import Numbers
from symbolic_pop.analysis.result import Result, as_model, asked_for
from symbolic_pop.analysis.routines import DESCRIPTIONS, JSON_KEYS, Routines
from symbolic_pop.codegen.doubles import as_double
from symbolic_pop.codegen.generator import source
from symbolic_pop.codegen.program import Program
from symbolic_pop.codegen.targets import LANGUAGES, language_named, program_name
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.declarations import Parameter, bounds_of
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model
from symbolic_pop.model.rates import Rates, values_of
from symbolic_pop.report.document import Document
from symbolic_pop.report.output import write_file
from symbolic_pop.theory.hypotheses import refuse_impossible

_HINT_DIGITS = 15
#: The routines that the verifier checks at equilibria.
_AT_EQUILIBRIA = {"w_star", "equilibrium", "x_star", "det_I_minus_J", "c", "jury"}


@dataclass(frozen=True, repr=False)
class Code(Result):
    """One source file. Its formats are ``text``, which is the source, and ``json``.

    Attributes:
        model: The model that it computes.
        lang: ``python``, ``c``, ``r``, ``matlab`` or ``fortran``.
        name: The prefix in C, the module in Fortran and the main function in MATLAB.
        source: The text of the file.
        functions: The shape of each function's result, by its name without the prefix.
        skipped: The reason for each function that is left out.
        warnings: What the user should know before calling it with the default values.
    """

    model: Model
    lang: str
    name: str
    source: str
    functions: Mapping[str, tuple[int, ...]]
    skipped: Mapping[str, str]
    warnings: tuple[str, ...]

    def render(self, format: str = "text") -> str:
        """The source, or JSON that holds it and lists its functions."""
        if format not in ("text", "json"):
            raise InputError(f"code comes as text or json, not as {format!r}")
        return self.source if format == "text" else super().render(format)

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the source; or JSON, if the format or the file's extension says so."""
        as_json = os.fspath(path).lower().endswith(".json")
        write_file(path, self.render(format or ("json" if as_json else "text")))

    def _document(self) -> Document:
        data = {
            "lang": self.lang,
            "name": self.name,
            "states": [x.name for x in self.model.states],
            "parameters": list(self.model.parameters),
            "functions": self.functions,
            "skipped": self.skipped,
            "warnings": self.warnings,
            "source": self.source,
        }
        return Document(self.model.name or self.name, [], data)


def generate_code(
    model: Model | str | os.PathLike[str],
    lang: str,
    *,
    name: str | None = None,
    only: Iterable[str] | None = None,
) -> Code:
    """Write a model's step, derivatives and closed forms as standalone numeric functions.

    Every formula passes the verifier first. Parameters stay arguments of the functions, and the
    model's values become their defaults.

    Args:
        model: A `Model`, the path of a model file, or a catalogue name.
        lang: ``python``, ``c``, ``r``, ``matlab`` (also for Octave) or ``fortran``.
        name: The prefix in C, the module in Fortran and the main function in MATLAB. By default
            it comes from the name of the model's file.
        only: The names of the functions wanted; all by default.

    >>> code = generate_code("lpa", "c", only=["step", "n0"])
    >>> dict(code.functions)
    {'step': (3,), 'n0': ()}
    >>> "void lpa_step(const double *x, const double *p, double *out)" in code.source
    True

    Raises:
        InputError: The model or an argument cannot be used.
        UndecidedError: The step, or else every function that was asked for, cannot be written.
        SelfCheckError: The verifier rejected a formula, which is a bug in this package.
    """
    model, lang, wanted = as_model(model), language_named(lang), _wanted(only)
    program = derive_program(model, program_name(name, model._origin, lang, DESCRIPTIONS), wanted)
    return Code(
        model,
        lang,
        program.name,
        source(program, LANGUAGES[lang](program.name)),
        MappingProxyType({routine.name: routine.shape for routine in program.routines}),
        MappingProxyType(program.skipped),
        program.cautions,
    )


def derive_program(model: Model, name: str, wanted: Collection[str] = DESCRIPTIONS) -> Program:
    """The verified routines of a model, ready for any language."""
    with located(model._origin):
        if isinstance(model, AgeModel):
            raise InputError(
                "code is written for models in discrete time, and this one has continuous age; "
                "discretise() in Python makes a Leslie model of it"
            )
        defaults = tuple(map(_default, model.parameters.values()))
        refuse_impossible(Rates(model))
        valued = Rates(model, values_of(model))
        refuse_impossible(valued)
    routines = Routines(model, _hints(valued) if _AT_EQUILIBRIA & set(wanted) else [])
    attempts = Attempts()
    if len(model.species) < 2:  # as in `derive`, they are then not even missed
        wanted = [key for key in wanted if not key.startswith("species_")]
        if not wanted:
            raise InputError("only: the model does not have several species")
    found = attempts.of({key: partial(routines.__getitem__, key) for key in wanted})
    skipped = attempts.skipped
    if "step" in skipped or not found:
        key, reason = next(iter(skipped.items()))
        raise UndecidedError(f"{key} cannot be written: {reason}")
    return Program(model, name, defaults, tuple(found.values()), skipped, _cautions(model))


def _hints(valued: Rates) -> list[list[float]]:
    """Where the equilibria at the model's values lie, so that the verifier can find some."""
    numbers = Numbers(valued, _HINT_DIGITS)
    with suppress(UndecidedError):
        if numbers.positive.found:
            return numbers.hints
    return []


def _wanted(only: Iterable[str] | None) -> list[str]:
    asked = asked_for(only, [*DESCRIPTIONS, *JSON_KEYS.values()], "function")
    return [key for key in DESCRIPTIONS if not asked or key in asked or JSON_KEYS.get(key) in asked]


def _default(parameter: Parameter) -> float:
    try:
        return math.nan if parameter.value is None else as_double(parameter.value)
    except UndecidedError as error:
        raise InputError(f"parameter {parameter.symbol}: {error}") from None


def _cautions(model: Model) -> tuple[str, ...]:
    missing = [name for name, p in model.parameters.items() if p.value is None]
    ends = [name for name, p in model.parameters.items() if p.value in bounds_of(p)]
    notes = {
        "the default is NaN where the model gives no value": missing,
        "closed forms such as n0 and rho are derived inside the ranges, and may be NaN or fail "
        "for a default at the end of its range": ends,
        "the code calls unspecified functions, which you must supply": list(model.functions),
    }
    return tuple(f"{note}: {', '.join(names)}" for note, names in notes.items() if names)
