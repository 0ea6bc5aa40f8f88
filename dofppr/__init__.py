"""Degrees-of-freedom penalized piecewise regression for scikit-learn."""

from . import _storage, datasets, metrics, plot, segment_models
from .additive import DofPPRAdditiveRegressor
from .bootstrap import BreakpointIntervals, bootstrap_breakpoints
from .detector import DofPPRChangepointDetector
from .exceptions import CorrelatedNoiseWarning
from .functions import detect_changepoints, dofppr_path
from .model import PiecewisePolynomial
from .panels import ByGroup
from .path import RegularizationPath
from .posterior import Posterior, changepoint_posterior
from .regressor import DofPPRRegressor
from .sensitivity import fit_sensitivity

_storage.register_first_modules(globals())

__version__ = "0.5.0"

__all__ = [
    "BreakpointIntervals",
    "ByGroup",
    "CorrelatedNoiseWarning",
    "DofPPRAdditiveRegressor",
    "DofPPRChangepointDetector",
    "DofPPRRegressor",
    "PiecewisePolynomial",
    "Posterior",
    "RegularizationPath",
    "bootstrap_breakpoints",
    "changepoint_posterior",
    "datasets",
    "detect_changepoints",
    "dofppr_path",
    "fit_sensitivity",
    "metrics",
    "plot",
    "segment_models",
]
