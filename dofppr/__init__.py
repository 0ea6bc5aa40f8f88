"""Degrees-of-freedom penalized piecewise regression for scikit-learn."""

from . import _legacy, datasets, metrics, plot, segment_models
from ._estimators import (
    ByGroup,
    DofPPRChangepointDetector,
    DofPPRRegressor,
    bootstrap_breakpoints,
    changepoint_posterior,
    detect_changepoints,
    dofppr_path,
    fit_groups,
    fit_sensitivity,
)
from ._fit import BreakpointIntervals, Posterior
from ._results import PiecewisePolynomial, RegularizationPath
from ._selection import CorrelatedNoiseWarning

_legacy.register_old_names()

__version__ = "0.4.0"

__all__ = [
    "BreakpointIntervals",
    "ByGroup",
    "CorrelatedNoiseWarning",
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
    "fit_groups",
    "fit_sensitivity",
    "metrics",
    "plot",
    "segment_models",
]
