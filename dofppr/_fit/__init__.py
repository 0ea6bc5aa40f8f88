"""One record of a fitted series, how it is made, and all that follows from it."""

from .._new_times import lists_of_version_3
from .bootstrap import BreakpointIntervals, breakpoint_intervals
from .causal import causal_features
from .checkpoints import Checkpoints
from .features import check_features, feature_names, features_at
from .flow import fit_path, fit_series, path_of
from .known import on_axis
from .posterior import Posterior
from .prediction import Prediction, pieces_at, trend_at
from .record import FittedSeries, Options
from .renewal import NO_CHOICE
from .sensitivities import Sensitivities
from .serving import warn_if_skipping, warn_of_another_series
from .stored import options_fields, record_fields, record_from
from .stream import extend_stream, start_stream
from .summary import summary_of

__all__ = [
    "NO_CHOICE",
    "BreakpointIntervals",
    "Checkpoints",
    "FittedSeries",
    "Options",
    "Posterior",
    "Prediction",
    "Sensitivities",
    "breakpoint_intervals",
    "causal_features",
    "check_features",
    "extend_stream",
    "feature_names",
    "features_at",
    "fit_path",
    "fit_series",
    "lists_of_version_3",
    "on_axis",
    "options_fields",
    "path_of",
    "pieces_at",
    "record_fields",
    "record_from",
    "start_stream",
    "summary_of",
    "trend_at",
    "warn_if_skipping",
    "warn_of_another_series",
]
