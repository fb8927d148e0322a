"""Files written by the real tools, wherever those are installed."""

import shutil
import subprocess

import highspy
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_equal

from conelcp import LCP, InputError, SecondOrder, read

M, Q = np.array([[2, 1, 0], [-1, 3.5, 0], [0, 0, 1]]), np.array([-4.0, 3, -1])


def run(folder, tool, *arguments):
    if shutil.which(tool) is None:
        pytest.skip(f"{tool} is not installed")
    subprocess.run([tool, *arguments], cwd=folder, check=True, capture_output=True, timeout=60)


def assert_holds(problem, matrix=M, q=Q):
    assert_equal([*sp.csr_array(problem.M).toarray(), problem.q], [*matrix, q])


@pytest.mark.parametrize("n", [2, 3, 9])  # the longer tables go to NumPy's reader
@pytest.mark.parametrize("labels", ["default", "text", "named"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"index": False},
        {"header": False},
        {"sep": "\t"},
        {"sep": " "},
        {"sep": ";", "decimal": ","},
        {"quoting": 1},
    ],
    ids=str,
)
def test_pandas(n, labels, options, random, tmp_path):
    pandas = pytest.importorskip("pandas")
    matrix, q = random.normal(size=(n, n)), random.normal(size=n)
    names = [f"item {k}" for k in range(n)] if labels == "text" else None
    frame, series = pandas.DataFrame(matrix, names, names), pandas.Series(q, names)
    for name, table in (("M", frame), ("q", series)):
        table = table.rename_axis("id") if labels == "named" else table
        table.to_csv(tmp_path / f"{name}.csv", **options)
    assert_holds(read(tmp_path / "M.csv"), matrix, q)


def test_r(tmp_path):
    calls = ["write.csv(x, f)", "write.csv2(x, f)", "write.csv(x, f, row.names=FALSE)"]
    calls += [
        f"write.table(x, f{options})"
        for options in ("", ", sep=','", ", sep='\\t'", ", quote=FALSE", ", col.names=FALSE")
    ]
    script = "d <- list(M=matrix(c(2,-1,0,1,3.5,0,0,0,1), 3), q=c(-4,3,-1))\n"
    for k, call in enumerate(calls):
        script += f"for (n in names(d)) {{ x <- d[[n]]; f <- paste0(n, '{k}.txt'); {call} }}\n"
    (tmp_path / "write.R").write_text(script)
    run(tmp_path, "Rscript", "write.R")
    for k in range(len(calls)):
        assert_holds(read(tmp_path / f"M{k}.txt"))


def test_octave(tmp_path):
    script = """
        M = sparse([2 1 0; -1 3.5 0; 0 0 1]); q = [-4; 3; -1]; K.q = 3; K.l = []; lower = [];
        save -v7 seven.mat; save -v6 six.mat; save -v4 four.mat M q; save -zip zipped.mat;
        save -binary binary.mat; save -hdf5 hdf5.mat M q; save M.txt M; save q.txt q;
        note = 'q'; z = {1, struct('q', 7), {2}}; scale = 2; f = @(x) scale * x; w = 1i;
        N = ones(2, 2, 2); rest.M = 5; save workspace.mat;
        M = eye(3); q = -1:1; save special.mat M q;
    """
    run(tmp_path, "octave-cli", "--quiet", "--no-history", "--eval", script)
    for name in ("seven.mat", "six.mat", "zipped.mat", "workspace.mat", "four.mat", "M.txt"):
        assert_holds(problem := read(tmp_path / name))
        assert problem.cones == (None if name in ("four.mat", "M.txt") else [SecondOrder(3)])
    assert_holds(read(tmp_path / "special.mat"), np.eye(3), [-1, 0, 1])
    for name in ("binary.mat", "hdf5.mat"):
        with pytest.raises(InputError, match="save -v7"):
            read(tmp_path / name)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
