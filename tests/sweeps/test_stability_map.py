import csv
import io
import json
import math

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq, root

from symbolic_pop import InputError, Model, catalogue, derive, load, stability_map
from symbolic_pop.model.declarations import bounds_of
from symbolic_pop.numeric.sweeps import grid


def one_class(rate):
    return Model(["x"], [[rate]], [[0]])


def mesh(found):
    return np.meshgrid(*found.varied.values(), indexing="ij")


def kind_of(jacobian):
    """The field that counts an equilibrium with this Jacobian."""
    identity = np.eye(len(jacobian))
    if np.abs(np.linalg.eigvals(jacobian)).max() < 1:
        return "stable"
    if np.linalg.det(identity - jacobian) < 0:
        return "fold"
    return "flip" if np.linalg.det(identity + jacobian) < 0 else "neimark_sacker"


def agrees(found, jacobians):
    """Compare every cell with the Jacobians at its equilibria, and return the kinds seen."""
    seen = set()
    for (i, j), p in np.ndenumerate(mesh(found)[0]):
        kinds = [kind_of(np.array(matrix)) for matrix in jacobians(p, mesh(found)[1][i, j])]
        assert found.equilibria[i, j] == len(kinds)
        for kind in ("stable", "fold", "flip", "neimark_sacker"):
            assert getattr(found, kind)[i, j] == kinds.count(kind), (i, j, kind)
        seen.update(kinds)
    return seen


def test_lpa_against_roots_and_eigenvalues():
    def jacobians(b, mu):
        def larvae(a):
            return mu * a * math.exp(0.1 * a) / 0.7945

        def excess(a):
            return math.log(b * 0.7945 / mu) - 0.01209 * larvae(a) - 0.11155 * a

        if excess(0) > 0:
            a = brentq(excess, 0, 200)
            eggs = larvae(a) / a
            last = [0, math.exp(-0.1 * a), 1 - mu - 0.1 * mu * a]
            yield [[-0.01209 * a * eggs, 0, eggs * (1 - 0.01155 * a)], [0.7945, 0, 0], last]

    found = stability_map(load("lpa").with_values(c_pa=0.1), ["b=0.5:20:40", "mu_a=0.01:1:40"])
    assert agrees(found, jacobians) == {"stable", "flip", "neimark_sacker"}
    assert found.certified.all()


def test_an_allee_effect_against_the_quadratic_formula():
    def jacobians(f0, a):
        ages, births = np.array([1, 0.5, 0.25]), np.array([f0, 0.2, 0.2])
        square = (births @ ages) * (1 + a * a) - 1
        for w in [a - square**0.5, a + square**0.5] if square > 0 else []:
            if w > 0:
                slope = -2 * (w - a) / (1 + (w - a) ** 2) * w / ages.sum()
                yield [births / (births @ ages) + slope, [0.5, 0, 0], [0, 0.5, 0]]

    found = stability_map("allee-leslie", ["f0=0:1.2:37", "a=0.11:10:35:log"])
    assert agrees(found, jacobians) == {"stable", "fold", "flip"}


def test_a_host_and_parasitoid_whose_reduced_equation_is_0_over_0():
    def jacobians(r, a):
        def host(p):
            return p / -math.expm1(-a * p)

        if 10 * a > 1:
            p = brentq(lambda p: r * (1 - host(p) / 10) - a * p, 1e-12, 1e3)
            h = host(p)
            yield [[1 - r * h / 10, -a * h], [p / h, a * h * math.exp(-a * p)]]

    rules = {"H": "H*exp(r*(1 - H/10) - a*P)", "P": "H*(1 - exp(-a*P))"}
    found = stability_map(Model(["H", "P"], equations=rules), ["r=0.1:4:20", "a=0.013:1:20"])
    assert agrees(found, jacobians) == {"stable", "flip", "neimark_sacker"}
    assert found._redone == 0


