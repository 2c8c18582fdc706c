"""Put a statement of the general theory to all models of small sizes, and to random larger ones."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from sympy import Expr

from derivations.frame import Step, step
from derivations.zhou_cushing_1998.ensembles import Kind, derived_sample, general, sample
from derivations.zhou_cushing_1998.indexed import RELATIONS, relations
from derivations.zhou_cushing_1998.local import QUOTIENTS, Derived, Local
from derivations.zhou_cushing_1998.schur_cohn import linear_stability

Where = Mapping[str, str] | None


@cache
def _cleared(
    statement: str, m: int, where: tuple[tuple[str, str], ...]
) -> list[tuple[Expr, Expr, str]]:
    found = relations(statement, m, dict(where))
    quotients = [((left - right).as_numer_denom(), sign) for left, sign, right in found]
    return [(top, bottom, sign) for (top, bottom), sign in quotients]


def gaps(statement: str, model: Local, where: Where = None) -> list[tuple[Any, Any, str]]:
    """For each instance, the numerator and denominator of left - right, and the relation."""
    names = {**QUOTIENTS, **(where or {})}
    if isinstance(model, Derived):
        del names["n_prime"]
    cleared = _cleared(statement, model.m, tuple(names.items()))
    return [(model.value(top), model.value(bottom), sign) for top, bottom, sign in cleared]


def is_true(statement: str, model: Local, where: Where = None, weak: bool = False) -> bool | None:
    """Of one model in fractions. The statement may also be ``stable`` or ``unstable``."""
    if statement in ("stable", "unstable"):
        found = linear_stability(model, weak)
        return None if found == "undecided" else found == statement
    instances = gaps(statement, model, where)
    return all(bottom and RELATIONS[sign](top / bottom, 0) for top, bottom, sign in instances)


def for_all(statement: str, kind: Kind, largest: int = 3, where: Where = None) -> Step:
    """Prove or refute an equation, as an identity of polynomials in each size up to `largest`."""
    found = [g for n in range(2, largest + 1) for g in gaps(statement, general(kind, n), where)]
    outcome = None
    if found and all(sign == "==" for _, _, sign in found):
        outcome = all(bottom and not top for top, bottom, _ in found)
    sizes = "2" if largest == 2 else f"2 to {largest}"
    return step(f"`{statement}` for all {kind.name} of {sizes} classes", outcome, "proved")


def at_random(
    statement: str,
    kind: Kind,
    *,
    assume: str = "",
    where: Where = None,
    weak: bool = False,
    models: Sequence[Local] | None = None,
) -> Step:
    """Test a statement on the random models that meet the assumption; with none it is undecided."""
    models = sample(kind) if models is None else models
    met = [model for model in models if not assume or is_true(assume, model, where)]
    outcomes = [is_true(statement, model, where, weak) for model in met]
    text = f"`{statement}`" + (" once `A'` is scaled down far enough," if weak else "")
    text += f" on {len(met)} random {kind.name} of {models[0].m + 1} to {models[-1].m + 1} classes"
    text += f" where `{assume}`" if assume else ""
    text += ", with n, n' and J from `derive`" if isinstance(models[0], Derived) else ""
    if False in outcomes:
        return step(text, False, "proved", met[outcomes.index(False)].shown())
    return step(text, True if met and all(outcomes) else None, "checked")


def by_derive(statement: str, kind: Kind, where: Where = None) -> Step:
    """Compare with the formulas that `derive` finds for random models."""
    return at_random(statement, kind, where=where, models=derived_sample(kind))


def identity(statement: str, kind: Kind, largest: int = 3, where: Where = None) -> list[Step]:
    """An equation, in symbols for small sizes and on random models beyond."""
    return [for_all(statement, kind, largest, where), at_random(statement, kind, where=where)]
