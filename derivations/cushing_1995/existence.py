"""Section 3: the existence of equilibria."""

import sympy
from sympy import Matrix, eye

from derivations.frame import Finding, claim, judge, notation, step
from derivations.frame.identities import identity, parse, plain
from derivations.onset import rates_of
from derivations.onset_models import RANDOM, leaves_at, on_each, random_germs
from symbolic_pop import Claim, Model, check, derive, load


def _constant_model(fertilities: list[sympy.Expr], T: Matrix) -> Model:
    """One newborn class, with each survival small enough for the columns to sum below 1."""
    F = sympy.zeros(T.rows)
    F[0, :] = Matrix([fertilities])
    most = sympy.Rational(1, max(len(T[:, j].free_symbols) for j in range(T.rows)))
    ranges = {symbol.name: {"range": [0, most]} for symbol in sorted(T.free_symbols, key=str)}
    return Model([f"x{i + 1}" for i in range(T.rows)], F, T, parameters=ranges)


def _dense(size: int) -> tuple[Model, Matrix, Matrix]:
    """The general model of one newborn class at a fixed state, with its F and T."""
    T = Matrix(size, size, lambda i, j: parse(f"t{i + 1}{j + 1}"))
    model = _constant_model([parse(f"f{j + 1}") for j in range(size)], T)
    return model, rates_of(model)[0], T


def _expected_times(T: Matrix) -> Matrix:
    return (eye(T.rows) - T).adjugate() / (eye(T.rows) - T).det(method="berkowitz")


@claim("C95-E", "Section 3", "`E` is introduced as `I - T`.")
def inverse() -> Finding:
    return notation(
        "`E` is the inverse of `I - T`, as the next display and all later uses have it."
    )


@claim(
    "C95-A1",
    "Sections 3 and 5",
    "A1, with `W > 0`, holds whenever newborns of a single class can reach a fertile one, and in "
    "each application. Condition (3) asks for column sums of `T` below 1.",
)
def assumption_1(left_vector: str = "> 0", column_sums: str = "< 1") -> Finding:
    models = [load(name) for name in ("allee", "tribolium", "cannibalism", "two-adult-sizes")]
    origin = {"x1": 0, "x2": 0, "x3": 0}
    sums = [sympy.Add(*rates_of(model)[1][:, 0]).subs(origin) for model in models[1:]]
    return judge(
        step(
            "The juveniles' entry of `W` is so in the models of sections 5.1 to 5.4",
            [check(model, f"W0[0] {left_vector}")[0] for model in models],
        ),
        step(
            "So is the juveniles' column sum at the origin in sections 5.1, 5.2 and 5.4",
            all(parse(f"total {column_sums}", total=total) for total in sums),
            "proved",
            {"column sums": sums},
        ),
        support=[
            step(
                "In all four models that entry of `W` is 0, for all parameters",
                [check(model, "W0[0] == 0")[0] for model in models],
            )
        ],
        correct=(
            "`W` is proportional to the row of fertilities, so a sterile class gives it a zero. "
            "Ask for `W >= 0`, column sums of at most 1 and an invertible `I - T`, as the 1994 "
            "paper does. The applications' conclusions are unaffected."
        ),
    )


@claim(
    "C95-thm1",
    "Theorem 1",
    "Under A1 a global continuum of equilibria leaves the origin at `r = 1`, and starts positive.",
)
def theorem_1(onset: str = "1") -> Finding:
    return judge(
        on_each(
            f"Continuation finds a positive branch that starts there in {RANDOM}",
            random_germs(),
            lambda germ: leaves_at(germ, parse(onset)),
        ),
        support=[
            on_each(
                "Those models meet A1: `Q` is positive, and `Q V = V`",
                random_germs(),
                lambda germ: min(germ.value("Q")) > 0 and germ.value("Q*V") == germ.V,
            )
        ],
        cited="Rabinowitz (1971), for the continuum and its alternative.",
        note=(
            "We have not decided the aside that a second point where the continuum meets the "
            "origin has odd geometric multiplicity."
        ),
    )


@claim(
    "C95-thm2",
    "Theorem 2",
    "If newborns enter one class and this entry of `T` is positive for `i < m`, they can reach "
    "every class, and the continuum is unbounded and positive.",
)
def theorem_2(entry: str = "(i - 1, i)") -> Finding:
    def times(place: str, size: int) -> Matrix:
        places = [parse(place, i=i) for i in range(1, size)]
        T = Matrix(size, size, lambda i, j: parse(f"t{j + 1}") if (i + 1, j + 1) in places else 0)
        return _expected_times(T)[:, 0]

    def reached(place: str, size: int) -> bool:
        return all(time != 0 for time in times(place, size))

    _, F, T = _dense(3)
    E, x = _expected_times(T), Matrix(sympy.symbols("x1:4"))
    return judge(
        step(
            "With 3 classes and no other transition, a newborn spends time in each",
            reached(entry, 3),
            "proved",
            {"expected times": list(times(entry, 3))},
        ),
        support=[
            step(
                "With the entry `(i + 1, i)` it does, for 2 to 5 classes",
                all(reached("(i + 1, i)", size) for size in range(2, 6)),
                "proved",
            ),
            identity(
                "With 3 classes, `E F x` is the first column of `E` times the births, so an "
                "equilibrium with one empty class is empty",
                (E * F * x, E[:, 0] * (F * x)[0]),
            ),
        ],
        slip=True,
        correct=(
            "The entry is `(i + 1, i)`, as in the paragraph before the theorem. In that paragraph "
            "the sum for `x_i` also lacks its factor `x_j`."
        ),
        cited="Theorem 1, for the continuum.",
        scan="A plus sign may have been read as a minus.",
    )


