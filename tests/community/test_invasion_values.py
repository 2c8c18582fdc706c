"""Invasion numbers and the coexistence branch against independent computations."""

import json
import random
from decimal import Decimal
from pathlib import Path

import mpmath
import pytest
import sympy

from symbolic_pop import Model, SelfCheckError, branch, derive, invade, load, mpmath_function
from symbolic_pop.numeric.community import growth
from symbolic_pop.theory.community import invasion

# Computed from the definitions in mpmath, by two programs that agree to 29 digits.
REFERENCES = json.loads((Path(__file__).parent / "invasion_references.json").read_text())
SLOPING = [case for case in REFERENCES if "branch" in case]


def model_of(case):
    return Model(**case["model"], parameters=case["parameters"])


def close(got, expected, digits=26):
    with mpmath.workdps(60):
        got, expected = mpmath.mpf(str(got)), mpmath.mpf(str(expected))
        return abs(got - expected) <= abs(expected) / 10**digits


@pytest.mark.parametrize("case", REFERENCES, ids=lambda case: case["id"])
def test_reference_invasions(case):
    model = model_of(case)
    result = invade(model, "invader")
    first = result.residents[0]
    assert (first.period, first.invades, first.evidence) == (1, True, "certified")
    assert close(first.invasion_number, case["invasion_number"])
    assert [h.verdict for h in first.hypotheses] == ["holds"] * 4
    with mpmath.workdps(40):
        assert close(mpmath_function(result["n_star"][0], model)(), case["invasion_number"])
        in_state = mpmath_function(result["n"], model)([str(x) for x in first.state])
        assert close(in_state, case["invasion_number"])
    if "branch" not in case:
        assert (first.branch.direction, first.branch.rho) == ("vertical", 0)
        assert first.branch.tangent is None
        assert "competitive exclusion" in first.branch.note
        assert result["rho_star"][0].expr == 0
        return
    assert (first.branch.direction, first.branch.stability) == ("forward", "stable")
    with mpmath.workdps(40):  # the parameter is a factor of F, so r is it over its critical value
        critical = mpmath.mpf(case["branch"]["critical_value"])
        pairs = zip(first.branch.tangent, case["branch"]["dstate_dparameter"], strict=True)
        assert all(close(mpmath.mpf(str(got)) / critical, slope) for got, slope in pairs)
        assert close(mpmath_function(result["rho_star"][0], model)(), first.branch.rho)


@pytest.mark.parametrize("case", SLOPING, ids=lambda case: case["id"])
def test_branch_switches_to_coexistence(case):
    facts = case["branch"]
    critical = float(facts["critical_value"])
    found = branch(model_of(case), {facts["parameter"]: (critical / 2, critical * 1.5)})
    assert any(close(p.parameter, facts["critical_value"]) for p in found.points if p.period == 1)
    (inner,) = [b for b in found.branches if b.kind == "equilibrium"]
    assert inner.parameter.min() == pytest.approx(critical, rel=1e-4)
    assert any(b.kind.startswith("boundary") for b in found.branches)


def test_cushings_host_and_parasitoid_formulas():
    result = invade("host-parasitoid", "parasitoid")
    f, g, p, q, s, u = sympy.symbols("f g p q s u")
    level = sympy.log(f * p**2)
    n, rho = result["n_star"][0].unfolded(), result["rho_star"][0].unfolded()
    assert sympy.simplify(n - q * (1 + s) * u * p * level / (g * p**2)) == 0
    # The paper's V sums to 1, and ours to 1 + s.
    assert sympy.simplify(rho / (1 + s) - q * (2 - level) / (2 * level)) == 0


def test_published_leslie_gower_points():
    """The starting points of MatContM's test runs LeslieGower12, 35 and 20."""
    table = invade("leslie-gower")
    states = {r.species: [float(x) for x in r.state] for r in table.residents}
    assert states["first",] == pytest.approx([21.50285631, 22.99611022, 0, 0], abs=1e-6)
    assert states["second",] == pytest.approx([0, 0, 32.6869806, 23.68138391], abs=1e-6)
    values = derive("leslie-gower").values
    (inner,) = values["equilibria"]
    expected = [16.42912, 17.570032, 28.871217, 20.916902]
    assert [float(x) for x in inner.state] == pytest.approx(expected, abs=1e-5)
    assert len(values["boundary_equilibria"]) == 3


