"""Section 7.1: Barclay's host and parasitoid."""

from functools import cache
from typing import Any, NamedTuple

import sympy
from sympy import Matrix

from derivations.discrete import invasion_by
from derivations.frame import Finding, claim, judge, step
from derivations.frame.identities import identity, parse, plain
from symbolic_pop import Claim, Invasion, Model, check


class Ages(NamedTuple):
    """Larval ages of the host, the one that is attacked, and adult ages of the parasitoid."""

    m: int
    a: int
    w: int

    def read(self, formula: str, **others: Any) -> Any:
        """A printed formula for these ages."""
        S = sum(parse("s") ** j for j in range(self.w))
        return parse(formula, **self._asdict(), S=S, L=parse(f"log(f*p**{self.m})"), **others)


SIZES = (Ages(1, 1, 1), Ages(2, 1, 2), Ages(3, 2, 3))
_SCOPE = "for `(m, a, w)` = " + ", ".join(str(tuple(ages)) for ages in SIZES)
_X0 = "L*p**(i - 1)/(g*p**m)"


def _hosts(ages: Ages, crowding: int, escape: str = "1") -> tuple[dict[str, str], dict[str, str]]:
    """Births, which the class `crowding` depresses, and survivors."""
    survivors = {
        f"x{i + 1}": f"p*x{i}*{escape if i == ages.a else 1}" for i in range(1, ages.m + 1)
    }
    return {"x1": f"f*x{ages.m + 1}*exp(-g*x{crowding})"}, survivors


def _host_model(ages: Ages, crowding: int) -> Model:
    births, survivors = _hosts(ages, crowding)
    fraction = {"p": {"range": [0, 1]}}
    return Model([*births, *survivors], births=births, survivors=survivors, parameters=fraction)


@cache
def _invasion(ages: Ages) -> Invasion:
    wasps = [f"y{j + 1}" for j in range(ages.w)]
    births, survivors = _hosts(ages, ages.m + 1, "exp(-q*P)")
    hosts = [*births, *survivors]
    model = Model(
        hosts + wasps,
        births={**births, "y1": f"K*x{ages.a}*(1 - exp(-q*P))"},
        survivors={**survivors, **{wasps[j]: f"s*{wasps[j - 1]}" for j in range(1, ages.w)}},
        definitions={"P": " + ".join(wasps)},
        parameters={name: {"range": [0, 1]} for name in ("p", "K", "s")[: 2 + (ages.w > 1)]},
        species={"host": hosts, "parasitoid": wasps},
    )
    # The formulas stay symbolic; the values show the verifier where the hosts persist.
    return invasion_by("parasitoid", model.with_values(f=16, p="1/2"))


def _resting(ages: Ages, formula: str = _X0) -> dict[sympy.Symbol, sympy.Expr]:
    return {parse(f"x{i}"): ages.read(formula, i=i) for i in range(1, ages.m + 2)}


def _update(ages: Ages, crowding: int) -> Matrix:
    return plain(Matrix(_host_model(ages, crowding).equations))


@claim(
    "C95-7.1a",
    "Section 7.1",
    "Alone, the hosts rest at `x_i`. The eigenvalues there are the `(m + 1)`-th roots of `power`, "
    "so H3 holds exactly for `1 < f p^m < e^2`.",
)
def hosts_alone(x_i: str = _X0, power: str = "1 - L", limit: str = "exp(2)") -> Finding:
    states, polynomials, z = [], [], parse("z")
    for ages in SIZES:
        rest = _resting(ages, x_i)
        states.append((plain(_invasion(ages)["x_star"][0])[: ages.m + 1], list(rest.values())))
        J = _update(ages, ages.m + 1).jacobian(list(rest)).xreplace(_resting(ages))
        characteristic = (z * sympy.eye(ages.m + 1) - J).det(method="berkowitz")
        polynomials.append((characteristic, z ** (ages.m + 1) - ages.read(power)))
    bounds = [
        Claim("stable", assume=f"1 < n0 < {limit}"),
        Claim("unstable", assume=f"n0 > {limit}"),
    ]
    return judge(
        identity(f"That is the equilibrium {_SCOPE}", *states),
        identity("Those are its eigenvalues", *polynomials),
        step(
            "For `m = 1` and 2 it is stable in that range, and unstable above",
            [v for ages in SIZES[:2] for v in check(_host_model(ages, ages.m + 1), bounds)],
        ),
        note="We use the fertility as corrected in C95-7.1b.",
    )


