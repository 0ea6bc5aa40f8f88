"""Predictions between the samples and beyond them, where the pieces fall short."""

from .band import variances_around
from .envelope import within_envelope
from .estimates import Estimates, Parts
from .links import MOST_GROWTH
from .stored import lists_of_version_3, parts_as_lists, parts_from_lists
from .trend import Trend

__all__ = [
    "MOST_GROWTH",
    "Estimates",
    "Parts",
    "Trend",
    "lists_of_version_3",
    "parts_as_lists",
    "parts_from_lists",
    "variances_around",
    "within_envelope",
]
