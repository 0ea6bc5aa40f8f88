"""The site. Build it with .ci/docs."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx_gallery.sorting import ExplicitOrder

import dofppr

project = "dofppr"
release = dofppr.__version__
html_title = f"dofppr {release}"
html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
myst_heading_anchors = 3
smartquotes = False
autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": ExplicitOrder(
        [
            "nile.py",
            "two_questions.py",
            "averaging.py",
            "pipelines.py",
            "grid_search.py",
            "forecast.py",
            "additive.py",
            "changepoint_features.py",
            "*",
            "peers.py",
        ]
    ),
    "backreferences_dir": "reference/examples",
    "doc_module": ("dofppr",),
    "reference_url": {"dofppr": None},
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
}


def link_to_the_gallery(text: list[str]) -> None:
    """In the repository a page links to an example's script, and here to its page."""
    text[0] = re.sub(
        r"\]\((?:\.\./)?examples/(\w+)\.py\)", r"](/gallery/\1.rst)", text[0]
    )
    text[0] = re.sub(r"\]\((?:\.\./)?examples\)", "](/gallery/index.rst)", text[0])


def on_source(app: Sphinx, name: str, text: list[str]) -> None:
    if name == "index":
        readme = Path(app.srcdir, "..", "README.md").read_text(encoding="utf-8")
        readme = readme.replace("](docs/", "](").replace("](LICENSE)", "](../LICENSE)")
        text[0] = text[0].replace(
            "[The README](../README.md) is the front page.", readme
        )
    link_to_the_gallery(text)


def is_inherited(
    app: Sphinx, what: str, name: str, member: Any, skip: bool, options: Any
) -> bool | None:
    """scikit-learn's own methods have their documentation there."""
    module = getattr(member, "__module__", None) or ""
    return True if module.startswith("sklearn") or name in ("count", "index") else None


def setup(app: Sphinx) -> None:
    app.connect("source-read", on_source)
    app.connect("autodoc-skip-member", is_inherited)
