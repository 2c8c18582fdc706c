"""Fortran 2008, in free form."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from symbolic_pop.codegen.language import Function, Language
from symbolic_pop.codegen.program import Program

# Fortran reserves no word, but a variable would hide an intrinsic or puzzle a reader.
_RESERVED = """
    associate call case character complex contains cycle data dimension do else elseif end enddo
    endif exit function if implicit import integer intent interface logical module none parameter
    print private program public pure read real result return save select stop subroutine then
    type use where while write
    exp log sqrt tanh abs min max merge transfer gamma sum product size shape kind int sign mod
    count index scale range rank epsilon tiny huge
    iso_fortran_env real64 int64 dp pi nan n_states n_parameters defaults unused iteration
"""


class Fortran(Language):
    """A module of pure functions."""

    title = "Fortran"
    extensions = (".f90", ".f95", ".f03", ".f08")
    reserved = frozenset(_RESERVED.split())
    ignore_case = True
    operators: ClassVar[Mapping[str, str]] = {"!=": "/=", "&&": ".and.", "||": ".or.", "!": ".not."}
    power_operator = "**"
    choice = "merge({yes}, {no}, {test})"
    nan = "nan"
    comment_form = "! {}"
    continuation = " &"
    indent = "  "
    brackets = "({})"
    rate_prefix = "{}_"

    def taken(self) -> frozenset[str]:
        return super().taken() | {self.name}

    def number(self, value: float) -> str:
        return self.nan if math.isnan(value) else f"{value!r}_dp"

    def _function(self, function: Function, arguments: str, body: Sequence[str]) -> list[str]:
        return [
            *self.comment(function.description),
            *self.wrapped(f"pure function {function.name}({arguments}) result(out)"),
            *self.indented(body),
            f"end function {function.name}",
        ]

    def _declared(self, kind: str, names: Sequence[str]) -> list[str]:
        # Several statements, since the continuation lines of one are limited.
        groups = (names[start : start + 40] for start in range(0, len(names), 40))
        return [line for group in groups for line in self.wrapped(f"{kind} :: {', '.join(group)}")]

    def loop(self, rounds: int, statements: Sequence[str], unfinished: str) -> list[str]:
        body = self.indented([*statements, f"if (.not. ({unfinished})) exit"])
        loop = ["integer :: iteration", f"do iteration = 1, {rounds}", *body, "end do"]
        return ["block", *self.indented(loop), "end block"]

    def routine(self, function: Function) -> list[str]:
        shape = f"({', '.join(map(str, function.shape))})" if function.shape else ""
        body = [
            "real(dp), intent(in) :: x(n_states), p(n_parameters)",
            f"real(dp) :: out{shape}",
            *self._declared("real(dp)", function.variables),
            "",
            *(
                f"associate (unused => {a}); end associate"
                for a in "xp"
                if a not in function.arguments
            ),
            *["out = 0.0_dp"] * function.sparse,
            *function.statements,
        ]
        return self._function(function, "x, p", body)

    def _scalar(self, function: Function, first: Sequence[str] = ()) -> list[str]:
        body = [
            *first,
            *self._declared("real(dp), intent(in)", function.arguments),
            *self._declared("real(dp)", ["out", *function.variables]),
            *function.statements,
        ]
        return self._function(function, ", ".join(function.arguments), body)

    def algorithm(self, function: Function) -> list[str]:
        return self._scalar(function)

    def rate(self, function: Function) -> list[str]:
        return [
            "interface",
            *self.indented(self._scalar(function, ["import :: dp"])),
            "end interface",
        ]

    def usage(self) -> str:
        return f"use {self.name}, then y = step(x, defaults), and the others likewise."

    def file(
        self, program: Program, header: Sequence[str], rates: list[str], functions: list[str]
    ) -> list[str]:
        values = ", ".join(map(self.number, program.defaults))
        public = ["n_states", "n_parameters", "defaults", *(r.name for r in program.routines)]
        constants = {"pi": self.number(math.pi), "nan": "transfer(-1_int64, 1.0_dp)"}
        code = "\n".join([values, *functions])
        declarations = [
            "use, intrinsic :: iso_fortran_env, only: dp => real64, int64",
            "implicit none",
            "private",
            *self._declared("public", public),
            "",
            f"integer, parameter :: n_states = {len(program.model.states)}",
            f"integer, parameter :: n_parameters = {len(program.defaults)}",
            *(
                f"real(dp), parameter :: {name} = {value}"
                for name, value in constants.items()
                if re.search(rf"^[^!\n]*\b{name}\b", code, re.MULTILINE)
            ),
            *self.assign(
                "real(dp), parameter :: defaults(n_parameters)", f"[real(dp) :: {values}]"
            ),
            *rates,
        ]
        return [
            *self.comment(*header),
            f"module {self.name}",
            *self.indented(declarations),
            "",
            "contains",
            *self.indented(functions),
            "",
            f"end module {self.name}",
        ]
