"""The integrals of one species in doubles, for searching. Nothing here is enclosed."""

from collections.abc import Sequence
from functools import cached_property
from itertools import groupby
from typing import Any

import flint
import numpy as np
from flint import arb

from symbolic_pop.errors import UndecidedError
from symbolic_pop.numeric.age.mesh import Mesh, Panel
from symbolic_pop.numeric.age.quadrature import (
    NODES,
    ORDER,
    RUNNING,
    WEIGHTS,
    correlation,
    wave_weights,
)
from symbolic_pop.numeric.age.schedule import Schedule
from symbolic_pop.numeric.age.taylor import Transforms
from symbolic_pop.numeric.floats import ARRAYS

#: The working precision of the balls that choose the panels.
MESH_BITS = 128

_BITS, _SLACK = 46, 14


class Profile:
    """A species' rates at the nodes of a mesh, for transforms at z with Re z >= `left`.

    Arrays have a row for each panel and a column for each node.

    Attributes:
        ages: The nodes.
        weights: Their weights.
        rates: The outputs of `Piece.tape`.
        masses: The point masses of the slopes at the start of each panel.
        survival: The fraction that lives to each node.
        lifetime: The integral of survival.
        R: The net reproductive number.
        C: The integral of survival times each slope of birth.
    """

    def __init__(self, schedule: Schedule, point: Sequence[float], left: float = 0.0):
        with flint.ctx.workprec(MESH_BITS):
            mesh = Mesh(schedule, [arb(x) for x in point], _BITS, _SLACK, left, -left)
            panels = [panel for panel in mesh.panels if panel.high.is_finite()]
            self.widths = np.array([float(panel.high - panel.low) for panel in panels])
        self.left, self._count = left, len(schedule.variables)
        self.starts = np.array([float(panel.low) for panel in panels])
        self.ages = self.starts[:, None] + self.widths[:, None] * NODES
        self.weights = self.widths[:, None] * WEIGHTS
        none = [0.0] * (2 * self._count)
        self.masses = np.array([[*map(float, p.masses)] or none for p in panels]).T
        self.rates = np.zeros((2 + 2 * self._count, len(panels), ORDER))
        pieces = [panel.piece if isinstance(panel, Panel) else None for panel in panels]
        #: The ages at which a rate changes its formula.
        self.breaks: list[float] = []
        with np.errstate(all="ignore"):
            for piece, members in groupby(range(len(panels)), pieces.__getitem__):
                rows = list(members)
                self.breaks.append(self.starts[rows[0]])
                if piece:
                    inputs = [self.ages[rows], *map(np.float64, point)]
                    for k, values in enumerate(piece.tape.run(ARRAYS, inputs)):
                        self.rates[k, rows] = values
            passed = [1.0 if isinstance(p, Panel) else float(p.passing) for p in panels]
            hazard, before = self._running(self.rates[1], -np.log([1.0, *passed[:-1]]))
            hazard[[piece is None for piece in pieces]] = np.inf
            self.survival, self._entering = np.exp(-hazard), np.exp(-before)
            tilted = np.exp(-hazard - left * self.ages)
            self._factors = np.array([tilted, tilted * self.rates[0]])
            self.lifetime = self._total(self.survival)
            self.R = self._total(self.survival * self.rates[0])
            self.C = self._total(self.survival * self.rates[2 : 2 + self._count])
            self.C += self.masses[: self._count] @ self._entering
        if not (np.isfinite(self._factors).all() and np.isfinite(self.C).all()):
            raise UndecidedError(f"the integrals of {schedule.name} overflow in doubles")

    def _total(self, values: Any) -> Any:
        return (values * self.weights).sum(axis=(-2, -1))

    def _running(self, values: Any, masses: Any) -> tuple[Any, Any]:
        """The integral from age 0 to each node, and to the start of each panel."""
        whole = (values * self.weights).sum(axis=-1)
        before = np.cumsum(masses, axis=-1)
        before[..., 1:] += np.cumsum(whole, axis=-1)[..., :-1]
        return before[..., None] + self.widths[:, None] * (values @ RUNNING.T), before

    @cached_property
    def hazard_slopes(self) -> Any:
        """The slope of the cumulative hazard by each variable, at the nodes."""
        return self._running(self.rates[2 + self._count :], self.masses[self._count :])[0]

    @cached_property
    def slopes(self) -> Any:
        """The slope of R by each variable."""
        return self.C - self._total(self.survival * self.rates[0] * self.hazard_slopes)

    @cached_property
    def _drifts(self) -> tuple[Any, Any]:
        """The slopes of death and their point masses, times exp(left*age)."""
        slopes, masses = self.rates[2 + self._count :], self.masses[self._count :]
        return slopes * np.exp(self.left * self.ages), masses * np.exp(self.left * self.starts)

    @cached_property
    def _lagged(self) -> Any:
        """The part of G's and H's kernels that comes from two ages in one panel."""
        return correlation(self._factors[:, None], self._drifts[0]) * self.widths[:, None] ** 2

    def at(self, z: Any) -> Transforms:
        """The transforms at an array of complex numbers, which lie along the last axis."""
        shift, (slopes, masses) = z - self.left, self._drifts
        plain = np.zeros((2, len(z)), complex)
        nested = np.zeros((2, self._count, len(z)), complex)
        carried, feels = np.zeros_like(nested[0]), slopes.any() or masses.any()
        rules: dict[float, tuple[Any, Any]] = {}
        for p, width in enumerate(self.widths):
            if width not in rules:
                rules[width] = wave_weights(shift * width).T, np.exp(-shift * width)
            rule, fading = rules[width]
            shares = width * self._factors[:, p] @ rule
            plain += shares * np.exp(-shift * self.starts[p])
            if feels:
                carried += masses[:, p, None]
                nested += shares[:, None] * carried + self._lagged[:, :, p] @ rule
                carried = carried * fading + width * slopes[:, p, ::-1] @ rule
        return Transforms(plain[0], plain[1], list(nested[0]), list(nested[1]))

    @cached_property
    def variations(self) -> Transforms:
        """Bounds on |z - left| times each transform, from an integration by parts."""
        values = self._factors.reshape(2, -1)
        steps = np.abs(np.diff(values, append=0.0))
        later = np.abs(values) + np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]
        later = later.reshape(self._factors.shape)
        slopes, masses = map(np.abs, self._drifts)
        nested = self._total(later[:, None] * slopes) + later[:, :, 0] @ masses.T
        return Transforms(later[0, 0, 0], later[1, 0, 0], list(nested[0]), list(nested[1]))
