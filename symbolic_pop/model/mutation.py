"""A model joined by a rare mutant, which differs from one of its species in one parameter."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import sympy
from sympy import Expr, ImmutableMatrix, Symbol

from symbolic_pop.algebra.steps import Steps, symbols_in
from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model.grouping import per_capita
from symbolic_pop.model.model import Model, changed, names_in
from symbolic_pop.model.rarity import InvaderRates
from symbolic_pop.model.rates import Rates
from symbolic_pop.model.species import known_species, positions


@dataclass(frozen=True)
class Mutation:
    """The mutant has the rates of its species at its own trait, and at the residents' densities.

    Attributes:
        residents: The model without the mutant.
        split: The same, with F and T at least in the rows of the species that mutates.
        joined: That model with the mutant's classes after all others. They crowd nobody.
        species: The name of the species that mutates; empty if the model declares none.
        parents: The positions of its classes.
        trait: The residents' value of the parameter.
        mutant: The mutant's.
        held: A definition that stays the residents' value in the mutant's rates too, or None.
        note: What was inferred.
    """

    residents: Model
    split: Model
    joined: Model
    species: str
    parents: list[int]
    trait: Symbol
    mutant: Symbol
    held: Symbol | None
    note: str

    @property
    def classes(self) -> list[int]:
        """The positions of the mutant's classes in `joined`."""
        return list(range(len(self.residents.states), len(self.joined.states)))

    def rates(self, values: Mapping[Symbol, Expr] | None = None) -> Rates:
        """Those of `joined`."""
        return (Rates if self.split is self.residents else InvaderRates)(self.joined, values)


def with_resident_trait(model: Model, trait: str, name: str | None) -> Model:
    """The model in which the parameter `name` is defined as equal to the trait."""
    if name is None:
        return model
    symbol = model.parameters[trait].symbol
    if any(key.name == name and expr == symbol for key, expr in model.definitions.items()):
        return model
    others = [key for key in model.parameters if key != trait]
    if name not in others:
        raise InputError(
            f"resident trait: {name!r} is neither another parameter nor defined as {trait}"
            f"{suggestion(str(name), others)}"
        )
    return changed(
        model,
        definitions=MappingProxyType({model.parameters[name].symbol: symbol, **model.definitions}),
        parameters=MappingProxyType({k: p for k, p in model.parameters.items() if k != name}),
    )


def mutation(model: Model, trait: str, species: str | None, held: str | None) -> Mutation:
    """The model with a mutant of the species, by default the one whose rates hold the trait."""
    groups = per_capita(model, species)
    model = groups.split or groups.model
    assert model.fertility is not None and model.transition is not None
    names, parameter = Steps(names_in(model)), model.parameters[trait]
    own = {parameter.symbol: names.fresh(f"{trait}_m")}
    definitions = dict(model.definitions)
    for symbol, expr in model.definitions.items():
        if symbol.name != held and not symbols_in(expr).isdisjoint(own):
            own[symbol] = names.fresh(f"{symbol}_m")
            definitions[own[symbol]] = expr.xreplace(own)
    whole, members = (model.fertility, model.transition), positions(model)
    members = members or {"": list(range(len(model.states)))}
    bearers = [
        name
        for name, rows in members.items()
        if any(not matrix[rows, rows].free_symbols.isdisjoint(own) for matrix in whole)
    ]
    species = _bearer(model, trait, groups.invader, bearers)
    rows = members[species]
    blocks = [matrix[rows, rows].xreplace(own) for matrix in whole]
    classes = [names.fresh(f"{model.states[i]}_m") for i in rows]
    update: list[Expr] = list((blocks[0] + blocks[1]) * ImmutableMatrix(classes))
    mutant = replace(parameter, symbol=own[parameter.symbol], meaning="", latex="")
    kept = next((symbol for symbol in model.definitions if symbol.name == held), None)
    same = {kept: parameter.symbol}
    joined = changed(
        model,
        states=(*model.states, *classes),
        fertility=ImmutableMatrix(sympy.diag(whole[0], blocks[0])).xreplace(same),
        transition=ImmutableMatrix(sympy.diag(whole[1], blocks[1])).xreplace(same),
        equations=tuple(expr.xreplace(same) for expr in (*model.equations, *update)),
        definitions=MappingProxyType(
            {symbol: expr.xreplace(same) for symbol, expr in definitions.items() if symbol != kept}
        ),
        parameters=MappingProxyType({**model.parameters, mutant.symbol.name: mutant}),
        species=MappingProxyType({}),
    )
    symbols = parameter.symbol, mutant.symbol, kept
    return Mutation(groups.model, model, joined, species, rows, *symbols, groups.note)


def _bearer(model: Model, trait: str, species: str | None, bearers: list[str]) -> str:
    if species is not None and known_species(species, model) not in bearers:
        raise InputError(f"the rates of {species} do not depend on {trait}")
    if not bearers:
        raise InputError(f"no per-capita rate depends on {trait}")
    if species is None and bearers[1:]:
        raise InputError(
            f"{trait} is in the rates of {' and '.join(bearers)}; name the species that mutates, "
            f"as in --invader {bearers[0]}"
        )
    return bearers[0] if species is None else species
