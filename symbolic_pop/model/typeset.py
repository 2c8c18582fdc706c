"""A model's own symbols and equations in LaTeX."""

from typing import TYPE_CHECKING

from symbolic_pop.algebra.display import Compositor, whole
from symbolic_pop.algebra.latex import Notation, unambiguous

if TYPE_CHECKING:
    from symbolic_pop.model.model import Model


def notation_of(model: "Model") -> Notation:
    """The user's notation, with a mark on names that would look alike, such as x1 and x_1."""
    chosen = tuple((name, p.latex) for name, p in model.parameters.items() if p.latex)
    symbols = [symbol.name for symbol in [*model.states, *model.definitions]]
    return unambiguous([*symbols, *model.parameters, *model.functions], chosen)


def model_for_notebook(model: "Model") -> str:
    """The update equations and definitions, as Jupyter wants LaTeX."""
    steps = list(model.definitions.items())
    compositor = Compositor([*model.states, *model.equations], steps, notation_of(model), room=50)
    lefts = [f"{compositor.latex(state)}(t+1)" for state in model.states]
    display = compositor.equations(list(zip(lefts, model.equations, strict=True)), steps)
    return rf"$\displaystyle {whole(display)}$"
