"""One matrix in the many ways that programs and people write it down."""

import io
import sys
import zipfile
from datetime import date
from fractions import Fraction

import numpy as np
import pytest
import sympy

from symbolic_pop import InputError, InputWarning, derive, load, loads

pytestmark = pytest.mark.filterwarnings("error::symbolic_pop.InputWarning")

MATRIX = sympy.Matrix([[0, sympy.Rational(5, 2)], [sympy.Rational(1, 2), sympy.Rational(4, 5)]])
UNNAMED = [
    "0,2.5\n0.5,0.8",
    "0\t2.5\n0.5\t0.8\n",
    "  0    2.5\n  0.5  0.8\n",
    "0\t\t2.5\n0.5\t0.8\n",
    "0;2,5\n0,5;0,8\n",
    "0 2,5\n0,5 0,8\n",
    '"0","2,5"\n"0,5","0,8"\n',
    "sep=|\n0|2.5\n0.5|0.8\n",
    "\n\n 0 , 2.5 ,\n,,\n 0.5 , 0.8 ,\n\n",
    "0,5/2\n½,80%\n",
    "0.0e+00,25×10⁻¹\n=1/2,1 − 0.2\n",
    "0 min(2.5, 3)\n(1 - 0.5) 1 - 0.2\n",
    "0,min(2.5, 3)\n0.5,0.8\n",
    "# from numpy.savetxt\n0 2.5\n0.5 0.8\n",
    "Table 1\n0,2.5\n0.5,0.8\n",
    "Table 1. Rates of the herd in 1993\n0 2.5\n0.5 0.8\nSource: our own counts, pooled\n",
    '"","V1","V2"\n"1",0,2.5\n"2",0.5,0.8\n',
    '"V1" "V2"\n"1" 0 2.5\n"2" 0.5 0.8\n',
    "     [,1] [,2]\n[1,]  0.0  2.5\n[2,]  0.5  0.8\n",
    ",0,1\n0,0,2.5\n1,0.5,0.8\n",
    "[0 2.5; 0.5 0.8]",
    "0 2.5; 0.5 0.8",
    "% the herd\nA = [0, 2.5   % births\n  0.5 ...\n 1 - 0.2];\n",
    "A = [0 2.5; 0.5 0.8]; % the herd\nlambda = eig(A)\n",
    "Year 1993\n0 2.5\n0.5 0.8\n",
    "[Table 2]\n0,2.5\n0.5,0.8\n",
    "np.array([[0, 2.5], [0.5, 0.8]])",
    "[[0.  2.5]\n [0.5 0.8]]",
    '{"matA": [[0, 2.5], [0.5, "4/5"]]}',
]
NAMED = [
    "J,A\n0,2.5\n0.5,0.8\n",
    "J,0,2.5\nA,0.5,0.8\n",
    ",J,A\nJ,0,2.5\nA,0.5,0.8\n",
    "stage,J,A\nA,0.5,0.8\nJ,0,2.5\n",
    "herd,j,a\nJ,0,2.5\nA,0.5,0.8\n",
    "J A\nJ 0 2.5\nA 0.5 0.8\n",
    '"","J","A"\n"1",0,2.5\n"2",0.5,0.8\n',
    ",from J,from A\nto J,0,2.5\nto A,0.5,0.8\n",
    "The herd;;\n;;\n;J;A\nJ;0;2,5\nA;0,5;0,8\n",
    "| |J|A|\n|-|-|-|\n|J|0|2.5|\n|A|0.5|0.8|\n",
]
TRIPLES = [
    "matU\n0,0\n0.5,0.8\n\nmatF\n0,2.5\n0,0\n\nmatC\n0,0\n0,0\n",
    "Survival\nJ,A\n0,0\n0.5,0.8\nFertility\nA,J\n0,0\n2.5,0\n",
    "matF,J,A\nJ,0,2.5\nA,0,0\nmatA,J,A\nJ,0,2.5\nA,0.5,0.8\n",
    "$matU\n    U1  U2\nU1 0.0 0.0\nU2 0.5 0.8\n\n$matF\n   F1  F2\nF1  0 2.5\nF2  0 0.0\n",
    "U1,U2,F1,F2,C1,C2\n0,0,0,2.5,0,0\n0.5,0.8,0,0,0,0\n",
    "T = [0 0; 0.5 0.8];\nF = [0 2.5; 0 0];\n",
    '{"species": "x", "matU": "[0 0; 0.5 0.8]", "matF": [[0, 2.5], [0, 0]]}',
]


