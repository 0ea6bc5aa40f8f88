"""Intervals for a new observation, and for the curve itself."""

import numpy as np
from scipy.special import ndtri

from .._common import Floats
from .prediction import Prediction
from .record import FittedSeries

INTERVALS = "observation", "mean"


def interval_of(
    fit: FittedSeries,
    prediction: Prediction,
    confidence_level: float,
    kind: str,
    purpose: str,
) -> tuple[Floats, Floats]:
    """The lower and the upper ends, by row and channel. `purpose` names the call."""
    reach = ndtri((1 + confidence_level) / 2)
    if kind == "mean":
        sums, margins = (
            prediction.sums,
            reach * np.sqrt(prediction.of_the_curve(purpose)),
        )
        return fit.in_units(sums - margins), fit.in_units(sums + margins)
    values, deviations = prediction.values(), prediction.deviations(purpose)
    if fit.counts is not None:
        return fit.counts.interval(values, deviations**2, confidence_level)
    return values - reach * deviations, values + reach * deviations
