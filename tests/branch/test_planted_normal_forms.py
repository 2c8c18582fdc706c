"""Coefficients planted in a normal form, and hidden by a nonlinear change of coordinates."""

from fractions import Fraction

import pytest
from sympy import Rational, cos, pi, sin, symbols

from symbolic_pop import Model, SelfCheckError, load
from symbolic_pop.analysis.branch import branch
from symbolic_pop.verify.multipliers import confirm_multiplier

x, y, z, p = symbols("x y z p")


def hidden(normal_form, stretch=1):
    """The map in coordinates where its fixed point is (2, 3, 1), after three nonlinear shears.

    Their linear part is `stretch` times the identity, so a unit eigenvector is that much shorter
    in the normal form's coordinates.
    """
    u, v, w = ((state - centre) / stretch for state, centre in ((x, 2), (y, 3), (z, 1)))
    u -= v**2 / 3 + v * w / 2
    v -= u**2 / 2 - u**3 / 5
    w -= u * v + u**2 / 4
    u, v, w = normal_form(u, v, w)
    w += u * v + u**2 / 4
    v += u**2 / 2 - u**3 / 5
    u += v**2 / 3 + v * w / 2
    return Model([x, y, z], equations={x: 2 + stretch * u, y: 3 + stretch * v, z: 1 + stretch * w})


def planted_point(model):
    result = branch(model, "p=0.99:1.02", doublings=0)
    (point,) = (point for point in result.points if point.state == (2, 3, 1))
    assert (point.parameter, point.evidence) == (1, "certified")
    return point


def agrees(value, expected):
    return abs(Fraction(value) - Fraction(expected)) < 1e-28


@pytest.mark.parametrize(
    ("b", "stretch", "criticality"),
    [
        ("7/3", 1, "supercritical"),
        ("-5/4", 2, "subcritical"),
        ("0", 1, "degenerate"),
    ],
)
def test_flip(b, stretch, criticality):
    model = hidden(lambda u, v, w: (-p * u + Rational(b) * u**3, v / 2, -w / 3), stretch)
    point = planted_point(model)
    assert (point.kind, point.criticality) == ("flip", criticality)
    assert agrees(point.coefficient, Fraction(b) / stretch**2)


@pytest.mark.parametrize(("a", "criticality"), [("3/2", "subcritical"), ("-2/7", "supercritical")])
def test_fold(a, criticality):
    point = planted_point(hidden(lambda u, v, w: (p - 1 + u + Rational(a) * u**2, v / 2, -w / 3)))
    assert (point.kind, point.criticality) == ("fold", criticality)
    assert agrees(point.coefficient, a)


def spiral(angle, d):
    """ζ → p exp(iθ) ζ (1 + (d + i/3)|ζ|²), where |ζ|² = (u² + v²)/2 as the eigenvector is unit."""

    def normal_form(u, v, w):
        real, imaginary = 1 + d * (u**2 + v**2) / 2, (u**2 + v**2) / 6
        u, v = real * u - imaginary * v, imaginary * u + real * v
        c, s = (Rational(3, 5), Rational(4, 5)) if angle is None else (cos(angle), sin(angle))
        return p * (c * u - s * v), p * (s * u + c * v), w / 2

    return hidden(normal_form)


@pytest.mark.parametrize(
    ("d", "criticality"),
    [
        ("-7/5", "supercritical"),
        ("2/3", "subcritical"),
        ("0", "degenerate"),
    ],
)
def test_neimark_sacker(d, criticality):
    point = planted_point(spiral(None, Rational(d)))
    assert (point.kind, point.criticality) == ("neimark-sacker", criticality)
    assert agrees(point.coefficient, d)


@pytest.mark.parametrize(
    ("angle", "name"), [(pi / 2, "1:4"), pytest.param(2 * pi / 3, "1:3", marks=pytest.mark.slow)]
)
def test_strong_resonances_are_not_classified(angle, name):
    point = planted_point(spiral(angle, -1))
    assert (point.resonance, point.criticality, point.coefficient) == (name, "degenerate", None)


def test_a_neutral_saddle_is_no_bifurcation():
    """The multipliers are 2p and 1/2, whose product passes 1."""
    model = Model([x, y], equations={x: 2 + 2 * p * (x - 2) + (y - 3) ** 2, y: 3 + (y - 3) / 2})
    result = branch(model, "p=0.8:1.3")
    assert result.points == ()
    assert set(result.branches[0].stability) == {"unstable"}


def test_coefficient_of_a_cycle_is_that_of_the_iterated_map():
    step = p * x * (1 - x)
    cycle = branch(Model([x], equations={x: step}), "p=3.3:3.5", doublings=1).points[0]
    twice = branch(Model([x], equations={x: step.subs(x, step)}), "p=3.3:3.5", doublings=0)
    (same,) = (point for point in twice.points if point.state == cycle.state)
    assert (cycle.period, same.period) == (2, 1)
    assert agrees(cycle.coefficient / same.coefficient, 1)


def test_a_fold_and_a_flip_at_one_point_are_degenerate():
    """With no adult survival the multipliers' product is -1, so one enters as the other leaves."""
    result = branch(load("allee").with_values(p2=0, w2=0), "b=1:1.9", doublings=0)
    found = {(point.kind, point.parameter, point.criticality) for point in result.points}
    assert found == {("fold", 1.5, "degenerate"), ("flip", 1.5, "degenerate")}


@pytest.mark.parametrize(
    ("state", "parameter", "multiplier", "right"),
    [((1, -1), (1, 1), 0, True), ((1, -1), (1, 1), -1, False), ((3, -2), (1, 1), -1, False)],
)
def test_the_self_check_can_fail(state, parameter, multiplier, right):
    """At p = 2 the logistic map has the fixed point 1/2, with multiplier 0."""
    arguments = Model([x], equations={x: p * x * (1 - x)}), p, [state, parameter], 1, multiplier
    if right:
        assert confirm_multiplier(*arguments) is None
    else:
        with pytest.raises(SelfCheckError):
            confirm_multiplier(*arguments)
