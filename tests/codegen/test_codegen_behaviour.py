"""What the generated functions mean, and how they behave at the edges of their domain."""

import math
from dataclasses import replace
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy
from codegen_references import Definitions
from codegen_runners import RUNNERS, as_module, execute, run

from symbolic_pop import Formula, Model, SelfCheckError, derive
from symbolic_pop.algebra.special import ExpTail, LargestRoot, LogTail
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.analysis.generate_code import derive_program, generate_code
from symbolic_pop.codegen.program import Program, Routine
from symbolic_pop.theory import update_rule

every_language = pytest.mark.parametrize("lang", RUNNERS)
u, v, w = sympy.symbols("u v w")


def evaluated(lang, exprs, points, folder, program):
    """Expressions in u, v and w, run at some points."""
    model = Model([u, v, w], equations={u: u, v: v, w: w})
    routine = Routine("values", "Values.", (len(exprs),), tuple(map(Formula, exprs)))
    cases = [([*point, 0, 0][:3], []) for point in points]
    return run(lang, Program(model, "m", (), (routine,), {}), cases, folder, program)["values"]


@cache
def module(name):
    return as_module(generate_code(name, "python").source)


@every_language
def test_removable_singularities_keep_their_digits(lang, tmp_path, program):
    orders = [(1, 0), (1, 1), (2, 0), (2, 1)]
    points = [0, 1e-300, 1e-9, -1e-4, 0.3, -0.499, 0.501, -0.501, -0.9, 1.99, 2.01, 30, 600]
    exprs = [
        f(k, d, s * u) for f, s in [(ExpTail, 1), (ExpTail, -1), (LogTail, 1)] for k, d in orders
    ]

    def expected(z):
        for side in (z, -z):
            for k, d in orders:
                yield mpmath.hyp1f1(d + 1, k + d + 1, side) / mpmath.rf(d + 1, k)
        for k, d in orders:
            yield (-1) ** d * mpmath.hyp2f1(d + 1, k + d, k + d + 1, -z) / (k + d)

    with mpmath.workdps(40):
        rows = [[float(value) for value in expected(mpmath.mpf(z))] for z in points]
    found = evaluated(lang, exprs, [[z] for z in points], tmp_path, program)
    np.testing.assert_allclose(found, rows, rtol=1e-14)


@every_language
def test_both_branches_of_lambert_w(lang, tmp_path, program):
    points = [-1, -0.3678, -0.36, -0.26, -0.24, -1e-3, -1e-300, 0, 1e-300, 1e-8, 1, 3, 1e5, 1e300]
    with mpmath.workdps(40):
        values = [[complex(mpmath.lambertw(z, k)) for k in (0, -1)] for z in points]
    rows = [[np.nan if z.imag else z.real for z in row] for row in values]
    exprs = [sympy.LambertW(u), sympy.LambertW(u, -1)]
    found = evaluated(lang, exprs, [[z] for z in points], tmp_path, program)
    np.testing.assert_allclose(found, rows, rtol=1e-14)


@every_language
def test_largest_root_of_planted_polynomials(lang, tmp_path, program):
    big, small = 2.0**200, 2.0**-200
    roots = [(3, -1, 2), (0, 0, 0), (big, -big, 0), (small, -small, 0), (2, -1 + 1j, -1 - 1j)]
    points = [np.poly(three).real[1:] for three in roots]
    found = evaluated(lang, [LargestRoot(u, v, w)], points, tmp_path, program)
    np.testing.assert_allclose(found[:, 0], [three[0].real for three in roots], rtol=2e-15)