def test_derive_gives_an_n_for_each_species():
    result = derive("host-parasitoid", digits=10)
    f, p = sympy.symbols("f p")
    assert [formula.expr for formula in result["species_n0"]] == [f * p**2, 0]
    assert result.values["species_n0"] == (4, 0)
    state = [str(x) for x in derive("host-parasitoid").values["equilibria"][0].state]
    for n in mpmath_function(result["species_n"], result.model)(state):
        assert float(n) == pytest.approx(1, abs=1e-14)
    assert json.loads(result.render("json"))["species"]["parasitoid"] == ["y1", "y2"]
    assert "Boundary equilibrium of host" in result.render()


def random_community(seed):
    """Two residents or one and an invader, with crowding or help in births and in survival."""
    rng = random.Random(seed)
    sizes = [rng.choice([1, 2]) for _ in range(rng.choice([1, 2]))] + [rng.choice([2, 3])]
    species = {f"s{k}": [f"x{k}_{i}" for i in range(size)] for k, size in enumerate(sizes)}
    states = [x for own in species.values() for x in own]
    fertility, transition = ([[0] * len(states) for _ in states] for _ in range(2))

    def crowding(own, helped):
        others = rng.sample([x for x in states if x not in own], 1)
        total = " + ".join([own[-1], *(f"{rng.randint(1, 5)}*{x}/10" for x in others)])
        form = rng.choice(["1/(1 + ({}))", "exp(-({})/4)"]).format(total)
        return f"{form}*(1 + {rng.randint(1, 30)}*{own[0]}/10)" if helped else form

    for k, own in enumerate(species.values()):
        at, invader = [states.index(x) for x in own], k == len(sizes) - 1
        fertility[at[0]][at[-1]] = f"{rng.randint(4, 7)}*{crowding(own, invader)}"
        transition[at[-1]][at[-1]] = "1/2"
        for i, j in zip(at[1:], at, strict=False):
            transition[i][j] = f"0.8*{crowding(own, False)}" if invader else "0.7"
        if invader:
            fertility[at[1]][at[rng.randrange(len(at))]] = f"{crowding(own, False)}/2"
    return Model(states, fertility, transition, species=species)


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(k, marks=pytest.mark.slow) for k in range(3, 16))]
)
def test_rho_against_newtons_method(seed):
    model = random_community(seed)
    name, own = list(model.species.items())[-1]
    result = invade(model, name, digits=40)
    found = next(r for r in result.residents if r.branch)
    first, r = model.states.index(own[0]), sympy.Symbol("r")
    scale = sympy.diag(*(r if x in own else 1 for x in model.states))
    x = sympy.Matrix(model.states)
    residual = sympy.lambdify(
        [*x, r], list((scale * model.fertility + model.transition) * x - x), "mpmath"
    )
    with mpmath.workdps(90):
        size, n = mpmath.mpf(10) ** -18, mpmath.mpf(str(found.invasion_number))
        start = [mpmath.mpf(str(v)) for v in found.state]
        present = [i for i, v in enumerate(start) if v or model.states[i] in own]
        units = [size if model.states[i] in own else 1 for i in present]

        def state(z):
            placed = {i: v * unit for i, v, unit in zip(present, z, units, strict=False)}
            return [placed.get(i, 0) for i in range(len(start))]

        def equations(*z):
            errors = residual(*state(z), z[-1] / n)
            scaled = [errors[i] / unit for i, unit in zip(present, units, strict=True)]
            return [*scaled, z[present.index(first)] - 1]

        guess = [start[i] or mpmath.mpf(str(found.branch.vector[i])) * 1.01 for i in present]
        z = list(mpmath.findroot(equations, [*guess, 1.01]))
        assert close(found.branch.rho, (z[-1] - 1) / size, 14)
        for got, after, before in zip(found.branch.tangent, state(z), start, strict=True):
            assert float(got) == pytest.approx(float((after - before) / (z[-1] - 1)), abs=1e-9)
        if len(present) == len(start):
            assert close(mpmath_function(result["rho"], model)(start), found.branch.rho, 30)


def two_classes(invader_births, resident_births="3*x/(1 + x + y/2)"):
    return Model(
        ["x", "y"],
        births={"x": resident_births, "y": invader_births},
        species={"a": ["x"], "b": ["y"]},
    )