@pytest.mark.parametrize(("classes", "crowded"), [(10, False), (10, True), (20, False)])
def test_many_classes(classes, crowded):
    names, survival = [f"x{i}" for i in range(classes)], "s*exp(-w/10)" if crowded else "s"
    fertility = [[0, *["b*exp(-w)"] * (classes - 1)], *[[0] * classes] * (classes - 1)]
    transition = [[survival if i == j + 1 else 0 for j in range(classes)] for i in range(classes)]
    model = Model(names, fertility, transition, definitions={"w": " + ".join(names)})

    def jacobians(b, s):
        def ages(w):
            return (s * math.exp(-crowded * w / 10)) ** np.arange(classes)

        if b * ages(0)[1:].sum() > 1:
            w = brentq(lambda w: b * math.exp(-w) * ages(w)[1:].sum() - 1, 0, 50)
            x, matrix = w * ages(w) / ages(w).sum(), np.eye(classes, k=-1) * ages(w)[1]
            matrix[0, 1:] = b * math.exp(-w)
            yield matrix - np.append(x[0], crowded * x[1:] / 10)[:, None]

    found = stability_map(model, ["b=0.11:500:9:log", "s=0.1:0.9:8"])
    assert {"stable"} < agrees(found, jacobians)
    assert found.certified.all() == (classes == 10)


@pytest.mark.parametrize("bump", ["exp(-10**12*(x - a)**2)", "1/(1 + 10**14*(x - a)**2)"])
def test_a_narrow_bump(bump):
    found = stability_map(one_class(f"1/2 + b*{bump}"), ["b=0.11:1:9", "a=1:50:9"])
    assert np.array_equal(found.equilibria, 2 * (mesh(found)[0] > 0.5))


@pytest.mark.parametrize("gap", ["1e-6", "1e-12", "1e-15"])
def test_a_close_pair_beside_a_fold(gap):
    """b x e^(1 - x) peaks at b, whatever c is."""
    vary = {"b": (f"1 - {gap}", f"1 + {gap}", 3), "c": (0.3, 7, 2)}
    found = stability_map(one_class("b*c*x*exp(1 - c*x)"), vary)
    assert found.equilibria.T.tolist() == [[0, 1, 2]] * 2
    assert found.stable.T.tolist() == [[0, -1, 1]] * 2


def test_roots_at_extreme_scales():
    found = stability_map("ricker", ["b=0.5:10:8", "c=1e-250:1e250:11:log"])
    b = mesh(found)[0]
    assert np.array_equal(found.equilibria, b > 1)
    assert np.array_equal(found.stable, (b > 1) & (b < math.exp(2)))
    beyond = stability_map(one_class("b/(1 + x**k)"), ["b=0.5:9.5:3", "k=0.001:0.002:2"])
    assert beyond.stable.T.tolist() == [[0, 1, 1]] * 2  # the last is near 10^929


def test_a_varied_exponent():
    found = stability_map(one_class("b*x**k/(1 + x**k)"), ["b=0.45:4:9", "k=0.5:6:9"])
    assert np.array_equal(found.fold, mesh(found)[0] > 1)
    assert found.certified.all() and found._redone == 0


def test_a_root_that_leaves_through_infinity():
    found = stability_map(one_class("b*(2 + x**2)/(1 + c*x**2)"), ["b=0.13:2:21", "c=0.1:3:20"])
    b, c = mesh(found)
    assert np.array_equal(found.equilibria, (2 * b - 1) * (c - b) > 0)


def test_a_pole_is_not_a_root():
    found = stability_map(one_class("2 + b/(a - x)"), ["b=0.1:3:7", "a=1:5:7"])
    assert (found.equilibria == 1).all()


def test_piecewise_rates():
    model = one_class("piecewise(b/(1 + x), x < K, b*exp(-x)/2)")
    found = stability_map(model, ["b=0.53:30:15", "K=0.31:9:15"])
    b, k = mesh(found)
    low, high = (b > 1) & (b - 1 < k), np.log(b / 2) > k
    assert np.array_equal(found.equilibria, 1 * low + high)
    assert np.array_equal(found.flip, high & (np.log(b / 2) > 2))


