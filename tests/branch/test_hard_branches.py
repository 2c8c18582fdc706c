"""Branches that a plain continuation would lose, with bifurcations known in closed form."""

from math import exp, log, sqrt

import numpy as np
import pytest

from symbolic_pop import Model, load
from symbolic_pop.analysis.branch import branch


def followed(vary, doublings=3, **equations):
    return branch(Model(list(equations), equations=equations), vary, doublings=doublings)


def places(result, kind, period=1):
    return [float(p.parameter) for p in result.points if (p.kind, p.period) == (kind, period)]


def of_kind(result, kind="equilibrium"):
    return [found for found in result.branches if found.kind == kind]


def exactly(*values):
    return pytest.approx(list(values), rel=1e-14)


@pytest.mark.parametrize("radius", [0.1, 1e-4])
def test_an_isola(radius):
    result = followed("p=0.1:10", x=f"x*exp({radius}^2 - (x - 2)^2 - (p - 3)^2)")
    (isola,) = of_kind(result)
    assert isola.ends == ("closed", "closed")
    assert np.hypot(isola.states[:, 0, 0] - 2, isola.parameter - 3) == pytest.approx(radius)
    assert places(result, "fold") == exactly(3 - radius, 3 + radius)


def test_two_flips_close_together():
    result = followed("p=0.1:2", x="x*exp((2 + 1e-8 - (p - 1.3)^2)*(1 - x))")
    assert places(result, "flip") == exactly(1.2999, 1.3001)
    (bubble,) = of_kind(result, "cycle")
    assert bubble.ends == ("bifurcation", "junction")


def test_a_near_miss_is_no_flip():
    assert followed("p=0.1:2", x="x*exp((2 - 1e-8 - (p - 1.3)^2)*(1 - x))").points == ()


def test_two_flips_on_a_spike_narrower_than_a_step():
    result = followed("p=0.1:3", x="x*exp((1.5 + exp(-(1000*(p - 1.3))^2))*(1 - x))")
    gap = sqrt(log(2)) / 1000
    assert [float(point.parameter) for point in result.points] == exactly(1.3 - gap, 1.3 + gap)
    assert not result.warnings


def test_two_folds_near_a_cusp():
    result = followed("p=0.1:2", x="x + (p - 1 - (x - 2)^3 + 3e-6*(x - 2))/10")
    assert places(result, "fold") == exactly(1 - 2e-9, 1 + 2e-9)


def test_a_cusp_is_flagged():
    result = followed("p=0.1:2", x="x + (p - 1 - (x - 2)^3)/10")
    (point,) = result.points
    assert (point.parameter, point.criticality, point.evidence) == (1, "degenerate", "undecided")
    assert "not certified" in result.warnings[0]


def test_two_positive_branches_cross():
    result = followed("p=0.1:2", x="x*exp((x - 1)*(p - x)/4)")
    assert [(p.kind, p.parameter, p.state) for p in result.points] == [("transcritical", 1, (1,))]
    assert sorted(found.states[-1, 0, 0] for found in of_kind(result)) == pytest.approx([1, 2])


def test_a_vertical_branch():
    result = followed("b=0.1:10", x="b*x")
    (line,) = of_kind(result)
    assert line.parameter == pytest.approx(1, rel=1e-12)
    assert line.ends == ("bifurcation", "unbounded")
    assert set(line.stability) == {"undecided"}
    assert [(p.parameter, p.criticality) for p in result.points] == [(1, "degenerate")]


def test_a_branch_that_is_unbounded_at_a_finite_value():
    (found,) = of_kind(followed("b=0.5:10", x="b*x*(2 + x)/(2 + 2*x)"))
    assert found.ends == ("bifurcation", "unbounded")
    assert found.parameter[-1] == pytest.approx(2)


@pytest.mark.parametrize("vary", ["b=1e-10:1e10", "b=0:1e10"])
def test_many_orders_of_magnitude(vary):
    result = followed(vary, doublings=0, x="1e6*b*x*exp(-1e9*x)")
    assert [float(point.parameter) for point in result.points] == exactly(1e-6, exp(2) / 1e6)
    assert of_kind(result)[0].states[-1, 0, 0] == pytest.approx(log(1e16) / 1e9)


def test_points_on_the_ends_of_the_range():
    assert [point.parameter for point in followed("r=1:3", x="r*x*(1 - x)").points] == [1, 3]


def test_a_negative_range_and_a_point_at_zero():
    result = followed("p=-5:0.3", x="x*exp(2 + p - x)")
    assert [point.parameter for point in result.points] == [-2, 0]


def test_cycles_born_before_the_range():
    result = followed("r=2.55:2.67", x="x*exp(r*(1 - x))")
    assert [cycle.period for cycle in of_kind(result, "cycle")] == [2, 4, 8]
    assert places(result, "flip", 4) == pytest.approx([2.656], abs=5e-4)


