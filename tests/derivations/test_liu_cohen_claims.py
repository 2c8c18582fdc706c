"""Liu and Cohen's verdicts follow from what is printed, and the examples are what we say."""

import mpmath
import pytest
import sympy

from derivations.frame.identities import plain
from derivations.liu_cohen_1987 import PAPER
from derivations.liu_cohen_1987.models import A, B, equilibria
from symbolic_pop import load

ENTRIES = {entry.id.removeprefix("LC87-"): entry for entry in PAPER.entries}


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "changed", "verdict"),
    [
        ("factor", {"last_row": "f[i]/f[m]*(e[i] - t[i])"}, "false"),
        ("cases", {"case_3": "exp(-g[1]*N)"}, "false"),
        ("charpoly", {"term": "f[i]*d[i]*product(e, i)*t[i]*z**(m - i)"}, "false"),
        ("perron", {"term": "f[i]"}, "false"),
        ("thm1", {"size": "c*d[i]*product(x, i)"}, "false"),
        *(
            (name, {"rising": "n[1]"}, "undecided")
            for name in ("lem1", "cor1", "cor2", "lem2", "cor3", "cor4")
        ),
        ("lem2", {"factor": "1"}, "undecided"),
        ("ineq", {"bound": "-exp(-2) + 10**-40"}, "false"),
        ("lem3", {"conclusion": "exists"}, "holds"),
        ("case2", {"conclusion": "exists"}, "holds"),
        ("case4", {"share": "d[i]*lam**(i - 1)"}, "false"),
        ("jac3", {"case_3": "diag(g)*diag(n)*one*one.T"}, "holds"),
        ("thm3", {"bound": 1.5}, "false"),
        ("ricker", {"largest_r": "2.001"}, "false"),
        slow("thm2", {"factor": "1000"}, "undecided"),
        slow("exist", {"assume": "n0 > 1/2"}, "false"),
        slow("eq24", {"term": "f[i]*d[i]*exp(-total(g, i)*N)"}, "holds"),
        slow("case3", {"share": "d[i]"}, "false"),
        slow("jac", {"case_2": "M*diag(e)*(I - G*diag(n))"}, "false"),
        slow("unique", {"factor": "exp(-3)"}, "false"),
        slow("range", {"limit": "7.39"}, "false"),
    ],
)
@pytest.mark.slow
def test_a_changed_formula_changes_the_verdict(name, changed, verdict):
    assert ENTRIES[name](**changed).verdict == verdict


def test_example_a_has_the_roots_of_its_scalar_equation():
    def balance(c):
        return 2 * mpmath.exp(-c) + 250 * mpmath.exp(-1.1 * c - 15 * c * mpmath.exp(-c)) - 1

    roots = [mpmath.findroot(balance, ends, solver="anderson") for ends in ((1, 2), (2, 3), (3, 5))]
    assert [float(e.state[0]) for e in equilibria(A.model)[0]] == pytest.approx(roots)


def test_example_b_has_three_solutions_of_its_scalar_equation():
    x1 = [2 * float(e.state[1]) for e in equilibria(B.fed(1))[0]]
    assert [mpmath.log(x) + 100 * x * mpmath.exp(-8 * x) for x in x1] == pytest.approx([0, 0, 0])


def test_example_a_is_the_catalogue_model():
    model = load("liu-cohen-counterexample")
    values = {p.symbol: p.value for p in model.parameters.values()}
    difference = plain((model.fertility + model.transition).subs(values)) - A.projection
    assert difference == sympy.zeros(3)
