"""Gauss's rule on [0, 1], with weights for running, nested and oscillating integrals."""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

ORDER = 24

_FINE_ORDER = 64
_FASTEST_SAMPLED = 60.0


def gauss(order: int) -> tuple[Any, Any]:
    """The nodes and weights."""
    nodes, weights = legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


NODES, WEIGHTS = gauss(ORDER)
#: Takes the values at the nodes to Legendre coefficients.
_ANALYSIS = (2 * np.arange(ORDER) + 1)[:, None] * (
    legendre.legvander(2 * NODES - 1, ORDER - 1).T * WEIGHTS
)
#: Takes them to the integrals from 0 to each node.
RUNNING = legendre.legvander(2 * NODES - 1, ORDER) @ legendre.legint(_ANALYSIS, lbnd=-1) / 2


def _interpolation(t: Any) -> Any:
    return legendre.legvander(2 * t - 1, ORDER - 1) @ _ANALYSIS


@cache
def _lag_rule() -> tuple[Any, Any]:
    inner = (1 - NODES)[:, None] * NODES
    return _interpolation(NODES[:, None] + inner), _interpolation(inner)


def correlation(later: Any, earlier: Any) -> Any:
    """The integral of later(s + u)*earlier(s) over s, at each node u. Nodes are the last axis."""
    shifted, plain = _lag_rule()
    products = np.tensordot(later, shifted, (-1, -1)) * np.tensordot(earlier, plain, (-1, -1))
    return products @ WEIGHTS * (1 - NODES)


@cache
def _fine_rule() -> tuple[Any, Any]:
    nodes, weights = gauss(_FINE_ORDER)
    return nodes, weights[:, None] * _interpolation(nodes)


def wave_weights(z: Any) -> Any:
    """Weights for the integral of f(t)*exp(-z*t), exact for polynomials f at any frequency."""
    weights = np.empty((len(z), ORDER), complex)
    slow = np.abs(z) < _FASTEST_SAMPLED
    nodes, fine = _fine_rule()
    weights[slow] = np.exp(-np.outer(z[slow], nodes)) @ fine
    if not slow.all():
        # The Legendre moments are Bessel functions, whose recurrence is stable out here.
        fast = z[~slow]
        end = np.exp(-fast)
        moments = [(1 - end) / fast]
        moments.append((2 * moments[0] - 1 - end) / fast)
        for k in range(1, ORDER - 1):
            moments.append(moments[k - 1] + (4 * k + 2) / fast * moments[k])
        weights[~slow] = np.array(moments).T @ _ANALYSIS
    return weights
