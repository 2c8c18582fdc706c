"""What a curve of equilibria and its stability region must satisfy.

The formulas are evaluated at densities chosen here. The model, moved to the level that they give,
must then have that equilibrium, with the eigenvalues that they claim.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import sympy
from sympy import Symbol

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.verify import checks, matrices
from symbolic_pop.verify.checks import Comparisons, Values
from symbolic_pop.verify.definitions import Reference
from symbolic_pop.verify.evaluation import Evaluation, Number
from symbolic_pop.verify.samples import Sample
from symbolic_pop.verify.scaling import controlled, evaluation, holds, variants
from symbolic_pop.verify.verifier import Check

DENSITIES = [2.3**k for k in range(-9, 15)]
_SIDES = (0.999, 1.001)
_MOST_PASSED = 12


@dataclass(frozen=True)
class Claimed:
    """A curve of equilibria: `level` and `state` as functions of the density `variable`."""

    control: Symbol
    variable: Symbol
    level: Formula
    state: Sequence[Formula]

    def values(self, reference: Reference, t: Number, *formulas: Formula) -> Evaluation:
        """The formulas at a density, with the control at its level there."""
        given = {self.variable: t}
        level = evaluation(reference, [self.level], given)(self.level.expr)
        return evaluation(reference, [*self.state, *formulas], given | {self.control: level})

    def point(self, reference: Reference, t: Number) -> Sample:
        """The model and the state at a density; `ArithmeticError` if they are not admissible."""
        value = self.values(reference, t)
        level, state = value(self.control), [value(x.expr) for x in self.state]
        if not min(level, *state) > 0 or not all(1e-25 < x / t < 1e25 for x in state):
            raise ArithmeticError("the point is not positive, or too lopsided to test")
        if not reference.step < level < 1 / reference.step:
            raise ArithmeticError("a rate this small, like 1 - tanh(w), may have lost its digits")
        return Sample(controlled(reference, self.control, level), state)

    def points(self, reference: Reference, *more: Number) -> Iterator[tuple[Number, Sample]]:
        """The admissible points over many orders of magnitude."""
        for t in [*DENSITIES, *more]:
            try:
                yield reference.context.mpf(t), self.point(reference, reference.context.mpf(t))
            except ArithmeticError:
                continue


def bounded(check: Check) -> Check:
    """The same check, which gives up after some unusable samples, since each costs a search."""
    passed = 0

    def test(sample: Sample, values: Values) -> Comparisons:
        nonlocal passed
        passed += 1
        if passed > _MOST_PASSED:
            raise ArithmeticError("too many samples were of no use")
        yield from check.test(sample, values)
        passed = 0

    return replace(check, test=test)


def fixed_point(point: Sample) -> Comparisons:
    """The state maps to itself."""
    for x, image in zip(point.state, point.reference.update(point.state), strict=True):
        yield x, image, 0


def characteristic(point: Sample) -> list[Number]:
    """The Jacobian's characteristic polynomial."""
    jacobian = point.reference.jacobian(point.state)
    return matrices.characteristic_polynomial(jacobian, point.reference.context)


def is_stable(point: Sample) -> bool:
    """By Schur's recursion, which the derivation does not use. It raises if too close to call."""
    a = characteristic(point)
    while len(a) > 1:
        last = a[-1] / a[0]
        if abs(abs(last) - 1) < 1e-40:
            raise ArithmeticError("an eigenvalue is on the unit circle")
        if abs(last) > 1:
            return False
        a = [x - last * y for x, y in zip(a[:-1], reversed(a), strict=False)]
    return True


def curve(
    claimed: Claimed, conditions: Sequence[Formula], labels: Sequence[tuple[str, int]]
) -> Check:
    """Each point is an equilibrium, and the conditions are Jury's there."""

    def test(sample: Sample, _: Values) -> Comparisons:
        found = list(claimed.points(sample.reference))
        if not found:
            raise ArithmeticError("the curve has no admissible point")
        for t, point in found[::4]:
            value = claimed.values(sample.reference, t, *conditions)
            got = [value(condition.expr) for condition in conditions]
            yield from fixed_point(point)
            yield from checks.jury(labels).test(point, lambda _, got=got: got)  # type: ignore[misc]

    return Check(test)


def beside(reference: Reference, densities: Sequence[Formula]) -> Iterator[Number]:
    """Densities just to either side of each threshold."""
    value = evaluation(reference, densities, {})
    for density in densities:
        if holds(sympy.Gt(density.expr, 0, evaluate=False), value):
            yield from (value(density.expr) * side for side in _SIDES)


@dataclass(frozen=True)
class Others:
    """What is claimed of the other equilibria at the same level.

    Attributes:
        unique: That there are none, because the level rises.
        densities: Formulas for all of them, in the level.
        turn: The density at which the level is lowest.
    """

    unique: bool
    densities: Sequence[Formula] = ()
    turn: Formula | None = None


def region(
    claimed: Claimed, tests: dict[str, Formula], thresholds: Sequence[Formula], others: Others
) -> Check:
    """`tests` may hold ``in_density``, ``stable_if`` and ``exists_if``, each true to the model."""

    def rivals(reference: Reference, level: Number) -> Iterator[Sample]:
        value = evaluation(reference, others.densities, {claimed.control: level})
        for density in others.densities:
            if holds(sympy.Gt(density.expr, 0, evaluate=False), value):
                yield claimed.point(reference, value(density.expr))

    def compared(reference: Reference) -> Comparisons:
        turn = others.turn and evaluation(reference, [others.turn], {})(others.turn.expr)
        levels = []
        for t, point in claimed.points(reference, *beside(reference, thresholds)):
            value = claimed.values(reference, t, *tests.values())
            levels.append((t, value(claimed.control)))
            with suppress(ArithmeticError):
                here = is_stable(point)
                expected = {"in_density": here, "exists_if": True}
                if not (turn and t < turn):  # there the stable one is on the other part
                    expected["stable_if"] = here or any(
                        map(is_stable, rivals(reference, levels[-1][1]))
                    )
                for key in tests.keys() & expected.keys():
                    yield int(holds(tests[key].expr, value)), int(expected[key]), 0
        if others.unique:
            steps = pairwise(sorted(dict(levels).items()))
            yield int(all(a <= b * (1 + reference.step) for (_, a), (_, b) in steps)), 1, 0
        if "exists_if" in tests and others.unique:
            yield from _beyond_the_ends(claimed, tests["exists_if"], reference)
        if "exists_if" in tests and turn:
            low = claimed.values(reference, turn)(claimed.control) * _SIDES[0]
            value = evaluation(reference, [tests["exists_if"]], {claimed.control: low})
            yield int(holds(tests["exists_if"].expr, value)), 0, 0

    def test(sample: Sample, _: Values) -> Comparisons:
        for reference in islice(variants(sample.reference, list(tests.values())), 2):
            yield from compared(reference)

    return Check(test)


def _beyond_the_ends(claimed: Claimed, exists: Formula, reference: Reference) -> Comparisons:
    """A rising curve has no equilibrium past a level at which it comes to rest."""
    for side, power in zip(_SIDES, (-1, 1), strict=True):
        try:
            ends = [reference.context.mpf(10) ** (power * k) for k in (20, 24)]
            near, far = (claimed.values(reference, t)(claimed.control) for t in ends)
        except ArithmeticError:
            continue
        if near > 0 and abs(far / near - 1) < 1e-12:
            value = evaluation(reference, [exists], {claimed.control: far * side})
            yield int(holds(exists.expr, value)), 0, 0
