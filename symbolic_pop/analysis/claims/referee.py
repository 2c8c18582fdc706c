"""From a claim to its verdict: attack it, try to prove it, and attack what is left."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

from sympy import Expr

from symbolic_pop.algebra.formula import typesettable
from symbolic_pop.algebra.inequalities import cancelled
from symbolic_pop.algebra.steps import size
from symbolic_pop.analysis.claims.arguments import MOST_CLASSES, prove
from symbolic_pop.analysis.claims.attack import Attack
from symbolic_pop.analysis.claims.examination import Refutation
from symbolic_pop.analysis.claims.instances import instances
from symbolic_pop.analysis.claims.problem import Problem, forms_of
from symbolic_pop.analysis.claims.proof import Proof, first_cases, implies
from symbolic_pop.analysis.claims.verdicts import Verdict
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.claims.conditions import Comparison, all_of, any_of, comparisons, opposite
from symbolic_pop.numeric.claims.agreement import DIGITS, POINTS

_METHODS = {"monotonicity": "monotonicity", "subdivision": "subdivision in interval arithmetic"}
_FAILURES = {
    "stable": "a positive equilibrium has an eigenvalue outside the unit circle",
    "unstable": "a positive equilibrium has every eigenvalue inside the unit circle",
    "unique": "there are {count} positive equilibria or more",
    "exists": "there is no positive equilibrium",
    "no_equilibrium": "there is a positive equilibrium",
}


class _Target:
    """The problem with particular functions in place of the unspecified ones, if it has any."""

    def __init__(self, problem: Problem, functions: dict[str, Expr]):
        self.problem, self.functions, self.attack = problem, functions, Attack(problem)


class Referee:
    """Decides one problem."""

    def __init__(self, problem: Problem):
        self._problem, self._id = problem, problem.reading.id
        self._doubt = ""

    @cached_property
    def _targets(self) -> list[_Target]:
        problem, found = self._problem, []
        if not problem.model.functions:
            return [_Target(problem, {})]
        for model, reading, functions in instances(problem.model, problem.reading):
            with suppress(UndecidedError):
                found.append(_Target(Problem(reading, forms_of(model)), functions))
        return found

    def verdict(self) -> Verdict:
        """`holds` needs a proof, and a certified point that meets the assumptions."""
        problem = self._problem
        if problem.at_equilibrium and problem.box.keys() == set(problem.model.states):
            found = self._at_the_values()
        else:
            found = self._attacked(lambda target: target.attack.by_search(not problem.is_identity))
        if found:
            return found
        proof = prove(problem)
        doubtful = not proof.complete or proof.evidence == "checked"
        if doubtful and (found := self._attacked(lambda target: self._pressed(target, proof))):
            return found
        if not self._is_met():
            vacuous = implies(problem, any_of(), problem.needs_an_equilibrium).complete
            return self._vacuous() if vacuous else self._unmet(proof)
        if proof.complete:
            return Verdict(self._id, "holds", proof.evidence, self._grounds(proof))
        tried = sum(target.attack.tried for target in self._targets)
        searched = f" among {tried:,} points" if tried else ""
        reason = f"no counterexample was found{searched}, and no proof"
        advice = proof.obstacle or "narrower ranges or fixed parameters may decide it"
        return Verdict(self._id, "undecided", "undecided", self._doubt or f"{reason}: {advice}")

    def _at_the_values(self) -> Verdict | None:
        """With every parameter fixed, the equilibria can be listed."""
        found = self._attacked(lambda target: target.attack.examine({}).refutation)
        if found or self._problem.model.functions:
            return found
        finding = self._targets[0].attack.examine({})
        self._doubt = finding.doubt
        if not finding.settled:
            return None
        reason = "every parameter is fixed, and the equilibria were enclosed in balls"
        return Verdict(self._id, "holds", "certified", reason) if finding.met else self._vacuous()

    def _attacked(self, attempt: Callable[[_Target], Refutation | None]) -> Verdict | None:
        for target in self._targets:
            with suppress(UndecidedError):
                if refutation := attempt(target):
                    return self._refuted(target, refutation)
        return None

    def _pressed(self, target: _Target, proof: Proof) -> Refutation | None:
        """The cases that a proof leaves open show where a small region of failure would be."""
        problem, attack, cases = target.problem, target.attack, proof.open
        if problem.counts_equilibria:
            cases = first_cases(problem, all_of(), balanced=False, most=2)
        elif problem is not self._problem and len(problem.rates.nodes) > MOST_CLASSES:
            cases = []
        elif problem is not self._problem:
            cases = first_cases(problem, opposite(problem.sufficient), problem.at_equilibrium, 8)
        return attack.by_probes(cases) or (attack.by_search() if problem.is_identity else None)

    def _is_met(self) -> bool:
        """Whether a point is certified to meet the assumptions, so the claim says something."""
        for target in self._targets:
            problem, attack = target.problem, target.attack
            with suppress(UndecidedError):
                if attack.examine.met or attack.is_met(
                    first_cases(problem, all_of(), problem.needs_an_equilibrium, 4)
                ):
                    return True
        return False

    def _subject(self) -> str:
        return (
            "positive equilibrium" if self._problem.needs_an_equilibrium else "point in the ranges"
        )

    def _vacuous(self) -> Verdict:
        reason = f"no {self._subject()} meets the assumptions, so the claim says nothing"
        return Verdict(self._id, "undecided", "undecided", reason, vacuous=True)

    def _unmet(self, proof: Proof) -> Verdict:
        reason = f"no {self._subject()} was found that meets the assumptions and gives it a value"
        reason += "; it holds if there is one" if proof.complete else ""
        return Verdict(self._id, "undecided", "undecided", reason)

    def _grounds(self, proof: Proof) -> str:
        problem = self._problem
        if proof.evidence == "checked":
            reason = (
                f"the difference is analytic, and is 0 to {DIGITS} digits at {POINTS} random "
                "points; this is a sample, not a proof"
            )
        elif proof.theorem:
            reason = proof.theorem
        else:
            what = {
                "stable": "every Jury condition is positive",
                "unstable": "a Jury condition is negative",
                "no_equilibrium": "the equilibrium equations have no positive solution",
                "": "the two sides are equal" if problem.is_identity else "no point breaks it",
            }[problem.word]
            methods = [words for key, words in _METHODS.items() if key in proof.methods]
            signs = [] if problem.is_identity and not proof.methods else ["signs"]
            *others, last = ["exact algebra", *signs, *methods]
            reason = f"{what}, by {', '.join(others)}{' and ' if others else ''}{last}"
        domain = "; ".join(self._domain())
        return f"{reason}. Its quantities have a meaning only where {domain}" if domain else reason

    def _domain(self) -> Iterator[str]:
        steps = self._problem.steps
        for part in self._problem.domain[:6]:
            written = steps.unfold(part.left, 30, steps.pinned)
            yield "the lifetime is finite" if written is None else str(replace(part, left=written))

    def _refuted(self, target: _Target, found: Refutation) -> Verdict:
        problem, failed = target.problem, None
        values = {
            name: p.value for name, p in problem.model.parameters.items() if p.value is not None
        }
        values |= {problem.names[symbol]: value for symbol, value in found.values.items()}
        ordered = {name: values[name] for name in problem.names.values() if name in values}
        reason = _FAILURES.get(problem.word, "it fails").format(count=len(found.equilibria))
        if found.failed is not None:
            failed = list(comparisons(self._problem.reading.conclusion))[found.failed]
            reason = f"{opposite(failed)}" if size(failed.gap) < 60 else "the comparison fails"
        left, right, difference = found.sides or (None,) * 3
        return Verdict(
            *(self._id, "false", "certified", f"at the counterexample, {reason}"),
            *(MappingProxyType(ordered), MappingProxyType(target.functions), found.equilibria),
            *(left, right, difference, self._correct(failed) if problem.is_identity else None),
        )

    def _correct(self, failed: Comparison | None) -> Any:
        """The formula of `derive` for the quantity, or else the left side worked out."""
        problem, reading = self._problem, self._problem.reading
        forms, total = problem.forms, problem.rates.total
        left = None if failed is None or problem.model.functions else problem.resolved(failed.left)
        with suppress(UndecidedError):
            if problem.at_equilibrium and total and left == total.symbol:
                with suppress(UndecidedError):
                    roots = forms["w_star"]
                    return typesettable(roots) if roots[1:] else roots[0]
            if reading.subject and reading.subject.key != "lambda0":
                found = forms[reading.subject.key]
                for position in reading.subject.entry:
                    found = found[position]
                return typesettable(found)
            if problem.at_equilibrium and left in problem.model.states:
                return forms["equilibrium"][problem.model.states.index(left)]
            if left is not None and reading.quantities:
                return replace(
                    forms.formula(cancelled(left, problem.rates.signs)), evidence="proved"
                )
        return None
