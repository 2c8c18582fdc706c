"""The Model: x(t+1) = (F(x) + T(x)) x(t)."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import sympy
from sympy import Expr, ImmutableMatrix, Symbol

from symbolic_pop.algebra.signs import Range, Signs, UnknownFunction
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model import cautions, entries
from symbolic_pop.model.declarations import (
    Parameter,
    open_range,
    valued,
)
from symbolic_pop.model.entries import located
from symbolic_pop.model.reader import Reader
from symbolic_pop.model.species import check_species


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Model:
    """A structured population in discrete time, x(t+1) = (F(x) + T(x)) x(t).

    Give the two matrices, whose entry (i, j) goes from state j to state i; or `births` and
    `survivors`; or `equations`. Each of the last three maps a state to its next value. An entry
    is a sympy expression, a number, or a string in the model file's grammar. Decimals are exact.

    `definitions`, `parameters`, `functions` and `species` are mappings like the model file's
    tables, and their keys may be symbols or names.

    >>> J, A, b, s, p = sympy.symbols("J A b s p")
    >>> model = Model([J, A], [[0, b / (1 + A)], [0, 0]], [[0, 0], [s, p]], parameters={s: 0.3})
    >>> model.parameters["s"].value
    3/10

    Attributes:
        states: The state symbols.
        fertility: F, or None for a model given by `equations` alone.
        transition: T, or None likewise.
        equations: The next value of each state.
        definitions: Named expressions, each of which uses only earlier ones.
        parameters: A `Parameter` by name: the declared ones in order, then the rest by alphabet.
        functions: What is declared of each unspecified function, by name.
        species: The states of each species, by its name.
        warnings: What looked like a mistake in the input. Each is an `InputWarning` too.

    Raises:
        InputError: The message names the place and the cause.
    """

    states: tuple[Symbol, ...]
    fertility: ImmutableMatrix | None
    transition: ImmutableMatrix | None
    equations: tuple[Expr, ...]
    definitions: Mapping[Symbol, Expr]
    parameters: Mapping[str, Parameter]
    functions: Mapping[str, UnknownFunction]
    species: Mapping[str, tuple[Symbol, ...]]
    name: str
    source: str
    #: The file or catalogue name that the model came from, for error messages.
    _origin: str
    warnings: tuple[str, ...] = ()
    #: The stages as a table spelt them, where those are not names.
    _labels: tuple[str, ...] = ()

    def __init__(
        self,
        states: Iterable[Any],
        fertility: Any = None,
        transition: Any = None,
        *,
        births: Mapping[Any, Any] | None = None,
        survivors: Mapping[Any, Any] | None = None,
        equations: Mapping[Any, Any] | None = None,
        definitions: Mapping[Any, Any] | None = None,
        parameters: Mapping[Any, Any] | None = None,
        functions: Mapping[Any, Any] | None = None,
        species: Mapping[str, Iterable[Any]] | None = None,
        name: str = "",
        source: str = "",
    ):
        rates = {
            "fertility": fertility,
            "transition": transition,
            "births": births,
            "survivors": survivors,
            "equations": equations,
        }
        with cautions.collected() as warnings:
            reader = Reader(states, rates, definitions, parameters, functions)
        with located("name"):
            vars(self)["name"] = entries.text(name)
        with located("source"):
            vars(self)["source"] = entries.text(source)
        with located("species"):
            vars(self)["species"] = MappingProxyType(reader.species(species))
        vars(self).update(
            states=reader.states,
            definitions=MappingProxyType(reader.definitions),
            parameters=MappingProxyType(reader.parameters),
            functions=MappingProxyType(reader.functions),
            warnings=tuple(warnings),
            _origin="",
        )
        vars(self).update(reader.dynamics(sign_prover(self), self.species.values()))
        check_species(self, sign_prover(self))

    def with_values(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "Model":
        """A copy with new parameter values. The value None makes a parameter symbolic again."""
        parameters = dict(self.parameters)
        with located(self._origin):
            for key, value in {**entries.table(values), **named}.items():
                name = entries.name_of(key)
                if name not in parameters:
                    known = f" (the parameters are {', '.join(parameters) or 'none'})"
                    raise InputError(
                        f"{name!r} is not a parameter{suggestion(name, parameters) or known}"
                    )
                with located(f"parameter {name}"):
                    parameters[name] = valued(parameters[name], value)
        return changed(self, parameters=MappingProxyType(parameters))

    def __getstate__(self) -> dict[str, Any]:
        return {k: dict(v) if isinstance(v, Mapping) else v for k, v in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            {k: MappingProxyType(v) if isinstance(v, dict) else v for k, v in state.items()}
        )

    def __repr__(self) -> str:
        lines = [f"Model: {self.name}" if self.name else "Model"]
        pairs = zip(self.states, self.equations, strict=True)
        lines += [f"  {state}(t+1) = {as_text(expr)}" for state, expr in pairs]
        lines += [f"  {symbol} = {as_text(expr)}" for symbol, expr in self.definitions.items()]
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        from symbolic_pop.model.typeset import model_for_notebook  # only notebooks need it

        return model_for_notebook(self)


def changed(model: Model, **fields: Any) -> Model:
    """A copy with some fields replaced, unchecked."""
    result = copy.copy(model)
    vars(result).update(fields)
    return result


def names_in(model: Model) -> set[str]:
    """Every name that the user has taken."""
    symbols = [*model.states, *model.definitions]
    return {symbol.name for symbol in symbols} | {*model.parameters, *model.functions}


def sign_prover(model: Model, steps: Steps | None = None) -> Signs:
    """A prover for nonnegative states and parameters inside their ranges."""
    ranges = {p.symbol: open_range(p) for p in model.parameters.values()}
    ranges |= dict.fromkeys(model.states, Range(attained=sympy.S.Zero))
    steps = Steps(names_in(model), model.definitions.items()) if steps is None else steps
    return Signs(steps, ranges, model.functions)