@claim(
    "C95-7.1b",
    "Section 7.1",
    "The hosts' fertility is `f exp(-g x)`, where `x` is the class with this index.",
)
def host_fertility(index: str = "m") -> Finding:
    def residuals(formula: str) -> list[tuple[Matrix, list[sympy.Expr]]]:
        return [
            (_update(ages, ages.read(formula)).xreplace(_resting(ages)), [*_resting(ages).values()])
            for ages in SIZES
        ]

    values = {"f": 16, "p": sympy.Rational(1, 2), "g": 1}
    return judge(
        identity(
            "The chapter's equilibrium then stays at rest, for `m` = 1, 2, 3",
            *residuals(index),
            at=values,
        ),
        support=[identity("With the index `m + 1` it does", *residuals("m + 1"))],
        slip=True,
        correct=(
            "The index is `m + 1`, that of the adults. In the list of parameters `p` is called "
            "mortality, and is survival."
        ),
        scan="The end of a subscript may have been lost.",
    )


@claim(
    "C95-7.1c",
    "Section 7.1",
    "The parasitoid has this `r`, `V` and `W`. `N + T` has this characteristic polynomial, whose "
    "slope at 1 is `(1 + 2 s + ... + w s^(w-1))/S`, and H4 holds.",
)
def invasion_number(
    r: str = "q*S*K*x_a",
    V_j: str = "s**(j - 1)/S",
    W_j: str = "1",
    coefficient_j: str = "-s**(j - 1)/S",
) -> Finding:
    numbers, vectors, polynomials, squares, z = [], [], [], [], parse("z")
    for ages in SIZES:
        found, S, classes = _invasion(ages), ages.read("S"), range(1, ages.w + 1)
        numbers.append((plain(found["n"]), ages.read(r, x_a=parse(f"x{ages.a}"))))
        vectors.append((plain(found["V"]) / S, [ages.read(V_j, j=j) for j in classes]))
        vectors.append((plain(found["W"]) * S, [ages.read(W_j, j=j) for j in classes]))
        A = Matrix(ages.w, ages.w, lambda i, j: parse("s") if i == j + 1 else 0)
        A[0, :] = sympy.ones(1, ages.w) / S
        printed = z**ages.w + sum(
            ages.read(coefficient_j, j=j) * z ** (ages.w - j) for j in classes
        )
        slope = sum(j * parse("s") ** (j - 1) for j in classes) / S
        polynomials.append(((z * sympy.eye(ages.w) - A).det(method="berkowitz"), printed))
        polynomials.append((printed.diff(z).subs(z, 1), slope))
        squares += list((A**ages.w).subs("s", sympy.Symbol("s", positive=True)))
    return judge(
        identity(f"`r`, `V` and `W` are the derived ones {_SCOPE}", *numbers, *vectors),
        identity("`coefficient_j` is that of `z^(w - j)`, and the slope is right", *polynomials),
        step(
            "`(N + T)^w` is positive, which gives H4",
            all(x.is_positive for x in squares) or None,
            "proved",
        ),
    )


