"""Names, the user's notation, and that a typeset formula still has the formula's value."""

import re

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_pop import Formula, InputError, Model, derive
from symbolic_pop.algebra.display import STANDARD_WIDTH, Compositor, aligned_lines
from symbolic_pop.algebra.latex import as_latex, name_as_latex
from symbolic_pop.algebra.latex_symbols import check_symbol
from symbolic_pop.algebra.latex_width import width

a, b, c, w = sympy.symbols("a b c w")


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("mu_l", r"\mu_{l}"),
        ("c_ea", "c_{ea}"),
        ("r_max", r"r_{\mathrm{max}}"),
        ("μ", r"\mu"),
        ("x12", "x_{12}"),
        ("lambda0", r"\lambda_{0}"),
        ("p_1_2", "p_{1,2}"),
        ("birth_rate", r"\mathrm{birth\_rate}"),
        ("E", "E"),
        (r"\mu_l", r"\mu_l"),
        ("x_{1}", "x_{1}"),
        ("a b%", r"\mathrm{a\ b\%}"),
        (r"\input{x}", r"\mathrm{{\backslash}input\{x\}}"),
    ],
)
def test_names(name, latex):
    assert name_as_latex(name) == latex


@pytest.mark.parametrize(
    "latex",
    [
        r"\mu_\ell",
        r"\hat{q}_{i,j}^*",
        r"\mathcal R_0",
        r"r_\text{max}",
        "f''_1",
        r"\bar\beta^{(2)}",
    ],
)
def test_a_symbol_is_accepted_and_used(latex):
    check_symbol(latex)
    assert as_latex(a, (("a", latex),)) == latex


@pytest.mark.parametrize(
    "latex",
    [
        *(r"\input{notes}", r"\def\x{}", r"\href{u}{v}", r"\text{\input x}", "^^5cinput", "a$b"),
        *("a%", "a&b", r"a\\b", "a+b", "a}", "{a", "a_1_2", "a^1'", "_1", "a_", r"\hat", "\beta"),
        *(r"a_\hat b", "<b>", "{}", "x" * 200),
    ],
)
def test_anything_else_is_refused_and_never_printed(latex):
    with pytest.raises(InputError, match="give one symbol"):
        check_symbol(latex)
    assert as_latex(a, (("a", latex),)) == "a"


@pytest.mark.parametrize(
    ("expr", "latex"),
    [
        (a * b / (1 - c), r"\frac{a b}{1 - c}"),
        (-a * (1 - c) * sympy.exp(-b * w), r"-a (1 - c)\,\mathrm{e}^{-b w}"),
        (sympy.exp(a / b), r"\exp\left(\frac{a}{b}\right)"),
        (2 * 3**a, r"2 \cdot 3^{a}"),
        (sympy.Symbol("x^*") ** 2, "(x^*)^{2}"),
        (sympy.Symbol("rate") * a, r"a\,\mathrm{rate}"),
    ],
)
def test_expressions(expr, latex):
    assert as_latex(expr) == latex


def test_a_formula_brings_its_steps():
    formula = Formula(a / (1 + w), ((w, b + c),))
    assert formula.latex("R_0") == r"R_{0} = \frac{a}{1 + w}, \quad \text{where } w = b + c"
    assert formula._repr_latex_().startswith(r"$\displaystyle \frac{a}{1 + w}, ")


def test_names_that_would_look_alike_are_told_apart():
    mine, step = sympy.symbols("k_1 k1")
    latex = Formula(mine * step, ((step, a + b),)).latex()
    assert latex.endswith(r"\text{where } \widetilde{k_{1}} = a + b")


def test_a_matrix_is_typeset_whole():
    jacobian = derive("lpa", only="jacobian")["jacobian"]
    assert jacobian.latex("J").startswith(r"J = \begin{pmatrix}")
    assert jacobian[1][0].latex() in jacobian._repr_latex_()