@every_language
def test_operators_bind_as_in_the_formula(lang, tmp_path, program):
    half = sympy.Rational(1, 2)
    exprs = [
        *(u ** (v**w), (u**v) ** w, -(u**2), (1 - u) ** 3, u ** (-v), u ** -(v + w), 2 ** (-u)),
        *(u / (v * w), 1 / (1 / u + 1 / v), u - 2 * (v - w) / u, -1 / u**2, u ** (-3 * half)),
        *(half, -half / 3, u / 3, 2 * u / 3, half**u, sympy.E + sympy.pi, sympy.Integer(10**30)),
        sympy.Rational(10**400 + 1, 3 * 10**400) * u,
    ]
    point = {u: 3 * half, v: 5 * half, w: half / 2}
    found = evaluated(lang, exprs, [list(point.values())], tmp_path, program)
    np.testing.assert_allclose(found[0], [float(e.subs(point)) for e in exprs], rtol=1e-15)


@every_language
def test_what_is_not_real_is_nan(lang, tmp_path, program):
    exprs = [sympy.sqrt(u), sympy.log(u), u ** sympy.Rational(1, 3), sympy.Piecewise((1, u > 0))]
    assert np.isnan(evaluated(lang, exprs, [[-2]], tmp_path, program)).all()


RATES = {
    "python": "f = lambda u: np.exp(-u)\nf_prime = lambda u: -np.exp(-u)",
    "c": "double m_f(double u) { return exp(-u); } double m_f_prime(double u) { return -exp(-u); }",
    "r": "f <- function(u) exp(-u); f_prime <- function(u) -exp(-u)",
    "matlab": "function y = m_f(u), y = exp(-u); end\nfunction y = m_f_prime(u), y = -exp(-u); end",
    "fortran": "\n".join(
        f"pure real(8) function {name}(u)\nreal(8), intent(in) :: u\n{name} = {sign}exp(-u)\nend"
        for name, sign in [("m_f", ""), ("m_f_prime", "-")]
    ),
}


@every_language
def test_the_user_supplies_unspecified_functions(lang, tmp_path, program):
    model = Model(["x"], [["b*f(x)"]], [[0]], functions={"f": {"at_zero": 1}})
    found = run(lang, derive_program(model, "m"), [([2], [3])], tmp_path, program, RATES[lang])
    assert found["step"].item() == pytest.approx(6 * math.exp(-2), rel=1e-15)
    assert found["jacobian"].item() == pytest.approx(-3 * math.exp(-2), rel=1e-15)
    assert found["rho"].item() == pytest.approx(1, rel=1e-15)


def test_an_unspecified_function_that_is_not_supplied_says_so():
    with pytest.raises(NotImplementedError, match="set f in this module"):
        module("ebenman-general")["step"]([1, 1], [1, 1, 1])


def test_equilibria_come_in_rows_and_are_nan_where_there_is_none():
    # 0.8*(1 + 4w) = (1 + w)**2 has the roots 0.2 and 1, and both classes are equally large.
    equilibrium = module("allee")["x_star"]
    both, upper, none = equilibrium(None, [[b, 0.5, 0.5, 1, 1] for b in (0.8, 2, 0.5)])
    np.testing.assert_allclose(both, [[0.1, 0.1], [0.5, 0.5]], rtol=1e-14)
    np.testing.assert_allclose(upper, [[np.nan] * 2, [(3 + 10**0.5) / 2] * 2], rtol=1e-14)
    assert np.isnan(none).all()


def test_the_root_of_a_quadratic_keeps_its_digits():
    model = Model(["x"], [["b/((1 + c*x)*(1 + d*x))"]], [[0]])
    equilibrium = as_module(generate_code(model, "python", only="x_star").source)["x_star"]
    for d in (1, 1e-6, 1e-14):
        with mpmath.workdps(60):
            expected = mpmath.findroot(lambda x, d=d: (1 + x) * (1 + d * x) - 3, 2)
        assert equilibrium(None, [3, 1, d]).item() == pytest.approx(float(expected), rel=1e-15)


