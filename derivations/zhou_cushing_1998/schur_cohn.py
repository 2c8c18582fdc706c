"""Where the eigenvalues of J lie, decided exactly."""

from typing import Any

from sympy import QQ, ring

from derivations.zhou_cushing_1998.local import Local

_RING, _T = ring("t", QQ)


def _sign(polynomial: Any) -> int:
    """For all small enough t > 0, which is that of the lowest term."""
    return (1 if min(polynomial.terms())[1] > 0 else -1) if polynomial else 0


def linear_stability(model: Local, weak: bool = False) -> str:
    """``stable``, ``unstable`` or ``undecided``; if `weak`, with A' scaled by any small t > 0."""
    with_slopes, without = model.J.charpoly(), model.A.charpoly()
    # J - A has rank one, so the characteristic polynomial is linear in t.
    scale = _T if weak else _RING.one
    chi = [a + scale * (j - a) for j, a in zip(with_slopes, without, strict=True)]
    at_minus_one = sum((-1) ** k * a for k, a in enumerate(chi))
    if _sign(sum(chi)) < 0 or _sign(at_minus_one) < 0:
        return "unstable"
    while len(chi) > 1:
        first, last = chi[0], chi[-1]
        if (margin := _sign(first**2 - last**2)) <= 0:
            return "unstable" if margin else "undecided"
        chi = [first * a - last * b for a, b in zip(chi[:-1], chi[:0:-1], strict=True)]
    return "stable"
