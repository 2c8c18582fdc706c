"""A model's quantities in mpmath, from its equations as written and nothing of the package's."""

import mpmath
import numpy as np
import sympy

DIGITS = 120
#: Stands for 0, where a rate may be 0/0, and is the relative step of a difference.
TINY = mpmath.mpf(10) ** -30


class Definitions:
    def __init__(self, model):
        self.model = model
        symbols = [*model.states, *(p.symbol for p in model.parameters.values())]

        def compiled(matrix):
            for symbol, expr in reversed(model.definitions.items()):
                matrix = matrix.xreplace({symbol: expr})
            plain = sympy.symbols(f"v:{len(symbols)}")
            matrix = matrix.xreplace(dict(zip(symbols, plain, strict=True)))
            modules = [{"RealPower": mpmath.power}, "mpmath"]
            function = sympy.lambdify(plain, matrix.tolist(), modules)
            return lambda values: mpmath.matrix(function(*values))

        self._step = compiled(sympy.Matrix(model.equations))
        if model.fertility is not None:
            self._rates = [compiled(model.fertility), compiled(model.transition)]

    def _slopes(self, values, positions):
        columns = []
        for k in positions:
            h = values[k] * TINY
            up, down = (self._step([*values[:k], values[k] + d, *values[k + 1 :]]) for d in (h, -h))
            columns.append(list((up - down) / (2 * h)))
        return np.array(columns, dtype=float).T

    def _n(self, values):
        fertility, transition = (rate(values) for rate in self._rates)
        lifetimes = (mpmath.eye(fertility.rows) - transition) ** -1
        if min(lifetimes) < -TINY:  # survival is 1 or more, so n has no meaning
            return np.nan
        offspring = fertility * lifetimes
        if offspring.rows == 1:
            return float(offspring[0, 0])
        return float(max(map(abs, mpmath.eig(offspring, right=False))))

    def __call__(self, name, x, p):
        """The value of the function of that name, or None if there is no definition here."""
        with mpmath.workdps(DIGITS):
            size, values = len(x), [mpmath.mpf(float(v)) or TINY**2 for v in [*x, *p]]
            if name == "step":
                return np.array(list(self._step(values)), dtype=float)
            if name == "jacobian":
                with mpmath.workdps(2 * DIGITS):
                    return self._slopes(values, range(size))
            if name == "parameter_jacobian":
                return self._slopes(values, range(size, len(values)))
            if name == "net_reproductive_number":
                return self._n(values)
            if name == "n0":
                return self._n([TINY**2] * size + values[size:])
        return None
