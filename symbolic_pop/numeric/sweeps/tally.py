"""What has been found in each cell of a grid."""

import numpy as np

from symbolic_pop.numeric.sweeps.jury import Finding, Judge
from symbolic_pop.numeric.sweeps.kernels import Array, Backend
from symbolic_pop.numeric.sweeps.tiles import Axes, Tiles


class Tally:
    """Counts for the cells, which are numbered row by row.

    Attributes:
        p: The first parameter in each cell.
        q: The second.
        counts: For each `Finding`, how many solutions have it in each cell.
        estimated: The cells that rest on a search or on eigenvalues, with no proof.
    """

    def __init__(self, axes: Axes, backend: Backend):
        self.axes, self.backend = axes, backend
        self.p, self.q = axes[0].repeat(len(axes[1])), np.tile(axes[1], len(axes[0]))
        self.counts = np.zeros((len(Finding), len(self.p)), np.int16)
        self.estimated = np.zeros(len(self.p), bool)

    def add(self, cells: Array, table: Array, judge: Judge) -> None:
        """Count the solutions in a table that the judge's program has run on."""
        findings, estimates = judge.findings(table, self.backend)
        np.add.at(self.counts.reshape(-1), findings * len(self.p) + cells, np.int16(1))
        self.estimated[cells[estimates]] = True

    def doubt(self, cells: Array | Tiles) -> None:
        """Note that these cells may hold more than was counted."""
        if isinstance(cells, Tiles):
            cells = cells.cells(len(self.axes[1]))[0]
        self.counts[Finding.DOUBT, cells] = 1
