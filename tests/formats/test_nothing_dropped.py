"""Whatever could change the problem is used, or is refused by its name and its line."""

import io
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_equal

import conelcp
from conelcp import PSD, InputError, read
from conelcp._files.fields import Fields

FILES = Path(__file__).parents[1] / "files"
MPS = (
    "NAME t\nROWS\n N obj\n L c1\nCOLUMNS\n x obj -1 c1 1\n y obj -2 c1 1\nRHS\n rhs c1 4\nENDATA\n"
)
MARKET = "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 2\n2 2 3\n"
LCP = {"M": np.eye(2), "q": [-1.0, -2]}
QP = {"P": np.eye(2), "q": [-1.0, -2], "A": np.eye(2), "l": [0, 0], "u": [5, 5]}


def refusal(path, q=None):
    """The message for a file that is whole."""
    with pytest.raises(InputError) as caught:
        read(path, q)
    assert "truncated" not in str(caught.value).replace(str(path.parent), "")
    return str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("ROWS\n", " stray 1\nROWS\n", "line 2: 'stray' before ROWS is in no section"),
        ("ENDATA\n", "ENDATA\n x c1 9\n", "line 11: 'x' after ENDATA"),
        ("ENDATA\n", "ENDATA\nBOUNDS\n UP b y 1\nENDATA\n", "line 11: a BOUNDS section follows"),
        ("RHS\n", " x c1 2\nRHS\n", "line 8: the entry for 'c1' repeats the one on line 6"),
        ("ENDATA", " rhs c1 5\nENDATA", "line 10: the entry for 'c1' repeats the one on line 9"),
        ("ENDATA", " other obj 5\nENDATA", "line 10: 'other' is a second set of RHS"),
        ("ENDATA", "BOUNDS\n UP b y 1\n FX b y 2\nENDATA", "line 12: the entry for 'y' repeats"),
        ("ENDATA", "BOUNDS\n UP b y 1\n FR b y\nENDATA", "line 12: this undoes line 11's bound"),
        ("ENDATA", "BOUNDS\n UP b yy 1\nENDATA", "line 11: unknown name 'yy'"),
        ("ENDATA", "BOUNDS\n LO b y inf\nENDATA", "no number lies between the limits of 'y'"),
        ("ENDATA", "QUADOBJ\n x y 1\n y x 1\nENDATA", "line 12: the entry for 'x' repeats"),
        ("ENDATA", "QUADOBJ\n x x 1\n x yy 1\nENDATA", "line 12: unknown name 'yy'"),
        ("ENDATA", "QMATRIX\n x x 2\n x y 1\nENDATA", "line 12: QMATRIX lists both triangles"),
        ("ENDATA", "CSECTION k 0.0 QUAD\n x\nENDATA", "line 10: cone sections (CSECTION)"),
        ("COLUMNS", "LAZYCONS\n L c2\nCOLUMNS", "line 5: lazy constraints"),
        ("NAME t", "*SENSE:Maximize\nNAME t\nOBJSENSE MIN", "line 3: the file says both"),
        ("NAME t", "NAME t\nOBJNAME c1", "'c1', which is not an N row"),
        (" L c1\n", " L c1\n G c1\n", "line 5: the row 'c1' is repeated"),
        ("obj -2", "obj -2x", "line 7: '-2x' is not a number"),
        ("-2 c1 1", "-2 c1 1 obj 3", "line 7: 'y obj -2 c1 1 obj 3' is not a valid COLUMNS entry"),
    ],
)
def test_mps_refusals(old, new, words, write):
    assert words in refusal(write("a.mps", MPS.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "objective"),
    [
        ("\n ", "\n", -8),
        ("c1", "$c1", -8),
        ("c1", "RHS", -8),
        (" y ", " NAME ", -8),
        (" y ", " *y ", -8),
        ("rhs c1 4", "c1 4 $ no set name", -8),
        ("ENDATA", " rhs c1 4\nENDATA\n* a comment", -8),
        ("NAME t", "NAME t\nOBJSEN\n MAX", 0),
        ("ENDATA", "BOUNDS\n FR b y\n UP b y 1\nENDATA", -5),
        ("ENDATA", "QSECTION obj\n x x 2\n x y 1\n y y 2\nENDATA", -1),
        ("ENDATA", "QSECTION obj\n x x 2\n x y 1\n y x 1\n y y 2\nENDATA", -1),
    ],
)
def test_mps_variations(old, new, objective, write):
    result = read(write("a.mps", MPS.replace(old, new))).solve()
    assert result.objective == pytest.approx(objective, abs=1e-7)


