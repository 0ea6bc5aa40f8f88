"""Imports run down the layers, through each folder's own list, never in a circle."""

import ast
import importlib
import re
from graphlib import TopologicalSorter

import pytest

from helpers import ROOT

PACKAGE = ROOT / "dofppr"
FILES = sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pyi")])
BASE = {"_common", "_kernels"}
# What each part may import from the package.
BELOW = {
    "_common": set(),
    "_kernels": {"_common"},
    "datasets": {"_common"},
    "metrics": {"_common"},
    "_inputs": {"_common"},
    "segment_models": BASE,
    "_solvers": BASE | {"_noise", "segment_models"},
    "_noise": BASE,
    "_selection": BASE | {"_noise", "_solvers"},
    "_seasons": BASE | {"_noise", "_solvers", "_selection"},
    "_results": BASE | {"_inputs", "_noise", "_solvers"},
    "_new_times": BASE | {"_noise", "_results"},
    "_averaging": BASE | {"_noise", "_solvers", "_results"},
}
BELOW["_fit"] = set(BELOW) - {"datasets", "metrics", "segment_models"}
BELOW["_drawing"] = {"_common", "_inputs", "_fit"}
BELOW["_estimators"] = {"_common", "_inputs", "_solvers", "_results", "_fit"}
BELOW["_estimators"] |= {"metrics", "segment_models"}
BELOW["_legacy"] = BELOW["_estimators"] | {"_estimators", "_selection"}
BELOW["plot"] = BELOW["_estimators"] | {"_estimators", "_drawing"}
BELOW["__init__"] = set(BELOW)
FOREIGN = {"sklearn", "narwhals", "pandas", "datetime", "dateutil"}
KEPT_OUT = {
    **dict.fromkeys(
        ["_common", "_kernels", "_noise", "_solvers", "_selection", "_seasons"], FOREIGN
    ),
    **dict.fromkeys(
        ["_inputs", "_results", "_fit", "_drawing"], frozenset({"sklearn"})
    ),
    "_new_times": FOREIGN,
    "_averaging": FOREIGN,
}
each_file = pytest.mark.parametrize("file", FILES, ids=lambda f: "/".join(place(f)))


def place(file):
    return file.relative_to(PACKAGE).with_suffix("").parts


def nodes(file, kind):
    tree = ast.parse(file.read_text(encoding="utf-8"))
    return [node for node in ast.walk(tree) if isinstance(node, kind)]


def own_imports(file):
    """(place of the module, names taken from it), those for type checking included."""
    for node in nodes(file, ast.ImportFrom):
        if node.level:
            folder, names = place(file)[: -node.level], [one.name for one in node.names]
            if node.module:
                yield (*folder, *node.module.split(".")), names
            else:
                yield from (((*folder, name), []) for name in names)


def libraries(file):
    names = [one.name for node in nodes(file, ast.Import) for one in node.names]
    names += [node.module for node in nodes(file, ast.ImportFrom) if not node.level]
    return {name.partition(".")[0] for name in names}


@each_file
def test_imports_run_downward(file):
    layer = place(file)[0]
    assert not libraries(file) & {"dofppr", *KEPT_OUT.get(layer, ())}
    for (target, *inside), names in own_imports(file):
        if target != layer:
            assert target in BELOW[layer]
            assert not inside, "import from the folder, which lists what it offers"
            if names:
                offered = importlib.import_module(f"dofppr.{target}").__all__
                assert set(names) <= set(offered)


def test_no_circle():
    graph = {
        tuple(part for part in place(file) if part != "__init__"): {
            target for target, _ in own_imports(file)
        }
        for file in FILES
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)
    assert len(list(TopologicalSorter(BELOW).static_order())) == len(BELOW)


@each_file
def test_private_fields_stay_in_their_module(file):
    def is_on_self(node):
        return ast.unparse(node.value) in ("self", "super()")

    attributes = nodes(file, ast.Attribute)
    own = {node.attr for node in attributes if is_on_self(node)}
    own |= {ast.unparse(node.target) for node in nodes(file, ast.AnnAssign)}
    own |= {node.name for node in nodes(file, ast.FunctionDef)}
    private = {node.attr for node in attributes if node.attr[0] == "_"}
    # Named tuples offer these to everyone.
    foreign = private - own - {"_replace", "_asdict", "_fields"}
    assert [name for name in foreign if not name.endswith("__")] == []


def files_that_say(pattern):
    sources = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pyx")]
    found = (f for f in sources if re.search(pattern, f.read_text(encoding="utf-8")))
    return {"/".join(place(file)) for file in found}


def test_only_its_family_knows_of_the_variance_per_segment():
    words = r"['\"]per_segment|PerSegment|has_spreads|Spread[A-Z]|variance_floors"
    assert files_that_say(words) == {
        "_estimators/docstrings",
        "_kernels/__init__",
        "_kernels/spread",
        "_solvers/families",
        "_solvers/settings",
        "_solvers/spread",
    }


@each_file
def test_only_estimators_and_plots_take_an_estimator(file):
    takes_one = any(one.arg == "estimator" for one in nodes(file, ast.arg))
    assert not takes_one or place(file)[0] in ("_estimators", "plot")
