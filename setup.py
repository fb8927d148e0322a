"""Compiles every Cython kernel under src/; the rest of the build is in pyproject.toml."""

import os
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

ARITHMETIC = ["-fno-math-errno", "-fno-wrapv", "-fno-trapping-math"]
# `run-sanitized` asks for these. Any finding ends the process, so that it cannot be overlooked.
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
if os.name == "nt":
    COMPILE_FLAGS, LINK_FLAGS = [], []
elif os.environ.get("CONELCP_SANITIZE"):
    COMPILE_FLAGS, LINK_FLAGS = ["-O1", "-g1", *ARITHMETIC, *SANITIZERS], SANITIZERS
else:
    COMPILE_FLAGS, LINK_FLAGS = ["-O3", "-g0", *ARITHMETIC], []
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}

extensions = [
    Extension(
        ".".join(path.with_suffix("").parts[1:]),
        [path.as_posix()],
        include_dirs=[numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=COMPILE_FLAGS,
        extra_link_args=LINK_FLAGS,
    )
    for path in sorted(Path("src").rglob("*.pyx"))
]
setup(
    ext_modules=cythonize(
        extensions, build_dir="build", include_path=["src"], compiler_directives=DIRECTIVES
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
