"""An invader's growth at a resident equilibrium or cycle, and its branch, in ball arithmetic."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import flint
from flint import arb, arb_mat
from sympy import Expr

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.balls import BALLS, root_radius
from symbolic_pop.algebra.elimination import added
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rarity import Rare

State = Sequence[arb]


def _edges(matrix: arb_mat) -> list[tuple[int, int]]:
    nodes = range(matrix.nrows())
    return [(i, j) for i in nodes for j in nodes if not matrix[i, j].is_zero()]


def _part(matrix: arb_mat, rows: Sequence[int], columns: Sequence[int]) -> arb_mat:
    return arb_mat(len(rows), len(columns), [matrix[i, j] for i in rows for j in columns])


def _identity(size: int) -> arb_mat:
    return arb_mat(size, size, [int(i == j) for i in range(size) for j in range(size)])


def _solved(matrix: arb_mat, right: arb_mat) -> arb_mat:
    """NaN if the matrix may be singular."""
    return matrix.solve(right, nonstop=True) if matrix.nrows() else right


def _block_radius(block: arb_mat) -> arb:
    if block.nrows() == 1:
        return abs(block[0, 0])
    # Half the working precision is all that the rounding of the coefficients leaves for sure.
    return root_radius(block.charpoly().coeffs()[-2::-1], flint.ctx.prec * 2 // 3)


def radius(matrix: arb_mat) -> arb:
    """The spectral radius."""
    largest = arb(0)
    for part in graphs.classes(range(matrix.nrows()), _edges(matrix)):
        largest = largest.max(_block_radius(_part(matrix, part, part)))
    return largest


@dataclass(frozen=True)
class Perron:
    """The dominant part of an invader's life cycle.

    Attributes:
        number: n.
        right: V, with 1 for the first newborn class.
        worth: (I - T)^-ᵀ W, for the left vector W with W·V = 1.
        period: That of F + T on the dominant part.
        generations: That of the next-generation matrix there.
        complete: Whether every class is reached from it, so that V > 0.
    """

    number: arb
    right: arb_mat
    worth: arb_mat
    period: int
    generations: int
    complete: bool


class Growth:
    """Functions of the whole state, as balls at the working precision."""

    def __init__(self, rare: Rare):
        self._rare, self._size = rare, len(rare.invader)
        self._matrices = [self._compiled(m, rare.invader, rare.invader) for m in rare.matrices]
        self._projection = self._compiled(added(*rare.matrices), rare.invader, rare.invader)

    def _compiled(
        self, matrix: Mapping[tuple[int, int], Expr], rows: list[int], columns: list[int]
    ) -> Callable[[State], arb_mat]:
        rates = self._rare.rates
        chosen = {at: entry for at, entry in matrix.items() if at[1] in columns}
        tape = Tape(chosen.values(), rates.states, rates.steps)

        def at(x: State) -> arb_mat:
            found = dict(zip(chosen, tape.run(BALLS, x), strict=True))
            cells = [found.get((i, j), 0) for i in rows for j in columns]
            return arb_mat(len(rows), len(columns), cells)

        return at

    def multiplier(self, cycle: Sequence[State]) -> arb:
        """The spectral radius of the product of F + T over one period."""
        product = _identity(self._size)
        for x in cycle:
            product = self._projection(x) * product
        return radius(product)

    def has_negative_rate(self, cycle: Sequence[State]) -> bool:
        """Whether an entry of F + T is certainly negative at one of the states."""
        return any(entry < 0 for x in cycle for entry in self._projection(x).entries())

    def _life_cycle(self, x: State) -> tuple[arb_mat, arb_mat, arb_mat]:
        """F, T and the next-generation matrix."""
        fertility, transition = (matrix(x) for matrix in self._matrices)
        if any(entry < 0 for entry in (*fertility.entries(), *transition.entries())):
            raise UndecidedError("a rate of the invader is negative")
        if radius(transition) >= 1:
            raise UndecidedError("the invader persists without births, so its n is infinite")
        lifetime = _solved(_identity(self._size) - transition, _identity(self._size))
        for j in range(self._size):  # elimination leaves rounding where no path leads
            reached = graphs.distances([j], _edges(transition))
            for i in set(range(self._size)) - reached.keys():
                lifetime[i, j] = 0
        return fertility, transition, fertility * lifetime

    def number(self, x: State) -> arb:
        """The net reproductive number."""
        return radius(self._life_cycle(x)[2])

    def perron(self, x: State) -> Perron:
        """The Perron vectors of (I - T)^-1 F."""
        fertility, transition, offspring = self._life_cycle(x)
        nodes, lineage = list(range(self._size)), _edges(offspring)
        parts = graphs.classes(nodes, lineage)
        radii = [_block_radius(_part(offspring, part, part)) for part in parts]
        k = max(range(len(parts)), key=lambda k: radii[k].mid())
        if not all(radii[k] > other for other in (arb(0), *radii[:k], *radii[k + 1 :])):
            reason = "two parts of its life cycle tie" if radii[k] > 0 else "it has no offspring"
            raise UndecidedError(f"the invader has no simple dominant eigenvalue: {reason}")
        root, scaled = parts[k][0], fertility / radii[k] + transition
        right, worth = (_fixed_vector(m, root) for m in (scaled, scaled.transpose()))
        scale = (worth.transpose() * fertility * right)[0, 0] / radii[k]
        graph = _edges(scaled)
        members = next(part for part in graphs.classes(nodes, graph) if root in part)
        periods = graphs.period(members, graph), graphs.period(parts[k], lineage)
        complete = len(graphs.distances([root], graph)) == self._size
        return Perron(radii[k], right, worth / scale, *periods, complete)

    @cached_property
    def _response(self) -> list[Callable[[State], arb_mat]]:
        rare = self._rare
        sides = (rare.residents, rare.invader)
        return [self._compiled(rare.response, rare.residents, columns) for columns in sides]

    @cached_property
    def _slopes(self) -> list[dict[int, Callable[[State], arb_mat]]]:
        own = self._rare.invader
        return [
            {j: self._compiled(matrix, own, own) for j, matrix in slopes.items() if matrix}
            for slopes in self._rare.slopes
        ]

    def branch(self, x: State) -> tuple[arb, list[arb]]:
        """ρ, and (Z, V) in the order of all states (Cushing 1995, equation 13)."""
        rare, perron = self._rare, self.perron(x)
        switches = Tape(rare.switches, rare.rates.states, rare.rates.steps).run(BALLS, x)
        if any(switch.contains(0) for switch in switches):
            raise UndecidedError("a rate changes its formula at this state")
        own, foreign = (matrix(x) for matrix in self._response)
        response = _solved(_identity(len(rare.residents)) - own, foreign * perron.right)
        parts = [*response.entries(), *perron.right.entries()]
        direction = dict(zip([*rare.residents, *rare.invader], parts, strict=True))
        change = arb_mat(self._size, self._size)
        for slopes, scale in zip(self._slopes, (1 / perron.number, 1), strict=True):
            for j, matrix in slopes.items():
                change += matrix(x) * (direction[j] * scale)
        rho = -(perron.worth.transpose() * change * perron.right)[0, 0]
        return rho, [direction.get(i, arb(0)) for i in range(len(x))]


def _fixed_vector(matrix: arb_mat, root: int) -> arb_mat:
    """The v = A v with 1 at `root`, for a nonnegative A whose Perron root is 1."""
    reached = sorted(graphs.distances([root], _edges(matrix)).keys() - {root})
    inner = _identity(len(reached)) - _part(matrix, reached, reached)
    rest = _solved(inner, _part(matrix, reached, [root])).entries()
    found = dict(zip(reached, rest, strict=True)) | {root: 1}
    return arb_mat([[found.get(i, 0)] for i in range(matrix.nrows())])
