"""The programs that move a state and its tangent vectors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from sympy import Add, Expr, S, Symbol

from symbolic_pop.algebra.elimination import Sparse, Vector, applied
from symbolic_pop.algebra.rational import is_identically_zero
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import TooLargeError
from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric.sweeps.programs import Program, Recorder, Value

_MOST_MINORS = 200
_LARGEST_GRAM_SCHMIDT = 2_000  # classes times vectors squared; beyond it LAPACK is quicker
_TINY = 1e-300


@dataclass(frozen=True)
class Tangents:
    """Programs on a table whose rows are the state, the parameters, and then these.

    Attributes:
        vectors: The rows of each tangent vector.
        stretches: The rows that sum the logarithms of each vector's stretching.
        remnants: The rows with the least share of its squared length that a vector has kept on
            being made orthogonal to those before it.
        volume: The row that sums log |det J|, if the last exponent comes from it.
        advance: One step of the state and the vectors.
        orthonormalise: Gram–Schmidt, unless it would be too long.
    """

    vectors: tuple[range, ...]
    stretches: range
    remnants: range
    volume: int | None
    advance: Program
    orthonormalise: Program | None


@dataclass(frozen=True)
class Dynamics:
    """A model's programs, on tables that start with the state and the varied parameters.

    Attributes:
        step: Replaces the state by the next one.
        jacobian: Writes J, row by row, after the parameters.
    """

    classes: int
    step: Program
    jacobian: Program
    tangents: Tangents | None


def responses(rates: Rates) -> list[Vector]:
    """For each total w, the vector d in J = A + Σ d wᵀ."""
    found = []
    for matrix, inflow in rates.slopes:
        change = applied(matrix, dict(enumerate(rates.states)))
        rows = sorted({*change, *inflow})
        found.append({i: change.get(i, S.Zero) + inflow.get(i, S.Zero) for i in rows})
    return found


def dynamics(
    rates: Rates, update: Sequence[Expr], jacobian: Sparse, varied: Sequence[Symbol], exponents: int
) -> Dynamics:
    """The programs for orbits and their first so many Lyapunov exponents.

    `update` and `jacobian` are those of the rates, or forms of them that hold at empty classes.
    """
    inputs, classes = [*rates.states, *varied], len(rates.states)
    recorder = Recorder()

    def values(exprs: Sequence[Expr]) -> list[Value]:
        return Tape(exprs, inputs, rates.steps).run(recorder, recorder.rows(range(len(inputs))))

    moved = dict(enumerate(values(update)))
    rows = (len(inputs) + i * classes + j for i, j in jacobian)
    entries = dict(zip(rows, values([*jacobian.values()]), strict=True))
    tangents = None
    if exponents:
        tangents = _tangents(rates, jacobian, exponents, len(inputs), values, moved)
    return Dynamics(classes, recorder.program(moved), recorder.program(entries), tangents)


def _tangents(
    rates: Rates,
    jacobian: Sparse,
    exponents: int,
    first: int,
    values: Callable[[Sequence[Expr]], list[Value]],
    moved: Mapping[int, Value],
) -> Tangents:
    classes, recorder = len(rates.states), moved[0].recorder
    determinant = _determinant(rates, jacobian) if exponents == classes else None
    count = exponents - (determinant is not None)
    vectors = tuple(range(first + k * classes, first + (k + 1) * classes) for k in range(count))
    stretches = range(first + count * classes, first + count * (classes + 1))
    remnants = range(stretches.stop, stretches.stop + count)
    factors = _factored(rates) if jacobian is rates.jacobian else [jacobian]
    matrices = [dict(zip(matrix, values([*matrix.values()]), strict=True)) for matrix in factors]
    writes = dict(moved)
    for rows in vectors:
        vector = recorder.rows(rows)
        for matrix in matrices:
            image = [recorder.value(0)] * (classes + len(rates.totals))
            for (i, j), entry in matrix.items():
                image[i] += entry * vector[j]
            vector = image
        writes |= zip(rows, vector, strict=False)
    volume = None
    if determinant is not None:
        volume = remnants.stop
        writes[volume] = recorder.rows([volume])[0] + recorder.log(abs(values([determinant])[0]))
    short = classes * count**2 <= _LARGEST_GRAM_SCHMIDT
    orthonormalise = _gram_schmidt(vectors, stretches, remnants) if short else None
    return Tangents(vectors, stretches, remnants, volume, recorder.program(writes), orthonormalise)


def _factored(rates: Rates) -> list[Sparse]:
    """J, or if they have fewer entries, the factors [I; W] and [A D], in order of application."""
    classes = len(rates.states)
    extend: Sparse = {(i, i): S.One for i in range(classes)}
    combine = dict(rates.projection)
    for k, (total, response) in enumerate(zip(rates.totals, responses(rates), strict=True)):
        extend |= {(classes + k, j): weight for j, weight in total.weights.items()}
        combine |= {(i, classes + k): entry for i, entry in response.items()}
    sparser = len(extend) - classes + len(combine) < len(rates.jacobian)
    return [extend, combine] if sparser else [rates.jacobian]


def _determinant(rates: Rates, jacobian: Sparse) -> Expr | None:
    """det J by minors, which adds no cancellation of its own; None if there are too many."""
    classes, steps = len(rates.states), rates.steps

    @cache
    def minor(columns: tuple[int, ...]) -> Expr:
        if minor.cache_info().misses > _MOST_MINORS:
            raise TooLargeError
        row = len(columns) - 1
        terms = [
            (-1) ** (row + k) * steps.keep(entry) * minor(columns[:k] + columns[k + 1 :])
            for k, j in enumerate(columns)
            if (entry := jacobian.get((row, j))) is not None
        ]
        return steps.keep(Add(*terms)) if columns else S.One

    try:
        found = minor(tuple(range(classes)))
    except TooLargeError:
        return None
    written = steps.unfold(found, 400)
    return S.Zero if written is not None and is_identically_zero(written) else found


def _gram_schmidt(vectors: Sequence[range], stretches: range, remnants: range) -> Program:
    recorder = Recorder()

    def dot(a: Sequence[Value], b: Sequence[Value]) -> Value:
        return recorder.total(x * y for x, y in zip(a, b, strict=True))

    writes: dict[int, Value] = {}
    basis: list[list[Value]] = []
    for rows, stretch, remnant in zip(vectors, stretches, remnants, strict=True):
        vector = recorder.rows(rows)
        before = dot(vector, vector)
        for unit in basis:
            share = dot(unit, vector)
            vector = [x - share * y for x, y in zip(vector, unit, strict=True)]
        after = dot(vector, vector)
        length = recorder.apply("sqrt", after)
        summed, least = recorder.rows([stretch, remnant])
        writes[stretch] = summed + recorder.log(length)
        if basis:
            writes[remnant] = recorder.minimum(least, (after + _TINY) / (before + _TINY))
        scale = recorder.value(1) / (length + _TINY)
        basis.append([x * scale for x in vector])
        writes |= zip(rows, basis[-1], strict=True)
    return recorder.program(writes)
