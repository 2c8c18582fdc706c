"""What the step, its derivatives by the parameters and closed-form equilibria must equal."""

from symbolic_pop.verify.checks import Comparisons, Values
from symbolic_pop.verify.definitions import Reference
from symbolic_pop.verify.samples import Sample
from symbolic_pop.verify.verifier import Check


def _step(sample: Sample, values: Values) -> Comparisons:
    x = sample.state
    for got, expected in zip(values(x), sample.reference.update(x), strict=True):
        yield got, expected, max(x)


def _parameter_jacobian(sample: Sample, values: Values) -> Comparisons:
    """The formulas are the rows of the matrix, against central differences."""
    reference, x = sample.reference, sample.state
    model, got, image = reference.model, values(x), reference.update(x)
    for k, parameter in enumerate(model.parameters.values()):
        value = reference.parameters[parameter.symbol]
        size = abs(value) or 1
        h = size * reference.step
        moved = (reference.parameters | {parameter.symbol: value + d} for d in (h, -h))
        up, down = (Reference(model, p, reference.context).update(x) for p in moved)
        for entry, a, b, y in zip(got[k :: len(model.parameters)], up, down, image, strict=True):
            yield entry, (a - b) / (2 * h), (abs(y) + max(x)) / size


def _closed_equilibria(sample: Sample, values: Values) -> Comparisons:
    """The formulas are rows: one is this equilibrium, and each is a fixed point or has no value."""
    reference, x = sample.reference, sample.state
    got = values(x)
    rows = [got[start : start + len(x)] for start in range(0, len(got), len(x))]
    rows = [row for row in rows if not all(map(reference.context.isnan, row))]
    nearest = min(rows, key=lambda row: abs(sum(row) - sum(x)), default=[0] * len(x))
    for found, expected in zip(nearest, x, strict=True):
        yield found, expected, 0
    for row in rows:
        for before, after in zip(row, reference.update(row), strict=True):
            yield abs(before), after, 0


STEP = Check(_step, signed=True)
PARAMETER_JACOBIAN = Check(_parameter_jacobian, signed=True)
CLOSED_EQUILIBRIA = Check(_closed_equilibria, "equilibria")
