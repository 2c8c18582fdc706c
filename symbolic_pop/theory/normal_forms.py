"""Flip and Neimark–Sacker coefficients of models with one or two classes.

The projection formulas are those of Kuznetsov, Elements of Applied Bifurcation Theory, section
5.4. B and C are the second and third derivatives of the map, and q is the critical eigenvector.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import Any

import sympy
from sympy import Add, And, Expr, S

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.inequalities import Boolean, cancelled, positive, supposing
from symbolic_pop.algebra.signs import Signs
from symbolic_pop.algebra.steps import Steps, is_undefined, symbols_in
from symbolic_pop.errors import UndecidedError
from symbolic_pop.theory.curve import Curve
from symbolic_pop.theory.region import Threshold

#: The derivative of component i by the states j ≤ k ≤ ..., under the key (i, j, k, ...).
Tensor = dict[tuple[int, ...], Expr]
#: The strong resonances that a simple Neimark–Sacker point can have, by the trace of J.
_RESONANCES = {0: "1:4", -1: "1:3"}


@dataclass(frozen=True)
class NormalForm:
    """The coefficient at a threshold, for a critical eigenvector of length 1.

    Attributes:
        coefficient: b in ξ → -ξ + bξ³, or Re d in z → exp(iθ) z (1 + d|z|²).
        trace: That of the Jacobian: 2 cos θ at a Neimark–Sacker point.
        when: Where the equilibrium loses stability there, and does so by this bifurcation alone.
        supercritical: Where a stable cycle or loop is born, given `when` and no strong resonance.
        criticality: The verdict, if it is the same wherever `when` holds.
        resonance: The strong resonance that the point has for all parameters, if any.
    """

    coefficient: Expr
    trace: Expr
    when: Boolean
    supercritical: Boolean
    criticality: Any
    resonance: str


def map_derivatives(curve: Curve) -> Tensor:
    """The derivatives of the map up to the third order, as functions of t."""
    rates = curve.rates
    if len(rates.nodes) > 2:
        raise UndecidedError("coefficients are derived as formulas for one or two classes")
    found: dict[tuple[int, ...], Sequence[Expr]] = {(): curve.update}
    for order in (1, 2, 3):
        for by in combinations_with_replacement(rates.nodes, order):
            found[by] = derivatives(found[by[:-1]], rates.states[by[-1]], rates.steps)
    return {(i, *by): e for by in found if by for i, e in enumerate(curve.along(found[by]))}


@dataclass(frozen=True)
class _Number:
    """a + b*λ, where λ² = trace*λ - 1; so the conjugate of λ is trace - λ."""

    a: Expr
    b: Expr
    trace: Expr
    steps: Steps

    def of(self, a: Expr, b: Expr = S.Zero) -> "_Number":
        return _Number(self.steps.keep(S(a)), self.steps.keep(S(b)), self.trace, self.steps)

    def __add__(self, other: "_Number") -> "_Number":
        return self.of(self.a + other.a, self.b + other.b)

    def __sub__(self, other: "_Number") -> "_Number":
        return self.of(self.a - other.a, self.b - other.b)

    def __mul__(self, other: "_Number") -> "_Number":
        top = self.b * other.b
        return self.of(
            self.a * other.a - top, self.a * other.b + self.b * other.a + self.trace * top
        )

    def __truediv__(self, other: "_Number") -> "_Number":
        if other.b == 0:
            return self * self.of(1 / other.a)
        return self * other.conjugate() * self.of(1 / (other * other.conjugate()).a)

    def conjugate(self) -> "_Number":
        return self.of(self.a + self.b * self.trace, -self.b)

    @property
    def real(self) -> Expr:
        return self.a + self.b * self.trace / 2


_Vector = list[_Number]


class _Point:
    """The map near an equilibrium at which its Jacobian has the eigenvalue `root`."""

    def __init__(self, tensor: Tensor, signs: Signs, flip: bool):
        self._nodes = sorted({key[0] for key in tensor})
        self.trace = cancelled(Add(*(tensor[i, i] for i in self._nodes)), signs)
        self.one = _Number(S.One, S.Zero, signs.steps.keep(self.trace), signs.steps)
        self._tensor = {key: self.one.of(entry) for key, entry in tensor.items() if entry != 0}
        self.root = self.one.of(-1) if flip else self.one.of(0, 1)
        self.q, self._pivot = [self.one], 0
        if self._nodes[1:]:
            # Either column of adj(λI - J) is an eigenvector; one that cannot vanish is preferred.
            ranks = [(tensor[1 - k, k] != 0, 0 not in signs(tensor[1 - k, k])) for k in (0, 1)]
            k = ranks.index(max(ranks))
            if not ranks[k][0]:
                raise UndecidedError("the two classes do not act on each other")
            self.q = self._adjugate(self.root, [self.one.of(int(i == k)) for i in (0, 1)])
            self._pivot = 1 - k

    def _entry(self, *key: int) -> _Number:
        return self._tensor.get(key, self.one.of(0))

    def _adjugate(self, z: _Number, v: _Vector) -> _Vector:
        """adj(zI - J) v."""
        j = self._entry
        return [(z - j(1 - i, 1 - i)) * v[i] + j(i, 1 - i) * v[1 - i] for i in (0, 1)]

    def resolvent(self, z: _Number, v: _Vector) -> _Vector:
        """(zI - J)^-1 v."""
        if not self._nodes[1:]:
            return [v[0] / (z - self.root)]
        other = self.one.of(self.trace) - self.root
        return [entry / ((z - self.root) * (z - other)) for entry in self._adjugate(z, v)]

    def form(self, *vectors: _Vector) -> _Vector:
        """B(u, v) or C(u, v, w)."""
        image = [self.one.of(0) for _ in self._nodes]
        for i, *by in product(self._nodes, repeat=len(vectors) + 1):
            if term := self._tensor.get((i, *sorted(by))):
                for vector, j in zip(vectors, by, strict=True):
                    term *= vector[j]
                image[i] += term
        return image

    def share(self, v: _Vector) -> _Number:
        """The coordinate of v along q: adj(λI - J)/χ'(λ) projects on q."""
        if not self._nodes[1:]:
            return v[0]
        slope = self.root + self.root - self.one.of(self.trace)
        return self._adjugate(self.root, v)[self._pivot] / (slope * self.q[self._pivot])


