"""scikit-learn's contract: parameters, reading X, attributes and the stored state."""

from .base import BaseDofPPR, fit_of, options_of, own_estimator, why_no_path
from .bootstrap import bootstrap_breakpoints
from .by_example import fit_sensitivity
from .by_group import ByGroup
from .detector import DofPPRChangepointDetector
from .functions import detect_changepoints, dofppr_path
from .groups import fit_groups
from .posterior import changepoint_posterior
from .reading import read_for, rows_of
from .regressor import DofPPRRegressor

__all__ = [
    "BaseDofPPR",
    "ByGroup",
    "DofPPRChangepointDetector",
    "DofPPRRegressor",
    "bootstrap_breakpoints",
    "changepoint_posterior",
    "detect_changepoints",
    "dofppr_path",
    "fit_groups",
    "fit_of",
    "fit_sensitivity",
    "options_of",
    "own_estimator",
    "read_for",
    "rows_of",
    "why_no_path",
]
