"""Counting the positive equilibria of every cell of a grid in doubles, and of one cell exactly."""

from collections.abc import Sequence
from typing import Protocol

import flint
import numpy as np
from flint import arb_mat
from sympy import Symbol

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric.boxes import ONLY_SEARCHED
from symbolic_pop.numeric.decimals import bits_for
from symbolic_pop.numeric.equilibria import Linearisation, Point, face_equilibria
from symbolic_pop.numeric.sweeps.isolation import Equation
from symbolic_pop.numeric.sweeps.jury import Finding, Judge, Linearised
from symbolic_pop.numeric.sweeps.kernels import Array, Backend, evaluate
from symbolic_pop.numeric.sweeps.one_unknown import OneUnknown
from symbolic_pop.numeric.sweeps.several_unknowns import SeveralUnknowns
from symbolic_pop.numeric.sweeps.tally import Tally
from symbolic_pop.numeric.sweeps.tiles import Axes
from symbolic_pop.numeric.systems import System, systems

_DIGITS = 3


class _Solver(Protocol):
    def count(self, tally: Tally) -> None: ...


class _NoUnknown:
    """An equilibrium in closed form."""

    def __init__(self, judge: Judge):
        self._judge = judge

    def count(self, tally: Tally) -> None:
        stages = [(self._judge.program, 1)]
        table = evaluate(stages, [tally.p, tally.q], self._judge.rows, tally.backend)
        tally.add(np.arange(len(tally.p)), table, self._judge)


class Census:
    """A solver for each smooth piece of the rates, whose two parameters are inside their bounds.

    Attributes:
        searches: Whether some piece has several unknowns.
    """

    def __init__(self, rates: Rates, varied: Sequence[Symbol]):
        linearised = Linearised(rates, varied)
        self._solvers = [_solver(system, rates, varied, linearised) for system in systems(rates)]
        self.searches = any(isinstance(solver, SeveralUnknowns) for solver in self._solvers)

    def count(self, axes: Axes, backend: Backend) -> Tally:
        """What doubles can say of each cell."""
        tally = Tally(axes, backend)
        with np.errstate(all="ignore"):
            for solver in self._solvers:
                solver.count(tally)
        return tally


def _solver(
    system: System, rates: Rates, varied: Sequence[Symbol], linearised: Linearised
) -> _Solver:
    steps = rates.steps
    used = steps.inputs(system.equations)
    unknowns = [u for u in system.unknowns if u in used]
    solvable = [e for e in system.equations if not steps.inputs([e]).isdisjoint(unknowns)]
    if len(solvable) < len(unknowns):
        unknowns = []
    solved, inputs = solvable[: len(unknowns)], [*varied, *unknowns]
    guards, others = (
        [expr for expr in exprs if expr not in solved and steps.inputs([expr]) <= set(inputs)]
        for exprs in (system.guards, system.equations)
    )
    # A free unknown means a continuum, and on a seam there is no one Jacobian.
    isolated = len(unknowns) == len(system.unknowns) and not system.seam
    judge = Judge(inputs, guards, others, system.state if isolated else None, rates, linearised)
    if len(unknowns) > 1:
        return SeveralUnknowns(solved, inputs, steps, judge)
    if unknowns:
        return OneUnknown(Equation(solved[0], inputs, guards, system.signs), judge)
    return _NoUnknown(judge)


def exact_counts(rates: Rates) -> tuple[Array, bool]:
    """Each `Finding`'s count, by ball arithmetic, and whether it rests on a search."""
    counts = np.zeros(len(Finding), np.int16)
    if any(map(is_undefined, rates.update)):
        counts[Finding.DOUBT] = 1
        return counts, False
    points = face_equilibria(rates, bits_for(_DIGITS))
    counts[Finding.DOUBT] = any(ONLY_SEARCHED not in doubt for doubt in points.doubts)
    for point in points.found:
        counts[_finding(point, rates)] += 1
    return counts, bool(points.doubts)


def _finding(point: Point, rates: Rates) -> Finding:
    try:
        stability = Linearisation(rates, _DIGITS).described(point).stability
    except UndecidedError:
        return Finding.PRESENT
    if stability != "unstable":
        return Finding.STABLE if stability == "stable" else Finding.PRESENT
    with flint.ctx.workprec(1024):
        entries = Tape(rates.jacobian.values(), rates.states, rates.steps).run(
            BALLS, point.enclose()
        )
        jacobian, identity = (arb_mat(len(rates.nodes), len(rates.nodes)) for _ in range(2))
        for at, entry in zip(rates.jacobian, entries, strict=True):
            jacobian[at] = entry
        for i in rates.nodes:
            identity[i, i] = 1
        at_one, at_minus_one = (identity - jacobian).det(), (identity + jacobian).det()
    if at_one < 0 or at_minus_one < 0:
        return Finding.FOLD if at_one < 0 else Finding.FLIP
    return Finding.NEIMARK_SACKER
