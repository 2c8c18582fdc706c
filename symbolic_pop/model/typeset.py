"""A model's own symbols and equations in LaTeX."""

from typing import TYPE_CHECKING

from symbolic_pop.algebra.display import Compositor, whole
from symbolic_pop.algebra.latex import Notation, as_latex, unambiguous

if TYPE_CHECKING:
    from symbolic_pop.model.model import Model

_LEFT_SIDES = {
    "equations": "%s(t+1)",
    "birth": r"\mathrm{birth}_{%s}",
    "death": r"\mathrm{death}_{%s}",
}


def notation_of(model: "Model") -> Notation:
    """The user's notation, with a mark on names that would look alike, such as x1 and x_1."""
    chosen = tuple((name, p.latex) for name, p in model.parameters.items() if p.latex)
    symbols = [symbol.name for symbol in [*model.states, *model.definitions]]
    return unambiguous([*symbols, *model.parameters, *model.functions], chosen)


def model_for_notebook(model: "Model") -> str:
    """The update equations and definitions, as Jupyter wants LaTeX."""
    notation, steps = notation_of(model), list(model.definitions.items())
    # A model in continuous age has birth and death rates in place of equations.
    pairs = [
        (form % as_latex(state, notation), expr)
        for field, form in _LEFT_SIDES.items()
        for state, expr in zip(model.states, vars(model).get(field, ()), strict=False)
    ]
    exprs = [*model.states, *(expr for _, expr in pairs)]
    display = Compositor(exprs, steps, notation, room=50).equations(pairs, steps)
    return rf"$\displaystyle {whole(display)}$"
