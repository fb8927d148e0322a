"""Real problems, against published values and independent checks. `benchmarks/` runs them all."""

import csv
import statistics
from dataclasses import replace

import highspy
import pytest

import conelcp
from testbed.problems.public import friction_files, lcp_files
from testbed.recheck import certificate_error, friction_error, lcp_error, program_error


def test_complementarity_sets(data):
    iterations = []
    for path in lcp_files(data):
        if path.match("random_asym/100-9-2.mat") or "Rectangular" in path.name:
            continue
        problem = conelcp.read(path)
        result = problem.solve()
        if path.stem == "lcp_Pang_isolated_sol_perturbed":
            assert result.status == "infeasible"
            continue
        assert result.status == "solved" and lcp_error(problem, result.x) < 1e-6, path
        if path.parent.name not in ("mlcp", "relay") and conelcp.check(problem).monotone:
            paper = problem.solve(method="wide")
            as_cones = replace(problem, cones=problem.cones or [conelcp.Nonneg(paper.x.size)])
            assert paper.status == "solved" and lcp_error(as_cones, paper.x) < 1e-7, path
            if problem.cones is None:
                assert paper.iterations <= 35, path
                iterations.append(result.iterations)
    assert statistics.median(iterations) <= 12


@pytest.mark.parametrize("law", ["convex", "coulomb"])
def test_friction_sets(data, law):
    for path in friction_files(data):
        problem = conelcp.read(path)
        result = problem.solve(law=law)
        assert result.status == "solved" and friction_error(problem, result.r, law) <= 1e-8, path


SAMPLES = {
    "maros_meszaros": "mat/HS118.mat mat/QAFIRO.mat mat/CVXQP2_M.mat mat/YAO.mat mat/QFORPLAN.mat "
    "mat/LISWET1.mat qps/QFORPLAN.QPS qps/HS21.QPS qps/DPKLO1.QPS qps/VALUES.QPS qps/QRECIPE.QPS",
    "netlib": "feasible/afiro.mps.gz feasible/forplan.mps.gz feasible/boeing2.mps.gz "
    "feasible/25fv47.mps.gz feasible/degen2.mps.gz feasible/perold.mps.gz",
    "cblib": "nb.cbf.gz chainsing_1000_1.cbf.gz qssp30.cbf.gz sched_50_50_orig.cbf.gz",
    "sdplib": "control2.dat-s truss5.dat-s theta1.dat-s gpp100.dat-s arch8.dat-s qap5.dat-s",
}


@pytest.mark.parametrize(
    ("folder", "name"), [(folder, name) for folder in SAMPLES for name in SAMPLES[folder].split()]
)
def test_published_optima(data, folder, name):
    with open(data / folder / "reference.csv") as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    row = rows.get(name) or rows[name.split("/")[-1].split(".")[0]]
    program = conelcp.read(data / folder / name)
    result = program.solve()
    assert result.status == "solved"
    assert program_error(program, result.x, result.y) <= 1e-6
    published = float(row.get("objective_cplex_same_readme") or row["objective"])
    assert result.objective == pytest.approx(published, rel=1e-5)


@pytest.mark.parametrize("name", ["e226", "boeing2", "capri", "seba", "standgub", "pilot.we"])
def test_mps_files_mean_what_highs_reads(data, name):
    path = next((data / "netlib" / "feasible").glob(f"{name}.mps*"))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert conelcp.read(path).solve().objective == pytest.approx(highs.getObjectiveValue())


def test_infeasible_programs(data):
    expected = dict.fromkeys(data.glob("sdplib/infp*"), "infeasible")
    expected |= dict.fromkeys(data.glob("sdplib/infd*"), "unbounded")
    for name in ("galenet", "klein2", "pang", "refinery", "woodinfe", "gran"):
        expected[data / "netlib" / "infeasible" / f"{name}.mps"] = "infeasible"
    for path, status in expected.items():
        program = conelcp.read(path)
        result = program.solve()
        assert result.status == status, path
        assert certificate_error(program, status, result.certificate) <= 1e-6, path
