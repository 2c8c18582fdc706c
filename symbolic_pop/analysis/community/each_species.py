"""The net reproductive number of each species, for `derive` on a community."""

from decimal import Decimal

from symbolic_pop.algebra.formula import Formula
from symbolic_pop.analysis.community.forms import InvasionForms, Workbench
from symbolic_pop.model.rarity import Rare
from symbolic_pop.model.rates import Rates
from symbolic_pop.model.species import positions
from symbolic_pop.numeric.decimals import constants
from symbolic_pop.theory.community.invasion import Bifurcating
from symbolic_pop.theory.reproduction import LifeCycle, split_of
from symbolic_pop.verify.community.invasion import Checks


class EachSpecies:
    """Each method gives a tuple in the order of the species, or raises `UndecidedError`."""

    def __init__(self, general: Rates, valued: Rates):
        self._bench, self._valued = Workbench(general), valued
        self._members = list(positions(general.model).values())

    def numbers(self) -> tuple[Formula, ...]:
        """n, with the whole community held at x."""
        bench, found = self._bench, list[Formula]()
        for own in self._members:
            fertility, transition = (
                {at: entry for at, entry in matrix.items() if at[0] in own}
                for matrix in split_of(bench.rates)
            )
            n = LifeCycle(fertility, transition, bench.rates, bench.signs).number
            found += bench.checked("species_n", [n], Checks(bench.rates.nodes, own).number)
        return tuple(found)

    def inherent_numbers(self) -> tuple[Formula, ...]:
        """n0, for the species rare and alone."""
        split_of(self._bench.rates)
        return tuple(InvasionForms(self._bench, [], own).number for own in self._members)

    def inherent_values(self, digits: int) -> tuple[Decimal, ...]:
        """The same at the parameters' values."""
        rates = self._valued
        lives = (Bifurcating(Rare(rates, [], own), rates.signs).cycle for own in self._members)
        return tuple(constants([life.number for life in lives], rates.steps, digits))
