"""Whether a solution of the reduced equations is a positive equilibrium, and if it is stable."""

from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property, reduce
from math import inf, prod
from typing import Any

import numpy as np
from sympy import Add, Expr, Rational, S, Symbol

from symbolic_pop.algebra.characteristic import characteristic_coefficients
from symbolic_pop.algebra.elimination import applied, dot
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import TooLargeError
from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric.sweeps.dynamics import responses
from symbolic_pop.numeric.sweeps.kernels import Array, Backend, evaluate
from symbolic_pop.numeric.sweeps.programs import Program, Recorder, Value
from symbolic_pop.numeric.sweeps.radii import Ball, Radii

#: A table of solutions has the two parameters, this row, the unknowns, and then their radii.
FINDING = 2

#: With more classes the error bounds of the Jury test may swamp it, and eigenvalues take over.
FEWEST_FOR_EIGENVALUES = 9
_EIGENVALUE_MARGIN = 1e-6
_WIDER_CIRCLE = Rational(10**7 + 1, 10**7)
_MATRIX_ENTRIES_AT_ONCE = 1 << 20


class Finding(IntEnum):
    """What a solution is. The three kinds of instability are named for the test that fails."""

    DOUBT = 0
    STABLE = 1
    FOLD = 2
    FLIP = 3
    NEIMARK_SACKER = 4
    #: An equilibrium whose stability is not known.
    PRESENT = 5
    ABSENT = 6


class Linearised:
    """The Jacobian's entries and characteristic coefficients, from the state and the parameters.

    Attributes:
        coefficients: None if there are too many classes to write them.
    """

    def __init__(self, rates: Rates, varied: Sequence[Symbol]):
        self.places, self.classes = list(rates.jacobian), len(rates.states)
        inputs = [*varied, *rates.states]
        self.entries = Tape(rates.jacobian.values(), inputs, rates.steps)
        self.coefficients: Tape | None
        try:
            self.coefficients = Tape(_coefficients(rates), inputs, rates.steps)
        except TooLargeError:
            self.coefficients = None


def _coefficients(rates: Rates) -> list[Expr]:
    """With J = A + d wᵀ and A sparse, χ_J(z) = χ_A(z) (1 - Σ wᵀAᵏd / z^(k+1))."""
    steps, total = rates.steps, rates.total
    if total is None or len(rates.jacobian) <= len(rates.projection) + 2 * len(rates.nodes):
        return characteristic_coefficients(rates.jacobian, rates.nodes, steps)
    matrix = {at: steps.keep(entry) for at, entry in rates.projection.items()}
    a = [S.One, *characteristic_coefficients(matrix, rates.nodes, steps)]
    (vector,), moments = responses(rates), []
    for _ in rates.nodes:
        vector = {i: steps.keep(entry) for i, entry in vector.items()}
        moments.append(steps.keep(dot(total.weights, vector)))
        vector = applied(matrix, vector)
    return [a[k] - Add(*(a[j] * moments[k - 1 - j] for j in range(k))) for k in range(1, len(a))]


def _stability(a: list[Ball], radii: Radii) -> Value:
    """The `Finding` for z**m + a1*z**(m-1) + ..., by Schur and Cohn's form of the Jury test."""
    one = radii.number(S.One)
    even, odd = reduce(radii.add, a[1::2], one), reduce(radii.add, a[0::2])
    at_one, at_minus_one = radii.add(even, odd), radii.subtract(even, odd)
    inside, outside = at_one.is_positive * at_minus_one.is_positive, 0 * one.mid
    # With both of those positive, the last step of the recursion cannot fail.
    while len(a) > 1:
        lead = radii.subtract(one, radii.multiply(a[-1], a[-1]))
        inside, outside = inside * lead.is_positive, outside + inside * lead.is_negative
        pairs = zip(a[:-1], a[-2::-1], strict=True)
        a = [radii.divide(radii.subtract(x, radii.multiply(a[-1], y)), lead) for x, y in pairs]
    cases = {
        Finding.STABLE: inside,
        Finding.FOLD: at_one.is_negative,
        Finding.FLIP: at_one.is_positive * at_minus_one.is_negative,
        Finding.NEIMARK_SACKER: outside,
    }
    start = one.mid * Finding.PRESENT
    return sum((holds * (case - Finding.PRESENT) for case, holds in cases.items()), start)


