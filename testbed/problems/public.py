"""The files of the public sets, under their folder."""

from pathlib import Path


def lcp_files(data: Path) -> list[Path]:
    patterns = ("siconos_lcp/*/*.dat", "lcp_dcabl/*/*", "lcp_diphasic/M*.txt")
    return sorted(path for pattern in patterns for path in data.glob(pattern))


def friction_files(data: Path) -> list[Path]:
    return sorted([*data.glob("siconos_contact/*/*.dat"), *data.glob("fclib/*.hdf5")])
