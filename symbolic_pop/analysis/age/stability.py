"""The rightmost root and the stability of an equilibrium."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Literal

import flint
import numpy as np
from flint import acb, arb

from symbolic_pop.analysis.age.community import (
    Community,
    Present,
    bits_needed,
    decimal_of,
    decimals,
    sharpened,
)
from symbolic_pop.analysis.age.criteria import criteria
from symbolic_pop.errors import SelfCheckError, UndecidedError
from symbolic_pop.numeric.age.cells import Cells
from symbolic_pop.numeric.age.certificate import enclosed_root
from symbolic_pop.numeric.age.characteristic import Enclosed, Sampled
from symbolic_pop.numeric.age.equilibria import Solution
from symbolic_pop.numeric.age.lotka import growth_rate
from symbolic_pop.numeric.age.mesh import decay_rate
from symbolic_pop.numeric.age.profile import MESH_BITS
from symbolic_pop.numeric.age.ranges import Grid
from symbolic_pop.numeric.age.roots import MARGIN, Rightmost, RootSearch
from symbolic_pop.numeric.age.schedule import Schedule
from symbolic_pop.numeric.age.taylor import GUARD_BITS
from symbolic_pop.numeric.age.winding import certified_count
from symbolic_pop.numeric.intervals import Interval
from symbolic_pop.numeric.spectrum import Stability
from symbolic_pop.theory.hypotheses import Theorem

_Evidence = Literal["certified", "estimate", "undecided"]

#: The numbers of cells of age to try in turn.
_CELLS = (1_500, 12_000)


@dataclass(frozen=True)
class AgeEquilibrium:
    """A stationary state of a model in continuous age. Its numbers are enclosed by balls.

    Attributes:
        state: The total sizes.
        rightmost_root: The real and imaginary parts of the root of det K with the greatest real
            part, and Im z >= 0. None if there is none where the integrals converge, or if it was
            not established; `note` says which. The root is enclosed; that none lies further right
            is an estimate in doubles.
        det_K_at_0: det(P_i ∂R_i/∂P_j), at a positive equilibrium.
        stability: ``stable``, ``unstable`` or ``undecided``, by linearisation.
        evidence: That of `stability`: ``certified``, or ``estimate`` if the roots could be
            counted only in doubles.
        theorems: Each `Theorem` of Farkas, at a positive equilibrium.
        note: What is absent or undecided, and why.
    """

    state: tuple[Decimal, ...]
    rightmost_root: tuple[Decimal, Decimal] | None
    det_K_at_0: Decimal | None
    stability: Stability
    evidence: _Evidence
    theorems: tuple[Theorem, ...] | None = None
    note: str = ""


@dataclass
class _Spectrum:
    """Enclosed roots; and a real part that, by the count, no other root exceeds."""

    roots: list[acb] = field(default_factory=list)
    bound: float = -math.inf
    notes: list[str] = field(default_factory=list)


class Linearisation:
    """The linearised equation at one equilibrium."""

    def __init__(self, community: Community, present: Present, solution: Solution, digits: int):
        self._community, self._present, self._solution = community, present, solution
        self._balance, self._digits = community.balance(present), digits
        self._state = community.state(present, solution)
        self._spectrum = _Spectrum()

    def _matrix(self, block: Sequence[int], left: float, reach: float, bits: int) -> Enclosed:
        point = [*self._state(bits + 12), *self._solution.enclose(bits + 12)]
        return Enclosed(self._balance.schedules, point, block, bits, left, reach)

    @property
    def sizes(self) -> tuple[Decimal, ...]:
        """The sizes of all species."""
        return tuple(decimals(self._state, self._digits))

    def _blocks(self) -> Iterator[Sampled]:
        sizes = self._solution.sizes
        for members in self._balance.rates.blocks(self._present):
            block = [self._present.index(i) for i in members]
            yield Sampled(self._balance.schedules, [*self._balance.state(sizes), *sizes], block)

    def unstable_roots(self) -> tuple[int | None, bool]:
        """How many roots the species present have with Re z > 0, and whether that is certified."""
        try:
            if (count := self._certified_count()) is not None:
                return count, True
            counts = [RootSearch(block, -math.inf).count(block, 0.0)[0] for block in self._blocks()]
        except UndecidedError:
            return None, False
        return sum(counts), False

    def _certified_count(self) -> int | None:
        rates, total = self._balance.rates, 0
        with flint.ctx.workprec(MESH_BITS), np.errstate(all="ignore"):
            box = tuple(map(Interval.around, self._state(64)))
            for sampled in self._blocks():
                members = [self._present[k] for k in sampled.block]
                cells = [Cells(rates, i, [rates.sizes[j] for j in members]) for i in members]
                for size in _CELLS:
                    grids = (Grid([p], rates.max_age, size, stretch=2) for p in sampled.profiles)
                    kernels = list(map(Cells.kernels, cells, [box] * len(cells), grids))
                    if None in kernels:
                        return None
                    if (count := certified_count([k for k in kernels if k])) is not None:
                        total += count
                        break
                else:
                    return None
        return total

    def described(self) -> AgeEquilibrium:
        """Everything that is known of it."""
        digits, spectrum = self._digits, self._spectrum
        with flint.ctx.workprec(2 * bits_needed(digits) + 3 * GUARD_BITS):
            det, tests, edge = None, None, math.inf
            try:
                if not self._community.absent(self._present):
                    det, tests = self._at_zero()
                edge = self._edge()
                self._search(edge)
            except UndecidedError as error:
                spectrum.bound = math.inf
                spectrum.notes.append(str(error))
            best = max(spectrum.roots, key=lambda z: z.real.mid(), default=None)
            stability, evidence = self._verdict(best, edge, tests or ())
            root = None
            if best is not None and best.real.mid() >= spectrum.bound:
                root = decimal_of(best.real, digits), decimal_of(best.imag, digits)
            elif math.isfinite(spectrum.bound):
                beyond = f", and the integrals converge only for Re z > {edge:.6g}"
                spectrum.notes.insert(
                    0,
                    f"a count in doubles finds no root with Re z > {spectrum.bound:.6g}"
                    + beyond * math.isfinite(edge),
                )
        notes = ["two equilibria meet here"] * self._solution.tangent + spectrum.notes
        return AgeEquilibrium(self.sizes, root, det, stability, evidence, tests, "; ".join(notes))

    def _at_zero(self) -> tuple[Decimal, tuple[Theorem, ...]]:
        matrices = []

        def determinant(bits: int) -> list[arb]:
            matrices.append(self._matrix(range(len(self._present)), 0.0, 0.0, bits))
            return [matrices[-1].slopes().det()]

        (det,) = sharpened(determinant, self._digits)
        tests = tuple(criteria(self._balance.rates, self._state(64), matrices[-1]))
        return decimal_of(det, self._digits), tests

    def _edge(self) -> float:
        """The real part to the right of which every species' integrals converge."""
        rates = self._balance.rates
        with flint.ctx.workprec(MESH_BITS):
            return (
                -min(decay_rate(Schedule(rates, i), self._state(64)) for i in rates.species) + 0.0
            )

    def _search(self, edge: float) -> None:
        """K is block triangular, and an absent species is a block whose rightmost root is its r."""
        rates, spectrum, bits = self._balance.rates, self._spectrum, bits_needed(self._digits)
        spectrum.bound = edge * (1 - MARGIN) if edge < 0 else edge
        for i in self._community.absent(self._present):
            if (found := growth_rate(rates, i, self._state)) is not None:
                spectrum.roots += map(acb, sharpened(found.enclose, self._digits))
            elif not self._community.offspring(i, self._present, self._solution, 6) < 1:
                raise UndecidedError(f"the growth rate of {rates.sizes[i]} was not found")
        found_in = [
            (RootSearch(block, min(edge, -1e-7 * block.pace)).rightmost(), block)
            for block in self._blocks()
        ]
        furthest = max((f.root.real for f, _ in found_in if f.root is not None), default=0)
        for rightmost, sampled in found_in:
            if rightmost.root is None or rightmost.trouble:
                spectrum.bound = max(spectrum.bound, rightmost.bound)
                spectrum.notes += filter(None, [rightmost.trouble])
            if rightmost.root is not None and rightmost.root.real > furthest - 1e-9 * sampled.pace:
                self._enclose(rightmost, sampled, bits)

    def _enclose(self, found: Rightmost, sampled: Sampled, bits: int) -> None:
        assert found.root is not None
        z, pace = found.root, sampled.pace
        slack = 1e-6 * (pace + abs(z))
        matrix = partial(self._matrix, sampled.block, min(z.real - slack, 0.0), abs(z))
        try:
            self._spectrum.roots.append(enclosed_root(matrix, z, found.multiplicity, pace, bits))
        except UndecidedError as error:
            self._spectrum.bound = max(self._spectrum.bound, z.real + 10 * slack)
            self._spectrum.notes.append(f"a root lies near {z:.6g}, but {error}")

    def _verdict(
        self, best: acb | None, edge: float, tests: Sequence[Theorem]
    ) -> tuple[Stability, _Evidence]:
        spectrum = self._spectrum
        found: dict[Stability, _Evidence] = {}
        if edge < 0 and spectrum.bound < 0 and all(z.real < 0 for z in spectrum.roots):
            found["stable"] = "estimate"
        if any(z.real > 0 for z in spectrum.roots):
            found["unstable"] = "certified"
        for test in tests:
            if test.applies and test.conclusion in ("stable", "unstable"):
                found[test.conclusion] = "certified"
        # The roots of the absent species are enclosed, so only the others need the count.
        if found.get("stable") == "estimate" and (count := self._certified_count()) is not None:
            found["unstable" if count else "stable"] = "certified"
        if len(found) > 1:
            raise SelfCheckError(
                "the roots of det K and a criterion for stability disagree. This is a bug in "
                "symbolic_pop; please report it with the model"
            )
        if not found and best is not None and best.real.contains(0):
            spectrum.notes.append(
                "a root lies on the imaginary axis, so linearisation says nothing"
            )
        return next(iter(found.items()), ("undecided", "undecided"))