def test_a_number_that_overflows_its_fixed_field_is_not_cut_short(write):
    text = (FILES / "spaces.qps").read_text().replace("-3.   ROW", "-3.25 ROW")
    assert "line 7: a field lies outside its columns" in refusal(write("a.qps", text))


def test_what_a_format_says_to_skip_or_add_is_remarked_on(write):
    with pytest.warns(UserWarning, match="a.mps: line 10: 'other' is an alternative set"):
        program = read(write("a.mps", MPS.replace("ENDATA", " other c1 9\nENDATA")))
    assert program.solve().objective == pytest.approx(-8)
    with pytest.warns(UserWarning, match="only the first is read"):
        read(write("a.cbf", (FILES / "cones.cbf").read_text() + "CHANGE\nOBJBCOORD\n1\n"))
    with pytest.warns(UserWarning, match="line 4 repeats the entry of line 3"):
        problem = read(write("M.mtx", MARKET.replace("2 2 3", "1 1 3")), write("q.txt", "1 2"))
    assert problem.M[0, 0] == 5


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2 2 3", "2 2 1,5", "line 4: '1,5' is not a number"),
        ("2 2 3", "2 2 1.5.2", "line 4: '1.5.2' is not a number"),
        ("2 2 3", "2 2 1e999", "line 4: '1e999' is infinite"),
        ("2 2 3", "3 2 3", "line 4: a row must be a whole number from 1 to 2"),
        ("1 1 2\n2", "1 1 2 2\n", "line 3: an entry must have 3 numbers"),
        ("2 2 3", "2 2 3\n1 2 1", "line 5: the file is too long"),
        (
            "general\n2 2 2\n1 1 2\n2 2",
            "symmetric\n2 2 2\n1 2 3\n2 1",
            "line 4: this mirrors line 3",
        ),
        ("general", "skew-symmetric", "line 3: a skew-symmetric matrix has nothing"),
    ],
)
def test_matrix_market_refusals(old, new, words, write):
    assert words in refusal(write("M.mtx", MARKET.replace(old, new)), write("q.txt", "1 2"))


@pytest.mark.parametrize(
    ("matrix", "q", "words"),
    [
        ("1 2 3\n4 5 6\n", "1 2", "M.txt: M must be square"),
        ("1 2\n4\n", "1 2", "M.txt: line 2: 1 values where line 1 has 2"),
        ("1 2\n" * 7 + "4 nan\n", "1 2", "M.txt: line 8: 'nan' is NaN"),
        ("1 2\n3 4\n", "0\n1\n2\n", "q.txt: q has length 3"),
        ("1 2\n3 4\n", "1,5\n2,5\n", "q.txt: it has two columns"),
    ],
)
def test_table_faults_name_the_right_file(matrix, q, words, write):
    assert words in refusal(write("M.txt", matrix), write("q.txt", q))


def test_a_square_table_keeps_a_first_row_and_column_that_count(write):
    problem = read(write("M.csv", "0,1,2\n1,5,6\n2,7,8\n"), write("q.csv", "0\n1\n2\n"))
    assert_equal([*problem.M, problem.q], [[0, 1, 2], [1, 5, 6], [2, 7, 8], [0, 1, 2]])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("VER\n4", "VER\n5", "line 2: version 5 is not read"),
        ("2\n0 1\n2 1", "2\n0 1\n0 2", "line 18: this entry is repeated: line 17"),
        ("1\n0 1 1\n", "2\n0 1 1\n0 1 1\n", "line 23: this entry is repeated: line 22"),
        ("2\n0 1\n2 1", "1\n0 1\n2 1", "line 18: OBJACOORD has more entries than it declares"),
        ("2\n0 1\n2 1", "3\n0 1\n2 1", "line 20: 'ACOORD' is not a number"),
        ("SVECPSD", "ONENORM", "line 9: the norm cone ONENORM"),
    ],
)
def test_cbf_refusals(old, new, words, write):
    text = (FILES / "cases" / "cbf_svecpsd.cbf").read_text()
    assert words in refusal(write("a.cbf", text.replace(old, new)))


