"""Classes of models at an equilibrium: the general member of a size, and random members."""

from dataclasses import dataclass
from functools import cache
from itertools import product
from random import Random

from sympy import Matrix, Rational, Symbol, diag, eye, ones, zeros

from derivations.frame import fraction, seeded
from derivations.zhou_cushing_1998.local import Derived, Local

RANDOM_SIZES = range(2, 7)
_OF_EACH_SIZE = 8


@dataclass(frozen=True)
class Kind:
    """A class of models.

    Attributes:
        name: In the plural, for reports.
        one_birth_class: Whether all are born into class 0.
        usher: Whether survivors stay or move up by one. Random ones may be reducible.
        primitive: Whether A must be so.
        slopes: ``free``; ``fertility`` if T' = 0; or ``uniform`` if A' = -A.
        normal: Whether J must be so. Only random members exist, and they may be reducible.
    """

    name: str
    one_birth_class: bool = False
    usher: bool = False
    primitive: bool = False
    slopes: str = "free"
    normal: bool = False


IRREDUCIBLE = Kind("irreducible models")
PRIMITIVE = Kind("primitive models", primitive=True)
USHER = Kind("Usher models", one_birth_class=True, usher=True)
ONE_BIRTH_CLASS = Kind("irreducible models with one newborn class", one_birth_class=True)
CONSTANT_SURVIVAL = Kind(
    "primitive models with one newborn class and constant T",
    one_birth_class=True,
    primitive=True,
    slopes="fertility",
)
UNIFORM = Kind("irreducible models with `A' = -A`", slopes="uniform")
NORMAL = Kind("models with a normal J", normal=True)


def _with_slopes(kind: Kind, F: Matrix, T: Matrix, dF: Matrix, dT: Matrix) -> list[Matrix]:
    return [F, T, *{"free": (dF, dT), "fertility": (dF, 0 * dT), "uniform": (-F, -T)}[kind.slopes]]


@cache
def general(kind: Kind, size: int) -> Local:
    """Every model of the kind and size with a positive equilibrium is a value of this one.

    Off the diagonal a_ij = x_i b_ij with b_ij free, and Ax = x then fixes the diagonal.
    """

    def free(letter: str, present: Matrix) -> Matrix:
        return Matrix(size, size, lambda i, j: Symbol(f"{letter}{i}_{j}") if present[i, j] else 0)

    x, omega = (Matrix([Symbol(f"{name}{i}") for i in range(size)]) for name in ("x", "omega"))
    births = Matrix(size, size, lambda i, j: int(i == 0 or not kind.one_birth_class))
    moves = Matrix(size, size, lambda i, j: int(i - j in (0, 1) or not kind.usher))
    b = free("b", (births + moves).multiply_elementwise(ones(size) - eye(size)))
    A = diag(*x) * b + eye(size) - diag(*(b * x))
    F = free("f", births.multiply_elementwise(moves)) + A.multiply_elementwise(ones(size) - moves)
    return Local.of(*_with_slopes(kind, F, A - F, free("df", births), free("dt", moves)), x, omega)


def _life_cycle(kind: Kind, size: int, random: Random) -> tuple[set[tuple[int, int]], ...]:
    """The places of the positive entries of F and of T."""
    classes = list(range(size))
    if kind.usher:
        fertile = random.sample(classes, random.randint(1, size))
        stay = {(i, i) for i in classes if random.random() < 0.7}
        return {(0, j) for j in fertile}, stay | {(i, i - 1) for i in classes[1:]}
    random.shuffle(classes)
    density = random.choice([0, 0.2, 0.5, 1])
    links = {(classes[k], classes[k - 1]) for k in range(size)}
    links |= {link for link in product(classes, classes) if random.random() < density}
    links |= {(classes[0], classes[0])} if kind.primitive else set()
    newborn = [0] if kind.one_birth_class else random.sample(classes, random.randint(1, size))
    births = {(i, j) for i, j in links if i in newborn}
    return births, {link for link in sorted(links) if link not in births or random.random() < 0.5}


def _weights(size: int, random: Random) -> Matrix:
    omega = Matrix([random.randint(0, 3) for _ in range(size)])
    omega[random.randrange(size)] = 1
    return omega


def _random_member(kind: Kind, size: int, random: Random) -> list[Matrix]:
    births, moves = _life_cycle(kind, size, random)
    T = Matrix(size, size, lambda i, j: fraction(random, parts=4) / size if (i, j) in moves else 0)
    F = Matrix(size, size, lambda i, j: random.randint(1, 4) if (i, j) in births else 0)
    newborns = Matrix([random.randint(1, 3) if any(F.row(i)) else 0 for i in range(size)])
    x = (eye(size) - T).LUsolve(newborns)
    F = diag(*(born / made if born else 0 for born, made in zip(newborns, F * x, strict=True))) * F
    dF, dT = (rates.applyfunc(lambda a: a * fraction(random, -1, 1, 5)) for rates in (F, T))
    return [*_with_slopes(kind, F, T, dF, dT), x, _weights(size, random)]


def _random_normal(size: int, random: Random) -> list[Matrix]:
    """J is circulant, or symmetric; or symmetric with class 0 cut off, which makes A reducible."""
    form = random.choice(["circulant", "symmetric", "reducible"])
    x, omega = ones(size, 1), _weights(size, random)
    links = [fraction(random, 0.25, 0.5) / size for _ in range(size * size)]
    h = Matrix([fraction(random, -1, 1, 5) / (12 * size) for _ in range(size)])
    if form == "circulant":
        J, h = Matrix(size, size, lambda i, j: links[(i - j) % size]), h[0] * x
    else:
        J = Matrix(size, size, lambda i, j: links[min(i, j) * size + max(i, j)])
    if form == "reducible":
        J[0, :], J[:, 0], omega = zeros(1, size), zeros(size, 1), eye(size)[:, 0]
        h[1:, 0] = -h[1:, 0].applyfunc(abs)
    A = J - h * omega.T
    A += diag(*(x - A * x))
    return [A * Rational(3, 4), A / 4, diag(*h), zeros(size), x, omega]


@cache
def sample(kind: Kind, sizes: range = RANDOM_SIZES, each: int = _OF_EACH_SIZE) -> list[Local]:
    """Random members in exact fractions, the smallest first."""
    random = seeded(f"Zhou and Cushing: {kind.name}")
    return [
        Local.of(
            *(_random_normal(size, random) if kind.normal else _random_member(kind, size, random))
        )
        for size in sizes
        for _ in range(each)
    ]


@cache
def derived_sample(kind: Kind) -> list[Local]:
    """Random members of two and three classes, to be analysed by `derive`."""
    return [Derived(a.F, a.T, a.dF, a.dT, a.x, a.omega) for a in sample(kind, range(2, 4), 1)]
