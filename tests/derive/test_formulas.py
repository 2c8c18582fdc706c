"""Closed forms against those that the papers print, or that were worked out separately."""

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Function, LambertW, Matrix, Rational, exp, log, symbols

from symbolic_pop import (
    InputError,
    InputWarning,
    Model,
    UndecidedError,
    catalogue,
    derive,
    leslie,
    load,
    mpmath_function,
    numpy_function,
    usher,
)

b, c, d, f, p, s, x, y, w = symbols("b c d f p s x y w")


def same(formula, expected):
    return sympy.simplify(formula.unfolded() - expected) == 0


def verdicts(result):
    return {h.name: h.verdict for h in result.hypotheses}


@pytest.mark.slow
@pytest.mark.parametrize("name", catalogue())
def test_every_catalogue_model_derives(name):
    result = derive(name, digits=8)
    assert result.model.name and result.model.source
    assert all(parameter.value is not None for parameter in result.model.parameters.values())
    assert result.formulas and "verifier" not in str(dict(result.skipped))


def test_lpa_reads_like_the_paper():
    """Cushing (1994), with the corrected coefficient."""
    result = derive("lpa")
    assert str(result["n0"]) == "b*(1 - mu_l)/mu_a"
    assert str(result["V0"]) == "(1, 1 - mu_l, (1 - mu_l)/mu_a)"
    assert str(result["rho"]) == "c_el + (1 - mu_l)*(c_ea + c_pa)/mu_a"
    found = result.bifurcation
    assert (found.direction, found.stability, found.evidence) == ("forward", "stable", "proved")
    assert result.jury_guards == ("fold", "flip", "neimark-sacker", "auxiliary")
    with pytest.raises(UndecidedError, match="not through one total"):
        result["c"]


def test_the_users_own_symbols_floats_and_functions():
    J, A, rate = symbols("J A b", positive=True)
    g = Function("g")
    model = Model(
        [J, A], Matrix([[0, rate * g(J + A)], [0, 0]]), Matrix([[0.3 * s, 0], [0.7 * s, p]])
    )
    n0 = derive(model)["n0"].expr
    assert n0.free_symbols == {rate, s, p} and not n0.has(sympy.Float)
    assert sympy.simplify(n0 - 7 * rate * g(0) * s / ((10 - 3 * s) * (1 - p))) == 0


def test_names_are_never_built_ins():
    model = Model(["E", "I"], [[0, "beta*lambda/(1 + E*I**2)"], [0, 0]], [[0, 0], ["gamma", "S"]])
    assert str(derive(model, only="n")["n"]) == "beta*gamma*lambda/((1 - S)*(1 + E*I**2))"


def test_our_names_avoid_the_users():
    result = derive(leslie([0, "w*exp(-k1*x1 - a1*x2)"], ["n", "chi1"]))
    ours = {name.name for formula in (result["n"], *result["jury"]) for name, _ in formula.where}
    assert ours and ours.isdisjoint(result.model.parameters)
    assert "n~(w_1)" in str(result)


@pytest.mark.parametrize(
    ("fertility", "expected"),
    [
        (b * exp(-c * x), log(b / (1 - p)) / c),
        (b / (1 + c * x), (b / (1 - p) - 1) / c),
        (b / (1 + c * x) ** d, ((b / (1 - p)) ** (1 / d) - 1) / c),
        (b * exp(-c * x) / (1 + d * x), LambertW(b * c * exp(c / d) / (d * (1 - p))) / c - 1 / d),
    ],
)
def test_inverting_n(fertility, expected):
    (found,) = derive(Model([x], [[fertility]], [[p]]), only="w_star")["w_star"]
    point = {b: 3, c: Rational(1, 7), d: Rational(5, 3), p: Rational(1, 4)}
    assert abs((found.unfolded() - expected).subs(point).n(40)) < 1e-35


def test_an_unnamed_total_is_found():
    model = leslie([0, exp(-c * x - 2 * c * y) * b], [s / (1 + d * x + 2 * d * y)], states=[x, y])
    result = derive(model)
    assert same(result["total"], x + 2 * y)
    assert same(result["c"], x + 2 * y)


def test_usher_constant():
    """Zhou and Cushing's (19): c = w times the product of the 1 - p_ii."""
    result = derive("usher", only=["c"])
    p0, p1, p2 = symbols("p0:3")
    assert result["c"].expr == w * (1 - p0) * (1 - p1) * (1 - p2)


