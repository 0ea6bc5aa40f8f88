"""The columns of the detector's ``transform``."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._averaging import Tracked
from .._common import Floats, SharedTerms, check_option
from .._inputs import Clock
from .._results import CurveAt
from .prediction import Averaged, slopes_at, trend_at
from .record import FittedSeries

FEATURES = (
    "segment",
    "time_since_change",
    "trend",
    "slope",
    "degree",
    "jump",
    "departure",
    "season",
    "prediction",
)
PER_CHANNEL = ("trend", "slope", "jump", "departure", "season", "prediction")


@dataclass(frozen=True)
class FitAt(CurveAt):
    """The curve's features, but with the trend that the fit predicts at new times."""

    fit: FittedSeries

    def trend(self) -> Floats:
        return trend_at(self.fit, self.t)

    def slope(self) -> Floats:
        return slopes_at(self.fit, self.t)

    def departure(self) -> Floats:
        return _departures(self.fit, self.t, self.trend())


class AverageAt(Averaged):
    """The features of `FitAt`, as expectations over all segmentations."""

    def __init__(self, fit: FittedSeries, t: Floats) -> None:
        fit.curve.segments_at(t)  # raises, if it may not extrapolate
        super().__init__(fit, t)
        at = FitAt(fit.curve, t, fit)
        self.trend, self.slope, self.departure = at.trend, at.slope, at.departure


def check_features(features: object) -> tuple[str, ...]:
    if isinstance(features, str) or not isinstance(features, Sequence | np.ndarray):
        raise ValueError(f"features must be a list of {FEATURES}; got {features!r}.")
    names = tuple(check_option("Each of features", name, FEATURES) for name in features)
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"features must name at least one feature, each once; got {features!r}."
        )
    return names


def feature_names(features: Sequence[str], channels: int) -> list[str]:
    names = []
    for feature in features:
        if channels > 1 and feature in PER_CHANNEL:
            names += [f"{feature}_{channel}" for channel in range(channels)]
        else:
            names.append(feature)
    return names


def features_at(
    fit: FittedSeries, t: Floats, covariates: Floats, features: Sequence[str]
) -> Floats:
    """The features of the whole fit, by time and column."""
    source = AverageAt(fit, t) if fit.options.averages else FitAt(fit.curve, t, fit)
    columns = columns_of(source, fit.terms, Clock(fit.axis, t), covariates, features)
    columns[np.isnan(t)] = np.nan
    return columns


def columns_of(
    source: FitAt | AverageAt | Tracked,
    terms: SharedTerms,
    clock: Clock,
    covariates: Floats,
    features: Sequence[str],
) -> Floats:
    """The source's members of these names, and the two that the shared terms add."""

    def column(name: str) -> Floats:
        if name == "season":
            return terms.seasonal_values(clock, len(covariates))
        if name == "prediction":
            return source.trend() + terms.values(clock, covariates)
        return getattr(source, name)()

    return np.column_stack(list(map(column, features))).astype(float, copy=False)


def _departures(fit: FittedSeries, t: Floats, trend: Floats) -> Floats:
    """The trend less the mean of the samples before each time; 0 without any."""
    fit.rows_for("The feature 'departure'")
    samples = fit.adjusted.samples(fit.adjusted.y) if fit.counts else fit.samples
    stops = samples.t.searchsorted(t)
    weights, first = samples.weights[:, np.newaxis] / samples.weights[0], samples.y[0]
    means = np.cumsum(weights * (samples.y - first), axis=0) / weights.cumsum(axis=0)
    return np.where(stops[:, np.newaxis] > 0, trend - first - means[stops - 1], 0)