def test_a_kink_is_passed_and_is_no_flip():
    result = followed("b=0.5:30", x="x*min(b/(1 + x), 8*b^3/(1 + x)^4)")
    assert [(p.kind, p.parameter) for p in result.points][1:] == [("border-collision", 8)]
    (found,) = of_kind(result)
    assert found.states[-1, 0, 0] == pytest.approx((8 * 30**3) ** 0.25 - 1)


def test_a_jump_is_reported_and_both_parts_are_kept():
    result = followed("b=0.1:10", x="b*x*piecewise(1/(1 + x), x < 2, 1/(5 + x))")
    spans = [found.parameter[[0, -1]] for found in of_kind(result)]
    assert np.ravel(spans) == pytest.approx([1, 3, 7, 10], rel=1e-5)
    assert "stops at b = 3, state (2)" in result.warnings[0]


def test_terms_that_cancel():
    """Nicholson and Bailey's equilibrium has y = log r, and is never stable."""
    result = followed("r=0.5:4", x="r*x*exp(-y)", y="x*(1 - exp(-y))")
    (found,) = of_kind(result)
    assert found.states[:, 0, 1] == pytest.approx(np.log(found.parameter), abs=1e-10)
    assert "stable" not in found.stability
    assert not result.warnings


def test_an_infinite_slope_at_the_origin():
    result = followed("b=0.1:10", x="b*x/(1 + sqrt(x))")
    assert [(point.parameter, point.coefficient) for point in result.points] == [(1, None)]
    assert of_kind(result)[0].states[-1, 0, 0] == pytest.approx(81)


def test_a_continuum_of_equilibria_is_reported():
    result = followed("b=0.5:4", x="b*x/(1 + x + y)", y="b*y/(1 + x + y)")
    assert "continuum" in result.warnings[0]


@pytest.mark.slow
def test_coexistence_joins_two_boundary_branches():
    result = followed("b=1.2:8", x="3*x/(1 + x + y/2)", y="b*y/(1 + x/2 + y)")
    assert [(p.parameter, p.state) for p in result.points] == [(2, (2, 0)), (5, (0, 4))]
    (both,) = of_kind(result)
    assert sorted(both.parameter[[0, -1]]) == pytest.approx([2, 5], rel=1e-5)
    assert set(both.stability) <= {"stable", "undecided"}


@pytest.mark.parametrize(("weights", "multiplier"), [((0.25, 0.75), 159 / 145), ((1, 3), 51 / 55)])
def test_the_synchronous_two_cycle(weights, multiplier):
    """Cushing (1995), section 5.4: the empty cohort's multiplier at r = 6/5, in closed form."""
    model = Model(
        ["x1", "x2", "x3"],
        [[0, "r/2", "3*r/2"], [0, 0, 0], [0, 0, 0]],
        [[0, 0, 0], ["(1 + 2*W)/(2 + 2*W)", 0, 0], ["1/(2 + 2*W)", 0, 0]],
        definitions={"W": "x1 + {}*x2 + {}*x3".format(*weights)},
    )
    result = branch(model, "r=0.9:1.2")
    (cycle,), (equilibrium,) = of_kind(result, "synchronous cycle"), of_kind(result)
    assert cycle.spectral_radius[-1] == pytest.approx(multiplier)
    verdicts = ["unstable", "stable"] if multiplier > 1 else ["stable", "unstable"]
    assert [cycle.stability[-1], equilibrium.stability[-1]] == verdicts


@pytest.mark.parametrize(("period", "rivalry"), [(3, 2), (3, 0.5), (4, 2)])
def test_synchronous_cycles_of_longer_periods(period, rivalry):
    """Adults bear b/(1 + own cohort + rivalry*other cohorts), and survival is certain.

    So k cohorts each have the size (b - 1)/(1 + (k - 1)*rivalry), and only a lone one is ever
    stable: when it harms the others more than itself.
    """
    names = [f"x{i}" for i in range(period)]
    equations = dict(zip(names[1:], names, strict=False))
    equations["x0"] = f"b*{names[-1]}/(1 + {names[-1]} + {rivalry}*({' + '.join(names[:-1])}))"
    result = branch(Model(names, equations=equations), "b=1.5:2", doublings=0)
    found = []
    for cycle in of_kind(result, "synchronous cycle"):
        last = cycle.parameter.argmax()
        sizes = cycle.states[last, 0][cycle.states[last, 0] > 0]
        assert sizes == pytest.approx(1 / (1 + (len(sizes) - 1) * rivalry))
        assert (cycle.stability[last] == "stable") == (len(sizes) == 1 and rivalry > 1)
        found.append((len(sizes), cycle.period))
    assert sorted(found) == ([(1, 3), (2, 3)] if period == 3 else [(1, 4), (2, 2), (2, 4), (3, 4)])


