"""One record of a fitted series, how it is made, and all that follows from it."""

from .bootstrap import breakpoint_intervals
from .causal import causal_features
from .features import check_features, feature_names, features_at
from .flow import fit_path, fit_series, path_of
from .history import History
from .intervals import INTERVALS, interval_of
from .options import Options, check_combination
from .prediction import Prediction, pieces_at, trend_at
from .record import NO_CHOICE, Choice, FittedPath, FittedSeries
from .sensitivities import Sensitivities
from .stream import extend_stream, start_stream
from .summary import summary_of
from .warnings import warn_of_hindsight
