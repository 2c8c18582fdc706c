"""The result of `check`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

from sympy import Expr

from symbolic_pop.algebra.formula import Evidence
from symbolic_pop.analysis.result import Result
from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model.claims.reading import Reading
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.equilibria import Equilibrium
from symbolic_pop.report.document import Document


@dataclass(frozen=True)
class Verdict:
    """What was found of one claim.

    Attributes:
        id: The claim's.
        verdict: ``holds``, ``false`` or ``undecided``.
        evidence: ``proved`` by exact algebra; ``certified`` by ball or interval arithmetic, as
            every counterexample is; ``checked`` at sample points, for an identity alone, which
            is no proof; or ``undecided``.
        reason: What the verdict rests on, in words.
        counterexample: Exact values by name: of the parameters, and unless the claim is about
            equilibria, of the states.
        functions: What each unspecified function is in the counterexample, in terms of u.
        equilibria: Those at which the claim fails there.
        left: The value there of the left side of the comparison that fails.
        right: Likewise.
        difference: left - right, to full relative accuracy however small it is.
        correct: The right `Formula`, or a tuple of them, for a quantity that was misstated.
        vacuous: Whether it is proved that nothing meets the assumptions.
    """

    id: str
    verdict: Literal["holds", "false", "undecided"]
    evidence: Evidence
    reason: str
    counterexample: Mapping[str, Expr] | None = None
    functions: Mapping[str, Expr] = field(default_factory=dict)
    equilibria: tuple[Equilibrium, ...] = ()
    left: Decimal | None = None
    right: Decimal | None = None
    difference: Decimal | None = None
    correct: Any = None
    vacuous: bool = False


@dataclass(frozen=True, repr=False, eq=False)
class Verdicts(Result):
    """A `Verdict` for each claim. Iterate over it, or index it by id or by position.

    Attributes:
        model: The model.
        claims: The verdicts, in the order of the claims.
        fixed: The parameters that were held at a value for every claim.
        warnings: One for each claim whose assumptions nothing meets.
    """

    model: Model
    claims: tuple[Verdict, ...]
    fixed: Mapping[str, Expr]
    warnings: tuple[str, ...]
    _readings: tuple[Reading, ...] = ()

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self.claims)

    def __len__(self) -> int:
        return len(self.claims)

    def __getitem__(self, key: str | int) -> Verdict:
        if not isinstance(key, str):
            return self.claims[key]
        by_id = {verdict.id: verdict for verdict in self.claims}
        if key not in by_id:
            raise InputError(f"no claim has the id {key!r}{suggestion(key, by_id)}")
        return by_id[key]

    def _document(self) -> Document:
        from symbolic_pop.analysis.claims.report import document  # it needs this class

        return document(self)