def test_values_that_change_the_structure():
    """At c = 0 nothing limits growth, and at b = 1 too every state is an equilibrium."""
    found = stability_map("ricker", ["b=0:2:3", "c=0:1:9"])
    assert found.equilibria.tolist() == [[0] * 9, [-1] + [0] * 8, [0] + [1] * 8]
    assert "in 1 of 27 cells the number of equilibria is undecided" in found.warnings[0]
    negative = stability_map(one_class("exp(r*(1 - x/K))"), ["r=-1:3:5", "K=1:9:5"])
    assert negative.fold[:, 0].tolist() == [1, -1, 0, -1, 0]
    assert negative.equilibria[:, 0].tolist() == [1, -1, 1, 1, 1]
    assert negative.stable[:, 0].tolist() == [0, -1, 1, -1, 0]


def test_a_cell_that_doubles_cannot_decide_is_redone():
    vary = {
        "b": (math.nextafter(math.exp(2), 0), math.nextafter(math.exp(2), 9), 2),
        "c": (1, 2, 2),
    }
    found = stability_map("ricker", vary)
    assert found.stable.tolist() == [[1, 1], [0, 0]]
    assert found._redone == 4 and found.certified.all()


def test_a_map_that_is_neutral_everywhere_ends_soon():
    """Here J = [[0, *], [*, -y]] with det J = y - 1, so -1 is always an eigenvalue."""
    model = Model(["x", "y"], [[0, "b*exp(-y)"], [0, 0]], [[0, 0], ["s*exp(-y)", 0]])
    found = stability_map(model, ["b=3:9:100", "s=0.5:0.9:100"])
    assert (found.equilibria == 1).all() and (found.stable == -1).all()
    assert found._redone <= 30


def test_general_dependence_with_three_equilibria():
    """Two genes that repress each other, with no unknown that occurs linearly."""
    rules = {"x": "x*b/((1 + y**2)*(x + x**3/10))", "y": "y*c/((1 + x**2)*(y + y**3/10))"}

    def equilibria(b, c):
        x = np.geomspace(1e-4, 50, 20_000)
        level = np.geomspace(1e-6, 60, 20_000)
        y = np.interp(c / (1 + x**2), level + level**3 / 10, level)
        return np.count_nonzero(np.diff(np.sign(b / (1 + y**2) - x - x**3 / 10)))

    found = stability_map(Model(["x", "y"], equations=rules), ["b=0.5:9:23", "c=0.6:9.3:23"])
    assert np.array_equal(found.equilibria, np.vectorize(equilibria)(*mesh(found)))
    assert set(found.equilibria.flat) == {1, 3}


def test_an_equilibrium_beside_a_pole_of_the_reduced_equations():
    def step(x, y, b, i):
        staying = 0.48 * y / (1 + (x + y) / 20)
        return b * y / (1 + (x + y) / 10) + i, 0.6 * x / (1 + (0.2 * x + 0.1 * y) ** 2.5) + staying

    rules = dict(zip("xy", step(*sympy.symbols("x y b i")), strict=True))
    found = stability_map(Model(["x", "y"], equations=rules), ["b=30:40:4", "i=0.2:0.4:3"])
    for values in zip(*map(np.ravel, mesh(found)), strict=True):
        known = root(lambda x, p: step(*x, *p) - x, [14, 0.9], args=(values,))
        assert known.success and known.x.min() > 0
    assert (found.equilibria == 1).all()


def test_a_parasitoid_with_clumped_attacks_needs_no_higher_precision():
    """May's model. H(P) rises from 1/a, so there is one equilibrium exactly if b > exp(c/a)."""
    escape = "(1 + 0.6*P)**(-1.4)"
    model = Model(["H", "P"], equations={"H": f"b*H*exp(-c*H)*{escape}", "P": f"H*(1 - {escape})"})
    found = stability_map(model, ["b=0.5:4:30", "c=0.01:0.9:30"])
    b, c = mesh(found)
    assert np.array_equal(found.equilibria, b > np.exp(c / 0.84))
    assert found.certified.all() and "higher precision: 0." in found.render("text")


def test_chunks_fit_together(monkeypatch):
    vary = ["b=0:4:23", "w2=0:5:17"]
    whole = stability_map("allee", vary).render("csv")
    monkeypatch.setattr(grid, "_CELLS_IN_A_CHUNK", 64)
    assert stability_map("allee", vary).render("csv") == whole