def test_a_backward_branch_is_unstable():
    # x = 2 - y/2 at rest, so log n = log(1 + y) - x has the slope 1 + 1/2.
    (found,) = invade(two_classes("y*(1 + y)*exp(-x)"), "b", digits=5).residents
    assert (found.branch.rho, found.branch.direction) == (Decimal("-1.5"), "backward")
    assert (found.branch.stability, found.invades) == ("unstable", False)


def test_a_zero_rho_is_not_always_vertical():
    # log n = -x - y/2 - y^2 = -2 - y^2 along the residents' response.
    (found,) = invade(two_classes("y*exp(-x - y/2 - y^2)"), "b").residents
    assert found.branch.rho == 0
    assert found.branch.direction in ("degenerate", "undecided")


def test_a_nonlinear_shared_factor_is_exclusion():
    model = Model(
        ["x", "y"],
        births={"x": "3*x*R", "y": "4*y*R^2"},
        definitions={"R": "1/(1 + x^2 + y)"},
        species={"a": ["x"], "b": ["y"]},
    )
    assert invade(model, "b").residents[0].branch.direction == "vertical"


def test_three_species_on_two_resources_are_exclusion():
    totals = {"U": "x + y/4 + z", "V": "x/4 + y + z/2"}
    births = {"x": "3*x/(1 + U)", "y": "3*y/(1 + V)", "z": "4*z/(1 + U/2 + V/3)"}
    model = Model(
        ["x", "y", "z"], births=births, definitions=totals, species={k: [k] for k in "xyz"}
    )
    result = invade(model, "z", digits=8)
    both, *single = result.residents
    assert (both.species, both.branch.direction) == (("x", "y"), "vertical")
    assert both.invasion_number == Decimal("1.5")
    assert result["n_star"][0].unfolded() == sympy.Rational(3, 2)
    assert all(r.branch.direction != "vertical" for r in single)


def test_an_invasion_number_of_one_is_undecided():
    (found,) = invade(two_classes("3*y/(1 + x + y)"), "b").residents
    assert (found.invasion_number, found.invades) == (1, None)


def test_hypotheses_that_fail():
    model = Model(
        ["x", "J", "A"],
        births={"x": "9*x*exp(-x)", "J": "30*A*exp(-x - A)"},
        survivors={"A": "J/2"},
        species={"a": ["x"], "b": ["J", "A"]},
    )
    found = invade(model, "b").residents[0]
    assert [h.verdict for h in found.hypotheses] == ["holds", "holds", "fails", "fails"]
    assert (found.branch.direction, found.branch.stability) == ("forward", "unstable")


def test_a_limit_that_exists_only_beside_the_hosts():
    """A ratio-dependent attack has no limit at the origin, but has one where hosts are present."""
    model = two_classes("c*x*(1 - exp(-y/x))", "3*x*exp(-y/x)/(1 + x)").with_values(c=2)
    (found,) = invade(model, "b", digits=8).residents
    assert found.invasion_number == 2
    assert found.branch.rho == Decimal("0.25")  # n = c (1 - y/(2x) + ...) at x = 2


def test_formulas_need_no_values():
    result = invade(load("leslie-gower").with_values(b1=None), "second")
    assert result.residents == ()
    assert result.skipped == {"residents": "b1 has no value"}
    assert result["n_star"][0].evidence == "checked"


@pytest.mark.parametrize("part", ["response", "coefficient"])
def test_the_verifier_refuses_a_wrong_formula(monkeypatch, part):
    right, error = getattr(invasion.Bifurcating, part).func, 1 + sympy.Rational(1, 10**25)

    def wrong(self):
        found = right(self)
        return found * error if part == "coefficient" else {i: z * error for i, z in found.items()}

    monkeypatch.setattr(invasion.Bifurcating, part, property(wrong))
    with pytest.raises(SelfCheckError):
        invade("leslie-gower", "second")


@pytest.mark.parametrize("part", ["number", "multiplier"])
def test_the_verifier_refuses_a_wrong_number(monkeypatch, part):
    right = getattr(growth.Growth, part)
    monkeypatch.setattr(growth.Growth, part, lambda self, x: right(self, x) * (1 + 2**-50))
    with pytest.raises(SelfCheckError):
        invade("leslie-gower", "second")
