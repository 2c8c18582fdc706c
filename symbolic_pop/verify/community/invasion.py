"""An invader's growth and the coexistence branch, from the entries as the user gave them."""

from collections.abc import Callable, Sequence
from functools import cache

from sympy import Expr

from symbolic_pop.verify import matrices
from symbolic_pop.verify.checks import Comparisons, Values
from symbolic_pop.verify.definitions import Reference, State
from symbolic_pop.verify.evaluation import Evaluation, Number
from symbolic_pop.verify.matrices import Matrix
from symbolic_pop.verify.samples import Sample
from symbolic_pop.verify.verifier import DIGITS, Check


class Part(Reference):
    """The rates into some classes alone. One that is 0/0 at empty classes is taken as a limit."""

    def __init__(self, whole: Reference, rows: Sequence[int]):
        super().__init__(whole.model, whole.parameters, whole.context)
        self._rows = rows

    def rates(self, x: State) -> tuple[Matrix, Matrix]:
        """F(x) and T(x), with zeros in the other rows."""
        value = self.at(x)
        fertility, transition = ([[0] * len(x) for _ in x] for _ in range(2))
        for matrix, given in (
            (fertility, self.model.fertility),
            (transition, self.model.transition),
        ):
            for (i, j), entry in ({} if given is None else given.todok()).items():
                if i in self._rows:
                    matrix[i][j] = self._entry(value, entry, x)
        return fertility, transition

    def update(self, x: State) -> list[Number]:
        """The next value of each of its classes."""
        value = self.at(x)
        return [self._entry(value, self.model.equations[i], x) for i in self._rows]

    def projection(self, x: State) -> Matrix:
        """F + T among its classes while they are empty, from the equations."""

        def column(j: int, h: Number) -> list[Number]:
            return [y / h for y in self.update([v + h * (i == j) for i, v in enumerate(x)])]

        columns = []
        for j in self._rows:
            pairs = list(zip(*(column(j, self.step**k) for k in (1.25, 1.5)), strict=True))
            if any(abs(a - b) > (1 + abs(a)) * self.step for a, b in pairs):
                raise ArithmeticError("the limit is approached too slowly")
            columns.append([b if abs(b) > abs(a) / 2 else 0 for a, b in pairs])
        if any(entry < 0 for entries in columns for entry in entries):
            raise ArithmeticError("a rate is negative")
        return matrices.transpose(columns)

    def invasion_number(self, x: State) -> Number:
        """The net reproductive number; without F and T, the growth factor."""
        if self.model.fertility is None:
            return matrices.perron_root(self.projection(x), self.context)
        return self.net_reproductive_number(x)

    def _entry(self, value: Evaluation, entry: Expr, x: State) -> Number:
        if all(x):
            return value(entry)
        # The absent species vanish faster than one that is only rare.
        orders = [1 if i in self._rows else 2 for i in range(len(x))]
        near, nearer = (
            self.at([v or self.step ** (k * n) for v, n in zip(x, orders, strict=True)])(entry)
            for k in (1.5, 2)
        )
        try:
            exact = value(entry)
            if abs(exact - nearer) <= abs(exact - near) * 0.99:  # no jump at the empty classes
                return exact
        except OverflowError:
            raise
        except ArithmeticError:
            pass
        if abs(near - nearer) > (1 + abs(near)) * self.step**1.25:
            raise ArithmeticError("the limit is approached too slowly")
        return nearer if abs(nearer) > abs(near) / 2 else 0