@claim("C95-7.1d", "Section 7.1", "`rho` is as follows, and so is positive under H3.")
def direction(rho: str = "q**2*S**2*K*p**(a - m - 1)*(2 - L)/2") -> Finding:
    true = "q*(2 - L)/(2*L)"

    def beside_derived(formula: str) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """At r = 1, which fixes K. The chapter's V is ours divided by S."""
        return [
            (
                ages.read(formula, K=parse("K") / plain(_invasion(ages)["n_star"][0])),
                plain(_invasion(ages)["rho_star"][0]) / ages.read("S"),
            )
            for ages in SIZES
        ]

    values = {"f": 8, "p": sympy.Rational(1, 2), "g": 2, "q": 1}
    positive = Claim("q*(2 - L)/(2*L) > 0", parameters={"L": {"range": [0, 2]}})
    return judge(
        identity(
            f"At `r = 1` it is `rho` for the stated `V`, {_SCOPE}", *beside_derived(rho), at=values
        ),
        support=[
            identity("The correction holds for the same ages", *beside_derived(true)),
            identity(
                "The print is `g S` times that",
                *beside_derived("q**2*S*K*p**(a - m - 1)*(2 - L)/(2*g)"),
            ),
            step("It is positive for `0 < L < 2`", check("host-parasitoid", positive)),
        ],
        slip=True,
        correct=f"`rho = {true}`. Only the scale differs, so stable coexistence follows as stated.",
    )


@claim(
    "C95-7.1e",
    "Section 7.1",
    "To first order in `eps`, adult hosts rise with the age of attack at this rate, so they are "
    "fewest at `a = 1`.",
)
def age_of_attack(rate: str = "-S*q*log(p)*eps/g") -> Finding:
    z, L = parse("z"), parse("L")
    # With z = q P, an equilibrium has adults = (L - z)/g and r = level(z).
    adults, level = parse("(L - z)/g"), parse("z/((exp(z) - 1)*(1 - z/L))")
    first_order = sympy.series(level, z, 0, 2).removeO().coeff(z)
    readings = {"r or eps": 0, "the vital rates": adults.diff(z) * parse("log(p)") / first_order}
    matches = [identity("", (parse(rate), value)).holds for value in readings.values()]
    ages = SIZES[1]
    on_branch = [
        Claim(f"x3 == {adults}", definitions={"z": "q*P", "L": "log(f*p**2)"}, at="equilibrium"),
        Claim(
            f"q*(1 + s)*K*L/(g*p**2) == {level}",
            definitions={"z": "q*P", "L": "log(f*p**2)"},
            at="equilibrium",
        ),
    ]
    growth = sympy.log(level).diff(z)
    samples = [(k / 10 * top / 5, top / 5) for k in range(1, 10) for top in range(1, 11)]
    return judge(
        step(
            "It is the rate when `r` or `eps` is held fixed, which gives 0, or else when the vital "
            "rates are, which gives `-2 L log(p)/(g (2 - L))`. "
            "If neither, something else may be meant",
            any(matches) or None,
            "proved",
        ),
        support=[
            step(
                f"With `z = q P`, an equilibrium has `{adults}` adults and `r = {level}`, "
                f"for `(m, a, w)` = {tuple(ages)}",
                check(_invasion(ages).model, on_branch),
            ),
            identity(
                "At fixed vital rates `r` is proportional to `p^a`, which gives the second rate",
                (readings["the vital rates"], parse("-2*L*log(p)/(g*(2 - L))")),
            ),
            step(
                f"`r` rises with `z` at {len(samples)} points with `z < L <= 2`, so adult hosts "
                "are indeed fewest at `a = 1`",
                all(growth.xreplace({z: at, L: top}) > 0 for at, top in samples),
                "checked",
            ),
        ],
        correct=(
            "The chapter does not say what stays fixed as `a` varies. At fixed vital rates the "
            "derivative tends to `-2 L log(p)/(g (2 - L))` at the onset: positive, and of order 1 "
            "and not `eps`. The conclusion stands."
        ),
        note=(
            "The printed rate does arise if `eps` stands for `y1` and is taken as proportional to "
            "`p^a`, since there are `(L - S q y1)/g` adults."
        ),
    )
