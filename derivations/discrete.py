"""`invade` and `orbit` for models in discrete time, typed without the results of continuous age."""

from typing import Any

from symbolic_pop import Invasion, Model, Orbits, invade, orbit


def invasion_by(invader: str, model: Model | str) -> Invasion:
    found = invade(model, invader)
    assert isinstance(found, Invasion)
    return found


def orbits_of(model: Model, **options: Any) -> Orbits:
    found = orbit(model, **options)
    assert isinstance(found, Orbits)
    return found
