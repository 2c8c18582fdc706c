"""An AgeModel prepared for analysis, with or without its values."""

import copy
from collections.abc import Iterable, Mapping

import sympy
from sympy import Expr, S, Symbol, oo
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.removable import Origin
from symbolic_pop.algebra.signs import Range, Signs
from symbolic_pop.algebra.steps import Steps, is_undefined, symbols_in, transform
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.declarations import open_range
from symbolic_pop.model.model import names_in
from symbolic_pop.model.rates import refuse_symbolic

_LONGEST_RATE = 5_000


class AgeRates:
    """The vital rates with the definitions written out and some values put in.

    Attributes:
        signs: A prover for positive sizes, ages inside their range and admissible parameters.
    """

    def __init__(self, model: AgeModel, values: Mapping[Symbol, Expr] | None = None):
        self.model, self.values = model, dict(values or {})
        self.age, self.max_age, self.sizes = model.age, model.max_age, model.states
        self.species = range(len(self.sizes))
        self.steps = Steps(names_in(model) | {self.age.name})
        oldest = self.max_age if self.max_age.is_Rational else oo
        ranges = {p.symbol: open_range(p) for p in model.parameters.values()}
        ranges |= dict.fromkeys(self.sizes, Range()) | {self.age: Range(S.Zero, oldest)}
        self.signs = Signs(self.steps, ranges, model.functions)
        self.birth = self._written("birth", model.birth)
        self.death = self._written("death", model.death)

    def _written(self, kind: str, rates: Iterable[Expr]) -> tuple[Expr, ...]:
        definitions, written = Steps(given=self.model.definitions.items()), []
        for size, rate in zip(self.sizes, rates, strict=True):
            unfolded = definitions.unfold(rate, _LONGEST_RATE)
            if unfolded is None:
                raise InputError(
                    f"species {size}: {kind}: written out, it has over {_LONGEST_RATE:,} symbols"
                )
            written.append(transform(unfolded, dict(self.values)))
            if is_undefined(written[-1]):
                raise InputError(
                    f"species {size}: {kind}: at these values it divides by zero, or is not real"
                )
        return tuple(written)

    def without(self, absent: Iterable[int]) -> "AgeRates":
        """The rates in the limit where these species have size 0."""
        sizes = [self.sizes[i] for i in absent]
        origin, face = Origin(sizes, self.signs), copy.copy(self)
        face.birth, face.death = (
            tuple(origin.value(origin.regular(rate)) if sizes else rate for rate in rates)
            for rates in (self.birth, self.death)
        )
        if any(map(is_undefined, face.birth + face.death)):
            where = " = ".join(map(str, sizes))
            raise UndecidedError(f"a rate has no limit at {where} = 0 that could be found")
        return face

    def feels(self, i: int, j: int) -> bool:
        """Whether the rates of species i hold the size of species j."""
        return self.sizes[j] in symbols_in(sympy.Tuple(self.birth[i], self.death[i]))

    def is_linear(self, i: int) -> bool:
        """Whether the rates of species i hold no size."""
        return not any(self.feels(i, j) for j in self.species)

    def blocks(self, present: Iterable[int]) -> list[list[int]]:
        """The groups of species that act on each other. K is block triangular in them."""
        members = list(present)
        return graphs.classes(
            members, [(i, j) for i in members for j in members if self.feels(i, j)]
        )

    def require_values(self, but: Iterable[Symbol] = (), species: Iterable[int] = ()) -> None:
        """Raise `UndecidedError` unless the rates are numbers at each age and size."""
        chosen = list(species) or self.species
        rates = sympy.Tuple(*(rate[i] for rate in (self.birth, self.death) for i in chosen))
        refuse_symbolic(self.model, symbols_in(rates) - set(but))
        if calls := sorted(str(call.func) for call in rates.atoms(AppliedUndef)):
            raise UndecidedError(f"the function {calls[0]} is unspecified")
