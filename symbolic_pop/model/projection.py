"""A projection matrix from tables, arrays or frames, with or without its split into F and T."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Context
from pathlib import Path
from typing import Any

import numpy as np
import sympy

from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import InputError
from symbolic_pop.model import cautions
from symbolic_pop.model.cells import PLAIN, Grid, as_fraction, cleaned, is_plain
from symbolic_pop.model.entries import located
from symbolic_pop.model.grammar import FUNCTIONS, Scope, parse
from symbolic_pop.model.layout import Table, positions, unmatched
from symbolic_pop.model.model import Model, changed
from symbolic_pop.model.sources import origin_of, read_source
from symbolic_pop.model.typography import normal_form

#: Wide enough to add any two plain cells exactly.
_EXACT = Context(prec=800)
_ROLES = {"fertility": "matF", "transition": "matU", "clonal": "matC"}


@dataclass(frozen=True, eq=False)
class Projection:
    """Square matrices of cells in the model file's grammar.

    Attributes:
        matrices: F and T, or their sum alone.
        doubles: The same as arrays, with NaN for a cell that is a formula.
        labels: The stages as the table spells them, or x1, x2, ...
        states: Those labels as names.
    """

    matrices: tuple[Grid, ...]
    doubles: tuple[Any, ...]
    labels: tuple[str, ...]
    states: tuple[str, ...]
    origin: str
    warnings: tuple[str, ...]

    @property
    def equations(self) -> dict[str, str]:
        """The next value of each state, under the whole matrix."""
        rows = (
            [_term(cell, x) for cell, x in zip(row, self.states, strict=True) if cell != "0"]
            for row in self.matrices[0]
        )
        return {x: " + ".join(terms) or "0" for x, terms in zip(self.states, rows, strict=True)}

    def model(self) -> Model:
        """The model. With no split it is like one given by its equations."""
        with located(self.origin), cautions.collected(then=lambda _: None):  # they are out already
            if self.matrices[1:]:
                zeroed = [[[0 if c == "0" else c for c in row] for row in m] for m in self.matrices]
                model = Model(self.states, *zeroed)
            else:
                model = Model(self.states, equations=self._sums())
        return changed(model, _origin=self.origin, _labels=self.labels, warnings=self.warnings)

    def _sums(self) -> dict[str, sympy.Expr]:
        """`equations` cell by cell, since a whole row may be longer than an expression may."""
        scope, sums = Scope(self.states), {}
        for state, row in zip(self.states, self.matrices[0], strict=True):
            cells = zip(row, map(scope.symbol, self.states), strict=True)
            sums[state] = sympy.Add(*(parse(cell, scope) * x for cell, x in cells if cell != "0"))
        return sums


def _term(cell: str, state: str) -> str:
    bare = PLAIN.fullmatch(cell) or not re.search("[-+]", cell)
    return f"{cell}*{state}" if bare else f"({cell})*{state}"


def _doubles(grid: Grid) -> Any:
    def double(cell: str) -> float:
        value = float(cell) if PLAIN.fullmatch(cell) else as_fraction(cell)
        return np.nan if value is None else float(value)

    return np.array([list(map(float if is_plain(row) else double, row)) for row in grid])


def read_projection(whole: Any, parts: Mapping[str, Any]) -> Projection:
    """The matrices in `whole`, if given, and in the fertility, transition and clonal parts."""
    given = {_ROLES[key]: (key, part) for key, part in parts.items() if part is not None}
    sources = ({} if whole is None else {"": ("", whole)}) | given
    tables: dict[str, tuple[str, Table]] = {}
    with cautions.collected() as warnings:
        for role, (key, source) in sources.items():
            origin = origin_of(source) or key
            with located(origin), cautions.collected(origin):
                found = read_source(source)
                if role:
                    found = {role: _part(found, role)}
                if twice := found.keys() & tables.keys():
                    raise InputError(f"{twice.pop()} is given twice")
                for name, table in found.items():
                    place = ": ".join(filter(None, (origin, name if len(found) > 1 else "")))
                    tables[name] = place, table
        origin = origin_of(next(iter(sources.values()))[1])
        grids, labels = _aligned(tables)
        states = _state_names(labels)
        with located(origin), cautions.collected(origin):
            matrices = _split(grids, labels, states)
            doubles = tuple(map(_doubles, matrices))
            cautions.check_orientation(*reversed(doubles))
            _check_roles(origin, matrices, states)
    return Projection(matrices, doubles, labels, states, origin, tuple(warnings))


def _part(found: Mapping[str, Table], role: str) -> Table:
    if role not in found and list(found) != ["matA"]:
        raise InputError(f"it holds {', '.join(found)}, and no {role}")
    return found.get(role) or found["matA"]


def _aligned(tables: Mapping[str, tuple[str, Table]]) -> tuple[dict[str, Grid], tuple[str, ...]]:
    """Each matrix checked and in one order of stages, and the labels of those stages."""
    size = len(next(iter(tables.values()))[1].cells)
    named = [t.labels for _, t in tables.values() if t.labels and not _is_compadre(t.labels)]
    labels = named[0] if named else tuple(f"x{i + 1}" for i in range(size))
    grids = {}
    for role, (place, table) in tables.items():
        with located(place):
            if len(table.cells) != size:
                raise InputError(f"it has {len(table.cells)} stages, and the first matrix {size}")
            table = Table(cleaned(table.cells, table.place), table.labels, table.places)
            table = _checked(table, _state_names(labels))
            if table.labels in named and table.labels and table.labels != labels:
                order = positions(labels, table.labels)
                if order is None:
                    raise InputError(
                        f"it has the stage {unmatched(table.labels, labels)}, "
                        "which the first matrix lacks"
                    )
                table = table.reordered(order)
        grids[role] = table.cells
    return grids, labels


def _is_compadre(labels: tuple[str, ...]) -> bool:
    """Whether the labels are U1, U2, ... or the like, which name the matrix and not the stages."""
    letter = labels[0][0]
    return letter in "AUFC" and all(name == f"{letter}{k}" for k, name in enumerate(labels, 1))


def _checked(table: Table, states: tuple[str, ...]) -> Table:
    """The table with every zero written 0, once each cell is known to be a possible rate."""
    scope, values = Scope(states), _doubles(table.cells)
    parsed: dict[str, sympy.Expr] = {}
    for i, j in np.argwhere(~(values >= 0)).tolist():
        cell = table.cells[i][j]
        with located(table.place(i, j)):
            if cell not in parsed:
                parsed[cell] = parse(cell, scope)
            if parsed[cell].is_Rational and parsed[cell] < 0:
                raise InputError(f"the rate {cell[:30]} is negative")
        if parsed[cell] == 0:
            values[i, j] = 0
    grid = np.array(table.cells, object)
    grid[values == 0] = "0"
    return Table(grid.tolist(), table.labels, table.places)


def _split(
    grids: Mapping[str, Grid], labels: tuple[str, ...], states: tuple[str, ...]
) -> tuple[Grid, ...]:
    """F and T, or else the whole matrix. Clonal offspring count as births."""
    whole, survival, births, clones = (grids.get(f"mat{letter}") for letter in "AUFC")
    scope = Scope(states)
    if clones and births and any(cell != "0" for row in clones for cell in row):
        cautions.caution("clonal offspring (matC) are counted as births, in F")
        births = _combined(births, clones, 1, scope)
    if whole and not (survival or births or clones):
        return (whole,)
    if survival and births:
        if whole:
            _check_sum(whole, _combined(survival, births, 1, scope), labels)
        return births, survival
    known = births or survival
    if not whole or not known or (clones and not births):
        raise InputError(
            f"there is {' and '.join(grids)} alone; give the whole matrix, or matU and matF, "
            "or the whole matrix with one of those"
        )
    rest = _combined(whole, known, -1, scope)
    for i, row in enumerate(rest):
        for j, cell in enumerate(row):
            if cell[0] == "-" and parse(cell, scope).as_coeff_Mul()[0] < 0:
                raise InputError(
                    f"row {i + 1}, column {j + 1} ({labels[j]} to {labels[i]}): the "
                    f"{'fertility' if births else 'transition'} {known[i][j][:30]} is more than "
                    f"the {whole[i][j][:30]} of the whole matrix F + T. If the first table holds "
                    "survival alone, give it as --transition"
                )
    return (known, rest) if births else (rest, known)


def _combined(first: Grid, second: Grid, sign: int, scope: Scope) -> Grid:
    def cell(a: str, b: str) -> str:
        if b == "0":
            return a
        if PLAIN.fullmatch(a) and PLAIN.fullmatch(b):
            total = _EXACT.fma(sign, _EXACT.create_decimal(b), _EXACT.create_decimal(a))
            return str(total) if total else "0"
        return as_text(parse(a, scope) + sign * parse(b, scope))

    return [list(map(cell, *rows)) for rows in zip(first, second, strict=True)]


def _check_sum(whole: Grid, total: Grid, labels: tuple[str, ...]) -> None:
    given, found = _doubles(whole), _doubles(total)
    for i, j in np.argwhere(abs(given - found) > 1e-6 * given)[:1]:
        cautions.caution(
            f"matA has {whole[i][j]} from {labels[j]} to {labels[i]}, where its parts sum to "
            f"{total[i][j]}; the parts are used"
        )


def _check_roles(origin: str, matrices: tuple[Grid, ...], states: tuple[str, ...]) -> None:
    if len(matrices) == 1 and (part := re.search(r"mat[UFC](?![a-z])", Path(origin).name)):
        cautions.caution(
            f"the name says {part[0]}, but it is read as the whole matrix F + T; "
            "give the parts with --transition and --fertility, or give their folder"
        )
    taken = set(states)
    for name in sorted({c for grid in matrices for row in grid for c in taken.intersection(row)}):
        cautions.caution(
            f"a cell is {name!r}, which is a stage, so it stands for that stage's density; "
            "if it is a parameter, rename one of the two"
        )


def _state_names(labels: tuple[str, ...]) -> tuple[str, ...]:
    """A distinct name for each label: "small adult" gives small_adult, and "2+" gives x2."""
    names: dict[str, None] = {}
    for k, label in enumerate(map(normal_form, labels), 1):
        letters = "".join(c if f"x{c}".isidentifier() and c.isalnum() else " " for c in label)
        name = (
            label if re.fullmatch(r"[A-Za-z_]\w*", label, re.ASCII) else "_".join(letters.split())
        )
        if not name.isidentifier() or name in FUNCTIONS:
            name = f"x{name or k}"
        while name in names or (name != label and name in labels):
            name = f"{name}_{k}"
        names[name] = None
    return tuple(names)
