"""Several models of one species each, joined into a community."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy
from sympy import Expr, Symbol

from symbolic_pop.errors import InputError
from symbolic_pop.model import entries
from symbolic_pop.model.declarations import Parameter
from symbolic_pop.model.entries import located
from symbolic_pop.model.model import Model
from symbolic_pop.model.modelfile import load


def community(
    species: Sequence[Model] | Mapping[str, Model],
    *,
    definitions: Mapping[Any, Any] | None = None,
    parameters: Mapping[Any, Any] | None = None,
    name: str = "",
) -> Model:
    """One model of several species. A name means the same in all of them.

    So a species' rates can use the states and definitions of the others, which in its own model
    are parameters without a value: declare them as None beside its other parameters.

    Args:
        species: A model for each species: in a list, where its `name` names it, or by name.
        definitions: Further definitions, such as a total that all species feel.
        parameters: Values or tables that replace what the species declare.
        name: The community's name.

    >>> host = Model(["H"], births={"H": "b*H*exp(-H - a*P)"}, name="host")
    >>> wasp = Model(["P"], births={"P": "H*(1 - exp(-a*P))"}, name="wasp")
    >>> dict(community([host, wasp], parameters={"a": 2, "b": 3}).species)
    {'host': (H,), 'wasp': (P,)}

    Raises:
        InputError: Two species share a state, or declare one name in two ways.
    """
    members = _named(species)
    with located("definitions"):
        shared = {entries.name_of(key): e for key, e in entries.table(definitions).items()}
    with located("parameters"):
        given = {entries.name_of(key): value for key, value in entries.table(parameters).items()}
    models = list(members.values())
    states = [x.name for model in models for x in model.states]
    _merged("state", {k: {x.name: k for x in m.states} for k, m in members.items()})
    defined = {k: {s.name: _plain(e) for s, e in m.definitions.items()} for k, m in members.items()}
    formulas = _merged("definition", defined) | shared
    declared = _parameters(members, {*states, *formulas}, given)
    rates: dict[str, Any]
    if any(model.fertility is None for model in models):
        updates = [_plain(expr) for model in models for expr in model.equations]
        rates = {"equations": dict(zip(states, updates, strict=True))}
    else:
        rates = {
            key: _plain(sympy.diag(*(getattr(model, key) for model in models)))
            for key in ("fertility", "transition")
        }
    return Model(
        states,
        **rates,
        definitions=formulas,
        parameters=declared,
        functions=_merged("function", {k: m.functions for k, m in members.items()}),
        species={
            own: [x.name for x in classes]
            for key, model in members.items()
            for own, classes in (
                model.species if len(model.species) > 1 else {key: model.states}
            ).items()
        },
        name=name,
    )


def _named(species: Any) -> dict[str, Model]:
    with located("species"):
        pairs = list(species.items()) if isinstance(species, Mapping) else None
        pairs = pairs or [("", member) for member in entries.sequence(species or [])]
        if not pairs:
            raise InputError("a community needs at least one species")
        found: dict[str, Model] = {}
        taken: list[str] = []
        for k, (key, given) in enumerate(pairs, 1):
            model = load(given) if isinstance(given, str | os.PathLike) else given
            if not isinstance(model, Model):
                raise InputError(f"member {k} is {entries.described(given)}, not a Model")
            label = entries.text(key) or next(iter(model.species), model.name or f"species{k}")
            for own in model.species if len(model.species) > 1 else [label]:
                if own in taken:
                    raise InputError(f"two species are called {own!r}")
                taken.append(own)
            found[label] = model
    return found


def _plain(expr: Expr) -> Expr:
    """The same with no assumptions on its symbols, which may differ from species to species."""
    return expr.xreplace({symbol: Symbol(symbol.name) for symbol in expr.free_symbols})


def _merged(role: str, tables: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    first: dict[str, str] = {}
    for species, table in tables.items():
        for name, value in table.items():
            if found.setdefault(name, value) != value:
                raise InputError(
                    f"{first[name]} and {species} each have their own {role} {name!r}; "
                    "rename one of them"
                )
            first.setdefault(name, species)
    return found


def _parameters(
    members: Mapping[str, Model], others: set[str], given: Mapping[str, Any]
) -> dict[str, Any]:
    """The parameters of all species, except the names that are states or definitions."""
    found: dict[str, Parameter] = {}
    for species, model in members.items():
        for name, new in model.parameters.items():
            if name in others and new.value is not None:
                raise InputError(
                    f"{name!r} is a parameter with a value in {species}, but a state or a "
                    "definition of the community; rename one of them"
                )
            old = found.get(name, new)
            found[name] = replace(
                old,
                value=new.value if old.value is None else old.value,
                range=old.range or new.range,
                meaning=old.meaning or new.meaning,
                latex=old.latex or new.latex,
            )
    for field in ("value", "range"):
        stated = {
            species: {
                name: getattr(p, field)
                for name, p in model.parameters.items()
                if getattr(p, field) is not None and name not in given
            }
            for species, model in members.items()
        }
        _merged(f"{field} of the parameter", stated)
    tables: dict[str, Any] = {
        name: {"value": p.value, "range": p.range, "meaning": p.meaning, "latex": p.latex}
        for name, p in found.items()
        if name not in others
    }
    for name, change in given.items():
        facts = change if isinstance(change, Mapping) else {"value": change}
        tables[name] = (
            change if isinstance(change, Parameter) else {**tables.get(name, {}), **facts}
        )
    return tables
