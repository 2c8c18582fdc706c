"""Every positive equilibrium, for every n0, as one curve parametrised by a density."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from sympy import Expr, LambertW, S, Symbol

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.elimination import Reduction, Sparse, added, applied, dot
from symbolic_pop.algebra.inequalities import cancelled, is_continuous, is_defined
from symbolic_pop.algebra.inversion import solutions
from symbolic_pop.algebra.limits import limit_at_infinity
from symbolic_pop.algebra.signs import NEGATIVE, NONNEGATIVE, POSITIVE, Range, Signs
from symbolic_pop.algebra.special import LargestRoot, power
from symbolic_pop.algebra.steps import is_undefined, size
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.theory.reproduction import inherent_life_cycle, life_cycle, split_of

_LONGEST_INVERTED = 200
_MOST_CHAINED = 8
_LONGEST_STATE = 16
_STRICT = (POSITIVE, NEGATIVE)
_NO_CURVE = "the equilibrium equations were not reduced to one density in closed form"


@dataclass(frozen=True)
class Curve:
    """The positive equilibria are the positive x(t) at which control*reciprocal(t) = 1.

    Attributes:
        control: The symbol that varies along the curve: n0, as F is scaled, or else a parameter.
        update: The next state, in terms of the states and `control`.
        variable: t: the one weighted total, or else a state.
        state: x(t).
        reciprocal: 1/control. For n0 it is n(x(t))/n(0).
        signs: A prover that takes t and `control` as positive.
        perron: Whether x(t) is the Perron vector of an irreducible matrix in the one total.
    """

    rates: Rates
    control: Symbol
    update: Sequence[Expr]
    variable: Symbol
    state: Sequence[Expr]
    reciprocal: Expr
    signs: Signs
    perron: bool = False

    def along(self, exprs: Sequence[Expr]) -> list[Expr]:
        """Functions of the state and `control` as functions of t."""
        t = self.variable
        values = dict(zip(self.rates.states, self.state, strict=True))
        values |= {t: t, self.control: 1 / self.reciprocal}
        return [cancelled(e, self.signs, t) for e in self.rates.steps.substitute(exprs, values)]

    def at(self, expr: Expr, value: Expr) -> Expr:
        """A function of t at one value of it."""
        (found,) = self.rates.steps.substitute([expr], {self.variable: value}, self.settle)
        return cancelled(found, self.signs)

    def settle(self, node: Expr) -> Expr:
        """Like `Signs.settle`, and (u**p)**q as u**(p*q), for a p that is real on u ≥ 0 only."""
        if node.is_Pow and node.base.is_Pow and not node.base.exp.is_Rational:
            return power(node.base.base, node.base.exp * node.exp)
        return self.signs.settle(node)

    @cached_property
    def rises(self) -> bool:
        """Whether `control` is proved to rise strictly with t, so that equilibria are unique."""
        (slope,) = derivatives([self.reciprocal], self.variable, self.rates.steps)
        return is_continuous(self.reciprocal, self.signs) and (
            self.signs(slope) == NEGATIVE
            or self.signs(cancelled(slope, self.signs, self.variable)) == NEGATIVE
        )

    @cached_property
    def ends(self) -> tuple[Expr | None, Expr | None]:
        """The limits of `reciprocal` at t = 0 and t = ∞, where they were found."""
        t, signs = self.variable, self.signs
        start: Expr | None = self.at(self.reciprocal, S.Zero)
        if is_undefined(start):
            (turned,) = self.rates.steps.substitute([self.reciprocal], {t: 1 / t})
            start = limit_at_infinity(turned, t, signs)
        return start, limit_at_infinity(self.reciprocal, t, signs)

    @cached_property
    def is_positive(self) -> bool:
        """Whether every t > 0 is proved to give a positive state."""
        return all(is_defined(x, self.signs) and self.signs(x) == POSITIVE for x in self.state)


def scaled_projection(rates: Rates, factor: Expr) -> Sparse:
    """factor*F + T."""
    fertility, transition = split_of(rates)
    return added({at: factor * entry for at, entry in fertility.items()}, transition)


def equilibrium_curve(rates: Rates, signs: Signs, control: Symbol) -> Curve:
    """The curve on which F is scaled so that the inherent net reproductive number is `control`."""
    fertility, transition = split_of(rates)
    n0 = inherent_life_cycle(rates, signs).number
    if n0 == 0 or not rates.totals:
        raise UndecidedError("n0 = 0" if n0 == 0 else "no rate depends on density")
    signs = signs.assuming(ranges={control: Range()})
    root, *others = sorted({i for i, _ in fertility})
    if others:
        return _perron_curve(rates, signs, control, n0)
    x = dict(enumerate(rates.states))
    for t, state in _states(rates, root, signs):
        inside = signs.assuming(ranges={t: Range()})
        births, survivors = (applied(m, x).get(root, S.Zero) for m in (fertility, transition))
        values = dict(zip(rates.states, state, strict=True)) | {t: t}
        births, room = rates.steps.substitute([births, x[root] - survivors], values)
        if inside(births) == POSITIVE or inside(cancelled(room, inside, t)) == POSITIVE:
            reciprocal = cancelled(births / (room * n0), inside, t)
            return Curve(rates, control, _update(rates, control / n0), t, state, reciprocal, inside)
    raise UndecidedError(_NO_CURVE)


def _update(rates: Rates, factor: Expr) -> list[Expr]:
    image = applied(scaled_projection(rates, factor), dict(enumerate(rates.states)))
    return [image.get(i, S.Zero) for i in rates.nodes]


def _perron_curve(rates: Rates, signs: Signs, control: Symbol, n0: Expr) -> Curve:
    """With several newborn classes the state is the Perron vector of F/n(w) + T."""
    (fertility, transition), steps = split_of(rates), rates.steps
    lasting = [at for at, entry in rates.projection.items() if signs(entry) == POSITIVE]
    nonnegative = all(signs(e) <= NONNEGATIVE for e in [*fertility.values(), *transition.values()])
    if not (rates.total and nonnegative and len(graphs.classes(rates.nodes, lasting)) == 1):
        raise UndecidedError(_NO_CURVE)
    w, cycle = rates.total.symbol, life_cycle(rates, signs)
    if any(signs(pivot) != POSITIVE for pivot in cycle.survival.pivots.values()):
        raise UndecidedError(_NO_CURVE)
    inside, first = signs.assuming(ranges={w: Range()}), next(iter(fertility.values()))
    shares = [cancelled(entry / first, inside, w) for entry in fertility.values()]
    if w in steps.inputs([*shares, *transition.values()], {w}):
        number = steps.keep(cycle.number, "n")
        reciprocal = number / n0
    else:  # one factor scales all of F, so the root in n stays a constant
        reciprocal = cancelled(first / rates.at_origin([first])[0], inside, w)
        n0 = n0 if n0.is_rational_function() else steps.named("n_in", n0)
        number = n0 * reciprocal
    _, state = _by_total(rates, scaled_projection(rates, 1 / number), 0, signs, irreducible=True)
    return Curve(rates, control, _update(rates, control / n0), w, state, reciprocal, inside, True)


def parameter_curve(rates: Rates, signs: Signs, control: Symbol) -> Curve:
    """The curve on which a positive parameter varies, for a model that does not separate F."""
    steps = rates.steps
    rows = [i for i in rates.nodes if control in steps.inputs([rates.update[i]])]
    weights = [weight for total in rates.totals for weight in total.weights.values()]
    if len(rows) == 1 and signs(control) == POSITIVE and control not in steps.inputs(weights):
        for t, state in _states(rates, rows[0], signs):
            inside = signs.assuming(ranges={t: Range()})
            values = dict(zip(rates.states, state, strict=True)) | {t: t}
            (growth,) = steps.substitute([rates.update[rows[0]] / rates.states[rows[0]]], values)
            level = _only_solution(cancelled(growth, inside, t), control, inside, t)
            if level is not None and t in steps.inputs([level], {t}):
                reciprocal = cancelled(1 / level, inside, t)
                return Curve(rates, control, rates.update, t, state, reciprocal, inside)
    raise UndecidedError(_NO_CURVE)


def _states(rates: Rates, root: int, signs: Signs) -> Iterator[tuple[Symbol, list[Expr]]]:
    """Solutions of every equation but the root's, each in terms of one density."""
    if rates.total and not rates.inflow:
        with suppress(UndecidedError):
            yield _by_total(rates, rates.projection, root, signs)
    if len(rates.nodes) <= _MOST_CHAINED:
        chains = [(t, state) for t in rates.states if (state := _chained(rates, root, t, signs))]
        for t, state in sorted(chains, key=lambda chain: _effort(chain[1])):
            yield t, [rates.steps.keep(x, "e", longest=_LONGEST_STATE) for x in state]


