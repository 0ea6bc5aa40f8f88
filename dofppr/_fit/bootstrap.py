"""How sure each break is, by segmenting resamples of the fitted series."""

import math
from collections.abc import Callable, Iterable
from dataclasses import astuple, replace
from functools import partial

import numpy as np

from .._common import Floats, Ints, Samples
from .._inputs import Rows, observe, rows_in_use
from .._results import Curve
from .._solvers import Resampler, Settings, family_for, fitted_values, solve_one
from .record import FittedSeries

RESAMPLES_PER_JOB = 10
# Applies a function to each batch of seeds, perhaps in parallel.
MapBatches = Callable[[Callable[[Ints], Ints], list[Ints]], Iterable[Ints]]


def breakpoint_intervals(
    fit: FittedSeries,
    rows: Rows,
    seeds: Ints,
    confidence_level: float,
    map_batches: MapBatches,
) -> tuple[Floats, Floats, Floats]:
    """By break: the ends of its interval in the solver's time, and the share of the
    resamples that have it. The rows must be those of the fit, in any order."""
    curve, settings = fit.curve, replace(fit.settings, verbose=False)
    samples = _samples_of(fit, rows)
    bounds = np.r_[0, np.cumsum(curve.lengths)]
    starts = bounds[1:-1]
    if len(starts) == 0:
        return np.empty(0), np.empty(0), np.empty(0)

    fitted = curve.values(samples.t) / fit.scale
    family = family_for(samples.over(fit.scale), settings)
    resampler = family.resampler(curve.segmentation, fitted)
    changepoints = partial(_changepoints, resampler, fitted, settings, fit.gamma)
    middles = (bounds[:-1] + bounds[1:]) / 2
    batches = np.array_split(seeds, math.ceil(len(seeds) / RESAMPLES_PER_JOB))
    refind = partial(_refind, changepoints, starts, middles)
    found = np.concatenate(list(map_batches(refind, batches))).T
    tail = (1 - confidence_level) / 2
    first, last = np.ceil(middles[:-1]).astype(np.intp), middles[1:].astype(np.intp)
    for index, row in enumerate(found):
        if len(hits := row[row > 0]) > 0:
            first[index] = np.quantile(hits, tail, method="lower")
            last[index] = np.quantile(hits, 1 - tail, method="higher")
    # A change at sample i lies after sample i - 1, and no later than sample i.
    low = np.minimum(np.nextafter(samples.t[first - 1], np.inf), curve.breaks)
    high = np.maximum(samples.t[last], curve.breaks)
    low, high = np.where(curve.is_found, [low, high], curve.breaks)
    return low, high, np.mean(found > 0, axis=1)


def _samples_of(fit: FittedSeries, rows: Rows) -> Samples:
    """The samples that the trend was fitted to; an error if the rows are others."""
    rows_in_use(rows, fit.settings.nan_policy == "omit")  # refuses missing values
    if not _has_rows(fit, rows):
        fit = replace(fit, rows=rows, outliers=fit.outliers_among(rows))
        if not _gives_the_curve(fit.samples, fit.curve, fit.settings):
            raise ValueError(
                "The estimator was fitted on other data. Pass the X, y and "
                "sample_weight of its fit."
            )
    return fit.samples


def _has_rows(fit: FittedSeries, rows: Rows) -> bool:
    """Whether the fit holds exactly these rows, in any order."""
    if fit.rows is None:
        return False
    own, given = (astuple(observe(one, fit.axis)[0]) for one in (fit.rows, rows))
    return all(map(np.array_equal, own, given))


def _gives_the_curve(samples: Samples, curve: Curve, settings: Settings) -> bool:
    """Whether the curve's segments have its functions and costs on these samples."""
    segmentation = curve.segmentation
    if not (
        curve.lengths.sum() == len(samples)
        and curve.n_channels == samples.n_channels
        and np.array_equal(samples.t[segmentation.starts[1:]], curve.first[1:])
    ):
        return False
    family = family_for(samples, settings).without_noise_model()
    (values, cost), y = fitted_values(family, segmentation), family.samples.y
    rounding = 1e-9 * np.ptp(y) + 1e-14 * np.abs(y).max()
    negligible = 1e-24 * np.ptp(y) ** 2 * samples.weights.sum()
    return np.allclose(
        values, curve.values(samples.t), rtol=0, atol=rounding
    ) and math.isclose(cost, curve.rss.sum(), abs_tol=negligible)


def _changepoints(
    resampler: Resampler, fitted: Floats, settings: Settings, gamma: float, seed: int
) -> Ints:
    """Where the later segments of one resample start."""
    rng = np.random.default_rng(seed)
    family = family_for(resampler.draw(rng, fitted), settings)
    found = solve_one(family, gamma)
    if resampler.block > 1 and resampler.adds_residuals:
        # Slow noise leaves few independent samples, and the fit itself is in doubt:
        # resample once more, around the resample's fit.
        signal = fitted_values(family, found)[0]
        found = solve_one(family_for(resampler.draw(rng, signal), settings), gamma)
    return found.starts[1:]


def _refind(
    changepoints: Callable[[int], Ints],
    starts: Ints,
    middles: Floats,
    seeds: Ints,
) -> Ints:
    """For each seed and changepoint, the resample's nearest one, or 0 for none."""
    result = np.zeros((len(seeds), len(starts)), np.intp)
    for row, seed in zip(result, seeds, strict=True):
        found = changepoints(seed)
        owners = np.searchsorted(middles, found, side="right") - 1
        inside = (owners >= 0) & (owners < len(starts))
        found, owners = found[inside], owners[inside]
        nearest_first = np.argsort(np.abs(found - starts[owners]), kind="stable")
        matched, at = np.unique(owners[nearest_first], return_index=True)
        row[matched] = found[nearest_first[at]]
    return result
