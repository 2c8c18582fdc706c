"""MATLAB and Octave."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from symbolic_pop.codegen.language import Function, Language
from symbolic_pop.codegen.program import Program

_RESERVED = """
    break case catch classdef continue else elseif end for function global if otherwise parfor
    persistent return spmd switch try while arguments enumeration events methods properties
    do until endif endfor endwhile endswitch endfunction endparfor endspmd end_try_catch
    unwind_protect unwind_protect_cleanup end_unwind_protect endclassdef endenumeration endevents
    endmethods endproperties endarguments
    exp log sqrt tanh abs min max pi e i j I J eps Inf inf NaN nan NA true false ans gamma beta
    zeros size numel length double error isreal sum nargin nargout varargin varargout
    choose real_or_nan real_log real_sqrt real_power checked
"""

#: The functions that the expressions may call. Each is written only if it is called.
_SUPPORT = {
    "checked": """
function values = checked(values, count, name)
    if numel(values) ~= count
        error('%s needs %d entries', name, count);
    end
    values = double(values);
end""",
    "choose": """
function out = choose(test, yes, no)
    if test, out = yes; else, out = no; end
end""",
    "real_log": """
function out = real_log(u)
    out = real_or_nan(log(u));
end""",
    "real_sqrt": """
function out = real_sqrt(u)
    out = real_or_nan(sqrt(u));
end""",
    "real_power": """
function out = real_power(u, exponent)
    out = real_or_nan(u^exponent);
end""",
    "real_or_nan": """
function u = real_or_nan(u)
    % A complex number would pass for an answer.
    if ~isreal(u), u = NaN; end
end""",
}


class Matlab(Language):
    """A function file that returns a struct of handles, since a file shows only one function."""

    title = "MATLAB"
    extensions = (".m",)
    reserved = frozenset(_RESERVED.split())
    functions: ClassVar[Mapping[str, str]] = {"log": "real_log", "sqrt": "real_sqrt"}
    operators: ClassVar[Mapping[str, str]] = {"!=": "~=", "!": "~"}
    power_function = "real_power"
    choice = "choose({test}, {yes}, {no})"
    comment_form = "% {}"
    assignment = "{} = {};"
    continuation = " ..."
    brackets = "({})"
    rate_prefix = "{}_"

    def _function(
        self, function: Function, arguments: Sequence[str], body: Sequence[str]
    ) -> list[str]:
        first = self.wrapped(f"function out = {function.name}({', '.join(arguments)})")
        return [*first, *self.indented([*self.comment(function.description), *body]), "end"]

    def loop(self, rounds: int, statements: Sequence[str], unfinished: str) -> list[str]:
        body = self.indented([*statements, f"if ~({unfinished}), break; end"])
        return [f"for iteration = 1:{rounds}", *body, "end"]

    def routine(self, function: Function) -> list[str]:
        body = [f"{a} = checked({a}, {function.lengths[a]}, '{a}');" for a in function.arguments]
        if function.shape:
            rows, columns, *_ = (*function.shape, 1)
            body.append(f"out = zeros({rows}, {columns});")
        return self._function(function, "xp", [*body, *function.statements])

    def algorithm(self, function: Function) -> list[str]:
        return self._function(function, function.arguments, function.statements)

    def rate(self, function: Function) -> list[str]:
        return self.comment(f"{function.description} Put it on the path as {function.name}.m.")

    def usage(self) -> str:
        return (
            f"Save this as {self.name}.m. Then m = {self.name}(); m.step(x, m.defaults), and the "
            "others likewise. Vectors come back as columns. A function that does not use x "
            "accepts []."
        )

    def file(
        self, program: Program, header: Sequence[str], rates: list[str], functions: list[str]
    ) -> list[str]:
        model = program.model
        body = [
            *self._list("states", "{}", [self._string(x.name) for x in model.states]),
            *self._list("parameters", "{}", list(map(self._string, model.parameters))),
            *self._list("defaults", "[]", list(map(self.number, program.defaults))),
            *(f"out.{routine.name} = @{routine.name};" for routine in program.routines),
        ]
        lines = [f"function out = {self.name}()", *self.comment(*header), *self.indented(body)]
        lines += ["end", *rates, *functions]
        for name, text in _SUPPORT.items():
            if any(re.search(rf"\b{name}\(", line) for line in lines):
                lines += text.split("\n")
        return lines

    def _string(self, text: str) -> str:
        return "'" + self.inert(text).replace("'", "''") + "'"

    def _list(self, field: str, brackets: str, items: Sequence[str]) -> list[str]:
        return [f"out.{field} = {brackets[0]}", *self.indented(items), f"{brackets[1]};"]
