"""Regions and coefficients against the papers, and against eigenvalues computed here."""

import json
from functools import cache

import numpy as np
import pytest
import sympy
from sympy import Rational, exp, symbols

from symbolic_pop import InputError, Model, load
from symbolic_pop.analysis.regions import stability_regions

regions = cache(stability_regions)


def at(formula, **values):
    """A formula or condition at exact values. A value for n0 replaces its definition."""
    known = {sympy.Symbol(name): sympy.nsimplify(value) for name, value in values.items()}
    for name, step in formula.where:
        known.setdefault(name, step.xreplace(known))
    return evaluated(formula.expr, known)


def evaluated(expr, known):
    if isinstance(expr, sympy.And | sympy.Or):
        return (all if isinstance(expr, sympy.And) else any)(evaluated(a, known) for a in expr.args)
    if expr.is_Relational:
        gap = (expr.lhs - expr.rhs).xreplace(known).evalf(40)
        return bool(gap.is_real and expr.func(gap, 0))
    return expr.xreplace(known)


def boundary(region, kind):
    (found,) = [b for b in region.boundaries if b.kind == kind]
    return found


def scalar(births, **parameters):
    return Model(["x"], births={"x": births}, parameters=parameters)


def test_cushings_two_tribolium_thresholds():
    """Cushing 1995, section 5.1."""
    region = regions("tribolium").region
    c_e, c_p, mu = symbols("c_e c_p mu")
    sigma = c_p / c_e
    loop, flip = (boundary(region, kind) for kind in ("neimark-sacker", "flip"))
    assert sympy.simplify(loop.parameter.expr.exp - (1 + 1 / mu) * (1 + sigma)) == 0
    log_flip = 2 * (1 - 1 / mu) * (1 + sigma) / (1 - sigma)
    assert sympy.simplify(flip.parameter.expr.exp - log_flip) == 0
    assert flip.first_loss_if.expr == (sigma > (3 - mu) / (1 + mu))
    assert loop.first_loss_if.expr == (sigma < (3 - mu) / (1 + mu))
    assert (flip.criticality, loop.criticality) == ("supercritical", "supercritical")
    assert sympy.simplify(loop.jacobian_trace.expr.subs(c_p, c_e * (1 - mu) / (1 + mu))) == 0


def test_the_tribolium_threshold_at_its_values():
    (loop,) = regions("tribolium").at_values.points
    assert str(loop.parameter) == "3584912846.13159156168115994598"  # exp(22)


@pytest.mark.slow
@pytest.mark.parametrize(("c_p", "resonance"), [("1/300", "1:4"), ("1/100", "1:3")])
def test_a_strong_resonance_is_not_classified(c_p, resonance):
    model = load("tribolium").with_values(mu="1/2", c_e="1/100", c_p=c_p)
    loop = boundary(stability_regions(model).at_values, "neimark-sacker")
    assert resonance in loop.note
    assert loop.criticality in (None, "degenerate")
    assert loop.supercritical_if is None


def test_the_region_agrees_with_eigenvalues():
    stable, rng, seen = regions("tribolium").region.stable_if, np.random.default_rng(0), set()
    for _ in range(60):
        mu, c_p, log_n0 = rng.uniform(0.1, [0.9, 6, 12]).round(3).tolist()
        y = log_n0 / (1 + c_p)
        radius = max(abs(np.roots([1, mu + mu * c_p * y - 1, mu * (y - 1)])))
        assert at(stable, mu=mu, c_e=1, c_p=c_p, n0=exp(Rational(str(log_n0)))) == (radius < 1)
        seen.add(bool(radius < 1))
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("equations", "kind", "critical", "coefficient"),
    [
        ({"x": "r*x*(1 - x)"}, "flip", 3, 9),
        ({"x": "r*x*(1 - y)", "y": "x"}, "neimark-sacker", 2, -1),
        ({"x": "x*exp(r - x)"}, "flip", 2, Rational(1, 6)),
    ],
)
def test_textbook_maps(equations, kind, critical, coefficient):
    region = stability_regions(Model(list(equations), equations=equations)).region
    found = boundary(region, kind)
    assert (region.varied, found.parameter.expr) == ("r", critical)
    assert (found.coefficient.expr, found.criticality) == (coefficient, "supercritical")


