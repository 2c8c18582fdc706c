"""The one generator: from formulas to statements, functions and a file, in any language."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.formula import shared_steps
from symbolic_pop.algebra.special import rate_parts
from symbolic_pop.algebra.steps import symbols_in
from symbolic_pop.codegen.algorithms import SPECIAL, Assignment, algorithm, algorithm_name
from symbolic_pop.codegen.expressions import Printer
from symbolic_pop.codegen.header import header
from symbolic_pop.codegen.language import Function, Language
from symbolic_pop.codegen.names import Names
from symbolic_pop.codegen.program import Program, Routine
from symbolic_pop.codegen.sharing import schedule
from symbolic_pop.model.model import Model


def source(program: Program, language: Language) -> str:
    """The program as one file."""
    formulas = [formula for routine in program.routines for formula in routine.formulas]
    calls = shared_steps(formulas).nodes([f.expr for f in formulas], *SPECIAL, AppliedUndef)
    callees = _Callees(language, calls, [language.routine_name(r.name) for r in program.routines])
    functions = list(callees.algorithms)
    for routine in program.routines:
        functions += ["", *language.routine(_routine(routine, program.model, language, callees))]
    lines = language.file(program, header(program, language), callees.rates, functions)
    return "\n".join(lines) + "\n"


class _Callees:
    """The algorithms and unspecified functions that some calls need, named and written out."""

    def __init__(self, language: Language, calls: Sequence[Expr], taken: Iterable[str]):
        self._language = language
        self.names: dict[str, str] = {}
        self.algorithms: list[str] = []
        self.rates: list[str] = []
        free = Names([*language.taken(), *taken], language.ignore_case)
        for key, call in sorted({self._key(call): call for call in calls}.items()):
            if isinstance(call, AppliedUndef):
                self.names[key] = free.claim(
                    _rate_name(call), language.rate_prefix.format(language.name)
                )
                self.rates += ["", *language.rate(_rate(call, self.names[key]))]
            else:
                self.names[key] = free.claim(key, language.algorithm_prefix.format(language.name))
                self.algorithms += ["", *language.algorithm(self._algorithm(call))]

    def __call__(self, call: Expr) -> str:
        return self.names[self._key(call)]

    @staticmethod
    def _key(call: Expr) -> str:
        return f"({call.func})" if isinstance(call, AppliedUndef) else algorithm_name(call)

    def _algorithm(self, call: Expr) -> Function:
        language, method = self._language, algorithm(call)
        assigned = list(dict.fromkeys(symbol for symbol, _ in (*method.start, *method.loop)))
        body = _Body(language, self, ())
        arguments, variables = body.name(method.arguments), body.name(assigned)
        text = body.printer

        def written(assignments: Sequence[Assignment]) -> list[str]:
            return [line for s, e in assignments for line in language.assign(text(s), text(e))]

        lines = written(method.start)
        if method.loop:
            lines += language.loop(method.rounds, written(method.loop), text(method.unfinished))
        lines += language.assign("out", text(method.result))
        return Function(self(call), method.description, arguments, variables, lines)


def _rate_name(call: AppliedUndef) -> str:
    name, positions = rate_parts(call)
    return name + "".join(f"_d{i + 1}" if call.args[1:] else "_prime" for i in positions)


def _rate(call: AppliedUndef, name: str) -> Function:
    rate, positions = rate_parts(call)
    arguments = [f"u{i + 1}" for i in range(len(call.args))] if call.args[1:] else ["u"]
    what = f"{rate}({', '.join(arguments)})"
    if positions:
        what = f"the derivative of {what} by {' and '.join(arguments[i] for i in positions)}"
    return Function(name, f"The model leaves {rate} unspecified: supply {what}.", arguments)


class _Body:
    """The variables and statements of one function."""

    def __init__(self, language: Language, callees: _Callees, taken: Iterable[str]):
        self._language = language
        self._names = Names(
            [*language.taken(), *callees.names.values(), *taken], language.ignore_case
        )
        self.printer = Printer(language, callees)
        self.variables: list[str] = []
        self.statements: list[str] = []

    def name(self, symbols: Sequence[Symbol]) -> list[str]:
        """Choose the variables of some symbols."""
        names = self._names.claim_all([symbol.name for symbol in symbols])
        self.printer.variables.update(zip(symbols, names, strict=True))
        return names

    def define(self, symbol: Symbol, value: str, meaning: str = "") -> None:
        """Give a symbol's variable its value; a remark tells the model's name if it differs."""
        variable = self.printer(symbol)
        original = symbol.name if variable != symbol.name else ""
        self._define(variable, value, ": ".join(filter(None, [original, meaning])))

    def _define(self, variable: str, value: str, remark: str = "") -> None:
        self.variables.append(variable)
        self.statements += self._language.define(variable, value, remark)

    def compute(
        self, outputs: Sequence[Expr], where: Sequence[Assignment], known: Mapping[Expr, Symbol]
    ) -> None:
        """Define what the outputs need. `known` has the user's names for some nodes."""
        printer, count = self.printer, 0
        self.name([symbol for symbol, _ in where if symbol not in printer.variables])
        for symbol, expr in schedule(outputs, where, known):
            value = printer(expr)
            if symbol is not None:
                self.define(symbol, value)
                variable = printer(symbol)
                if not printer.varying.isdisjoint(symbols_in(expr)):
                    printer.varying.add(symbol)
            elif expr in known:
                self._define(variable := printer(known[expr]), value)
            else:
                count += 1
                while not self._names.is_free(f"t{count}"):
                    count += 1
                self._define(variable := self._names.claim(f"t{count}"), value)
            if expr.args:
                printer.variables.setdefault(expr, variable)


def _routine(routine: Routine, model: Model, language: Language, callees: _Callees) -> Function:
    name, exprs = language.routine_name(routine.name), [f.expr for f in routine.formulas]
    steps = shared_steps(routine.formulas)
    used, where = steps.inputs(exprs), steps.where(exprs)
    body = _Body(language, callees, [name])
    parameters = [parameter.symbol for parameter in model.parameters.values()]
    body.name([*model.states, *parameters, *model.definitions])
    body.printer.varying.update(model.states)
    arrays = {"x": model.states, "p": parameters}
    for array, symbols in arrays.items():
        for i, symbol in enumerate(symbols):
            if symbol in used:
                meaning = model.parameters[symbol.name].meaning if array == "p" else ""
                body.define(symbol, language.element(array, [i]), meaning)
    body.statements += [""] if body.statements else []
    known = {e: s for s, e in model.definitions.items() if s not in steps.definitions}
    body.compute(exprs, where, known)
    sparse = len(routine.shape) == 2 and 0 in exprs
    places = product(*map(range, routine.shape))
    for index, expr, label in zip(places, exprs, routine.labels or [""] * len(exprs), strict=True):
        if expr != 0 or not sparse:
            target = language.element("out", index, routine.shape)
            body.statements += language.assign(target, body.printer(expr), label)
    read = [array for array, symbols in arrays.items() if not used.isdisjoint(symbols)]
    description = routine.description + ("" if "x" in read else " It does not use x.")
    lengths = {array: len(symbols) for array, symbols in arrays.items()}
    return Function(
        name, description, read, body.variables, body.statements, routine.shape, sparse, lengths
    )
