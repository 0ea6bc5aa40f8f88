"""Seasons and covariates, fitted in turn with the piecewise trend."""

from .counts import find_terms_of_counts
from .descent import fit_together
from .periodogram import strong_period
from .pilot import Pilot, find_shared_terms
from .start import count_cycles

__all__ = [
    "Pilot",
    "count_cycles",
    "find_shared_terms",
    "find_terms_of_counts",
    "fit_together",
    "strong_period",
]
