"""The verified formulas that generated code computes, each with the words that document it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import product
from types import MappingProxyType

import sympy
from sympy import Expr, oo

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.characteristic import characteristic_coefficients
from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.codegen.doubles import require_doubles
from symbolic_pop.codegen.program import Routine
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.model import Model, changed, sign_prover
from symbolic_pop.model.rates import Rates
from symbolic_pop.report.document import flattened
from symbolic_pop.theory import update_rule
from symbolic_pop.theory.conjugates import without_cancellation
from symbolic_pop.theory.equilibrium import the_total
from symbolic_pop.verify import checks
from symbolic_pop.verify.update_rule import CLOSED_EQUILIBRIA, PARAMETER_JACOBIAN, STEP
from symbolic_pop.verify.verifier import Check, Verifier

#: What each routine returns, in the order of the file.
DESCRIPTIONS = {
    "step": "The state one time step after x.",
    "jacobian": "The Jacobian of the step: entry (i, j) is the derivative of next state i by "
    "state j.",
    "parameter_jacobian": "Entry (i, k) is the derivative of next state i by parameter k.",
    "net_reproductive_number": "The net reproductive number n(x): offspring in a lifetime with "
    "the population held at x, the spectral radius of F (I - T)^-1.",
    "n0": "The inherent net reproductive number n(0).",
    "species_n": "The net reproductive number of each species, with the community held at x.",
    "species_n0": "The inherent net reproductive number of each species, rare and alone.",
    "total": "The weighted total w through which density acts.",
    "n_prime": "The slope dn/dw, at the total of x.",
    "w_star": "The closed-form candidates for w at an equilibrium. Those that are positive "
    "solve n(w) = 1.",
    "equilibrium": "The state x(w) that has the same total w as x. It is an equilibrium only if "
    "n(w) = 1.",
    "x_star": "The positive equilibrium in closed form, or NaN if there is none.",
    "characteristic": "The coefficients of det(zI - J) for the Jacobian J at x, highest power "
    "first.",
    "det_I_minus_J": "det(I - J). x must be a positive equilibrium.",
    "c": "The c > 0 in det(I - J) = -c*n'(w). x must be a positive equilibrium.",
    "jury": "The Jury conditions. x must be a positive equilibrium; it is stable by "
    "linearisation exactly when all are positive.",
    "V0": "The right Perron vector of (I - T)^-1 F at x = 0.",
    "W0": "The left Perron vector of (I - T)^-1 F at x = 0, with W0.V0 = 1.",
    "rho": "The direction of bifurcation at n0 = 1: forward if positive, backward if negative.",
}
_ROWS = "The positive equilibria in closed form: one row for each w_star, NaN where it gives none."
#: The formula's key in `derive`, where it is not the routine's name.
JSON_KEYS = {"net_reproductive_number": "n"}


class Routines:
    """Maps a name in `DESCRIPTIONS` to its `Routine`, or raises `UndecidedError`.

    `hints` are logarithms of states at which the verifier should also look.
    """

    def __init__(self, model: Model, hints: Sequence[Sequence[float]]):
        model = _with_free_switches(model)
        self._rates = Rates(model)
        self._forms, self._verifier = ClosedForms(self._rates, hints), Verifier(model, hints)
        self._states = [x.name for x in model.states]

    def __getitem__(self, name: str) -> Routine:
        special: dict[str, Callable[[], Routine]] = {
            "step": self._step,
            "jacobian": self._jacobian,
            "parameter_jacobian": self._parameter_jacobian,
            "species_n": partial(self._by_species, "species_n"),
            "species_n0": partial(self._by_species, "species_n0"),
            "w_star": self._w_star,
            "x_star": self._x_star,
        }
        if self._is_steep:
            special |= {"n_prime": self._n_prime, "characteristic": self._characteristic}
        routine = special[name]() if name in special else self._closed_form(name)
        require_doubles(routine.formulas)
        return routine

    @cached_property
    def _is_steep(self) -> bool:
        """Whether there is a power w**a, whose tidied derivatives would be 0/0 at w = 0."""
        return bool(update_rule.steep_powers(list(self._rates.projection.values()), self._rates))

    def _checked(self, name: str, exprs: Sequence[Expr], check: Check) -> tuple[Formula, ...]:
        formulas = list(map(self._forms.formula, update_rule.factored(exprs, self._rates)))
        self._verifier.confirm(name, formulas, check)
        return tuple(replace(formula, evidence="checked") for formula in formulas)

    def _closed_form(self, name: str) -> Routine:
        found = self._forms[JSON_KEYS.get(name, name)]
        formulas = tuple(flattened(found))
        labels = dict.fromkeys(("equilibrium", "V0", "W0"), self._states)
        labels["jury"] = list(self._forms.jury_guards)
        shape = (len(formulas),) if isinstance(found, tuple) else ()
        return Routine(name, DESCRIPTIONS[name], shape, formulas, tuple(labels.get(name, ())))

    def _step(self) -> Routine:
        formulas = self._checked("step", update_rule.next_state(self._rates), STEP)
        labels = tuple(f"next {x}" for x in self._states)
        return Routine("step", DESCRIPTIONS["step"], (len(formulas),), formulas, labels)

    def _jacobian(self) -> Routine:
        rates, name = self._rates, "jacobian"
        if self._is_steep:
            exprs = update_rule.jacobian_with_empty_classes(rates)
        else:  # as derived, not tidied: that shares the most between entries
            exprs = [
                rates.jacobian.get((i, j), sympy.S.Zero) for i in rates.nodes for j in rates.nodes
            ]
        formulas = self._checked(name, exprs, checks.CHECKS[name])
        return self._matrix(name, formulas, self._states)

    def _characteristic(self) -> Routine:
        rates, name = self._rates, "characteristic"
        places = product(rates.nodes, rates.nodes)
        entries = zip(places, update_rule.jacobian_with_empty_classes(rates), strict=True)
        matrix = {at: rates.steps.keep(entry, "j") for at, entry in entries if entry != 0}
        exprs = [sympy.S.One, *characteristic_coefficients(matrix, rates.nodes, rates.steps)]
        formulas = self._checked(name, exprs, checks.CHECKS[name])
        return Routine(name, DESCRIPTIONS[name], (len(formulas),), formulas)

    def _n_prime(self) -> Routine:
        forms, name, w = self._forms, "n_prime", the_total(self._rates).symbol
        (slope,) = derivatives([forms["n"].expr], w, self._rates.steps)
        formula = replace(forms.formula(slope), evidence="checked")
        self._verifier.confirm(name, [formula, forms["total"]], checks.CHECKS[name])
        return Routine(name, DESCRIPTIONS[name], (), (formula,))

    def _by_species(self, name: str) -> Routine:
        from symbolic_pop.analysis.community.each_species import EachSpecies  # slow to import

        species, each = tuple(self._rates.model.species), EachSpecies(self._rates, self._rates)
        formulas = each.numbers() if name == "species_n" else each.inherent_numbers()
        return Routine(name, DESCRIPTIONS[name], (len(species),), formulas, species)

    def _parameter_jacobian(self) -> Routine:
        if not self._rates.model.parameters:
            raise UndecidedError("the model has no parameters")
        name = "parameter_jacobian"
        exprs = update_rule.parameter_jacobian(self._rates)
        formulas = self._checked(name, exprs, PARAMETER_JACOBIAN)
        return self._matrix(name, formulas, list(self._rates.model.parameters))

    def _matrix(self, name: str, formulas: tuple[Formula, ...], columns: Sequence[str]) -> Routine:
        labels = tuple(f"{x} by {column}" for x in self._states for column in columns)
        shape = (len(self._states), len(columns))
        return Routine(name, DESCRIPTIONS[name], shape, formulas, labels)

    def _w_star(self) -> Routine:
        forms, name = self._forms, "w_star"
        exprs = (without_cancellation(w.expr, self._rates.steps, forms.signs) for w in forms[name])
        totals = [replace(forms.formula(expr), evidence="checked") for expr in exprs]
        self._verifier.confirm(name, [*totals, forms["total"]], checks.CHECKS[name])
        return Routine(name, DESCRIPTIONS[name], (len(totals),), tuple(totals))

    def _x_star(self) -> Routine:
        """x(w) at each closed form of w, kept only where it is positive."""
        forms, name = self._forms, "x_star"
        steps, totals, exprs = self._rates.steps, self._w_star().formulas, []
        for total in totals:
            w = steps.named("w_star", total.expr)
            at_total = {the_total(self._rates).symbol: w}
            found = steps.substitute([formula.expr for formula in forms["equilibrium"]], at_total)
            state = [steps.keep(expr, "x_star", longest=1) for expr in found]
            positive = sympy.And(*(value > 0 for value in [w, *state]))
            exists = steps.named("one_if_positive", sympy.Piecewise((1, positive)))
            exprs += [exists * value for value in state]
        formulas = self._checked(name, exprs, CLOSED_EQUILIBRIA)
        labels, size = tuple(self._states * len(totals)), len(self._states)
        if totals[1:]:
            return Routine(name, _ROWS, (len(totals), size), formulas, labels)
        return Routine(name, DESCRIPTIONS[name], (size,), formulas, labels)


def _with_free_switches(model: Model) -> Model:
    """The model with no range on the parameters whose ranges alone would settle a condition.

    Ranges are open, so ``c > 0`` would be taken for true, though c = 0 is a legal value.
    """
    steps, signs = Steps(given=model.definitions.items()), sign_prover(model)
    tests = steps.nodes(model.equations, sympy.Rel)
    tested = [steps.inputs([test]) for test in tests if len(signs(test.lhs - test.rhs)) == 1]
    switches = {symbol for used in tested if used.isdisjoint(model.states) for symbol in used}
    if not switches:
        return model
    parameters = {
        name: replace(p, range=(-oo, oo)) if p.symbol in switches else p
        for name, p in model.parameters.items()
    }
    return changed(model, parameters=MappingProxyType(parameters))
