"""scikit-learn's contract, the public functions, features and resampling."""

from .base import (
    BaseDofPPR,
    check_own_estimator,
    outliers_among,
    terms_of,
)
from .bootstrap import BreakpointIntervals, bootstrap_breakpoints
from .detector import DofPPRChangepointDetector
from .functions import detect_changepoints, dofppr_path
from .groups import fit_groups
from .prediction import Prediction
from .reading import rows_of
from .regressor import DofPPRRegressor

__all__ = [
    "BaseDofPPR",
    "BreakpointIntervals",
    "DofPPRChangepointDetector",
    "DofPPRRegressor",
    "Prediction",
    "bootstrap_breakpoints",
    "check_own_estimator",
    "detect_changepoints",
    "dofppr_path",
    "fit_groups",
    "outliers_among",
    "rows_of",
    "terms_of",
]
