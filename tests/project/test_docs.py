"""The code in docstrings, the README, docs/ and examples/ does what it shows."""

import doctest
import importlib
import pkgutil
import re
import runpy

import matplotlib.pyplot as plt
import numpy as np
import pytest

import dofppr
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [
    "dofppr",
    *(one.name for one in pkgutil.walk_packages(dofppr.__path__, "dofppr.")),
]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def anchor_of(title):
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def test_docstrings():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(result.attempted for result in results) > 40
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page):
    text = page.read_text(encoding="utf-8")
    assert "```python" not in text, "write it as a pycon block, so that it runs"
    code = "\n".join(re.findall(r"```pycon\n(.*?)```", text, flags=re.DOTALL))
    session = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    assert runner.run(session).failed == 0
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", text):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            titles = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in map(anchor_of, titles)


@pytest.mark.parametrize(
    "file", sorted((ROOT / "examples").glob("*.py")), ids=lambda f: f.name
)
def test_examples(file, capsys, tmp_path):
    if file.stem == "peers":
        pytest.importorskip("pwlf")
        pytest.importorskip("ruptures")
    names = runpy.run_path(str(file))
    output = capsys.readouterr().out
    assert output
    assert (tmp_path / f"{file.stem}.png").stat().st_size > 0
    if file.stem == "peers":
        assert names["pelt"] == names["steps"].tolist()
    if file.stem == "nile":
        assert "1871 <= t < 1898.5: y = 1097.75" in output
    if file.stem == "changepoint_features":
        baseline, _, causal = names["scores"].values()
        assert causal > baseline + 0.1
    if file.stem == "inflation":
        assert 11 < 100 * np.expm1(names["slopes"].max()) < 14
    if file.stem == "mauna_loa":
        assert "1991-" in output
    if file.stem == "known_break":
        assert names["effect"]["slope_change_p"] < 0.01 < names["effect"]["jump_p"]
    if file.stem == "changing_spread":
        assert 1984 < names["fitted"].breakpoints_[0] < 1985
    if file.stem == "shares":
        assert names["risk"].breakpoints_.round().tolist() == [31]
    if file.stem == "monitoring":
        assert len(output.splitlines()) <= 2
        assert "a change since 20 May" in output
