"""The result of `invade`, and its parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

from symbolic_pop.algebra.formula import Evidence, Formula, typesettable
from symbolic_pop.analysis.result import Result
from symbolic_pop.errors import InputError, UndecidedError, suggestion
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.spectrum import Stability
from symbolic_pop.report.document import Document
from symbolic_pop.theory.hypotheses import Hypothesis

#: The names of some species, in the model's order.
Group = tuple[str, ...]
Kind = Literal["equilibrium", "cycle", "loop", "chaos"]
Direction = Literal["forward", "backward", "vertical", "degenerate", "undecided"]
Verdict = Literal[
    "coexistence", "exclusion", "priority effect", "cyclic replacement", "extinction", "undecided"
]

NEUTRAL = "the invader neither grows nor declines, to all the digits that were tried"


@dataclass(frozen=True)
class CoexistenceBranch:
    """The equilibria with the invader that leave a resident equilibrium.

    The invader's fertility is scaled by r/n, where n is its invasion number, so the branch leaves
    at r = 1, along x = x0 + ε(Z, V) and r = 1 + ρε.

    Attributes:
        direction: ``forward`` (ρ > 0), ``backward`` (ρ < 0), ``vertical`` (r = 1 all along, which
            is competitive exclusion), ``degenerate`` (ρ = 0) or ``undecided``.
        stability: That of the branch near r = 1, with no further species present.
        evidence: What the direction rests on.
        rho: ρ, which includes the residents' response.
        vector: (Z, V) in the order of the states, with 1 for the invader's first newborn class.
        tangent: dx/dr = (Z, V)/ρ, unless ρ = 0.
        note: Why something is undecided, or what follows.
    """

    direction: Direction
    stability: Stability
    evidence: Evidence
    rho: Decimal | None = None
    vector: tuple[Decimal, ...] | None = None
    tangent: tuple[Decimal, ...] | None = None
    note: str = ""


@dataclass(frozen=True)
class Resident:
    """A long-run state of some species, and how a rare invader fares there.

    Attributes:
        species: The species that are present.
        invader: The one that arrives.
        kind: ``equilibrium``, ``cycle``, ``loop`` or ``chaos``.
        period: 1 at an equilibrium; None on a loop or in chaos.
        state: The state, or one point of the orbit, with 0 for the classes of absent species.
        stability: That of the state among the residents alone.
        invades: Whether the invader grows; None if that is undecided.
        evidence: ``certified``, or ``estimate`` for what comes from an orbit in doubles.
        invasion_number: At an equilibrium, the invader's net reproductive number. On a cycle, or
            if the model does not give births apart, its growth factor over one period.
        invasion_exponent: The invader's logarithmic growth per step, or per unit of time in
            continuous age; None if it is −∞ or was not found.
        standard_error: That of an estimated exponent.
        cycle: All states of a cycle, in order.
        hypotheses: H1 to H4 of Cushing (1995), at an equilibrium.
        branch: The `CoexistenceBranch` that leaves an equilibrium.
        note: Why something is missing or undecided.
    """

    species: Group
    invader: str
    kind: Kind
    period: int | None
    state: tuple[Decimal, ...]
    stability: Stability
    invades: bool | None
    evidence: Literal["certified", "estimate"]
    invasion_number: Decimal | None = None
    invasion_exponent: Decimal | None = None
    standard_error: Decimal | None = None
    cycle: tuple[tuple[Decimal, ...], ...] | None = None
    hypotheses: tuple[Hypothesis, ...] | None = None
    branch: CoexistenceBranch | None = None
    note: str = ""


@dataclass(frozen=True)
class ClosedInvasion:
    """A resident equilibrium in the parameters alone. It exists where `state` is positive.

    Attributes:
        species: The species that are present.
        invader: The one that arrives.
        state: The equilibrium, with 0 for the classes of absent species.
        invasion_number: That of the invader there, as in `Resident`.
    """

    species: Group
    invader: str
    state: tuple[Formula, ...]
    invasion_number: Formula


@dataclass(frozen=True)
class Outcome:
    """What the invasions among some species suggest. It rests on rare invaders, so it is local.

    Attributes:
        species: The species that meet.
        verdict: ``coexistence``, ``exclusion``, ``priority effect``, ``cyclic replacement``,
            ``extinction`` or ``undecided``.
        survivors: The groups of them that have an attractor which none of the others invades.
        reason: The verdict in words.
    """

    species: Group
    verdict: Verdict
    survivors: tuple[Group, ...]
    reason: str


def formula_under(key: str, formulas: Mapping[str, Any], skipped: Mapping[str, str]) -> Any:
    """The formula with that key, or an error that says why there is none."""
    if key in formulas:
        return typesettable(formulas[key])
    if key in skipped:
        raise UndecidedError(f"{key}: {skipped[key]}")
    raise InputError(f"this result has no formula {key!r}{suggestion(key, formulas)}")


@dataclass(frozen=True, repr=False, eq=False)
class Invasion(Result):
    """What `invade` found. ``result["n"]`` is a formula, or raises with the reason for none.

    Attributes:
        model: The community.
        invader: The species that was asked about, or None for all.
        formulas: For one invader among all other species: ``n``, ``V``, ``W``, ``Z`` and ``rho``
            in the resident state; ``x_star``, ``n_star`` and ``rho_star`` in the parameters, with
            a member for each closed form of that state; and ``n0``, for the invader alone. With
            no invader, ``n.NAME`` for each species. If the model does not give births apart, the
            growth factor ``lambda`` takes the place of n. In continuous age there is only n.
        closed_forms: Each `ClosedInvasion`, over all groups of residents.
        residents: Each `Resident`, the largest groups first, and by period within a group.
        outcomes: With no invader, the `Outcome` of each group of two or more, the largest first.
        equilibria_complete: Whether it is proved that the residents have no other equilibria.
        note: What was inferred, for a model that declares no species.
        skipped: The reason for each part that is absent.
        warnings: What could not be decided.
    """

    model: Model
    invader: str | None
    formulas: Mapping[str, Any]
    closed_forms: tuple[ClosedInvasion, ...]
    residents: tuple[Resident, ...]
    outcomes: tuple[Outcome, ...]
    equilibria_complete: bool
    note: str
    skipped: Mapping[str, str]
    warnings: tuple[str, ...]

    def __getitem__(self, key: str) -> Any:
        return formula_under(key, self.formulas, self.skipped)

    def _document(self) -> Document:
        from symbolic_pop.analysis.community.report import document  # it needs this class

        return document(self)
