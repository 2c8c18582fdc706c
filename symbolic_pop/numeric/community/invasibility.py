"""A mutant's growth rate along the residents' attractors, in doubles."""

import numpy as np
from sympy import Symbol

from symbolic_pop.algebra.elimination import added
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.model.rarity import Rare
from symbolic_pop.numeric.community.exponents import dense, log_growth
from symbolic_pop.numeric.continuation.arclength import Array

#: How many matrix entries are held at once.
_MOST_ENTRIES = 2_000_000


class MutantGrowth:
    """Logarithmic growth per step. Time is the first axis of a path, and class the last."""

    def __init__(self, rare: Rare, trait: Symbol, mutant: Symbol):
        self._matrix, self._nodes = added(*rare.matrices), rare.invader
        inputs = [*(rare.rates.states[i] for i in rare.residents), trait, mutant]
        self._tape = Tape(self._matrix.values(), inputs, rare.rates.steps)

    def _at(self, x: Array, trait: Array | float, mutants: Array) -> Array:
        return dense(
            self._tape, self._matrix, self._nodes, [*np.moveaxis(x, -1, 0), trait, mutants]
        )

    def on_cycle(self, cycle: Array, trait: float, mutants: Array) -> Array:
        """For each mutant, from the spectral radius of the product over one period."""
        product, scale = np.eye(len(self._nodes)), np.zeros(len(mutants))
        for x in cycle:
            product = self._at(x, trait, mutants) @ product
            size = np.abs(product).max(axis=(1, 2))
            product, scale = (
                product / np.where(size > 0, size, 1)[:, None, None],
                scale + np.log(size),
            )
        finite = np.isfinite(product).all(axis=(1, 2))
        radii = np.full(len(mutants), np.nan)
        radii[finite] = np.abs(np.linalg.eigvals(product[finite])).max(axis=1)
        return (np.log(radii) + scale) / len(cycle)

    def along(self, paths: Array, traits: Array, mutants: Array) -> Array:
        """For each resident, on the second axis of `paths`, and each mutant: the mean growth."""
        count = max(1, _MOST_ENTRIES // (len(mutants) * len(self._nodes) ** 2))
        rows = []
        for k in range(0, len(traits), count):
            part, own = paths[:, k : k + count, None], traits[k : k + count, None]
            logs = log_growth((self._at(x, own, mutants) for x in part), len(self._nodes))
            for _ in range(len(paths) // 5):  # while the mutant's shape settles
                next(logs)
            rows.append(sum(logs) / (len(paths) - len(paths) // 5))
        return np.concatenate(rows)
