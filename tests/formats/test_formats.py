"""Each reader, on small files of our own whose answers are known."""

import dataclasses
import gzip
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_equal

import conelcp
from conelcp import PSD, InputError, Nonneg, TooLargeError, read
from conelcp.contact import FrictionProblem, GlobalFrictionProblem, write_fclib_solution

FILES = Path(__file__).parents[1] / "files"
M, Q, X = np.array([[2, 0.5], [-1.5, 1]]), np.array([-3, 0.5]), [13 / 11, 14 / 11]


@pytest.mark.parametrize(
    "text",
    [
        "2 0.5\n-1.5 1",
        "2,0.5\r\n-1.5,1\r\n,\r\n",
        "\ufeff2;0,5\n-1,5;1\n",
        "sep=;\nMy matrix, v2\na;b\n2;0.5;\n\n\u22121.5;1;\n",
        ",0,1\n0,2,0.5\n1,-1.5,1\n",
        ",2020,2021\n2020,2,0.5\n2021,-1.5,1\n",
        '"","V1","V2"\n"1",2,0.5\n"2","-1.5",1\n',
        "# comment\n  2.0D0 \t 5d-1\n -1.5\t+1  # more\n",
        "2\t0.5\r-1.5\t1\r".encode("utf-16"),
        "café\n2, 0.5\n-1.5, 1\n".encode("cp1252"),
        gzip.compress(b"2 0.5\n-1.5 1\n", mtime=0),
    ],
)
def test_tables_as_people_save_them(text, write):
    write("q.csv", "-3\n0.5\n")
    assert_equal(read(write("M.csv", text)).M, M)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2,0.5\n-1.5", "truncated"),
        ("2 0.5\n-1.5 x", "line 2: 'x' is not a number"),
        ("2;1,234\n1;1", "ambiguous"),
        ("2,,1\n1,1,1", "empty"),
        (",0.5\n1,1", "line 1: a cell is empty"),
        ("#DIV/0!,0.5\n1,1", "line 1: '#DIV/0!' is not a number"),
        ("1 2 3\n4 5 6", "square"),
        ("", "empty"),
    ],
)
def test_bad_tables(text, words, write):
    with pytest.raises(InputError, match=words):
        read(write("matrix.txt", text), write("vector.txt", "1 2"))


@pytest.mark.parametrize("matrix", [M, M + M.T, M - M.T])
@pytest.mark.parametrize("form", [np.array, sp.coo_array])
def test_matrix_market(matrix, form, tmp_path):
    scipy.io.mmwrite(tmp_path / "a_M.mtx", form(matrix))
    scipy.io.mmwrite(tmp_path / "a_q.mtx", form(Q[:, None]))
    problem = read(tmp_path / "a_M.mtx")
    assert_equal([*sp.csr_array(problem.M).toarray(), problem.q], [*matrix, Q])


