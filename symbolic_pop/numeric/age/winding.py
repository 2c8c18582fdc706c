"""A certified count of the roots of det K with Re z >= 0.

Each integrand is replaced by a step function. Interval bounds on the cells give the error of every
transform, uniformly on that half-plane, and the steps' own transforms are known exactly. So K is
enclosed on whole stretches of the imaginary axis, and the argument principle applies.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symbolic_pop.numeric.age.bounds import largest
from symbolic_pop.numeric.age.cells import Kernels
from symbolic_pop.numeric.age.characteristic import matrix_row
from symbolic_pop.numeric.age.taylor import Transforms

#: More than rounding adds to a sum, as a share of its absolute terms, at phases below 1e6.
_ROUNDING = 1e-8
_NEGLIGIBLE = 1e-10
_MOST_WORK = 6_000_000  # frequencies times cells


@dataclass(frozen=True)
class _Disc:
    """The complex numbers within `radius` of `mid`, elementwise."""

    mid: Any
    radius: Any

    def __add__(self, other: "_Disc") -> "_Disc":
        return _Disc(self.mid + other.mid, self.radius + other.radius)

    def __sub__(self, other: "_Disc | int") -> "_Disc":
        return self + _disc(other) * -1

    def __mul__(self, other: "_Disc | int") -> "_Disc":
        b = _disc(other)
        radius = abs(self.mid) * b.radius + self.radius * (abs(b.mid) + b.radius)
        return _Disc(self.mid * b.mid, radius)

    def __truediv__(self, other: "_Disc") -> "_Disc":
        room = max(abs(other.mid) - other.radius, 0)
        return self * _Disc(1 / other.mid, other.radius / (abs(other.mid) * np.float64(room)))


def _disc(x: _Disc | int) -> _Disc:
    return x if isinstance(x, _Disc) else _Disc(x, 0)


def _before(terms: Any) -> Any:
    """The sums over the earlier cells, which lie along the last axis."""
    return np.concatenate([np.zeros_like(terms[..., :1]), np.cumsum(terms[..., :-1], -1)], -1)


class _Steps:
    """One species' transforms. In each array the rows are L and B, and the first column is the
    plain transform; the others are G or H for each variable."""

    def __init__(self, kernels: Kernels):
        edges, widths = kernels.edges, np.diff(kernels.edges)
        values, drifts, gains = (
            np.array([(s.low + s.high) / 2 for s in spans]) for spans in kernels[2:]
        )
        tops, top_drifts, top_gains = (np.array([*map(largest, spans)]) for spans in kernels[2:])
        masses = tops * widths
        carried = np.vstack([np.ones(len(widths)), np.cumsum(top_drifts * widths, axis=1)])
        later = np.cumsum((masses.sum(axis=0) * carried.sum(axis=0))[::-1])
        count = max(1, int((later > _NEGLIGIBLE * later[-1]).sum()))
        self.edges, self._widths = edges[: count + 1], widths[:count]
        self._values, self._drifts = values[:, :count], drifts[:, :count]
        kept, pushes = np.abs(self._values) * self._widths, np.abs(self._drifts) * self._widths
        earlier = np.vstack([np.ones(count), _before(pushes)])
        # |f·g − m·n| <= max|f|·max|g| − |m·n| for the midpoints m and n. Pairs of ages in one cell
        # and the cells left out count as error in full.
        self._errors = masses @ carried.T * (1 + _ROUNDING) - kept @ earlier.T + kernels.tail
        self._slopes = (kept * self.edges[1:]) @ earlier.T
        jumps = np.abs(np.diff(self._values, append=0.0))
        variation = np.abs(self._values) + np.cumsum(jumps[:, ::-1], axis=1)[:, ::-1]
        self._variations = np.hstack([variation[:, :1], variation[:, 1:] @ pushes[:, :-1].T])
        spread = (top_gains * (1 + _ROUNDING) - np.abs(gains)) @ widths + kernels.tail
        self.C = list(map(_Disc, gains @ widths, spread))
        self.lifetime = _Disc(self._values[0] @ self._widths, self._errors[0, 0])

    def near(self, heights: Any, reach: Any) -> Transforms:
        """Enclosures at z = iω, for every ω within `reach` of each height."""
        turns = heights[:, None] * (self.edges[:-1] + self._widths / 2)
        waves = self._widths * np.sinc(heights[:, None] * self._widths / (2 * np.pi))
        waves = waves * np.exp(-1j * turns)
        weights = [waves, *(waves * _before(drift * waves.conj()) for drift in self._drifts)]
        mids = np.stack([self._values @ w.T for w in weights], axis=1)
        return _transforms(mids, self._errors[..., None] + self._slopes[..., None] * reach)

    def beyond(self, top: float) -> Transforms:
        """Enclosures for all |z| >= top with Re z >= 0, from a summation by parts."""
        radii = (self._errors + self._variations / top)[..., None]
        return _transforms(0 * radii, radii)


def _transforms(mids: Any, radii: Any) -> Transforms:
    (L, *G), (B, *H) = (map(_Disc, *row) for row in zip(mids, radii, strict=True))
    return Transforms(L, B, G, H)


def _enclosure(species: Sequence[_Steps], transforms: Sequence[Transforms]) -> tuple[Any, Any]:
    """The midpoints of −K, a matrix for each frequency; and a bound on the spectral radius of
    their inverse times any deviation from them."""
    block = range(len(species))
    rows = [matrix_row(transforms[i], s.C, s.lifetime, i, block) for i, s in enumerate(species)]
    mids = -np.moveaxis(np.array([[x.mid for x in row] for row in rows]), -1, 0)
    radii = np.moveaxis(np.array([[x.radius for x in row] for row in rows]), -1, 0)
    return mids, np.abs(np.linalg.eigvals(np.abs(np.linalg.inv(mids)) @ radii)).max(axis=1)


def certified_count(kernels: Sequence[Kernels]) -> int | None:
    """How many roots of one block have Re z > 0; None unless the axis is shown to hold none.

    The slopes in `kernels` are by the logarithms of the block's own sizes.
    """
    try:
        return _count([_Steps(own) for own in kernels])
    except np.linalg.LinAlgError:  # a bound is infinite, or K is singular at a sample
        return None


def _count(species: Sequence[_Steps]) -> int | None:
    # Below this, the argument of det(−K) stays within π/2 of that at the midpoints.
    limit = 0.95 * math.sin(math.pi / (2 * len(species)))
    oldest, top = max(s.edges[-1] for s in species), 1 / max(s.lifetime.mid for s in species)
    while not _enclosure(species, [s.beyond(top) for s in species])[1] < limit:
        top *= 2
        if not top * oldest < 1e6:
            return None
    reach, spent = top / 32, 0
    heights, found = reach * np.arange(1, 32, 2), dict[float, complex]()
    while len(heights):
        spent += len(heights) * sum(len(s.edges) for s in species)
        if spent > _MOST_WORK or reach < top * 1e-7:
            return None
        mids, spread = _enclosure(species, [s.near(heights, reach) for s in species])
        clear = spread < limit
        found |= zip(heights[clear], np.linalg.det(mids[clear]), strict=True)
        reach /= 2
        heights = np.concatenate([heights[~clear] - reach, heights[~clear] + reach])
    # The determinant is real at 0, and tends to 1 without a further turn from the top on.
    path = np.array([found[height] for height in sorted(found)])
    path = np.concatenate([np.sign(path[:1].real), path, [1]])
    return round(-np.angle(path[1:] / path[:-1]).sum() / np.pi)
