"""The columns of the detector's ``transform``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._averaging import Tracked
from .._common import Floats, Ints, Samples, check_option
from .._results import CurveAt, PrefixCurves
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
)
PER_CHANNEL = ("trend", "slope", "jump", "departure")


@dataclass(frozen=True)
class FitAt(CurveAt):
    """The curve's features, but with the trend that the fit predicts at new times."""

    fit: FittedSeries

    def trend(self) -> Floats:
        return trend_at(self.fit, self.t)

    def slope(self) -> Floats:
        return slopes_at(self.fit, self.t)


class AverageAt(Averaged):
    """The features of `FitAt`, as expectations over all segmentations."""

    def __init__(self, fit: FittedSeries, t: Floats) -> None:
        fit.curve.segments_at(t)  # raises, if it may not extrapolate
        super().__init__(fit, t)
        at = FitAt(fit.curve, t, fit)
        self.trend, self.slope = at.trend, at.slope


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


def features_at(fit: FittedSeries, t: Floats, features: Sequence[str]) -> Floats:
    """The features of the whole fit, by time and column."""

    def past() -> tuple[Samples, Ints]:
        fit.rows_for("The feature 'departure'")
        samples = fit.adjusted.samples(fit.adjusted.y) if fit.counts else fit.samples
        return samples, samples.t.searchsorted(t)

    source = AverageAt(fit, t) if fit.options.averages else FitAt(fit.curve, t, fit)
    return compute_features(source, t, features, past)


def compute_features(
    source: CurveAt | AverageAt | PrefixCurves | Tracked,
    t: Floats,
    features: Sequence[str],
    past: Callable[[], tuple[Samples, Ints]],
    units: Floats | float = 1.0,
) -> Floats:
    """The source's members of these names, with each channel times its unit. `past`
    gives the samples, and how many of them lie before each time."""

    def column(name: str) -> Floats:
        if name == "departure":
            return _departures(source.trend(), *past()) * units
        return getattr(source, name)() * (units if name in PER_CHANNEL else 1.0)

    columns = np.column_stack(list(map(column, features)))
    columns[np.isnan(t)] = np.nan
    return columns


def _departures(trend: Floats, samples: Samples, stops: Ints) -> Floats:
    """The trend less the mean of the first `stops` samples; 0 where there are none."""
    weights, first = samples.weights[:, np.newaxis] / samples.weights[0], samples.y[0]
    means = np.cumsum(weights * (samples.y - first), axis=0) / weights.cumsum(axis=0)
    return np.where(stops[:, np.newaxis] > 0, trend - first - means[stops - 1], 0)
