"""The integrals of one species, enclosed by ball arithmetic.

On each panel an integrand is a Taylor polynomial, and Cauchy's estimate from its bound on the
panel's disc encloses the rest. Series can be integrated inside an integrand, which a quadrature
rule cannot do without nesting.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import flint
from flint import acb, acb_poly, acb_series, arb, arb_poly, arb_series

from symbolic_pop.errors import TooLargeError
from symbolic_pop.numeric.age.arithmetic import ANALYTIC
from symbolic_pop.numeric.age.mesh import DISC, Mesh, Panel, Remainder
from symbolic_pop.numeric.age.schedule import Schedule

#: The working precision that integrals to some number of bits need beyond it.
GUARD_BITS = 56

_SLACK = 24
_MOST_WORK = 4e8  # terms times bits, over all panels


class Transforms(NamedTuple):
    """L, B, and G and H for each variable, in Farkas's characteristic matrix."""

    L: Any
    B: Any
    G: list[Any]
    H: list[Any]


class _Local(NamedTuple):
    """A function's Taylor series on a panel, and a bound on it over the panel's disc."""

    series: Any
    bound: arb

    def times(self, other: "_Local") -> "_Local":
        return _Local(self.series * other.series, self.bound * other.bound)


class _Expansion:
    """The rates and survival on one panel, as series in t = (age - centre)/half."""

    def __init__(self, panel: Panel, mesh: Mesh, start: arb):
        self.panel, self.terms = panel, _terms(panel, mesh.bits)
        self._ends = [(end - panel.centre) / panel.half for end in (panel.low, panel.high)]
        self._error = 3 * panel.half / arb(DISC) ** self.terms
        age = arb_series([panel.centre, panel.half], prec=self.terms)
        outputs = panel.piece.tape.run(ANALYTIC, [age, *mesh.point])
        birth, death, *self.slopes = (
            _Local(arb_series([x], prec=self.terms) if isinstance(x, arb) else x, bound)
            for x, bound in zip(outputs, panel.bounds, strict=True)
        )
        hazard, total = self.primitive(death, arb(0))
        top = DISC * panel.half * death.bound - hazard.series[0]
        self.survival = _Local(start * (-hazard.series).exp(), (start * top.exp()).abs_upper())
        self.maternity = birth.times(self.survival)
        self.end = start * (-total).exp()

    def _values(self, f: _Local) -> tuple[Any, Any, Any]:
        """The primitive that vanishes at the centre, and its values at both ends."""
        series = f.series.integral() * self.panel.half
        poly = (arb_poly if isinstance(series, arb_series) else acb_poly)(series.coeffs())
        low, high = (_blurred(poly(t), self._error * f.bound) for t in self._ends)
        return series, low, high

    def integral(self, f: _Local) -> Any:
        """The integral over the panel."""
        if f.bound.is_zero():
            return arb(0)
        _, low, high = self._values(f)
        return high - low

    def primitive(self, f: _Local, start: Any) -> tuple[_Local, Any]:
        """The primitive with the value `start` at the panel's low end, and its last value."""
        series, low, high = self._values(f)
        bound = (start - low).abs_upper() + DISC * self.panel.half * f.bound
        return _Local(series + (start - low), bound), start + high - low

    def wave(self, z: Any) -> _Local:
        """exp(z*age)."""
        kind = arb_series if isinstance(z, arb) else acb_series
        top = (z * self.panel.centre).real + DISC * self.panel.half * abs(z)
        series = kind([z * self.panel.centre, z * self.panel.half], prec=self.terms).exp()
        return _Local(series, top.exp().upper())


def _terms(panel: Panel, bits: int) -> int:
    # Survival is carried on to later panels, so its series never gets very short.
    return math.ceil(max(bits + min(panel.size, _SLACK + bits), bits / 8) / math.log2(DISC))


def _blurred(value: Any, error: arb) -> Any:
    spread = arb(0, error.abs_upper()) if error.is_finite() else arb("nan")
    return value + (acb(spread, spread) if isinstance(value, acb) else spread)


@contextmanager
def _long_series() -> Iterator[None]:
    """Lift flint's cap on the length of a series."""
    before, flint.ctx.cap = flint.ctx.cap, 1 << 20
    try:
        yield
    finally:
        flint.ctx.cap = before


