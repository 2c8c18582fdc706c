"""The paper's examples and applications, and the way that claims about them reach `check`."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from derivations.frame import Step, step
from derivations.zhou_cushing_1998.indexed import in_model_grammar, relations
from symbolic_pop import Claim, Model, check, leslie, usher

#: Stands for any f with f(0) = 1 and f' < 0.
ANY_F = "f(w)"
_WORDS = ("stable", "unstable", "unique", "exists", "no equilibrium")
_RANGES = {r"p\d*|s|[gt]\d+": [0, 1], "epsilon": ["-inf", "inf"]}


def _declared(rates: Sequence[str], m: int, total: str) -> dict[str, Any]:
    """States, total and ranges. The weights are free unless the total is given."""
    total = total or " + ".join(f"omega{i}*x{i}" for i in range(m + 1))
    text = " ".join([*rates, total])
    names = sorted(set(re.findall(r"\b(?!w\b|x\d)[A-Za-z]\w*\b(?!\()", text)))
    parameters: dict[str, Any] = {name: {} for name in names}
    for pattern, span in _RANGES.items():
        parameters |= {name: {"range": span} for name in names if re.fullmatch(pattern, name)}
    return {
        "states": [f"x{i}" for i in range(m + 1)],
        "definitions": {"w": total},
        "parameters": parameters,
        "functions": {"f": {"at_zero": 1, "slope": "negative"}} if ANY_F in text else {},
    }


def age_model(fertility: Sequence[str], survival: Sequence[str], total: str = "") -> Model:
    """A Leslie model in the classes x0, x1, ... and their total w."""
    declared = _declared([*fertility, *survival], len(fertility) - 1, total)
    return leslie(fertility, survival, **declared)


@cache
def frozen_usher(m: int) -> Model:
    """Equations (15) and (16) with w held fixed: growth g, stasis t and fertility f."""
    f, g, t = ([f"{letter}{i}" for i in range(m + 1)] for letter in "fgt")
    declared = _declared([*f, *g[1:], *t], m, "x0")
    del declared["definitions"]
    return usher(f, g[1:], t, **declared)


@cache
def liu_cohen(m: int) -> Model:
    """Example 3."""
    fertility = [f"f{i}*exp(-r*w)" for i in range(m + 1)]
    return age_model(fertility, [f"p{i}*exp(-r*w)" for i in range(m)])


@cache
def allee(m: int) -> Model:
    """Example 4."""
    fertility = [f"f{i}*(1 + a^2)/(1 + (w - a)^2)" for i in range(m + 1)]
    return age_model(fertility, [f"p{i}" for i in range(m)])


@cache
def opposed_fertilities(m: int = 1) -> Model:
    """Example 5, which has two classes."""
    q = "(1 - p1)/(1 - p1 + p0)"
    fertility = [f"{q}*exp(-(1 + epsilon)*p0*(w - 2))", f"{q}*exp((1 - p1)*(w - 2))"]
    return age_model(fertility, ["p0", "p1"], "x0 + x1")


@cache
def ebenman(m: int = 1, f: str = ANY_F) -> Model:
    """Example 6, which has two classes."""
    return age_model(["0", f"b*{f}"], ["s"], "alpha*x0 + x1")


@cache
def deangelis(m: int, f: str = ANY_F, total: str = "") -> Model:
    """Section 5.1."""
    older = range(1, m + 1)
    fertility = [f"mu0*{f}", *(f"p{i}*mu{i}" for i in older)]
    return age_model(fertility, [f, *(f"p{i}" for i in older)], total)


@cache
def levin_goodyear(m: int = 1, f: str = ANY_F) -> Model:
    """Section 5.2, which has two classes."""
    return age_model([f"b1*{f}", f"b2*{f}"], ["p"])


@cache
def silva_hallam(m: int, f: str = ANY_F, total: str = "") -> Model:
    """Section 5.3."""
    return age_model([*["0"] * m, f"b*{f}"], ["p"] * (m + 1), total)


def decided(
    model: Model,
    statement: str,
    *assume: str,
    where: Mapping[str, str] | None = None,
    anywhere: bool = False,
) -> list[Any]:
    """What `check` makes of each instance of a statement, by default at positive equilibria."""
    if statement in _WORDS:
        return list(check(model, Claim(statement, assume=assume)))
    found = relations(statement, len(model.states) - 1, where)
    at = "anywhere" if anywhere else "equilibrium"
    return list(check(model, [Claim(in_model_grammar(r), assume=assume, at=at) for r in found]))


def on(
    family: Callable[[int], Model],
    statement: str,
    *assume: str,
    m: Iterable[int] = (1,),
    where: Mapping[str, str] | None = None,
    anywhere: bool = False,
    scope: str = "",
) -> Step:
    """A statement about the members of a family with these values of m."""
    sizes = list(m)
    text = f"`{statement}`" + (f" if `{'` and `'.join(assume)}`" if assume else "")
    text += f", for m = {', '.join(map(str, sizes))}" + (f", {scope}" if scope else "")
    verdicts = []
    for size in sizes:
        verdicts += decided(family(size), statement, *assume, where=where, anywhere=anywhere)
        if any(found.verdict == "false" for found in verdicts):
            return step(text, verdicts, counterexample={"m": size})
    return step(text, verdicts)
