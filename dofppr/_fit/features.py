"""The columns of the detector's ``transform``."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._common import Floats, check_option
from .._results import CurveAt, PrefixCurves
from .prediction import slopes_at, trend_at
from .record import FittedSeries

FEATURES = ("segment", "time_since_change", "trend", "slope", "degree", "jump")
PER_CHANNEL = ("trend", "slope", "jump")


@dataclass(frozen=True)
class FitAt(CurveAt):
    """The curve's features, but with the trend that the fit predicts at new times."""

    fit: FittedSeries

    def trend(self) -> Floats:
        return trend_at(self.fit, self.t)

    def slope(self) -> Floats:
        return slopes_at(self.fit, self.t)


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
    return compute_features(FitAt(fit.curve, t, fit), t, features)


def compute_features(
    source: CurveAt | PrefixCurves,
    t: Floats,
    features: Sequence[str],
    units: Floats | float = 1.0,
) -> Floats:
    """The source's members of these names, with each channel times its unit."""
    columns = np.column_stack(
        [
            getattr(source, name)() * (units if name in PER_CHANNEL else 1.0)
            for name in features
        ]
    )
    columns[np.isnan(t)] = np.nan
    return columns
