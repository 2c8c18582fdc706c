"""The equilibrium equations, reduced to as few unknowns as their structure allows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy
from sympy import Add, Expr, Mul, S, Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.elimination import Reduction, Sparse, Vector, added, applied, dot
from symbolic_pop.algebra.rational import Ring, factors
from symbolic_pop.algebra.signs import NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, Range, Signs
from symbolic_pop.algebra.special import Positive, as_piecewise
from symbolic_pop.algebra.steps import is_undefined, size
from symbolic_pop.algebra.tidy import merge_exponentials
from symbolic_pop.errors import TooLargeError
from symbolic_pop.model.rates import INFLOW, Rates

_MOST_PIECES = 300
_MOST_NESTED = 12
_SWITCHES = (sympy.Rel, sympy.Min, sympy.Max)
_LONGEST_FACTORED = 150
_MARGIN = sympy.Rational(1, 10**30)


@dataclass(frozen=True)
class System:
    """Equations in positive unknowns, whose solutions with positive guards are equilibria.

    Attributes:
        state: Each present state as a function of the unknowns.
        seam: Whether the solutions lie where a piecewise rate changes its formula.
    """

    unknowns: tuple[Symbol, ...]
    equations: tuple[Expr, ...]
    guards: tuple[Expr, ...]
    state: tuple[Expr, ...]
    signs: Signs
    seam: bool = False


@dataclass(frozen=True)
class Piece:
    """Smooth expressions that hold where the guards are positive and the seams are zero."""

    exprs: tuple[Expr, ...]
    signs: Signs
    guards: tuple[Expr, ...] = ()
    seams: tuple[Expr, ...] = ()


def pieces(exprs: Sequence[Expr], variables: Sequence[Symbol], signs: Signs) -> list[Piece]:
    """The cases of piecewise expressions in positive variables."""
    steps, held = signs.steps, {variable: variable for variable in variables}
    ranges = dict.fromkeys(variables, Range())
    pending = [(Piece(tuple(exprs), signs.assuming(ranges=ranges)), ranges)]
    found: list[Piece] = []
    nested = [s for s in steps.nodes(exprs, *_SWITCHES) if steps.nodes(s.args, *_SWITCHES)]
    if len(nested) > _MOST_NESTED:  # sympy rebuilds nested cases very slowly
        raise TooLargeError("the piecewise rates have too many cases")
    for _ in range(_MOST_PIECES * 5 // max(5, len(steps.needed(exprs, held)))):
        if not pending:
            return found
        piece, ranges = pending.pop()
        switches = steps.nodes(piece.exprs, *_SWITCHES)
        if not switches:
            found.append(piece)
            continue
        node = switches[0]
        if not node.is_Relational:
            spelled = steps.substitute(piece.exprs, held | {node: as_piecewise(node)})
            pending.append((replace(piece, exprs=tuple(spelled)), ranges))
            continue
        gap = node.lhs - node.rhs
        for side in sorted(piece.signs(gap)):
            chosen = steps.substitute(piece.exprs, held | {node: node.func(side, 0)})
            case = replace(piece, exprs=tuple(chosen))
            if len(piece.signs(gap)) == 1:
                pending.append((case, ranges))
            elif side:
                narrower = _narrowed(ranges, side * gap, piece.signs)
                prover = piece.signs.assuming([side * gap], narrower)
                case = replace(case, signs=prover, guards=(*piece.guards, side * gap))
                pending.append((case, narrower))
            else:
                near = _narrowed(ranges, _MARGIN + gap, piece.signs)
                near = _narrowed(near, _MARGIN - gap, piece.signs)
                prover = piece.signs.assuming(ranges=near, zero=[gap])
                pending.append((replace(case, signs=prover, seams=(*piece.seams, gap)), near))
    raise TooLargeError("the piecewise rates have too many cases")


def _narrowed(ranges: dict[Symbol, Range], guard: Expr, signs: Signs) -> dict[Symbol, Range]:
    """The ranges, cut short by a guard that is a threshold on one variable."""
    top, bottom = guard.as_numer_denom()
    if len(top.free_symbols) != 1 or signs(bottom) != POSITIVE:
        return ranges
    (variable,) = top.free_symbols
    slope, start = top.diff(variable), top.xreplace({variable: S.Zero})
    if variable not in ranges or not (slope.is_Rational and slope and start.is_Rational):
        return ranges
    old, end = ranges[variable], -start / slope
    new = Range(max(old.low, end), old.high) if slope > 0 else Range(old.low, min(old.high, end))
    return ranges | {variable: new} if new.low < new.high else ranges


def smooth_cases(rates: Rates) -> Iterator[tuple[Sparse, Piece]]:
    """A(x) on the present classes, with the inflow as column `INFLOW`, in each of its cases."""
    matrix = rates.projection | {(i, INFLOW): entry for i, entry in rates.inflow.items()}
    matrix = {at: entry for at, entry in matrix.items() if at[0] in rates.nodes}
    for piece in pieces(list(matrix.values()), rates.total_symbols, rates.signs):
        smooth = {at: e for at, e in zip(matrix, piece.exprs, strict=True) if e != 0}
        if not any(map(is_undefined, smooth.values())):
            yield smooth, piece


def reduced(matrix: Sparse, piece: Piece, rates: Rates) -> System | None:
    """x = A x in few unknowns; None if it is seen to have no positive solution."""
    if len(rates.totals) > 1 and not rates.switches(list(rates.projection.values())):
        matrix = _with_births_once(matrix, rates)
    return _simplified(_balanced(matrix, piece, rates), rates.signs)


def _with_births_once(matrix: Sparse, rates: Rates) -> Sparse:
    """Where class k gets c times the births of class i, take c times equation i from its own."""
    births: dict[int, Vector] = {}
    for (i, j), entry in sorted((rates.fertility or {}).items()):
        if i in rates.nodes:
            births.setdefault(i, {})[j] = entry
    first = min(births, default=0)
    for k, row in births.items():
        if k == first or row.keys() != births[first].keys():
            continue
        c, *others = {sympy.factor_terms(row[j] / births[first][j]) for j in row}
        constant = not others and rates.steps.inputs([c]).isdisjoint(rates.states)
        if constant and rates.signs(c) == POSITIVE and rates.transition is not None:
            own = {at: entry for at, entry in rates.transition.items() if at[0] == k}
            theirs = {
                (k, j): -c * entry for (i, j), entry in rates.transition.items() if i == first
            }
            rest = {at: entry for at, entry in matrix.items() if at[0] != k}
            matrix = added(rest, own, theirs, {(k, first): c})
    return matrix


def systems(rates: Rates) -> Iterator[System]:
    """Systems whose solutions are, between them, the equilibria with every present state > 0."""
    return filter(None, (reduced(*case, rates) for case in smooth_cases(rates)))


def _balanced(matrix: Sparse, piece: Piece, rates: Rates) -> System:
    """Remove from x = A x every class whose pivot must be positive at a positive solution."""
    steps, guards = rates.steps, list(piece.guards)
    signs = piece.signs.assuming(ranges=dict.fromkeys(rates.states, Range()))
    # Clearing a denominator would make a root of a point where a rate is 0/0.
    divisors = [p.base for p in steps.nodes(list(matrix.values()), sympy.Pow) if p.exp.is_negative]
    guards += [base**2 for base in divisors if 0 in signs(base)]

    def admit(pivot: Expr, row: Vector) -> Expr | None:
        if signs(pivot) == POSITIVE:
            return pivot
        found = [signs(entry) for entry in row.values()]
        if POSITIVE not in found or not all(sign <= NONNEGATIVE for sign in found):
            return None
        guards.append(pivot)  # pivot*x_k is a sum of positive terms
        return Positive(pivot) if 1 in signs(pivot) else S.One

    newborn = sorted({i for i, _ in rates.fertility or ()} & set(rates.nodes))
    reductions, remaining = [], matrix
    for group in ([i for i in rates.nodes if i not in newborn[:1]], newborn[:1]):
        reductions.append(Reduction(remaining, group, steps, admit=admit))
        remaining = reductions[-1].remainder
    kept = [i for i in rates.nodes if not any(i in r.pivots for r in reductions)]
    sizes: Vector = {i: sympy.Dummy("x") for i in kept}
    x = sizes | {INFLOW: S.One}
    equations = [*piece.seams]
    for i in kept:
        others = applied({at: e for at, e in remaining.items() if at[0] == i != at[1]}, x)
        equations.append(remaining.get((i, i), S.Zero) - 1 + others.get(i, S.Zero) / x[i])
    for reduction in reversed(reductions):
        x = reduction.solve({}, x)
    state = [x.get(i, S.Zero) for i in rates.nodes]
    equations += [dot(total.weights, x) - total.symbol for total in rates.totals]
    # From here on the totals are unknowns, no longer sums of states.
    free = {total.symbol: sympy.Dummy(total.symbol.name) for total in rates.totals}
    unknowns = (*sizes.values(), *free.values())
    equations, guards, state, facts = (
        steps.substitute(exprs, free) for exprs in (equations, guards, state, piece.guards)
    )
    prover = rates.signs.assuming(facts, dict.fromkeys(unknowns, Range()))
    return System(
        unknowns, tuple(equations), (*guards, *state), tuple(state), prover, bool(piece.seams)
    )


def _simplified(system: System, general: Signs) -> System | None:
    """Solve for unknowns that occur linearly. None means that there is no solution."""
    signs = system.signs
    # The system's own prover assumes the guards, so it cannot be the one to discharge them.
    plain = general.assuming(ranges=dict.fromkeys(system.unknowns, Range()))
    while True:
        if any(1 not in signs(guard) for guard in system.guards):
            return None
        equations = [essential(equation, signs) for equation in system.equations]
        if any(0 not in signs(equation) for equation in equations):
            return None
        system = replace(
            system,
            equations=tuple(equation for equation in equations if signs(equation) != ZERO),
            guards=tuple(g for g in dict.fromkeys(system.guards) if plain(g) != POSITIVE),
        )
        smaller = next(_eliminations(system), None)
        if smaller is None:
            return system
        system = smaller


def essential(equation: Expr, signs: Signs) -> Expr:
    """A simpler expression with the same zeros: no signed factors, and a logarithm if it helps."""
    written = signs.steps.unfold(equation, _LONGEST_FACTORED)
    if written is None:
        return equation
    try:
        ring = Ring([written])
        top = ring.ratio(written).top
        if top.is_zero():
            return S.Zero
        # In one unknown a repeated factor stays, so that a tangency is seen as one.
        single = len(written.free_symbols) == 1
        found = {ring.expression(p) ** (k if single else 1): p for p, k in factors(top)[1]}
    except (TooLargeError, ZeroDivisionError):
        return equation
    found = {part: poly for part, poly in found.items() if 0 in signs(part)}
    parts = list(map(merge_exponentials, found))
    if len(parts) == 1 and len(terms := Add.make_args(parts[0])) == 2:
        scale, wave = merge_exponentials(-terms[0] / terms[1]).as_independent(
            *parts[0].free_symbols, as_Add=False
        )
        if isinstance(wave, sympy.exp) and signs(scale) == POSITIVE:
            return sympy.log(scale) + wave.exp
    product = Mul(*parts)
    # Expanding makes interval bounds worse, so it must pay for itself.
    degrees = map(sum, zip(*(poly.degrees() for poly in found.values()), strict=True))
    linear = len(product.free_symbols) > 1 and all(
        not degree or atom.is_number or (degree == 1 and atom.is_Symbol)
        for atom, degree in zip(ring.atoms, degrees, strict=True)
    )
    return product if linear or size(product) <= size(written) else equation


def _eliminations(system: System) -> Iterator[System]:
    steps, signs = system.signs.steps, system.signs
    for unknown in system.unknowns:
        for k, equation in sorted(enumerate(system.equations), key=lambda pair: size(pair[1])):
            if unknown not in steps.inputs([equation]):
                continue
            (slope,) = derivatives([equation], unknown, steps)
            if unknown in steps.inputs([slope]):
                continue
            start = _at_zero(equation, unknown, signs)
            if is_undefined(start) or signs(slope) == ZERO:
                continue
            needs = []
            if signs(slope) not in (POSITIVE, NEGATIVE):
                if signs(start) not in (POSITIVE, NEGATIVE):
                    continue
                side = -next(iter(signs(start)))
                needs, slope = [side * slope], side * Positive(side * slope)
            value = -start / slope
            named = steps.keep(value if signs(value) == POSITIVE else Positive(value), longest=1)
            rest = [*system.equations[:k], *system.equations[k + 1 :]]
            equations, guards, state = (
                tuple(steps.substitute(exprs, {unknown: named}))
                for exprs in (rest, system.guards, system.state)
            )
            yield replace(
                system,
                unknowns=tuple(other for other in system.unknowns if other != unknown),
                equations=equations,
                guards=(*guards, *needs, value),
                state=state,
            )


def _at_zero(equation: Expr, unknown: Symbol, signs: Signs) -> Expr:
    """The equation at unknown = 0, where what is marked positive need not be."""
    steps = signs.steps
    valid = {n for n in steps.nodes([equation], Positive) if unknown not in steps.inputs([n])}

    def unmarked(node: Expr) -> Expr:
        return node.args[0] if isinstance(node, Positive) and node not in valid else node

    return steps.substitute([equation], {unknown: S.Zero}, unmarked)[0]
