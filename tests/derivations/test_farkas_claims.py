"""Farkas's verdicts follow from what is printed, and the examples are what we say."""

import mpmath
import pytest

from derivations.farkas import PAPER
from derivations.farkas.integrals import Quadrature
from derivations.farkas.models import RISING_FERTILITY, E, root

ENTRIES = {entry.id.removeprefix("F-"): entry for entry in PAPER.entries}


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "changed", "verdict"),
    [
        ("eq1.2", {"survival": "exp(-a*mu(a))"}, "false"),
        ("lin", {"losses": "mu*u"}, "false"),
        ("lin", {"births": "beta*u - p*dbeta"}, "false"),
        ("Kn", {"entry": "A1*Abar + (A2 - 1)*(A - delta)"}, "false"),
        ("thm2.2", {"limit": "(-1)**n"}, "holds"),
        ("rem2.4", {"unstable_if": "R11*R22 > R12*R21"}, "false"),
        ("pos", {"conditions": ("Pmu < 0", "beta + Pbeta >= 0")}, "undecided"),
        ("eq2.28", {"feels": "j >= i - 1"}, "false"),
        ("eq2.29", {"conclusion": "slope <= 1"}, "undecided"),
        ("eq2.30", {"second": "-P*beta_j >= 0"}, "undecided"),
        ("thm2.6-ageless", {"root_of_factor": "-P*beta_j"}, "false"),
        slow("eq1.3", {"integrand": "a*beta*pi"}, "false"),
        slow("K2n", {"A": "b*exp(-z*a)*pi*W"}, "false"),
        slow("thm2.1", {"stable_if": "re(z) < 0.01"}, "false"),
        slow("eq2.19", {"entry": "R_j"}, "false"),
        slow("thm2.3", {"unstable_if": "det > 0"}, "false"),
        slow("rem2.5", {"conclusion": "im(z) > 0"}, "false"),
        slow("thm2.6", {"own": ("mu_j > 0",)}, "undecided"),
        slow("rem2.7", {"unstable_if": "R_i < 0"}, "false"),
        slow("thm2.6-mended", {"kernel": "pi*(beta - b*C)"}, "false"),
    ],
)
@pytest.mark.slow
def test_a_changed_formula_changes_the_verdict(name, changed, verdict):
    assert ENTRIES[name](**changed).verdict == verdict


def test_the_quadrature_gives_a_known_closed_form():
    z = 0.3 + 2j
    expected = -0.4 / (z + 1) + 0.9 / (z + 1) ** 2 - 1
    assert Quadrature(RISING_FERTILITY).K(z)[0, 0] == pytest.approx(expected, abs=1e-10)


def test_the_root_of_the_counterexample_solves_the_renewal_equation():
    def transform(weight, z):
        def term(a):
            survival = mpmath.exp(-2.01 * a) * mpmath.cosh(20) / mpmath.cosh(2 * a - 20)
            return weight(a) * survival * mpmath.exp(-z * a)

        return mpmath.quad(term, [0, 4, 6, 8, 10, 12, 25])

    def fertility(a):
        return 30 * mpmath.exp(-16 * (a - 6) ** 2)

    z, R0 = root(E), transform(fertility, 0)
    crowding = (1 - 1 / R0) * transform(lambda a: 1, z) / transform(lambda a: 1, 0)
    assert z.real > 0
    assert abs(transform(fertility, z) / R0 - crowding - 1) < 1e-10
