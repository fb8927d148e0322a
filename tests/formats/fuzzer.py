"""Damages a small file of each format at random, and reports any outcome but a clean refusal.

A damaged file must either be read or raise `InputError`. Each case depends only on the seed, the
sample's name and the case's number, so a finding can be run again.
"""

import argparse
import gzip
import io
import random
import re
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.io
import scipy.sparse

import conelcp
from conelcp._base import memory
from conelcp._files.answers import is_replaceable, read_answer

FILES = Path(__file__).parents[1] / "files"
# A damaged size is refused above this many bytes, so that no case takes long.
MEMORY = memory.Allowance(2**26, "the fuzzer allows")
WORDS = b"0 -1 1 2 3 7 -0 .5 1e999 1e-999 1e308 nan inf 2147483648 99999999999999999999 1,5 1d2 $ *"
WORDS += b" # % \" ' ; , { ( = \xff \0 \r RHS ENDATA QMATRIX OBJSENSE RANGES FR N QR SVECPSD CHANGE"
M, Q = np.array([[2, 0.5, 0], [0.5, 1, 0], [0, 0, 3]]), np.array([-3, 0.5, 1])
# Files that are read as an answer to an LCP of size 3.
ANSWERS = {
    "answer.csv": b"kind,name,value,dual\nstatus,solved,,\nvariable,0,1.5,0\nvariable,1,0,2\n",
    "answer.json": b'{"status": "solved", "x": [1.5, 0, 0], "y": [1]}\n',
    "answer.jsonl": b'{"file": "a", "status": "solved", "options": {"tol": 0.1}}\n',
}


def _written(write, *arguments, **options) -> bytes:
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def samples() -> dict[str, bytes]:
    found = {
        path.name: path.read_bytes()
        for path in sorted(FILES.rglob("*.*"))
        if not path.name.startswith("q_")
    }
    sparse = scipy.sparse.csr_array(M)
    for form in ("csr", "coo", "bsr", "dia"):
        found[f"M_{form}.npz"] = _written(scipy.sparse.save_npz, sparse.asformat(form))
    sedumi = {"A": sparse, "b": Q, "c": Q, "K": {"l": 1, "q": 2}}
    banner = b"\nCSparse Version 3\n2-by-2, nzmax: 2 nnz: 2, 1-norm: 3\n"
    return (
        found
        | ANSWERS
        | {
            "M.npy": _written(np.save, M),
            "lcp.npz": _written(np.savez, M=M, q=Q, lower=Q),
            "sedumi.mat": _written(scipy.io.savemat, sedumi),
            "packed.mat": _written(scipy.io.savemat, sedumi, do_compression=True),
            "version4.mat": _written(scipy.io.savemat, {"M": sparse, "q": Q}, format="4"),
            "M_symmetric.mtx": _written(scipy.io.mmwrite, sparse, symmetry="symmetric"),
            "M_array.mtx": _written(scipy.io.mmwrite, M, symmetry="general"),
            "M_labels.csv": b'title\n\n"","V1","V2","V3"\n"1",2,1,0\n"2",-1,3.5,0\n"3",0,0,1\n',
            "M_commas.txt": b"# a note\na;b;c\n2;0,5;0\n1;1;0\n0;0;1\n",
            "dense.lcp": b"2\n2 1\n-1 1\n-4 3\n",
            "ranges.mps.gz": gzip.compress(found["ranges.mps"], mtime=0),
            "blocks.dat": b"2 1\n1 2 2\n1 1 1\n2 2\n2 1\n0 1\n0\n0 2 -1.5 0.5 1\n-3 0.5\n0.5\n",
            "mlcp.dat": b"1 0 1 1\n0 1 2\n1 0\n0 2 2 2 2\n2 -1.5 0.5 1\n3 0.5\n",
            "soclcp.dat": b"2 1\n2 2 2 1" + banner + b"0 0 : 2\n1 1 : 1\n-3 0.5\n0 2\n0.5\n",
        }
    )


def mutated(data: bytes, choose: random.Random) -> bytes:
    if data.startswith(b"PK") and choose.random() < 0.8:  # or else only the checksum is tested
        return _with_a_damaged_member(data, choose)
    for _ in range(choose.choice((1, 1, 2, 4))):
        data = _with_one_change(data, choose) if data else data
    return data


def _with_a_damaged_member(data: bytes, choose: random.Random) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream, "w") as target:
        victim = choose.choice(source.namelist())
        for name in source.namelist():
            member = source.read(name)
            target.writestr(name, mutated(member, choose) if name == victim else member)
    return stream.getvalue()


def _with_one_change(data: bytes, choose: random.Random) -> bytes:
    at, word = choose.randrange(len(data)), choose.choice(WORDS.split(b" "))
    kind = choose.randrange(8)
    if kind == 0:
        return data[:at]
    if kind == 1:
        return data[:at] + word + data[at:]
    if kind in (2, 3) or b"\0" in data:  # binary files keep their length, and so their layout
        byte = choose.choice(
            (0, 1, 255, choose.randrange(256), data[at] ^ 1 << choose.randrange(8))
        )
        return data[:at] + bytes([byte]) + data[at + 1 :]
    pieces = data.splitlines(keepends=True) if kind < 6 else re.findall(rb"[^\s,]+|[\s,]+", data)
    k, other = choose.randrange(len(pieces)), choose.choice(pieces)
    pieces[k] = choose.choice((b"", other, pieces[k] + other, word))
    return b"".join(pieces)


def _read(path: Path) -> None:
    if path.name in ANSWERS:
        is_replaceable(path, None)
        read_answer(path, conelcp.LCP(M, Q))
    elif path.name.startswith("M"):
        conelcp.read(path, path.with_name("q.txt"))
    else:
        problem = conelcp.read(path)
        if path.suffix == ".conelcp":
            conelcp.read_result(path)
        problem.solve(max_iter=1)


def findings(name: str, sample: bytes, count: int, seed: int) -> Iterator[str]:
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(memory, "_fixed_allowance", lambda: MEMORY),
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        path = Path(folder, name)
        np.savetxt(path.with_name("q.txt"), Q)
        for case in range(count):
            path.write_bytes(mutated(sample, random.Random(f"{seed} {name} {case}")))
            try:
                _read(path)
            except conelcp.InputError:
                pass
            except Exception as error:
                yield f"{name}, seed {seed}, case {case}: {error!r}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the samples to damage; all by default")
    parser.add_argument("--count", type=int, default=1000, help="cases for each sample")
    parser.add_argument("--seed", type=int, default=0)
    arguments, every = parser.parse_args(), samples()
    names, failed = arguments.names or list(every), 0
    for name in names:
        print(name, flush=True)  # so that a crash can be traced
        for finding in findings(name, every[name], arguments.count, arguments.seed):
            print(f"  {finding}", flush=True)
            failed += 1
    print(f"{len(names) * arguments.count} cases, {failed} findings")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
