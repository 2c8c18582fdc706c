"""Rational numbers that are easy to read."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import floor, log10

from sympy import Rational

from symbolic_pop.algebra.signs import Range

_SIMPLE = "1 2 1/2 3 1/4 4 3/4 5 1/3 10 1/10 9/10 20 1/100 100 99/100 1/1000 1000"
SIMPLE = [Fraction(text) for text in _SIMPLE.split()]
SIMPLE += [-number for number in SIMPLE]


def _simplest(low: Fraction, high: Fraction) -> Fraction:
    """The number with the fewest decimal digits strictly between two others."""
    width = high - low
    unit = Fraction(10) ** (_magnitude(width) + 1)
    while (found := (low // unit + 1) * unit) >= high:
        unit /= 10
    return found


def simple_members(span: Range) -> list[Rational]:
    """A few members of a range, the simplest first."""
    low, high = (
        None if end.is_infinite else Fraction(end.p, end.q) for end in (span.low, span.high)
    )
    found = [x for x in SIMPLE if (low is None or low < x) and (high is None or x < high)]
    if len(found) < 4:
        reach = 4 * abs(low or high or Fraction(1))
        start = low if low is not None else (high or 0) - reach
        width = (start + reach if high is None else high) - start
        found += [
            _simplest(start + width * k / 4, start + width * (k + 1) / 4) for k in (1, 2, 0, 3)
        ]
    members = [Rational(x.numerator, x.denominator) for x in found]
    return members if span.attained is None else [*members[:3], span.attained, *members[3:]]


def roundings(value: Fraction, digits: Iterable[int]) -> Iterator[Fraction]:
    """The decimals below and above a number, the nearer first, for each count of digits."""
    for count in digits if value else ():
        unit = Fraction(10) ** (_magnitude(value) + 1 - count)
        below = value // unit * unit
        yield from sorted((below, below + unit), key=lambda near: abs(near - value))


def ladder(value: Fraction) -> list[Fraction]:
    """Powers of ten on the way from 1 to a very large or very small number."""
    top = _magnitude(value) if value else 0
    exponents = dict.fromkeys(round(top * k / 12) for k in range(1, 13))
    return [Fraction(10) ** k * (1 if value > 0 else -1) for k in exponents if abs(k) > 3]


def _magnitude(value: Fraction) -> int:
    return floor(log10(abs(value.numerator)) - log10(value.denominator))
