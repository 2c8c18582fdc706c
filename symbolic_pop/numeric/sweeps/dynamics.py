"""The programs that move a state and its tangent vectors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from sympy import Add, Expr, S, Symbol

from symbolic_pop.algebra.elimination import Sparse, Vector, applied
from symbolic_pop.algebra.rational import is_identically_zero
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import TooLargeError
from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric.sweeps.programs import Program, Recorder, Value
from symbolic_pop.numeric.sweeps.radii import UNDERFLOW

_MOST_MINORS = 200
#: The operations in a step of the vectors. A long program pays only if many orbits share it.
_SHORT, _OPERATIONS_FOR_AN_ORBIT, _LONGEST = 100, 8, 2_500


@dataclass(frozen=True)
class Tangents:
    """Programs on a table whose rows are the state, the parameters, and then these.

    Attributes:
        vectors: The rows of each tangent vector.
        stretches: The rows that sum the logarithms of each vector's stretching.
        remnants: The rows with the least share of its squared length that a vector has kept on
            being made orthogonal to those before it.
        volume: The row that sums log |det J|, if the last exponent comes from it.
        programs: One step of the state and the vectors, and Gram–Schmidt; or None if products
            of whole matrices are quicker.
    """

    vectors: tuple[range, ...]
    stretches: range
    remnants: range
    volume: int | None
    programs: tuple[Program, Program] | None


@dataclass(frozen=True)
class Dynamics:
    """A model's programs, on tables that start with the state and the varied parameters.

    Attributes:
        step: Replaces the state by the next one.
        jacobian: Writes J, row by row, after the parameters; then log |det J| if it is used.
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
    rates: Rates,
    update: Sequence[Expr],
    jacobian: Sparse,
    varied: Sequence[Symbol],
    exponents: int,
    orbits: int,
) -> Dynamics:
    """The programs for so many orbits and their first so many Lyapunov exponents.

    `update` and `jacobian` are those of the rates, or forms of them that hold at empty classes.
    """
    inputs, classes = [*rates.states, *varied], len(rates.states)
    recorder, first = Recorder(), len(inputs)

    def values(matrix: Mapping[Any, Expr]) -> dict[Any, Value]:
        found = Tape(matrix.values(), inputs, rates.steps).run(
            recorder, recorder.rows(range(first))
        )
        return dict(zip(matrix, found, strict=True))

    moved = values(dict(enumerate(update)))
    entries = values({first + i * classes + j: entry for (i, j), entry in jacobian.items()})
    if not exponents:
        return Dynamics(classes, recorder.program(moved), recorder.program(entries), None)
    determinant = _determinant(rates, jacobian) if exponents == classes else None
    count = exponents - (determinant is not None)
    vectors = tuple(range(first + k * classes, first + (k + 1) * classes) for k in range(count))
    stretches = range(first + count * classes, first + count * (classes + 1))
    remnants = range(stretches.stop, stretches.stop + count)
    volume, writes = None, dict(moved)
    if determinant is not None:
        growth = entries[first + classes**2] = recorder.log(abs(values({0: determinant})[0]))
        volume = remnants.stop
        writes[volume] = recorder.rows([volume])[0] + growth
    factors = _factored(rates) if jacobian is rates.jacobian else [jacobian]
    length, programs = count * (2 * sum(map(len, factors)) + classes * count // 4), None
    if length <= min(_LONGEST, max(_SHORT, _OPERATIONS_FOR_AN_ORBIT * orbits)):
        matrices = [values(matrix) for matrix in factors]
        for rows in vectors:
            writes |= zip(rows, _carried(recorder.rows(rows), matrices, recorder), strict=False)
        programs = recorder.program(writes), _gram_schmidt(vectors, stretches, remnants)
    tangents = Tangents(vectors, stretches, remnants, volume, programs)
    return Dynamics(classes, recorder.program(moved), recorder.program(entries), tangents)


def _carried(
    vector: list[Value], matrices: Sequence[Mapping[Any, Value]], recorder: Recorder
) -> list[Value]:
    """The vector after each matrix in turn."""
    for matrix in matrices:
        image = [recorder.value(0)] * max([len(vector), *(i + 1 for i, _ in matrix)])
        for (i, j), entry in matrix.items():
            image[i] += entry * vector[j]
        vector = image
    return vector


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
            writes[remnant] = recorder.minimum(least, (after + UNDERFLOW) / (before + UNDERFLOW))
        scale = recorder.value(1) / (length + UNDERFLOW)
        basis.append([x * scale for x in vector])
        writes |= zip(rows, basis[-1], strict=True)
    return recorder.program(writes)
