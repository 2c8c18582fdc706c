"""Every language is compiled and run, and compared with mpmath."""

import math
import random
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy
from codegen_references import Definitions
from codegen_runners import RUNNERS, run

from symbolic_pop import Model, catalogue, load, mpmath_function
from symbolic_pop.analysis.generate_code import derive_program


def is_specified(model):
    return type(model) is Model and not model.functions


every_language = pytest.mark.parametrize("lang", RUNNERS)
SPECIFIED = [name for name in catalogue() if is_specified(load(name))]
#: These promise nothing where survival reaches 1, or far from an equilibrium.
MEANINGLESS_ELSEWHERE = ("net_reproductive_number", "c", "jury", "det_I_minus_J")
HOSTILE = 'a */ b /* c ??/\n% d\r\n""" \'e\' \\N{ \\ \u202e é %{ \x00 \\'


def awkward_names():
    names = [
        *("lambda", "if", "end", "double", "function", "b", "B", "p", "p_", "out", "np", "dp"),
        *("μ", "mu", "año", "_", "__x", "x[1]", 'it\'s "100%" */\n', "9", "NAN", "M_PI", "T", "c"),
        *("rho", "n0", "step", "m", "t1", "k1", "pi", "exp_", "a" * 70 + "1", "a" * 70 + "2"),
    ]
    symbols = [sympy.Symbol(name) for name in names]
    x, big_x = sympy.symbols("x X")
    weights = sum((k + 1) * symbol for k, symbol in enumerate(symbols)) / 100
    return Model(
        [x, big_x],
        [[0, weights * sympy.exp(-x - big_x)], [0, 0]],
        [[0, 0], [1 / sympy.pi, sympy.Rational(1, 3)]],
        parameters={s: {"value": 1 + k / 7, "meaning": HOSTILE} for k, s in enumerate(symbols)},
        name=HOSTILE,
        source=HOSTILE,
    )


def one_class(birth, **parameters):
    return Model(["x"], [[birth]], [["1/4"]], parameters=parameters)


def random_model(seed):
    rng, parameters = random.Random(seed), {}
    size = rng.randint(2, 4)
    states = [f"x{i}" for i in range(size)]
    shapes = [
        *("exp(-{c}*{w})", "1/(1 + {c}*{w})", "1/(1 + {c}*{w})^{a}", "1/(1 + ({c}*{w})^{a})"),
        *("(1 - exp(-{c}*{w}))/({c}*{w})", "log(1 + {c}*{w})/({c}*{w})", "1 - tanh({c}*{w})/2"),
        *("max(1/5, 1 - {c}*{w})", "piecewise(1, {w} < {a}, 1/3)", "1/sqrt(1 + {w})", "1"),
    ]

    def parameter(stem, low, high):
        name = f"{stem}{len(parameters)}"
        parameters[name] = round(rng.uniform(low, high), 3)
        return name

    def rate(level):
        total = rng.choice(["w", "w", rng.choice(states)])
        shape = rng.choice(shapes).format(c=parameter("c", 0.1, 1), a=parameter("a", 1, 2), w=total)
        return f"{level}*({shape})"

    fertility, transition = ([[0] * size for _ in states] for _ in range(2))
    for j in range(size):
        transition[min(j + 1, size - 1)][j] = rate(parameter("s", 0.2, 0.6))
        if j == size - 1 or rng.random() < 0.5:
            fertility[0 if j == size - 1 else rng.randrange(size)][j] = rate(parameter("b", 2, 9))
    total = " + ".join(f"{rng.randint(1, 9)}/7*{x}" for x in states)
    return Model(states, fertility, transition, definitions={"w": total}, parameters=parameters)


