"""Tries to refute each formula at seeded random points, to 50 digits."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, tee
from typing import Literal

from symbolic_pop.algebra.formula import Formula, shared_steps
from symbolic_pop.errors import SelfCheckError, UndecidedError
from symbolic_pop.model.model import Model
from symbolic_pop.verify.definitions import State, context_with
from symbolic_pop.verify.evaluation import Number
from symbolic_pop.verify.samples import Sample, Sampler

DIGITS = 50
_WORKING_DIGITS = (360, 1500)
_POINTS = 3
_MOST_SAMPLES = 30

#: A formula's value, the value from the definition, and a size below which both are noise.
Comparison = tuple[Number, Number, Number]
#: Comparisons at one sample, given the values of the formulas at any state.
Test = Callable[[Sample, Callable[[State], list[Number]]], Iterable[Comparison]]


@dataclass(frozen=True)
class Check:
    """How to test one kind of formula.

    Attributes:
        test: The comparisons at one sample. It raises `ArithmeticError` to pass the sample by.
        where: The kind of sample.
        signed: Whether the formula holds for negative rates too.
    """

    test: Test
    where: Literal["anywhere", "equilibria"] = "anywhere"
    signed: bool = False


class Verifier:
    """Checks formulas of one model.

    Args:
        hints: Logarithms of states worth visiting, such as equilibria at the model's values.
        fixed: Hold the parameters that have values at them, for formulas that assume so.
    """

    def __init__(self, model: Model, hints: Sequence[Sequence[float]] = (), fixed: bool = False):
        self._model, self._hints, self._fixed = model, hints, fixed
        self._streams: dict[tuple[int, str, bool], Iterator[Sample]] = {}
        self._points = _POINTS if len(model.states) < 20 else _POINTS - 1

    def _samples(self, check: Check, digits: int) -> Iterator[Sample]:
        key = (digits, check.where, check.signed)
        if key not in self._streams:
            sampler = Sampler(self._model, context_with(digits), self._fixed)
            self._points = 4 * _POINTS if sampler.has_pieces else self._points
            self._streams[key] = getattr(sampler, check.where)(self._hints, check.signed)
        self._streams[key], stream = tee(self._streams[key])
        return stream

    def confirm(self, name: str, formulas: Sequence[Formula], check: Check) -> None:
        """Return only if the formulas agree with their definition.

        Raises:
            SelfCheckError: They do not.
            UndecidedError: No point was found at which to compare them.
        """
        fault = ""
        for digits in _WORKING_DIGITS:  # a steep rate can defeat the first finite differences
            samples = islice(self._samples(check, digits), _MOST_SAMPLES)
            outcomes = (_outcome(sample, formulas, check) for sample in samples)
            tested = list(islice((o for o in outcomes if o is not None), self._points))
            if tested and not any(tested):
                return
            fault = next(filter(None, tested), fault)
            if not fault and (check.where == "equilibria" or not any(self._samples(check, digits))):
                break
        if not fault:
            what = "positive equilibrium" if check.where == "equilibria" else "point"
            rates = "" if check.signed else " with nonnegative rates and a finite lifetime"
            raise UndecidedError(f"the verifier found no {what}{rates} at which to check it")
        raise SelfCheckError(
            f"{name} failed its self-check: {fault}. "
            "This is a bug in symbolic_pop; please report it with the model"
        )


def _outcome(sample: Sample, formulas: Sequence[Formula], check: Check) -> str | None:
    """What is wrong at this sample; empty if nothing is, and None if it cannot be used."""
    reference, steps = sample.reference, shared_steps(formulas).definitions
    context = reference.context

    def values(x: State) -> list[Number]:
        evaluate, found = reference.at(x).define(steps), []
        for formula in formulas:
            try:
                found.append(evaluate(formula.expr))
            except OverflowError:
                raise
            except ArithmeticError:
                found.append(context.nan)
        return found

    def differ(got: Number, expected: Number, scale: Number) -> bool:
        noise = scale / context.mpf(10) ** (context.dps // 5)
        return not abs(got - expected) <= abs(expected) / context.mpf(10) ** DIGITS + noise

    try:
        comparisons = list(check.test(sample, values))
        k = next((k for k, comparison in enumerate(comparisons) if differ(*comparison)), None)
        if k is None:
            return ""
        got, expected, scale = comparisons[k]
        if check.where == "equilibria" and context.isfinite(got):
            # The sample is an equilibrium to a third of the digits; some formulas need more.
            error = context.mpf(10) ** -(context.dps // 3)
            moved = Sample(
                reference, [x * (1 + error * (i + 1)) for i, x in enumerate(sample.state)]
            )
            if differ(list(check.test(moved, values))[k][0], got, scale):
                return None
    except ArithmeticError:
        return None
    gap = context.nstr(abs(got - expected), 3)
    got, expected = (context.nstr(context.mpf(v), 12) for v in (got, expected))
    return f"the formula gives {got} where the definition gives {expected} (off by {gap})"
