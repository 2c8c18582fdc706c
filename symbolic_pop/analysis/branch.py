"""Whole branches of equilibria and cycles as a parameter varies, with their bifurcations."""

import os
from collections.abc import Iterator
from decimal import Decimal
from types import MappingProxyType

import flint
import numpy as np
from sympy import Expr, Rational, Symbol

from symbolic_pop.analysis import branch_samples as samples
from symbolic_pop.analysis.branch_result import BifurcationCurve, Branch, Continuation
from symbolic_pop.analysis.branch_scaling import with_n0_free
from symbolic_pop.analysis.ranges import ParameterRange, Vary, read_ranges
from symbolic_pop.analysis.result import as_model, check_digits
from symbolic_pop.analysis.sweeping import freed, whole_number
from symbolic_pop.errors import InputError, UndecidedError
from symbolic_pop.model.age.model import AgeModel
from symbolic_pop.model.entries import located as within
from symbolic_pop.model.model import Model
from symbolic_pop.model.rates import Rates
from symbolic_pop.numeric import equilibria
from symbolic_pop.numeric.continuation.axis import Axis
from symbolic_pop.numeric.continuation.bifurcations import BifurcationPoint, Located, located
from symbolic_pop.numeric.continuation.family import Family
from symbolic_pop.numeric.continuation.loci import loci
from symbolic_pop.numeric.continuation.survey import Survey
from symbolic_pop.numeric.decimals import bits_for
from symbolic_pop.theory.hypotheses import refuse_impossible
from symbolic_pop.verify.multipliers import confirm_multiplier

_STEPS, _MOST_STEPS = 64, 10_000
_MOST_DOUBLINGS = 8
_NARROWEST = 1e-7
#: The shares of the range at which the branches are compared with the certified equilibria.
_CHECKED = (0.5113, 0.9377, 0.1291, 0.7219, 0.3167)
#: With several weighted totals, a longer map would take seconds over a proof, and mostly fail.
_LONGEST_CHECKED = 120


def branch(
    model: Model | str | os.PathLike[str], vary: Vary, *, digits: int = 30, doublings: int = 3
) -> Continuation:
    """Follow the equilibria and cycles as a parameter varies, and classify their bifurcations.

    Args:
        model: A `Model`, the path of a model file, or a catalogue name.
        vary: A range such as ``"b=0.5:20"`` or ``{"b": (0.5, 20)}``. The name ``n0`` scales the
            fertility. With two ranges, curves of bifurcations are followed too.
        digits: How many correct significant digits the numbers of each point have.
        doublings: How many period doublings in a row to follow.

    >>> result = branch("ricker", "b=0.5:13", digits=6)
    >>> [(point.kind, point.period, float(point.parameter)) for point in result.points]
    [('transcritical', 1, 1.0), ('flip', 1, 7.38906), ('flip', 2, 12.5092)]

    Raises:
        InputError: The model or an argument cannot be used.
        SelfCheckError: The verifier rejected a result, which is a bug in this package.
    """
    given = as_model(model)
    if isinstance(given, AgeModel):
        from symbolic_pop.analysis.age.branch import branch_in_age  # it builds on this module

        return branch_in_age(given, vary, digits)
    check_digits(digits)
    doublings = whole_number("doublings", doublings, 0, _MOST_DOUBLINGS)
    ranges = read_ranges(vary, given, () if "n0" in given.parameters else ("n0",))
    if len(ranges) not in (1, 2):
        raise InputError("vary one parameter or two, as in --vary b=0.5:20")
    with np.errstate(all="ignore"):
        run = _Run(given, ranges)
        survey = Survey(run.family([run.symbols[0]], run.slice), run.axes[:1], doublings)
        survey.run()
        checks = tuple(run.compared(survey))
        points = run.points(survey, digits)
        branches = run.branches(survey, points)
        curves = run.curves()
    return Continuation(
        model=given,
        varied=tuple(span.name for span in ranges),
        points=points,
        branches=branches,
        curves=curves,
        fixed=MappingProxyType({span.name: float(run.second) for span in ranges[1:]}),
        warnings=tuple(dict.fromkeys(run.warnings)),
        _ranges=ranges,
        _checks=tuple(sorted(checks)),
    )


