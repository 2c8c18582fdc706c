"""Every positive equilibrium, for every n0, as one curve parametrised by a density."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from sympy import Expr, LambertW, Max, Min, Piecewise, S, Symbol, exp, fraction

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.elimination import Reduction, Sparse, added, applied, dot
from symbolic_pop.algebra.inequalities import cancelled, is_continuous, is_defined
from symbolic_pop.algebra.inversion import solutions
from symbolic_pop.algebra.limits import limit_at_infinity
from symbolic_pop.algebra.signs import NEGATIVE, NONNEGATIVE, POSITIVE, Range, Signs
from symbolic_pop.algebra.special import LargestRoot, exponential, power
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
        by_total: Whether t is the one total and det(I - J) = -c*n'(t) with c > 0.
    """

    rates: Rates
    control: Symbol
    update: Sequence[Expr]
    variable: Symbol
    state: Sequence[Expr]
    reciprocal: Expr
    signs: Signs
    by_total: bool = False

    @cached_property
    def jacobian(self) -> Sparse:
        """That of `update`."""
        columns = (derivatives(self.update, x, self.rates.steps) for x in self.rates.states)
        return {
            (i, j): e for j, column in enumerate(columns) for i, e in enumerate(column) if e != 0
        }

    def along(self, exprs: Sequence[Expr]) -> list[Expr]:
        """Functions of the state and `control` as functions of t."""
        t = self.variable
        values = dict(zip(self.rates.states, self.state, strict=True))
        values |= {t: t, self.control: 1 / self.reciprocal}

        def factored(node: Expr) -> Expr:  # so that exponents cancel, as in x*exp(g) at g = 0
            return (
                exponential(cancelled(node.exp, self.signs, t)) if isinstance(node, exp) else node
            )

        found = self.rates.steps.substitute(
            self.rates.steps.substitute(exprs, values), {t: t}, factored
        )
        return [cancelled(expr, self.signs, t) for expr in found]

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
            start = self._by_slopes()
        if start is None:
            (turned,) = self.rates.steps.substitute([self.reciprocal], {t: 1 / t})
            start = limit_at_infinity(turned, t, signs)
        return start, limit_at_infinity(self.reciprocal, t, signs)

    def _by_slopes(self) -> Expr | None:
        """`reciprocal` at t = 0 by l'Hôpital's rule, as for (1 - exp(-t))/t."""
        steps, t = self.rates.steps, self.variable
        if (written := steps.unfold(self.reciprocal, _LONGEST_INVERTED, {t})) is None:
            return None
        parts = fraction(written)
        if written.has(Piecewise, Min, Max) or any(self.at(part, S.Zero) != 0 for part in parts):
            return None
        top, bottom = (self.at(slope, S.Zero) for slope in derivatives(parts, t, steps))
        regular = not any(map(is_undefined, (top, bottom))) and self.signs(bottom) in _STRICT
        return cancelled(top / bottom, self.signs) if regular else None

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
    by_total = _with_total(rates, root, signs)
    for t, state in chain(by_total, _chains(rates, _growths(rates, root), signs)):
        inside = signs.assuming(ranges={t: Range()})
        births, survivors = (applied(m, x).get(root, S.Zero) for m in (fertility, transition))
        values = dict(zip(rates.states, state, strict=True)) | {t: t}
        births, room = rates.steps.substitute([births, x[root] - survivors], values)
        if inside(births) == POSITIVE or inside(cancelled(room, inside, t)) == POSITIVE:
            reciprocal = cancelled(births / (room * n0), inside, t)
            update = _update(rates, control / n0)
            return Curve(
                rates, control, update, t, state, reciprocal, inside, (t, state) in by_total
            )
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
    """The curve on which a positive parameter varies, for a model that has none in n0."""
    steps = rates.steps
    rows = [i for i in rates.nodes if control in steps.inputs([rates.update[i]])]
    weights = [weight for total in rates.totals for weight in total.weights.values()]
    if not rows or signs(control) != POSITIVE or control in steps.inputs(weights):
        raise UndecidedError(_NO_CURVE)
    own, growths = rates.update[rows[0]] / rates.states[rows[0]], _growths(rates, rows[0])
    if rows[1:]:  # the first equation that holds the parameter removes it from the others
        inside = signs.assuming(ranges=dict.fromkeys(rates.states, Range()))
        if (value := _only_solution(own, control, inside)) is None:
            raise UndecidedError(_NO_CURVE)
        growths = [cancelled(g, inside) for g in steps.substitute(growths, {control: value})]
        own = value
    by_total = [] if rows[1:] else _with_total(rates, rows[0], signs)
    for t, state in chain(by_total, _chains(rates, growths, signs)):
        inside = signs.assuming(ranges={t: Range()})
        (growth,) = steps.substitute([own], dict(zip(rates.states, state, strict=True)) | {t: t})
        level: Expr | None = cancelled(growth, inside, t)
        if not rows[1:]:
            level = _only_solution(level, control, inside, t)
        if level is not None and t in steps.inputs([level], {t}):
            reciprocal = cancelled(1 / level, inside, t)
            return Curve(rates, control, rates.update, t, state, reciprocal, inside)
    raise UndecidedError(_NO_CURVE)


def _with_total(rates: Rates, root: int, signs: Signs) -> list[tuple[Symbol, list[Expr]]]:
    """The solution of every equation but the root's in terms of the one total, if there is one."""
    if rates.total and not rates.inflow:
        with suppress(UndecidedError):
            return [_by_total(rates, rates.projection, root, signs)]
    return []


def _growths(rates: Rates, root: int) -> list[Expr]:
    """The factor by which each class but the root grows. At an equilibrium it is 1."""
    return [rates.update[i] / rates.states[i] for i in rates.nodes if i != root]


def _chains(
    rates: Rates, growths: Sequence[Expr], signs: Signs
) -> Iterator[tuple[Symbol, list[Expr]]]:
    """The states at which those factors are 1, in terms of each state that gives the others."""
    if len(rates.nodes) <= _MOST_CHAINED:
        found = [(t, state) for t in rates.states if (state := _chained(rates, growths, t, signs))]
        for t, state in sorted(found, key=lambda pair: _effort(pair[1])):
            inside = signs.assuming(ranges={t: Range()})
            short = (min(cancelled(x, inside, t), x, key=size) for x in state)
            yield t, [rates.steps.keep(x, "e", longest=_LONGEST_STATE) for x in short]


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


def _chained(rates: Rates, growths: Sequence[Expr], t: Symbol, signs: Signs) -> list[Expr] | None:
    """Solve, again and again, an equation in which a single state is still unknown."""
    steps, known = rates.steps, {t: t}
    pending = dict(enumerate(growths))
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