def test_jury_conditions_decide_stability_as_the_eigenvalues_do():
    code = module("juvenile-adult")
    p = np.tile(code["DEFAULTS"], (60, 1))
    p[:, code["PARAMETERS"].index("b")] = np.geomspace(5, 1e5, 60)
    x = code["x_star"](None, p)
    np.testing.assert_allclose(code["step"](x, p), x, rtol=1e-13)
    stable = np.abs(np.linalg.eigvals(code["jacobian"](x, p))).max(axis=-1) < 1
    assert stable.any() and not stable.all()
    np.testing.assert_array_equal((code["jury"](x, p) > 0).all(axis=-1), stable)


def test_python_broadcasts_states_against_parameters():
    code, rng = module("lpa"), np.random.default_rng(0)
    x, p = rng.uniform(0, 99, (20001, 1, 3)), rng.uniform(0.01, 0.02, (4, 6))
    for name, shape in [("step", (3,)), ("jacobian", (3, 3)), ("n0", ())]:
        found = code[name](x, p)
        assert found.shape == (20001, 4, *shape)
        for i, j in [(0, 0), (8192, 0), (20000, 3)]:
            np.testing.assert_allclose(found[i, j], code[name](x[i, 0], p[j]), rtol=1e-14)
    assert code["step"](np.empty((0, 3)), code["DEFAULTS"]).shape == (0, 3)
    with pytest.raises(ValueError, match="x needs 3 entries"):
        code["step"](np.ones((3, 5)), code["DEFAULTS"])


def test_a_switch_on_a_parameter_works_at_the_end_of_its_range():
    model = Model(["x"], [["piecewise(2, c > 0, 3)"]], [[0]], parameters={"c": 0})
    code = generate_code(model, "python")
    functions = as_module(code.source)
    assert functions["step"]([1], [[0], [1]]).tolist() == [[3], [2]]
    assert functions["n0"](None, [[0], [1]]).tolist() == [3, 2]


def test_symbols_declared_positive_may_still_be_empty_classes():
    x, y, a = sympy.symbols("x y a", positive=True)
    model = Model([x, y], [[0, 5 / (1 + (x + y) ** a)], [0, 0]], [[0, 0], [0.5, 0]])
    code = as_module(generate_code(model, "python", only=["jacobian", "parameter_jacobian"]).source)
    assert code["jacobian"]([0, 0], [0.7]).tolist() == [[0, 5], [0.5, 0]]
    assert code["parameter_jacobian"]([0, 0], [0.7]).tolist() == [[0], [0]]


def test_a_power_of_an_empty_class_is_zero():
    model = Model(["x"], equations={"x": "b*x^a"}, parameters={"a": 0.5, "b": 2})
    code = as_module(generate_code(model, "python").source)
    assert code["step"]([0], [0.5, 2]).tolist() == [0]
    assert code["parameter_jacobian"]([0], [0.5, 2]).tolist() == [[0, 0]]
    assert code["jacobian"]([0], [[0.5, 2], [1, 2], [2, 2]]).ravel().tolist() == [np.inf, 2, 0]


@pytest.mark.parametrize(
    ("lang", "extension", "show"),
    [
        ("c", "c", None),
        ("r", "R", 'source("m.R"); cat(DEFAULTS[["b"]], step(c(y = 2, x = 1), rev(DEFAULTS)))'),
        ("matlab", "m", "s = m(); printf('%g ', s.defaults(2), s.step([1, 2], s.defaults))"),
        ("fortran", "f90", None),
    ],
)
def test_default_values(lang, extension, show, tmp_path, program):
    model = Model(["x", "y"], equations={"x": "a*x", "y": "b*y"}, parameters={"a": 3, "b": "1/4"})
    generate_code(model, lang, name="m").save(tmp_path / f"m.{extension}")
    drivers = {
        "c": '#include <stdio.h>\n#include "m.c"\nint main(void) { double x[m_STATES] = {1, 2};'
        'm_step(x, m_defaults, x); printf("%g %g %g", m_defaults[1], x[0], x[1]); }',
        "fortran": "use m\nprint *, defaults(2), step([1d0, 2d0], defaults)\nend\n",
    }
    if lang in drivers:
        (tmp_path / f"main.{extension}").write_text(drivers[lang])
        build = ["gcc", "main.c"] if lang == "c" else ["gfortran", "m.f90", "main.f90"]
        execute([program(build[0]), *build[1:], "-o", "main"], tmp_path)
        command = [tmp_path / "main"]
    else:
        command = [program("Rscript"), "-e"] if lang == "r" else [program("octave-cli"), "--eval"]
        command.append(show)
    assert list(map(float, execute(command, tmp_path).split())) == [0.25, 3, 0.5]