def test_numpy_and_matlab_files(tmp_path):
    np.savez(tmp_path / "a.npz", M=M, q=Q)
    scipy.io.savemat(tmp_path / "b.mat", {"M": sp.csc_array(M), "q": Q})
    with h5py.File(tmp_path / "c.mat", "w", userblock_size=512) as file:
        file["M"], file["q"] = M.T, Q[None]
    with open(tmp_path / "c.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for name in ("a.npz", "b.mat", "c.mat"):
        assert_allclose(read(tmp_path / name).solve().x, X)
        whole = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(whole[: len(whole) * 2 // 3])
        with pytest.raises(InputError, match="truncated"):
            read(tmp_path / name)


def test_a_pickle_is_never_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", M=sp.csr_matrix(M), q=Q)
    with pytest.raises(InputError, match="pickled"):
        read(tmp_path / "a.npz")


DENSE = "0 2 2 2 2  2 -1.5 0.5 1"
BLOCKS = "1 2 2  1 1 1  2 2  2 1  0 1  0  0 2 -1.5 0.5 1"
BANNER = "\nCSparse Version 3\n2-by-2, nzmax: 4 nnz: 4, 1-norm: 3\n"
TRIPLETS = f"2 2 2 1{BANNER}0 0 : 2\n1 0 : -1.5\n0 1 : 0.5\n1 1 : 1\n"
COLUMNS = f"2 2 2 2{BANNER}col 0 : locations 0 to 1\n0 : 2\n1 : -1.5\n"
COLUMNS += "col 1 : locations 2 to 3\n0 : 0.5\n1 : 1\n"


@pytest.mark.parametrize("matrix", [DENSE, BLOCKS, TRIPLETS, COLUMNS])
@pytest.mark.parametrize(
    ("layout", "x"),
    [
        ("2 {} -3 0.5 a comment, 7", X),
        ("2 {} -3 0.5  -1 -1  1 1", [1, 1]),
        ("1 0 1 1  0 1 2  1 0 {} 3 0.5", [0, -0.5]),
        ("2 1 {} -3 0.5  0 2  0.5", [11 / 7, 11 / 7]),  # x_T is divided by the coefficient
        ("2 1 {} -3 0.5  0.5  0", [4 / 3, 2 / 3]),
    ],
    ids=["lcp", "relay", "mlcp", "soclcp", "friction"],
)
def test_siconos(matrix, layout, x, write):
    result = read(write("a.dat", layout.format(matrix))).solve()
    assert_allclose(result.r if hasattr(result, "r") else result.x, x, atol=1e-7)


def test_siconos_asks_only_when_in_doubt(write):
    path = write("a.dat", f"2 {DENSE} -3 0.5 1")
    with pytest.raises(InputError, match="--kind"):
        read(path)
    assert_allclose(read(path, kind="lcp").solve().x, X)
    with pytest.raises(InputError, match="truncated: q needs 2"):
        read(write("b.dat", f"2 {DENSE} -3"))


@pytest.mark.parametrize(
    ("name", "objective"),
    [("ranges.mps", 33), ("spaces.qps", -2.25), ("blocks.dat-s", 2.5), ("cones.cbf", -1)],
)
def test_programs_whole_gzipped_and_truncated(name, objective, write):
    content = (FILES / name).read_bytes()
    for path in (FILES / name, write(f"{name}.gz", gzip.compress(content.replace(b"\n", b"\r\n")))):
        assert read(path).solve().objective == pytest.approx(objective)
    for cut in (content[:-9], gzip.compress(content)[:-20]):
        with pytest.raises(InputError, match="truncated"):
            read(write(name, cut))


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("ranges.mps", "COLUMNS\n", "COLUMNS\n M 'MARKER' 'INTORG'\n", "integer"),
        ("ranges.mps", "BOUNDS\n", "BOUNDS\n BV bnd a\n", "integer"),
        ("ranges.mps", "BOUNDS\n", "QCMATRIX less\n", "quadratic constraints"),
        ("ranges.mps", " UP bnd g", " UP bnd nobody", "unknown name 'nobody'"),
        ("cones.cbf", "QR 3", "EXP 3", "exponential"),
        ("cones.cbf", "PSDCON", "INT\n1\n0\nPSDCON", "integer"),
        ("blocks.dat-s", "2 1 2 2", "2 1 3 2", "outside its block"),
        ("blocks.dat-s", "(2, -1)", "(2000000, -1)", "too large"),
    ],
)
def test_what_is_refused_by_name(name, old, new, words, write):
    with pytest.raises(InputError, match=words):
        read(write(name, (FILES / name).read_text().replace(old, new)))


def test_sedumi(tmp_path):
    # f = −1, l = 2, t ≥ |3|, 2uv ≥ 2² with v = 1, and X ⪰ 0 with X₁₂ = 1: −1 + 2 + 3 + 2 + 2.
    A = sp.eye_array(11, format="csc")[:, [0, 1, 3, 5, 6, 8]]
    K = {"f": 1, "l": 1, "q": 2, "r": 3, "s": 2}
    c = [1, 1, 1, 0, 1, 0, 0, 1, 0, 0, 1]
    scipy.io.savemat(tmp_path / "a.mat", {"At": A, "b": [-1, 2, 3, 1, 2, 1], "c": c, "K": K})
    assert read(tmp_path / "a.mat").solve().objective == pytest.approx(8)


def test_fclib_and_its_solution(tmp_path):
    source, target = tmp_path / "a.hdf5", tmp_path / "b.hdf5"
    with h5py.File(source, "w") as file:
        upper = {"nz": 3, "i": [0, 0, 1], "p": [0, 1, 1], "x": [2.0, 1, 2]}
        by_rows = {"nz": -2, "i": [0, 1], "p": [0, 1, 2], "x": [1.0, 1]}
        groups = {"M": upper, "H": by_rows, "vectors": {"f": [-1, 0], "w": [0, 0], "mu": [0.5]}}
        for group, entries in groups.items():
            for key, value in ({"m": 2, "n": 2} | entries).items():
                file[f"fclib_global/{group}/{key}"] = np.atleast_1d(value)
        file["fclib_global/spacedim"], file["solution/r"] = [2], [0, 0]
    before, problem = source.read_bytes(), read(source)
    assert_equal(problem.M.toarray(), [[2, 1], [1, 2]])
    write_fclib_solution(source, target, problem.solve())
    with h5py.File(target) as file:
        assert_allclose(
            [file[f"solution/{name}"] for name in "ruv"], [[1, 0], [0, 0], [0, 0]], atol=1e-7
        )
    with pytest.raises(InputError, match="own file"):
        write_fclib_solution(source, source, problem.solve())
    assert source.read_bytes() == before


def plain(record):
    return {k: v.toarray() if sp.issparse(v) else v for k, v in vars(record).items()}


@pytest.mark.parametrize(
    "problem",
    [
        conelcp.LCP(sp.eye_array(4), np.array([-1.0, 1, 2, 3]), [Nonneg(1), PSD(2)]),
        conelcp.LCP(M, Q, lower=0, upper=np.array([1, np.inf])),
        conelcp.LCP(np.zeros((1, 1)), np.array([-1.0])),
        conelcp.ConicProgram(None, np.ones(1), -np.eye(1), -np.ones(1), [Nonneg(1)], 2.0, True),
        FrictionProblem(M, Q, 0.5),
        GlobalFrictionProblem(np.eye(2), M, Q, Q, np.array([0.5])),
    ],
)
def test_our_own_file_keeps_everything(problem, tmp_path):
    path, result = tmp_path / "a.conelcp", problem.solve()
    problem.save(path)
    assert_equal(plain(read(path)), plain(problem))
    result.save(path)
    assert_equal(plain(conelcp.read_result(path)), plain(result))
    assert list(tmp_path.iterdir()) == [path]


def test_a_version_1_file_still_opens():
    problem, result = (
        read(FILES / "version1.conelcp"),
        conelcp.read_result(FILES / "version1.conelcp"),
    )
    assert problem.cones == [Nonneg(1), PSD(2)] and len(result.history) == result.iterations > 0
    assert_allclose([result.x, problem.solve().x], [[1, 2, 0, 0]] * 2, atol=1e-9)


def test_newer_versions_huge_sizes_and_failed_writes(tmp_path, write):
    np.savez(tmp_path / "new.npz", conelcp=np.frombuffer(json.dumps({"version": 3}).encode(), "u1"))
    with pytest.raises(InputError, match="upgrade"):
        read(tmp_path / "new.npz")
    with pytest.raises(TooLargeError):
        read(write("a.dat", f"{10**11} 2 {10**11} {10**11} 1"))
    kept = write("kept.conelcp", "earlier")
    with pytest.raises(InputError):
        dataclasses.replace(conelcp.LCP(M, Q), q=["text"]).save(kept)
    assert kept.read_text() == "earlier"
