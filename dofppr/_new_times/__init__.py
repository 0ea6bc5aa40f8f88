"""Predictions between the samples and beyond them, where the pieces fall short."""

from .blend import fit_blend
from .end import End, Forecast, fit_ends
from .estimates import NO_ESTIMATES, Estimates
from .track import Track, tracks_of

__all__ = [
    "NO_ESTIMATES",
    "End",
    "Estimates",
    "Forecast",
    "Track",
    "fit_blend",
    "fit_ends",
    "tracks_of",
]
