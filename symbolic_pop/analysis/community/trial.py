"""One invader put to the test at the long-run states of some residents, at the given values."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from math import isfinite

import flint
import numpy as np
from flint import arb

from symbolic_pop.algebra.balls import precisions, sign_of
from symbolic_pop.algebra.elimination import added
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.analysis.community import conditions
from symbolic_pop.analysis.community.attractors import LongRun
from symbolic_pop.analysis.community.records import NEUTRAL, CoexistenceBranch, Group, Resident
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rarity import InvaderRates, Rare
from symbolic_pop.model.rates import Rates
from symbolic_pop.model.species import positions
from symbolic_pop.numeric.community.exponents import dense, invasion_exponent
from symbolic_pop.numeric.community.growth import Growth
from symbolic_pop.numeric.decimals import bits_for, to_digits
from symbolic_pop.theory.community.exclusion import shared_limit
from symbolic_pop.verify.community.values import Binary, ValueChecks

_CHECKED_BITS = 512
#: An estimated exponent decides only if it is this many standard errors from 0.
_MARGIN = 4
_REPEATED_STEPS = 2_100
_NO_VALUE = "the invader's rates have no value"
_NEGATIVE = "a rate of the invader is negative, so the model no longer describes a population"

States = Callable[[], list[list[arb]]]


class Trial:
    """`rates` are those of the whole community, with the parameters' values put in.

    The resident classes in `empty` are taken as absent, so that a rate has its limit there.
    """

    def __init__(
        self, rates: Rates, residents: Group, invader: str, digits: int, empty: Sequence[int] = ()
    ):
        species = positions(rates.model)
        self._residents, self._invader, self._digits = residents, invader, digits
        self._members = [species[name] for name in residents]
        self._classes = sorted(i for members in self._members for i in members)
        nodes = [i for i in self._classes if i not in empty]
        # Scaling new infections alone would create individuals, so that branch would mislead.
        self._has_branch = bool(residents) and not empty and not isinstance(rates, InvaderRates)
        self._rare = Rare(rates, nodes, species[invader])
        self._growth = Growth(self._rare)
        self._checks = ValueChecks(rates.model, nodes, species[invader])

    def at(self, run: LongRun) -> Resident:
        """How the invader fares there."""
        found = self._at(run)
        empty = [i for i, column in zip(self._classes, run.path.T, strict=True) if not column.any()]
        if found.note == _NO_VALUE and empty:
            with suppress(UndecidedError):
                rates = self._rare.rates
                return Trial(rates, self._residents, self._invader, self._digits, empty)._at(run)
        return found

    def _at(self, run: LongRun) -> Resident:
        if run.enclose is None:
            return self._estimated(run)
        own, places = run.enclose, {i: k for k, i in enumerate(self._classes)}

        def states() -> list[list[arb]]:
            nodes = self._rare.rates.nodes
            return [[x[places[i]] if i in places else arb(0) for i in nodes] for x in own()]

        found = self._certified(run, states)
        if run.period == 1 and self._rare.has_births:
            return self._at_equilibrium(replace(found, invasion_number=None), run, states)
        return found

    def _decimals(self, compute: Callable[[], Sequence[arb]], what: str) -> tuple[Decimal, ...]:
        values = to_digits(compute, self._digits)
        if None in values:
            raise UndecidedError(f"{what} has no finite value that ball arithmetic could enclose")
        return tuple(value for value in values if value is not None)

    def _certified(self, run: LongRun, states: States) -> Resident:
        size, period = len(self._rare.rates.states), len(run.path)
        flat = self._decimals(lambda: [v for x in states() for v in x], "a resident state")
        cycle = tuple(flat[k * size : (k + 1) * size] for k in range(period))
        multipliers: dict[int, arb] = {}

        def multiplier() -> arb:
            if flint.ctx.prec not in multipliers:
                multipliers[flint.ctx.prec] = self._growth.multiplier(states())
            return multipliers[flint.ctx.prec]

        with flint.ctx.workprec(_CHECKED_BITS):
            points, factor = [_binary(x) for x in states()], _binary([multiplier()])
            negative = self._growth.has_negative_rate(states())
        if all(points) and factor:
            self._checks.cycle(points, *factor)
        (number,) = to_digits(lambda: [multiplier()], self._digits)
        side, exponent, note = _sign(lambda: multiplier() - 1, self._digits), None, ""
        if number is None:
            note = _NO_VALUE
        elif negative:
            side, note = min(side or 0, 0), _NEGATIVE
        elif not side:
            note = NEUTRAL
        if number:
            (exponent,) = to_digits(lambda: [multiplier().log() / period], self._digits)
        return Resident(
            *(self._residents, self._invader, run.kind, period, cycle[0], run.stability),
            invades=side > 0 if side else None,
            evidence="certified",
            invasion_number=number,
            invasion_exponent=exponent,
            cycle=cycle if period > 1 else None,
            note=note,
        )

    def _at_equilibrium(self, found: Resident, run: LongRun, states: States) -> Resident:
        try:
            (number,) = self._decimals(lambda: [self._growth.number(*states())], "n")
        except UndecidedError as error:
            return replace(found, note=found.note or str(error))
        with flint.ctx.workprec(_CHECKED_BITS):
            x, n = _binary(*states()), _binary([self._growth.number(*states())])
        if x and n:
            self._checks.number(x, *n)
        found = replace(found, invasion_number=number)
        if not self._has_branch:
            return found
        try:
            with flint.ctx.workprec(4 * bits_for(self._digits)):
                perron = conditions.on_the_invader(self._growth.perron(*states()))
            simple = True
        except UndecidedError as error:
            perron, simple = conditions.without_perron(str(error), certain=not number), False
        h1, h3 = conditions.on_the_residents(run)
        found = replace(found, hypotheses=(h1, perron[0], h3, perron[1]))
        if not simple or not run.determinant:
            return found
        try:
            branch = self._branch(states, h3.verdict, perron[1].verdict)
        except UndecidedError as error:
            branch = CoexistenceBranch("undecided", "undecided", "undecided", note=str(error))
        return replace(found, branch=branch)

    @cached_property
    def _rivals(self) -> list[str]:
        """The residents that leave the invader no limiting factor of its own."""
        return [self._residents[k] for k in shared_limit(self._rare, self._members)]

    def _branch(self, states: States, h3: str, h4: str) -> CoexistenceBranch:
        def branch() -> list[arb]:
            rho, direction = self._growth.branch(*states())
            return [rho, *direction]

        def tangent() -> list[arb]:
            rho, *direction = branch()
            return [d / rho for d in direction]

        with flint.ctx.workprec(_CHECKED_BITS):
            x, balls = _binary(*states()), branch()
        if self._rivals:
            balls[0] = arb(0)
        if x and (pairs := _binary(balls)):
            self._checks.branch(x, pairs[0], pairs[1:])
        vector = self._decimals(lambda: branch()[1:], "the residents' response")
        if self._rivals:
            return conditions.vertical(vector, self._invader, self._rivals, h3)
        (rho,) = self._decimals(lambda: branch()[:1], "ρ")
        if not rho:
            return conditions.degenerate(vector, rho, exact=balls[0].is_zero())
        return conditions.sloping(rho, vector, self._decimals(tangent, "the tangent"), h3, h4)

    def _estimated(self, run: LongRun) -> Resident:
        rare, matrix = self._rare, added(*self._rare.matrices)
        path = np.zeros((len(run.path), len(rare.rates.states)))
        path[:, self._classes] = run.path
        if run.period:
            path = np.tile(path, (_REPEATED_STEPS, 1))[: _REPEATED_STEPS * min(run.period, 10)]
        tape = Tape(matrix.values(), rare.rates.states, rare.rates.steps)
        matrices = dense(tape, matrix, rare.invader, list(path.T))
        exponent, error = invasion_exponent(matrices)
        decided = abs(exponent) > _MARGIN * error + 1e-12
        note = "" if decided else "the estimate of the exponent cannot be told from 0"
        if np.isnan(matrices).any():
            note = _NO_VALUE
        elif (matrices < 0).any():
            decided, note = decided and exponent < 0, _NEGATIVE
        return Resident(
            *(self._residents, self._invader, run.kind, run.period),
            state=tuple(Decimal(f"{v:.12g}") for v in path[-1]),
            stability=run.stability,
            invades=exponent > 0 if decided else None,
            evidence="estimate",
            invasion_exponent=Decimal(f"{exponent:.6g}") if isfinite(exponent) else None,
            standard_error=Decimal(f"{error:.2g}"),
            note=note,
        )


def _sign(compute: Callable[[], arb], digits: int) -> int | None:
    for bits in precisions(bits_for(digits), 2):
        with flint.ctx.workprec(bits):
            if (sign := sign_of(compute())) is not None:
                return sign
    return None


def _binary(balls: Sequence[arb]) -> list[Binary]:
    """The balls' centres for the verifier; nothing if one is too wide to be held to its digits."""
    tight = [
        x if x.rel_accuracy_bits() > 250 else arb(0) if abs(x) < 1e-100 else None for x in balls
    ]
    pairs = [x.mid().man_exp() for x in tight if x is not None and x.is_finite()]
    return [(int(m), int(e)) for m, e in pairs] if len(pairs) == len(balls) else []
