"""Demographic quantities as decimals: enclosed in balls, or else computed twice in doubles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from types import MappingProxyType
from typing import Any

import flint
import numpy as np
from flint import arb, fmpq

from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.numeric.decimals import bits_for, to_digits
from symbolic_pop.numeric.demography.in_balls import BallMatrix
from symbolic_pop.numeric.demography.in_doubles import DoubleMatrix
from symbolic_pop.numeric.demography.matrix import Array, UnresolvedError
from symbolic_pop.numeric.demography.quantities import Quantities, Slopes
from symbolic_pop.numeric.demography.subdominant import balanced

Entries = Mapping[tuple[int, int], arb | fmpq]

_SPECTRAL = ("damping_ratio", "period")
#: A second run in doubles changes each entry by this much, some hundred times their rounding.
_NUDGE = 1e-13
_FEWEST_DIGITS, _MOST_DIGITS = 4, 12
_UNDERFLOW = 1e-280


def is_sparse(size: int, filled: int) -> bool:
    """Whether a matrix with that many entries is worth trying in balls."""
    return filled <= max(3_200, 8 * size)


@dataclass
class Figures:
    """``figures[key]`` is a Decimal, or tuples or a mapping of them, or raises `UndecidedError`.

    Attributes:
        entries: Gives F and T, or their sum alone, at the working precision.
        arrays: The same as doubles, if they are to be used from the start.
        slopes: Gives the parameters' `Slopes` at the working precision.
        rounded: The keys that were computed in doubles, with their numbers of digits.
    """

    names: Sequence[str]
    entries: Callable[[], Sequence[Entries]]
    digits: int
    ages: int | None = None
    slopes: Callable[[], Slopes] = dict
    arrays: Sequence[Array] | None = None
    rounded: dict[str, int] = field(default_factory=dict)
    _by_precision: dict[int, Quantities] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Any:
        if self.arrays is None:
            try:
                return enclosed(lambda: self._in_balls()[key], self.digits)
            except TooLargeError:
                pass
        with np.errstate(all="ignore"):
            first, second = self._spectral_runs if key in _SPECTRAL else self._runs
            found, self.rounded[key] = _agreed(first[key], second[key], self.digits)
        return found

    def inspected(self, look: Callable[[Quantities], Any]) -> Any:
        """What a function finds in the quantities, such as the structure of the life cycle."""
        if self.arrays is None:
            try:
                with flint.ctx.workprec(bits_for(self.digits)):
                    return look(self._in_balls())
            except TooLargeError:
                pass
        with np.errstate(all="ignore"):
            return look(self._runs[0])

    def _in_balls(self) -> Quantities:
        if flint.ctx.prec not in self._by_precision:
            size, parts = len(self.names), self.entries()
            if not is_sparse(size, max(map(len, parts))):
                raise TooLargeError("the matrix is too full for ball arithmetic")
            total: dict[tuple[int, int], Any] = {}
            for at, entry in (item for part in parts for item in part.items()):
                total[at] = total.get(at, 0) + entry
            split = (BallMatrix(size, parts[0]), BallMatrix(size, parts[1])) if parts[1:] else None
            found = Quantities(self.names, BallMatrix(size, total), split, self.slopes, self.ages)
            self._by_precision[flint.ctx.prec] = found
        return self._by_precision[flint.ctx.prec]

    def _slopes_in_doubles(self) -> Slopes:
        with flint.ctx.workprec(bits_for(0)):
            return {
                name: (float(value), {at: float(d) for at, d in slopes.items()})
                for name, (value, slopes) in self.slopes().items()
            }

    def _twice(self, arrays: Sequence[Array]) -> list[Quantities]:
        random = np.random.default_rng(0)
        # Each entry goes the same way, since changes of random sign would cancel in long sums.
        nudged = [a * (1 + _NUDGE * random.uniform(0, 2, a.shape)) for a in arrays]
        runs = []
        for parts in (arrays, nudged):
            split = (DoubleMatrix(parts[0]), DoubleMatrix(parts[1])) if parts[1:] else None
            whole = DoubleMatrix(sum(parts))
            runs.append(Quantities(self.names, whole, split, self._slopes_in_doubles, self.ages))
        return runs

    @cached_property
    def _runs(self) -> list[Quantities]:
        if self.arrays is not None:
            return self._twice(self.arrays)
        with flint.ctx.workprec(bits_for(0)):
            parts = self.entries()
        arrays = np.zeros((len(parts), len(self.names), len(self.names)))
        for array, part in zip(arrays, parts, strict=True):
            for at, entry in part.items():
                array[at] = float(arb(entry))
        return self._twice(list(arrays))

    @cached_property
    def _spectral_runs(self) -> list[Quantities]:
        """Balls have no underflow, so they scale a long life cycle before it goes to doubles."""
        if self.arrays is not None:
            return self._runs
        return self._twice([self.inspected(lambda quantities: balanced(quantities.perron))])


def enclosed(compute: Callable[[], Any], digits: int) -> Any:
    """A ball, or an array or a mapping of balls, to `digits`, raising the precision as needed."""
    last: Any = None
    filled: list[int] = []  # a large matrix is mostly exact zeros

    def leaves() -> list[arb]:
        nonlocal last
        try:
            last = compute()
        except UnresolvedError as error:
            last = error
            return [arb("nan")]
        flat = _flat(last)
        filled[:] = [k for k, ball in enumerate(flat) if not ball.is_zero()]
        return flat[filled].tolist()

    values = to_digits(leaves, digits)
    if isinstance(last, UnresolvedError):
        raise UndecidedError(str(last))
    if any(value is None for value in values):
        raise UndecidedError("it has no finite value that ball arithmetic could enclose")
    every = np.full(len(_flat(last)), Decimal(0), object)
    every[filled] = values
    return _shaped(last, every.tolist())


def _agreed(first: Any, second: Any, most: int) -> tuple[Any, int]:
    """The first run's result, to one digit fewer than the second run confirms."""
    a, b = _flat(first).astype(float), _flat(second).astype(float)
    if not (np.isfinite(a).all() and np.isfinite(b).all()) or len(a) != len(b):
        raise UndecidedError("it is beyond the range of doubles")
    a[abs(a) < _UNDERFLOW] = 0
    error = np.max(abs(a - b)[a != 0] / abs(a[a != 0]), initial=1e-16)
    digits = min(_MOST_DIGITS, int(-np.log10(error)) - 1)
    if digits < _FEWEST_DIGITS:
        raise UndecidedError("it is too sensitive to rounding to be computed in doubles")
    digits, zero = min(digits, most), Decimal(0)
    spelling = f"%.{digits - 1}e"
    return _shaped(first, [Decimal(spelling % x) if x else zero for x in a.tolist()]), digits


def _flat(nested: Any) -> Array:
    return np.ravel(np.asarray([*nested.values()] if isinstance(nested, Mapping) else nested))


def _shaped(like: Any, values: list[Any]) -> Any:
    def frozen(part: Any) -> Any:
        if not isinstance(part, list):
            return part
        return tuple(map(frozen, part) if part and isinstance(part[0], list) else part)

    shape = np.shape([*like.values()] if isinstance(like, Mapping) else like)
    array = np.fromiter(values, object, len(values)).reshape(shape)
    found = frozen(array.tolist())
    return (
        MappingProxyType(dict(zip(like, found, strict=True)))
        if isinstance(like, Mapping)
        else found
    )