def value_of(latex, values):
    """Read our LaTeX as a person would, sharing nothing with the printer."""
    text = re.sub(r"\\left|\\right|\\,|\\quad \{\}", " ", latex).replace(r"\cdot", " ")
    text = re.sub(r"([a-z])_\{(\d+)\}", r" \1\2 ", text).replace(r"\mathrm{e}", " E ")
    tokens = re.findall(r"\\[a-z]+|\w+|\S", text)[::-1]

    def atom():
        token = tokens.pop()
        if token in "({":
            found = total()
            tokens.pop()
            return found
        calls = {r"\exp": sympy.exp, r"\ln": sympy.log, r"\sqrt": sympy.sqrt}
        if token in calls:
            return calls[token](atom())
        if token == r"\frac":
            return atom() / atom()
        return sympy.E if token == "E" else values(token) if token[0].isalpha() else sympy.S(token)

    def total():
        found = 0
        while tokens and tokens[-1] not in ")}":
            term = sympy.S(tokens.pop() + "1") if tokens[-1] in "+-" else sympy.S.One
            while tokens and tokens[-1] not in "+-)}":
                factor = atom()
                term *= factor ** (tokens.pop() and atom()) if tokens[-1:] == ["^"] else factor
            found += term
        return found

    return total()


SYMBOLS = sympy.symbols("p1:30 u1 u2")
LEAVES = st.sampled_from([*SYMBOLS, sympy.Rational(3, 7), sympy.Integer(12)])
TREES = st.recursive(
    LEAVES,
    lambda parts: st.one_of(
        st.lists(parts, min_size=2, max_size=12).map(lambda terms: sympy.Add(*terms)),
        st.lists(parts, min_size=2, max_size=12).map(lambda factors: sympy.Mul(*factors)),
        st.tuples(parts, parts).map(lambda pair: pair[0] / (5 + (1 - pair[1]) ** 2)),
        parts.map(lambda part: sympy.exp(-part / (1 + part))),
        parts.map(lambda part: sympy.sqrt(part) * sympy.log(1 + part)),
    ),
    max_leaves=60,
)


@pytest.mark.slow
@settings(max_examples=40)
@given(st.lists(TREES, min_size=3, max_size=3))
def test_a_broken_formula_fits_and_keeps_its_value(trees):
    expr = trees[0] * sympy.Mul(*SYMBOLS) / sympy.Add(*SYMBOLS) - trees[1] * (1 - trees[2])
    display = Compositor([expr], [], ()).equations([("y", expr)])
    definitions = {}
    for row in [*display.rows, *display.where]:
        assert all(width(x + y) <= STANDARD_WIDTH for x, y in aligned_lines([row]))
        for equation in f"{row.left} = {' '.join(row.lines)}".split(r", \qquad "):
            name, right = equation.split(" = ")
            definitions[re.sub(r"\W|_", "", name)] = right
    point = {s: sympy.Float(f"{0.9 + k / 97}", 60) for k, s in enumerate(SYMBOLS)}
    assert not definitions.keys() & {s.name for s in SYMBOLS}

    def values(name):
        if name in definitions:
            return value_of(definitions[name], values)
        return point[sympy.Symbol(name)]

    assert abs(sympy.N(values("y") / expr.xreplace(point), 50) - 1) < 1e-30


def test_a_part_of_an_integrand_shows_its_variable():
    polynomial = sum(p * a**k for k, p in enumerate(SYMBOLS[:20]))
    latex = Formula(sympy.Integral(polynomial * sympy.exp(-c * a), (a, 0, sympy.oo))).latex()
    assert (
        r"\int_{0}^{\infty} \mathrm{e}^{-a c} u_{1}(a)" in latex
        and "u_{1}(a) = p_{1} + a p_{2}" in latex
    )


def test_a_typed_decimal_stays_a_decimal():
    model = Model(["x"], equations={"x": "0.966*x - 12.05 + x^2/2 + x^3/3"})
    terms = {Formula(term).latex() for term in model.equations[0].args}
    assert terms == {"0.966 x", "-12.05", r"\frac{x^{2}}{2}", r"\frac{x^{3}}{3}"}
