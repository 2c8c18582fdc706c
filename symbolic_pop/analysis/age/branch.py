"""`branch` for a model in continuous age: folds, transcritical points and Hopf points."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import combinations, pairwise
from types import MappingProxyType
from typing import Any

import numpy as np
from sympy import Rational

from symbolic_pop.analysis.age import admissibility
from symbolic_pop.analysis.age.community import Community, Present, decimals
from symbolic_pop.analysis.age.orbit import valued_rates
from symbolic_pop.analysis.branch import axis_for
from symbolic_pop.analysis.branch_report import sample_decimal
from symbolic_pop.analysis.branch_result import Branch, Continuation
from symbolic_pop.analysis.branch_samples import failures
from symbolic_pop.analysis.ranges import ParameterRange, Vary, read_ranges
from symbolic_pop.analysis.result import check_digits
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.model.entries import located
from symbolic_pop.numeric.age.bifurcations import Critical, departure, transcritical
from symbolic_pop.numeric.age.family import AgeFamily
from symbolic_pop.numeric.continuation import arclength, stepping
from symbolic_pop.numeric.continuation.arclength import Curve, Node
from symbolic_pop.numeric.continuation.bifurcations import BifurcationPoint, Criticality
from symbolic_pop.numeric.continuation.crossings import Crossing, crossings
from symbolic_pop.numeric.continuation.events import Kind
from symbolic_pop.numeric.spectrum import Stability
from symbolic_pop.report.document import Document

#: The shares of the range at which the certified equilibria seed the branches.
_SEEDED = (0.5113, 0.9877, 0.0191, 0.7419, 0.2667)
_MOST_SPECIES_FOR_FACES = 3


@dataclass(frozen=True)
class AgeBifurcation(BifurcationPoint):
    """A `BifurcationPoint` in continuous age: ``transcritical``, ``fold`` or ``hopf``.

    Only a transcritical point is certified and classified. Its `coefficient` is the slope of the
    invader's R by its own size, with the residents' response. The others are each an ``estimate``.

    Attributes:
        frequency: ω at a Hopf point, where det K(iω) = 0.
    """

    frequency: Decimal | None = None


@dataclass(frozen=True, repr=False, eq=False)
class AgeContinuation(Continuation):
    """A `Continuation` in continuous age. The `spectral_radius` of its branches is NaN."""

    def _document(self) -> Document:
        from symbolic_pop.analysis.age.branch_report import document  # it needs this class

        return document(self)


def branch_in_age(model: AgeModel, vary: Vary, digits: int) -> AgeContinuation:
    """What `branch` does for this kind of model."""
    check_digits(digits)
    ranges = read_ranges(vary, model)
    if len(ranges) != 1:
        raise InputError("in continuous age vary exactly one parameter, as in --vary b=0.5:20")
    with located(model._origin), np.errstate(all="ignore"):
        run = _Run(valued_rates(model, [ranges[0].name]), ranges[0], digits)
        run.follow()
    return AgeContinuation(
        model=model,
        varied=(ranges[0].name,),
        points=tuple(sorted(run.points, key=lambda point: point.parameter)),
        branches=tuple(run.branches[::-1]),
        curves=(),
        fixed=MappingProxyType({}),
        warnings=tuple(dict.fromkeys(run.warnings)),
        _ranges=ranges,
        _checks=tuple(sorted(run.checks)),
    )


class _Run:
    """Follows each group of species in turn, the smaller first, whose invasions seed the larger."""

    def __init__(self, rates: AgeRates, span: ParameterRange, digits: int):
        self._rates, self._name, self._digits = rates, span.name, digits
        self._symbol = rates.model.parameters[span.name].symbol
        self._axis = axis_for(span, rates.model)
        self.points: list[AgeBifurcation] = []
        self.branches: list[Branch] = []
        self.warnings: list[str] = []
        self.checks: list[tuple[float, bool]] = []
        #: For each group, guesses with the coordinate to hold while correcting them.
        self._seeds: dict[Present, list[tuple[Any, int]]] = {}
        values = [float(f"{self._axis.value(self._axis.spread(s)):.12g}") for s in _SEEDED]
        self._slices = {
            value: AgeRates(rates.model, rates.values | {self._symbol: Rational(repr(value))})
            for value in values[: 5 if len(rates.sizes) < 3 else 3]
        }

    def follow(self) -> None:
        species = self._rates.species
        self._refuse_impossible()
        faces = [face for k in range(len(species) + 1) for face in combinations(species, k)]
        if len(species) > _MOST_SPECIES_FOR_FACES:
            faces = faces[-1:]
            self.warnings.append("with so many species, only the positive equilibria are followed")
        for present in faces:
            try:
                self._follow(AgeFamily(self._rates, present, self._symbol, self._axis))
            except UndecidedError as error:
                self.warnings.append(str(error))

    def _refuse_impossible(self) -> None:
        """Refuse a model that is unfit at every value tried."""
        errors = []
        for rates in self._slices.values():
            try:
                admissibility.refuse_impossible(rates)
                admissibility.refuse_negative(rates)
            except InputError as error:
                errors.append(error)
        if len(errors) == len(self._slices):
            raise errors[0]

    def _starts(self, family: AgeFamily) -> Iterator[tuple[Any, int]]:
        yield from self._seeds.get(family.present, ())
        for value, rates in self._slices.items():
            solutions = Community(rates).solutions(family.present)
            for solution in solutions.found:
                yield np.append(np.log(solution.sizes), self._axis.coordinate(value)), -1
            if not family.absent:
                self.checks.append((value, not solutions.doubts))

    def _follow(self, family: AgeFamily) -> None:
        curves: list[Curve] = []
        for guess, held in self._starts(family):
            node = arclength.corrected(family, guess, np.eye(len(guess))[held])
            if node is None and held == -1:
                self._warn(family, guess, "an equilibrium is on no branch that could be followed")
            if node is None or not arclength.is_inside(family, node.z):
                continue
            steps = (pair for curve in curves for pair in pairwise(curve.nodes))
            if not any(arclength.lies_between(family, a, b, node.z) for a, b in steps):
                curves.append(stepping.both_ways(family, node))
                self._record(family, curves[-1])

    def _warn(self, family: AgeFamily, z: Any, text: str) -> None:
        self.warnings.append(f"at {self._name} = {family.unknowns(z)[-1]:.8g}: {text}")

    def _record(self, family: AgeFamily, curve: Curve) -> None:
        found = crossings(family, curve)
        counts = {node: family.unstable_roots(node.z) for node in curve.nodes}
        for crossing in found:
            self._at_crossing(family, crossing)
            if crossing.monitor == len(family.absent):
                counts[crossing.node] = None
        counted = [node for node in curve.nodes if counts[node] is not None]
        for a, b in pairwise(counted):
            nodes = list(self._hopf_points(family, a, b, counts))
            at = curve.nodes.index(b)
            curve.nodes[at:at] = nodes
        critical = {crossing.node for crossing in found}
        verdicts: list[Stability] = [
            "unstable"
            if counts.get(node) or (node.monitors[: len(family.absent)] > 1e-9).any()
            else "undecided"
            if counts.get(node) is None or node in critical
            else "stable"
            for node in curve.nodes
        ]
        rows = np.array([family.point(family.unknowns(node.z), [1.0])[:-1] for node in curve.nodes])
        kind = "boundary equilibrium" if family.absent else "equilibrium"
        unknown = np.full(len(rows), np.nan)
        states, values = rows[:, None, :-1], rows[:, -1]
        self.branches.append(Branch(kind, 1, values, states, unknown, tuple(verdicts), curve.ends))
        self.warnings += failures("a branch", curve.ends, [self._name], rows[:, -1:], rows[:, :-1])

    def _hopf_points(
        self, family: AgeFamily, a: Node, b: Node, counts: dict[Node, int | None]
    ) -> Iterator[Node]:
        """Bisect wherever the number of unstable roots changes by more than a fold explains."""
        first, last = counts[a], counts[b]
        assert first is not None and last is not None
        folds = bool(family.present) and a.monitors[-1] * b.monitors[-1] < 0
        if abs(first - last) <= folds:
            return
        middle = arclength.between(family, a, b, 0.4937)
        if middle is not None and arclength.length(b.z - a.z) > 2e-3:
            counts[middle] = family.unstable_roots(middle.z)
            if counts[middle] is not None:
                yield from self._hopf_points(family, a, middle, counts)
                yield from self._hopf_points(family, middle, b, counts)
                return
        self._critical(family, "hopf", (middle or a).z)
        if middle is not None:
            counts[middle] = None
            yield middle

    def _at_crossing(self, family: AgeFamily, crossing: Crossing) -> None:
        z = crossing.node.z
        if crossing.jumps:
            self._warn(family, z, "stability may change at a kink in a rate")
        elif crossing.monitor < len(family.absent):
            self._invasion(family, z, family.absent[crossing.monitor])
        elif crossing.meets_another:
            self._warn(family, z, "two branches with the same species cross")
        else:
            self._critical(family, "fold", z)

    def _add(self, family: AgeFamily, kind: Kind, numbers: list[Decimal], **facts: Any) -> None:
        *state, value, _ = family.point(numbers[: len(family.present) + 1], [Decimal(0)])
        point = AgeBifurcation(kind, value, tuple(state), 1, **facts)
        if point not in self.points:
            self.points.append(point)

    def _unlocated(self, family: AgeFamily, kind: Kind, z: Any, why: UndecidedError) -> None:
        numbers = [sample_decimal(float(f"{x:.3g}")) for x in family.unknowns(z)]
        self._add(family, kind, numbers, evidence="undecided", note=str(why))
        self._warn(family, z, f"the {kind} is located only roughly: {why}")

    def _critical(self, family: AgeFamily, kind: Kind, z: Any) -> None:
        try:
            system = Critical(family, z, family.frequency(z) if kind == "hopf" else None)
            numbers = decimals(system.solved, self._digits)
        except UndecidedError as error:
            return self._unlocated(family, kind, z, error)
        frequency = numbers[-1] if kind == "hopf" else None
        return self._add(family, kind, numbers, evidence="estimate", frequency=frequency)

    def _invasion(self, family: AgeFamily, z: Any, invader: int) -> None:
        try:
            zero = transcritical(family, z, invader)
            numbers = decimals(zero.enclose, self._digits)
        except UndecidedError as error:
            return self._unlocated(family, "transcritical", z, error)
        facts: dict[str, Any] = {"note": "the slope of R has no value there"}
        members, size = [*family.present, invader], 1e-2
        with suppress(UndecidedError):
            slope, *tangent = decimals(partial(departure, family, zero, invader), self._digits)
            word: Criticality = (
                "supercritical" if slope < 0 else "subcritical" if slope else "degenerate"
            )
            by_species = dict(zip(members, tangent, strict=False))
            whole = tuple(by_species.get(i, Decimal(0)) for i in self._rates.species)
            facts = {
                "coefficient": slope,
                "criticality": word,
                "tangent": whole if tangent else None,
            }
            size /= abs(float(slope)) or 1
        self._add(family, "transcritical", numbers, **facts)
        larger = tuple(sorted(members))
        guess = np.insert(z, larger.index(invader), np.log(size))
        return self._seeds.setdefault(larger, []).append((guess, larger.index(invader)))
