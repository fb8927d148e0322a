"""Times the readers against the usual libraries, on files of a million entries."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import scipy.io
import scipy.sparse

import conelcp
from harness import Table

ENTRIES = 10**6
# Each pair of readers takes turns this often, and the median of the ratios is reported.
ROUNDS = 7


def _processor_seconds(call: Callable[[], Any]) -> float:
    started = time.process_time()
    call()
    return time.process_time() - started


def _highs(path: Path | None = None) -> highspy.Highs:
    highs = highspy.Highs()
    highs.silent()
    if path is not None:
        highs.readModel(str(path))
    return highs


def _write_mps(path: Path, rows: int, columns: int, random: np.random.Generator) -> None:
    density = ENTRIES / (rows * columns)
    A = scipy.sparse.random_array((rows, columns), density=density, format="csr", rng=random)
    highs, every = _highs(), np.arange(columns)
    highs.addVars(columns, np.zeros(columns), random.uniform(1, 9, columns))
    highs.changeColsCost(columns, every, random.normal(size=columns))
    limits = np.full(rows, -np.inf), random.uniform(1, 9, rows)
    highs.addRows(rows, *limits, A.nnz, A.indptr[:-1], A.indices, A.data)
    highs.writeModel(str(path))


def reading() -> Table:
    table, random = Table("reading"), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        folder, side, order = Path(name), 1000, 10**5
        dense = random.normal(size=(side, side))
        sparse = scipy.sparse.random_array((order, order), density=ENTRIES / order**2, rng=random)
        _write_mps(folder / "squat.mps", 10**4, 2 * 10**4, random)
        _write_mps(folder / "sparse.mps", order, 2 * order, random)
        for kind, matrix in (("sorted", sparse.tocsr()), ("shuffled", sparse), ("dense", dense)):
            scipy.io.mmwrite(folder / f"M_{kind}.mtx", matrix)
            scipy.io.mmwrite(folder / f"q_{kind}.mtx", random.normal(size=(matrix.shape[0], 1)))
        for kind, digits in (("long", "%.18e"), ("short", "%.3f")):
            np.savetxt(folder / f"M_{kind}.csv", dense, digits, ",")
            np.savetxt(folder / f"q_{kind}.csv", dense[0], digits)

        def both(read: Callable[[Path], Any]) -> Callable[[Path], Any]:
            return lambda path: (read(path), read(path.with_name("q" + path.name[1:])))

        peers = {
            "*.mps": ("HiGHS", _highs),
            "M_*.mtx": ("mmread", both(scipy.io.mmread)),
            "M_*.csv": ("loadtxt", both(lambda path: np.loadtxt(path, delimiter=","))),
        }
        for pattern, (peer, read) in peers.items():
            for path in sorted(folder.glob(pattern)):
                ratio = _compare(table, path, peer, read)
                table.figures[f"{path.name}, processor time over {peer}'s"] = f"{ratio:.2f}"
    return table


def _compare(table: Table, path: Path, peer: str, read: Callable[[Path], Any]) -> float:
    pairs = [
        (_processor_seconds(lambda: conelcp.read(path)), _processor_seconds(lambda: read(path)))
        for _ in range(ROUNDS)
    ]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    table.add(file=path.name, peer=peer, conelcp=ours, theirs=theirs)
    return statistics.median(a / b for a, b in pairs)
