"""Imports run down the layers, through each folder's own list, never in a circle."""

import ast
import re
from dataclasses import fields
from graphlib import TopologicalSorter

import pytest

from dofppr import DofPPRChangepointDetector
from dofppr._solvers import Settings
from helpers import ROOT

PACKAGE = ROOT / "dofppr"
FILES = sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pyi")])
BASE = {"_common", "_kernels"}
# What each part may import from the package.
BELOW = {
    "_common": set(),
    "exceptions": set(),
    "_kernels": {"_common"},
    "datasets": {"_common"},
    "metrics": {"_common"},
    "_inputs": {"_common"},
    "segment_models": BASE,
    "_noise": BASE,
    "_solvers": BASE | {"_noise", "segment_models"},
    "_selection": BASE | {"_noise", "_solvers", "exceptions"},
    "_seasons": BASE | {"_noise", "_solvers", "_selection"},
    "_results": BASE | {"_inputs", "_noise", "_solvers"},
    "_averaging": BASE | {"_noise", "_solvers", "_results"},
}
BELOW["_counts"] = BELOW["_results"] | {"_results", "_selection", "_seasons"}
BELOW["_new_times"] = BASE | {"_noise", "_results", "_counts"}
BELOW["_fit"] = set(BELOW) - {"datasets", "metrics", "segment_models", "exceptions"}
BELOW["_additive"] = BELOW["_counts"] | {"_counts"}
BELOW["_drawing"] = {"_common", "_inputs", "_results", "_fit", "_additive"}
RECORDS = {"_common", "_inputs", "_solvers", "_results", "_fit", "segment_models"}
BELOW["_storage"] = RECORDS | {"_additive"}
BELOW["model"] = RECORDS | {"_storage"}
BELOW["path"] = BELOW["model"] | {"model"}
BELOW["_estimators"] = BELOW["path"] | {"path", "_counts"}
# The public modules, each of which may also import those before it.
TOP = ["bootstrap", "posterior", "regressor", "detector", "functions", "panels"]
TOP += ["sensitivity", "additive", "plot"]
for index, name in enumerate(TOP):
    own = {
        "_estimators",
        "_averaging",
        "_additive",
        "_drawing",
        "metrics",
        *TOP[:index],
    }
    BELOW[name] = BELOW["_estimators"] | own
BELOW["__init__"] = set(BELOW)
FOREIGN = {"sklearn", "narwhals", "pandas", "datetime"}
KEPT_OUT = {
    **dict.fromkeys(["_common", "_kernels", "_noise", "_solvers"], FOREIGN),
    **dict.fromkeys(["_selection", "_seasons", "_counts"], FOREIGN),
    **dict.fromkeys(["_new_times", "_averaging", "_storage"], FOREIGN),
    **dict.fromkeys(
        ["_inputs", "_results", "_fit", "_additive", "_drawing"], frozenset({"sklearn"})
    ),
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
    for (target, *inside), _ in own_imports(file):
        if target != layer:
            assert target in BELOW[layer]
            assert not inside, "import from the folder, which lists what it offers"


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
    assert files_that_say(r"PerSegment|has_spreads|Spread[A-Z]|variance_floors") == {
        "_fit/options",
        "_kernels/__init__",
        "_kernels/spread",
        "_solvers/__init__",
        "_solvers/families",
        "_solvers/limits",
        "_solvers/settings",
        "_solvers/spread",
    }


def test_only_the_storage_knows_of_earlier_formats():
    knowing = files_that_say(r"[vV]ersion [1-9]|format_version|FORMAT_VERSION")
    assert {name.partition("/")[0] for name in knowing} == {"_storage"}


def test_settings_hold_parameters_alone():
    parameters = DofPPRChangepointDetector().get_params().keys()
    assert {field.name for field in fields(Settings)} <= parameters


@each_file
def test_only_estimators_and_plots_take_an_estimator(file):
    takes_one = any(one.arg == "estimator" for one in nodes(file, ast.arg))
    assert not takes_one or place(file)[0] in ("_estimators", *TOP)
