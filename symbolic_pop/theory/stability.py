"""The Jacobian's characteristic polynomial, and the Jury conditions at a positive equilibrium."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sympy import Expr

from symbolic_pop.algebra.characteristic import (
    Condition,
    characteristic_coefficients,
    jury_conditions,
)
from symbolic_pop.algebra.rational import Polynomial, Ratio, Ring, coefficients, factors, substitute
from symbolic_pop.algebra.signs import Range, Signs
from symbolic_pop.algebra.steps import is_undefined, size, symbols_in
from symbolic_pop.algebra.text import elementary
from symbolic_pop.algebra.tidy import readable, tidy
from symbolic_pop.errors import TooLargeError
from symbolic_pop.model.rates import Rates
from symbolic_pop.theory.equilibrium import Balance

_MOST_REDUCED = 4
_LONGEST_REDUCED = 400
_LONGEST_LINE = 40
_BEAM = 4


def characteristic(rates: Rates, signs: Signs) -> list[Expr]:
    """a1, ..., am in det(zI - J) = z**m + a1*z**(m-1) + ... + am, at any state."""
    found = characteristic_coefficients(rates.jacobian, rates.nodes, rates.steps)
    return [tidy(a, signs) for a in found] if len(found) <= _MOST_REDUCED else found


def jury(a: Sequence[Expr], stem: str, signs: Signs) -> list[Condition]:
    """The Jury conditions on coefficients named stem1, stem2, ..., written out where short."""
    steps = signs.steps
    names = [
        c
        if c.is_Atom and c not in steps.definitions
        else steps.named(f"{stem}{i}", steps.opened(c))
        for i, c in enumerate(a, 1)
    ]
    conditions = jury_conditions(names, steps)
    if len(a) > _MOST_REDUCED:
        return conditions
    spelled = {name: c for name, c in zip(names, a, strict=True) if name != c}
    result = []
    for condition in conditions:
        (expr,) = steps.substitute([condition.expr], spelled)
        if size(expr) <= 4 * _LONGEST_LINE:
            expr = tidy(expr, signs)
        short = size(expr) <= _LONGEST_LINE and set(steps.needed([expr])) <= steps.pinned
        result.append(replace(condition, expr=expr) if short else condition)
    return result


def at_equilibrium(exprs: Sequence[Expr], rates: Rates, signs: Signs) -> list[Expr]:
    """Shorter expressions that equal these at every positive equilibrium."""
    if len(rates.nodes) > _MOST_REDUCED:
        return list(exprs)
    steps = rates.steps
    relations = [rates.update[i] - rates.states[i] for i in rates.nodes]
    named = [symbol for symbol in rates.total_symbols if symbol in steps.definitions]
    relations += [symbol - steps.definitions[symbol] for symbol in named]
    best = _reduced(exprs, relations, rates, signs)
    return best if best and _length(best, rates) <= _length(exprs, rates) else list(exprs)


def in_the_total(
    exprs: Sequence[Expr], balance: Balance, total: Expr | None, rates: Rates, signs: Signs
) -> list[Expr] | None:
    """The expressions at a positive equilibrium in terms of w alone, if that is short.

    If `total`, a closed form of w there, keeps them short, they are in the parameters alone.
    """
    if len(rates.nodes) > _MOST_REDUCED:
        return None
    steps, w = rates.steps, rates.totals[0].symbol
    state = dict(zip(rates.states, balance.state, strict=True)) | {w: w}
    best = _reduced(steps.substitute(exprs, state), [balance.renewal - 1], rates, signs)
    if best is None or max(map(size, best)) > _LONGEST_LINE:
        return None
    if total is not None and size(total) <= _LONGEST_LINE // 3:
        closed = [tidy(expr, signs) for expr in steps.substitute(best, {w: total})]
        if sum(map(size, closed)) <= sum(map(size, best)) + 6 * len(best):
            return closed
    return best


def shortened(condition: Condition, balance: Balance, rates: Rates, signs: Signs) -> Condition:
    """The condition, reduced with n(w) = 1 where that helps it, though not the coefficients."""
    if len(rates.nodes) <= _MOST_REDUCED:
        best = _reduced([condition.expr], [balance.renewal - 1], rates, signs)
        if best and _length(best, rates) < 0.8 * _length([condition.expr], rates):
            return replace(condition, expr=best[0])
    return condition


def _reduced(
    exprs: Sequence[Expr], relations: Sequence[Expr], rates: Rates, signs: Signs
) -> list[Expr] | None:
    steps = rates.steps
    written = [steps.unfold(expr, _LONGEST_REDUCED, steps.pinned) for expr in [*exprs, *relations]]
    if None in written:
        return None
    written = [elementary(expr, patched=False) for expr in written]  # no 0/0 at positive states
    try:
        return _Elimination(written, len(exprs), rates).shortest(signs)
    except (TooLargeError, ZeroDivisionError):
        return None


def _length(exprs: Sequence[Expr], rates: Rates) -> int:
    steps = [step for _, step in rates.steps.where(exprs, rates.steps.pinned)]
    return sum(map(size, [*exprs, *steps]))


@dataclass(frozen=True)
class _Stage:
    targets: tuple[Ratio, ...]
    relations: tuple[Polynomial, ...]


class _Elimination:
    """A beam search: solve one relation for an atom that it is linear in, and substitute."""

    def __init__(self, written: Sequence[Expr], count: int, rates: Rates):
        positive = dict.fromkeys([*rates.states, *rates.total_symbols], Range())
        self._ring, self._signs = Ring(written), rates.signs.assuming(ranges=positive)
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

    def shortest(self, signs: Signs) -> list[Expr]:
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
        result = [readable(self._ring, target, signs) for target in best.targets]
        if any(map(is_undefined, result)):
            raise ZeroDivisionError
        return result
