"""The counterexamples to Theorem 4, drawn."""

from typing import TYPE_CHECKING

from derivations.diagrams import draw_branches
from symbolic_pop import load

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def counterexamples(figure: "Figure") -> None:
    names = {"forward-counterexample": "C94-thm4", "imprimitive-counterexample": "C94-thm4b"}
    for axes, (name, title) in zip(figure.subplots(1, 2), names.items(), strict=True):
        draw_branches(axes, load(name), 0.5, 2, "$n$")
        axes.set_title(title)
