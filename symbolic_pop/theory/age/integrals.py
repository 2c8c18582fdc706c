"""Survival, net reproductive numbers and the characteristic matrix of Farkas (2006)."""

from collections.abc import Callable, Iterable
from functools import cache, cached_property

import sympy
from sympy import Add, Expr, S, Symbol

from symbolic_pop.algebra.calculus import derivatives
from symbolic_pop.algebra.characteristic import characteristic_coefficients
from symbolic_pop.algebra.signs import Range
from symbolic_pop.algebra.special import exponential
from symbolic_pop.algebra.steps import size
from symbolic_pop.algebra.tidy import merge_exponentials, tidy
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.age.rates import AgeRates
from symbolic_pop.theory.age.integration import Integrator
from symbolic_pop.theory.age.stages import Stage, hides_a_moving_jump, stages

_LONGEST_UNNAMED = 6


class LifeHistory:
    """The formulas of one set of rates. Their named steps go to ``rates.steps``.

    Args:
        z: The variable of the transforms.
        inner: The bound variable of integrals up to an age.
    """

    def __init__(self, rates: AgeRates, z: Symbol, inner: Symbol):
        self.rates, self.z, self._steps = rates, z, rates.steps
        self._signs = rates.signs.assuming(ranges={z: Range()})
        self.integrator = Integrator(rates.age, inner, self._signs)
        self.species = [_Species(self, i) for i in rates.species]

    def named(self, name: str, expr: Expr) -> Expr:
        """The expression, tidied, if it is short; otherwise a step with about that name."""
        expr = self.tidied(expr)
        if size(expr) <= _LONGEST_UNNAMED:
            return expr
        known = (symbol for symbol, step in self._steps.definitions.items() if step == expr)
        return next(known, None) or self._steps.add(self._steps.fresh(name), expr)

    def tidied(self, expr: Expr) -> Expr:
        """The shortest form that is found, unless an integral stands in it."""
        standing = self._steps.nodes([expr], sympy.Integral)
        return merge_exponentials(expr) if standing else tidy(expr, self._signs)

    def label(self, stem: str, *species: int) -> str:
        """A name with the numbers of the species, if there are several."""
        count = len(self.species)
        return stem + ("_" if count > 9 else "").join(str(i + 1) for i in species if count > 1)

    def distribution(self, i: int) -> Expr:
        """The density at an equilibrium: P·π(a)/∫π."""
        own = self.species[i]
        lifetime = self.named(self.label("Lambda", i), own.lifetime)
        return self.rates.sizes[i] * own.survival / lifetime

    def characteristic(self, i: int, j: int) -> Expr:
        """K_ij(z) = b_i·(L_i·(C_ij − H_ij) + (B_i − 1)·G_ij) + δ_ij·(B_i − 1), b_i = P_i/∫π_i."""
        own, z, coupling = self.species[i], self.z, S.Zero
        B = self.named(self.label("B", i), own.transform(z, births=True))
        if self.rates.feels(i, j):
            L = self.named(self.label("L", i), own.transform(z, births=False))
            C = self.named(self.label("C", i, j), own.direct(j))
            G = self.named(self.label("G", i, j), own.delayed(j, z, births=False))
            H = self.named(self.label("H", i, j), own.delayed(j, z, births=True))
            lifetime = self.named(self.label("Lambda", i), own.lifetime)
            coupling = self.rates.sizes[i] * (L * (C - H) + (B - 1) * G) / lifetime
        return self.tidied(coupling + (B - 1 if i == j else 0))

    def slope(self, i: int, j: int) -> Expr:
        """∂R_i/∂P_j = C_ij − H_ij(0)."""
        own = self.species[i]
        if not self.rates.feels(i, j):
            return S.Zero
        return self.tidied(own.direct(j) - own.delayed(j, S.Zero, births=True))

    def determinant(self) -> Expr:
        """det K(0) at an equilibrium: det(P_i·∂R_i/∂P_j)."""
        nodes = list(self.rates.species)
        slopes = {
            (i, j): self.named(self.label("dR", i, j), self.slope(i, j))
            for i in nodes
            for j in nodes
        }
        if len(nodes) <= 3:
            det = sympy.Matrix([[slopes[i, j] for j in nodes] for i in nodes]).det("laplace")
        else:
            det = (-1) ** len(nodes) * characteristic_coefficients(slopes, nodes, self._steps)[-1]
        return self.tidied(sympy.Mul(*self.rates.sizes) * det)


