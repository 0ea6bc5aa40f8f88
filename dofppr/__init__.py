"""Degrees-of-freedom penalized piecewise regression for scikit-learn."""

from importlib.util import find_spec as _find_spec

if _find_spec("dofppr._kernels.machine") is None:
    raise ImportError(
        f"dofppr was imported from its source folder, {__path__[0]}, where the kernels "
        "are not compiled. Start Python in another folder, or compile them in place "
        "with: pip install -e ."
    )

from . import datasets, metrics, plot, segment_models
from ._bootstrap import bootstrap_breakpoints
from ._detector import DofPPRChangepointDetector
from ._functions import detect_changepoints, dofppr_path
from ._groups import fit_groups
from ._model import PiecewisePolynomial
from ._path import RegularizationPath
from ._regressor import DofPPRRegressor
from ._robust import CorrelatedNoiseWarning

__version__ = "0.1.0"

__all__ = [
    "CorrelatedNoiseWarning",
    "DofPPRChangepointDetector",
    "DofPPRRegressor",
    "PiecewisePolynomial",
    "RegularizationPath",
    "bootstrap_breakpoints",
    "datasets",
    "detect_changepoints",
    "dofppr_path",
    "fit_groups",
    "metrics",
    "plot",
    "segment_models",
]
