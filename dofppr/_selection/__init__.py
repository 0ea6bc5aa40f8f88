"""The rules that choose gamma, and the outliers that they set aside."""

from .causal_outliers import screen_in_order
from .choice import ScoredPath, Selection, score_path, select_model
from .coarser import likeliest_coarser
from .counts import find_outlying_counts, outlying_times
from .noise_warning import CorrelatedNoiseWarning
from .outliers import find_outliers

__all__ = [
    "CorrelatedNoiseWarning",
    "ScoredPath",
    "Selection",
    "find_outliers",
    "find_outlying_counts",
    "likeliest_coarser",
    "outlying_times",
    "score_path",
    "screen_in_order",
    "select_model",
]
