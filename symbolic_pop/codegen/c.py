"""C99."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from symbolic_pop.codegen.language import Function, Language
from symbolic_pop.codegen.program import Program

# With the keywords of later C and of C++, and the macros of the usual headers and compilers.
_RESERVED = """
    auto break case char const continue default do double else enum extern float for goto if
    inline int long register restrict return short signed sizeof static struct switch typedef
    union unsigned void volatile while alignas alignof and asm bitand bitor bool catch class compl
    concept constexpr delete explicit export false friend mutable namespace new noexcept not
    nullptr operator or private protected public requires static_assert template this
    thread_local throw true try typeid typename typeof using virtual xor
    exp log pow sqrt tanh fabs fmin fmax sin cos tan erf floor ceil round gamma j0 j1 jn y0 y1 yn
    nan signgam isnan isinf isfinite signbit main errno assert complex I NULL EOF NAN INFINITY
    HUGE HUGE_VAL HUGE_VALF HUGE_VALL MAXFLOAT MATH_ERRNO MATH_ERREXCEPT math_errhandling
    FP_NAN FP_INFINITE FP_ZERO FP_SUBNORMAL FP_NORMAL FP_ILOGB0 FP_ILOGBNAN FP_FAST_FMA
    M_E M_LOG2E M_LOG10E M_LN2 M_LN10 M_PI M_PI_2 M_PI_4 M_1_PI M_2_PI M_2_SQRTPI M_SQRT2
    M_SQRT1_2 DOMAIN SING OVERFLOW UNDERFLOW TLOSS PLOSS linux unix i386
    near far small min max IN OUT
"""


class C(Language):
    """Functions ``void NAME_step(const double *x, const double *p, double *out)``."""

    title = "C"
    extensions = (".c",)
    reserved = frozenset(_RESERVED.split())
    functions: ClassVar[Mapping[str, str]] = {"abs": "fabs", "min": "fmin", "max": "fmax"}
    power_operator, power_function = None, "pow"
    choice = "({test} ? {yes} : {no})"
    pi, nan = repr(math.pi), "NAN"
    comment_form = "/* {} */"
    assignment = "{} = {};"
    first_index = 0
    routine_prefix = algorithm_prefix = rate_prefix = "{}_"

    def taken(self) -> frozenset[str]:
        return super().taken() | {f"{self.name}_{s}" for s in ("defaults", "STATES", "PARAMETERS")}

    def number(self, value: float) -> str:
        return self.nan if math.isnan(value) else repr(value)

    def element(self, array: str, index: Sequence[int], shape: Sequence[int] = ()) -> str:
        if len(index) == 2:
            return f"{array}[{index[0]}*{shape[1]} + {index[1]}]"
        return super().element(array, index or [0])

    def inert(self, text: str) -> str:
        # Also splits the trigraphs, which -Wall reports even in a comment.
        return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", super().inert(text))

    def comment(self, *paragraphs: str) -> list[str]:
        lines = self.prose(paragraphs)
        if len(lines) == 1:
            return super().comment(*paragraphs)
        return ["/*", *(f" * {line}".rstrip() for line in lines), " */"]

    def define(self, variable: str, value: str, remark: str = "") -> list[str]:
        return self.assign(f"const double {variable}", value, remark)

    def loop(self, rounds: int, statements: Sequence[str], unfinished: str) -> list[str]:
        body = self.indented([*statements, f"if (!({unfinished})) break;"])
        return [f"for (int i = 0; i < {rounds}; i++) {{", *body, "}"]

    def routine(self, function: Function) -> list[str]:
        size = math.prod(function.shape)
        layout = " by ".join(map(str, function.shape)) + ", row by row"
        fills = f"Fills out[{size}]{f': {layout}' if function.shape[1:] else ''}."
        body = [f"(void) {array};" for array in "xp" if array not in function.arguments]
        statements = list(function.statements)
        if function.sparse:  # after the inputs are read, since out may be x
            place = statements.index("") + 1 if "" in statements else 0
            statements.insert(place, f"for (int i = 0; i < {size}; i++) out[i] = 0.0;")
        return [
            *self.comment(f"{function.description} {fills}"),
            f"void {function.name}(const double *x, const double *p, double *out)",
            *self._block([*body, *statements]),
        ]

    def algorithm(self, function: Function) -> list[str]:
        declared = f"double {', '.join([*function.variables, 'out'])};"
        return [
            *self.comment(function.description),
            *self.wrapped(f"static {_signature(function)}"),
            *self._block([declared, *function.statements, "return out;"]),
        ]

    def rate(self, function: Function) -> list[str]:
        return [*self.comment(function.description), f"{_signature(function)};"]

    def _block(self, statements: Sequence[str]) -> list[str]:
        return ["{", *self.indented(statements), "}"]

    def usage(self) -> str:
        return (
            f"Call {self.name}_step(x, {self.name}_defaults, out), and the others likewise. "
            "out may be x itself, and a function that does not use x accepts NULL. Link with -lm."
        )

    def file(
        self, program: Program, header: Sequence[str], rates: list[str], functions: list[str]
    ) -> list[str]:
        name, model = self.name, program.model
        values = [
            f"{self.number(value)},  {self.comment_form.format(self.inert(parameter))}"
            for parameter, value in zip(model.parameters, program.defaults, strict=True)
        ]
        return [
            *self.comment(*header),
            "",
            "#include <math.h>",
            "",
            f"enum {{ {name}_STATES = {len(model.states)}, {name}_PARAMETERS = {len(values)} }};",
            "",
            f"const double {name}_defaults[] = {{",
            *self.indented(values or ["NAN  /* C has no empty arrays */"]),
            "};",
            *rates,
            *functions,
        ]


def _signature(function: Function) -> str:
    return f"double {function.name}({', '.join(f'double {a}' for a in function.arguments)})"