@pytest.mark.parametrize(("cubic", "criticality"), [(1, "supercritical"), (-7, "subcritical")])
def test_a_planted_flip_coefficient(cubic, criticality):
    """At r = 3 the map is u → -u + 2u² + cubic*u³ in u = x - 1, so b = 4 + cubic."""
    shape = f"2 - x + 2*(x - 1)^2 + ({cubic})*(x - 1)^3 + (r - 3)*x^5"
    region = stability_regions(Model(["x"], equations={"x": shape})).region
    (flip,) = [b for b in region.boundaries if b.kind == "flip" and at(b.parameter, x=1) == 3]
    assert at(flip.coefficient, x=1) == 4 + cubic
    assert at(flip.supercritical_if, x=1) == (criticality == "supercritical")


def test_hassell_and_maynard_smith():
    hassell = stability_regions(scalar("b*x/(1 + a*x)^k")).region
    assert at(boundary(hassell, "flip").parameter, k=4) == 16  # (k/(k - 2))**k
    assert [at(hassell.stable_if, k=k, n0=100) for k in (1, 2, 4)] == [True, True, False]
    smith = stability_regions(scalar("b*x/(1 + (a*x)^k)")).region
    assert at(boundary(smith, "flip").parameter, k=5) == Rational(5, 3)  # k/(k - 2)


def test_a_backward_branch_is_stable_from_its_fold():
    """Cushing 1995, section 5.3: the fold is at 1/max f."""
    result = stability_regions(scalar("b*x*(1 + 4*x)/(1 + x)^2"))
    region = result.region
    assert not region.unique
    assert boundary(region, "fold").parameter.expr == Rational(3, 4)
    assert [at(region.exists_if, n0=n0) for n0 in (0.7, 0.75, 9)] == [False, True, True]
    assert [at(region.stable_if, n0=n0) for n0 in (0.75, 0.76, 9)] == [False, True, True]


def test_a_bounded_range_of_n0():
    exists = regions("bounded-leslie").region.exists_if
    assert [at(exists, r=r) for r in (0.9, 1.5, 2, 3)] == [False, True, False, False]


def test_lpa_is_parametric_and_has_the_eigenvalue_minus_one_at_its_flip():
    result = stability_regions(load("lpa").with_values(dict.fromkeys(load("lpa").parameters)))
    region = result.region
    assert region.stable_if is None
    assert "region.stable_if" in result.skipped
    assert region.unique
    values = {"c_el": 0.01, "c_ea": 0.01, "c_pa": 0.005, "mu_l": 0.2, "mu_a": 0.1}
    flip = region.jury[region.jury_guards.index("flip")]
    adults = sympy.nsolve(at(flip, **values), sympy.Symbol(region.density), 200)
    larvae, pupae, _ = (float(at(x, A=adults, **values)) for x in region.state)
    b, a = float(at(region.parameter, A=adults, **values)) * 0.1 / 0.8, float(adults)
    eggs, eaten = b * np.exp(-0.01 * (larvae + a)), np.exp(-0.005 * a)
    jacobian = [
        [-0.01 * a * eggs, 0, eggs * (1 - 0.01 * a)],
        [0.8, 0, 0],
        [0, eaten, 0.9 - 0.005 * pupae * eaten],
    ]
    assert eggs * a == pytest.approx(larvae)
    assert min(abs(np.linalg.eigvals(jacobian) + 1)) < 1e-9


def test_a_neutral_saddle_is_not_a_boundary():
    """With s > p the determinant reaches 1, but only after the flip, with real eigenvalues."""
    model = Model(["J", "A"], [[0, "b*exp(-J - A)"], [0, 0]], [[0, 0], ["9/10", "1/5"]])
    assert [b.kind for b in stability_regions(model).region.boundaries] == ["flip"]


