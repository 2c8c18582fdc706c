"""Scores that are positive where a statement about equilibria fails, and that rise toward there."""

from collections.abc import Callable
from functools import partial

import numpy as np
from sympy import S

from symbolic_pop.numeric.claims.landscape import Array, Landscape

Aim = Callable[[Array], Array]

_STARTS = (-3.0, 0.0, 2.0, 5.0)


class Aims:
    """The scores on one landscape of equilibria."""

    def __init__(self, landscape: Landscape):
        self._landscape, rates = landscape, landscape.rates
        self._rows, self._columns = ([at[k] for at in rates.jacobian] for k in (0, 1))
        x = rates.states
        # In relative changes, J has the same eigenvalues and entries of a like size.
        self._jacobian = landscape.tape([e * x[j] / x[i] for (i, j), e in rates.jacobian.items()])
        self._projection = landscape.tape(
            [rates.projection.get((i, j), S.Zero) * x[j] / x[i] for i, j in rates.jacobian]
        )

    def against(self, word: str) -> list[Aim]:
        """One score for each way in which the statement can fail."""
        if word == "stable":
            return [partial(self._beyond, edge) for edge in ("any", "flip", "pair")] + [
                self._folded
            ]
        if word == "unstable":
            return [lambda points: -self._beyond("any", points)]
        if word == "unique":
            return [self._folded, self._folded, self._doubled]
        return [lambda points: 1 + 0 * points.sum(axis=1)]

    def _matrices(self, entries: Array) -> tuple[Array, Array]:
        count = len(self._landscape.rates.states)
        finite = np.isfinite(entries).all(axis=1)
        matrices = np.zeros((len(entries), count, count))
        matrices[:, self._rows, self._columns] = np.where(finite[:, None], entries, 0)
        self._landscape.spent += len(entries) * (400 * count + 4 * count**3)
        return matrices, np.where(finite, 0, np.nan)

    def _beyond(self, edge: str, points: Array) -> Array:
        """How far an eigenvalue is past -1, or past the circle as one of a pair, or anywhere."""
        jacobians, lost = self._matrices(self._landscape.run(self._jacobian, points))
        z = np.linalg.eigvals(jacobians)
        reach = {"any": abs(z), "flip": -z.real, "pair": abs(z) - np.exp(-8 * abs(z.imag))}[edge]
        return np.arcsinh(reach.max(axis=1) - 1) + lost

    def _folded(self, points: Array) -> Array:
        """-det(I - J), which is positive on the middle one of three equilibria.

        It is divided by the strength of density dependence, or else the search would settle at
        x = 0, where both vanish.
        """
        entries = self._landscape.run(self._jacobian, points)
        jacobians, lost = self._matrices(entries)
        strength = np.abs(entries - self._landscape.run(self._projection, points)).sum(axis=1)
        determinant = np.linalg.det(np.eye(jacobians.shape[1]) - jacobians)
        weak = 1 + 1 / strength
        return np.arcsinh(-determinant * weak) - 1e-7 * weak + lost

    def restarted(self, points: Array, relative: bool) -> Array:
        """For each start, the equilibrium that Newton's method finds with the parameters held."""
        states = self._landscape.is_state
        starts = np.array([points] * len(_STARTS))
        shifts = np.array(_STARTS)[:, None, None]
        starts[:, :, states] = starts[:, :, states] + shifts - 1 if relative else shifts
        flat = self._landscape.balanced(starts.reshape(-1, points.shape[1]), states, rounds=20)
        return flat.reshape(starts.shape)

    def _doubled(self, points: Array) -> Array:
        """The distance to a second equilibrium, as where a rate jumps and there is no fold."""
        distances = np.abs(self.restarted(points, relative=True) - points).max(axis=2)
        return np.tanh(np.nan_to_num(distances).max(axis=0)) - 0.01


def barren(landscape: Landscape, equilibria: Landscape) -> Aim:
    """1 where Newton's method finds no equilibrium, for points with the same coordinates."""
    aims = Aims(equilibria)

    def score(points: Array) -> Array:
        before = equilibria.spent
        found = np.isfinite(aims.restarted(points, relative=False)).all(axis=2).any(axis=0)
        landscape.spent += equilibria.spent - before
        return np.where(found, -1.0, 1.0)

    return score
