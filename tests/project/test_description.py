"""The text that a package index shows, with no other file beside it."""

import re
import runpy

import pytest

from helpers import ROOT


@pytest.fixture(scope="module")
def description():
    pytest.importorskip("setuptools")
    return runpy.run_path(str(ROOT / "setup.py"))["description"]


def test_the_readme_keeps_only_links_that_are_urls(description):
    text = description((ROOT / "README.md").read_text(encoding="utf-8"))
    targets = re.findall(r"(?:\]\(|\]: |(?:src|href)=.)(\S+)", text)
    assert targets
    assert [one for one in targets if not one.startswith("https://")] == []


@pytest.mark.parametrize(
    ("readme", "expected"),
    [
        ("One\n\n![A fit](docs/fit.png)\n\nTwo", "One\n\nTwo"),
        ("[The\n`gamma`](docs/rules.md#cv).", "The\n`gamma` (`docs/rules.md`)."),
        ("See [below](#use).", "See below."),
        ("`path[0](t)`", "`path[0](t)`"),
        ("```\npath[0](t)\n```", "```\npath[0](t)\n```"),
    ],
)
def test_links_become_paths_and_code_stays(description, readme, expected):
    assert description(readme).startswith(f"{expected}\n")
