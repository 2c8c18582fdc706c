"""The reports as pdflatex, Chromium and a Markdown parser read them."""

import json
import os
import random
import re
import subprocess
import unicodedata
from decimal import Decimal
from functools import cache
from html.parser import HTMLParser

import numpy as np
import pytest
import sympy
from markdown_it import MarkdownIt
from PIL import Image

from symbolic_pop import Formula, Model, catalogue, derive, load, usher
from symbolic_pop.algebra.latex import as_latex
from symbolic_pop.algebra.latex_symbols import is_symbol
from symbolic_pop.analysis.result import Result
from symbolic_pop.report import as_image, mathml, output
from symbolic_pop.report.document import (
    ALL_DIGITS,
    Document,
    Equation,
    Figure,
    Number,
    Paragraph,
    Section,
    Table,
)
from symbolic_pop.report.typeset import Typesetter

AWKWARD = r"50% R&D a_b #1 \input{x} <b>i</b> $y$ ~^ *z* [k](u) | Gómez Łoś ρ ≥ 2⁻¹ 人口"


@cache
def derived(name):
    return derive(MODELS[name]() if name in MODELS else name)


def twelve_classes():
    classes = range(1, 13)
    return usher(
        [0, 0, *(f"b{i}*exp(-c*w)" for i in classes[2:])],
        [f"g{i}" for i in classes[:-1]],
        [f"p{i}" for i in classes],
        definitions={"w": " + ".join(f"x{i}" for i in classes)},
        parameters={"c": 0.01}
        | {f"p{i}": {"value": 0.3, "range": [0, 1]} for i in classes}
        | {f"g{i}": {"value": 0.6, "range": [0, 1]} for i in classes[:-1]}
        | {f"b{i}": i for i in classes[2:]},
    )


def awkward_names():
    young, old, b, s, q = map(sympy.Symbol, ["a b%", "größe", r"\mu_l", "<i>$&#", "数" + "q" * 90])
    return Model(
        [young, old],
        [[0, b * sympy.exp(-q * old)], [0, 0]],
        [[0, 0], [s, "piecewise(T, größe < 1, T/2)"]],
        parameters={
            b: {"value": 9, "meaning": AWKWARD},
            s: 0.5,
            q: "1/3",
            "T": {"value": 0.2, "latex": r"\hat\tau_\ell"},
        },
        name=AWKWARD,
        source=AWKWARD + " https://example.org/" + "a" * 150,
    )


MODELS = {"twelve": twelve_classes, "awkward": awkward_names}


@pytest.fixture
def typeset(program, tmp_path):
    """Compile a source alone in a folder, insist on a clean log, and return the PDF's text."""

    def run(source):
        (tmp_path / "paper.tex").write_text(source, "ascii")
        command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
        log = (tmp_path / "paper.log").read_text("latin-1")
        assert done.returncode == 0, log[-1500:]
        assert not re.findall(r"Overfull.*|Missing character.*|Float too large.*", log)
        command = [program("pdftotext"), "paper.pdf", "-"]
        text = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
        return unicodedata.normalize("NFKC", " ".join(text.decode().split()))

    return run


def paper(body, options="12pt", packages="amsmath,amssymb,booktabs,pgf"):
    opening = rf"\documentclass[{options}]{{article}}\usepackage{{{packages}}}\begin{{document}}"
    return f"{opening}\n{body}\n\\end{{document}}\n"


def test_the_document_compiles_alone(typeset):
    text = typeset(derived("lpa").render("latex"))
    for words in ("LPA flour beetle", "larval mortality", "0.007629", "Figure 3", "real part"):
        assert words in text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["twelve", *catalogue()])
def test_nothing_runs_into_the_margin(name, typeset):
    result = derived(name)
    assert "Parameter" in typeset(result.render("latex")) or not result.model.parameters
    fragment = result.render("latex-fragment")
    typeset(paper(fragment))
    assert r"\scalebox" not in fragment


def test_two_fragments_go_into_one_paper(typeset, tmp_path):
    for name in ("lpa", "allee"):
        derived(name).save(tmp_path / f"{name}.tex", "latex-fragment")
    body = r"\input{lpa}\input{allee} See \eqref{eq:lpa-flour-beetle:n0}."
    typeset(paper(body))
    assert "See (4)." in typeset(paper(body))
    assert "multiply" not in (tmp_path / "paper.log").read_text("latin-1")


def test_single_formulas_compile_with_amsmath_alone(cli, typeset):
    fragment = cli("derive", "lpa", "--only", "n0", "--format", "latex-fragment").out
    assert re.findall(r"\\label\{(.*?)\}", fragment) == ["eq:lpa-flour-beetle:n0"]
    formulas = json.loads(derived("allee").render("json"))["formulas"]
    every = [formulas["n"], formulas["rho"], *formulas["jury"]]
    assert "w = w_{1} x_{1} + w_{2} x_{2}" in formulas["n"]["latex"]
    displays = "\n".join(rf"\[ y = {formula['latex']} \]" for formula in every)
    assert typeset(paper(fragment + displays, packages="amsmath")).count("where") >= 4