INVENTED = {
    "names": awkward_names,
    "removable": lambda: Model(
        ["J", "A"],
        [[0, "b*(1 - exp(-c*A))/A"], [0, 0]],
        [[0, 0], ["s*log(1 + J)/J", "tanh(A)/A/3"]],
        parameters={"b": 3, "c": 2, "s": 0.5},
    ),
    "root": lambda: Model(
        ["x", "y", "z"],
        [["a/(1 + x)", 0, 2], [1, "1/3", 0], [0, "b*exp(-y)", "1/7"]],
        [["1/5", 0, 0], [0, "1/4", 0], [0, 0, "1/2"]],
        parameters={"a": 2, "b": 3},
    ),
    "pieces": lambda: one_class(
        "piecewise(b, x < 1/2 or x > 50, b*sqrt(x - 1/2), x <= 2 and not x == 1, min(b, 3/x, 2))"
        " + max(0, 1 - x)*piecewise(1, x != 7, 2)",
        b=3,
    ),
    "lambert": lambda: one_class("b*x*exp(-c*x)", b=5, c=0.5),
    "equations": lambda: Model(
        ["H", "P"], equations={"H": "2*H*exp(-P/3) + 1/2", "P": "H*(1 - exp(-P/3)) - P^2/1000"}
    ),
    "powers": lambda: Model(
        ["x", "y"],
        [[0, "b/(1 + (c*(x + y))^a)"], [0, 0]],
        [[0, 0], ["(2/3)^0.37/(1 + x)^(1/3)", "2^(-y)/3"]],
        parameters={"a": 0.5, "b": "exp(1)", "c": "1/3"},
    ),
    "magnitudes": lambda: one_class(
        "1e-200*b/(1 + x/3e-5 + 12345678901234567890123*c*x^2) + 1e-250", b="7e200", c="1e-22"
    ),
}


def invented(name):
    if name.startswith("random"):
        return random_model(int(name.removeprefix("random")))
    return INVENTED[name]() if name in INVENTED else load(name)


@cache
def prepared(name):
    """The program, the cases, and what each function must return for each case."""
    model, rng = invented(name), random.Random(name)
    code = derive_program(model, "m")
    values = [rng.uniform(0.1, 0.4) if math.isnan(value) else value for value in code.defaults]
    cases = [
        ([scale * rng.uniform(0.5, 1) for _ in model.states], [v * shrink for v in values])
        for scale, shrink in [(0, 1), (1e-9, 1), (0.3, 0.9), (1.9, 1), (4, 0.95), (60, 1)]
    ]
    definitions, expected = Definitions(model), {}
    for routine in code.routines:
        formulas = mpmath_function(routine.formulas, model)
        rows = [definitions(routine.name, x, p) for x, p in cases]
        if rows[0] is None:  # the verified formulas themselves, evaluated without generated code
            with mpmath.workdps(30):
                given = [(x, dict(zip(model.parameters, p, strict=True))) for x, p in cases]
                rows = [list(formulas(x, **p)) for x, p in given]
        expected[routine.name] = np.array(rows, dtype=float).reshape(len(cases), *routine.shape)
    return code, cases, expected


def check(name, lang, folder, program):
    code, cases, expected = prepared(name)
    found = run(lang, code, cases, folder, program)
    assert {"step", "jacobian"} <= found.keys()
    for key, rows in expected.items():
        # These are differences of terms of size 1 or more, so their error is absolute.
        cancels = key in ("characteristic", "jury", "det_I_minus_J")
        for got, row in zip(found[key], rows, strict=True):
            if key in MEANINGLESS_ELSEWHERE and not np.isfinite(row).all():
                continue
            scale = np.max(np.abs(row), initial=float(cancels), where=np.isfinite(row))
            floor = (1e-11 if cancels else 1e-14) * scale + 1e-25
            np.testing.assert_allclose(got, row, rtol=2e-13, atol=floor, err_msg=key)


@every_language
@pytest.mark.parametrize("name", ["lpa", "allee", *INVENTED])
def test_functions_agree_with_mpmath(name, lang, tmp_path, program):
    check(name, lang, tmp_path, program)


@pytest.mark.slow
@every_language
@pytest.mark.parametrize("name", [*SPECIFIED, *(f"random{seed}" for seed in range(8))])
def test_catalogue_and_random_models(name, lang, tmp_path, program):
    check(name, lang, tmp_path, program)
