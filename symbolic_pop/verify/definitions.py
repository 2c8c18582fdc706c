"""A model's quantities straight from their definitions, on the entries as the user gave them."""

from collections.abc import Callable, Sequence
from typing import Any

import mpmath
from sympy import Expr

from symbolic_pop.model.model import Model
from symbolic_pop.verify import matrices
from symbolic_pop.verify.evaluation import Evaluation, Number, Values
from symbolic_pop.verify.matrices import Matrix

State = Sequence[Number]


def context_with(digits: int) -> Any:
    """An mpmath context of its own, so that no global precision is touched."""
    context = mpmath.MPContext()
    context.dps = digits
    return context


class Reference:
    """The model at fixed parameters. Derivatives are finite differences."""

    def __init__(self, model: Model, parameters: Values, context: Any):
        self.model, self.parameters, self.context = model, parameters, context
        #: A difference over this relative step is exact to a third of the working digits.
        self.step = context.mpf(10) ** -(context.dps // 6)

    def at(self, x: State) -> Evaluation:
        """The values of expressions at a state."""
        values = self.parameters | dict(zip(self.model.states, x, strict=True))
        return Evaluation(self.context, values, self.model.definitions, self.model.functions)

    def update(self, x: State) -> list[Number]:
        """The next state."""
        return list(map(self.at(x), self.model.equations))

    def rates(self, x: State) -> tuple[Matrix, Matrix]:
        """F(x) and T(x)."""
        value, size = self.at(x), len(x)
        found: list[Matrix] = []
        for given in (self.model.fertility, self.model.transition):
            found.append([[0] * size for _ in x])
            entries: dict[tuple[int, int], Expr] = {} if given is None else given.todok()
            for (i, j), entry in entries.items():
                found[-1][i][j] = self._entry(value, entry, x)
        return found[0], found[1]

    def is_admissible(self, x: State, signed: bool = False) -> bool:
        """Whether F and T are nonnegative with a finite lifetime; if `signed`, merely defined."""
        try:
            self.update(x)
            return signed or self.model.fertility is None or self._is_life_cycle(*self.rates(x))
        except ArithmeticError:
            return False

    def _is_life_cycle(self, fertility: Matrix, transition: Matrix) -> bool:
        if any(a < 0 for row in fertility + transition for a in row):
            return False
        ones = [self.context.one] * len(transition)
        return min(matrices.solve(matrices.shifted(self.context.one, transition), [ones])[0]) > 0

    def net_reproductive_number(self, x: State) -> Number:
        """The spectral radius of F (I - T)^-1."""
        fertility, transition = self.rates(x)
        if not self._is_life_cycle(fertility, transition):
            raise ArithmeticError("the rates are not those of a life cycle")
        newborn = [i for i, row in enumerate(fertility) if any(row)]
        units = [[self.context.mpf(i == k) for i in range(len(x))] for k in newborn]
        lives = matrices.solve(matrices.shifted(self.context.one, transition), units)
        offspring = [matrices.times([fertility[i] for i in newborn], life) for life in lives]
        return matrices.perron_root(offspring, self.context)

    def slope(self, function: Callable[[State], Number], x: State) -> Number:
        """The derivative of function(t*x) at t = 1."""
        up, down = (function([v * (1 + side * self.step) for v in x]) for side in (1, -1))
        return self._difference(down, function(x), up) / (2 * self.step)

    def _difference(self, down: Number, middle: Number, up: Number) -> Number:
        """up - down, unless the function has a kink or a jump between them."""
        if abs(up + down - 2 * middle) > (abs(up - down) + abs(middle) * self.step) / 10**15:
            raise ArithmeticError("there is no derivative here")
        return up - down

    def jacobian(self, x: State) -> Matrix:
        """The derivative of `update` at a positive state."""
        columns, image = [], self.update(x)
        for j, value in enumerate(x):
            h = value * self.step
            up, down = (self.update([*x[:j], value + d, *x[j + 1 :]]) for d in (h, -h))
            columns.append(
                [self._difference(*ys) / (2 * h) for ys in zip(down, image, up, strict=True)]
            )
        return matrices.transpose(columns)

    def origin(self) -> State:
        """x = 0. `rates` takes the limit there of an entry that is 0/0."""
        return [self.context.zero] * len(self.model.states)

    def _entry(self, value: Evaluation, entry: Expr, x: State) -> Number:
        try:
            return value(entry)
        except ArithmeticError:
            if any(x):
                raise
        near, nearer = (self.at([self.step**k] * len(x))(entry) for k in (1.25, 1.5))
        if abs(near - nearer) > (1 + abs(near)) * self.step:
            raise ArithmeticError("the limit is approached too slowly")
        return nearer if abs(nearer) > abs(near) / 2 else 0

    def slope_at_origin(self, function: Callable[[State], Number], direction: State) -> Number:
        """The one-sided derivative of function(t*direction) at t = 0, which is not visited."""
        floor = max(direction) * self.step * self.step**0.5
        a, b, c = (function([k * self.step * (v or floor) for v in direction]) for k in (1, 2, 3))
        slope = (8 * b - 5 * a - 3 * c) / (2 * self.step)
        if abs(slope - (b - a) / self.step) > (abs(slope) + abs(a) * max(direction)) / 10**52:
            raise ArithmeticError("the differences have not converged")
        return slope