def test_slopes_of_a_real_power_at_an_empty_population():
    model = Model(["J", "A"], [[0, "b/(1 + (A/K)^a)"], [0, 0]], [[0, 0], [0.5, 0.25]])
    code = as_module(generate_code(model, "python", only=["n_prime", "characteristic"]).source)
    p = [10, 1.5, 4]  # K, a and b
    assert code["n_prime"]([0, 0], p) == 0
    assert code["characteristic"]([0, 0], p).tolist() == [1, -0.25, -2]


def test_each_formula_of_derive_is_a_function_under_its_key():
    for name in ("ricker", "nicholson-bailey"):
        assert derive(name).formulas.keys() - module(name).keys() == {"n"}
    code, host = module("nicholson-bailey"), math.exp(0.5 * (1 - 7 / 14) - 0.2 * 5)
    parasitoid = 7 * (1 - math.exp(-1)) / 5
    assert code["species_n"]([7, 5], code["DEFAULTS"]) == pytest.approx([host, parasitoid])
    assert module("ricker")["equilibrium"]([3], module("ricker")["DEFAULTS"]).tolist() == [3]


NEARLY_ONE = 1 + sympy.Rational(1, 10**25)


@pytest.mark.parametrize(
    ("name", "derivation"), [("step", "next_state"), ("parameter_jacobian", "parameter_jacobian")]
)
def test_the_verifier_rejects_a_wrong_map(name, derivation, monkeypatch):
    right = getattr(update_rule, derivation)
    monkeypatch.setattr(update_rule, derivation, lambda r: [NEARLY_ONE * e for e in right(r)])
    with pytest.raises(SelfCheckError, match=name):
        generate_code("lpa", "c", only=name)


def test_the_verifier_rejects_a_wrong_equilibrium(monkeypatch):
    right = ClosedForms._equilibrium
    monkeypatch.setattr(
        ClosedForms,
        "_equilibrium",
        lambda f: [replace(x, expr=NEARLY_ONE * x.expr) for x in right(f)],
    )
    with pytest.raises(SelfCheckError, match="x_star"):
        generate_code("ricker", "c", only="x_star")


@cache
def fifty_classes():
    states = [f"x{i}" for i in range(50)]
    model = Model(
        states,
        births={"x0": " + ".join(f"b{i}*{x}*exp(-c*w)" for i, x in enumerate(states))},
        survivors={states[i + 1]: f"s{i}*x{i}/(1 + c*w)" for i in range(49)},
        definitions={"w": " + ".join(states)},
    )
    rng = np.random.default_rng(1)
    case = rng.uniform(0, 0.02, 50), rng.uniform(0.3, 0.9, 100)
    names = ["step", "jacobian", "parameter_jacobian", "n0"]
    definitions = Definitions(model)
    expected = {name: definitions(name, *case) for name in names[:3]}
    b, s = (
        [case[1][list(model.parameters).index(f"{k}{i}")] for i in range(49 + (k == "b"))]
        for k in "bs"
    )
    expected["n0"] = np.dot(b, np.cumprod([1, *s]))
    return derive_program(model, "m", names), case, expected


@pytest.mark.slow
@every_language
def test_fifty_classes(lang, tmp_path, program):
    code, case, expected = fifty_classes()
    for name, found in run(lang, code, [case], tmp_path, program).items():
        np.testing.assert_allclose(found[0], expected[name], rtol=1e-12, atol=1e-16)
