"""What each formula of a derivation must equal."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from symbolic_pop.verify import matrices
from symbolic_pop.verify.definitions import Reference, State
from symbolic_pop.verify.evaluation import Number
from symbolic_pop.verify.samples import Sample
from symbolic_pop.verify.verifier import DIGITS, Check, Comparison

Values = Callable[[State], list[Number]]
Comparisons = Iterator[Comparison]


def _pairs(got: Sequence[Number], expected: Sequence[Number], floor: Number = 0) -> Comparisons:
    scale = max([floor, *map(abs, expected)])
    return ((a, b, scale) for a, b in zip(got, expected, strict=True))


def _n(sample: Sample, values: Values) -> Comparisons:
    return _pairs(values(sample.state), [sample.reference.net_reproductive_number(sample.state)])


def _n0(sample: Sample, values: Values) -> Comparisons:
    reference = sample.reference
    return _pairs(values(sample.state), [reference.net_reproductive_number(reference.origin())])


def _total(sample: Sample, values: Values) -> Comparisons:
    """The formula is w: it is linear, and the rates are equal at states with equal totals."""
    reference, x = sample.reference, sample.state
    other = [v * (2 + i * i % 7) for i, v in enumerate(x)]
    (w,), (before,) = values(x), values(other)
    other = [v * w / before for v in other]
    yield values(other)[0], w, 0
    for here, there in zip(reference.rates(x), reference.rates(other), strict=True):
        yield from _pairs([a for row in there for a in row], [a for row in here for a in row])


def _n_prime(sample: Sample, values: Values) -> Comparisons:
    """The formulas are n' and w."""
    reference, x = sample.reference, sample.state
    slope, w = values(x)
    n = reference.net_reproductive_number
    if not n(x):
        raise ArithmeticError("a root such as sqrt(a*b) has no formula for its slope where it is 0")
    yield slope * w, reference.slope(n, x), n(x)


def _jacobian(sample: Sample, values: Values) -> Comparisons:
    reference, x = sample.reference, sample.state
    got, image = iter(values(x)), reference.update(x)
    for y, row in zip(image, reference.jacobian(x), strict=True):
        for entry, v in zip(row, x, strict=True):
            yield next(got), entry, (abs(y) + max(x)) / v


def _polynomial(sample: Sample) -> tuple[list[Number], Number]:
    """The Jacobian's characteristic polynomial, and a bound on its entries in balanced units."""
    jacobian, x = sample.reference.jacobian(sample.state), sample.state
    balanced = [[a * x[j] / x[i] for j, a in enumerate(row)] for i, row in enumerate(jacobian)]
    size = max([1, *(abs(a) for row in balanced for a in row)])
    return matrices.characteristic_polynomial(balanced, sample.reference.context), size


def _characteristic(sample: Sample, values: Values) -> Comparisons:
    expected, size = _polynomial(sample)
    for got, coefficient in zip(values(sample.state), expected, strict=True):
        yield got, coefficient, size


def _fold_determinant(sample: Sample) -> Number:
    reference = sample.reference
    jacobian = reference.jacobian(sample.state)
    return matrices.determinant(matrices.shifted(reference.context.one, jacobian))


def _det(sample: Sample, values: Values) -> Comparisons:
    return _pairs(values(sample.state), [_fold_determinant(sample)], floor=1)


def _c(sample: Sample, values: Values) -> Comparisons:
    """The formulas are c and w."""
    reference, x = sample.reference, sample.state
    c, w = values(x)
    slope = reference.slope(reference.net_reproductive_number, x) / w
    yield -c * slope, _fold_determinant(sample), 1
    yield abs(c), c, 0


def _equilibrium(sample: Sample, values: Values) -> Comparisons:
    """The formulas give the equilibrium from its total."""
    for got, expected in zip(values(sample.state), sample.state, strict=True):
        yield got, expected, 0


def _w_star(sample: Sample, values: Values) -> Comparisons:
    """The formulas are the candidates and w. One is this w, and each positive one has n = 1."""
    reference, x = sample.reference, sample.state
    *candidates, w = values(x)
    positive = [candidate for candidate in candidates if candidate > 0]
    yield min(positive, key=lambda candidate: abs(candidate - w), default=0), w, 0
    for candidate in positive:
        state = [v * candidate / w for v in x]
        if reference.model.fertility is not None and reference.is_admissible(state):
            fertility, transition = reference.rates(state)
            rows = zip(fertility, transition, strict=True)
            whole = [[f + t for f, t in zip(*pair, strict=True)] for pair in rows]
            yield matrices.determinant(matrices.shifted(reference.context.one, whole)), 0, 1