def variable_parameters(model):
    numeric = type(model) is Model and not model.functions
    return [p for p in model.parameters.values() if numeric and p.value and p.value > 0]


@pytest.mark.slow
@pytest.mark.parametrize("name", [x for x in catalogue() if variable_parameters(load(x))[1:]])
def test_the_catalogue_against_derive(name):
    parameters = variable_parameters(model := load(name))
    ends = {
        p.symbol.name: (p.value / 7, min(p.value * 3, bounds_of(p)[1] * 0.99), 12)
        for p in parameters
    }
    found = stability_map(model, dict([*ends.items()][:: len(ends) - 1]))
    for i, j in [(0, 11), (4, 3), (11, 6)]:
        values = {
            key: repr(float(x[k])) for (key, x), k in zip(found.varied.items(), (i, j), strict=True)
        }
        exact = derive(model.with_values(values), digits=5, only=["equilibria"]).values[
            "equilibria"
        ]
        verdicts = [point.stability for point in exact]
        stable = -1 if "undecided" in verdicts else verdicts.count("stable")
        assert (found.equilibria[i, j], found.stable[i, j]) == (len(exact), stable)


def test_attractors():
    model = one_class("r*(1 - x/K)")
    found = stability_map(model, ["r=0.5:4.5:9", "K=1:2:2"], attractors=True, start=0.3, steps=1000)
    assert found.outcome[[0, 2, 6, 7, 8], 0].tolist() == [
        *("extinct", "equilibrium", "cycle", "chaos", "overflow")
    ]
    assert found.period[6].tolist() == [4, 4]
    assert found.lyapunov[2] == pytest.approx([math.log(0.5)] * 2)
    assert json.loads(found.render("json"))["lyapunov"][8] == [None, None]


def test_the_csv_has_the_promised_columns(cli):
    run = cli(
        "map", "ricker", "--vary", "b=0.5:8.5:3", "--vary", "c=0.01:1:3:log", "--format", "csv"
    )
    header, *rows = csv.reader(io.StringIO(run.out))
    assert header[:4] == ["b", "c", "equilibria", "stable"]
    assert [row[:4] for row in rows[::4]] == [
        ["0.5", "0.01", "0", "0"],
        ["4.5", "0.1", "1", "1"],
        ["8.5", "1.0", "1", "0"],
    ]
    assert {row[-1] for row in rows} == {"certified"}


@pytest.mark.parametrize(
    ("extension", "mark"),
    [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml"), ("npz", b"PK")],
)
def test_files(cli, tmp_path, extension, mark):
    path, vary = tmp_path / f"map.{extension}", ["--vary", "b=1:20:7", "--vary", "c=0.1:1:5:log"]
    assert cli("map", "ricker", *vary, "--attractors", "--steps", 700, "-o", path).status == 0
    assert path.read_bytes().startswith(mark)


def test_the_plot_puts_each_colour_in_its_place(tmp_path):
    from matplotlib.image import imread

    stability_map("ricker", ["b=2:12:11", "c=0.1:1:5"]).save(tmp_path / "map.png")
    pixels = (imread(tmp_path / "map.png")[:, :, :3] * 255).round()
    blue, orange = (
        np.nonzero((pixels == rgb).all(axis=2))[1] for rgb in [(0, 114, 178), (230, 159, 0)]
    )
    assert np.median(blue) < np.median(orange)
    assert len(blue) / len(orange) == pytest.approx(5.5 / 4.5, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "b=1:2"], "varies two parameters, not 1"),
        ([], "varies two parameters, not 0"),
        (["--vary", "b=1:2:1000000", "--vary", "c=1:2:1000000"], "000 cells would take 12 TB"),
        (["--vary", "b=1:2", "--vary", "c=1:2", "--steps", "9"], "need --attractors"),
        (["--vary", "b=1:2", "--vary", "c=1:2", "-o", "missing/map.csv"], "cannot be written"),
    ],
)
def test_bad_commands(cli, arguments, message):
    run = cli("map", "ricker", *arguments)
    assert run.status == 2 and message in run.err


def test_a_value_outside_its_range():
    with pytest.raises(InputError, match="outside the range"):
        stability_map("lpa", ["b=1:2", "mu_a=0:2"])
