import re
import runpy
import shutil
import subprocess
import sys
from inspect import ismodule, signature
from types import SimpleNamespace

import pytest

import dofppr
from helpers import ROOT


def run(script, folder):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_public_names():
    public = {name: one for name, one in vars(dofppr).items() if name[0] != "_"}
    homes = {one.__module__ for one in public.values() if not ismodule(one)}
    assert not any("._" in home for home in homes)
    others = {f"dofppr.{name}" for name in public.keys() - set(dofppr.__all__)}
    assert others == homes


@pytest.mark.parametrize(
    "name",
    [
        "DofPPRRegressor",
        "DofPPRChangepointDetector",
        "DofPPRAdditiveRegressor",
        "ByGroup",
    ],
)
def test_each_parameter_is_described_in_its_docstring(name):
    estimator = getattr(dofppr, name)
    described = re.findall(r"^ *(\w+) : ", estimator.__doc__, flags=re.MULTILINE)
    assert set(signature(estimator).parameters) <= set(described)


def test_fits_without_matplotlib_or_other_frames(tmp_path):
    script = """
import sys

class Absent:
    def find_spec(self, name, *_):
        if name.partition(".")[0] in ("matplotlib", "polars", "pyarrow"):
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Absent())
import dofppr

t, y = [f"2024-01-0{day}T00:00+01:00" for day in range(1, 7)], [0, 0, 0, 5, 5, 5]
fitted = dofppr.DofPPRRegressor(1).fit(t, y)
print(fitted.breakpoints_[0])
try:
    dofppr.plot.plot_fit(fitted, t, y)
except ImportError as error:
    print(str(error).split(": ")[-1])
"""
    result = run(script, tmp_path)
    assert result.stdout.splitlines() == [
        "2024-01-03 12:00:00+01:00",
        "pip install matplotlib",
    ], result.stderr


def test_an_uncompiled_source_folder_explains_itself(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(ROOT / "dofppr", tmp_path / "dofppr", ignore=compiled)
    # Drop the hook of an editable install, which would find the kernels elsewhere.
    script = """
import sys
sys.meta_path[:] = [one for one in sys.meta_path if "editable" not in repr(one).lower()]
import dofppr
"""
    assert "pip install -e ." in run(script, tmp_path).stderr


def test_the_build_finds_openmp_behind_apples_flags(monkeypatch):
    setuptools = pytest.importorskip("setuptools")
    monkeypatch.delenv("DOFPPR_OPENMP", raising=False)
    builder = runpy.run_path(str(ROOT / "setup.py"))["BuildKernels"](
        setuptools.Distribution()
    )
    builder.compiler = SimpleNamespace(compiler_type="unix")
    builder.links_openmp = lambda to_compile, to_link: to_compile[0] == "-Xpreprocessor"
    to_compile, to_link = builder.choose_flags()
    assert (to_compile[-2:], to_link[-1:]) == (
        ["-Xpreprocessor", "-fopenmp"],
        ["-lomp"],
    )


def test_every_public_name_has_a_reference_page():
    listed = (ROOT / "docs" / "reference.rst").read_text(encoding="utf-8").split()
    for name in dofppr.__all__:
        members = getattr(getattr(dofppr, name), "__all__", None)
        expected = [f"{name}.{one}" for one in members] if members else [name]
        assert set(expected) <= set(listed)
