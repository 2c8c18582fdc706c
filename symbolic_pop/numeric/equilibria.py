"""Every nonnegative equilibrium of a model whose parameters all have values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

import flint
from flint import arb
from sympy import Expr, S

from symbolic_pop.algebra import graphs
from symbolic_pop.algebra.balls import BALLS, precisions, sign_of
from symbolic_pop.algebra.elimination import Sparse
from symbolic_pop.algebra.formula import Evidence
from symbolic_pop.algebra.signs import NONNEGATIVE, POSITIVE, ZERO
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.errors import TooLargeError, UndecidedError
from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric.boxes import ONLY_SEARCHED, BoxSolver
from symbolic_pop.numeric.decimals import to_digits
from symbolic_pop.numeric.krawczyk import overlap
from symbolic_pop.numeric.scalar import Root, Roots, exact_value, scalar_roots
from symbolic_pop.numeric.spectrum import Stability, spectrum
from symbolic_pop.numeric.systems import Piece, System, reduced, smooth_cases

_MOST_FACES = 130
#: The most classes whose states are subdivided. Above half as many, that is the second choice.
_MOST_EXHAUSTED = 40
_CONTINUUM = "the equations leave a density free, so any equilibria form a continuum"


@dataclass(frozen=True)
class Equilibrium:
    """A state that the model leaves unchanged.

    Attributes:
        state: Its components, in the order of the model's states.
        spectral_radius: That of the Jacobian J there; None where there is no Jacobian.
        det_I_minus_J: det(I - J), or None likewise.
        stability: ``stable``, ``unstable`` or ``undecided``, by linearisation.
        evidence: ``certified``: the state and the numbers are enclosed by ball arithmetic.
        note: Why the stability is undecided, or that this is a tangency.
    """

    state: tuple[Decimal, ...]
    spectral_radius: Decimal | None
    det_I_minus_J: Decimal | None
    stability: Stability
    evidence: Evidence = "certified"
    note: str = ""


@dataclass(frozen=True)
class Point:
    """An equilibrium that can be enclosed to any precision.

    Attributes:
        enclose: Balls around the whole state, at the working precision.
        exact: The state as exact expressions, if it is known so.
        tangent: Whether two or more equilibria meet in it.
        seam: Whether a piecewise rate changes its formula there.
    """

    enclose: Callable[[], list[arb]]
    exact: tuple[Expr, ...] | None = None
    tangent: bool = False
    seam: bool = False


@dataclass
class Points:
    """Equilibria. The list is complete exactly when there are no `doubts`."""

    found: list[Point] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def _decided(expr: Expr, system: System, root: Root, bits: int) -> int | None:
    """The sign of an expression at a root; 0 also if it has no value there."""
    tape = Tape([expr], system.unknowns, system.signs.steps)
    for precision in precisions(bits, 3):
        with flint.ctx.workprec(precision):
            if (sign := sign_of(tape.run(BALLS, root.enclose())[0])) is not None:
                return sign
        if root.exact is not None:
            point = dict(zip(system.unknowns, root.exact, strict=True))
            value = exact_value(expr, point, system.signs)
            if value == 0 or is_undefined(value):
                return 0
    return None


def system_roots(system: System, bits: int) -> Roots:
    """The solutions of a system at which its guards are positive."""
    steps, equations, unknowns = system.signs.steps, system.equations, system.unknowns
    involved = tuple(u for u in unknowns if u in steps.inputs(equations))
    guards = [g for g in system.guards if steps.inputs([g]) <= set(involved)]
    rest = () if len(involved) > 1 else equations
    if len(involved) > 1:
        if len(equations) < len(involved):
            return Roots(doubts=[_CONTINUUM])
        roots = BoxSolver(equations, involved, guards, steps).roots(bits)
    elif involved:
        first = next(equation for equation in equations if steps.inputs([equation]))
        roots = scalar_roots(first, involved[0], guards, system.signs, bits)
        rest = tuple(equation for equation in equations if equation != first)
    else:
        roots = Roots([Root.at()])
    result = _admitted(roots, System(involved, rest, tuple(guards), (), system.signs), bits)
    if result.found and len(involved) < len(unknowns):
        return Roots(doubts=[*result.doubts, _CONTINUUM])
    return result


def _admitted(roots: Roots, system: System, bits: int) -> Roots:
    """Those roots that also solve the system's equations, with its guards positive."""
    result = Roots(doubts=list(roots.doubts))
    for root in roots.found:
        rest = [_decided(equation, system, root, bits) for equation in system.equations]
        sides = [_decided(guard, system, root, bits) for guard in system.guards]
        if any(rest) or 0 in sides or -1 in sides:
            continue
        if None in rest or None in sides:
            result.doubts.append(
                "a solution lies too near the edge of a piecewise rate, or of the positive "
                "states, to tell on which side"
            )
        else:
            result.found.append(root)
    return result


