"""R."""

from collections.abc import Sequence

from symbolic_pop.codegen.language import Function, Language
from symbolic_pop.codegen.program import Program

_RESERVED = """
    if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA NA_integer_
    NA_real_ NA_character_ NA_complex_ T F pi c t q C D I gamma beta exp log sqrt tanh abs min max
    sum mean var sd length names matrix numeric character list stop paste isTRUE is setequal
    suppressWarnings unlist return seq_len rep range round sign diag det dim drop scale
    STATES PARAMETERS DEFAULTS in_order
"""

_IN_ORDER = """
# The values as numbers in the order of `wanted`. Named values may come in any order.
in_order <- function(values, wanted) {
  if (length(values) != length(wanted)) {
    stop("expected ", length(wanted), " values: ", paste(wanted, collapse = ", "))
  }
  if (setequal(names(values), wanted)) values <- values[wanted]
  as.numeric(values)
}"""


class R(Language):
    """A script to ``source``, which needs no package."""

    title = "R"
    extensions = (".r",)
    reserved = frozenset(_RESERVED.split())
    choice = "(if (isTRUE({test})) {yes} else {no})"  # a bare `if` stops at NaN
    assignment = "{} <- {}"
    indent = "  "

    def routine_name(self, key: str) -> str:
        # A function called c would hide R's own from the whole workspace.
        return f"{key}_" if key in self.reserved else key

    def _function(
        self, function: Function, arguments: Sequence[str], body: Sequence[str]
    ) -> list[str]:
        first = self.wrapped(f"{function.name} <- function({', '.join(arguments)}) {{")
        return [*self.comment(function.description), *first, *self.indented(body), "}"]

    def loop(self, rounds: int, statements: Sequence[str], unfinished: str) -> list[str]:
        body = self.indented([*statements, f"if (!isTRUE({unfinished})) break"])
        return [f"for (i in seq_len({rounds})) {{", *body, "}"]

    def routine(self, function: Function) -> list[str]:
        body = ["x <- in_order(x, STATES)"] if "x" in function.arguments else []
        body.append("p <- in_order(p, PARAMETERS)")
        if function.shape:
            sizes = ", ".join(map(str, function.shape))
            body.append(
                f"out <- matrix(0, {sizes})" if "," in sizes else f"out <- numeric({sizes})"
            )
        return self._function(function, "xp", [*body, *function.statements, "out"])

    def algorithm(self, function: Function) -> list[str]:
        # A guess that is not taken may be NaN, which R would warn of.
        quiet = ["suppressWarnings({", *self.indented(function.statements), "})"]
        return self._function(function, function.arguments, [*quiet, "out"])

    def rate(self, function: Function) -> list[str]:
        body = [f'stop("define {function.name} after you source this file")']
        return self._function(function, function.arguments, body)

    def usage(self) -> str:
        return (
            "source() this file and call step(x, DEFAULTS), and the others likewise. A function "
            "that does not use x accepts NULL. To keep models apart, give source() an environment "
            "as `local`."
        )

    def file(
        self, program: Program, header: Sequence[str], rates: list[str], functions: list[str]
    ) -> list[str]:
        model = program.model
        return [
            *self.comment(*header),
            "",
            *self._vector("STATES", [_string(x.name) for x in model.states], "character"),
            *self._vector("PARAMETERS", list(map(_string, model.parameters)), "character"),
            *self._vector("DEFAULTS", list(map(self.number, program.defaults)), "numeric"),
            "names(DEFAULTS) <- PARAMETERS",
            *_IN_ORDER.split("\n"),
            *rates,
            *functions,
        ]

    def _vector(self, name: str, items: Sequence[str], kind: str) -> list[str]:
        return self.assign(name, f"c({', '.join(items)})" if items else f"{kind}(0)")


def _string(text: str) -> str:
    """A literal with no space or bracket in it, so that no line is broken there."""
    escaped = (
        c if c.isascii() and (c.isalnum() or c == "_") else f"\\U{{{ord(c):x}}}" for c in text
    )
    return f'"{"".join(escaped)}"'
