"""A model in the form that the analyses work on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import sympy
from sympy import Add, Expr, S, Symbol
from sympy.core.function import AppliedUndef

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.elimination import Sparse, Vector, added, applied
from symbolic_pop.algebra.removable import Origin
from symbolic_pop.algebra.signs import ZERO, Range, Signs
from symbolic_pop.algebra.steps import Steps, is_undefined, size, transform
from symbolic_pop.algebra.tape import Tape
from symbolic_pop.algebra.tidy import merge_exponentials
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.declarations import bounds_of, open_range
from symbolic_pop.model.model import Model, names_in, sign_prover
from symbolic_pop.model.splitting import Splitter
from symbolic_pop.model.totals import LinearForms, Total, find_totals

#: The column of the inflow, as if it came from a class that always holds 1.
INFLOW = -1

_LONGEST_INLINED = 120


def values_of(model: Model) -> dict[Symbol, Expr]:
    """The value of each parameter that has one."""
    return {p.symbol: p.value for p in model.parameters.values() if p.value is not None}


def refuse_symbolic(model: Model, free: Collection[Symbol]) -> None:
    """Raise `UndecidedError` if any of the symbols that are still free is a parameter."""
    missing = [name for name, parameter in model.parameters.items() if parameter.symbol in free]
    if missing:
        names = ", ".join(missing[:8]) + (", ..." if missing[8:] else "")
        raise UndecidedError(f"{names} {'have' if missing[1:] else 'has'} no value")


class Rates:
    """The model's rates as functions of its weighted totals, free of removable singularities.

    The next state is ``projection @ x + inflow``. `values` are substituted for parameters, and a
    `face` is made by `restricted`.

    Attributes:
        nodes: The positions of the states that are present.
        fertility: F, or None if the model does not separate it from T.
        transition: T, or None likewise.
        projection: F + T, or the matrix that a model's equations were split into.
        inflow: The terms of the equations that come from no class.
        totals: The entries depend on the states through these alone.
        steps: The named steps, shared by everything derived from these rates.
        signs: A prover for nonnegative states and parameters inside their ranges.
    """

    def __init__(
        self,
        model: Model,
        values: Mapping[Symbol, Expr] | None = None,
        face: tuple["Rates", Collection[int]] | None = None,
    ):
        self.model, self.states = model, model.states
        self.values = dict(values or {})
        self.nodes = sorted(face[1] if face else range(len(self.states)))
        self.steps = Steps(names_in(model))
        self.signs: Signs = sign_prover(model, self.steps).assuming(ranges=_attained(model))
        fixed = self.values | {x: S.Zero for i, x in enumerate(self.states) if i not in self.nodes}
        if face:
            columns = {*self.nodes, INFLOW}
            matrices = [{at: m[at] for at in m if at[1] in columns} for m in face[0]._matrices]
            definitions = dict(face[0]._definitions)
        else:
            definitions, matrices = dict(model.definitions), _matrices(model)
        self.totals: list[Total] = []
        self._matrices: list[Sparse] = self._prepared(definitions, matrices, fixed)
        self._definitions: dict[Symbol, Expr] = dict(self.steps.definitions)
        *parts, inflow = self._matrices
        self.fertility: Sparse | None = parts[0] if parts[1:] else None
        self.transition: Sparse | None = parts[1] if parts[1:] else None
        self.projection = added(*parts)
        self.inflow: Vector = {i: entry for (i, _), entry in inflow.items()}

    def _prepared(
        self, definitions: Mapping[Symbol, Expr], matrices: list[Sparse], known: dict[Expr, Expr]
    ) -> list[Sparse]:
        long = self._define(definitions, known)
        exprs = [self._tidied(entry, known) for matrix in matrices for entry in matrix.values()]
        used = dict(Steps(given=long.items()).where(exprs))
        forms = LinearForms(self.states, self.steps.definitions | used)
        self.totals, linear = find_totals([*exprs, *used.values()], forms, self.signs)
        named = [symbol for symbol in self.steps.definitions if forms.weights(symbol)]
        origin = Origin([*self.states, *named, *(t.symbol for t in self.totals)], self.signs)

        def finished(expr: Expr) -> Expr:
            return origin.regular(forms.rewritten(expr, linear) if linear else expr)

        for symbol, expr in used.items():
            self.steps.pinned.add(self.steps.add(symbol, finished(expr)))
        done = map(finished, exprs)
        return [{at: e for at in matrix if (e := next(done)) != 0} for matrix in matrices]

    def _tidied(self, expr: Expr, known: dict[Expr, Expr]) -> Expr:
        return merge_exponentials(transform(expr, known, self._settled))

    def _settled(self, node: Expr) -> Expr:
        simple = isinstance(node, AppliedUndef) or (node.is_Pow and node.base == 0)
        return self.signs.settle(node) if simple else node

    def _define(
        self, definitions: Mapping[Symbol, Expr], known: dict[Expr, Expr]
    ) -> dict[Symbol, Expr]:
        """Keep totals and constants as steps, write short rates out, and return the long ones."""
        long = {}
        forms = LinearForms(self.states, {})
        for symbol, definition in definitions.items():
            expr = self._tidied(definition, known)
            nonlinear = forms.varies(expr) and not forms.weights(expr)
            if (nonlinear or not expr.free_symbols) and size(expr) <= _LONGEST_INLINED:
                known[symbol] = expr
                continue
            forms.define(symbol, expr)
            if nonlinear:
                long[symbol] = expr
                self.steps.reserve(symbol)
            else:
                self.steps.pinned.add(self.steps.add(symbol, expr))
        return long

    def restricted(self, present: Collection[int]) -> "Rates":
        """The rates with all other states held at zero. Every state keeps its position."""
        return Rates(self.model, self.values, (self, present))

    @property
    def total(self) -> Total | None:
        """The one weighted total, if there is exactly one."""
        return self.totals[0] if len(self.totals) == 1 else None

    def require_values(self, exprs: Sequence[Expr] | None = None) -> None:
        """Raise `UndecidedError` unless the expressions, or the whole map, can be evaluated."""
        exprs = self.update if exprs is None else exprs
        refuse_symbolic(self.model, self.steps.inputs(exprs))
        Tape(exprs, self.states, self.steps)  # refuses an unspecified function

    def at_origin(self, exprs: Sequence[Expr]) -> list[Expr]:
        """The values at x = 0; NaN where there is none."""
        zero = dict.fromkeys([*self.states, *(total.symbol for total in self.totals)], S.Zero)
        return self.steps.substitute(exprs, zero, self.signs.settle)

    def matrix_at_origin(self, matrix: Sparse) -> Sparse:
        """A matrix at x = 0, without the entries that vanish there."""
        values = zip(matrix, self.at_origin(list(matrix.values())), strict=True)
        return {at: value for at, value in values if value != 0}

    @cached_property
    def update(self) -> list[Expr]:
        """The next value of each state."""
        image = applied(self.projection, dict(enumerate(self.states)))
        return [image.get(i, S.Zero) + self.inflow.get(i, S.Zero) for i in range(len(self.states))]

    @cached_property
    def slopes(self) -> list[tuple[Sparse, Vector]]:
        """The derivatives of `projection` and `inflow` by each total."""
        exprs = [*self.projection.values(), *self.inflow.values()]
        result = []
        for total in self.totals:
            found = iter(derivatives(exprs, total.symbol, self.steps, self.total_symbols))
            matrix = {at: d for at in self.projection if (d := next(found)) != 0}
            result.append((matrix, {i: d for i in self.inflow if (d := next(found)) != 0}))
        return result

    @property
    def total_symbols(self) -> list[Symbol]:
        """The symbols of the totals."""
        return [total.symbol for total in self.totals]

    @cached_property
    def jacobian(self) -> Sparse:
        """The derivative of `update`: A, plus a matrix of rank one for each total."""
        terms = {at: [entry] for at, entry in self.projection.items()}
        for total, (matrix, inflow) in zip(self.totals, self.slopes, strict=True):
            alias = (
                dict.fromkeys(total.weights, total.symbol)
                if [*total.weights.values()] == [1]
                else {}
            )
            response = applied(matrix, dict(enumerate(self.states)) | alias)
            for i in sorted({*response, *inflow}):
                change = response.get(i, S.Zero) + inflow.get(i, S.Zero)
                change = self.steps.keep(change, "d") if len(total.weights) > 1 else change
                for j, weight in total.weights.items():
                    terms.setdefault((i, j), []).append(change * weight)
        return {at: entry for at in sorted(terms) if (entry := Add(*terms[at])) != 0}

    @property
    def rests_at_origin(self) -> bool:
        """Whether x = 0 is an equilibrium: nothing flows in, nor does a rate like K/x hide that."""
        inherent, t = self.matrix_at_origin(self.projection), self.states[0]
        flows = self.at_origin(list(self.inflow.values()))
        for at in (at for at, entry in inherent.items() if is_undefined(entry)):
            entry = self.steps.unfold(self.projection[at], _LONGEST_INLINED) or sympy.nan
            terms = Add.make_args(transform(entry, dict.fromkeys(self.states, t)))
            (flow,) = self.at_origin([Add(*(sympy.factor_terms(term) * t for term in terms))])
            flows += [] if is_undefined(flow) else [flow]
        return all(self.signs(flow) == ZERO for flow in flows)

    def jacobian_at_origin(self) -> Sparse:
        """J at x = 0. With no inflow it is A(0), even if a slope like sqrt(x)'s is infinite."""
        return self.matrix_at_origin(self.jacobian if self.inflow else self.projection)

    def switches(self, exprs: Sequence[Expr], kinks: bool = True) -> list[Expr]:
        """The differences that vanish where a condition, or else a min or max, changes sides."""
        found = []
        for node in self.steps.nodes(exprs, sympy.Rel, *((sympy.Min, sympy.Max) if kinks else ())):
            found += [a - b for i, a in enumerate(node.args) for b in node.args[i + 1 :]]
        return [expr for expr in found if not self.steps.inputs([expr]).isdisjoint(self.states)]


def _attained(model: Model) -> dict[Symbol, Range]:
    """The ranges with a value on one end, which is taken in so that formulas hold there too."""
    on_an_end = [p for p in model.parameters.values() if p.value in bounds_of(p)]
    return {p.symbol: replace(open_range(p), attained=p.value) for p in on_an_end}


def _matrices(model: Model) -> list[Sparse]:
    """F and T, or else their sum; then the inflow, as column `INFLOW`."""
    if model.fertility is not None and model.transition is not None:
        pair = (model.fertility, model.transition)
        return [*(dict(sorted(matrix.todok().items())) for matrix in pair), {}]
    splitter = Splitter(model.states, sign_prover(model), model.species.values())
    matrix: Sparse = {}
    inflow: Sparse = {}
    for i, expr in enumerate(model.equations):
        row, inflow[i, INFLOW] = splitter.equation(i, expr, births=False)
        matrix |= {(i, j): entry for j, entry in row.items()}
    return [matrix, inflow]
