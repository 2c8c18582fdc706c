"""Verified closed forms for structured population models.

The names in ``__all__`` are the public interface; the modules behind them are private. Each
loads on first use, so that the command line starts without sympy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symbolic_pop.algebra.formula import Formula as Formula
    from symbolic_pop.analysis.age.orbit import AgeOrbits as AgeOrbits
    from symbolic_pop.analysis.age.orbit import Trajectory as Trajectory
    from symbolic_pop.analysis.age.stability import AgeEquilibrium as AgeEquilibrium
    from symbolic_pop.analysis.branch import branch as branch
    from symbolic_pop.analysis.branch_result import BifurcationCurve as BifurcationCurve
    from symbolic_pop.analysis.branch_result import Branch as Branch
    from symbolic_pop.analysis.branch_result import Continuation as Continuation
    from symbolic_pop.analysis.claims.check import check as check
    from symbolic_pop.analysis.claims.verdicts import Verdict as Verdict
    from symbolic_pop.analysis.claims.verdicts import Verdicts as Verdicts
    from symbolic_pop.analysis.community.invade import invade as invade
    from symbolic_pop.analysis.community.mutant import mutant_invasion as mutant_invasion
    from symbolic_pop.analysis.community.mutant_records import MutantInvasion as MutantInvasion
    from symbolic_pop.analysis.community.mutant_records import Selection as Selection
    from symbolic_pop.analysis.community.mutant_records import SingularStrategy as SingularStrategy
    from symbolic_pop.analysis.community.records import ClosedInvasion as ClosedInvasion
    from symbolic_pop.analysis.community.records import CoexistenceBranch as CoexistenceBranch
    from symbolic_pop.analysis.community.records import Invasion as Invasion
    from symbolic_pop.analysis.community.records import Outcome as Outcome
    from symbolic_pop.analysis.community.records import Resident as Resident
    from symbolic_pop.analysis.demography.analyse import demography as demography
    from symbolic_pop.analysis.demography.result import Demography as Demography
    from symbolic_pop.analysis.derivation import Bifurcation as Bifurcation
    from symbolic_pop.analysis.derivation import Derivation as Derivation
    from symbolic_pop.analysis.derive import derive as derive
    from symbolic_pop.analysis.generate_code import Code as Code
    from symbolic_pop.analysis.generate_code import generate_code as generate_code
    from symbolic_pop.analysis.orbit import orbit as orbit
    from symbolic_pop.analysis.orbits import Orbits as Orbits
    from symbolic_pop.analysis.region_records import Boundary as Boundary
    from symbolic_pop.analysis.region_records import Region as Region
    from symbolic_pop.analysis.region_records import StabilityRegions as StabilityRegions
    from symbolic_pop.analysis.region_records import SynchronousCycle as SynchronousCycle
    from symbolic_pop.analysis.regions import stability_regions as stability_regions
    from symbolic_pop.analysis.stability_grid import StabilityMap as StabilityMap
    from symbolic_pop.analysis.stability_map import stability_map as stability_map
    from symbolic_pop.errors import InputError as InputError
    from symbolic_pop.errors import SelfCheckError as SelfCheckError
    from symbolic_pop.errors import SymbolicPopError as SymbolicPopError
    from symbolic_pop.errors import UndecidedError as UndecidedError
    from symbolic_pop.model.age.leslie import discretise as discretise
    from symbolic_pop.model.age.model import AgeModel as AgeModel
    from symbolic_pop.model.builders import leslie as leslie
    from symbolic_pop.model.builders import usher as usher
    from symbolic_pop.model.cautions import InputWarning as InputWarning
    from symbolic_pop.model.claims.claim import Claim as Claim
    from symbolic_pop.model.declarations import Parameter as Parameter
    from symbolic_pop.model.joining import community as community
    from symbolic_pop.model.model import Model as Model
    from symbolic_pop.model.modelfile import catalogue as catalogue
    from symbolic_pop.model.modelfile import load as load
    from symbolic_pop.model.modelfile import loads as loads
    from symbolic_pop.numeric.continuation.bifurcations import BifurcationPoint as BifurcationPoint
    from symbolic_pop.numeric.equilibria import Equilibrium as Equilibrium
    from symbolic_pop.numeric.functions import mpmath_function as mpmath_function
    from symbolic_pop.numeric.functions import numpy_function as numpy_function
    from symbolic_pop.theory.hypotheses import Hypothesis as Hypothesis
    from symbolic_pop.theory.hypotheses import Theorem as Theorem

__version__ = "0.1.0"

_HOMES = {
    "AgeEquilibrium": "analysis.age.stability",
    "AgeModel": "model.age.model",
    "AgeOrbits": "analysis.age.orbit",
    "Bifurcation": "analysis.derivation",
    "BifurcationCurve": "analysis.branch_result",
    "BifurcationPoint": "numeric.continuation.bifurcations",
    "Boundary": "analysis.region_records",
    "Branch": "analysis.branch_result",
    "Claim": "model.claims.claim",
    "ClosedInvasion": "analysis.community.records",
    "Code": "analysis.generate_code",
    "CoexistenceBranch": "analysis.community.records",
    "Continuation": "analysis.branch_result",
    "Demography": "analysis.demography.result",
    "Derivation": "analysis.derivation",
    "Equilibrium": "numeric.equilibria",
    "Formula": "algebra.formula",
    "Hypothesis": "theory.hypotheses",
    "InputError": "errors",
    "InputWarning": "model.cautions",
    "Invasion": "analysis.community.records",
    "Model": "model.model",
    "MutantInvasion": "analysis.community.mutant_records",
    "Orbits": "analysis.orbits",
    "Outcome": "analysis.community.records",
    "Parameter": "model.declarations",
    "Region": "analysis.region_records",
    "Resident": "analysis.community.records",
    "Selection": "analysis.community.mutant_records",
    "SelfCheckError": "errors",
    "SingularStrategy": "analysis.community.mutant_records",
    "StabilityMap": "analysis.stability_grid",
    "StabilityRegions": "analysis.region_records",
    "SymbolicPopError": "errors",
    "SynchronousCycle": "analysis.region_records",
    "Theorem": "theory.hypotheses",
    "Trajectory": "analysis.age.orbit",
    "UndecidedError": "errors",
    "Verdict": "analysis.claims.verdicts",
    "Verdicts": "analysis.claims.verdicts",
    "branch": "analysis.branch",
    "catalogue": "model.modelfile",
    "check": "analysis.claims.check",
    "community": "model.joining",
    "demography": "analysis.demography.analyse",
    "derive": "analysis.derive",
    "discretise": "model.age.leslie",
    "generate_code": "analysis.generate_code",
    "invade": "analysis.community.invade",
    "leslie": "model.builders",
    "load": "model.modelfile",
    "loads": "model.modelfile",
    "mpmath_function": "numeric.functions",
    "mutant_invasion": "analysis.community.mutant",
    "numpy_function": "numeric.functions",
    "orbit": "analysis.orbit",
    "stability_map": "analysis.stability_map",
    "stability_regions": "analysis.regions",
    "usher": "model.builders",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*_HOMES, "__version__"]
