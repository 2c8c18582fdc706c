"""The selection gradient, by changing the trait in the user's own model at fixed densities."""

from symbolic_pop.model.mutation import Mutation
from symbolic_pop.verify.checks import Comparisons, Values
from symbolic_pop.verify.community.invasion import Part
from symbolic_pop.verify.definitions import Reference
from symbolic_pop.verify.evaluation import Number
from symbolic_pop.verify.samples import Sample
from symbolic_pop.verify.verifier import Check


def derivative(mutation: Mutation, order: int) -> Check:
    """The formula is n, or its first or second derivative by the mutant's trait."""

    def test(sample: Sample, values: Values) -> Comparisons:
        given, context = sample.reference.parameters, sample.reference.context
        trait, x = given[mutation.trait], sample.state[: len(mutation.residents.states)]

        def fitness(own: Number) -> Number:
            parameters = given | {mutation.trait: own, mutation.held: trait}
            reference = Reference(mutation.split, parameters, context)
            return Part(reference, mutation.parents).net_reproductive_number(x)

        (got,) = values(sample.state)
        if not order:
            yield got, fitness(given[mutation.mutant]), 0
            return
        h = (abs(trait) or 1) * sample.reference.step
        down, middle, up = (fitness(trait + side * h) for side in (-1, 0, 1))
        bend = up - 2 * middle + down
        if not middle or abs(bend) > (abs(up - down) + middle * sample.reference.step) / 10**15:
            raise ArithmeticError("there is no derivative here")
        expected = (up - down) / (2 * h) if order == 1 else bend / h**2
        yield got, expected, middle / (abs(trait) or 1) ** order

    return Check(test)