class _Species:
    """The integrals of one species, stage by stage."""

    def __init__(self, history: LifeHistory, i: int):
        self._history, self._rates, self._i = history, history.rates, i
        self._age, self._integrator = history.rates.age, history.integrator
        self.transform = cache(self._transform)
        self.direct, self.delayed = cache(self._direct), cache(self._delayed)

    @cached_property
    def _stages(self) -> list[Stage]:
        return stages(self._rates, self._i)

    def _accumulated(
        self, stem: str, rate: Callable[[Stage], Expr], gain: Callable[[Stage], Expr] | None = None
    ) -> list[tuple[Expr, Expr]]:
        """An integral from age 0, at the start of each stage and at an age within it."""
        total, found = S.Zero, []
        for stage in self._stages:
            total += gain(stage) if gain else 0
            if size(total) > 4 * _LONGEST_UNNAMED:
                total = self._history.named(self._history.label(stem, self._i), total)
            found.append((total, total + self._integrator.running(rate(stage), stage.low)))
            if stage is not self._stages[-1]:
                total += self._integrator.running(rate(stage), stage.low, stage.high)
        return found

    @cached_property
    def _alive(self) -> list[tuple[Expr, Expr]]:
        hazards = self._accumulated("M", lambda stage: stage.death)
        return [(exponential(-start), exponential(-within)) for start, within in hazards]

    @property
    def survival(self) -> Expr:
        """π(a) = exp(−∫μ)."""
        tests = [*(self._age < stage.high for stage in self._stages[:-1]), True]
        return sympy.Piecewise(*zip((within for _, within in self._alive), tests, strict=True))

    def _expected(self, values: Iterable[Expr]) -> Expr:
        """The integral of survival times a function, which is given on each stage."""
        spans: list[list[Expr]] = []
        for stage, (_, alive), f in zip(self._stages, self._alive, values, strict=True):
            if spans and spans[-1][0] == alive * f:  # a stage that changes only the other rate
                spans[-1][2] = stage.high
            else:
                spans.append([alive * f, stage.low, stage.high])
        return Add(*(self._integrator.definite(*span) for span in spans))

    def _transform(self, z: Expr, births: bool, moment: int = 0) -> Expr:
        wave = exponential(-z * self._age) * self._age**moment
        found = self._expected(wave * (s.birth if births else 1) for s in self._stages)
        return self._history.tidied(found)

    @property
    def lifetime(self) -> Expr:
        """∫π."""
        return self.transform(S.Zero, births=False)

    @property
    def reproduction(self) -> Expr:
        """R = ∫β·π."""
        return self.transform(S.Zero, births=True)

    def _slope(self, expr: Expr, j: int) -> Expr:
        return derivatives([expr], self._rates.sizes[j], self._rates.steps)[0]

    def _direct(self, j: int) -> Expr:
        """C = ∫π·∂β/∂P_j. A jump that moves adds a point mass to the slope."""
        if hides_a_moving_jump(self._rates, self._i, self._stages):
            raise UndecidedError(
                "a rate jumps at an age that moves with the sizes, with no formula"
            )
        masses = (
            start * jump.birth * self._slope(jump.age, j)
            for stage, (start, _) in zip(self._stages, self._alive, strict=True)
            for jump in stage.jumps
        )
        return Add(self._expected(self._slope(s.birth, j) for s in self._stages), *masses)

    def _delayed(self, j: int, z: Expr, births: bool) -> Expr:
        """G = ∫π·w or H = ∫β·π·w, with w(a) = exp(−z·a)·∫exp(z·s)·∂μ/∂P_j ds."""

        def masses(stage: Stage) -> Expr:
            return Add(
                *(exponential(z * k.age) * k.death * self._slope(k.age, j) for k in stage.jumps)
            )

        wave = exponential(z * self._age)
        running = self._accumulated("W", lambda stage: wave * self._slope(stage.death, j), masses)
        lagged = (self._history.tidied(sympy.expand_mul(W / wave)) for _, W in running)
        pairs = zip(self._stages, lagged, strict=True)
        return self._expected((stage.birth if births else 1) * w for stage, w in pairs)
