"""The result of `stability_regions`, and the records in it.

A field whose name ends in ``_if`` is a condition: a `Formula` of inequalities.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.analysis.derivation import Bifurcation
from symbolic_pop.analysis.result import Result
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.continuation.bifurcations import BifurcationPoint, Criticality
from symbolic_pop.numeric.spectrum import Stability
from symbolic_pop.report.document import Document
from symbolic_pop.theory.hypotheses import Theorem

#: The fields of `StabilityRegions` that may be None.
PARTS = ("region", "at_values", "bifurcation", "rho", "rho2", "synchronous_cycle")


@dataclass(frozen=True)
class Boundary:
    """A place where one Jury condition vanishes: in closed form, or else by its `equation`.

    Attributes:
        kind: ``fold``, ``flip`` or ``neimark-sacker``.
        parameter: The varied parameter there; a function of the density if `density` is None.
        density: The density there, if that has a closed form.
        occurs_if: With `density`, the condition for there to be such a place.
        equation: Without `density`, the equation that defines the place.
        first_loss_if: The condition that the branch is stable from its start up to this place,
            and that no other Jury condition vanishes there too.
        changes_stability_if: The condition that no other eigenvalue is on or outside the circle.
        coefficient: b or Re d, for a critical eigenvector of length 1.
        jacobian_trace: 2 cos θ at a Neimark–Sacker point, where 0 and -1 are strong resonances.
        supercritical_if: The condition for a stable new orbit, where stability changes.
        criticality: The verdict, if it is the same wherever stability changes.
        note: Why something is absent or undecided.
    """

    kind: str
    parameter: Formula
    density: Formula | None = None
    occurs_if: Formula | None = None
    equation: Formula | None = None
    first_loss_if: Formula | None = None
    changes_stability_if: Formula | None = None
    coefficient: Formula | None = None
    jacobian_trace: Formula | None = None
    supercritical_if: Formula | None = None
    criticality: Criticality | None = None
    note: str = ""


@dataclass(frozen=True)
class Region:
    """All positive equilibria as one curve, and the part of it that is linearly stable.

    In `exists_if` and `stable_if`, n0 is a step that stands for the model's own n0. They stay true
    if it is taken as free, with F scaled to match.

    Attributes:
        varied: The name of what varies along the curve: n0, or else a parameter.
        density: The name of the density that parametrises the curve.
        parameter: What varies, as a function of that density.
        state: The equilibrium likewise.
        jury: The Jury conditions likewise.
        jury_guards: The bifurcation that each guards.
        point_stable_if: The condition on the density for a stable positive equilibrium.
        unique: Whether `parameter` is proved to rise, so that there is at most one equilibrium.
        exists_if: The condition on the parameters for a positive equilibrium, if it was found.
        stable_if: That for a stable one. Without `exists_if`, it is exact only where there is one.
        boundaries: Each `Boundary`.
        points: If all other parameters have values, each `BifurcationPoint` at which stable
            equilibria end.
        stable_ranges: Likewise, the open ranges of what varies that have a stable equilibrium.
            An end may be infinite. They are given only if proved complete, as `points` then is.
    """

    varied: str
    density: str
    parameter: Formula
    state: tuple[Formula, ...]
    jury: tuple[Formula, ...]
    jury_guards: tuple[str, ...]
    point_stable_if: Formula
    unique: bool
    exists_if: Formula | None
    stable_if: Formula | None
    boundaries: tuple[Boundary, ...]
    points: tuple[BifurcationPoint, ...] | None = None
    stable_ranges: tuple[tuple[Decimal, Decimal], ...] | None = None


@dataclass(frozen=True)
class SynchronousCycle:
    """The 2-cycle, with one cohort absent, that leaves x = 0 together with the equilibrium.

    Attributes:
        phases: The states that are present at even steps, and at odd steps.
        crowding_within: That within a cohort. The cycle is ε V0 on each phase, at
            n0 = 1 + ε times this.
        crowding_between: That between the cohorts. The two add up to ρ.
        equilibrium_stable_if: The condition for the equilibrium to start stable:
            within > |between|.
        cycle_stable_if: That for the cycle: between > within > 0.
        equilibrium_stability: The verdict near n0 = 1, at the given values.
        cycle_stability: Likewise.
        n0: If the first phase is one state, the n0 of the cycle as a function of that state.
        next_state: The cycle's other point likewise.
        multipliers: Those of the cohort that is present and of the one that is absent. The cycle
            is stable, whatever its size, if both lie between -1 and 1.
    """

    phases: tuple[tuple[str, ...], ...]
    crowding_within: Formula
    crowding_between: Formula
    equilibrium_stable_if: Formula
    cycle_stable_if: Formula
    equilibrium_stability: Stability
    cycle_stability: Stability
    n0: Formula | None = None
    next_state: tuple[Formula, ...] | None = None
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
        synchronous_cycle: The `SynchronousCycle` of a model of period 2.
        theorems: Each `Theorem` on all orbits or all equilibria, at the given values, proved or
            not.
        proved_for_all_parameters: The names of those that hold throughout the parameters' ranges.
        skipped: The reason for each part that is absent.
    """

    model: Model
    region: Region | None
    at_values: Region | None
    bifurcation: Bifurcation | None
    rho: Formula | None
    rho2: Formula | None
    synchronous_cycle: SynchronousCycle | None
    theorems: tuple[Theorem, ...]
    proved_for_all_parameters: tuple[str, ...]
    skipped: Mapping[str, str]

    def _document(self) -> Document:
        from symbolic_pop.analysis.regions_report import document  # it needs this class

        return document(self)
