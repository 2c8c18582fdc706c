"""The result of `mutant_invasion`, and its parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

from symbolic_pop.analysis.community.records import formula_under
from symbolic_pop.analysis.ranges import ParameterRange
from symbolic_pop.analysis.result import Result
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.spectrum import Stability
from symbolic_pop.report.document import Document

StrategyKind = Literal[
    "continuously stable", "branching point", "garden of Eden", "repeller", "undecided"
]


@dataclass(frozen=True)
class Selection:
    """The certified selection gradient at a resident equilibrium, at the trait's own value.

    Attributes:
        state: The equilibrium.
        stability: That of the equilibrium.
        gradient: Positive if mutants with a slightly larger trait invade.
    """

    state: tuple[Decimal, ...]
    stability: Stability
    gradient: Decimal


@dataclass(frozen=True)
class SingularStrategy:
    """A value of the trait at which the selection gradient vanishes.

    Attributes:
        trait: The value.
        kind: ``continuously stable`` if both kinds of stability hold, ``branching point`` with
            convergence alone, ``garden of Eden`` with evolutionary stability alone, ``repeller``
            with neither, or ``undecided``.
        evolutionarily_stable: Whether no nearby mutant invades; None if the curvature is 0.
        convergence_stable: Whether selection leads towards it from both sides.
        state: The residents' equilibrium, or a point of their cycle.
        period: 1 at an equilibrium.
        stability: That of the residents' state.
        evidence: ``certified`` at an equilibrium, and ``estimate`` on a cycle.
        curvature: At an equilibrium, the second derivative of the mutant's n by its own trait.
        gradient_slope: There, the derivative of the gradient as the residents follow the trait.
    """

    trait: Decimal
    kind: StrategyKind
    evolutionarily_stable: bool | None
    convergence_stable: bool | None
    state: tuple[Decimal, ...]
    period: int
    stability: Stability
    evidence: Literal["certified", "estimate"]
    curvature: Decimal | None = None
    gradient_slope: Decimal | None = None


def strategy_kind(uninvadable: bool | None, attracting: bool | None) -> StrategyKind:
    """The name for a pair of verdicts on evolutionary and convergence stability."""
    if uninvadable is None or attracting is None:
        return "undecided"
    if attracting:
        return "continuously stable" if uninvadable else "branching point"
    return "garden of Eden" if uninvadable else "repeller"


@dataclass(frozen=True, repr=False, eq=False)
class MutantInvasion(Result):
    """What `mutant_invasion` found. ``result["gradient"]`` is a formula, or raises with a reason.

    Attributes:
        model: The residents' model.
        trait: The name of the parameter.
        mutant: The name that the mutant's value has in ``fitness``.
        invader: The species that mutates; None if the model declares none.
        formulas: ``fitness`` (the mutant's n), ``gradient`` and ``curvature`` in the resident
            state; ``x_star`` and ``gradient_star`` in the parameters, with a member for each
            closed form of that state.
        selection: Each `Selection`, if the trait has a value.
        strategies: Each `SingularStrategy` that was found in the range, by increasing trait.
        traits: The values of the trait on both axes of the pairwise invasibility plot, or None.
        exponents: The mutant's logarithmic growth per step, indexed by resident and then by
            mutant, as estimates; NaN where the residents do not persist.
        note: What was inferred, if the model declares no species or has only equations.
        skipped: The reason for each part that is absent.
        warnings: What could not be decided.
    """

    model: Model
    trait: str
    mutant: str
    invader: str | None
    formulas: Mapping[str, Any]
    selection: tuple[Selection, ...]
    strategies: tuple[SingularStrategy, ...]
    traits: Array | None
    exponents: Array | None
    note: str
    skipped: Mapping[str, str]
    warnings: tuple[str, ...]
    _range: ParameterRange | None = None

    def __getitem__(self, key: str) -> Any:
        return formula_under(key, self.formulas, self.skipped)

    def _document(self) -> Document:
        from symbolic_pop.analysis.community.mutant_report import document  # it needs this class

        return document(self)
