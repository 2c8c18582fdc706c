"""Theorems, their hypotheses, and the models that no theorem could apply to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sympy import Expr

from symbolic_pop.algebra.elimination import Reduction
from symbolic_pop.algebra.formula import Evidence
from symbolic_pop.algebra.signs import NEGATIVE, NONPOSITIVE, ZERO
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import InputError
from symbolic_pop.model.rates import Rates

Verdict = Literal["holds", "fails", "undecided"]


@dataclass(frozen=True)
class Hypothesis:
    """A condition that a theorem needs, and whether the model meets it.

    Attributes:
        name: A short key, such as ``nonnegative`` or ``irreducible``.
        statement: The condition in words.
        verdict: ``holds``, ``fails`` or ``undecided``.
        evidence: What the verdict rests on.
        reason: Where it fails, or what is missing to decide it.
    """

    name: str
    statement: str
    verdict: Verdict
    evidence: Evidence
    reason: str = ""


@dataclass(frozen=True)
class Theorem:
    """A result, and whether the model meets its hypotheses.

    Attributes:
        name: A short key, such as ``extinction`` or ``sign_test``.
        statement: What it says.
        source: Where it is proved, or by what argument.
        applies: True or False; None if that is undecided.
        missing: The names of the hypotheses that fail or are undecided.
        reason: For a verdict on all orbits, what was proved, or the first thing that was not.
        conclusion: For a theorem on one equilibrium, the stability that follows if it applies.
        hypotheses: For such a theorem too, each `Hypothesis` with its verdict there.
    """

    name: str
    statement: str
    source: str
    applies: bool | None
    missing: tuple[str, ...] = ()
    reason: str = ""
    conclusion: Literal["stable", "unstable", "undecided"] | None = None
    hypotheses: tuple[Hypothesis, ...] | None = None


def resting_on(hypotheses: Sequence[Hypothesis], name: str, statement: str, source: str) -> Theorem:
    """The theorem, which applies if all these hypotheses hold."""
    missing = tuple(h.name for h in hypotheses if h.verdict != "holds")
    fails = any(h.verdict == "fails" for h in hypotheses)
    return Theorem(name, statement, source, False if fails else None if missing else True, missing)


# Their proofs use the column sums of T only to invert I - T.
_THEOREMS = {
    "trivial_stability": (
        "x = 0 is stable if n0 < 1, unstable if n0 > 1",
        "Cushing 1994, Theorem 3",
        "continuous",
    ),
    "bifurcation": (
        "positive equilibria branch off at n0 = 1",
        "Cushing 1995, Theorem 1",
        "continuous",
        "irreducible",
    ),
    "branch_stability": (
        "that branch starts stable if ρ > 0, unstable if ρ < 0",
        "Cushing 1995, Theorem 3",
        "continuous",
        "primitive",
    ),
    "slope_test": (
        "n′(w) > 0 means unstable",
        "Zhou & Cushing 1998, Theorem 1",
        "irreducible",
        "one_total",
    ),
}


def theorems(hypotheses: Sequence[Hypothesis]) -> tuple[Theorem, ...]:
    """The theorems on a single species, each with whether it applies."""
    found = []
    for name, (statement, source, *more) in _THEOREMS.items():
        needed = [h for h in hypotheses if h.name in ("nonnegative", "invertible", *more)]
        found.append(resting_on(needed, name, statement, source))
    return tuple(found)


def refuse_impossible(rates: Rates) -> None:
    """Raise `InputError` for a negative or undefined rate, or a stage that nobody leaves."""
    if rates.fertility is None or rates.transition is None:
        for state, expr in zip(rates.states, rates.update, strict=True):
            if is_undefined(expr):
                raise InputError(f"equations {state}: it has no real value at these parameters")
        return
    for name, matrix in (("fertility", rates.fertility), ("transition", rates.transition)):
        inherent = rates.matrix_at_origin(matrix)
        for (i, j), entry in matrix.items():
            place = f"{name} row {i + 1}, column {j + 1} ({rates.states[j]} to {rates.states[i]})"
            if is_undefined(entry):
                raise InputError(f"{place}: it has no real value at these parameters")
            start = inherent.get((i, j), entry)
            if rates.signs(start) == NEGATIVE or rates.signs(entry) == NONPOSITIVE:
                worst = start if rates.signs(start) == NEGATIVE else entry
                raise InputError(f"{place}: the rate {in_brief(worst, rates)} is negative")
    for k, pivot in Reduction(rates.transition, rates.nodes, rates.steps).pivots.items():
        if rates.signs(pivot) == ZERO:
            raise InputError(
                f"transition column {k + 1}: I − T is singular, because nobody who reaches stage "
                f"{rates.states[k]} ever dies, so n0 is infinite"
            )
        if rates.signs(pivot) <= NONPOSITIVE:
            return


def in_brief(expr: Expr, rates: Rates) -> str:
    """The expression for a message."""
    written = rates.steps.unfold(expr, 30, rates.steps.pinned)
    if written is not None and written.is_Rational and written.q > 1:
        return f"{float(written):.6g}"
    return "an expression" if written is None else as_text(written)
