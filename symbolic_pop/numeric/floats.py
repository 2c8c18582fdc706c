"""The arithmetics of NumPy arrays and of mpmath numbers."""

import operator
from functools import cache
from math import factorial
from typing import Any

import mpmath
import numpy as np
from sympy import Rational

from symbolic_pop.algebra.special import ExpTail, Tail
from symbolic_pop.algebra.tape import closed_tail

_SERIES_TERMS = 80


class _Operators:
    add = staticmethod(operator.add)
    subtract = staticmethod(operator.sub)
    negate = staticmethod(operator.neg)
    multiply = staticmethod(operator.mul)
    less = staticmethod(operator.lt)
    less_equal = staticmethod(operator.le)
    equal = staticmethod(operator.eq)
    both = staticmethod(operator.and_)
    either = staticmethod(operator.or_)

    def positive(self, a: Any) -> Any:
        return a


@cache
def _series(kind: Any, k: int, d: int) -> list[float]:
    series = [float(c) for c in kind.taylor(k, d, _SERIES_TERMS)]
    while abs(series[-1]) * kind.series_radius ** len(series) < 1e-19 * abs(series[0]):
        series.pop()
    return series[::-1]


class Arrays(_Operators):
    """Doubles, elementwise. Run it under ``np.errstate``: both sides of a choice are computed."""

    divide = staticmethod(np.divide)
    power = staticmethod(np.power)
    exp = staticmethod(np.exp)
    log = staticmethod(np.log)
    tanh = staticmethod(np.tanh)
    minimum = staticmethod(np.minimum)
    maximum = staticmethod(np.maximum)
    negation = staticmethod(np.logical_not)
    select = staticmethod(np.where)

    def number(self, value: Rational) -> Any:
        return np.float64(float(value))

    def pi(self) -> Any:
        return np.float64(np.pi)

    def undefined(self) -> Any:
        return np.float64(np.nan)

    def raise_to(self, exponent: Rational, a: Any) -> Any:
        return a ** float(exponent)

    def tail(self, kind: type[Tail], k: int, d: int, a: Any) -> Any:
        series, closed = _series(kind, k, d), closed_tail(kind, k, d)  # type: ignore[arg-type]
        near = np.abs(a) < kind.series_radius
        return np.where(near, np.polyval(series, np.where(near, a, 0)), closed.run(self, [a])[0])

    def lambertw(self, branch: int, a: Any) -> Any:
        """Halley's iteration from the expansions of Corless et al. (1996)."""
        z = np.asarray(a, dtype=float)
        p = (1 + 2 * branch) * np.sqrt(2 * (np.e * z + 1))
        far = np.log(-z) - np.log(-np.log(-z)) if branch else np.log1p(z)
        if not branch:
            far = far * (1 - np.log1p(far) / (2 + far))
        w = np.where(z < -0.25, p - p * p / 3 + 11 * p**3 / 72 - 1, far)
        for _ in range(6):
            error = w - z * np.exp(-w)
            step = error / (w + 1 - (w + 2) * error / (2 * w + 2))
            w = np.where(np.isfinite(step), w - step, w)
        return w

    def largest_root(self, *coefficients: Any) -> Any:
        a = np.stack(np.broadcast_arrays(*coefficients), axis=-1)
        finite = np.isfinite(a).all(axis=-1)
        companion = np.zeros((*a.shape, len(coefficients))) + np.eye(len(coefficients), k=-1)
        companion[..., 0, :] = np.where(finite[..., None], -a, 0)
        return np.where(finite, np.abs(np.linalg.eigvals(companion)).max(axis=-1), np.nan)


class Multiprecision(_Operators):
    """mpmath's real numbers at its working precision, with NaN where a value is not real."""

    exp = staticmethod(mpmath.exp)
    tanh = staticmethod(mpmath.tanh)
    minimum = staticmethod(min)
    maximum = staticmethod(max)
    negation = staticmethod(operator.not_)

    def number(self, value: Rational) -> Any:
        return mpmath.mpf(value.p) / value.q

    def pi(self) -> Any:
        return +mpmath.pi

    def undefined(self) -> Any:
        return mpmath.nan

    def divide(self, a: Any, b: Any) -> Any:
        return a / b if b else a * mpmath.inf

    def raise_to(self, exponent: Rational, a: Any) -> Any:
        return self.power(a, self.number(exponent))

    def power(self, a: Any, b: Any) -> Any:
        return mpmath.inf if not a and b < 0 else _real(a**b)

    def log(self, a: Any) -> Any:
        return _real(mpmath.log(a))

    def select(self, test: bool, a: Any, b: Any) -> Any:
        return a if test else b

    def tail(self, kind: type[Tail], k: int, d: int, a: Any) -> Any:
        if not mpmath.isfinite(a):
            return mpmath.nan
        if kind is ExpTail:
            return mpmath.hyp1f1(d + 1, k + d + 1, a) * factorial(d) / factorial(k + d)
        series = mpmath.hyp2f1(d + 1, k + d, k + d + 1, -a)
        return _real(series) * (-1) ** d * factorial(d) / (k + d)

    def lambertw(self, branch: int, a: Any) -> Any:
        return _real(mpmath.lambertw(a, branch))

    def largest_root(self, *coefficients: Any) -> Any:
        """Newton's method, which descends to that root from Fujiwara's bound."""
        z = 2 * max(abs(a) ** (mpmath.mpf(1) / i) for i, a in enumerate(coefficients, 1))
        for _ in range(mpmath.mp.prec * len(coefficients)):
            value, slope = mpmath.polyval([1, *coefficients], z, derivative=True)
            if not (value > 0 and slope > 0 and z - value / slope < z):
                break
            z -= value / slope
        return z


def _real(number: Any) -> Any:
    return mpmath.nan if number.imag else number.real


ARRAYS, MULTIPRECISION = Arrays(), Multiprecision()
