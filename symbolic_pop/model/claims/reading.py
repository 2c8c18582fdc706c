"""What a claim says, with every name in it resolved. Nothing is derived here."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import sympy
from sympy import Basic, Expr, Symbol
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.signs import ZERO
from symbolic_pop.algebra.special import Tail
from symbolic_pop.algebra.steps import symbols_in, transform
from symbolic_pop.algebra.text import elementary
from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model import entries
from symbolic_pop.model.claims import conditions
from symbolic_pop.model.claims.claim import Claim
from symbolic_pop.model.claims.conditions import Comparison, Condition, all_of, any_of
from symbolic_pop.model.declarations import Parameter, read_parameter
from symbolic_pop.model.entries import located
from symbolic_pop.model.grammar import Scope, parse_condition
from symbolic_pop.model.model import Model, names_in

#: The statements that are one word, and what each says.
WORDS = {
    "stable": "every positive equilibrium is stable",
    "unstable": "every positive equilibrium is unstable",
    "unique": "there is at most one positive equilibrium",
    "exists": "there is a positive equilibrium",
    "no_equilibrium": "there is no positive equilibrium",
}
_SCALARS = ("total", "n", "n0", "lambda0", "n_prime", "w_star", "det_I_minus_J", "c", "rho")
_BY_STATE = {"equilibrium": 1, "V0": 1, "W0": 1, "jacobian": 2}
_KEYS = (*_SCALARS, *_BY_STATE, "characteristic", "jury")
_AT_EQUILIBRIUM = ("equilibrium", "w_star", "det_I_minus_J", "c", "jury")
_ENTRY = re.compile(r"(?<!\w)([^\W\d]\w*+)\s*+((?:\[[^\[\]]*+\])++)")
_LONE_EQUALS = re.compile(r"(?<![<>=!])=(?![=<>])")


class Quantity(NamedTuple):
    """A key of `derive`, and the position of an entry in it."""

    key: str
    entry: tuple[int, ...] = ()


@dataclass(frozen=True)
class Reading:
    """A claim in plain symbols, each of which is the model's or is listed here.

    Attributes:
        word: One of `WORDS`, or empty if there is a `conclusion`.
        subject: The quantity that the claim gives a formula for, if it does.
    """

    id: str
    word: str
    conclusion: Condition
    assumptions: Condition
    at_equilibrium: bool
    subject: Quantity | None
    quantities: Mapping[Symbol, Quantity]
    definitions: Mapping[Symbol, Expr]
    parameters: Mapping[Symbol, Parameter]
    use_values: bool


def read_claim(claim: Claim, model: Model, id: str) -> Reading:
    """The claim's meaning, or an `InputError`."""
    names = _Names(model, claim)
    if (claim.statement is None) == (claim.quantity is None and claim.equals is None):
        raise InputError("give either a statement, or a quantity and what it equals")
    word = entries.folded(claim.statement) if isinstance(claim.statement, str) else ""
    word, conclusion, subject = word if word in WORDS else "", all_of(), None
    if claim.statement is None:
        conclusion, subject = names.identity(claim.quantity, claim.equals)
    elif not word:
        with located("statement"):
            if isinstance(claim.statement, str) and re.fullmatch(r"[\w\s]*", claim.statement):
                known = f" (write a comparison, or one of {', '.join(WORDS)})"
                hint = suggestion(claim.statement[:60], WORDS) or known
                raise InputError(f"unknown statement {entries.described(claim.statement)}{hint}")
            conclusion = names.condition(claim.statement)
        if isinstance(conclusion, Comparison) and conclusion.allowed == ZERO:
            subject = names.quantities.get(conclusion.left)
    with located("assume"):
        listed = claim.assume if isinstance(claim.assume, list | tuple) else [claim.assume]
        assumptions = all_of(*map(names.condition, listed))
    if not isinstance(claim.use_values, bool):
        raise InputError("use_values: expected true or false")
    used = names.used([*conditions.sides(conclusion), *conditions.sides(assumptions)])
    quantities = {symbol: found for symbol, found in names.quantities.items() if symbol in used}
    needs = [word] if word else [q.key for q in quantities.values() if q.key in _AT_EQUILIBRIUM]
    with located("at"):
        at_equilibrium = _at_equilibrium(claim.at, needs)
    definitions = {symbol: expr for symbol, expr in names.definitions.items() if symbol in used}
    return Reading(
        *(id, word, conclusion, assumptions, at_equilibrium, subject, quantities, definitions),
        {symbol: found for symbol, found in names.parameters.items() if symbol in used},
        claim.use_values,
    )


