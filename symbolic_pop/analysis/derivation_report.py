"""A derivation as a Document: the conclusions in words, then what they rest on."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from sympy import Symbol

from symbolic_pop.algebra.latex import name_as_latex
from symbolic_pop.algebra.special import LargestRoot
from symbolic_pop.algebra.steps import size
from symbolic_pop.numeric.equilibria import Equilibrium
from symbolic_pop.report.document import (
    Block,
    Document,
    Equation,
    Inline,
    Line,
    Math,
    Number,
    Paragraph,
    Section,
    Table,
    flattened,
)

if TYPE_CHECKING:
    from symbolic_pop.analysis.derivation import Derivation

N0, LAMBDA0, RHO = Math("n0", "n_0"), Math("λ0", r"\lambda_0"), Math("ρ", r"\rho")
_DET = Math("det(I − J)", r"\det(I - J)")
_COUNTS = ("no", "one", "two", "three", "four", "five", "six")
_GUARDS = {"neimark-sacker": "Neimark–Sacker"}
_ALL_DIGITS = 10_000
#: Beyond this many classes the Jacobian and what follows from it are shown on request only.
_MOST_SHOWN = 12


def document(result: "Derivation") -> Document:
    """The report and the JSON data."""
    model = result.model
    parts = [
        ("", [] if result._only else _conclusions(result)),
        ("Hypotheses", _hypotheses(result)),
        ("Reproduction", _reproduction(result)),
        ("Stability", _stability(result)),
        ("Bifurcation at n0 = 1", _bifurcation(result)),
        ("Values", _values(result)),
        ("Skipped", _skipped(result)),
    ]
    sections = [Section(title, found) for title, blocks in parts if (found := list(blocks))]
    return Document(model.name or model._origin or "Model", sections, _data(result))


def _is_implicit(found: Any) -> bool:
    """Whether a root with no closed form stands inside, where the file grammar has no word."""
    for formula in flattened(found):
        top = formula.expr.args if isinstance(formula.expr, LargestRoot) else [formula.expr]
        if any(expr.has(LargestRoot) for expr in [*top, *dict(formula.where).values()]):
            return True
    return False


def _data(result: "Derivation") -> dict[str, Any]:
    implicit = {key: found for key, found in result.formulas.items() if _is_implicit(found)}
    reason = "it rests on a root with no closed form; see implicit_formulas"
    optional = {
        "implicit_formulas": implicit,
        "jury_guards": result.jury_guards,
        "partial_values": result.partial_values,
        "hypotheses": result.hypotheses,
        "theorems": result.theorems,
        "bifurcation": result.bifurcation,
    }
    return {
        "name": result.model.name,
        "states": [state.name for state in result.model.states],
        "formulas": {k: found for k, found in result.formulas.items() if k not in implicit},
        "values": result.values,
        **{key: value for key, value in optional.items() if value},
        "skipped": {**result.skipped, **dict.fromkeys(implicit, reason)},
        "warnings": result.warnings,
    }


def _joined(parts: Iterable[Line], separator: str = ", ") -> list[Inline]:
    line: list[Inline] = []
    for part in parts:
        line += [separator, *part] if line else part
    return line


def _vector(values: Sequence[Decimal], digits: int = 6) -> list[Inline]:
    return ["(", *_joined([Number(value, digits)] for value in values), ")"]


def _symbol(symbol: Symbol) -> Math:
    return Math(symbol.name, name_as_latex(symbol.name))


def _conclusions(result: "Derivation") -> Iterator[Block]:
    values, n0 = result.values, result.formulas.get("n0")
    line: list[Inline] = []
    if n0 and (short := size(n0.expr) <= 24 and not n0.where) | ("n0" in values):
        line += [N0, *([" = ", n0] if short else [])]
        line += [" = ", Number(values["n0"])] if "n0" in values and not n0.expr.is_Integer else []
    elif "lambda0" in values:
        line += [LAMBDA0, " = ", Number(values["lambda0"])]
    origin = next((e for e in values.get("boundary_equilibria", ()) if not any(e.state)), None)
    if origin and origin.stability != "undecided":
        fate = "dies out" if origin.stability == "stable" else "grows"
        line += [f", so a small population {fate}."] if line else []
    elif n0 and "n0" not in values and result.theorems and result.theorems[0].applies is not False:
        line += [". " if line else "", "A small population grows if ", N0, " > 1 and dies out if "]
        line += [N0, " < 1."]
    elif line:
        line += ["."]
    if line:
        yield Paragraph(line)
    if "equilibria" in values:
        yield Paragraph(_equilibria_in_words(result))
    if found := result.bifurcation:
        line = ["The bifurcation at ", N0, " = 1"]
        if found.direction == "undecided":
            line += [": "]
        else:
            stable = "" if found.stability == "undecided" else f" and {found.stability}"
            scope = (
                "for all admissible parameters" if found.evidence == "proved" else "at these values"
            )
            line += [f" is {found.direction}{stable} ({found.evidence} {scope})"]
            line += ["; " if found.note else ""]
        yield Paragraph([*line, found.note, "."])


def _equilibria_in_words(result: "Derivation") -> list[Inline]:
    found: Sequence[Equilibrium] = result.values["equilibria"]
    count = _COUNTS[len(found)] if len(found) < len(_COUNTS) else str(len(found))
    noun = "positive equilibria" if found[1:] else "positive equilibrium"
    complete = result.values["equilibria_complete"]
    verb = "are" if found[1:] else "is"
    if complete:
        line: list[Inline] = [f"There {verb} {'exactly ' if found else ''}{count} {noun}"]
    else:
        line = [f"{count.capitalize()} {noun} {'were' if found[1:] else 'was'} found"]
    if 0 < len(found) <= 4:
        brief = len(result.model.states) <= 4
        verdicts = [
            [
                *([*_vector(e.state, 4), " "] if brief else []),
                "is " * brief + e.stability.replace("undecided", "of undecided stability"),
            ]
            for e in found
        ]
        line += [": ", *_joined(verdicts, "; ")]
    doubts = "; ".join(result.values.get("equilibria_doubts", ()))
    return [*line, "." if complete else f". The list is not proved complete: {doubts}."]


def _hypotheses(result: "Derivation") -> Iterator[Block]:
    held = [h for h in result.hypotheses if h.verdict == "holds"]
    valued = any(p.value is not None for p in result.model.parameters.values())
    for evidence in dict.fromkeys(h.evidence for h in held):
        statements = "; ".join(h.statement for h in held if h.evidence == evidence)
        scope = "at the given values, for all states" if valued else "for all states"
        yield Paragraph([f"{evidence.capitalize()} {scope}: {statements}."])
    for h in result.hypotheses:
        if h.verdict != "holds":
            yield Paragraph([f"{h.verdict.capitalize()}: {h.statement} ({h.detail})."])
    for theorem in result.theorems:
        lead = {True: "Applies", False: "Does not apply", None: "Applies if the undecided holds"}
        yield Paragraph([f"{lead[theorem.applies]}: {theorem.statement} ({theorem.source})."])


def _equations(result: "Derivation", rows: Iterable[tuple[str, Line, Line]]) -> Iterator[Equation]:
    for key, left, remark in rows:
        if key in result.formulas:
            yield Equation(key, left, result.formulas[key], remark)


def _reproduction(result: "Derivation") -> Iterator[Block]:
    w = _symbol(Symbol(result._total or "x"))

    def of(text: str, latex: str) -> Line:
        return [Math(f"{text}({w.text})", f"{latex}({w.latex})")]

    rows = [("n", of("n", "n"), ()), ("n0", [N0], ()), ("n_prime", of("n′", "n'"), ())]
    if "total" in result._only:
        rows.insert(0, ("total", [w], ()))
    yield from _equations(result, rows)
    condition = ["an equilibrium where ", *of("n", "n"), " = 1"]
    yield from _equations(result, [("equilibrium", of("x", "x"), condition)])
    totals = result.formulas.get("w_star", ())
    for k, total in enumerate(totals, 1):
        left = Math(f"{w.text}*", f"{{{w.latex}}}^*")
        key = f"w_star-{k}" if totals[1:] else "w_star"
        yield Equation(key, [left], total, ["solves ", *of("n", "n"), " = 1 where it is positive"])


def _stability(result: "Derivation") -> Iterator[Block]:
    formulas, count = result.formulas, len(result.model.states)
    long = [key for key in ("jacobian", "characteristic", "jury") if key in formulas]
    if count > _MOST_SHOWN and long and not result._only:
        formulas = {key: found for key, found in formulas.items() if key not in long}
        yield Paragraph(
            [f"Too long for this report, but in JSON or on request: {', '.join(long)}."]
        )
    if "jacobian" in formulas:
        yield Equation("jacobian", [Math("J", "J")], formulas["jacobian"])
    if "characteristic" in formulas:
        yield Paragraph([Math("det(zI − J)", r"\det(zI - J)"), " has the coefficients 1 and"])
        for i, coefficient in enumerate(formulas["characteristic"][1:], 1):
            yield Equation(f"characteristic-{i}", [Math(f"χ{i}", rf"\chi_{{{i}}}")], coefficient)
    if "c" in formulas:
        w = _symbol(Symbol(result._total))
        identity = Math(f"det(I − J) = −c·n′({w.text})", rf"\det(I - J) = -c\,n'({w.latex})")
        yield Equation("c", [Math("c", "c")], formulas["c"], ["positive, in ", identity])
    if "jury" in formulas:
        yield Paragraph(
            ["A positive equilibrium is stable by linearisation when all of these are positive:"]
        )
        for k, (guard, found) in enumerate(
            zip(result.jury_guards, formulas["jury"], strict=True), 1
        ):
            name = _GUARDS.get(guard, guard)
            left = Math(f"jury{k}", rf"\mathcal{{J}}_{{{k}}}")
            yield Equation(f"jury-{k}", [left], found, [name, *([", ", _DET] if k == 1 else [])])
    elif "det_I_minus_J" in formulas and ("c" not in formulas or result._only):
        yield Equation("det_I_minus_J", [_DET], formulas["det_I_minus_J"], ["at equilibrium"])


def _bifurcation(result: "Derivation") -> Iterator[Block]:
    rows = [("V0", [Math("V0", "V_0")], ()), ("W0", [Math("W0", "W_0")], ()), ("rho", [RHO], ())]
    yield from _equations(result, rows)
    if result._only and result.bifurcation:
        found = result.bifurcation
        note = f": {found.note}" if found.note else ""
        yield Paragraph([f"Direction {found.direction}, stability {found.stability}{note}."])


def _values(result: "Derivation") -> Iterator[Block]:
    values = result.values
    names = {"n0": N0, "lambda0": LAMBDA0, "rho": RHO, "w_star": Math("w*", "w^*")}
    rows: list[list[Line]] = [
        [[name], [Number(values[key], _ALL_DIGITS)]] for key, name in names.items() if key in values
    ]
    for key in ("V0", "W0"):
        if key in values and key in result._only:
            rows.append([[Math(key, f"{key[0]}_0")], _vector(values[key], _ALL_DIGITS)])
    if rows:
        yield Table((), rows)
    for key, found in result.partial_values.items():
        for k, formula in enumerate(flattened(found), 1):
            yield Equation(f"{key}-partial-{k}", [names[key]], formula, ["at the given values"])
    listed = [(e, "Equilibrium") for e in values.get("equilibria", ())]
    for e in values.get("boundary_equilibria", ()):
        if any(e.state) or result._only:
            listed.append((e, "Boundary equilibrium"))
    for equilibrium, kind in listed:
        yield from _equilibrium(equilibrium, kind, result.model.states)
    if result._only and "equilibria" in values:
        yield Paragraph(_equilibria_in_words(result))
    if doubts := values.get("boundary_equilibria_doubts"):
        yield Paragraph([f"The boundary equilibria are not proved complete: {'; '.join(doubts)}."])
    if not result._only:
        yield Paragraph(
            ["Formulas are checked to 50 digits by an independent verifier; values are certified."]
        )


def _equilibrium(found: Equilibrium, kind: str, states: Sequence[Symbol]) -> Iterator[Block]:
    verdict = found.stability.replace("undecided", "stability undecided")
    line: list[Inline] = [f"{kind}, {verdict}"]
    if found.spectral_radius is not None:
        line += [", spectral radius ", Number(found.spectral_radius, _shown(found.spectral_radius))]
    if found.det_I_minus_J is not None:
        line += [", ", _DET, " = ", Number(found.det_I_minus_J)]
    yield Paragraph([*line, f" ({found.note}):" if found.note else ":"])
    pairs = zip(states, found.state, strict=True)
    yield Table((), [[[_symbol(x)], [Number(value, _ALL_DIGITS)]] for x, value in pairs])


def _shown(radius: Decimal) -> int:
    """Enough digits to see on which side of 1 the radius lies."""
    return 6 if radius == 1 else max(6, 3 - (radius - 1).adjusted())


def _skipped(result: "Derivation") -> Iterator[Block]:
    by_reason: dict[str, list[str]] = {}
    for key, reason in result.skipped.items():
        by_reason.setdefault(reason, []).append(key)
    for reason, keys in by_reason.items():
        yield Paragraph([f"{', '.join(keys)}: {reason}."])