def face_equilibria(rates: Rates, bits: int) -> Points:
    """The states that are positive on the present classes and unchanged there."""
    result = Points()
    try:
        for matrix, piece in smooth_cases(rates):
            points = _case_equilibria(matrix, piece, rates, bits)
            result.doubts += points.doubts
            for point in points.found:
                if _has_rates(point, rates, bits):
                    result.found.append(point)
                else:
                    result.doubts.append("a solution lies where a rate may have no real value")
    except TooLargeError as error:
        result.doubts.append(str(error))
    return result


def _case_equilibria(matrix: Sparse, piece: Piece, rates: Rates, bits: int) -> Points:
    """By the reduced equations or by the whole ones, whichever first gives a complete list."""
    feasible = 1 < len(rates.nodes) <= _MOST_EXHAUSTED
    if feasible and len(rates.totals) > 3 and len(matrix) > 2 * len(rates.nodes):
        return _whole_equilibria(matrix, piece, rates, bits)  # so coupled that little would reduce
    system = reduced(matrix, piece, rates)
    if system is None:
        return Points()
    feasible &= len(system.equations) >= len(system.unknowns)
    whole = None
    if feasible and len(system.unknowns) > 1 and len(rates.nodes) <= _MOST_EXHAUSTED // 2:
        whole = _whole_equilibria(matrix, piece, rates, bits)
        if not whole.doubts:
            return whole
    roots = system_roots(system, bits)
    points = Points([_point(root, system, rates) for root in roots.found], roots.doubts)
    if not (roots.doubts and feasible):
        return points
    whole = whole or _whole_equilibria(matrix, piece, rates, bits)
    if not whole.doubts:
        return whole
    with flint.ctx.workprec(bits):
        known = [point.enclose() for point in points.found]
        points.found += [p for p in whole.found if not any(overlap(p.enclose(), x) for x in known)]
    vague = all(ONLY_SEARCHED in doubt for doubt in points.doubts)
    return Points(points.found, whole.doubts) if vague else points


def _whole_equilibria(matrix: Sparse, piece: Piece, rates: Rates, bits: int) -> Points:
    from symbolic_pop.numeric.exhaustion import Exhaustion  # few models need it

    states = tuple(rates.states[i] for i in rates.nodes)
    system = System(states, piece.seams, piece.guards, states, rates.signs, bool(piece.seams))
    roots = _admitted(Exhaustion(matrix, piece, rates).roots(bits), system, bits)
    return Points([_point(root, system, rates) for root in roots.found], roots.doubts)


def _has_rates(point: Point, rates: Rates, bits: int) -> bool:
    """Whether the map is defined there. A factor that was dropped as positive may not be."""
    tape = Tape([rates.update[i] for i in rates.nodes], rates.states, rates.steps)
    for precision in precisions(bits, 3):
        with flint.ctx.workprec(precision):
            if all(value.is_finite() for value in tape.run(BALLS, point.enclose())):
                return True
    return False


def _point(root: Root, system: System, rates: Rates) -> Point:
    present = dict(zip(rates.nodes, system.state, strict=True))
    state = [present.get(i, S.Zero) for i in range(len(rates.states))]
    tape = Tape(state, system.unknowns, rates.steps)
    exact = None
    if root.exact is not None:
        point = dict(zip(system.unknowns, root.exact, strict=True))
        exact = tuple(exact_value(x, point, system.signs) for x in state)
        exact = exact if all(x.is_Rational for x in exact) else None
    return Point(lambda: tape.run(BALLS, root.enclose()), exact, root.tangent, system.seam)


