"""Predictions between the samples and beyond them, where the pieces fall short."""

from .band import variances_around
from .envelope import within_envelope
from .estimates import Estimates
from .trend import Trend
