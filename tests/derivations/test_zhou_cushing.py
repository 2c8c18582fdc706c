"""Zhou and Cushing (1998): verdicts follow the print, and the exact arithmetic is right."""

import numpy as np
import pytest
from sympy import Matrix, Rational, zeros

from derivations.zhou_cushing_1998 import PAPER
from derivations.zhou_cushing_1998.cofactors import (
    by_patterns,
    irreducible_patterns,
    spanning_trees,
)
from derivations.zhou_cushing_1998.ensembles import IRREDUCIBLE, NORMAL, USHER, sample
from derivations.zhou_cushing_1998.indexed import in_model_grammar, relations
from derivations.zhou_cushing_1998.large_n0 import meets_condition_30
from derivations.zhou_cushing_1998.local import Local
from derivations.zhou_cushing_1998.schur_cohn import linear_stability
from derivations.zhou_cushing_1998.trials import at_random, gaps

ENTRIES = {entry.id.removeprefix("ZC98-"): entry for entry in PAPER.entries}


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


def doubles(matrix):
    return np.array(matrix.to_Matrix(), dtype=float)


def radius(matrix):
    return max(abs(np.linalg.eigvals(matrix)))


@pytest.mark.parametrize(
    ("name", "changed", "verdict"),
    [
        ("eq11", {"partial": "uh/ux"}, "false"),
        ("eij", {"denominator": "prod(1 - T[k, k], k, j, i)"}, "holds"),
        ("signs", {"determinant_below": "0", "n_prime_below": "0"}, "holds"),
        ("thm1", {"hypothesis": "n_prime < 0"}, "false"),
        ("ex1", {"statement": "s[i, i] < 0"}, "false"),
        ("rem1", {"eigenvalue": "-1"}, "false"),
        ("cor1-identity", {"norm": "n_prime*x[0]/N[0, 0]"}, "holds"),
        ("5.3b", {"conclusion": "unstable"}, "undecided"),
        ("sec6", {"gradient": ("1/5", "1/3")}, "false"),
        ("lambda", {"multiple": "uFx/ux*(1 + 10^-40)"}, "false"),
        ("trees", {"weight": "A[k, l]"}, "false"),
        slow("eq32", {"determinant": "-w*s[1, 1]*uFx*n_prime/(x[0]*u[0])"}, "false"),
        slow("thm3", {"if_n_falls": "unstable"}, "false"),
        slow("ex3c", {"least_fertility": "1/10"}, "holds"),
        slow("ex5b", {"statement": "w > 1"}, "holds"),
        slow("ex6", {"strength_below": "3/s"}, "false"),
        slow("5.2a", {"root": "w > 0"}, "holds"),
    ],
)
@pytest.mark.slow
def test_a_changed_print_changes_the_verdict(name, changed, verdict):
    assert ENTRIES[name](**changed).verdict == verdict


def test_statements_are_written_out_for_each_index():
    found = relations("x[i] == l[i]*df(w) for 0 < i", 2, {"l": "prod(p[k], k, 0, i - 1)"})
    assert list(map(in_model_grammar, found)) == ["x1 == f'(w)*p0", "x2 == f'(w)*p0*p1"]
    with pytest.raises(ValueError, match="no equation"):
        relations("x[i]", 1)


@pytest.mark.parametrize("kind", [IRREDUCIBLE, USHER, NORMAL], ids=lambda kind: kind.name)
def test_random_models_meet_the_hypotheses_and_agree_with_floating_point(kind):
    for model in sample(kind):
        F, T, dF, dT, x, J = map(doubles, (model.F, model.T, model.dF, model.dT, model.x, model.J))
        assert F.min() >= 0 and T.min() >= 0 and x.min() > 0 and T.sum(axis=0).max() < 1
        assert (F + T) @ x == pytest.approx(x)

        eye, shift = np.eye(len(x)), 1e-6
        up, down = (radius(np.linalg.solve(eye - T - d * dT, F + d * dF)) for d in (shift, -shift))
        ((top, bottom, _),) = gaps("n_prime == 0", model)
        assert float(top / bottom) == pytest.approx((up - down) / (2 * shift), abs=1e-6)
        if abs(radius(J) - 1) > 1e-9:
            assert linear_stability(model) == ("stable" if radius(J) < 1 else "unstable")


def test_the_samples_include_reducible_models():
    assert any(not model.F[0, model.m].element for model in sample(USHER))
    assert any(0 in model.u.to_Matrix() for model in sample(NORMAL))


def test_weak_density_dependence_does_not_stabilise_a_periodic_model():
    # Ebenman's model with s = 1/2: stable for weak dependence exactly when alpha < s.
    def ebenman(alpha):
        F, T = Matrix([[0, 2], [0, 0]]), Matrix([[0, 0], [Rational(1, 2), 0]])
        return Local.of(F, T, -10 * F, zeros(2), Matrix([2, 1]), Matrix([alpha, 1]))

    assert linear_stability(ebenman(0)) == "unstable"
    assert linear_stability(ebenman(0), weak=True) == "stable"
    assert linear_stability(ebenman(1), weak=True) == "unstable"
    assert linear_stability(ebenman(Rational(1, 2)), weak=True) == "undecided"


def test_graphs_are_counted_as_published():
    # Strongly connected labelled digraphs, and Cayley's n^(n - 2).
    assert [len(irreducible_patterns(size)) for size in (2, 3, 4)] == [1, 18, 1606]
    assert [len(list(spanning_trees(0, size))) for size in (2, 3, 4, 5)] == [1, 3, 16, 125]


def test_what_is_not_shown_stays_undecided():
    assert by_patterns("A[0, 1] > 0", 3).holds is None
    assert by_patterns("s[0, 0] > s[1, 1]", 3).holds is None
    assert at_random("stable", IRREDUCIBLE, assume="w < 0").holds is None


def test_condition_30_needs_f_to_vanish():
    assert meets_condition_30("exp(-w)").holds
    assert not meets_condition_30("1/2 + exp(-w)/2").holds
