"""Verified closed forms for structured population models.

The names in ``__all__`` are the public interface; the modules behind them are private. Each
loads on first use, so that the command line starts without sympy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symbolic_pop.algebra.formula import Formula as Formula
    from symbolic_pop.analysis.derivation import Bifurcation as Bifurcation
    from symbolic_pop.analysis.derivation import Derivation as Derivation
    from symbolic_pop.analysis.derive import derive as derive
    from symbolic_pop.errors import InputError as InputError
    from symbolic_pop.errors import SelfCheckError as SelfCheckError
    from symbolic_pop.errors import SymbolicPopError as SymbolicPopError
    from symbolic_pop.errors import UndecidedError as UndecidedError
    from symbolic_pop.model.builders import leslie as leslie
    from symbolic_pop.model.builders import usher as usher
    from symbolic_pop.model.declarations import Parameter as Parameter
    from symbolic_pop.model.model import Model as Model
    from symbolic_pop.model.modelfile import catalogue as catalogue
    from symbolic_pop.model.modelfile import load as load
    from symbolic_pop.model.modelfile import loads as loads
    from symbolic_pop.numeric.equilibria import Equilibrium as Equilibrium
    from symbolic_pop.numeric.functions import mpmath_function as mpmath_function
    from symbolic_pop.numeric.functions import numpy_function as numpy_function
    from symbolic_pop.theory.hypotheses import Hypothesis as Hypothesis
    from symbolic_pop.theory.hypotheses import Theorem as Theorem

__version__ = "0.1.0"

_HOMES = {
    "Bifurcation": "analysis.derivation",
    "Derivation": "analysis.derivation",
    "Equilibrium": "numeric.equilibria",
    "Formula": "algebra.formula",
    "Hypothesis": "theory.hypotheses",
    "InputError": "errors",
    "Model": "model.model",
    "Parameter": "model.declarations",
    "SelfCheckError": "errors",
    "SymbolicPopError": "errors",
    "Theorem": "theory.hypotheses",
    "UndecidedError": "errors",
    "catalogue": "model.modelfile",
    "derive": "analysis.derive",
    "leslie": "model.builders",
    "load": "model.modelfile",
    "loads": "model.modelfile",
    "mpmath_function": "numeric.functions",
    "numpy_function": "numeric.functions",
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
