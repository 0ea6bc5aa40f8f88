"""The fitted model and the path, with their text, frames and stored forms."""

from .assembly import assemble_curve
from .curve import TAIL_TERMS, Curve, CurveAt
from .errors import Leftover
from .inference import CoarserModel
from .model import PiecewisePolynomial, curve_of, squeeze_channels
from .overview import overview_of
from .path import RegularizationPath, cv_bounds_of
from .percent_changes import percent_changes
from .prefix_curves import PrefixCurves
from .sizes import check_levels, without_small_changes
from .summary import summarize
from .uncertainty import Uncertainty

__all__ = [
    "TAIL_TERMS",
    "CoarserModel",
    "Curve",
    "CurveAt",
    "Leftover",
    "PiecewisePolynomial",
    "PrefixCurves",
    "RegularizationPath",
    "Uncertainty",
    "assemble_curve",
    "check_levels",
    "curve_of",
    "cv_bounds_of",
    "overview_of",
    "percent_changes",
    "squeeze_channels",
    "summarize",
    "without_small_changes",
]
