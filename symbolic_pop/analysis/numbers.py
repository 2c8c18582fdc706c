"""The numbers of a derivation: everything at the parameters' values."""

from decimal import Decimal
from functools import cached_property

import flint
from flint import arb

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.analysis.closed_forms import ClosedForms
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric import equilibria
from symbolic_pop.numeric.decimals import bits_for, constants
from symbolic_pop.numeric.equilibria import Equilibrium, Points
from symbolic_pop.numeric.spectrum import spectrum
from symbolic_pop.report.document import flattened
from symbolic_pop.theory.global_verdicts import global_verdicts
from symbolic_pop.theory.hypotheses import Theorem
from symbolic_pop.verify.fixed_points import confirm_fixed_point

_CHECKED_BITS = 1024


class Numbers:
    """Values from rates into which the parameters' values are already put.

    Deriving anew on those rates, instead of evaluating the general formulas, stays right where
    a value of zero changes the life cycle.
    """

    def __init__(self, rates: Rates, digits: int):
        self.rates, self._digits = rates, digits
        self._linearisation = equilibria.Linearisation(rates, digits)

    @cached_property
    def forms(self) -> ClosedForms:
        """The formulas in the parameters that have no value."""
        return ClosedForms(self.rates, self.hints)

    def constant(self, key: str) -> Decimal | tuple[Decimal, ...]:
        """The value of a formula that does not depend on the state."""
        found = self.forms[key]
        exprs = [formula.expr for formula in flattened(found)]
        self.rates.require_values(exprs)
        values = constants(exprs, self.rates.steps, self._digits)
        return tuple(values) if isinstance(found, tuple) else values[0]

    def growth_rate(self) -> Decimal:
        """λ0, the spectral radius of the projection matrix at x = 0."""
        rates = self.rates
        if not rates.rests_at_origin:
            raise UndecidedError(
                "x = 0 is not an equilibrium: something enters or leaves an empty population"
            )
        matrix = rates.jacobian_at_origin()
        self.rates.require_values(list(matrix.values()))
        tape = Tape(matrix.values(), [], rates.steps)
        found = spectrum(
            lambda: dict(zip(matrix, tape.run(BALLS, []), strict=True)), rates.nodes, self._digits
        )
        if found.radius is None:
            raise UndecidedError("a rate has no limit at x = 0 that could be found")
        return found.radius

    @cached_property
    def positive(self) -> Points:
        """The strictly positive equilibria."""
        self.rates.require_values()
        points = equilibria.face_equilibria(self.rates, bits_for(self._digits))
        if points.doubts and len(points.found) == 1 and "unique" in self.proved:
            return Points(points.found)
        return points

    @cached_property
    def proved(self) -> dict[str, Theorem]:
        """The verdicts on all orbits that hold. One that is withheld says nothing."""
        return {t.name: t for t in global_verdicts(self.rates, self.rates.signs) if t.applies}

    @cached_property
    def boundary(self) -> Points:
        """The equilibria with some class empty."""
        self.rates.require_values()
        return equilibria.boundary_equilibria(self.rates, bits_for(self._digits))

    @cached_property
    def hints(self) -> list[list[float]]:
        """The logarithms of a few positive equilibria, if they are known."""
        if "positive" not in vars(self):
            return []
        with flint.ctx.workprec(bits_for(0)):
            states = [point.enclose() for point in self.positive.found[:3]]
            return [
                [float(x.mid().log()) for x in state]
                for state in states
                if all(x > 0 for x in state)
            ]

    def described(self, points: Points) -> tuple[Equilibrium, ...]:
        """The points, verified, by increasing sum of state."""
        for point in points.found:
            with flint.ctx.workprec(bits := _CHECKED_BITS + bits_for(self._digits)):
                state: list[arb] = point.enclose()
            if not point.seam and all(x.is_zero() or x.rel_accuracy_bits() > 400 for x in state):
                pairs = [x.mid().man_exp() for x in state]
                confirm_fixed_point(self.rates.model, [(int(m), int(e)) for m, e in pairs], bits)
        with flint.ctx.workprec(4 * bits_for(self._digits)):
            ordered = sorted(points.found, key=lambda point: sum(point.enclose(), arb(0)).mid())
        return tuple(map(self._linearisation.described, ordered))
