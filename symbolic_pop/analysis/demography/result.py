"""The result of `demography`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from symbolic_pop.analysis.result import Result
from symbolic_pop.errors import InputError, UndecidedError, suggestion
from symbolic_pop.model.model import Model
from symbolic_pop.report.document import Document

#: Each quantity's key and its name in a report, in the order of the report.
TITLES = {
    "lambda": "growth rate λ",
    "n0": "net reproductive number n0",
    "generation_time": "generation time, log n0/log λ",
    "mean_parent_age": "mean age of parents",
    "cohort_generation_time": "cohort generation time",
    "life_expectancy": "life expectancy",
    "age_at_maturity": "age at maturity",
    "maturity_probability": "chance of maturing",
    "damping_ratio": "damping ratio",
    "period": "period of oscillation",
    "reactivity": "reactivity",
    "attenuation": "first-step attenuation",
    "inertia": "greatest inertia",
    "least_inertia": "least inertia",
    "stable_stage": "stable stage",
    "reproductive_value": "reproductive value",
    "relative_reproductive_value": "relative to the first",
    "life_expectancy_by_stage": "life expectancy",
    "parameter_sensitivities": "sensitivity of λ",
    "parameter_elasticities": "elasticity of λ",
    "sensitivities": "Sensitivities of λ",
    "elasticities": "Elasticities of λ",
    "fundamental_matrix": "Fundamental matrix: steps spent in each row's stage",
    "survivorship": "survivorship",
    "fertility_by_age": "fertility",
}


@dataclass
class Findings:
    """What was found for one matrix, while it is being collected."""

    values: dict[str, Any] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    rounded: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True, repr=False, eq=False)
class Demography(Result):
    """What `demography` found.

    ``result["lambda"]`` is the formula if there is one and otherwise the value, or it raises
    with the reason for neither.

    Attributes:
        states: The names of the stages, in the order of every vector.
        values: `Decimal`s by key, in tuples for vectors and matrices and in mappings by
            parameter. With density dependence they hold at x = 0, and ``equilibria`` and
            ``boundary_equilibria`` hold a mapping of the same keys for each equilibrium.
        formulas: The same as `Formula`s, for a model with parameters.
        equilibrium_formulas: Formulas that hold at any positive equilibrium.
        double_precision: The keys that were computed in doubles, each with its number of digits,
            which is an estimate. Ball arithmetic certifies the other values.
        notes: What the structure of the life cycle means for these quantities.
        skipped: The reason for each part that is absent.
        warnings: What looks like a mistake in the input.
    """

    states: tuple[str, ...]
    values: Mapping[str, Any]
    formulas: Mapping[str, Any]
    equilibrium_formulas: Mapping[str, Any]
    double_precision: Mapping[str, int]
    notes: tuple[str, ...]
    skipped: Mapping[str, str]
    warnings: tuple[str, ...]
    #: The model's name, or its file.
    _name: str
    _digits: int
    #: The keys that were asked for, if not all.
    _only: tuple[str, ...] = ()
    _depends_on_density: bool = False
    #: None for a table of plain numbers, which is never made into a model.
    _model: Model | None = None

    def __getitem__(self, key: str) -> Any:
        for found in (self.formulas if key in TITLES else self.equilibrium_formulas, self.values):
            if key in found:
                return found[key]
        if key in self.skipped:
            raise UndecidedError(f"{key}: {self.skipped[key]}")
        within = any(key in found for found in self.values.get("equilibria", ()))
        hint = "; it is in each of .values['equilibria']" if within else suggestion(key, TITLES)
        raise InputError(f"this result has no {key!r}{hint}")

    def _document(self) -> Document:
        from symbolic_pop.analysis.demography.report import document  # it needs this class

        return document(self)
