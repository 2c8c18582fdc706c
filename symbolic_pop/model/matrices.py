"""The matrices that project a model, whether or not it separates births from survival."""

from symbolic_pop.algebra.elimination import Sparse
from symbolic_pop.algebra.steps import is_undefined
from symbolic_pop.errors import UndecidedError
from symbolic_pop.model.rates import Rates

NO_MATRIX = "the model has immigration, so no matrix alone projects it"
NO_SPLIT = (
    "the whole matrix does not say which entries are births; give F with --fertility FILE, "
    "or give fertility and transition in a model file"
)


def matrices_of(rates: Rates, at_origin: bool) -> list[Sparse]:
    """F and T, or their sum alone."""
    if any(entry != 0 for entry in rates.inflow.values()):
        raise UndecidedError(NO_MATRIX)
    split = rates.fertility is not None and rates.transition is not None
    found = [rates.fertility or {}, rates.transition or {}] if split else [rates.projection]
    found = [rates.matrix_at_origin(matrix) for matrix in found] if at_origin else found
    if any(is_undefined(entry) for matrix in found for entry in matrix.values()):
        raise UndecidedError("a rate has no limit at x = 0 that could be found")
    return found
