"""The Formula: one object that feeds text, LaTeX, JSON, code and every kind of arithmetic."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from sympy import Expr, Symbol

from symbolic_pop.algebra.display import STANDARD_WIDTH, Compositor, Display, Step, whole
from symbolic_pop.algebra.latex import Notation, name_as_latex
from symbolic_pop.algebra.latex_text import for_pdflatex
from symbolic_pop.algebra.special import in_plain_sympy
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.text import as_text
from symbolic_pop.errors import TooLargeError

Evidence = Literal["proved", "certified", "checked", "estimate", "undecided"]

_LONGEST_UNFOLDED = 100_000
#: Fitting is slow, and a formula with more steps fits no page anyway.
_MOST_FITTED_STEPS = 150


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

    def latex(self, name: str = "") -> str:
        r"""LaTeX mathematics without delimiters, complete with the steps, and fitted to a line.

        Args:
            name: What to put before an equals sign: a name such as ``R_0``.

        >>> from symbolic_pop import derive
        >>> print(derive("lpa", only="n0")["n0"].latex("R_0"))
        R_{0} = \frac{b (1 - \mu_{l})}{\mu_{a}}
        """
        return _for_paper(self, name)

    def _repr_latex_(self) -> str:
        return _for_notebook(self)

    def __repr__(self) -> str:
        steps = "; ".join(f"{name} = {as_text(expr)}" for name, expr in self.where)
        return as_text(self.expr) + (f" where {steps}" if steps else "")


class FormulaArray(tuple[Any, ...]):
    """A tuple of formulas, or of rows of them, that can be typeset as a whole."""

    def latex(self, name: str = "") -> str:
        """The vector or matrix, as `Formula.latex`."""
        return _for_paper(self, name)

    def _repr_latex_(self) -> str:
        return _for_notebook(self)


def typesettable(found: Any) -> Any:
    """A tuple of formulas as a `FormulaArray`, and anything else as it is."""
    return FormulaArray(map(typesettable, found)) if isinstance(found, tuple) and found else found


def flattened(nested: Any) -> list[Formula]:
    """A formula, or those of a vector or matrix in one list."""
    if isinstance(nested, Formula):
        return [nested]
    return [formula for member in nested for formula in flattened(member)]


def compositor_for(formulas: Sequence[Formula], room: float = STANDARD_WIDTH) -> Compositor:
    """The compositor for a text with these formulas, in their notation."""
    notations = dict.fromkeys(formula._notation for formula in formulas)
    notation = tuple(dict(pair for pairs in reversed(notations) for pair in pairs).items())
    steps = (step for formula in formulas for step in formula.where)
    return Compositor((formula.expr for formula in formulas), steps, notation, room)


def displayed(compositor: Compositor, left: str, right: Any, steps: Sequence[Step]) -> Display:
    """A formula, vector or matrix, with the steps to list after it."""
    if isinstance(right, Formula):
        return compositor.equations([(left, right.expr)], steps)
    rows = [right] if isinstance(right[0], Formula) else right
    return compositor.array(left, [[formula.expr for formula in row] for row in rows], steps)


def standing_alone(left: str, right: Any) -> Display:
    """A formula, vector or matrix with all its steps."""
    formulas = flattened(right)
    steps = list(dict(step for formula in formulas for step in formula.where).items())
    room = STANDARD_WIDTH if len(steps) <= _MOST_FITTED_STEPS else math.inf
    return displayed(compositor_for(formulas, room), left, right, steps)


def _for_paper(right: Any, name: str) -> str:
    left = name_as_latex(name) if name else ""
    return for_pdflatex(whole(standing_alone(left, right), top=not name))


def _for_notebook(right: Any) -> str:
    return rf"$\displaystyle {whole(standing_alone('', right))}$"


def shared_steps(formulas: Iterable[Formula]) -> Steps:
    """The steps of formulas from one derivation, each of them once."""
    definitions: dict[Symbol, Expr] = {}
    for formula in formulas:
        for name, expr in formula.where:
            if definitions.setdefault(name, expr) != expr:
                raise ValueError(f"the formulas define {name} in two ways")
    return Steps(given=definitions.items())
