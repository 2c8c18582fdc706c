"""The formulas of a model, each derived on request and verified before it is handed out."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from sympy import Expr, S

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.characteristic import Condition
from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.signs import Signs
from symbolic_pop.algebra.steps import size
from symbolic_pop.algebra.tidy import tidy
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.model.typeset import notation_of
from symbolic_pop.report.document import flattened
from symbolic_pop.theory import equilibrium, reproduction, stability
from symbolic_pop.theory.transcritical import Coefficient, Onset
from symbolic_pop.verify import checks
from symbolic_pop.verify.verifier import Check, Verifier

#: The keys of the formulas, in the order of the report.
KEYS = (
    *("total", "n", "n0", "n_prime", "equilibrium", "w_star", "jacobian", "characteristic"),
    *("det_I_minus_J", "c", "jury", "V0", "W0", "rho"),
)

_MOST_TIDIED = 5
_LONGEST_FOLD = 60


class ClosedForms:
    """Maps a key to its Formula, or to a tuple of them, or raises `UndecidedError`.

    `hints` are logarithms of states at which the verifier should also look.
    """

    def __init__(self, rates: Rates, hints: Sequence[Sequence[float]] = ()):
        self.rates = rates
        self._verifier = Verifier(rates.model, hints, fixed=bool(rates.values))
        self._notation = notation_of(rates.model)
        self._done: dict[str, Any] = {}
        #: The bifurcation that each Jury condition guards, once they are derived.
        self.jury_guards: tuple[str, ...] = ()

    def __getitem__(self, key: str) -> Any:
        if key not in self._done:
            derive: Callable[[], Any] = getattr(self, f"_{key.lower()}")
            try:
                self._done[key] = derive()
            except UndecidedError as error:
                self._done[key] = error
        if isinstance(self._done[key], UndecidedError):
            raise self._done[key]
        return self._done[key]

    def formula(self, expr: Expr) -> Formula:
        """An expression over these rates' steps as a Formula, not yet checked."""
        expr = self.rates.steps.opened(expr)
        return Formula(expr, self.rates.steps.where([expr]), "undecided", self._notation)

    def _checked(
        self, key: str, exprs: Sequence[Expr], *also: str, check: Check | None = None
    ) -> tuple[Formula, ...]:
        formulas = [self.formula(expr) for expr in exprs]
        context = [formula for other in also for formula in flattened(self[other])]
        self._verifier.confirm(key, [*formulas, *context], check or checks.CHECKS[key])
        return tuple(replace(formula, evidence="checked") for formula in formulas)

    @cached_property
    def signs(self) -> Signs:
        """A prover for the parameters at which the model meets its hypotheses."""
        return reproduction.admissible_signs(self.rates)

    @cached_property
    def cycle(self) -> reproduction.LifeCycle:
        """The life cycle at x."""
        return reproduction.life_cycle(self.rates, self.signs)

    @cached_property
    def inherent(self) -> reproduction.LifeCycle:
        """The life cycle at x = 0."""
        return reproduction.inherent_life_cycle(self.rates, self.signs)

    @cached_property
    def onset(self) -> Onset:
        """The Perron vectors at x = 0."""
        return Onset(self.inherent, self.rates)

    @cached_property
    def coefficient(self) -> Coefficient:
        """ρ with its sign."""
        return self.onset.coefficient()

    @cached_property
    def _balance(self) -> equilibrium.Balance:
        return equilibrium.Balance(self.rates, self.signs)

    @cached_property
    def _coefficients(self) -> list[Expr]:
        return stability.characteristic(self.rates, self.signs)

    def _total(self) -> Formula:
        w = equilibrium.the_total(self.rates).symbol
        return self._checked("total", [self.rates.steps.definitions.get(w, w)])[0]

    def _n(self) -> Formula:
        return self._checked("n", [self.cycle.number])[0]

    def _n0(self) -> Formula:
        return self._checked("n0", [self.inherent.number])[0]

    def _n_prime(self) -> Formula:
        w = equilibrium.the_total(self.rates).symbol
        (slope,) = derivatives([self.cycle.number], w, self.rates.steps)
        return self._checked("n_prime", [tidy(slope, self.cycle.signs)], "total")[0]

    def _equilibrium(self) -> tuple[Formula, ...]:
        return self._checked("equilibrium", self._balance.state)

    def _w_star(self) -> tuple[Formula, ...]:
        renewal, rates = self._balance.renewal, self.rates
        if rates.fertility is not None and len(self.cycle.blocks) == 1:
            renewal = self.cycle.number if len(self.cycle.blocks[0]) == 1 else renewal
        totals = equilibrium.closed_totals(renewal, rates, self.signs)
        return self._checked("w_star", totals, "total")

    def _jacobian(self) -> tuple[tuple[Formula, ...], ...]:
        nodes, matrix = self.rates.nodes, self.rates.jacobian
        exprs = [matrix.get((i, j), S.Zero) for i in nodes for j in nodes]
        if len(nodes) <= _MOST_TIDIED:
            exprs = [tidy(expr, self.signs) for expr in exprs]
        flat = self._checked("jacobian", exprs)
        return tuple(flat[i * len(nodes) : (i + 1) * len(nodes)] for i in nodes)

    def _characteristic(self) -> tuple[Formula, ...]:
        return self._checked("characteristic", [S.One, *self._coefficients])

    def _c(self) -> Formula:
        return self._checked("c", [equilibrium.slope_constant(self.cycle, self.rates)], "total")[0]

    def _det_i_minus_j(self) -> Formula:
        with suppress(UndecidedError):
            return self._checked("det_I_minus_J", [self._by_slope()])[0]
        fold: Formula = self["jury"][0]
        return fold

    def _by_slope(self) -> Expr:
        steps = self.rates.steps
        c, slope = (steps.keep(self[key].expr, longest=24) for key in ("c", "n_prime"))
        return tidy(-c * slope, self.cycle.signs)

    def _jury(self) -> tuple[Formula, ...]:
        plain, rates, reduced = self._coefficients, self.rates, None
        with suppress(UndecidedError):
            reduced = stability.in_the_total(
                plain, self._balance, self._only_total(), rates, self.signs
            )
        in_the_total = reduced is not None
        reduced = reduced or stability.at_equilibrium(plain, rates, self.signs)
        general = stability.jury(plain, "chi", self.signs) if reduced == plain else None
        conditions = general or stability.jury(reduced, "a", self.signs)
        if in_the_total and general is None:
            conditions = [
                stability.shortened(c, self._balance, rates, self.signs) for c in conditions
            ]
        with suppress(UndecidedError):
            fold = self._by_slope()
            if size(fold) <= _LONGEST_FOLD and rates.steps.needed(
                [conditions[0].expr], rates.total_symbols
            ):
                conditions = [replace(conditions[0], expr=fold), *conditions[1:]]
        if conditions is not general:
            with suppress(UndecidedError):  # with no equilibrium to check at, the general ones do
                return self._conditions(conditions, "equilibria")
        return self._conditions(general or stability.jury(plain, "chi", self.signs), "anywhere")

    def _only_total(self) -> Expr | None:
        """The closed form of w, if there is just one."""
        with suppress(UndecidedError):
            first, *others = self["w_star"]
            return None if others else first.expr
        return None

    def _conditions(self, conditions: Sequence[Condition], where: str) -> tuple[Formula, ...]:
        self.jury_guards = tuple(condition.guards for condition in conditions)
        check = checks.jury([(c.kind, c.order) for c in conditions], where)
        return self._checked("jury", [c.expr for c in conditions], check=check)

    def _v0(self) -> tuple[Formula, ...]:
        return self._checked("V0", self.onset.right)

    def _w0(self) -> tuple[Formula, ...]:
        return self._checked("W0", self.onset.left, "V0")

    def _rho(self) -> Formula:
        return self._checked("rho", [self.coefficient.expr], "V0")[0]
