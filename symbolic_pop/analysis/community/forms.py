"""The formulas for one invader among some residents, each verified before it is handed out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from sympy import Expr, S

from symbolic_pop.algebra.elimination import Vector
from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.tidy import tidy
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rarity import Rare
from symbolic_pop.model.rates import Rates
from symbolic_pop.model.totals import LinearForms
from symbolic_pop.theory.community.exclusion import shared_limit
from symbolic_pop.theory.community.invasion import Bifurcating
from symbolic_pop.theory.community.residents import closed_states
from symbolic_pop.verify.community.invasion import Checks
from symbolic_pop.verify.verifier import Check, Verifier

Formulas = tuple[Formula, ...]

_ABSENT = Formula(S.Zero, (), "proved")


class Workbench:
    """What all formulas of one community share: its rates, its prover and its verifier."""

    def __init__(self, rates: Rates):
        self.rates, self._forms = rates, ClosedForms(rates)
        self.signs, self._verifier = self._forms.signs, Verifier(rates.model)
        self._closed: dict[tuple[int, ...], list[Vector]] = {}

    def checked(
        self, name: str, exprs: Sequence[Expr], check: Check, also: Sequence[Expr] = ()
    ) -> Formulas:
        """The expressions as formulas that have passed the check, which also takes `also`."""
        formulas = [self._forms.formula(expr) for expr in (*exprs, *also)]
        self._verifier.confirm(name, formulas, check)
        return tuple(replace(formula, evidence="checked") for formula in formulas[: len(exprs)])

    def closed_states(self, species: Sequence[Sequence[int]]) -> list[Vector]:
        """The closed forms of the equilibrium of these species alone, not yet checked."""
        key = tuple(members[0] for members in species)
        if key not in self._closed:
            self._closed[key] = closed_states(self.rates, species, self.signs)
        return self._closed[key]

    def at(self, state: Vector, expr: Expr) -> Expr:
        """The expression at a closed form of the state."""
        rates, steps = self.rates, self.rates.steps
        named = {rates.states[i]: steps.keep(x, "e") for i, x in state.items()}
        forms = LinearForms(rates.states, steps.definitions)
        for total in filter(forms.weights, steps.needed([expr])):  # most cancel to a few symbols
            named[total] = steps.keep(tidy(steps.substitute([total], named)[0], self.signs))
        return tidy(steps.substitute([expr], named)[0], self.signs)


class InvasionForms:
    """Each property is a verified formula or a tuple of them, or raises `UndecidedError`."""

    def __init__(self, bench: Workbench, residents: Sequence[Sequence[int]], invader: list[int]):
        self._bench, self._species, self._invader = bench, residents, invader
        self._residents = sorted(i for members in residents for i in members)
        self._checks = Checks(self._residents, invader)

    @cached_property
    def _rare(self) -> Rare:
        return Rare(self._bench.rates, self._residents, self._invader)

    @cached_property
    def _theory(self) -> Bifurcating:
        return Bifurcating(self._rare, self._bench.signs)

    @cached_property
    def number(self) -> Formula:
        """The invader's n in the resident state; its growth factor if the model has no F and T."""
        return self._bench.checked("n", [self._theory.cycle.number], self._checks.number)[0]

    @cached_property
    def vectors(self) -> tuple[Formulas, Formulas]:
        """V and W."""
        exprs = [*self._theory.right.values(), *self._theory.left.values()]
        both = self._bench.checked("V and W", exprs, self._checks.vectors)
        return both[: len(self._invader)], both[len(self._invader) :]

    @cached_property
    def response(self) -> Formulas:
        """Z."""
        right = [formula.expr for formula in self.vectors[0]]
        exprs = list(self._theory.response.values())
        return self._bench.checked("Z", exprs, self._checks.response, right)

    @cached_property
    def _direction(self) -> list[Expr]:
        return [formula.expr for formula in (*self.response, *self.vectors[0])]

    @cached_property
    def coefficient(self) -> Formula:
        """ρ."""
        direction, rho = self._direction, self._theory.coefficient
        return self._bench.checked("rho", [rho], self._checks.coefficient, direction)[0]

    @cached_property
    def _closed(self) -> list[tuple[Vector, Formula, Formulas]]:
        bench, found, failure = self._bench, [], None
        number, check = self.number.expr, self._checks.closed(self._checks.number, 1)
        for state in bench.closed_states(self._species):
            exprs = [bench.at(state, number), *(state[i] for i in self._residents)]
            try:
                n, *parts = bench.checked("n_star", exprs, check)
            except UndecidedError as error:  # this root is nowhere seen to be positive
                failure = error
                continue
            placed = dict(zip(self._residents, parts, strict=True))
            found.append((state, n, tuple(placed.get(i, _ABSENT) for i in bench.rates.nodes)))
        if failure and not found:
            raise UndecidedError("the verifier found no parameters at which the residents persist")
        return found

    @property
    def closed_states(self) -> tuple[Formulas, ...]:
        """Each closed form of the residents' equilibrium, in the order of all states."""
        return tuple(state for _, _, state in self._closed)

    @property
    def closed_numbers(self) -> Formulas:
        """n at each of them."""
        return tuple(n for _, n, _ in self._closed)

    @cached_property
    def closed_coefficients(self) -> Formulas:
        """ρ at each of them."""
        bench, found = self._bench, list[Formula]()
        check = self._checks.closed(self._checks.coefficient, 1 + len(self._direction))
        vertical = shared_limit(self._rare, self._species)
        for state, _, _ in self._closed:
            rho = S.Zero if vertical else bench.at(state, self.coefficient.expr)
            also = [*self._direction, *(state[i] for i in self._residents)]
            found += bench.checked("rho_star", [rho], check, also)
        return tuple(found)
