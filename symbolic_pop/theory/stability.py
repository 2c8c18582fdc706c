"""The Jacobian's characteristic polynomial, and the Jury conditions at a positive equilibrium."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sympy import Expr, Symbol

from symbolic_pop.algebra.characteristic import (
    Condition,
    characteristic_coefficients,
    jury_conditions,
)
from symbolic_pop.algebra.rational import Polynomial, Ratio, Ring, coefficients, factors, substitute
from symbolic_pop.algebra.signs import Range, Signs
from symbolic_pop.algebra.steps import is_undefined, size, symbols_in
from symbolic_pop.algebra.tidy import factored, tidy
from symbolic_pop.errors import TooLargeError
from symbolic_pop.model.declarations import open_range
from symbolic_pop.model.rates import Rates

_MOST_REDUCED = 4
_LONGEST_REDUCED = 400
_LONGEST_LINE = 24
_BEAM = 6


def characteristic(rates: Rates, signs: Signs) -> list[Expr]:
    """a1, ..., am in det(zI - J) = z**m + a1*z**(m-1) + ... + am, at any state."""
    found = characteristic_coefficients(rates.jacobian, rates.nodes, rates.steps)
    return [tidy(a, signs) for a in found] if len(found) <= _MOST_REDUCED else found


def jury(a: Sequence[Expr], signs: Signs) -> list[Condition]:
    """The Jury conditions on named coefficients, each written out if that is short."""
    steps = signs.steps
    names = [c if size(c) <= 1 else steps.named(f"a{i}", c) for i, c in enumerate(a, 1)]
    conditions = jury_conditions(names, steps)
    if len(a) > _MOST_REDUCED:
        return conditions
    spelled = {name: c for name, c in zip(names, a, strict=True) if name != c}
    result = []
    for condition in conditions:
        (expr,) = steps.substitute([condition.expr], spelled)
        expr = tidy(expr, signs)
        short = size(expr) <= _LONGEST_LINE and set(steps.needed([expr])) <= steps.pinned
        result.append(replace(condition, expr=expr) if short else condition)
    return result


def at_equilibrium(
    exprs: Sequence[Expr], rates: Rates, signs: Signs, total: Expr | None = None
) -> list[Expr]:
    """Shorter expressions that equal these at every positive equilibrium.

    `total` is a closed form of the one weighted total there.
    """
    steps = rates.steps
    if len(rates.nodes) > _MOST_REDUCED:
        return list(exprs)
    relations = [rates.update[i] - rates.states[i] for i in rates.nodes]
    named = [symbol for symbol in rates.total_symbols if symbol in steps.definitions]
    relations += [symbol - steps.definitions[symbol] for symbol in named]
    written = [steps.unfold(expr, _LONGEST_REDUCED, steps.pinned) for expr in [*exprs, *relations]]
    if None in written:
        return list(exprs)
    prover = _at_positive_states(rates, signs)
    try:
        best = _Elimination(written, len(exprs), rates, prover).shortest()
    except (TooLargeError, ZeroDivisionError):
        return list(exprs)
    if total is not None:
        closed = [tidy(e, signs) for e in steps.substitute(best, {rates.totals[0].symbol: total})]
        free = steps.inputs(closed).isdisjoint(rates.states)
        if free and sum(map(size, closed)) <= sum(map(size, best)) + 4 * len(best):
            best = closed
    return best if _length(best, rates) <= _length(exprs, rates) + 4 * len(best) else list(exprs)


def _length(exprs: Sequence[Expr], rates: Rates) -> int:
    steps = [step for _, step in rates.steps.where(exprs, rates.steps.pinned)]
    return sum(map(size, [*exprs, *steps]))


def _at_positive_states(rates: Rates, signs: Signs) -> Signs:
    """A prover by which no reduced formula divides by a parameter whose value is zero."""
    ranges: dict[Symbol, Range] = dict.fromkeys([*rates.states, *rates.total_symbols], Range())
    on_an_end = [p for p in rates.model.parameters.values() if p.value in p.bounds]
    ranges |= {p.symbol: replace(open_range(p), attained=p.value) for p in on_an_end}
    return (rates.signs if on_an_end else signs).assuming(ranges=ranges)


@dataclass(frozen=True)
class _Stage:
    targets: tuple[Ratio, ...]
    relations: tuple[Polynomial, ...]


class _Elimination:
    """A beam search: solve one relation for an atom that it is linear in, and substitute."""

    def __init__(self, written: Sequence[Expr], count: int, rates: Rates, signs: Signs):
        self._ring, self._signs = Ring(written), signs
        ratios = [self._ring.ratio(expr) for expr in written]
        self._start = _Stage(tuple(ratios[:count]), tuple(ratio.top for ratio in ratios[count:]))
        varying = {*rates.states, *rates.total_symbols}
        # A formula in the parameters alone is worth a few more symbols.
        self._prices = [
            size(atom) + 0.5 * (atom in rates.states) + 0.5 * bool(symbols_in(atom) & varying)
            for atom in self._ring.atoms
        ]

    def _cost(self, stage: _Stage) -> float:
        total = 0.0
        for ratio in stage.targets:
            for poly in (ratio.top, ratio.bottom):
                for part, _ in factors(poly)[1]:
                    for powers in part.monoms():
                        prices = zip(self._prices, powers, strict=False)
                        total += sum(price + (k > 1) for price, k in prices if k) or 1
        return total

    def _moves(self, stage: _Stage) -> Iterator[_Stage]:
        ring = self._ring
        for k, relation in enumerate(stage.relations):
            for atom in ring.atoms_in(relation):
                parts = coefficients(relation, atom)
                if len(parts) != 2 or parts[0].is_zero() or len(relation) > 12:
                    continue
                if all(0 in self._signs(ring.expression(part)) for part in parts):
                    continue
                value = Ratio.of(-parts[0], parts[1])
                rest = [*stage.relations[:k], *stage.relations[k + 1 :]]
                try:
                    targets = tuple(target.substituted(atom, value) for target in stage.targets)
                    yield _Stage(targets, tuple(substitute(r, atom, value).top for r in rest))
                except (TooLargeError, ZeroDivisionError):
                    continue

    def shortest(self) -> list[Expr]:
        beam = [(self._cost(self._start), self._start)]
        seen = list(beam)
        while beam:
            options = {}
            for _, stage in beam:
                for move in self._moves(stage):
                    if max(len(r.top) + len(r.bottom) for r in move.targets) <= 60:
                        options[str(move)] = move
            scored = [(self._cost(move), move) for move in options.values()]
            beam = sorted(scored, key=lambda pair: pair[0])[:_BEAM]
            seen += beam
        best = min(seen, key=lambda pair: pair[0])[1]
        result = [factored(self._ring, target, self._signs) for target in best.targets]
        if any(map(is_undefined, result)):
            raise ZeroDivisionError
        return result
