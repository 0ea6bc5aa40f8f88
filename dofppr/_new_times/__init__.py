"""Predictions between the samples and beyond them, where the pieces fall short."""

from .end import End, Forecast, fit_ends
from .estimates import NO_ESTIMATES, Estimates, estimate
from .track import Track, tracks_of

__all__ = [
    "NO_ESTIMATES",
    "End",
    "Estimates",
    "Forecast",
    "Track",
    "estimate",
    "fit_ends",
    "tracks_of",
]
