"""Species for a model that declares none: the groups of classes that stay absent once absent.

The infected classes of an epidemic are such a group, though the recovered leave it.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

from sympy import Add, Expr, ImmutableMatrix, Mul, S, SparseMatrix, Symbol

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.elimination import Sparse, added
from symbolic_pop.algebra.rational import is_identically_zero
from symbolic_pop.algebra.signs import NONPOSITIVE, Signs
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.errors import InputError, suggestion
from symbolic_pop.model.model import Model, changed, sign_prover
from symbolic_pop.model.rarity import InvaderRates
from symbolic_pop.model.rates import Rates
from symbolic_pop.model.species import flows, known_species, positions
from symbolic_pop.model.splitting import Splitter

_MOST_CLASSES = 100
_ONE_SPECIES = (
    "invasion needs two species or more, under [species], or classes that can stay absent while "
    "others are present; for a mutant of one species, name its trait, as in --trait b=1:10"
)


@dataclass(frozen=True)
class Grouping:
    """A model with its species, and the one that invades.

    Attributes:
        split: If it has no F and T itself, the same model with them in the invader's rows.
        note: What was inferred.
    """

    model: Model
    invader: str | None
    split: Model | None = None
    note: str = ""

    def rates(self, values: Mapping[Symbol, Expr] | None = None) -> Rates:
        """The model prepared for analysis."""
        return Rates(self.model, values) if self.split is None else InvaderRates(self.split, values)


def grouping(model: Model, invader: str | None) -> Grouping:
    """The declared species; without them, `invader` names one class or more of an inferred one."""
    if len(model.species) > 1:
        return Grouping(model, None if invader is None else known_species(invader, model))
    if len(model.states) > _MOST_CLASSES:
        raise InputError(f"with over {_MOST_CLASSES} classes, declare the species under [species]")
    model = changed(model, species=MappingProxyType({}))
    groups, own = _groups(model, invader)
    species = {_name(model, group): tuple(model.states[i] for i in group) for group in groups}
    model = changed(model, species=MappingProxyType(species))
    closed = [own] if own and len(groups) == 2 else groups
    if model.fertility is not None:
        model = _with_own_parents(model, closed)
    _refuse_inflow(model, closed)
    note = f"the species are inferred from the equations: {', '.join(species)}"
    if not own:
        return Grouping(model, None, note=note)
    name = _name(model, own)
    barren = model.fertility is None or model.fertility[own, :].is_zero_matrix
    if barren and (split := _with_infections(model, own)):
        note += (
            f". The births of {name} are taken to be the terms that vanish without the other "
            "classes, as new infections do; at a disease-free state n is then R0"
        )
        return Grouping(changed(model, fertility=None, transition=None), name, split, note)
    return Grouping(model, name, note=note)


def per_capita(model: Model, invader: str | None) -> Grouping:
    """The grouping for a mutant. If its model has no F and T, `split` has them."""
    groups, size = Grouping(model, invader), len(model.states)
    if not model.species and size <= _MOST_CLASSES:
        least = _Absences(Rates(model)).least()
        home = {i: k for k, group in enumerate(least) for i in group}
        if model.fertility is None:
            several = any(len(group) < size for group in least)
        else:  # the user's parents stand, so two sexes stay one species
            passages = flows(model, sign_prover(model))
            several = len(home) == size > len(least[0]) and all(
                home[i] == home[j] for _, i, j in passages
            )
        groups = grouping(model, invader) if several else groups
    if model.fertility is not None:
        return groups
    if groups.split is not None:
        return groups
    model, whole = groups.model, Sparse()
    splitter = _splitter(model)
    for own in positions(model).values() or [list(range(len(model.states)))]:
        rows = {i: splitter.equation(i, model.equations[i], births=False) for i in own}
        if all(rest == 0 and row.keys() <= set(own) for row, rest in rows.values()):
            whole |= {(i, j): rate for i, (row, _) in rows.items() for j, rate in row.items()}
    if not whole:
        raise InputError("a mutant needs a species without immigration")
    split = changed(model, fertility=_as_matrix(model, whole), transition=_as_matrix(model, {}))
    note = "births are not given apart, so n is the mutant's growth factor in one step"
    return Grouping(model, groups.invader, split, "; ".join(filter(None, [groups.note, note])))


def _name(model: Model, group: Iterable[int]) -> str:
    return "+".join(model.states[i].name for i in group)


def _groups(model: Model, invader: str | None) -> tuple[list[list[int]], list[int]]:
    """All the groups, and the invader's; that is empty if each invades in turn."""
    absences, size = _Absences(Rates(model)), len(model.states)
    least = absences.least()
    if not least or len(least[0]) == size:
        raise InputError(_ONE_SPECIES)
    choices = " or ".join(_name(model, group) for group in least)
    apart = sum(map(len, least)) == size
    if invader is None:
        if not apart and least[1:]:
            raise InputError(f"name the invader, as in --invader {choices}")
        own = [] if apart else least[0]
    else:
        named = _classes(model, invader)
        own = sorted(named.union(*(group for group in least if named & set(group))))
        if absences.largest(own) != own or len(own) == size:
            raise InputError(f"{invader} cannot stay absent among others; invade with {choices}")
    if apart and (not own or own in least):
        return least, own
    return sorted([own, [i for i in range(size) if i not in own]]), own