def test_tribolium_thresholds():
    """Cushing (1995): tr J = 1 - mu - mu*c_p*x2 and det J = mu*(c_e*x2 - 1)."""
    mu, c_e, c_p = symbols("mu c_e c_p")
    adults = log(b / mu) / (c_e + c_p)
    trace, det = 1 - mu - mu * c_p * adults, mu * (c_e * adults - 1)
    expected = (1 - trace + det, 1 + trace + det, 1 - det)
    assert all(map(same, derive("tribolium", only="jury")["jury"], expected))


def test_an_unspecified_rate():
    result = derive(load("ebenman-general").with_values(b=None, s=None, alpha=None))
    assert str(result["n_prime"].expr) == "b*s*f'(w)"
    assert str(result["rho"]) == "-(alpha + s)*f'(0)"
    found = result.bifurcation
    assert (found.direction, found.evidence) == ("forward", "proved")
    assert (found.period, found.stability) == (2, "undecided")


def test_an_undeclared_slope_decides_nothing():
    result = derive(Model([x], [[b * Function("g")(x)]], [[p]]))
    assert result.bifurcation.direction == "undecided"


def test_an_allee_effect_is_backward_and_unstable():
    found = derive("allee", only="bifurcation").bifurcation
    assert (found.direction, found.stability) == ("backward", "unstable")


def test_in_an_imprimitive_model_the_direction_implies_no_stability():
    result = derive("semelparous", only=["bifurcation", "hypotheses"])
    assert (result.bifurcation.direction, result.bifurcation.stability) == ("forward", "undecided")
    assert [t.applies for t in result.theorems if "ρ > 0" in t.statement] == [False]
    assert "period is 3" in next(h.reason for h in result.hypotheses if h.name == "primitive")
    # For period 2 the cohorts decide. Here det(I + J) < 0 along the whole forward branch.
    found = derive("imprimitive-counterexample", only="bifurcation").bifurcation
    assert (found.direction, found.stability) == ("forward", "unstable")


def test_hypotheses_need_ranges_to_be_proved():
    rates = ([0, b / (1 + x + y)], [s, p])
    loose = derive(leslie(*rates, states=[x, y]), only="hypotheses")
    unit = {"range": [0, 1]}
    tight = derive(leslie(*rates, states=[x, y], parameters={s: unit, p: unit}), only="hypotheses")
    assert verdicts(loose)["column_sums"] == verdicts(loose)["invertible"] == "undecided"
    assert set(verdicts(tight).values()) == {"holds"}


def test_a_column_above_one_warns_and_n0_stands_if_it_is_finite():
    result = derive(leslie([0, "1/(1 + x2)"], [1.1, 0.45]))
    assert "column 1" in result.warnings[0] and result.values["n0"] == 2
    result = derive(Model([x], [[1]], [[Rational(11, 10) * exp(-x)]]))
    assert "n0" not in result.values and "infinite" in result.skipped["n0"]


def test_two_and_three_newborn_classes():
    rng = np.random.default_rng(0)
    for size in (2, 3):
        births = rng.integers(1, 9, (size, size))
        survival = rng.integers(0, 3, (size, size)) / 10
        states = symbols(f"x:{size}")
        model = Model(
            states, Matrix(births) * b / (1 + sum(states)), Matrix(survival), parameters={b: 2}
        )
        expected = max(abs(np.linalg.eigvals(2 * births @ np.linalg.inv(np.eye(size) - survival))))
        result = derive(model, only="n0")
        assert float(result.values["n0"]) == pytest.approx(expected)
        assert numpy_function(result["n0"], model)() == pytest.approx(expected)
        assert ('"root_of"' in result.render("json")) == (size == 3)


def test_a_full_symbolic_transition_matrix_keeps_its_steps():
    survival = Matrix(5, 5, lambda i, j: sympy.Symbol(f"t{i}{j}"))
    births = Matrix(5, 5, lambda i, j: sympy.Symbol(f"f{j}") if i == 0 else 0)
    model = Model(symbols("x:5"), births, survival)
    n = derive(model, only="n")["n"]
    values = {name: 0.02 + 0.005 * k for k, name in enumerate(model.parameters)}
    F, T = (np.array(m.subs(values), dtype=float) for m in (births, survival))
    assert n.where
    assert numpy_function(n, model)(**values) == pytest.approx(
        np.trace(F @ np.linalg.inv(np.eye(5) - T))
    )


def test_some_values_missing():
    result = derive(load("juvenile-adult").with_values(b=None))
    assert str(result.at_values["n0"]) == "5*b/4"
    assert float(result.values["rho"]) == 0.0225
    assert result.skipped["equilibria"] == "b has no value"