class _Run:
    """One call's model, with the values that stay fixed, and the warnings so far."""

    def __init__(self, model: Model, ranges: tuple[ParameterRange, ...]):
        self.names, self._range = [span.name for span in ranges], ranges[0]
        self.axes = [axis_for(span, model) for span in ranges]
        self.warnings: list[str] = []
        self.second = _fixed_value(ranges[-1], model)
        scaled = "n0" in self.names and "n0" not in model.parameters
        model, rates = freed(model, [span for span in ranges if span.name in model.parameters])
        self._values = rates.values
        with within(model._origin):
            refuse_impossible(rates)
            self._model = with_n0_free(model, self._values) if scaled else model
        self.symbols = [self._model.parameters[name].symbol for name in self.names]
        #: The values of all parameters but the first that varies.
        self.slice = self._values | dict.fromkeys(self.symbols[1:], self.second)

    def family(self, free: list[Symbol], values: dict[Symbol, Expr]) -> Family:
        rates = Rates(self._model, values)
        for name, symbol in zip(self.names, free, strict=False):
            if symbol not in rates.steps.inputs(rates.update):
                self.warnings.append(f"{name} has no effect on the model at these values")
        return Family.of(rates, free)

    def compared(self, survey: Survey) -> Iterator[tuple[float, bool]]:
        """Follow any certified equilibrium that the branches miss, at a few values."""
        axis, name = self.axes[0], self.names[0]
        figures = 3 + max(0, int(-np.log10(axis.ends[1] - axis.ends[0])))
        for share in _CHECKED:
            value = Rational(f"{axis.value(axis.spread(share)):.{figures}g}")
            try:
                rates = Rates(self._model, self.slice | {self.symbols[0]: value})
                if len(rates.totals) > 1 and len(survey.family) > _LONGEST_CHECKED:
                    return
                positive = equilibria.face_equilibria(rates, bits_for(0))
                boundary = equilibria.boundary_equilibria(rates, bits_for(0))
            except UndecidedError:
                continue
            complete = not positive.doubts
            for point in [*positive.found, *boundary.found]:
                with flint.ctx.workprec(bits_for(0)):
                    balls = point.enclose()
                state = np.array(balls, dtype=float)
                usable = all(b.is_zero() or 1e-280 < b < 1e280 for b in balls)
                if state.any() and not (usable and survey.include(state, float(value))):
                    complete = False
                    self.warnings.append(
                        f"an equilibrium at {name} = {float(value):.8g} is on no branch that "
                        "doubles could follow; `derive` gives it"
                    )
            yield float(value), complete
            if positive.doubts:
                self.warnings.append(
                    f"{self._at(value)} the positive equilibria are not proved complete: "
                    + positive.doubts[0]
                )
                return  # the search for a proof is slow, and would fail again

    def branches(self, survey: Survey, points: tuple[BifurcationPoint, ...]) -> tuple[Branch, ...]:
        found = sorted(
            map(samples.as_branch, survey.traces),
            key=lambda b: (samples.KINDS.index(b.kind), b.period, b.parameter.min()),
        )
        for k, one in enumerate(found, 1):
            self.warnings += samples.failures(
                f"branch {k}", one.ends, self.names[:1], one.parameter[:, None], one.states[:, 0]
            )
            for end, value in zip(one.ends, one.parameter[[0, -1]], strict=True):
                inside = samples.is_interior(value, self._range)
                if (
                    end == "boundary"
                    and inside
                    and samples.point_at(value, points, self._range) is None
                ):
                    self.warnings.append(
                        f"branch {k} meets the boundary at {self.names[0]} = {value:.6g}, where no "
                        "point is listed: a rate may have no derivative there, or the solutions "
                        "on the boundary may not be isolated"
                    )
        for value, text in survey.gaps:
            self.warnings.append(text if value is None else f"{self._at(value)}: {text}")
        return tuple(found)

    def _at(self, value: float | Decimal) -> str:
        return f"at {self.names[0]} = {float(value):.8g}"

    def points(self, survey: Survey, digits: int) -> tuple[BifurcationPoint, ...]:
        found: list[Located] = []
        for event in (event for trace in survey.traces for event in trace.events):
            for new in located(event, digits):
                if new.is_within(self._range.low, self._range.high) and not any(
                    map(new.is_same, found)
                ):
                    self._confirm(new)
                    found.append(new)
        points = sorted((one.point for one in found), key=lambda p: (p.period, p.parameter))
        for point in points:
            if point.evidence == "undecided" and point.kind != "border-collision":
                place = self._at(point.parameter)
                self.warnings.append(
                    f"the {point.kind} point {place} is not certified: {point.note}"
                )
        return tuple(points)

    def _confirm(self, found: Located) -> None:
        if found.cycle:
            pairs = [(int(m), int(e)) for m, e in (ball.mid().man_exp() for ball in found.cycle[0])]
            model = self._model.with_values(dict.fromkeys(self.names[1:], self.second))
            confirm_multiplier(model, self.symbols[0], pairs, found.point.period, found.multiplier)

    def curves(self) -> tuple[BifurcationCurve, ...]:
        if len(self.axes) == 1:
            return ()
        followed, gaps = loci(self.family(self.symbols, self._values), (self.axes[0], self.axes[1]))
        found = tuple(map(samples.as_curve, followed))
        for k, one in enumerate(found, 1):
            self.warnings += samples.failures(
                f"{one.kind} curve {k}", one.ends, self.names, one.parameters, one.states
            )
        self.warnings += gaps
        return found


def _own_value(span: ParameterRange, model: Model) -> Expr | None:
    return model.parameters[span.name].value if span.name in model.parameters else None


def _fixed_value(span: ParameterRange, model: Model) -> Expr:
    """The parameter's own value if that is in the range, and otherwise the middle."""
    value = _own_value(span, model)
    if value is not None and float(span.low) <= float(value) <= float(span.high):
        return value
    middle = float(span.low) ** 0.5 * float(span.high) ** 0.5 if span.log else None
    return Rational(f"{middle:.12g}") if middle else (span.low + span.high) / 2


def axis_for(span: ParameterRange, model: Model) -> Axis:
    """The coordinate for a range, if continuation can follow it."""
    low, high = float(span.low), float(span.high)
    with within(f"vary {span.name}"):
        if span.name not in model.parameters and low < 0:
            raise InputError("the net reproductive number cannot be negative")
        if high - low < _NARROWEST * max(-low, high):
            raise InputError("the range is too narrow to follow in doubles; widen it")
        if (span.count or 0) > _MOST_STEPS:
            raise InputError(f"the count is the least number of steps, at most {_MOST_STEPS:,}")
    typical = abs(float(_own_value(span, model) or 1))
    return Axis(low, high, max(span.count or 0, _STEPS), span.log, typical)
