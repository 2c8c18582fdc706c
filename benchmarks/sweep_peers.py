"""The two models of benchmarks/sweeps.py as people write them by hand, and the peers' loops."""

from dataclasses import dataclass

import numpy as np

C_EL, C_EA, MU_L = 0.01209, 0.01155, 0.2055
CLASSES, CROWDING = 10, 0.01


def lpa_step(x, p):
    b, mu_a, c_pa = p[0], p[1], p[2]
    larvae = b * x[2] * np.exp(-C_EL * x[0] - C_EA * x[2])
    return np.array([larvae, (1 - MU_L) * x[0], x[1] * np.exp(-c_pa * x[2]) + (1 - mu_a) * x[2]])


def lpa_jacobian(x, p, *_):
    b, mu_a, c_pa = p[0], p[1], p[2]
    eggs, pupae = b * np.exp(-C_EL * x[0] - C_EA * x[2]), np.exp(-c_pa * x[2])
    jacobian = np.zeros((3, 3))
    jacobian[0, 0], jacobian[0, 2] = -C_EL * x[2] * eggs, eggs * (1 - C_EA * x[2])
    jacobian[1, 0] = 1 - MU_L
    jacobian[2, 1], jacobian[2, 2] = pupae, 1 - mu_a - c_pa * x[1] * pupae
    return jacobian


def leslie_step(x, p):
    after = np.empty(CLASSES)
    after[0] = p[0] * x[3:].sum() * np.exp(-CROWDING * x.sum())
    after[1:] = p[1] * x[:-1]
    return after


def leslie_jacobian(x, p, *_):
    births = p[0] * np.exp(-CROWDING * x.sum())
    jacobian = np.zeros((CLASSES, CLASSES))
    jacobian[0, :] = -CROWDING * births * x[3:].sum()
    jacobian[0, 3:] += births
    for i in range(1, CLASSES):
        jacobian[i, i - 1] = p[1]
    return jacobian


@dataclass(frozen=True)
class Case:
    """A model by hand, the ranges of its map, and the parameters of its orbits."""

    step: object
    jacobian: object
    net_reproductive_number: object
    ranges: dict
    on_map: tuple
    on_orbits: dict
    diagram: tuple
    classes: int


CASES = {
    "LPA": Case(
        lpa_step,
        lpa_jacobian,
        lambda b, mu_a: b * (1 - MU_L) / mu_a,
        {"b": (0.5, 20), "mu_a": (0.01, 1)},
        (0.0047,),
        {"b": 6.598, "mu_a": 0.96, "c_pa": 0.35},
        (2, 12),
        3,
    ),
    "10 classes": Case(
        leslie_step,
        leslie_jacobian,
        lambda b, s: b * s**3 * (1 - s**7) / (1 - s),
        {"b": (0.5, 200), "s": (0.3, 0.95)},
        (),
        {"b": 150, "s": 0.6},
        (20, 200),
        CLASSES,
    ),
}


def scipy_rows(case, rows, columns):
    """Equilibria and stable ones: a root from the last cell's, with the exact Jacobian."""
    from scipy.optimize import root

    identity, found = np.eye(case.classes), np.zeros((2, len(rows), len(columns)), int)

    # For when the solver slips to the origin.
    restarts = [size * 0.5 ** np.arange(case.classes) for size in (1, 10, 100, 1000, 0.1)]

    def residual(x, p):
        return case.step(x, p) - x

    def slope(x, p):
        return case.jacobian(x, p) - identity

    for i, first in enumerate(rows):
        x = np.full(case.classes, 50.0)
        for j, second in enumerate(columns):
            if case.net_reproductive_number(first, second) <= 1:
                continue
            p = (first, second, *case.on_map)
            for guess in (x, *restarts):
                solution = root(residual, guess, args=(p,), jac=slope)
                if solution.success and solution.x.min() > 1e-9:
                    break
            x = solution.x
            found[:, i, j] = 1, np.abs(np.linalg.eigvals(case.jacobian(x, p))).max() < 1
    return found


def pynamicalsys_system(case):
    """The model, with its exact Jacobian, compiled by Numba."""
    from numba import njit
    from pynamicalsys import DiscreteDynamicalSystem

    return DiscreteDynamicalSystem(
        mapping=njit(case.step),
        jacobian=njit(case.jacobian),
        system_dimension=case.classes,
        parameters=[*map(float, case.on_orbits.values())],
    )


def pynamicalsys_diagram(system, start, values, steps, keep):
    """The first class's last states, for each value of the first parameter."""
    found = system.bifurcation_diagram(start, 0, values, steps, transient_time=steps - keep)
    return found[1]


def lpa_orbits(starts, steps, keep, b, mu_a, c_pa):
    """A loop for this one model, which allocates nothing: the best case for Numba."""
    kept = np.empty((len(starts), keep, 3))
    for k in range(len(starts)):
        larvae, pupae, adults = starts[k]
        for t in range(keep - steps, keep):
            larvae, pupae, adults = (
                b * adults * np.exp(-C_EL * larvae - C_EA * adults),
                (1 - MU_L) * larvae,
                pupae * np.exp(-c_pa * adults) + (1 - mu_a) * adults,
            )
            if t >= 0:
                kept[k, t, 0], kept[k, t, 1], kept[k, t, 2] = larvae, pupae, adults
    return kept
