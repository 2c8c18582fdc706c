"""Life-cycle graph reduction: sparse Gaussian elimination of I - A in named steps."""

from collections.abc import Callable, Iterable, Mapping

from sympy import Add, Expr, Mul, S

from symbolic_pop.algebra.steps import Steps

#: A matrix or vector that stores its nonzero entries only.
Sparse = dict[tuple[int, int], Expr]
Vector = dict[int, Expr]

#: In a larger graph every pivot gets a name, as sympy divides by a sum slowly.
_MOST_UNNAMED = 16


def added(*matrices: Mapping[tuple[int, int], Expr]) -> Sparse:
    """The sum of sparse matrices."""
    places = sorted(set().union(*matrices))
    total = {at: Add(*(matrix[at] for matrix in matrices if at in matrix)) for at in places}
    return {at: entry for at, entry in total.items() if entry != 0}


def transposed(matrix: Mapping[tuple[int, int], Expr]) -> Sparse:
    """The transpose."""
    return {(j, i): entry for (i, j), entry in matrix.items()}


def applied(matrix: Mapping[tuple[int, int], Expr], vector: Mapping[int, Expr]) -> Vector:
    """The product of a matrix and a vector."""
    terms: dict[int, list[Expr]] = {}
    for (i, j), entry in matrix.items():
        if j in vector:
            terms.setdefault(i, []).append(entry * vector[j])
    return {i: total for i, row in sorted(terms.items()) if (total := Add(*row)) != 0}


def dot(left: Mapping[int, Expr], right: Mapping[int, Expr]) -> Expr:
    """The scalar product."""
    return Add(*(entry * right[i] for i, entry in left.items() if i in right))


class Reduction:
    """The graph of A with some nodes removed, their paths rerouted through the rest.

    Removing node k divides by the pivot ``shift - a_kk``. For a nonnegative A all pivots are
    positive exactly when the removed part has spectral radius below `shift`. Nodes go in the
    order that creates the fewest new edges. `admit` sees a pivot and the other entries of its
    row; it may wrap the pivot, or return None to keep the node.
    """

    def __init__(
        self,
        matrix: Mapping[tuple[int, int], Expr],
        remove: Iterable[int],
        steps: Steps,
        shift: Expr = S.One,
        admit: Callable[[Expr, Vector], Expr | None] = lambda pivot, _: pivot,
    ):
        self._steps = steps
        self._into: dict[int, Vector] = {}
        self._out: dict[int, Vector] = {}
        self.pivots: Vector = {}
        pending = set(remove)
        for node in pending.union(*matrix):
            self._into[node], self._out[node] = {}, {}
        loops = {i: entry for (i, j), entry in matrix.items() if i == j}
        for (i, j), entry in matrix.items():
            if i != j:
                self._into[i][j] = self._out[j][i] = entry
        longest = 3 if len(pending) <= _MOST_UNNAMED else 1
        while pending:
            k = min(pending, key=lambda n: (len(self._into[n]) * len(self._out[n]), n))
            pending.remove(k)
            pivot = admit(steps.keep(shift - loops.get(k, S.Zero), "q", longest), self._into[k])
            if pivot is not None:
                self.pivots[k] = pivot
                self._remove(k, loops)
        #: The matrix on the nodes that remain.
        self.remainder: Sparse = {
            (i, j): entry
            for i, row in self._into.items()
            if i not in self.pivots
            for j, entry in [*row.items(), *([(i, loops[i])] if i in loops else [])]
        }

    def _remove(self, k: int, loops: Vector) -> None:
        for j in self._into[k]:
            del self._out[j][k]
        for i, leaving in self._out[k].items():
            del self._into[i][k]
            if not self._into[k]:
                continue
            share = self._steps.keep(leaving / self.pivots[k])
            for j, entering in self._into[k].items():
                if i == j:
                    loops[i] = self._steps.keep(loops.get(i, S.Zero) + share * entering)
                else:
                    edge = self._steps.keep(self._into[i].get(j, S.Zero) + share * entering)
                    self._into[i][j] = self._out[j][i] = edge

    @property
    def determinant(self) -> Expr:
        """det(shift*I - A) over the removed nodes."""
        return Mul(*self.pivots.values())

    def solve(
        self,
        inflow: Mapping[int, Expr],
        fixed: Mapping[int, Expr] | None = None,
        transpose: bool = False,
    ) -> Vector:
        """Solve ``shift*x = A x + inflow`` on the removed nodes, given x on those that remain."""
        into, out = (self._out, self._into) if transpose else (self._into, self._out)
        carried = {i: [entry] for i, entry in inflow.items()}
        direct: Vector = {}
        for k, pivot in self.pivots.items():
            if k in carried:
                direct[k] = self._steps.keep(Add(*carried[k]) / pivot, "e")
                for i, entry in out[k].items():
                    carried.setdefault(i, []).append(entry * direct[k])
        x = dict(fixed or {})
        for k, pivot in reversed(self.pivots.items()):
            if terms := [entry * x[j] for j, entry in into[k].items() if j in x]:
                x[k] = self._steps.keep(direct.get(k, S.Zero) + Add(*terms) / pivot, "e")
            elif k in direct:
                x[k] = direct[k]
        return dict(sorted(x.items()))
