"""The classic life cycles, from their lists of rates."""

from collections.abc import Iterable
from typing import Any

from symbolic_pop.errors import InputError
from symbolic_pop.model.entries import located, sequence
from symbolic_pop.model.model import Model


def usher(
    fertility: Iterable[Any],
    growth: Iterable[Any],
    stasis: Iterable[Any],
    *,
    states: Iterable[Any] | None = None,
    **declarations: Any,
) -> Model:
    """A size-structured model: all are born into the first class, and stay or move up by one.

    Args:
        fertility: The newborns per member of each of the m classes.
        growth: The m - 1 fractions that survive and move up.
        stasis: The m fractions that survive and stay.
        states: The state symbols or names; x1, ..., xm by default.
        declarations: Any other keyword of `Model`, such as `definitions` or `parameters`.

    >>> usher([0, "b/(1 + x2)"], ["g"], ["p1", "p2"]).transition.tolist()
    [[p1, 0], [g, p2]]
    """
    births = _rates("fertility", fertility)
    count = len(births)
    up, stay = _rates("growth", growth, count - 1), _rates("stasis", stasis, count)
    transition: list[list[Any]] = [[0] * count for _ in births]
    for i in range(count):
        transition[i][i] = stay[i]
        if i:
            transition[i][i - 1] = up[i - 1]
    names = [f"x{i + 1}" for i in range(count)] if states is None else states
    return Model(names, [births, *[[0] * count] * (count - 1)], transition, **declarations)


def leslie(
    fertility: Iterable[Any],
    survival: Iterable[Any],
    *,
    states: Iterable[Any] | None = None,
    **declarations: Any,
) -> Model:
    """An age-structured model with m fertilities and m - 1 survivals.

    With m survivals, the last is the fraction of the oldest class that stays in it. The other
    arguments are those of `usher`.

    >>> leslie([0, "b*exp(-x1 - x2)"], ["s", "p"]).transition.tolist()
    [[0, 0], [s, p]]
    """
    births = _rates("fertility", fertility)
    count = len(births)
    rates = _rates("survival", survival, count - 1, count)
    stasis = [0] * (count - 1) + (rates[count - 1 :] or [0])
    return usher(births, rates[: count - 1], stasis, states=states, **declarations)


def _rates(name: str, given: Iterable[Any], *lengths: int) -> list[Any]:
    with located(name):
        rates = sequence(given)
        if len(rates) not in lengths if lengths else not rates:
            wanted = " or ".join(map(str, lengths)) or "one or more"
            raise InputError(f"expected {wanted} rates, not {len(rates)}")
    return rates