class Judge:
    """The findings for solutions in `unknowns`.

    A solution is absent if a guard is negative or one of `others` is not zero. With no `state`
    it is at best in doubt.
    """

    def __init__(
        self,
        inputs: Sequence[Symbol],
        guards: Sequence[Expr],
        others: Sequence[Expr],
        state: Sequence[Expr] | None,
        rates: Rates,
        linearised: Linearised,
    ):
        self.unknowns, self._linearised = len(inputs) - 2, linearised
        self.rows = FINDING + 1 + 2 * self.unknowns
        self._guards, self._others = (
            Tape(exprs, inputs, rates.steps) for exprs in (guards, others)
        )
        self._state = None if state is None or others else Tape(state, inputs, rates.steps)
        self.program = self._program(S.One)

    def _program(self, circle: Rational) -> Program:
        """The finding, for eigenvalues against a circle of this radius."""
        radii = Radii(recorder := Recorder())
        p, q, _, *found = recorder.rows(range(self.rows))
        varied = [radii.rounded(p), radii.rounded(q)]
        balls = [*varied, *map(Ball, found[: self.unknowns], found[self.unknowns :])]
        sides, residuals = self._guards.run(radii, balls), self._others.run(radii, balls)
        objections = [x.is_negative for x in (*sides, *residuals)]
        absent = recorder.total([*objections, *(x.is_positive for x in residuals)]) > 0
        finding = recorder.value(Finding.DOUBT)
        if self._state is not None:
            x = self._state.run(radii, balls)
            bounded = recorder.total(ball.radius for ball in (*x, *balls[2:])) < inf
            finding = prod((side.is_positive for side in sides), start=bounded)
            if self._linearised.coefficients is None:
                finding *= Finding.PRESENT
            else:
                a = self._linearised.coefficients.run(radii, [*varied, *x])
                if circle != 1:
                    a = [radii.divide(c, radii.number(circle**k)) for k, c in enumerate(a, 1)]
                finding *= _stability(a, radii)
        return recorder.program({FINDING: recorder.select(absent, Finding.ABSENT, finding)})

    @cached_property
    def _wider(self) -> Program:
        return self._program(_WIDER_CIRCLE)

    @cached_property
    def _jacobian(self) -> Program:
        assert self._state is not None
        recorder, size = Recorder(), self._linearised.classes
        p, q, _, *found = recorder.rows(range(FINDING + 1 + self.unknowns))
        state = self._state.run(recorder, [p, q, *found])
        entries = self._linearised.entries.run(recorder, [p, q, *state])
        rows = (self.rows + i * size + j for i, j in self._linearised.places)
        return recorder.program(dict(zip(rows, entries, strict=True)))

    def findings(self, table: Array, backend: Backend) -> tuple[Array, Array]:
        """The findings in a table that `program` has run on, and the columns that are estimates."""
        found, size = table[FINDING].astype(np.intp), self._linearised.classes
        unknown = np.flatnonzero(found == Finding.PRESENT)
        if len(unknown) and self._linearised.coefficients is not None:
            # One eigenvalue on the circle must not hide another that is outside it.
            given = [*table[: self.rows, unknown]]
            wider = evaluate([(self._wider, 1)], given, self.rows, "numpy")[FINDING]
            found[unknown] = np.where(wider == Finding.STABLE, Finding.PRESENT, wider)
            unknown = unknown[found[unknown] == Finding.PRESENT]
        if size < FEWEST_FOR_EIGENVALUES:
            return found, unknown[:0]
        for start in range(0, len(unknown), width := _MATRIX_ENTRIES_AT_ONCE // size**2 + 1):
            part = unknown[start : start + width]
            given = [*table[: self.rows, part]]
            entries = evaluate([(self._jacobian, 1)], given, self.rows + size**2, backend)
            found[part] = _by_eigenvalues(entries[self.rows :].T.reshape(-1, size, size))
        return found, unknown


def _by_eigenvalues(matrices: Array) -> Array:
    finite: Any = np.isfinite(matrices).all(axis=(1, 2))
    values = np.linalg.eigvals(np.where(finite[:, None, None], matrices, 0))
    radius, real = np.abs(values).max(axis=1), np.where(values.imag == 0, values.real, 0)
    cases = {
        Finding.PRESENT: ~finite | (np.abs(radius - 1) < _EIGENVALUE_MARGIN),
        Finding.STABLE: radius < 1,
        Finding.FOLD: (real > 1).sum(axis=1) % 2 == 1,
        Finding.FLIP: (real < -1).sum(axis=1) % 2 == 1,
    }
    return np.select([*cases.values()], [*cases], Finding.NEIMARK_SACKER)