def whole(model):
    return sympy.Matrix(model.equations).jacobian(model.states)


def names(model):
    return [state.name for state in model.states]


def is_split(model):
    return (model.fertility + model.transition, model.fertility.todok()) == (
        MATRIX,
        {(0, 1): MATRIX[0, 1]},
    )


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.txt"):
        (path := tmp_path / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return path

    return save


@pytest.mark.parametrize("text", UNNAMED + NAMED)
def test_layouts(text, saved):
    model = load(saved(text))
    assert whole(model) == MATRIX
    assert names(model) == (["J", "A"] if text in NAMED else ["x1", "x2"])
    assert model.fertility is None


@pytest.mark.parametrize("text", TRIPLES)
def test_several_matrices_in_one_file(text, saved):
    assert is_split(load(saved(text)))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(encoding, end, saved):
    model = load(saved(end.join(["œuf\tâgé", "0\t2.5", "0.5\t0.8"]).encode(encoding)))
    assert (whole(model), names(model)) == (MATRIX, ["œuf", "âgé"])


def test_a_windows_code_page_is_read_with_a_warning(saved):
    with pytest.warns(InputWarning, match="line 1 is not UTF-8.*Windows-1252"):
        model = load(saved("œuf;âgé\n0;5×½\n0,5;1 – 0,2".encode("cp1252")))
    assert (whole(model), names(model)) == (MATRIX, ["œuf", "âgé"])


@pytest.mark.parametrize(
    ("text", "states"),
    [
        (",X0,X1.\n0,0,2.5\n1+,0.5,0.8", ["x0", "x1"]),
        (",small.one,big.one\nsmall one,0,2.5\nbig one,0.5,0.8", ["small_one", "big_one"]),
        ('"small\none",exp\n0,2.5\n0.5,0.8', ["small_one", "xexp"]),
        ("<5 cm,>5 cm\n0,2.5\n0.5,0.8", ["x5_cm", "x5_cm_2"]),
        ("0 1+\n0 2.5\n0.5 0.8", ["x0", "x1"]),
    ],
)
def test_labels_that_are_not_names(text, states):
    model = load(text)
    assert whole(model) == MATRIX
    assert names(model) == states


@pytest.mark.parametrize("text", ["a,b\nc,d", "a b\nc d", "[a b; c d]", "J,K\na,b\nc,d"])
def test_symbols_are_not_taken_for_names(text):
    assert whole(load(text)) == sympy.Matrix(2, 2, sympy.symbols("a b c d"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,2,1\n0.5,0.8,0", "2 rows and 3 columns"),
        ("0,2,1\n0.5,0.8\n0,1,0", "line 2 has 2 cells"),
        (",2\n0.5,0.8", r"row 1, column 1 \(line 1\): the cell is empty"),
        ("J,A\n0,n/a\n0.5,0.8", r"line 2, A to J\): 'n/a' is not a number"),
        ("0\t\t1\n1\t0\t0\n0\t1\t0", "row 1, column 2"),
        ("0,2\n–,0.8", "never read as 0"),
        ("0,2\n02-Jan,0.8", "is a date"),
        ("0,2\n1/2/2024,0.8", "is a date"),
        ("0,=B7*2\n0.5,0.8", "refers to other cells"),
        ("0\t1,250\n1\t0", "may be 1250 or 1.250"),
        ("0;1.250\n0,5;0", "may be 1250 or 1.250"),
        ("0,2\n0·5,0.8", "decimal point or a product"),
        ("0,2\n-0.5,0.8", "is negative"),
        ("0,2x\n0.5,0.8", r"2\*x"),
        ("0,b(1 - m)\n0.5,0.8", r"b\*\(1 - m\)"),
        (",J,adult\nJ,0,2\nadlut,0.5,0.8", "'adlut' .did you mean 'adult'"),
        ("J,J\n0,2\n0.5,0.8", "'J' stands twice"),
        ("stage,a,b,c\na,0,1,2\nb,0.5,0,0", "names 3 stages, but 2 rows"),
        ("a,b\nb,c", "may be names of stages or entries"),
        ("[0 2; 0.5 0.8]'", "transposing"),
        ("A = 2*[0 2; 0.5 0.8]", "arithmetic"),
        ("T = [0 0; 5 8]/10; F = [0 2; 0 0]", "arithmetic"),
        ("A = transpose([0 0.5; 2 0.8])", "arithmetic"),
        ("A = [0 2; 0.5 0];\nA(2,2) = 0.8;", "single entries"),
        ("[0 2,5; 0,5 0,8]", "write 0.5, not 0,5"),
        ("[0 2; 0.5]", "row 2 has 1 cells"),
        ("[0 2; 0.5 0.8", "not closed"),
        ("A = [0 2; 1 0]\nB = [0 3; 1 0]", "2 matrices"),
        ("matU\n0,0\n0.5,0.8", "matU alone"),
    ],
)
def test_what_cannot_be_read_names_its_cause(text, cause, saved):
    with pytest.raises(InputError, match=f"table.txt: .*(?:{cause})"):
        load(saved(text))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("[0 0.5; 2 0.8]", "looks transposed"),
        ("[0 s 0; 0 0 t; f 0 0]", "looks transposed"),
        ("T = [0 0.5; 0 0.4]\nF = [0 0; 0.9 0]", "looks transposed"),
        ("T = [0.1 0.6; 0.2 0.7]\nF = [1 1; 1 1]", "rows of T sum to at most 1"),
        ("from\\to,J,A\nJ,0,0.5\nA,0.9,0.8", "looks transposed"),
        ("0,1\n0,2.5\n0.5,0.8", "first row counts from 0"),
        ("J,S,A\n0,1,2\n0.5,0,0", "a row is missing"),
        ("s,a\n0,2\ns,0.8", "stands for that stage's density"),
        ("matU = [0]\nmatF = [1]\nmatC = [2]", "counted as births"),
        ("matU = [0.5]\nmatF = [1]\nmatA = [2]", "parts sum to 1.5"),
    ],
)
def test_what_looks_wrong_is_read_with_a_warning(text, doubt):
    with pytest.warns(InputWarning, match=doubt) as caught:
        model = load(text)
    assert model.warnings == tuple(str(warning.message) for warning in caught)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "command", [("demography",), ("derive",), ("convert",), ("codegen", "--lang", "c")]
)
def test_a_warning_reaches_every_command_once(command, cli, saved):
    run = cli(*command, saved("0,0.5\n2,0.8\n"))
    assert (run.status, run.err.count("warning: "), "looks transposed" in run.err) == (0, 1, True)