def test_scipy_and_numpy(form, tmp_path):
    sp.save_npz(tmp_path / "M.npz", sp.csr_array(M).asformat(form))
    np.save(tmp_path / "q.npy", Q)
    np.save(tmp_path / "M.npy", np.asfortranarray(M, np.float32))
    assert_holds(read(tmp_path / "M.npz"))
    assert_holds(read(tmp_path / "M.npy"))


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("kind", [float, np.int64, np.uint32])
def test_matrix_market_as_scipy_reads_it(symmetry, kind, random, tmp_path):
    half = sp.random_array((30, 30), density=0.2, random_state=random) * 50
    matrix = {"general": half, "symmetric": half + half.T, "skew-symmetric": half - half.T}[
        symmetry
    ]
    matrix = matrix.astype(np.int64 if (matrix.data < 0).any() and kind is np.uint32 else kind)
    scipy.io.mmwrite(tmp_path / "M.mtx", matrix, symmetry=symmetry)
    np.save(tmp_path / "q.npy", np.ones(30))
    assert_holds(read(tmp_path / "M.mtx"), matrix.toarray(), np.ones(30))


@pytest.mark.parametrize("option", ["--wmps", "--wfreemps"])
def test_glpk(option, tmp_path):
    # GLPK takes the objective's right-hand side as its constant, and reports 6 for this file.
    (tmp_path / "in.mps").write_text(
        "NAME a\nROWS\n N o\n G c\nCOLUMNS\n x o 1 c 1\n unused c 0\nRHS\n r o 5 c 1\n"
        "RANGES\n r c 2\nBOUNDS\n UP b unused 3\nENDATA\n"
    )
    run(tmp_path, "glpsol", "--freemps", "in.mps", option, "out.mps", "-o", "report.txt")
    assert "= 6 (MIN" in (tmp_path / "report.txt").read_text()
    program = read(tmp_path / "out.mps")
    assert program.solve().objective == pytest.approx(6)
    assert program.names.variables == ["x", "unused"]


def test_highs(tmp_path):
    highs = highspy.Highs()
    highs.silent()
    highs.addVars(3, np.array([0, -np.inf, -1]), np.array([4, np.inf, 1]))
    highs.changeColsCost(1, np.array([0]), np.array([3.0]))
    highs.addRow(1, 2, 1, np.array([0]), np.array([1.0]))
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.changeObjectiveOffset(7)
    triangle = np.array([0, 2, 3, 4]), np.array([0, 1, 1, 2]), np.array([-2.0, 1, -2, -1])
    highs.passHessian(3, 4, highspy.HessianFormat.kTriangular, *triangle)
    highs.writeModel(str(tmp_path / "a.mps"))
    result = read(tmp_path / "a.mps").solve()
    assert result.objective == pytest.approx(10)
    assert_allclose(result.x, [2, 1, 0], atol=1e-3)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("with_objsense", [False, True])
def test_pulp(with_objsense, tmp_path):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("a", pulp.LpMaximize)
    x = model.add_variable("x", -1, 4)
    model += 2 * x
    model += x <= 3
    model.writeMPS(str(tmp_path / "a.mps"), with_objsense=with_objsense)
    assert read(tmp_path / "a.mps").solve().objective == pytest.approx(6)


@pytest.mark.parametrize("cost", ["2.000000000000e+00", "-2.000000000000e0"], ids=["3", "4"])
def test_each_pulps_way_to_maximise(cost, tmp_path):
    """Both files maximise 2x with x ≤ 3. PuLP 3 also gave bounds to variables that it left out."""
    columns, bounds = f"COLUMNS\n x OBJ {cost}\n", "BOUNDS\n UP BND x 3\n UP BND unused 1\n"
    path = tmp_path / "a.mps"
    path.write_text(f"*SENSE:Maximize\nNAME a\nROWS\n N OBJ\n{columns}{bounds}ENDATA\n")
    assert read(path).solve().objective == pytest.approx(6)


@pytest.mark.parametrize("name", ["saved.csv", "saved.npy", "saved.mps", "saved"])
def test_a_problem_saved_under_another_ending_opens(name, tmp_path):
    LCP([[2]], [-1]).save(tmp_path / name)
    assert read(tmp_path / name).solve().x == pytest.approx([0.5])
