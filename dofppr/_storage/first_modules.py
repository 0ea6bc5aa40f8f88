"""Stand-ins for the private modules that pickles of format version 1 name."""

import sys
from importlib import import_module
from types import ModuleType

import numpy as np

from .. import segment_models
from .migrations import FirstRecord

# By module: what it held. A name that is not public today was a private record.
MODULES = {
    "_bootstrap": ["BreakpointIntervals", "bootstrap_breakpoints"],
    "_detector": ["DofPPRChangepointDetector"],
    "_functions": ["detect_changepoints", "dofppr_path"],
    "_model": ["PiecewisePolynomial"],
    "_path": ["RegularizationPath"],
    "_pieces": ["FunctionPieces", "NewtonPieces"],
    "_regressor": ["DofPPRRegressor"],
    "_robust": ["CorrelatedNoiseWarning"],
    "_series": ["Series"],
    "_settings": ["Settings"],
    "_time_axis": ["TimeAxis"],
}


def register_first_modules(public: dict[str, object]) -> None:
    """Let pickle find those modules. `public` holds today's public names."""
    for name, members in MODULES.items():
        module = ModuleType(f"dofppr.{name}")
        vars(module).update({one: public.get(one, FirstRecord) for one in members})
        sys.modules[module.__name__] = module
    vars(segment_models)["_Combination"] = FirstRecord
    if np.__version__.startswith("1."):
        # These pickles hold arrays. NumPy 1.26 knows all of NumPy 2's names but this.
        sys.modules.setdefault(
            "numpy._core.numeric", import_module("numpy.core.numeric")
        )