def test_a_folder_of_compadre_matrices(saved, tmp_path):
    saved("0,0\n0.5,0.8", "herd_matU.csv")
    saved("0,2\n0,0", "herd_matF.csv")
    saved("0,0.5\n0,0", "herd_matC.csv")
    with pytest.warns(InputWarning, match="clonal"):
        assert is_split(load(tmp_path))
    with pytest.warns(InputWarning, match="the name says matU"):
        load(tmp_path / "herd_matU.csv")


def test_arrays():
    rows = [[0, 2.5], [0.5, 0.8]]
    exact = [[0, Fraction(5, 2)], ["1/2", sympy.Rational(4, 5)]]
    for given in (rows, np.array(rows), np.array(rows, np.float32), exact, MATRIX):
        assert whole(load(given)) == MATRIX
    for given in (
        np.array([[0, np.nan], [1, 0]]),
        np.ma.masked_equal(rows, 2.5),
        [[0, None], [1, 0]],
    ):
        with pytest.raises(InputError, match="row 1, column 2"):
            load(given)
    assert float(derive(np.array([[0, 8], [0.5, 0]])).values["lambda0"]) == 2


def test_frames():
    pandas = pytest.importorskip("pandas")
    text = ",J,A\nA,0.5,0.8\nJ,0,2.5\n"
    frames = [pandas.read_csv(io.StringIO(text), index_col=column) for column in (None, 0)]
    for frame in (*frames, frames[1].astype("float32"), pandas.read_csv(io.StringIO(NAMED[0]))):
        assert (whole(model := load(frame)), names(model)) == (MATRIX, ["J", "A"])
    with pytest.raises(InputError, match="row 2, column 1"):
        load(pandas.DataFrame([[0, 1], [None, 0]], dtype="Float64"))


