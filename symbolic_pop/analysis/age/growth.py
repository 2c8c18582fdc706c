"""Growth without density dependence: the Euler–Lotka rate, and what it depends on."""

from decimal import Decimal
from functools import cache

from flint import arb

from symbolic_pop.algebra.balls import BALLS
from symbolic_pop.algebra.steps import Steps, symbols_in
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.analysis.age.community import decimals
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.numeric.age.balance import Zero
from symbolic_pop.numeric.age.lotka import discounted, growth_rate
from symbolic_pop.numeric.age.schedule import Schedule
from symbolic_pop.numeric.age.taylor import reproduction


class Growth:
    """Each species on its own, with all sizes at 0. Every method takes the species' index."""

    def __init__(self, general: AgeRates, valued: AgeRates, digits: int):
        valued.require_values()
        self._general, self._rates = general, valued.without(valued.species)
        self._values, self._digits = valued.values, digits
        self._empty = [arb(0)] * len(valued.sizes)
        self._root = cache(self._root_of)

    def _root_of(self, i: int) -> Zero:
        root = growth_rate(self._rates, i, lambda _: self._empty)
        if root is None:
            raise UndecidedError(
                f"the Euler–Lotka equation of {self._rates.sizes[i]} has no root where its "
                "integral converges"
            )
        return root

    def offspring(self, i: int) -> Decimal:
        """R0."""
        schedule = Schedule(self._rates, i, lifetime=False)
        return decimals(lambda b: [reproduction(schedule, self._empty, b)[0]], self._digits)[0]

    def rate(self, i: int) -> Decimal:
        """r."""
        return decimals(self._root(i).enclose, self._digits)[0]

    def mean_age(self, i: int) -> Decimal:
        """The mean age of mothers at birth in the stable population: ∫a·exp(−r·a)·β·π."""
        schedule, root = discounted(self._rates, i), self._root(i)

        def compute(bits: int) -> list[arb]:
            return [
                -reproduction(schedule, [*self._empty, *root.enclose(bits), arb(1)], bits)[1][0]
            ]

        return decimals(compute, self._digits)[0]

    def sensitivities(self, i: int) -> dict[str, Decimal]:
        """dr/dθ for each parameter θ of the species, by implicit differentiation."""
        rates, root = self._general.without(self._general.species), self._root(i)
        used = symbols_in(rates.birth[i]) | symbols_in(rates.death[i])
        parameters = [symbol for symbol in self._values if symbol in used]
        rates.require_values(but=parameters, species=[i])
        schedule = discounted(rates, i, parameters)
        values = Tape([self._values[symbol] for symbol in parameters], [], Steps())

        def compute(bits: int) -> list[arb]:
            point = [*self._empty, *root.enclose(bits), *values.run(BALLS, [])]
            by_r, *slopes = reproduction(
                schedule, [*point, *[arb(1)] * (1 + len(parameters))], bits
            )[1]
            return [-slope / by_r for slope in slopes]

        found = decimals(compute, self._digits)
        return {symbol.name: value for symbol, value in zip(parameters, found, strict=True)}
