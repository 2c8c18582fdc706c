"""The hypotheses H1 to H4 of Cushing (1995), and what his Theorems 4 and 5 make of them."""

from collections.abc import Sequence
from decimal import Decimal

from symbolic_pop.analysis.community.attractors import LongRun
from symbolic_pop.analysis.community.records import CoexistenceBranch
from symbolic_pop.numeric.community.growth import Perron
from symbolic_pop.numeric.spectrum import Stability
from symbolic_pop.theory.hypotheses import Hypothesis, Verdict

_STATEMENTS = {
    "H1": "the residents' equilibrium is positive, and their Jacobian has no eigenvalue 1",
    "H2": "the invader's n is a simple, strictly dominant eigenvalue, with V > 0",
    "H3": "the residents' equilibrium is linearly stable",
    "H4": "at n = 1, the invader's F + T has 1 as its strictly dominant eigenvalue",
}
Numbers = tuple[Decimal, ...]


def _judged(name: str, verdict: Verdict = "holds", reason: str = "") -> Hypothesis:
    certain = verdict != "undecided"
    return Hypothesis(
        name, _STATEMENTS[name], verdict, "certified" if certain else "undecided", reason
    )


def on_the_residents(run: LongRun) -> tuple[Hypothesis, Hypothesis]:
    """H1 and H3."""
    h1 = _judged("H1")
    if not run.path.all():
        h1 = _judged("H1", "fails", "a resident class is empty")
    elif run.determinant is None:
        h1 = _judged("H1", "undecided", "there is no one Jacobian")
    elif not run.determinant:
        exact = run.determinant.as_tuple().exponent == 0
        h1 = _judged("H1", "fails" if exact else "undecided", "det(I − J) is 0 to all digits")
    h3 = {
        "stable": _judged("H3"),
        "unstable": _judged("H3", "fails", "it is unstable"),
        "undecided": _judged("H3", "undecided", "linearisation does not decide it"),
    }
    return h1, h3[run.stability]


def on_the_invader(perron: Perron) -> tuple[Hypothesis, Hypothesis]:
    """H2 and H4. W may have zeros, as it has for every class that is sterile."""
    h2, h4 = _judged("H2"), _judged("H4")
    if perron.generations > 1:
        h2 = _judged("H2", "fails", f"the newborn classes alternate, in {perron.generations} turns")
    elif not perron.complete:
        h2 = _judged("H2", "fails", "a class of the invader is never reached, so V has a zero")
    if perron.period > 1:
        h4 = _judged("H4", "fails", f"it is imprimitive, with period {perron.period}")
    return h2, h4


def without_perron(reason: str, certain: bool) -> tuple[Hypothesis, Hypothesis]:
    """H2 and H4, where no simple dominant eigenvalue was found."""
    verdict: Verdict = "fails" if certain else "undecided"
    return _judged("H2", verdict, reason), _judged("H4", verdict, reason)


def sloping(rho: Decimal, vector: Numbers, tangent: Numbers, h3: str, h4: str) -> CoexistenceBranch:
    """The branch for ρ ≠ 0. For ρ < 0 an eigenvalue exceeds 1, whatever H3 and H4 say."""
    stability: Stability = "unstable"
    note = "it inherits the residents' instability" if h3 == "fails" else ""
    if rho > 0 and h3 != "fails":
        open_ = [name for name, verdict in (("H3", h3), ("H4", h4)) if verdict != "holds"]
        stability = "undecided" if open_ else "stable"
        note = f"without {' and '.join(open_)}, ρ > 0 does not make it stable" if open_ else ""
    return CoexistenceBranch(
        "forward" if rho > 0 else "backward", stability, "certified", rho, vector, tangent, note
    )


def vertical(vector: Numbers, invader: str, rivals: Sequence[str], h3: str) -> CoexistenceBranch:
    """The branch where the invader has no limiting factor of its own."""
    factors = f"{len(rivals)} limiting factors" if rivals[1:] else "one limiting factor"
    note = (
        f"competitive exclusion: {', '.join(rivals)} and {invader} share {factors}, so they rest "
        f"together only at one exact fertility of {invader}"
    )
    stability: Stability = "unstable" if h3 == "fails" else "undecided"
    return CoexistenceBranch("vertical", stability, "proved", Decimal(0), vector, note=note)


def degenerate(vector: Numbers, rho: Decimal, exact: bool) -> CoexistenceBranch:
    """The branch where ρ is 0, or cannot be told from it."""
    if exact:
        note = "ρ = 0, so terms of higher order decide"
        return CoexistenceBranch("degenerate", "undecided", "certified", rho, vector, note=note)
    note = "ρ is 0 to all the digits that were tried, but the branch is not shown to be vertical"
    return CoexistenceBranch("undecided", "undecided", "undecided", rho, vector, note=note)
