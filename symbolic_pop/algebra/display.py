"""Displayed equations that fit a line: sums are broken, and other long parts get names."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import sympy
from sympy import Basic, Expr, Symbol
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.latex import (
    Notation,
    as_latex,
    look,
    signed,
    symbol_as_latex,
    unambiguous,
)
from symbolic_pop.algebra.latex_width import width
from symbolic_pop.algebra.special import rate_parts
from symbolic_pop.algebra.steps import size, symbols_in, transform
from symbolic_pop.algebra.text import elementary, reading_order

#: The room in em for an equation beside its number, in LaTeX's standard classes at any size.
STANDARD_WIDTH = 29.5

_NARROWEST = 12.0
_MOST_COLUMNS = 14
_MOST_UNPACKED = 6
_KEEPING_SHAPE = (sympy.Pow, sympy.exp, sympy.log)

Step = tuple[Symbol, Expr]


@dataclass(frozen=True)
class Row:
    """``left = right`` in LaTeX, with the right side in lines. `left` may be empty."""

    left: str
    lines: tuple[str, ...]


@dataclass(frozen=True)
class Display:
    """Equations, and the definitions that they use. If `sparse`, entries not listed are zero."""

    rows: Sequence[Row]
    where: Sequence[Row]
    sparse: bool = False

    @property
    def sequel(self) -> str:
        """The words after the equations, which lead to the definitions if there are any."""
        if self.sparse:
            return "and the other entries are 0" + (", where" if self.where else ".")
        return "where" if self.where else ""


def aligned_lines(rows: Iterable[Row]) -> list[tuple[str, str]]:
    """What stands before and after the point of alignment, line by line."""
    return [
        (row.left, f"= {line}" if row.left else line) if k == 0 else ("", rf"\quad {{}} {line}")
        for row in rows
        for k, line in enumerate(row.lines)
    ]


def whole(display: Display, top: bool = False) -> str:
    """A display as one piece of mathematics. With `top`, its first line is on the baseline."""
    lines, steps = aligned_lines(display.rows), aligned_lines(display.where)
    if len(lines) == 1 and len(steps) <= 1 and not display.sparse:
        line = r", \quad \text{where } ".join(" ".join(pair).strip() for pair in lines + steps)
        if not steps or width(line) <= STANDARD_WIDTH:
            return line
    if display.sequel:  # flush left, so that the main line keeps all its room
        lines.append(("", rf"\text{{{display.sequel}}}"))
        lines = [("", " ".join(pair).strip()) for pair in lines]
        lines += [("", rf"\quad {left} {right}") for left, right in steps]
    body = " \\\\\n".join(f"{left} &{right}".strip() for left, right in lines)
    return f"\\begin{{aligned}}{'[t]' if top else ''}\n{body}\n\\end{{aligned}}"


class Compositor:
    """Sets the equations of one text, so that its symbols are distinct throughout.

    Args:
        exprs: All the expressions of the text, apart from those in `steps`.
        steps: All its named steps.
        room: The width of a line, in em.
    """

    def __init__(
        self,
        exprs: Iterable[Expr],
        steps: Iterable[Step],
        notation: Notation,
        room: float = STANDARD_WIDTH,
    ):
        steps = list(dict.fromkeys(steps))
        every = {*exprs, *(expr for _, expr in steps)}
        defined = [name.name for name, _ in steps]
        names = {symbol.name for expr in every for symbol in symbols_in(expr)}
        order = [*sorted(names - set(defined)), *defined]
        self.notation, self.room = unambiguous(order, notation), room
        self._every = every
        self._taken = {look(symbol_as_latex(name, self.notation)) for name in order}
        self._taken |= {look(latex) for _, latex in self.notation} | {*order}
        self._fresh = self._new_names()
        self._parts: dict[Expr, Expr] = {}
        self._pending: list[tuple[Expr, Expr]] = []

    def _new_names(self) -> Iterator[Symbol]:
        calls = {rate_parts(call)[0] for e in self._every for call in e.atoms(AppliedUndef)}
        taken = self._taken | {look(symbol_as_latex(name, ())) for name in calls}
        yield from (Symbol(f"u{k}") for k in count(1) if not {f"u{k}", f"u_{k}"} & taken)

    @cached_property
    def _integration_variables(self) -> set[Symbol]:
        return {x for e in self._every for part in e.atoms(sympy.Integral) for x in part.variables}

    def latex(self, expr: Expr) -> str:
        """The expression on one line."""
        return as_latex(expr, self.notation)

    def equations(self, pairs: Sequence[tuple[str, Expr]], steps: Sequence[Step] = ()) -> Display:
        """Equations from their left sides in LaTeX and their right sides."""
        return Display(self._rows(pairs), self._where([], steps))

    def array(self, left: str, cells: Sequence[Sequence[Expr]], steps: Sequence[Step]) -> Display:
        """A matrix, or a vector given as one row. Entries that are too wide are listed after it."""
        vector = len(cells) == 1
        entries = {(i, j): cell for i, row in enumerate(cells) for j, cell in enumerate(row)}
        names = {at: _entry(left, at[vector:], len(cells[0])) for at in entries}
        shown = {at: self.latex(cell) for at, cell in entries.items()}
        room = self.room - width(f"{left} =")
        if vector and width(line := r"\left(" + r",\; ".join(shown.values()) + r"\right)") <= room:
            return Display([Row(left, (line,))], self._where([], steps))
        listed: list[tuple[int, int]] = []
        if len(cells[0]) <= _MOST_COLUMNS and not (vector and r"\frac" in "".join(shown.values())):
            widest = sorted(entries, key=lambda at: width(shown[at]) - width(names[at]))
            while width(grid := _grid(shown, len(cells[0]), vector)) > room and widest:
                listed.append(widest.pop())
                shown[listed[-1]] = names[listed[-1]]
            if width(grid) <= room and len(listed) < sum(cell != 0 for cell in entries.values()):
                pairs = [(names[at], entries[at]) for at in sorted(listed)]
                return Display([Row(left, (grid,))], self._where(pairs, steps))
        pairs = [(names[at], cell) for at, cell in entries.items() if cell != 0 or vector]
        rows = self._rows(pairs or [(left, sympy.S.Zero)])
        return Display(rows, self._where([], steps), sparse=0 < len(pairs) < len(entries))

    def _rows(self, pairs: Sequence[tuple[str, Expr]]) -> list[Row]:
        indent = max(width(f"{left} =") for left, _ in pairs)
        room = self.room - indent
        return _packed([Row(left, self._lines(expr, room)) for left, expr in pairs], room)

    def _where(self, entries: Sequence[tuple[str, Expr]], steps: Sequence[Step]) -> list[Row]:
        """Each step, and after it the parts that it needed names for."""
        pairs = [*entries, *((self.latex(name), expr) for name, expr in steps)]
        if math.isinf(self.room):
            return [Row(left, (self.latex(expr),)) for left, expr in pairs]
        room = self.room - 1 - max(width(f"{left} =") for left, _ in [*pairs, ("u_{100}", 0)])
        rows: list[Row] = []
        pairs.reverse()
        while pairs or self._pending:
            pairs += [(self.latex(name), expr) for name, expr in reversed(self._pending)]
            self._pending.clear()
            left, expr = pairs.pop()
            rows.append(Row(left, self._lines(expr, room)))
        return _packed(rows, room)

    def _lines(self, expr: Expr, room: float) -> tuple[str, ...]:
        room, expr = max(room, _NARROWEST), elementary(expr, patched=False)
        if width(self.latex(expr)) <= room or not expr.is_Add:
            return (self.latex(self._shortened(expr, room)),)
        first, *others = (
            self.latex(self._shortened(t, room - 2.5)) for t in reading_order(expr.args)
        )
        lines = [first]
        for term in map(signed, others):
            if width(lines[-1]) + width(term) <= room - 1:
                lines[-1] += f" {term}"
            else:
                lines.append(term)
        return tuple(lines)

    def _shortened(self, expr: Expr, room: float) -> Expr:
        """The expression with names for its widest parts, until it fits or has none left."""
        while width(self.latex(expr)) > room:
            parts = [part for part in _parts(expr) if size(part) > 1 and not _is_name(part)]
            part = max(parts, key=lambda part: width(self.latex(part)), default=None)
            divisible = isinstance(expr, sympy.Mul | sympy.Min | sympy.Max) and len(expr.args) > 3
            if part is not None and (width(self.latex(part)) > room / 5 or not divisible):
                expr = transform(expr, {part: self._named(part)})
            elif divisible:
                half = len(expr.args) // 2
                expr = expr.func(*expr.args[:half], self._named(expr.func(*expr.args[half:])))
            else:
                break
        return expr

    def _named(self, part: Expr) -> Expr:
        if part not in self._parts:
            name = next(self._fresh)
            # A bare name would hide a variable of integration.
            bound = sorted(part.free_symbols & self._integration_variables, key=str)
            self._parts[part] = sympy.Function(name.name)(*bound) if bound else name
            self._pending.append((self._parts[part], part))
        return self._parts[part]


def _packed(rows: list[Row], room: float) -> list[Row]:
    """A long list with its short equations side by side."""
    if len(rows) <= _MOST_UNPACKED:
        return rows
    packed, used = rows[:1], width(rows[0].lines[0])
    for row in rows[1:]:
        last, beside = packed[-1], rf", \qquad {row.left} = {row.lines[0]}"
        if len(last.lines) == len(row.lines) == 1 and used + width(beside) <= room:
            packed[-1] = Row(last.left, (last.lines[0] + beside,))
            used += width(beside)
        else:
            packed.append(row)
            used = width(row.lines[0])
    return packed


def _is_name(part: Expr) -> bool:
    """Whether it is like f(a), which another name would not shorten."""
    return isinstance(part, AppliedUndef) and all(arg.is_Symbol for arg in part.args)


def _parts(node: Basic) -> Iterator[Expr]:
    """The largest parts that could take a name. Powers and logarithms keep their shape."""
    for arg in node.args:
        product = isinstance(node, sympy.Integral) and arg.is_Mul and len(arg.args) <= 3
        if not isinstance(arg, Expr) or isinstance(arg, _KEEPING_SHAPE) or product:
            yield from _parts(arg)
        else:
            yield arg


def _entry(left: str, at: tuple[int, ...], columns: int) -> str:
    left = left or r"(\cdot)"
    index = ("," if columns > 9 else "").join(str(i + 1) for i in at)
    if call := re.fullmatch(r"([A-Za-z])(\([^()]*\))", left):
        return f"{call[1]}_{{{index}}}{call[2]}"
    return f"({left})_{{{index}}}" if re.search(r"[_^' ]", left) else f"{left}_{{{index}}}"


def _grid(cells: dict[tuple[int, int], str], columns: int, upright: bool) -> str:
    flat, columns = list(cells.values()), 1 if upright else columns
    rows = r" \\ ".join(" & ".join(flat[i : i + columns]) for i in range(0, len(flat), columns))
    if columns <= 10:  # the most that amsmath allows
        return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"
    return rf"\left(\begin{{array}}{{{'c' * columns}}} {rows} \end{{array}}\right)"
