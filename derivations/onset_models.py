"""The models on which the general theorems of Cushing's papers are tried."""

from collections.abc import Callable, Sequence
from functools import cache
from random import Random
from typing import Any, NamedTuple

import sympy
from sympy import Expr, Matrix, Symbol, eye

from derivations.frame import Step, fraction, seeded, step, survival_matrix
from derivations.onset import Germ
from symbolic_pop import branch, derive

GENERAL = "every model of 1 or 2 classes"
RANDOM = "6 random models of 2 to 4 classes"
GENERAL_COMMUNITIES = "every community of one invading class and 1 or 2 resident ones"
RANDOM_COMMUNITIES = "4 random communities of 2 + 2 classes"

_AMPLITUDE = sympy.Rational(1, 1000)


def _states(letter: str, size: int) -> list[Symbol]:
    return list(sympy.symbols(f"{letter}1:{size + 1}"))


def _general(name: str, rows: int, columns: int) -> Matrix:
    return Matrix(rows, columns, lambda i, j: Symbol(f"{name}{i + 1}{j + 1}"))


def _general_germ(size: int, residents: int = 0) -> Germ:
    """Every value and slope is a symbol. Higher derivatives do not reach the first-order terms."""
    x, y = _states("x", residents), _states("y", size)
    V, T, N = (
        Matrix([1, *_states("v", size)[1:]]),
        _general("t", size, size),
        _general("n", size, size),
    )
    N[:, 0] += V - (N + T) * V
    for state in (*x, *y):
        N, T = (
            N + state * _general(f"n{state}_", size, size),
            T + state * _general(f"t{state}_", size, size),
        )
    # The residents' states are measured from their equilibrium.
    G = _general("g", residents, residents + size) * Matrix([*x, *y])
    return Germ(y, N, T, V, dict(zip(x, G, strict=True)), dict.fromkeys(x, sympy.S.Zero))


@cache
def general_germs() -> tuple[Germ, ...]:
    return _general_germ(1), _general_germ(2)


@cache
def general_communities() -> tuple[Germ, ...]:
    return _general_germ(1, residents=1), _general_germ(1, residents=2)


def _balanced(random: Random, size: int, one_newborn: bool = False) -> tuple[Matrix, ...]:
    """N, T and V > 0 with (N + T) V = V. T is halved, so that it may double with density."""
    T = survival_matrix(random, size) / 2
    if one_newborn:
        V = (eye(size) - T).inv()[:, 0]
    else:
        V = Matrix([fraction(random, 1, 2, 4) for _ in range(size)])
    N = Matrix(size, size, lambda i, j: fraction(random, parts=4))
    return sympy.diag(*[a / b for a, b in zip(V - T * V, N * V, strict=True)]) * N, T, V


def _total(random: Random, states: Sequence[Symbol]) -> Expr:
    return sum(fraction(random, parts=4) * state for state in states)


def _crowded(
    random: Random, rates: Matrix, w: Expr, helped: bool, rest: dict[Symbol, Expr]
) -> Matrix:
    """Each rate times its own factor, which is 1 at rest, and rises or falls with w."""

    def crowd(rate: Expr) -> Expr:
        factor = (1 + (int(helped) + fraction(random, parts=4)) * w) / (1 + w)
        return rate * factor / factor.xreplace(rest)

    return Matrix(*rates.shape, [crowd(rate) for rate in rates])


def _random_germ(random: Random, size: int, helped: bool, one_newborn: bool) -> Germ:
    x = _states("x", size)
    N, T, V = _balanced(random, size, one_newborn)
    w, rest = _total(random, x), dict.fromkeys(x, sympy.S.Zero)
    return Germ(x, _crowded(random, N, w, helped, rest), _crowded(random, T, w, False, rest), V)


@cache
def random_germs(one_newborn: bool = False) -> tuple[Germ, ...]:
    """Primitive models with dense matrices. In every second one crowding raises fertility."""
    random = seeded("germs")
    return tuple(
        _random_germ(random, size, helped, one_newborn)
        for size in (2, 3, 4)
        for helped in (False, True)
    )


def _random_community(random: Random, helped: bool) -> Germ:
    x, y = _states("x", 2), _states("y", 2)
    births, survival, equilibrium = _balanced(random, 2)
    rest = dict(zip(x, equilibrium, strict=True))
    base = {**rest, **dict.fromkeys(y, sympy.S.Zero)}
    w = _total(random, x + y)
    G = (births * (1 + w.xreplace(base)) / (1 + w) + survival) * Matrix(x)
    N, T, V = _balanced(random, 2)
    N = _crowded(random, N, _total(random, x) / 10 + _total(random, y), helped, base)
    return Germ(y, N, T, V, dict(zip(x, G, strict=True)), rest)


@cache
def random_communities() -> tuple[Germ, ...]:
    random = seeded("communities")
    return tuple(_random_community(random, helped) for helped in (False, True) * 2)


class Followed(NamedTuple):
    """The r and dx/dr of the onset, the first stability beyond it, and pairs (r, x) beyond it."""

    onset: Any
    tangent: Matrix
    stability: str
    equilibria: list[tuple[float, Any]]


@cache
def followed(germ: Germ) -> Followed:
    """The branch of positive equilibria, found by `branch` with no use of the expansion."""
    found = branch(germ.model, {"r": (1 - _AMPLITUDE, 1 + _AMPLITUDE)}, digits=20, doublings=0)
    point = next(p for p in found.points if p.kind == "transcritical" and p.tangent)
    base = [float(x) for x in point.state]
    samples = [
        (abs(state[0] - base).sum(), stability, r, state[0])
        for curve in found.branches
        if curve.kind == "equilibrium"
        for r, state, stability in zip(curve.parameter, curve.states, curve.stability, strict=True)
        if stability != "undecided"
    ]
    tangent = Matrix([sympy.Rational(str(x)) for x in point.tangent or ()])
    nearest = min(samples, key=lambda sample: sample[0])
    onset = sympy.Rational(str(point.parameter))
    return Followed(onset, tangent, nearest[1], [sample[2:] for sample in samples])


def on_each(text: str, germs: Sequence[Germ], holds: Callable[[Germ], Any]) -> Step:
    """A statement about a sample of models. A counterexample is named by its place in it."""
    failing = next((k for k, germ in enumerate(germs, 1) if not holds(germ)), None)
    return step(text, failing is None, "checked", {"random model": failing})


def leaves_at(germ: Germ, onset: Any) -> bool:
    """Whether a branch leaves the trivial state there, with every new class of one sign."""
    found = followed(germ)
    signs = {sympy.sign(x) for x in found.tangent[len(germ.residents) :]}
    return abs(found.onset - onset) < 1e-15 and signs in ({1}, {-1})


def has_tangent(germ: Germ, tangent: Matrix) -> bool:
    """Whether continuation finds this dx/dr, to 15 digits."""
    return bool((followed(germ).tangent - tangent).norm(1) < tangent.norm(1) / 10**15)


def origin_turns_at(germ: Germ, threshold: Any) -> bool:
    """Whether the origin is stable just below that r, and unstable just above."""
    below, above = (
        derive(germ.model.with_values(r=threshold + gap), only="lambda0").values["lambda0"]
        for gap in (-_AMPLITUDE, _AMPLITUDE)
    )
    return bool(below < 1 < above)