class Integrals:
    """The integrals at one point, to about `bits` binary places.

    Use it at a working precision of `bits` + `GUARD_BITS`. `left` and `reach` are those of `Mesh`.

    Attributes:
        C: The integral of survival times each slope of birth.
    """

    def __init__(
        self,
        schedule: Schedule,
        point: Sequence[arb],
        bits: int,
        left: float = 0.0,
        reach: float = 0.0,
    ):
        mesh = Mesh(schedule, point, bits, _SLACK, left, reach)
        if bits * sum(_terms(p, bits) for p in mesh.panels if isinstance(p, Panel)) > _MOST_WORK:
            raise TooLargeError(
                f"the integrals of {schedule.name} are too long at this precision; ask for fewer "
                "digits"
            )
        self._count, self._left = len(schedule.variables), left
        self._parts: list[tuple[arb, _Expansion | Remainder]] = []
        self.C, alive = [arb(0)] * self._count, arb(1)
        with _long_series():
            for panel in mesh.panels:
                part = _Expansion(panel, mesh, alive) if isinstance(panel, Panel) else panel
                self._parts.append((alive, part))
                for j in range(self._count):
                    self.C[j] += alive * panel.masses[j] if panel.masses else 0
                    if isinstance(part, Remainder):
                        self.C[j] = _blurred(self.C[j], alive * part.birth_slopes[j])
                    else:
                        self.C[j] += part.integral(part.slopes[j].times(part.survival))
                alive = alive * part.passing if isinstance(part, Remainder) else part.end

    def at(self, z: Any) -> Transforms:
        """The transforms at a real or complex ball, whose real part is at least `left`."""
        if not z.real >= self._left:
            raise TooLargeError("a root left the half-plane in which its integrals were bounded")
        zero = z * 0
        plain, nested = [zero, zero], [[zero] * self._count for _ in range(2)]
        # W(a) is the integral of exp(z*s) times a slope of death, from 0 to a.
        W = [zero] * self._count
        with _long_series():
            for alive, part in self._parts:
                place = part if isinstance(part, Remainder) else part.panel
                for j, mass in enumerate(place.masses[self._count :]):
                    W[j] += mass * (z * place.low).exp()
                if isinstance(part, Remainder):
                    self._add_remainder(part, alive, z, plain, nested, W)
                else:
                    self._add_panel(part, z, plain, nested, W)
        return Transforms(plain[0], plain[1], nested[0], nested[1])

    def _add_panel(
        self, part: _Expansion, z: Any, plain: list[Any], nested: list[list[Any]], W: list[Any]
    ) -> None:
        factors = [part.survival, part.maternity]
        if not z.is_zero():
            factors = list(map(part.wave(-z).times, factors))
        shares = [part.integral(factor) for factor in factors]
        for j, slope in enumerate(part.slopes[self._count :]):
            if slope.bound.is_zero():
                gains = [share * W[j] for share in shares]
            else:
                rate = slope if z.is_zero() else slope.times(part.wave(z))
                running, W[j] = part.primitive(rate, W[j])
                gains = [part.integral(factor.times(running)) for factor in factors]
            for row, gain in zip(nested, gains, strict=True):
                row[j] += gain
        plain[:] = [total + share for total, share in zip(plain, shares, strict=True)]

    def _add_remainder(
        self,
        part: Remainder,
        alive: arb,
        z: Any,
        plain: list[Any],
        nested: list[list[Any]],
        W: list[Any],
    ) -> None:
        weight = alive * (-z.real * part.low).exp()
        for k, share in enumerate(part.shares):
            plain[k] = _blurred(plain[k], weight * share)
            for j in range(self._count):
                error = weight * share * W[j].abs_upper() + alive * part.drifts[j][k]
                nested[k][j] = _blurred(nested[k][j], error)
        if part.high.is_finite():
            top = (z.real * part.low.union(part.high)).exp().upper()
            W[:] = [_blurred(w, top * x) for w, x in zip(W, part.death_slopes, strict=True)]


def reproduction(schedule: Schedule, point: Sequence[arb], bits: int) -> tuple[arb, list[arb]]:
    """The net reproductive number R, and its scaled slope by each variable."""
    integrals = Integrals(schedule, point, bits)
    at_zero = integrals.at(arb(0))
    return at_zero.B, [c - h for c, h in zip(integrals.C, at_zero.H, strict=True)]
