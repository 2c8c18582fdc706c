"""Points on curves that nothing known leads to, and whether a point is on a known curve."""

import numpy as np

from symbolic_pop.numeric.continuation.arclength import (
    Array,
    Curve,
    System,
    is_inside,
    lies_between,
)

_ITERATIONS = 50


def solutions(system: System, starts: Array, freedom: Array) -> Array:
    """The regular solutions that Gauss–Newton steps reach, from all the starts at once.

    A step of least norm moves the parameters too, so a closed curve attracts starts from outside
    its own short interval. `freedom` weighs that move for each start; 0 holds them fixed. The
    system must take a batch of points.
    """
    count, z, found = len(system.low), starts, [starts[:0]]
    weights = np.ones_like(z)
    weights[:, -count:] = freedom[:, None]
    for _ in range(_ITERATIONS):
        values, slopes = system.linearised(z)
        scale = np.maximum(1, np.abs(slopes).max(axis=2))
        values, slopes = values / scale, slopes / scale[:, :, None]
        usable = np.isfinite(values).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
        z, weights, values, slopes = z[usable], weights[usable], values[usable], slopes[usable]
        pulled = (slopes * weights[:, None, :]).transpose(0, 2, 1)
        gram = slopes @ pulled + 1e-13 * np.eye(values.shape[1])
        step = (pulled @ np.linalg.solve(gram, values[:, :, None]))[:, :, 0]
        size = np.abs(step).max(axis=1)
        z = z - step / np.maximum(1, size / 3)[:, None]
        done = size < 1e-9
        solved = done & (np.abs(values).max(axis=1) < 1e-8) & is_inside(system, z)
        if solved.any():
            regular = np.linalg.svd(slopes[solved], compute_uv=False)[:, -1] > 1e-5
            found.append(z[solved][regular])
        z, weights = z[~done], weights[~done]
        if not len(z):
            break
        z[:, -count:] = np.clip(z[:, -count:], system.low, system.high)
    points = np.concatenate(found)
    return points[np.sort(np.unique((points * 50).round(), axis=0, return_index=True)[1])]


def covered(system: System, curve: Curve, points: Array) -> Array:
    """For each solution, whether it is on the curve or on an asymptote that the curve ends in."""
    nodes = curve.nodes
    path = np.array([node.z for node in nodes])
    chords = np.diff(path, axis=0)
    squares = (chords**2).sum(axis=1)
    result = np.zeros(len(points), dtype=bool)
    for k, z in enumerate(points):
        offsets = z - path
        shares = np.clip((offsets[:-1] * chords).sum(axis=1) / squares, 0, 1)
        misses = ((offsets[:-1] - shares[:, None] * chords) ** 2).sum(axis=1)
        result[k] = (
            (offsets**2).sum(axis=1).min() < 1e-10
            or misses.min(initial=1) < 1e-10
            or any(
                lies_between(system, nodes[i], nodes[i + 1], z)
                for i in np.flatnonzero(misses < squares / 64)
            )
        )
    for end, node in zip(curve.ends, (nodes[0].reversed(), nodes[-1]), strict=True):
        if end in ("bifurcation", "boundary", "unbounded", "junction"):
            result |= _on_ray(points - node.z, node.tangent, len(system.low))
    return result


def _on_ray(offsets: Array, heading: Array, count: int) -> Array:
    along = offsets @ heading
    aside = np.linalg.norm(offsets - along[:, None] * heading, axis=1)
    level = np.abs(offsets[:, -count:]).max(axis=1) < 1e-5
    return level & (along > 0) & (aside < 1e-3 + along / 20)
