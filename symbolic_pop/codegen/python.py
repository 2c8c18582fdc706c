"""Python with NumPy."""

import builtins
import keyword
from collections.abc import Mapping, Sequence
from typing import ClassVar

from symbolic_pop.codegen.language import WIDTH, Function, Language
from symbolic_pop.codegen.program import Program

_OWN = ("np", "STATES", "PARAMETERS", "DEFAULTS")

_BROADCASTING = '''

def _array(values, names, what):
    array = np.atleast_1d(np.asarray(values, dtype=float))
    if array.shape[-1] != len(names):
        raise ValueError(f"{what} needs {len(names)} entries on its last axis: {names}")
    return array


def _columns(array, batch):
    """One row for each entry of the last axis, and one column for each case."""
    whole = np.broadcast_to(array, (*batch, array.shape[-1]))
    return whole.reshape(int(np.prod(batch)), array.shape[-1]).T


def _returns(*shape, uses_x=True, zeros=False, block=32768):
    """Turn f(x, p, out), which fills out, into f(x, p), which broadcasts and returns it.

    With `zeros`, the entries that f does not fill are 0.
    """

    def decorate(fill):
        def function(x, p):
            x = np.zeros(len(STATES)) if x is None and not uses_x else x
            x, p = _array(x, STATES, "x"), _array(p, PARAMETERS, "p")
            batch = np.broadcast_shapes(x.shape[:-1], p.shape[:-1])
            inputs = [a if a.ndim == 1 else _columns(a, batch) for a in (x, p)]
            out = (np.zeros if zeros else np.empty)((*shape, int(np.prod(batch))))
            with np.errstate(all="ignore"):  # np.where computes the piece not taken too
                # A block at a time, so that the intermediate arrays stay in the cache.
                for start in range(0, out.shape[-1], block):
                    cases = slice(start, start + block)
                    parts = (a if a.ndim == 1 else a[:, cases].copy() for a in inputs)
                    fill(*parts, out[..., cases])
            return np.moveaxis(out, -1, 0).reshape(batch + shape)[()]

        function.__name__ = function.__qualname__ = fill.__name__
        function.__doc__ = fill.__doc__
        return function

    return decorate'''


class Python(Language):
    """A module whose functions take the state on the last axis and broadcast the others."""

    title = "Python"
    extensions = (".py",)
    reserved = frozenset([*keyword.kwlist, *dir(builtins), *_OWN])
    functions: ClassVar[Mapping[str, str]] = {
        **{name: f"np.{name}" for name in ("exp", "log", "sqrt", "tanh", "abs")},
        "min": "np.minimum",
        "max": "np.maximum",
    }
    operators: ClassVar[Mapping[str, str]] = {"&&": "&", "||": "|", "!": "np.logical_not"}
    power_operator = "**"
    choice = "np.where({test}, {yes}, {no})"
    pi, nan = "np.pi", "np.nan"
    first_index = 0
    algorithm_prefix = "_"

    def element(self, array: str, index: Sequence[int], shape: Sequence[int] = ()) -> str:
        return super().element(array, index) if index else f"{array}[...]"

    def wrapped(self, statement: str) -> list[str]:
        lines = super().wrapped(statement)
        target, equals, value = statement.partition(" = ")
        if not lines[1:] or not equals:
            return lines
        inner = [line.strip() for line in super().wrapped(value)]
        return [f"{target} = (", *self.indented(inner), ")"]

    def _docstring(self, *paragraphs: str) -> list[str]:
        lines = [s.replace("\\", "\\\\").replace('"', '\\"') for s in self.prose(paragraphs)]
        return [f'"""{lines[0]}', *lines[1:], '"""'] if lines[1:] else [f'"""{lines[0]}"""']

    def _def(self, function: Function, arguments: Sequence[str], body: Sequence[str]) -> list[str]:
        first = self.wrapped(f"def {function.name}({', '.join(arguments)}):")
        return [*first, *self.indented([*self._docstring(function.description), *body])]

    def loop(self, rounds: int, statements: Sequence[str], unfinished: str) -> list[str]:
        leave = [f"if not np.any({unfinished}):", f"{self.indent}break"]
        return [f"for _ in range({rounds}):", *self.indented([*statements, *leave])]

    def routine(self, function: Function) -> list[str]:
        options = list(map(str, function.shape))
        options += [] if "x" in function.arguments else ["uses_x=False"]
        options += ["zeros=True"] if function.sparse else []
        definition = self._def(function, ["x", "p", "out"], function.statements)
        return ["", f"@_returns({', '.join(options)})", *definition]

    def algorithm(self, function: Function) -> list[str]:
        return ["", *self._def(function, function.arguments, [*function.statements, "return out"])]

    def rate(self, function: Function) -> list[str]:
        message = f"set {function.name} in this module to a function of arrays"
        body = [f'raise NotImplementedError("{message}")']
        return ["", *self._def(function, function.arguments, body)]

    def usage(self) -> str:
        return (
            "Call step(x, DEFAULTS), and the others likewise. States and parameters lie along the "
            "last axis of x and of p, and the axes before it broadcast. A function that does not "
            "use x accepts None."
        )

    def file(
        self, program: Program, header: Sequence[str], rates: list[str], functions: list[str]
    ) -> list[str]:
        model = program.model
        values = [
            f"{self.number(value)},  # {self.inert(name)}"
            for name, value in zip(model.parameters, program.defaults, strict=True)
        ]
        return [
            *self._docstring(*header),
            *["", "import numpy as np", ""],
            *self._tuple("STATES", [f"{x.name!r}," for x in model.states]),
            *self._tuple("PARAMETERS", [f"{name!r}," for name in model.parameters]),
            *["DEFAULTS = (", *self.indented(values), ")"],
            *_BROADCASTING.split("\n"),
            *rates,
            *functions,
        ]

    def _tuple(self, name: str, items: Sequence[str]) -> list[str]:
        line = f"{name} = ({' '.join(items).removesuffix(',' if items[1:] else '')})"
        return [line] if len(line) <= WIDTH else [f"{name} = (", *self.indented(items), ")"]
