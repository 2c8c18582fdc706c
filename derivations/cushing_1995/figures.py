"""The chapter's three figures, and the secondary bifurcations of section 5.1."""

from typing import TYPE_CHECKING

import numpy as np
import sympy

from derivations.cushing_1995.cannibalism import cannibals
from derivations.cushing_1995.tribolium import C, D, boundary, in_sigma
from derivations.diagrams import draw_branches
from derivations.discrete import orbits_of
from derivations.frame.identities import parse
from symbolic_pop import derive, load, numpy_function

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def directions(figure: "Figure") -> None:
    cases = {r"(a) $\rho > 0$": "1", r"(b) $\rho < 0$": "1/20"}
    for axes, (title, food) in zip(figure.subplots(1, 2), cases.items(), strict=True):
        model = cannibals(zeta=1, R=food, mu="1/2", c="1/2", k=1, s=1, j=1)
        draw_branches(axes, model, 0.8, 1.2, "$r$")
        axes.set(title=title, ylim=(-0.01, 0.2))


def allee_effect(figure: "Figure") -> None:
    left, right = figure.subplots(1, 2)
    model = load("allee").with_values(b=1)  # so that n = f
    w = np.linspace(0, 5, 201)
    f = numpy_function(derive(model, only="n")["n"], model)(w=w)
    left.plot(w, f)
    left.axvline(w[f.argmax()], linestyle=":", color="grey")
    left.set(xlabel="$w$", ylabel="$f(w)$", xlim=(0, 5), ylim=(0, 1.5), title="Figure 2")
    draw_branches(right, model, 0.5, 1.5, "$r$")
    right.axvline(1 / f.max(), linestyle=":", color="grey")
    right.set_title("Figure 3")


def beetles(figure: "Figure") -> None:
    left, right = figure.subplots(1, 2)
    _bounds(left)
    _loop(right)


def _bounds(axes: "Axes") -> None:
    corner = 5 / 3  # sigma_cr at mu = 1/2
    for kind, label, sigma in (
        ("neimark-sacker", "a loop is born", np.linspace(0, corner, 50)),
        ("flip", "a 2-cycle is born", np.linspace(corner, 6, 100)),
    ):
        level = sympy.log(in_sigma(boundary(kind).parameter)).subs({"mu": 0.5, "c_e": 1})
        heights = sympy.lambdify(parse("sigma"), level)(sigma)
        axes.plot(sigma, heights, label=label)
        axes.fill_between(sigma, heights, color="0.92", linewidth=0)
    axes.text(2, 1.5, "stable")
    axes.set(xlabel=r"$\sigma$", ylabel=r"$\log r$", xlim=(0, 6), ylim=(0, 9))
    axes.legend()


def _loop(axes: "Axes") -> None:
    values = {"mu": 0.5, "c_e": 1, "sigma": 0.1}
    b = round(float(in_sigma(boundary("neimark-sacker").parameter).subs(values)) * 0.5 * 1.002, 4)
    model = load("tribolium").with_values(b=b, mu=0.5, c_e=1, c_p=0.1)
    centre = np.array(derive(model).values["equilibria"][0].state, float)
    states = orbits_of(model, start=list(centre + 0.1), steps=20_000, keep=1000).states
    c, d = (float(parse(formula).subs(values)) for formula in (C, D))

    def form(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return c**2 * u**2 + c * d * u * v + v**2

    angle = np.linspace(0, 2 * np.pi, 200)
    radius = np.sqrt(form(*(states - centre).T).mean() / form(np.cos(angle), np.sin(angle)))
    axes.plot(*states.T, ".", markersize=4, label="orbit")
    axes.plot(
        centre[0] + radius * np.cos(angle), centre[1] + radius * np.sin(angle), label="ellipse"
    )
    axes.set(xlabel="$x_1$", ylabel="$x_2$")
    axes.legend(loc="center")