def test_equations_alone_give_what_needs_no_split():
    model = Model([x, y], equations={x: b * x * (1 - y), y: x}, parameters={b: 1.5})
    result = derive(model)
    assert "[births]" in result.skipped["n0"]
    assert [str(condition) for condition in result["jury"]] == ["b - 1", "1 + b", "2 - b"]
    assert result.values["lambda0"] == 1.5


def test_births_and_survivors_give_the_matrices():
    lpa = load("lpa")
    model = Model(
        ["L", "P", "A"],
        births={"L": "b*A*exp(-c_el*L - c_ea*A)"},
        survivors={"P": "(1 - mu_l)*L", "A": "P*exp(-c_pa*A) + A - mu_a*A"},
    )
    assert (model.fertility, model.transition) == (lpa.fertility, lpa.transition)


@pytest.mark.parametrize(
    ("births", "n0", "rho"),
    [("min(b*x, c)", b, 0), ("c*(1 - exp(-b*x/c))", b, b / (2 * c)), ("b*log(1 + x)", b, 0.5)],
)
def test_births_with_no_factor_of_a_state(births, n0, rho):
    result = derive(Model([x], births={x: births}), only=["n0", "rho"])
    assert same(result["n0"], n0) and same(result["rho"], rho)


def test_an_infinite_slope_off_the_branch_leaves_rho_undecided():
    """y grows as x**2, so sqrt(y) acts at first order although V0 = (1, 0)."""
    model = Model([x, y], [[b * exp(-sympy.sqrt(y)), 0], [0, 0]], [[0, 0], [x / (1 + x), 0]])
    assert "no finite slope" in derive(model, only="rho").skipped["rho"]


@pytest.mark.parametrize("fertility", ["b/(1 + x^(3/2))", "b*log(1 + x^2)/x^2/(1 + x^(3/2))"])
def test_a_fractional_power_with_slope_zero(fertility):
    values = derive(Model([x], [[fertility]], [[0]], parameters={b: 2}), only=["n0", "rho"]).values
    assert (values["n0"], values["rho"]) == (2, 0)


def test_a_long_n_with_no_inverse_is_given_up_at_once():
    size = 12
    model = usher(
        [f"b{i}*exp(-c*w)" for i in range(size)],
        [f"g{i}/(1 + d*w)" for i in range(size - 1)],
        [f"p{i}" for i in range(size)],
        definitions={"w": " + ".join(f"x{i + 1}" for i in range(size))},
    )
    assert "no closed form" in derive(model, only="w_star").skipped["w_star"]


def test_the_equilibrium_formula_holds_where_a_rate_is_cut_off():
    """Above w = 1 nobody matures, and the adults live on their own births."""
    model = Model([x, y], [[0, 1], [0, b / (1 + x + y)]], [[0, 0], ["max(0, 1 - x - y)/2", 0]])
    shape = numpy_function(derive(model, only="equilibrium")["equilibrium"], model)
    assert shape(w=4, b=5).tolist() == [2, 2]


def test_formulas_hold_for_a_value_on_the_end_of_its_range():
    model = Model([x], [["piecewise(2, c > 0, 3)*exp(-x)"]], [[0]], parameters={c: 0})
    assert numpy_function(derive(model, only="n0")["n0"], model)(c=[0, 1]).tolist() == [3, 2]


def test_a_rate_over_a_growing_exponential_does_not_overflow():
    model = Model([x], [[x / (exp(x) - 1)]], [[0]])
    slope = numpy_function(derive(model, only="n_prime")["n_prime"], model)
    assert slope([[0], [800]]).tolist() == [-0.5, 0]


def test_the_slope_of_a_removable_rate_is_written_plainly():
    jacobian = derive("nicholson-bailey", only="jacobian")["jacobian"]
    assert str(jacobian[1][1]) == "H*a*c*exp(-P*a)"


def test_births_from_two_sexes_are_counted_for_one():
    assert load("two-sex").fertility[:, 1].is_zero_matrix
    with pytest.warns(InputWarning, match="from y or from x"):
        model = Model([x, y], births={x: x * y / (1 + x + y), y: x * y / (1 + x + y)})
    assert model.fertility[:, 0].is_zero_matrix


def test_zero_over_zero_has_its_value_and_slope():
    model = Model([x], [[(1 - exp(-x)) / x]], [[0]])
    result = derive(model)
    assert numpy_function(result["n"], model)([[0], [1e-17]]).tolist() == [1, 1]
    assert numpy_function(result["n_prime"], model)([[0], [1e-17]]).tolist() == [-0.5, -0.5]
    assert mpmath_function(result["n_prime"], model)([0]) == -0.5
    grid = np.geomspace(1e-12, 700, 200)
    assert numpy_function(result["n"], model)(grid[:, None]) == pytest.approx(
        -np.expm1(-grid) / grid, rel=1e-14
    )


