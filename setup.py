"""Compiles every Cython kernel under src/; the rest of the build is in pyproject.toml."""

import os
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext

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


class BuildKernels(build_ext):
    """Runs Cython only when kernels are built, so that metadata and an sdist do not wait for it."""

    def run(self):
        translated = cythonize(
            self.extensions,
            build_dir=self.build_temp,
            include_path=["src"],
            compiler_directives=DIRECTIVES,
            nthreads=self.parallel or 0,
        )
        sources = {kernel.name: kernel.sources for kernel in translated}
        for kernel in self.extensions:
            kernel.sources = sources[kernel.name]
        super().run()


class Build(build):
    """Keeps only the current kernels of an earlier build, since whatever is left is shipped."""

    def run(self):
        kernels = set(map(Path, self.get_finalized_command("build_ext").get_outputs()))
        for path in list(Path(self.build_lib, "conelcp").rglob("*")):
            if path.is_file() and path not in kernels:
                path.unlink()
        super().run()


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
# Cython's worker processes may import this file.
if __name__ == "__main__":
    setup(
        ext_modules=extensions,
        cmdclass={"build": Build, "build_ext": BuildKernels},
        options={
            "build": {"build_base": os.environ.get("CONELCP_BUILD", "build")},
            "build_ext": {"parallel": int(os.environ.get("CONELCP_JOBS") or os.cpu_count() or 1)},
        },
    )