@pytest.fixture
def workbook(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")

    def save(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(path := tmp_path / "book.xlsx")
        return path

    return save


def test_workbooks(workbook):
    rows = [
        ["The herd"],
        [],
        [None, None, "J", "A"],
        [None, "J", 0, "2,5"],
        [None, "A", "1/2", 0.1 + 0.7],
    ]
    model = load(workbook(Notes=[["by", "us"], ["in", "May"]], Herd=rows))
    assert (whole(model), names(model)) == (MATRIX, ["J", "A"])
    assert is_split(load(workbook(matU=[[0, 0], [0.5, 0.8]], matF=[[0, 2.5], [0, 0]])))
    path = workbook(wet=[[0, 9], [1, 0]], dry=rows)
    assert whole(load(f"{path}#dry")) == MATRIX
    with pytest.raises(InputError, match="adding #wet"):
        load(path)
    for cell, cause in ((date(2024, 1, 2), "is a date"), ("=1/2", "empty")):
        with pytest.raises(InputError, match=f"row 2, column 1.*{cause}"):
            load(workbook(A=[[0, 2], [cell, 0.8]]))


def test_an_archive_that_is_no_workbook_or_has_no_reader(tmp_path, monkeypatch):
    pytest.importorskip("openpyxl")
    with zipfile.ZipFile(path := tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(InputError, match="not an xlsx workbook"):
        load(path)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install 'symbolic-pop\[xlsx\]'"):
        load(path)


@pytest.mark.parametrize("text", [*TRIPLES[:2], "œuf,=big one\n0,5/2\n1 - s,0.8\n"])
def test_a_converted_table_is_the_same_model(text, cli, saved):
    path = saved(text)
    model, converted = load(path), loads(cli("convert", path).out)
    assert (converted.equations, converted.fertility) == (model.equations, model.fertility)


def test_density_dependence_can_be_added_as_the_file_says(cli):
    text = cli("convert", "[0 b; 0.5 0.8]", "--fertility", "[0 b; 0 0]", "--set", "b=2").out
    text = text.replace("# w =", "w =").replace("# c =", "c =").replace('"b"', '"b*exp(-c*w)"')
    (equilibrium,) = derive(loads(text), only=["equilibria"]).values["equilibria"]
    assert float(sum(equilibrium.state)) == pytest.approx(100 * np.log(5))


def test_a_converted_cell_that_only_looks_like_an_exponent(cli):
    assert '"(a1e-b)*x2"' in cli("convert", "[0 a1e-b; 1e-3 0]").out


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("stage,J,A\nJ,0,2\nA,0.5,0.8\nTotal,0.5,2.8\n", 2, "'Total', which the header lacks"),
        ("J,A,stage\n0,2,J\n0.5,0.8,A\n", 2, "column 3 seems to name the stages"),
        (",J,A,Sum\nJ,0,2,2\nA,0.5,0.8,1.3\nSum,0.5,2.8,3.3\n", 0, "'Sum' is read as a stage"),
    ],
)
def test_totals_and_misplaced_names_are_not_silently_entries(cli, text, status, words):
    run = cli("convert", text)
    assert (run.status, words in run.err) == (status, True)
