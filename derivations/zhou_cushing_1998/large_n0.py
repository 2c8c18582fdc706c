"""The conclusion "stable for large n0", which the paper draws in five places.

One unstable model with a large n0 would not refute it, as the threshold might be larger still. So
each place has a family, with fertility scaled by R = n0, that is unstable from some n0 onwards.
"""

from dataclasses import dataclass
from functools import cached_property

import sympy

from derivations.frame import Finding, Step, judge, step
from derivations.frame.identities import parse
from derivations.zhou_cushing_1998.models import age_model, decided
from symbolic_pop import Model

_SEARCHED_FROM = 1000
_OPPOSITE = {"stable": "unstable", "unstable": "stable"}


@dataclass(frozen=True)
class Family:
    """Two-class models with n0 = R, whose equilibrium is unstable for all n0 above `beyond`."""

    place: str
    fertility: tuple[str, str]
    survival: tuple[str, ...]
    total: str
    f: str
    beyond: str

    @cached_property
    def model(self) -> Model:
        fertility, survival = (
            [rate.replace("f(w)", f"({self.f})") for rate in rates]
            for rates in (self.fertility, self.survival)
        )
        return age_model(fertility, survival, self.total)

    def __str__(self) -> str:
        return (
            f"fertilities `({', '.join(self.fertility)})`, survivals `({', '.join(self.survival)})`"
            f", `f(w) = {self.f}` and `w = {self.total}`"
        )


EXAMPLE_3 = Family("Example 3", ("R/2*f(w)", "R*f(w)"), ("f(w)/2",), "x0 + x1", "exp(-w)", "exp(4)")
EXAMPLE_4 = Family(
    "Example 4", ("R/4*f(w)", "3*R/2*f(w)"), ("1/2",), "x0 + x1", "2/(1 + (w - 1)^2)", "1"
)
SECTION_5_1 = Family(
    "Section 5.1", ("3*R/4*f(w)", "3*R/16"), ("f(w)", "1/4"), "x0 + x1", "1/(1 + w)^3", "729"
)
SECTION_5_2 = Family("Section 5.2", ("R/4*f(w)", "3*R/2*f(w)"), ("1/2",), "x0", "1/(1 + w)", "2")
SECTION_5_3 = Family("Section 5.3", ("0", "3*R*f(w)"), ("1/4", "1/4"), "x0 + x1", "1/(1 + w)", "3")
FAMILIES = (EXAMPLE_3, EXAMPLE_4, SECTION_5_1, SECTION_5_2, SECTION_5_3)


def meets_condition_30(f: str) -> Step:
    """f(0) = 1, f' < 0, and f and w f' tend to 0."""
    w = sympy.Symbol("w", nonnegative=True)
    rate = parse(f).subs(sympy.Symbol("w"), w)
    slope = rate.diff(w)
    limits = [sympy.limit(expr, w, sympy.oo) for expr in (rate, w * slope)]
    outcome = rate.subs(w, 0) == 1 and slope.is_negative and limits == [0, 0]
    return step(f"`f(w) = {f}` meets condition (30)", outcome, "proved")


def for_large_n0(
    conclusion: str,
    general: Model,
    family: Family,
    *tests: Step,
    support: tuple[Step, ...] = (),
    correct: str,
    note: str,
) -> Finding:
    """Search the paper's model unaided, and then rule out every threshold with the family."""
    searched, beyond = f"n0 > {_SEARCHED_FROM}", f"n0 > {family.beyond}"
    opposite, model = _OPPOSITE[conclusion], family.model
    verdicts = decided(general, conclusion, searched)
    # `check` cannot be told that f vanishes at infinity, so its choice is examined afterwards.
    chosen = [f.subs(dict.fromkeys(f.free_symbols, "w")) for f in verdicts[0].functions.values()]
    rates = [*map(str, chosen), family.f] if general.functions else []
    return judge(
        step(
            f"`{conclusion}` if `{searched}`, for m = 1; `check` is given the model and no hint",
            verdicts,
        ),
        *tests,
        support=[
            step(
                f"with {family}, n0 is R, and a positive equilibrium exists and is {opposite} for "
                f"every `{beyond}`",
                [
                    *decided(model, "n0 == R", anywhere=True),
                    *decided(model, "exists", "n0 > 1"),
                    *decided(model, opposite, beyond),
                ],
            ),
            *map(meets_condition_30, {parse(f): f for f in rates}.values()),
            *support,
        ],
        correct=correct,
        note=note,
    )