def _flip(point: _Point) -> Expr:
    q = point.q
    bend = point.form(q, point.resolvent(point.one, point.form(q, q)))
    return point.share(point.form(q, q, q)).real / 6 + point.share(bend).real / 2


def _neimark_sacker(point: _Point) -> Expr:
    q, root = point.q, point.root
    bar = [entry.conjugate() for entry in q]
    mean = point.form(q, point.resolvent(point.one, point.form(q, bar)))
    double = point.form(bar, point.resolvent(root * root, point.form(q, q)))
    total = [c + m + m + d for c, m, d in zip(point.form(q, q, bar), mean, double, strict=True)]
    return (point.share(total) * root.conjugate()).real / 2


def normal_form(tensor: Tensor, threshold: Threshold, curve: Curve) -> NormalForm:
    """The coefficient at a flip or Neimark–Sacker threshold, from `map_derivatives`."""
    flip, signs, t = threshold.condition.guards == "flip", curve.signs, curve.variable
    if threshold.density is not None:
        tensor = _at_threshold(tensor, threshold.density, curve)
    elif threshold.when.lhs in [p.symbol for p in curve.rates.model.parameters.values()]:
        entries = signs.steps.substitute(list(tensor.values()), dict([threshold.when.args]))
        tensor = {key: cancelled(e, signs, t) for key, e in zip(tensor, entries, strict=True)}
    point = _Point(tensor, signs, flip)
    margins = [point.trace + 2, -point.trace if flip else 2 - point.trace] if point.q[1:] else []
    given = supposing(signs, threshold.when, t)
    when = And(*(positive(margin, given, variable=t) for margin in margins))
    if when == sympy.false:
        reason = "another eigenvalue is not inside" if flip else "the pair is real, not on"
        raise UndecidedError(f"{reason} the unit circle, so stability is not simply lost here")
    resonance = "" if flip else _RESONANCES.get(point.trace, "")
    if resonance == "1:3":
        raise UndecidedError("it is infinite at this strong resonance, 1:3")
    inside = supposing(given, when, t)
    core = cancelled((_flip if flip else _neimark_sacker)(point), inside, t)
    length = cancelled(Add(*((entry * entry.conjugate()).a for entry in point.q)), inside, t)
    coefficient = core / signs.steps.keep(length, "q", longest=12)
    if is_undefined(coefficient):
        raise UndecidedError("the map has no third derivative there that could be found")
    stabilising = core if flip else -core
    supercritical, subcritical = (positive(k * stabilising, inside, variable=t) for k in (1, -1))
    verdicts = {
        "degenerate": bool(resonance) or supercritical == subcritical == sympy.false,
        "supercritical": supercritical == sympy.true,
        "subcritical": subcritical == sympy.true,
    }
    criticality = next((word for word, proved in verdicts.items() if proved), None)
    return NormalForm(coefficient, point.trace, when, supercritical, criticality, resonance)


def _at_threshold(tensor: Tensor, density: Expr, curve: Curve) -> Tensor:
    """The derivatives at t = density, which is named inside exponentials and if it has roots."""
    steps, t = curve.rates.steps, curve.variable
    waves = [e for e in steps.nodes(list(tensor.values()), sympy.exp) if t in symbols_in(e)]
    roots = [p for p in density.atoms(sympy.Pow) if p.exp.is_Rational and not p.exp.is_Integer]
    rational = not (roots or density.atoms(sympy.Function) or steps.needed([density], steps.pinned))
    values = {t: density}
    if waves or not rational:
        name = density if density.is_Atom else steps.named(f"{t}_c", density)
        steps.pinned |= symbols_in(name) & steps.definitions.keys()
        values = {wave: wave.xreplace({t: name}) for wave in waves}
        values[t] = density if rational else name
    entries = steps.substitute(list(tensor.values()), values, curve.settle)
    return {key: cancelled(e, curve.signs) for key, e in zip(tensor, entries, strict=True)}
