"""The rules that choose gamma, and what they know about noise and outliers."""

from .choice import ScoredPath, score_path, select_model
from .noise import CORRELATION_BIAS
from .robust import CorrelatedNoiseWarning

__all__ = [
    "CORRELATION_BIAS",
    "CorrelatedNoiseWarning",
    "ScoredPath",
    "score_path",
    "select_model",
]
