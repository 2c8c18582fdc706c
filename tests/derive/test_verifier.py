"""The verifier must reject wrong formulas, and a rejection must stop the program."""

from dataclasses import replace
from functools import cache

import pytest
from sympy import Rational, Symbol

from symbolic_pop import SelfCheckError, derive, load
from symbolic_pop.report.document import flattened
from symbolic_pop.theory import transcritical
from symbolic_pop.verify import checks
from symbolic_pop.verify.fixed_points import confirm_fixed_point
from symbolic_pop.verify.verifier import Verifier

CONTEXT = {"n_prime": "total", "c": "total", "w_star": "total", "W0": "V0", "rho": "V0"}
JURY = checks.jury([("coefficient", 0), ("coefficient", 2), ("minor", 1)])


@cache
def subject():
    model = load("juvenile-adult")
    return derive(model), Verifier(model)


def confirm(key, formulas):
    result, verifier = subject()
    context = flattened(result[CONTEXT[key]]) if key in CONTEXT else []
    verifier.confirm(key, [*formulas, *context], JURY if key == "jury" else checks.CHECKS[key])


@pytest.mark.parametrize("key", [key for key in [*checks.CHECKS, "jury"] if key != "total"])
@pytest.mark.parametrize("factor", [-1, 1 + Rational(1, 10**25)], ids=["sign", "1e-25"])
def test_a_wrong_factor_is_rejected(key, factor):
    *others, last = flattened(subject()[0][key])
    confirm(key, [*others, last])
    with pytest.raises(SelfCheckError, match=key):
        confirm(key, [*others, replace(last, expr=last.expr * factor)])


def test_a_transposed_jacobian_is_rejected():
    with pytest.raises(SelfCheckError):
        confirm("jacobian", flattened(zip(*subject()[0]["jacobian"], strict=True)))


def test_wrong_weights_are_rejected():
    total = subject()[0]["total"]
    with pytest.raises(SelfCheckError):
        confirm("total", [replace(total, expr=total.expr + Symbol("A") / 10**25)])


def test_a_formula_with_no_value_is_rejected():
    n0 = subject()[0]["n0"]
    with pytest.raises(SelfCheckError, match="nan"):
        confirm("n0", [replace(n0, expr=(-n0.expr) ** Rational(1, 2))])


def test_a_state_that_moves_is_rejected():
    model = load("beverton-holt")
    confirm_fixed_point(model, [(200, 0)], 1024)
    with pytest.raises(SelfCheckError):
        confirm_fixed_point(model, [(200 * 2**100 + 1, -100)], 1024)


def test_a_failed_self_check_is_exit_1(cli, monkeypatch):
    right = transcritical.Onset.coefficient
    monkeypatch.setattr(
        transcritical.Onset, "coefficient", lambda s: replace(right(s), expr=-right(s).expr)
    )
    run = cli("derive", "ricker")
    assert (run.status, run.out) == (1, "")
    assert "rho failed its self-check" in run.err and "bug" in run.err