def _inherent(reference: Reference) -> tuple[matrices.Matrix, matrices.Matrix, Number]:
    """F(0), I - T(0) and n0."""
    origin = reference.origin()
    fertility, transition = reference.rates(origin)
    loss = matrices.shifted(reference.context.one, transition)
    return fertility, loss, reference.net_reproductive_number(origin)


def _v0(sample: Sample, values: Values) -> Comparisons:
    """V is a nonnegative, nonzero vector with (I - T0)^-1 F0 V = n0 V."""
    fertility, loss, n0 = _inherent(sample.reference)
    v = values(sample.state)
    (image,) = matrices.solve(loss, [matrices.times(fertility, v)])
    yield from _pairs([n0 * abs(a) for a in v], image)
    yield int(any(v)), 1, 0


def _w0(sample: Sample, values: Values) -> Comparisons:
    """The formulas are W and V: Wᵀ(I - T0)^-1 F0 = n0 Wᵀ, and W·V = 1."""
    fertility, loss, n0 = _inherent(sample.reference)
    both = values(sample.state)
    w, v = both[: len(loss)], both[len(loss) :]
    (z,) = matrices.solve(matrices.transpose(loss), [w])
    yield from _pairs([n0 * a for a in w], matrices.times(matrices.transpose(fertility), z))
    yield matrices.times([w], v)[0], 1, 0


def _rho(sample: Sample, values: Values) -> Comparisons:
    """The formulas are ρ and V. On the branch r*n(x) = n0, so ρ = -∇n(0)·V/n0."""
    reference = sample.reference
    rho, *v = values(sample.state)
    n = reference.net_reproductive_number
    expected = -reference.slope_at_origin(n, v) / n(reference.origin())
    # A rate such as x**(3/2) has the slope 0, which differences reach only slowly.
    yield rho, 0 if not rho and abs(expected) < max(v) / 10**DIGITS else expected, max(v)


def _bilinear(a: Sequence[Number]) -> list[Number]:
    """The coefficients of (s - 1)**m χ((s + 1)/(s - 1)), by Horner's rule on polynomials."""
    total, power = [a[0]], [1]
    for coefficient in a[1:]:
        power = [x - y for x, y in zip([*power, 0], [0, *power], strict=True)]
        terms = zip([*total, 0], [0, *total], power, strict=True)
        total = [x + y + coefficient * p for x, y, p in terms]
    return total


def jury(labels: Sequence[tuple[str, int]], where: Any = "equilibria") -> Check:
    """The check of conditions labelled as a coefficient or a Hurwitz minor, with its order."""

    def test(sample: Sample, values: Values) -> Comparisons:
        a, size = _polynomial(sample)
        b, got = _bilinear(a), values(sample.state)
        for value, (kind, k) in zip(got, labels, strict=True):
            if kind == "coefficient":
                yield value, b[k], size
                continue
            places = [[2 * j - i + 1 for j in range(k)] for i in range(k)]
            minor = [[b[p] if 0 <= p < len(b) else 0 for p in row] for row in places]
            yield value, matrices.determinant(minor) / 2 ** (k * (k + 1) // 2), size

    return Check(test, where, signed=True)


#: By the key of the formula. A check's docstring names any further formulas that it takes.
CHECKS = {
    "total": Check(_total, signed=True),
    "n": Check(_n),
    "n0": Check(_n0),
    "n_prime": Check(_n_prime),
    "jacobian": Check(_jacobian, signed=True),
    "characteristic": Check(_characteristic, signed=True),
    "det_I_minus_J": Check(_det, "equilibria", signed=True),
    "c": Check(_c, "equilibria"),
    "equilibrium": Check(_equilibrium, "equilibria", signed=True),
    "w_star": Check(_w_star, "equilibria"),
    "V0": Check(_v0),
    "W0": Check(_w0),
    "rho": Check(_rho),
}
