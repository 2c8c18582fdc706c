"""The result of `derive`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from symbolic_pop.algebra.formula import Evidence, Formula, typesettable
from symbolic_pop.analysis.result import Result
from symbolic_pop.errors import InputError, UndecidedError, suggestion
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.spectrum import Stability
from symbolic_pop.report.document import Document
from symbolic_pop.theory.hypotheses import Hypothesis, Theorem


@dataclass(frozen=True)
class Bifurcation:
    """The branch of equilibria that leaves x = 0 at n0 = 1, as fertility is scaled.

    Attributes:
        direction: ``forward`` (ρ > 0), ``backward`` (ρ < 0), ``degenerate`` (ρ = 0, and
            neither ρ2 nor the sign of n′ decides) or ``undecided``.
        stability: That of the branch near n0 = 1. It is ``undecided`` for a period above 2.
        period: The period of F + T at x = 0; 1 if it is primitive.
        evidence: ``proved`` for all admissible parameters, or ``certified`` at the given values.
        note: Why something is undecided, or a limit of the verdict.
        rho2: If ρ = 0, the second-order term, whose sign then takes the place of ρ's.
    """

    direction: Literal["forward", "backward", "degenerate", "undecided"]
    stability: Stability
    period: int
    evidence: Evidence
    note: str = ""
    rho2: Formula | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Derivation(Result):
    """What `derive` found. ``result["n0"]`` is a formula, or raises with the reason for none.

    Attributes:
        model: The model.
        formulas: A `Formula`, or a tuple of them, by key. Parameters stay symbolic in them.
            A community also has ``species_n`` and ``species_n0``, in the order of its species.
        values: At the parameters' values, by key: `Decimal`s and tuples of them, tuples of
            `Equilibrium`, and whether those lists are proved complete.
        at_values: Formulas with the given values put in, if others are missing.
        jury_guards: The bifurcation that each formula of ``jury`` guards.
        hypotheses: Each `Hypothesis` with its verdict.
        theorems: Each `Theorem`, and whether it applies; then those on all orbits that do.
        bifurcation: The `Bifurcation` at n0 = 1, or None.
        skipped: The reason for each part that is absent.
        warnings: What the user should know about the model.
    """

    model: Model
    formulas: Mapping[str, Any]
    values: Mapping[str, Any]
    at_values: Mapping[str, Any]
    jury_guards: tuple[str, ...]
    hypotheses: tuple[Hypothesis, ...]
    theorems: tuple[Theorem, ...]
    bifurcation: Bifurcation | None
    skipped: Mapping[str, str]
    warnings: tuple[str, ...]
    #: The keys that were asked for, if not all.
    _only: tuple[str, ...] = ()
    #: The name of the one weighted total.
    _total: str = ""

    def __getitem__(self, key: str) -> Any:
        if key in self.formulas:
            return typesettable(self.formulas[key])
        if key in self.skipped:
            raise UndecidedError(f"{key}: {self.skipped[key]}")
        hint = "; it is in .values" if key in self.values else suggestion(key, self.formulas)
        raise InputError(f"this result has no formula {key!r}{hint}")

    def _document(self) -> Document:
        from symbolic_pop.analysis.derivation_report import document  # it needs this class

        return document(self)
