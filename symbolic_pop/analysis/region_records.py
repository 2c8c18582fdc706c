"""The result of `stability_regions`, and the records in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.analysis.derivation import Bifurcation
from symbolic_pop.analysis.result import Result
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.spectrum import Stability
from symbolic_pop.report.document import Document
from symbolic_pop.theory.hypotheses import Theorem


@dataclass(frozen=True)
class Boundary:
    """A place where one Jury condition vanishes. A condition is a `Formula` of inequalities.

    Attributes:
        kind: ``fold``, ``flip`` or ``neimark-sacker``.
        critical: The control there; a function of the density if `density` is None.
        when: Where it exists; if `density` is None, the equation that defines it.
        density: The density there, if that has a closed form.
        first: Where the branch is stable from its start up to this place, and no other
            condition vanishes there too.
        coefficient: b or Re d, for a critical eigenvector of length 1.
        trace: That of the Jacobian. A Neimark–Sacker point is strongly resonant if it is 0 or -1.
        loses_stability: Where no other eigenvalue is on or outside the unit circle.
        supercritical: Where a stable orbit is born, given `loses_stability` and no resonance.
        criticality: The verdict, if it is the same wherever `loses_stability` holds.
        value: `critical` as a number, if it is one.
        coefficient_value: Likewise.
        note: Why something is absent or undecided.
    """

    kind: str
    critical: Formula
    when: Formula
    density: Formula | None = None
    first: Formula | None = None
    coefficient: Formula | None = None
    trace: Formula | None = None
    loses_stability: Formula | None = None
    supercritical: Formula | None = None
    criticality: Literal["supercritical", "subcritical", "degenerate"] | None = None
    value: Decimal | None = None
    coefficient_value: Decimal | None = None
    note: str = ""


@dataclass(frozen=True)
class Region:
    """All positive equilibria as one curve, and the part of it that is linearly stable.

    In `exists` and `stable` the control n0 is a step that stands for the model's own n0. They stay
    true if it is taken as free, with F scaled to match.

    Attributes:
        control: The name of what varies: n0, or a parameter of a model given by equations alone.
        variable: The name of the density that parametrises the curve.
        level: The control as a function of that density.
        state: The equilibrium likewise.
        jury: The Jury conditions likewise.
        jury_guards: The bifurcation that each guards.
        in_density: The densities at which it is a stable positive equilibrium.
        unique: Whether the level is proved to rise, so that there is at most one equilibrium.
        exists: Holds exactly where there is a positive equilibrium; None if out of reach.
        stable: Holds exactly where a positive equilibrium is stable; None if out of reach. If
            `exists` is None, it is exact only where there is a positive equilibrium.
        boundaries: Each `Boundary`.
    """

    control: str
    variable: str
    level: Formula
    state: tuple[Formula, ...]
    jury: tuple[Formula, ...]
    jury_guards: tuple[str, ...]
    in_density: Formula
    unique: bool
    exists: Formula | None
    stable: Formula | None
    boundaries: tuple[Boundary, ...]


@dataclass(frozen=True)
class SynchronousCycle:
    """The 2-cycle, with one cohort absent, that leaves x = 0 together with the equilibrium.

    Attributes:
        phases: The states that are present at even steps, and at odd steps.
        within: Crowding within a cohort. The cycle is ε V0 on each phase, at n0 = 1 + within*ε.
        between: Crowding between the cohorts; ρ = within + between.
        equilibrium_stable: Where the equilibrium starts stable: ρ > 0 and within > between.
        cycle_stable: Where the cycle starts stable: between > within > 0.
        equilibrium: Its stability near n0 = 1 at the given values.
        cycle: Likewise.
        level: If the first phase is one state, the n0 of the cycle as a function of that state.
        second: The cycle's other point likewise.
        multipliers: Those of the cohort that is present and of the one that is absent. The cycle
            is stable, whatever its size, if both lie between -1 and 1.
    """

    phases: tuple[tuple[str, ...], ...]
    within: Formula
    between: Formula
    equilibrium_stable: Formula
    cycle_stable: Formula
    equilibrium: Stability
    cycle: Stability
    level: Formula | None = None
    second: tuple[Formula, ...] | None = None
    multipliers: tuple[Formula, ...] | None = None


@dataclass(frozen=True, repr=False, eq=False)
class StabilityRegions(Result):
    """What `stability_regions` found. A part that is None has its reason in `skipped`.

    Attributes:
        model: The model.
        region: The `Region` for all parameters inside their ranges.
        at_values: The same with the parameters' values put in, if any has one.
        bifurcation: The `Bifurcation` at n0 = 1.
        rho: ρ in n0 = 1 + ρε + ρ2 ε² + ..., where ε is the density of the first newborn class.
        rho2: ρ2, unless ρ is proved never to vanish.
        synchronous: The `SynchronousCycle` of a model of period 2.
        verdicts: Each `Theorem` on all orbits by name, at the given values, proved or not.
        general_verdicts: The same for all parameters inside their ranges.
        skipped: The reason for each part that is absent.
    """

    model: Model
    region: Region | None
    at_values: Region | None
    bifurcation: Bifurcation | None
    rho: Formula | None
    rho2: Formula | None
    synchronous: SynchronousCycle | None
    verdicts: Mapping[str, Theorem]
    general_verdicts: Mapping[str, Theorem]
    skipped: Mapping[str, str]

    def _document(self) -> Document:
        from symbolic_pop.analysis.regions_report import document  # it needs this class

        return document(self)
