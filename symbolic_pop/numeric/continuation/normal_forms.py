"""Normal-form coefficients by projection on the centre manifold, in ball arithmetic.

The formulas are those of Kuznetsov, Elements of Applied Bifurcation Theory, chapter 5. A is the
multiplier matrix, B and C are the second and third derivatives, A q = λ q with |q| = 1, and w is
the left eigenvector with w·q = 1.
"""

from collections.abc import Sequence

import numpy as np
from flint import acb, acb_mat, arb

from symbolic_pop.numeric.continuation.arclength import Array
from symbolic_pop.numeric.continuation.iterate import Iterate, identity, solved, zeros


class Centre:
    """The critical direction of a cycle, within the classes of `space`.

    A real q is turned so that its components on the classes of `upward` have a positive sum.
    Everything is NaN if the multiplier is not simple.
    """

    def __init__(
        self, iterate: Iterate, space: Sequence[int], upward: Sequence[int], multiplier: arb | acb
    ):
        self._iterate, self._space, self._multiplier = iterate, list(space), multiplier
        self._matrix = iterate.slope[np.ix_(space, space)]
        shifted = self._matrix - identity(len(space)) * multiplier
        q, w = self._padded(_null_vector(shifted)), self._padded(_null_vector(shifted.T))
        q = q / sum((abs(x) * abs(x) for x in q), arb(0)).sqrt()
        if isinstance(multiplier, arb) and sum(q[list(upward)], arb(0)) < 0:
            q = -q
        self.q, self.w = q, w / (w @ q)

    def _padded(self, vector: Array, classes: Sequence[int] | None = None) -> Array:
        whole = zeros(len(self._iterate.slope))
        whole[self._space if classes is None else list(classes)] = vector
        return whole

    def _resolved(self, shift: arb | acb, vector: Array) -> Array:
        """(shift - A)⁻¹ vector."""
        matrix = identity(len(self._space)) * shift - self._matrix
        return self._padded(solved(matrix, vector[self._space]))

    def _projected(self, vector: Array) -> arb | acb:
        return self.w[self._space] @ vector[self._space]

    def quadratic(self) -> arb:
        """a in ξ → ξ + aξ², which is w·B(q, q)/2."""
        return self._projected(self._iterate.second(self.q, self.q)) / 2

    def cubic(self) -> arb:
        """c in ξ → ξ + cξ³ if a = 0: w·(C(q, q, q) + 3 B(q, h))/6, where (1 - A) h = B(q, q)."""
        space, q, second = self._space, self.q, self._iterate.second
        forcing = second(q, q)
        if not all(x.is_zero() for x in np.delete(forcing, space)):
            return arb("nan")  # h leaves the space
        shifted = identity(len(space)) - self._matrix
        bordered = np.block([[shifted, q[space, None]], [self.w[space], zeros(1)]])
        h = self._padded(solved(bordered, np.append(forcing[space], arb(0)))[:-1])
        return self._projected(self._iterate.third(q, q) + 3 * second(q, h)) / 6

    def push(self) -> arb:
        """How fast the parameter moves ξ at a fold."""
        return self._projected(self._iterate.slope[:, -1])

    def flip(self) -> arb:
        """b in ξ → -ξ + bξ³, which is w·(C(q, q, q) + 3 B(q, (1 - A)⁻¹ B(q, q)))/6."""
        q, second = self.q, self._iterate.second
        bend = self._resolved(arb(1), second(q, q))
        return self._projected(self._iterate.third(q, q) + 3 * second(q, bend)) / 6

    def neimark_sacker(self) -> arb:
        """Re d in z → λz(1 + d|z|²), where the state moves by z q and its conjugate."""
        q, second, turn = self.q, self._iterate.second, self._multiplier
        conjugate = np.array([acb(x).conjugate() for x in q], dtype=object)
        mean = self._resolved(arb(1), second(q, conjugate))
        harmonic = self._resolved(turn * turn, second(q, q))
        cubic = self._iterate.third(q, conjugate) + 2 * second(q, mean)
        return (self._projected(cubic + second(conjugate, harmonic)) / turn).real / 2

    def departure(self, present: Sequence[int]) -> Array:
        """dx/dp on the branch that leaves a boundary branch with those classes present."""
        slope, rows = self._iterate.slope, np.array(present, dtype=int)
        matrix = identity(len(rows)) - slope[np.ix_(rows, rows)]
        along = self._padded(solved(matrix, slope[rows, -1]), present)
        along[-1] = arb(1)
        speed = self._projected(self._iterate.second(self.q, along))
        return (along - self.q * (speed / self.quadratic()))[:-1]

    def on_circle(self, digits: int) -> int:
        """How many multipliers have modulus 1 to that many digits."""
        doubles = np.linalg.eigvals(np.nan_to_num(self._matrix.astype(float)))
        count = int((np.abs(np.abs(doubles) - 1) < 1e-4).sum())
        if count <= 1 + isinstance(self._multiplier, acb):
            return count
        values = acb_mat(self._matrix.tolist()).mid().eig(algorithm="approx")
        return sum(abs(abs(value) - 1).mid() < arb(10) ** -digits for value in values)


def _null_vector(matrix: Array) -> Array:
    """The null vector of a matrix of corank 1, by bordering it with an arbitrary row and column."""
    border = np.array([arb(k + 2).sqrt().log() for k in range(len(matrix))], dtype=object)
    bordered = np.block([[matrix, border[:, None]], [border, zeros(1)]])
    return solved(bordered, identity(len(bordered))[-1])[:-1]