def test_cbf_packs_the_lower_triangle_by_columns(write):
    # The largest t with X − tI ⪰ 0 is the least eigenvalue of X.
    X = np.array([[4.0, 1, 2], [1, 6, 3], [2, 3, 9]])
    packed = [X[i, j] * (1 if i == j else 2**0.5) for j in range(3) for i in range(j, 3)]
    text = "VER\n4\nOBJSENSE\nMAX\nVAR\n1 1\nF 1\nCON\n6 1\nSVECPSD 6\nOBJACOORD\n1\n0 1\n"
    text += "ACOORD\n3\n0 0 -1\n3 0 -1\n5 0 -1\nBCOORD\n6\n"
    program = read(write("a.cbf", text + "".join(f"{k} {v}\n" for k, v in enumerate(packed))))
    assert_allclose(program.b, PSD(3).pack(X))
    assert program.solve().objective == pytest.approx(np.linalg.eigvalsh(X)[0])


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        (LCP | {"lb": 1, "UB": 2}, "holds lb and UB"),
        (LCP | {"cones": "soc"}, "holds cones"),
        (LCP | {"A": [[1, 1]], "b": 1}, "holds A and b"),
        (LCP | {"K": [2]}, "K must be a structure"),
        (QP | {"lower": [1, 1]}, "holds lower"),
        (QP | {"Aeq": [[1, 1]], "beq": 1}, "holds Aeq and beq"),
        ({"M": np.eye(2), "Q": [1, 2]}, "no array named q"),
    ],
)
def test_arrays_that_would_be_ignored(arrays, words, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", arrays)
    np.savez(tmp_path / "a.npz", **arrays)
    assert words in refusal(tmp_path / "a.mat") and words in refusal(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        (LCP | {"K": {"s": 1, "l": 1}}, "K.s is not supported"),
        (LCP | {"K": {"q": 3}}, "add up to size 3"),
        ({"A": [[1]], "b": 1, "c": 1, "K": {"l": 1}, "P": 2}, "holds P"),
        ({"A": [[1]], "At": [[2]], "b": 1, "c": 1, "K": {"l": 1}}, "ambiguous"),
    ],
)
def test_structures_of_cones(arrays, words, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", arrays)
    assert words in refusal(tmp_path / "a.mat")


def test_empty_and_unrelated_variables_do_no_harm(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", QP | {"r": [], "l": [], "lb": [], "n": 2, "b": "text"})
    assert read(tmp_path / "a.mat").solve().objective == pytest.approx(-2.5)


@pytest.mark.parametrize(
    ("part", "words"), [("fclib_local/vectors/s", "vectors/s"), ("fclib_global/M", "ambiguous")]
)
def test_fclib_parts(part, words, write):
    path = write("a.hdf5", (FILES / "cases" / "fclib_triplet_local.hdf5").read_bytes())
    with h5py.File(path, "r+") as file:
        file[part] = [1.0]
    assert words in refusal(path)


def test_dense_lcp_files(write):
    assert_equal(read(write("a.lcp", "2\n2 1\n-1 1\n-4 3\n")).M, [[2, 1], [-1, 1]])
    assert "line 5: more follows" in refusal(write("a.lcp", "2\n2 1\n-1 1\n-4 3\n0 0\n"))


def test_a_pickled_npy_is_never_loaded(write):
    np.save(stream := io.BytesIO(), np.array([[None]]))
    assert "pickled" in refusal(write("M.npy", stream.getvalue()), write("q.txt", "1"))


def test_names_are_saved_beside_the_fields_of_version_1(tmp_path):
    program = read(FILES / "spaces.qps")
    program.save(tmp_path / "a.conelcp")
    assert_equal(vars(read(tmp_path / "a.conelcp").names), vars(program.names))
    assert (program.names.variables, program.names.rows) == (["X 1", "X 2"], ["ROW 1"])
    assert b'"negated": false}, "names"' in np.load(tmp_path / "a.conelcp")["conelcp"].tobytes()
    assert conelcp.check(program).monotone


def test_numbers_are_rounded_exactly_as_python_rounds_them(random):
    doubles = random.integers(0, 2047 << 52, 20_000).view(float).tolist()
    words = [form % value for form in ("%r", "%.18e", "-%.5g") for value in doubles]
    # Integers just above 2⁵³ include those that lie exactly halfway between two doubles.
    words += [str(2**power + step) for power in range(52, 66) for step in range(-3, 1030)]
    words += ["-0", ".5", "5.", "+1", "1E+5", "0.000", "1e-400", "-Infinity", "0." + "0" * 40 + "1"]
    fields = Fields(" ".join(words).encode())
    assert (
        fields.numbers(np.arange(len(words))).tobytes() == np.array([*map(float, words)]).tobytes()
    )
    assert np.isnan(Fields(b". e5 1e 1e+ - 1_0 0x1 1.2.3 --1").numbers(np.arange(9))).all()
