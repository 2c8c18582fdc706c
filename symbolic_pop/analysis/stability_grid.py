"""The result of `stability_map`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symbolic_pop.analysis.result import Result
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.sweeps.attractors import LOST, NAMES
from symbolic_pop.numeric.sweeps.kernels import Array
from symbolic_pop.report.document import Document

_CELLS_AT_ONCE = 1 << 18


@dataclass(frozen=True, repr=False, eq=False)
class StabilityMap(Result):
    """Arrays whose entry (i, j) is for the i-th value of the first parameter and the j-th of the
    second. A count is -1 where it is undecided.

    Attributes:
        model: The model that was mapped.
        varied: The values of the two parameters, under their names.
        equilibria: How many positive equilibria there are: the sum of the next four.
        stable: How many are stable by linearisation.
        fold: How many have det(I - J) < 0, so a real eigenvalue above 1.
        flip: How many others have det(I + J) < 0, so a real eigenvalue below -1.
        neimark_sacker: How many others are unstable, with eigenvalues outside in pairs.
        certified: Whether error bounds prove the cell's counts.
        outcome: With ``attractors``, where the cell's orbit goes, as in `Orbits`; or else None.
        period: Its period or 0, likewise.
        lyapunov: Its largest exponent, likewise.
    """

    model: Model
    varied: Mapping[str, Array]
    equilibria: Array
    stable: Array
    fold: Array
    flip: Array
    neimark_sacker: Array
    certified: Array
    outcome: Array | None = None
    period: Array | None = None
    lyapunov: Array | None = None
    _logarithmic: tuple[bool, ...] = (False, False)
    _redone: int = 0
    _searched: bool = False

    def _blocks(self, *names: str) -> Iterator[list[Array]]:
        """These arrays, flat and a piece at a time, so that summaries need little memory."""
        flat = [getattr(self, name).reshape(-1) for name in names]
        for start in range(0, self.stable.size, _CELLS_AT_ONCE):
            yield [array[start : start + _CELLS_AT_ONCE] for array in flat]

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """How many cells are undecided or not proved."""
        uncounted = unjudged = 0
        for equilibria, stable in self._blocks("equilibria", "stable"):
            uncounted += int((equilibria < 0).sum())
            unjudged += int((stable < 0).sum())
        estimated = self.stable.size - np.count_nonzero(self.certified) - unjudged
        why = (
            "a search in several unknowns may miss an equilibrium"
            if self._searched
            else "with so many classes, eigenvalues in doubles replace the Jury test"
        )
        counts = {
            "the number of equilibria is undecided (-1), as on a continuum or where a rate has no "
            "value; derive, with a cell's values, says why": uncounted,
            "the stability is undecided (-1), as with an eigenvalue on the unit circle; derive, "
            "with a cell's values, says why": unjudged - uncounted,
            f"the counts are estimated, not proved: {why}": estimated,
        }
        for name in NAMES[[*LOST]] if self.outcome is not None else ():
            blocks = self._blocks("outcome")
            counts[f"the orbit's outcome is {name}"] = sum((x == name).sum() for (x,) in blocks)
        size = self.stable.size
        return tuple(f"in {n:,} of {size:,} cells {what}" for what, n in counts.items() if n)

    def _document(self) -> Document:
        from symbolic_pop.analysis.stability_map_report import document

        return document(self)