def test_numpy_functions_broadcast():
    model = usher([0, 0, "b*exp(-x3)"], [0.5, 0.25], [0, 0, 0.5], parameters={"b": 8})
    result = derive(model)
    jacobian = numpy_function(result["jacobian"], model)
    assert jacobian(np.ones((100, 3))).shape == (100, 3, 3)
    assert jacobian(np.zeros((4, 1, 3)), b=np.arange(5))[3, 2].tolist() == [
        [0, 0, 2],
        [0.5, 0, 0],
        [0, 0.25, 0.5],
    ]
    assert numpy_function(result["equilibrium"], model)(x3=[1, 2]).tolist() == [
        [4, 2, 1],
        [8, 4, 2],
    ]
    with pytest.raises(InputError, match="last axis"):
        jacobian(np.ones((3, 100)))
    with pytest.raises(InputError, match="'B' is not a parameter"):
        jacobian(np.ones(3), B=1)


def test_lambert_w_in_doubles():
    model = Model([x], [[b * x * exp(-x)]], [[0]])
    roots = numpy_function(derive(model, only="w_star")["w_star"], model)
    for value in (2.72, 3, 10, 1e8):
        expected = [float(-mpmath.lambertw(-1 / mpmath.mpf(value), k)) for k in (0, -1)]
        assert sorted(roots(b=value)) == pytest.approx(expected, rel=1e-13)
    assert np.isnan(roots(b=2)).all()


def test_mpmath_functions_survive_cancellation():
    model = Model([x], [[b / (1 + x)]], [[0]])
    (total,) = derive(model, only="w_star")["w_star"]
    with mpmath.workdps(20):
        assert mpmath.almosteq(mpmath_function(total, model)(b="1 + 1e-25") * 10**25, 1, 1e-18)


@pytest.mark.parametrize(
    ("fertility", "direction", "stability"),
    [
        ("3/(1 + x^2.5)", "forward", "stable"),
        ("3/(1 + sqrt(x))", "forward", "stable"),
        ("3*(1 + x^2.5)", "backward", "unstable"),
    ],
)
def test_the_slope_of_n_decides_where_rho_is_zero_or_infinite(fertility, direction, stability):
    """The branch is r = n0/n(x), which rises exactly if n falls."""
    found = derive(Model(["x"], [[fertility]], [["1/2"]]), only="bifurcation").bifurcation
    assert (found.direction, found.stability) == (direction, stability)


def test_a_hockey_stick_has_its_slope_as_n0():
    result = derive(Model(["x"], [["min(b, K/x)"]], [[0]]), only="n0")
    assert str(result["n0"]) == "b"


def test_equal_patches_need_no_square_root():
    births = [["(1 - d)*b*exp(-x)", "d*b*exp(-y)"], ["d*b*exp(-x)", "(1 - d)*b*exp(-y)"]]
    parameters = {"b": 9, "d": {"range": [0, 1]}}
    model = Model(["x", "y"], births, [[0, 0], [0, 0]], parameters=parameters)
    assert str(derive(model, only="n0")["n0"]) == "b"


def test_theorems_on_n0_need_rates_that_have_a_limit_at_zero():
    result = derive(Model(["x"], [["2/sqrt(x)"]], [[0]]), only="hypotheses")
    theorem = next(t for t in result.theorems if t.name == "trivial_stability")
    assert (theorem.applies, theorem.missing) == (None, ("continuous",))
    assert derive("seir", only="hypotheses").theorems == ()


def test_the_fold_condition_is_reduced_with_n_equal_to_one():
    """With births crowded by exp(-b N), det(I - J) = b N det(I - T)."""
    fold = derive("two-stage-births", only="jury")["jury"][0]
    assert str(fold.expr) == "N*b*(1 - sigma2)*(gamma*sigma1 - sigma1 + 1)"


def test_a_hockey_stick_beside_a_rate_that_depends_on_proportions():
    """At the equilibrium y = 2, and then the gain in x falls with x and is 0 at x = 1."""
    rules = {"x": "y*min(1, 1/(4*x)) + 3/4*x*y/(x + y)", "y": "y*min(5, 2/y)"}
    (found,) = derive(Model(["x", "y"], equations=rules), only="equilibria").values["equilibria"]
    assert [float(size) for size in found.state] == pytest.approx([1, 2])
