"""Formulas as numeric functions of the state and the parameters."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mpmath
import numpy as np
from sympy import Expr, Integral, Symbol

from symbolic_pop.algebra.formula import Formula, shared_steps
from symbolic_pop.algebra.steps import Steps
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import InputError, UndecidedError, suggestion
from symbolic_pop.model import entries
from symbolic_pop.model.model import Model
from symbolic_pop.numeric.floats import ARRAYS, MULTIPRECISION

Formulas = Formula | Sequence[Formula] | Sequence[Sequence[Formula]]

_MOST_GUARD_BITS = 4096


class _Compiled:
    """Formulas with a tape for each set of steps that a caller gives values to."""

    def __init__(self, formulas: Formulas, model: Model):
        array = np.array(formulas, dtype=object)
        if not all(isinstance(formula, Formula) for formula in array.flat):
            raise InputError("expected a Formula, or a vector or matrix of them")
        self.shape, self.model = array.shape, model
        self._exprs = [formula.expr for formula in array.flat]
        self._steps = shared_steps(array.flat)
        self._symbols = {name: p.symbol for name, p in model.parameters.items()}
        if self._steps.nodes(self._exprs, Integral):
            raise UndecidedError("the formula holds an integral; use sympy.lambdify on unfolded()")
        free = self._steps.inputs(self._exprs)  # such as the age, in a model with continuous age
        self._symbols |= {s.name: s for s in [*free, *model.states, *self._steps.definitions]}
        self._tapes: dict[frozenset[Symbol], Tape] = {}

    def bind(
        self, state: Sequence[Any] | None, given: Mapping[str, Any], exact: Callable[[Expr], Any]
    ) -> tuple[Tape, list[Any]]:
        """The tape and its inputs. `exact` converts the model's own parameter values."""
        values = {}
        if state is not None:
            if len(state) != len(self.model.states):
                raise InputError(
                    f"the state has {len(self.model.states)} components, not {len(state)}; "
                    "in an array they lie along the last axis"
                )
            values = dict(zip(self.model.states, state, strict=True))
        for name, value in given.items():
            if name not in self._symbols:
                raise InputError(f"{name!r} is not a parameter{suggestion(name, self._symbols)}")
            values[self._symbols[name]] = value
        held = frozenset(values.keys() & self._steps.definitions.keys())
        if held not in self._tapes:
            inputs = sorted(self._steps.inputs(self._exprs, held), key=str)
            self._tapes[held] = Tape(self._exprs, inputs, self._steps)
        tape = self._tapes[held]
        for symbol in tape.inputs:
            if symbol not in values:
                parameter = self.model.parameters.get(symbol.name)
                if parameter is None or parameter.value is None:
                    raise InputError(f"{symbol} has no value")
                values[symbol] = exact(parameter.value)
        return tape, [values[symbol] for symbol in tape.inputs]


def numpy_function(formulas: Formulas, model: Model) -> Callable[..., Any]:
    """A formula, or a vector or matrix of them, as a function ``f(x, **parameters)`` of arrays.

    The state lies along the last axis of x, and the axes before it broadcast with the
    parameters. Parameters default to the model's values. A keyword may also fix a state or a
    named step, such as the total w; x can be left out if nothing then needs it.

    >>> from symbolic_pop import derive, load
    >>> model = load("lpa")
    >>> numpy_function(derive(model)["jacobian"], model)(np.ones((100, 3)), b=7).shape
    (100, 3, 3)
    """
    compiled = _Compiled(formulas, model)

    def function(x: Any = None, /, **parameters: Any) -> Any:
        given = {name: np.asarray(value, dtype=float) for name, value in parameters.items()}
        state = None if x is None else np.moveaxis(np.atleast_1d(np.asarray(x, float)), -1, 0)
        tape, inputs = compiled.bind(None if state is None else list(state), given, np.float64)
        shapes = [value.shape for value in given.values()]
        shape = np.broadcast_shapes(*shapes, () if state is None else state.shape[1:])
        with np.errstate(all="ignore"):
            outputs = tape.run(ARRAYS, inputs)
        result = np.empty((len(outputs), *shape))
        for k, output in enumerate(outputs):
            result[k] = output
        return np.moveaxis(result, 0, -1).reshape((*shape, *compiled.shape))[()]

    return function


def mpmath_function(formulas: Formulas, model: Model) -> Callable[..., Any]:
    """Like `numpy_function` for one state, at mpmath's working precision.

    A vector or a matrix comes back as an ``mpmath.matrix``. Strings and floats are read as
    exact decimals.

    >>> from symbolic_pop import derive, load
    >>> model = load("lpa")
    >>> with mpmath.workdps(25):
    ...     print(mpmath_function(derive(model)["n0"], model)(b=1, mu_l=0, mu_a="3/10"))
    3.333333333333333333333333
    """
    compiled = _Compiled(formulas, model)

    def evaluated(x: Sequence[Any] | None, parameters: Mapping[str, Any], guard: int) -> list[Any]:
        with mpmath.extraprec(guard):
            given = {name: _multiprecision(value) for name, value in parameters.items()}
            state = None if x is None else [_multiprecision(value) for value in x]
            tape, inputs = compiled.bind(state, given, _multiprecision)
            return tape.run(MULTIPRECISION, inputs)

    def function(x: Sequence[Any] | None = None, /, **parameters: Any) -> Any:
        guard, before = 64, None
        # Cancellation shows as a difference between two precisions.
        while (values := [+v for v in evaluated(x, parameters, guard)]) != before:
            if guard >= _MOST_GUARD_BITS:
                break
            guard, before = 4 * guard, values
        if not compiled.shape:
            return values[0]
        return mpmath.matrix(np.array(values, dtype=object).reshape(compiled.shape).tolist())

    return function


def _multiprecision(given: Any) -> Any:
    if not hasattr(given, "_mpf_") or isinstance(given, Expr):
        return Tape([entries.constant(given)], [], Steps()).run(MULTIPRECISION, [])[0]
    return given
