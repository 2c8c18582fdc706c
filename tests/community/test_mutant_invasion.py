"""Selection on a trait, in models whose answers follow by hand."""

import json
import math
from decimal import Decimal

import numpy as np
import pytest
import sympy

from symbolic_pop import Model, load, mutant_invasion


@pytest.mark.parametrize(("a", "kind"), [(2, "branching point"), (0.5, "continuously stable")])
def test_a_narrow_kernel_gives_branching(a, kind):
    """A mutant m invades u if k m² - a (m - u)² < k u²."""
    model = load("competition-kernel").with_values(a=a)
    result = mutant_invasion(model, "u=-1:1.5:26", resident_trait="v", digits=8)
    (found,) = result.strategies
    assert (found.trait, found.kind, found.evidence) == (0, kind, "certified")
    # n = 4/(1 + 3 exp(...)) at u = 0.
    assert (found.curvature, found.gradient_slope) == (Decimal(1.5 * (a - 1)), Decimal("-1.5"))
    u, m = result.traits[:, None], result.traits
    expected = u**2 - m**2 + a * (m - u) ** 2
    clear = np.abs(expected) > 1e-6
    assert (np.sign(result.exponents) == np.sign(expected))[clear].all()
    assert [s.gradient for s in result.selection] == [Decimal("-0.75")]
    b, k, p, s, u = sympy.symbols("b k p s u")
    gradient = result["gradient_star"][0].unfolded()
    assert sympy.simplify(gradient + 2 * k * u * (1 - (1 - p) / (b * s))) == 0


@pytest.mark.parametrize(("a", "kind"), [(0, "repeller"), (-3, "garden of Eden")])
def test_strategies_that_selection_leaves(a, kind):
    births = {"x": f"4*x/(1 + exp(-u^2 - ({a})*(u - v)^2)*x)"}
    model = Model(["x"], births=births, definitions={"v": "u"})
    (found,) = mutant_invasion(model, {"u": (-1, 2, 11)}, resident_trait="v").strategies
    assert (found.trait, found.kind) == (0, kind)


def test_one_limiting_factor_maximises_n0():
    """n0 = 20 u exp(-2u) (1 - u) is largest at u = 1 - 1/sqrt(2)."""
    model = Model(
        ["J", "A"],
        births={"J": "10*u*effort*A/(1 + J + A)"},
        survivors={"A": "(1 - u)*J*2 + A/2"},
        definitions={"effort": "exp(-2*u)/2"},
    )
    result = mutant_invasion(model, "u=0.01:0.95:48", digits=20)
    (found,) = result.strategies
    assert found.kind == "continuously stable"
    assert abs(found.trait - (1 - Decimal("0.5").sqrt())) < Decimal("1e-19")
    n0 = 20 * result.traits * np.exp(-2 * result.traits) * (1 - result.traits)
    assert np.isnan(result.exponents[n0 < 0.9]).all()
    assert np.isfinite(result.exponents[n0 > 1.1]).all()
    assert "selection" in result.skipped


def test_a_trait_of_one_species_in_a_community():
    result = mutant_invasion("host-parasitoid", "s", digits=8)
    assert result.invader == "parasitoid"
    (found,) = result.selection  # n is proportional to 1 + s, and is 1
    assert float(found.gradient) == pytest.approx(1 / 1.5)


@pytest.mark.slow
def test_cycles_and_chaos_in_the_plot():
    """In a Ricker population the mean of x is log b, so the exponent is log(b(m)/b(u))."""
    model = Model(
        ["x"], births={"x": "B*exp(-(u - 1)^2)*x*exp(-x)"}, parameters={"B": 11, "u": None}
    )
    result = mutant_invasion(model, "u=0:2.1:41")
    cycling = [s for s in result.strategies if s.period == 2]
    assert [(s.trait, s.kind, s.evidence) for s in cycling] == [
        (1, "continuously stable", "estimate")
    ]
    assert [s.stability for s in result.strategies if s.period == 1] == ["unstable"]
    result = mutant_invasion(model.with_values(B=math.ceil(math.e**3)), "u=0:2:21")
    u = result.traits
    assert result.exponents == pytest.approx((u[:, None] - 1) ** 2 - (u - 1) ** 2, abs=1e-8)


def test_a_neutral_trait_is_reported():
    model = Model(["x"], births={"x": "3*x/(1 + x) + u*x*(x - 2)/1000"}, parameters={"u": 1})
    result = mutant_invasion(model, "u=0.5:2:5")
    assert result.strategies == ()
    assert any("neutral" in warning for warning in result.warnings)


def test_the_command_writes_the_plot_and_its_numbers(cli, tmp_path):
    command = ["invade", "competition-kernel", "--trait", "u=-1:1:5", "--resident-trait", "v"]
    assert cli(*command, "-o", tmp_path / "plot.png").status == 0
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    lines = cli(*command, "--format", "csv").out.splitlines()
    assert (lines[0], len(lines)) == ("u,u_m,exponent", 26)
    data = json.loads(cli(*command, "--format", "json").out)
    assert data["strategies"][0]["evolutionarily_stable"] is False