def _effort(state: Sequence[Expr]) -> tuple[bool, int]:
    """Elementary formulas come first, since only they cancel in the Jury conditions."""
    return any(x.has(LambertW) for x in state), sum(map(size, state))


def _by_total(
    rates: Rates, matrix: Sparse, root: int, signs: Signs, irreducible: bool = False
) -> tuple[Symbol, list[Expr]]:
    (total,) = rates.totals
    w, steps = total.symbol, rates.steps
    signs = signs.assuming(ranges={w: Range()})
    reduction = Reduction(matrix, [i for i in rates.nodes if i != root], steps)
    shape = reduction.solve({}, {root: S.One})
    regular = irreducible or all(signs(pivot) == POSITIVE for pivot in reduction.pivots.values())
    if not regular or len(shape) < len(rates.nodes):
        raise UndecidedError(_NO_CURVE)
    scale = steps.keep(w / dot(total.weights, shape), "e")
    state = [scale * shape[i] for i in rates.nodes]
    return w, [cancelled(x, signs, w) for x in state] if len(state) <= _MOST_CHAINED else state


def _chained(rates: Rates, root: int, t: Symbol, signs: Signs) -> list[Expr] | None:
    """Solve, again and again, an equation in which a single state is still unknown."""
    steps, known = rates.steps, {t: t}
    pending = {i: rates.update[i] / rates.states[i] for i in rates.nodes if i != root}
    signs = signs.assuming(ranges=dict.fromkeys(rates.states, Range()))
    while pending:
        unknown = {i: steps.inputs([e]) & {*rates.states} - {*known} for i, e in pending.items()}
        ready = next((i for i in pending if len(unknown[i]) == 1), None)
        if ready is None:
            return None
        (x,), (growth,) = unknown[ready], steps.substitute([pending.pop(ready)], known)
        if (value := _only_solution(growth, x, signs)) is None:
            return None
        known[x] = value
    return [known[x] for x in rates.states]


def _only_solution(growth: Expr, x: Symbol, signs: Signs, t: Symbol | None = None) -> Expr | None:
    """The x at which growth = 1, if it has a formula and is proved to be the only one."""
    written = signs.steps.unfold(growth, _LONGEST_INVERTED, {t})
    if written is None or not is_continuous(written, signs):
        return None
    (slope,) = derivatives([written], x, signs.steps, [t] if t else [])
    linear = not slope.has(x) and signs(written.xreplace({x: S.Zero}) - 1) in _STRICT
    if not linear and signs(cancelled(slope, signs, t)) not in _STRICT:
        return None
    found = solutions(written, x, signs)
    return found[0] if found and len(found) == 1 and not found[0].has(LargestRoot) else None
