"""The result of `branch`."""

from collections.abc import Mapping
from dataclasses import dataclass

from symbolic_pop.analysis.ranges import ParameterRange
from symbolic_pop.analysis.result import Result
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.continuation.arclength import Array, End
from symbolic_pop.numeric.continuation.bifurcations import BifurcationPoint
from symbolic_pop.numeric.continuation.events import Kind
from symbolic_pop.numeric.spectrum import Stability
from symbolic_pop.report.document import Document


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria or of cycles, as samples in order along it. They are doubles.

    Attributes:
        kind: ``equilibrium`` or ``cycle`` if every class is present at all times; otherwise
            ``boundary equilibrium``, ``boundary cycle``, or ``synchronous cycle`` if the classes
            take turns to be empty.
        period: 1 for equilibria.
        parameter: The varied parameter at each sample.
        states: An array indexed by sample, time in the cycle, and class.
        spectral_radius: The largest modulus of a multiplier at each sample.
        stability: ``stable``, ``unstable`` or ``undecided`` at each sample, by linearisation.
        ends: Why it stops before the first sample and after the last.
    """

    kind: str
    period: int
    parameter: Array
    states: Array
    spectral_radius: Array
    stability: tuple[Stability, ...]
    ends: tuple[End, End]


@dataclass(frozen=True, eq=False)
class BifurcationCurve:
    """The bifurcations of one kind as two parameters vary, as samples in order. They are doubles.

    Attributes:
        kind: ``transcritical``, ``fold``, ``flip`` or ``neimark-sacker``.
        parameters: An array with the two parameters' values in each row.
        states: The equilibrium at each sample.
        stability: That of the other multipliers. Where it is ``stable`` the curve bounds a region
            of stable equilibria.
        resonances: The name, such as ``1:3``, and the sample of each strong resonance.
        ends: Why it stops before the first sample and after the last.
    """

    kind: Kind
    parameters: Array
    states: Array
    stability: tuple[Stability, ...]
    resonances: tuple[tuple[str, int], ...]
    ends: tuple[End, End]


@dataclass(frozen=True, repr=False, eq=False)
class Continuation(Result):
    """What `branch` found.

    Attributes:
        model: The model.
        varied: The names of the one or two varied parameters.
        points: Each `BifurcationPoint` in the first parameter, by period and then by its value.
        branches: Each `Branch` in the first parameter, positive equilibria first.
        curves: Each `BifurcationCurve`, if two parameters vary.
        fixed: The second parameter's value, by its name, for `points` and `branches`.
        warnings: What could not be followed or decided, with where and why.
    """

    model: Model
    varied: tuple[str, ...]
    points: tuple[BifurcationPoint, ...]
    branches: tuple[Branch, ...]
    curves: tuple[BifurcationCurve, ...]
    fixed: Mapping[str, float]
    warnings: tuple[str, ...]
    _ranges: tuple[ParameterRange, ...]
    #: The values at which the branches met every equilibrium, and whether that list was complete.
    _checks: tuple[tuple[float, bool], ...]

    def _document(self) -> Document:
        from symbolic_pop.analysis.branch_report import document  # it needs this class

        return document(self)