@claim(
    "C95-eq7",
    "Equation (7)",
    "With one newborn class `r` is a trace, and `r n(X) = 1` at every nontrivial equilibrium. So "
    "if `n` tends to 0, the continuum reaches arbitrarily large `r`.",
)
def equation_7(r: str = "trace(E*F)", invariant: str = "1") -> Finding:
    traces = [
        (plain(derive(model, only="n0")["n0"]), parse(r, E=_expected_times(T), F=F))
        for model, F, T in map(_dense, (2, 3))
    ]
    applications = ("tribolium", "cannibalism", "allee", "two-adult-sizes")
    replaced = Claim(f"n == {invariant}", at="equilibrium")
    return judge(
        identity("That is `r` for any rates, with 2 or 3 classes", *traces),
        step(
            "The invariant holds in the catalogue's models of sections 5.1 to 5.4",
            [check(name, replaced)[0] for name in applications],
        ),
        step(
            "In section 5.1, where `n` tends to 0, every `r > 1` has an equilibrium",
            check("tribolium", Claim("exists", assume="n0 > 1")),
        ),
    )


def _leslie(size: int) -> tuple[Model, Matrix]:
    T = Matrix(size, size, lambda i, j: parse(f"p{i + 1}") if i == j + 1 else 0)
    T[-1, -1] = parse(f"p{size + 1}")
    return _constant_model([parse(f"n{j + 1}") for j in range(size)], T), T


def _leslie_n(size: int) -> sympy.Expr:
    terms = [
        parse(f"n{i}") * sympy.prod(parse(f"p{j}") for j in range(2, i + 1))
        for i in range(1, size + 1)
    ]
    return sum(terms[:-1]) + terms[-1] / (1 - parse(f"p{size + 1}"))


@claim(
    "C95-leslie-n",
    "Section 3",
    "For a Leslie matrix, here of 4 classes, `n` is as follows, and these columns of `E` are `V`.",
)
def leslie_n(
    n: str = "n1 + (n2 + n3)*p2*p3 + n4/(1 - p2*p3*p4)", columns: tuple[int, ...] = (1, 2, 3, 4)
) -> Finding:
    model, T = _leslie(4)
    E, V = _expected_times(T), plain(derive(model, only="V0")["V0"])
    return judge(
        step("That is the net reproductive number", check(model, f"n0 == {n}")),
        identity("Those columns are `V`", *((E[:, j - 1], V) for j in columns)),
        support=[
            step(
                "The corrected `n` holds for 2 to 6 classes",
                [check(_leslie(m)[0], f"n0 == {_leslie_n(m)}")[0] for m in range(2, 7)],
            ),
            identity("The first column of `E` is `V`", (E[:, 0], V)),
        ],
        slip=True,
        correct=(
            "`n` is the sum of `n_i p_2 ... p_i`, with the last term divided by `1 - p_(m+1)`; "
            f"here `{_leslie_n(4)}`. Only the first column of `E` is `V`."
        ),
        scan="The upper limit `m - 1` of the inner product may be a misread `i`.",
    )


@claim(
    "C95-leslie-spectrum",
    "Section 3",
    "By Theorem 2, nonlinear Leslie models have positive equilibria for an unbounded range of `r`.",
)
def leslie_spectrum(spectrum: str = "r > 1") -> Finding:
    model = Model(["x1", "x2"], [[0, "r*(2 + x2)/(1 + x2)"], [0, 0]], [[0, 0], ["1/2", 0]])
    exact = [
        Claim("n0 == r"),
        Claim("w_star > 0", assume="1 < r < 2"),
        Claim("no equilibrium", assume="r >= 2"),
    ]
    return judge(
        step(
            "With `N[1,2] = (2 + x2)/(1 + x2)` and `T[2,1] = 1/2`, each such `r` has one",
            check(model, Claim("exists", assume=spectrum)),
        ),
        support=[step("That model has one for `1 < r < 2`, and none beyond", check(model, exact))],
        correct=(
            "Theorem 2 makes the continuum unbounded, which it can be in `X` alone. Assume also "
            "that `n` tends to 0."
        ),
        note="The preceding paragraph makes that assumption. If it carries over, the claim holds.",
    )
