"""How sure each break is, by segmenting resamples of the fitted series."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Literal

import numpy as np
from scipy.special import ndtri, stdtrit

from .._common import Floats, Ints, Samples
from .._inputs import Rows, rows_in_use, sort_rows
from .._results import Curve, without_small_changes
from .._selection import evened
from .._solvers import (
    Resampler,
    Segmentation,
    Settings,
    family_for,
    fitted_values,
    solve_one,
)
from .record import FittedSeries

RESAMPLES_PER_JOB = 10
METHODS: tuple[Literal["lower", "higher"], ...] = "lower", "higher"
# Applies a function to each batch of seeds, perhaps in parallel.
MapBatches = Callable[[Callable[[Ints], Floats], list[Ints]], Iterable[Floats]]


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
    if (searched := evened(family, fit.evening)) is not family:
        family, fitted = searched, fitted_values(searched, curve.segmentation)[0]
    resampler = family.resampler(curve.segmentation, fitted)
    offsets = fit.terms.at_means(rows.covariates)
    resegmented = partial(_resegmented, resampler, fitted, settings, fit.gamma, offsets)
    middles = (bounds[:-1] + bounds[1:]) / 2
    batches = np.array_split(seeds, math.ceil(len(seeds) / RESAMPLES_PER_JOB))
    refind = partial(_refind, resegmented, samples.t, starts, middles)
    found, times = np.concatenate(list(map_batches(refind, batches))).T
    tails = (1 - confidence_level) / 2, (1 + confidence_level) / 2
    # Resamples take the noise's level as known, so Student's t widens a kink's margin.
    spare = max(len(samples.distinct_rows.y) - curve.dofs, 1)
    widening = stdtrit(spare, tails[1]) / ndtri(tails[1])
    low, high = np.empty((2, len(starts)))
    for index, hits in enumerate(found > 0):
        if not hits.any():
            first, last = math.ceil(middles[index]), int(middles[index + 1])
        else:
            first, last = (
                int(np.quantile(found[index, hits], tail, method=method))
                for tail, method in zip(tails, METHODS, strict=True)
            )
        # A jump at sample i lies after sample i - 1, and no later than sample i.
        low[index], high[index] = (
            np.nextafter(samples.t[first - 1], np.inf),
            samples.t[last],
        )
        if hits.any() and not curve.is_jump[index]:  # a kink has a time of its own
            own = curve.breaks[index]
            distances = np.abs(times[index, hits] - own)
            margin = np.quantile(distances, confidence_level, method="weibull")
            ends = own + widening * margin * np.array([-1, 1])
            low[index], high[index] = ends.clip(*curve.bounds[[index, index + 2]])
    low, high = np.minimum(low, curve.breaks), np.maximum(high, curve.breaks)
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
    own, given = (sort_rows(one, fit.axis) for one in (fit.rows, rows))
    columns = attrgetter("t", "y", "weights", "covariates")
    return all(map(np.array_equal, columns(own), columns(given)))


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


def _resegmented(
    resampler: Resampler,
    fitted: Floats,
    settings: Settings,
    gamma: float,
    offsets: Floats,
    seed: int,
) -> Segmentation:
    """The best segmentation of one resample."""
    rng = np.random.default_rng(seed)
    family = family_for(resampler.draw(rng, fitted), settings)
    found = solve_one(family, gamma)
    if resampler.redraws:
        signal = fitted_values(family, found)[0]
        family = family_for(resampler.draw(rng, signal), settings)
        found = solve_one(family, gamma)
    if settings.min_change is None:
        return found
    samples = family.samples.over(1 / settings.divisors(fitted.shape[1]))
    return without_small_changes(samples, found, settings, offsets)


def _refind(
    resegmented: Callable[[int], Segmentation],
    t: Floats,
    starts: Ints,
    middles: Floats,
    seeds: Ints,
) -> Floats:
    """By seed and break, the resample's nearest one: its first sample and its time.
    Both are 0 if it has none."""
    result = np.zeros((len(seeds), len(starts), 2))
    for row, seed in zip(result, seeds, strict=True):
        segmentation = resegmented(seed)
        found = segmentation.starts[1:]
        times = (t[found - 1] + t[found]) / 2
        if (knots := segmentation.knots) is not None:
            times = np.where(np.isnan(knots[1:]), times, knots[1:])
        owners = np.searchsorted(middles, found, side="right") - 1
        inside = np.flatnonzero((owners >= 0) & (owners < len(starts)))
        distances = np.abs(found[inside] - starts[owners[inside]])
        nearest_first = inside[np.argsort(distances, kind="stable")]
        matched, at = np.unique(owners[nearest_first], return_index=True)
        row[matched] = np.column_stack([found, times])[nearest_first[at]]
    return result