def test_text_stays_text_in_latex(typeset):
    source = derived("awkward").render("latex")
    assert r"\hat\tau_\ell" in source and r"\widetilde{T} =" not in source
    text = typeset(source)
    assert r"50% R&D a_b #1 \input{x} <b>i</b> $y$ ~^ *z* [k](u) | Gómez Łoś" in text
    assert "[U+4EBA]" in text


@pytest.mark.slow
def test_every_accepted_symbol_can_be_typeset(typeset):
    tokens = r"a B 1 μ \mu \ell _ _ ^ ^ ' { { } } \hat \overline \mathrm \mathcal \boldsymbol"
    tokens += r" \text{up} \operatorname{d} * , ( ] < \max \, \prime \_"
    chance, q = random.Random(1), sympy.Symbol("q")
    tried = (
        " ".join(chance.choices(tokens.split(), k=chance.randint(1, 7))) for _ in range(60_000)
    )
    accepted = sorted(set(filter(is_symbol, tried)))
    assert len(accepted) > 1000
    uses = [as_latex(q**2 + sympy.exp(q), (("q", latex),)) for latex in accepted]
    typeset(paper("\n\n".join(f"${use}$" for use in uses)))
    assert not [use for use in uses if "\\" in mathml.inline(use)]


def test_a_thousand_digits_are_broken_into_lines(typeset):
    text = typeset(derive("lpa", digits=1000, only="n0").render("latex"))
    assert str(6598 * 7945 * 10**990 // 7629)[3:900] in text.replace(" ", "")


def report_of(*blocks):
    return Document(AWKWARD, [Section(AWKWARD, blocks)])


def test_any_document_fits_the_page(typeset):
    numbers = [[Number(Decimal(-k) / 7 * Decimal(10) ** (5 * k), ALL_DIGITS)] for k in range(14)]
    wide = Table([[f"column {k}"] for k in range(14)], [numbers] * 30)
    wordy = Table([["[a]"], ["b"]], [[["[x] " + AWKWARD * 3], ["* many words" * 30]]] * 8)
    long = Formula(sympy.Add(*sympy.symbols("a1:80")) / sympy.Symbol("b"))
    every = "".join(map(chr, [*range(1, 0x530), *range(0x1E00, 0x2300)]))
    blocks = [Paragraph([every]), wide, wordy, Paragraph([long]), Equation("a%", [AWKWARD], long)]
    assert "column 13" in typeset(output.render(report_of(*blocks), "latex"))


def test_an_image_is_inside_the_source(typeset, program, tmp_path):
    def draw(canvas):
        canvas.subplots().imshow([[[1.0, 0, 0], [0, 0, 1.0]]])

    def labelled(canvas):
        canvas.subplots().set(title=r"5% a_b \$ & $\mu_1$ é", yscale="log")

    figures = [Figure("map", ["A map."], draw), Figure("words", ["Words."], labelled, (9, 2))]
    assert "5% a_b $ &" in typeset(output.render(report_of(*figures), "latex"))
    subprocess.run([program("pdftoppm"), "-r", "30", "-singlefile", "paper.pdf", "p"], cwd=tmp_path)
    pixels = np.asarray(Image.open(tmp_path / "p.ppm"))
    red, blue = (
        np.argwhere(abs(pixels - np.array(rgb)).max(-1) < 4) for rgb in ([255, 0, 0], [0, 0, 255])
    )
    assert len(red) > 2000 and len(blue) > 2000 and red[:, 1].max() < blue[:, 1].min()


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def count(self, name):
        return sum(tag == name for tag, _ in self.tags)


def test_text_stays_text_in_html_and_markdown():
    result = derived("awkward")
    markdown = MarkdownIt("commonmark").enable("table").render(result.render("markdown"))
    for source in (result.render("html"), result._repr_html_(), markdown):
        page = Page(source)
        assert page.text.count(AWKWARD) >= 3  # the title, the source and a meaning
        assert not page.count("a") and not page.count("i") and "<b>i" not in source
    assert Page(markdown).count("img") == 3 and "<th>Meaning</th>" in markdown


def test_the_page_refers_to_nothing_outside():
    source = derived("allee").render("html")
    page = Page(source)
    ids = [attributes["id"] for _, attributes in page.tags if "id" in attributes]
    links = {v for _, found in page.tags for k, v in found.items() if k.endswith(("href", "src"))}
    assert len(ids) == len(set(ids)) and links and links <= {f"#{name}" for name in ids}
    assert "http:" not in source and "https:" not in source and "@import" not in source
    assert page.count("svg") == 3 and "\\" not in page.text


PROBE = """<iframe src="report.html" width="900" height="600"></iframe><pre></pre><script>
onload = async () => {
  const page = frames[0].document, found = {};
  frames[0].navigator.clipboard.writeText = async (text) => { found.copied = text; };
  const button = page.querySelector("#eq-n0 button");
  button.click();
  for (let turn = 0; turn < 5; turn++) await null;  // no timer, so it ends before the dump
  const [above, below] = page.querySelector(".equation mfrac").children;
  found.stacked = above.getBoundingClientRect().bottom <= below.getBoundingClientRect().top;
  found.label = button.textContent;
  found.overflowing = [page.documentElement, ...page.querySelectorAll(".wide")]
    .filter((box) => box.scrollWidth > box.clientWidth).length;
  found.figures = [...page.querySelectorAll("figure svg")].map((f) => f.getBBox().width > 100);
  found.loaded = frames[0].performance.getEntriesByType("resource").length;
  document.querySelector("pre").textContent = JSON.stringify(found);
};
</script>"""


@pytest.mark.parametrize(
    "name", ["lpa", *(pytest.param(name, marks=pytest.mark.slow) for name in ("allee", "twelve"))]
)
def test_the_page_in_chromium(name, program, tmp_path):
    derived(name).save(tmp_path / "report.html")
    (tmp_path / "probe.html").write_text(PROBE)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--virtual-time-budget=5000",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [program("chromium"), *flags, f"--user-data-dir={tmp_path / 'profile'}"]
    done = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    found = json.loads(Page(re.search("<pre>.*?</pre>", done.stdout)[0]).text)
    copied = found.pop("copied")
    assert found.pop("figures") == [True] * 3
    assert found == {"stacked": True, "label": "Copied", "overflowing": 0, "loaded": 0}
    assert copied == derived(name)["n0"].latex("n0")


def plotted(name, key):
    sections = Typesetter(derived(name)._document(), 30).sections
    (figure,) = (b for _, blocks in sections for b in blocks if getattr(b, "key", "") == key)
    with as_image.drawn(figure) as canvas:
        return canvas.axes[0]


def test_the_plot_of_n_marks_the_equilibria():
    # n = 0.8 (1 + 4w)/(1 + w)², which is 1 at w = 1/5 and at w = 1.
    _, curve, stable, unstable = plotted("allee", "reproduction").lines
    w, n = curve.get_data()
    assert n == pytest.approx(0.8 * (1 + 4 * w) / (1 + w) ** 2)
    assert (unstable.get_label(), unstable.get_xdata()) == ("unstable", pytest.approx([0.2]))
    assert (stable.get_label(), stable.get_xdata()) == ("stable", pytest.approx([1]))


def test_the_plot_of_eigenvalues():
    # At (1/2, 1/2) the fertility is 1 and its slope -1/5, so J = [[-0.1, 0.9], [0.5, 0.5]].
    shown = plotted("allee", "eigenvalues").lines[-1].get_xdata()
    assert sorted(shown) == pytest.approx([0.2 - 0.54**0.5, 0.2 + 0.54**0.5])


def test_arrows_run_from_column_to_row():
    axes = plotted("lpa", "life-cycle")
    centres = np.array([text.get_position()[0] for text in axes.texts[:3]])
    curves = [patch for patch in axes.patches if type(patch).__name__ == "PathPatch"]
    found = {
        (*(int(abs(centres - x).argmin()) for x in c.get_path().vertices[[0, -1], 0]), c.get_ls())
        for c in curves
    }
    assert found == {(2, 0, (0, (4, 2))), (0, 1, "solid"), (1, 2, "solid"), (2, 2, "solid")}


def test_the_terminal_gets_none_of_the_extras():
    text = derived("lpa").render()
    assert "Model" not in text and "Perron" not in text and len(text.splitlines()) < 55


def test_a_model_in_a_notebook():
    assert r"P(t+1) &= L (1 - \mu_{l})" in load("lpa")._repr_latex_()


def test_notation_that_is_no_symbol_is_bad_input(cli, tmp_path):
    model = "states = ['x']\nfertility = [['b/(1 + x)']]\ntransition = [[0]]\n"
    (tmp_path / "m.toml").write_text(model + r"parameters.b = { latex = '\input{notes}' }")
    done = cli("derive", tmp_path / "m.toml")
    assert done.status == 2 and r"parameter b: latex: \input is not allowed" in done.err


def test_a_format_that_derive_lacks_is_refused_first(cli, tmp_path):
    done = cli("derive", "no-such-model", "-o", tmp_path / "report.pdf")
    assert done.status == 2 and "run pdflatex" in done.err


@pytest.mark.parametrize("failing", ["drawing", "writing"])
def test_a_failed_run_leaves_the_old_file(failing, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    class Plotted(Result):
        def _document(self):
            return report_of(*[Figure("f", ["f"], fail)] * (failing == "drawing"))

    monkeypatch.setattr(os, "fsync", fail)
    (tmp_path / "report.tex").write_text("old")
    with pytest.raises(Exception, match="No space left"):
        Plotted().save(tmp_path / "report.tex")
    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [("report.tex", "old")]


def test_eulers_number_is_upright_in_html():
    e = sympy.Symbol("e")
    markup = mathml.inline(as_latex(sympy.exp(e)))
    assert re.findall(r"<(\w+)>e<", markup) == ["mtext", "mi"]
