"""Tries to refute the formulas of a model in continuous age at seeded points, to 50 digits."""

import random
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import flint
import numpy as np
import sympy
from flint import arb
from sympy import Symbol

from symbolic_pop.algebra.formula import Formula, shared_steps
from symbolic_pop.errors import SelfCheckError, UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.declarations import Parameter, bounds_of
from symbolic_pop.verify.age.definitions import Cohorts
from symbolic_pop.verify.age.nodes import BITS, middles
from symbolic_pop.verify.verifier import DIGITS

_ATTEMPTS = 8

#: The values that each kind of formula must have, in a flat list.
DEFINITIONS: dict[str, Callable[[Cohorts], Sequence[Any]]] = {
    "survival": Cohorts.survival,
    "R": Cohorts.offspring,
    "lifetime": lambda c: [c.grid.total(alive) for alive in c.survival()],
    "distribution": Cohorts.distribution,
    "R_prime": lambda c: [x for row in c.slopes() for x in row],
    "K": lambda c: [x for row in c.characteristic() for x in row],
    "det_K_at_0": lambda c: [c.determinant()],
    "euler_lotka": lambda c: c.offspring(np.exp(c.grid.ages * -c.z)),
    "mean_age_of_mothers": lambda c: c.offspring(np.exp(c.grid.ages * -c.z) * c.grid.ages),
}


class AgeVerifier:
    """Checks the formulas of one model.

    Args:
        z: The variable of the transforms.
        hints: Sizes worth visiting, such as the equilibria at the model's values.
    """

    def __init__(self, model: AgeModel, z: Symbol, hints: Sequence[Sequence[float]] = ()):
        self._model, self._z, self._hints = model, z, hints
        exprs = (*model.birth, *model.death, *model.definitions.values())
        pieces = any(expr.has(sympy.Piecewise, sympy.Min, sympy.Max) for expr in exprs)
        self._points = 3 if pieces else 2
        self._samples = cache(self._drawn)

    def _drawn(self, absent: frozenset[int], lifetime: bool) -> list[Cohorts]:
        rng, model = random.Random(1), self._model
        found: list[Cohorts] = []
        faint: list[Cohorts] = []
        for attempt in range(_ATTEMPTS):
            hint = self._hints[attempt % len(self._hints)] if self._hints else None
            values = {p.symbol: arb(_near(p, rng, attempt)) for p in model.parameters.values()}
            for i, size in enumerate(model.states):
                usual = hint[i] if hint and hint[i] else (1, 1, 1, 30, 0.03)[attempt % 5]
                values[size] = arb(0 if i in absent else usual * rng.uniform(0.7, 1.3))
            limit = {model.states[i]: arb(2) ** -190 for i in absent}  # for a rate that is 0/0
            for point in (values, values | limit) if absent else (values,):
                try:
                    sample = Cohorts(model, point, lifetime)
                except ArithmeticError:
                    continue
                # A point at which nobody gives birth tests little.
                telling = absent or all(abs(x) > 1e-12 for x in sample.offspring())
                (found if telling else faint).append(sample)
                break
            if len(found) + len(faint) // 2 >= self._points:
                break
        return [*found, *faint][: self._points]

    def confirm(
        self,
        name: str,
        formulas: Sequence[Formula],
        *,
        species: Sequence[int] | None = None,
        absent: Sequence[int] = (),
        lifetime: bool = True,
    ) -> None:
        """Return only if the formulas agree with the definition of that name.

        Args:
            species: Those that the formulas belong to; all by default.
            absent: Those whose size is 0.
            lifetime: Whether to insist on points at which the mean lifetime is finite.

        Raises:
            SelfCheckError: They do not agree.
            UndecidedError: No point was found at which to compare them.
        """
        with flint.ctx.workprec(BITS):
            samples = self._samples(frozenset(absent), lifetime)
            if not samples:
                raise UndecidedError(
                    "the verifier found no point at which the integrals converge, to check it"
                )
            for sample in samples:
                steps = shared_steps(formulas).definitions
                at = sample.at(sample.values | {self._z: sample.z}, sample.grid, steps)
                expected = DEFINITIONS[name](sample)
                expected = expected if species is None else [expected[i] for i in species]
                for formula, value in zip(formulas, expected, strict=True):
                    _compare(name, at(formula.expr), value)


def _compare(name: str, got: Any, expected: Any) -> None:
    got, expected = (np.ravel(middles(x)) for x in np.broadcast_arrays(got, expected))
    # The quadrature's error is absolute, so values far below 1 are checked to fewer digits.
    allowed = (np.abs(expected).max() + arb(10) ** -3) * arb(10) ** -DIGITS
    for a, b in zip(got, expected, strict=True):
        if not abs(a - b) <= allowed:
            a, b, gap = (x.str(12, radius=False) for x in (a, b, abs(a - b)))
            raise SelfCheckError(
                f"{name} failed its self-check: the formula gives {a} where the definition gives "
                f"{b} (off by {gap}). This is a bug in symbolic_pop; please report it with the "
                "model"
            )


def _near(parameter: Parameter, rng: random.Random, attempt: int) -> float:
    """A value inside the range: near the parameter's own if it has one, else of any size."""
    low, high = map(float, bounds_of(parameter))
    if parameter.value is not None and low < (value := float(parameter.value)) < high:
        room = min(value - low, high - value, abs(value) or 1)
        return value + room * rng.uniform(-0.2, 0.2) / (1 + attempt)
    size = rng.uniform(0.3, 2.2) * (rng.choice([0.1, 1, 5]) if attempt > 2 else 1)
    if low == -np.inf:
        return min(high, 0) - size if high < np.inf or attempt % 2 else size
    return low + (size if high == np.inf else (high - low) * size / (1 + size))
