"""The special functions that no target has built in, written once for all of them.

They branch only through Piecewise, so the same statements serve scalars and NumPy arrays.
"""

from dataclasses import dataclass

import sympy
from sympy import Abs, Expr, Piecewise, Rational, Symbol, exp, log, sqrt

from symbolic_pop.algebra.special import ExpTail, LargestRoot, Tail
from symbolic_pop.algebra.text import as_text

Assignment = tuple[Symbol, Expr]

#: The kinds of node that call an algorithm.
SPECIAL = (Tail, sympy.LambertW, LargestRoot)

_MOST_TERMS = 120
_NEGLIGIBLE = 1e-18


@dataclass(frozen=True)
class Algorithm:
    """A function of numbers: `start`, then `loop` up to `rounds` times, then `result`.

    A round after which `unfinished` is false is the last.
    """

    description: str
    arguments: tuple[Symbol, ...]
    start: tuple[Assignment, ...]
    result: Expr
    loop: tuple[Assignment, ...] = ()
    rounds: int = 0
    unfinished: Expr = sympy.true


def algorithm_name(call: Expr) -> str:
    """The name of the function that computes a special node. Equal names mean equal functions."""
    if isinstance(call, Tail):
        k, d, _ = call.args
        kind = "exp" if isinstance(call, ExpTail) else "log"
        return f"{kind}_tail{k}" + (f"_d{d}" if d else "")
    if isinstance(call, LargestRoot):
        return f"largest_root{len(call.args)}"
    return "lambert_w_lower" if call.args[1:] == (-1,) else "lambert_w"


def algorithm(call: Expr) -> Algorithm:
    """The function that computes a special node."""
    if isinstance(call, Tail):
        return _tail(call.func, int(call.args[0]), int(call.args[1]))
    if isinstance(call, LargestRoot):
        return _largest_root(len(call.args))
    return _lambert(lower=call.args[1:] == (-1,))


def _tail(kind: type[Tail], k: int, d: int) -> Algorithm:
    u, series = sympy.symbols("u series")
    terms = kind.taylor(k, d, _MOST_TERMS)
    while abs(terms[-1] / terms[0]) * kind.series_radius ** len(terms) < _NEGLIGIBLE:
        terms.pop()
    # Horner's rule, four terms to a statement.
    statements, value = [], terms.pop()
    while terms:
        value = terms.pop() + sympy.Mul(u, value, evaluate=False)
        if len(terms) % 4 == 0:
            statements.append((series, value))
            value = series
    near = Abs(u) < Rational(kind.series_radius)
    what = as_text(kind.quotient(k, u))
    return Algorithm(
        f"{f'Derivative {d} of ' if d else ''}{what}, by its Taylor series near u = 0.",
        (u,),
        tuple(statements),
        Piecewise((series, near), (kind.closed(k, d, u), True)),
    )


def _lambert(lower: bool) -> Algorithm:
    """Halley's iteration from the expansions of Corless et al. (1996)."""
    z, q, w, distant, error, change = sympy.symbols("z q w distant error change")
    if lower:
        guess = [(distant, log(-z)), (distant, distant - log(-distant))]
    else:
        guess = [(distant, log(1 + z)), (distant, distant * (1 - log(1 + distant) / (2 + distant)))]
    near = q - q**2 / 3 + 11 * q**3 / 72 - 1
    return Algorithm(
        f"The solution w {'<=' if lower else '>='} -1 of w*exp(w) = z, or NaN if there is none.",
        (z,),
        (
            (q, (-1 if lower else 1) * sqrt(2 * sympy.E * z + 2)),
            *guess,
            (w, Piecewise((near, z < Rational(-1, 4)), (distant, True))),
        ),
        w,
        loop=(
            (error, w - z * exp(-w)),
            (change, error / (w + 1 - (w + 2) * error / (2 * w + 2))),
            (w, Piecewise((w - change, Abs(change) < 1), (w, True))),  # 0/0 at the branch point
        ),
        rounds=8,
        unfinished=Abs(change) > Abs(w) / 10**15,
    )


def _largest_root(degree: int) -> Algorithm:
    """Newton's method, from Lagrange's bound on the roots."""
    a = sympy.symbols(f"a1:{degree + 1}")
    z, value, slope, previous = sympy.symbols("z value slope previous")
    bound = sympy.Add(*(Abs(c) ** Rational(1, i) for i, c in enumerate(a, 1)))
    horner = [(slope, sympy.S.One), (value, z + a[0])]
    for c in a[1:]:
        horner += [(slope, slope * z + value), (value, value * z + c)]
    descent = Piecewise((z - value / slope, (value > 0) & (slope > 0)), (z, True))
    return Algorithm(
        f"The largest real root of the monic polynomial z^{degree} + a1*z^{degree - 1} + ... of "
        "a nonnegative matrix. Newton's method descends to it from an upper bound.",
        a,
        ((z, bound),),
        z,
        loop=(*horner, (previous, z), (z, descent)),
        rounds=100 * degree,
        unfinished=z < previous,
    )