def _at_equilibrium(at: Any, needs: list[str]) -> bool:
    if at is None:
        return bool(needs)
    place = entries.folded(entries.text(at))
    if place not in ("equilibrium", "anywhere"):
        raise InputError(f"expected 'equilibrium' or 'anywhere', not {entries.described(at)}")
    if needs and place == "anywhere":
        raise InputError(f"{needs[0]} has a meaning only at an equilibrium")
    return place == "equilibrium"


class _Names:
    """Reads a claim's expressions. The user's names come before those of `derive`."""

    def __init__(self, model: Model, claim: Claim):
        self._model, self._taken = model, names_in(model)
        self.quantities: dict[Symbol, Quantity] = {}
        self.definitions: dict[Symbol, Expr] = {}
        self.parameters: dict[Symbol, Parameter] = {}
        with located("parameters"):
            for key, given in entries.table(claim.parameters).items():
                symbol = self._new(key)
                with located(symbol.name):
                    self.parameters[symbol] = read_parameter(symbol, given)
        with located("definitions"):
            for key, given in entries.table(claim.definitions).items():
                with located(entries.name_of(key)):
                    expr = self.expression(given)
                self.definitions[self._new(key)] = expr

    def _new(self, key: Any) -> Symbol:
        name = entries.name_of(key)
        if name in self._taken or Symbol(name) in self.quantities:
            raise InputError(f"the name {name!r} is taken")
        self._taken.add(name)
        return Symbol(name)

    def used(self, exprs: list[Expr]) -> set[Symbol]:
        """The symbols in the expressions, and in the definitions that they use."""
        found: set[Symbol] = set().union(*map(symbols_in, exprs))
        for symbol, expr in reversed(self.definitions.items()):
            found |= symbols_in(expr) if symbol in found else set()
        return found

    def _shape(self, key: str) -> tuple[int, ...]:
        count = len(self._model.states)
        return () if key in _SCALARS else (count,) * _BY_STATE.get(key, 0) or (count + 1,)

    def _symbol(self, key: str, index: tuple[int, ...] = ()) -> Symbol:
        name = f"{key}[{', '.join(map(str, index))}]" if index else key
        while name in self._taken:
            name += "_"
        self.quantities[Symbol(name)] = Quantity(key, index)
        return Symbol(name)

    def _resolved(self, name: str) -> Symbol:
        if name in self._taken:
            return Symbol(name)
        entry = _ENTRY.fullmatch(name)
        stem, places = (entry[1], re.findall(r"[^\[\],\s]+", entry[2])) if entry else (name, [])
        key = "total" if stem == "w" else stem.rstrip("_")
        if key not in _KEYS:
            hint = suggestion(stem[:60], [*self._taken, *_KEYS])
            hint = hint or " (a name that the model lacks goes under definitions or parameters)"
            raise InputError(f"unknown {'vector' if entry else 'name'} {stem[:60]!r}{hint}")
        shape = self._shape(key)
        if len(places) != len(shape):
            example = f"{key}[{', '.join('0' * len(shape))}]" if shape else key
            raise InputError(f"{name[:60]!r} is not one number; write it like {example}")
        return self._symbol(key, tuple(self._position(key, place) for place in places))

    def _position(self, key: str, place: str) -> int:
        count = self._shape(key)[0]
        labels = [state.name for state in self._model.states] if key in _BY_STATE else []
        labels = ["fold", "flip", "neimark_sacker"][:count] if key == "jury" else labels
        positions = {str(i): i for i in range(count)} | {name: i for i, name in enumerate(labels)}
        if place not in positions:
            known = ", ".join([f"0 to {count - 1}", *labels[:8]])
            raise InputError(f"{key} has no entry {place[:60]!r} (the entries are {known})")
        return positions[place]

    def _parsed(self, text: str, parse: Any) -> Any:
        """The grammar has no square brackets, so each entry first becomes a name."""
        spelt: dict[Expr, Expr] = {}

        def as_name(entry: re.Match[str]) -> str:
            name = re.sub(r"\W+", "_", entry[0])
            while name in self._taken:
                name += "_"
            spelt[Symbol(name)] = Symbol(entry[0])
            return name

        scope = Scope(self._taken, self._model.functions)
        return parse(_ENTRY.sub(as_name, text), scope).xreplace(spelt)

    def _named(self, expr: Expr) -> Expr:
        for call in expr.atoms(AppliedUndef):
            if call.func.__name__.split("'")[0] not in self._model.functions:
                raise InputError(f"the model has no function {call.func.__name__!r}")
        symbols = sorted(symbols_in(expr), key=str)
        return transform(expr, {symbol: self._resolved(symbol.name) for symbol in symbols})

    def expression(self, given: Any) -> Expr:
        """One expression."""
        if isinstance(given, str):
            return self._named(self._parsed(given, entries.expression))
        if isinstance(given, Formula):
            known: dict[Expr, Expr] = {}
            for step, expr in given.where:
                known[step] = transform(expr, known)
            given = transform(given.expr, known)
        if isinstance(given, Basic):
            given = given.xreplace({e: Symbol(str(e)) for e in given.atoms(sympy.Indexed)})
            given = elementary(given, patched=True) if given.has(Tail) else given
        return self._named(entries.expression(given, Scope()))

    def condition(self, given: Any) -> Condition:
        """A comparison, or several joined."""
        if isinstance(given, str):
            test = self._parsed(_LONE_EQUALS.sub("==", given), parse_condition)
            return conditions.rewritten(conditions.from_sympy(test), self._named)
        if isinstance(given, Formula) and not isinstance(given.expr, Expr):
            return conditions.rewritten(
                conditions.from_sympy(given.expr),
                lambda side: self.expression(Formula(side, given.where)),
            )
        if isinstance(given, sympy.Rel | BooleanFunction | BooleanAtom):
            return conditions.rewritten(conditions.from_sympy(given), self.expression)
        hint = "; between sympy expressions write Eq(a, b)" if isinstance(given, bool) else ""
        raise InputError(f"expected a comparison, not {entries.described(given)}{hint}")

    def identity(self, quantity: Any, equals: Any) -> tuple[Condition, Quantity | None]:
        """That a quantity equals a formula, entry by entry."""
        if quantity is None or equals is None:
            raise InputError(f"the key {'equals' if equals is None else 'quantity'!r} is missing")
        key = quantity.strip() if isinstance(quantity, str) else None
        if key not in _KEYS:
            with located("quantity"):
                left = self.expression(quantity)
            with located("equals"):
                return Comparison(left, ZERO, self.expression(equals)), self.quantities.get(left)
        shape = self._shape(key)
        with located("equals"):
            rights = list(map(self.expression, _flattened(equals)))
            places = list(product(*map(range, shape)))
            if key == "w_star" and rights:
                options = (Comparison(self._symbol(key), ZERO, right) for right in rights)
                return any_of(*options), Quantity(key)
            if len(rights) != len(places):
                wanted = f"{' by '.join(map(str, shape))} entries" if shape else "one expression"
                raise InputError(f"{key} needs {wanted}, not {len(rights)}")
        pairs = zip(places, rights, strict=True)
        parts = (Comparison(self._symbol(key, index), ZERO, right) for index, right in pairs)
        return all_of(*parts), Quantity(key)


def _flattened(given: Any) -> list[Any]:
    given = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(given, list | tuple):
        return [given]
    rows = [list(row) if isinstance(row, list | tuple) else [row] for row in given]
    if len(set(map(len, rows))) > 1:
        raise InputError("the rows differ in length")
    return [entry for row in rows for entry in row]
