"""Running programs on a table, with NumPy or as compiled C. Both give the same bits."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from math import ceil
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symbolic_pop.numeric.sweeps.programs import UFUNCS, Program

Backend = Literal["numpy", "compiled"]
Array = NDArray[Any]
#: Programs in order, each with how many times it runs in one round.
Stages = Sequence[tuple[Program, int]]
Call = tuple[Callable[..., Any], tuple[Any, ...]]

#: Columns for each NumPy call: enough to hide its overhead, few enough to stay in the cache.
_BLOCK = 8192
_MOST_SCRATCH = 1 << 22


def new_table(rows: int, columns: int) -> Array:
    """A table of zeros. Rows start on cache lines, with room for C to finish its last vector."""
    stride = (columns + 15) // 8 * 8
    memory = np.zeros(rows * stride + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + rows * stride].reshape(rows, stride)[:, :columns]


def bind(stages: Stages, table: Array, backend: Backend) -> Callable[[int], None]:
    """A function that runs so many rounds of the stages on a table from `new_table`.

    Call it under ``np.errstate``: infinities and NaN are the caller's to look for.
    """
    if any(program.rows > len(table) for program, _ in stages):  # C would not notice
        raise ValueError("the table has too few rows for the program")
    if backend == "compiled":
        from symbolic_pop.numeric.sweeps import compiled

        return compiled.bind(stages, table)
    columns = table.shape[1]
    registers = max(_allocated(program).registers for program, _ in stages)
    blocks = max(1, ceil(columns / min(_BLOCK, _MOST_SCRATCH / (registers + 1))))
    width = 8 * max(1, ceil(columns / blocks / 8))
    scratch = new_table(registers, width)
    rounds = []
    for start in range(0, columns, width):
        part = table[:, start : start + width]
        places = [*scratch[:, : part.shape[1]]], [*part]
        rounds.append([c for program, times in stages for c in _calls(program, *places) * times])

    def run(count: int) -> None:
        for calls in rounds:
            for _ in range(count):
                for function, arguments in calls:
                    function(*arguments)

    return run


def evaluate(stages: Stages, given: Sequence[Any], rows: int, backend: Backend) -> Array:
    """A table whose first rows were `given`, after one round."""
    table = new_table(rows, len(given[0]))
    for row, values in zip(table, given, strict=False):
        row[:] = values
    bind(stages, table, backend)(1)
    return table


class _Allocation(NamedTuple):
    """Calls on numbered places: the registers, then the constants, then the table's rows."""

    registers: int
    constants: list[Array]
    calls: list[tuple[Callable[..., Any], tuple[int, ...]]]


def _calls(program: Program, scratch: list[Array], rows: list[Array]) -> list[Call]:
    registers, constants, calls = _allocated(program)
    places = [*scratch[:registers], *constants, *rows]
    return [(function, tuple([places[k] for k in indices])) for function, indices in calls]


def _select(test: Array, a: Array, b: Array, out: Array) -> None:
    out[...] = np.where(test, a, b)


def _power(a: Array, b: Array, out: Array) -> None:
    # NumPy takes short cuts for a single exponent, which round differently.
    np.power(np.full_like(out, a), np.full_like(out, b), out)


def _into(ufunc: Any, a: Array, b: Array, out: Array) -> None:
    ufunc(a, b, out=out)


_FUNCTIONS = UFUNCS | {"select": _select, "power": _power}
_FUNCTIONS |= {name: partial(_into, UFUNCS[name]) for name in ("minimum", "maximum")}


@lru_cache(maxsize=256)
def _allocated(program: Program) -> _Allocation:
    """Give each result a place, reusing those of dead results so that few are in the cache."""
    instructions, end = program.instructions, len(program.instructions)
    last_use = {slot: k for k, step in enumerate(instructions) for slot in step.operands}
    last_use |= {slot: end for _, slot in program.writes}
    read_until = {i.number: last_use[k] for k, i in enumerate(instructions) if i.name == "row"}
    target = {slot: row for row, slot in program.writes}
    place: list[tuple[str, int]] = []
    constants: list[Array] = []
    free: list[tuple[str, int]] = []
    calls: list[tuple[Any, list[tuple[str, int]]]] = []
    registers = 0
    for k, (name, operands, number) in enumerate(instructions):
        if name == "constant":
            place.append(("constant", len(constants)))
            constants.append(np.array(number))
            continue
        if name == "row" and k not in target:
            place.append(("row", int(number)))
            continue
        dead = (place[slot] for slot in dict.fromkeys(operands) if last_use[slot] == k)
        free += [where for where in dead if where[0] == "register"]
        if k in target and name != "row" and read_until.get(target[k], k) <= k:
            place.append(("row", target[k]))
        elif free:
            place.append(free.pop())
        else:
            place.append(("register", registers))
            registers += 1
        if name == "row":  # it moves to another row, and its own may be overwritten first
            calls.append((np.positive, [("row", int(number)), place[k]]))
        else:
            calls.append((_FUNCTIONS[name], [*(place[slot] for slot in operands), place[k]]))
    moves = [(place[slot], ("row", row)) for row, slot in program.writes]
    calls += [(np.positive, [source, row]) for source, row in moves if source != row]
    first = {"register": 0, "constant": registers, "row": registers + len(constants)}
    numbered = [(f, tuple(first[kind] + k for kind, k in places)) for f, places in calls]
    return _Allocation(registers, constants, numbered)