def _faces(rates: Rates) -> Iterator[list[int]]:
    """The proper sets of classes that no rate which is always positive leads out of."""
    signs = {at: rates.signs(entry) for at, entry in rates.projection.items()}
    inflow = {i: rates.signs(entry) for i, entry in rates.inflow.items()}
    mixed = {i for (i, j), sign in signs.items() if i != j and not sign <= NONNEGATIVE}
    mixed |= {i for i, sign in inflow.items() if not sign <= NONNEGATIVE}
    edges = [at for at, sign in signs.items() if sign == POSITIVE and at[0] not in mixed]
    fed = [i for i, sign in inflow.items() if sign == POSITIVE and i not in mixed]
    closures = {frozenset(graphs.distances([i, *fed], edges)) for i in rates.nodes}
    faces: set[frozenset[int]] = set()
    for closure in sorted(closures, key=sorted):
        faces |= {closure, *(face | closure for face in faces)}
        if len(faces) > _MOST_FACES:
            raise TooLargeError(f"more than {_MOST_FACES} sets of classes could persist alone")
    yield from sorted(sorted(face) for face in faces if len(face) < len(rates.nodes))


def boundary_equilibria(rates: Rates, bits: int) -> Points:
    """The equilibria with some class empty, x = 0 among them."""
    result, count = Points(), len(rates.states)
    if rates.rests_at_origin:
        seam = 0 in rates.at_origin(rates.switches(list(rates.projection.values()), kinks=False))
        result.found.append(Point(lambda: [arb(0)] * count, (S.Zero,) * count, seam=seam))
    try:
        faces = list(_faces(rates))
    except TooLargeError as error:
        faces, result.doubts = [], [str(error)]
    for members in faces:
        face = rates.restricted(members)
        leaks = [face.update[i] for i in rates.nodes if i not in members]
        if any(map(is_undefined, face.update)):
            result.doubts.append("a rate has no value where some class is empty")
            continue
        inside = face.signs.assuming([*(rates.states[i] for i in members), *face.total_symbols])
        if any(0 not in inside(leak) for leak in leaks):
            continue
        points = face_equilibria(face, bits)
        result.doubts += points.doubts
        tape = Tape([leak for leak in leaks if inside(leak) != ZERO], rates.states, face.steps)
        for point in points.found:
            with flint.ctx.workprec(4 * bits):
                sides = [sign_of(leak) for leak in tape.run(BALLS, point.enclose())]
            if not any(sides):
                if None in sides:
                    result.doubts.append("it is undecided whether an empty class stays empty")
                else:
                    result.found.append(point)
    return result


class Linearisation:
    """Turns points into `Equilibrium`s with their stability."""

    def __init__(self, rates: Rates, digits: int):
        self._rates, self._digits = rates, digits

    @cached_property
    def _tape(self) -> Tape:
        return Tape(self._rates.jacobian.values(), self._rates.states, self._rates.steps)

    def described(self, point: Point) -> Equilibrium:
        """The point to the digits asked for."""
        rates, digits = self._rates, self._digits
        state = to_digits(point.enclose, digits)
        if None in state:
            raise UndecidedError(f"an equilibrium could not be enclosed to {digits} digits")
        known = tuple(x for x in state if x is not None)
        if point.seam:
            note = "a piecewise rate changes its formula here, so there is no one Jacobian"
            return Equilibrium(known, None, None, "undecided", note=note)
        places, tape, inputs = list(rates.jacobian), self._tape, point.enclose
        if point.exact is not None and not any(point.exact):
            matrix = rates.jacobian_at_origin()
            places, tape, inputs = list(matrix), Tape(matrix.values(), [], rates.steps), list
        found = spectrum(
            lambda: dict(zip(places, tape.run(BALLS, inputs()), strict=True)), rates.nodes, digits
        )
        note, determinant = "", found.det_one_minus
        if found.radius is None:
            note = "the Jacobian has no finite value here"
        elif found.stability == "undecided":
            note = "an eigenvalue lies on the unit circle, or too near it to tell"
        if point.tangent and determinant is not None and not determinant:
            note, determinant = "a tangency: equilibria meet here, with an eigenvalue 1", Decimal(0)
        return Equilibrium(known, found.radius, determinant, found.stability, note=note)