@pytest.mark.slow
def test_several_newborn_classes():
    fertility = [["b*exp(-x - y)", "3*b*exp(-x - y)"], ["b*exp(-x - y)/2", 0]]
    region = stability_regions(Model(["x", "y"], fertility, [[0, 0], [0.5, 0.3]])).region
    flip = boundary(region, "flip")
    w = at(flip.density, b=1)
    x = np.array([float(at(entry, b=1, w=w)) for entry in region.state])
    shape, survival = np.array([[1, 3], [0.5, 0]]), np.array([[0, 0], [0.5, 0.3]])
    births = shape / max(abs(np.linalg.eigvals(shape @ np.linalg.inv(np.eye(2) - survival))))
    assert (births + survival) @ x == pytest.approx(x)
    jacobian = births + survival - np.outer(births @ x, [1, 1])
    assert min(abs(np.linalg.eigvals(jacobian) + 1)) < 1e-9


@pytest.mark.slow
def test_two_conditions_that_vanish_together_are_neither_first():
    fertility = [[0, 0, *["9*exp(-w)"] * 3], *[[0] * 5] * 4]
    transition = np.diag([0.5] * 4, -1) + np.diag([0, 0, 0, 0, 0.5])
    model = Model(list("abcde"), fertility, transition, definitions={"w": "a + b + c + d + e"})
    found = stability_regions(model).region.boundaries
    assert [(b.parameter.expr, b.first_loss_if.expr) for b in found] == [(exp(4), sympy.false)] * 2


def test_what_cannot_be_done_has_a_reason():
    result = stability_regions("liu-cohen-1")
    assert result.region is None
    assert "one density" in result.skipped["region"]
    with pytest.raises(InputError, match="digits"):
        stability_regions("ricker", digits=0)
    with pytest.raises(InputError, match="need discrete time"):
        stability_regions("age-allee")


def test_reports():
    result = regions("tribolium")
    assert "if and only if c_p/c_e > (3 - mu)/(1 + mu)" in result.render()
    stable = json.loads(result.render("json"))["region"]["stable_if"]
    assert ["n0", "b/mu"] in stable["where"]
    assert stable["evidence"] == "checked"
    assert r"\mu" in result.render("latex")


def test_a_rate_in_pieces_keeps_its_formulas_and_leaves_the_numbers_out():
    """Below the ceiling J = [[0, b], [s/(1 + A), -sJ/(1 + A)²]], and above it b becomes 0."""
    model = Model(["J", "A"], births={"J": "min(3*A, 30)"}, survivors={"A": "s*J/(1 + A)"})
    result = stability_regions(model.with_values({"s": "1/2"}))
    assert "--vary" in result.skipped["at_values.stable_ranges"]
    flip = result.region.jury[result.region.jury_guards.index("flip")]
    assert [at(flip, A=size, s=1) for size in (1, 19)] == [Rational(-1, 2), Rational(1, 20)]
    assert "cycle starts stable in no case that these terms decide" in result.render("text")


def test_a_rate_that_cancels_at_high_density_passes_the_self_check():
    """With n0 = 1/(1 - tanh x), the multiplier is 1 - x(1 + tanh x)."""
    region = stability_regions(Model(["x"], [["b*(1 - tanh(c*x))"]], [[0]])).region
    assert [bool(at(region.point_stable_if, c=1, x=x)) for x in (1.1, 1.12)] == [True, False]


@pytest.mark.parametrize("crowding", ["c*(x + {})", "x/(1 + {})"])
def test_a_long_decimal_before_a_logarithm_sets_off_no_exact_power(crowding):
    """Either is a Ricker model, whose multiplier is 1 - log(n0)."""
    rate = f"b*exp(-{crowding.format('0.123456789*log(3.7)')})"
    (flip,) = stability_regions(Model(["x"], [[rate]], [[0]])).region.boundaries
    assert float(at(flip.parameter, c=1)) == pytest.approx(np.exp(2))
