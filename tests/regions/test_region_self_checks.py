"""The verifier rejects wrong regions, and accepts those of many random models."""

import random
from dataclasses import replace

import pytest
import sympy
from sympy import Rational

from symbolic_pop import Model, SelfCheckError, catalogue, load
from symbolic_pop.analysis import regions
from symbolic_pop.theory import normal_forms, onset_terms
from symbolic_pop.theory.levels import Levels
from symbolic_pop.theory.region import Stability

NEARLY_ONE = 1 + Rational(1, 10**25)


def bare(name):
    model = load(name)
    return model.with_values(dict.fromkeys(model.parameters))


@pytest.mark.parametrize(
    ("owner", "name", "spoil", "model"),
    [
        (Levels, "at", lambda level: level * NEARLY_ONE, "ricker"),
        (Levels, "exists", lambda _: sympy.true, "ricker"),
        (Stability, "stable", lambda test: test.args[0], "ricker"),
        (Stability, "_first", lambda _: sympy.false, "ricker"),
        (normal_forms, "_flip", lambda b: b * NEARLY_ONE, "ricker"),
        (normal_forms, "_neimark_sacker", lambda d: d * NEARLY_ONE, "tribolium"),
        (onset_terms.Expansion, "second_order", lambda r: r * NEARLY_ONE, "two-adult-sizes"),
        (onset_terms.Expansion, "competition", lambda pair: pair[::-1], "ebenman"),
        (regions, "exact_cycle", lambda c: replace(c, across=c.across * NEARLY_ONE), "ebenman"),
    ],
)
def test_a_wrong_formula_is_caught(monkeypatch, owner, name, spoil, model):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: spoil(right(*args)))
    with pytest.raises(SelfCheckError):
        regions.stability_regions(bare(model))


def random_model(seed):
    rng = random.Random(seed)
    states = ["x", "y", "z"][: rng.choice([1, 2, 2, 2, 3])]
    total = " + ".join(f"{rng.randint(1, 3)}*{x}" for x in states)

    def response():
        w = rng.choice([total, total, rng.choice(states)])
        shapes = ["exp(-(W))", "1/(1 + W)", "1/(1 + W)^3", "1/(1 + (W)^2)", "exp(-c*(W))", "1"]
        return rng.choice([*shapes, "(1 + 3*(W))*exp(-(W))", "(2 + W)/(2 + 3*(W))"]).replace("W", w)

    fertility, transition = ([[0] * len(states) for _ in states] for _ in range(2))
    fertility[0][-1] = f"b*{response()}"
    for i in range(1, len(states)):
        transition[i][i - 1] = f"{rng.choice(['1', response()])}/2"
    transition[-1][-1] = rng.choice([0, "1/4", "p"])
    declared = {"b": {}, "c": {}, "p": {"range": [0, 1]}}
    return Model(states, fertility, transition, parameters=declared)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_random_models_pass_their_self_checks(seed):
    result = regions.stability_regions(random_model(seed))
    assert result.region or result.skipped["region"]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in catalogue() if type(load(name)) is Model])
def test_the_catalogue_passes_its_self_checks(name):
    result = regions.stability_regions(name)
    assert result.region or result.skipped["region"]
    assert "Global verdicts" in result.render("markdown")
