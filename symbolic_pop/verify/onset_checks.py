"""What the second-order term and the synchronous cycle must equal, from the model's own orbits."""

from collections.abc import Sequence

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.verify import matrices
from symbolic_pop.verify.checks import Comparisons, Values
from symbolic_pop.verify.definitions import Reference, State
from symbolic_pop.verify.evaluation import Number
from symbolic_pop.verify.samples import Sample
from symbolic_pop.verify.scaling import Scaled, evaluation, holds
from symbolic_pop.verify.verifier import Check


def _level(reference: Reference, root: int, start: State) -> Number:
    """The n0 of the equilibrium near `start` that has its density in class `root`."""
    n, x = reference.net_reproductive_number, list(start)
    n0 = n(reference.origin())
    for _ in range(5):  # each pass gains a factor of the size of x
        system = matrices.shifted(reference.context.one, Scaled(reference, n0 / n(x)).projection(x))
        system[root] = [reference.context.mpf(j == root) for j in range(len(x))]
        (x,) = matrices.solve(system, [[start[root] * (i == root) for i in range(len(x))]])
    return n0 / n(x)


def second_order(root: int) -> Check:
    """The formulas are ρ2 and V: half the curvature of n0 against the density of `root`."""

    def test(sample: Sample, values: Values) -> Comparisons:
        reference, h = sample.reference, sample.reference.step
        got, *v = values(sample.state)
        a, b, c, d = (_level(reference, root, [k * h * x for x in v]) for k in (1, 2, 3, 4))
        yield got, (3 * a - 8 * b + 7 * c - 2 * d) / (2 * h**2), max(v) ** 2

    return Check(test)


def competition(phase: Sequence[int]) -> Check:
    """The formulas are the two parts of ρ, and V. They offset n0 in one cohort's growth."""

    def test(sample: Sample, values: Values) -> Comparisons:
        reference, step = sample.reference, sample.reference.step
        within, between, *v = values(sample.state)

        def growth(own: Number, other: Number, gain: Number) -> Number:
            model = Scaled(reference, 1 + gain)
            first, second = (
                model.projection([x * (a if i in phase else b) for i, x in enumerate(v)])
                for a, b in ((own, other), (other, own))
            )
            columns = matrices.transpose(first)
            both = [matrices.times([second[i] for i in phase], columns[j]) for j in phase]
            return matrices.perron_root(both, reference.context)

        def slope(k: int, h: Number) -> Number:
            low, high = (growth(*(h * (1 + n * (i == k)) for i in range(3))) for n in (0, 1))
            return (high - low) / h

        # The origin is not visited, since a rate may be 0/0 there; the slopes are extrapolated.
        *losses, gain = (2 * slope(k, step) - slope(k, 2 * step) for k in range(3))
        for got, loss in zip((within, between), losses, strict=True):
            yield got, -loss / gain, max(v)

    return Check(test)


def exact_cycle(k: int) -> Check:
    """The formulas are n0, the two multipliers and the second point, for a cohort in class k."""

    def test(sample: Sample, values: Values) -> Comparisons:
        level, along, across, *second = values(sample.state)
        if not level > 0:
            raise ArithmeticError("no cycle has this size")
        model, size = Scaled(sample.reference, level), sample.state[k]
        first, h = [size * (i == k) for i in range(len(second))], size * model.step

        def returned(x: State, shift: Number) -> Number:
            moved = [v + shift * (i == k) for i, v in enumerate(x)]
            return model.update(model.update(moved))[k]

        for got, expected in zip(second, model.update(first), strict=True):
            yield got, expected, size
        yield returned(first, 0), size, 0
        yield along, (returned(first, h) - returned(first, -h)) / (2 * h), 1
        yield across, (4 * returned(second, h) - returned(second, 2 * h)) / (2 * h), 1

    return Check(test)


def exchange(within: Formula, between: Formula, equilibrium: Formula, cycle: Formula) -> Check:
    """The last two say where each branch is stable in the competition that the first two define."""

    def test(sample: Sample, _: Values) -> Comparisons:
        value = evaluation(sample.reference, [within, between, equilibrium, cycle], {})
        a, b = value(within.expr), value(between.expr)
        yield int(holds(equilibrium.expr, value)), int(a > abs(b)), 0
        yield int(holds(cycle.expr, value)), int(b > a > 0), 0

    return Check(test)
