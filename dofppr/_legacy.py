"""Opens pickles of format version 1, which name private modules that are gone."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from . import segment_models
from ._common import Combination, pack
from ._estimators import (
    DofPPRChangepointDetector,
    DofPPRRegressor,
    bootstrap_breakpoints,
    detect_changepoints,
    dofppr_path,
    fit_groups,
)
from ._fit import BreakpointIntervals
from ._results import PiecewisePolynomial, RegularizationPath
from ._selection import CorrelatedNoiseWarning


class _Record:
    """Stands in for a private dataclass, until the result that holds it is built."""

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        self.fields = _plain(state)


class _Model(PiecewisePolynomial):
    def __setstate__(self, state: Any) -> None:
        fields = _plain(state)
        fields["lengths"] = fields.pop("samples")
        _become(self, PiecewisePolynomial, fields)


class _Path(RegularizationPath):
    def __setstate__(self, state: Any) -> None:
        fields = _plain(state)
        start, stop, dofs, _, last_model = fields.pop("segments").T
        links = {"stop": stop, "last_model": last_model, "start": start, "dofs": dofs}
        names = "gammas", "thresholds", "dofs", "n_segments", "rss"
        fields["models"] = {name: fields.pop(name) for name in names} | {"links": links}
        _become(self, RegularizationPath, fields)


def _plain(state: tuple[int, dict[str, Any]]) -> dict[str, Any]:
    return {
        name.lstrip("_"): value.fields if isinstance(value, _Record) else value
        for name, value in state[1].items()
    }


def _become(result: Any, kind: type, fields: dict[str, Any]) -> None:
    object.__setattr__(result, "__class__", kind)
    result.__setstate__(pack(fields))


MODULES: dict[str, dict[str, object]] = {
    "_bootstrap": {
        "BreakpointIntervals": BreakpointIntervals,
        "bootstrap_breakpoints": bootstrap_breakpoints,
    },
    "_detector": {"DofPPRChangepointDetector": DofPPRChangepointDetector},
    "_functions": {
        "detect_changepoints": detect_changepoints,
        "dofppr_path": dofppr_path,
    },
    "_groups": {"fit_groups": fit_groups},
    "_model": {"PiecewisePolynomial": _Model},
    "_path": {"RegularizationPath": _Path},
    "_pieces": {"FunctionPieces": _Record, "NewtonPieces": _Record},
    "_regressor": {"DofPPRRegressor": DofPPRRegressor},
    "_robust": {"CorrelatedNoiseWarning": CorrelatedNoiseWarning},
    "_series": {"Series": _Record},
    "_settings": {"Settings": _Record},
    "_time_axis": {"TimeAxis": _Record},
}


def register_old_names() -> None:
    for name, members in MODULES.items():
        module = ModuleType(f"dofppr.{name}")
        vars(module).update(members)
        sys.modules[module.__name__] = module
    vars(segment_models)["_Combination"] = Combination
    if np.__version__.startswith("1."):
        # These pickles hold arrays. NumPy 1.26 knows all of NumPy 2's names but this.
        sys.modules.setdefault(
            "numpy._core.numeric", import_module("numpy.core.numeric")
        )
