"""The formulas of demography, each verified before it is handed out."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

from sympy import Expr, Symbol

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.steps import size
from symbolic_pop.algebra.tidy import tidy
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.theory.demography import Formulas
from symbolic_pop.theory.equilibrium import the_total
from symbolic_pop.theory.equilibrium_response import explicit_response, implicit_response
from symbolic_pop.verify.demography import Checks
from symbolic_pop.verify.verifier import Check, Verifier

_MOST_CLASSES = 60
#: A longer closed form of the total gets a name, or each derivative would repeat it.
_LONGEST_TOTAL = 6


class VerifiedFormulas:
    """Maps a key to its Formulas at x = 0 or at any positive equilibrium, or raises.

    `hints` are logarithms of states at which the verifier should also look.
    """

    def __init__(self, rates: Rates, hints: Sequence[Sequence[float]], at_origin: bool):
        self._rates, self._hints, self._at_origin = rates, hints, at_origin
        self._checks = Checks(at_origin, lambda: self._theory.core[0])

    @cached_property
    def _forms(self) -> ClosedForms:
        if len(self._rates.nodes) > _MOST_CLASSES:
            raise TooLargeError(f"formulas are written for up to {_MOST_CLASSES} classes")
        return ClosedForms(self._rates, self._hints)

    @cached_property
    def _verifier(self) -> Verifier:
        return Verifier(self._rates.model, self._hints)

    @cached_property
    def _theory(self) -> Formulas:
        if not self._at_origin and self._rates.fertility is None:
            raise UndecidedError("equations alone do not fix one matrix at an equilibrium")
        return Formulas(self._rates, self._forms.signs, self._at_origin)

    def __getitem__(self, key: str) -> Any:
        if key.startswith("equilibrium_"):
            return self._response(key)
        return self._verified(key, self._theory[key], self._checks.of(key))

    @property
    def proviso(self) -> list[str]:
        """What the formulas of eigenvectors assume, if anything."""
        with suppress(UndecidedError):
            if self._theory.is_conditional:
                first = self._rates.states[self._theory.core[0]]
                return [f"formulas that use eigenvectors hold where the cycle of {first} sets λ"]
        return []

    def _verified(self, key: str, found: Any, check: Check) -> Any:
        formulas = {expr: self._forms.formula(self._written(expr)) for expr in _leaves(found)}
        self._verifier.confirm(key, [formulas[expr] for expr in _leaves(found)], check)
        return _nested(found, {e: replace(f, evidence="checked") for e, f in formulas.items()})

    def _written(self, expr: Expr) -> Expr:
        """What a quantity's own name stands for, since "u1 = u1" would say nothing."""
        own = expr.is_Symbol and expr not in self._rates.model.definitions
        return self._rates.steps.definitions.get(expr, expr) if own else expr

    @cached_property
    def _closed_state(self) -> list[Expr] | None:
        """The positive equilibrium in terms of the parameters, if there is one such formula."""
        with suppress(UndecidedError):
            (total, *others), state = self._forms["w_star"], self._forms["equilibrium"]
            if not others:
                steps, w = self._rates.steps, the_total(self._rates).symbol
                short = size(total.expr) <= _LONGEST_TOTAL
                closed = total.expr if short else steps.named(f"{w}_star", total.expr)
                return steps.substitute([x.expr for x in state], {w: closed})
        return None

    @cached_property
    def _moves(self) -> dict[Symbol, list[Expr]]:
        if self._closed_state:
            return explicit_response(self._closed_state, self._rates)
        return implicit_response(self._forms.rates)

    def _response(self, key: str) -> Any:
        found, state = {}, self._closed_state or self._rates.states
        for symbol, move in self._moves.items():
            if key == "equilibrium_elasticities":
                move = [symbol * slope / x for slope, x in zip(move, state, strict=True)]
            short = len(state) <= (3 if self._closed_state else 2)
            found[symbol.name] = [tidy(expr, self._forms.signs) if short else expr for expr in move]
        return self._verified(key, found, self._checks.of(key, anywhere=not self._closed_state))


def _leaves(found: Any) -> Iterator[Expr]:
    if isinstance(found, dict | list):
        for part in found.values() if isinstance(found, dict) else found:
            yield from _leaves(part)
    else:
        yield found


def _nested(found: Any, formulas: Mapping[Expr, Formula]) -> Any:
    if isinstance(found, dict):
        return MappingProxyType({name: _nested(part, formulas) for name, part in found.items()})
    if isinstance(found, list):
        return tuple(_nested(part, formulas) for part in found)
    return formulas[found]
