"""Seasons and covariates, fitted in turn with the piecewise trend."""

from .descent import fit_together
from .periodogram import strong_period
from .pilot import Pilot, count_cycles, find_shared_terms

__all__ = [
    "Pilot",
    "count_cycles",
    "find_shared_terms",
    "fit_together",
    "strong_period",
]
