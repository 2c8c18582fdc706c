"""The defining systems of bifurcations: square, and regular where the bifurcation is generic.

Each begins with the equations of the cycle, in the unknowns (present classes, parameter). The
rest ask for a critical eigenvector (Moore & Spence 1980), one of whose components is fixed at 1.
"""

from abc import ABC, abstractmethod

import numpy as np
from flint import acb, arb

from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.continuation.events import Event
from symbolic_pop.numeric.continuation.iterate import Iterate, identity, product, zeros
from symbolic_pop.numeric.continuation.switching import eigenvector


class Defining(ABC):
    """The system for one event, with the cycle started at its largest total.

    Attributes:
        support: That of the cycle so started.
        present: The classes in its first row.
        critical: The classes on which the critical eigenvector is sought.
        guess: The unknowns, from doubles.
        scale: The size of a large change in each.
    """

    def __init__(self, event: Event, z: Array):
        orbits = event.orbits
        if event.invader is None:
            delay = -int(orbits.points(z)[:, :-1].sum(axis=1).argmax())
            z = z[orbits.shifted(delay)]
            orbits = orbits.on(np.roll(orbits.support, delay, axis=0))
        self.event, self.support, self.present = event, orbits.support, orbits.present
        self.critical = event.invader.members if event.invader else self.present
        self._map, self._unknown = orbits.map, [*self.present, orbits.family.size]
        self._head = len(self._unknown)
        start = orbits.points(z)[0, self._unknown]
        self.guess = _balls(start)
        if event.invader:
            matrix = orbits.invasion(z)[np.ix_(self.critical, self.critical)]
            sizes = np.ones(len(matrix))
        else:
            block = self.iterate(self.guess).slope[np.ix_(self.present, self.present)]
            sizes = start[:-1]
            matrix = (block * _balls(sizes) / _balls(sizes)[:, None]).astype(float)
        rest, scale = self._start(np.nan_to_num(matrix), sizes)
        self.guess = np.concatenate([self.guess, _balls(rest)])
        self.scale = _balls(np.concatenate([start[:-1], [orbits.free[0][1].slope(z[-1])], scale]))

    @abstractmethod
    def _start(self, matrix: Array, sizes: Array) -> tuple[Array, Array]:
        """The further unknowns and their scale, from the multiplier matrix in units of `sizes`."""

    @abstractmethod
    def _conditions(self, iterate: Iterate, rest: Array) -> tuple[Array, Array]:
        """The further equations, and their derivative by all the unknowns."""

    def multiplier(self, y: Array) -> arb | acb:
        """The critical multiplier."""
        return arb(self.event.multiplier.real)

    def iterate(self, y: Array) -> Iterate:
        """The map over one cycle, at the unknowns."""
        return Iterate(self._map, self.support, y[: self._head - 1], y[self._head - 1])

    def __call__(self, y: Array) -> tuple[Array, Array]:
        count, iterate = len(self.present), self.iterate(y)
        slopes = zeros(count, len(y))
        slopes[:, : self._head] = self._shifted(iterate)
        values, lower = self._conditions(iterate, y[self._head :])
        values = np.concatenate([iterate.image[self.present] - y[:count], values])
        return values, np.vstack([slopes, lower])

    def _shifted(self, iterate: Iterate) -> Array:
        """The derivative of the cycle's equations."""
        matrix = iterate.slope - identity(len(iterate.slope))
        return matrix[self.present][:, self._unknown]

    def _normalised(self, vector: Array, sizes: Array) -> tuple[Array, Array]:
        """A vector in units of `sizes`, rescaled so that its leading component is 1."""
        self._pivot = int(np.abs(vector).argmax())
        scale = sizes / sizes[self._pivot]
        return vector / vector[self._pivot] * scale, scale

    def _moved(self, iterate: Iterate, vector: Array) -> Array:
        """The derivative of (multiplier matrix times vector) by the state and the parameter."""
        direction = zeros(len(iterate.slope))
        direction[self.critical] = vector
        return iterate.second(direction, identity(len(direction))[:, self._unknown])[self.critical]

    def _block(self, iterate: Iterate) -> Array:
        return iterate.slope[np.ix_(self.critical, self.critical)]