def _classes(model: Model, invader: str) -> set[int]:
    states = [x.name for x in model.states]
    names = [name.strip() for name in re.split("[,+]", str(invader))]
    for name in names:
        if name not in states:
            hint = suggestion(name, states) or f" (the states are {', '.join(states)})"
            raise InputError(f"no species is declared, and {name!r} is not a state{hint}")
    return set(map(states.index, names))


class _Absences:
    """The groups of classes whose next values are all 0 while they are all 0."""

    def __init__(self, rates: Rates):
        self._rates = rates
        self._sure = [
            at
            for at, entry in rates.projection.items()
            if 0 not in rates.signs(entry) or rates.steps.inputs([entry]).isdisjoint(rates.states)
        ]

    def largest(self, among: Collection[int]) -> list[int]:
        """The largest such group among some classes."""
        rates = self._rates
        present = {*rates.inflow, *(i for i in rates.nodes if i not in among)}
        while True:
            present = set(graphs.distances(present, self._sure))
            absent = [i for i in rates.nodes if i not in present]
            exprs = [rates.update[i] for i in absent]
            values = _without([rates.states[i] for i in absent], exprs, rates.signs)
            # A 0/0, as from a share of the infected, is left to the limits taken later.
            arrivals = {
                i
                for i, value in zip(absent, values, strict=True)
                if not (is_undefined(value) or is_identically_zero(value))
            }
            if not arrivals:
                return absent
            present |= arrivals

    def least(self) -> list[list[int]]:
        """Disjoint groups, none of which holds a smaller one."""
        found, left = [], set(self._rates.nodes)
        while group := self.largest(left):
            for i in reversed(group):
                if i in group:
                    group = self.largest(set(group) - {i}) or group
            found.append(group)
            left -= set(group)
        return sorted(found)


def _without(states: Iterable[Symbol], exprs: Sequence[Expr], signs: Signs) -> list[Expr]:
    return signs.steps.substitute(exprs, dict.fromkeys(states, S.Zero), signs.settle)


def _splitter(model: Model) -> Splitter:
    return Splitter(model.states, sign_prover(model), model.species.values())


def _as_matrix(model: Model, entries: Sparse) -> ImmutableMatrix:
    return ImmutableMatrix(SparseMatrix(len(model.states), len(model.states), entries))


def _with_own_parents(model: Model, groups: Sequence[Sequence[int]]) -> Model:
    """F and T with each rate into these groups written per individual of the group itself."""
    splitter, matrices = _splitter(model), {}
    for key in ("fertility", "transition"):
        parts = []
        for (i, j), entry in getattr(model, key).todok().items():
            row = {j: entry}
            if any(i in group and j not in group for group in groups):
                moved, rest = splitter.equation(i, entry * model.states[j], key == "fertility")
                row = moved if rest == 0 else row
            parts.append({(i, k): rate for k, rate in row.items()})
        matrices[key] = _as_matrix(model, added(*parts))
    return changed(model, **matrices)


def _refuse_inflow(model: Model, groups: Sequence[Sequence[int]]) -> None:
    for verb, i, j in flows(model, sign_prover(model)):
        for group in groups:
            if i in group and j not in group:
                raise InputError(
                    f"{model.states[j]} {verb} {model.states[i]}, at a rate that could not be "
                    f"written per individual of {_name(model, group)}; write it so"
                )


def _with_infections(model: Model, own: Sequence[int]) -> Model | None:
    """F and T in the invader's rows, with the new infections as its births."""
    signs, splitter = sign_prover(model), _splitter(model)
    others = [x for i, x in enumerate(model.states) if i not in own]

    def parts(expr: Expr) -> tuple[Expr, Expr]:
        """The terms that need the other classes, and the rest."""
        trials = (others, *([x] for x in others))
        if any(_without(gone, [expr], signs) == [0] for gone in trials):
            return expr, S.Zero
        if expr in model.definitions:
            return parts(model.definitions[expr])
        if expr.is_Add:
            births, rest = zip(*map(parts, expr.args), strict=True)
            return Add(*births), Add(*rest)
        for k, factor in enumerate(expr.args if expr.is_Mul else ()):
            if (split := parts(factor))[0] != 0:
                scale = Mul(*expr.args[:k], *expr.args[k + 1 :])
                return scale * split[0], scale * split[1]
        return S.Zero, expr

    fertility: Sparse = {}
    transition: Sparse = {}
    for i in own:
        births, survivors = parts(model.equations[i])
        if births != 0 and signs(births) <= NONPOSITIVE:  # these are losses to the others
            return None
        for matrix, expr in ((fertility, births), (transition, survivors)):
            row, rest = splitter.equation(i, expr, births=matrix is fertility)
            if rest != 0 or not row.keys() <= set(own):
                return None
            matrix |= {(i, j): rate for j, rate in row.items()}
    if not fertility:
        return None
    return changed(
        model, fertility=_as_matrix(model, fertility), transition=_as_matrix(model, transition)
    )
