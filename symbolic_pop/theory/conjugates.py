"""Roots of quadratics in the form that keeps its digits in floating point."""

import sympy
from sympy import Expr, S

from symbolic_pop.algebra.signs import Signs
from symbolic_pop.algebra.steps import Steps, transform
from symbolic_pop.algebra.tidy import tidy

_LONGEST = 300


def without_cancellation(root: Expr, steps: Steps, signs: Signs) -> Expr:
    """The same number, with a + b as (a² - b²)/(a - b) where b is a square root of the other sign.

    The leading terms of a² - b² cancel exactly here, and so not in doubles later.
    """

    def rationalised(node: Expr) -> Expr:
        surds = [term for term in sympy.Add.make_args(node) if _is_surd(term)]
        if not node.is_Add or len(surds) != 1:
            return node
        a, b = node - surds[0], surds[0]
        product = tidy(a**2 - b**2, signs)
        return sympy.Piecewise((product / (a - b), a * b < 0), (node, True))

    unfolded = steps.unfold(root, _LONGEST)
    if unfolded is None or not any(map(_is_surd, unfolded.atoms(sympy.Pow))):
        return root
    return transform(unfolded, {}, rationalised)


def _is_surd(term: Expr) -> bool:
    return any(f.is_Pow and f.exp == S.Half for f in sympy.Mul.make_args(term))