class RealMultiplier(Defining):
    """M v = ±v: a fold, a flip, or an invader that just replaces itself."""

    def _start(self, matrix: Array, sizes: Array) -> tuple[Array, Array]:
        return self._normalised(eigenvector(matrix, self.event.multiplier), sizes)

    def _conditions(self, iterate: Iterate, rest: Array) -> tuple[Array, Array]:
        unit = identity(len(rest))
        matrix = self._block(iterate) - unit * self.multiplier(rest)
        slopes = np.block(
            [[self._moved(iterate, rest), matrix], [zeros(self._head), unit[self._pivot]]]
        )
        return np.append(product(matrix, rest), rest[self._pivot] - 1), slopes


class ComplexPair(Defining):
    """M (a + ib) = (c + is)(a + ib) with c² + s² = 1. A neutral saddle does not solve it."""

    def _start(self, matrix: Array, sizes: Array) -> tuple[Array, Array]:
        value = self.event.multiplier
        vector, scale = self._normalised(eigenvector(matrix, value), sizes)
        rest = np.concatenate([vector.real, vector.imag, [value.real, value.imag]])
        return rest, np.concatenate([scale, scale, [1, 1]])

    def multiplier(self, y: Array) -> acb:
        return acb(y[-2], y[-1])

    def _conditions(self, iterate: Iterate, rest: Array) -> tuple[Array, Array]:
        (a, b), (c, s) = rest[:-2].reshape(2, -1), rest[-2:]
        unit, none = identity(len(a)), zeros(len(a))
        matrix, pivot = self._block(iterate) - unit * c, unit[self._pivot]
        ends = [a[self._pivot] - 1, b[self._pivot], c * c + s * s - 1]
        values = np.concatenate([product(matrix, a) + b * s, product(matrix, b) - a * s, ends])
        slopes = np.block(
            [
                [self._moved(iterate, a), matrix, unit * s, -a[:, None], b[:, None]],
                [self._moved(iterate, b), -unit * s, matrix, -b[:, None], -a[:, None]],
                [zeros(self._head), pivot, none, zeros(2)],
                [zeros(self._head), none, pivot, zeros(2)],
                [zeros(self._head), none, none, 2 * rest[-2:]],
            ]
        )
        return values, slopes


class TwoBranches(Defining):
    """G + μψ = 0 and ψ·DG = 0 (Moore 1980). Two branches cross if the last unknown, μ, is 0."""

    def _start(self, matrix: Array, sizes: Array) -> tuple[Array, Array]:
        vector, scale = self._normalised(eigenvector(matrix.T, 1), 1 / sizes)
        return np.append(vector, 0), np.append(scale, sizes[self._pivot])

    def _conditions(self, iterate: Iterate, rest: Array) -> tuple[Array, Array]:
        left, unit = rest[:-1], identity(len(iterate.slope))[:, self._unknown]
        turned = self._shifted(iterate).T
        hessian = [product(iterate.second(u, unit)[self.present].T, left) for u in unit.T]
        slopes = np.block(
            [
                [np.array(hessian), turned, zeros(self._head, 1)],
                [zeros(self._head), identity(len(rest))[self._pivot]],
            ]
        )
        return np.append(product(turned, left), left[self._pivot] - 1), slopes

    def __call__(self, y: Array) -> tuple[Array, Array]:
        values, slopes = super().__call__(y)
        count, left = len(self.present), y[self._head : -1]
        values[:count] += left * y[-1]
        slopes[:count, self._head :] = np.column_stack([identity(count) * y[-1], left])
        return values, slopes


def defining_system(event: Event, z: Array) -> Defining:
    """The system for an event, started from the coordinates z."""
    if event.kind == "neimark-sacker":
        return ComplexPair(event, z)
    interior = event.kind == "transcritical" and event.invader is None
    return TwoBranches(event, z) if interior else RealMultiplier(event, z)


def _balls(values: Array) -> Array:
    return np.array([arb(float(value)) for value in values], dtype=object)
