"""Generated NumPy code on a million states, against lambdify and NumPy written with care.

Run as ``python benchmarks/codegen.py``. A ratio is the other's CPU time over the generated
code's, so above 1 the generated code is faster. The exit status is 1 if it is ever slower.
"""

import sys
import time
from itertools import pairwise

import numpy as np
import sympy

from symbolic_pop import Model, load
from symbolic_pop.analysis.generate_code import generate_code

STATES = 1_000_000
REPEATS = 11
CLASSES = 6


def lpa_step(x, p):
    (L, P, A), (b, c_el, c_ea, c_pa, mu_l, mu_a) = x.T, p
    out = np.empty((3, len(x)))
    np.multiply(b * A, np.exp(-c_el * L - c_ea * A), out=out[0])
    np.multiply(1 - mu_l, L, out=out[1])
    np.add(P * np.exp(-c_pa * A), (1 - mu_a) * A, out=out[2])
    return out.T


def lpa_jacobian(x, p):
    (L, P, A), (b, c_el, c_ea, c_pa, mu_l, mu_a) = x.T, p
    out = np.zeros((3, 3, len(x)))
    eggs = b * np.exp(-c_el * L - c_ea * A)
    pupae = np.exp(-c_pa * A, out=out[2, 1])
    np.multiply(-c_el * A, eggs, out=out[0, 0])
    np.multiply(1 - c_ea * A, eggs, out=out[0, 2])
    out[1, 0] = 1 - mu_l
    np.subtract(1 - mu_a, c_pa * P * pupae, out=out[2, 2])
    return out.transpose(2, 0, 1)


def allee_step(x, p):
    (x1, x2), (b, p1, p2, w1, w2) = x.T, p
    w, out = x @ (w1, w2), np.empty((2, len(x)))
    np.divide(x2 * (b + 4 * b * w), (1 + w) ** 2, out=out[0])
    np.add(p1 * x1, p2 * x2, out=out[1])
    return out.T


def allee_jacobian(x, p):
    b, p1, p2, w1, w2 = p
    w, out = x @ (w1, w2), np.empty((2, 2, len(x)))
    inverse = 1 / (1 + w)
    square = inverse * inverse
    response = x[:, 1] * (2 * b - 4 * b * w) * square * inverse
    np.multiply(w1, response, out=out[0, 0])
    np.add(w2 * response, (b + 4 * b * w) * square, out=out[0, 1])
    out[1, 0], out[1, 1] = p1, p2
    return out.transpose(2, 0, 1)


def leslie_model():
    """Ricker births from every class, and a constant survival."""
    states = [f"x{i}" for i in range(CLASSES)]
    births = " + ".join(f"b{i}*x{i}" for i in range(CLASSES))
    return Model(
        states,
        births={"x0": f"({births})*exp(-c*({' + '.join(states)}))"},
        survivors={new: f"s*{old}" for old, new in pairwise(states)},
        parameters={**{f"b{i}": 1 + i for i in range(CLASSES)}, "c": 0.01, "s": 0.7},
    )


def leslie_step(x, p):
    *b, c, s = p
    out = np.empty_like(x)
    out[:, 0] = (x @ b) * np.exp(x @ np.full(CLASSES, -c))
    np.multiply(s, x[:, :-1], out=out[:, 1:])
    return out


def leslie_jacobian(x, p):
    *b, c, s = p
    out = np.zeros((CLASSES, CLASSES, len(x)))
    crowding, response = np.exp(x @ np.full(CLASSES, -c)), c * (x @ b)
    for j in range(CLASSES):
        np.multiply(b[j] - response, crowding, out=out[0, j])
    for j in range(CLASSES - 1):
        out[j + 1, j] = s
    return out.transpose(2, 0, 1)


def lambdified(model, name):
    """lambdify with shared subexpressions, and the cheapest way to gather its entries."""
    exprs = sympy.Matrix(model.equations).xreplace(dict(model.definitions))
    exprs = exprs.jacobian(model.states) if name == "jacobian" else exprs
    shape = exprs.shape if name == "jacobian" else (exprs.rows,)
    places = [k for k, expr in enumerate(exprs) if expr != 0]
    symbols = [*model.states, *(parameter.symbol for parameter in model.parameters.values())]
    entries = sympy.lambdify(symbols, [exprs[k] for k in places], "numpy", cse=True)

    def function(x, p):
        out = np.zeros((len(exprs), len(x)))
        for k, value in zip(places, entries(*x.T, *p), strict=True):
            out[k] = value
        return out.T.reshape(len(x), *shape)

    return function


def best_times(functions, x, p):
    """The least CPU time of each, taking turns so that all meet the same conditions."""
    times = np.empty((REPEATS, len(functions)))
    for repeat, k in np.ndindex(times.shape):
        start = time.process_time()
        functions[k](x, p)
        times[repeat, k] = time.process_time() - start
    return times.min(axis=0)


def main():
    cases = {
        "lpa": (load("lpa"), lpa_step, lpa_jacobian),
        "allee": (load("allee"), allee_step, allee_jacobian),
        f"leslie-{CLASSES}": (leslie_model(), leslie_step, leslie_jacobian),
    }
    print(f"{'model':10}{'function':10}{'generated':>12}{'lambdify':>10}{'written':>10}")
    slowest = np.inf
    for title, (model, *written) in cases.items():
        module = {}
        exec(generate_code(model, "python", only=["step", "jacobian"]).source, module)
        x = np.random.default_rng(0).uniform(0, 100, (STATES, len(model.states)))
        p = module["DEFAULTS"]
        for name, careful in zip(("step", "jacobian"), written, strict=True):
            functions = [module[name], lambdified(model, name), careful]
            for other in functions[1:]:
                np.testing.assert_allclose(other(x[:9999], p), module[name](x[:9999], p), 1e-8)
            ours, *others = best_times(functions, x, p)
            ratios = "".join(f"{other / ours:9.2f}x" for other in others)
            print(f"{title:10}{name:10}{1e3 * ours:9.1f} ms{ratios}")
            slowest = min(slowest, *(other / ours for other in others))
    return int(slowest < 1)


if __name__ == "__main__":
    sys.exit(main())
