"""A community's rates where some species are absent, or present only in the limit."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TypeVar

import sympy
from sympy import Expr, ImmutableMatrix, S, Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.elimination import Sparse, Vector, added, applied
from symbolic_pop.algebra.removable import Origin
from symbolic_pop.algebra.signs import Range
from symbolic_pop.algebra.steps import Steps, is_undefined
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.model import Model, changed
from symbolic_pop.model.rates import Rates

_LONGEST_REPAIRED = 400
#: The column that holds the inflow.
_OUTSIDE = -1
_Key = TypeVar("_Key")


class InvaderRates(Rates):
    """The rates of a model whose F and T hold the rows of one invader alone.

    `fertility` and `transition` are None, since the other classes have only their equations.
    """

    def __init__(self, model: Model, values: Mapping[Symbol, Expr] | None = None):
        super().__init__(changed(model, fertility=None, transition=None), values)
        self.model, given = model, Steps(given=model.definitions.items())
        #: The invader's F and T.
        self.life_cycle: list[Sparse] = []
        for matrix in (model.fertility, model.transition):
            assert matrix is not None
            entries = matrix.todok()
            known = dict(self.values)
            for symbol, expr in given.where(entries.values()):
                (known[symbol],) = self.steps.substitute([expr], known)
                known[symbol] = self.steps.keep(known[symbol])
            found = self.steps.substitute(list(entries.values()), known)
            self.life_cycle.append({at: e for at, e in zip(entries, found, strict=True) if e != 0})


class Vanishing:
    """The limit in which the classes `gone` tend to 0, while those in `kept` stay."""

    def __init__(self, rates: Rates, gone: Sequence[int], kept: Sequence[int]):
        self._rates = rates
        self._zero = {rates.states[i]: S.Zero for i in gone}
        self._near = rates.signs.assuming(ranges=dict.fromkeys(self._zero, Range()))
        self._inside = self._near.assuming(ranges={rates.states[i]: Range() for i in kept})

    def value(self, exprs: Sequence[Expr]) -> list[Expr]:
        """The values with those classes at 0; NaN where there is none."""
        return self._rates.steps.substitute(exprs, self._fixed, self._rates.signs.settle)

    @cached_property
    def _fixed(self) -> dict[Expr, Expr]:
        """The zeros, and a name for what remains of each total, if that is still a sum."""
        steps, totals = self._rates.steps, self._rates.total_symbols
        fixed = dict(self._zero)
        sums = [steps.definitions.get(total, total) for total in totals]
        for total, whole, rest in zip(
            totals, sums, steps.substitute(sums, self._zero), strict=True
        ):
            if rest != whole and len(steps.inputs([rest]) & set(self._rates.states)) > 1:
                fixed[total] = steps.keep(rest, "w", longest=1)
                steps.pinned.add(fixed[total])
        return fixed

    def regular(self, expr: Expr) -> Expr:
        """The same function near the limit, in a form whose `value` is the limit if possible."""
        steps = self._rates.steps
        if steps.inputs([expr]).isdisjoint(self._zero):
            return expr
        if steps.nodes([expr], sympy.Rel):  # the limit lies on the side y > 0 of a test
            (expr,) = steps.substitute([expr], {}, self._near.settle)
        if is_undefined(self.value([expr])[0]):
            written = steps.unfold(expr, _LONGEST_REPAIRED)
            if written is not None:
                return Origin([*self._zero], self._inside).regular(written)
        return expr

    def limits(self, matrix: Sparse) -> Sparse:
        """The nonzero entries in the limit."""
        values = self.value([self.regular(entry) for entry in matrix.values()])
        found = {at: value for at, value in zip(matrix, values, strict=True) if value != 0}
        for (i, _), value in found.items():
            if is_undefined(value):
                raise UndecidedError(
                    f"no limit was found for a rate into {self._rates.states[i]} as "
                    f"{', '.join(map(str, self._zero))} → 0"
                )
        return found


def _whole(rates: Rates) -> list[Sparse]:
    """F and T, or else their sum with the inflow."""
    if rates.fertility is not None and rates.transition is not None:
        return [rates.fertility, rates.transition]
    return [rates.projection | {(i, _OUTSIDE): entry for i, entry in rates.inflow.items()}]


def among(rates: Rates, matrix: Sparse, rows: Sequence[int], present: Sequence[int]) -> Sparse:
    """Those rows of a matrix, with no other class present."""
    absent = [i for i in rates.nodes if i not in present]
    entries = {(i, j): entry for (i, j), entry in matrix.items() if i in rows and j not in absent}
    return Vanishing(rates, absent, present).limits(entries)


def _update(rates: Rates, matrix: Sparse, rows: Sequence[int]) -> list[Expr]:
    image = applied(matrix, dict(enumerate(rates.states)) | {_OUTSIDE: S.One})
    return [image.get(i, S.Zero) for i in rows]


def restricted(rates: Rates, nodes: Sequence[int]) -> Model:
    """The model of some whole species, with the others absent."""
    model = rates.model
    if len(nodes) == len(model.states):
        return model
    matrices = [among(rates, matrix, nodes, nodes) for matrix in _whole(rates)]
    equations = _update(rates, added(*matrices), nodes)
    states = tuple(model.states[i] for i in nodes)
    split = [
        ImmutableMatrix([[matrix.get((i, j), 0) for j in nodes] for i in nodes])
        for matrix in matrices
    ]
    entries = [entry for matrix in matrices for entry in matrix.values()]
    return changed(
        model,
        states=states,
        fertility=split[0] if split[1:] else None,
        transition=split[1] if split[1:] else None,
        equations=tuple(equations),
        definitions=MappingProxyType(dict(rates.steps.where(entries))),
        species=MappingProxyType({k: own for k, own in model.species.items() if own[0] in states}),
    )


class Rare:
    """An invader that is rare among residents, with all other species absent.

    Attributes:
        rates: Those of the whole community, whose positions and steps are kept.
        residents: The positions of the residents' classes.
        invader: Those of the invader's.
        near: The invader's F and T, or else their sum alone, as functions of both.
        matrices: The same in the limit, as functions of the resident state.
    """

    def __init__(self, rates: Rates, residents: Sequence[int], invader: Sequence[int]):
        self.rates, self.residents, self.invader = rates, list(residents), list(invader)
        self._limit = Vanishing(rates, invader, residents)
        whole = rates.life_cycle if isinstance(rates, InvaderRates) else _whole(rates)
        self.near = self._regular(whole, invader)
        self.matrices = [self._limit.limits(matrix) for matrix in self.near]

    @property
    def has_births(self) -> bool:
        """Whether the invader's F and T are given apart, so that it has an n."""
        return len(self.matrices) == 2

    def _regular(self, whole: list[Sparse], rows: Sequence[int]) -> list[Sparse]:
        matrices = (among(self.rates, m, rows, [*self.residents, *self.invader]) for m in whole)
        return [{at: self._limit.regular(entry) for at, entry in m.items()} for m in matrices]

    @cached_property
    def resident_rates(self) -> Sparse:
        """The residents' F + T, as a function of both. Any inflow is in a column of its own."""
        return added(*self._regular(_whole(self.rates), self.residents))

    @cached_property
    def response(self) -> Sparse:
        """G_X and G_Y: the slopes of the residents' next state, by their classes and the rest."""
        update = _update(self.rates, self.resident_rates, self.residents)
        by_class = self._slopes(update, self.residents)
        return {(i, j): slope for j, column in by_class.items() for i, slope in column.items()}

    @cached_property
    def slopes(self) -> list[dict[int, Sparse]]:
        """For each of the invader's matrices, its derivative by each class."""
        return [self._slopes(list(matrix.values()), list(matrix)) for matrix in self.near]

    @cached_property
    def switches(self) -> list[Expr]:
        """What is 0 at a resident state where some rate changes its formula."""
        matrices = [*self.near, self.resident_rates]
        return self._limit.value(self.rates.switches([e for m in matrices for e in m.values()]))

    def _slopes(self, exprs: Sequence[Expr], keys: Sequence[_Key]) -> dict[int, dict[_Key, Expr]]:
        states, steps, found = self.rates.states, self.rates.steps, {}
        if any(switch == 0 or is_undefined(switch) for switch in self.switches):
            raise UndecidedError("a rate changes its formula as the invader appears")
        limits = self._limit.value(exprs)
        for j in (*self.residents, *self.invader):
            if j in self.invader:
                slopes = self._limit.value(derivatives(exprs, states[j], steps))
            else:
                slopes = derivatives(limits, states[j], steps)
            if any(map(is_undefined, slopes)):
                raise UndecidedError(f"no finite slope by {states[j]} was found for a rate")
            found[j] = {key: slope for key, slope in zip(keys, slopes, strict=True) if slope != 0}
        return found

    def along(self, direction: Vector) -> list[Sparse]:
        """The derivatives of the invader's matrices in a direction."""
        return [
            added(*({at: d * e for at, e in slopes[j].items()} for j, d in direction.items()))
            for slopes in self.slopes
        ]
