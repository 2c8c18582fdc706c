"""The formulas of a model in continuous age, each verified before it is shown."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sympy import Expr

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.steps import symbols_in
from symbolic_pop.analysis.age.admissibility import diverging
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.model.typeset import notation_of
from symbolic_pop.theory.age.integrals import LifeHistory
from symbolic_pop.theory.age.integration import DivergentError
from symbolic_pop.verify.age.verifier import AgeVerifier

#: The keys of the formulas, in the order of the report.
KEYS = (
    *("survival", "R", "R0", "euler_lotka", "mean_age_of_mothers", "lifetime", "distribution"),
    *("R_prime", "K", "det_K_at_0"),
)
#: Those that need density dependence, and those that need its absence.
NONLINEAR_KEYS = ("R", "lifetime", "distribution", "R_prime", "K", "det_K_at_0")
LINEAR_KEYS = ("euler_lotka", "mean_age_of_mothers")


class AgeForms:
    """Maps a key to its formulas. `hints` are sizes at which the verifier should look."""

    def __init__(self, rates: AgeRates, hints: Sequence[Sequence[float]] = ()):
        self._rates, self._notation = rates, notation_of(rates.model)
        self.linear = all(map(rates.is_linear, rates.species))
        self.z = rates.steps.fresh("r" if self.linear else "z")
        self._inner = rates.steps.fresh("u" if "s" in rates.model.parameters else "s")
        self._history = LifeHistory(rates, self.z, self._inner)
        self._verifier = AgeVerifier(rates.model, self.z, hints)
        self._histories = [self._history]

    @property
    def conditions(self) -> tuple[Formula, ...]:
        """What must be positive for the closed forms so far to hold, apart from bounds on z."""
        found = {c: None for history in self._histories for c in history.integrator.conditions}
        return tuple(self._formula(c, "proved") for c in found if self.z not in symbols_in(c))

    def _formula(self, expr: Expr, evidence: Any = "undecided") -> Formula:
        expr = self._rates.steps.opened(expr)
        return Formula(expr, self._rates.steps.where([expr]), evidence, self._notation)

    def _checked(self, name: str, exprs: Sequence[Expr], **where: Any) -> tuple[Formula, ...]:
        formulas = [self._formula(expr) for expr in exprs]
        self._verifier.confirm(name, formulas, **{"lifetime": not self.linear, **where})
        return tuple(replace(formula, evidence="checked") for formula in formulas)

    def invasion_number(self, species: Sequence[int], absent: Sequence[int]) -> tuple[Formula, ...]:
        """R of some species, with the sizes of the absent at 0."""
        history = LifeHistory(self._rates.without(absent), self.z, self._inner)
        exprs = [history.species[i].reproduction for i in species]
        absent = () if self.linear else absent
        found = self._checked("R", exprs, species=species, absent=absent, lifetime=False)
        self._histories.append(history)
        return found

    def __getitem__(self, key: str) -> Any:
        history, species = self._history, self._rates.species
        if key in (NONLINEAR_KEYS if self.linear else LINEAR_KEYS):
            raise UndecidedError(f"the rates {'do not ' * self.linear}depend on the sizes")
        for i, own in enumerate(history.species):
            try:
                _ = own.reproduction, self.linear or own.lifetime
            except DivergentError:
                raise InputError(diverging(self._rates, i)) from None
        if key == "R0":
            return self.invasion_number(species, species)
        if key == "det_K_at_0":
            return self._checked(key, [history.determinant()])[0]
        if key in ("K", "R_prime"):
            entry = history.characteristic if key == "K" else history.slope
            flat = self._checked(key, [entry(i, j) for i in species for j in species])
            return tuple(flat[i * len(species) : (i + 1) * len(species)] for i in species)
        return self._checked(key, [self._of_species(key, i) for i in species])

    def _of_species(self, key: str, i: int) -> Expr:
        own = self._history.species[i]
        if key in LINEAR_KEYS:
            return own.transform(self.z, births=True, moment=LINEAR_KEYS.index(key))
        if key == "distribution":
            return self._history.distribution(i)
        return getattr(own, "reproduction" if key == "R" else key)
