"""Farkas's characteristic matrix K(z) at an equilibrium, in doubles and in balls.

Slopes are taken by the logarithms of the sizes. That gives a matrix similar to K.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb_mat, arb, arb_mat

from symbolic_pop.numeric.age.profile import Profile
from symbolic_pop.numeric.age.schedule import Schedule
from symbolic_pop.numeric.age.taylor import Integrals, Transforms


def matrix_row(t: Transforms, C: Any, lifetime: Any, i: int, block: Sequence[int]) -> list[Any]:
    """Row i of K, in any arithmetic."""
    return [
        (t.L * (C[j] - t.H[j]) + (t.B - 1) * t.G[j]) / lifetime + (t.B - 1) * int(i == j)
        for j in block
    ]


class Sampled:
    """One diagonal block of K in doubles, for Re z >= `left`. `block` indexes the schedules."""

    def __init__(
        self,
        schedules: Sequence[Schedule],
        point: Sequence[float],
        block: Sequence[int],
        left: float = 0.0,
    ):
        self._schedules, self._point, self.block, self.left = schedules, point, block, left
        self.profiles = [Profile(schedules[i], point, left) for i in block]

    def reaching(self, left: float) -> "Sampled":
        """The same block, good down to another real part."""
        left = min(left, 0.0)
        return (
            self if left == self.left else Sampled(self._schedules, self._point, self.block, left)
        )

    def matrix(self, z: Any) -> Any:
        """K at each member of an array."""
        pairs = zip(self.block, self.profiles, strict=True)
        rows = [matrix_row(p.at(z), p.C, p.lifetime, i, self.block) for i, p in pairs]
        return np.moveaxis(np.array(rows), -1, 0)

    def __call__(self, z: Any) -> Any:
        """det(−K), which tends to 1 as z grows."""
        return np.linalg.det(-self.matrix(z))

    def radius(self) -> float:
        """A distance from `left` beyond which K + I has a spectral radius below 0.9."""
        reach = 1e-3 / max(profile.lifetime for profile in self.profiles)
        while True:
            rows = []
            for i, p in zip(self.block, self.profiles, strict=True):
                L, B, G, H = (np.array(bound) / reach for bound in p.variations)
                row = (L * (np.abs(p.C) + H) + (B + 1) * G) / p.lifetime
                rows.append([row[j] + B * (i == j) for j in self.block])
            if not np.isfinite(rows).all():
                return np.inf
            if np.abs(np.linalg.eigvals(rows)).max() < 0.9:
                return float(reach)
            reach *= 2

    @property
    def pace(self) -> float:
        """A typical rate: one over the greatest mean age of the living or of mothers."""
        weights = [(p.weights * p.survival, p) for p in self.profiles]
        means = [(w * p.ages).sum() / p.lifetime for w, p in weights]
        means += [(w * p.ages * p.rates[0]).sum() for w, p in weights]
        return float(1 / max(means))


class Enclosed:
    """One diagonal block of K in balls. The last three arguments are those of `Integrals`."""

    def __init__(
        self,
        schedules: Sequence[Schedule],
        point: Sequence[arb],
        block: Sequence[int],
        bits: int,
        left: float = 0.0,
        reach: float = 0.0,
    ):
        self._block = block
        self.integrals = [Integrals(schedules[i], point, bits, left, reach) for i in block]
        self.at_zero = [integrals.at(arb(0)) for integrals in self.integrals]

    def __call__(self, z: Any) -> Any:
        """det K at a real or a complex ball."""
        rows = [
            matrix_row(own.at(z), own.C, zero.L, i, self._block)
            for i, own, zero in zip(self._block, self.integrals, self.at_zero, strict=True)
        ]
        return (arb_mat if isinstance(z, arb) else acb_mat)(rows).det()

    def slopes(self) -> arb_mat:
        """The matrix of P_j·∂R_i/∂P_j."""
        pairs = zip(self.integrals, self.at_zero, strict=True)
        return arb_mat([[own.C[j] - zero.H[j] for j in self._block] for own, zero in pairs])
