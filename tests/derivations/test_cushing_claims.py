"""A changed formula changes the verdict. The corrections are those of docs/errata.md."""

import pytest
from sympy import Rational

from derivations.frame.running import select
from derivations.onset import germ_of
from symbolic_pop import Model


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("id", "changed", "verdict"),
    [
        ("C94-lpa-F", {"F13": "b*exp(-c_el*x1 - c_ea*x3)"}, "holds"),
        ("C94-lpa-n", {"n": "b*(1 - mu_a)/mu_l"}, "false"),
        ("C94-lpa-n", {"det_A0": "b"}, "false"),
        ("C94-lpa-n1", {"sign": "< 0"}, "false"),
        ("C94-lpa-A1", {"domain": (0, "inf")}, "holds"),
        ("C94-lpa-A6", {"larvae": "b/(3*c_ea)"}, "false"),
        ("C94-lpa-A6", {"adults": "alpha"}, "false"),
        ("C94-lpa-x1x3", {"x1": "mu_a*x3*exp(c_pa*x3)/(1 - mu_l)"}, "holds"),
        ("C94-thm4b", {"conclusion": "unstable"}, "holds"),
        ("C95-A1", {"left_vector": ">= 0", "column_sums": "<= 1"}, "holds"),
        ("C95-thm2", {"entry": "(i + 1, i)"}, "holds"),
        (
            "C95-leslie-n",
            {"n": "n1 + p2*(n2 + p3*(n3 + p4*n4/(1 - p5)))", "columns": (1,)},
            "holds",
        ),
        ("C95-5.2a", {"V": ("1", "mu")}, "false"),
        ("C95-5.2b", {"slope": "(df + c*(mu/R - 1)*dPsi)/mu"}, "holds"),
        ("C95-5.3a", {"r_cr": "1/f_w0 + 10**-12"}, "false"),
        ("C95-5.4a", {"eigenvalues": ("0", "-r", "r")}, "false"),
        ("C95-7.1b", {"index": "m + 1"}, "holds"),
        slow("C94-thm2", {"onset": "1.0001"}, "false"),
        slow("C94-eq5", {"value": "2"}, "false"),
        slow("C94-thm4", {"n1": "-W*E*(DB + DT)*V"}, "holds"),
        slow("C95-dlambda", {"slope": "(W*E*V)**-1"}, "holds"),
        slow("C95-rho", {"rho": "-W*(DN + DT)*V"}, "false"),
        slow("C95-thm3", {"stable_if": "rho < 0"}, "false"),
        slow("C95-gradq", {"DQ": "E*(DN + DT*Q)"}, "holds"),
        slow("C95-5.1b", {"below": "(1 + 1/mu)*(1 + sigma)*1.01"}, "false"),
        slow("C95-5.1c", {"when": "sigma > 1"}, "false"),
        slow("C95-5.1e", {"d": "1 - mu + (1 + mu)*sigma"}, "false"),
        slow("C95-5.3b", {"p2": "1/2"}, "holds"),
        slow("C95-5.4c", {"sigma": "gamma2*p + gamma1*(1 - p)"}, "false"),
        slow("C95-eq13", {"Z": "GY*V"}, "false"),
        slow("C95-7.1a", {"limit": "7.4"}, "false"),
        slow("C95-7.1d", {"rho": "q*(2 - L)/(2*L)"}, "holds"),
        slow("C95-7.1e", {"rate": "-2*L*log(p)/(g*(2 - L))"}, "holds"),
        slow("C95-7.2b", {"rho": "1/1000"}, "false"),
    ],
)
@pytest.mark.slow
def test_a_changed_formula_changes_the_verdict(id, changed, verdict):
    ((entry,),) = select([id]).values()
    assert entry(**changed).verdict == verdict


def test_the_expansion_agrees_with_a_branch_in_closed_form():
    # x' = r x/(4 (1 + 3 x)) + 3 x/4 rests at r = 1 + 3 x, where its slope is 1 - 3 x/4 + ...
    found = germ_of(Model(["x"], [["1/(4*(1 + 3*x))"]], [["3/4"]])).expansion
    assert (found.rho, found.mu1, found.dlambda) == (3, Rational(-3, 4), Rational(1, 4))
