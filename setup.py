"""Compile the kernels, and derive the description. All else is in pyproject.toml.

DOFPPR_OPENMP=0 forces a serial build. DOFPPR_CHECKED=1 turns on bounds checks,
AddressSanitizer and UBSan.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

KERNELS = Path("dofppr", "_kernels")
CHECKED = os.environ.get("DOFPPR_CHECKED") == "1"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# Cython writes its memoryview code into this module once, not into every kernel.
SHARED = "dofppr._kernels.cython_runtime"
# pip builds in a new folder each time, so finished kernels are kept here.
FINISHED = Path("build", "kernels")
OPENMP_PROBE = """
#include <omp.h>
int main(void) { return omp_get_max_threads() < 1; }
"""
# A picture, or a link, with a target that is no URL. Code is matched to be left alone.
RELATIVE_LINK = re.compile(
    r"(?P<code>^```.*?^```|`[^`\n]*`)"
    r"|(?P<picture>!?)\[(?P<text>[^][]*)\]\((?![a-z]+:)(?P<path>[^)#]*)[^)]*\)",
    re.DOTALL | re.MULTILINE,
)
WHERE_PATHS_LEAD = "Paths such as `docs/` are those of the source distribution."

Flags = tuple[list[str], list[str]]  # to compile, and to link


def openmp_candidates(compiler_type: str) -> list[Flags]:
    if os.environ.get("DOFPPR_OPENMP") == "0":
        return []
    if compiler_type == "msvc":
        return [(["/openmp"], [])]
    # Apple's clang takes the flag only through its preprocessor, and links no runtime.
    return [(["-fopenmp"], ["-fopenmp"]), (["-Xpreprocessor", "-fopenmp"], ["-lomp"])]


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        compile_flags, link_flags = self.choose_flags()
        for extension in self.extensions:
            extension.extra_compile_args = compile_flags
            extension.extra_link_args = link_flags
        self.kept = {one.name: self.finished_copy(one) for one in self.extensions}
        self.translate(
            [one for one in self.extensions if not self.kept[one.name].exists()]
        )
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        kept, target = (
            self.kept[extension.name],
            Path(self.get_ext_fullpath(extension.name)),
        )
        target.unlink(missing_ok=True)
        if kept.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(kept, target)
            return
        super().build_extension(extension)
        shutil.rmtree(kept.parent, ignore_errors=True)
        kept.parent.mkdir(parents=True)
        Path(shutil.copy(target, kept.with_suffix(".part"))).replace(kept)

    def finished_copy(self, extension: Extension) -> Path:
        """A place named after everything that the compiled kernel depends on."""
        files = [*extension.sources, *extension.depends, "setup.py"]
        recipe = [
            *(Path(file).read_bytes() for file in files),
            *(
                getattr(self.compiler, tool, "")
                for tool in ("compiler_so", "linker_so")
            ),
            extension.extra_compile_args,
            self.get_ext_filename(extension.name),
            version("Cython"),
            sys.version,
        ]
        digest = hashlib.sha256(repr(recipe).encode()).hexdigest()
        return FINISHED / extension.name / digest

    def translate(self, extensions: list[Extension]) -> None:
        from Cython.Build import cythonize

        folder = Path(self.build_temp, "cython")
        for extension in extensions:
            if extension.name == SHARED:
                extension.sources = [(folder / "cython_runtime.c").as_posix()]
        translated = cythonize(
            extensions,
            build_dir=str(folder),
            force=True,
            shared_utility_qualified_name=SHARED,
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
                # A kernel's state belongs to one call, and its loops never had the GIL.
                "freethreading_compatible": True,
            },
        )
        sources = {one.name: one.sources for one in translated}
        for extension in extensions:
            extension.sources = sources[extension.name]

    def choose_flags(self) -> Flags:
        if self.compiler.compiler_type == "msvc":
            compile_flags, link_flags = ["/O2", "/fp:precise"], []
        else:
            # Without fused multiply-adds, all instruction sets round alike.
            compile_flags = ["-O3", "-ffp-contract=off"]
            compile_flags += ["-g", *SANITIZERS] if CHECKED else ["-g0"]
            link_flags = SANITIZERS if CHECKED else []
        for to_compile, to_link in openmp_candidates(self.compiler.compiler_type):
            if self.links_openmp(to_compile, to_link):
                return compile_flags + to_compile, link_flags + to_link
        print("dofppr: building without OpenMP; fits will use one thread")
        return compile_flags, link_flags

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


def kernels() -> list[Extension]:
    shared_files = sorted([*KERNELS.glob("*.h"), *KERNELS.glob("*.pxd")])
    extensions = [
        Extension(
            f"dofppr._kernels.{source.stem}",
            [source.as_posix()],
            include_dirs=[KERNELS.as_posix()],
            depends=[file.as_posix() for file in shared_files],
        )
        for source in sorted(KERNELS.glob("*.pyx"))
    ]
    return [Extension(SHARED, []), *extensions]


def description(readme: str) -> str:
    """The README for a package index, where no file of the repository is beside it."""

    def as_text(found: re.Match[str]) -> str:
        if found["code"] or found["picture"]:
            return found["code"] or ""
        return (
            f"{found['text']} (`{found['path']}`)" if found["path"] else found["text"]
        )

    text = re.sub(r"\n{4,}", "\n\n", RELATIVE_LINK.sub(as_text, readme))
    return f"{text}\n{WHERE_PATHS_LEAD}\n"


if __name__ == "__main__":
    setup(
        long_description=description(Path("README.md").read_text(encoding="utf-8")),
        long_description_content_type="text/markdown",
        cmdclass={"build_ext": BuildKernels},
        options={"build_ext": {"parallel": os.cpu_count()}},
        ext_modules=kernels(),
    )