class Checks:
    """The checks for one invader and one set of residents, given by their classes."""

    def __init__(self, residents: Sequence[int], invader: Sequence[int]):
        self._residents, self._invader = residents, invader
        #: The formula is n or λ, in the resident state.
        self.number = Check(self._number)
        #: The formulas are V and W.
        self.vectors = Check(self._vectors)
        #: The formulas are Z and V.
        self.response = Check(self._response)
        #: The formulas are ρ, Z and V.
        self.coefficient = Check(self._coefficient)

    def closed(self, check: Check, count: int) -> Check:
        """`check` at the equilibrium that the last formulas give, after its own first `count`."""

        def test(sample: Sample, values: Values) -> Comparisons:
            found = values(sample.state)[count:]
            if not all(v >= 0 for v in found):
                raise ArithmeticError("the residents have no such equilibrium here")
            placed = dict(zip(self._residents, found, strict=True))
            x = [placed.get(i, 0 * v) for i, v in enumerate(sample.state)]
            residents = Part(sample.reference, self._residents)
            yield from ((a, b, 0) for a, b in zip(found, residents.update(x), strict=True))
            yield from check.test(Sample(sample.reference, x), lambda at: values(at)[:count])

        return Check(test)

    def _state(self, sample: Sample) -> State:
        return [v * (i in self._residents) for i, v in enumerate(sample.state)]

    def _number(self, sample: Sample, values: Values) -> Comparisons:
        x = self._state(sample)
        yield values(x)[0], Part(sample.reference, self._invader).invasion_number(x), 0

    def _vectors(self, sample: Sample, values: Values) -> Comparisons:
        x, own = self._state(sample), self._invader
        invader, both = Part(sample.reference, own), values(x)
        fertility, transition = ([[m[i][j] for j in own] for i in own] for m in invader.rates(x))
        loss = matrices.shifted(invader.context.one, transition)
        n = invader.net_reproductive_number(x)
        if not n:
            raise ArithmeticError("the invader has no offspring here")
        v, w = both[: len(own)], both[len(own) :]
        (right,) = matrices.solve(loss, [matrices.times(fertility, v)])
        (worth,) = matrices.solve(matrices.transpose(loss), [w])
        left = matrices.times(matrices.transpose(fertility), worth)
        for vector, image in ((v, right), (w, left)):
            yield from ((n * abs(a), b, max(image)) for a, b in zip(vector, image, strict=True))
        yield matrices.times([w], v)[0], 1, 0

    def _line(self, x: State, direction: Sequence[Number]) -> Callable[[Number], State]:
        change = dict(zip([*self._residents, *self._invader], direction, strict=True))
        return lambda t: [v + t * change.get(i, 0) for i, v in enumerate(x)]

    def _slope(
        self, sample: Sample, function: Callable[[Number], Number], direction: Sequence[Number]
    ) -> Number:
        """The derivative at t = 0, over steps that are small for every resident class."""
        pairs = zip(self._residents, direction, strict=False)
        shares = (abs(d) / sample.state[i] for i, d in pairs if sample.state[i])
        unit = 1 / max([1, *shares, *map(abs, direction)])
        return sample.reference.slope_at_origin(lambda t: function(t[0] * unit), [1]) / unit

    def _response(self, sample: Sample, values: Values) -> Comparisons:
        """To first order in ε, the residents' move by εZ maps to itself."""
        x, residents = self._state(sample), Part(sample.reference, self._residents)
        direction = self._finite(sample, values(x))
        line = self._line(x, direction)
        image = cache(lambda t: residents.update(line(t)))
        scale = max(map(abs, [*direction, *x]))
        for k, z in enumerate(direction[: len(self._residents)]):
            slope = self._slope(sample, lambda t: image(t)[k], direction)  # noqa: B023
            yield z, _denoised(z, slope, scale), scale

    def _coefficient(self, sample: Sample, values: Values) -> Comparisons:
        """On the branch r*n is constant, so ρ is minus the slope of log n along (Z, V)."""
        x, invader = self._state(sample), Part(sample.reference, self._invader)
        rho, *direction = self._finite(sample, values(x))
        line, n = self._line(x, direction), invader.net_reproductive_number
        expected = -self._slope(sample, lambda t: n(line(t)), direction) / n(x)
        scale = max(map(abs, direction))
        yield rho, _denoised(rho, expected, scale), scale

    def _finite(self, sample: Sample, values: list[Number]) -> list[Number]:
        if not all(map(sample.reference.context.isfinite, values)):
            raise ArithmeticError("I − G_X is singular here, or the invader has no offspring")
        return values


def _denoised(got: Number, expected: Number, scale: Number) -> Number:
    """Differences reach the slope 0 of a rate such as y**(3/2) only slowly."""
    return 0 if not got and abs(expected) < scale / 10**DIGITS else expected
