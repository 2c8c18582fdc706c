"""The hypotheses on a single species, each judged for all nonnegative states."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import flint
from sympy import Add, Expr, Rational

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.elimination import Reduction, Sparse
from symbolic_pop.algebra.formula import Evidence
from symbolic_pop.algebra.rational import is_identically_zero
from symbolic_pop.algebra.signs import NONNEGATIVE, POSITIVE, Sign
from symbolic_pop.algebra.steps import is_undefined, size
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.theory.hypotheses import Hypothesis, Verdict, in_brief
from symbolic_pop.theory.reproduction import admissible_signs, split_of

_STATEMENTS = {
    "nonnegative": "F ≥ 0 and T ≥ 0",
    "column_sums": "column sums of T ≤ 1",
    "invertible": "(I − T)⁻¹ exists and is ≥ 0",
    "continuous": "F and T are continuous at x = 0",
    "irreducible": "F + T is irreducible",
    "primitive": "F + T is primitive at x = 0",
    "one_total": "density acts through one weighted total",
}


@dataclass(frozen=True)
class _Finding:
    verdict: Verdict
    evidence: Evidence = "proved"
    reason: str = ""


class Judge:
    """Decides the hypotheses by signs, by a search for a counterexample, and by `enclose`.

    `enclose` gives the signs that an expression takes over all states, by interval arithmetic.
    """

    def __init__(self, rates: Rates, enclose: Callable[[Expr], Sign]):
        self._rates, self._enclose = rates, enclose

    def verdicts(self) -> tuple[Hypothesis, ...]:
        """Every hypothesis. Equations alone have no F and T, and so only the last."""
        findings = {}
        if (transition := self._rates.transition) is not None:
            findings = {
                "nonnegative": self._nonnegative(),
                "column_sums": self._column_sums(transition),
                "invertible": self._invertible(transition),
                "continuous": self._continuous(),
                "irreducible": self._irreducible(),
                "primitive": self._primitive(),
            }
        findings["one_total"] = self._one_total()
        return tuple(
            Hypothesis(name, _STATEMENTS[name], found.verdict, found.evidence, found.reason)
            for name, found in findings.items()
        )

    def _all(self, claims: Sequence[tuple[str, Expr]], wanted: Sign) -> _Finding:
        """Whether each expression has the wanted sign. Its text says what a failure means."""
        rates, evidence, open_claims = self._rates, "proved", []
        for failure, expr in claims:
            if rates.signs(expr) <= wanted:
                continue
            (start,) = rates.at_origin([expr])
            if not is_undefined(start) and not rates.signs(start) & wanted:
                return _Finding("fails", "proved", f"{failure} at x = 0")
            if where := self._counterexample(expr):
                return _Finding("fails", "certified", f"{failure} at {where}")
            if self._enclose(expr) <= wanted:
                evidence = "certified"
            else:
                open_claims.append(expr)
        if not open_claims:
            return _Finding("holds", "proved" if evidence == "proved" else "certified")
        sign = " > 0" if wanted == POSITIVE else " ≥ 0"
        needs = [in_brief(expr, rates) + sign for expr in open_claims[:3] if size(expr) <= 30]
        needs = [need for need in needs if not need.startswith("an expression")]
        more = ", ..." if len(open_claims) > len(needs) else ""
        reason = f"it needs {', '.join(needs)}{more}" if needs else "it depends on the parameters"
        return _Finding("undecided", "undecided", reason)

    def _counterexample(self, expr: Expr) -> str | None:
        """A state at which the expression is negative, if every parameter in it has a value."""
        rates = self._rates
        try:
            tape = Tape([expr], rates.states, rates.steps)
        except UndecidedError:
            return None
        rng, count = random.Random(0), len(rates.states)
        for exponent in (0, 1, -1, 2, -2, 3, -3, 4, 6, -6, 9, 15):
            for trial in range(4):
                shape = [rng.choice((0, 1, 2, 5)) if trial else 1 for _ in range(count)]
                state = [k * Rational(10) ** exponent for k in shape]
                with flint.ctx.workprec(128):
                    if tape.run(BALLS, map(BALLS.number, state))[0] < 0:
                        used = rates.steps.inputs([expr])
                        pairs = zip(rates.states, state, strict=True)
                        return ", ".join(f"{x} = {float(v):g}" for x, v in pairs if x in used)
        return None

    def _nonnegative(self) -> _Finding:
        rates = self._rates
        claims = [
            (f"the rate from {rates.states[j]} to {rates.states[i]} is negative", entry)
            for matrix in split_of(rates)
            for (i, j), entry in matrix.items()
        ]
        return self._all(claims, NONNEGATIVE)

    def _losses(self, transition: Sparse) -> list[Expr]:
        columns: list[list[Expr]] = [[] for _ in self._rates.states]
        for (_, j), entry in transition.items():
            columns[j].append(entry)
        losses = [1 - Add(*column) for column in columns]
        return [0 * loss if is_identically_zero(loss) else loss for loss in losses]

    def _column_sums(self, transition: Sparse) -> _Finding:
        rates = self._rates
        claims = [
            (f"column {j + 1} of T (stage {rates.states[j]}) sums to more than 1", loss)
            for j, loss in enumerate(self._losses(transition))
        ]
        return self._all(claims, NONNEGATIVE)

    def _invertible(self, transition: Sparse) -> _Finding:
        rates = self._rates
        if all(rates.signs(entry) <= NONNEGATIVE for entry in transition.values()):
            losses = [rates.signs(loss) for loss in self._losses(transition)]
            mortal = [j for j, loss in enumerate(losses) if loss == POSITIVE]
            backward = [(j, i) for i, j in rates.signs.positive_places(transition)]
            everyone = len(graphs.distances(mortal, backward)) == len(losses)
            if everyone and all(loss <= NONNEGATIVE for loss in losses):
                return _Finding("holds")
        pivots = Reduction(transition, rates.nodes, rates.steps).pivots
        claims = [
            (f"stage {rates.states[k]} persists without births", q) for k, q in pivots.items()
        ]
        return self._all(claims, POSITIVE)

    def _continuous(self) -> _Finding:
        rates, entries = self._rates, [e for part in split_of(self._rates) for e in part.values()]
        if any(map(is_undefined, rates.at_origin(entries))):
            return _Finding("undecided", "undecided", "no limit of a rate was found there")
        switches = rates.at_origin(rates.switches(entries, kinks=False))
        if any(is_undefined(switch) or switch == 0 for switch in switches):
            return _Finding("undecided", "undecided", "a rate changes its formula there")
        return _Finding("holds")

    def _unreached(self, edges: graphs.Edges) -> str | None:
        rates = self._rates
        parts = graphs.classes(rates.nodes, edges)
        if len(parts) == 1:
            return None
        return f"no path leads from {rates.states[parts[-1][0]]} to {rates.states[parts[0][0]]}"

    def _irreducible(self) -> _Finding:
        rates = self._rates
        if gap := self._unreached(rates.projection):
            return _Finding("fails", "proved", gap)
        if gap := self._unreached(rates.matrix_at_origin(rates.projection)):
            return _Finding("fails", "proved", f"at x = 0 {gap}")
        if not self._unreached(rates.signs.positive_places(rates.projection)):
            return _Finding("holds")
        claims = [("", entry) for (i, j), entry in rates.projection.items() if i != j]
        found = self._all(claims, POSITIVE)
        if found.verdict == "fails":
            return _Finding("undecided", "undecided", "a rate is not positive at every state")
        return found

    def _primitive(self) -> _Finding:
        rates = self._rates
        inherent = rates.matrix_at_origin(rates.projection)
        if any(map(is_undefined, inherent.values())):
            return _Finding("undecided", "undecided", "a rate has no limit at x = 0")
        if self._unreached(inherent):
            return _Finding("fails", "proved", "it is reducible")
        if (period := graphs.period(rates.nodes, inherent)) != 1:
            return _Finding(
                "fails", "proved", f"its period is {period}" if period else "it is zero"
            )
        for signs, proviso in ((rates.signs, False), (admissible_signs(rates), True)):
            edges = signs.positive_places(inherent)
            if not self._unreached(edges) and graphs.period(rates.nodes, edges) == 1:
                if proviso:
                    return _Finding("undecided", "undecided", "it holds if the rates are positive")
                return _Finding("holds")
        return _Finding("undecided", "undecided", "a rate at x = 0 is not shown to be positive")

    def _one_total(self) -> _Finding:
        totals = self._rates.total_symbols
        if len(totals) == 1:
            return _Finding("holds", "proved", f"it is {totals[0]}")
        names = ", ".join(map(str, totals[:6])) + (", ..." if totals[6:] else "")
        return _Finding("fails", "proved", f"it acts through {names}" if totals else "it is absent")