def test_curves_in_two_parameters():
    """The characteristic polynomial is λ² - (1 - rs)λ + r(1 - s)."""
    result = followed(["r=0.1:5", "s=0:1"], doublings=0, x="y", y="y*exp(r*(1 - s*y - (1 - s)*x))")
    curves = {curve.kind: curve for curve in result.curves}
    assert len(result.curves) == 2
    r, s = curves["flip"].parameters.T
    assert r * (2 * s - 1) == pytest.approx(2)
    verdicts = np.array(curves["flip"].stability)
    assert set(verdicts[r < 3.99]) == {"stable"} and set(verdicts[r > 4.01]) == {"unstable"}
    r, s = curves["neimark-sacker"].parameters.T
    assert r * (1 - s) == pytest.approx(1)
    assert r.max() < 4 + 1e-6  # beyond it lie neutral saddles
    resonances = {name: r[k] for name, k in curves["neimark-sacker"].resonances}
    assert resonances == pytest.approx({"1:4": 2, "1:3": 3, "1:2": 4}, rel=1e-6)


@pytest.mark.slow
def test_a_fold_curve_passes_its_cusp():
    result = followed(["a=0:2", "c=0:3"], x="x + (a - 1 - (x - 2)^3 + (c - 1)*(x - 2))/10")
    (curve,) = result.curves
    a, c = curve.parameters.T - 1
    assert 27 * a**2 == pytest.approx(4 * c**3, abs=1e-8)
    assert (curve.kind, sorted(a[[0, -1]])) == ("fold", [-1, 1])


@pytest.mark.slow
def test_fold_and_transcritical_curves_with_n0():
    result = branch(load("allee"), ["n0=0.1:1.2", "p2=0.3:0.9"])
    found = {curve.kind: curve.parameters[:, 0] for curve in result.curves}
    assert found == {"fold": pytest.approx(0.75), "transcritical": pytest.approx(1)}


def test_rounding_in_several_rare_classes_makes_no_folds():
    """The infection invades where p*S*beta*p*kappa = (1 - p + p*kappa)*(1 - p + p*gamma)."""
    (point,) = branch("seir", "beta=0.0001:0.1:log", digits=10).points
    assert point.kind == "transcritical"
    assert float(point.parameter) == pytest.approx(0.335 * 0.24 / (0.95**2 * 0.3 * 200))


def test_a_face_is_found_under_immigration():
    (face,) = followed("i=0.1:1", x="i + x/2", y="y*exp(x - 3 - y)").branches
    assert face.kind == "boundary equilibrium"
    assert face.states[:, 0] == pytest.approx(np.outer(face.parameter, [2, 0]))


@pytest.mark.parametrize(("cubic", "word"), [(-3, "supercritical"), (3, "subcritical")])
def test_the_cubic_term_names_a_pitchfork(cubic, word):
    (point,) = followed("p=0.9:1.1", 0, x=f"x*exp(p - 1 + ({cubic})*x^2)").points
    assert point.criticality == "degenerate"
    assert point.note.endswith(f"is {cubic}, as at a {word} pitchfork")


def test_a_branch_that_ends_where_the_rates_have_no_value():
    """On x = y the map is a x/(1 + x), so the branch x = a - 1 reaches 0 at a = 1."""
    result = followed("a=0.5:3", x="2*a*x*y/((x + y)*(1 + x))", y="2*a*x*y/((x + y)*(1 + y))")
    assert result.points == ()
    assert "meets the boundary at a = 1, where no point is listed" in result.warnings[0]


def test_a_point_of_a_symmetric_cycle_is_listed_once():
    """The uneven mode has the multiplier 0.94 (1 - r), and its 2-cycle swaps the patches."""
    grown = "x*exp(r - x)", "y*exp(r - y)"
    mixed = "0.97*{} + 0.03*{}"
    result = followed("r=1.5:2.3", 1, x=mixed.format(*grown), y=mixed.format(*grown[::-1]))
    assert places(result, "flip") == exactly(2, 1 + 1 / 0.94)
    assert len(places(result, "transcritical", 2)) == 1


def test_a_curve_that_is_left_out_is_named():
    result = followed(["p=0.1:2", "q=0.1:0.3"], x="x*exp(q*(x - 1)*(p - x))")
    assert "two branches cross off the boundary are left out" in result.warnings[0]


def test_rounding_in_a_rare_infection_gives_no_warning():
    """R0 = 0.74*0.29/(1 - 0.555) is below 1 for all recruitment b."""
    escape = "exp(-0.29*I/(S + I))"
    rules = {"S": f"b + 0.74*S*{escape} + 0.185*I", "I": f"0.74*S*(1 - {escape}) + 0.555*I"}
    result = followed("b=1:20", **rules)
    assert [found.kind for found in result.branches] == ["boundary equilibrium"]
    assert result.warnings == ()
