"""Approximate eigenvalues of the linearised equation, by Chebyshev collocation in age.

Write a species' perturbation as its equilibrium density times v(a), and let V be the relative
changes of the totals. Then z·v = −v' − Σ_j μ_j·V_j, with v(0) = ∫β·π·v + Σ_j C_j·V_j and
V = ∫π·v/∫π. The rough factors β and π stand only under integrals, so few nodes are enough.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from symbolic_pop.numeric.age.profile import Profile

_NODES, _FEWEST_NODES, _MOST_ELEMENTS = 64, 10, 6
_NEGLIGIBLE = 1e-8


class _Elements:
    """Polynomials on a few spans of age that end where the rates change their formulas."""

    def __init__(self, profile: Profile):
        weight = profile.survival * (1 + profile.lifetime * profile.rates[0])
        end = profile.ages[weight > _NEGLIGIBLE].max(initial=profile.lifetime)
        inner = [age for age in profile.breaks if 1e-3 * end < age < 0.999 * end]
        edges = [0.0, *inner[:: len(inner) // _MOST_ELEMENTS + 1], end]
        self.edges = [0.0, *(b for a, b in pairwise(edges) if b - a > 1e-4 * end)]
        ages, nodes, self._slopes, blocks = profile.ages.ravel(), [], [], []
        for low, high in pairwise(self.edges):
            degree = max(_FEWEST_NODES, round(_NODES * (high - low) / end))
            t = chebyshev.chebpts2(degree + 1)
            analysis = np.linalg.inv(chebyshev.chebvander(t, degree))
            slope = chebyshev.chebvander(t, degree - 1) @ chebyshev.chebder(analysis)
            self._slopes.append(slope * 2 / (high - low))
            nodes.append(low + (high - low) * (t + 1) / 2)
            inside = (low <= ages) & (ages < high)
            places = np.where(inside, 2 * (ages - low) / (high - low) - 1, 0)
            blocks.append(inside[:, None] * chebyshev.chebvander(places, degree) @ analysis)
        self.nodes = np.concatenate(nodes)
        self.firsts = np.cumsum([0, *map(len, nodes[:-1])])
        #: Takes the values at the nodes to those at the profile's ages.
        self.interpolation = np.hstack(blocks)

    def transport(self) -> Any:
        """−d/da, except that each element's first row asks for continuity."""
        matrix = np.zeros((len(self.nodes),) * 2)
        for first, slope in zip(self.firsts, self._slopes, strict=True):
            matrix[first : first + len(slope), first : first + len(slope)] = -slope
            matrix[first] = 0
            matrix[first, first] = -1
            if first:
                matrix[first, first - 1] = 1
        return matrix


def eigenvalues(profiles: Sequence[Profile], block: Sequence[int]) -> Any:
    """Those with Im z >= 0, from right to left. Some of those far to the left are spurious."""
    grids = [_Elements(profile) for profile in profiles]
    offsets = np.cumsum([0, *(len(grid.nodes) for grid in grids)])
    spans = [slice(*pair) for pair in pairwise(offsets)]
    totals, matrix = np.zeros((len(block), offsets[-1])), np.zeros((offsets[-1],) * 2)
    feedback = np.zeros((offsets[-1], len(block)))
    for i, (p, grid, span) in enumerate(zip(profiles, grids, spans, strict=True)):
        alive = p.weights * p.survival
        totals[i, span] = alive.ravel() @ grid.interpolation / p.lifetime
        matrix[span, span] = grid.transport()
        matrix[span.start, span] += (alive * p.rates[0]).ravel() @ grid.interpolation
        nearest = np.abs(p.starts[:, None] - grid.edges[:-1]).argmin(axis=1)
        for k, j in enumerate(block):
            death = len(p.C) + j
            column = -np.interp(grid.nodes, p.ages.ravel(), p.rates[2 + death].ravel())
            column[grid.firsts] = -np.bincount(nearest, p.masses[death], len(grid.firsts))
            column[0] += p.C[j]
            feedback[span, k] = column
    matrix += feedback @ totals
    tied = np.zeros(offsets[-1], bool)
    tied[np.concatenate([g.firsts + s.start for g, s in zip(grids, spans, strict=True)])] = True
    try:
        boundary = np.linalg.solve(matrix[tied][:, tied], matrix[tied][:, ~tied])
        found = np.linalg.eigvals(matrix[~tied][:, ~tied] - matrix[~tied][:, tied] @ boundary)
    except np.linalg.LinAlgError:
        return np.empty(0, complex)
    found = found[found.imag >= 0].astype(complex)
    return found[np.argsort(-found.real)]
