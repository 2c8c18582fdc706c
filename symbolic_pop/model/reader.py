"""Checking and converting the arguments of a Model."""

import graphlib
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import sympy
from sympy import Add, Expr, ImmutableMatrix, Symbol
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.elimination import Sparse
from symbolic_pop.algebra.signs import Signs, UnknownFunction
from symbolic_pop.algebra.steps import symbols_in
from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model import cautions, entries, limits
from symbolic_pop.model.declarations import (
    Parameter,
    read_function,
    read_parameter,
)
from symbolic_pop.model.entries import located
from symbolic_pop.model.grammar import Scope
from symbolic_pop.model.splitting import Splitter


class Reader:
    """Checks and converts the arguments of `Model`."""

    def __init__(
        self, states: Any, rates: dict[str, Any], definitions: Any, parameters: Any, functions: Any
    ):
        self._scope = Scope()
        self._roles: dict[str, str] = {}
        self._exprs: list[Expr] = []
        with located("states"):
            states = entries.sequence(states)
            if not states:
                raise InputError("a model needs at least one state")
            limits.check_states(len(states))
        entries.adopt_symbols([states, definitions, parameters, *rates.values()], self._scope)
        self._adopted = set(self._scope.declared)
        with located("states"):
            self.states = tuple(self._scope.symbol(self._declare(x, "state")) for x in states)
        formulas = self._declared("definition", definitions)
        values = self._declared("parameter", parameters)
        facts = self._declared("function", functions)
        self._scope.functions |= facts.keys()
        self.definitions = self._definitions(formulas)
        self._rates = self._read_rates({k: v for k, v in rates.items() if v is not None})
        self.parameters = self._parameters(values)
        self.functions = self._functions(facts)
        if "fertility" in self._rates:
            cautions.check_orientation(*map(self._doubles, ("transition", "fertility")))

    def _doubles(self, key: str) -> Any:
        array = np.zeros((len(self.states),) * 2)
        for at, entry in self._rates[key].items():
            array[at] = float(entry) if entry.is_Rational else np.nan
        return array

    def _declare(self, key: Any, role: str) -> str:
        name = entries.name_of(key)
        if name in self._roles:
            also = "twice" if self._roles[name] == role else f"as a {self._roles[name]} too"
            raise InputError(f"{name!r} is declared {also}")
        self._roles[name] = role
        self._scope.declared.add(name)
        return name

    def _declared(self, role: str, given: Any) -> dict[str, Any]:
        with located(f"{role}s"):
            if len(entries.table(given)) > limits.MAX_DECLARATIONS:
                raise InputError(f"there are more than {limits.MAX_DECLARATIONS:,}")
            return {self._declare(key, role): value for key, value in entries.table(given).items()}

    def _expression(self, given: Any, place: str) -> Expr:
        with located(place):
            self._exprs.append(entries.expression(given, self._scope))
        return self._exprs[-1]

    def _definitions(self, given: dict[str, Any]) -> dict[Symbol, Expr]:
        found = {
            self._scope.symbol(name): self._expression(value, f"definition {name}")
            for name, value in given.items()
        }
        position = {symbol: i for i, symbol in enumerate(found)}
        uses = {
            symbol: sorted(symbols_in(expr) & position.keys(), key=position.__getitem__)
            for symbol, expr in found.items()
        }
        try:
            return {s: found[s] for s in graphlib.TopologicalSorter(uses).static_order()}
        except graphlib.CycleError as error:
            cycle = " -> ".join(map(str, reversed(error.args[1])))
            raise InputError(f"definitions: they are circular: {cycle}") from None

    def _read_rates(self, given: dict[str, Any]) -> dict[str, Any]:
        forms = [{"fertility", "transition"}, {"births", "survivors"}, {"equations"}]
        if given.keys() not in [*forms, {"births"}]:
            raise InputError(
                "give fertility and transition, or births and survivors, or equations; "
                f"this model has {' and '.join(given) or 'none of them'}"
            )
        read = self._matrix if "fertility" in given else self._equations
        return {key: read(key, value) for key, value in given.items()}

    def _matrix(self, key: str, given: Any) -> Sparse:
        count = len(self.states)
        with located(key):
            rows = entries.sequence(given.tolist() if hasattr(given, "tolist") else given)
            if len(rows) != count:
                raise InputError(f"expected {count} rows, one for each state, not {len(rows)}")
        matrix = {}
        for i, row in enumerate(rows):
            with located(f"{key} row {i + 1}"):
                cells = entries.sequence(row)
                if len(cells) != count:
                    split = len(cells) > count and all(type(cell) is int for cell in cells)
                    hint = " (a decimal number takes a point, not a comma)" if split else ""
                    raise InputError(f"expected {count} entries, not {len(cells)}{hint}")
            for j, cell in enumerate(cells):
                if cell is not sympy.S.Zero and not (type(cell) is int and cell == 0):
                    matrix[i, j] = self._expression(cell, f"{key} row {i + 1}, column {j + 1}")
        return matrix

    def _state(self, key: Any) -> Symbol:
        name = entries.name_of(key)
        if self._roles.get(name) != "state":
            raise InputError(f"{name!r} is not a state{suggestion(name, map(str, self.states))}")
        return self._scope.symbol(name)

    def _equations(self, key: str, given: Any) -> list[Expr]:
        with located(key):
            found = {self._state(state): value for state, value in entries.table(given).items()}
            if key == "equations" and (missing := [x for x in self.states if x not in found]):
                raise InputError(f"the state {missing[0]} has no equation")
        return [self._expression(found.get(x, 0), f"{key} {x}") for x in self.states]

    def _parameters(self, given: dict[str, Any]) -> dict[str, Parameter]:
        used = {symbol.name for expr in self._exprs for symbol in symbols_in(expr)}
        undeclared = sorted(used - self._roles.keys())
        if self._scope.used_euler and "e" in undeclared:
            raise InputError(
                "'e' stands both for Euler's number and for a parameter: "
                "write exp(...), or declare e under [parameters]"
            )
        if given:  # a sympy symbol was made on purpose, so it is no slip of the pen
            typed = [name for name in undeclared if name not in self._adopted]
            unused = [name for name in given if name not in used]
            cautions.check_spelling(typed, unused, self._roles)
        parameters = {}
        for name in [*given, *undeclared]:
            with located(f"parameter {name}"):
                parameters[name] = read_parameter(self._scope.symbol(name), given.get(name))
        return parameters

    def _functions(self, given: dict[str, Any]) -> dict[str, UnknownFunction]:
        arities: dict[str, set[int]] = {}
        for call in set().union(*(expr.atoms(AppliedUndef) for expr in self._exprs)):
            arities.setdefault(call.func.__name__, set()).add(len(call.args))
        functions = {}
        for name in dict.fromkeys([*given, *sorted(arities)]):
            with located(f"function {name}"):
                if "'" in name:
                    raise InputError("a rate cannot hold the derivative of an unspecified function")
                if name in self._scope.symbols:
                    raise InputError("a symbol has the same name")
                if len(arities.get(name, ())) > 1:
                    raise InputError("it is called with different numbers of arguments")
                functions[name] = read_function(given.get(name))
        return functions

    def species(self, given: Any) -> dict[str, tuple[Symbol, ...]]:
        found = {}
        for name, members in entries.table(given).items():
            with located(entries.text(name)):
                found[name] = tuple(map(self._state, entries.sequence(members)))
        return found

    def dynamics(self, signs: Signs, species: Collection[Sequence[Symbol]]) -> dict[str, Any]:
        """The fields fertility, transition and equations."""
        if "equations" in self._rates:
            equations = tuple(self._rates["equations"])
            return {"fertility": None, "transition": None, "equations": equations}
        count = len(self.states)
        if "births" in self._rates:
            matrices = [self._split(key, signs, species) for key in ("births", "survivors")]
        else:
            matrices = [self._rates["fertility"], self._rates["transition"]]
        terms: list[list[Expr]] = [[] for _ in self.states]
        for matrix in matrices:
            for (i, j), entry in matrix.items():
                terms[i].append(entry * self.states[j])
        if "births" in self._rates:  # as typed, so that the verifier checks the split too
            terms = [list(parts) for parts in zip(*self._rates.values(), strict=True)]
        fertility, transition = (
            ImmutableMatrix(sympy.SparseMatrix(count, count, matrix)) for matrix in matrices
        )
        equations = tuple(Add(*row) for row in terms)
        return {"fertility": fertility, "transition": transition, "equations": equations}

    def _split(self, key: str, signs: Signs, species: Collection[Sequence[Symbol]]) -> Sparse:
        splitter = Splitter(self.states, signs, species)
        matrix: Sparse = {}
        for i, expr in enumerate(self._rates.get(key, ())):
            with located(f"{key} {self.states[i]}"):
                row, rest = splitter.equation(i, expr, key == "births")
                if rest != 0:
                    raise InputError(
                        f"the term {as_text(rest)} comes from no class, so it is not a per-capita "
                        "rate times a state; a model with immigration goes under [equations]"
                    )
            matrix |= {(i, j): entry for j, entry in row.items()}
        for chosen, other in splitter.doubts[:1] if key == "births" else ():
            cautions.caution(
                f"births: a term could come from {chosen} or from {other}, and n counts it for "
                f"{chosen}; write the two matrices to choose otherwise"
            )
        return matrix
