"""Degrees-of-freedom penalized piecewise regression for scikit-learn."""

from importlib.util import find_spec as _find_spec

if _find_spec("dofppr._kernels.machine") is None:
    raise ImportError(
        f"dofppr was imported from its source folder, {__path__[0]}, where the kernels "
        "are not compiled. Start Python in another folder, or compile them in place "
        "with: pip install -e ."
    )

from . import _legacy, datasets, metrics, plot, segment_models  # noqa: F401
from ._estimators.bootstrap import bootstrap_breakpoints
from ._estimators.detector import DofPPRChangepointDetector
from ._estimators.functions import detect_changepoints, dofppr_path
from ._estimators.groups import fit_groups
from ._estimators.regressor import DofPPRRegressor
from ._results.model import PiecewisePolynomial
from ._results.path import RegularizationPath
from ._selection.robust import CorrelatedNoiseWarning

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
