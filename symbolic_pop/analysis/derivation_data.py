"""A derivation for programs."""

from typing import TYPE_CHECKING, Any

from symbolic_pop.algebra.special import LargestRoot
from symbolic_pop.report.document import (
    flattened,
)

if TYPE_CHECKING:
    from symbolic_pop.analysis.derivation import Derivation


def _is_implicit(found: Any) -> bool:
    """Whether a root with no closed form stands inside, where the file grammar has no word."""
    exprs = set()
    for formula in flattened(found):
        top = formula.expr.args if isinstance(formula.expr, LargestRoot) else [formula.expr]
        exprs |= {*top, *(expr for _, expr in formula.where)}
    return any(expr.has(LargestRoot) for expr in exprs)


def json_data(result: "Derivation") -> dict[str, Any]:
    """The result under the keys of its JSON."""
    implicit = {key: found for key, found in result.formulas.items() if _is_implicit(found)}
    reason = "it rests on a root with no closed form; see implicit_formulas"
    optional = {
        "implicit_formulas": implicit,
        "jury_guards": result.jury_guards,
        "partial_values": result.partial_values,
        "hypotheses": result.hypotheses,
        "theorems": result.theorems,
        "bifurcation": result.bifurcation,
    }
    return {
        "name": result.model.name,
        "states": [state.name for state in result.model.states],
        "formulas": {k: found for k, found in result.formulas.items() if k not in implicit},
        "values": result.values,
        **{key: value for key, value in optional.items() if value},
        "skipped": {**result.skipped, **dict.fromkeys(implicit, reason)},
        "warnings": result.warnings,
    }
