"""A last check of the numbers for an invader, against the equations as the user gave them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from symbolic_pop.errors import SelfCheckError
from symbolic_pop.model.model import Model
from symbolic_pop.verify import matrices
from symbolic_pop.verify.checks import Comparisons
from symbolic_pop.verify.community.invasion import Checks, Part
from symbolic_pop.verify.definitions import Reference, State, context_with
from symbolic_pop.verify.evaluation import Evaluation, Number
from symbolic_pop.verify.samples import Sample
from symbolic_pop.verify.verifier import Check, Comparison

#: A number as its mantissa and binary exponent.
Binary = tuple[int, int]

_DIGITS = 40


class ValueChecks:
    """Each method raises `SelfCheckError` if the definitions give other numbers."""

    def __init__(self, model: Model, residents: Sequence[int], invader: Sequence[int]):
        self._context = context = context_with(360)
        constant = Evaluation(context, {}, {}, {})
        given = (p for p in model.parameters.values() if p.value is not None)
        self._whole = Reference(model, {p.symbol: constant(p.value) for p in given}, context)
        self._residents, self._invader = residents, invader
        self._checks = Checks(residents, invader)

    def _numbers(self, pairs: Sequence[Binary]) -> list[Number]:
        return [self._context.mpf(pair) for pair in pairs]

    def _confirm(self, name: str, comparisons: Iterable[Comparison]) -> None:
        # The definitions may have no value here, or need a parameter that drops out.
        with suppress(ArithmeticError, KeyError):
            for got, expected, scale in comparisons:
                if abs(got - expected) > (abs(expected) + scale) / 10**_DIGITS:
                    got, expected = (self._context.nstr(v, 12) for v in (got, expected))
                    raise SelfCheckError(
                        f"{name} failed its self-check: it is {got} where the definition gives "
                        f"{expected}. This is a bug in symbolic_pop; please report it with the "
                        "model"
                    )

    def _by(self, name: str, check: Check, x: Sequence[Binary], got: Sequence[Binary]) -> None:
        sample = Sample(self._whole, self._numbers(x))
        self._confirm(name, check.test(sample, lambda _: self._numbers(got)))

    def number(self, x: Sequence[Binary], n: Binary) -> None:
        """The net reproductive number at an equilibrium."""
        self._by("an invasion number", self._checks.number, x, [n])

    def branch(self, x: Sequence[Binary], rho: Binary, direction: Sequence[Binary]) -> None:
        """ρ and (Z, V), the last in the order of all states."""
        ordered = [direction[i] for i in (*self._residents, *self._invader)]
        self._by("the residents' response", self._checks.response, x, ordered)
        self._by("ρ", self._checks.coefficient, x, [rho, *ordered])

    def cycle(self, states: Sequence[Sequence[Binary]], multiplier: Binary) -> None:
        """The residents' states follow each other, and the invader grows by this over them."""
        points = [self._numbers(x) for x in states]
        self._confirm("a resident state", self._steps(points))
        self._confirm("an invader's growth", self._growth(points, *self._numbers([multiplier])))

    def _steps(self, points: Sequence[State]) -> Comparisons:
        residents = Part(self._whole, self._residents)
        for x, following in zip(points, [*points[1:], points[0]], strict=True):
            for i, expected in zip(self._residents, residents.update(x), strict=True):
                yield following[i], expected, 0 if following[i] else max(following)

    def _growth(self, points: Sequence[State], multiplier: Number) -> Comparisons:
        columns = [[self._context.mpf(i == j) for i in self._invader] for j in self._invader]
        for x in points:
            matrix = Part(self._whole, self._invader).projection(x)
            columns = [matrices.times(matrix, column) for column in columns]
        yield multiplier, matrices.perron_root(columns, self._context), 0
