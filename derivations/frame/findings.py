"""Computed steps, and the verdict that follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from symbolic_pop import Verdicts

Evidence = Literal["proved", "certified", "checked", "cited", "notation", "estimate", "undecided"]
Outcome = Literal["holds", "false", "misprint", "undecided"]

_STRONGEST_FIRST = ("proved", "certified", "checked", "cited", "notation", "estimate", "undecided")


@dataclass(frozen=True)
class Step:
    """A statement, and what a computation made of it.

    Attributes:
        text: The statement with its scope, such as the sizes or the number of samples.
        holds: None if the computation did not decide it.
        evidence: What the outcome rests on.
        counterexample: Values at which it fails, as text by name.
    """

    text: str
    holds: bool | None
    evidence: Evidence
    counterexample: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Finding:
    """What became of one claim. Make it with `judge` or `notation`.

    Attributes:
        verdict: It follows from the steps.
        evidence: That of the refutation, or else the weakest among the steps.
        tests: The steps that test what is printed.
        support: The steps that the argument needs besides, or that establish the correction.
        correct: What is right, if the print is not.
        cited: The theorem that is taken on trust, if any.
        scan: Where the scanned copy, and not the paper, may be at fault.
        note: The argument in words, a second reading, or what goes beyond the paper.
    """

    verdict: Outcome
    evidence: Evidence
    tests: tuple[Step, ...] = ()
    support: tuple[Step, ...] = ()
    correct: str = ""
    cited: str = ""
    scan: str = ""
    note: str = ""

    @property
    def counterexample(self) -> Mapping[str, str]:
        """That of the first test to fail with one."""
        return next((test.counterexample for test in self.tests if test.counterexample), {})

    @property
    def is_erratum(self) -> bool:
        """Whether something in print needs mending, even if the claim as a whole stands."""
        return self.verdict in ("false", "misprint") or bool(self.correct)


def step(
    text: str,
    outcome: Any,
    evidence: Evidence | None = None,
    counterexample: Mapping[str, Any] | None = None,
) -> Step:
    """Record a computation.

    Args:
        text: The statement that was tested.
        outcome: What `check` returned, all of which must hold, or one of its verdicts; these bring
            their own evidence and counterexample. Or a truth value, or None for undecided.
        evidence: Needed with a truth value. With verdicts it can only weaken theirs, as when
            they are about a sample of models.
        counterexample: Kept only if the statement fails.
    """
    values = dict(counterexample or {})
    holds: bool | None
    if hasattr(outcome, "verdict"):
        outcome = [outcome]
    if isinstance(outcome, Verdicts | list | tuple):
        verdicts = list(outcome)
        refuted = next((found for found in verdicts if found.verdict == "false"), None)
        if refuted is not None:
            functions = {f"{name}(u)": rate for name, rate in refuted.functions.items()}
            values = {**values, **(refuted.counterexample or {}), **functions}
            holds, evidence = False, refuted.evidence
        else:
            decided = all(found.verdict == "holds" for found in verdicts)
            holds = True if verdicts and decided else None
            evidence = _weakest([evidence or "proved", *(found.evidence for found in verdicts)])
    elif evidence is None:
        raise TypeError(f"the step {text!r} needs its evidence")
    else:
        holds = None if outcome is None else bool(outcome)
    if holds is None:
        return Step(text, None, "undecided")
    shown = {} if holds else {name: str(value) for name, value in values.items()}
    return Step(text, holds, evidence, shown)


def judge(
    *tests: Step,
    support: Sequence[Step] = (),
    slip: bool = False,
    correct: str = "",
    cited: str = "",
    scan: str = "",
    note: str = "",
) -> Finding:
    """The verdict on a claim: it holds if every test of the print does, and is false if one fails.

    Args:
        tests: Steps that test what is printed.
        support: Steps that must hold for any verdict to stand: that a counterexample meets the
            hypotheses, say, or that the correction is right. Otherwise it is undecided.
        slip: Whether a failure is a slip that leaves the paper's argument intact, and so is
            called a misprint.
        correct: What is right. With a claim that holds, it lists a lesser slip in the errata.
        cited: A theorem on which the claim rests; a claim that holds is then labelled cited.
        scan: Where the scanned copy may be at fault.
        note: Anything else that the reader needs.
    """
    if not tests:
        raise TypeError("a verdict needs at least one test")
    failed = [test for test in tests if test.holds is False]
    verdict: Outcome = "undecided"
    evidence: Evidence = "undecided"
    if all(needed.holds for needed in support):
        if failed:
            verdict, evidence = "misprint" if slip else "false", failed[0].evidence
        elif all(test.holds for test in tests):
            verdict = "holds"
            evidence = "cited" if cited else _weakest([s.evidence for s in (*tests, *support)])
    return Finding(verdict, evidence, tests, tuple(support), correct, cited, scan, note)


def notation(correct: str, *, scan: str = "", note: str = "") -> Finding:
    """A slip of notation, with nothing to compute."""
    return Finding("misprint", "notation", correct=correct, scan=scan, note=note)


def _weakest(words: Sequence[Evidence]) -> Evidence:
    return max(words, key=_STRONGEST_FIRST.index)
