"""The Formula: one object that feeds text, LaTeX, JSON, code and every kind of arithmetic."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from sympy import Expr, Symbol

from symbolic_pop.algebra.latex import Notation, as_latex
from symbolic_pop.algebra.special import in_plain_sympy
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import TooLargeError

Evidence = Literal["proved", "certified", "checked", "undecided"]

_LONGEST_UNFOLDED = 100_000


@dataclass(frozen=True, repr=False)
class Formula:
    """An expression, the named steps that it uses, and the evidence that it is right.

    Attributes:
        expr: A sympy expression in the states, the parameters and the names in `where`.
        where: Pairs of a name and its definition. Each uses only earlier names.
        evidence: ``proved``, ``certified``, ``checked`` or ``undecided``.
    """

    expr: Expr
    where: tuple[tuple[Symbol, Expr], ...] = ()
    evidence: Evidence = "undecided"
    _notation: Notation = field(default=(), compare=False)

    def unfolded(self) -> Expr:
        """One sympy expression in the states and parameters, with every step written out.

        Raises:
            UndecidedError: It would be too long to be of use.
        """
        expr = Steps(given=self.where).unfold(self.expr, _LONGEST_UNFOLDED)
        if expr is None:
            raise TooLargeError(
                f"written out, the formula has over {_LONGEST_UNFOLDED:,} symbols; use its steps"
            )
        return in_plain_sympy(expr)

    def latex(self) -> str:
        """`expr` as LaTeX mathematics, without delimiters."""
        return as_latex(self.expr, self._notation)

    def __repr__(self) -> str:
        steps = "; ".join(f"{name} = {as_text(expr)}" for name, expr in self.where)
        return as_text(self.expr) + (f" where {steps}" if steps else "")


def shared_steps(formulas: Iterable[Formula]) -> Steps:
    """The steps of formulas from one derivation, each of them once."""
    definitions: dict[Symbol, Expr] = {}
    for formula in formulas:
        for name, expr in formula.where:
            if definitions.setdefault(name, expr) != expr:
                raise ValueError(f"the formulas define {name} in two ways")
    return Steps(given=definitions.items())
