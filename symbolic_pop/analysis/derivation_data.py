"""A derivation for programs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from symbolic_pop.algebra.special import LargestRoot
from symbolic_pop.model.model import Model
from symbolic_pop.report.document import flattened

if TYPE_CHECKING:
    from symbolic_pop.analysis.derivation import Derivation


def _is_implicit(found: Any) -> bool:
    """Whether a root with no closed form stands inside, where the file grammar has no word."""
    exprs = set()
    for formula in flattened(found):
        top = formula.expr.args if isinstance(formula.expr, LargestRoot) else [formula.expr]
        exprs |= {*top, *(expr for _, expr in formula.where)}
    return any(expr.has(LargestRoot) for expr in exprs)


def apart_from_implicit(
    formulas: Mapping[Any, Any],
) -> tuple[dict[Any, Any], dict[Any, Any], dict[Any, str]]:
    """The formulas that the file grammar can spell, the others, and why those are apart."""
    implicit = {key: found for key, found in formulas.items() if _is_implicit(found)}
    reason = "it rests on a root with no closed form; see implicit_formulas"
    explicit = {key: found for key, found in formulas.items() if key not in implicit}
    return explicit, implicit, dict.fromkeys(implicit, reason)


def species_data(model: Model) -> dict[str, list[str]]:
    """The names of each species' states."""
    return {name: [x.name for x in own] for name, own in model.species.items()}


def json_data(result: "Derivation") -> dict[str, Any]:
    """The result under the keys of its JSON."""
    explicit, implicit, reasons = apart_from_implicit(result.formulas)
    optional = {
        "species": species_data(result.model),
        "implicit_formulas": implicit,
        "jury_guards": result.jury_guards,
        "at_values": result.at_values,
        "hypotheses": result.hypotheses,
        "theorems": result.theorems,
        "bifurcation": result.bifurcation,
    }
    return {
        "name": result.model.name,
        "states": [state.name for state in result.model.states],
        "formulas": explicit,
        "values": result.values,
        **{key: value for key, value in optional.items() if value},
        "skipped": {**result.skipped, **reasons},
        "warnings": result.warnings,
    }
