"""The bifurcation at n0 = 1: its direction and stability, also where ρ alone does not tell."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from sympy import Expr

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.algebra.inequalities import cancelled
from symbolic_pop.algebra.signs import NEGATIVE, POSITIVE, ZERO, Range, Sign
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.analysis.derivation import Bifurcation
from symbolic_pop.errors import UndecidedError
from symbolic_pop.theory.onset_terms import Expansion, phases
from symbolic_pop.theory.reproduction import with_positive
from symbolic_pop.theory.update_rule import steep_powers
from symbolic_pop.verify import onset_checks
from symbolic_pop.verify.verifier import Check, Verifier

_STABILITY: dict[Sign, Any] = {POSITIVE: "stable", NEGATIVE: "unstable"}
_BY_SLOPE = "the sign of n′(w) shows that, where ρ does not"


class OnsetForms:
    """The verified terms beyond ρ. Each raises `UndecidedError` if it does not apply."""

    def __init__(self, forms: ClosedForms):
        self.forms, self.rates = forms, forms.rates
        self.verifier = Verifier(self.rates.model, fixed=bool(self.rates.values))

    @cached_property
    def _expansion(self) -> Expansion:
        self.forms["rho"]
        if steep_powers(list(self.rates.projection.values()), self.rates):
            raise UndecidedError("a rate holds a power of density that has no Taylor series at 0")
        return Expansion(self.forms.onset, self.forms.inherent, self.rates)

    def _checked(self, name: str, exprs: list[Expr], check: Check) -> list[Formula]:
        formulas = [self.forms.formula(expr) for expr in exprs]
        self.verifier.confirm(name, [*formulas, *self.forms["V0"]], check)
        return [replace(formula, evidence="checked") for formula in formulas]

    @cached_property
    def rho2(self) -> Formula:
        """The coefficient of ε² in n0 = 1 + ρε + ρ2 ε² + ..."""
        check = onset_checks.second_order(self._expansion.root)
        return self._checked("rho2", [self._expansion.second_order()], check)[0]

    @cached_property
    def competition(self) -> list[Formula]:
        """The parts of ρ within and between the cohorts of a model of period 2."""
        check = onset_checks.competition(phases(self.rates)[0])
        return self._checked("the synchronous cycle", list(self._expansion.competition()), check)

    def sign(self, expr: Expr) -> Sign:
        """The signs that an expression can take at admissible parameters."""
        signs = self.forms.onset.signs
        return signs(expr) & signs(cancelled(expr, signs))

    def demands(self) -> tuple[list[Expr], list[Expr]]:
        """What must be positive for the equilibrium, and for the cycle, to start stable."""
        within, between = (formula.expr for formula in self.competition)
        return [within + between, within - between], [within, between - within]

    def cycle_stability(self) -> tuple[Any, Any]:
        """That of the equilibrium and of the synchronous cycle, near n0 = 1."""
        first, second = (_stability(list(map(self.sign, exprs))) for exprs in self.demands())
        return first, second

    def verdict(self) -> Bifurcation:
        """The bifurcation for all parameters that these rates leave symbolic."""
        term, sign, notes, rho2 = self._deciding_term()
        onset = self.forms.onset
        if sign == ZERO:
            note = f"ρ = {'ρ2 = ' if rho2 else ''}0, so terms of higher order decide"
            return Bifurcation("degenerate", "undecided", onset.period, "proved", note, rho2)
        if len(onset.members) < len(self.rates.nodes) and 0 in onset.right:
            notes.append("V0 is not positive, so the branch may lie where some class is empty")
        stability = _STABILITY.get(sign, "undecided")
        if onset.period > 1:
            stability, note = self._imprimitive(onset.period)
            notes.append(note)
        if sign not in _STABILITY:
            notes.insert(0, f"it is forward if {term} > 0 and backward if {term} < 0")
        direction: Any = {POSITIVE: "forward", NEGATIVE: "backward"}.get(sign, "undecided")
        evidence: Any = "undecided" if direction == "undecided" else "proved"
        return Bifurcation(direction, stability, onset.period, evidence, "; ".join(notes), rho2)

    def _deciding_term(self) -> tuple[str, Sign, list[str], Formula | None]:
        """Its name, its sign and any note; then ρ2, if that was needed."""
        try:
            self.forms["rho"]  # verified before its sign is used
        except UndecidedError:
            if (sign := self._fall()) == ZERO:
                raise
            return "", sign, [_BY_SLOPE], None
        if (sign := self.forms.coefficient.sign) != ZERO:
            return "ρ", sign, [], None
        rho2 = None
        with suppress(UndecidedError):
            rho2 = self.rho2
        if rho2 is not None and (sign := self.sign(rho2.expr)) != ZERO:
            return "ρ2", sign, [f"ρ = 0, so the second-order term ρ2 = {rho2!r} decides"], rho2
        return "", self._fall(), [_BY_SLOPE], rho2

    def _fall(self) -> Sign:
        """The sign of -n′(w) if it is one for all w > 0, and else ZERO.

        The branch is r = n0/n(w), and det(I - J) = -c n′(w) places the eigenvalue that is near 1.
        """
        rates, forms = self.rates, self.forms
        if rates.total is None or rates.switches(list(rates.projection.values())):
            return ZERO
        with suppress(UndecidedError):
            signs = forms.onset.signs.assuming(ranges={rates.total.symbol: Range()})
            signs = with_positive(signs, forms.cycle.survival.pivots.values())
            sign = signs(-forms["n_prime"].expr)
            if sign in _STABILITY and len(forms.onset.members) == len(rates.nodes):
                return sign
        return ZERO

    def _imprimitive(self, period: int) -> tuple[Any, str]:
        lead = f"F + T is imprimitive at x = 0, with period {period}, "
        with suppress(UndecidedError):
            equilibrium, cycle = self.cycle_stability()
            if equilibrium != "undecided":
                fate = cycle.replace("undecided", "of undecided stability")
                return equilibrium, (
                    f"{lead}so competition between cohorts decides stability, not the direction; "
                    f"the synchronous 2-cycle born with it is {fate}"
                )
        return "undecided", f"{lead}so the direction does not decide stability"


def _stability(signs: list[Sign]) -> str:
    """Stable if all are positive, unstable if one is negative."""
    if NEGATIVE in signs:
        return "unstable"
    return "stable" if set(signs) == {POSITIVE} else "undecided"


def bifurcation(general: ClosedForms, valued: ClosedForms) -> Bifurcation:
    """The verdict at the given values, marked as proved if it holds for all others too."""
    found = OnsetForms(valued).verdict()
    if found.evidence == "undecided" or not valued.rates.values:
        return found
    with suppress(UndecidedError):
        always = OnsetForms(general).verdict()
        if (always.direction, always.stability) == (found.direction, found.stability):
            same_cycle = always.period == 1 or always.note == found.note
            if same_cycle and (always.rho2 is None) == (found.rho2 is None):
                return always
    return replace(found, evidence="certified")
