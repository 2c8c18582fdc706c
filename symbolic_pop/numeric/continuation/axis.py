"""The coordinate in which a parameter is followed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Axis:
    """A parameter's range, in a coordinate q that gives each order of magnitude the same room.

    q is log p for a positive range, and otherwise asinh(p/unit).

    Attributes:
        count: The least number of steps across the range.
        log: Whether those steps need only be short in q, and not in p too.
        typical: The size of a usual value, if one is known.
    """

    low: float
    high: float
    count: int
    log: bool = False
    typical: float = 1.0

    @cached_property
    def _unit(self) -> float:
        size = max(-self.low, self.high)
        return 0.0 if self.low > 0 else max(min(size, self.typical or 1.0, 1.0) / 10, size / 1e300)

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The coordinates of the range's ends."""
        return self.coordinate(self.low), self.coordinate(self.high)

    def coordinate(self, value: float) -> float:
        """q at a value of the parameter."""
        return float(np.arcsinh(value / self._unit) if self._unit else np.log(value))

    def value(self, q: Any) -> Any:
        """The parameter at q."""
        return self._unit * np.sinh(q) if self._unit else np.exp(q)

    def slope(self, q: Any) -> Any:
        """dp/dq."""
        return self._unit * np.cosh(q) if self._unit else np.exp(q)

    def reach(self, q: float) -> float:
        """The longest step in q."""
        span = self.ends[1] - self.ends[0]
        step = min(span / self.count, max(0.2, span / 1_000))
        if not self.log:
            step = min(step, (self.high - self.low) / self.count / self.slope(q))
        return max(step, 1e-7)

    def spread(self, shares: Any) -> Any:
        """Coordinates at those shares of the range."""
        return self.ends[0] + shares * (self.ends[1] - self.ends[0])
