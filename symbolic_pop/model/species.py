"""The species of a community: each state belongs to one, and none is born from another."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from symbolic_pop.algebra.signs import Signs
from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model.splitting import Splitter

if TYPE_CHECKING:
    from symbolic_pop.model.model import Model


def positions(model: "Model") -> dict[str, list[int]]:
    """The positions of each species' states."""
    return {name: sorted(map(model.states.index, own)) for name, own in model.species.items()}


def known_species(name: str, model: "Model") -> str:
    """The name, if it is that of a species."""
    if not isinstance(name, str) or name not in model.species:
        known = f" (the species are {', '.join(model.species) or 'not declared'})"
        hint = suggestion(str(name), model.species) or known
        raise InputError(f"{name!r} is not a species{hint}")
    return name


def check_species(model: "Model", signs: Signs) -> None:
    """Refuse species that overlap, leave a state out, or pass individuals to each other."""
    if not model.species:
        return
    owner: dict[int, str] = {}
    for name, members in positions(model).items():
        if not members:
            raise InputError(f"species: {name} has no states")
        for i in members:
            if i in owner:
                where = f"twice in {name}" if owner[i] == name else f"in {owner[i]} and in {name}"
                raise InputError(f"species: the state {model.states[i]} is {where}")
            owner[i] = name
    if missing := [x.name for i, x in enumerate(model.states) if i not in owner]:
        raise InputError(
            f"species: {', '.join(missing)} belong{'' if missing[1:] else 's'} to no species"
        )
    for verb, i, j in flows(model, signs):
        if owner[i] != owner[j]:
            raise InputError(
                f"species: {model.states[j]} of {owner[j]} {verb} {model.states[i]} of "
                f"{owner[i]}, but a species must come from its own classes alone. Write that rate "
                f"per individual of {owner[i]}, or make the two one species"
            )


def flows(model: "Model", signs: Signs) -> Iterator[tuple[str, int, int]]:
    """Each passage from class j to class i, with the verb for it."""
    if model.fertility is not None and model.transition is not None:
        for verb, matrix in (("gives birth to", model.fertility), ("becomes", model.transition)):
            yield from ((verb, i, j) for i, j in sorted(matrix.todok()))
        return
    splitter = Splitter(model.states, signs, model.species.values())
    for i, expr in enumerate(model.equations):
        yield from (("adds to", i, j) for j in splitter.equation(i, expr, births=False)[0])
