"""Compile the kernels. Everything else is declared in pyproject.toml.

DOFPPR_OPENMP=0 forces a serial build. DOFPPR_CHECKED=1 turns on bounds checks,
AddressSanitizer and UBSan.
"""

import os
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

KERNELS = Path("dofppr", "_kernels")
CHECKED = os.environ.get("DOFPPR_CHECKED") == "1"
BUILD_DIR = "build/checked" if CHECKED else "build/cython"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
OPENMP_PROBE = """
#include <omp.h>
int main(void) { return omp_get_max_threads() < 1; }
"""


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            compile_flags, link_flags = ["/O2", "/fp:precise"], []
            openmp = ["/openmp"], []
        else:
            # Without fused multiply-adds, all instruction sets round alike.
            compile_flags, link_flags = ["-O3", "-ffp-contract=off"], []
            compile_flags += ["-g", *SANITIZERS] if CHECKED else ["-g0"]
            link_flags += SANITIZERS if CHECKED else []
            openmp = ["-fopenmp"], ["-fopenmp"]
        if os.environ.get("DOFPPR_OPENMP") != "0" and self.links_openmp(*openmp):
            compile_flags += openmp[0]
            link_flags += openmp[1]
        else:
            print("dofppr: building without OpenMP; fits will use one thread")
        for extension in self.extensions:
            extension.extra_compile_args = compile_flags
            extension.extra_link_args = link_flags
        super().build_extensions()

    def links_openmp(self, compile_flags: list[str], link_flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(OPENMP_PROBE)
            try:
                objects = self.compiler.compile(
                    [str(source)], output_dir=folder, extra_postargs=compile_flags
                )
                self.compiler.link_executable(
                    objects, "probe", output_dir=folder, extra_postargs=link_flags
                )
            except (CompileError, LinkError):
                return False
        return True


extensions = [
    Extension(
        f"dofppr._kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix()],
        depends=[header.as_posix() for header in sorted(KERNELS.glob("*.h"))],
    )
    for source in sorted(KERNELS.glob("*.pyx"))
]
# Cython writes its memoryview code into this module once, not into every kernel.
SHARED = "dofppr._kernels.cython_runtime"
extensions.append(Extension(SHARED, [f"{BUILD_DIR}/cython_runtime.c"]))

setup(
    cmdclass={"build_ext": BuildKernels},
    options={"build_ext": {"parallel": os.cpu_count()}},
    ext_modules=cythonize(
        extensions,
        build_dir=BUILD_DIR,
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
)
