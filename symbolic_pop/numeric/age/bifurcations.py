"""Folds, Hopf points and transcritical points in continuous age, to any precision."""

from collections.abc import Sequence
from typing import Any

import flint
import numpy as np
from flint import acb, arb, arb_mat

from symbolic_pop.errors import UndecidedError
from symbolic_pop.numeric.age.balance import Zero
from symbolic_pop.numeric.age.characteristic import Enclosed
from symbolic_pop.numeric.age.family import AgeFamily
from symbolic_pop.numeric.age.schedule import Schedule
from symbolic_pop.numeric.age.taylor import GUARD_BITS, reproduction
from symbolic_pop.numeric.continuation.arclength import Array

_DIFFERENCE = 1e-5


def transcritical(family: AgeFamily, z: Array, invader: int) -> Zero:
    """The residents' sizes and the parameter at which the invader's R is 1, certified."""
    scales, schedules = family.scales(z), [*family.residents, family.schedules[invader]]

    def equations(unknowns: list[arb], bits: int) -> tuple[list[arb], list[list[arb]]]:
        point = family.point(unknowns, list(map(arb, scales)))
        rows = [reproduction(schedule, point, bits) for schedule in schedules]
        return [value - 1 for value, _ in rows], [slopes for _, slopes in rows]

    return Zero(equations, family.unknowns(z), scales)


def departure(family: AgeFamily, zero: Zero, invader: int, bits: int) -> list[arb]:
    """How the branch with the invader leaves a transcritical point.

    Returns:
        The slope of the invader's R by its own size, with the residents' response; then the slope
        by the parameter of each resident's size and of the invader's.
    """
    rates, members = family.whole, [*family.present, invader]
    face = rates.without(i for i in family.absent if i != invader)
    variables = [*(rates.sizes[i] for i in members), family.parameter]
    point = family.point(zero.enclose(bits + 12), [arb(1)] * len(variables))
    schedules = (Schedule(face, i, variables, [family.parameter], lifetime=False) for i in members)
    rows = [reproduction(schedule, point, bits)[1] for schedule in schedules]
    slopes = arb_mat([row[:-1] for row in rows])
    residents = arb_mat([row[:-2] for row in rows[:-1]]).det() if family.present else arb(1)
    try:
        tangent = slopes.solve(arb_mat([[-row[-1]] for row in rows])).entries()
    except ZeroDivisionError:
        tangent = []
    return [slopes.det() / residents, *tangent]


class Critical:
    """R_i = 1 with det K(0) = 0, at a fold; or with det K(iω) = 0, at a Hopf point.

    The unknowns are the present sizes, the parameter and, at a Hopf point, ω. Ball arithmetic
    gives the residuals but no bound on their slopes, so the solution is not certified.
    """

    def __init__(self, family: AgeFamily, z: Array, frequency: float | None):
        self._family, self._count = family, len(z)
        extra = [] if frequency is None else [frequency]
        self._scales = np.array([*family.scales(z), *extra])
        self.guess = np.array([*family.unknowns(z), *extra])
        for _ in range(12):
            moves = np.diag(self._scales * _DIFFERENCE)
            columns = [self._sampled(self.guess + d) - self._sampled(self.guess - d) for d in moves]
            try:
                self._inverse = np.linalg.inv(np.array(columns).T / (2 * _DIFFERENCE))
            except np.linalg.LinAlgError:
                break
            step = self._inverse @ self._sampled(self.guess)
            if not np.abs(step).max() < 0.1:
                break
            self.guess -= step * self._scales
            if np.abs(step).max() < 1e-10:
                return
        raise UndecidedError("its defining system is singular, or too nearly so")

    def _point(self, unknowns: Sequence[Any], kind: type) -> list[Any]:
        scales = [*unknowns[: self._count - 1], kind(self._scales[self._count - 1])]
        return self._family.point(unknowns[: self._count], scales)

    def _sampled(self, unknowns: Array) -> Array:
        matrix = self._family.matrix(self._point(unknowns.tolist(), float))
        extra = unknowns[self._count :]
        det = np.linalg.det(matrix.matrix(np.array([1j * extra.sum()])))[0]
        return np.array([*(p.R - 1 for p in matrix.profiles), det.real, *[det.imag] * len(extra)])

    def _residuals(self, unknowns: list[arb], bits: int) -> list[arb]:
        extra, block = unknowns[self._count :], range(self._count - 1)
        point, reach = self._point(unknowns, arb), float(sum(extra, arb(0)))
        matrix = Enclosed(self._family.residents, point, block, bits, 0.0, reach)
        det = matrix(acb(0, extra[0])) if extra else matrix.slopes().det()
        return [*(zero.B - 1 for zero in matrix.at_zero), det.real, *[det.imag] * len(extra)]

    def solved(self, bits: int) -> list[arb]:
        """Chord steps until one is below 2**-bits. Each radius is that step, an estimate."""
        with flint.ctx.workprec(bits + 16 + GUARD_BITS):
            unknowns, inverse = [*map(arb, self.guess)], arb_mat(self._inverse.tolist())
            for _ in range(4 + bits // 8):
                residuals = arb_mat([[value] for value in self._residuals(unknowns, bits + 16)])
                steps = [
                    d * float(s)
                    for d, s in zip((inverse * residuals).entries(), self._scales, strict=True)
                ]
                unknowns = [(x - d).mid() for x, d in zip(unknowns, steps, strict=True)]
                radii = [arb(2) ** -bits * float(scale) for scale in self._scales]
                if all(abs(d) < radius for d, radius in zip(steps, radii, strict=True)):
                    return [arb(x, radius) for x, radius in zip(unknowns, radii, strict=True)]
        raise UndecidedError("the iteration on its defining system did not settle")
